/* The layer for AVX2 with FMA. portable.c says what each operation means. */
#include "kernels.h"

#ifdef WF_X86
#include <immintrin.h>
#include <math.h>
#include <string.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma,popcnt"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2,fma,popcnt")
#endif

#define LEVEL "avx2"
#define KERNELS wf_kernels_avx2
#define WIDTH 4
#define REGISTERS 16
typedef __m256d vec, test;

#define as_bits _mm256_castpd_si256
#define as_vec _mm256_castsi256_pd
#define v_set _mm256_set1_pd
#define v_load _mm256_loadu_pd
#define v_store _mm256_storeu_pd
#define v_add _mm256_add_pd
#define v_sub _mm256_sub_pd
#define v_mul _mm256_mul_pd
#define v_div _mm256_div_pd
#define v_fma _mm256_fmadd_pd
#define v_min _mm256_min_pd
#define v_max _mm256_max_pd
#define v_sqrt _mm256_sqrt_pd
#define v_less(a, b) _mm256_cmp_pd(a, b, _CMP_LT_OQ)
#define v_equal(a, b) _mm256_cmp_pd(a, b, _CMP_EQ_OQ)
#define v_both _mm256_and_pd
#define v_either _mm256_or_pd
#define v_any _mm256_movemask_pd
#define v_pick(is, a, b) _mm256_blendv_pd(b, a, is)
#define v_load_float(p) _mm256_cvtps_pd(_mm_loadu_ps(p))
#define v_load_short(p) \
    _mm256_cvtepi32_pd(_mm_cvtepi16_epi32(_mm_loadl_epi64((const __m128i *)(p))))
#define v_and _mm256_and_pd
#define v_or _mm256_or_pd
#define v_add_bits(a, b) as_vec(_mm256_add_epi64(as_bits(a), as_bits(b)))
#define v_shift_right(x, n) as_vec(_mm256_srlv_epi64(as_bits(x), _mm256_set1_epi64x(n)))
#define v_to_exponent(x) as_vec(_mm256_slli_epi64(as_bits(x), 52))

WF_INLINE vec v_load_byte(const uint8_t *p)
{
    int32_t bytes;
    memcpy(&bytes, p, sizeof bytes);
    return _mm256_cvtepi32_pd(_mm_cvtepu8_epi32(_mm_cvtsi32_si128(bytes)));
}

WF_INLINE double v_sum(vec x)
{
    __m128d pair = _mm_add_pd(_mm256_castpd256_pd128(x), _mm256_extractf128_pd(x, 1));
    return _mm_cvtsd_f64(_mm_add_sd(pair, _mm_unpackhi_pd(pair, pair)));
}

/* For each set of lanes, the 32-bit permutation that moves them to the front. */
#define FRONT(a, b, c, d) {2*a, 2*a + 1, 2*b, 2*b + 1, 2*c, 2*c + 1, 2*d, 2*d + 1}
static const int32_t TO_FRONT[16][8] = {
    FRONT(0, 0, 0, 0), FRONT(0, 0, 0, 0), FRONT(1, 0, 0, 0), FRONT(0, 1, 0, 0),
    FRONT(2, 0, 0, 0), FRONT(0, 2, 0, 0), FRONT(1, 2, 0, 0), FRONT(0, 1, 2, 0),
    FRONT(3, 0, 0, 0), FRONT(0, 3, 0, 0), FRONT(1, 3, 0, 0), FRONT(0, 1, 3, 0),
    FRONT(2, 3, 0, 0), FRONT(0, 2, 3, 0), FRONT(1, 2, 3, 0), FRONT(0, 1, 2, 3),
};

WF_INLINE vec compress(vec x, int lanes)
{
    __m256i order = _mm256_loadu_si256((const __m256i *)TO_FRONT[lanes]);
    return as_vec(_mm256_permutevar8x32_epi32(as_bits(x), order));
}

WF_INLINE int v_partition(vec x, vec floor, double *above, double *rest)
{
    int lanes = _mm256_movemask_pd(v_both(v_less(floor, x), v_less(x, v_set(HUGE_VAL))));
    v_store(above, compress(x, lanes));
    v_store(rest, compress(x, lanes ^ 15));
    return _mm_popcnt_u32((unsigned)lanes);
}

WF_INLINE void v_transpose(vec *r)
{
    vec ab_even = _mm256_unpacklo_pd(r[0], r[1]), ab_odd = _mm256_unpackhi_pd(r[0], r[1]);
    vec cd_even = _mm256_unpacklo_pd(r[2], r[3]), cd_odd = _mm256_unpackhi_pd(r[2], r[3]);
    r[0] = _mm256_permute2f128_pd(ab_even, cd_even, 0x20);
    r[1] = _mm256_permute2f128_pd(ab_odd, cd_odd, 0x20);
    r[2] = _mm256_permute2f128_pd(ab_even, cd_even, 0x31);
    r[3] = _mm256_permute2f128_pd(ab_odd, cd_odd, 0x31);
}

WF_INLINE void add_row(double *row, vec x) { v_store(row, v_add(x, v_load(row))); }

WF_INLINE void v_scatter_add(double *const *rows, vec a, vec b, vec c, vec d)
{
    vec sums[4] = {a, b, c, d};
    v_transpose(sums);
    add_row(rows[0], sums[0]);
    add_row(rows[1], sums[1]);
    add_row(rows[2], sums[2]);
    add_row(rows[3], sums[3]);
}

#include "loops.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
