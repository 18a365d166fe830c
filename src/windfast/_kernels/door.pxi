# The door: every array from Python is checked here, before a kernel gets its address.
#
# A wrong type is a TypeError. A wrong size, layout or index is a ValueError. Buffers are
# taken without their format, which costs a tenth of what a typed memoryview does.

cdef object NDARRAY = np.ndarray
cdef object BOOL = np.dtype(bool)
cdef object U8 = np.dtype(np.uint8), U16 = np.dtype(np.uint16), U32 = np.dtype(np.uint32)
cdef object I16 = np.dtype(np.int16), I64 = np.dtype(np.int64)
cdef object F32 = np.dtype(np.float32), F64 = np.dtype(np.float64)


cdef dtype_of(view.array structs):
    """Return the NumPy dtype with the names, types and offsets of a struct's members.

    Pickles hold these records, so a member that is renamed or moved changes their format.
    """
    return np.asarray(structs).dtype


cdef void* address_of(array) except? NULL:
    """Return the start of an array that the caller has just made. Nothing is checked."""
    cdef Py_buffer buffer
    PyObject_GetBuffer(array, &buffer, PyBUF_SIMPLE)
    cdef void* start = buffer.buf
    PyBuffer_Release(&buffer)
    return start


cdef struct Placement:
    # Where an array lies. One with a single axis counts as a matrix of one column.
    char* start
    int ndim
    Py_ssize_t size  # in items
    Py_ssize_t itemsize
    Py_ssize_t n_rows
    Py_ssize_t n_columns
    Py_ssize_t row_step  # in bytes
    Py_ssize_t column_step
    bint is_contiguous
    bint is_aligned
    bint is_writable


cdef int measure_array(array, Placement* place) except -1:
    cdef Py_buffer buffer
    cdef int axis
    PyObject_GetBuffer(array, &buffer, PyBUF_STRIDES)
    cdef uintptr_t address_bits = <uintptr_t>buffer.buf
    cdef uintptr_t alignment = buffer.itemsize & -buffer.itemsize  # its lowest bit
    cdef Py_ssize_t size = 1
    cdef bint is_contiguous = True
    for axis in range(buffer.ndim - 1, -1, -1):
        if buffer.shape[axis] > 1:  # the step along an axis of one item is never taken
            is_contiguous &= buffer.strides[axis] == size * buffer.itemsize
            address_bits |= <uintptr_t>buffer.strides[axis]
        size *= buffer.shape[axis]
    place.start = <char*>buffer.buf
    place.ndim = buffer.ndim
    place.size = size
    place.itemsize = buffer.itemsize
    place.n_rows = buffer.shape[0] if buffer.ndim else 1
    place.n_columns = buffer.shape[1] if buffer.ndim > 1 else 1
    place.row_step = buffer.strides[0] if buffer.ndim else 0
    place.column_step = buffer.strides[1] if buffer.ndim > 1 else 0
    place.is_contiguous = is_contiguous or not size
    place.is_aligned = not (address_bits & (min(alignment, sizeof(void*)) - 1)) or not size
    place.is_writable = not buffer.readonly
    PyBuffer_Release(&buffer)
    return 0


cdef inline get_dtype(str name, array):
    if type(array) is not NDARRAY and not isinstance(array, NDARRAY):
        raise TypeError(f"{name} must be a NumPy array, not {type(array).__name__}")
    return array.dtype


cdef inline int check_dtype(str name, array, dtype) except -1:
    given = get_dtype(name, array)
    if given is not dtype and given != dtype:  # a pickle gives an equal one
        raise TypeError(f"{name} must have the dtype {dtype}, not {given}")
    return 0


cdef inline int check_range(
    str name, Py_ssize_t value, Py_ssize_t least, Py_ssize_t most
) except -1:
    """Check a number that will size or index a buffer."""
    if not least <= value <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {value}")
    return 0


cdef int check_items(
    str name, array, const Placement* place, Py_ssize_t count, Py_ssize_t width
) except -1:
    """Check that `count` items, or as many rows of `width` items, lie end to end."""
    if width and (place.ndim != 2 or place.n_rows != count or place.n_columns != width):
        raise ValueError(f"{name} must have the shape {(count, width)}, not {array.shape}")
    if not width and place.size != count:
        raise ValueError(f"{name} must have {count} items, not {place.size}")
    if not place.is_contiguous:
        raise ValueError(f"{name} must be contiguous")
    return 0


cdef void* open_to_write(
    str name, array, dtype, Py_ssize_t count, Py_ssize_t width=0
) except? NULL:
    """Return the start of `count` items, or rows of `width`, that are to be changed."""
    cdef Placement place
    check_dtype(name, array, dtype)
    measure_array(array, &place)
    check_items(name, array, &place, count, width)
    if not place.is_aligned:
        raise ValueError(f"{name} must be aligned")
    if not place.is_writable:
        raise ValueError(f"{name} must be writable")
    return place.start


@cython.final
@cython.internal
@cython.no_gc
cdef class Door:
    """Checks arrays that are to be read. Their addresses are good while it lives."""

    cdef object held  # the last array that came in, paired with what was held before

    cdef const void* read(
        self, str name, array, dtype, Py_ssize_t count, Py_ssize_t width=0
    ) except? NULL:
        """Return the start of `count` items, or of as many rows of `width`."""
        cdef Placement place
        check_dtype(name, array, dtype)
        measure_array(array, &place)
        check_items(name, array, &place, count, width)
        if not place.is_aligned:
            # Sums that come from another worker of a cluster lie anywhere in its message.
            array = np.array(array)
            place.start = <char*>address_of(array)
        self.held = array if self.held is None else (array, self.held)
        return place.start

    cdef inline const double* doubles(
        self, str name, array, Py_ssize_t count, Py_ssize_t width=0
    ) except? NULL:
        return <const double*>self.read(name, array, F64, count, width)

    cdef inline const double* doubles_or_null(
        self, str name, array, Py_ssize_t count
    ) except? NULL:
        if array is None:
            return NULL
        return self.doubles(name, array, count)

    cdef const int64_t* offsets(
        self, str name, array, Py_ssize_t count, Py_ssize_t end
    ) except NULL:
        """Return where each of `count` runs starts, and the last stops, in `end` items."""
        if count < 0:
            raise ValueError(f"{name} must not be empty")
        cdef const int64_t* offset = <const int64_t*>self.read(name, array, I64, count + 1)
        cdef bint falls = False
        cdef Py_ssize_t i
        for i in range(count):
            falls |= offset[i + 1] < offset[i]
        if falls or offset[0] < 0 or offset[count] > end:
            raise ValueError(f"{name} must be in order, and from 0 to {end}")
        return offset


cdef inline Door new_door():
    return Door.__new__(Door)


cdef Kind find_kind(str name, array) except ABSENT:
    dtype = get_dtype(name, array)
    if dtype is F64:
        return FLOAT64
    if dtype is F32 or dtype == F32:
        return FLOAT32
    if dtype is I16 or dtype == I16:
        return INT16
    if dtype == F64:
        return FLOAT64
    raise TypeError(f"{name} must have the dtype float64, float32 or int16, not {dtype}")


cdef Matrix open_matrix(str name, array, Kind kind, Placement* place) except *:
    """Describe a column or a matrix with any strides. It may be too large to copy."""
    cdef Matrix matrix
    measure_array(array, place)
    if not 1 <= place.ndim <= 2:
        raise ValueError(f"{name} must have one or two dimensions, not {place.ndim}")
    if not place.is_aligned:
        raise ValueError(f"{name} must be aligned")
    memset(&matrix, 0, sizeof(matrix))
    matrix.kind = kind
    matrix.data = place.start
    matrix.row_step = place.row_step
    matrix.column_step = place.column_step
    return matrix


cdef Packing read_packing(Door door, numbers, Kind kind) except *:
    """Read an array of the scale, the offset, the valid range and any fills."""
    cdef Py_ssize_t n_fills = max(len(numbers) - 4, 0)
    cdef const double* x = door.doubles("packing", numbers, 4 + n_fills)
    cdef double limit = 32768 if kind == INT16 else INFINITY
    cdef bint has_more = n_fills > 1 or x[2] > -limit or x[3] < limit
    return Packing(
        x[0], x[1], x[2], x[3], x + 4, n_fills, x[4] if n_fills else NAN, has_more
    )
