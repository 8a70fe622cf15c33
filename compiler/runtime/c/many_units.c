/* With very many units, most are spared their series. The influence comes from the gradient, and R
 * and [1,11] from sums of products. That leaves [111], which by then is tiny: it is summed over
 * the far units, and over an even sample of the others. */
enum { MANY_UNITS = 1 << 17, SAMPLED = 31 };

static void begin_many_units(contraction *work, size_t units)
{
    work->are_many = units >= MANY_UNITS;
    work->skipped = 0;
    memset(work->seen, 0, sizeof work->seen);
    if (work->are_many)
        memset(work->tilted, 0, sizeof work->tilted);
}

#ifdef EXTENSIONS
typedef double pack __attribute__((vector_size(32), aligned(8), may_alias));
#else
typedef double pack;
#endif

INLINE double sum_of_pack(const pack *values)
{
    const double *const lane = (const double *)values;
    return sizeof *values > sizeof *lane ? (lane[0] + lane[2]) + (lane[1] + lane[3]) : *lane;
}

/* Those of coordinate j with the four from k, as they are and weighted by the influence. */
INLINE void add_products(contraction *work, int j, int k, int end, const pack *influence, size_t packs)
{
    const pack *const x = (pack *)work->vector[j], *const a = (pack *)work->vector[k];
    const pack *const b = (pack *)work->vector[k + 1 < end ? k + 1 : k];
    const pack *const c = (pack *)work->vector[k + 2 < end ? k + 2 : k];
    const pack *const d = (pack *)work->vector[k + 3 < end ? k + 3 : k];
    pack xa = {0}, xb = {0}, xc = {0}, xd = {0}, ya = {0}, yb = {0}, yc = {0}, yd = {0};
    for (size_t i = 0; i < packs; i++) {
        const pack y = x[i] * influence[i];
        xa += x[i] * a[i], xb += x[i] * b[i], xc += x[i] * c[i], xd += x[i] * d[i];
        ya += y * a[i], yb += y * b[i], yc += y * c[i], yd += y * d[i];
    }
    const pack sums[] = {xa, xb, xc, xd, ya, yb, yc, yd};
    for (int i = j > k ? j - k : 0; i < 4 && k + i < end; i++) {
        work->factor[j][k + i] += sum_of_pack(&sums[i]);
        work->tilted[j][k + i] += sum_of_pack(&sums[4 + i]);
    }
}

OUT_OF_LINE void add_third_derivatives(contraction *work, int s, size_t first, double stands_for)
{
    memset(work->along.direction, 0, sizeof work->along.direction);
    for (int k = START_OF[s]; k < START_OF[s + 1]; k++)
        memcpy(work->along.direction[k], &work->vector[k][first], LINES * sizeof(double));
    const series_t g = expand(work);
    EACH_LINE {
        const jet_t jet = jet_at(work, g, i);
        work->sums.b_111[s] += stands_for * work->times[first + i] * terms_of_unit(&jet).b_111;
    }
}

INLINE void take_many_units(contraction *work, int s, size_t count)
{
    const int start = START_OF[s], end = START_OF[s + 1];
    double influence[UNITS], by_influence[UNITS], by_square[UNITS], per[COORDINATES];
    int has_counts = 0;
    for (int k = start; k < end; k++) /* the mean square so far is the measure of what is far */
        per[k] = (work->seen[s] + 1.0) / (work->factor[k][k] + 0x1p-900);
    for (size_t first = 0; first < count; first += LINES) {
        double linear[LINES] = {0}, length[LINES] = {0};
        int is_far = 0;
        for (int k = start; k < end; k++)
            EACH_LINE {
                linear[i] += work->gradient[k] * work->vector[k][first + i];
                length[i] += per[k] * work->vector[k][first + i] * work->vector[k][first + i];
            }
        EACH_LINE {
            const double times = work->times[first + i];
            influence[first + i] = linear[i];
            by_influence[first + i] = times * linear[i];
            by_square[first + i] = times * linear[i] * linear[i];
            is_far |= times * length[i] > 64 + 6 * (end - start);
            has_counts |= times * (times - 1.0) != 0.0;
        }
        if (is_far || work->skipped++ % SAMPLED == SAMPLED / 2)
            add_third_derivatives(work, s, first, is_far ? 1.0 : SAMPLED);
    }
    for (int k = start; k < end; k++) {
        work->factor[TILT][k] += dot(by_influence, work->vector[k], count);
        work->factor[BY_SQUARE][k] += dot(by_square, work->vector[k], count);
    }
    work->sums.b_1p2[s] += dot(by_influence, influence, count);
    work->sums.b_1p3[s] += dot(by_square, influence, count);
    for (size_t i = 0; i < count; i++)
        by_square[i] *= influence[i];
    work->sums.b_1p4[s] += dot(by_square, influence, count);
    for (size_t i = 0; has_counts && i < count; i++)
        for (int k = start; k < end; k++)
            work->vector[k][i] *= sqrt(work->times[i]);
    for (int k = start; k < end; k += 4)
        for (int j = start; j < k + 4 && j < end; j++)
            add_products(work, j, k, end, (pack *)influence, count * sizeof(double) / sizeof(pack));
    work->seen[s] += (double)count;
}

WIDENED(wide_take_many_units, take_many_units, (contraction *work, int s, size_t count),
        (work, s, count))

/* Returns the second derivative between axis j and row j of the weighted products. */
static double curvature_along(contraction *work, int j, int end)
{
    double size = DBL_MIN;
    memset(work->along.direction, 0, sizeof work->along.direction);
    for (int k = j; k < end; k++)
        size = fmax(size, fabs(work->tilted[j][k]));
    for (int k = j; k < end; k++)
        for (int i = 0; i < 2; i++)
            work->along.direction[k][i] =
                (k == j) + (1 - 2 * i) * (1 + (k > j)) * (work->tilted[j][k] / size);
    const series_t g = expand(work);
    return (jet_at(work, g, 0).c2 - jet_at(work, g, 1).c2) / 2.0 * size;
}

/* It gives 0 if the coordinates are so nearly collinear that their products have lost digits. */
static int end_many_units(contraction *work)
{
    int is_sound = 1;
    work->are_many = 0;
    for (int s = 0; s < SAMPLES; s++) {
        const int start = START_OF[s], end = START_OF[s + 1];
        for (int j = start; j < end; j++) {
            work->sums.b_1_11[s] += work->factor[j][j] > 0.0 ? curvature_along(work, j, end) : 0.0;
            work->tilted[j][j] = work->factor[j][j];
        }
        factorise(work, start, end);
        for (int j = start; j < end; j++) {
            const double pivot = work->factor[j][j] * work->factor[j][j];
            is_sound &= pivot == 0.0 || pivot > 0x1p-20 * work->tilted[j][j];
        }
    }
    return is_sound;
}

/* A unit with high leverage need not be far in any coordinate, but it shows in [12^2]. */
static int is_nearly_linear(const brackets *sums)
{
    double variance = 0.0, curvature = 0.0;
    for (int s = 0; s < SAMPLES; s++) {
        variance += sums->b_1p2[s];
        for (int t = 0; t < SAMPLES; t++)
            curvature += sums->b_12p2[s][t];
    }
    return curvature < 0x1p-8 * variance;
}
