# The Weibull log-likelihood, its gradient and its Hessian.
#
# The inverse Weibull is the Weibull of 1/v. With y = sign ln(v / reference), where sign
# is 1 for the one and -1 for the other, both need the same few sums of exp(k y).

cdef struct Tilt:
    # Where to take the sums of exp(k y) (y - centre)^j. A k of NaN skips the series.
    double k
    double reference
    double centre


cdef Tilt one_tilt
TILT = dtype_of(<Tilt[:1]>&one_tilt)
N_TILTED = TERMS + 1


cdef double take_logs(
    const Tile* tile, double reference, double sign, double* y
) noexcept nogil:
    """Write sign ln(v / 2^e), with 2^e near `reference`. Return its value there."""
    cdef int exponent, own
    cdef double mantissa = frexp(reference, &exponent)
    cdef Py_ssize_t i
    if tile.least >= DBL_MIN:
        simd.log(tile.v, tile.n, exponent, sign, y, tile.ahead)
    else:  # the vector logarithm does not take subnormal numbers
        for i in range(tile.n):
            y[i] = log(frexp(tile.v[i], &own))
            y[i] = sign * (y[i] + (own - exponent) * M_LN2)
    return sign * log(mantissa)


cdef void set_likelihood(
    Fit* fit, double sign, double n, double z, double e0, double e1, double e2
) noexcept nogil:
    """Evaluate the likelihood at fit.k and fit.c for n speeds.

    With z = sign ln(v / c), the arguments are the means of z and of z^j exp(k z).
    """
    cdef double k = fit.k
    fit.loglik = n * (log(k) - log(fit.c) + (k - sign) * z - e0)
    fit.grad_k = n * (1 / k + z - e1)
    fit.grad_c = n * sign * k * (e0 - 1)
    fit.hess_kk = -n * (1 / (k * k) + e2)
    fit.hess_kc = n * sign * (e0 - 1 + k * e1)
    fit.hess_cc = -n * k * (k * e0 + sign * (e0 - 1))


cdef class TiltedSums(Reducer):
    """For each series, the TERMS sums that its Tilt asks for, and then the sum of y.

    Those of a Tilt whose centre is NaN are taken about zero, and stop at the three that a
    likelihood needs.
    """

    cdef object totals
    cdef const Tilt* tilt
    cdef double* sums
    cdef double sign

    def __init__(self, tilts, double sign):
        cdef Py_ssize_t count = len(tilts)
        self.tilt = <const Tilt*>self.door.read("tilts", tilts, TILT, count)
        self.totals = np.zeros((count, TERMS + 1))
        self.sums = <double*>address_of(self.totals)
        self.n_series = count
        self.accumulates = True
        self.sign, self.skips_moments = sign, True

    cdef int add(self, Py_ssize_t series, Py_ssize_t lane, Tile* tile) noexcept nogil:
        cdef const Tilt* tilt = &self.tilt[series]
        cdef double* sums = self.sums + series * (TERMS + 1)
        cdef double y[TILE]
        cdef double origin
        if isnan(tilt.k):
            return 0
        origin = take_logs(tile, tilt.reference, self.sign, y)
        if isnan(tilt.centre):
            simd.likelihood_sums(y, tile.w, tile.n, tilt.k, origin, sums)
        else:
            simd.tilted_sums(y, tile.w, tile.n, tilt.k, origin, origin + tilt.centre, sums)
        return 0

    def result(self):
        return self.totals


def tilts_at(shapes, scales, Py_ssize_t count):
    """Ask for the likelihood of each series. A parameter may be one for all."""
    cdef Door door = new_door()
    shapes, scales = np.ascontiguousarray(shapes, F64), np.ascontiguousarray(scales, F64)
    cdef Py_ssize_t i, k_step = len(shapes) != 1, c_step = len(scales) != 1
    cdef const double* k = door.doubles("shapes", shapes, count if k_step else 1)
    cdef const double* c = door.doubles("scales", scales, count if c_step else 1)
    tilts = np.empty(count, TILT)
    cdef Tilt* tilt = <Tilt*>address_of(tilts)
    for i in range(count):
        tilt[i] = Tilt(k[i * k_step], c[i * c_step], NAN)
        if not (0 < tilt[i].k < INFINITY and 0 < tilt[i].reference < INFINITY):
            tilt[i].k = NAN
    return tilts


cdef Fit likelihood_at(
    const Tilt* tilt, const double* sums, const Tally* tally, double n, double sign
) noexcept nogil:
    cdef Fit fit = no_fit(OK)
    cdef double extreme = tally.greatest if sign > 0 else tally.least
    fit.k, fit.c = tilt.k, tilt.reference
    if sign * fit.k * (log(extreme) - log(fit.c)) > 709:
        fit.loglik = -INFINITY  # (v / c)^k overflows
    elif not isnan(fit.k):
        set_likelihood(
            &fit, sign, n, sums[TERMS] / n, sums[0] / n, sums[1] / n, sums[2] / n
        )
    return fit


def likelihood(tilts, totals, tallies, double sign):
    """Turn the sums that `tilts_at` asked for into FIT records."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, count = len(tilts)
    cdef const Tilt* tilt = <const Tilt*>door.read("tilts", tilts, TILT, count)
    cdef const double* sums = door.doubles("totals", totals, count, TERMS + 1)
    cdef const Tally* tally = read_tallies(door, tallies, count)
    fits = np.empty(count, FIT)
    cdef Fit* fit = <Fit*>address_of(fits)
    with nogil:
        for i in range(count):
            fit[i] = likelihood_at(
                &tilt[i], sums + i * (TERMS + 1), &tally[i], tally[i].weight, sign
            )
    return fits


def gamma(values):
    """Return the gamma function of each value of an array.

    SciPy has it, but takes longer to import than most fits take to run.
    """
    result = np.array(values, np.float64, order="C")
    cdef double* x = <double*>address_of(result)
    cdef Py_ssize_t i, count = result.size
    with nogil:
        for i in range(count):
            x[i] = tgamma(x[i])
    return result
