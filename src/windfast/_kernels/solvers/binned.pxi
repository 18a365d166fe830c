# The Weibull methods that fit a histogram: a line through its Weibull plot, the least
# squared error of its shares, and the likelihood of the middles of its bins. The first two
# need three bins that are not empty.

cdef enum:
    RUNGS = 18  # of a ladder of k, from 0.4 to 120


cdef struct Binned:
    # The histogram of one series.
    Py_ssize_t n
    const double* counts
    const double* x   # the logarithm of each upper edge
    double total
    double log_limit  # of the speed below which the wind is not seen
    double log_cube   # of the mean cube that the Weibull must have, or NaN


cdef struct Misfit:
    # The squared error at a = ln k and b = ln c, with half its derivatives.
    double a
    double b
    double value
    double gradient[2]
    double hessian[3]
    bint is_minimum


cdef bint take_bins(
    Binned* bins, const double* counts, const double* x, const int64_t* offset
) noexcept nogil:
    """Point at the bins from offset[0] to offset[1]. Tell if they can fix a shape."""
    cdef Py_ssize_t j, filled = 0
    bins.n, bins.total = offset[1] - offset[0], 0
    bins.counts, bins.x = counts + offset[0], x + offset[0]
    for j in range(bins.n):
        bins.total += bins.counts[j]
        filled += bins.counts[j] > 0
    return filled >= 3


cdef (double, double) line_through(
    const Binned* bins, bint is_weighted, bint is_rounded
) noexcept nogil:
    """Regress ln(-ln(1 - F)) on the logarithm of each edge with 0 < F < 1."""
    cdef double below = 0, stray = 0, hazard, above, w, dx, y
    cdef double weight = 0, x_mean = 0, y_mean = 0, xx = 0, xy = 0
    cdef Py_ssize_t j
    # Strays below an instrument's threshold would be the line's longest lever.
    for j in range(bins.n if is_rounded else 0):
        stray += bins.counts[j]
        if stray >= 0.002 * bins.total:
            break
    for j in range(bins.n - 1):
        below += bins.counts[j]
        if 100 * below <= stray and below < 0.002 * bins.total or not below < bins.total:
            continue
        above = (bins.total - below) / bins.total
        hazard = -log(above) if above < 0.5 else -log1p(-below / bins.total)
        w, y = above * hazard * above * hazard if is_weighted else 1, log(hazard)
        weight, dx = weight + w, bins.x[j] - x_mean
        x_mean, y_mean = x_mean + dx * w / weight, y_mean + (y - y_mean) * w / weight
        xx, xy = xx + w * dx * (bins.x[j] - x_mean), xy + w * dx * (y - y_mean)
    return xy / xx, exp(x_mean - y_mean * xx / xy)


def fit_lines(counts, log_edges, offsets, bint is_weighted, bint is_rounded):
    """Return the k and the c of each histogram, from its Weibull plot."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, count = len(offsets) - 1, n_bins = len(counts)
    cdef const double* o = door.doubles("counts", counts, n_bins)
    cdef const double* x = door.doubles("log_edges", log_edges, n_bins)
    cdef const int64_t* offset = door.offsets("offsets", offsets, count, n_bins)
    found = np.empty((2, count))
    cdef double* out = <double*>address_of(found)
    cdef Binned bins
    with nogil:
        for i in range(count):
            out[i] = out[count + i] = NAN
            if take_bins(&bins, o, x, offset + i):
                out[i], out[count + i] = line_through(&bins, is_weighted, is_rounded)
    return found[0], found[1]


cdef inline void hazard_at(double x, double k, double b, double* t) noexcept nogil:
    """Write (v / c)^k at x = ln v, and its derivatives in a, b, aa, ab and bb."""
    cdef double z = min(max(k * (x - b), -700.0), 300.0), value = exp(z)
    t[0], t[1], t[2] = value, value * z, -k * value
    t[3], t[4], t[5] = t[1] * (z + 1), t[2] * (z + 1), -k * t[2]


cdef Misfit misfit_at(const Binned* bins, double a, double b) noexcept nogil:
    """With a mean cube to match, b follows from a, and only a has derivatives."""
    cdef double[6] origin, u, p
    cdef double[6] last = [1, 0, 0, 0, 0, 0]  # the share above an edge, and its derivatives
    cdef double k = exp(a), x = 3 / k, share, error, psi, psi_slope, rise, bend
    cdef Py_ssize_t j, m
    cdef Misfit f
    memset(&f, 0, sizeof(f))
    f.a, f.b = a, b if isnan(bins.log_cube) else (bins.log_cube - lgamma(1 + x)) / 3
    hazard_at(bins.log_limit, k, f.b, origin)
    for j in range(bins.n):
        hazard_at(bins.x[j], k, f.b, u)
        for m in range(6):
            u[m], p[m] = u[m] - origin[m], last[m]
        share = exp(-u[0]) if u[0] < 100 else 0
        last[0], last[1], last[2] = share, -share * u[1], -share * u[2]
        last[3] = share * (u[1] * u[1] - u[3])
        last[4] = share * (u[1] * u[2] - u[4])
        last[5] = share * (u[2] * u[2] - u[5])
        for m in range(6):
            p[m] -= last[m]
        error = p[0] - bins.counts[j] / bins.total
        f.value += error * error
        f.gradient[0] += error * p[1]
        f.gradient[1] += error * p[2]
        f.hessian[0] += p[1] * p[1] + error * p[3]
        f.hessian[1] += p[1] * p[2] + error * p[4]
        f.hessian[2] += p[2] * p[2] + error * p[5]
    if not isnan(bins.log_cube):
        psi, psi_slope = digamma_and_slope(1 + x)
        rise, bend = x * psi / 3, -x * (psi + x * psi_slope) / 3
        f.hessian[0] += (2 * f.hessian[1] + f.hessian[2] * rise) * rise
        f.hessian[0] += f.gradient[1] * bend
        f.gradient[0] += f.gradient[1] * rise
        f.gradient[1], f.hessian[1], f.hessian[2] = 0, 0, k * k * fabs(f.hessian[0])
    return f


cdef Misfit descend(const Binned* bins, double k, double b, double* steps) noexcept nogil:
    """Newton-Raphson with a line search. It may run off towards an infinite k."""
    cdef Misfit tried, f = misfit_at(bins, log(k), b)
    cdef double ga, gb, aa, ab, bb, least, da, db, size
    cdef int _
    for _ in range(100):
        k, steps[0] = exp(f.a), steps[0] + 1  # a step in k b does as much as one in a
        ga, gb = f.gradient[0], f.gradient[1] / k
        aa, ab, bb = f.hessian[0], f.hessian[1] / k, f.hessian[2] / (k * k)
        least = (aa + bb) / 2 - sqrt((aa - bb) * (aa - bb) / 4 + ab * ab)
        if least < 0:
            aa, bb = aa - 2 * least, bb - 2 * least
        da = (ab * gb - bb * ga) / (aa * bb - ab * ab)
        db = (ab * ga - aa * gb) / (aa * bb - ab * ab)
        size = max(fabs(da), fabs(db))
        if size < 1e-7 and least > 0:
            f = misfit_at(bins, f.a + da, f.b + db / k)
            f.is_minimum = True
            break
        if not size < INFINITY:
            break
        da, db, size = da * min(0.7 / size, 1.0), db * min(0.7 / size, 1.0) / k, 1
        tried = misfit_at(bins, f.a + da, f.b + db)
        while not tried.value <= f.value * (1 + 1e-12) and size > 1e-9:
            size /= 2
            tried = misfit_at(bins, f.a + size * da, f.b + size * db)
        if size <= 1e-9:
            break
        f = tried
    return f


cdef Misfit best_of_shape(const Binned* bins, double k, double highest) noexcept nogil:
    """Try this k with its scale at each twelfth of the histogram, and half a bin below."""
    cdef Misfit other, best = misfit_at(bins, log(k), highest)
    cdef double share = 0, x, last = -INFINITY
    cdef Py_ssize_t j
    cdef int side
    for j in range(bins.n if isnan(bins.log_cube) else 0):
        share += bins.counts[j] / bins.total
        x = min(bins.x[j], highest)
        if share >= 1. / 12 and k * (x - last) > 0.3:
            share, last = 0, x
            for side in range(2 if j else 1):
                other = misfit_at(bins, log(k), (x + bins.x[j - 1]) / 2 if side else x)
                best = other if other.value < best.value else best
    return best


cdef Misfit least_misfit(
    const Binned* bins, const Tally* tally, double* steps
) noexcept nogil:
    """Start from Justus's rule. A poor fit, or few bins, may have other minima."""
    cdef double k = min(max(pow(tally.m2, -0.543), 0.3), 300.0), squares = 0, margin
    cdef Misfit other, best = descend(bins, k, log(tally.mean) - lgamma(1 + 1 / k), steps)
    cdef Misfit[RUNGS] ladder
    cdef Py_ssize_t j
    for j in range(bins.n):
        squares += (bins.counts[j] / bins.total) * (bins.counts[j] / bins.total)
    if best.is_minimum and best.value < 0.05 * squares and squares < 0.25:
        return best
    for j in range(RUNGS):
        ladder[j] = best_of_shape(bins, 0.4 * pow(1.4, j), log(tally.greatest))
    for j in range(RUNGS):
        if ladder[j].value <= min(
            ladder[max(j - 1, 0)].value, ladder[min(j + 1, RUNGS - 1)].value
        ) or ladder[j].value < 1.1 * best.value:
            other = descend(bins, exp(ladder[j].a), ladder[j].b, steps)
            margin = 1e-9 if other.is_minimum and not best.is_minimum else -1e-9
            if other.value < best.value * (1 + margin) or isnan(best.value):
                best = other
    return best


def fit_shares(counts, log_edges, offsets, tallies, log_limits, log_cubes):
    """Return the k and c that fit the shares of each histogram best, and the steps taken.

    The shares are those above the limit. A cube of NaN leaves c free.
    """
    cdef Door door = new_door()
    cdef Py_ssize_t i, count = len(tallies), n_bins = len(counts)
    cdef const double* o = door.doubles("counts", counts, n_bins)
    cdef const double* x = door.doubles("log_edges", log_edges, n_bins)
    cdef const int64_t* offset = door.offsets("offsets", offsets, count, n_bins)
    cdef const Tally* tally = read_tallies(door, tallies, count)
    cdef const double* limit = door.doubles_or_null("log_limits", log_limits, count)
    cdef const double* cube = door.doubles_or_null("log_cubes", log_cubes, count)
    found = np.zeros((3, count))
    cdef double* out = <double*>address_of(found)
    cdef Binned bins
    cdef Misfit best
    with nogil:
        for i in range(count):
            out[i] = out[count + i] = NAN
            bins.log_limit = -INFINITY if limit == NULL else limit[i]
            bins.log_cube = NAN if cube == NULL else cube[i]
            if take_bins(&bins, o, x, offset + i):
                best = least_misfit(&bins, &tally[i], &out[2 * count + i])
                if best.is_minimum:
                    out[i], out[count + i] = exp(best.a), exp(best.b)
    return found[0], found[1], found[2]


def fit_centres(counts, edges, offsets, tallies):
    """Return the likelihood FIT of the middles of the bins, weighted by their counts."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, j, count = len(tallies), n_bins = len(counts)
    cdef const double* edge = door.doubles("edges", edges, n_bins)
    cdef const int64_t* offset = door.offsets("offsets", offsets, count, n_bins)
    cdef const Tally* tally = read_tallies(door, tallies, count)
    centres = np.empty(n_bins)
    cdef double* centre = <double*>address_of(centres)
    for i in range(count):
        for j in range(offset[i], offset[i + 1]):
            centre[j] = edge[j] / 2 + (edge[j - 1] / 2 if j > offset[i] else 0)
            if centre[j] == INFINITY:  # the open last bin of a table
                centre[j] = tally[i].greatest
    reducer = WeibullFits(count, 1)
    weights = np.array(counts)  # a copy, since a scan takes only what is aligned
    Scan((centres, None, None), None, weights, 0, False).by_run(reducer, offsets)
    return reducer.result()
