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


cdef inline void touch_bytes(const void* start, Py_ssize_t size) noexcept nogil:
    """Bring into cache every line that holds some of `size` >= 1 bytes."""
    cdef const char* first = <const char*>start
    cdef Py_ssize_t line
    for line in range((size + 63) // 64):
        wf_touch(first + 64 * line)
    wf_touch(first + size - 1)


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
        simd.gather(&first, NULL, n, lanes, PITCH, tiles)
    else:
        second = moved(north[0], row, column)
        simd.gather(&first, &second, n, lanes, PITCH, tiles)


cdef struct Patch:
    # Some rows of some neighbouring columns, which fit in one tile.
    Py_ssize_t row
    Py_ssize_t n_rows
    Py_ssize_t column
    Py_ssize_t n_columns  # one, or a multiple of LANES


cdef inline void gather_patch(
    const Matrix* matrix, const Patch* patch, double* tile
) noexcept nogil:
    """Write a patch to one tile, row after row."""
    cdef Matrix corner
    cdef Py_ssize_t row
    cdef uintptr_t ahead
    if matrix.kind == ABSENT:
        return
    corner = moved(matrix[0], patch.row, patch.column)
    if patch.n_columns == 1:
        simd.gather(&corner, NULL, patch.n_rows, 1, PITCH, tile)
        return
    # The hardware cannot follow hundreds of rows at once, so ask for the next columns.
    ahead = <uintptr_t>corner.data + patch.n_columns * corner.column_step + 64
    for row in range(patch.n_rows):
        wf_prefetch(<const void*>(ahead + row * corner.row_step))
    transpose(&corner)
    simd.gather(&corner, NULL, patch.n_columns, patch.n_rows, patch.n_columns, tile)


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
