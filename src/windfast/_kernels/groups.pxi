# Number the labels of a long column, and sort its rows by those numbers.

ctypedef fused code_t:
    uint8_t
    uint16_t
    uint32_t

cdef enum:
    SLOTS = 1 << 16  # of the hash table, which is never more than half full


cdef int check_codes(
    str name, const code_t* codes, Py_ssize_t n, Py_ssize_t count
) except -1:
    """Check that each of n codes is below `count`."""
    cdef code_t greatest = 0
    cdef Py_ssize_t i
    with nogil:
        for i in range(n):
            greatest = max(greatest, codes[i])
    return check_range(name, greatest, 0, count - 1) if n else 0


cdef get_code_dtype(str name, codes):
    dtype = get_dtype(name, codes)
    if dtype not in (U8, U16, U32):
        raise TypeError(f"{name} must have the dtype uint8, uint16 or uint32, not {dtype}")
    return dtype


cdef get_plain_dtype(str name, items):
    """Return a dtype of any kind whose items can be compared and copied as bytes."""
    dtype = get_dtype(name, items)
    if dtype.hasobject:
        raise TypeError(f"{name} must not have the dtype object")
    return dtype


cdef struct Slot:
    uint64_t key
    int32_t row   # the first that has this label
    int32_t code  # plus one, so that zero marks a free slot


cdef inline uint64_t digest(const char* item, Py_ssize_t size) noexcept nogil:
    """Hash some bytes. Items of up to eight never share a result."""
    cdef uint64_t word = 0, key = 0
    while size > 8:
        memcpy(&word, item, 8)
        key = (key ^ (key >> 32) ^ word) * 0x9E3779B97F4A7C15ULL
        item, size = item + 8, size - 8
    if size == 8:
        memcpy(&word, item, 8)
    else:
        word = 0
        while size:
            size -= 1
            word = word << 8 | <uint8_t>item[size]
    return (key ^ (key >> 32) ^ word) * 0x9E3779B97F4A7C15ULL


cdef inline Py_ssize_t number(
    const char* items, Py_ssize_t size, Py_ssize_t n, Slot* slots, uint16_t* codes,
    int64_t* firsts,
) noexcept nogil:
    cdef Py_ssize_t i, place
    cdef int32_t count = 0
    cdef uint64_t key
    for i in range(n):
        wf_prefetch(<void*>(<uintptr_t>items + i * size + 2048))
        key = digest(items + i * size, size)
        place = key >> 48
        while slots[place].key != key or not slots[place].code or (
            size > 8 and memcmp(items + i * size, items + slots[place].row * size, size)
        ):
            if slots[place].code:
                place = (place + 1) % SLOTS
            elif count == SLOTS // 2:
                return -1
            else:
                slots[place], firsts[count] = Slot(key, <int32_t>i, count + 1), i
                count += 1
        codes[i] = slots[place].code - 1
    return count


def number_labels(labels, codes):
    """Number contiguous items, told apart by their bytes, in the order that they come.

    Return the row at which each first comes, or None if there are too many.
    """
    cdef Door door = new_door()
    dtype = get_plain_dtype("labels", labels)
    cdef Py_ssize_t count, size = dtype.itemsize, n = len(labels)
    cdef const char* items = <const char*>door.read("labels", labels, dtype, n)
    cdef uint16_t* code = <uint16_t*>open_to_write("codes", codes, U16, n)
    check_range("the number of labels", n, 0, INT32_MAX)
    table, rows = np.zeros(SLOTS * sizeof(Slot), np.uint8), np.empty(SLOTS // 2, np.int64)
    cdef Slot* slots = <Slot*>address_of(table)
    cdef int64_t* firsts = <int64_t*>address_of(rows)
    with nogil:  # each usual size gets a loop of its own
        if size == 8:
            count = number(items, 8, n, slots, code, firsts)
        elif size == 4:
            count = number(items, 4, n, slots, code, firsts)
        elif size == 2:
            count = number(items, 2, n, slots, code, firsts)
        else:
            count = number(items, size, n, slots, code, firsts)
    return None if count < 0 else rows[:count]


cdef int look_up_codes(
    const uint16_t* codes, Py_ssize_t n, const code_t* table, Py_ssize_t count, code_t* out
) except -1:
    cdef Py_ssize_t i = 0
    with nogil:
        while i < n and codes[i] < count:
            out[i] = table[codes[i]]
            i += 1
    return check_codes("codes", codes + i, n - i, count)  # which words the error


def translate(codes, table, out):
    """Write each code's item of the table. `out` may be the codes themselves."""
    cdef Door door = new_door()
    dtype = get_code_dtype("table", table)
    cdef Py_ssize_t n = len(codes), count = len(table), size = dtype.itemsize
    cdef const uint16_t* code = <const uint16_t*>door.read("codes", codes, U16, n)
    cdef const void* item = door.read("table", table, dtype, count)
    cdef void* to = open_to_write("out", out, dtype, n)
    if size == 1:
        look_up_codes(code, n, <const uint8_t*>item, count, <uint8_t*>to)
    elif size == 2:
        look_up_codes(code, n, <const uint16_t*>item, count, <uint16_t*>to)
    else:
        look_up_codes(code, n, <const uint32_t*>item, count, <uint32_t*>to)


cdef bint add_up_codes(const code_t* codes, Py_ssize_t n, counts) except -1:
    cdef Py_ssize_t i = 0, n_counts = len(counts)
    cdef int64_t* count = <int64_t*>open_to_write("counts", counts, I64, n_counts)
    cdef bint falls = False
    cdef code_t last = 0
    with nogil:
        while i < n and codes[i] < n_counts:
            falls |= codes[i] < last
            last = codes[i]
            count[last] += 1
            i += 1
    check_codes("codes", codes + i, n - i, n_counts)
    return not falls


def count_codes(codes, counts):
    """Add up how often each code comes. Return whether they come in order."""
    cdef Door door = new_door()
    dtype = get_code_dtype("codes", codes)
    cdef Py_ssize_t n = len(codes)
    cdef const void* code = door.read("codes", codes, dtype, n)
    if dtype == U8:
        return add_up_codes(<const uint8_t*>code, n, counts)
    if dtype == U16:
        return add_up_codes(<const uint16_t*>code, n, counts)
    return add_up_codes(<const uint32_t*>code, n, counts)


cdef inline bint scatter(
    Placement column, Py_ssize_t size, const code_t* codes, int64_t* places, char* out,
    uint64_t room,
) noexcept nogil:
    """Copy items of `size` bytes. Stop and return False at a place beyond the `room`."""
    cdef Py_ssize_t i
    cdef int64_t place
    cdef char* to
    for i in range(column.n_rows):
        place = places[codes[i]]
        if <uint64_t>place >= room:
            return False
        places[codes[i]] = place + 1
        to = out + place * size
        memcpy(to, column.start + i * column.row_step, size)
        wf_prefetch(<void*>(<uintptr_t>to + 64))  # the hardware follows only a few streams
    return True


cdef int sort_column(
    Placement column, const code_t* codes, places, char* out, Py_ssize_t room
) except -1:
    cdef Py_ssize_t count = len(places)
    cdef int64_t* place = <int64_t*>open_to_write("places", places, I64, count)
    cdef bint has_room
    check_codes("codes", codes, column.n_rows, count)
    with nogil:  # each usual size gets a loop of its own
        if column.itemsize == 8:
            has_room = scatter(column, 8, codes, place, out, room)
        elif column.itemsize == 4:
            has_room = scatter(column, 4, codes, place, out, room)
        else:
            has_room = scatter(column, column.itemsize, codes, place, out, room)
    if not has_room:
        raise ValueError(f"places must stay within the {room} items of out")
    return 0


def sort_by_code(column, codes, places, out):
    """Copy each item of a column to the next place of its code in `out`."""
    cdef Door door = new_door()
    cdef Placement items
    dtype = get_plain_dtype("column", column)
    measure_array(column, &items)
    if items.ndim != 1:
        raise ValueError(f"column must have one dimension, not {items.ndim}")
    code_dtype = get_code_dtype("codes", codes)
    cdef const void* code = door.read("codes", codes, code_dtype, items.n_rows)
    cdef Py_ssize_t room = len(out)
    cdef char* to = <char*>open_to_write("out", out, dtype, room)
    if code_dtype == U8:
        sort_column(items, <const uint8_t*>code, places, to, room)
    elif code_dtype == U16:
        sort_column(items, <const uint16_t*>code, places, to, room)
    else:
        sort_column(items, <const uint32_t*>code, places, to, room)


cdef inline int64_t floored(int64_t x, int64_t unit) noexcept nogil:
    return x // unit - (x % unit < 0)


cdef inline int64_t first_day(int64_t month) noexcept nogil:
    """Count the days from 1970 to a month. Years start in March, so leap days are last."""
    cdef int64_t year = floored(month - 2, 12)
    return (
        365 * year + floored(year, 4) - floored(year, 100) + floored(year, 400)
        + (153 * (month - 2 - 12 * year) + 2) // 5 - 719468
    )


def month_runs(ticks, int64_t per_day):
    """Return the row at which each run of one month starts, and its month from year 0.

    The ticks are NumPy's times as integers, with `per_day` of them to a day. NaT gives NaN.
    """
    cdef Door door = new_door()
    cdef Py_ssize_t i = 0, count = 0, n = len(ticks)
    cdef const int64_t* times = <const int64_t*>door.read("ticks", ticks, I64, n)
    if per_day < 1:
        raise ValueError(f"per_day must be positive, not {per_day}")
    cdef int64_t day, month
    cdef uint64_t start, length
    rows, numbers = np.empty(n, np.int64), np.empty(n)
    cdef int64_t* row = <int64_t*>address_of(rows)
    cdef double* found = <double*>address_of(numbers)
    with nogil:
        while i < n:
            row[count], found[count], start, length = i, NAN, <uint64_t>times[i], 1
            if times[i] != INT64_MIN:
                day = floored(times[i], per_day)
                month = <int64_t>floor((day + 719528.0) / 30.436875) - 1
                month += first_day(month + 1) <= day
                month += first_day(month + 1) <= day
                found[count], start = month, <uint64_t>first_day(month) * per_day
                length = <uint64_t>first_day(month + 1) * per_day - start
            i, count = i + 1, count + 1
            while i < n and <uint64_t>times[i] - start < length and times[i] != INT64_MIN:
                i += 1
    return rows[:count].copy(), numbers[:count].copy()
