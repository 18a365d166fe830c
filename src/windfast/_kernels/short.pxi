# One call for all that a short column of floats needs, since each step in Python costs as
# much as hundreds of values. These use the same scan, reducers and verdict as any other
# fit. They give None for a series with anything wrong, and the long way words the error.


cpdef scan_column(Reducer reducer, column, double threshold, bint keep_calm):
    """Feed a column to a reducer, and return its tally."""
    cdef Scan scan = Scan.__new__(Scan)
    scan.open_values(column, threshold, keep_calm)
    scan.check_one_column()
    return scan.by_column(reducer, None)


def fit_column(column, double threshold, double sign, double min_count, bint omit_missing):
    """Return the FIT and the tally of a likelihood fit, without dimensions."""
    cdef WeibullFits reducer = WeibullFits(1, sign)
    tallies = scan_column(reducer, column, threshold, False)
    cdef const Tally* tally = <Tally*>address_of(tallies)
    if find_status(reducer.fit.status, tally, min_count, True, omit_missing) != OK:
        return None
    return reducer.fits.reshape(()), tallies.reshape(())


def likelihood_of_column(
    column, double threshold, double k, double c, double sign, bint omit_missing
):
    """Return the value, the gradient and the Hessian, and then the greatest speed."""
    cdef TiltedSums reducer = TiltedSums.__new__(TiltedSums)
    cdef Tilt tilt = Tilt(k, c, NAN)
    cdef double[TERMS + 1] sums
    memset(sums, 0, sizeof(sums))
    reducer.n_series = 1
    reducer.tilt, reducer.sums = &tilt, sums
    reducer.sign, reducer.skips_moments = sign, True
    tallies = scan_column(reducer, column, threshold, False)
    cdef const Tally* tally = <Tally*>address_of(tallies)
    if tally.invalid or not tally.rows or (tally.missing and not omit_missing):
        return None
    cdef Fit fit = likelihood_at(&tilt, sums, tally, tally.rows, sign)
    gradient, hessian = np.empty(2), np.empty((2, 2))
    cdef double* first = <double*>address_of(gradient)
    cdef double* second = <double*>address_of(hessian)
    first[0], first[1] = fit.grad_k, fit.grad_c / c
    second[0], second[3] = fit.hess_kk, fit.hess_cc / c / c
    second[1] = second[2] = fit.hess_kc / c
    return fit.loglik, gradient, hessian, tally.greatest
