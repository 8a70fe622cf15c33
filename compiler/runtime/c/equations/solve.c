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

static int is_readable(const spec_table *table, const spec_design *design, const double *p)
{
    for (int c = 0; table && c < DATA; c++)
        if (table->rows && !table->variable[c].data)
            return 0;
    const int has_parameters = PARAMETERS == 0 || (p && all_finite(p, PARAMETERS));
    return table && has_parameters && !(design && table->weights.data);
}

spec_status spec_solve(
    const spec_table *table, const spec_design *design, const double *p, int with_series,
    double *influence, spec_spread *spread, spec_totals *out)
{
    const int is_stratified = design && (design->stratum || design->population);
    const int is_at_odds = (design && influence) || (is_stratified && with_series);
    if (!out || !is_readable(table, design, p) || is_at_odds)
        return SPEC_BAD_ARGUMENT;
    solver *const s = calloc(1, sizeof *s);
    figures_t *const figures = calloc(OUTPUTS, sizeof *figures);
    spec_status status = SPEC_NO_MEMORY;
    memset(out, 0xff, sizeof *out); /* NaN, and no culprit */
    out->has_series = with_series != 0;
    for (size_t i = 0; influence && i < table->rows * OUTPUTS; i++)
        influence[i] = NAN;
    if (s && figures) {
        s->table = table, s->design = design, s->p = p, s->spread = spread;
        s->influence = influence;
        status = solve_with(s, figures, out);
        out->n = s->n;
        if (!status)
            memcpy(out->figures, figures, sizeof out->figures);
        free(s->order), free(s->stratum), free(s->room);
    }
    for (int o = 0; o < OUTPUTS; o++)
        out->figures[o][0] = status;
    free(s), free(figures);
    return status;
}
