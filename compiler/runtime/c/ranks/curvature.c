/* What the ranks add to the sum, over units, of each mean's second derivative. A unit moves a rank
 * by its own rows before that one, less its share of all that are. */

static const ordering *ordering_of(const solver *s, int rank)
{
    return &s->orderings[RANKING[rank][0]];
}

static double tied_of(int rank)
{
    return RANKING[rank][1] / 2.0;
}

/* Each row's unit's share of the weight, times its factor. It gives the sum of their squares. */
static double find_unit_shares(solver *s, const way *by, double *shares, double *masses)
{
    EACH_ROW masses[i] = weight_of(s, i) / s->whole;
    unit_totals(s, by, masses, shares);
    apply_factors(s, by, shares);
    return sum_of_rows(s, shares, masses);
}

/* What the shares take off the product of this rank's change with another's. */
static void find_centring(solver *s, int rank, const double *shares, double squares, double *out)
{
    evaluate(s, ingredients, ORDERINGS + rank, 1, out);
    EACH_ROW out[i] *= shares[i];
    cumulate(s, ordering_of(s, rank), NULL, out, tied_of(rank), out);
    EACH_ROW out[i] -= s->row[1 + DATA + rank][i] * (squares / 2.0);
}

static void add_slopes(solver *s, const way *by, int rank, const double *shares, double squares)
{
    double *const moved = s->spare[1], *const spare = s->spare[2];
    evaluate(s, ingredients, ORDERINGS + rank, 1, spare);
    cumulate(s, ordering_of(s, rank), by, spare, tied_of(rank), moved);
    apply_factors(s, by, moved);
    find_centring(s, rank, shares, squares, spare);
    EACH_ROW moved[i] -= spare[i] + s->row[1 + DATA + rank][i] * (shares[i] - squares / 2.0);
    for (int d = 0; d < SLOPES; d++)
        if (SLOPE[d][1] == rank) {
            evaluate(s, term_slopes, SLOPE[d][2], 1, spare);
            s->drift[SLOPE[d][0]] += 2.0 * sum_of_rows(s, spare, moved);
        }
}

/* Over the pairs of rows in one unit, their weights times the curvature after the later one. */
static double sum_of_pairs(
    solver *s, const way *by, int slot, int outer, int inner, double within, double after)
{
    double *const before = s->spare[1], *const spare = s->spare[2];
    evaluate(s, ingredients, ORDERINGS + inner, 1, spare);
    cumulate(s, ordering_of(s, inner), by, spare, within, before);
    apply_factors(s, by, before);
    evaluate(s, ingredients, ORDERINGS + outer, 1, spare);
    EACH_ROW before[i] *= spare[i];
    evaluate(s, curvatures, slot, 1, spare);
    find_remaining(s, ordering_of(s, inner), after, spare);
    return sum_of_rows(s, before, spare);
}

static double along_one_key(
    solver *s, const way *by, const int *of, const double *shares, double squares)
{
    const int j = of[1], k = of[2], slot = of[3];
    double total = sum_of_pairs(s, by, slot, j, k, 1.0, 0.0)
        + sum_of_pairs(s, by, slot, k, j, 0.0, tied_of(k))
        + tied_of(j) * sum_of_pairs(s, by, slot, j, k, tied_of(k), 1.0)
        - tied_of(j) * sum_of_pairs(s, by, slot, j, k, tied_of(k), 0.0);
    evaluate(s, curvatures, slot, 1, s->spare[2]);
    for (int turn = 0; turn < 2; turn++) {
        find_centring(s, of[1 + turn], shares, squares, s->spare[1]);
        EACH_ROW s->spare[1][i] *= s->row[1 + DATA + of[2 - turn]][i];
        total -= sum_of_rows(s, s->spare[1], s->spare[2]);
    }
    return total;
}

/* 0 or 1, as if at random. */
static int is_odd(uint64_t unit)
{
    const uint64_t mixed = unit * 2654435761u & 0xffffffffu;
    return (mixed ^ mixed >> 15) * 1597334677u >> 30 & 1;
}

/* Two keys need a pass for each direction. Many units share a few, with either sign. */
static double across_keys(solver *s, const way *by, const int *of)
{
    const size_t wanted = 131072 / s->rows > 2048 / by->count ? 131072 / s->rows : 2048 / by->count;
    const size_t count = smaller(by->count, wanted ? wanted : 1);
    const size_t *const unit = by->code ? by->code : s->position;
    double *const sizes = s->spare[1], *const curvature = s->spare[2], total = 0.0;
    EACH_ROW sizes[i] = 1.0 / times_of(s, i);
    apply_factors(s, by, sizes);
    EACH_ROW sizes[i] = sqrt(fabs(sizes[i])) * (1 - 2 * is_odd(unit[i]));
    evaluate(s, curvatures, of[3], 1, curvature);
    for (size_t direction = 0; direction < count; direction++) {
        for (int turn = 0; turn < 2; turn++) {
            const int rank = of[1 + turn];
            double *const moved = s->spare[3 + turn], sum = 0.0;
            evaluate(s, ingredients, ORDERINGS + rank, 1, moved);
            EACH_ROW {
                const double size = unit[i] % count == direction ? sizes[i] : 0.0;
                moved[i] *= size;
                sum += size * weight_of(s, i);
            }
            cumulate(s, ordering_of(s, rank), NULL, moved, tied_of(rank), moved);
            EACH_ROW moved[i] -= s->row[1 + DATA + rank][i] * (sum / s->whole);
        }
        EACH_ROW total += s->spare[3][i] * s->spare[4][i] * curvature[i];
    }
    return by->is_of_strata ? -total : total;
}

static void add_curvature(solver *s, const way *by)
{
    double *const shares = s->spare[0];
    const double squares = find_unit_shares(s, by, shares, s->spare[1]);
    for (int rank = 0; rank < RANKINGS; rank++)
        add_slopes(s, by, rank, shares, squares);
    for (int d = 0; d < CURVATURES; d++) {
        const int *const of = CURVATURE[d];
        const int is_one_key = ordering_of(s, of[1]) == ordering_of(s, of[2]);
        s->drift[of[0]] += (1 + (of[1] < of[2]))
            * (is_one_key ? along_one_key(s, by, of, shares, squares) : across_keys(s, by, of));
    }
}
