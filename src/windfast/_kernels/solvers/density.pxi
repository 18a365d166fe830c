# The density exp(-sum of l_j P_j(x)) on a finite support, and its integrals.
#
# P_j are the Legendre polynomials, and x runs from -1 to 1 across the "core": the part of
# the support that holds the data. Integrals are composite Gauss-Legendre.

cdef enum:
    NODES = 32        # in a panel
    MAX_PANELS = 128  # in each of the core and the two margins beside it


cdef struct Density:
    double order
    double low        # the support
    double high
    double centre     # x = (v - centre) / half
    double half
    double panels     # enough to integrate this density
    double l[WF_MAX_ORDER + 1]  # l[0] makes the integral over x one


cdef Density one_density
DENSITY = dtype_of(<Density[:1]>&one_density)


cdef inline int check_density(const Density* density) except -1:
    """Check the two members that index the arrays of the integrals."""
    if not (0 <= density.order <= WF_MAX_ORDER and 0 <= density.panels <= MAX_PANELS):
        raise ValueError(
            f"a density cannot have order {density.order} and {density.panels} panels"
        )
    return 0


cdef double GAUSS_NODE[NODES]
cdef double GAUSS_WEIGHT[NODES]


cdef void find_gauss_rule() noexcept:
    """Find the roots of P_NODES by Newton-Raphson, and move the rule to [0, 1]."""
    cdef double x, now, before, slope = 1
    cdef int i, j, _
    for i in range(NODES):
        x = -cos(M_PI * (i + 0.75) / (NODES + 0.5))
        for _ in range(6):
            now, before = x, 1
            for j in range(1, NODES):
                now, before = ((2 * j + 1) * x * now - j * before) / (j + 1), now
            slope = NODES * (before - x * now) / (1 - x * x)
            x -= now / slope
        GAUSS_NODE[i], GAUSS_WEIGHT[i] = (x + 1) / 2, 1 / ((1 - x * x) * slope * slope)


find_gauss_rule()


cdef inline double x_of(const Density* density, double v) noexcept nogil:
    return (v - density.centre) / density.half


cdef inline double log_density(const Density* density, double x) noexcept nogil:
    cdef double value
    simd.legendre_series(&x, 1, density.l, <int>density.order, &value)
    return -value


cdef int cut_panels(const Density* density, double* edges) noexcept nogil:
    """Write the edges of the panels, in x, and return the number of panels."""
    cdef double[4] ends = [x_of(density, density.low), -1, 1, x_of(density, density.high)]
    cdef int part, i, count = 0, panels = <int>density.panels
    cdef double t
    edges[0] = ends[0]
    for part in range(3):
        if ends[part + 1] - ends[part] > 1e-6:
            for i in range(1, panels + 1):
                t = i / density.panels
                # Mass in a margin, or a spike that holds an outlier, lies at an end.
                if part != 1 or panels >= 16:
                    t = t * t * t * (10 + t * (6 * t - 15))
                count += 1
                edges[count] = ends[part] + t * (ends[part + 1] - ends[part])
    edges[count] = ends[3]
    return count


cdef inline void place_nodes(double a, double b, double* x, double* w) noexcept nogil:
    cdef int i
    for i in range(NODES):
        x[i], w[i] = a + (b - a) * GAUSS_NODE[i], (b - a) * GAUSS_WEIGHT[i]


cdef double panel_integral(
    const Density* density, double a, double b, double r
) noexcept nogil:
    """Integrate v^r times the density from x = a to b, where that product is smooth."""
    cdef double[NODES] x, w, p
    cdef double total = 0
    cdef int i
    place_nodes(a, b, x, w)
    simd.legendre_series(x, NODES, density.l, <int>density.order, p)
    simd.decay(p, w, NODES, 0, p)
    for i in range(NODES):
        total += p[i] * (pow(density.centre + density.half * x[i], r) if r else 1)
    return total


cdef double integral(const Density* density, double a, double b, double r) noexcept nogil:
    """Integrate over part of one panel, closing in on v = 0 if v^r is rough there."""
    cdef double zero = x_of(density, 0), total = 0, middle, v
    if not a < b:
        return 0
    if r < 0 or r != floor(r):
        while b - zero > 8 * (a - zero) and b - zero > 1e-7:
            middle = zero + (b - zero) / 8
            total += panel_integral(density, middle, b, r)
            b = middle
        if a == zero:  # so close to it that one point, at the centre of mass, is enough
            v = (b - zero) * density.half
            middle = zero + (b - zero) * (r + 1) / (r + 2)
            return INFINITY if r <= -1 else total + (
                exp(log_density(density, middle)) * (b - zero) * pow(v, r) / (r + 1)
            )
    return total + panel_integral(density, a, b, r)


cdef struct Table:
    # The integrals of v^r times a density below and above each edge of its panels.
    Density density
    double r
    int count
    double edges[3 * MAX_PANELS + 1]
    double below[3 * MAX_PANELS + 1]
    double above[3 * MAX_PANELS + 1]


cdef void tabulate(Table* table, const Density* density) noexcept nogil:
    cdef int i
    table.density = density[0]
    table.count = cut_panels(density, table.edges)
    table.below[0] = table.above[table.count] = 0
    for i in range(table.count):
        table.above[i] = integral(density, table.edges[i], table.edges[i + 1], table.r)
        table.below[i + 1] = table.below[i] + table.above[i]
    for i in range(table.count - 1, -1, -1):
        table.above[i] += table.above[i + 1]


cdef inline int panel_at(const double* rising, int count, double value) noexcept nogil:
    cdef int low = 0, middle
    while count - low > 1:
        middle = (low + count) // 2
        low, count = (middle, count) if rising[middle] <= value else (low, middle)
    return low


cdef double integral_to(const Table* table, double v, bint from_above) noexcept nogil:
    cdef const double* edges = &table.edges[0]
    cdef double x = min(max(x_of(&table.density, v), edges[0]), edges[table.count])
    cdef int i = panel_at(edges, table.count, x)
    if from_above:
        return table.above[i + 1] + integral(&table.density, x, edges[i + 1], table.r)
    return table.below[i] + integral(&table.density, edges[i], x, table.r)


cdef double quantile(const Table* table, double share) noexcept nogil:
    """Invert the cdf by Newton-Raphson, and bisect when a step leaves the bracket."""
    cdef const Density* density = &table.density
    cdef int _, i = panel_at(table.below, table.count, share)
    cdef double a = table.edges[i], b = table.edges[i + 1], x = (a + b) / 2, excess, step
    if not 0 < share < 1:
        return density.low if share <= 0 else density.high
    for _ in range(80):
        excess = table.below[i] + integral(density, table.edges[i], x, 0) - share
        a, b = (a, x) if excess > 0 else (x, b)
        step = excess * exp(-log_density(density, x))
        x = x - step if a <= x - step <= b else (a + b) / 2
        if fabs(step) < 1e-10 or b - a < 1e-15:
            break
    return min(max(density.centre + density.half * x, density.low), density.high)


cdef inline double height(const Density* density, double x, double r) noexcept nogil:
    cdef double v = max(density.centre + density.half * x, 0.0)
    return log_density(density, x) + (r * log(v) if r else 0)


cdef double peak(const Table* table, double r) noexcept nogil:
    """Find where v^r times the density is greatest: on a grid, and then by bisection."""
    cdef const Density* density = &table.density
    cdef double best = -INFINITY, a = 0, b = 0, x, step, value
    cdef int i, j
    for i in range(table.count):
        step = (table.edges[i + 1] - table.edges[i]) / 64
        for j in range(65):
            x = table.edges[i] + j * step
            value = height(density, x, r)
            if value > best:
                best, a, b = value, x - step, x + step
    for i in range(50):
        x = (a + b) / 2
        if height(density, x + 1e-6, r) > height(density, x - 1e-6, r):
            a = x
        else:
            b = x
    return min(max(density.centre + density.half * a, density.low), density.high)


cdef inline bint is_solved(const Density* density) noexcept nogil:
    """A record may be NaN for a failed fit, or zero when Dask asks for a dtype."""
    return not isnan(density.l[0]) and density.panels >= 1


def query_densities(str question, densities, which, values, double r):
    """Answer a question about densities[which[i]] at values[i]. Sort `which` for speed.

    "below" and "above" integrate v^r times the density. "quantile" inverts the cdf.
    "peak" finds the greatest value of v^values[i] times the density.
    """
    cdef int kind = ("below", "above", "quantile", "peak").index(question)
    cdef Door door = new_door()
    cdef Py_ssize_t i, count = len(values), n_densities = len(densities)
    cdef const Density* density = <const Density*>door.read(
        "densities", densities, DENSITY, n_densities
    )
    cdef const int64_t* index = <const int64_t*>door.read("which", which, I64, count)
    cdef const double* value = door.doubles("values", values, count)
    for i in range(n_densities):
        if is_solved(&density[i]):
            check_density(&density[i])
    for i in range(count):
        check_range("which", index[i], 0, n_densities - 1)
    cdef const Density* wanted
    cdef Table table
    answers = np.full(count, NAN)
    cdef double* answer = <double*>address_of(answers)
    table.r = r
    memset(&table.density, 0, sizeof(Density))
    with nogil:
        for i in range(count):
            wanted = &density[index[i]]
            if isnan(value[i]) or not is_solved(wanted):
                continue
            if memcmp(wanted, &table.density, sizeof(Density)):
                tabulate(&table, wanted)
            if kind == 3:
                answer[i] = peak(&table, value[i])
            elif kind == 2:
                answer[i] = quantile(&table, value[i])
            else:
                answer[i] = integral_to(&table, value[i], kind == 1)
    return answers
