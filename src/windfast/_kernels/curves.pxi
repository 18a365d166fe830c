# The density and the cdf of one Weibull, or inverse Weibull, at many speeds.

cdef enum:
    LOGPDF
    PDF
    CDF
    SF
    FAR = 340  # the vector exponential stops at exp(-346)

CURVES = ("logpdf", "pdf", "cdf", "sf")


cdef inline double rise_near_zero(double x) noexcept nogil:
    """Return 1 - exp(-x) for x up to 1/16, where the subtraction would lose digits."""
    cdef double tail = 1 / 120. - x * (1 / 720. - x * (1 / 5040. - x * (1 / 40320.)))
    return x * (1 - x * (1 / 2. - x * (1 / 6. - x * (1 / 24. - x * tail))))


cdef void curve_of_tile(
    int which, double* v, Py_ssize_t n, double k, double c, double sign, double calm,
    double* out,
) noexcept nogil:
    """Take speeds with |k ln(v / c)| within FAR. Give NaN where that is not enough."""
    cdef double y[TILE]
    cdef double e[TILE]
    cdef int exponent
    cdef double origin = sign * log(frexp(c, &exponent))
    cdef double level = log(k) - log(c) + log1p(-calm)
    cdef Py_ssize_t i
    simd.log(v, n, exponent, sign, y, v)
    for i in range(n):
        v[i] = k * (origin - y[i])
    simd.decay(v, NULL, n, 0, e)
    if which == LOGPDF:
        for i in range(n):
            out[i] = level + (k - sign) * (y[i] - origin) - e[i]
    elif which == PDF:
        for i in range(n):
            v[i] = e[i] - (k - sign) * (y[i] - origin) - level
        simd.decay(v, NULL, n, 0, y)
        for i in range(n):
            out[i] = y[i] if fabs(v[i]) < FAR else NAN
    else:
        simd.decay(e, NULL, n, 0, y)
        level = calm * (which == CDF)
        if (which == CDF) == (sign > 0):
            for i in range(n):
                v[i] = rise_near_zero(e[i]) if e[i] < 0.0625 else 1 - y[i]
                out[i] = level + (1 - calm) * v[i]
        else:
            for i in range(n):
                out[i] = level + (1 - calm) * y[i] if e[i] < FAR else NAN


def weibull_curve(int which, speeds, double k, double c, double sign, double calm, out):
    """Write one of CURVES. Leave NaN for a speed that is no ordinary one."""
    cdef double v[TILE]
    cdef double low = max(c * exp(-FAR / k), DBL_MIN), high = min(c * exp(FAR / k), 1e308)
    cdef double least, greatest
    cdef const double* x
    cdef Py_ssize_t i, n, start = 0, count = len(speeds)
    cdef bint is_plain
    cdef Door door = new_door()
    cdef const double* speed = door.doubles("speeds", speeds, count)
    cdef double* curve = <double*>open_to_write("out", out, F64, count)
    check_range("which", which, LOGPDF, SF)
    with nogil:
        while start < count:
            x, n = &speed[start], min(count - start, <Py_ssize_t>TILE)
            is_plain = simd.extent(x, n, &least, &greatest)
            is_plain = is_plain and low <= least and greatest <= high
            memcpy(v, x, n * sizeof(double))
            for i in range(0 if is_plain else n):
                v[i] = x[i] if low <= x[i] <= high else c
            curve_of_tile(which, v, n, k, c, sign, calm, &curve[start])
            for i in range(0 if is_plain else n):
                curve[start + i] = curve[start + i] if low <= x[i] <= high else NAN
            start += n
