#ifdef __linux__
int madvise(void *, size_t, int); /* which <sys/mman.h> hides from strict C */
#endif

/* A key's bits, which are in its order as an integer, and its row. */
typedef struct {
    uint64_t key;
    size_t row;
} item;

enum { DIGITS = 1024, AHEAD = 32 }; /* the second is how many rows early a read is announced */

/* Deals the items by their first bits that differ, and gives where each digit's end. It tells
 * how many digits there are, or 0 if the items are in order. */
static size_t deal(item *items, item *spare, size_t count, size_t *ends)
{
    uint64_t least = UINT64_MAX, most = 0;
    size_t digits = 8;
    int shift = 0;
    for (size_t i = 0; count <= 24 && i < count; i++) {
        const item held = items[i];
        size_t k = i;
        for (; k && items[k - 1].key > held.key; k--)
            items[k] = items[k - 1];
        items[k] = held;
    }
    for (size_t i = 0; count > 24 && i < count; i++) {
        least = items[i].key < least ? items[i].key : least;
        most = items[i].key > most ? items[i].key : most;
    }
    if (least >= most)
        return 0;
    while (digits < DIGITS && digits < count)
        digits *= 2;
    while ((most - least) >> shift >= digits)
        shift++;
    memset(ends, 0, digits * sizeof *ends);
    for (size_t i = 0; i < count; i++)
        ends[(items[i].key - least) >> shift]++;
    for (size_t d = 0, first = 0; d < digits; d++)
        first += ends[d], ends[d] = first - ends[d];
    for (size_t i = 0; i < count; i++)
        spare[ends[(items[i].key - least) >> shift]++] = items[i];
    memcpy(items, spare, count * sizeof *items);
    return digits;
}

/* It is stable. Each level takes five bits or more off the keys, which bounds the stack. */
static void sort(item *items, item *spare, size_t count)
{
    size_t ends[DIGITS];
    const size_t digits = deal(items, spare, count, ends);
    for (size_t d = 0, first = 0; d < digits; first = ends[d++])
        if (ends[d] - first > 1)
            sort(items + first, spare + first, ends[d] - first);
}

typedef struct {
    item *items, *spare;
    size_t digits, ends[DIGITS];
} job;

void spec_work(void *given, size_t piece)
{
    const job *const j = given;
    for (size_t d = piece; d < j->digits; d += PIECES) {
        const size_t first = d ? j->ends[d - 1] : 0;
        sort(j->items + first, j->spare + first, j->ends[d] - first);
    }
}

/* Sorts the rows by these keys. The items lie in the first two spare columns. */
static spec_status sort_rows(solver *s, const double *keys, ordering *o)
{
    job j = {(item *)(void *)s->spare[0], (item *)(void *)s->spare[2], 0, {0}};
    EACH_ROW {
        const double key = keys[i] + 0.0; /* -0 ties with 0 */
        uint64_t bits;
        memcpy(&bits, &key, sizeof bits);
        j.items[i] = (item){bits >> 63 ? ~bits : bits | (uint64_t)1 << 63, i};
    }
    j.digits = deal(j.items, j.spare, s->rows, j.ends);
    if (s->spread && j.digits && s->spread(&j, PIECES))
        return SPEC_INTERRUPTED;
    for (size_t piece = 0; !s->spread && piece < PIECES; piece++)
        spec_work(&j, piece);
    EACH_ROW {
        o->row[i] = j.items[i].row;
        o->ends_tie[i] = i + 1 == rows || j.items[i].key != j.items[i + 1].key;
    }
    return SPEC_OK;
}

/* With small pages, a fresh table's page faults would take as long as all the work on it. */
static void ask_for_large_pages(char *room, size_t bytes)
{
#ifdef __linux__
    const size_t page = (size_t)1 << 21, skipped = page - (uintptr_t)room % page;
    if (bytes > 4 * page)
        madvise(room + skipped, (bytes - skipped) / page * page, 14 /* MADV_HUGEPAGE */);
#endif
    (void)room, (void)bytes;
}

/* Takes so many columns of the room; or, before there is any, only counts them. */
static void *taken(solver *s, size_t *used, int columns)
{
    const size_t at = *used;
    *used += (size_t)columns * s->rows * sizeof(double);
    return s->room && columns ? s->room + at : NULL;
}

static size_t lay_out_columns(solver *s)
{
    const int has_weights = s->table->weights.data || (s->design && s->design->weight);
    size_t used = 0;
    for (int c = 0; c < SPARE; c++)
        s->spare[c] = taken(s, &used, 1);
    for (int c = 1; c < 1 + DATA + RANKINGS; c++)
        s->row[c] = taken(s, &used, 1);
    s->row[0] = s->spare[0]; /* which no routine reads */
    for (int k = 0; k < SIZE; k++)
        s->column[k] = taken(s, &used, 1);
    s->weight = taken(s, &used, has_weights);
    s->times = s->table->weights.data ? s->weight : NULL;
    s->unit = taken(s, &used, s->has_clusters);
    s->layer = taken(s, &used, s->strata > 1);
    s->running = taken(s, &used, s->has_clusters || s->strata > 1);
    for (int o = 0; o < ORDERINGS; o++) {
        s->orderings[o].row = taken(s, &used, 1);
        s->orderings[o].ends_tie = taken(s, &used, 1);
    }
    return used;
}

static size_t row_at(const solver *s, size_t position)
{
    return s->order ? s->order[position] : position;
}

/* Reads the rows as they are arranged. */
static void load(solver *s)
{
    for (int c = 0; c < DATA; c++) {
        const spec_column *const column = &s->table->variable[c];
        EACH_ROW {
            const char *const at =
                (const char *)column->data + (ptrdiff_t)row_at(s, i) * column->row_stride;
            if (s->order && i + AHEAD < rows)
                PREFETCH(column->data, (ptrdiff_t)s->order[i + AHEAD] * column->row_stride, 0);
            if (column->type == SPEC_FLOAT64)
                memcpy(&s->row[1 + c][i], at, sizeof(double));
            else if (column->type == SPEC_UINT8)
                s->row[1 + c][i] = *(const uint8_t *)at;
            else
                s->row[1 + c][i] = value_at(column, row_at(s, i));
        }
    }
}

/* Takes a column from the order of arrangement to that of the first key. */
static void permute(solver *s, double **column)
{
    double *const from = *column, *const to = s->spare[4];
    EACH_ROW {
        PREFETCH(from + s->position[i + AHEAD < rows ? i + AHEAD : i], 0, 0);
        to[i] = from[s->position[i]];
    }
    *column = to, s->spare[4] = from;
}

static int is_finite_column(const solver *s, const double *values)
{
    double zero = 0.0;
    EACH_ROW zero += values[i] - values[i];
    return zero == 0.0;
}

/* How many of the arranged rows, from this one on, are in its unit. */
static size_t run_from(const solver *s, const int64_t *unit, size_t first)
{
    const int64_t wanted = unit[row_at(s, first)];
    size_t length = 1, step = 1;
    while (step)
        if (first + length + step <= s->rows && unit[row_at(s, first + length + step - 1)] == wanted)
            length += step, step *= 2;
        else
            step /= 2;
    return length;
}

/* Numbers the clusters and the strata as they are arranged, and gives each row its own. */
static void find_ways(solver *s)
{
    size_t *const codes = (size_t *)(void *)s->spare[0], units = 0;
    if (s->unit) {
        const int64_t *const unit = s->design->unit;
        size_t *const sizes = s->unit, at = 0;
        for (size_t i = 0; i < s->rows; i += sizes[units++])
            sizes[units] = run_from(s, unit, i);
        for (size_t u = 0; u < units; u++)
            for (size_t k = 0; k < sizes[u]; k++)
                codes[at++] = u;
        EACH_ROW s->unit[i] = codes[s->position[i]];
    }
    for (size_t h = 0; s->layer && h < s->strata; h++)
        for (size_t i = s->stratum[h].first; i < s->stratum[h].last; i++)
            codes[i] = h;
    if (s->layer)
        EACH_ROW s->layer[i] = codes[s->position[i]];
    s->ways[0] = (way){s->unit, s->unit ? units : s->rows, 0};
    s->ways[1] = (way){s->layer, s->strata, 1};
}

/* Sorts the rows by each key, and holds them in the order of the first. */
static spec_status order_rows(solver *s)
{
    spec_status status = SPEC_OK;
    if (s->rows > SIZE_MAX / 8 / (16 + DATA + RANKINGS + SIZE + 2 * ORDERINGS))
        return SPEC_NO_MEMORY;
    if (!(s->room = malloc(lay_out_columns(s))))
        return SPEC_NO_MEMORY;
    ask_for_large_pages(s->room, lay_out_columns(s));
    load(s);
    for (int c = 1; c <= DATA; c++)
        if (!is_finite_column(s, s->row[c]))
            EACH_ROW status = isnan(s->row[c][i]) ? SPEC_MISSING : status ? status : SPEC_INFINITE;
    for (int o = 0; o < ORDERINGS && !status; o++) {
        evaluate(s, ingredients, o, 0, s->spare[4]);
        status = is_finite_column(s, s->spare[4]) ? SPEC_OK : SPEC_BAD_FEATURE;
        status = status ? status : sort_rows(s, s->spare[4], &s->orderings[o]);
        if (!status && !o) {
            s->position = s->orderings[0].row;
            s->orderings[0].row = NULL;
            for (int c = 1; c <= DATA; c++)
                permute(s, &s->row[c]);
        }
    }
    if (status)
        return status;
    if (s->weight)
        EACH_ROW s->weight[i] =
            weight_at(s, row_at(s, s->position[i])) / (s->design && !s->has_counts ? s->largest : 1.0);
    s->whole = s->weight ? sum_of_rows(s, s->weight, NULL) : (double)s->rows;
    find_ways(s);
    return SPEC_OK;
}
