static int is_active(const solver *s, int k)
{
    return !s->active || s->active[k];
}

static void add_equations(const solver *s, worker *w, size_t first, size_t last)
{
    equation_sums *const sum = &w->sum.equations;
    EACH_BLOCK {
        const span all = {0, BLOCK};
        evaluate(s, w, terms, TERM_VALUES, w->counted, w->value);
        for (int t = 0, form = PREDICTORS; t < TERMS; t++, form++) {
            if (!is_active(s, ENTRY[FORM[form]][0]))
                continue;
            add_total(w, all, form, w->value[t], sum->score);
            for (int e = FORM[form]; e < FORM[form + 1]; e++) {
                multiply(w->feature[ENTRY[e][1]], w->value[t], w->scaled);
                add_dot(w->scaled, w->scaled, BLOCK, &sum->squares[ENTRY[e][0]]);
            }
        }
        for (int d = 0; d < SLOPES; d++) {
            const int term = PREDICTORS + SLOPE[d][0];
            if (is_active(s, ENTRY[FORM[term]][0]))
                add_outer(w, all, term, w->value[SLOPE[d][2]], SLOPE[d][1], sum->jacobian);
        }
        if (HAS_OBJECTIVE && is_active(s, 0))
            add_dot(w->value[TERM_VALUES - 1], w->column[0], BLOCK, &sum->objective);
    }
}

/* So far along a step from the root. It tells whether all the sums are finite. */
static int equations_at(solver *s, double length, const double *step, equation_sums *sums)
{
    memcpy(s->at, s->root, sizeof s->at);
    add_scaled(length, step, s->at, SIZE);
    run(s, add_equations, 0, s->rows, sums, sizeof *sums);
    return all_finite((const double *)sums, sizeof *sums / sizeof(double));
}

/* Factors for the rows and the columns, after which the largest in each is near 1 (Ruiz). */
static void balance(const solver *s, const double *jacobian, double *of_rows, double *of_columns)
{
    for (int k = 0; k < SIZE; k++)
        of_rows[k] = of_columns[k] = 1.0;
    for (int turn = 0; turn < 12; turn++) {
        vector in_row = {0.0}, in_column = {0.0};
        for (int i = 0; i < SIZE; i++)
            for (int j = 0; j < SIZE; j++) {
                const double size = fabs(jacobian[i * SIZE + j]) * of_columns[j] * of_rows[i];
                if (BLOCK_OF[i] == BLOCK_OF[j] && is_active(s, i) && is_active(s, j)) {
                    in_row[i] = size > in_row[i] ? size : in_row[i];
                    in_column[j] = size > in_column[j] ? size : in_column[j];
                }
            }
        for (int k = 0; k < SIZE; k++) {
            of_rows[k] /= in_row[k] > 0.0 ? sqrt(in_row[k]) : 1.0;
            of_columns[k] /= in_column[k] > 0.0 ? sqrt(in_column[k]) : 1.0;
        }
    }
}

/* Finds minus the inverse, by Gauss and Jordan, and each unknown's unit. It returns the first that
 * has no pivot, or -1. Such an unknown, or one that is not active, gets a row of zeros. */
static int invert(solver *s, const double *jacobian, double least, double *units)
{
    double (*const rows)[2 * SIZE] = (double (*)[2 * SIZE])s->scratch;
    vector unused; /* the factor of each row, until it has given a pivot */
    int pivots[SIZE], lost = -1;
    balance(s, jacobian, unused, units);
    memset(s->scratch, 0, sizeof s->scratch);
    for (int i = 0; i < SIZE; i++) {
        for (int j = 0; j < SIZE; j++)
            rows[i][j] = is_active(s, i) && is_active(s, j) ? jacobian[i * SIZE + j] : 0.0;
        rows[i][SIZE + i] = -1.0;
    }
    for (int k = 0; k < SIZE; k++) {
        double most = least / units[k];
        pivots[k] = -1;
        for (int i = 0; i < SIZE; i++)
            if (BLOCK_OF[i] == BLOCK_OF[k] && fabs(rows[i][k]) * unused[i] > most)
                most = fabs(rows[pivots[k] = i][k]) * unused[i];
        if (pivots[k] < 0) {
            lost = lost < 0 && is_active(s, k) ? k : lost;
            continue;
        }
        double *const own = rows[pivots[k]];
        const double pivot = own[k];
        unused[pivots[k]] = 0.0;
        for (int j = 0; j < 2 * SIZE; j++)
            own[j] /= pivot;
        for (int i = 0; i < SIZE; i++)
            if (i != pivots[k] && rows[i][k] != 0.0)
                add_scaled(-rows[i][k], own, rows[i], 2 * SIZE);
    }
    memset(s->inverted, 0, sizeof s->inverted);
    for (int k = 0; k < SIZE; k++)
        if (pivots[k] >= 0)
            memcpy(s->inverted + k * SIZE, rows[pivots[k]] + SIZE, sizeof(vector));
    return lost;
}

OUT_OF_LINE double largest(const solver *s, const double *step, const double *units)
{
    double most = 0.0;
    for (int k = 0; k < SIZE; k++)
        if (s->active[k] && units[k] > 0.0)
            most = fmax(most, fabs(step[k]) / units[k]);
    return most;
}

/* The unknown that moves most. An intercept moves with its slopes, and so counts for less. */
static int runaway(const solver *s, double *step, double *units)
{
    int found = -1;
    for (int k = 0; k < SHIFTS; k++)
        units[SHIFT[k][1]] = -fabs(units[SHIFT[k][1]]);
    for (int k = 0; k < DECLARED; k++) {
        step[k] = fabs(step[k] / units[k]) / (units[k] < 0.0 ? 1e3 : 1.0);
        found = s->active[k] && (found < 0 || step[k] > step[found]) ? k : found;
    }
    return found;
}

/* Whether minus the inverse of the Hessian is negative definite. */
static int is_least(solver *s)
{
    double *const m = memcpy(s->spare, s->inverted, sizeof s->spare);
    for (int k = 0; k < DECLARED; k++) {
        if (!(m[k * SIZE + k] < 0.0))
            return 0;
        for (int i = k + 1; i < DECLARED; i++)
            add_scaled(-m[i * SIZE + k] / m[k * SIZE + k], m + k * SIZE, m + i * SIZE, SIZE);
    }
    return 1;
}

static void invert_damped(solver *s, double damping, const double *scales)
{
    vector unused;
    memcpy(s->trial.jacobian, s->here.jacobian, sizeof s->jacobian);
    for (int k = 0; k < DECLARED; k++)
        s->trial.jacobian[k * SIZE + k] += damping * (scales[k] > 0.0 ? scales[k] : 1.0);
    invert(s, s->trial.jacobian, 0.0, unused);
}

/* Goes down the objective by damped steps, until Newton's can take over (Levenberg; More). */
static void descend(solver *s)
{
    vector step = {0.0}, scales = {0.0};
    double damping = 1e-3, before = 0.0;
    const int turns = equations_at(s, 0.0, step, &s->here) ? 3000 : 0;
    for (int turn = 0, steady = 0; turn < turns && !s->fault; turn++) {
        for (int k = 0; k < DECLARED; k++)
            scales[k] = fmax(scales[k], fabs(s->here.jacobian[k * SIZE + k]));
        while (invert_damped(s, damping / 2.0, scales), damping < 1e30 && !is_least(s))
            damping *= 4.0, steady = 0;
        invert_damped(s, damping, scales);
        times_vector(s->inverted, s->here.score, step);
        const double promised =
            -dot(s->here.score, step, SIZE) - between(step, s->here.jacobian, step) / 2.0;
        if (!(promised > 1e-12 * fabs(s->here.objective)) || steady > 8)
            return;
        const int is_finite = equations_at(s, 1.0, step, &s->trial);
        const double gain = is_finite ? (s->here.objective - s->trial.objective) / promised : 0.0;
        if (gain > 0.0) {
            memcpy(s->root, s->at, sizeof s->root);
            s->here = s->trial;
        }
        /* An exponential tail promises ever less, gains more than that, and goes on for ever. */
        steady = gain > 1.2 && damping < 1e-3 && promised < before / 2.0 ? steady + 1 : 0;
        before = promised;
        damping *= gain > 0.75 ? 1.0 / 3.0 : gain > 0.25 ? 1.0 : gain > 0.0 ? 2.0 : 4.0;
        damping = fmax(damping, 1e-18);
    }
}

/* Near a root the steps shrink at once. Under separation they keep their length. */
static spec_status newton(solver *s, int *culprit)
{
    vector step = {0.0}, last = {0.0}, units = {0.0}, left, spread, errors, own_units;
    int steady = 0, has_converged = 0, was_regular = 0, lost = -1;
    double length = 0.0;
    if (!equations_at(s, 0.0, step, &s->here))
        return SPEC_BAD_START;
    for (int turn = 0; turn < 200 && !s->fault; turn++) {
        lost = invert(s, s->here.jacobian, 1e-12, own_units);
        if (lost < 0 && !was_regular++)
            memcpy(units, own_units, sizeof units);
        times_vector(s->inverted, s->here.score, step);
        for (int k = 0; k < AREA; k++)
            s->spare[k] = s->inverted[k] * s->inverted[k];
        times_vector(s->spare, s->here.squares, spread);
        for (int k = 0; k < SIZE; k++)
            errors[k] = sqrt(spread[k]) + fabs(s->root[k]) * 1e-4;
        const double size = largest(s, step, errors);
        const int shrinks = !turn || size < 0.7 * largest(s, last, errors);
        has_converged = size < (shrinks ? 1e-12 : 1e-14);
        if (has_converged || steady >= (was_regular && lost >= 0 ? 8 : 60))
            break;
        if (length == 1.0)
            steady = shrinks ? steady / 2 : steady + 1;
        const int is_slight = largest(s, step, own_units) < 1e-11 * largest(s, s->root, own_units);
        int trials = 40;
        memcpy(last, step, sizeof last);
        for (length = 1.0; trials; trials--) {
            const int is_finite = equations_at(s, length, step, &s->trial);
            times_vector(s->inverted, s->trial.score, left);
            const double rest = is_finite ? largest(s, left, errors) : INFINITY;
            /* What is left of so small a step is rounding. */
            has_converged =
                length == 1.0 && (is_slight || size < 1e-6) && is_finite && size < 2.0 * rest;
            if (has_converged || rest < size * (1.0 - 1e-4 * length))
                break;
            length *= rest < 100.0 * size ? 0.5 : 0.1;
        }
        if (has_converged || !trials)
            break;
        memcpy(s->root, s->at, sizeof s->root);
        s->here = s->trial;
    }
    if (was_regular && steady >= (lost < 0 ? 8 : 3)) {
        *culprit = runaway(s, last, units);
        return SPEC_SEPARATION;
    }
    if ((*culprit = lost) >= 0 || !has_converged)
        return lost >= 0 ? SPEC_SINGULAR : SPEC_NO_CONVERGENCE;
    add_scaled(1.0, step, s->root, SIZE);
    for (int k = 0; k < SIZE; k++)
        if (s->active[k]) {
            memcpy(s->jacobian + k * SIZE, s->here.jacobian + k * SIZE, sizeof(vector));
            s->errors[k] = sqrt(spread[k]);
        }
    return SPEC_OK;
}

/* A routine of the unknowns takes them as a row. */
static void as_row(const double *unknowns, const double **row)
{
    for (int k = 0; k < SIZE; k++)
        row[k] = unknowns + k;
}

static spec_status find_root(solver *s, int *culprit)
{
    spec_status status = SPEC_OK;
    for (int stage = 0; stage < STAGES && !status; stage++) {
        if (stage == FIRST_START) {
            const double *row[SIZE];
            double given[DECLARED][1];
            as_row(s->root, row);
            start(s->p, 1, row, given);
            memcpy(s->root, given, sizeof given);
            for (int k = 0; k < SHIFTS; k++)
                s->root[SHIFT[k][1]] += s->centre[SHIFT[k][2]] * s->root[SHIFT[k][0]];
        }
        s->active = STAGE[stage];
        if (HAS_OBJECTIVE && CURVATURES > 0 && is_active(s, 0))
            descend(s);
        status = newton(s, culprit);
    }
    s->active = NULL;
    if (status)
        return status;
    invert(s, s->jacobian, 0.0, s->at);
    memcpy(s->at, s->root, sizeof s->at);
    return IS_GRADIENT && !is_least(s) ? SPEC_NOT_MINIMUM : SPEC_OK;
}
