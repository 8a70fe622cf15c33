/* The rows by a key. Those of the first ordering are held in its order, so it lists none. */
typedef struct {
    size_t *row;
    unsigned char *ends_tie;
} ordering;

/* The rows' division into units or strata. A variance is the sum, over ways, of squared totals. */
typedef struct {
    const size_t *code; /* of each row; null if it is as many units as it counts times */
    size_t count;
    int is_of_strata;
} way;

typedef struct {
    double value, whole, level, size, per, steps[2][NODES];
} quantile;

enum { SPARE = 5 };

typedef struct {
    const spec_table *table;
    const spec_design *design; /* null for plain rows */
    const double *p;
    spec_spread *spread;
    size_t *order; /* of the rows that count; null if that is all of them, as they are */
    size_t rows, strata;
    stratum *stratum;
    int has_clusters, has_counts; /* the second says that the design's weights are counts of rows */
    double largest, n, units, freedom, heaviest; /* the first is that of the weights */
    double *influence;
    char *room; /* of all the columns */
    size_t *position, *unit, *layer; /* each row's place in `order`, its cluster and its stratum */
    double *row[1 + DATA + RANKINGS], *weight, *times, *column[SIZE], *spare[SPARE], *running;
    double whole, constants[PARAMETERS + CONSTANTS + 1], of_outputs[OUTPUT_VALUES][1];
    double variance[AREA], through[SLOPES + 1], gradients[OUTPUTS][SIZE];
    vector unknowns, drift;
    ordering orderings[ORDERINGS + 1];
    way ways[2];
    quantile quantiles[QUANTILES + 1];
    strip values[VALUES];
} solver;

#define EACH_ROW for (size_t i = 0, rows = s->rows; i < rows; i++)

INLINE double times_of(const solver *s, size_t i)
{
    return s->times ? s->times[i] : 1.0;
}

INLINE double weight_of(const solver *s, size_t i)
{
    return s->weight ? s->weight[i] : 1.0;
}

static double factor_of_stratum(const solver *s, const way *by, size_t layer)
{
    const stratum *const h = &s->stratum[layer];
    const double factor = h->unsampled > 0.0 ? h->unsampled * h->units / (h->units - 1.0) : 0.0;
    return by->is_of_strata ? -factor / h->units : factor;
}

/* Multiplies each row's value by the factor of its unit's square. */
OUT_OF_LINE void apply_factors(const solver *s, const way *by, double *values)
{
    const double first = factor_of_stratum(s, by, 0);
    EACH_ROW values[i] *= s->layer ? factor_of_stratum(s, by, s->layer[i]) : first;
}

/* For each row, the total of its unit. */
OUT_OF_LINE void unit_totals(const solver *s, const way *by, const double *values, double *out)
{
    if (!by->code) {
        EACH_ROW out[i] = s->times ? values[i] / s->times[i] : values[i];
        return;
    }
    memset(s->running, 0, by->count * sizeof(double));
    EACH_ROW s->running[by->code[i]] += values[i];
    EACH_ROW out[i] = s->running[by->code[i]];
}

/* For each row, the total of those before it, with the share `tied` of those that tie. Given a
 * way, only those of its own unit count, and `out` must not be `values`. */
OUT_OF_LINE void cumulate(
    const solver *s, const ordering *o, const way *by, const double *values, double tied,
    double *out)
{
    const size_t *const row = o->row, *const code = by ? by->code : NULL;
    double total = 0.0;
    if (by && !code) {
        EACH_ROW out[i] = values[i] * tied / times_of(s, i);
        return;
    }
    if (code)
        memset(s->running, 0, by->count * sizeof(double));
    for (size_t first = 0, last = 0; first < s->rows; first = last) {
        double sum = 0.0;
        do {
            const size_t i = row ? row[last] : last;
            sum += values[i];
            if (code)
                out[i] = (1.0 - tied) * s->running[code[i]];
        } while (!o->ends_tie[last++]);
        for (size_t k = first; code && k < last; k++)
            s->running[code[row ? row[k] : k]] += values[row ? row[k] : k];
        for (size_t k = first; k < last; k++) {
            const size_t i = row ? row[k] : k;
            out[i] = code ? out[i] + tied * s->running[code[i]] : total + tied * sum;
        }
        total += sum;
    }
}

/* In blocks, so that rounding grows slowly. Without `b`, it is the total of `a`. */
OUT_OF_LINE double sum_of_rows(const solver *s, const double *a, const double *b)
{
    double total = 0.0, ones[BLOCK];
    for (int i = 0; i < BLOCK; i++)
        ones[i] = 1.0;
    for (size_t at = 0; at < s->rows; at += BLOCK)
        total += dot(a + at, b ? b + at : ones, smaller(BLOCK, s->rows - at));
    return total;
}

/* Likewise of those after it, in place. */
OUT_OF_LINE void find_remaining(const solver *s, const ordering *o, double tied, double *values)
{
    const double total = sum_of_rows(s, values, NULL);
    cumulate(s, o, NULL, values, 1.0 - tied, values);
    EACH_ROW values[i] = total - values[i];
}

typedef void formula(const double *p, size_t count, const double *const *row, strip *restrict out);

/* One value of a routine at each row, or that times the row's share of the weight. */
OUT_OF_LINE void evaluate(solver *s, formula *f, int slot, int is_weighed, double *out)
{
    const double *row[1 + DATA + RANKINGS], per = 1.0 / s->whole, *const values = s->values[slot];
    for (size_t at = 0; at < s->rows; at += BLOCK) {
        const size_t count = smaller(BLOCK, s->rows - at);
        for (int c = 0; c < 1 + DATA + RANKINGS; c++)
            row[c] = s->row[c] + at;
        f(s->constants, count, row, s->values);
        if (!is_weighed)
            memcpy(out + at, values, count * sizeof(double));
        for (size_t i = 0; is_weighed && i < count; i++)
            out[at + i] = values[i] * (weight_of(s, at + i) * per);
    }
}
