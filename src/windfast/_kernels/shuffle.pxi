# Undo the shuffle of HDF5 and Zarr, which store the first byte of every number, then the
# second of every number, and so on.

cdef extern from *:
    """
    #define WF_WEAVE(width) \\
        for (i = 0; i < n; i++) for (j = 0; j < width; j++) \\
            out[i * width + j] = planes[j * apart + i]

    /* With a constant width and no aliasing, compilers turn this into vector unpacks. */
    static void wf_weave(
        unsigned char *__restrict out, const unsigned char *__restrict planes,
        Py_ssize_t apart, Py_ssize_t width, Py_ssize_t n
    ) {
        Py_ssize_t i, j;
        switch (width) {
            case 2: WF_WEAVE(2); break;
            case 4: WF_WEAVE(4); break;
            case 8: WF_WEAVE(8); break;
            default: WF_WEAVE(width);
        }
    }
    """
    void wf_weave(uint8_t*, const uint8_t*, Py_ssize_t, Py_ssize_t, Py_ssize_t) nogil


cdef void weave_rows(
    uint8_t* out, const uint8_t* planes, Py_buffer* to, Py_buffer* source, int axis
) noexcept nogil:
    cdef Py_ssize_t i
    if axis == to.ndim - 1:
        wf_weave(out, planes, source.strides[0], to.itemsize, to.shape[axis])
        return
    for i in range(to.shape[axis]):
        weave_rows(out, planes, to, source, axis + 1)
        out += to.strides[axis]
        planes += source.strides[axis + 1]


def unshuffle(planes, out):
    """Make `planes[j]` byte j of each number of `out`. The rows of both are contiguous."""
    cdef Py_buffer source, to
    if not (
        out.ndim
        and out.flags.writeable
        and not out.dtype.hasobject
        and planes.itemsize == 1
        and planes.shape == (out.itemsize, *out.shape)
        and planes[(0,) * out.ndim].flags.c_contiguous
        and out[(0,) * (out.ndim - 1)].flags.c_contiguous
    ):
        raise ValueError("the planes do not match the rows")
    PyObject_GetBuffer(planes, &source, PyBUF_STRIDES)
    try:
        PyObject_GetBuffer(out, &to, PyBUF_STRIDES)
        with nogil:
            weave_rows(<uint8_t*>to.buf, <uint8_t*>source.buf, &to, &source, 0)
        PyBuffer_Release(&to)
    finally:
        PyBuffer_Release(&source)
