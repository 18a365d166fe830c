# The search for the best mixture of two Weibulls, whose likelihood has many maxima.
#
# It climbs on coarse points from a few fixed splits of the one Weibull, and from wherever
# that Weibull falls shortest of the record. Only the best maximum is polished.

cdef enum:
    N_SPLITS = 4
    N_WIDTHS = 3   # of the stretches that are searched for a surplus: 2, 4 and 8 cells
    N_CELLS = 160  # of y, each half as wide as the narrowest part
    N_STARTS = N_SPLITS + 2 * N_WIDTHS

# k1, c1, k2 and c2 over those of the one Weibull, and the weight.
cdef double[N_SPLITS][MOST] SPLITS = [
    [1.3, 0.7, 1.5, 1.3, 0.5],    # two regimes
    [1.0, 0.15, 1.1, 1.05, 0.05],  # a few light winds
    [1.8, 0.8, 0.95, 1.1, 0.3],   # a low peak on a broad base
    [0.85, 0.9, 1.6, 1.15, 0.6],  # and a high one
]

# What a maximum at a limit must gain in log-likelihood, over those inside the limits.
cdef double LIMIT_PENALTY = 2


cdef void bound_mixture(
    Family* family, const Shape* whole, double limit, double count
) noexcept nogil:
    """Keep out the parts that raise a likelihood without describing the wind.

    On tied values it grows without end as a part narrows. A tiny part sits on a stray,
    a very broad one has a wild power density, and one below the limit is not seen at all.
    """
    cdef int i
    for i in range(2):
        family.low[2 * i] = min(log(0.8), whole.x[0] - 0.3)
        family.high[2 * i] = max(log(30), whole.x[0] + M_LN2)
        family.low[2 * i + 1] = max(limit, -40.0)
    family.high[4] = log(min(max(count / 10, 2.0), 200.0) - 1)
    family.low[4] = -family.high[4]


cdef Shape split_of(const Shape* whole, int which) noexcept nogil:
    cdef Shape s = no_shape()
    cdef int i
    for i in range(4):
        s.x[i] = whole.x[i % 2] + log(SPLITS[which][i])
    s.x[4] = log(SPLITS[which][4] / (1 - SPLITS[which][4]))
    return s


cdef void shares_below(const Series* s, const double* y, double* out) noexcept nogil:
    """Write the record's cdf at the cells' edges. It is straight across ties and steps."""
    cdef double done = 0, last = y[0], share = 0, at, upto
    cdef const Interval* x
    cdef Py_ssize_t i, j = 0
    for i in range(s.n_middle):
        if s.middle[i].y == -INFINITY:
            last, done = s.middle[i].top, s.middle[i].weight / s.total
            share = done
    for i in range(s.n_middle):
        x = &s.middle[i]
        if x.y == -INFINITY or x.weight < 0:
            continue
        at = x.y + (x.length / 2 if x.length < INFINITY else 0)
        upto = done + x.weight / s.total / 2
        while j <= N_CELLS and y[j] < at:
            out[j] = share
            if y[j] > last:
                out[j] += (upto - share) * (y[j] - last) / (at - last)
            j += 1
        last, share, done = at, upto, done + x.weight / s.total
    for i in range(j, N_CELLS + 1):
        out[i] = 1


cdef int surplus_starts(
    const Family* family, const Shape* whole, const Series* s, Shape* starts
) noexcept nogil:
    """For stretches of each width, put a part on the two with most surplus of speeds."""
    cdef double[N_CELLS + 1] y, seen, rest, surplus
    cdef double k = exp(whole.x[0]), cell = 1.25 * exp(-family.high[0]), share
    cdef double unseen = 0
    cdef int i, best, width = 2, count = 0
    if s.fine[s.n_fine - 1].weight < 0:
        unseen = exp(k * (s.limit - whole.x[1]))
    for i in range(N_CELLS + 1):
        y[i] = max(whole.x[1] + (i - 2 * N_CELLS // 3) * cell, s.limit)
        rest[i] = k * (whole.x[1] - y[i])
    simd.decay(rest, NULL, N_CELLS + 1, 0, rest)
    simd.decay(rest, NULL, N_CELLS + 1, unseen, rest)
    shares_below(s, y, seen)
    for _ in range(N_WIDTHS):
        for i in range(N_CELLS + 1 - width):  # the roots have the same noise everywhere
            surplus[i] = sqrt(fabs(seen[i + width] - seen[i]))
            surplus[i] -= sqrt(fabs(rest[i] - rest[i + width]) + 1 / s.count)
        for _ in range(2):
            best = 0
            for i in range(N_CELLS + 1 - width):
                if surplus[i] > surplus[best]:
                    best = i
            if surplus[best] > 0:
                share = seen[best + width] - seen[best] - rest[best] + rest[best + width]
                share = min(1.5 * share, 0.5)
                starts[count] = no_shape()
                starts[count].x[0] = log(2.5 / (width * cell))
                starts[count].x[1] = y[best] + 0.6 * (y[best + width] - y[best])
                starts[count].x[2], starts[count].x[3] = whole.x[0], whole.x[1]
                starts[count].x[4] = log(share / (1 - share))
                count += 1
            for i in range(max(best - width, 0), min(best + width + 1, N_CELLS + 1)):
                surplus[i] = 0
        width *= 2
    return count


cdef bint is_on_a_step(
    const Family* family, const Shape* m, const Series* s
) noexcept nogil:
    """Tell whether a part is as narrow as it may be, and mostly on one repeated value."""
    cdef double near, tied, heaviest, last
    cdef Py_ssize_t i, part
    for part in range(0, 4, 2):
        if m.x[part] < family.high[part]:
            continue
        near = tied = heaviest = 0
        last = -INFINITY
        for i in range(s.n_fine):
            if -2 < m.kept[part // 2] * (s.fine[i].y - m.x[part + 1]) < 1:
                tied = s.fine[i].weight + tied * (s.fine[i].y - last < 1e-6)
                near, last = near + s.fine[i].weight, s.fine[i].y
                heaviest = max(heaviest, tied * (s.fine[i].length == 0))
        if heaviest > near / 2:
            return True
    return False


cdef double merit_of(const Family* family, const Climb* c, const Series* s) noexcept nogil:
    """Return the log-likelihood of a maximum that may be kept, less any penalty."""
    if not c.is_maximum or (c.status == BOUNDARY and is_on_a_step(family, &c.shape, s)):
        return -INFINITY
    return c.at.value - (c.status == BOUNDARY) * LIMIT_PENALTY * s.total / s.count


cdef Climb best_mixture(Family* family, Climb whole, const Series* s) noexcept nogil:
    """Return the best maximum, or NO_SOLUTION if none beats the one Weibull."""
    cdef Shape[N_STARTS] starts
    cdef Climb[N_STARTS] found
    cdef double[N_STARTS] merits
    cdef bint[N_STARTS] is_polished
    cdef int i, best, count = 0, n_starts = 0
    cdef double highest
    cdef Climb c
    bound_mixture(family, &whole.shape, s.limit, s.count)
    if family.high[4] > 0:  # there are values enough for two parts
        for i in range(N_SPLITS):
            starts[i] = split_of(&whole.shape, i)
        n_starts = N_SPLITS + surplus_starts(family, &whole.shape, s, &starts[N_SPLITS])
    for i in range(n_starts):
        c = climb(
            family, starts[i], s.coarse, s.n_coarse, s.total, 1e-3 / s.count, found, count
        )
        if c.is_maximum:
            found[count], merits[count] = c, merit_of(family, &c, s) + s.offset
            is_polished[count] = False
            count += 1
    while True:
        best, highest = -1, whole.at.value + s.offset + 1e-9 * s.total
        for i in range(count):
            if merits[i] > highest:
                best, highest = i, merits[i]
        if best < 0:
            whole.status = NO_SOLUTION
            return whole
        if is_polished[best]:
            return found[best]
        found[best], is_polished[best] = polished(family, found[best], s), True
        merits[best] = merit_of(family, &found[best], s)
