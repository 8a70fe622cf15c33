/* The plain C of a median named `probe`. It prints what Python is to agree with. */
#include <stdio.h>

#include "probe.h"

enum { N = 70000 };

int main(void)
{
    static double x[N];
    static int64_t cluster[N];
    probe_report few, many;
    probe_totals totals;
    double error;
    for (int i = 0; i < N; i++)
        x[i] = i * 7919 % 10007, cluster[i] = i % 20;
    if (probe_summary(x, 99, 0.95, &few) || probe_summary(x, N, 0.95, &many)
        || probe_clustered(x, N, cluster, 20, &totals) || probe_totals_stderr(&totals, &error))
        return 1;
    printf("%.17g %.17g %.17g %.17g %.17g\n", few.low, few.high, many.low, many.high, error);
    return 0;
}
