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


cdef inline double find_status(
    double status, const Tally* tally, double min_count, bint needs_spread,
    bint omit_missing,
) noexcept nogil:
    """Return why a series cannot be fitted, or else the `status` of its estimate."""
    if tally.invalid:
        return INVALID_VALUES
    if tally.missing and not omit_missing:
        return MISSING_VALUES
    if not tally.rows:
        return NO_DATA
    # Weights may be shares that add up to one, so rows count too.
    if max(tally.rows, tally.weight) < min_count:
        return TOO_FEW
    if needs_spread and tally.least == tally.greatest:
        return CONSTANT
    return status


cdef Py_ssize_t count_doubles(dtype) except -1:
    """Count the float64 in a dtype, however deep in its fields they lie."""
    cdef Py_ssize_t count = 0, size
    if dtype.names is None:
        size = dtype.itemsize
        return size // 8 if dtype.base == F64 else 0
    for field in dtype.fields.values():
        count += 1 if field[0] is F64 else count_doubles(field[0])
    return count


cdef Py_ssize_t measure_estimate(dtype) except -1:
    """Return how many doubles make up one estimate of this dtype."""
    if dtype is FIT:
        return sizeof(Fit) // 8
    if dtype is ENTROPY:
        return sizeof(Entropy) // 8
    cdef Py_ssize_t width = count_doubles(dtype)
    if not dtype.names or dtype.names[0] != "status" or dtype.itemsize != 8 * width:
        raise TypeError(f"fits must be records of float64 with a status first, not {dtype}")
    return width


def diagnose(fits, tallies, double min_count, bint needs_spread, bint omit_missing):
    """Overrule the estimates of series that cannot be fitted, and blank all failures."""
    cdef Door door = new_door()
    dtype = get_dtype("fits", fits)
    cdef Py_ssize_t i, j, count = len(fits), width = measure_estimate(dtype)
    cdef double* record = <double*>open_to_write("fits", fits, dtype, count)
    cdef const Tally* tally = read_tallies(door, tallies, count)
    with nogil:
        for i in range(count):
            record[0] = find_status(
                record[0], &tally[i], min_count, needs_spread, omit_missing
            )
            if record[0] != OK:
                for j in range(2, width):
                    record[j] = NAN
            record += width


def mark_formula_fits(fits, iterations):
    """Finish the FIT records of a method that has no Hessian, unlike a likelihood fit."""
    cdef Door door = new_door()
    iterations = np.ascontiguousarray(iterations, F64)
    cdef Py_ssize_t i, count = len(fits), step = len(iterations) != 1
    cdef Fit* fit = <Fit*>open_to_write("fits", fits, FIT, count)
    cdef const double* steps = door.doubles("iterations", iterations, count if step else 1)
    for i in range(count):
        fit[i].status = NO_SOLUTION if isnan(fit[i].k) else OK
        fit[i].iterations = steps[i * step]
        fit[i].hess_kk = fit[i].hess_kc = fit[i].hess_cc = NAN
