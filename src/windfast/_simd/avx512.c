/* The layer for AVX-512F. portable.c says what each operation means. */
#include "kernels.h"

#ifdef WF_X86
#include <immintrin.h>
#include <math.h>
#include <string.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx512f,popcnt"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx512f,popcnt")
#endif

#define LEVEL "avx512"
#define KERNELS wf_kernels_avx512
#define WIDTH 8
#define REGISTERS 32
typedef __m512d vec;
typedef __mmask8 test;

#define as_bits _mm512_castpd_si512
#define as_vec _mm512_castsi512_pd
#define v_set _mm512_set1_pd
#define v_load _mm512_loadu_pd
#define v_store _mm512_storeu_pd
#define v_add _mm512_add_pd
#define v_sub _mm512_sub_pd
#define v_mul _mm512_mul_pd
#define v_div _mm512_div_pd
#define v_fma _mm512_fmadd_pd
#define v_min _mm512_min_pd
#define v_max _mm512_max_pd
#define v_sum _mm512_reduce_add_pd
#define v_less(a, b) _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ)
#define v_equal(a, b) _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ)
#define v_both(a, b) ((test)_mm512_kand(a, b))
#define v_either(a, b) ((test)_mm512_kor(a, b))
#define v_any(is) ((is) != 0)
#define v_pick(is, a, b) _mm512_mask_blend_pd(is, b, a)
#define v_load_float(p) _mm512_cvtps_pd(_mm256_loadu_ps(p))
#define v_load_short(p) \
    _mm512_cvtepi32_pd(_mm256_cvtepi16_epi32(_mm_loadu_si128((const __m128i *)(p))))
#define v_load_byte(p) \
    _mm512_cvtepi32_pd(_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)(p))))
#define v_and(a, b) as_vec(_mm512_and_si512(as_bits(a), as_bits(b)))
#define v_or(a, b) as_vec(_mm512_or_si512(as_bits(a), as_bits(b)))
#define v_add_bits(a, b) as_vec(_mm512_add_epi64(as_bits(a), as_bits(b)))
#define v_shift_right(x, n) as_vec(_mm512_srlv_epi64(as_bits(x), _mm512_set1_epi64(n)))

/* The instruction is three times slower at this width than two steps of Newton-Raphson.
 * They leave an error near half a unit in the last place, and none if the root is exact. */
WF_INLINE vec v_sqrt(vec x)
{
    vec inverse = _mm512_rsqrt14_pd(x);
    vec root = v_mul(x, inverse), half = v_mul(inverse, v_set(0.5));
    vec error = _mm512_fnmadd_pd(root, half, v_set(0.5));
    root = v_fma(root, error, root), half = v_fma(half, error, half);
    root = v_fma(_mm512_fnmadd_pd(root, root, x), half, root);
    /* Zero and infinity are their own roots. */
    return _mm512_fixupimm_pd(root, x, _mm512_set1_epi64(0x00100100), 0);
}

/* Four copies of lane j, and then four of the next. Only a layer of this width needs it. */
WF_INLINE vec v_spread_pair(vec x, int j)
{
    return _mm512_permutexvar_pd(_mm512_setr_epi64(j, j, j, j, j + 1, j + 1, j + 1, j + 1), x);
}

WF_INLINE void swap_quarters(vec *a, vec *b)
{
    vec even = _mm512_shuffle_f64x2(*a, *b, 0x88);
    *b = _mm512_shuffle_f64x2(*a, *b, 0xDD), *a = even;
}

WF_INLINE void swap_lanes(vec *a, vec *b)
{
    vec even = _mm512_unpacklo_pd(*a, *b);
    *b = _mm512_unpackhi_pd(*a, *b), *a = even;
}

WF_INLINE void v_transpose(vec *r)
{
    swap_lanes(r, r + 1), swap_lanes(r + 2, r + 3);
    swap_lanes(r + 4, r + 5), swap_lanes(r + 6, r + 7);
    swap_quarters(r, r + 2), swap_quarters(r + 1, r + 3);
    swap_quarters(r + 4, r + 6), swap_quarters(r + 5, r + 7);
    swap_quarters(r, r + 4), swap_quarters(r + 1, r + 5);
    swap_quarters(r + 2, r + 6), swap_quarters(r + 3, r + 7);
}

WF_INLINE int v_partition(vec x, vec floor, double *above, double *rest)
{
    __mmask8 lanes = _mm512_mask_cmp_pd_mask(_mm512_cmp_pd_mask(x, floor, _CMP_GT_OQ), x,
                                             v_set(HUGE_VAL), _CMP_LT_OQ);
    /* Compress in a register: compressing straight to memory is very slow on Zen 4. */
    v_store(above, _mm512_mask_compress_pd(x, lanes, x));
    v_store(rest, _mm512_mask_compress_pd(x, (__mmask8)~lanes, x));
    return _mm_popcnt_u32(lanes);
}

WF_INLINE void add_rows(double *low, double *high, vec x)
{
    _mm256_storeu_pd(low, _mm256_add_pd(_mm512_castpd512_pd256(x), _mm256_loadu_pd(low)));
    _mm256_storeu_pd(high, _mm256_add_pd(_mm512_extractf64x4_pd(x, 1), _mm256_loadu_pd(high)));
}

WF_INLINE void v_scatter_add(double *const *rows, vec a, vec b, vec c, vec d)
{
    const __m512i front = _mm512_setr_epi64(0, 1, 8, 9, 2, 3, 10, 11);
    const __m512i back = _mm512_setr_epi64(4, 5, 12, 13, 6, 7, 14, 15);
    vec ab_even = _mm512_unpacklo_pd(a, b), ab_odd = _mm512_unpackhi_pd(a, b);
    vec cd_even = _mm512_unpacklo_pd(c, d), cd_odd = _mm512_unpackhi_pd(c, d);
    add_rows(rows[0], rows[2], _mm512_permutex2var_pd(ab_even, front, cd_even));
    add_rows(rows[1], rows[3], _mm512_permutex2var_pd(ab_odd, front, cd_odd));
    add_rows(rows[4], rows[6], _mm512_permutex2var_pd(ab_even, back, cd_even));
    add_rows(rows[5], rows[7], _mm512_permutex2var_pd(ab_odd, back, cd_odd));
}

/* Division is slow at this width, and a 16-entry table fits in two registers. So the
 * logarithm scales the mantissa to within 1/33 of one, by the inverse of the centre of
 * its sixteenth of the octave. The series for ln(1 + r) / r is a Chebyshev fit. */
static const double INVERSES[16] = {
    0.9696969696969697, 0.9142857142857143, 0.8648648648648649, 0.8205128205128205,
    0.7804878048780488, 0.7441860465116279, 0.7111111111111111, 0.6808510638297872,
    0.6530612244897959, 0.6274509803921569, 0.6037735849056604, 0.5818181818181818,
    0.5614035087719298, 0.5423728813559322, 0.5245901639344263, 0.5079365079365079,
};
static const double LOGS[16] = {
    0.03077165866675366, 0.08961215868968717, 0.14518200984449783, 0.19782574332991992,
    0.2478361639045812, 0.2954642128938359, 0.3409265869705932, 0.38441169891033206,
    0.42608439531090014, 0.46608972992459924, 0.5045560107523953, 0.5415972824327444,
    0.5773153650348236, 0.6118015411059929, 0.6451379613735847, 0.6773988235918061,
};

#define OWN_LOG_AND_EXP
WF_INLINE vec v_log(vec x, vec exponent)
{
    __m512i part = _mm512_srli_epi64(as_bits(x), 48);
    vec inverse = _mm512_permutex2var_pd(v_load(INVERSES), part, v_load(INVERSES + 8));
    vec base = _mm512_permutex2var_pd(v_load(LOGS), part, v_load(LOGS + 8));
    vec m = _mm512_getmant_pd(x, _MM_MANT_NORM_1_2, _MM_MANT_SIGN_zero);
    vec r = v_fma(m, inverse, v_set(-1.0)), r2 = v_mul(r, r);
    vec p = v_fma(r, v_set(-0.12518955471790702), v_set(0.1430677550539673));
    p = v_fma(p, r2, v_fma(r, v_set(-0.16666655446649123), v_set(0.19999987533635855)));
    p = v_fma(p, r2, v_fma(r, v_set(-0.25000000002124784), v_set(0.3333333333569414)));
    p = v_fma(p, r2, v_fma(r, v_set(-0.4999999999999994), v_set(0.9999999999999993)));
    vec e = v_sub(_mm512_getexp_pd(x), exponent);
    return v_fma(p, r, v_fma(e, v_set(0.6931471805599453), base));
}

/* Likewise 2^x, from the nearest sixteenth and a Chebyshev fit of (2^r - 1) / r. */
static const double POWERS[16] = {
    1.0, 1.0442737824274138, 1.0905077326652577, 1.1387886347566916,
    1.189207115002721, 1.241857812073484, 1.2968395546510096, 1.3542555469368927,
    1.4142135623730951, 1.4768261459394993, 1.5422108254079407, 1.6104903319492543,
    1.681792830507429, 1.7562521603732995, 1.8340080864093424, 1.9152065613971474,
};

WF_INLINE vec v_exp2(vec x)
{
    x = v_max(x, v_set(-500.0));
    vec rounded = v_add(x, v_set(0x1.8p48)); /* leaves the sixteenths in the low bits */
    vec near = v_sub(rounded, v_set(0x1.8p48)), r = v_sub(x, near);
    vec base = _mm512_permutex2var_pd(v_load(POWERS), as_bits(rounded), v_load(POWERS + 8));
    vec p = v_fma(r, v_set(0.00015403723980749256), v_set(0.0013333781576784268));
    p = v_fma(v_fma(p, r, v_set(0.009618129106919537)), r, v_set(0.0555041086566393));
    p = v_fma(v_fma(p, r, v_set(0.24022650695910075)), r, v_set(0.6931471805599457));
    return _mm512_scalef_pd(v_fma(p, v_mul(base, r), base), near);
}

#include "loops.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
