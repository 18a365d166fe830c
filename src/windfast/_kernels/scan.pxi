# One pass over a block of series: gather a tile, screen it, hand it to a reducer.
#
# Memory order, packing, components, masks, logger codes, calms and groups all end here. A
# reducer sees only tiles of positive, finite doubles, and so is written once for them all.


cdef class Scan:
    """A pass over the columns of a matrix, or over one column.

    `first` is the speed, or the eastward wind if there is a `second`. Each is the values,
    a mask and a packing. All the arrays have one shape, or are None. Speeds up to
    `threshold` are calm, and are fitted only if `keep_calm`. A scan makes one pass.
    """

    cdef object owners  # of the matrices
    cdef Door door
    cdef Matrix values, mask, second, second_mask, weights
    cdef Py_ssize_t n_rows, n_columns
    cdef Py_ssize_t n_hands  # the series that are in progress in a `GroupedScan`
    cdef bint makes_weights  # whether it may share a value among series, by weight
    cdef double threshold
    cdef bint keep_calm
    cdef bint is_plain  # whether a column can be used where it lies
    cdef bint is_single  # whether it needs only to be widened
    cdef Reducer reducer
    cdef object earlier_tallies  # that it adds to, or None
    cdef bint is_mixing  # whether the reducer gets mixed tiles, and needs no lanes
    cdef Tally* tallies
    cdef void* memory
    cdef double* tiles  # of speeds, one for each lane; and likewise of weights
    cdef double* weight_tiles
    cdef bint failed, last_was_clean
    cdef double* kept  # two more tiles, for `sift`
    cdef double* spare

    def __cinit__(self):
        self.door = new_door()

    def __init__(self, first, second, weights, double threshold, bint keep_calm):
        values, mask, packing = first
        self.open_values(values, threshold, keep_calm)
        self.owners = values, mask, weights
        self.mask = self.open_beside("mask", mask, True)
        self.weights = self.open_beside("weights", weights, False)
        if packing is not None:
            self.values.packing = read_packing(self.door, packing, self.values.kind)
        if mask is not None or packing is not None or second is not None:
            self.is_plain = self.is_single = False
        if second is not None:
            values, mask, packing = second
            self.owners += (values, mask)
            self.second = self.open_beside("second", values, False)
            self.second_mask = self.open_beside("second_mask", mask, True)
            if packing is not None:
                self.second.packing = read_packing(self.door, packing, self.second.kind)

    cdef int open_values(self, values, double threshold, bint keep_calm) except -1:
        """Set up a scan of values that have no mask, packing or weights."""
        cdef Placement place
        if self.values.kind != ABSENT:
            raise ValueError("the scan has its values already")
        if not threshold >= 0:  # a negative speed would index far outside the bins
            raise ValueError(f"threshold must not be negative, but is {threshold}")
        self.values = open_matrix("values", values, find_kind("values", values), &place)
        self.owners = values
        self.n_rows = place.n_rows
        self.n_columns = place.n_columns
        self.threshold = threshold
        self.keep_calm = keep_calm
        self.last_was_clean = True
        self.is_plain = self.values.kind == FLOAT64 and self.values.row_step == 8
        self.is_single = self.values.kind == FLOAT32 and self.values.row_step == 4
        return 0

    cdef Matrix open_beside(self, str name, array, bint is_mask) except *:
        """Describe an array that has an item for each value, or is None."""
        cdef Matrix matrix
        cdef Placement place
        if array is None:
            memset(&matrix, 0, sizeof(matrix))
            return matrix
        if is_mask:
            check_dtype(name, array, BOOL)
        cdef Kind kind = MASK if is_mask else find_kind(name, array)
        matrix = open_matrix(name, array, kind, &place)
        if place.n_rows != self.n_rows or place.n_columns != self.n_columns:
            raise ValueError(
                f"{name} must have the shape of the values, "
                f"{(self.n_rows, self.n_columns)}, not {array.shape}"
            )
        return matrix

    cdef int check_components(self) except -1:
        """Check that any two components can be read by one loop, which has one kind."""
        if self.second.kind != ABSENT and self.second.kind != self.values.kind:
            raise TypeError("second must have the dtype of the values")
        return 0

    cdef int check_one_column(self) except -1:
        if self.n_columns != 1:
            raise ValueError(f"values must have one column, not {self.n_columns}")
        return 0

    def __dealloc__(self):
        free(self.memory)

    def add_to(self, tallies):
        """Make the pass add to the tallies of earlier rows, in place.

        Its reducer may then be one that has served those rows, if it `accumulates`.
        After the last pass, give the tallies to the reducer's `complete_wholes`.
        """
        check_dtype("tallies", tallies, TALLY)
        self.earlier_tallies = tallies

    cpdef by_column(self, Reducer reducer, edges):
        """Reduce each column as a series, and return the tallies.

        With `edges`, rows edges[i] to edges[i + 1] of column j are series i * columns + j.
        """
        cdef Py_ssize_t i, first = 0, lanes = 1
        cdef int64_t[2] whole = [0, self.n_rows]
        cdef const int64_t* edge = whole
        cdef Py_ssize_t count = 1
        self.check_components()
        if edges is not None:
            count = len(edges) - 1
            edge = self.door.offsets("edges", edges, count, self.n_rows)
        if self.n_columns > 1 and self.is_across():
            if edges is None and self.suits_bands(reducer):
                return self.across(reducer)
            lanes = min(self.n_columns, <Py_ssize_t>PANEL)
        tallies = self.begin(reducer, count * self.n_columns, lanes, self.n_rows)
        with nogil:
            while first < self.n_columns:
                lanes = min(lanes, self.n_columns - first)
                for i in range(count):
                    self.walk(
                        i * self.n_columns + first, first, lanes, edge[i], edge[i + 1]
                    )
                first += lanes
        return self.end(tallies)

    def by_run(self, Reducer reducer, offsets):
        """Reduce rows offsets[i] to offsets[i + 1] of the only column as series i."""
        cdef Py_ssize_t series, longest = 0, count = len(offsets) - 1
        cdef const int64_t* offset = self.door.offsets(
            "offsets", offsets, count, self.n_rows
        )
        self.check_components()
        self.check_one_column()
        for series in range(count):
            longest = max(longest, offset[series + 1] - offset[series])
        tallies = self.begin(reducer, count, 1, longest)
        with nogil:
            for series in range(count):
                self.walk(series, 0, 1, offset[series], offset[series + 1])
        return self.end(tallies)

    cdef inline bint is_across(self) noexcept:
        """Tell whether neighbours in memory belong to different series."""
        return self.n_rows == 1 or (
            abs(self.values.column_step) < abs(self.values.row_step)
        )

    cdef inline bint suits_bands(self, Reducer reducer) noexcept:
        """Tell whether to use `across`, which cannot pass over unwanted series."""
        if reducer is None or self.n_columns < LANES:
            return False
        return reducer.takes_bands and reducer.wanted == NULL

    cdef across(self, Reducer reducer):
        """Sum with the vectors running across the columns. A tile is then part of a row."""
        cdef Py_ssize_t i, n, rows, row, column = 0
        tallies = self.begin(reducer, self.n_columns, BAND_ROWS, 0)
        self.is_plain = False
        transpose(&self.weights)
        transpose(&self.values)
        transpose(&self.mask)
        transpose(&self.second)
        transpose(&self.second_mask)
        with nogil:
            while column < self.n_columns:
                n, row = min(self.n_columns - column, <Py_ssize_t>BAND_COLUMNS), 0
                while row < self.n_rows:
                    rows = min(self.n_rows - row, <Py_ssize_t>BAND_ROWS)
                    self.load(column, n, row, rows)
                    for i in range((n + LANES - 1) // LANES):
                        self.add_band(column, i * LANES, n - i * LANES, rows)
                    row += rows
                reducer.finish_bands(column, n)
                column += n
        return self.end(tallies)

    cdef inline void add_band(
        self, Py_ssize_t first, Py_ssize_t place, Py_ssize_t left, Py_ssize_t rows
    ) noexcept nogil:
        """Sum and screen the series at `place` in the tiles that start at `first`."""
        cdef double[3][LANES] seen
        cdef const double* v = self.tiles + place
        cdef const double* w = self.weight_tiles + place if self.weight_tiles else NULL
        cdef double floor = 0 if self.keep_calm else self.threshold
        cdef Py_ssize_t i, row, lane
        cdef Tally* tally
        cdef Py_ssize_t n_lanes = min(left, <Py_ssize_t>LANES)
        cdef Band band = Band(v, w, rows, PITCH, floor, n_lanes, first + place, 1)
        self.reducer.add_band(&band, seen[0])
        for lane in range(n_lanes):
            tally = &self.tallies[first + place + lane]
            if seen[0][lane]:
                add_range(tally, seen[0][lane], seen[1][lane], seen[2][lane])
            if seen[0][lane] < rows or seen[1][lane] <= self.threshold:
                for row in range(rows):
                    i = row * PITCH + lane
                    if not self.threshold < v[i] < INFINITY and (w == NULL or w[i]):
                        self.count(tally, v[i], 1 if w == NULL else w[i])

    cdef begin(self, Reducer reducer, Py_ssize_t count, Py_ssize_t lanes, Py_ssize_t rows):
        cdef bint weighted = self.weights.kind != ABSENT
        if reducer is None:
            raise TypeError("reducer must be a Reducer, not None")
        if self.reducer is not None:
            raise ValueError("the scan has made its pass already")
        tallies = self.earlier_tallies
        reducer.claim(count, tallies is not None)
        if tallies is None:
            tallies = np.zeros(count, TALLY)
            self.tallies = <Tally*>address_of(tallies)
        else:
            self.tallies = <Tally*>open_to_write("tallies", tallies, TALLY, count)
        self.reducer, reducer.n_values = reducer, self.n_rows * self.n_columns
        if not self.is_mixing:
            # This pass adds to whole series directly. Adding the sectors to them after it
            # would count its wind twice.
            reducer.complete_wholes(tallies)
            reducer.prepare(max(lanes, self.n_hands), rows, weighted or self.makes_weights)
        self.memory = malloc((3 + (1 + weighted) * lanes) * PITCH * sizeof(double))
        if self.memory == NULL:
            raise MemoryError
        self.kept = aligned(self.memory)
        self.spare, self.tiles = self.kept + PITCH, self.kept + 2 * PITCH
        if weighted:
            self.weight_tiles = self.tiles + lanes * PITCH
        return tallies

    cdef end(self, tallies):
        self.reducer.release()
        if self.earlier_tallies is None:
            self.reducer.complete_wholes(tallies)
        if self.failed:
            raise MemoryError
        return tallies

    cdef const double* load(
        self, Py_ssize_t row, Py_ssize_t n, Py_ssize_t column, Py_ssize_t lanes
    ) noexcept nogil:
        """Return a tile for each of `lanes` columns, with NaN for what is missing."""
        gather(&self.weights, NULL, row, n, column, lanes, self.weight_tiles)
        if self.is_plain and lanes == 1:
            return <double*>moved(self.values, row, column).data
        gather(&self.values, &self.second, row, n, column, lanes, self.tiles)
        gather(&self.mask, NULL, row, n, column, lanes, self.tiles)
        gather(&self.second_mask, NULL, row, n, column, lanes, self.tiles)
        return self.tiles

    cdef void walk(
        self, Py_ssize_t series, Py_ssize_t column, Py_ssize_t lanes,
        Py_ssize_t row, Py_ssize_t stop,
    ) noexcept nogil:
        """Reduce rows [row, stop) of `lanes` columns as consecutive series."""
        cdef Py_ssize_t n, lane
        cdef const double* tiles
        while row < stop and self.reducer.wants(series, lanes):
            n = min(stop - row, <Py_ssize_t>TILE)
            if self.is_single and lanes == 1 and self.weight_tiles == NULL:
                self.feed_singles(series, row, n, column)
            else:
                tiles = self.load(row, n, column, lanes)
                for lane in range(lanes):
                    self.feed(
                        series + lane, lane, tiles + lane * PITCH, self.weights_of(lane),
                        n, self.upcoming(row, column),
                    )
            row += n
        for lane in range(lanes):
            self.finish(series + lane, lane)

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
        if not (self.last_was_clean and self.is_clean(&tile)):
            self.sift(tally, &tile)
            self.last_was_clean = tile.n == n
            if not tile.n:
                return
            simd.extent(tile.v, tile.n, &tile.least, &tile.greatest)
        self.take(series, lane, &tile)

    cdef inline void feed_singles(
        self, Py_ssize_t series, Py_ssize_t row, Py_ssize_t n, Py_ssize_t column
    ) noexcept nogil:
        """Widen float32 and screen it in one loop, so that it costs what float64 does."""
        cdef Tile tile = Tile(self.tiles, NULL, n, 0, 0, self.upcoming(row, column))
        cdef const float* singles = <float*>moved(self.values, row, column).data
        if simd.widen(singles, n, self.tiles, &tile.least, &tile.greatest) and (
            tile.least > self.threshold and tile.greatest < INFINITY
        ):
            self.take(series, 0, &tile)
        else:
            self.feed(series, 0, tile.v, NULL, n, tile.ahead)

    cdef inline void take(
        self, Py_ssize_t series, Py_ssize_t lane, Tile* tile
    ) noexcept nogil:
        cdef Tally* tally = &self.tallies[series]
        add_range(tally, tile.n, tile.least, tile.greatest)
        if not self.reducer.skips_moments:
            add_moments(tally, tile.v, tile.w, tile.n, tile.least, tile.greatest)
        if self.reducer.add(series, lane, tile) < 0:
            self.failed = True

    cdef inline void finish(self, Py_ssize_t series, Py_ssize_t lane) noexcept nogil:
        if self.reducer.finish(series, lane, &self.tallies[series]) < 0:
            self.failed = True

    cdef inline bint is_clean(self, Tile* tile) noexcept nogil:
        if tile.w != NULL:
            simd.extent(tile.w, tile.n, &tile.least, &tile.greatest)
            if not tile.least:
                return False
        return (
            simd.extent(tile.v, tile.n, &tile.least, &tile.greatest)
            and tile.least > self.threshold and tile.greatest < INFINITY
        )

    cdef void sift(self, Tally* tally, Tile* tile) noexcept nogil:
        """Narrow a tile to the speeds that are to be fitted, and count the others."""
        cdef Py_ssize_t i, n_kept = 0, n = tile.n
        cdef double* kept = self.kept
        cdef double* rest = self.spare
        cdef double v, w, zeros = 0, gaps = 0, threshold = self.threshold
        if tile.w == NULL:
            n_kept = simd.partition(tile.v, n, threshold, kept, rest)
            if simd.zeros_and_gaps(rest, n - n_kept, &zeros, &gaps):
                tally.calm, tally.missing = tally.calm + zeros, tally.missing + gaps
            else:
                for i in range(n - n_kept):
                    if self.count(tally, rest[i], 1):
                        kept[n_kept] = rest[i]
                        n_kept += 1
        else:
            for i in range(n):
                v, w = tile.v[i], tile.w[i]
                if w and (threshold < v < INFINITY or self.count(tally, v, w)):
                    kept[n_kept], rest[n_kept] = v, w
                    n_kept += 1
            tile.w = rest
        tile.v, tile.n = kept, n_kept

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
