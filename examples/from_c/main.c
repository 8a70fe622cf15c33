/* The skewness of the numbers on standard input, in constant memory and with no Python.
 *
 *     cc -O2 -I generated/skewness examples/from_c/main.c generated/skewness/skewness.c -lm
 */
#include "skewness.h"

#include <stdio.h>

int main(void)
{
    skewness_state state;
    skewness_report report;
    double chunk[4096];
    size_t count;
    skewness_state_init(&state);
    do {
        for (count = 0; count < 4096 && scanf("%lf", &chunk[count]) == 1;)
            count++;
        skewness_state_update(&state, chunk, count);
    } while (count == 4096);
    if (!feof(stdin)) {
        fprintf(stderr, "value %.0f is not a number\n", state.sample[0].n + 1);
        return 1;
    }

    const skewness_status status = skewness_state_summary(&state, 0.95, &report);
    if (status != SKEWNESS_OK)
        fprintf(stderr, "%s\n", skewness_status_message(status));
    printf("%.0f rows: %.12g, 95%% in (%.12g, %.12g)\n", report.n[0], report.estimate, report.low,
           report.high);
    return status >= SKEWNESS_NOT_SMOOTH;
}
