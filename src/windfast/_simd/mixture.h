/* The likelihood of a mixture of two Weibulls. loops.h includes this.
 *
 * This is for points. `mixture_chance` of _kernels/solvers/families.pxi is for intervals.
 */

WF_INLINE vec reduced(vec y, double shape, double log_scale)
{
    return v_min(v_mul(v_set(shape), v_sub(y, v_set(log_scale))), v_set(200.0));
}

/* The derivatives of one part's log density in ln k and ln c, where e = exp(z). */
typedef struct { vec g[2], h[3]; } part_terms;

WF_INLINE part_terms weibull_part(vec z, vec e, double shape)
{
    const vec one = v_set(1.0), minus_k = v_set(-shape);
    vec rest = v_sub(one, e), bend = v_sub(rest, v_mul(z, e));
    part_terms f = {{v_fma(z, rest, one), v_mul(minus_k, rest)},
                    {v_mul(z, bend), v_mul(minus_k, bend), v_mul(v_set(-shape * shape), e)}};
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

/* The work is in short loops, whose turns the processor can overlap. */
static void mixture_sums(const double *y, const double *w, ptrdiff_t n, const double *at,
                         const double *kept, double *sums)
{
    const vec zero = v_set(0.0), one = v_set(1.0);
    const double k1 = kept[0], k2 = kept[1], c1 = at[1], c2 = at[3], share = kept[2];
    double e1[WF_TILE + WIDTH], e2[WF_TILE + WIDTH], gaps[WF_TILE + WIDTH];
    double odds[WF_TILE + WIDTH], likelier[WF_TILE + WIDTH];
    vec totals[21];
    UNROLL
    for (int j = 0; j < 21; j++)
        totals[j] = zero;
    FOR_EACH(y, w, n, {
        vec z1 = reduced(x, k1, c1), a = v_exp2(v_mul(z1, v_set(LOG2_E)));
        vec z2 = reduced(x, k2, c2), b = v_exp2(v_mul(z2, v_set(LOG2_E)));
        vec first = v_add(v_sub(z1, a), v_set(kept[3]));
        vec second = v_add(v_sub(z2, b), v_set(kept[4]));
        v_store(e1 + i, a), v_store(e2 + i, b), v_store(gaps + i, v_sub(first, second));
        totals[0] = v_fma(weight, v_max(first, second), totals[0]);
    });
    for (ptrdiff_t i = 0; i < n; i += WIDTH) {
        vec gap = v_min(v_load(gaps + i), v_sub(zero, v_load(gaps + i)));
        vec own = v_exp2(v_mul(gap, v_set(LOG2_E)));
        /* No chance at all below exp(-340), since the derivatives may be near exp(200). */
        v_store(odds + i, v_pick(v_less(gap, v_set(-340.0)), zero, own));
    }
    FOR_EACH(y, w, n, {
        vec both = v_add(one, v_load(odds + i));
        v_store(likelier + i, v_div(one, both));
        totals[0] = v_fma(weight, v_log(both, zero), totals[0]);
    });
    FOR_EACH(y, w, n, {
        part_terms a = weibull_part(reduced(x, k1, c1), v_load(e1 + i), k1);
        part_terms b = weibull_part(reduced(x, k2, c2), v_load(e2 + i), k2);
        vec more = v_load(likelier + i), less = v_mul(v_load(odds + i), more);
        test is_first = v_less(zero, v_load(gaps + i));
        vec p = v_pick(is_first, more, less), q = v_pick(is_first, less, more);
        vec wp = v_mul(weight, p), wq = v_mul(weight, q), wpq = v_mul(wp, q);
        vec apart[5] = {a.g[0], a.g[1], v_sub(zero, b.g[0]), v_sub(zero, b.g[1]), one};
        vec *g = totals + 1, *h = totals + 6;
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
