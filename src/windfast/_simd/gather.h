/* The loops that turn stored numbers into tiles of speeds and sectors. loops.h includes this.
 *
 * `kind` and `is_paired` are constants wherever they are inlined, so that each case gets
 * loops of its own, in which a value stays in registers from its bytes to its speed.
 */

WF_INLINE vec v_fetch(wf_kind kind, const char *from)
{
    return kind == WF_FLOAT64   ? v_load((const double *)from)
           : kind == WF_FLOAT32 ? v_load_float((const float *)from)
           : kind == WF_INT16   ? v_load_short((const int16_t *)from)
                                : v_load_byte((const uint8_t *)from);
}

/* The same for items that are not neighbours, or of which fewer than WIDTH are left. */
WF_INLINE vec v_collect(wf_kind kind, const char *from, ptrdiff_t step, ptrdiff_t left)
{
    double values[WIDTH];
    UNROLL
    for (int j = 0; j < WIDTH; j++) {
        const char *item = from + (j < left ? j : 0) * step;
        values[j] = kind == WF_FLOAT64   ? *(const double *)item
                    : kind == WF_FLOAT32 ? *(const float *)item
                    : kind == WF_INT16   ? *(const int16_t *)item
                                         : *item;
    }
    return v_load(values);
}

WF_INLINE vec v_decode(vec x, const wf_coding *packing)
{
    if (!packing->fills)
        return x;
    /* Not fused, so that the bits are those that any other reader gives. */
    vec value = v_add(v_mul(x, v_set(packing->scale)), v_set(packing->offset));
    test is_gap = v_equal(x, v_set(packing->fill));
    if (packing->has_more) {
        is_gap = v_either(is_gap, v_less(x, v_set(packing->low)));
        is_gap = v_either(is_gap, v_less(v_set(packing->high), x));
        for (ptrdiff_t j = 1; j < packing->n_fills; j++)
            is_gap = v_either(is_gap, v_equal(x, v_set(packing->fills[j])));
    }
    return v_pick(is_gap, v_set(NAN), value);
}

WF_INLINE vec v_length(vec u, vec v) { return v_sqrt(v_fma(u, u, v_mul(v, v))); }

WF_INLINE void v_put(wf_kind kind, double *to, vec x)
{
    if (kind == WF_MASK)
        x = v_pick(v_equal(x, v_set(0.0)), v_load(to), v_set(NAN));
    v_store(to, x);
}

WF_INLINE void prefetch_from(const char *start, ptrdiff_t offset)
{
    wf_prefetch((const void *)((uintptr_t)start + (uintptr_t)offset));
}

/* The value of the items at `a` and `b`, each read by `read(pointer, matrix)`. */
#define VALUE(read, a, b)                                                               \
    (is_paired ? v_length(v_decode(read(a, u), &u.packing), v_decode(read(b, v), &v.packing)) \
               : v_decode(read(a, u), &u.packing))
#define TOGETHER(item, matrix) v_fetch(kind, item)
#define APART(item, matrix) v_collect(kind, item, matrix.row_step, n - i)

WF_INLINE void gather_as(wf_kind kind, int is_paired, const wf_matrix u, const wf_matrix v,
                         ptrdiff_t n, ptrdiff_t lanes, ptrdiff_t pitch, double *tiles)
{
    const ptrdiff_t size = kind, rows_done = n - n % WIDTH;
    const ptrdiff_t line = size == 8 ? 8 : 16; /* items to each prefetch */
    ptrdiff_t lanes_done = 0;

    if (u.row_step == size && v.row_step == size) {
        /* The hardware does not prefetch from one column to the next. */
        const ptrdiff_t ahead = lanes > 1 ? 6 * u.column_step : 2 * WF_TILE * size;
        for (; lanes_done < lanes; lanes_done++) {
            const char *a = u.data + lanes_done * u.column_step;
            const char *b = v.data + lanes_done * v.column_step;
            double *to = tiles + lanes_done * pitch;
            ptrdiff_t i = 0;
            for (; i + line <= rows_done; i += line) {
                prefetch_from(a, ahead);
                if (is_paired)
                    prefetch_from(b, ahead);
                UNROLL
                for (ptrdiff_t j = 0; j < line; j += WIDTH, a += WIDTH * size, b += WIDTH * size)
                    v_put(kind, to + i + j, VALUE(TOGETHER, a, b));
            }
            for (; i < rows_done; i += WIDTH, a += WIDTH * size, b += WIDTH * size)
                v_put(kind, to + i, VALUE(TOGETHER, a, b));
        }
    } else if (u.column_step == size && v.column_step == size && lanes >= WIDTH) {
        lanes_done = lanes - lanes % WIDTH;
        for (ptrdiff_t i = 0; i < rows_done; i += WIDTH) {
            for (ptrdiff_t lane = 0; lane < lanes_done; lane += WIDTH) {
                const char *a = u.data + i * u.row_step + lane * size;
                const char *b = v.data + i * v.row_step + lane * size;
                vec square[WIDTH];
                UNROLL
                for (int j = 0; j < WIDTH; j++, a += u.row_step, b += v.row_step) {
                    prefetch_from(a, 24 * u.row_step + (lane ? WIDTH * size - 1 : 0));
                    if (is_paired)
                        prefetch_from(b, 24 * v.row_step + (lane ? WIDTH * size - 1 : 0));
                    square[j] = VALUE(TOGETHER, a, b);
                }
                v_transpose(square);
                UNROLL
                for (int j = 0; j < WIDTH; j++)
                    v_put(kind, tiles + (lane + j) * pitch + i, square[j]);
            }
        }
    }
    for (ptrdiff_t lane = rows_done < n ? 0 : lanes_done; lane < lanes; lane++)
        for (ptrdiff_t i = lane < lanes_done ? rows_done : 0; i < n; i += WIDTH)
            v_put(kind, tiles + lane * pitch + i,
                  VALUE(APART, u.data + lane * u.column_step + i * u.row_step,
                        v.data + lane * v.column_step + i * v.row_step));
}

static void gather(const wf_matrix *from, const wf_matrix *north, ptrdiff_t n,
                   ptrdiff_t lanes, ptrdiff_t pitch, double *tiles)
{
#define EITHER(kind)                                                   \
    (north ? gather_as(kind, 1, *from, *north, n, lanes, pitch, tiles) \
           : gather_as(kind, 0, *from, *from, n, lanes, pitch, tiles))
    if (from->kind == WF_FLOAT64)
        EITHER(WF_FLOAT64);
    else if (from->kind == WF_FLOAT32)
        EITHER(WF_FLOAT32);
    else if (from->kind == WF_INT16)
        EITHER(WF_INT16);
    else
        gather_as(WF_MASK, 0, *from, *from, n, lanes, pitch, tiles);
}

/* The nearest whole number, for |x| < 2^51. */
WF_INLINE vec v_round(vec x) { return v_sub(v_add(x, v_set(0x1.8p52)), v_set(0x1.8p52)); }

static void to_polar(double *east, double *north, ptrdiff_t n)
{
    /* atan(t) / t in degrees, to 2e-12, as a Chebyshev fit in t^2 up to tan(22.5). */
    static const double SERIES[] = {
        1.7557475986508329, -3.3651463790213825, 4.333500843495318,
        -5.201510871474542, 6.365779882607352,   -8.18509761328211,
        11.459155674787374, -19.09859316956719,  57.295779513080774,
    };
    const vec zero = v_set(0.0);
    for (ptrdiff_t i = 0; i < n; i += WIDTH) {
        vec u = v_load(east + i), v = v_load(north + i);
        vec x = v_and(u, v_bits(BIT(63) - 1)), y = v_and(v, v_bits(BIT(63) - 1));
        vec lesser = v_min(x, y), greater = v_max(x, y);
        test is_diagonal = v_less(v_mul(greater, v_set(0.41421356237309503)), lesser);
        vec t = v_div(v_pick(is_diagonal, v_sub(lesser, greater), lesser),
                      v_pick(is_diagonal, v_add(lesser, greater), greater));
        vec z = v_mul(t, t), angle = v_set(SERIES[0]);
        UNROLL
        for (int j = 1; j < 9; j++)
            angle = v_fma(angle, z, v_set(SERIES[j]));
        angle = v_fma(angle, t, v_pick(is_diagonal, v_set(45.0), zero));
        angle = v_pick(v_less(y, x), v_sub(v_set(90.0), angle), angle);
        angle = v_pick(v_less(zero, v), v_sub(v_set(180.0), angle), angle);
        v_store(north + i, v_pick(v_less(zero, u), v_sub(v_set(360.0), angle), angle));
        v_store(east + i, v_length(u, v));
    }
}

static void to_sectors(const double *speed, double *degrees, const double *turn, ptrdiff_t n,
                       const wf_compass *compass)
{
    const wf_compass own = *compass;
    const vec count = v_set(own.count);
    /* The slack puts a direction that is on an edge in the sector that starts there. */
    const vec start = v_set((180 / own.count - own.offset + 1e-9) / 360);
    for (ptrdiff_t i = 0; i < n; i += WIDTH) {
        vec v = v_load(speed + i), d = v_load(degrees + i);
        /* Packing may put north a hair out of range. */
        test is_known = v_both(v_less(v_set(own.lowest - 0.01), d), v_less(d, v_set(360.01)));
        if (own.step != 0)
            d = v_mul(v_round(v_mul(d, v_set(1 / own.step))), v_set(own.step));
        if (turn)
            d = v_add(d, v_load(turn + i));
        vec turns = v_fma(d, v_set(1.0 / 360), start);
        vec place = v_mul(v_sub(turns, v_round(v_sub(turns, v_set(0.5)))), count);
        is_known = v_both(is_known, v_both(v_less(v_set(-1.0), place), v_less(place, count)));
        test is_wind = v_both(v_less(v_set(own.floor), v), v_less(v, v_set(HUGE_VAL)));
        v_store(degrees + i, v_pick(is_wind, v_pick(is_known, place, count), v_set(own.count + 1)));
    }
}

static void components_to_sectors(double *east, double *north, ptrdiff_t n,
                                  const wf_edges *edges, double floor)
{
    const int half = edges->half;
    const vec zero = v_set(0.0), one = v_set(1.0);
    const vec sine = v_set(edges->sine), minus_cosine = v_set(-edges->cosine);
    enum { AT_ONCE = WF_LANES / WIDTH };
    for (ptrdiff_t i = 0; i < n; i += WF_LANES) {
        vec cotangent[AT_ONCE], sector[AT_ONCE];
        UNROLL
        for (int k = 0; k < AT_ONCE; k++) {
            vec u = v_load(east + i + k * WIDTH), v = v_load(north + i + k * WIDTH);
            /* Where the wind comes from, along the first edge and clockwise of it. Adding
             * zero makes -0 into 0, or the division would put it half a turn away. */
            vec along = v_sub(v_mul(v, minus_cosine), v_mul(u, sine));
            vec beside = v_fma(u, minus_cosine, v_fma(v, sine, zero));
            cotangent[k] = v_div(along, beside);
            sector[k] = v_pick(v_less(beside, zero), v_set(half), zero);
            v_store(east + i + k * WIDTH, v_length(u, v));
        }
        for (int j = 1; j < half; j++) {
            UNROLL
            for (int k = 0; k < AT_ONCE; k++) {
                test is_past = v_less(cotangent[k], v_set(edges->cotangents[j]));
                sector[k] = v_add(sector[k], v_pick(is_past, one, zero));
            }
        }
        UNROLL
        for (int k = 0; k < AT_ONCE; k++) {
            vec speed = v_load(east + i + k * WIDTH);
            test is_wind = v_both(v_less(v_set(floor), speed), v_less(speed, v_set(HUGE_VAL)));
            v_store(north + i + k * WIDTH, v_pick(is_wind, sector[k], v_set(2 * half + 1)));
        }
    }
}
