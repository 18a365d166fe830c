/* The layer for 64-bit ARM. portable.c says what each operation means. */
#include "kernels.h"

#ifdef WF_ARM
#include <arm_neon.h>

#define LEVEL "neon"
#define KERNELS wf_kernels_neon
#define WIDTH 2
#define REGISTERS 32
typedef float64x2_t vec;
typedef uint64x2_t test;

#define as_bits vreinterpretq_u64_f64
#define as_vec vreinterpretq_f64_u64
#define v_set vdupq_n_f64
#define v_load vld1q_f64
#define v_store vst1q_f64
#define v_add vaddq_f64
#define v_sub vsubq_f64
#define v_mul vmulq_f64
#define v_div vdivq_f64
#define v_fma(a, b, c) vfmaq_f64(c, a, b)
#define v_min vminq_f64
#define v_max vmaxq_f64
#define v_sum vaddvq_f64
#define v_sqrt vsqrtq_f64
#define v_less vcltq_f64
#define v_equal vceqq_f64
#define v_both vandq_u64
#define v_either vorrq_u64
#define v_any(is) (vgetq_lane_u64(is, 0) | vgetq_lane_u64(is, 1))
#define v_pick vbslq_f64
#define v_load_float(p) vcvt_f64_f32(vld1_f32(p))
#define v_load_short(p) from_integers((p)[0], (p)[1])
#define v_load_byte(p) from_integers((p)[0], (p)[1])
#define v_and(a, b) as_vec(vandq_u64(as_bits(a), as_bits(b)))
#define v_or(a, b) as_vec(vorrq_u64(as_bits(a), as_bits(b)))
#define v_add_bits(a, b) as_vec(vaddq_u64(as_bits(a), as_bits(b)))
#define v_shift_right(x, n) as_vec(vshlq_u64(as_bits(x), vdupq_n_s64(-(n))))
#define v_to_exponent(x) as_vec(vshlq_n_u64(as_bits(x), 52))

WF_INLINE vec from_integers(int64_t a, int64_t b)
{
    return vcvtq_f64_s64(vsetq_lane_s64(b, vdupq_n_s64(a), 1));
}

WF_INLINE void v_transpose(vec *r)
{
    vec first = vzip1q_f64(r[0], r[1]);
    r[1] = vzip2q_f64(r[0], r[1]), r[0] = first;
}

WF_INLINE void add_pair(double *pair, vec x) { v_store(pair, v_add(x, v_load(pair))); }

WF_INLINE void v_scatter_add(double *const *rows, vec a, vec b, vec c, vec d)
{
    add_pair(rows[0], vzip1q_f64(a, b));
    add_pair(rows[0] + 2, vzip1q_f64(c, d));
    add_pair(rows[1], vzip2q_f64(a, b));
    add_pair(rows[1] + 2, vzip2q_f64(c, d));
}

#include "loops.h"
#endif
