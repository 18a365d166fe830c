# One pass over a block of series: gather a tile, screen it, hand it to a reducer.
#
# Memory order, float32, masks, logger codes, calms and groups all end here. A reducer
# sees only tiles of positive, finite doubles, and so it is written once for them all.

cdef struct Tile:
    const double* v
    const double* w  # NULL when every weight is one
    Py_ssize_t n
    double least
    double greatest
    const double* ahead  # memory that the scan will read soon


cdef class Reducer:
    """Base of everything a scan can compute. By itself it gives only the tallies.

    Up to `lanes` series are in progress at once, each in its own lane. The `int`
    methods return -1 when memory runs out.
    """

    cdef bint skips_moments  # true if the tally's weight and moments are found elsewhere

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


cdef class Scan:
    """A pass over the columns of `values`, a float32 or float64 matrix or column.

    `mask` and `weights` have its shape, or are None. Values equal to one of `codes` are
    missing. Those up to `threshold` are calm, and are fitted only if `keep_calm`.
    """

    cdef object owners
    cdef Matrix values, mask, weights
    cdef Py_ssize_t n_rows, n_columns, n_codes
    cdef const double[::1] codes
    cdef double threshold
    cdef bint keep_calm
    cdef Reducer reducer
    cdef Tally* tallies
    cdef void* memory
    cdef double* tiles  # a tile of speeds for each lane, then a tile of weights for each
    cdef double* weight_tiles
    cdef bint failed, last_was_clean
    cdef double* kept  # two more tiles, for `sift`
    cdef double* spare

    def __init__(self, values, mask, weights, codes, double threshold, bint keep_calm):
        self.owners = values, mask, weights
        self.values = as_matrix(values)
        self.mask = as_matrix(mask)
        self.weights = as_matrix(weights)
        self.n_rows = len(values)
        self.n_columns = values.shape[1] if values.ndim > 1 else 1
        self.n_codes = len(codes)
        if self.n_codes:
            self.codes = np.array(codes, np.float64)
        self.threshold = threshold
        self.keep_calm = keep_calm
        self.last_was_clean = True

    def __dealloc__(self):
        free(self.memory)

    def by_column(self, Reducer reducer):
        """Reduce each column as a series, and return the tallies."""
        return self.by_segment(reducer, max(self.n_rows, 1), 1)

    def by_segment(self, Reducer reducer, Py_ssize_t length, Py_ssize_t count):
        """Reduce `count` runs of rows. Run i of column j is series i * columns + j."""
        cdef Py_ssize_t i, first = 0, lanes = 1
        if self.n_columns > 1 and abs(self.values.column_step) < abs(self.values.row_step):
            lanes = min(self.n_columns, <Py_ssize_t>PANEL)
        tallies = self.begin(reducer, count * self.n_columns, lanes, length)
        with nogil:
            while first < self.n_columns:
                lanes = min(lanes, self.n_columns - first)
                for i in range(count):
                    self.walk(
                        i * self.n_columns + first, first, lanes,
                        i * length, min((i + 1) * length, self.n_rows),
                    )
                first += lanes
        return self.end(tallies)

    def by_run(self, Reducer reducer, const int64_t[::1] offsets):
        """Reduce rows offsets[i] to offsets[i + 1] of the only column as series i."""
        cdef Py_ssize_t series, longest = 0, count = offsets.shape[0] - 1
        for series in range(count):
            longest = max(longest, offsets[series + 1] - offsets[series])
        tallies = self.begin(reducer, count, 1, longest)
        with nogil:
            for series in range(count):
                self.walk(series, 0, 1, offsets[series], offsets[series + 1])
        return self.end(tallies)

    def by_label(self, Reducer reducer, const uint8_t[::1] labels, Py_ssize_t count):
        """Reduce the rows of the only column that have label i < count as series i."""
        tallies = self.begin(reducer, count, count + 1, 0)
        with nogil:
            self.deal(&labels[0], count)
        return self.end(tallies)

    cdef begin(self, Reducer reducer, Py_ssize_t count, Py_ssize_t lanes, Py_ssize_t rows):
        cdef bint weighted = self.weights.kind != ABSENT
        tallies = np.zeros(count, TALLY)
        self.tallies = <Tally*>address_of(tallies)
        self.reducer = reducer
        reducer.prepare(lanes, rows, weighted)
        self.memory = malloc((3 + (1 + weighted) * lanes) * PITCH * sizeof(double))
        if self.memory == NULL:
            raise MemoryError
        self.kept = aligned(self.memory)
        self.spare, self.tiles = self.kept + PITCH, self.kept + 2 * PITCH
        if weighted:
            self.weight_tiles = self.tiles + lanes * PITCH
        return tallies

    cdef end(self, tallies):
        if self.failed:
            raise MemoryError
        return tallies

    cdef const double* load(
        self, Py_ssize_t row, Py_ssize_t n, Py_ssize_t column, Py_ssize_t lanes
    ) noexcept nogil:
        """Return a tile for each of `lanes` columns, with NaN for what is missing."""
        cdef Py_ssize_t i, code, lane
        cdef double* tile
        cdef double missing
        gather(&self.weights, row, n, column, lanes, self.weight_tiles)
        if (
            lanes == 1 and self.values.kind == FLOAT64 and self.values.row_step == 8
            and self.mask.kind == ABSENT and not self.n_codes
        ):
            return <double*>(self.values.data + column * self.values.column_step) + row
        gather(&self.values, row, n, column, lanes, self.tiles)
        gather(&self.mask, row, n, column, lanes, self.tiles)
        for lane in range(lanes):
            tile = self.tiles + lane * PITCH
            for code in range(self.n_codes):
                missing = self.codes[code]
                for i in range(n):
                    tile[i] = NAN if tile[i] == missing else tile[i]
        return self.tiles

    cdef void walk(
        self, Py_ssize_t series, Py_ssize_t column, Py_ssize_t lanes,
        Py_ssize_t row, Py_ssize_t stop,
    ) noexcept nogil:
        """Reduce rows [row, stop) of `lanes` columns as consecutive series."""
        cdef Py_ssize_t n, lane
        cdef const double* tiles
        while row < stop:
            n = min(stop - row, <Py_ssize_t>TILE)
            tiles = self.load(row, n, column, lanes)
            for lane in range(lanes):
                self.feed(
                    series + lane, lane, tiles + lane * PITCH, self.weights_of(lane), n,
                    self.upcoming(row, column),
                )
            row += n
        for lane in range(lanes):
            self.finish(series + lane, lane)

    cdef void deal(self, const uint8_t* labels, Py_ssize_t count) noexcept nogil:
        """Deal the rows into a tile for each label, and reduce each tile as it fills."""
        cdef Py_ssize_t[256] filled
        cdef Py_ssize_t i, n, label, place, row = 0
        cdef double* hands = self.tiles + PITCH  # lane 0 holds what `load` gathers
        cdef const double* w = self.weight_tiles
        cdef const double* v
        memset(filled, 0, sizeof(filled))
        while row < self.n_rows:
            n = min(self.n_rows - row, <Py_ssize_t>TILE)
            v = self.load(row, n, 0, 1)
            for i in range(n):
                label = labels[row + i]
                place = filled[label]
                filled[label] = place + 1
                hands[label * PITCH + place] = v[i]
                if w != NULL:
                    self.weight_tiles[(label + 1) * PITCH + place] = w[i]
                if place + 1 == TILE:
                    filled[label] = 0
                    self.feed(
                        label, label, hands + label * PITCH, self.weights_of(label + 1),
                        TILE, self.upcoming(row, 0),
                    )
            row += n
        for label in range(count):
            if filled[label]:
                self.feed(
                    label, label, hands + label * PITCH, self.weights_of(label + 1),
                    filled[label], hands,
                )
            self.finish(label, label)

    cdef inline const double* weights_of(self, Py_ssize_t lane) noexcept nogil:
        return NULL if self.weight_tiles == NULL else self.weight_tiles + lane * PITCH

    cdef inline const double* upcoming(
        self, Py_ssize_t row, Py_ssize_t column
    ) noexcept nogil:
        return <const double*>(
            <uintptr_t>self.values.data + column * self.values.column_step
            + (row + 2 * TILE) * self.values.row_step
        )

    cdef void feed(
        self, Py_ssize_t series, Py_ssize_t lane, const double* v, const double* w,
        Py_ssize_t n, const double* ahead,
    ) noexcept nogil:
        """Screen n >= 1 values of a series, and reduce those that are to be fitted."""
        cdef Tally* tally = &self.tallies[series]
        cdef Tile tile = Tile(v, w, n, 0, 0, ahead)
        # A record with calms or gaps has them in most tiles, so stop hoping for none.
        if not (w == NULL and self.last_was_clean and self.is_clean(&tile)):
            self.sift(tally, &tile)
            self.last_was_clean = tile.n == n
            if not tile.n:
                return
            simd.extent(tile.v, tile.n, &tile.least, &tile.greatest)
        add_range(tally, tile.n, tile.least, tile.greatest)
        if not self.reducer.skips_moments:
            add_moments(tally, tile.v, tile.w, tile.n, tile.least, tile.greatest)
        if self.reducer.add(series, lane, &tile) < 0:
            self.failed = True

    cdef inline void finish(self, Py_ssize_t series, Py_ssize_t lane) noexcept nogil:
        if self.reducer.finish(series, lane, &self.tallies[series]) < 0:
            self.failed = True

    cdef inline bint is_clean(self, Tile* tile) noexcept nogil:
        return (
            simd.extent(tile.v, tile.n, &tile.least, &tile.greatest)
            and tile.least > self.threshold and tile.greatest < INFINITY
        )

    cdef void sift(self, Tally* tally, Tile* tile) noexcept nogil:
        """Narrow a tile to the speeds that are to be fitted, and count the others."""
        cdef Py_ssize_t i, n_kept = 0
        cdef double v, w
        if tile.w == NULL:
            n_kept = simd.partition(tile.v, tile.n, self.threshold, self.kept, self.spare)
            for i in range(tile.n - n_kept):
                if self.count(tally, self.spare[i], 1):
                    self.kept[n_kept] = self.spare[i]
                    n_kept += 1
        else:
            for i in range(tile.n):
                v, w = tile.v[i], tile.w[i]
                if w and (self.threshold < v < INFINITY or self.count(tally, v, w)):
                    self.kept[n_kept], self.spare[n_kept] = v, w
                    n_kept += 1
            tile.w = self.spare
        tile.v, tile.n = self.kept, n_kept

    cdef inline bint count(self, Tally* tally, double v, double w) noexcept nogil:
        """Count a value that is not a speed above calm. Return whether to fit it."""
        if v == 0:
            tally.calm += w
        elif isnan(v):
            tally.missing += w
        elif v < 0 or v == INFINITY:
            tally.invalid += w
            if fabs(v) > fabs(tally.worst):
                tally.worst = v
        elif self.keep_calm:
            tally.calm += w
            tally.calm_kept += w
            return True
        else:
            tally.calm += w
            tally.calm_sum += w * v
            tally.calm_squares += w * v * v
            tally.calm_cubes += w * v * v * v
        return False
