# The vector kernels, and the choice of instruction set.

cdef extern from "kernels.h" nogil:
    enum:
        TILE "WF_TILE"
        SLACK "WF_SLACK"
        PITCH "WF_PITCH"
        LANES "WF_LANES"
        DEPTH "WF_DEPTH"
        POWERS "WF_POWERS"
        SUMS "WF_SUMS"
        TERMS "WF_TERMS"
        AHEAD "WF_AHEAD"
        EDGES "WF_EDGES"
        WF_RANGE_STEP
        WF_SPLIT_STEP
        WF_MAX_ORDER
        WF_MAX_LEVELS

    const double* POWER "WF_POWER"

    ctypedef enum Kind "wf_kind":
        ABSENT "WF_ABSENT"
        MASK "WF_MASK"
        INT16 "WF_INT16"
        FLOAT32 "WF_FLOAT32"
        FLOAT64 "WF_FLOAT64"

    ctypedef struct Packing "wf_coding":
        double scale
        double offset
        double low
        double high
        const double* fills
        Py_ssize_t n_fills
        double fill
        bint has_more

    ctypedef struct Matrix "wf_matrix":
        Kind kind
        const char* data
        Py_ssize_t row_step
        Py_ssize_t column_step
        Packing packing

    ctypedef struct Compass "wf_compass":
        double count
        double offset
        double floor
        double lowest
        double step

    ctypedef struct SectorEdges "wf_edges":
        int half
        double sine
        double cosine
        double cotangents[EDGES]

    ctypedef struct wf_kernels:
        const char* name
        void (*gather)(
            const Matrix*, const Matrix*, Py_ssize_t, Py_ssize_t, Py_ssize_t, double*
        ) noexcept nogil
        void (*to_polar)(double*, double*, Py_ssize_t) noexcept nogil
        void (*to_sectors)(
            const double*, double*, const double*, Py_ssize_t, const Compass*
        ) noexcept nogil
        void (*components_to_sectors)(
            double*, double*, Py_ssize_t, const SectorEdges*, double
        ) noexcept nogil
        void (*split)(
            const double*, const double*, Py_ssize_t, double, double*
        ) noexcept nogil
        void (*split_lanes)(
            const double*, const double*, Py_ssize_t, Py_ssize_t, double, const double*,
            double*, double*
        ) noexcept nogil
        int (*extent)(const double*, Py_ssize_t, double*, double*) noexcept nogil
        int (*widen)(const float*, Py_ssize_t, double*, double*, double*) noexcept nogil
        Py_ssize_t (*partition)(
            const double*, Py_ssize_t, double, double*, double*
        ) noexcept nogil
        int (*zeros_and_gaps)(const double*, Py_ssize_t, double*, double*) noexcept nogil
        void (*moment_sums)(
            const double*, const double*, Py_ssize_t, double, double, double*
        ) noexcept nogil
        void (*legendre_sums)(
            const double*, const double*, Py_ssize_t, double, double, int, double*
        ) noexcept nogil
        void (*legendre_series)(
            const double*, Py_ssize_t, const double*, int, double*
        ) noexcept nogil
        void (*decay)(
            const double*, const double*, Py_ssize_t, double, double*
        ) noexcept nogil
        void (*log)(
            const double*, Py_ssize_t, int, double, double*, const double*
        ) noexcept nogil
        void (*tilted_sums)(
            const double*, const double*, Py_ssize_t, double, double, double, double*
        ) noexcept nogil
        void (*likelihood_sums)(
            const double*, const double*, Py_ssize_t, double, double, double*
        ) noexcept nogil
        void (*power_sums)(
            const double*, const double*, Py_ssize_t, Py_ssize_t, double, double*, double*
        ) noexcept nogil
        void (*flush_power_sums)(double*, double*) noexcept nogil
        void (*scatter_power_sums)(
            const double*, const double*, const int32_t*, Py_ssize_t, double*, const void*
        ) noexcept nogil
        Py_ssize_t (*scatter_usual)(
            const double*, const double*, const int32_t*, Py_ssize_t, double*, double*,
            Py_ssize_t, int32_t*
        ) noexcept nogil
        void (*bin)(
            const double*, const double*, Py_ssize_t, int, int64_t, double*,
            const double*
        ) noexcept nogil
        void (*mixture_sums)(
            const double*, const double*, Py_ssize_t, const double*, const double*, double*
        ) noexcept nogil

    int wf_usable_kernels(const wf_kernels** levels)
    void wf_prefetch(const void* address)
    void wf_touch(const void* address)


cdef const wf_kernels* usable[WF_MAX_LEVELS]
cdef int n_usable = wf_usable_kernels(usable)
cdef const wf_kernels* simd = usable[0]

LEVELS = tuple([usable[i].name.decode() for i in range(n_usable)])


def current_level():
    """Return the name of the instruction set in use."""
    return simd.name.decode()


def use_level(name):
    """Switch to one of LEVELS. Not to be called while a fit is running."""
    global simd
    cdef Py_ssize_t index = LEVELS.index(name)
    simd = usable[index]
