# Number the groups of a long column of integers in one reading.

ctypedef fused integer:
    int8_t
    int16_t
    int32_t
    int64_t


def low_bytes(const integer[::1] labels, uint8_t[::1] codes):
    """Write the low byte of each label. Return the distinct labels, in no order.

    Return None as soon as two of them share a low byte.
    """
    cdef Py_ssize_t i, n = labels.shape[0]
    cdef const integer* label = &labels[0]
    cdef uint8_t* code = &codes[0]
    cdef int64_t[256] owner
    cdef int64_t value
    cdef bint clash = False
    for i in range(256):
        owner[i] = i + 1  # which has another low byte, and so marks a free place
    with nogil:
        for i in range(n):
            value = label[i]
            code[i] = <uint8_t>value
            wf_prefetch(<void*>(<uintptr_t>&label[i] + 2048))
            if owner[<uint8_t>value] != value:
                clash = <uint8_t>owner[<uint8_t>value] == <uint8_t>value
                if clash:
                    break
                owner[<uint8_t>value] = value
    return None if clash else [owner[i] for i in range(256) if <uint8_t>owner[i] == i]


def translate(uint8_t[::1] codes, const uint8_t[::1] table):
    """Replace each code by its item in a table of 256."""
    cdef Py_ssize_t i
    cdef uint8_t* code = &codes[0]
    cdef const uint8_t* item = &table[0]
    with nogil:
        for i in range(codes.shape[0]):
            code[i] = item[code[i]]
