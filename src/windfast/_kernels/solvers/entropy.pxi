# The maximum-entropy multipliers, by Newton-Raphson with a line search.
#
# With target means m_j of the polynomials, they minimise the convex dual
# ln(integral of exp(-sum l_j P_j)) + sum l_j m_j. Its gradient is the mismatch in the
# moments and its Hessian is their covariance. A solution counts only if it also holds
# under a quadrature twice as fine.

cdef enum:
    TERMS_OF_DENSITY = WF_MAX_ORDER + 1
    MAX_NODES = 3 * MAX_PANELS * NODES
    MAX_STEPS = 400  # on each quadrature; real wind takes about six


cdef struct Entropy:
    double status
    double iterations
    double loglik
    Density density


cdef Entropy one_entropy
ENTROPY = dtype_of(<Entropy[:1]>&one_entropy)


cdef struct Grid:
    Py_ssize_t n
    double x[MAX_NODES]
    double w[MAX_NODES]
    double p[MAX_NODES]  # w times the density
    double scratch[MAX_NODES]


cdef class LegendreSums(Reducer):
    """For each series, the sums of P_j(x), with the x and the order of its ENTROPY."""

    cdef object totals
    cdef const Entropy* fit
    cdef double* sums

    def __init__(self, fits):
        cdef Py_ssize_t i, count = len(fits)
        self.fit = <const Entropy*>self.door.read("fits", fits, ENTROPY, count)
        for i in range(count):
            check_density(&self.fit[i].density)
        self.totals = np.zeros((count, TERMS_OF_DENSITY))
        self.sums = <double*>address_of(self.totals)
        self.n_series = count
        self.accumulates = True
        self.skips_moments = True

    cdef int add(self, Py_ssize_t series, Py_ssize_t lane, Tile* tile) noexcept nogil:
        cdef const Density* density = &self.fit[series].density
        simd.legendre_sums(
            tile.v, tile.w, tile.n, density.centre, 1 / density.half,
            <int>density.order, self.sums + series * TERMS_OF_DENSITY,
        )
        return 0

    def result(self):
        return self.totals


cdef Density blank_density(
    int order, double low, double high, double least, double greatest
) noexcept nogil:
    """Start a density whose core is [least, greatest], widened over a thin margin."""
    cdef Density density
    cdef double thin = (greatest - least) / 4
    memset(&density, 0, sizeof(density))
    least = low if least - low < thin else least
    greatest = high if high - greatest < thin else greatest
    density.order, density.low, density.high = order, low, high
    density.half = (greatest - least) / 2
    density.centre = least + density.half
    return density


cdef void lay_grid(Grid* grid, const Density* density) noexcept nogil:
    cdef double edges[3 * MAX_PANELS + 1]
    cdef int i, count = cut_panels(density, edges)
    grid.n = count * NODES
    for i in range(count):
        place_nodes(edges[i], edges[i + 1], grid.x + i * NODES, grid.w + i * NODES)


cdef double dual(
    Grid* grid, Density* density, const double* target, double* means
) noexcept nogil:
    """Normalise a density on the grid. Write its means of P_j, and return the dual."""
    cdef int j, order = <int>density.order
    cdef double least, greatest, value
    density.l[0] = 0
    simd.legendre_series(grid.x, grid.n, density.l, order, grid.p)
    simd.extent(grid.p, grid.n, &least, &greatest)
    simd.decay(grid.p, grid.w, grid.n, least, grid.p)
    memset(means, 0, TERMS_OF_DENSITY * sizeof(double))
    simd.legendre_sums(grid.x, grid.p, grid.n, 0, 1, order, means)
    value = density.l[0] = log(means[0]) - least
    for j in range(1, order + 1):
        means[j] /= means[0]
        value += density.l[j] * target[j]
    return value


cdef double newton_step(
    Grid* grid, int order, const double* target, const double* means, double* step
) noexcept nogil:
    """Solve covariance x step = means - target by Cholesky. Return step x that mismatch."""
    cdef double[TERMS_OF_DENSITY][TERMS_OF_DENSITY] factor
    cdef double[TERMS_OF_DENSITY] centred
    cdef double decrement = 0
    cdef Py_ssize_t node
    cdef int i, j, m
    memset(factor, 0, sizeof(factor))
    memset(centred, 0, sizeof(centred))
    for i in range(1, order + 1):
        centred[0], centred[i] = -means[i], 1
        simd.legendre_series(grid.x, grid.n, centred, i, grid.scratch)
        centred[i] = 0
        for node in range(grid.n):
            grid.scratch[node] *= grid.p[node]
        simd.legendre_sums(grid.x, grid.scratch, grid.n, 0, 1, i, factor[i])
        step[i] = means[i] - target[i]
        for j in range(1, i + 1):
            factor[i][j] = (factor[i][j] - factor[i][0] * means[j]) / means[0]
            for m in range(1, j):
                factor[i][j] -= factor[i][m] * factor[j][m]
            if j < i:
                factor[i][j] /= factor[j][j]
                step[i] -= factor[i][j] * step[j]
            else:  # a pivot lost to rounding only shortens the step
                factor[i][i] = sqrt(max(fabs(factor[i][i]), 1e-30))
        step[i] /= factor[i][i]
        decrement += step[i] * step[i]
    for i in range(order, 0, -1):
        for m in range(i + 1, order + 1):
            step[i] -= factor[m][i] * step[m]
        step[i] /= factor[i][i]
    return decrement


cdef bint minimise(Grid* grid, Entropy* fit, const double* target) noexcept nogil:
    """Minimise the dual on one grid, from the multipliers in `fit`. Tell if it worked."""
    cdef double[TERMS_OF_DENSITY] means, step
    cdef Density trial = fit.density
    cdef int _, j, order = <int>trial.order
    cdef double value = dual(grid, &fit.density, target, means), tried, size, noise
    cdef double decrement, previous = INFINITY
    for _ in range(MAX_STEPS):
        decrement = newton_step(grid, order, target, means, step)
        # Without a solution the moments may still come close, but the decrement does not.
        if decrement < 1e-26 or previous / 4 < decrement < 1e-12:
            return True
        previous, size, noise = decrement, 1, 1e-14
        for j in range(order + 1):
            noise += 1e-14 * fabs(fit.density.l[j])
        while True:
            for j in range(1, order + 1):
                trial.l[j] = fit.density.l[j] + size * step[j]
            tried = dual(grid, &trial, target, means)
            if tried <= value - 1e-4 * size * decrement + noise:
                break
            size /= 2
            if size < 1e-18:
                return False
        fit.density, value = trial, tried
        fit.iterations += 1
        if value < -20:  # the dual bounds the entropy: this is a few spikes, not a density
            return False
        if decrement < 1e-16:
            return True
    return False


cdef bint moments_match(
    const Density* density, const double* target, const double* means
) noexcept nogil:
    """Tell whether the means of v, v^2, ... are within 2e-10, relative, of the target's."""
    cdef double[2][TERMS_OF_DENSITY] rows  # means of v^r P_j: the target's, and the error
    cdef double ratio = density.half / density.centre, before, now
    cdef int r, j, side, order = <int>density.order
    rows[0][0], rows[1][0] = 1, 0
    for j in range(1, order + 1):
        rows[0][j], rows[1][j] = target[j], means[j] - target[j]
        if not fabs(rows[1][j]) < 1e-10:
            return False
    for r in range(1, order + 1):
        for side in range(2):
            before = 0
            for j in range(order - r + 1):
                now = rows[side][j]
                rows[side][j] += (
                    ratio * ((j + 1) * rows[side][j + 1] + j * before) / (2 * j + 1)
                )
                before = now
        if not fabs(rows[1][0]) < 2e-10 * rows[0][0]:
            return False
    return True


cdef void start_from_normal(Density* density, const double* target) noexcept nogil:
    cdef double variance = (2 * target[2] + 1) / 3 - target[1] * target[1]
    memset(density.l, 0, sizeof(density.l))
    if density.order >= 2 and variance > 0:
        density.l[1], density.l[2] = -target[1] / variance, 1 / (3 * variance)


cdef void solve_multipliers(Grid* grid, Entropy* fit, const double* target) noexcept nogil:
    cdef double[TERMS_OF_DENSITY] means
    cdef bint solved = False
    fit.status, fit.density.panels = NO_SOLUTION, 1 if fit.density.order <= 4 else 2
    lay_grid(grid, &fit.density)
    while fit.density.panels < MAX_PANELS:
        if not (solved and minimise(grid, fit, target)):
            start_from_normal(&fit.density, target)
            solved = minimise(grid, fit, target)
        fit.density.panels *= 2
        lay_grid(grid, &fit.density)
        dual(grid, &fit.density, target, means)
        if solved and moments_match(&fit.density, target, means):
            fit.status = OK
            return


cdef Grid* new_grid() except NULL:
    cdef Grid* grid = <Grid*>malloc(sizeof(Grid))
    if grid == NULL:
        raise MemoryError
    return grid


def start_entropy(tallies, int order, double low, double high, bint with_zeros):
    """Choose the polynomials for each series. A `high` of NaN means its largest speed."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, count = len(tallies)
    cdef const Tally* tally = read_tallies(door, tallies, count)
    check_range("order", order, 1, WF_MAX_ORDER)
    fits = np.zeros(count, ENTROPY)
    cdef Entropy* fit = <Entropy*>address_of(fits)
    cdef double least, greatest
    for i in range(count):
        least, greatest = tally[i].least, tally[i].greatest
        if with_zeros and tally[i].calm > tally[i].calm_kept:
            least = 0
        fit[i].density = blank_density(
            order, low, greatest if isnan(high) else high, least, greatest
        )
        if least < low or greatest > high:
            fit[i].status = OUTSIDE_SUPPORT
        elif not least < greatest:
            fit[i].status = CONSTANT
    return fits


def solve_entropy(fits, totals, zeros):
    """Finish the fits in place, from their sums and the weight of speeds that are zero."""
    cdef Door door = new_door()
    cdef Py_ssize_t i, j, count = len(fits)
    cdef Entropy* fit = <Entropy*>open_to_write("fits", fits, ENTROPY, count)
    cdef const double* rows = door.doubles("totals", totals, count, TERMS_OF_DENSITY)
    cdef const double* zero = door.doubles("zeros", zeros, count)
    for i in range(count):
        check_density(&fit[i].density)
    cdef const double* sums
    cdef double[TERMS_OF_DENSITY] target
    cdef Grid* grid = new_grid()
    with nogil:
        for i in range(count):
            if fit[i].status != OK:
                continue
            sums = rows + i * TERMS_OF_DENSITY
            for j in range(TERMS_OF_DENSITY):  # P_j(-1) is 1 or -1
                target[j] = (sums[j] + (1 - 2 * (j % 2)) * zero[i]) / (sums[0] + zero[i])
            solve_multipliers(grid, &fit[i], target)
            fit[i].loglik = -sums[0] * log(fit[i].density.half)
            for j in range(<int>fit[i].density.order + 1):
                fit[i].loglik -= fit[i].density.l[j] * sums[j]
    free(grid)


cdef void legendre_means(
    const Density* density, double* now, double* target
) noexcept nogil:
    """Turn the means of (v / high)^r, which are used up, into the means of P_j(x)."""
    cdef double[TERMS_OF_DENSITY] before
    cdef int j, r, order = <int>density.order
    cdef double product
    memset(before, 0, sizeof(before))
    for j in range(order):  # now[r] is the mean of (v / high)^r P_j
        for r in range(order - j):
            product = (density.high * now[r + 1] - density.centre * now[r]) / density.half
            now[r], before[r] = ((2 * j + 1) * product - j * before[r]) / (j + 1), now[r]
        target[j + 1] = now[0]


def density_from_moments(list moments, double low, double high):
    """Return the bytes of the DENSITY with these means of v, v^2, ..., or None."""
    cdef double[TERMS_OF_DENSITY] scaled, target
    check_range("the number of moments", len(moments), 1, WF_MAX_ORDER)
    cdef int r, order = len(moments)
    cdef double mean = moments[0], reach = 20 * (mean - low), power = 1
    cdef Entropy fit
    memset(target, 0, sizeof(target))
    scaled[0] = 1
    for r in range(order):
        power *= high
        scaled[r + 1] = <double>moments[r] / power
    if order >= 2:
        reach = 6 * high * sqrt(scaled[2] - scaled[1] * scaled[1])
    if not (low < mean < high and reach > 0):
        return None
    fit.iterations = 0
    fit.density = blank_density(order, low, high, mean - reach, mean + reach)
    legendre_means(&fit.density, scaled, target)
    cdef Grid* grid = new_grid()
    with nogil:
        solve_multipliers(grid, &fit, target)
    free(grid)
    return (<char*>&fit.density)[:sizeof(Density)] if fit.status == OK else None


def normalise_densities(densities):
    """Set l[0] and the panels in place. l[0] is NaN if no quadrature is fine enough."""
    cdef Py_ssize_t i, count = len(densities)
    cdef Density* density = <Density*>open_to_write("densities", densities, DENSITY, count)
    for i in range(count):
        check_density(&density[i])
    cdef double[TERMS_OF_DENSITY] means
    cdef double coarse
    cdef Grid* grid = new_grid()
    memset(means, 0, sizeof(means))
    with nogil:
        for i in range(count):
            density[i].panels, density[i].l[0], coarse = 1, NAN, NAN
            while not fabs(density[i].l[0] - coarse) < 1e-11 + 1e-15 * fabs(coarse):
                if density[i].panels == MAX_PANELS:
                    density[i].l[0] = NAN
                    break
                density[i].panels, coarse = 2 * density[i].panels, density[i].l[0]
                lay_grid(grid, &density[i])
                dual(grid, &density[i], means, means)
    free(grid)
