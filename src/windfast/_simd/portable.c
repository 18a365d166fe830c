/* The layer for any CPU: a vector of one double, in standard C. */
#include <math.h>
#include <string.h>

#include "kernels.h"

#define LEVEL "portable"
#define KERNELS wf_kernels_portable
#define WIDTH 1
#define REGISTERS 16
typedef double vec;
typedef int test; /* the outcome of a comparison in each lane */

WF_INLINE uint64_t as_bits(vec x)
{
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

WF_INLINE vec as_vec(uint64_t bits)
{
    vec x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

WF_INLINE vec v_set(double x) { return x; }
WF_INLINE vec v_load(const double *p) { return *p; }
WF_INLINE vec v_load_float(const float *p) { return *p; }
WF_INLINE vec v_load_short(const int16_t *p) { return *p; }
WF_INLINE vec v_load_byte(const uint8_t *p) { return *p; }
WF_INLINE void v_store(double *p, vec x) { *p = x; }
WF_INLINE vec v_add(vec a, vec b) { return a + b; }
WF_INLINE vec v_sub(vec a, vec b) { return a - b; }
WF_INLINE vec v_mul(vec a, vec b) { return a * b; }
WF_INLINE vec v_div(vec a, vec b) { return a / b; }
WF_INLINE vec v_fma(vec a, vec b, vec c) { return a * b + c; }
WF_INLINE vec v_min(vec a, vec b) { return a < b ? a : b; }
WF_INLINE vec v_max(vec a, vec b) { return a > b ? a : b; }
WF_INLINE vec v_sqrt(vec x) { return sqrt(x); }
WF_INLINE double v_sum(vec x) { return x; }

/* A comparison with NaN fails. */
WF_INLINE test v_less(vec a, vec b) { return a < b; }
WF_INLINE test v_equal(vec a, vec b) { return a == b; }
WF_INLINE test v_both(test a, test b) { return a & b; }
WF_INLINE test v_either(test a, test b) { return a | b; }
WF_INLINE int v_any(test is) { return is; }
WF_INLINE vec v_pick(test is, vec a, vec b) { return is ? a : b; }

/* Swap the rows and the lanes of WIDTH vectors. */
WF_INLINE void v_transpose(vec *rows) { (void)rows; }

/* These five treat each double as a 64-bit integer. */
WF_INLINE vec v_and(vec a, vec b) { return as_vec(as_bits(a) & as_bits(b)); }
WF_INLINE vec v_or(vec a, vec b) { return as_vec(as_bits(a) | as_bits(b)); }
WF_INLINE vec v_add_bits(vec a, vec b) { return as_vec(as_bits(a) + as_bits(b)); }
WF_INLINE vec v_shift_right(vec x, int count) { return as_vec(as_bits(x) >> count); }
WF_INLINE vec v_to_exponent(vec x) { return as_vec(as_bits(x) << 52); }

/* Add lane j of a, b, c and d to the four doubles at rows[j], lane by lane. */
WF_INLINE void v_scatter_add(double *const *rows, vec a, vec b, vec c, vec d)
{
    rows[0][0] += a;
    rows[0][1] += b;
    rows[0][2] += c;
    rows[0][3] += d;
}

#include "loops.h"
