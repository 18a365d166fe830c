# cython: language_level=3, cdivision=True, wraparound=False, initializedcheck=False
# cython: freethreading_compatible=True, auto_pickle=False
"""The compiled core: buffers in, numbers out, and no GIL held in between.

This file only includes the others, which are in ``_kernels/``. Where to find:

the log-likelihood         likelihood.pxi has `set_likelihood`, with the derivatives.
                           Its sums are `likelihood_sums` in ``_simd/loops.h``.
the Newton-Raphson solve   solvers/weibull.pxi has `advance`, which finds k and c. Rounded
                           or censored speeds go to `maximise` in solvers/censored.pxi.
the maximum-entropy solve  solvers/entropy.pxi has `minimise`.
the other Weibull methods  solvers/moments.pxi and solvers/binned.pxi
the mixture and the gammas solvers/families.pxi, and the search in solvers/newton.pxi
the pass over the data     scan.pxi, which hands tiles of good speeds to a `Reducer`
the checks of each array   door.pxi

An array of the wrong dtype, size or layout is refused, but no speed is. Kernels count
what is wrong with a series, and the Python layer words the error.
"""

cimport cython
from cpython.buffer cimport (
    PyBUF_SIMPLE, PyBUF_STRIDES, PyBuffer_Release, PyObject_GetBuffer
)
from cpython.pyport cimport PY_SSIZE_T_MAX
from cython cimport view
from libc.float cimport DBL_MIN
from libc.math cimport (
    INFINITY, M_LN2, M_PI, NAN, cos, exp, expm1, fabs, floor, frexp, isnan, lgamma, log,
    log1p, nextafter, pow, sin, sqrt, tgamma
)
from libc.stdint cimport (
    INT32_MAX, INT64_MIN, int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t,
    uintptr_t
)
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memchr, memcmp, memcpy, memset

cdef object np  # a C variable, which a short call finds sooner than a name in the module
import numpy as np

include "_kernels/levels.pxi"
include "_kernels/door.pxi"
include "_kernels/buffers.pxi"
include "_kernels/tally.pxi"
include "_kernels/solvers/outcome.pxi"
include "_kernels/bins.pxi"
include "_kernels/collect.pxi"
include "_kernels/likelihood.pxi"
include "_kernels/curves.pxi"
include "_kernels/solvers/weibull.pxi"
include "_kernels/powers.pxi"
include "_kernels/solvers/censored.pxi"
include "_kernels/solvers/families.pxi"
include "_kernels/solvers/newton.pxi"
include "_kernels/solvers/mixture.pxi"
include "_kernels/counts.pxi"
include "_kernels/solvers/moments.pxi"
include "_kernels/solvers/binned.pxi"
include "_kernels/solvers/density.pxi"
include "_kernels/solvers/entropy.pxi"
include "_kernels/scan.pxi"
include "_kernels/mixed.pxi"
include "_kernels/grouped_scan.pxi"
include "_kernels/groups.pxi"
include "_kernels/short.pxi"
include "_kernels/shuffle.pxi"
