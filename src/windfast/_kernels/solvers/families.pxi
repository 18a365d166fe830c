# The families that `newton.pxi` fits. Each is a log density, its derivatives and a start.
# `mixture.pxi` has the many starts of the mixture.
#
# They describe y = ln(v / reference), by parameters x that are free of constraints and
# nearly independent. `_estimators/families.py` turns those into the usual ones.

cdef enum:
    MOST = 5  # parameters
    PAIRS = MOST * (MOST + 1) // 2


cdef struct Local:
    # A function of the parameters: its value, its gradient, and the lower triangle of its
    # Hessian, row by row.
    double value
    double[MOST] g
    double[PAIRS] h


cdef struct Shape:
    double[MOST] x
    double[6] kept  # what `prepare` works out once for all the points
    double width    # in y, of the narrowest feature of the density, for a quadrature


cdef inline Shape no_shape() noexcept nogil:
    cdef Shape blank
    memset(&blank, 0, sizeof(Shape))
    return blank


cdef struct Family:
    int size
    void (*prepare)(Shape*) noexcept nogil
    void (*density)(const Shape*, double, Local*) noexcept nogil
    # Adds the weighted terms of many points at once. NULL if `density` is quick enough.
    void (*add_points)(
        const Shape*, const double*, const double*, Py_ssize_t, Local*
    ) noexcept nogil
    # The logarithm of the chance of an interval. NULL if that needs a quadrature.
    void (*chance)(const Shape*, const Interval*, Local*) noexcept nogil
    # A search that presses against these has run off to a boundary.
    double[MOST] low
    double[MOST] high


cdef enum:
    LOGNORMAL
    GAMMA
    GENERALIZED_GAMMA
    WEIBULL_MIXTURE
    WEIBULL

FAMILIES = ("lognormal", "gamma", "generalized_gamma", "weibull_mixture")


# The lognormal: x = (mu, ln sigma).

cdef void prepare_lognormal(Shape* s) noexcept nogil:
    s.width = exp(s.x[1])


cdef void lognormal(const Shape* s, double y, Local* f) noexcept nogil:
    cdef double k = 1 / s.width, z = k * (y - s.x[0])
    f.value = -s.x[1] - (z * z + log(2 * M_PI)) / 2
    f.g[0], f.g[1] = k * z, z * z - 1
    f.h[0], f.h[1], f.h[2] = -k * k, -2 * k * z, -2 * z * z


# The gamma: x = (m, ln a), where m = ln(a c) is the logarithm of its mean.

cdef void keep_gamma_terms(Shape* s, double log_a) noexcept nogil:
    """Keep a, and a ln a - a - ln Gamma(a) with its two derivatives in ln a."""
    cdef double a = exp(log_a), t = a, first = 0, second = 0, r
    while t < 16:  # the recurrence lifts the argument to where the series hold
        first, second, t = first + 1 / t, second + 1 / (t * t), t + 1
    r = 1 / (t * t)
    first += log(a / t) + 0.5 / t + r * (
        1 / 12. - r * (1 / 120. - r * (1 / 252. - r * (1 / 240. - r / 132)))
    )
    second += (1 / t - 1 / a) + r / 2 + r / t * (
        1 / 6. - r * (1 / 30. - r * (1 / 42. - r * (1 / 30. - r * 5 / 66)))
    )
    s.kept[0], s.kept[1] = a, a * (log_a - 1) - lgamma(a)
    s.kept[2], s.kept[3] = a * first, a * (first - a * second)


cdef void prepare_gamma(Shape* s) noexcept nogil:
    keep_gamma_terms(s, s.x[1])
    s.width = 1 / sqrt(max(s.kept[0], 1.0))


cdef void add_gamma(
    const Shape* s, const double* y, const double* w, Py_ssize_t n, Local* total
) noexcept nogil:
    cdef double[TILE] ratio
    cdef double a = s.kept[0], count = 0, rise = 0, t = 0, u
    cdef Py_ssize_t i
    for i in range(n):
        ratio[i] = max(s.x[0] - y[i], -300.0)
    simd.decay(ratio, NULL, n, 0, ratio)
    for i in range(n):
        # A narrow wind needs the last digits.
        u = ratio[i] - 1 if a < 1e3 else expm1(y[i] - s.x[0])
        count, rise = count + w[i], rise + w[i] * u
        t += w[i] * (y[i] - s.x[0] - u)
    rise, t = a * rise, a * t
    total.value += count * s.kept[1] + t
    total.g[0] += rise
    total.g[1] += count * s.kept[2] + t
    total.h[0] -= rise + a * count
    total.h[1] += rise
    total.h[2] += count * s.kept[3] + t


cdef void gamma_density(const Shape* s, double y, Local* f) noexcept nogil:
    cdef double a = s.kept[0], rise = a * expm1(y - s.x[0]), t = a * (y - s.x[0]) - rise
    f.value = s.kept[1] + t
    f.g[0], f.g[1] = rise, s.kept[2] + t
    f.h[0], f.h[1], f.h[2] = -rise - a, rise, s.kept[3] + t


# The generalised gamma, as Prentice wrote it: x = (m, ln sigma, ln a), with
# k = 1 / (sigma sqrt(a)) and m = ln c + ln(a) / k. As a grows, it tends to a lognormal.

cdef void prepare_generalized(Shape* s) noexcept nogil:
    keep_gamma_terms(s, s.x[2])
    s.kept[4] = exp(-s.x[1] - s.x[2] / 2)
    s.width = 1 / (s.kept[4] * sqrt(max(s.kept[0], 1.0)))


cdef void generalized(const Shape* s, double y, Local* f) noexcept nogil:
    cdef double a = s.kept[0], k = s.kept[4], u = min(k * (y - s.x[0]), 300.0)
    cdef double rise = a * expm1(u), t = a * u - rise, bend = rise + u * (rise + a)
    f.value = s.kept[1] + t - s.x[1] - s.x[2] / 2
    f.g[0], f.g[1], f.g[2] = k * rise, u * rise - 1, s.kept[2] + t + (u * rise - 1) / 2
    f.h[0], f.h[1], f.h[2] = -k * k * (rise + a), -k * bend, -u * bend
    f.h[3], f.h[4] = k * (rise - bend / 2), u * (rise - bend / 2)
    f.h[5] = s.kept[3] + t + u * (rise - bend / 4)


cdef void add_generalized(
    const Shape* s, const double* y, const double* w, Py_ssize_t n, Local* total
) noexcept nogil:
    """Sum `generalized`, whose terms are linear in u, exp(u), u exp(u) and u^2 exp(u)."""
    cdef double[TERMS + 1] sums
    cdef double a = s.kept[0], k = s.kept[4], count = 0, least, top
    cdef Py_ssize_t i
    memset(sums, 0, sizeof(sums))
    simd.extent(y, n, &least, &top)
    simd.tilted_sums(y, w, n, k, top, s.x[0], sums)
    for i in range(n):
        count += w[i]
    cdef double factor = a * exp(min(k * (top - s.x[0]), 300.0))
    cdef double au = a * k * (sums[TERMS] + count * (top - s.x[0]))
    # These are the sums of rise, u rise, bend and u bend.
    cdef double rise = factor * sums[0] - a * count, moved = factor * k * sums[1] - au
    cdef double bend = rise + moved + au, turned = moved + factor * k * k * sums[2]
    cdef double t = au - rise
    total.value += count * (s.kept[1] - s.x[1] - s.x[2] / 2) + t
    total.g[0] += k * rise
    total.g[1] += moved - count
    total.g[2] += count * s.kept[2] + t + (moved - count) / 2
    total.h[0] -= k * k * (rise + a * count)
    total.h[1] -= k * bend
    total.h[2] -= turned
    total.h[3] += k * (rise - bend / 2)
    total.h[4] += moved - turned / 2
    total.h[5] += count * s.kept[3] + t + moved - turned / 4


# The Weibull, x = (ln k, ln c), and a mixture of two: x = (both of those, logit of weight).

cdef inline void weibull_part(double k, double z, Local* f) noexcept nogil:
    """Leave ln k out of the value."""
    z = min(z, 200.0)
    cdef double e = exp(z), bend = 1 - e - z * e
    f.value, f.g[0], f.g[1] = z - e, 1 + z * (1 - e), k * (e - 1)
    f.h[0], f.h[1], f.h[2] = z * bend, -k * bend, -k * k * e


cdef void prepare_weibull(Shape* s) noexcept nogil:
    s.kept[0] = exp(s.x[0])


cdef void weibull_density(const Shape* s, double y, Local* f) noexcept nogil:
    weibull_part(s.kept[0], s.kept[0] * (y - s.x[1]), f)
    f.value += s.x[0]


cdef void part_chance(double k, double log_c, const Interval* x, Local* f) noexcept nogil:
    cdef Terms t = Terms(0, 0, 0, 0, 0, 0)
    cdef Interval own = Interval(min(x.y - log_c, 200 / k), x.top - log_c, x.length, 1)
    add_interval(&t, &own, k, 0)
    f.value, f.g[0], f.g[1] = t.value, k * t.k, k * t.s
    f.h[0], f.h[1], f.h[2] = k * (k * t.kk + t.k), k * (k * t.ks + t.s), k * k * t.ss


cdef void weibull_chance(const Shape* s, const Interval* x, Local* f) noexcept nogil:
    part_chance(s.kept[0], s.x[1], x, f)


cdef void prepare_mixture(Shape* s) noexcept nogil:
    s.kept[0], s.kept[1], s.kept[2] = exp(s.x[0]), exp(s.x[2]), 1 / (1 + exp(-s.x[4]))
    s.kept[3], s.kept[4] = s.x[0] + log(s.kept[2]), s.x[2] + log1p(-s.kept[2])


cdef void mixture_chance(const Shape* s, const Interval* x, Local* f) noexcept nogil:
    cdef Local a, b
    part_chance(s.kept[0], s.x[1], x, &a)
    part_chance(s.kept[1], s.x[3], x, &b)
    a.value, b.value = a.value - s.x[0], b.value - s.x[2]  # `kept` has ln k in it
    cdef double first = a.value + s.kept[3], second = b.value + s.kept[4], w = s.kept[2]
    cdef double odds = exp(-min(fabs(first - second), 700.0)), likelier = 1 / (1 + odds)
    # p and q are the chances that the speed came from each part.
    cdef double p = likelier if first > second else odds * likelier
    cdef double q = odds * likelier if first > second else likelier
    cdef double[MOST] apart = [a.g[0], a.g[1], -b.g[0], -b.g[1], 1]
    cdef int i, j
    f.value = max(first, second) - log(likelier)
    f.g[0], f.g[1], f.g[2], f.g[3] = p * a.g[0], p * a.g[1], q * b.g[0], q * b.g[1]
    f.g[4] = p - w
    for i in range(MOST):
        for j in range(i + 1):
            f.h[i * (i + 1) // 2 + j] = p * q * apart[i] * apart[j]
    f.h[0], f.h[1], f.h[2] = f.h[0] + p * a.h[0], f.h[1] + p * a.h[1], f.h[2] + p * a.h[2]
    f.h[5], f.h[8], f.h[9] = f.h[5] + q * b.h[0], f.h[8] + q * b.h[1], f.h[9] + q * b.h[2]
    f.h[14] -= w * (1 - w)


cdef void add_mixture(
    const Shape* s, const double* y, const double* w, Py_ssize_t n, Local* total
) noexcept nogil:
    simd.mixture_sums(y, w, n, s.x, s.kept, &total.value)


cdef Family family_of(int kind) noexcept nogil:
    cdef Family family
    cdef int i
    for i in range(MOST):
        family.low[i], family.high[i] = -40, 40
    family.size, family.density, family.add_points, family.chance = 2, NULL, NULL, NULL
    if kind == LOGNORMAL:
        family.prepare, family.density = prepare_lognormal, lognormal
    elif kind == GAMMA:
        family.prepare, family.density = prepare_gamma, gamma_density
        family.add_points = add_gamma
    elif kind == WEIBULL:
        family.prepare, family.density = prepare_weibull, weibull_density
        family.chance = weibull_chance
    elif kind == GENERALIZED_GAMMA:
        family.size, family.prepare, family.density = 3, prepare_generalized, generalized
        family.low[2], family.high[2] = log(0.05), log(100)
        family.add_points = add_generalized
    else:
        family.size, family.prepare = 5, prepare_mixture
        family.add_points, family.chance = add_mixture, mixture_chance
    return family


cdef Shape start_of(int kind, double mean, double deviation) noexcept nogil:
    """Start from the mean and the deviation of y. The reference is the mean speed."""
    cdef Shape s = no_shape()
    if kind == LOGNORMAL:
        s.x[0], s.x[1] = mean, log(deviation)
    elif kind == GAMMA:
        s.x[0], s.x[1] = 0, -2 * log(deviation)
    elif kind == GENERALIZED_GAMMA:
        s.x[0], s.x[1], s.x[2] = mean + 0.34 * deviation, log(0.88 * deviation), M_LN2
    else:
        s.x[0], s.x[1] = log(1.28 / deviation), mean + 0.45 * deviation
    return s
