# Reducers that count, or look each speed up: a histogram, what lies on each side of a
# speed, a curve and a table.

cdef class Histogram(Reducer):
    """The weight in each bin, with series i in bins offsets[i] to offsets[i + 1].

    A speed v falls in bin floor(v * scale) of its series. If `step` is not zero, v is first
    moved to the nearest (j + phases[i]) * step. A series with no bins is skipped.
    """

    cdef object totals
    cdef double* counts
    cdef const int64_t* offsets
    cdef const double* phases
    cdef double scale, step

    def __init__(self, offsets, double scale, double step, phases):
        cdef Py_ssize_t i, count = len(offsets) - 1
        self.offsets = self.door.offsets("offsets", offsets, count, PY_SSIZE_T_MAX)
        self.phases = self.door.doubles("phases", phases, count)
        for i in range(count):  # `add` keeps the number of a bin in an int
            check_range("bins", self.offsets[i + 1] - self.offsets[i], 0, INT32_MAX)
        if not scale > 0:
            raise ValueError(f"scale must be positive, not {scale}")
        self.scale, self.step = scale, step
        self.totals = np.zeros(self.offsets[count] - self.offsets[0])
        self.n_series = count
        self.counts = <double*>address_of(self.totals)
        self.accumulates = True
        self.skips_moments = True

    cdef int add(self, Py_ssize_t series, Py_ssize_t lane, Tile* tile) noexcept nogil:
        cdef double* counts = self.counts + (self.offsets[series] - self.offsets[0])
        cdef double last = self.offsets[series + 1] - self.offsets[series] - 1
        cdef double scale = self.scale, phase = self.phases[series], nearest
        cdef int places[TILE]
        cdef Py_ssize_t i
        if last < 0:
            return 0
        if self.step:
            for i in range(tile.n):
                nearest = floor(tile.v[i] / self.step - phase + 0.5) + phase
                # With the zero first, a NaN gives that and not a wild index.
                places[i] = <int>min(max(0.0, nearest * self.step * scale), last)
        else:
            for i in range(tile.n):
                places[i] = <int>min(tile.v[i] * scale, last)
        if tile.w == NULL:
            for i in range(tile.n):
                counts[places[i]] += 1
                if i % 8 == 0:
                    wf_prefetch(tile.ahead + i)
        else:
            for i in range(tile.n):
                counts[places[i]] += tile.w[i]
        return 0

    def result(self):
        return self.totals


def lay_out_bins(tallies, greatest, double scale, double width, double most):
    """Give each series bins from zero up to the one that holds its `greatest` speed.

    Return the upper edge and the series of each bin, and whether it is the first of that;
    then the offset of each series, and whether it got none for needing over `most`.
    """
    cdef Door door = new_door()
    cdef Py_ssize_t i, j, count = len(tallies)
    cdef const Tally* tally = read_tallies(door, tallies, count)
    cdef const double* top = door.doubles("greatest", np.ascontiguousarray(greatest), count)
    if not (scale > 0 and most <= INT32_MAX):
        raise ValueError(f"scale must be positive, and most no more than {INT32_MAX}")
    offsets, too_wide = np.zeros(count + 1, I64), np.empty(count, BOOL)
    cdef int64_t* offset = <int64_t*>address_of(offsets)
    cdef uint8_t* is_too_wide = <uint8_t*>address_of(too_wide)
    cdef double needed
    for i in range(count):
        needed = floor(max(top[i], 0.0) * scale) + 1
        is_too_wide[i] = needed > most
        needed = needed if tally[i].rows and needed <= most else 0
        offset[i + 1] = offset[i] + <int64_t>needed
    edges, series = np.empty(offset[count]), np.empty(offset[count], I64)
    firsts = np.empty(offset[count], BOOL)
    cdef double* edge = <double*>address_of(edges)
    cdef int64_t* owner = <int64_t*>address_of(series)
    cdef uint8_t* is_first = <uint8_t*>address_of(firsts)
    for i in range(count):
        for j in range(offset[i], offset[i + 1]):
            edge[j], owner[j], is_first[j] = (j - offset[i] + 1) * width, i, j == offset[i]
    return edges, series, firsts, offsets, too_wide


cdef struct Split:
    double pivot
    double weight_above
    double cubes_below    # the sum of v^3 up to and including the pivot
    double lower          # the nearest speed on each side, and the weight that it has
    double lower_weight
    double upper
    double upper_weight


cdef Split one_split
SPLIT = dtype_of(<Split[:1]>&one_split)
assert sizeof(Split) == WF_SPLIT_STEP * sizeof(double)


cdef inline void add_neighbour(Split* split, double v, double w) noexcept nogil:
    if split.lower <= v <= split.pivot:
        split.lower_weight = w + (split.lower_weight if v == split.lower else 0)
        split.lower = v
    elif split.pivot < v <= split.upper:
        split.upper_weight = w + (split.upper_weight if v == split.upper else 0)
        split.upper = v


cdef inline void add_split(Split* split, const Split* other) noexcept nogil:
    split.weight_above += other.weight_above
    split.cubes_below += other.cubes_below
    add_neighbour(split, other.lower, other.lower_weight)
    add_neighbour(split, other.upper, other.upper_weight)


cdef class Splits(Reducer):
    """A Split of each series about its pivot."""

    cdef object splits
    cdef Split* split

    def __init__(self, pivots):
        pivots = np.ascontiguousarray(pivots, F64)
        cdef Py_ssize_t i, count = len(pivots)
        cdef const double* pivot = self.door.doubles("pivots", pivots, count)
        self.splits = np.empty(count, SPLIT)
        self.split = <Split*>address_of(self.splits)
        self.n_series = count
        for i in range(count):
            self.split[i] = Split(pivot[i], 0, 0, 0, 0, INFINITY, 0)
        self.skips_moments = True
        self.accumulates = True
        self.takes_bands = True
        self.takes_mixed = True

    cdef int add(self, Py_ssize_t series, Py_ssize_t lane, Tile* tile) noexcept nogil:
        cdef Split own
        own.pivot = self.split[series].pivot
        simd.split(tile.v, tile.w, tile.n, own.pivot, &own.weight_above)
        add_split(&self.split[series], &own)
        return 0

    cdef void add_band(self, const Band* band, double* seen) noexcept nogil:
        cdef double[LANES] pivots
        cdef double[6][LANES] sides
        cdef Split* splits = self.split + band.first
        cdef Split part
        cdef Py_ssize_t lane
        for lane in range(LANES):
            pivots[lane] = splits[lane * band.step].pivot if lane < band.n_lanes else 0
        simd.split_lanes(
            band.v, band.w, band.n_rows, band.pitch, band.floor, pivots, sides[0], seen
        )
        for lane in range(band.n_lanes):
            part = Split(
                pivots[lane], sides[0][lane], sides[1][lane], sides[2][lane],
                sides[3][lane], sides[4][lane], sides[5][lane],
            )
            add_split(&splits[lane * band.step], &part)

    cdef void add_mixed(self, const MixedTile* tile, Tally* tallies) noexcept nogil:
        cdef int32_t[TILE] unusual
        cdef Split* splits = self.split + tile.first
        cdef Py_ssize_t i, place
        cdef double v, w
        tallies += tile.first
        cdef Py_ssize_t n_unusual = simd.scatter_usual(
            tile.v, tile.w, tile.places, tile.n, &tallies.rows, &splits.weight_above,
            tile.ahead, unusual,
        )
        for i in range(n_unusual):
            place = tile.places[unusual[i]]
            v = tile.v[unusual[i]]
            w = 1 if tile.w == NULL else tile.w[unusual[i]]
            add_range(&tallies[place], 1, v, v)
            add_neighbour(&splits[place], v, w)
            if v > splits[place].pivot:
                splits[place].weight_above += w
            else:
                splits[place].cubes_below += w * v * v * v

    cdef void touch_series(self, Py_ssize_t series) noexcept nogil:
        touch_bytes(&self.split[series], sizeof(Split))

    cdef void add_band_to_wholes(self, const Band* band) noexcept nogil:
        cdef double[3 * LANES] seen
        self.add_band(band, seen)

    def result(self):
        return self.splits


def merge_splits(first, second):
    """Return the splits of two parts of the same series taken together."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, count = len(first)
    merged = copy_records("splits", first, SPLIT)
    cdef Split* a = <Split*>address_of(merged)
    cdef const Split* b = <const Split*>door.read("splits", second, SPLIT, count)
    for i in range(count):
        add_split(&a[i], &b[i])
    return merged


cdef enum:
    CURVE_CELLS = 1024


cdef class CurveSums(Reducer):
    """The sum of a curve that is straight between its points, and zero outside them."""

    cdef object totals
    cdef double[::1] sums
    cdef const double* speeds
    cdef const double* values
    cdef Py_ssize_t n_points
    cdef const double[::1] slopes
    cdef const Py_ssize_t[::1] starts  # for equal cells of speed, the piece at each's start
    cdef double scale

    def __init__(self, Py_ssize_t count, speeds, values):
        cdef Py_ssize_t n_points = len(speeds)
        self.speeds = self.door.doubles("speeds", speeds, n_points)
        self.values = self.door.doubles("values", values, n_points)
        if not (n_points and self.speeds[n_points - 1] > 1e-300):
            raise ValueError("speeds must end above zero")
        if np.isnan(speeds).any():
            raise ValueError("speeds must not hold NaN")
        self.n_points = n_points
        self.scale = CURVE_CELLS / speeds.max()
        widths = np.diff(speeds)
        self.slopes = np.append(np.diff(values) / np.where(widths > 0, widths, np.inf), 0)
        cells = np.arange(CURVE_CELLS + 1) / self.scale * (1 - 1e-12)
        self.starts = (np.searchsorted(speeds, cells, "right") - 1).clip(0)
        self.sums = self.totals = np.zeros(count)
        self.accumulates = True
        self.n_series = count

    cdef int add(self, Py_ssize_t series, Py_ssize_t lane, Tile* tile) noexcept nogil:
        cdef const double* at = self.speeds
        cdef Py_ssize_t i, j, last = self.n_points - 1
        cdef double v, value, total = 0
        for i in range(tile.n):
            v = min(tile.v[i], at[last])
            j = self.starts[<Py_ssize_t>(v * self.scale)]
            while j < last and at[j + 1] <= v:
                j += 1
            value = self.values[j] + self.slopes[j] * (v - at[j])
            value *= (at[0] <= v) & (v == tile.v[i])  # a factor, as a branch is a coin toss
            total += value if tile.w == NULL else value * tile.w[i]
        self.sums[series] += total
        return 0

    def result(self):
        return self.totals


cdef inline void add_eight(double* totals, const double* row, double w) noexcept nogil:
    """Spelt out, so that the totals stay in registers."""
    totals[0], totals[1] = totals[0] + w * row[0], totals[1] + w * row[1]
    totals[2], totals[3] = totals[2] + w * row[2], totals[3] + w * row[3]
    totals[4], totals[5] = totals[4] + w * row[4], totals[5] + w * row[5]
    totals[6], totals[7] = totals[6] + w * row[6], totals[7] + w * row[7]


cdef class Lookups(Reducer):
    """For each segment of each series, the sum of the rows of its table that its bins name.

    The bins are those of `Bins`, and the table starts at the key `first`.
    """

    cdef object totals
    cdef double[:, ::1] sums
    cdef const double* table
    cdef Py_ssize_t n_tables, n_keys, width
    cdef int64_t first
    cdef int bits

    def __init__(self, table, int64_t first, int bits, Py_ssize_t n_segments):
        check_dtype("table", table, F64)
        if table.ndim != 3 or table.shape[2] % 8:
            raise ValueError("table must have three dimensions, the last a multiple of 8")
        check_range("bits", bits, 0, MOST_BITS)
        check_range("first", first, -INT32_MAX, INT32_MAX)
        self.table = self.door.doubles("table", table, table.size)
        self.n_tables, self.n_keys, self.width = table.shape
        self.first, self.bits, self.skips_moments = first, bits, True
        self.sums = self.totals = np.zeros((n_segments * self.n_tables, self.width))
        self.n_series = len(self.totals)

    cdef int add(self, Py_ssize_t series, Py_ssize_t lane, Tile* tile) noexcept nogil:
        cdef Py_ssize_t i, j, start, width = self.width
        cdef const double* table = self.table + series % self.n_tables * self.n_keys * width
        cdef const double* row
        cdef double[8] totals
        cdef const double* v = tile.v
        cdef Py_ssize_t n = tile.n
        cdef int64_t first = self.first
        cdef int bits = self.bits
        if key_of(tile.least, self.bits) < self.first or (
            key_of(tile.greatest, self.bits) >= self.first + self.n_keys
        ):
            return -1  # the data have changed since the table was made
        for start in range(width // 8):  # the caller pads the rows
            totals = [0, 0, 0, 0, 0, 0, 0, 0]
            if tile.w == NULL:
                for i in range(n):
                    row = table + (key_of(v[i], bits) - first) * width + 8 * start
                    add_eight(totals, row, 1)
            else:
                for i in range(n):
                    row = table + (key_of(v[i], bits) - first) * width + 8 * start
                    add_eight(totals, row, tile.w[i])
            for j in range(8):
                self.sums[series, 8 * start + j] += totals[j]
        return 0

    def result(self):
        return self.totals
