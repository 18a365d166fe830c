"""Fit wind-speed distributions at the speed of reading the data once."""

from . import _config
from ._air import air_density
from ._compare import Candidate, Comparison, compare
from ._config import show_config
from ._energy import annual_energy, capacity_factor
from ._entropy import MaxEntropy
from ._errors import FitError, ReadError, WindfastWarning
from ._fit import fit
from ._frequency_table import FrequencyTable
from ._goodness import GoodnessOfFit, goodness_of_fit
from ._intervals import ConfidenceIntervals, confidence_interval
from ._likelihood import LogLikelihood, loglikelihood
from ._power import power_density
from ._read import read, read_power_curve
from ._result import FitResult
from ._sectors import SectorFits, fit_sectors
from ._summary import Summary
from ._tab import read_tab, write_tab
from ._temperature import TemperatureRelation, temperature_relation
from ._temperature_entropy import TemperatureEntropy, temperature_max_entropy
from ._version import __version__
from ._weibull import InverseWeibull, Rayleigh, Weibull

__all__ = [
    "Candidate",
    "Comparison",
    "ConfidenceIntervals",
    "FitError",
    "FitResult",
    "FrequencyTable",
    "GoodnessOfFit",
    "InverseWeibull",
    "LogLikelihood",
    "MaxEntropy",
    "Rayleigh",
    "ReadError",
    "SectorFits",
    "Summary",
    "TemperatureEntropy",
    "TemperatureRelation",
    "Weibull",
    "WindfastWarning",
    "__version__",
    "air_density",
    "annual_energy",
    "capacity_factor",
    "compare",
    "confidence_interval",
    "fit",
    "fit_sectors",
    "goodness_of_fit",
    "loglikelihood",
    "power_density",
    "read",
    "read_power_curve",
    "read_tab",
    "show_config",
    "temperature_max_entropy",
    "temperature_relation",
    "write_tab",
]

_config.apply_simd_setting()


def __getattr__(name: str) -> object:
    if name == "plot":  # imported on first use, as it needs matplotlib
        import importlib

        return importlib.import_module(".plot", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
