/* The innermost loops, as a table of function pointers for each instruction set.
 *
 * Every kernel takes `n` contiguous doubles of any alignment. `w` holds their
 * weights, or is NULL for weights of one. Sums are added to `sums`. Nothing here
 * includes Python.h, so the kernels can be built and checked for other platforms.
 */
#ifndef WF_KERNELS_H
#define WF_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define WF_X86 1
#elif defined(__aarch64__) || defined(_M_ARM64)
#define WF_ARM 1
#endif

#if defined(__GNUC__) || defined(__clang__)
#define WF_INLINE static inline __attribute__((always_inline))
#define wf_prefetch(address) __builtin_prefetch((address), 0, 2)
#else
#include <intrin.h>
#define WF_INLINE static __forceinline
#ifdef WF_X86
#define wf_prefetch(address) _mm_prefetch((const char *)(address), _MM_HINT_T1)
#else
#define wf_prefetch(address) ((void)(address))
#endif
#endif

/* Read a byte, to bring its line into cache. A CPU drops prefetches that come in a burst. */
#define wf_touch(address) ((void)*(const volatile char *)(address))

enum {
    WF_TILE = 512,   /* values handled at a time: 4 kB, well inside the L1 cache */
    WF_SLACK = 8,    /* spare doubles that `partition` needs after each output */
    WF_PITCH = WF_TILE + WF_SLACK, /* between tiles; not a multiple of the cache's ways */
    WF_LANES = 8,    /* series that `power_sums` takes side by side, */
    WF_DEPTH = 64,   /* and the most rows that it takes */
    WF_POWERS = 8,
    WF_SUMS = 4 * WF_POWERS + 2,
    WF_TERMS = 11,   /* sums gathered by `tilted_sums` */
    WF_AHEAD = 16,   /* values that are scattered for each series that is prefetched */
    WF_EDGES = 18,   /* the most in half a turn, beyond which an arctangent is quicker */
    WF_MAX_ORDER = 12,
    WF_MAX_LEVELS = 3
};

/* The doubles from one series to the next in `scatter_usual`. A range starts with a count,
 * a double that is left alone, the least and the greatest. A split starts with what `split`
 * writes. */
enum { WF_RANGE_STEP = 15, WF_SPLIT_STEP = 7 };

/* The powers of `power_sums`. */
static const double WF_POWER[WF_POWERS] = {1, 1.5, 2, 3, 4, 6, 7.5, 9};

/* What a matrix holds, by the size of an item. */
typedef enum { WF_ABSENT, WF_MASK, WF_INT16, WF_FLOAT32 = 4, WF_FLOAT64 = 8 } wf_kind;

/* A value is stored * scale + offset, or NaN if stored is a fill or is out of range. */
typedef struct {
    double scale, offset, low, high;
    const double *fills; /* NULL if the stored numbers are the values */
    ptrdiff_t n_fills;
    double fill;  /* the first, or NaN */
    int has_more; /* whether any other number can mark a gap */
} wf_coding;

typedef struct {
    wf_kind kind;
    const char *data;
    ptrdiff_t row_step, column_step; /* in bytes */
    wf_coding packing;
} wf_matrix;

typedef struct {
    double count;  /* of sectors */
    double offset; /* the centre of the first */
    double floor, lowest;
    double step; /* if not zero, degrees are first rounded to a multiple of it */
} wf_compass;

/* The edges of an even number of sectors. Each has another opposite it. */
typedef struct {
    int half;            /* of the number of sectors */
    double sine, cosine; /* of the direction of the first edge */
    double cotangents[WF_EDGES]; /* of the angle from the first edge to each */
} wf_edges;

typedef struct {
    const char *name;

    /* Write the values of n <= WF_TILE rows of each of `lanes` columns to a tile of its
     * own, in whole vectors. The tiles are `pitch` apart. A mask only writes NaN where it
     * is set. With `north`, which is of the same kind, write the length of the vector that
     * the two make. */
    void (*gather)(const wf_matrix *from, const wf_matrix *north, ptrdiff_t n,
                   ptrdiff_t lanes, ptrdiff_t pitch, double *tiles);

    /* Turn eastward and northward wind, in place, into the speed and the degrees from
     * north that it comes from. This and the next work in whole vectors too. */
    void (*to_polar)(double *east, double *north, ptrdiff_t n);

    /* Turn degrees from `lowest` to 360, in place, into sectors from the first edge: a
     * number from 0 up to `count`. Other degrees give `count`, and a speed that is not
     * finite and above `floor` gives one more. Any `turn` is added to the degrees. */
    void (*to_sectors)(const double *speed, double *degrees, const double *turn, ptrdiff_t n,
                       const wf_compass *compass);

    /* Do as the last two do together, but give whole sectors and find no angle. It works
     * on WF_LANES values at a time. */
    void (*components_to_sectors)(double *east, double *north, ptrdiff_t n,
                                  const wf_edges *edges, double floor);

    /* Find the least and greatest of n >= 1 values. Return 0 if any may be NaN. */
    int (*extent)(const double *v, ptrdiff_t n, double *least, double *greatest);

    /* The same for floats, which are also written to v as doubles. */
    int (*widen)(const float *singles, ptrdiff_t n, double *v, double *least, double *greatest);

    /* Copy the finite values above `floor` to `above` and all others to `rest`,
     * keeping their order. Return how many went to `above`. */
    ptrdiff_t (*partition)(const double *v, ptrdiff_t n, double floor, double *above,
                           double *rest);

    /* Count the zeros and the NaN. Return whether there is nothing else. */
    int (*zeros_and_gaps)(const double *v, ptrdiff_t n, double *zeros, double *gaps);

    /* Add w x^j for j = 0..3, where x = (v - origin) * scale. */
    void (*moment_sums)(const double *v, const double *w, ptrdiff_t n, double origin,
                       double scale, double *sums);

    /* Write the weight above `pivot`, and the sum of w v^3 up to it. Then the nearest value
     * up to it, or 0, and its weight; and the nearest above it, or infinity, and its. */
    void (*split)(const double *v, const double *w, ptrdiff_t n, double pivot, double *out);

    /* The same for n rows of WF_LANES series, `pitch` apart, each with its own pivot. The
     * values that count, `seen` and the layout of `out` are as in `power_sums`. */
    void (*split_lanes)(const double *v, const double *w, ptrdiff_t n, ptrdiff_t pitch,
                        double floor, const double *pivots, double *out, double *seen);

    /* Add w P_j(x) for j = 0..order, with P_j the Legendre polynomials. */
    void (*legendre_sums)(const double *v, const double *w, ptrdiff_t n, double origin,
                          double scale, int order, double *sums);

    /* Write y = the sum of l[j] P_j(x) for j = 0..order. */
    void (*legendre_series)(const double *x, ptrdiff_t n, const double *l, int order,
                            double *y);

    /* Write y = w exp(origin - x), for an exponent below 709. y may be x. */
    void (*decay)(const double *x, const double *w, ptrdiff_t n, double origin, double *y);

    /* Write y = sign * ln(v / 2^exponent) for positive normal v. `ahead` is prefetched. */
    void (*log)(const double *v, ptrdiff_t n, int exponent, double sign, double *y,
                const double *ahead);

    /* Add w exp(k (y - top)) (y - centre)^j for j < WF_TERMS, and then w (y - top). */
    void (*tilted_sums)(const double *y, const double *w, ptrdiff_t n, double k,
                        double top, double centre, double *sums);

    /* The same with `top` for the centre, for j < 3 only, and for n <= WF_TILE. */
    void (*likelihood_sums)(const double *y, const double *w, ptrdiff_t n, double k,
                            double top, double *sums);

    /* Take n <= WF_DEPTH rows of WF_LANES series, `pitch` apart, and of those the finite
     * values above `floor` that have some weight. For each series add w v^a (ln v)^j, for
     * each power a and j = 0..3, then w ln v, and then w. Write their count, least and
     * greatest to `seen`. Both outputs have a row of WF_LANES for each thing. */
    void (*power_sums)(const double *v, const double *w, ptrdiff_t n, ptrdiff_t pitch,
                       double floor, double *sums, double *seen);

    /* Add what `power_sums` gathered in `lanes` to WF_LANES rows of WF_SUMS, one for each
     * series. Set `lanes` to zero. */
    void (*flush_power_sums)(double *lanes, double *rows);

    /* Add the terms of `power_sums` for each of n <= WF_TILE positive, finite values to a
     * row of WF_SUMS. That of value i is row places[i]. v and w are read in whole vectors.
     * n / WF_AHEAD rows are prefetched from `ahead`. */
    void (*scatter_power_sums)(const double *v, const double *w, const int32_t *places,
                               ptrdiff_t n, double *rows, const void *ahead);

    /* Count each of n <= WF_TILE values in the range that places[i] names. If there are
     * `splits`, add it to its split too. Leave out any that would move an extreme, any as
     * near its pivot as the nearest so far, and those after the last whole vector. List the
     * indices of those in `unusual`, and return how many.
     * `ahead` is the place from which n / WF_AHEAD series are prefetched. */
    ptrdiff_t (*scatter_usual)(const double *v, const double *w, const int32_t *places,
                               ptrdiff_t n, double *ranges, double *splits, ptrdiff_t ahead,
                               int32_t *unusual);

    /* Add w, w d, w d^2 and w d^3 to the bin of each of n <= WF_TILE positive values.
     * A value's exponent and first `bits` mantissa bits are the key of its bin, and d
     * is its mantissa less that of the bin's centre. `table` has four doubles a bin,
     * starts at key `first` and must cover every value. `ahead` is only prefetched. */
    void (*bin)(const double *v, const double *w, ptrdiff_t n, int bits, int64_t first,
                double *table, const double *ahead);

    /* Add w times the log density of a mixture of two Weibulls at n <= WF_TILE points
     * y = ln v, its 5 first derivatives and its 15 second ones. `at` and `kept` are those
     * of a Shape. */
    void (*mixture_sums)(const double *y, const double *w, ptrdiff_t n, const double *at,
                         const double *kept, double *sums);
} wf_kernels;

/* List the levels that this CPU and system can run, best first. Return their number. */
int wf_usable_kernels(const wf_kernels *levels[WF_MAX_LEVELS]);

#endif
