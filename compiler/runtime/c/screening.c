/* Under the exponent of 2^52, the bits of a whole number make a double that is larger by 2^52. */
#define READ_COUNTS(type) \
    for (size_t i = 0; i < count; i++) { \
        type value; \
        memcpy(&value, from + i * sizeof value, sizeof value); \
        const uint64_t weight = (uint64_t)value, bits = weight | UINT64_C(0x4330000000000000); \
        double biased; \
        memcpy(&biased, &bits, sizeof biased); \
        to[i] = biased - 4503599627370496.0; \
        total += weight, any |= weight, any_less_one |= weight - 1; \
    }

/* Converts, checks and adds up the usual kinds of whole weights in one pass. */
INLINE void read_counts(block *b, const spec_column *c)
{
    const char *const from = b->source[1];
    const size_t count = b->count;
    double *restrict const to = b->weights;
    uint64_t total = 0, any = 0, any_less_one = 0;
    if ((c->type == SPEC_INT64 || c->type == SPEC_UINT64) && c->row_stride == 8)
        READ_COUNTS(uint64_t)
    else if (c->type == SPEC_INT32 && c->row_stride == 4)
        READ_COUNTS(int32_t)
    else if (c->type == SPEC_UINT8 && c->row_stride == 1)
        READ_COUNTS(uint8_t)
    else
        return;
    if (any >> 40) /* one is negative, or their total may not fit a double */
        return;
    b->weight = b->weights;
    b->n = (double)total;
    b->counts = any_less_one >> 63 ? SOME_ZERO : ALL_POSITIVE;
}

WIDENED(wide_read_counts, read_counts, (block *b, const spec_column *c), (b, c))

#ifdef EXTENSIONS
typedef double four_rows __attribute__((vector_size(32), aligned(8), may_alias));
typedef int64_t four_flags __attribute__((vector_size(32)));
#define ROWS_AT(x) (*(const four_rows *)(x))
#define FOUR(x) ((four_rows){x, x, x, x})
#define ALL(flags) (flags[0] & flags[1] & flags[2] & flags[3])

/* The usual work of `screen`, without branches: the weights are counts, and no value is infinite.
 * Where that is not so it leaves `done` alone, and `screen` can go on from whatever it has changed. */
INLINE void screen_fours(block *b, const dataset *t, int *done)
{
    const size_t count = b->count;
    const double *weight = b->weight;
    const four_rows zero = FOUR(0.0), whole = FOUR(4503599627370496.0); /* adding 2^52 rounds */
    four_flags usual = {-1, -1, -1, -1};
    four_rows n = zero;
    size_t kept = 0;
    for (size_t i = 0; weight && b->counts == UNCHECKED && i < count; i += 4) {
        const four_rows w = ROWS_AT(weight + i);
        usual &= (w >= zero) & (w < whole) & ((w + whole) - whole == w);
        n += w;
    }
    if (!ALL(usual))
        return;
    for (int v = 0; t->omit_nan && v < VARIABLE_COUNT[t->sample]; v++) {
        const double *const from = b->column[v];
        n = zero;
        for (size_t i = 0; i < count; i += 4) {
            const four_rows x = ROWS_AT(from + i), w = weight ? ROWS_AT(weight + i) : FOUR(1.0);
            const four_rows left = (four_rows)((four_flags)w & ((x < zero) | (x >= zero)));
            *(four_rows *)(b->weights + i) = left;
            n += left;
        }
        weight = b->weights;
    }
    if (b->counts == UNCHECKED || t->omit_nan)
        b->n = (n[0] + n[1]) + (n[2] + n[3]);
    if (b->n == 0.0 || (!b->weight && b->n == (double)count))
        return;
    b->weight = weight;
    while (weight[kept] == 0.0)
        kept++;
    for (int c = 0; c < COLUMN_COUNT[t->sample]; c++) {
        const double *const from = b->column[c];
        const four_flags filler = (four_flags)FOUR(from[kept]);
        for (size_t i = 0; i < count; i += 4) {
            const four_flags counts = ROWS_AT(weight + i) > zero;
            const four_flags own = (four_flags)ROWS_AT(from + i);
            const four_rows x = (four_rows)((own & counts) | (filler & ~counts));
            usual &= x * zero == zero;
            *(four_rows *)(b->columns[c] + i) = x;
        }
        b->column[c] = b->columns[c];
    }
    *done = ALL(usual) != 0;
}

WIDENED(wide_screen_fours, screen_fours, (block *b, const dataset *t, int *done), (b, t, done))
#endif
