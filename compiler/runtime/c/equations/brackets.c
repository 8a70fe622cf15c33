/* Times a term's part in the output: its form along lam. */
OUT_OF_LINE const double *by_lam(const solver *s, worker *w, int term, const double *value)
{
    along(w, PREDICTORS + term, s->lam, w->spare);
    multiply(w->spare, value, w->factor);
    return w->factor;
}

/* Times the change of a predictor along t_a. */
OUT_OF_LINE const double *by_a(const solver *s, worker *w, int predictor, const double *value)
{
    along(w, predictor, s->t_a, w->spare);
    multiply(w->spare, value, w->unit_times);
    return w->unit_times;
}

static void add_tensors(const solver *s, worker *w, size_t first, size_t last)
{
    bracket_sums *const sum = &w->sum.brackets;
    EACH_BLOCK {
        const span all = {0, BLOCK};
        evaluate(s, w, curvatures, CURVATURE_VALUES, w->counted, w->second);
        for (int d = 0; d < CURVATURES; d++) {
            const int *const of = CURVATURE[d];
            add_outer(w, all, of[1], by_lam(s, w, of[0], w->second[of[3]]), of[2], sum->s);
            const double *const factor = by_a(s, w, of[1], w->second[of[3]]);
            add_outer(w, all, PREDICTORS + of[0], factor, of[2], sum->h_a);
        }
        evaluate(s, w, thirds, THIRD_VALUES, w->counted, w->second);
        for (int d = 0; d < THIRDS; d++) {
            const int *const of = THIRD[d];
            const double *const factor = by_a(s, w, of[3], by_lam(s, w, of[0], w->second[of[4]]));
            add_outer(w, all, of[1], factor, of[2], sum->k_a);
        }
    }
}

static void add_brackets_of_unit(const solver *s, worker *w, double times)
{
    bracket_sums *const sum = &w->sum.brackets;
    vector t, half, e, moved, image;
    times_vector(s->inverted, w->score, t);
    times_vector(s->s, t, half);
    times_matrix(s->lam, 1, w->slopes, e);
    add_scaled(1.0 / s->units, s->c, e, SIZE);
    add_scaled(0.5, half, e, SIZE);
    const double l = dot(s->c, t, SIZE), once = l * times, twice = l * once;
    sum->b_1p3 += twice * l;
    sum->b_1p4 += twice * l * l;
    sum->b_1_11 += 2.0 * once * dot(e, t, SIZE);
    sum->seen += times;
    add_scaled(twice, e, sum->e_b, SIZE);
    add_scaled(twice, t, sum->t_b, SIZE);
    add_dyad(times, e, e, sum->s_ee);
    add_dyad(times, e, t, sum->s_et);
    add_scaled(once, w->slopes, sum->p_a, AREA);
    add_scaled(once, w->curvatures, sum->q_a, AREA);
    add_scaled(0.5, half, e, SIZE);
    times_vector(w->slopes, s->t_a, moved);
    times_vector(s->inverted, moved, image);
    sum->by_unit += times * (dot(e, image, SIZE) + between(t, w->curvatures, s->t_a));
    memset(w->curvatures, 0, sizeof w->curvatures);
    clear_unit(w);
}

static void add_brackets(const solver *s, worker *w, size_t first, size_t last)
{
    EACH_BLOCK {
        evaluate(s, w, terms, TERM_VALUES, w->weight, w->value);
        evaluate(s, w, curvatures, CURVATURE_VALUES, w->weight, w->second);
        EACH_UNIT(r) {
            add_to_unit(w, r);
            for (int d = 0; d < CURVATURES; d++) {
                const int *const of = CURVATURE[d];
                add_outer(w, r, of[1], by_lam(s, w, of[0], w->second[of[3]]), of[2], w->curvatures);
            }
            if (w->has_ended)
                add_brackets_of_unit(s, w, w->times[r.from]);
        }
    }
}

/* The brackets of the third-order limits, in standard errors. */
static sums_t brackets_of(solver *s, int output, double bias)
{
    bracket_sums *const sum = &s->brackets;
    const double kept = 1.0 - 1.0 / s->units, *const gradient = s->gradients + output * SIZE;
    const double error = sqrt(between(gradient, s->variance, gradient) * kept);
    double *const h_a = s->scratch, *const k_a = s->scratch + AREA, *const s_ft = s->spare;
    vector moved, e_a, f_a, theta_aa;
    for (int k = 0; k < SIZE; k++) {
        s->c[k] = gradient[k] / error;
        s->lam[k] = s->left[output * SIZE + k] / error;
        s->t_a[k] = s->right[output * SIZE + k] * error;
    }
    run(s, add_tensors, 0, s->rows, sum, sizeof *sum);
    times_vector(s->basis, s->t_a, moved);
    for (int d = 0; d < OUTPUT_CURVATURES; d++) {
        const int *const of = OUTPUT_CURVATURE[d];
        const double factor = *s->of_outputs[of[3]] / error;
        if (of[0] == output)
            add_dyad(factor, s->basis + of[1] * SIZE, s->basis + of[2] * SIZE, sum->s);
    }
    for (int d = 0; d < OUTPUT_THIRDS; d++) {
        const int *const of = OUTPUT_THIRD[d];
        const double factor = *s->of_outputs[of[4]] * moved[of[3]] / error;
        if (of[0] == output)
            add_dyad(factor, s->basis + of[1] * SIZE, s->basis + of[2] * SIZE, sum->k_a);
    }
    memcpy(s->s, sum->s, sizeof s->s);
    memcpy(h_a, sum->h_a, sizeof s->s);
    memcpy(k_a, sum->k_a, sizeof s->s);
    run(s, add_brackets, 0, s->rows, sum, sizeof *sum);
    add_dyad((s->units - sum->seen) / s->units / s->units, s->c, s->c, sum->s_ee); /* no rows */
    times_matrix(s->s, SIZE, s->variance, sum->s);
    memcpy(s_ft, sum->s_et, sizeof s->s);
    add_scaled(kept / 2.0, sum->s, s_ft, AREA);
    times_vector(sum->s_et, s->c, e_a);
    times_vector(s_ft, s->c, f_a);
    add_scaled(1.0, sum->p_a, h_a, AREA);
    times_matrix(s->inverted, SIZE, h_a, sum->s);
    const double across = kept * dot(f_a, s->drift, SIZE) + sum->by_unit + dot(sum->s, s_ft, AREA);
    add_scaled(1.0, sum->p_a, h_a, AREA);
    times_vector(h_a, s->t_a, moved);
    times_vector(s->inverted, moved, theta_aa);
    add_scaled(1.0, sum->q_a, k_a, AREA);
    double turned = 0.0;
    for (int k = 0; k < AREA; k++)
        turned += sum->s_et[k] * sum->s_et[k % SIZE * SIZE + k / SIZE];
    return (sums_t){
        .unit = error, .units = s->units, .b_11 = 2.0 * bias * kept / error,
        .b_1p3 = sum->b_1p3, .b_1p4 = sum->b_1p4, .b_1_11 = sum->b_1_11,
        .b_1_2_12 = 2.0 * dot(e_a, s->t_a, SIZE),
        .b_12p2 = 2.0 * (kept * dot(sum->s_ee, s->variance, AREA) + turned),
        .b_1_122 = 2.0 * across + kept * dot(k_a, s->variance, AREA),
        .b_1_2p2_12 = dot(e_a, sum->t_b, SIZE) + dot(sum->e_b, s->t_a, SIZE),
        .b_1_2_13_23 = kept * between(e_a, s->variance, e_a) + 2.0 * between(s->t_a, sum->s_et, e_a)
            + between(s->t_a, sum->s_ee, s->t_a),
        .b_1_2_3_123 = 3.0 * dot(f_a, theta_aa, SIZE) + between(s->t_a, k_a, s->t_a)
            + 2.0 * between(s->t_a, sum->q_a, s->t_a),
    };
}

static spec_status solve_with(solver *s, figures_t *figures, spec_totals *out)
{
    spec_status status = arrange(s);
    if (!status && !(s->room = calloc(pieces_for(s->rows), sizeof(worker) + LINE)))
        return SPEC_NO_MEMORY;
    /* Until the units matter, rows are read as they lie, if all of them count. */
    size_t *const order = s->order;
    const int has_clusters = s->has_clusters;
    s->order = s->rows < s->table->rows ? order : NULL;
    s->has_clusters = 0;
    status = status ? status : survey(s);
    status = status ? status : find_root(s, &out->culprit);
    s->order = order;
    s->has_clusters = has_clusters;
    if (!status)
        expand(s, figures, out->covariance);
    for (int k = 0; k < DECLARED && !status; k++)
        out->root[k] = dot(s->basis + k * SIZE, s->root, SIZE);
    for (int o = 0; o < OUTPUTS && !status && out->has_series; o++) {
        const sums_t sums = brackets_of(s, o, figures[o].bias);
        memcpy(out->sums[o], &sums, sizeof sums);
    }
    return s->fault ? s->fault : status;
}
