# The record that an estimator gives for a series, and the verdict on it.

# The order is that of Status, in _engine/status.py.
cdef enum:
    OK
    NO_DATA
    TOO_FEW
    CONSTANT
    INVALID_VALUES
    NOT_CONVERGED
    MISSING_VALUES
    NO_SOLUTION
    TOO_MANY_BINS
    OUTSIDE_SUPPORT
    BOUNDARY


cdef struct Fit:
    # Every kind of estimate is a record of doubles that starts with these two.
    double status
    double iterations
    double k
    double c
    double loglik
    double grad_k
    double grad_c  # each derivative in c is multiplied by c, and so has no unit
    double hess_kk
    double hess_kc
    double hess_cc


cdef Fit one_fit
FIT = dtype_of(<Fit[:1]>&one_fit)


cdef inline Fit no_fit(double status) noexcept nogil:
    return Fit(status, 0, NAN, NAN, NAN, NAN, NAN, NAN, NAN, NAN)


def diagnose(fits, tallies, double min_count, bint needs_spread, bint omit_missing):
    """Overrule the estimates of series that cannot be fitted, and blank all failures."""
    cdef double* record = <double*>address_of(fits)
    cdef const Tally* tally = <Tally*>address_of(tallies)
    cdef Py_ssize_t i, j, count = len(fits), width = fits.itemsize // 8
    with nogil:
        for i in range(count):
            if tally[i].invalid:
                record[0] = INVALID_VALUES
            elif tally[i].missing and not omit_missing:
                record[0] = MISSING_VALUES
            elif not tally[i].rows:
                record[0] = NO_DATA
            # Weights may be shares that add up to one, so rows count too.
            elif max(tally[i].rows, tally[i].weight) < min_count:
                record[0] = TOO_FEW
            elif needs_spread and tally[i].least == tally[i].greatest:
                record[0] = CONSTANT
            if record[0] != OK:
                for j in range(2, width):
                    record[j] = NAN
            record += width


def mark_formula_fits(fits, iterations):
    """Finish the FIT records of a method that has no Hessian, unlike a likelihood fit."""
    iterations = np.ascontiguousarray(iterations, "d")
    cdef Fit* fit = <Fit*>address_of(fits)
    cdef const double* steps = <double*>address_of(iterations)
    cdef Py_ssize_t i, step = len(iterations) > 1
    for i in range(len(fits)):
        fit[i].status = NO_SOLUTION if isnan(fit[i].k) else OK
        fit[i].iterations = steps[i * step]
        fit[i].hess_kk = fit[i].hess_kc = fit[i].hess_cc = NAN
