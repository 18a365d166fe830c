# Condense a series of any length into a few thousand weighted points.
#
# A double's exponent and first mantissa bits name a narrow bin, which gathers the sums
# of 1, d, d^2 and d^3 about its centre. That takes no logarithm and no exponential, and
# bins add. Four sums fix a two-point Gauss rule, so the bins turn back into a small
# weighted sample on which any smooth sum nearly equals the sum over the whole series:
# exactly so for cubics, and for bins that hold at most two distinct values.

cdef enum:
    MOST_BITS = 20  # with the 11 of the exponent, these fill the lower half of a key


cdef struct Bin:
    int64_t key  # series << 32 | the leading bits of its values
    double s0
    double s1
    double s2
    double s3


cdef Bin one_bin
BIN = dtype_of(<Bin[:1]>&one_bin)


cdef struct Window:
    # A dense table of the bins whose keys lie in [first, stop).
    void* memory
    double* table
    int64_t first
    int64_t stop


cdef inline int64_t key_of(double v, int bits) noexcept nogil:
    cdef uint64_t pattern
    memcpy(&pattern, &v, 8)
    return pattern >> (52 - bits)


cdef inline double from_pattern(uint64_t pattern) noexcept nogil:
    cdef double v
    memcpy(&v, &pattern, 8)
    return v


cdef int cover(Window* window, int64_t low, int64_t high, int bits) noexcept nogil:
    """Grow a window to hold the keys low to high, with a few octaves to spare."""
    cdef Window grown
    if window.first <= low and high < window.stop:
        return 0
    grown.first, grown.stop = low - (8 << bits), high + (2 << bits)
    if window.memory != NULL:
        grown.first = window.first if window.first <= low else grown.first
        grown.stop = window.stop if high < window.stop else grown.stop
    grown.memory = calloc(32 * (grown.stop - grown.first) + 64, 1)
    if grown.memory == NULL:
        return -1
    grown.table = aligned(grown.memory)
    if window.memory != NULL:
        memcpy(
            grown.table + 4 * (window.first - grown.first), window.table,
            32 * (window.stop - window.first),
        )
        free(window.memory)
    window[0] = grown
    return 0


cdef Py_ssize_t gauss_points(const Bin* bin, int bits, double* v, double* w) noexcept nogil:
    """Write the one or two weighted points that have a bin's sums. Return how many."""
    cdef uint64_t start = <uint64_t>(bin.key & 0xFFFFFFFFLL) << (52 - bits)
    cdef uint64_t span = <uint64_t>1 << (52 - bits)
    cdef double low = from_pattern(start), high = from_pattern(start + span - 1)
    cdef double centre = from_pattern(start + span // 2), half = 0.5 / (1 << bits)
    cdef double unit = (centre - low) * (2 << bits)  # the speed for which d = 1
    cdef double per_weight = 1 / bin.s0
    cdef double mean = bin.s1 * per_weight, square = bin.s2 * per_weight
    cdef double variance = square - mean * mean, lean, reach
    low = max(low, from_pattern(1))
    # Many copies of one value leave a variance of rounding error, 1e-11 half^2 or less.
    if variance < 1e-9 * half * half:
        v[0], w[0] = min(max(centre + mean * unit, low), high), bin.s0
        return 1
    lean = (bin.s3 * per_weight - mean * (3 * square - 2 * mean * mean)) / (2 * variance)
    reach = sqrt(lean * lean + variance)
    v[0] = max(centre + (mean + lean - reach) * unit, low)
    v[1] = min(centre + (mean + lean + reach) * unit, high)
    w[0] = bin.s0 * (reach + lean) / (2 * reach)
    w[1] = bin.s0 - w[0]
    return 2


cdef class Bins(Reducer):
    """The occupied bins of each series, in order of key, at 2^bits bins an octave.

    It leaves each tally without weight or moments: `bins_to_points` supplies them.
    """

    cdef int bits
    cdef Py_ssize_t lanes
    cdef Window* windows
    cdef Bin* found
    cdef Py_ssize_t n_found, room

    def __init__(self, int bits):
        check_range("bits", bits, 0, MOST_BITS)
        self.bits = bits
        self.n_series = ANY
        self.skips_moments = True

    def __dealloc__(self):
        cdef Py_ssize_t lane
        for lane in range(self.lanes):
            free(self.windows[lane].memory)
        free(self.windows)
        free(self.found)

    cdef int prepare(self, Py_ssize_t lanes, Py_ssize_t rows, bint weighted) except -1:
        self.windows = <Window*>calloc(lanes, sizeof(Window))
        if self.windows == NULL:
            raise MemoryError
        self.lanes = lanes
        return 0

    cdef int add(self, Py_ssize_t series, Py_ssize_t lane, Tile* tile) noexcept nogil:
        cdef Window* window = &self.windows[lane]
        cdef int bits = self.bits
        if cover(window, key_of(tile.least, bits), key_of(tile.greatest, bits), bits) < 0:
            return -1
        simd.bin(tile.v, tile.w, tile.n, bits, window.first, window.table, tile.ahead)
        return 0

    cdef int finish(
        self, Py_ssize_t series, Py_ssize_t lane, Tally* tally
    ) noexcept nogil:
        cdef Window* window = &self.windows[lane]
        cdef int64_t key, low = key_of(tally.least, self.bits)
        cdef int64_t high = key_of(tally.greatest, self.bits)
        cdef double* sums
        if not tally.rows:
            return 0
        if low < window.first or high >= window.stop:  # `add` ran out of memory
            return -1
        if self.reserve(min(high - low + 1, <int64_t>tally.rows)) < 0:
            return -1
        for key in range(low, high + 1):
            sums = window.table + 4 * (key - window.first)
            if sums[0]:
                self.found[self.n_found] = Bin(
                    (<int64_t>series << 32) | key, sums[0], sums[1], sums[2], sums[3]
                )
                self.n_found += 1
                memset(sums, 0, 32)  # the lane's next series starts from an empty table
        return 0

    cdef int reserve(self, Py_ssize_t more) noexcept nogil:
        cdef Py_ssize_t room = max(self.n_found + more, 2 * self.room)
        cdef void* grown
        if self.n_found + more > self.room:
            grown = realloc(self.found, room * sizeof(Bin))
            if grown == NULL:
                return -1
            self.found, self.room = <Bin*>grown, room
        return 0

    def result(self):
        bins = np.empty(self.n_found, BIN)
        if self.n_found:
            memcpy(address_of(bins), self.found, self.n_found * sizeof(Bin))
        return bins


def merge_bins(first, second):
    """Add two sorted arrays of bins."""
    cdef Py_ssize_t i = 0, j = 0, n = 0, n_a = len(first), n_b = len(second)
    cdef Door door = new_door()
    cdef const Bin* a = <const Bin*>door.read("bins", first, BIN, n_a)
    cdef const Bin* b = <const Bin*>door.read("bins", second, BIN, n_b)
    merged = np.empty(n_a + n_b, BIN)
    cdef Bin* out = <Bin*>address_of(merged)
    with nogil:
        while i < n_a or j < n_b:
            if j == n_b or (i < n_a and a[i].key < b[j].key):
                out[n] = a[i]
                i += 1
            elif i == n_a or b[j].key < a[i].key:
                out[n] = b[j]
                j += 1
            else:
                out[n] = Bin(
                    a[i].key, a[i].s0 + b[j].s0, a[i].s1 + b[j].s1,
                    a[i].s2 + b[j].s2, a[i].s3 + b[j].s3,
                )
                i += 1
                j += 1
            n += 1
    merged.resize(n, refcheck=False)
    return merged


def bins_to_points(bins, int bits, tallies):
    """Return the points, their weights, each series' offset and its completed tally."""
    cdef Door door = new_door()
    cdef Py_ssize_t series, start, i = 0, n = 0, n_bins = len(bins), count = len(tallies)
    cdef double total
    cdef const Bin* bin = <const Bin*>door.read("bins", bins, BIN, n_bins)
    check_range("bits", bits, 0, MOST_BITS)
    completed = copy_records("tallies", tallies, TALLY)
    points, weights = np.empty(2 * n_bins), np.empty(2 * n_bins)
    offsets = np.zeros(count + 1, I64)
    cdef double* v = <double*>address_of(points)
    cdef double* w = <double*>address_of(weights)
    cdef int64_t* offset = <int64_t*>address_of(offsets)
    cdef Tally* tally = <Tally*>address_of(completed)
    with nogil:
        for series in range(count):
            start, total = n, 0
            while i < n_bins and bin[i].key >> 32 == series:
                n += gauss_points(&bin[i], bits, &v[n], &w[n])
                total += bin[i].s0
                i += 1
            offset[series + 1] = n
            if n > start:
                # The extremes are known exactly, so rounding must not carry a point past.
                v[start] = min(max(v[start], tally[series].least), tally[series].greatest)
                v[n - 1] = max(min(v[n - 1], tally[series].greatest), tally[series].least)
                add_moments(
                    &tally[series], &v[start], &w[start], n - start, v[start], v[n - 1]
                )
                tally[series].weight = total  # a count, free of the points' rounding
    return points[:n], weights[:n], offsets, completed
