/* The kernels of kernels.h, written once.
 *
 * The including file defines the layer for one instruction set: the type `vec` of
 * WIDTH doubles, the v_* operations on it, and the names LEVEL and KERNELS.
 */
#include <math.h>
#include <string.h>

#define BIT(n) ((uint64_t)1 << (n))
#define ONE_BITS ((uint64_t)1023 << 52)
#define LOG2_E 1.4426950408889634
#define ROOT_HALF_BITS UINT64_C(0x3FE6A09E667F3BCD)

#if defined(__clang__)
#define UNROLL _Pragma("unroll")
#define UNROLL_TWICE _Pragma("unroll 2")
#define NO_UNROLL _Pragma("nounroll")
#elif defined(__GNUC__)
#define UNROLL _Pragma("GCC unroll 16")
#define UNROLL_TWICE _Pragma("GCC unroll 2")
#define NO_UNROLL _Pragma("GCC unroll 1")
#else
#define UNROLL
#define UNROLL_TWICE
#define NO_UNROLL
#endif

WF_INLINE vec v_bits(uint64_t bits)
{
    double x;
    memcpy(&x, &bits, sizeof x);
    return v_set(x);
}

/* The last `left` < WIDTH values. Spare lanes repeat the first, at a weight of zero. */
WF_INLINE void load_tail(const double *v, const double *w, ptrdiff_t left, vec *x, vec *weight)
{
    double values[WIDTH], weights[WIDTH];
    for (int j = 0; j < WIDTH; j++) {
        values[j] = v[j < left ? j : 0];
        weights[j] = j >= left ? 0.0 : w ? w[j] : 1.0;
    }
    *x = v_load(values);
    *weight = v_load(weights);
}

/* Run the statement with `x` and `weight` set to each vector of v[0..n) in turn. */
#define FOR_EACH(v, w, n, ...)                                                \
    do {                                                                      \
        ptrdiff_t i = 0;                                                      \
        vec x, weight;                                                        \
        if (w)                                                                \
            for (; i + WIDTH <= (n); i += WIDTH) {                            \
                x = v_load((v) + i), weight = v_load((w) + i);                \
                __VA_ARGS__;                                                  \
            }                                                                 \
        else                                                                  \
            for (; i + WIDTH <= (n); i += WIDTH) {                            \
                x = v_load((v) + i), weight = v_set(1.0);                     \
                __VA_ARGS__;                                                  \
            }                                                                 \
        if (i < (n)) {                                                        \
            load_tail((v) + i, (w) ? (w) + i : NULL, (n) - i, &x, &weight);   \
            __VA_ARGS__;                                                      \
        }                                                                     \
    } while (0)

/* Write the expression, of `x` and `weight`, to y[0..n). */
#define MAP(v, w, n, y, ...)                                                  \
    do {                                                                      \
        ptrdiff_t i = 0;                                                      \
        vec x, weight = v_set(1.0);                                           \
        double tail[WIDTH];                                                   \
        for (; i + WIDTH <= (n); i += WIDTH) {                                \
            x = v_load((v) + i), weight = (w) ? v_load((w) + i) : weight;     \
            v_store((y) + i, (__VA_ARGS__));                                  \
        }                                                                     \
        if (i < (n)) {                                                        \
            load_tail((v) + i, (w) ? (w) + i : NULL, (n) - i, &x, &weight);   \
            v_store(tail, (__VA_ARGS__));                                     \
            memcpy((y) + i, tail, (size_t)((n) - i) * sizeof *tail);          \
        }                                                                     \
    } while (0)

WF_INLINE void add_lanes(const vec *totals, int count, double *sums)
{
    UNROLL
    for (int j = 0; j < count; j++)
        sums[j] += v_sum(totals[j]);
}

#ifndef OWN_LOG_AND_EXP
/* ln(x / 2^exponent), within 5e-16 for x near 2^exponent. With x = 2^e m and m within
 * a factor sqrt(2) of one, ln m = 2 atanh(s) for s = (m - 1) / (m + 1). The series is a
 * Chebyshev fit in s^2 (mpmath.chebyfit). */
WF_INLINE vec v_log(vec x, vec exponent)
{
    vec bias = v_add(exponent, v_set(0x1p52 + 1023));
    vec shifted = v_add_bits(x, v_bits(ONE_BITS - ROOT_HALF_BITS));
    vec e = v_sub(v_or(v_shift_right(shifted, 52), v_set(0x1p52)), bias);
    vec m = v_add_bits(v_and(shifted, v_bits(BIT(52) - 1)), v_bits(ROOT_HALF_BITS));
    vec s = v_div(v_sub(m, v_set(1.0)), v_add(m, v_set(1.0)));
    vec z = v_mul(s, s), z2 = v_mul(z, z);
    vec p = v_fma(z, v_set(0.16621817152858928), v_set(0.18140193802865992));
    p = v_fma(p, z2, v_fma(z, v_set(0.22222862280108716), v_set(0.2857142413832416)));
    p = v_fma(p, z2, v_fma(z, v_set(0.40000000011206505), v_set(0.6666666666666208)));
    return v_fma(e, v_set(0.6931471805599453), v_mul(s, v_fma(p, z, v_set(2.0))));
}

/* 2^x for x <= 1023, within 5e-16 relative. Below -500 it returns 2^-500, which keeps
 * later products clear of the slow subnormal range. Chebyshev fit on [-1/2, 1/2]. */
WF_INLINE vec v_exp2(vec x)
{
    x = v_max(x, v_set(-500.0));
    vec rounded = v_add(x, v_set(0x1.8p52)); /* leaves round(x) in the low bits */
    vec r = v_sub(x, v_sub(rounded, v_set(0x1.8p52))), r2 = v_mul(r, r);
    vec even = v_fma(r2, v_set(7.072585949269223e-09), v_set(1.321544258792169e-06));
    vec odd = v_fma(r2, v_set(1.0208690299958306e-07), v_set(1.5252657260200837e-05));
    even = v_fma(even, r2, v_set(0.0001540353044173605));
    odd = v_fma(odd, r2, v_set(0.0013333558230164974));
    even = v_fma(even, r2, v_set(0.009618129107606888));
    odd = v_fma(odd, r2, v_set(0.05550410866444772));
    even = v_fma(even, r2, v_set(0.24022650695910097));
    odd = v_fma(odd, r2, v_set(0.69314718055995));
    vec p = v_fma(v_fma(even, r, odd), r, v_set(1.0));
    return v_add_bits(p, v_to_exponent(rounded));
}
#endif

#include "gather.h"
#include "mixture.h"

WF_INLINE vec load_either(const float *singles, double *v, ptrdiff_t i)
{
    vec x = singles ? v_load_float(singles + i) : v_load(v + i);
    if (singles)
        v_store(v + i, x);
    return x;
}

/* The extent of doubles; or of `singles`, which are written to v on the way. */
WF_INLINE int extent_of(const float *singles, double *v, ptrdiff_t n, double *least,
                        double *greatest)
{
    const double first = singles ? singles[0] : v[0];
    /* Vector min and max may lose a NaN. A running total cannot. */
    vec low = v_set(first), high = low, total = low;
    ptrdiff_t i = 0;
    for (; i + 4 * WIDTH <= n; i += 4 * WIDTH) {
        vec a = load_either(singles, v, i), b = load_either(singles, v, i + WIDTH);
        vec c = load_either(singles, v, i + 2 * WIDTH), d = load_either(singles, v, i + 3 * WIDTH);
        low = v_min(low, v_min(v_min(a, b), v_min(c, d)));
        high = v_max(high, v_max(v_max(a, b), v_max(c, d)));
        total = v_add(total, v_add(v_add(a, b), v_add(c, d)));
    }
    double lows[WIDTH], highs[WIDTH], sum = v_sum(total), lo = first, hi = first;
    v_store(lows, low);
    v_store(highs, high);
    for (int j = 0; j < WIDTH; j++) {
        lo = lows[j] < lo ? lows[j] : lo;
        hi = highs[j] > hi ? highs[j] : hi;
    }
    for (; i < n; i++) {
        if (singles)
            v[i] = singles[i];
        lo = v[i] < lo ? v[i] : lo;
        hi = v[i] > hi ? v[i] : hi;
        sum += v[i];
    }
    *least = lo;
    *greatest = hi;
    return sum == sum;
}

static int extent(const double *v, ptrdiff_t n, double *least, double *greatest)
{
    return extent_of(NULL, (double *)v, n, least, greatest);
}

static int widen(const float *singles, ptrdiff_t n, double *v, double *least, double *greatest)
{
    return singles && extent_of(singles, v, n, least, greatest);
}

static ptrdiff_t partition(const double *v, ptrdiff_t n, double floor, double *above,
                           double *rest)
{
    ptrdiff_t i = 0, kept = 0;
#if WIDTH >= 4
    for (; i + WIDTH <= n; i += WIDTH)
        kept += v_partition(v_load(v + i), v_set(floor), above + kept, rest + (i - kept));
#endif
    for (; i < n; i++) {
        double x = v[i];
        above[kept] = rest[i - kept] = x;
        kept += (x > floor) & (x < HUGE_VAL);
    }
    return kept;
}

static int zeros_and_gaps(const double *v, ptrdiff_t n, double *zeros, double *gaps)
{
    const double *none = NULL;
    const vec zero = v_set(0.0);
    vec calm = zero, missing = zero;
    FOR_EACH(v, none, n, {
        calm = v_add(calm, v_pick(v_equal(x, zero), weight, zero));
        missing = v_add(missing, v_pick(v_equal(x, x), zero, weight));
    });
    *zeros = v_sum(calm), *gaps = v_sum(missing);
    return *zeros + *gaps == (double)n;
}

static void moment_sums(const double *v, const double *w, ptrdiff_t n, double origin,
                       double scale, double *sums)
{
    vec totals[4] = {v_set(0.0), v_set(0.0), v_set(0.0), v_set(0.0)};
    FOR_EACH(v, w, n, {
        vec d = v_mul(v_sub(x, v_set(origin)), v_set(scale)), wd = v_mul(weight, d);
        totals[0] = v_add(totals[0], weight);
        totals[1] = v_add(totals[1], wd);
        totals[2] = v_fma(wd, d, totals[2]);
        totals[3] = v_fma(wd, v_mul(d, d), totals[3]);
    });
    add_lanes(totals, 4, sums);
}

static void split(const double *v, const double *w, ptrdiff_t n, double pivot, double *out)
{
    const vec zero = v_set(0.0), infinity = v_set(HUGE_VAL);
    vec above = zero, cubes = zero, lower = zero, upper = infinity;
    FOR_EACH(v, w, n, {
        test is_above = v_less(v_set(pivot), x);
        vec below = v_pick(is_above, zero, x);
        above = v_add(above, v_pick(is_above, weight, zero));
        cubes = v_fma(v_mul(weight, below), v_mul(below, below), cubes);
        lower = v_max(lower, below), upper = v_min(upper, v_pick(is_above, x, infinity));
    });
    double lowers[WIDTH], uppers[WIDTH], low = 0, high = HUGE_VAL;
    v_store(lowers, lower), v_store(uppers, upper);
    for (int j = 0; j < WIDTH; j++) {
        low = lowers[j] > low ? lowers[j] : low;
        high = uppers[j] < high ? uppers[j] : high;
    }
    lower = upper = zero;
    FOR_EACH(v, w, n, {
        lower = v_add(lower, v_pick(v_equal(x, v_set(low)), weight, zero));
        upper = v_add(upper, v_pick(v_equal(x, v_set(high)), weight, zero));
    });
    out[0] = v_sum(above), out[1] = v_sum(cubes);
    out[2] = low, out[3] = v_sum(lower), out[4] = high, out[5] = v_sum(upper);
}

/* Whether a value is finite, is above `floor` and has some weight. */
WF_INLINE test is_fitted(vec x, vec weight, int is_weighted, double floor)
{
    test is_speed = v_both(v_less(v_set(floor), x), v_less(x, v_set(HUGE_VAL)));
    return is_weighted ? v_both(is_speed, v_less(v_set(0.0), weight)) : is_speed;
}

/* `split_lanes` for WIDTH of its series. */
WF_INLINE void split_vector(const double *v, const double *w, ptrdiff_t n, ptrdiff_t pitch,
                            double floor, vec pivot, double *out, double *seen)
{
    const vec zero = v_set(0.0), one = v_set(1.0), infinity = v_set(HUGE_VAL);
    vec count = zero, least = infinity, greatest = zero;
    vec above = zero, cubes = zero, lower = zero, upper = infinity;
    for (ptrdiff_t i = 0; i < n; i++) {
        vec x = v_load(v + i * pitch), weight = w ? v_load(w + i * pitch) : one;
        test is_kept = is_fitted(x, weight, w != NULL, floor);
        test is_above = v_both(is_kept, v_less(pivot, x));
        vec kept = v_pick(is_kept, x, zero);
        vec below = v_pick(is_above, zero, kept);
        count = v_add(count, v_pick(is_kept, one, zero));
        least = v_min(least, v_pick(is_kept, x, infinity));
        greatest = v_max(greatest, kept);
        above = v_add(above, v_pick(is_above, weight, zero));
        cubes = v_fma(v_mul(weight, below), v_mul(below, below), cubes);
        lower = v_max(lower, below);
        upper = v_min(upper, v_pick(is_above, x, infinity));
    }
    vec at_lower = zero, at_upper = zero;
    for (ptrdiff_t i = 0; i < n; i++) {
        vec x = v_load(v + i * pitch), weight = w ? v_load(w + i * pitch) : one;
        at_lower = v_add(at_lower, v_pick(v_equal(x, lower), weight, zero));
        at_upper = v_add(at_upper, v_pick(v_equal(x, upper), weight, zero));
    }
    /* Where a side is empty, calms or infinite values would pass for its nearest speed. */
    at_lower = v_pick(v_less(zero, lower), at_lower, zero);
    at_upper = v_pick(v_less(upper, infinity), at_upper, zero);

    const vec results[6] = {above, cubes, lower, at_lower, upper, at_upper};
    UNROLL
    for (int j = 0; j < 6; j++)
        v_store(out + j * WF_LANES, results[j]);
    v_store(seen, count);
    v_store(seen + WF_LANES, least);
    v_store(seen + 2 * WF_LANES, greatest);
}

static void split_lanes(const double *v, const double *w, ptrdiff_t n, ptrdiff_t pitch,
                        double floor, const double *pivots, double *out, double *seen)
{
    for (int lane = 0; lane < WF_LANES; lane += WIDTH) {
        vec pivot = v_load(pivots + lane);
        if (w)
            split_vector(v + lane, w + lane, n, pitch, floor, pivot, out + lane, seen + lane);
        else
            split_vector(v + lane, NULL, n, pitch, floor, pivot, out + lane, seen + lane);
    }
}

WF_INLINE void add_legendre(vec t, vec weight, int order, vec *totals)
{
    vec before = weight, now = v_mul(weight, t);
    totals[0] = v_add(totals[0], before);
    totals[1] = v_add(totals[1], now);
    UNROLL
    for (int j = 2; j <= order; j++) {
        /* Bonnet's recurrence, arranged so that P_j(1) = 1 holds exactly. */
        vec product = v_mul(t, now);
        vec next = v_fma(v_sub(product, before), v_set((j - 1.0) / j), product);
        totals[j] = v_add(totals[j], next);
        before = now;
        now = next;
    }
}

static void legendre_sums(const double *v, const double *w, ptrdiff_t n, double origin,
                          double scale, int order, double *sums)
{
    /* Two fixed orders, so that the recurrence unrolls and its totals stay in registers. */
    vec totals[WF_MAX_ORDER + 1];
    double all[WF_MAX_ORDER + 1] = {0};
    UNROLL
    for (int j = 0; j <= WF_MAX_ORDER; j++)
        totals[j] = v_set(0.0);
    if (order <= 4) {
        FOR_EACH(v, w, n, add_legendre(v_mul(v_sub(x, v_set(origin)), v_set(scale)),
                                       weight, 4, totals));
        add_lanes(totals, 5, all);
    } else {
        FOR_EACH(v, w, n, add_legendre(v_mul(v_sub(x, v_set(origin)), v_set(scale)),
                                       weight, WF_MAX_ORDER, totals));
        add_lanes(totals, WF_MAX_ORDER + 1, all);
    }
    for (int j = 0; j <= order; j++)
        sums[j] += all[j];
}

WF_INLINE vec clenshaw(vec x, const double *l, int order)
{
    /* P_{j+1} = (2 - 1 / (j + 1)) x P_j - (1 - 1 / (j + 1)) P_{j-1} */
    static const double inverse[WF_MAX_ORDER + 2] = {
        1.0,     1.0 / 2, 1.0 / 3,  1.0 / 4,  1.0 / 5,  1.0 / 6,  1.0 / 7,
        1.0 / 8, 1.0 / 9, 1.0 / 10, 1.0 / 11, 1.0 / 12, 1.0 / 13, 1.0 / 14,
    };
    vec now = v_set(l[order]), after = v_set(0.0);
    for (int j = order - 1; j >= 0; j--) {
        vec rest = v_fma(after, v_set(inverse[j + 1] - 1), v_set(l[j]));
        after = now;
        now = v_fma(now, v_mul(x, v_set(2 - inverse[j])), rest);
    }
    return now;
}

static void legendre_series(const double *v, ptrdiff_t n, const double *l, int order,
                            double *y)
{
    const double *none = NULL;
    MAP(v, none, n, y, clenshaw(x, l, order));
}

static void decay(const double *v, const double *w, ptrdiff_t n, double origin, double *y)
{
    const vec rate = v_set(LOG2_E);
    MAP(v, w, n, y, v_mul(weight, v_exp2(v_mul(v_sub(v_set(origin), x), rate))));
}

static void logarithm(const double *v, ptrdiff_t n, int exponent, double sign, double *y,
                      const double *ahead)
{
    const double *none = NULL;
    MAP(v, none, n, y, wf_prefetch(ahead + i), v_mul(v_log(x, v_set(exponent)), v_set(sign)));
}

static void tilted_sums(const double *y, const double *w, ptrdiff_t n, double k,
                        double top, double centre, double *sums)
{
    const vec rate = v_set(k * LOG2_E);
    /* Two loops a tile: together they would need more registers than AVX2 has. Totals
     * restart with each tile, which keeps the rounding error of a long sum small. */
    for (ptrdiff_t start = 0; start < n; start += WF_TILE) {
        const ptrdiff_t count = n - start < WF_TILE ? n - start : WF_TILE;
        const double *tile = y + start, *weights = w ? w + start : NULL;
        _Alignas(64) double tilt[WF_TILE];
        const double *tilts = tilt;
        vec totals[WF_TERMS + 1];
        UNROLL
        for (int j = 0; j <= WF_TERMS; j++)
            totals[j] = v_set(0.0);
        FOR_EACH(tile, weights, count, {
            vec below = v_sub(x, v_set(top));
            totals[WF_TERMS] = v_fma(weight, below, totals[WF_TERMS]);
            v_store(tilt + i, v_mul(weight, v_exp2(v_mul(below, rate))));
        });
        FOR_EACH(tile, tilts, count, {
            vec t = v_sub(x, v_set(centre)), t2 = v_mul(t, t);
            totals[0] = v_add(totals[0], weight);
            UNROLL
            for (int j = 1; j < WF_TERMS; j += 2) {
                totals[j] = v_fma(weight, t, totals[j]);
                weight = v_mul(weight, t2);
                totals[j + 1] = v_add(totals[j + 1], weight);
            }
        });
        add_lanes(totals, WF_TERMS + 1, sums);
    }
}

static void likelihood_sums(const double *y, const double *w, ptrdiff_t n, double k,
                            double top, double *sums)
{
    const vec rate = v_set(k * LOG2_E);
    vec totals[3] = {v_set(0.0), v_set(0.0), v_set(0.0)}, logs = v_set(0.0);
    FOR_EACH(y, w, n, {
        vec z = v_sub(x, v_set(top));
        vec tilt = v_mul(weight, v_exp2(v_mul(z, rate))), first = v_mul(tilt, z);
        logs = v_fma(weight, z, logs);
        totals[0] = v_add(totals[0], tilt);
        totals[1] = v_add(totals[1], first);
        totals[2] = v_fma(first, z, totals[2]);
    });
    add_lanes(totals, 3, sums);
    sums[WF_TERMS] += v_sum(logs);
}

/* v to one of WF_POWER, from v and v^1.5. */
WF_INLINE vec raised(int power, vec v, vec h)
{
    vec square = v_mul(v, v), cube = v_mul(h, h), sixth = v_mul(cube, cube);
    const vec all[WF_POWERS] = {v, h, square, cube, v_mul(square, square),
                                sixth, v_mul(sixth, h), v_mul(sixth, cube)};
    return all[power];
}

/* `power_sums` for WIDTH of its series. Two loops work out what the others share.
 * Each of those has as many powers as leave its totals in registers. */
WF_INLINE void add_powers(const double *v, const double *w, ptrdiff_t n, ptrdiff_t pitch,
                          double floor, double *sums, double *seen)
{
    enum { AT_ONCE = REGISTERS / 8 };
    const vec zero = v_set(0.0), one = v_set(1.0), infinity = v_set(HUGE_VAL);
    struct { vec v, h, logs[4]; } rows[WF_DEPTH];
    vec count = zero, least = infinity, greatest = zero, weights = zero, logs = zero;

    for (ptrdiff_t i = 0; i < n; i++) {
        vec x = v_load(v + i * pitch), weight = w ? v_load(w + i * pitch) : one;
        test is_kept = is_fitted(x, weight, w != NULL, floor);
        count = v_add(count, v_pick(is_kept, one, zero));
        least = v_pick(is_kept, v_min(least, x), least);
        greatest = v_pick(is_kept, v_max(greatest, x), greatest);
        rows[i].v = v_pick(is_kept, x, one), rows[i].logs[0] = v_pick(is_kept, weight, zero);
        rows[i].h = v_mul(rows[i].v, v_sqrt(rows[i].v));
    }
    for (ptrdiff_t i = 0; i < n; i++) {
        vec y = v_log(rows[i].v, zero), *own = rows[i].logs;
        own[1] = v_mul(own[0], y), own[2] = v_mul(own[1], y), own[3] = v_mul(own[2], y);
        weights = v_add(weights, own[0]), logs = v_add(logs, own[1]);
    }
    UNROLL
    for (int first = 0; first < WF_POWERS; first += AT_ONCE) {
        double *own = sums + 4 * first * WF_LANES;
        vec totals[4 * AT_ONCE];
        UNROLL
        for (int j = 0; j < 4 * AT_ONCE; j++)
            totals[j] = zero;
        for (ptrdiff_t i = 0; i < n; i++) {
            UNROLL
            for (int j = 0; j < 4 * AT_ONCE; j++)
                totals[j] = v_fma(raised(first + j / 4, rows[i].v, rows[i].h),
                                  rows[i].logs[j % 4], totals[j]);
        }
        UNROLL
        for (int j = 0; j < 4 * AT_ONCE; j++)
            v_store(own + j * WF_LANES, v_add(totals[j], v_load(own + j * WF_LANES)));
    }
    sums += 4 * WF_POWERS * WF_LANES;
    v_store(sums, v_add(logs, v_load(sums)));
    v_store(sums + WF_LANES, v_add(weights, v_load(sums + WF_LANES)));
    v_store(seen, count), v_store(seen + WF_LANES, least);
    v_store(seen + 2 * WF_LANES, greatest);
}

static void power_sums(const double *v, const double *w, ptrdiff_t n, ptrdiff_t pitch,
                       double floor, double *sums, double *seen)
{
    for (int lane = 0; lane < WF_LANES; lane += WIDTH)
        if (w)
            add_powers(v + lane, w + lane, n, pitch, floor, sums + lane, seen + lane);
        else
            add_powers(v + lane, NULL, n, pitch, floor, sums + lane, seen + lane);
}

static void flush_power_sums(double *lanes, double *rows)
{
    enum { IN_SQUARES = WF_SUMS - WF_SUMS % WIDTH };
    for (int lane = 0; lane < WF_LANES; lane += WIDTH)
        for (int j = 0; j < IN_SQUARES; j += WIDTH) {
            vec square[WIDTH];
            UNROLL
            for (int i = 0; i < WIDTH; i++) {
                square[i] = v_load(lanes + (j + i) * WF_LANES + lane);
                v_store(lanes + (j + i) * WF_LANES + lane, v_set(0.0));
            }
            v_transpose(square);
            UNROLL
            for (int i = 0; i < WIDTH; i++) {
                double *sums = rows + (lane + i) * WF_SUMS + j;
                v_store(sums, v_add(square[i], v_load(sums)));
            }
        }
    for (int lane = 0; lane < WF_LANES; lane++)
        for (int j = IN_SQUARES; j < WF_SUMS; j++) {
            rows[lane * WF_SUMS + j] += lanes[j * WF_LANES + lane];
            lanes[j * WF_LANES + lane] = 0;
        }
}

enum { LOG_SPAN = WIDTH > 4 ? WIDTH : 4 };

/* Add the terms of the first `count` lanes of x to their rows. h is x^1.5 and y is ln x. */
WF_INLINE void add_terms(vec x, vec h, vec y, vec weight, const int32_t *places,
                         ptrdiff_t count, double *rows)
{
    /* Once transposed, each value has w y^j for j = 0..3, repeated to fill a vector. */
    vec logs[LOG_SPAN], powers[WF_POWERS];
    double weights[WIDTH], weighted_logs[WIDTH];
    logs[0] = weight;
    UNROLL
    for (int j = 1; j < LOG_SPAN; j++)
        logs[j] = j < 4 ? v_mul(logs[j - 1], y) : logs[j - 4];
    v_store(weights, logs[0]);
    v_store(weighted_logs, logs[1]);
    UNROLL
    for (int j = 0; j < LOG_SPAN; j += WIDTH)
        v_transpose(logs + j);
    UNROLL
    for (int power = 0; power < WF_POWERS; power++)
        powers[power] = raised(power, x, h);
#if WIDTH == 8
    v_transpose(powers);
    UNROLL
#else
    double stored[WF_POWERS][WIDTH];
    UNROLL
    for (int power = 0; power < WF_POWERS; power++)
        v_store(stored[power], powers[power]);
    /* Unrolled, this would shuffle each power out of a register, where a load costs less. */
    NO_UNROLL
#endif
    for (int lane = 0; lane < WIDTH; lane++) {
        if (lane >= count)
            break;
        double *sums = rows + (ptrdiff_t)places[lane] * WF_SUMS;
        UNROLL
        for (int j = 0; j < 4 * WF_POWERS; j += WIDTH) {
#if WIDTH == 8
            vec power = v_spread_pair(powers[lane], j / 4);
#else
            vec power = v_set(stored[j / 4][lane]);
#endif
            v_store(sums + j, v_fma(power, logs[j % LOG_SPAN + lane], v_load(sums + j)));
        }
        sums[4 * WF_POWERS] += weighted_logs[lane];
        sums[4 * WF_POWERS + 1] += weights[lane];
    }
}

static void scatter_power_sums(const double *v, const double *w, const int32_t *places,
                               ptrdiff_t n, double *rows, const void *ahead)
{
    _Alignas(64) double h[WF_TILE], y[WF_TILE];
    for (ptrdiff_t i = 0; i < n; i += WIDTH) {
        vec x = v_load(v + i);
        v_store(h + i, v_mul(x, v_sqrt(x)));
        v_store(y + i, v_log(x, v_set(0.0)));
    }
    for (ptrdiff_t i = 0; i < n; i += WIDTH) {
        const ptrdiff_t passed = i * (ptrdiff_t)(WF_SUMS * sizeof *rows) / WF_AHEAD;
        prefetch_from(ahead, passed);
        if (WIDTH == 8)
            prefetch_from(ahead, passed + 64);
        add_terms(v_load(v + i), v_load(h + i), v_load(y + i), w ? v_load(w + i) : v_set(1.0),
                  places + i, n - i, rows);
    }
}

WF_INLINE vec load_member(double *const *records, int member)
{
    double values[WIDTH];
    UNROLL
    for (int lane = 0; lane < WIDTH; lane++)
        values[lane] = records[lane][member];
    return v_load(values);
}

WF_INLINE ptrdiff_t add_usual(const double *v, const double *w, const int32_t *places,
                              ptrdiff_t n, double *ranges, int has_splits, double *splits,
                              ptrdiff_t ahead, int32_t *unusual)
{
    enum { COUNT = 0, LEAST = 2, GREATEST = 3, ABOVE = 0, CUBES = 1, LOWER = 2, UPPER = 4 };
    const vec zero = v_set(0.0), one = v_set(1.0);
    _Alignas(64) double counts[WF_TILE], aboves[WF_TILE], cubes[WF_TILE];
    int32_t flagged[WF_TILE / WIDTH]; /* the starts of the vectors with an unusual value */
    ptrdiff_t n_done = 0, n_flagged = 0, n_unusual = 0;
    for (; n_done + WIDTH <= n; n_done += WIDTH) {
        const ptrdiff_t i = n_done;
        const ptrdiff_t passed = 8 * ahead + (ptrdiff_t)(8 * (size_t)i / WF_AHEAD);
        double *records[WIDTH];
        prefetch_from((const char *)ranges, passed * WF_RANGE_STEP);
        UNROLL
        for (int lane = 0; lane < WIDTH; lane++)
            records[lane] = ranges + (ptrdiff_t)places[i + lane] * WF_RANGE_STEP;
        vec x = v_load(v + i);
        test is_unusual = v_either(v_less(x, load_member(records, LEAST)),
                                   v_less(load_member(records, GREATEST), x));
        if (has_splits) {
            prefetch_from((const char *)splits, passed * WF_SPLIT_STEP);
            UNROLL
            for (int lane = 0; lane < WIDTH; lane++)
                records[lane] = splits + (ptrdiff_t)places[i + lane] * WF_SPLIT_STEP;
            vec weight = v_pick(is_unusual, zero, w ? v_load(w + i) : one);
            test is_below = v_less(x, load_member(records, LOWER));
            test is_above = v_less(load_member(records, UPPER), x);
            vec below = v_pick(is_below, x, zero);
            v_store(aboves + i, v_pick(is_above, weight, zero));
            v_store(cubes + i, v_mul(v_mul(v_mul(weight, below), below), below));
            vec is_far = v_pick(v_either(is_below, is_above), one, zero);
            is_unusual = v_either(is_unusual, v_equal(is_far, zero));
        }
        v_store(counts + i, v_pick(is_unusual, zero, one));
        /* A branch here would be settled late, and a wrong guess would waste many loads. */
        flagged[n_flagged] = (int32_t)i;
        n_flagged += v_any(is_unusual) != 0;
    }
    for (ptrdiff_t k = 0; k < n_flagged; k++) {
        UNROLL
        for (int lane = 0; lane < WIDTH; lane++) {
            unusual[n_unusual] = flagged[k] + lane;
            n_unusual += counts[flagged[k] + lane] < 1;
        }
    }
    for (ptrdiff_t i = 0; i < n_done; i += WIDTH) {
        UNROLL
        for (int lane = 0; lane < WIDTH; lane++) {
            const ptrdiff_t place = places[i + lane];
            ranges[place * WF_RANGE_STEP + COUNT] += counts[i + lane];
            if (has_splits) {
                const double above = aboves[i + lane], cube = cubes[i + lane];
                splits[place * WF_SPLIT_STEP + ABOVE] += above;
                splits[place * WF_SPLIT_STEP + CUBES] += cube;
            }
        }
    }
    for (; n_done < n; n_done++)
        unusual[n_unusual++] = (int32_t)n_done;
    return n_unusual;
}

static ptrdiff_t scatter_usual(const double *v, const double *w, const int32_t *places,
                               ptrdiff_t n, double *ranges, double *splits, ptrdiff_t ahead,
                               int32_t *unusual)
{
    return splits ? add_usual(v, w, places, n, ranges, 1, splits, ahead, unusual)
                  : add_usual(v, NULL, places, n, ranges, 0, NULL, ahead, unusual);
}

/* Store the address of each value's bin, and return its distance from the bin's centre.
 * A key times the 32 bytes of a bin, plus `base`, is that address. */
WF_INLINE vec locate(vec x, int shift, vec base, double *addresses)
{
    vec offset = v_and(v_shift_right(x, shift - 5), v_bits(~(uint64_t)31));
    vec mantissa = v_or(v_and(x, v_bits(BIT(shift) - 1)), v_set(1.0));
    v_store(addresses, v_add_bits(offset, base));
    return v_sub(mantissa, v_bits(ONE_BITS | BIT(shift - 1)));
}

WF_INLINE void add_to_bins(const double *addresses, vec s0, vec s1, vec s2, vec s3)
{
    double *bins[WIDTH];
    UNROLL
    for (int j = 0; j < WIDTH; j++) {
        uint64_t address;
        memcpy(&address, addresses + j, sizeof address);
        bins[j] = (double *)(uintptr_t)address;
    }
    v_scatter_add(bins, s0, s1, s2, s3);
}

static void bin(const double *v, const double *w, ptrdiff_t n, int bits, int64_t first,
                double *table, const double *ahead)
{
    const int shift = 52 - bits;
    const vec base = v_bits((uint64_t)(uintptr_t)table - 32 * (uint64_t)first);
    _Alignas(64) double addresses[WF_TILE];
    ptrdiff_t done = 0;
    if (!w && n >= 3 * WIDTH) {
        /* A pipeline: one vector is added while the next is raised to its powers and a
         * third is located. Left to the CPU, that chain is too long to overlap fully. */
        vec d = locate(v_load(v), shift, base, addresses);
        vec d2 = v_mul(d, d), d3 = v_mul(d2, d);
        vec next = locate(v_load(v + WIDTH), shift, base, addresses + WIDTH);
        UNROLL_TWICE
        for (ptrdiff_t i = 2 * WIDTH; i + WIDTH <= n; i += WIDTH, done += WIDTH) {
            add_to_bins(addresses + done, v_set(1.0), d, d2, d3);
            d = next, d2 = v_mul(d, d), d3 = v_mul(d2, d);
            next = locate(v_load(v + i), shift, base, addresses + i);
            wf_prefetch(ahead + done);
        }
        wf_prefetch(ahead + done + WIDTH);
    }
    FOR_EACH(v + done, w, n - done, {
        wf_prefetch(ahead + done + i);
        vec d = locate(x, shift, base, addresses);
        vec wd = v_mul(weight, d), wd2 = v_mul(wd, d);
        add_to_bins(addresses, weight, wd, wd2, v_mul(wd2, d));
    });
}

const wf_kernels KERNELS = {
    LEVEL, gather, to_polar, to_sectors, components_to_sectors, extent, widen, partition,
    zeros_and_gaps, moment_sums, split, split_lanes, legendre_sums, legendre_series, decay,
    logarithm, tilted_sums, likelihood_sums, power_sums, flush_power_sums,
    scatter_power_sums, scatter_usual, bin, mixture_sums,
};
