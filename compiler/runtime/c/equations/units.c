/* With N minus the inverse Jacobian, a unit's influence is t = N Psi. Given E = N Psi', the step on
 * leaving it out is (1 + E)^-1 t, and E t is its pull on the bias. If 1 + E is singular, then for a
 * probe v, (1 + E)^-1 E v is huge in whatever the unit alone settles. */

/* Solves some systems side by side. Row i of one is that of 1 + E, and then two right-hand sides.
 * A system is singular if the unit alone settles some unknown. The others still have a solution. */
INLINE void eliminate(double *systems, int size, int lanes)
{
    const int width = size + 2;
    for (int k = 0; k < size; k++) {
        double *const own = systems + k * width * lanes, *const pivot = own + k * lanes;
        for (int l = 0; l < lanes; l++)
            pivot[l] = 1.0 / (fabs(pivot[l]) < 1e-9 ? pivot[l] + 2e-9 : pivot[l]);
        for (int j = k + 1; j < width; j++)
            for (int l = 0; l < lanes; l++)
                own[j * lanes + l] *= pivot[l];
        for (double *row = systems; row < systems + size * width * lanes; row += width * lanes)
            for (int j = k + 1; j < width && row != own; j++)
                for (int l = 0; l < lanes; l++)
                    row[j * lanes + l] -= row[k * lanes + l] * own[j * lanes + l];
    }
    for (int l = 0; l < lanes; l++) {
        int is_singular = 0;
        for (int k = 0; k < size; k++)
            is_singular += fabs(systems[(k * width + k) * lanes + l]) > 1e6;
        for (int k = 0; k < size; k++)
            systems[(k * width + size + 1) * lanes + l] *= is_singular;
    }
}

OUT_OF_LINE void in_unknowns(worker *w, const double *factors, int stride, strip *out)
{
    memset(out, 0, SIZE * sizeof(strip));
    for (int t = 0; t < TERMS; t++)
        for (int k = 0; k < SIZE; k++)
            add_product(w->solved[t][k], factors + t * stride * BLOCK, out[k]);
}

/* A row's E has no more rank than there are terms, so its system is no larger (Woodbury). */
static void of_rows(const solver *s, worker *w)
{
    memset(w->system, 0, sizeof w->system);
    for (int t = 0; t < TERMS; t++)
        for (int k = 0; k < SIZE; k++)
            along(w, PREDICTORS + t, s->inverted + k * SIZE, w->solved[t][k]);
    for (int d = 0; d < SLOPES; d++) {
        strip *const row = w->system[SLOPE[d][0]];
        for (int t = 0; t < TERMS; t++) {
            memset(w->factor, 0, sizeof(strip));
            for (int e = FORM[SLOPE[d][1]]; e < FORM[SLOPE[d][1] + 1]; e++)
                add_product(w->solved[t][ENTRY[e][0]], w->feature[ENTRY[e][1]], w->factor);
            add_product(w->factor, w->value[SLOPE[d][2]], row[t]);
        }
        along(w, SLOPE[d][1], s->probe, w->factor);
        add_product(w->factor, w->value[SLOPE[d][2]], row[TERMS + 1]);
    }
    for (int t = 0; t < TERMS; t++) {
        memset(w->second[t], 0, sizeof(strip));
        for (int u = 0; u < TERMS; u++)
            add_product(w->system[t][u], w->value[u], w->second[t]);
        add_multiple(1.0, w->column[0], w->system[t][t]);
        memcpy(w->system[t][TERMS], w->value[t], sizeof(strip));
    }
    eliminate((double *)w->system, TERMS, BLOCK);
    in_unknowns(w, (const double *)w->value, 1, w->influence);
    in_unknowns(w, (const double *)w->second, 1, w->pull);
    in_unknowns(w, (const double *)w->system + TERMS * BLOCK, TERMS + 2, w->step);
    in_unknowns(w, (const double *)w->system + (TERMS + 1) * BLOCK, TERMS + 2, w->probed);
    memcpy(w->unit_times, w->times, sizeof(strip));
}

/* Adds some rows to their unit's Psi and Psi'. */
OUT_OF_LINE void add_to_unit(worker *w, span r)
{
    for (int t = 0; t < TERMS; t++)
        add_total(w, r, PREDICTORS + t, w->value[t], w->score);
    for (int d = 0; d < SLOPES; d++)
        add_outer(w, r, PREDICTORS + SLOPE[d][0], w->value[SLOPE[d][2]], SLOPE[d][1], w->slopes);
}

OUT_OF_LINE void clear_unit(worker *w)
{
    memset(w->score, 0, sizeof w->score);
    memset(w->slopes, 0, sizeof w->slopes);
}

static void of_cluster(const solver *s, worker *w, size_t slot)
{
    vector t;
    times_vector(s->inverted, w->score, t);
    times_matrix(s->inverted, SIZE, w->slopes, w->own);
    for (int k = 0; k < SIZE; k++) {
        memcpy(w->whole[k], w->own + k * SIZE, sizeof(vector));
        w->whole[k][k] += 1.0;
        w->whole[k][SIZE] = w->influence[k][slot] = t[k];
        w->whole[k][SIZE + 1] = dot(w->own + k * SIZE, s->probe, SIZE);
        w->pull[k][slot] = dot(w->own + k * SIZE, t, SIZE);
    }
    eliminate((double *)w->whole, SIZE, 1);
    for (int k = 0; k < SIZE; k++) {
        w->step[k][slot] = w->whole[k][SIZE];
        w->probed[k][slot] = w->whole[k][SIZE + 1];
    }
    w->unit_times[slot] = 1.0;
    clear_unit(w);
}

OUT_OF_LINE void of_output(const solver *s, int output, strip *of_unknowns, double *out)
{
    memset(out, 0, sizeof(strip));
    for (int k = 0; k < SIZE; k++)
        if (s->gradients[output * SIZE + k] != 0.0)
            add_multiple(s->gradients[output * SIZE + k], of_unknowns[k], out);
}

OUT_OF_LINE void add_units(const solver *s, worker *w, size_t count)
{
    unit_sums *const sum = &w->sum.units;
    for (int i = 0; i < SIZE; i++) {
        multiply(w->influence[i], w->unit_times, w->factor);
        add_dot(w->influence[i], w->unit_times, count, &sum->total[i]);
        add_dot(w->pull[i], w->unit_times, count, &sum->pull[i]);
        for (int j = 0; j <= i; j++) {
            add_dot(w->factor, w->influence[j], count, &sum->variance[i * SIZE + j]);
            sum->variance[j * SIZE + i] = sum->variance[i * SIZE + j];
        }
    }
    for (int o = 0; o < OUTPUTS; o++) {
        of_output(s, o, w->step, w->spare);
        multiply(w->spare, w->unit_times, w->factor);
        add_dot(w->spare, w->unit_times, count, &sum->step[o]);
        add_dot(w->spare, w->factor, count, &sum->jackknife[o]);
        of_output(s, o, w->probed, w->spare);
        multiply(w->spare, w->unit_times, w->factor);
        add_dot(w->spare, w->factor, count, &sum->probed[o]);
        if (s->influence)
            of_output(s, o, w->influence, w->spare);
        for (size_t i = 0; s->influence && i < count; i++)
            s->influence[w->place[i] * OUTPUTS + o] = w->spare[i] * s->n;
    }
}

static void add_each_unit(const solver *s, worker *w, size_t first, size_t last)
{
    size_t waiting = 0;
    EACH_BLOCK {
        evaluate(s, w, terms, TERM_VALUES, w->weight, w->value);
        for (int t = 0; t < TERMS; t++)
            if (s->is_exact[t])
                memset(w->value[t], 0, sizeof(strip));
        if (!s->has_clusters) {
            of_rows(s, w);
            add_units(s, w, w->count);
            continue;
        }
        EACH_UNIT(r) {
            add_to_unit(w, r);
            if (w->has_ended)
                of_cluster(s, w, waiting++);
            if (waiting == BLOCK || at + r.to == last) {
                add_units(s, w, waiting);
                waiting = 0;
            }
        }
    }
}
