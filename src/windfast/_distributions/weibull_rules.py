"""The rules that give a Weibull from its mean and one more moment."""

import numpy as np

from .. import _core
from .._base.types import Array, Value

#: These take the standard deviation over the mean. The first is exact.
OF_THE_DEVIATION = ("moments_exact", "empirical", "moments", "lysen")
#: These take the mean cube over the cubed mean. The first is exact.
OF_THE_CUBE = ("power_density", "energy_pattern")
METHODS = OF_THE_DEVIATION + OF_THE_CUBE

#: What the literature calls the methods, in lower case.
_ALIASES = {
    "mlm": "mle",
    "msdm": "empirical",
    "justus": "empirical",
    "mom": "moments",
    "epfm": "energy_pattern",
    "epm": "energy_pattern",
    "lsrm": "least_squares",
    "graphical": "least_squares",
    "mmlm": "modified_mle",
    "pdm": "power_density",
    "openwind": "power_density",
    "eem": "equivalent_energy",
    "wlsm": "weighted_least_squares",
    "lmm": "l_moments",
}


def spelt_out(method: str) -> str:
    """Return the name of a method that may be an alias, in any case."""
    return (
        _ALIASES.get(method.lower(), method.lower()) if isinstance(method, str) else method
    )


def shape_and_scale(method: str, mean: Array, ratio: Array) -> tuple[Array, Array, Value]:
    """Return k, c and the Newton-Raphson steps, from two arrays of one shape."""
    steps: Value = 0
    if method == "moments_exact":
        k, steps = _core.shape_from_moment(2, np.log1p(ratio * ratio))
    elif method == "power_density":
        k, steps = _core.shape_from_moment(3, np.log(ratio))
    elif method == "energy_pattern":
        k = 1 + 3.69 / (ratio * ratio)
    elif method == "moments":
        k = (0.9874 / ratio) ** 1.0983
    else:
        k = ratio**-1.086  # Justus's rule
    if method == "lysen":  # who approximates the gamma function
        return k, mean * (0.568 + 0.433 / k) ** (-1 / k), steps
    return k, _core.scale_from_mean(mean, k), steps
