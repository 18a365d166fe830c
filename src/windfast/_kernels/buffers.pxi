# Reach the memory of arrays, and copy tiles of doubles out of any matrix.

cdef enum:
    PANEL = 16  # series gathered together when they lie side by side in memory


cdef dtype_of(view.array structs):
    """Return the NumPy dtype with the names, types and offsets of a struct's members.

    Pickles hold these records, so a member that is renamed or moved changes their format.
    """
    return np.asarray(structs).dtype


# These take the buffer without its format, which costs a tenth of what a typed
# memoryview does. The caller answers for the dtype, and keeps the array alive.

cdef void* address_of(array) except? NULL:
    """Return the start of a contiguous array."""
    cdef Py_buffer seen
    PyObject_GetBuffer(array, &seen, PyBUF_SIMPLE)
    cdef void* start = seen.buf
    PyBuffer_Release(&seen)
    return start


cdef const double* doubles_or_null(array) except? NULL:
    return NULL if array is None else <double*>address_of(array)


cdef copy_of(records):
    """Copy contiguous records as bytes, where NumPy would go field by field."""
    copy = np.empty_like(records)
    memcpy(address_of(copy), address_of(records), records.nbytes)
    return copy


cdef inline double* aligned(void* memory) noexcept nogil:
    """Skip up to 63 bytes to the start of a cache line, which no vector then straddles."""
    return <double*>((<uintptr_t>memory + 63) & ~<uintptr_t>63)


cdef Matrix as_matrix(array, packing=None) except *:
    """Describe a column or a matrix of bool, int16, float32 or float64, or None.

    `packing` is an array of the scale, the offset, the valid range and any fills.
    """
    cdef Py_buffer seen
    cdef Matrix matrix
    cdef const double* x
    cdef double limit
    cdef Py_ssize_t count
    memset(&matrix, 0, sizeof(matrix))
    if array is not None:
        PyObject_GetBuffer(array, &seen, PyBUF_STRIDES)
        matrix.kind, matrix.data = <Kind>seen.itemsize, <char*>seen.buf
        matrix.row_step = seen.strides[0]
        matrix.column_step = seen.strides[1] if seen.ndim > 1 else 0
        PyBuffer_Release(&seen)
    if packing is not None:
        x = <double*>address_of(packing)
        count, limit = len(packing) - 4, 32768 if matrix.kind == INT16 else INFINITY
        matrix.packing = Packing(
            x[0], x[1], x[2], x[3], x + 4, count, x[4] if count else NAN,
            count > 1 or x[2] > -limit or x[3] < limit,
        )
    return matrix


cdef inline void transpose(Matrix* matrix) noexcept nogil:
    matrix.row_step, matrix.column_step = matrix.column_step, matrix.row_step


cdef inline Matrix moved(Matrix matrix, Py_ssize_t row, Py_ssize_t column) noexcept nogil:
    matrix.data += row * matrix.row_step + column * matrix.column_step
    return matrix


cdef inline void gather(
    const Matrix* matrix, const Matrix* north, Py_ssize_t row, Py_ssize_t n,
    Py_ssize_t column, Py_ssize_t lanes, double* tiles,
) noexcept nogil:
    """Write n rows of `lanes` columns to a tile each. `north` may be NULL, or absent."""
    cdef Matrix first, second
    if matrix.kind == ABSENT:
        return
    first = moved(matrix[0], row, column)
    if north == NULL or north.kind == ABSENT:
        simd.gather(&first, NULL, n, lanes, tiles)
    else:
        second = moved(north[0], row, column)
        simd.gather(&first, &second, n, lanes, tiles)


def extent(const double[::1] values):
    """Return the least and the greatest of one value or more, or NaN if any is."""
    cdef double least, greatest
    cdef bint is_known
    with nogil:
        is_known = simd.extent(&values[0], values.shape[0], &least, &greatest)
    return least if is_known else NAN, greatest if is_known else NAN
