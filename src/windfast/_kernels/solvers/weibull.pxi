# The maximum-likelihood k and c, by safeguarded Newton-Raphson.
#
# Measure y from its largest value, so that exp(k y) cannot overflow, and let E(k) be the
# mean of y under the weights exp(k y). The estimate solves E(k) - mean(y) = 1 / k. The
# left side rises and the right side falls, so there is one root, and it lies between
# any k and 1 / (E(k) - mean(y)). That gives a bracket from the first pass on.
#
# A pass gathers the Taylor coefficients in k of sum(exp(k y)). Newton-Raphson then runs
# on that polynomial, and the data are read again only if its remainder is too large.

cdef enum:
    MAX_PASSES = 100  # bisection alone would need fewer


cdef struct Search:
    Tilt tilt  # the next pass; its k turns NaN when the search is over
    double lower
    double upper
    double passes


cdef Search one_search
SEARCH = dtype_of(<Search[:1]>&one_search)


cdef inline double series_at(const double* sums, int terms, double delta) noexcept nogil:
    """Sum sums[j] delta^j / j! over j < terms."""
    cdef double total = sums[terms - 1]
    cdef int j
    for j in range(terms - 1, 0, -1):
        total = sums[j - 1] + total * (delta / j)
    return total


cdef inline void aim(Search* search, double k, double mean) noexcept nogil:
    """Make the next pass at k, centred where E(k) would be if k were the root."""
    search.tilt.k, search.tilt.centre = k, min(mean + 1 / k, 0.0)


cdef void advance(
    Search* search, Fit* fit, const double* sums, double n, double lowest, double sign
) noexcept nogil:
    """Use the sums of one pass over y in [lowest, 0] to finish `fit` or aim the next."""
    cdef double k0 = search.tilt.k, centre = search.tilt.centre, mean = sums[TERMS] / n
    cdef double k = k0, delta = 0, step = INFINITY, first_step = 0
    cdef double total, shift, spread, error, log_c, half
    cdef double gap = centre + sums[1] / sums[0] - mean
    cdef double other_side = 1 / gap if gap > 0 else INFINITY
    cdef int attempt
    search.lower = max(search.lower, min(k0, other_side))
    search.upper = min(search.upper, max(k0, other_side))
    search.passes += 1

    for attempt in range(8):
        total = series_at(sums, TERMS, delta)
        shift = series_at(sums + 1, TERMS - 1, delta) / total
        spread = series_at(sums + 2, TERMS - 2, delta) / total - shift * shift
        if fabs(step) < 1e-9 * k:  # convergence is quadratic: k is exact to rounding
            break
        step = (1 / k - (centre + shift - mean)) / (spread + 1 / (k * k))
        if attempt == 0:
            first_step = step
        fit.iterations += 1
        k += step
        delta = k - k0
        if not fabs(delta) < 0.7 * k0:
            break

    # Lagrange's remainder of the series for E(k), as a relative error in k.
    error = (
        k0 * pow(fabs(delta), TERMS - 2) / 362880 * sums[TERMS - 1] / sums[0]
        * exp(max(-delta * centre, delta * (lowest - centre), 0.0))
    )
    if fabs(step) < 1e-9 * k and error < 1e-12:
        log_c = (delta * centre + log(total / n)) / k
        half = exp(sign * log_c / 2)
        fit.k, fit.c, fit.status = k, search.tilt.reference * half * half, OK
        shift += centre - log_c
        set_likelihood(fit, sign, n, mean - log_c, 1, shift, spread + shift * shift)
        search.tilt.k = NAN
    elif search.passes >= MAX_PASSES:
        search.tilt.k = NAN
    else:
        if not fabs(step) < 1e-9 * k:
            k = k0 * exp(min(max(first_step / k0, -2.0), 2.0))
        if not search.lower <= k <= search.upper:
            k = sqrt(search.lower * min(search.upper, 16 * search.lower + k0))
        aim(search, k, mean)


cdef class WeibullFits(Reducer):
    """The fit of each series, for series short enough to keep their logs in cache."""

    cdef object fits
    cdef Fit* fit
    cdef double sign
    cdef void* memory
    cdef double* logs
    cdef double* weights
    cdef Py_ssize_t pitch
    cdef Py_ssize_t filled[PANEL]
    cdef double reference[PANEL]

    def __init__(self, Py_ssize_t count, double sign):
        self.fits = np.empty(count, FIT)
        self.fit = <Fit*>address_of(self.fits)
        self.n_series = count
        self.sign = sign

    def __dealloc__(self):
        free(self.memory)

    cdef int prepare(self, Py_ssize_t lanes, Py_ssize_t rows, bint weighted) except -1:
        if rows == ANY or lanes > PANEL:
            raise ValueError("WeibullFits takes whole columns or runs, not sorted series")
        self.pitch = (rows // SLACK + 1) * SLACK
        self.memory = malloc((1 + weighted) * lanes * self.pitch * sizeof(double) + 64)
        if self.memory == NULL:
            raise MemoryError
        self.logs = aligned(self.memory)
        if weighted:
            self.weights = self.logs + lanes * self.pitch
        return 0

    cdef int add(self, Py_ssize_t series, Py_ssize_t lane, Tile* tile) noexcept nogil:
        cdef Py_ssize_t place = lane * self.pitch + self.filled[lane]
        if not self.filled[lane]:
            self.reference[lane] = tile.greatest
        take_logs(tile, self.reference[lane], self.sign, self.logs + place)
        if tile.w != NULL:
            memcpy(self.weights + place, tile.w, tile.n * sizeof(double))
        self.filled[lane] += tile.n
        return 0

    cdef int finish(
        self, Py_ssize_t series, Py_ssize_t lane, Tally* tally
    ) noexcept nogil:
        cdef Py_ssize_t n = self.filled[lane]
        cdef const double* y = self.logs + lane * self.pitch
        cdef const double* w = NULL
        cdef Fit* fit = &self.fit[series]
        cdef double[2] ends, log_ends
        cdef double[TERMS + 1] sums
        ends[0], ends[1] = tally.least, tally.greatest
        cdef Tile extremes = Tile(&ends[0], NULL, 2, ends[0], ends[1], NULL)
        cdef Search search = Search(Tilt(NAN, ends[self.sign > 0], 0), 0, INFINITY, 0)
        cdef double top, lowest, mean, k
        self.filled[lane] = 0
        fit[0] = no_fit(NOT_CONVERGED)
        if not n:
            return 0
        if self.weights != NULL:
            w = self.weights + lane * self.pitch
        take_logs(&extremes, self.reference[lane], self.sign, log_ends)
        top = log_ends[self.sign > 0]
        lowest = log_ends[self.sign < 0] - top
        if not lowest < 0:
            fit.status = CONSTANT
            return 0

        if self.sign > 0 and 1e-3 < tally.m2 < 1:
            # Justus's rule, and the mean logarithm that a Weibull would then have.
            k = pow(tally.m2, -0.543)
            mean = log(tally.mean / tally.greatest) - (0.077 + 0.5 / k) / k
        else:
            memset(sums, 0, sizeof(sums))
            simd.moment_sums(y, w, n, top, 1, sums)
            mean = sums[1] / sums[0]
            k = 1.28255 / sqrt(max(sums[2] / sums[0] - mean * mean, 1e-6 * mean * mean))
        aim(&search, max(k, -1 / mean), mean)

        while not isnan(search.tilt.k):
            memset(sums, 0, sizeof(sums))
            simd.tilted_sums(y, w, n, search.tilt.k, top, top + search.tilt.centre, sums)
            search.tilt.centre = (top + search.tilt.centre) - top  # as it was rounded
            advance(&search, fit, sums, tally.weight, lowest, self.sign)
        return 0

    def result(self):
        return self.fits


def start_searches(fits, tallies, wanted, double sign):
    """Begin to refine the wanted fits, which were made on condensed points."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, count = len(fits)
    cdef Fit* fit = <Fit*>open_to_write("fits", fits, FIT, count)
    cdef const Tally* tally = read_tallies(door, tallies, count)
    cdef const uint8_t* is_wanted = <const uint8_t*>door.read("wanted", wanted, BOOL, count)
    searches = np.empty(count, SEARCH)
    cdef Search* search = <Search*>address_of(searches)
    cdef double top, span, log_c, iterations
    for i in range(count):
        top = tally[i].greatest if sign > 0 else tally[i].least
        span = log(tally[i].greatest) - log(tally[i].least)
        search[i] = Search(Tilt(NAN, top, 0), 0, INFINITY, 0)
        if is_wanted[i] and span > 0:
            if fit[i].status == OK:
                # E(k) lies 0.42 / k above ln c for a true Weibull sample.
                log_c = sign * (log(fit[i].c) - log(top))
                aim(&search[i], fit[i].k, log_c - 0.58 / fit[i].k)
            else:
                aim(&search[i], 4 / span, -span / 2)
            iterations = fit[i].iterations
            fit[i] = no_fit(NOT_CONVERGED)
            fit[i].iterations = iterations
    return searches


def advance_searches(searches, fits, totals, tallies, double sign):
    """Take one step, in place, in each search that is not over."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, count = len(searches)
    cdef Search* search = <Search*>open_to_write("searches", searches, SEARCH, count)
    cdef Fit* fit = <Fit*>open_to_write("fits", fits, FIT, count)
    cdef const double* sums = door.doubles("totals", totals, count, TERMS + 1)
    cdef const Tally* tally = read_tallies(door, tallies, count)
    with nogil:
        for i in range(count):
            if not isnan(search[i].tilt.k):
                advance(
                    &search[i], &fit[i], sums + i * (TERMS + 1), tally[i].weight,
                    log(tally[i].least) - log(tally[i].greatest), sign,
                )
