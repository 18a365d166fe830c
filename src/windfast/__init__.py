"""Fit wind-speed distributions at the speed of reading the data once."""

from . import _config
from ._air import air_density
from ._compare import Candidate, Comparison, compare
from ._config import show_config
from ._entropy import MaxEntropy
from ._errors import FitError, ReadError, WindfastWarning
from ._fit import fit
from ._goodness import GoodnessOfFit, goodness_of_fit
from ._likelihood import LogLikelihood, loglikelihood
from ._power import power_density
from ._read import read
from ._result import FitResult
from ._summary import Summary
from ._temperature import TemperatureRelation, temperature_relation
from ._temperature_entropy import TemperatureEntropy, temperature_max_entropy
from ._version import __version__
from ._weibull import InverseWeibull, Rayleigh, Weibull

__all__ = [
    "Candidate",
    "Comparison",
    "FitError",
    "FitResult",
    "GoodnessOfFit",
    "InverseWeibull",
    "LogLikelihood",
    "MaxEntropy",
    "Rayleigh",
    "ReadError",
    "Summary",
    "TemperatureEntropy",
    "TemperatureRelation",
    "Weibull",
    "WindfastWarning",
    "__version__",
    "air_density",
    "compare",
    "fit",
    "goodness_of_fit",
    "loglikelihood",
    "power_density",
    "read",
    "show_config",
    "temperature_max_entropy",
    "temperature_relation",
]

_config.apply_simd_setting()


def __getattr__(name: str) -> object:
    if name == "plot":  # imported on first use, as it needs matplotlib
        import importlib

        return importlib.import_module(".plot", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
