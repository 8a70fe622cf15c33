/* What each pass adds up. */
typedef struct {
    vector score, squares;
    double jacobian[AREA], objective;
} equation_sums;

typedef struct {
    vector total, pull;
    double variance[AREA], step[OUTPUTS], jackknife[OUTPUTS], probed[OUTPUTS];
} unit_sums;

typedef struct {
    vector curvature;
    double squares[OUTPUTS], around[OUTPUTS], gross[OUTPUTS], net[OUTPUTS];
} second_sums;

typedef struct {
    double s[AREA], h_a[AREA], k_a[AREA], p_a[AREA], q_a[AREA], s_ee[AREA], s_et[AREA];
    vector e_b, t_b;
    double b_1p3, b_1p4, b_1_11, by_unit, seen;
} bracket_sums;

/* The room of one thread. */
typedef struct {
    strip column[COLUMNS + PREDICTORS], feature[FEATURES], weight, times, counted;
    strip value[VALUES], second[VALUES], factor, scaled, spare;
    strip influence[SIZE], pull[SIZE], step[SIZE], probed[SIZE], unit_times; /* of some units */
    strip solved[TERMS][SIZE], system[TERMS][TERMS + 2];
    strip part[PREDICTORS], spread[INSTRUMENTED > 0 ? PREDICTORS * PREDICTORS : 1];
    vector score;
    double slopes[AREA], curvatures[AREA], own[AREA], whole[SIZE][SIZE + 2]; /* of one unit */
    union {
        equation_sums equations;
        unit_sums units;
        second_sums second;
        bracket_sums brackets;
    } sum;
    size_t count, place[BLOCK]; /* the rows of the block */
    int has_ended; /* the unit whose rows were the last to be taken */
    const double *row[COLUMNS + PREDICTORS];
} worker;

enum { LINE = 64 }; /* bytes of the cache. Each worker's strips begin at one */

typedef struct {
    const spec_table *table;
    const spec_design *design; /* null for plain rows */
    const double *p;
    spec_spread *spread;
    spec_status fault; /* that ends the work */
    size_t *order; /* of the rows that count; null if that is all of them, as they are */
    size_t rows, strata;
    stratum *stratum;
    int has_clusters;
    double largest, n, units, freedom, heaviest; /* the first is that of the weights */
    char *room; /* of the workers */
    /* The unknowns are held so that `basis` times them gives those that are declared. */
    double centre[COLUMNS], basis[AREA], jacobian[AREA], inverted[AREA];
    const unsigned char *active;
    unsigned char is_exact[TERMS];
    vector root, at, errors, probe, drift;
    double of_outputs[OUTPUT_VALUES][1], gradients[OUTPUTS * SIZE], variance[AREA];
    double left[OUTPUTS * SIZE], right[OUTPUTS * SIZE]; /* each gradient times N, and times V */
    double *influence;
    vector c, lam, t_a; /* of the output whose brackets are sought */
    double s[AREA], scratch[2 * AREA], spare[AREA];
    equation_sums here, trial;
    unit_sums of_units;
    second_sums second;
    bracket_sums brackets;
} solver;

static worker *worker_of(const solver *s, size_t piece)
{
    char *const at = s->room + piece * (sizeof(worker) + LINE);
    return (worker *)(void *)(at + (LINE - (uintptr_t)at % LINE));
}

static size_t row_at(const solver *s, size_t position)
{
    return s->order ? s->order[position] : position;
}

static int ends_unit(const solver *s, size_t position)
{
    return !s->has_clusters || position + 1 == s->rows
        || s->design->unit[row_at(s, position)] != s->design->unit[row_at(s, position + 1)];
}

typedef void pass(const solver *s, worker *w, size_t first, size_t last);

typedef struct {
    const solver *s;
    pass *work;
    size_t cut[PIECES + 1];
} job;

void spec_work(void *given, size_t piece)
{
    const job *const j = given;
    j->work(j->s, worker_of(j->s, piece), j->cut[piece], j->cut[piece + 1]);
}

/* The data's shape alone decides, so the bits do not depend on the threads. */
static size_t pieces_for(size_t rows)
{
    return smaller(PIECES, 1 + rows / (8192 + 65536 / SIZE));
}

/* Runs a pass over some whole units, and adds up the pieces' sums, which take so many bytes. */
OUT_OF_LINE void run(solver *s, pass *work, size_t first, size_t last, void *sums, size_t bytes)
{
    const size_t pieces = pieces_for(last - first);
    job j = {s, work, {first}};
    for (size_t k = 1; k <= pieces; k++) {
        j.cut[k] = k == pieces ? last : first + (last - first) / pieces * k;
        while (j.cut[k] < last && !ends_unit(s, j.cut[k] - 1))
            j.cut[k]++;
        memset(&worker_of(s, k - 1)->sum, 0, bytes);
    }
    if (s->spread && pieces > 1 && !s->fault)
        s->fault = s->spread(&j, pieces) ? SPEC_INTERRUPTED : SPEC_OK;
    else
        for (size_t k = 0; k < pieces && !s->fault; k++)
            spec_work(&j, k);
    memset(sums, 0, bytes);
    for (size_t k = 0; k < pieces; k++)
        add_scaled(1.0, (const double *)&worker_of(s, k)->sum, sums, (int)(bytes / sizeof(double)));
}
