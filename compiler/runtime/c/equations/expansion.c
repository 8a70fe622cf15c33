/* At each row, the covariance of two predictors. */
OUT_OF_LINE void find_spread(const solver *s, worker *w, int left, int right, double *out)
{
    memset(out, 0, sizeof(strip));
    for (int e = FORM[left]; e < FORM[left + 1]; e++) {
        along(w, right, s->variance + ENTRY[e][0] * SIZE, w->spare);
        add_product(w->spare, w->feature[ENTRY[e][1]], out);
    }
}

/* The equations' second derivative, contracted with the variance. */
static void add_curvature(const solver *s, worker *w)
{
    evaluate(s, w, curvatures, CURVATURE_VALUES, w->counted, w->second);
    for (int d = 0; d < CURVATURES; d++) {
        const int *const of = CURVATURE[d];
        find_spread(s, w, of[1], of[2], w->factor);
        multiply(w->factor, w->second[of[3]], w->spare);
        add_total(w, (span){0, BLOCK}, PREDICTORS + of[0], w->spare, w->sum.second.curvature);
    }
}

/* The instruments' part of the Jacobian, for each output. Its variance is about 1 / F, with the
 * robust F of the first stage: the larger of that along the output, by units, and that around it,
 * by rows. `open` has the part of an unfinished unit. */
static void add_strength(const solver *s, worker *w, size_t at, double *open)
{
    second_sums *const sum = &w->sum.second;
    evaluate(s, w, terms, TERM_VALUES, w->weight, w->value);
    const int pairs = sizeof w->spread / sizeof(strip);
    for (int k = 0; k < pairs; k++)
        find_spread(s, w, k / PREDICTORS, k % PREDICTORS, w->spread[k]);
    for (int o = 0; o < OUTPUTS; o++) {
        memset(w->factor, 0, sizeof(strip));
        memset(w->part, 0, sizeof w->part);
        for (int d = 0; d < SLOPES; d++)
            if (IS_INSTRUMENTED[SLOPE[d][0]]) {
                along(w, PREDICTORS + SLOPE[d][0], s->left + o * SIZE, w->spare);
                multiply(w->spare, w->value[SLOPE[d][2]], w->scaled);
                along(w, SLOPE[d][1], s->right + o * SIZE, w->spare);
                add_product(w->spare, w->scaled, w->factor);
                add_multiple(1.0, w->scaled, w->part[SLOPE[d][1]]);
            }
        for (int k = 0; k < pairs; k++) {
            multiply(w->part[k / PREDICTORS], w->part[k % PREDICTORS], w->spare);
            multiply(w->spare, w->spread[k], w->scaled);
            add_dot(w->scaled, w->times, w->count, &sum->around[o]);
        }
        for (size_t i = 0; i < w->count; i++) {
            sum->gross[o] += fabs(w->factor[i]) * w->times[i];
            sum->net[o] += w->factor[i] * w->times[i];
            open[o] += w->factor[i];
            if (ends_unit(s, at + i)) {
                sum->squares[o] += open[o] * open[o] * w->times[i];
                open[o] = 0.0;
            }
        }
    }
}

static void add_second(const solver *s, worker *w, size_t first, size_t last)
{
    double open[OUTPUTS] = {0.0};
    EACH_BLOCK {
        if (CURVATURES > 0)
            add_curvature(s, w);
        if (INSTRUMENTED > 0)
            add_strength(s, w, at, open);
    }
}

/* Adds its units' sums of squares and products, about their means, and with its factor. */
static void add_stratum(solver *s, const stratum *h, figures_t *figures)
{
    unit_sums *const sum = &s->of_units;
    const double factor = h->unsampled * h->units / (h->units - 1.0);
    run(s, add_each_unit, h->first, h->last, sum, sizeof *sum);
    if (s->strata > 1) { /* else the total is zero */
        vector moved, pull;
        run(s, add_equations, h->first, h->last, &s->here, sizeof s->here);
        times_vector(s->here.jacobian, sum->total, moved);
        times_vector(s->inverted, moved, pull);
        add_scaled(-1.0 / h->units, pull, sum->pull, SIZE);
        add_dyad(-1.0 / h->units, sum->total, sum->total, sum->variance);
    }
    add_scaled(factor, sum->variance, s->variance, AREA);
    add_scaled(factor, sum->pull, s->drift, SIZE);
    for (int o = 0; o < OUTPUTS; o++) {
        const double spread = sum->jackknife[o] - sum->step[o] * sum->step[o] / h->units;
        figures[o].jackknife_error += factor * spread;
        figures[o].amplification += sum->probed[o];
    }
}

static void find_outputs(solver *s)
{
    const double *row[SIZE];
    vector unknowns;
    times_vector(s->basis, s->root, unknowns);
    as_row(unknowns, row);
    outputs(s->p, 1, row, s->of_outputs);
    for (int d = 0; d < OUTPUT_SLOPES; d++) {
        const int *const of = OUTPUT_SLOPE[d];
        s->left[of[0] * SIZE + of[1]] = *s->of_outputs[of[2]];
    }
    times_matrix(s->left, OUTPUTS, s->basis, s->gradients);
    times_matrix(s->gradients, OUTPUTS, s->inverted, s->left);
    for (int k = 0; k < SIZE; k++)
        s->probe[k] = s->errors[k] * (1.0 + fmod(k * 0.618, 1.0));
}

static double root_of_variance(double variance)
{
    return sqrt(variance < 0.0 ? 0.0 : variance);
}

/* Marks the terms that are no more than the rounding of their predictors, as in an exact fit. */
static void find_exact_terms(solver *s)
{
    worker *const w = worker_of(s, 0);
    memset(s->is_exact, 1, TERMS);
    for (size_t at = 0; at < s->rows && memchr(s->is_exact, 1, TERMS); at += BLOCK) {
        double floors[TERMS] = {0.0};
        load(s, w, at, s->rows);
        evaluate(s, w, terms, TERM_VALUES, w->weight, w->value);
        for (int d = 0; d < SLOPES; d++) {
            double most = 0.0;
            for (size_t i = 0; i < w->count; i++) {
                double size = 0.0;
                for (int e = FORM[SLOPE[d][1]]; e < FORM[SLOPE[d][1] + 1]; e++)
                    size += fabs(s->root[ENTRY[e][0]] * w->feature[ENTRY[e][1]][i]);
                most = fmax(most, fabs(w->value[SLOPE[d][2]][i] * size));
            }
            floors[SLOPE[d][0]] += most * 0x1p-49;
        }
        for (int t = 0; t < TERMS; t++)
            for (size_t i = 0; i < w->count; i++)
                s->is_exact[t] &= fabs(w->value[t][i]) <= floors[t];
    }
}

/* The variance and the bias of the root, and those of each output. */
static void expand(solver *s, figures_t *figures, double (*covariance)[OUTPUTS])
{
    const double kept = 1.0 - 1.0 / s->units;
    int is_census = 1;
    vector curved;
    find_outputs(s);
    find_exact_terms(s);
    for (const stratum *h = s->stratum; h < s->stratum + s->strata; h++)
        if (h->unsampled > 0.0) {
            add_stratum(s, h, figures);
            is_census = 0;
        }
    times_matrix(s->gradients, OUTPUTS, s->variance, s->right);
    for (int o = 0; o < OUTPUTS; o++) {
        double *const right = s->right + o * SIZE;
        for (int other = 0; other <= o; other++)
            covariance[o][other] = covariance[other][o] =
                dot(right, s->gradients + other * SIZE, SIZE) * (s->design ? 1.0 : kept);
        const double variance = dot(right, s->gradients + o * SIZE, SIZE);
        for (int k = 0; k < SIZE; k++)
            right[k] /= variance;
    }
    if (CURVATURES + INSTRUMENTED > 0)
        run(s, add_second, 0, s->rows, &s->second, sizeof s->second);
    times_vector(s->inverted, s->second.curvature, curved);
    add_scaled(0.5, curved, s->drift, SIZE);
    for (int o = 0; o < OUTPUTS; o++) {
        const double *const gradient = s->gradients + o * SIZE, net = s->second.net[o];
        const double around = s->second.around[o] / between(gradient, s->variance, gradient);
        double reach = 0.0;
        for (int k = 0; k < SIZE; k++)
            reach += fabs(gradient[k]) * s->probe[k];
        figures[o] = (figures_t){
            .plugin = *s->of_outputs[o],
            .bias = dot(gradient, s->drift, SIZE),
            .error = root_of_variance(covariance[o][o]),
            .jackknife_error = root_of_variance(figures[o].jackknife_error) * kept,
            .amplification = sqrt(figures[o].amplification) / reach,
            .wobble = fmax(s->second.squares[o], around) - net * net / s->units,
            .gross = s->second.gross[o], .net = net,
            .units = s->units, .freedom = s->freedom, .heaviest = s->heaviest,
            .is_design = s->design != NULL, .is_census = is_census,
            .lower = RANGE[o][0], .upper = RANGE[o][1], .is_mapped = RANGE[o][2],
        };
    }
    for (int d = 0; d < OUTPUT_CURVATURES; d++) {
        const int *const of = OUTPUT_CURVATURE[d];
        const double both = between(s->basis + of[1] * SIZE, s->variance, s->basis + of[2] * SIZE);
        figures[of[0]].bias += *s->of_outputs[of[3]] * both / 2.0;
    }
}
