# Copy tiles of doubles out of any matrix.

cdef enum:
    PANEL = 16  # series gathered together when they lie side by side in memory


cdef copy_records(str name, records, dtype):
    """Copy records as bytes, where NumPy would go field by field."""
    cdef Door door = new_door()
    cdef Py_ssize_t count = len(records), itemsize = dtype.itemsize
    cdef const void* start = door.read(name, records, dtype, count)
    copy = np.empty(count, dtype)
    memcpy(address_of(copy), start, count * itemsize)
    return copy


cdef inline double* aligned(void* memory) noexcept nogil:
    """Skip up to 63 bytes to the start of a cache line, which no vector then straddles."""
    return <double*>((<uintptr_t>memory + 63) & ~<uintptr_t>63)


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


def extent(values):
    """Return the least and the greatest of one value or more, or NaN if any is."""
    cdef Door door = new_door()
    cdef Py_ssize_t count = len(values)
    cdef const double* value = door.doubles("values", values, count)
    cdef double least, greatest
    cdef bint is_known
    if not count:
        raise ValueError("values must not be empty")
    with nogil:
        is_known = simd.extent(value, count, &least, &greatest)
    return least if is_known else NAN, greatest if is_known else NAN
