# Keep the speeds themselves, series after series.
#
# Sorting by direction, or reading a file, may cost far more than any sum. What has been
# collected once can be scanned again for next to nothing.

cdef struct Pile:
    double* v
    double* w  # as long as `v` if the pile is weighted, and otherwise NULL
    Py_ssize_t n
    Py_ssize_t room
    bint is_weighted


cdef int make_room(Pile* pile, Py_ssize_t room) noexcept nogil:
    cdef void* grown = realloc(pile.v, room * sizeof(double))
    if grown == NULL:
        return -1
    pile.v = <double*>grown
    if pile.is_weighted:
        grown = realloc(pile.w, room * sizeof(double))
        if grown == NULL:
            return -1
        pile.w = <double*>grown
    pile.room = room
    return 0


cdef int add_to_pile(
    Pile* pile, const double* v, const double* w, Py_ssize_t n, Py_ssize_t least_room
) noexcept nogil:
    """Append n speeds. In a weighted pile, those that come without weights weigh one."""
    cdef Py_ssize_t i
    if pile.n + n > pile.room:
        if make_room(pile, max(2 * (pile.n + n), least_room)) < 0:
            return -1
    memcpy(pile.v + pile.n, v, n * sizeof(double))
    if pile.is_weighted:
        for i in range(n):
            pile.w[pile.n + i] = 1 if w == NULL else w[i]
    pile.n += n
    return 0


cdef object handed_over(double** values, Py_ssize_t n):
    """Return an array that owns some values from `malloc`."""
    cdef view.array owner = <double[:n]>values[0]
    owner.callback_free_data, values[0] = free, NULL
    return np.asarray(owner)


cdef class Collect(Reducer):
    """The speeds that are to be fitted, their weights or None, and each series' count."""

    cdef object counts
    cdef int64_t* count
    cdef Py_ssize_t lanes
    cdef Pile* piles  # one for each lane, and then one for the series that are finished

    def __init__(self, Py_ssize_t count):
        self.counts = np.zeros(count, np.int64)
        self.count = <int64_t*>address_of(self.counts)
        self.n_series = count
        self.skips_moments = True

    def __dealloc__(self):
        cdef Py_ssize_t lane
        for lane in range(self.lanes + (self.piles != NULL)):
            free(self.piles[lane].v)
            free(self.piles[lane].w)
        free(self.piles)

    cdef int prepare(self, Py_ssize_t lanes, Py_ssize_t rows, bint weighted) except -1:
        self.piles = <Pile*>calloc(lanes + 1, sizeof(Pile))
        if self.piles == NULL:
            raise MemoryError
        self.lanes = lanes
        for lane in range(lanes + 1):
            self.piles[lane].is_weighted = weighted
        return 0

    cdef int add(self, Py_ssize_t series, Py_ssize_t lane, Tile* tile) noexcept nogil:
        if not self.wants(series, 1):
            return 0
        return add_to_pile(&self.piles[lane], tile.v, tile.w, tile.n, 0)

    cdef int finish(
        self, Py_ssize_t series, Py_ssize_t lane, Tally* tally
    ) noexcept nogil:
        cdef Pile own = self.piles[lane]
        self.count[series], self.piles[lane].n = own.n, 0
        if not own.n:
            return 0
        # Room for all at once, since growing would copy them and touch fresh pages.
        cdef Py_ssize_t room = self.n_values if self.wanted == NULL else 0
        return add_to_pile(&self.piles[self.lanes], own.v, own.w, own.n, room)

    def result(self):
        if self.piles == NULL:
            raise ValueError("the reducer has not served a scan yet")
        cdef Pile* pile = &self.piles[self.lanes]
        values = handed_over(&pile.v, pile.n) if pile.n else np.empty(0)
        weights = None if pile.w == NULL else handed_over(&pile.w, pile.n)
        return [(0, self.counts, values, weights)]
