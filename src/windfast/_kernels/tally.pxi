# What every pass learns about a series: its counts, range and first three moments. A
# reducer adds whatever else is wanted.

cdef struct Tally:
    # Amounts are sums of weights. The speeds "kept" are those that go on to be fitted.
    double missing
    double invalid
    double calm
    double calm_kept      # the part of `calm` that is also in `weight`
    double calm_sum       # v, v^2 and v^3 summed over the calms that were not kept
    double calm_squares
    double calm_cubes
    double worst          # the invalid value farthest from zero
    double rows           # how many speeds were kept, whatever their weights
    double weight
    double least
    double greatest
    double mean
    double m2             # central moments of v / mean, which no unit can overflow
    double m3


cdef Tally one_tally
TALLY = dtype_of(<Tally[:1]>&one_tally)


cdef inline const Tally* read_tallies(Door door, tallies, Py_ssize_t count) except? NULL:
    return <const Tally*>door.read("tallies", tallies, TALLY, count)


# Weights that sum to less are shares, and say nothing of how many values there were.
cdef double least_count = 1.01
LEAST_COUNT = least_count


cdef inline double count_of(const Tally* tally, double zeros) noexcept nogil:
    """Return the total weight, or the rows if those are more. Shares have no bound."""
    if tally.weight + zeros < least_count:
        return INFINITY
    return max(tally.weight, tally.rows) + zeros


cdef void pool_moments(
    Tally* tally, double weight, double mean, double m2, double m3
) noexcept nogil:
    """Pool the moments of more speeds into a tally whose weight already counts them."""
    cdef double new = weight / tally.weight, old = 1 - new
    cdef double pooled = mean if mean == tally.mean else old * tally.mean + new * mean
    cdef double a = tally.mean / pooled, b = mean / pooled
    cdef double gap = (mean - tally.mean) / pooled
    cdef double var_old = tally.m2 * a * a, var_new = m2 * b * b
    tally.m3 = (
        old * tally.m3 * a * a * a + new * m3 * b * b * b
        + old * new * gap * (3 * (var_new - var_old) + (old - new) * gap * gap)
    )
    tally.m2 = old * var_old + new * var_new + old * new * gap * gap
    tally.mean = pooled


cdef void add_moments(
    Tally* tally, const double* v, const double* w, Py_ssize_t n,
    double least, double greatest,
) noexcept nogil:
    """Add the weight and moments of n speeds that lie within [least, greatest]."""
    cdef double[4] sums = [0, 0, 0, 0]
    cdef double unit = max(greatest, DBL_MIN), shift, second, third, mean, ratio
    simd.moment_sums(v, w, n, least, 1 / unit, sums)
    shift, second, third = sums[1] / sums[0], sums[2] / sums[0], sums[3] / sums[0]
    mean = least + shift * unit
    ratio = unit / mean
    tally.weight += sums[0]
    pool_moments(
        tally, sums[0], mean,
        max(second - shift * shift, 0.0) * ratio * ratio,
        (third - shift * (3 * second - 2 * shift * shift)) * ratio * ratio * ratio,
    )


cdef inline void add_range(
    Tally* tally, double rows, double least, double greatest
) noexcept nogil:
    tally.least = min(tally.least, least) if tally.rows else least
    tally.greatest = max(tally.greatest, greatest)
    tally.rows += rows


def merge_tallies(first, second):
    """Return the tallies of two parts of the same series taken together."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, count = len(first)
    merged = copy_records("tallies", first, TALLY)
    cdef Tally* a = <Tally*>address_of(merged)
    cdef const Tally* b = read_tallies(door, second, count)
    with nogil:
        for i in range(count):
            a[i].missing += b[i].missing
            a[i].invalid += b[i].invalid
            a[i].calm += b[i].calm
            a[i].calm_kept += b[i].calm_kept
            a[i].calm_sum += b[i].calm_sum
            a[i].calm_squares += b[i].calm_squares
            a[i].calm_cubes += b[i].calm_cubes
            if fabs(b[i].worst) > fabs(a[i].worst):
                a[i].worst = b[i].worst
            if b[i].rows:
                add_range(&a[i], b[i].rows, b[i].least, b[i].greatest)
            if b[i].weight:
                a[i].weight += b[i].weight
                pool_moments(&a[i], b[i].weight, b[i].mean, b[i].m2, b[i].m3)
    return merged


cdef (double, double, double) moments_with_calms(const Tally* t) noexcept nogil:
    cdef double rest = t.calm - t.calm_kept, total = t.weight + rest
    cdef double mean = t.weight / total * t.mean + t.calm_sum / total
    cdef double unit = mean + (mean == 0)  # a series that is all zero has moments too
    cdef double ratio = t.mean / unit, one = mean / unit
    cdef double squares = (
        t.weight * (ratio * ratio * t.m2 + (ratio - one) * (ratio - one))
        + (t.calm_squares / unit - 2 * t.calm_sum) / unit + rest * one
    )
    cdef double cubes = t.weight * ratio * ratio * ratio * (1 + 3 * t.m2 + t.m3)
    cubes += t.calm_cubes / unit / unit / unit
    return mean, sqrt(fabs(squares / total)), cubes / total


def moments(tallies, bint with_calms):
    """Return the mean, the deviation over it, and the mean cube over its cube."""
    cdef Door door = new_door()
    tallies = np.asarray(tallies)
    if not tallies.flags.c_contiguous:  # as bytes, or NumPy would copy field by field
        check_dtype("tallies", tallies, TALLY)
        tallies = np.ascontiguousarray(tallies.view((np.void, sizeof(Tally)))).view(TALLY)
    cdef Py_ssize_t i, count = tallies.size
    cdef const Tally* t = read_tallies(door, tallies, count)
    shape = tallies.shape
    means, variations, patterns = np.empty(shape), np.empty(shape), np.empty(shape)
    cdef double* mean = <double*>address_of(means)
    cdef double* variation = <double*>address_of(variations)
    cdef double* pattern = <double*>address_of(patterns)
    with nogil:
        for i in range(count):
            if with_calms:
                mean[i], variation[i], pattern[i] = moments_with_calms(&t[i])
            else:
                mean[i], variation[i] = t[i].mean, sqrt(t[i].m2)
                pattern[i] = 1 + 3 * t[i].m2 + t[i].m3
    return means, variations, patterns


cdef struct Tile:
    const double* v
    const double* w  # NULL when every weight is one
    Py_ssize_t n
    double least
    double greatest
    const double* ahead  # memory that the scan will read soon


cdef enum:
    ANY = -1  # for a number of series or of rows that has no limit


cdef class Reducer:
    """Base of everything a scan can compute. By itself it gives only the tallies.

    Up to `lanes` series are in progress at once, each in its own lane. The `int`
    methods return -1 when memory runs out. If `prepare` is told of weights, some tiles
    may still come without any. `rows` is the most values that one series can have, or ANY.
    A reducer serves one scan.
    """

    cdef bint skips_moments  # true if the tally's weight and moments are found elsewhere
    cdef Py_ssize_t n_values  # about how many the scan may hand it
    cdef Py_ssize_t n_series  # that it has room for, or ANY
    cdef bint is_used
    cdef Door door  # which holds the arrays that it was given
    cdef const uint8_t* wanted
    cdef Py_ssize_t n_wanted

    def __cinit__(self):
        self.door = new_door()

    def __init__(self):
        self.n_series = ANY

    def restrict(self, wanted):
        """Let a scan pass over the series that are not `wanted`. Their results are void."""
        cdef Py_ssize_t count = len(wanted)
        self.wanted = <const uint8_t*>self.door.read("wanted", wanted, BOOL, count)
        self.n_wanted = count

    cdef int claim(self, Py_ssize_t count) except -1:
        """Check that this reducer is free, and was made for a scan of `count` series."""
        if self.is_used:
            raise ValueError("the reducer has served a scan already")
        if self.n_series != ANY and self.n_series != count:
            raise ValueError(
                f"the reducer is for {self.n_series} series, but the scan has {count}"
            )
        if self.wanted != NULL and self.n_wanted != count:
            raise ValueError(f"wanted must have {count} items, not {self.n_wanted}")
        self.is_used = True
        return 0

    cdef inline bint wants(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        return self.wanted == NULL or memchr(self.wanted + first, 1, count) != NULL

    cdef int prepare(self, Py_ssize_t lanes, Py_ssize_t rows, bint weighted) except -1:
        return 0

    cdef int add(self, Py_ssize_t series, Py_ssize_t lane, Tile* tile) noexcept nogil:
        return 0

    cdef int finish(
        self, Py_ssize_t series, Py_ssize_t lane, Tally* tally
    ) noexcept nogil:
        return 0

    def result(self):
        """Return what was computed, once the scan is over."""
