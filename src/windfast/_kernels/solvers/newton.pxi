# One safeguarded Newton-Raphson search, for any of `families.pxi`, on weighted points.
#
# A family need give only its density. The chance of an interval, and the derivatives of
# that, then come from Gauss-Legendre quadrature in y.

cdef double[8] GAUSS_NODES, GAUSS_WEIGHTS
GAUSS_NODES[:], GAUSS_WEIGHTS[:] = [
    0.0198550717512319, 0.1016667612931866, 0.2372337950418355, 0.4082826787521751,
    0.5917173212478249, 0.7627662049581645, 0.8983332387068134, 0.9801449282487681,
], [
    0.0506142681451881, 0.1111905172266872, 0.1568533229389436, 0.1813418916891810,
    0.1813418916891810, 0.1568533229389436, 0.1111905172266872, 0.0506142681451881,
]


cdef struct Optimum:
    double status
    double iterations
    double loglik
    double collapsed
    double at_limit
    double[MOST] x
    double[MOST][MOST] covariance


cdef Optimum one_optimum
OPTIMUM = dtype_of(<Optimum[:1]>&one_optimum)


cdef inline void add_local(
    Local* total, const Local* f, double weight, int size
) noexcept nogil:
    cdef int i
    total.value += weight * f.value
    for i in range(size):
        total.g[i] += weight * f.g[i]
    for i in range(size * (size + 1) // 2):
        total.h[i] += weight * f.h[i]


cdef inline void add_square(Local* f, double sign, int size) noexcept nogil:
    """Go between the Hessian of a logarithm, and that of the function over its value."""
    cdef int i, j
    for i in range(size):
        for j in range(i + 1):
            f.h[i * (i + 1) // 2 + j] += sign * f.g[i] * f.g[j]


cdef Local scaled_local(const Local* f, double factor, int size) noexcept nogil:
    cdef Local result
    memset(&result, 0, sizeof(Local))
    add_local(&result, f, factor, size)
    return result


cdef Local log_chance(
    const Family* family, const Shape* s, double start, double length
) noexcept nogil:
    """Return the logarithm of the chance of a stretch of y, which may be endless."""
    cdef Local total, f
    cdef double done = 0, step, before, top = -INFINITY, share
    cdef double reach = fabs(length), sign = 1 if length > 0 else -1
    cdef int i, size = family.size
    memset(&total, 0, sizeof(Local))
    for _ in range(200):
        step = max(s.width, reach / 100 if reach < INFINITY else done / 3)
        step = min(step, reach - done)
        before = total.value
        for i in range(8):
            family.density(s, start + sign * (done + step * GAUSS_NODES[i]), &f)
            if f.value > top + 30:  # the sums are over exp(top), so as not to underflow
                total, before = scaled_local(&total, exp(top - f.value), size), 0
                top = f.value
            share, f.value = step * GAUSS_WEIGHTS[i] * exp(f.value - top), 1
            add_square(&f, 1, size)
            add_local(&total, &f, share, size)
        done += step
        if done >= reach * (1 - 1e-14) or total.value - before < 1e-13 * total.value:
            break
    f = scaled_local(&total, 1 / total.value, size)
    f.value = top + log(total.value)
    add_square(&f, -1, size)
    return f


cdef Local chance_of(
    const Family* family, const Shape* s, const Interval* x
) noexcept nogil:
    cdef Local f
    cdef double odds
    if family.chance != NULL:
        family.chance(s, x, &f)
        return f
    if x.y == -INFINITY:
        return log_chance(family, s, x.top, -INFINITY)
    if x.top < INFINITY or x.y > 0:
        return log_chance(family, s, x.y, x.length)
    f = log_chance(family, s, x.y, -INFINITY)  # the lesser tail is the shorter to sum
    odds = 1 / expm1(-f.value)
    add_square(&f, 1, family.size)
    f = scaled_local(&f, -odds, family.size)
    f.value = -log1p(odds)
    add_square(&f, -1, family.size)
    return f


cdef Local loglik_at(
    const Family* family, Shape* s, const Interval* x, Py_ssize_t n
) noexcept nogil:
    cdef Local total, f
    cdef double[TILE] y, w
    cdef Py_ssize_t i, waiting = 0
    memset(&total, 0, sizeof(Local))
    family.prepare(s)
    for i in range(n):
        if x[i].length == 0 and family.add_points != NULL:
            if waiting == TILE:
                family.add_points(s, y, w, waiting, &total)
                waiting = 0
            y[waiting], w[waiting] = x[i].y, x[i].weight
            waiting += 1
            continue
        if x[i].length == 0:
            family.density(s, x[i].y, &f)
        else:
            f = chance_of(family, s, &x[i])
        add_local(&total, &f, x[i].weight, family.size)
    if waiting:
        family.add_points(s, y, w, waiting, &total)
    return total


cdef bint solve_damped(
    const Local* f, int size, double damping, const double* b, double* out
) noexcept nogil:
    """Solve (damping - Hessian) out = b, if that matrix is positive definite."""
    if size == MOST:  # a size that the compiler knows lets it unroll the loops
        return solve_sized(f, MOST, damping, b, out)
    return solve_sized(f, size, damping, b, out)


cdef inline bint solve_sized(
    const Local* f, int size, double damping, const double* b, double* out
) noexcept nogil:
    """Factor the matrix as L D L', which needs no square root."""
    cdef double[MOST][MOST] lower
    cdef double[MOST] row, inverse, x
    cdef double rest
    cdef int i, j, m
    for i in range(size):
        rest, x[i] = damping - f.h[i * (i + 3) // 2], b[i]
        for j in range(i):
            row[j] = -f.h[i * (i + 1) // 2 + j]
            for m in range(j):
                row[j] -= row[m] * lower[j][m]
            lower[i][j] = row[j] * inverse[j]
            rest -= row[j] * lower[i][j]
            x[i] -= lower[i][j] * x[j]
        if not rest > 0:
            return False
        inverse[i] = 1 / rest
    for i in reversed(range(size)):
        out[i] = x[i] * inverse[i]
        for m in range(i + 1, size):
            out[i] -= lower[m][i] * out[m]
    return True


cdef struct Climb:
    int status
    int iterations
    bint is_maximum  # inside the limits, or at one if the status is BOUNDARY
    Shape shape
    Local at


cdef bint hold_at_limits(const Family* family, const Shape* s, Local* f) noexcept nogil:
    """Take out of `f` the parameters that press on a limit, and tell if there are any."""
    cdef bint is_held = False
    cdef int i, j
    for i in range(family.size):
        if s.x[i] == (family.high[i] if f.g[i] > 0 else family.low[i]):
            for j in range(family.size):
                f.h[max(i, j) * (max(i, j) + 1) // 2 + min(i, j)] = 0
            f.g[i], f.h[i * (i + 3) // 2], is_held = 0, -INFINITY, True
    return is_held


cdef bint is_near(const Shape* s, const Shape* other) noexcept nogil:
    """Tell whether two mixtures are much the same, with their parts in either order."""
    cdef double distance
    cdef int turn, i
    for turn in range(0, 4, 2):
        distance = fabs(s.x[4] - (1 - turn) * other.x[4]) / 2
        for i in range(0, 4, 2):
            distance += fabs(s.x[i] - other.x[i ^ turn])
            distance += fabs(s.x[i + 1] - other.x[(i ^ turn) + 1]) * s.kept[i // 2]
        if distance < 0.4:
            return True
    return False


cdef Climb climb(
    const Family* family, Shape start, const Interval* x, Py_ssize_t n, double total,
    double tolerance, const Climb* known, int n_known,
) noexcept nogil:
    """Find a maximum, but give up on nearing one that is known.

    Damping bends a step that is long, or no ascent, to the gradient.
    """
    cdef Climb c
    cdef Shape trial = start
    cdef Local free, there
    cdef double[MOST] step
    cdef double damping = 0, least_damping, gain, longest, reach = 0.3
    cdef int i
    for i in range(family.size):
        start.x[i] = min(max(start.x[i], family.low[i]), family.high[i])
    c.iterations, c.is_maximum, c.shape = 0, False, start
    c.at = loglik_at(family, &c.shape, x, n)
    while c.iterations < 150:
        c.iterations += 1
        free = c.at
        c.status = BOUNDARY if hold_at_limits(family, &c.shape, &free) else NOT_CONVERGED
        damping, least_damping = 0, max(damping / 9, 1e-5 * total)
        while True:
            if solve_damped(&free, family.size, damping, free.g, step):
                gain = longest = 0
                for i in range(family.size):
                    gain, longest = gain + free.g[i] * step[i], max(longest, fabs(step[i]))
                if longest <= reach:
                    break
            damping = max(4 * damping, least_damping)
            if not damping < 1e200:
                return c
        for i in range(family.size):
            trial.x[i] = min(max(c.shape.x[i] + step[i], family.low[i]), family.high[i])
        if damping == 0 and gain < tolerance * total:  # too short a step to look again
            c.shape.x, c.at.value, c.is_maximum = trial.x, c.at.value + gain / 2, True
            c.status = BOUNDARY if c.status == BOUNDARY else OK
            return c
        if gain < tolerance * total / 10:  # a saddle or a flat ridge
            return c
        for i in range(n_known):
            if is_near(&known[i].shape, &trial):
                return c
        there = loglik_at(family, &trial, x, n)
        if there.value >= c.at.value - 1e-13 * fabs(c.at.value):
            if there.value - c.at.value > gain / 3:
                reach = min(max(reach, 2 * longest), 1.0)
            c.shape, c.at = trial, there
        else:
            reach = longest / 2
    return c


cdef Py_ssize_t coarsen(
    const Interval* x, Py_ssize_t n, double centre, double deviation, double steps,
    Interval* out, double* offset,
) noexcept nogil:
    """Replace the points in each stretch of y by two with their mean and spread.

    There are `steps` stretches to a deviation, and fewer in the long, smooth lower tail.
    Short intervals become points too. `offset` takes their densities back to chances.
    """
    cdef Py_ssize_t i = 0, first, count = 0
    cdef double start, width, weight, mean, spread, y
    offset[0] = 0
    while i < n:
        first, start, weight, mean, spread = i, x[i].y, 0, 0, 0
        width = max(deviation, min(0.7 * (centre - start), 4 * deviation)) / steps
        while i < n and x[i].length < width and x[i].y - start < width:
            y = x[i].y + x[i].length / 2 - start
            weight, mean = weight + x[i].weight, mean + x[i].weight * y
            spread += x[i].weight * (y * y + x[i].length * x[i].length / 12)
            if x[i].length:
                offset[0] += x[i].weight * log(x[i].length)
            i += 1
        if i == first:
            out[count], i = x[i], i + 1
        else:
            mean /= weight
            spread = sqrt(max(spread / weight - mean * mean, 0.0))
            out[count] = Interval(start + mean - spread, 0, 0, weight)
            if i > first + 1 or x[first].length:
                out[count].weight, count = weight / 2, count + 1
                out[count] = Interval(start + mean + spread, 0, 0, weight / 2)
            else:
                out[count].y = start + mean
        count += 1
    return count


cdef struct Series:
    Interval* fine
    Py_ssize_t n_fine
    Interval* coarse
    Py_ssize_t n_coarse
    Interval* middle
    Py_ssize_t n_middle
    double offset  # what the coarse log-likelihood lacks of the fine one
    double total  # of the weights
    double count  # of the values
    double limit  # as a y


cdef Climb searched(const Family* family, Shape start, const Series* s) noexcept nogil:
    return climb(family, start, s.coarse, s.n_coarse, s.total, 1e-8, NULL, 0)


cdef Climb polished(const Family* family, Climb rough, const Series* s) noexcept nogil:
    cdef Climb c
    if 2 * s.n_middle < s.n_fine:
        c = climb(family, rough.shape, s.middle, s.n_middle, s.total, 1e-9, NULL, 0)
        if c.status == BOUNDARY and family.size < MOST:  # only a mixture may stay there
            return c
        rough.shape, rough.iterations = c.shape, rough.iterations + c.iterations
    c = climb(family, rough.shape, s.fine, s.n_fine, s.total, 1e-13, NULL, 0)
    c.iterations += rough.iterations
    return c


cdef void optimise(Optimum* out, int kind, Series* s) noexcept nogil:
    cdef double mean = 0, spread = 0, seen = 0, y
    cdef double[MOST] unit
    cdef Py_ssize_t i
    for i in range(s.n_fine):
        y = s.fine[i].top if s.fine[i].y == -INFINITY else s.fine[i].y
        y += s.fine[i].length / 2 if s.fine[i].length < INFINITY else 0
        if s.fine[i].weight > 0:
            seen, mean = seen + s.fine[i].weight, mean + s.fine[i].weight * y
            spread += s.fine[i].weight * y * y
    s.total, mean = seen, mean / seen
    spread = sqrt(max(spread / seen - mean * mean, 1e-30))
    s.n_middle = coarsen(s.fine, s.n_fine, mean, spread, 25, s.middle, &s.offset)
    cdef double steps = 6 if kind == WEIBULL_MIXTURE else 5
    s.n_coarse = coarsen(s.fine, s.n_fine, mean, spread, steps, s.coarse, &s.offset)

    cdef int first = WEIBULL if kind == WEIBULL_MIXTURE else kind
    cdef Family family = family_of(first), both = family_of(WEIBULL_MIXTURE)
    cdef Climb c = searched(&family, start_of(first, mean, spread), s), mixed
    if kind == WEIBULL_MIXTURE and c.status == OK:
        mixed = best_mixture(&both, c, s)
        out.collapsed = mixed.status == NO_SOLUTION
        out.at_limit = mixed.status == BOUNDARY
    if kind == WEIBULL_MIXTURE and c.status == OK and not out.collapsed:
        c, family = mixed, both
        c.status = OK
        if not solve_damped(&c.at, MOST, 0, c.at.g, unit):
            hold_at_limits(&family, &c.shape, &c.at)
    else:
        c = polished(&family, c, s)
    # A tail that suits no such law draws a truncated fit off, ever further below it.
    if s.fine[s.n_fine - 1].weight < 0:
        if not chance_of(&family, &c.shape, &s.fine[s.n_fine - 1]).value > log(1e-3):
            c.status = BOUNDARY
    out.status, out.iterations = c.status, c.iterations
    out.loglik += c.at.value
    for i in range(family.size):
        memset(unit, 0, sizeof(unit))
        unit[i], out.x[i] = 1, c.shape.x[i]
        solve_damped(&c.at, family.size, 0, unit, out.covariance[i])


def fit_family(
    optima, tallies, low, high, weights, offsets, limits, int kind, bint is_truncated
):
    """As `fit_intervals`, for one of `FAMILIES`. The optima must start as zeros."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, count = len(tallies)
    cdef Optimum* out = <Optimum*>open_to_write("optima", optima, OPTIMUM, count)
    cdef const Tally* tally = read_tallies(door, tallies, count)
    cdef const double* limit = door.doubles("limits", limits, count)
    cdef Spans spans = read_spans(door, low, high, weights, offsets, count)
    check_range("kind", kind, LOGNORMAL, WEIBULL_MIXTURE)
    # The limit has terms of its own.
    cdef Py_ssize_t room = spans.offsets[count] - spans.offsets[0] + 2
    cdef Series s
    s.fine = <Interval*>malloc(5 * room * sizeof(Interval))
    if s.fine == NULL:
        raise MemoryError
    with nogil:
        for i in range(count):
            s.n_fine = series_intervals(
                s.fine, &out[i].loglik, &tally[i], &spans, i,
                limit[i] * (not is_truncated), 1,
            )
            s.coarse, s.limit = s.fine + s.n_fine + 1, log(limit[i] / tally[i].mean)
            s.middle = s.coarse + 2 * (s.n_fine + 1)
            s.count = max(tally[i].rows, tally[i].weight)
            if can_narrow_for_ever(s.fine, s.n_fine):
                out[i].status = NO_SOLUTION
                continue
            if limit[i] and is_truncated:
                s.fine[s.n_fine] = interval_of(
                    limit[i], INFINITY, -tally[i].weight, tally[i].mean, 1
                )
                s.n_fine += 1
            optimise(&out[i], kind, &s)
    free(s.fine)


def family_terms(int kind, parameters, double low, double high):
    """Return one term of a likelihood and its derivatives, for tests to check."""
    check_range("kind", kind, LOGNORMAL, WEIBULL_MIXTURE)
    cdef Family family = family_of(kind)
    cdef Interval x = interval_of(low, high, 1, 1, 1)
    cdef Shape shape = no_shape()
    for i in range(family.size):
        shape.x[i] = parameters[i]
    return loglik_at(&family, &shape, &x, 1)
