enum { LINES = 16 }; /* directions at a time */

/* A value, and its Taylor coefficients of degree 1 to 4 along each of several directions. */
typedef struct line line;
typedef const struct coefficients {
    double c[4][LINES], value;
    line *along;
} *series_t;

/* The directions, and room for every series that the functional makes of them. */
struct line {
    double direction[COORDINATES][LINES];
    struct coefficients made[SERIES_MADE], *next;
    series_t second; /* of a pair */
};

#define EACH_LINE for (size_t i = 0; i < LINES; i++)

INLINE struct coefficients *new_series(line *along, double value)
{
    along->next->value = value;
    along->next->along = along;
    return along->next++;
}

INLINE void ratio_lines(const double *restrict total, const double *restrict weight,
                        double (*restrict c)[LINES])
{
    EACH_LINE {
        c[0][i] = total[i];
        c[1][i] = -weight[i] * c[0][i];
        c[2][i] = -weight[i] * c[1][i];
        c[3][i] = -weight[i] * c[2][i];
    }
}

WIDENED(wide_ratio_lines, ratio_lines, (const double *t, const double *w, double (*c)[LINES]),
        (t, w, c))

/* A mean, as its total moves by coordinate k and its total weight by another. */
static series_t series_input(line *along, int k, int weight, double value)
{
    struct coefficients *const out = new_series(along, value);
    wide_ratio_lines(along->direction[k], along->direction[weight], out->c);
    return out;
}

INLINE double series_value(series_t a)
{
    return a->value;
}

INLINE series_t series_pair(series_t a, series_t b)
{
    a->along->second = b;
    return a;
}

static series_t series_affine(series_t a, double weight, double offset)
{
    struct coefficients *restrict const out = new_series(a->along, weight * a->value + offset);
    for (size_t k = 0; k < 4; k++)
        EACH_LINE out->c[k][i] = weight * a->c[k][i];
    return out;
}

static series_t series_add(series_t a, double weight, series_t b)
{
    struct coefficients *restrict const out = new_series(a->along, a->value + weight * b->value);
    for (size_t k = 0; k < 4; k++)
        EACH_LINE out->c[k][i] = a->c[k][i] + weight * b->c[k][i];
    return out;
}

INLINE void product_lines(series_t total, double weight, series_t a, series_t b,
                          double (*restrict c)[LINES])
{
    const double a0 = a->value, b0 = b->value;
    EACH_LINE {
        const double a1 = a->c[0][i], a2 = a->c[1][i], a3 = a->c[2][i], a4 = a->c[3][i];
        const double b1 = b->c[0][i], b2 = b->c[1][i], b3 = b->c[2][i], b4 = b->c[3][i];
        c[0][i] = total->c[0][i] + weight * (a0 * b1 + a1 * b0);
        c[1][i] = total->c[1][i] + weight * (a0 * b2 + a1 * b1 + a2 * b0);
        c[2][i] = total->c[2][i] + weight * (a0 * b3 + a1 * b2 + a2 * b1 + a3 * b0);
        c[3][i] = total->c[3][i] + weight * (a0 * b4 + a1 * b3 + a2 * b2 + a3 * b1 + a4 * b0);
    }
}

WIDENED(wide_product_lines, product_lines,
        (series_t total, double weight, series_t a, series_t b, double (*c)[LINES]),
        (total, weight, a, b, c))

static series_t series_add_product(series_t total, double weight, series_t a, series_t b)
{
    const double value = total->value + weight * (a->value * b->value);
    struct coefficients *const out = new_series(a->along, value);
    wide_product_lines(total, weight, a, b, out->c);
    return out;
}

static series_t series_product(series_t a, series_t b)
{
    static const struct coefficients zero = {.value = 0.0};
    return series_add_product(&zero, 1.0, a, b);
}

INLINE void compose_lines(series_t a, double unit, const double *f, double (*restrict c)[LINES])
{
#define IN_UNITS(k) (a->c[k][i] == 0.0 ? 0.0 : a->c[k][i] * unit)
    EACH_LINE {
        const double d1 = IN_UNITS(0), d2 = IN_UNITS(1), d3 = IN_UNITS(2), d4 = IN_UNITS(3);
        const double square = d1 * d1;
        c[0][i] = f[0] * d1;
        c[1][i] = f[0] * d2 + f[1] * square;
        c[2][i] = f[0] * d3 + d1 * (2.0 * f[1] * d2 + f[2] * square);
        c[3][i] = f[0] * d4 + f[1] * (d2 * d2 + 2.0 * d1 * d3)
                  + square * (3.0 * f[2] * d2 + f[3] * square);
    }
#undef IN_UNITS
}

WIDENED(wide_compose_lines, compose_lines,
        (series_t a, double unit, const double *f, double (*c)[LINES]), (a, unit, f, c))

/* f(a), given the coefficients of f in the change of a times `unit`, which may be infinite. */
static series_t series_compose(series_t a, double unit, double f0, double f1, double f2, double f3,
                             double f4)
{
    const double f[] = {f1, f2, f3, f4};
    struct coefficients *const out = new_series(a->along, f0);
    wide_compose_lines(a, unit, f, out->c);
    return out;
}
