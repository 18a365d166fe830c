/* The likelihood of a mixture of two Weibulls. loops.h includes this.
 *
 * It is `mixture` of _kernels/solvers/families.pxi, summed over points. That one serves
 * the quadrature of intervals.
 */

/* One part: its log density less a constant, and the derivatives in ln k and ln c. */
typedef struct { vec value, g[2], h[3]; } part_terms;

WF_INLINE part_terms weibull_part(vec y, double shape, double log_scale)
{
    const vec one = v_set(1.0), k = v_set(shape);
    vec z = v_min(v_mul(k, v_sub(y, v_set(log_scale))), v_set(200.0));
    vec e = v_exp2(v_mul(z, v_set(LOG2_E))), rest = v_sub(one, e);
    vec bend = v_sub(rest, v_mul(z, e)), minus_k = v_set(-shape);
    part_terms f = {v_sub(z, e),
                    {v_fma(z, rest, one), v_mul(minus_k, rest)},
                    {v_mul(z, bend), v_mul(minus_k, bend), v_mul(v_mul(minus_k, k), e)}};
    return f;
}

/* Add factor a a' to a lower triangle of five rows. */
WF_INLINE void add_outer(vec *triangle, vec factor, const vec *a)
{
    UNROLL
    for (int row = 0; row < 5; row++) {
        vec own = v_mul(factor, a[row]), *to = triangle + row * (row + 1) / 2;
        UNROLL
        for (int j = 0; j <= row; j++)
            to[j] = v_fma(own, a[j], to[j]);
    }
}

static void mixture_sums(const double *y, const double *w, ptrdiff_t n, const double *at,
                         const double *kept, double *sums)
{
    const vec zero = v_set(0.0), one = v_set(1.0);
    const double k1 = kept[0], k2 = kept[1], c1 = at[1], c2 = at[3], share = kept[2];
    vec totals[21];
    UNROLL
    for (int j = 0; j < 21; j++)
        totals[j] = zero;
    FOR_EACH(y, w, n, {
        part_terms a = weibull_part(x, k1, c1), b = weibull_part(x, k2, c2);
        vec first = v_add(a.value, v_set(kept[3])), second = v_add(b.value, v_set(kept[4]));
        vec greater = v_max(first, second), gap = v_sub(v_min(first, second), greater);
        /* No chance at all below exp(-340), since the derivatives may be near exp(200). */
        vec odds = v_pick(v_less(gap, v_set(-340.0)), zero, v_exp2(v_mul(gap, v_set(LOG2_E))));
        vec both = v_add(one, odds), likelier = v_div(one, both), other = v_mul(odds, likelier);
        test is_first = v_less(second, first);
        vec p = v_pick(is_first, likelier, other), q = v_pick(is_first, other, likelier);
        vec wp = v_mul(weight, p), wq = v_mul(weight, q), wpq = v_mul(wp, q);
        vec apart[5] = {a.g[0], a.g[1], v_sub(zero, b.g[0]), v_sub(zero, b.g[1]), one};
        vec *g = totals + 1, *h = totals + 6;
        totals[0] = v_fma(weight, v_add(greater, v_log(both, zero)), totals[0]);
        g[0] = v_fma(wp, a.g[0], g[0]), g[1] = v_fma(wp, a.g[1], g[1]);
        g[2] = v_fma(wq, b.g[0], g[2]), g[3] = v_fma(wq, b.g[1], g[3]);
        g[4] = v_fma(weight, v_sub(p, v_set(share)), g[4]);
        h[0] = v_fma(wp, a.h[0], h[0]), h[1] = v_fma(wp, a.h[1], h[1]);
        h[2] = v_fma(wp, a.h[2], h[2]), h[5] = v_fma(wq, b.h[0], h[5]);
        h[8] = v_fma(wq, b.h[1], h[8]), h[9] = v_fma(wq, b.h[2], h[9]);
        h[14] = v_fma(weight, v_set(share * (share - 1)), h[14]);
        add_outer(h, wpq, apart);
    });
    add_lanes(totals, 21, sums);
}
