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
typedef __m512d vec;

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
#define v_and(a, b) as_vec(_mm512_and_si512(as_bits(a), as_bits(b)))
#define v_or(a, b) as_vec(_mm512_or_si512(as_bits(a), as_bits(b)))
#define v_add_bits(a, b) as_vec(_mm512_add_epi64(as_bits(a), as_bits(b)))
#define v_shift_right(x, n) as_vec(_mm512_srlv_epi64(as_bits(x), _mm512_set1_epi64(n)))
#define v_to_exponent(x) as_vec(_mm512_slli_epi64(as_bits(x), 52))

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

#include "loops.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif
