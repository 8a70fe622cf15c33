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
    const int is_at_odds =
        (design && influence) || ((is_stratified || IS_RANKED) && with_series);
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
