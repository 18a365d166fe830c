"""Fit wind-speed distributions at the speed of reading the data once."""

import importlib as _importlib
import typing as _typing

from . import _config
from ._config import show_config
from ._errors import FitError, ReadError, WindfastWarning
from ._version import __version__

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

# Each module is imported on first use, so that a program pays only for what it calls.
_HOMES = {
    "_air": "air_density",
    "_compare": "Candidate Comparison compare",
    "_energy": "annual_energy capacity_factor",
    "_entropy": "MaxEntropy",
    "_fit": "fit",
    "_frequency_table": "FrequencyTable",
    "_goodness": "GoodnessOfFit goodness_of_fit",
    "_intervals": "ConfidenceIntervals confidence_interval",
    "_likelihood": "LogLikelihood loglikelihood",
    "_power": "power_density",
    "_read": "read read_power_curve",
    "_result": "FitResult",
    "_sectors": "SectorFits fit_sectors",
    "_summary": "Summary",
    "_tab": "read_tab write_tab",
    "_temperature": "TemperatureRelation temperature_relation",
    "_temperature_entropy": "TemperatureEntropy temperature_max_entropy",
    "_weibull": "InverseWeibull Rayleigh Weibull",
}

if _typing.TYPE_CHECKING:
    from . import plot as plot
    from ._air import air_density
    from ._compare import Candidate, Comparison, compare
    from ._energy import annual_energy, capacity_factor
    from ._entropy import MaxEntropy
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
    from ._weibull import InverseWeibull, Rayleigh, Weibull
else:

    def __getattr__(name: str) -> object:
        if name == "plot":
            return _importlib.import_module(".plot", __name__)
        for module, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(
                    _importlib.import_module(f".{module}", __name__), name
                )
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "plot"]


_config.apply_simd_setting()
