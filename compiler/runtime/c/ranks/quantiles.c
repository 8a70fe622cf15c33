/* The keys that have any weight, in order: each one's cumulative weight, and half that of a row. */
typedef struct {
    double *key, *end, *half;
    size_t count;
} distribution;

/* It lies in the first three spare columns, and leaves the keys and the condition in the rest. */
static distribution distribution_of(solver *s, int j)
{
    const ordering *const o = &s->orderings[QUANTILE[j]];
    const double *const key = s->spare[3], *const condition = s->spare[4];
    distribution d = {s->spare[0], s->spare[1], s->spare[2], 0};
    double total = 0.0, weight = 0.0, times = 0.0;
    evaluate(s, ingredients, QUANTILE[j], 0, s->spare[3]);
    evaluate(s, ingredients, ORDERINGS + RANKINGS + 2 * j, 0, s->spare[4]);
    s->quantiles[j].level = s->values[ORDERINGS + RANKINGS + 2 * j + 1][0];
    for (size_t k = 0; k < s->rows; k++) {
        const size_t i = o->row ? o->row[k] : k;
        weight += weight_of(s, i) * condition[i];
        times += times_of(s, i) * condition[i];
        if (o->ends_tie[k] && weight != 0.0) {
            d.key[d.count] = key[i];
            d.end[d.count] = total += weight;
            d.half[d.count++] = weight / times / 2.0;
            weight = times = 0.0;
        }
    }
    s->quantiles[j].whole = total;
    return d;
}

/* The first key whose cumulative weight reaches this, or else the last. */
static size_t place_of(const distribution *d, double target)
{
    size_t low = 0, high = d->count - 1;
    while (low < high)
        if (d->end[(low + high) / 2] < target)
            low = (low + high) / 2 + 1;
        else
            high = (low + high) / 2;
    return low;
}

/* Its column is each row's influence on the share below it, negated. */
static void find_quantile(solver *s, int j)
{
    const distribution d = distribution_of(s, j);
    quantile *const q = &s->quantiles[j];
    double *const column = s->column[TERMS + j];
    const double *const key = s->spare[3], *const condition = s->spare[4];
    q->value = NAN;
    if (!(q->whole > 0.0 && 0.0 < q->level && q->level < 1.0)) {
        memset(column, 0, s->rows * sizeof(double));
        return;
    }
    /* Sums of whole numbers are exact, and then the rule is NumPy's to the last bit. */
    const double target = q->level * q->whole;
    const double slack = q->whole > floor(q->whole) ? q->whole * 0x1p-40 : 0.0;
    const size_t k = place_of(&d, target - slack);
    const double tied = 1.0 - (d.end[k] - target) / (d.end[k] - (k ? d.end[k - 1] : 0.0));
    const double per = d.count > 1 ? s->whole / q->whole : 0.0;
    q->value = d.key[k] / 2.0 + d.key[k + (d.end[k] <= target + slack && k + 1 < d.count)] / 2.0;
    EACH_ROW {
        const double below = key[i] < d.key[k] ? 1.0 : key[i] > d.key[k] ? 0.0 : tied;
        column[i] = (q->level - below) * condition[i] * per;
    }
}

/* The value between the rows' middles, or past them the last, with the overshoot. */
static double quantile_at(const distribution *d, double level, double *overshoot)
{
    const double whole = d->end[d->count - 1], target = level * whole;
    const size_t k = place_of(d, target);
    const int is_above = target > d->end[k] - d->half[k];
    const double beyond =
        is_above ? target - (d->end[k] - d->half[k]) : (k ? d->end[k - 1] : 0.0) + d->half[k] - target;
    const int is_last = is_above ? k + 1 == d->count : !k;
    *overshoot = is_last && beyond > 0.0 ? beyond / whole : 0.0;
    if (is_last || beyond <= 0.0)
        return d->key[k];
    const size_t other = is_above ? k + 1 : k - 1;
    return d->key[k] + beyond / (d->half[k] + d->half[other]) * (d->key[other] - d->key[k]);
}

/* Woodruff's: the quantiles at the limits of the share below it. Ties hide a part of that share's
 * variance, so it is the design's effect that is taken. */
static void find_limits(solver *s, int j)
{
    quantile *const q = &s->quantiles[j];
    const double variance = s->variance[(TERMS + j) * (SIZE + 1)], p = q->level;
    const double *const column = s->column[TERMS + j], share = q->whole / s->whole;
    double spread = 0.0, effect = 0.0, squares = 0.0, value[2], at[2];
    q->size = sqrt(fmax(variance, 0.0));
    EACH_ROW spread += column[i] * column[i] / weight_of(s, i) * s->whole;
    if (!(spread > 0.0)) {
        EACH_ROW s->spare[0][i] = weight_of(s, i) / s->whole;
        unit_totals(s, &s->ways[0], s->spare[0], s->spare[1]);
        effect = sum_of_rows(s, s->spare[0], s->spare[1]);
    }
    const distribution d = distribution_of(s, j);
    const double binomial = p * (1.0 - p) / share;
    const double kept = s->design || !(spread > 0.0) ? 1.0 : 1.0 - 1.0 / s->units;
    const double error = sqrt(fmax(binomial * (spread > 0.0 ? variance / spread : effect) * kept, 0));
    if (s->n >= 0x1p44) /* such counts stand for weights */
        EACH_ROW squares += s->spare[4][i] * weight_of(s, i) * weight_of(s, i);
    const double width = squares > 0.0 ? sqrt(binomial / share * squares) / s->whole : error;
    const double skew = (1.0 - 2.0 * p) * width * width / (6.0 * p * (1.0 - p));
    for (int side = 0; side < 2; side++)
        for (int k = 0; k < NODES; k++) {
            const double t = s->design ? student_quantile(NODE[k], s->freedom) : NODE[k];
            const double way_out = 2 * side - 1, moved = p + way_out * t * width + skew * (t * t - 1.0);
            double overshoot;
            const double limit = quantile_at(&d, moved, &overshoot);
            const int is_open = overshoot > 0.0 && way_out * (moved - 0.5) > 0.0;
            const double step = is_open ? INFINITY : way_out * (limit - q->value);
            q->steps[side][k] = fmax(step, k ? q->steps[side][k - 1] : 0.0);
            if (k == 3) /* the width of a 95% interval gives the density */
                value[side] = limit, at[side] = moved - copysign(overshoot, moved - 0.5);
        }
    if (at[1] > at[0] && q->size > 0.0)
        q->per = (value[1] - value[0]) / (at[1] - at[0]) * error / (q->size * sqrt(kept));
}
