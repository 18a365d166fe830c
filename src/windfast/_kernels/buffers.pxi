# Reach the memory of arrays, and copy tiles of doubles out of any matrix.

cdef enum:
    PANEL = 16  # series gathered together when they lie side by side in memory
    PITCH = TILE + SLACK  # doubles between tiles; not a multiple of the cache's ways


cdef enum Kind:  # the size of an item
    ABSENT = 0
    MASK = 1
    FLOAT32 = 4
    FLOAT64 = 8


cdef struct Matrix:
    Kind kind
    const char* data
    Py_ssize_t row_step  # in bytes
    Py_ssize_t column_step


# These two take the buffer without its format, which costs a tenth of what a typed
# memoryview does. The caller answers for the dtype, and keeps the array alive.

cdef void* address_of(array) except? NULL:
    """Return the start of a contiguous array."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef void* start = view.buf
    PyBuffer_Release(&view)
    return start


cdef inline double* aligned(void* memory) noexcept nogil:
    """Skip up to 63 bytes to the start of a cache line, which no vector then straddles."""
    return <double*>((<uintptr_t>memory + 63) & ~<uintptr_t>63)


cdef Matrix as_matrix(array) except *:
    """Describe a column or a matrix of bool, float32 or float64, or None."""
    cdef Py_buffer view
    cdef Matrix matrix = Matrix(ABSENT, NULL, 0, 0)
    if array is not None:
        PyObject_GetBuffer(array, &view, PyBUF_STRIDES)
        matrix = Matrix(<Kind>view.itemsize, <char*>view.buf, view.strides[0], 0)
        if view.ndim > 1:
            matrix.column_step = view.strides[1]
        PyBuffer_Release(&view)
    return matrix


ctypedef fused real:
    float
    double


cdef void widen(
    const real* start, const Matrix* matrix, Py_ssize_t n, Py_ssize_t lanes, double* out
) noexcept nogil:
    cdef Py_ssize_t i, lane, step = matrix.row_step, across = matrix.column_step
    cdef const char* row = <const char*>start
    if lanes == 1 and step == sizeof(real):
        for i in range(n):
            out[i] = start[i]
    elif lanes == 1:
        for i in range(n):
            out[i] = (<const real*>(row + i * step))[0]
    else:
        for i in range(n):
            # The hardware does not prefetch across strides as long as these.
            wf_prefetch(row + 12 * step)
            wf_prefetch(row + 12 * step + (lanes // 2) * across)
            wf_prefetch(row + 12 * step + (lanes - 1) * across)
            for lane in range(lanes):
                out[lane * PITCH + i] = (<const real*>(row + lane * across))[0]
            row += step


cdef void gather(
    const Matrix* matrix, Py_ssize_t row, Py_ssize_t n,
    Py_ssize_t column, Py_ssize_t lanes, double* out,
) noexcept nogil:
    """Copy n rows of `lanes` columns into a tile each. A mask writes NaN where set."""
    cdef Py_ssize_t i, lane, step = matrix.row_step
    cdef const char* start
    if matrix.kind == ABSENT:
        return
    start = matrix.data + row * step + column * matrix.column_step
    if matrix.kind == FLOAT64:
        widen(<const double*>start, matrix, n, lanes, out)
    elif matrix.kind == FLOAT32:
        widen(<const float*>start, matrix, n, lanes, out)
    else:
        for lane in range(lanes):
            for i in range(n):
                if start[i * step]:
                    out[i] = NAN
            start += matrix.column_step
            out += PITCH
