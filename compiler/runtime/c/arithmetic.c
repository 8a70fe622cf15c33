INLINE size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* The largest not above `size`, or the least normal one; 0 for 0, and infinite for a NaN. */
INLINE double power_of_two(double size)
{
    uint64_t bits;
    double power;
    memcpy(&bits, &size, sizeof bits);
    bits &= UINT64_C(0x7ff0000000000000);
    memcpy(&power, &bits, sizeof power);
    return size == 0.0 ? 0.0 : power > DBL_MIN ? power : DBL_MIN;
}

/* For finite x >= 1. Unlike pow, it vectorises. A third of the bits gives a guess within 4%, and
 * each of two turns takes its error to the fourth power. */
static double inverse_cbrt(double x)
{
    uint64_t bits;
    double y;
    memcpy(&bits, &x, sizeof bits);
    bits = (bits >> 2) + (bits >> 4);
    bits += bits >> 4;
    bits += bits >> 8;
    bits = UINT64_C(0x553ef0ff289dd796) - (bits + (bits >> 16));
    memcpy(&y, &bits, sizeof y);
    double miss = 1.0 - x * y * (y * y);
    y += y * miss * (1.0 / 3.0 + miss * (2.0 / 9.0 + miss * (14.0 / 81.0)));
    miss = 1.0 - x * y * (y * y);
    return y + y * miss * (1.0 / 3.0 + miss * (2.0 / 9.0 + miss * (14.0 / 81.0)));
}

/* Unlike expm1, it vectorises. With x = k log(2) + r, it is 2^k expm1(r) + 2^k - 1, and Taylor's
 * series gives expm1(r). */
static double expm1_below_0(double x)
{
    const double bounded = x < -40.0 ? -40.0 : x;
    const double rounder = 6755399441055744.0 + 1023.0; /* 1.5 * 2^52, and an exponent's bias */
    double power = bounded * 1.4426950408889634 + rounder; /* its last bits are 2^k's exponent */
    const double k = power - rounder;
    const double r = (bounded - k * 0.6931471803691238) - k * 1.9082149292705877e-10;
    const double r2 = r * r, r4 = r2 * r2;
#define TERMS(j, factorial) (1.0 / factorial + r * (1.0 / (factorial * (j + 1))))
    const double rest = TERMS(2, 2.0) + r2 * TERMS(4, 24.0)
        + r4 * (TERMS(6, 720.0) + r2 * TERMS(8, 40320.0)
                + r4 * (TERMS(10, 3628800.0) + r2 * TERMS(12, 479001600.0)));
#undef TERMS
    uint64_t bits;
    memcpy(&bits, &power, sizeof bits);
    bits <<= 52;
    memcpy(&power, &bits, sizeof power);
    return power * (r + r2 * rest) + (power - 1.0);
}

static double normal_cdf(double z);

/* Halley's iteration, from Hastings's approximation (Abramowitz and Stegun, 26.2.22). */
static double normal_quantile(double probability)
{
    const double tail = probability < 0.5 ? probability : 1.0 - probability;
    const double t = sqrt(-2.0 * log(tail));
    double z = (2.30753 + 0.27061 * t) / (1.0 + (0.99229 + 0.04481 * t) * t) - t;
    for (int step = 0; step < 3; step++) {
        const double newton = (normal_cdf(z) - tail) / exp(-0.5 * z * z) * 2.5066282746310002;
        z -= newton / (1.0 + 0.5 * z * newton);
    }
    return probability < 0.5 ? z : -z;
}
