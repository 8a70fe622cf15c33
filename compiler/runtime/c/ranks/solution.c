static double mean_of(const solver *s, const double *values)
{
    return sum_of_rows(s, values, s->weight) / s->whole;
}

/* The ranks, the quantiles, and the features' centres. That of a constant is exact. */
static spec_status find_constants(solver *s)
{
    double *const values = s->spare[0];
    for (int slot = ORDERINGS; slot < ORDERINGS + RANKINGS + 2 * QUANTILES; slot++) {
        evaluate(s, ingredients, slot, 0, values);
        if (!is_finite_column(s, values))
            return SPEC_BAD_FEATURE;
        if (slot >= ORDERINGS + RANKINGS)
            continue;
        double *const rank = s->row[1 + DATA + slot - ORDERINGS];
        if (s->weight)
            EACH_ROW values[i] *= s->weight[i];
        cumulate(s, ordering_of(s, slot - ORDERINGS), NULL, values, tied_of(slot - ORDERINGS), rank);
        EACH_ROW rank[i] /= s->whole;
    }
    for (int j = 0; j < QUANTILES; j++) {
        find_quantile(s, j);
        s->unknowns[TERMS + j] = s->constants[PARAMETERS + j] = s->quantiles[j].value;
    }
    for (int f = QUANTILES; f < CONSTANTS; f++) {
        evaluate(s, ranked_features, f - QUANTILES, 0, values);
        if (!is_finite_column(s, values))
            return all_finite(s->unknowns, SIZE) ? SPEC_BAD_FEATURE : SPEC_NOT_SMOOTH;
        const double first = values[0];
        EACH_ROW values[i] -= first;
        s->constants[PARAMETERS + f] = first + mean_of(s, values);
    }
    return SPEC_OK;
}

/* Each mean and quantile has a column of its influence, times the row's share of the weight. */
static void find_columns(solver *s)
{
    const double *unknowns[SIZE];
    for (int k = 0; k < SIZE; k++) {
        double *const column = s->column[k], *const slope = s->spare[0];
        unknowns[k] = s->unknowns + k;
        if (k < TERMS) {
            evaluate(s, terms, k, 0, column);
            s->unknowns[k] = mean_of(s, column);
        }
        for (int d = 0; d < SLOPES; d++) {
            const int rank = SLOPE[d][1];
            if (SLOPE[d][0] != k)
                continue;
            evaluate(s, term_slopes, SLOPE[d][2], 1, slope);
            if (rank >= RANKINGS) {
                s->through[d] = sum_of_rows(s, slope, NULL);
                continue;
            }
            find_remaining(s, ordering_of(s, rank), tied_of(rank), slope);
            evaluate(s, ingredients, ORDERINGS + rank, 0, s->spare[1]);
            EACH_ROW column[i] += slope[i] * s->spare[1][i];
        }
        const double centre = k < TERMS ? mean_of(s, column) : 0.0, per = 1.0 / s->whole;
        EACH_ROW column[i] = (column[i] - centre) * (weight_of(s, i) * per);
    }
    outputs(s->constants, 1, unknowns, s->of_outputs);
}

/* `drift` is each mean's bias, twice over: from its units' sizes, and from the ranks. */
static void add_way(solver *s, const way *by)
{
    for (int k = 0; k < SIZE; k++) {
        unit_totals(s, by, s->column[k], s->spare[0]);
        apply_factors(s, by, s->spare[0]);
        for (int j = 0; j <= k; j++) {
            s->variance[k * SIZE + j] += sum_of_rows(s, s->spare[0], s->column[j]);
            s->variance[j * SIZE + k] = s->variance[k * SIZE + j];
        }
        s->drift[k] -= 2.0 * mean_of(s, s->spare[0]);
    }
    if (RANKINGS > 0)
        add_curvature(s, by);
}

static double error_along(const solver *s, const double *gradient)
{
    const double variance = between(gradient, s->variance, gradient);
    return sqrt(variance < 0.0 ? 0.0 : variance);
}

static void find_scores(const solver *s, const double *gradient, double *scores)
{
    memset(scores, 0, s->rows * sizeof(double));
    for (int k = 0; k < SIZE; k++)
        EACH_ROW scores[i] += s->column[k][i] * gradient[k];
}

/* Each quantile moves to its own limit, and the rest by t, as they correlate (MOVER). */
static double step_at(const solver *s, const double *slopes, const double *through, int side, int node)
{
    vector moved = {0.0};
    add_scaled(student_quantile(NODE[node], s->freedom), through, moved, SIZE);
    for (int j = 0; j < QUANTILES; j++) {
        const quantile *const q = &s->quantiles[j];
        const double slope = slopes[TERMS + j], step = q->steps[slope > 0.0 ? side : !side][node];
        if (slope != 0.0 && isinf(step))
            return INFINITY;
        moved[TERMS + j] += slope != 0.0 && q->size > 0.0 ? slope * step / q->size : 0.0;
    }
    return error_along(s, moved);
}

/* An influence with long tails leaves its variance fewer degrees of freedom (Satterthwaite). */
static double widening_of(solver *s, const double *gradient)
{
    double *const scores = s->spare[0], *const totals = s->spare[1];
    find_scores(s, gradient, scores);
    unit_totals(s, &s->ways[0], scores, totals);
    const double second = sum_of_rows(s, totals, scores);
    EACH_ROW totals[i] *= totals[i] * totals[i];
    const double excess = sum_of_rows(s, totals, scores) / (second * second) - 1.0 / s->units;
    const double freedom = excess > 0.0 ? fmin(fmax(2.0 / excess, 2.0), s->freedom) : s->freedom;
    return student_quantile(1.96, freedom) / student_quantile(1.96, s->freedom);
}

/* At a bound, they are as many as the rows that would take it to the other, by changing ends. */
static double trials_of(solver *s, const double *slopes, double room)
{
    double *const moved = s->spare[0], reach = 0.0;
    for (int rank = 0; rank < RANKINGS; rank++) {
        const double *const values = s->row[1 + DATA + rank];
        memset(moved, 0, s->rows * sizeof(double));
        for (int d = 0; d < SLOPES; d++)
            if (SLOPE[d][1] == rank) {
                evaluate(s, term_slopes, SLOPE[d][2], 1, s->spare[1]);
                EACH_ROW moved[i] += s->spare[1][i] * slopes[SLOPE[d][0]] / times_of(s, i);
            }
        EACH_ROW reach = fmax(reach, fabs(moved[i] * (tied_of(rank) < 1.0 ? 1.0 : values[i])));
    }
    const int has_ranks = reach > 0.0; /* a rate has none */
    for (int k = 0; k < SIZE && !has_ranks; k++)
        reach = fmax(reach, fabs(slopes[k]) / s->units);
    return fmin(s->freedom + 1.0, room / reach);
}

static void find_figures(solver *s, int o, int is_census, figures_t *f)
{
    double *const gradient = s->gradients[o], curve[2 * NODES];
    const double lower = RANGE[o][0], upper = RANGE[o][1];
    vector slopes = {0.0}, through = {0.0};
    int has_quantiles = 0;
    *f = (figures_t){
        .plugin = *s->of_outputs[o], .units = s->units, .freedom = s->freedom,
        .heaviest = s->heaviest, .is_design = s->design != NULL, .is_census = is_census,
        .lower = lower, .upper = upper, .is_mapped = RANGE[o][2],
    };
    for (int d = 0; d < OUTPUT_SLOPES; d++)
        if (OUTPUT_SLOPE[d][0] == o)
            slopes[OUTPUT_SLOPE[d][1]] = *s->of_outputs[OUTPUT_SLOPE[d][2]];
    for (int k = 0; k < TERMS; k++)
        through[k] = slopes[k];
    for (int d = 0; d < SLOPES; d++) {
        const int j = SLOPE[d][1] - RANKINGS;
        if (j >= 0 && slopes[SLOPE[d][0]] != 0.0) {
            through[TERMS + j] += slopes[SLOPE[d][0]] * s->through[d] * s->quantiles[j].per;
            has_quantiles = 1;
        }
    }
    memcpy(gradient, through, sizeof through);
    for (int j = 0; j < QUANTILES; j++) {
        gradient[TERMS + j] += slopes[TERMS + j] * s->quantiles[j].per;
        f->has_curve = f->has_curve > 0.0 || slopes[TERMS + j] != 0.0;
    }
    f->bias = dot(slopes, s->drift, SIZE) / 2.0;
    for (int d = 0; d < OUTPUT_CURVATURES; d++) {
        const int *const of = OUTPUT_CURVATURE[d];
        if (of[0] == o)
            f->bias += *s->of_outputs[of[3]] * s->variance[of[1] * SIZE + of[2]] / (1 + (of[1] == of[2]));
    }
    const double distance = fmin(fabs(f->plugin - lower), fabs(upper - f->plugin));
    if (has_quantiles || f->has_curve > 0.0)
        f->bias = 0.0;
    else if (isfinite(upper - lower) && distance < 1e-12 * (upper - lower)) {
        f->plugin = f->plugin < (lower + upper) / 2.0 ? lower : upper;
        f->trials = is_census ? 0.0 : trials_of(s, slopes, upper - lower);
        f->bias = 0.0;
        memset(gradient, 0, sizeof(vector));
    }
    if (error_along(s, gradient) < 0x1p-50 * fabs(f->plugin)) { /* it is only rounding */
        f->bias = 0.0;
        memset(gradient, 0, sizeof(vector));
    }
    f->jackknife_error = f->curve_error = error_along(s, gradient);
    f->error = f->curve_error * sqrt(s->design ? 1.0 : 1.0 - 1.0 / s->units);
    if (f->has_curve > 0.0) {
        for (int k = 0; k < 2 * NODES; k++)
            curve[k] = step_at(s, slopes, through, k / NODES, k % NODES);
        memcpy((char *)f + offsetof(figures_t, below0), curve, sizeof curve);
    } else if (f->error > 0.0)
        f->jackknife_error *= widening_of(s, gradient);
}

static spec_status solve_rows(solver *s, figures_t *figures, spec_totals *out)
{
    int is_census = 1;
    spec_status status = arrange(s);
    for (int k = 0; k < PARAMETERS; k++)
        s->constants[k] = s->p[k];
    status = status ? status : order_rows(s);
    status = status ? status : find_constants(s);
    if (status)
        return status;
    find_columns(s);
    for (int k = 0; k < 1 + (s->strata > 1); k++)
        add_way(s, &s->ways[k]);
    for (size_t h = 0; h < s->strata; h++)
        is_census &= !(s->stratum[h].unsampled > 0.0);
    for (int j = 0; j < QUANTILES && !is_census; j++)
        if (!isnan(s->quantiles[j].value))
            find_limits(s, j);
    for (int o = 0; o < OUTPUTS; o++) {
        find_figures(s, o, is_census, &figures[o]);
        for (int other = 0; other <= o; other++)
            out->covariance[o][other] = out->covariance[other][o] =
                between(s->gradients[o], s->variance, s->gradients[other])
                * (s->design ? 1.0 : 1.0 - 1.0 / s->units);
        if (!s->influence)
            continue;
        find_scores(s, s->gradients[o], s->spare[0]);
        EACH_ROW s->influence[row_at(s, s->position[i]) * OUTPUTS + o] =
            s->spare[0][i] * s->whole / weight_of(s, i);
    }
    return SPEC_OK;
}
