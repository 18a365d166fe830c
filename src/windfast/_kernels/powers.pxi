# A small state for a series that arrives in pieces, from which its Weibull fit follows.
#
# The likelihood needs only the sum of ln v, and S(k), the sum of v^k. The sums of
# v^a (ln v)^j are the derivatives of S at a, so those for j < 4 at eight fixed powers give
# S by Hermite interpolation. They need no start and no exponential, and they simply add.
# A Taylor series about one power would need as many sums, but one near-calm among steady
# winds ruins it. Here the nearest powers are used first, and a calm adds nothing to them.

cdef enum:
    CONDITIONS = 4 * POWERS  # these sums come first, and then the next two
    SUM_OF_LOGS = CONDITIONS
    SUM_OF_WEIGHTS = CONDITIONS + 1
    USUAL_POWERS = 6    # enough for most winds, and twice as quick as all
    BAND_ROWS = 32      # what `Scan.across` loads at a time
    BAND_COLUMNS = 256
    KEPT_SPEEDS = 32    # with more, a series of wind is seldom too steady for its sums


cdef inline void keep_speed(
    uint8_t* counts, double* speeds, Py_ssize_t place, double v
) noexcept nogil:
    if counts[place] < KEPT_SPEEDS:
        speeds[place * KEPT_SPEEDS + counts[place]] = v
        counts[place] += 1


cdef class PowerSums(Reducer):
    """The SUMS of each series. `complete_tallies` supplies each tally's moments."""

    cdef object totals, room
    cdef double* sums
    cdef double* lanes  # the sums in progress, as `power_sums` lays them out
    cdef object kept_arrays
    cdef uint8_t* n_kept  # for each series; NULL unless `keep_first_speeds` was called
    cdef double* kept_speeds

    def __init__(self, Py_ssize_t count):
        self.totals = np.zeros((count, SUMS))
        self.sums = <double*>address_of(self.totals)
        self.n_series = count
        self.skips_moments = True
        self.accumulates = True
        self.takes_bands = True
        self.takes_mixed = True

    def keep_first_speeds(self):
        """Keep the first speeds that mixed tiles without weights give to each series.

        Return their counts, and a matrix with a row for each series, which scans will fill.
        """
        counts = np.zeros(self.n_series, U8)
        speeds = np.empty((self.n_series, KEPT_SPEEDS))
        self.kept_arrays = counts, speeds
        self.totals.fill(0)  # or each fresh page would be mapped to be read, and again
        self.n_kept = <uint8_t*>address_of(counts)
        self.kept_speeds = <double*>address_of(speeds)
        return self.kept_arrays

    cdef void keep_speeds(
        self, const MixedTile* tile, const int32_t* unusual, Py_ssize_t n_unusual
    ) noexcept nogil:
        """Keep the speeds of the series that have room.

        All those of an empty series are `unusual`, so if no series is part full, the
        others need no look.
        """
        cdef uint8_t* counts = self.n_kept + tile.first
        cdef double* speeds = self.kept_speeds + tile.first * KEPT_SPEEDS
        cdef const int32_t* places = tile.places
        cdef const double* v = tile.v
        cdef Py_ssize_t i, n = tile.n
        cdef uint8_t part_counts = 0
        for i in range(tile.n_places):
            part_counts |= counts[i] % KEPT_SPEEDS
        if part_counts:
            for i in range(n):
                keep_speed(counts, speeds, places[i], v[i])
        else:
            for i in range(n_unusual):
                keep_speed(counts, speeds, places[unusual[i]], v[unusual[i]])

    cdef int prepare(self, Py_ssize_t lanes, Py_ssize_t rows, bint weighted) except -1:
        self.room = np.zeros(max(lanes * LANES, <Py_ssize_t>BAND_COLUMNS) * SUMS + 8)
        self.lanes = aligned(address_of(self.room))
        return 0

    cdef int add(self, Py_ssize_t series, Py_ssize_t lane, Tile* tile) noexcept nogil:
        """Take one series as LANES of them, which `finish` adds together."""
        cdef double* own = self.lanes + lane * LANES * SUMS
        cdef double[LANES] v, w
        cdef double[3 * LANES] seen
        cdef Py_ssize_t i, whole = tile.n - tile.n % LANES
        simd.power_sums(tile.v, tile.w, whole // LANES, LANES, 0, own, seen)
        if whole < tile.n:
            for i in range(LANES):
                v[i] = tile.v[whole + i] if whole + i < tile.n else 0
                w[i] = tile.w[whole + i] if v[i] and tile.w != NULL else 1
            simd.power_sums(v, w, 1, LANES, 0, own, seen)
        return 0

    cdef int finish(
        self, Py_ssize_t series, Py_ssize_t lane, Tally* tally
    ) noexcept nogil:
        cdef double* own = self.lanes + lane * LANES * SUMS
        cdef double* x
        cdef Py_ssize_t j
        if own[SUM_OF_WEIGHTS * LANES]:  # the first lane has a value if any has
            for j in range(SUMS):
                x = own + j * LANES
                self.sums[series * SUMS + j] += (
                    ((x[0] + x[1]) + (x[2] + x[3])) + ((x[4] + x[5]) + (x[6] + x[7]))
                )
            memset(own, 0, LANES * SUMS * sizeof(double))
        return 0

    cdef void add_band(self, const Band* band, double* seen) noexcept nogil:
        cdef double* sums = self.lanes + band.first % BAND_COLUMNS * SUMS
        simd.power_sums(band.v, band.w, band.n_rows, band.pitch, band.floor, sums, seen)

    cdef void finish_bands(self, Py_ssize_t first, Py_ssize_t count) noexcept nogil:
        cdef Py_ssize_t i, j, n_full = count // LANES * LANES
        cdef double* sums = self.sums + first * SUMS
        cdef double* last = self.lanes + n_full * SUMS
        for i in range(count // LANES):
            simd.flush_power_sums(self.lanes + i * LANES * SUMS, sums + i * LANES * SUMS)
        for i in range(n_full, count):  # only a scan's last band can be short
            for j in range(SUMS):
                sums[i * SUMS + j] += last[j * LANES + i - n_full]

    cdef void add_mixed(self, const MixedTile* tile, Tally* tallies) noexcept nogil:
        cdef double* sums = self.sums + tile.first * SUMS
        cdef uintptr_t ahead = <uintptr_t>sums + tile.ahead * SUMS * sizeof(double)
        cdef int32_t[TILE] unusual
        cdef Py_ssize_t i
        cdef double v
        tallies += tile.first
        cdef Py_ssize_t n_unusual = simd.scatter_usual(
            tile.v, NULL, tile.places, tile.n, &tallies.rows, NULL, tile.ahead, unusual
        )
        for i in range(n_unusual):
            v = tile.v[unusual[i]]
            add_range(&tallies[tile.places[unusual[i]]], 1, v, v)
        if self.n_kept != NULL and tile.w == NULL:
            self.keep_speeds(tile, unusual, n_unusual)
        simd.scatter_power_sums(tile.v, tile.w, tile.places, tile.n, sums, <void*>ahead)

    cdef void touch_series(self, Py_ssize_t series) noexcept nogil:
        touch_bytes(self.sums + series * SUMS, SUMS * sizeof(double))

    cdef void add_sector_to_whole(self, Py_ssize_t sector, Py_ssize_t whole) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(SUMS):
            self.sums[whole * SUMS + j] += self.sums[sector * SUMS + j]

    cdef void release(self) noexcept:
        self.room = None
        self.lanes = NULL

    def result(self):
        return self.totals


def complete_tallies(totals, tallies):
    """Return the tallies with their moments, and whether each has lost digits of those."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, count = len(tallies)
    cdef const double* sums = door.doubles("totals", totals, count, SUMS)
    completed = copy_records("tallies", tallies, TALLY)
    doubtful = np.zeros(count, BOOL)
    cdef Tally* tally = <Tally*>address_of(completed)
    cdef uint8_t* is_doubtful = <uint8_t*>address_of(doubtful)
    with nogil:
        for i in range(count):
            tally.weight, tally.mean = sums[SUM_OF_WEIGHTS], tally.least
            if tally.least < tally.greatest:  # the powers 1, 2 and 3
                tally.mean = sums[0] / tally.weight
                tally.m2 = sums[8] / sums[0] / tally.mean - 1
                tally.m3 = sums[12] / sums[0] / (tally.mean * tally.mean)
                tally.m3 -= 3 * tally.m2 + 1
                is_doubtful[i] = not (tally.m2 > 1e-4 and 1e-60 < tally.greatest < 1e60)
            tally += 1
            sums += SUMS
    return completed, doubtful


cdef struct Curve:
    # The mean of exp(k (ln v - centre)) in Newton's form; and at one k, with derivatives.
    int size  # the conditions that are used
    double centre
    double nodes[CONDITIONS]
    double differences[CONDITIONS]
    double value
    double slope
    double bend


cdef void interpolate(
    Curve* curve, const double* sums, double k, int count
) noexcept nogil:
    """Take `count` powers in order of their ratio to k, centred where v^k has weight."""
    cdef double[POWERS][4] taylor
    cdef double[CONDITIONS] before
    cdef double[POWERS][POWERS] per_gap
    cdef double* d = curve.differences
    cdef const double* s
    cdef double x, scale
    cdef int i, j, below = 0, above, power
    while below < POWERS and POWER[below] < k:
        below += 1
    above, below, curve.size = below, below - 1, 4 * count
    for i in range(count):
        if above == POWERS or (below >= 0 and k * k < POWER[below] * POWER[above]):
            power, below = below, below - 1
        else:
            power, above = above, above + 1
        s = sums + 4 * power
        if i == 0:
            curve.centre = s[1] / s[0]
        x = curve.centre
        scale = exp(-POWER[power] * x) / sums[SUM_OF_WEIGHTS]
        taylor[i][0] = scale * s[0]
        taylor[i][1] = scale * (s[1] - x * s[0])
        taylor[i][2] = scale * (s[2] - x * (2 * s[1] - x * s[0])) / 2
        taylor[i][3] = scale * (s[3] - x * (3 * s[2] - x * (3 * s[1] - x * s[0]))) / 6
        for j in range(4 * i, 4 * i + 4):
            curve.nodes[j], d[j] = POWER[power], taylor[i][0]
        for j in range(i):
            per_gap[i][j] = 1 / (POWER[power] - curve.nodes[4 * j])
    for j in range(1, 4 * count):
        memcpy(before, d, sizeof(before))
        for i in range(j, 4 * count):
            if i & 3 >= j:
                d[i] = taylor[i >> 2][j]
            else:
                d[i] = (before[i] - before[i - 1]) * per_gap[i >> 2][(i - j) >> 2]


cdef double evaluate(Curve* curve, double k) noexcept nogil:
    """Sum the terms as far as they shrink. Return a generous bound on the error of k."""
    cdef double value = 0, slope = 0, bend = 0, w = 1, dw = 0, ddw = 0, x, d
    cdef double size = 0, error = INFINITY
    cdef int j
    curve.value = NAN
    for j in range(curve.size):
        d, x = curve.differences[j], k - curve.nodes[j]
        value, slope, bend = value + d * w, slope + d * dw, bend + d * ddw
        size = max(size, fabs(d) * (fabs(w) + k * (fabs(dw) + 0.01 * k * fabs(ddw))))
        w, dw, ddw = w * x, dw * x + w, ddw * x + 2 * dw
        if j & 3 == 3:
            if j > 8 and size < error * value:
                error = size / value
                curve.value, curve.slope, curve.bend = value, slope, bend
                if error < 1e-15:
                    break
            size = 0
    return 3 * error


cdef inline bint is_in_range(const Tally* tally) noexcept nogil:
    return tally.least >= DBL_MIN and 1e-25 < tally.greatest < 1e25


cdef double solve_powers(
    Fit* fit, const double* sums, double k, int count
) noexcept nogil:
    """Solve the likelihood by Newton-Raphson from k. Return the error that may be left."""
    cdef Curve curve
    cdef double n = sums[SUM_OF_WEIGHTS], step = INFINITY, mean, error, shift, spread, log_c
    cdef int _
    interpolate(&curve, sums, k, count)
    mean = sums[SUM_OF_LOGS] / n - curve.centre
    for _ in range(12):
        error = evaluate(&curve, k)
        shift = curve.slope / curve.value
        spread = curve.bend / curve.value - shift * shift
        if not (error < 0.05 and spread > 0):
            break
        if fabs(step) < 1e-8 * k:
            log_c = log(curve.value) / k
            fit.status, fit.k, fit.c = OK, k, exp(curve.centre + log_c)
            shift -= log_c
            set_likelihood(fit, 1, n, mean - log_c, 1, shift, spread + shift * shift)
            return error
        step = (1 / k - (shift - mean)) / (spread + 1 / (k * k))
        k, fit.iterations = max(k + step, k / 2), fit.iterations + 1
    return INFINITY


def fit_power_sums(fits, errors, totals, tallies):
    """Write each series' Weibull fit, and the relative error that it may have."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, count = len(tallies)
    cdef Fit* fit = <Fit*>open_to_write("fits", fits, FIT, count)
    cdef double* error = <double*>open_to_write("errors", errors, F64, count)
    cdef const double* sums = door.doubles("totals", totals, count, SUMS)
    cdef const Tally* tally = read_tallies(door, tallies, count)
    cdef double k
    with nogil:
        for i in range(count):
            fit[i], error[i] = no_fit(NOT_CONVERGED), INFINITY
            if tally[i].least < tally[i].greatest and is_in_range(&tally[i]):
                k = pow(tally[i].m2, -0.543)  # Justus's rule
                error[i] = solve_powers(&fit[i], sums, k, USUAL_POWERS)
                if not error[i] < 3e-12:
                    k = fit[i].k if fit[i].status == OK else k
                    error[i] = solve_powers(&fit[i], sums, k, POWERS)
            sums += SUMS


def tilt_power_sums(tilted, errors, totals, tilts, tallies):
    """Write what `likelihood` needs of `TiltedSums`, and the error that it may have."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, count = len(tallies)
    cdef double* out = <double*>open_to_write("tilted", tilted, F64, count, TERMS + 1)
    cdef double* error = <double*>open_to_write("errors", errors, F64, count)
    cdef const double* sums = door.doubles("totals", totals, count, SUMS)
    cdef const Tilt* tilt = <const Tilt*>door.read("tilts", tilts, TILT, count)
    cdef const Tally* tally = read_tallies(door, tallies, count)
    cdef Curve curve
    cdef double n, x, scale
    with nogil:
        for i in range(count):
            error[i], n = INFINITY, sums[SUM_OF_WEIGHTS]
            if tilt[i].k > 0 and is_in_range(&tally[i]):
                interpolate(&curve, sums, tilt[i].k, USUAL_POWERS)
                error[i] = evaluate(&curve, tilt[i].k)
                if not error[i] < 3e-12:
                    interpolate(&curve, sums, tilt[i].k, POWERS)
                    error[i] = evaluate(&curve, tilt[i].k)
                x = curve.centre - log(tilt[i].reference)
                scale = n * exp(tilt[i].k * x)
                out[0] = scale * curve.value
                out[1] = scale * (curve.slope + x * curve.value)
                out[2] = scale * (curve.bend + x * curve.slope) + x * out[1]
                out[TERMS] = sums[SUM_OF_LOGS] - n * log(tilt[i].reference)
            out += TERMS + 1
            sums += SUMS
