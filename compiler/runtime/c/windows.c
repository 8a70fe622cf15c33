/* Windows are done in runs of up to half their length. Those of a run have a common core of at
 * least half their rows, and each adds some rows before it and some after. Nothing is ever
 * subtracted, so a row that has left a window leaves no trace. */
typedef struct {
    const dataset *table;
    size_t first, count; /* the rows at which the windows end */
    size_t start, before; /* the core's first row, and how many before it the first window has */
    moments core;
} window_run;

/* Adds a row's powers about the core's mean. Returns whether it lies near enough for that. */
INLINE int add_row(const moments *core, const double *unit, const block *b, size_t i, int degree,
                   double *sum)
{
    const double weight = b->weight ? b->weight[i] : 1.0;
    double h[WIDTH];
    int near = 1;
    (void)degree;
    for (int f = 0; f < WIDTH; f++) {
        const double gap = (b->feature[f][i] - core->mean[f]) - core->tail[f];
        near &= fabs(gap) <= 1024.0 * core->scale[f];
        h[f] = gap * unit[f];
    }
    sum[0] += weight;
#define STEP(k, value) sum[k] += weight * value;
    EACH_STEP_AT_H
#undef STEP
    return near;
}

INLINE void copy_sums(const double *sum, int degree, double *to)
{
    to[0] = sum[0];
#define STEP(k, ...) to[k] = sum[k];
    EACH_STEP
#undef STEP
}

/* The quick way: running power sums about the core's mean. It fails, and returns 0, if the core
 * is not typical of the windows. */
INLINE int by_sums(block *b, const window_run *run, moments *restrict out)
{
    const int degree = b->degree;
    const moments core = run->core;
    double unit[WIDTH], sum[MOMENTS] = {0};
    int typical = core.fault == SPEC_OK && core.n > 0.0;
    size_t j = run->count - 1;
    lane_sums s;
    for (size_t k = 0; k < 8 * MOMENTS; k++)
        s.sum[k] = 1.0;
    for (int f = 0; f < WIDTH; f++) {
        unit[f] = inverse(core.scale[f]);
        for (size_t lane = 0; lane < 8; lane++) {
            s.centre[f][lane] = core.mean[f];
            s.scale[f][lane] = core.scale[f];
        }
    }
    sum[0] = core.n;
#define STEP(k, ...) sum[k] = core.n * core.moment[k];
    EACH_STEP
#undef STEP
    copy_sums(sum, degree, out[j].moment);
    for (size_t left = run->before; left && typical; left -= b->count) {
        const size_t count = smaller(BLOCK, left);
        load(b, run->table, 0, run->start - run->before + left - count, count, 0);
        typical &= b->fault == SPEC_OK;
        for (size_t i = count; i--;) {
            typical &= add_row(&core, unit, b, i, degree, sum);
            copy_sums(sum, degree, out[--j].moment);
        }
    }
    while (j--) /* windows that reach back to the first row */
        copy_sums(sum, degree, out[j].moment);
    memset(sum, 0, sizeof sum);
    for (j = 0; j < run->count && typical;) {
        load(b, run->table, 0, run->first + j, smaller(BLOCK, run->count - j), 0);
        typical &= b->fault == SPEC_OK;
        for (size_t i = 0; i < b->count; i++, j++) {
            const size_t lane = j % 8;
            if (j) /* the first window's last row is in the core */
                typical &= add_row(&core, unit, b, i, degree, sum);
            s.sum[lane] = out[j].moment[0] + sum[0];
            typical &= s.sum[lane] <= 4.0 * core.n;
#define STEP(k, ...) s.sum[8 * k + lane] = out[j].moment[k] + sum[k];
            EACH_STEP
#undef STEP
            if (lane == 7 || j + 1 == run->count)
                wide_centralise_lanes(&s, core.tail, lane + 1, degree, &out[j - lane]);
        }
    }
    return typical;
}

/* The sure way: a full merge for each row. */
static void by_merging(block *b, const window_run *run, moments *out)
{
    const int degree = b->degree;
    moments row, after;
    out[run->count - 1] = run->core;
    for (size_t back = 1; back < run->count; back++) {
        moments *const m = &out[run->count - 1 - back];
        *m = m[1];
        if (back <= run->before) {
            reduce_block(b, run->table, 0, run->start - back, 1, &row);
            merge(m, &row, degree);
        }
    }
    blank(&after, 0.0, SPEC_OK);
    for (size_t j = 1; j < run->count; j++) {
        reduce_block(b, run->table, 0, run->first + j, 1, &row);
        merge(&after, &row, degree);
        merge(&out[j], &after, degree);
    }
}

static void reduce_windows(block *b, const dataset *t, size_t window, size_t first, size_t count,
                           moments *out)
{
    window_run run;
    run.table = t;
    for (run.first = first; run.first < first + count; run.first += run.count, out += run.count) {
        run.count = smaller(smaller(window - window / 2, run.first + 1), first + count - run.first);
        run.start = run.first + run.count - smaller(window, run.first + run.count);
        run.before = smaller(run.start, run.count - 1);
        reduce(b, t, 0, 1, run.start, run.first + 1 - run.start, &run.core);
        if (!by_sums(b, &run, out))
            by_merging(b, &run, out);
    }
}
