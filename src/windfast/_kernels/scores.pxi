# The scores of a likelihood fit, summed over consecutive segments of each series.

cdef enum:
    REMEMBERED = 1024


cdef struct Score:
    double k      # the derivative of the log-likelihood in k,
    double log_c  # and in ln c


cdef class Scores(Reducer):
    """A Score for each segment of `Scan.by_segment`, at the k and c of its column.

    With a `resolution`, a speed stands for the interval about it. Calms are intervals
    below `limits`, where those are not zero.
    """

    cdef object totals
    cdef Score* score
    cdef const double[::1] k, c, limits
    cdef double sign, resolution
    # Rounded speeds repeat, so the slow scalar terms are remembered by their arguments.
    cdef double speeds[REMEMBERED]
    cdef Py_ssize_t columns[REMEMBERED]
    cdef Score answers[REMEMBERED]

    def __init__(self, k, c, limits, double sign, double resolution, Py_ssize_t n_segments):
        self.k, self.c, self.limits = k, c, limits
        self.sign, self.resolution, self.skips_moments = sign, resolution, True
        self.totals = np.zeros((n_segments, len(k), 2))
        self.score = <Score*>address_of(self.totals)

    cdef Score of_interval(self, Py_ssize_t column, double low, double high) noexcept nogil:
        cdef Terms terms = Terms(0, 0, 0, 0, 0, 0)
        cdef Interval x = interval_of(low, high, 1, self.c[column], self.sign)
        add_interval(&terms, &x, self.k[column], 0)
        return Score(terms.k, self.sign * self.k[column] * terms.s)

    cdef int add(self, Py_ssize_t series, Py_ssize_t lane, Tile* tile) noexcept nogil:
        cdef Py_ssize_t i, slot, column = series % self.k.shape[0]
        cdef double k = self.k[column], half = self.resolution / 2, v, origin
        cdef double[TERMS + 1] sums
        cdef double y[TILE]
        cdef Score total = self.score[series]
        if isnan(k):
            return 0
        if not half:
            memset(sums, 0, sizeof(sums))
            origin = take_logs(tile, self.c[column], self.sign, y)
            simd.tilted_sums(y, NULL, tile.n, k, origin, origin, sums)
            total.k += tile.n / k + sums[TERMS] - sums[1]
            total.log_c += self.sign * k * (sums[0] - tile.n)
        else:
            for i in range(tile.n):
                v = tile.v[i]
                slot = (<int64_t>min(v / half, 1e15) + 64 * lane) % REMEMBERED
                if self.speeds[slot] != v or self.columns[slot] != column:
                    self.speeds[slot], self.columns[slot] = v, column
                    self.answers[slot] = self.of_interval(
                        column, max(v - half, self.limits[column]), v + half
                    )
                total.k += self.answers[slot].k
                total.log_c += self.answers[slot].log_c
        self.score[series] = total
        return 0

    cdef int finish(
        self, Py_ssize_t series, Py_ssize_t lane, Tally* tally
    ) noexcept nogil:
        cdef Py_ssize_t column = series % self.k.shape[0]
        cdef Score calm
        if tally.calm and self.limits[column]:
            calm = self.of_interval(column, 0, self.limits[column])
            self.score[series].k += tally.calm * calm.k
            self.score[series].log_c += tally.calm * calm.log_c
        return 0

    def result(self):
        return self.totals
