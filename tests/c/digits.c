/* Reads a count and that many rows, and prints the plug-in of a generated `statistic` by every route
 * that sums rows: a line for each route, with its name and its values. Doubles pass as their bits. */
#include "statistic.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) \
    if (!(condition)) { \
        fprintf(stderr, "line %d: %s\n", __LINE__, #condition); \
        exit(1); \
    }

enum { MOST_ROWS = 5000, PARTS = 7, SERIES = 10, GROUPS = 3, WINDOW = 40 };
static const statistic_query plain = {.question = STATISTIC_ASK_ESTIMATE};
static double x[MOST_ROWS], values[MOST_ROWS];
static statistic_moments moments[MOST_ROWS];
static size_t rows;

#define ROUNDING 1 /* the warning that a spread of a few ulps gets */

static void print(const char *route, size_t count)
{
    printf("%s", route);
    for (size_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        printf(" %016" PRIx64, bits);
    }
    printf("\n");
}

static void print_moments(const char *route, size_t count)
{
    uint32_t seen;
    CHECK(statistic_bulk_results(&plain, moments, count, NULL, values, count, &seen) == 0);
    print(route, count);
}

static void print_state(const char *route, const statistic_state *state)
{
    CHECK(statistic_state_estimate(state, 0, STATISTIC_FACTORIAL, values) <= ROUNDING);
    print(route, 1);
}

static void by_states(void)
{
    statistic_state all, part;
    statistic_state_init(&all);
    for (size_t k = 0; k < PARTS; k++) {
        const size_t first = rows * k / PARTS, end = rows * (k + 1) / PARTS;
        statistic_state_init(&part);
        CHECK(statistic_state_update(&part, x + first, end - first) == 0);
        CHECK(statistic_state_merge(&all, &part) == 0);
    }
    print_state("merged", &all);
    statistic_state_init(&all);
    for (size_t i = 0; i < rows; i++)
        CHECK(statistic_state_update(&all, x + i, 1) == 0);
    print_state("streamed", &all);
}

static void by_tables(void)
{
    static uint8_t cycle[MOST_ROWS];
    const statistic_column cycling = {cycle, STATISTIC_UINT8, 0, 1};
    const statistic_table whole = {
        .series = 1, .rows = rows, .variable = {{x, STATISTIC_FLOAT64, 0, sizeof *x}}};
    const statistic_table side_by_side = {
        .series = SERIES,
        .rows = rows / SERIES,
        .variable = {{x, STATISTIC_FLOAT64, sizeof *x, SERIES * sizeof *x}}};
    statistic_table weighted = whole;
    const size_t windows = rows - WINDOW + 1;
    unsigned char occurs[GROUPS];
    uint32_t seen;
    for (size_t i = 0; i < rows; i++)
        cycle[i] = (uint8_t)(i % GROUPS);
    weighted.weights = cycling;

    CHECK(statistic_bulk_moments(&weighted, NULL, STATISTIC_DEGREE, moments) == 0);
    print_moments("weighted", 1);
    CHECK(statistic_bulk_moments(&side_by_side, NULL, STATISTIC_DEGREE, moments) == 0);
    print_moments("series", SERIES);
    CHECK(statistic_bulk_groups(&whole, NULL, &cycling, 0, GROUPS, moments, occurs) == 0);
    print_moments("groups", GROUPS);
    CHECK(statistic_bulk_windows(&whole, NULL, STATISTIC_DEGREE, WINDOW, WINDOW - 1, windows,
                                 moments) == 0);
    print_moments("windows", windows);
    CHECK(statistic_bulk_rolling(&plain, &whole, NULL, WINDOW, WINDOW - 1, windows, values, 0,
                                 &seen) == 0);
    print("rolling", windows);
}

int main(void)
{
    CHECK(scanf("%zu", &rows) == 1 && WINDOW <= rows && rows <= MOST_ROWS);
    for (size_t i = 0; i < rows; i++) {
        uint64_t bits;
        CHECK(scanf("%" SCNx64, &bits) == 1);
        memcpy(&x[i], &bits, sizeof bits);
    }
    CHECK(statistic_estimate(x, rows, 0, STATISTIC_FACTORIAL, values) <= ROUNDING);
    print("whole", 1);
    by_states();
    by_tables();
    return 0;
}
