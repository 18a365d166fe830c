"""Fit wind-speed distributions at the speed of reading the data once."""

from . import _config
from ._config import show_config
from ._errors import FitError, WindfastWarning
from ._fit import fit
from ._likelihood import loglikelihood
from ._result import FitResult
from ._version import __version__
from ._weibull import InverseWeibull, Weibull

__all__ = [
    "FitError",
    "FitResult",
    "InverseWeibull",
    "Weibull",
    "WindfastWarning",
    "__version__",
    "fit",
    "loglikelihood",
    "show_config",
]

_config.apply_simd_setting()
