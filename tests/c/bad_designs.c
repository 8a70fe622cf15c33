/* Seeded random designs for a statistic `probe` of one variable, in arrays that are no longer than
 * their counts say. One that is out of range must be refused, and nothing read past an array. */
#include "probe.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static uint64_t seed = 1;

static size_t below(size_t count)
{
    seed = seed * UINT64_C(6364136223846793005) + 1;
    return count ? (size_t)(seed >> 33) % count : 0;
}

static int64_t *indices(size_t length, size_t count)
{
    int64_t *const found = malloc(length * sizeof *found + !length);
    for (size_t i = 0; i < length; i++)
        found[i] = (int64_t)(i < count ? i : below(count));
    return found;
}

static double *numbers(size_t length, double least)
{
    double *const found = malloc(length * sizeof *found + !length);
    for (size_t i = 0; i < length; i++)
        found[i] = least + (double)below(9);
    return found;
}

int main(void)
{
    const size_t counts[] = {SIZE_MAX, SIZE_MAX - 1, SIZE_MAX / 2 + 1, SIZE_MAX / 8, SIZE_MAX / 16};
    const double unreal[] = {-1.0, NAN, -INFINITY};
    int accepted = 0;
    for (int trial = 0; trial < 20000; trial++) {
        const size_t rows = 1 + below(30), units = 1 + below(12), strata = 1 + below(3);
        int64_t *const unit = indices(rows, units), *const stratum = indices(units, strata);
        double *const x = numbers(rows, 0.0), *const weight = numbers(rows, 0.0);
        double *const population = numbers(strata, 12.0), *const times = numbers(units, 1.0);
        const int64_t far[] = {-1, INT64_MIN, INT64_MAX, (int64_t)(units + strata)};
        const double *const each[] = {times};
        probe_design d = {unit, units, weight, stratum, strata, population};
        const probe_table table = {.series = 1, .rows = rows, .variable = {{x, PROBE_FLOAT64, 0, 8}}};
        probe_totals totals;
        const size_t fault = below(18);
        switch (fault) {
        case 0: d.units = counts[below(5)]; break;
        case 1: d.strata = counts[below(5)]; break;
        case 2: d.strata = 0; break;
        case 3: unit[below(rows)] = far[below(4)]; break;
        case 4: stratum[below(units)] = far[below(4)]; break;
        case 5: weight[below(rows)] = unreal[below(3)]; break;
        case 6: population[0] = below(2) ? NAN : 0.5; break;
        case 7: d.unit = NULL, d.stratum = NULL, d.units = rows + 1 + below(3); break;
        case 8: times[below(units)] = unreal[below(3)]; break;
        case 9: d.stratum = NULL, d.strata = counts[below(5)]; break; /* it is then not read */
        case 10: d.weight = NULL, d.population = NULL; break;
        }
        const probe_status status = fault == 8 || (fault > 8 && trial % 2)
                                        ? probe_bulk_domain_totals(&table, &d, each, NULL, &totals)
                                        : probe_weighted(x, rows, &d, &totals);
        if (fault <= 8 && status != PROBE_BAD_ARGUMENT)
            return printf("fault %d gave %d\n", (int)fault, status);
        double low, high;
        if (!status)
            accepted += probe_totals_interval(&totals, 0.95, 3, PROBE_NESTED, PROBE_TWO_SIDED, &low,
                                              &high) < PROBE_BAD_ARGUMENT;
        free(unit), free(stratum), free(x), free(weight), free(population), free(times);
    }
    return accepted < 2000;
}
