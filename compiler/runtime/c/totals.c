typedef spec_design design;

/* Unit u of a sample has the total vector[u * size + k] in coordinate k, over the sample's weight. */
typedef struct {
    design plan;
    size_t size;
    double *vector;
    const double *times; /* how many units each stands for */
    double share; /* or, where that is null, all of them */
} unit_vectors;

/* The counts come first, so that no array is read past what they allow. */
static int usable_design(const design *d, const double *times, size_t rows)
{
    const size_t most = SIZE_MAX / sizeof(double) / (COORDINATES + 2);
    if (d->units >= most || (d->stratum && d->strata >= most))
        return 0;
    int usable = d->unit || d->units == rows || !rows;
    for (size_t u = 0; times && u < d->units; u++)
        usable &= times[u] > 0.0 && times[u] <= 0x1p53;
    for (size_t i = 0; d->unit && i < rows; i++)
        usable &= (uint64_t)d->unit[i] < d->units;
    for (size_t i = 0; d->weight && i < rows; i++)
        usable &= d->weight[i] >= 0.0 && d->weight[i] <= DBL_MAX;
    for (size_t u = 0; d->stratum && u < d->units; u++)
        usable &= (uint64_t)d->stratum[u] < d->strata;
    return usable;
}

/* Adds up each unit's rows, and counts those that have weight. Returns the mean square of their
 * influence. `slices` cuts a time series evenly, in the place of the design's units. */
static double add_up_units(contraction *work, block *b, const dataset *t, size_t which,
                           size_t slices, unit_vectors *totals, double *rows)
{
    const int s = t->sample;
    const size_t size = totals->size;
    const double *const slope = work->gradient + START_OF[s], fraction = inverse(work->m[s].n);
    double (*const v)[UNITS] = work->vector, square = 0.0;
    size_t slice = 0, counted = 0;
    for (size_t first = 0; first < t->rows; first += UNITS) {
        double influence[UNITS] = {0};
        load(b, t, which, first, smaller(UNITS, t->rows - first), 0);
        MONOMIALS[s](work->m, work->p, b->count, b->column, v);
        for (size_t k = 0; k + 1 < size; k++)
            for (size_t i = 0; i < b->count; i++)
                influence[i] += slope[k] * v[k][i];
        for (size_t i = 0; i < b->count; i++) {
            const double weight = (b->weight ? b->weight[i] : 1.0) * fraction;
            while (slices && (uint64_t)(first + i) * slices >= (uint64_t)(slice + 1) * t->rows)
                slice++;
            if (b->weight && !(b->weight[i] > 0.0))
                continue;
            const int64_t *const unit = totals->plan.unit;
            double *const total =
                totals->vector + size * (slices ? slice : unit ? (size_t)unit[first + i] : first + i);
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

static size_t slices_of(size_t rows)
{
    const plan_t plan = blocks_for((double)rows);
    return PIECES * SLICES * (size_t)(plan.blocks / plan.multiple) * (size_t)plan.multiple;
}

/* Row u of `to` is the sum of `count` rows of `from`: the one at u * step, and those after it at
 * intervals of `stride`, with the first following the last. */
static void add_runs(const unit_vectors *t, const double *from, double *to, size_t step,
                     size_t count, size_t stride)
{
    const size_t units = t->plan.units, size = t->size;
    for (size_t u = 0; u < units / step; u++) {
        memset(to + u * size, 0, size * sizeof *to);
        for (size_t j = 0; j < count; j++) {
            const double *const row = from + (u * step + j * stride) % units * size;
            for (size_t k = 0; k < size; k++)
                to[u * size + k] += row[k];
        }
    }
}

/* From the slices of a time series to its prewhitened blocks, of which one starts at each slice.
 * `pieces` is room for as many. Returns their correlation. */
static double whiten(unit_vectors *t, double *pieces, const double *slope)
{
    const size_t size = t->size;
    whitening_t found;
    do {
        double squares = 0.0, products = 0.0, before[SLICES] = {0};
        add_runs(t, t->vector, pieces, 1, SLICES, 1);
        for (size_t u = 0; u + SLICES <= t->plan.units; u++) {
            double influence = 0.0;
            for (size_t k = 0; k < size; k++)
                influence += slope[k] * pieces[u * size + k];
            squares += influence * influence;
            products += influence * before[u % SLICES];
            before[u % SLICES] = influence;
        }
        found = whitening_of(squares, products, (double)(t->plan.units / (PIECES * SLICES)));
        if (found.doubles > 0.0) {
            add_runs(t, t->vector, pieces, 2, 2, 1);
            t->plan.units /= 2;
            memcpy(t->vector, pieces, t->plan.units * size * sizeof *pieces);
        }
    } while (found.doubles > 0.0);
    add_runs(t, pieces, t->vector, 1, PIECES, SLICES);
    for (size_t u = 0, units = t->plan.units; u < units; u++) {
        const double *const last = pieces + (u + (PIECES - 1) * SLICES) % units * size;
        const double *const before = pieces + (u + units - SLICES) % units * size;
        double *const block = t->vector + u * size;
        for (size_t k = 0; k < size; k++) /* weights are not carried */
            block[k] += k + 1 < size ? found.carried * (last[k] - before[k]) : 0.0;
        for (size_t k = 0; k < size; k++)
            block[k] *= found.scale;
    }
    t->share = found.share;
    return found.correlation;
}
