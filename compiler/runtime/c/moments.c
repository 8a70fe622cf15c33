static void blank(moments *m, double n, double fault)
{
    *m = (moments){.n = n, .fault = fault, .moment = {1.0}};
}

/* From power sums about `mean` + `tail`, in the place of the moments, to the moments. */
INLINE void centralise(moments *m, int degree)
{
    double offset[WIDTH];
#define STEP(k, ...) m->moment[k] /= m->n;
    EACH_STEP
#undef STEP
    for (int f = 0; f < WIDTH; f++) {
        const exact_sum_t mean = two_sum(m->mean[f], m->tail[f] + m->moment[1 + f] * m->scale[f]);
        m->mean[f] = mean.total;
        m->tail[f] = mean.error;
        offset[f] = -m->moment[1 + f];
    }
    shift(m->moment, offset, 1, degree);
}

/* One side of a merge, moved to the joint mean and scale. Returns its weight. */
OUT_OF_LINE double move(const moments *own, const moments *other, int degree, moments *to)
{
    double h[WIDTH], offset[WIDTH], weight = 0.0;
    blank(to, own->n + other->n, SPEC_OK);
    for (int f = 0; f < WIDTH; f++) {
        const joint_t joint = merge_step(own, other, f);
        to->fault = worse(to->fault, joint.status);
        to->mean[f] = joint.mean;
        to->tail[f] = joint.tail;
        to->scale[f] = joint.scale;
        h[f] = joint.ratio;
        offset[f] = joint.offset;
        weight = joint.weight;
    }
#define STEP(k, ratio) to->moment[k] = own->moment[k] * ratio;
    EACH_STEP_AT_H
#undef STEP
    shift(to->moment, offset, 1, degree);
    return weight;
}

OUT_OF_LINE void merge(moments *a, const moments *b, int degree)
{
    moments left, right;
    const double weight_a = move(a, b, degree, &left), weight_b = move(b, a, degree, &right);
#define STEP(k, ...) \
    left.moment[k] = k > WIDTH ? weight_a * left.moment[k] + weight_b * right.moment[k] : 0.0;
    EACH_STEP
#undef STEP
    *a = left;
    if (a->fault != SPEC_OK)
        blank(a, a->n, a->fault);
}
