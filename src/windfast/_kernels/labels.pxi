# Number the groups of a long column of integers in one reading.

ctypedef fused integer:
    int8_t
    int16_t
    int32_t
    int64_t


def small_codes(const integer[::1] labels):
    """Return each label's rank as a byte, and the distinct labels in order.

    Return None if they span 256 or more, so that their low bytes would not tell them apart.
    """
    cdef Py_ssize_t i, n = labels.shape[0]
    cdef int64_t least = labels[0], greatest = least
    cdef uint8_t[256] seen, rank
    codes = np.empty(n, np.uint8)
    cdef uint8_t* code = <uint8_t*>address_of(codes)
    cdef const integer* label = &labels[0]
    cdef int64_t value
    memset(seen, 0, sizeof(seen))
    with nogil:
        for i in range(n):
            if i % 8 == 0:
                wf_prefetch(<void*>(<uintptr_t>&label[i] + 4096))
            value = label[i]
            code[i] = <uint8_t>value
            if not least <= value <= greatest:
                least, greatest = min(least, value), max(greatest, value)
            seen[<uint8_t>value] = 1
    if <uint64_t>greatest - <uint64_t>least > 255:
        return None
    distinct = []
    for i in range(greatest - least + 1):
        if seen[<uint8_t>(least + i)]:
            rank[<uint8_t>(least + i)] = len(distinct)
            distinct.append(least + i)
    if least != 0 or greatest != len(distinct) - 1:
        with nogil:
            for i in range(n):
                code[i] = rank[code[i]]
    return codes, distinct
