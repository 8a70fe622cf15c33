typedef spec_design design;

/* Unit u of a sample has the total vector[u * size + k] in coordinate k, over the sample's weight. */
typedef struct {
    design plan;
    size_t size;
    double *vector;
} unit_vectors;

static int usable_design(const design *d, size_t rows)
{
    int usable = d->unit || d->units == rows || !rows;
    for (size_t i = 0; d->unit && i < rows; i++)
        usable &= (uint64_t)d->unit[i] < d->units;
    for (size_t i = 0; d->weight && i < rows; i++)
        usable &= d->weight[i] >= 0.0 && d->weight[i] <= DBL_MAX;
    for (size_t u = 0; d->stratum && u < d->units; u++)
        usable &= (uint64_t)d->stratum[u] < d->strata;
    return usable && d->units < SIZE_MAX / sizeof(double) / (COORDINATES + 2);
}

/* Adds up each unit's rows, and counts those that have weight. Returns the mean square of their
 * influence. `pieces` cuts a time series evenly, in the place of the design's units. */
static double add_up_units(contraction *work, block *b, const dataset *t, size_t which,
                           size_t pieces, unit_vectors *totals, double *rows)
{
    const int s = t->sample;
    const size_t size = totals->size;
    const double *const slope = work->gradient + START_OF[s], fraction = inverse(work->m[s].n);
    double (*const v)[UNITS] = work->vector, square = 0.0;
    size_t piece = 0, counted = 0;
    for (size_t first = 0; first < t->rows; first += UNITS) {
        double influence[UNITS] = {0};
        load(b, t, which, first, smaller(UNITS, t->rows - first), 0);
        MONOMIALS[s](work->m, work->p, b->count, b->column, v);
        for (size_t k = 0; k + 1 < size; k++)
            for (size_t i = 0; i < b->count; i++)
                influence[i] += slope[k] * v[k][i];
        for (size_t i = 0; i < b->count; i++) {
            const double weight = (b->weight ? b->weight[i] : 1.0) * fraction;
            while (pieces && (uint64_t)(first + i) * pieces >= (uint64_t)(piece + 1) * t->rows)
                piece++;
            if (b->weight && !(b->weight[i] > 0.0))
                continue;
            const int64_t *const unit = totals->plan.unit;
            double *const total =
                totals->vector + size * (pieces ? piece : unit ? (size_t)unit[first + i] : first + i);
            for (size_t k = 0; k + 1 < size; k++)
                total[k] += weight * v[k][i];
            total[size - 1] += weight;
            square += weight * influence[i] * influence[i];
            counted++;
        }
    }
    *rows = (double)counted;
    return square;
}

static size_t pieces_of(size_t rows)
{
    const plan_t plan = blocks_for((double)rows);
    return PIECES * (size_t)(plan.blocks / plan.multiple) * (size_t)plan.multiple;
}

/* Each run of `times` units becomes one. */
static void join_units(unit_vectors *t, size_t times)
{
    t->plan.units /= times;
    for (size_t u = 0; u < t->plan.units; u++)
        for (size_t k = 0; k < t->size; k++) {
            double sum = 0.0;
            for (size_t j = u * times; j < (u + 1) * times; j++)
                sum += t->vector[j * t->size + k];
            t->vector[u * t->size + k] = sum;
        }
}

/* From the pieces of a time series to its prewhitened blocks. Returns their correlation. */
static double whiten(unit_vectors *t, const double *slope)
{
    whitening_t found;
    do {
        double squares = 0.0, products = 0.0, before = 0.0;
        for (size_t u = 0; u < t->plan.units; u++) {
            double influence = 0.0;
            for (size_t k = 0; k < t->size; k++)
                influence += slope[k] * t->vector[u * t->size + k];
            squares += influence * influence;
            products += influence * before;
            before = influence;
        }
        found = whitening_of(squares, products, (double)(t->plan.units / PIECES));
        if (found.doubles > 0.0)
            join_units(t, 2);
    } while (found.doubles > 0.0);
    for (size_t last = PIECES - 1; last < t->plan.units; last += PIECES)
        for (size_t k = 0; k + 1 < t->size; k++) { /* weights are not carried */
            const double carried = found.carried * t->vector[last * t->size + k];
            t->vector[last * t->size + k] += carried;
            t->vector[(last + 1) % t->plan.units * t->size + k] -= carried;
        }
    join_units(t, PIECES);
    return found.correlation;
}
