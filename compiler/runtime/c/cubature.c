/* With these weights, the points of the grid NODES[POWER_OF[f][k]] have every moment of m. They
 * integrate Newton's interpolating polynomial: the first sweep finds the means of its basis, and
 * the second is the transpose of its divided differences. */
static void cubature_weights(const moments *m, const double *spread, double *weight)
{
    memcpy(weight, m->moment, sizeof m->moment);
    for (int f = 0; f < WIDTH; f++)
        for (int sweep = 0; sweep < SPEC_DEGREE; sweep++)
            for (int k = 0; k < MOMENTS; k++)
                weight[k] *= POWER_OF[f][k] > sweep ? inverse(spread[f]) : 1.0;
    for (int f = 0; f < WIDTH; f++)
        for (int sweep = 0; sweep < SPEC_DEGREE; sweep++)
            for (int k = MOMENTS - 1; k > 0; k--)
                if (POWER_OF[f][k] > sweep)
                    weight[k] -= NODES[sweep] * weight[ONE_LOWER[f][k]];
    for (int f = 0; f < WIDTH; f++)
        for (int sweep = SPEC_DEGREE - 1; sweep >= 0; sweep--)
            for (int k = 1; k < MOMENTS; k++)
                if (POWER_OF[f][k] > sweep) {
                    weight[k] /= NODES[POWER_OF[f][k]] - NODES[POWER_OF[f][k] - sweep - 1];
                    weight[ONE_LOWER[f][k]] -= weight[k];
                }
}

/* Where the rows are gone, points that have their moments stand in for them. */
static const brackets *brackets_of_moments(contraction *work, const moments *m, const double *p)
{
    moments centred[SAMPLES];
    double spread[WIDTH], weight[MOMENTS], point[COLUMNS][UNITS];
    const double *columns[COLUMNS];
    for (int c = 0; c < COLUMNS; c++)
        columns[c] = point[c];
    begin_brackets(work, m, p);
    for (int s = 0; s < SAMPLES; s++) {
        centred[s] = m[s];
        for (int f = 0; f < WIDTH; f++) {
            spread[f] = sqrt(fabs(m[s].moment[VARIANCE[f]]));
            centred[s].mean[f] = centred[s].tail[f] = 0.0;
            centred[s].scale[f] = m[s].scale[f] > 0.0;
        }
        cubature_weights(&m[s], spread, weight);
        for (size_t first = 0; first < MOMENTS; first += UNITS) {
            const size_t count = smaller(UNITS, MOMENTS - first);
            for (size_t i = 0; i < count; i++) {
                for (int f = WIDTH; f--;) /* the first last, since others may repeat it */
                    point[FEATURE_COLUMNS[s][f]][i] = NODES[POWER_OF[f][first + i]] * spread[f];
                work->times[i] = weight[first + i] * m[s].n;
                work->sums.magnification += fabs(weight[first + i]);
            }
            add_rows_as_units(work, s, centred, count, columns);
        }
        factorise(work, START_OF[s], START_OF[s + 1]);
    }
    return finish_brackets(work);
}
