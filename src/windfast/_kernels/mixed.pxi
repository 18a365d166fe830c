# Tally a tile in which each speed has a series of its own, with no sorting.

cdef struct Moments:
    # What one tile holds of one series. All of it is zero between tiles.
    double rows
    double least
    double greatest
    double scale
    double sums[4]  # of w x^j, where x = (v - least) * scale


cdef void add_mixed_moments(
    Tally* tallies, const MixedTile* tile, Moments* moments
) noexcept nogil:
    """Add the ranges, weights and moments to the tallies.

    `moments` has an item for each place. The sums are taken about each series' least
    speed. About zero, those of a steady wind would lose their digits to the mean.
    """
    cdef int32_t[TILE + 1] used_places
    cdef Py_ssize_t i, n_used = 0
    cdef Moments* part
    cdef Tally* tally
    cdef double x, w
    cdef uintptr_t ahead = <uintptr_t>tallies + (tile.first + tile.ahead) * sizeof(Tally)
    for i in range(tile.n):
        moments[tile.places[i]].least = INFINITY
        wf_prefetch(<const void*>(ahead + i * sizeof(Tally) // AHEAD))
    for i in range(tile.n):
        part = &moments[tile.places[i]]
        used_places[n_used] = tile.places[i]
        n_used += part.rows < 1
        part.rows += 1
        part.least = min(part.least, tile.v[i])
        part.greatest = max(part.greatest, tile.v[i])
    for i in range(n_used):
        part = &moments[used_places[i]]
        part.scale = 1 / max(part.greatest, DBL_MIN)
    for i in range(tile.n):
        part = &moments[tile.places[i]]
        x = (tile.v[i] - part.least) * part.scale
        w = 1 if tile.w == NULL else tile.w[i]
        part.sums[0] += w
        part.sums[1] += w * x
        part.sums[2] += w * x * x
        part.sums[3] += w * x * x * x
    for i in range(n_used):
        part = &moments[used_places[i]]
        tally = &tallies[tile.first + used_places[i]]
        add_range(tally, part.rows, part.least, part.greatest)
        pool_sums(tally, part.sums, part.least, max(part.greatest, DBL_MIN))
        memset(part, 0, sizeof(Moments))
