# Likelihood fits of speeds that are known only to lie in an interval.
#
# With y = sign ln(v / reference), z = k y - shift follows the smallest-extreme-value law.
# That density is log-concave, so the likelihood of any mix of points and intervals is
# concave in (k, shift), and Newton-Raphson with a line search finds its one maximum.
# Truncation is one more interval, of negative weight. It may spoil the concavity, and
# then a step takes its curvature from the others alone.

cdef struct Interval:
    double y       # its lower end, which is -inf if it has none; or the point itself
    double top     # its upper end, which may be inf
    double length  # top - y, without the cancellation; zero for a point
    double weight


cdef struct Terms:
    # A log-likelihood, and its derivatives in k and in the shift.
    double value
    double k
    double s
    double kk
    double ks
    double ss


cdef inline Interval interval_of(
    double low, double high, double weight, double reference, double sign
) noexcept nogil:
    cdef double a = sign * log(low / reference)
    if low == high:
        return Interval(a, a, 0, weight)
    cdef double b = sign * log(high / reference)
    return Interval(min(a, b), max(a, b), log1p((high - low) / low), weight)


cdef inline void add_term(
    Terms* terms, double weight, double value, double slope, double bend, double y
) noexcept nogil:
    """Add a function of z, with this slope and curvature, where z rises with k at y."""
    terms.value += weight * value
    terms.k += weight * slope * y
    terms.s -= weight * slope
    terms.kk += weight * bend * y * y
    terms.ks -= weight * bend * y
    terms.ss += weight * bend


cdef void add_interval(
    Terms* terms, const Interval* x, double k, double shift
) noexcept nogil:
    """Add -A + ln(1 - exp(-D)), with exp(z) rising from A to A + D across the interval."""
    cdef double u = k * x.top - shift, rise = x.top, bend = 0, below, ratio, d, slope
    if x.y > -INFINITY:
        below = exp(k * x.y - shift)
        add_term(terms, x.weight, -below, -below, -below, x.y)
    if x.length == 0:
        add_term(terms, x.weight, u + log(k), 1, 0, x.y)
        terms.k += x.weight / k
        terms.kk -= x.weight / (k * k)
    elif x.top < INFINITY:
        if x.y > -INFINITY:  # u is ln D, and `rise` and `bend` are its derivatives in k
            ratio = 1 / expm1(k * x.length)
            u -= log1p(ratio)
            rise += x.length * ratio
            bend = -x.length * x.length * ratio * (1 + ratio)
        if u < 6:
            d = exp(max(u, -700.0))
            slope = d / expm1(d)
            add_term(
                terms, x.weight, u - d - log(slope), slope, slope * (1 - slope - d), rise
            )
            terms.kk += x.weight * slope * bend


cdef Terms terms_at(const Interval* x, Py_ssize_t n, double k, double shift) noexcept nogil:
    cdef Terms terms = Terms(0, 0, 0, 0, 0, 0)
    cdef Py_ssize_t i
    for i in range(n):
        add_interval(&terms, &x[i], k, shift)
    return terms


cdef bint can_narrow_for_ever(const Interval* x, Py_ssize_t n) noexcept nogil:
    """Tell whether all the intervals touch one speed, on which the fit would close in."""
    cdef double highest_start = -INFINITY, lowest_end = INFINITY
    cdef Py_ssize_t i
    for i in range(n):
        highest_start, lowest_end = max(highest_start, x[i].y), min(lowest_end, x[i].top)
    return highest_start <= lowest_end + 1e-6


cdef void maximise(
    Fit* fit, const Interval* x, Py_ssize_t n, double fixed_k, double sign
) noexcept nogil:
    """Fit from the k in `fit`, with its c as the reference. `fixed_k` may be NaN."""
    cdef double k = fit.k, shift = 0, total = 0, step_k = 0, step_s, gain, size, mean
    cdef double top = 0
    cdef Terms now, trial, bent
    cdef bint is_concave
    cdef Py_ssize_t i
    for i in range(n):
        total += max(x[i].weight, 0.0)
        top = max(top, x[i].y)
    if isnan(fixed_k):
        k = min(k, 5 / max(top, 0.01))  # an outlier must not overflow the first step
    else:
        k, shift = fixed_k, max(fixed_k * top - 5, 0.0)
    now = terms_at(x, n, k, shift)
    while fit.iterations < 500:
        fit.iterations += 1
        bent = now
        is_concave = now.ss < 0 and (fixed_k > 0 or now.kk * now.ss > now.ks * now.ks)
        if not is_concave and n and x[n - 1].weight < 0:
            bent = terms_at(x, n - 1, k, shift)
        if isnan(fixed_k):
            step_k = now.s * bent.ks - now.k * bent.ss
            step_k /= bent.kk * bent.ss - bent.ks * bent.ks
        step_s = -(now.s + bent.ks * step_k) / bent.ss
        gain = now.k * step_k + now.s * step_s
        size = min(1.0, 0.9 * k / fabs(step_k), 20 / fabs(step_s))
        trial = terms_at(x, n, k + size * step_k, shift + size * step_s)
        while not trial.value >= now.value + 1e-4 * size * gain - 1e-12 * fabs(now.value):
            size /= 2
            if not size > 1e-12:
                return
            trial = terms_at(x, n, k + size * step_k, shift + size * step_s)
        k, shift, now = k + size * step_k, shift + size * step_s, trial
        if gain < 1e-13 * total and size == 1:
            mean = shift / k
            fit.status, fit.k, fit.c = OK, k, fit.c * exp(sign * mean)
            fit.loglik += now.value
            fit.grad_k = fit.grad_c = 0
            fit.hess_kk = now.kk + mean * (2 * now.ks + mean * now.ss)
            fit.hess_kc = sign * k * (now.ks + mean * now.ss)
            fit.hess_cc = k * k * now.ss
            if not isnan(fixed_k):
                fit.hess_kk, fit.hess_kc = -INFINITY, 0
            return


cdef inline double seen_share(const Fit* fit, double limit, double sign) noexcept nogil:
    cdef double reduced = pow(limit / fit.c, sign * fit.k)
    return exp(-reduced) if sign > 0 else -expm1(-reduced)


cdef struct Spans:
    # The lowest and highest speed that each weighted point may have been.
    const double* low
    const double* high
    const double* weights
    const int64_t* offsets  # of each series


cdef Spans read_spans(Door door, low, high, weights, offsets, Py_ssize_t count) except *:
    cdef Spans spans
    cdef Py_ssize_t n_points = len(low)
    spans.low = door.doubles("low", low, n_points)
    spans.high = door.doubles("high", high, n_points)
    spans.weights = door.doubles("weights", weights, n_points)
    spans.offsets = door.offsets("offsets", offsets, count, n_points)
    return spans


cdef Py_ssize_t series_intervals(
    Interval* x, double* loglik, const Tally* tally, const Spans* spans, Py_ssize_t series,
    double censored, double sign,
) noexcept nogil:
    """Write the intervals of a series and count them. Add what takes y's density to v's."""
    cdef const double* low = spans.low
    cdef const double* high = spans.high
    cdef const double* weights = spans.weights
    cdef Py_ssize_t j, n = 0
    cdef Py_ssize_t start = spans.offsets[series], stop = spans.offsets[series + 1]
    cdef double[TILE] y
    cdef int exponent
    cdef double origin = log(tally.mean), rest = log(frexp(tally.mean, &exponent)), at
    cdef double change = 0
    for j in range(start, stop):
        if n % TILE == 0:
            simd.log(&high[j], min(stop - j, <Py_ssize_t>TILE), exponent, 1, y, &high[j])
        if low[j] == high[j]:
            at = y[n % TILE] - rest if high[j] >= DBL_MIN else log(high[j] / tally.mean)
            x[n] = Interval(sign * at, sign * at, 0, weights[j])
            change += weights[j] * (origin + at)
        else:
            x[n] = interval_of(low[j], high[j], weights[j], tally.mean, sign)
        n += 1
    loglik[0] -= change
    if censored and tally.calm:
        x[n] = interval_of(0, censored, tally.calm, tally.mean, sign)
        n += 1
    return n


def fit_intervals(
    fits, tallies, low, high, weights, offsets, limits, double sign, double fixed_k,
    bint is_truncated,
):
    """Fit series i to its intervals. Below limits[i] it is censored, or else truncated."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, n, count = len(tallies)
    cdef Fit* fit = <Fit*>open_to_write("fits", fits, FIT, count)
    cdef const Tally* tally = read_tallies(door, tallies, count)
    cdef const double* limit = door.doubles("limits", limits, count)
    cdef Spans spans = read_spans(door, low, high, weights, offsets, count)
    cdef Py_ssize_t room = spans.offsets[count] - spans.offsets[0] + 1
    cdef Interval* x = <Interval*>malloc(room * sizeof(Interval))
    if x == NULL:
        raise MemoryError
    with nogil:
        for i in range(count):
            fit[i] = no_fit(NOT_CONVERGED)
            fit[i].k = min(pow(tally[i].m2, -0.543), 50.0)  # Justus's rule
            fit[i].c, fit[i].loglik = tally[i].mean, 0
            n = series_intervals(
                x, &fit[i].loglik, &tally[i], &spans, i,
                limit[i] * (not is_truncated), sign,
            )
            if isnan(fixed_k) and can_narrow_for_ever(x, n):
                fit[i].status = NO_SOLUTION
            elif tally[i].rows and not (limit[i] and is_truncated):
                maximise(&fit[i], x, n, fixed_k, sign)
            elif tally[i].rows:
                x[n] = interval_of(limit[i], INFINITY, -tally[i].weight, fit[i].c, sign)
                maximise(&fit[i], x, n + 1, fixed_k, sign)
                # A tail that suits no such law draws the fit off, ever further below it.
                if fit[i].status != OK or not seen_share(&fit[i], limit[i], sign) > 1e-3:
                    fit[i].status = NO_SOLUTION
    free(x)


def interval_likelihood(
    tilts, tallies, low, high, weights, offsets, limits, double sign, bint is_truncated
):
    """Evaluate what `fit_intervals` maximises at the k and c of `tilts`, as FITs."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, n, count = len(tallies)
    fits = np.empty(count, FIT)
    cdef Fit* fit = <Fit*>address_of(fits)
    cdef const Tilt* tilt = <const Tilt*>door.read("tilts", tilts, TILT, count)
    cdef const Tally* tally = read_tallies(door, tallies, count)
    cdef const double* limit = door.doubles("limits", limits, count)
    cdef Spans spans = read_spans(door, low, high, weights, offsets, count)
    cdef Py_ssize_t room = spans.offsets[count] - spans.offsets[0] + 1
    cdef Interval* x = <Interval*>malloc(room * sizeof(Interval))
    if x == NULL:
        raise MemoryError
    with nogil:
        for i in range(count):
            fit[i] = no_fit(OK)
            fit[i].k, fit[i].c, fit[i].loglik = tilt[i].k, tilt[i].reference, 0
            n = series_intervals(
                x, &fit[i].loglik, &tally[i], &spans, i,
                limit[i] * (not is_truncated), sign,
            )
            if limit[i] and is_truncated:
                x[n] = interval_of(
                    limit[i], INFINITY, -tally[i].weight, tally[i].mean, sign
                )
                n += 1
            add_derivatives(&fit[i], x, n, tally[i].mean, sign)
    free(x)
    return fits


cdef void add_derivatives(
    Fit* fit, const Interval* x, Py_ssize_t n, double reference, double sign
) noexcept nogil:
    """Finish the likelihood of some intervals at the k and c of `fit`, and its slopes."""
    cdef double k = fit.k, mean = sign * log(fit.c / reference)
    cdef Terms terms = terms_at(x, n, k, k * mean)
    fit.loglik += terms.value
    fit.grad_k = terms.k + mean * terms.s
    fit.grad_c = sign * k * terms.s
    fit.hess_kk = terms.kk + mean * (2 * terms.ks + mean * terms.ss)
    fit.hess_kc = sign * (k * (terms.ks + mean * terms.ss) + terms.s)
    fit.hess_cc = k * k * terms.ss - fit.grad_c
