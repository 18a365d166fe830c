# The Weibull methods that match moments, and Ross's correction of the likelihood fit.
#
# Each root is that of a convex function of x = 1 / k or 3 / k, on which Newton-Raphson
# converges from wherever the function rises.

cdef double EULER = 0.5772156649015329, ZETA_2 = M_PI * M_PI / 6


cdef (double, double) digamma_and_slope(double x) noexcept nogil:
    """Step up to where the asymptotic series are exact to rounding."""
    cdef double value = 0, slope = 0, r, s
    while x < 12:
        value, slope, x = value - 1 / x, slope + 1 / (x * x), x + 1
    r = 1 / x
    s = r * r
    value += log(x) - r / 2 - s * (
        1. / 12 - s * (1. / 120 - s * (1. / 252 - s * (1. / 240 - s / 132)))
    )
    slope += r + s / 2 + r * s * (1. / 6 - s * (1. / 30 - s * (1. / 42 - s / 30)))
    return value, slope


cdef (double, double) log_gamma_curve(double x) noexcept nogil:
    """Return ln G(1 + x) less its tangent at zero, and the slope of that."""
    if x < 3e-4:
        return (
            x * x * (ZETA_2 / 2 - x * (0.40068563438653143 - x * 0.27058080842778454)),
            x * (ZETA_2 - x * 1.2020569031595942),
        )
    return lgamma(1 + x) + EULER * x, digamma_and_slope(1 + x)[0] + EULER


cdef (double, double) convex_root(
    double x, double r, double slope, double target
) noexcept nogil:
    """Solve f(r x) - r f(x) = target, or if r is zero f(x) - slope x = target.

    f is the `log_gamma_curve`. Return the root, or NaN, and the steps that it took.
    """
    cdef double value, rise, outer, outer_rise, step
    cdef int steps
    for steps in range(1, 101):
        value, rise = log_gamma_curve(x)
        if r:
            outer, outer_rise = log_gamma_curve(r * x)
            step = (outer - r * value - target) / (r * (outer_rise - rise))
        else:
            step = (value - slope * x - target) / (rise - slope)
        x -= step
        if not fabs(step) > 1e-8 * x:
            return x, steps
    return NAN, steps


def shape_from_moment(double r, targets):
    """Solve ln G(1 + r / k) - r ln G(1 + 1 / k) = target. Return each k, and its steps."""
    shapes = np.array(targets, np.float64, order="C")
    iterations = np.empty_like(shapes)
    cdef double* k = <double*>address_of(shapes)
    cdef double* steps = <double*>address_of(iterations)
    cdef Py_ssize_t i, count = shapes.size
    cdef double x
    with nogil:
        for i in range(count):
            x, steps[i] = convex_root(sqrt(2 * k[i] / (ZETA_2 * r * (r - 1))), r, 0, k[i])
            k[i] = 1 / x
    return shapes, iterations


def scale_from_mean(means, shapes):
    """Return the c that gives each mean. The two arrays have one shape."""
    cdef Door door = new_door()
    scales, shapes = np.array(means, F64, order="C"), np.asarray(shapes, F64, order="C")
    cdef Py_ssize_t i, count = scales.size
    cdef double* c = <double*>address_of(scales)
    cdef const double* k = door.doubles("shapes", shapes, count)
    with nogil:
        for i in range(count):
            c[i] /= tgamma(1 + 1 / k[i])
    return scales


def match_cube_and_share(means, energy_patterns, shares):
    """Return k, c and the steps, from the mean cube and the share above the mean."""
    given = np.array([means, energy_patterns, shares], np.float64)
    cdef double* first = <double*>address_of(given)
    cdef Py_ssize_t i, count = given.size // 3
    cdef double mean, target, slope, x
    with nogil:
        for i in range(count):
            mean, target = first[i], log(first[count + i])
            slope = EULER + log(-log(first[2 * count + i]))
            # The root for the curve's parabola, moved out to where the curve surely rises.
            x = (slope + sqrt(slope * slope + 2 * ZETA_2 * target)) / ZETA_2
            x, first[2 * count + i] = convex_root(
                x + expm1(max(slope, 0.0)), 0, slope, target
            )
            first[i], first[count + i] = 3 / x, mean * exp((target - lgamma(1 + x)) / 3)
    return given[0], given[1], given[2]


def shares_above(splits, tallies, zeros, intervals):
    """Return the share of each series above its pivot, interpolated if it is binned.

    A neighbour of the pivot that occurs more than once is spread evenly over its bin. That
    reaches half way to the other, unless `intervals` has four rows with the ends of both.
    """
    cdef Door door = new_door()
    cdef Py_ssize_t i, n = len(splits)
    cdef const Split* split = <const Split*>door.read("splits", splits, SPLIT, n)
    cdef const Tally* tally = read_tallies(door, tallies, n)
    cdef const double* ends = door.doubles_or_null("intervals", intervals, 4 * n)
    shares = np.array(zeros, F64)
    cdef double* share = <double*>open_to_write("zeros", shares, F64, n)
    cdef double a, b, c, d, half, at_lower, above
    cdef Split s
    with nogil:
        for i in range(n):
            s, above = split[i], split[i].weight_above
            at_lower = s.lower_weight if s.lower else share[i]
            half = (s.upper - s.lower) / 2
            a, b = max(s.lower - half, 0.0), s.lower + half
            c, d = s.upper - half, s.upper + half
            if ends != NULL:
                a, b, c, d = ends[i], ends[n + i], ends[2 * n + i], ends[3 * n + i]
            if at_lower != 1 or s.upper_weight != 1 or ends != NULL:
                above += at_lower * min(max((b - s.pivot) / (b - a), 0.0), 1.0)
                above -= s.upper_weight * min(max((s.pivot - c) / (d - c), 0.0), 1.0)
            share[i] = above / (tally[i].weight + share[i])
    return shares


def pivots_past_strays(splits, tallies):
    """Find the neighbours of pivots that are rare beside a common one on the other side.

    Return pivots just beyond those, and NaN for the other series; or None if there is none.
    """
    cdef Door door = new_door()
    cdef Py_ssize_t i, found = 0, count = len(splits)
    cdef const Split* split = <const Split*>door.read("splits", splits, SPLIT, count)
    cdef const Tally* tally = read_tallies(door, tallies, count)
    pivots = np.empty(count)
    cdef double* pivot = <double*>address_of(pivots)
    cdef double common
    cdef Split s
    for i in range(count):
        s, common, pivot[i] = split[i], max(tally[i].weight / 200, 10.0), NAN
        if s.upper_weight >= max(common, 10 * s.lower_weight) and s.lower > 0:
            pivot[i] = nextafter(s.lower, 0)
        elif s.lower_weight >= max(common, 10 * s.upper_weight) and s.upper < INFINITY:
            pivot[i] = s.upper
        found += not isnan(pivot[i])
    return pivots if found else None


def match_l_moments(values, weights, offsets, tallies, zeros):
    """Return the k and c that have the mean, and the mean absolute difference of all pairs.

    The points of each series are in order, so both are sums over the gaps between them.
    """
    cdef Door door = new_door()
    cdef Py_ssize_t i, j, count = len(tallies), n_points = len(values)
    cdef const double* v = door.doubles("values", values, n_points)
    cdef const double* w = door.doubles("weights", weights, n_points)
    cdef const double* zero = door.doubles("zeros", zeros, count)
    cdef const int64_t* offset = door.offsets("offsets", offsets, count, n_points)
    cdef const Tally* tally = read_tallies(door, tallies, count)
    found = np.empty((2, count))
    cdef double* out = <double*>address_of(found)
    cdef double n, below, last, mean, half, area
    with nogil:
        for i in range(count):
            n, below = tally[i].weight + zero[i], zero[i]
            last = mean = half = 0
            for j in range(offset[i], offset[i + 1]):
                area = (v[j] - last) * (1 - below * (1 / n))
                mean, half = mean + area, half + area * (below * (1 / n))
                last, below = v[j], below + w[j]
            half /= 1 - 1 / count_of(&tally[i], zero[i])  # no value pairs with itself
            out[i] = -M_LN2 / log1p(-half / mean)
            out[count + i] = mean / tgamma(1 + 1 / out[i])
    return found[0], found[1]


def correct_shapes(shapes, tallies):
    """Multiply each k by Ross's (n - 2) / (n - 0.68), in place."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, count = len(tallies)
    cdef double* k = <double*>open_to_write("shapes", shapes, F64, count)
    cdef const Tally* tally = read_tallies(door, tallies, count)
    cdef double n
    for i in range(count):
        n = count_of(&tally[i], 0)
        k[i] *= 1 - 1.32 / (n - 0.68) if n > 2 else NAN
