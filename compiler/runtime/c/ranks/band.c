/* A lone quantile of many rows is found from the band of rows around it. Those on one side of the
 * band, or that fail its condition, are alike, so in each unit one row stands for them all. */
enum { BELOW, ABOVE, EXCLUDED, IN_BAND, PROBES = 16384 };

typedef struct {
    double low, high;
    double *data[DATA], *weight, (*counts)[IN_BAND], examples[IN_BAND][DATA];
    int64_t *unit;
    size_t rows, merged;
} band;

/* Reads so many rows, `step` apart, and gives each one's key, condition and level. */
static void read_rows(solver *s, size_t first, size_t step, size_t count, strip *data)
{
    const double *row[1 + DATA + RANKINGS] = {data[0]};
    for (int c = 0; c < DATA; c++) {
        const spec_column *const column = &s->table->variable[c];
        const int is_packed = column->type == SPEC_FLOAT64 && column->row_stride == sizeof(double);
        if (is_packed && step == 1)
            memcpy(data[c], (const char *)column->data + first * sizeof(double), count * sizeof(double));
        else
            for (size_t i = 0; i < count; i++)
                data[c][i] = value_at(column, first + i * step);
        row[1 + c] = data[c];
    }
    ingredients(s->constants, count, row, s->values);
}

static int compare_keys(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* The band reaches five standard errors of an evenly spaced sample to either side. */
static void place_band(solver *s, band *b, double *keys)
{
    const size_t step = s->table->rows / PROBES;
    size_t count = 0;
    strip data[DATA];
    for (size_t at = 0; at < PROBES; at += BLOCK) {
        read_rows(s, at * step, step, BLOCK, data);
        for (size_t i = 0; i < BLOCK; i++)
            if (s->values[1][i] != 0.0 && isfinite(s->values[0][i]))
                keys[count++] = s->values[0][i];
    }
    qsort(keys, count, sizeof *keys, compare_keys);
    const double level = s->values[2][0], middle = level * (double)count;
    const double reach = 5.0 * sqrt(middle * (1.0 - level)) + 8.0;
    b->low = middle - reach >= 0.0 ? keys[(size_t)(middle - reach)] : -INFINITY;
    b->high = middle + reach < (double)count ? keys[(size_t)(middle + reach)] : INFINITY;
}

static void keep_row(band *b, const double *row, size_t unit, double count)
{
    for (int c = 0; c < DATA; c++)
        b->data[c][b->rows] = row[c];
    b->unit[b->rows] = (int64_t)unit;
    b->weight[b->rows++] = count;
}

/* It gives 0 at a row that is not valid, which is left to the solver to explain. */
static int fill_band(solver *s, band *b, size_t units)
{
    const int64_t *const unit = s->design ? s->design->unit : NULL;
    strip data[DATA];
    for (size_t at = 0; at < s->table->rows; at += BLOCK) {
        const size_t count = smaller(BLOCK, s->table->rows - at);
        read_rows(s, at, 1, count, data);
        for (size_t i = 0; i < count; i++) {
            const double key = s->values[0][i], condition = s->values[1][i];
            const size_t u = unit ? (size_t)unit[at + i] : 0;
            const int side = condition == 0.0 ? EXCLUDED : key > b->high;
            double row[DATA], zero = (key - key) + condition * (1.0 - condition);
            int has_gap = 0;
            for (int c = 0; c < DATA; c++)
                row[c] = data[c][i], zero += row[c] - row[c], has_gap |= isnan(row[c]) != 0;
            if (u >= units || (zero != 0.0 && !(has_gap && s->table->omit_nan)))
                return 0;
            if (has_gap)
                continue;
            if ((side == BELOW) & (key >= b->low))
                keep_row(b, row, u, 1.0);
            else if (b->counts[u][side]++ == 0.0)
                memcpy(b->examples[side], row, sizeof row);
        }
    }
    for (size_t u = 0; u < units; u++)
        for (int side = 0; side < IN_BAND; side++)
            if (b->counts[u][side] > 0.0) {
                keep_row(b, b->examples[side], u, b->counts[u][side]);
                b->merged += (size_t)b->counts[u][side] - 1;
            }
    return 1;
}

/* It tells whether the band held the limits at every level. */
static int solve_band(solver *s, const band *b, figures_t *figures, spec_totals *out)
{
    solver *const small = calloc(1, sizeof *small);
    spec_table table = *s->table;
    spec_design design;
    if (!small)
        return 0;
    table.rows = b->rows;
    for (int c = 0; c <= DATA - !!s->design; c++) {
        spec_column *const column = c < DATA ? &table.variable[c] : &table.weights;
        column->data = c < DATA ? b->data[c] : b->weight;
        column->type = SPEC_FLOAT64, column->row_stride = sizeof(double);
    }
    if (s->design) {
        design = *s->design, design.unit = b->unit, design.weight = b->weight;
        small->design = &design;
    }
    small->table = &table, small->p = s->p, small->has_counts = 1;
    const quantile *const q = small->quantiles;
    const int is_solved = !solve_rows(small, figures, out)
        && q->value - q->steps[0][NODES - 1] >= b->low && q->value + q->steps[1][NODES - 1] <= b->high;
    s->n = is_solved ? (double)(b->rows + b->merged) : 0.0;
    free(small->order), free(small->stratum), free(small->room), free(small);
    return is_solved;
}

static spec_status solve_with(solver *s, figures_t *figures, spec_totals *out)
{
    const spec_design *const d = s->design;
    const size_t rows = s->table->rows, units = d ? d->units : 1;
    const int is_lone = SIZE == 1 && QUANTILES == 1 && RANKINGS == 0 && !s->influence;
    const int is_unweighted = !s->table->weights.data && !(d && (d->weight || !d->unit));
    int is_solved = 0;
    if (is_lone && is_unweighted && rows >= 4 * PROBES && units <= rows / 8) {
        band b = {.counts = calloc(units + 1, sizeof *b.counts)};
        double *const room = b.weight = calloc(rows, (DATA + 1) * sizeof(double));
        b.unit = calloc(rows, sizeof *b.unit);
        for (int k = 0; k < PARAMETERS; k++)
            s->constants[k] = s->p[k];
        if (room && b.unit && b.counts) {
            for (int c = 0; c < DATA; c++)
                b.data[c] = room + (size_t)(1 + c) * rows;
            place_band(s, &b, room);
            is_solved = fill_band(s, &b, units) && solve_band(s, &b, figures, out);
        }
        free(room), free(b.unit), free(b.counts);
    }
    return is_solved ? SPEC_OK : solve_rows(s, figures, out);
}
