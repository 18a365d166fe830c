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
    # `scatter_usual` relies on the order of the next four.
    double rows           # how many speeds were kept, whatever their weights
    double weight
    double least
    double greatest
    double mean
    double m2             # central moments of v / mean, which no unit can overflow
    double m3


cdef Tally one_tally
TALLY = dtype_of(<Tally[:1]>&one_tally)
assert sizeof(Tally) == WF_RANGE_STEP * sizeof(double)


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
    cdef double unit = max(greatest, DBL_MIN)
    simd.moment_sums(v, w, n, least, 1 / unit, sums)
    pool_sums(tally, sums, least, unit)


cdef inline void pool_sums(
    Tally* tally, const double* sums, double least, double unit
) noexcept nogil:
    """Add some speeds, given as the sums of w x^j for x = (v - least) / unit and j < 4."""
    cdef double shift, second, third, mean, ratio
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


cdef inline void add_tally(Tally* tally, const Tally* other) noexcept nogil:
    tally.missing += other.missing
    tally.invalid += other.invalid
    tally.calm += other.calm
    tally.calm_kept += other.calm_kept
    tally.calm_sum += other.calm_sum
    tally.calm_squares += other.calm_squares
    tally.calm_cubes += other.calm_cubes
    if fabs(other.worst) > fabs(tally.worst):
        tally.worst = other.worst
    if other.rows:
        add_range(tally, other.rows, other.least, other.greatest)
    if other.weight:
        tally.weight += other.weight
        pool_moments(tally, other.weight, other.mean, other.m2, other.m3)


def merge_tallies(first, second):
    """Return the tallies of two parts of the same series taken together."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, count = len(first)
    merged = copy_records("tallies", first, TALLY)
    cdef Tally* a = <Tally*>address_of(merged)
    cdef const Tally* b = read_tallies(door, second, count)
    with nogil:
        for i in range(count):
            add_tally(&a[i], &b[i])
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


cdef struct MixedTile:
    # Speeds of several series. Speed i belongs to series first + places[i].
    double* v
    double* w  # NULL when every weight is one
    int32_t* places
    Py_ssize_t n
    Py_ssize_t first
    Py_ssize_t ahead  # the place of n / AHEAD series to prefetch, which may not exist
    Py_ssize_t n_places


cdef struct Band:
    # Rows of up to LANES series that lie side by side. They have not been screened.
    const double* v
    const double* w  # NULL when every weight is one
    Py_ssize_t n_rows
    Py_ssize_t pitch  # from one row to the next
    double floor      # only the finite values above it count
    Py_ssize_t n_lanes
    Py_ssize_t first  # lane i holds series first + i * step
    Py_ssize_t step


cdef enum:
    ANY = -1  # for a number of series or of rows that has no limit


cdef class Reducer:
    """Base of everything a scan can compute. By itself it gives only the tallies.

    Up to `lanes` series are in progress at once, each in its own lane. The `int`
    methods return -1 when memory runs out. If `prepare` is told of weights, some tiles
    may still come without any. `rows` is the most values that one series can have, or ANY.
    A reducer serves one scan, unless it `accumulates`: see `Scan.add_to`.
    """

    cdef readonly bint accumulates  # whether a further scan can add to its result
    cdef bint takes_bands  # whether it has `add_band`
    cdef bint takes_mixed  # whether it has `add_mixed`
    # A scan by sector may leave a whole series without the wind of its sectors, for
    # `complete_wholes` to add. This is then the number of series to a column, or else 0.
    cdef Py_ssize_t open_slots
    cdef bint has_complete_wholes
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
        self.accumulates = True
        self.takes_mixed = True

    def restrict(self, wanted):
        """Let a scan pass over the series that are not `wanted`. Their results are void."""
        cdef Py_ssize_t count = len(wanted)
        self.wanted = <const uint8_t*>self.door.read("wanted", wanted, BOOL, count)
        self.n_wanted = count

    cdef int claim(self, Py_ssize_t count, bint resumes) except -1:
        """Check that this reducer is free, and was made for a scan of `count` series."""
        if self.is_used and not (resumes and self.accumulates):
            raise ValueError("the reducer has served a scan already")
        self.check_count(count)
        if self.wanted != NULL and self.n_wanted != count:
            raise ValueError(f"wanted must have {count} items, not {self.n_wanted}")
        self.is_used = True
        return 0

    cdef int check_count(self, Py_ssize_t count) except -1:
        if self.n_series != ANY and self.n_series != count:
            raise ValueError(
                f"the reducer is for {self.n_series} series, but the scan has {count}"
            )
        return 0

    cpdef complete_wholes(self, tallies):
        """Add the sectors of each column to its whole series, if the scans left that."""
        cdef Py_ssize_t column, series, whole, slots = self.open_slots
        cdef Py_ssize_t count
        cdef Tally* tally
        if slots:
            count = len(tallies)
            self.check_count(count)
            tally = <Tally*>open_to_write("tallies", tallies, TALLY, count)
            with nogil:
                for column in range(count // slots):
                    whole = (column + 1) * slots - 1
                    for series in range(column * slots, whole):
                        add_tally(&tally[whole], &tally[series])
                        self.add_sector_to_whole(series, whole)
        self.open_slots = 0
        self.has_complete_wholes = True

    cdef inline bint wants(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        return self.wanted == NULL or memchr(self.wanted + first, 1, count) != NULL

    cdef int prepare(self, Py_ssize_t lanes, Py_ssize_t rows, bint weighted) except -1:
        return 0

    cdef int add(self, Py_ssize_t series, Py_ssize_t lane, Tile* tile) noexcept nogil:
        return 0

    cdef void add_band(self, const Band* band, double* seen) noexcept nogil:
        """Add a band. Write rows of LANES to `seen`: the counts, least and greatest."""

    cdef void finish_bands(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        """Finish `count` series that were added in bands."""

    cdef void add_mixed(self, const MixedTile* tile, Tally* tallies) noexcept nogil:
        """Add each speed straight to the result of its series.

        One that `skips_moments` must add it to the range in the series' tally too.
        """

    cdef void touch_series(self, Py_ssize_t series) noexcept nogil:
        """Bring the result of a series into cache, for `add_mixed`."""

    cdef void add_band_to_wholes(self, const Band* band) noexcept nogil:
        """Add wind to whole series, if their results do not follow from their sectors'."""

    cdef void add_sector_to_whole(self, Py_ssize_t sector, Py_ssize_t whole) noexcept nogil:
        """Add the result of a sector to that of its whole series, if they do."""

    cdef void release(self) noexcept:
        """Free what `prepare` took, as thousands of reducers may be waiting for a scan."""

    cdef int finish(
        self, Py_ssize_t series, Py_ssize_t lane, Tally* tally
    ) noexcept nogil:
        return 0

    def result(self):
        """Return what was computed, once the scan is over."""
