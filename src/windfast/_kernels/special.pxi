# The gamma function. SciPy has it, but takes longer to import than most fits take to run.

def gamma(values):
    """Return the gamma function of each value of an array."""
    result = np.array(values, np.float64, order="C")
    cdef double* x = <double*>address_of(result)
    cdef Py_ssize_t i, count = result.size
    with nogil:
        for i in range(count):
            x[i] = tgamma(x[i])
    return result
