"""Fit wind-speed distributions at the speed of reading the data once.

Start with `fit`. The examples assume ``import numpy as np`` and ``import windfast as wf``.
Those that read ``examples/greensboro.csv`` run from the top of the repository.
"""

import importlib as _importlib
import sys as _sys
import typing as _typing

from ._base import config as _config
from ._base.config import show_config
from ._base.errors import FitError, ReadError, WindfastWarning
from ._base.version import __version__

__all__ = [
    "Candidate",
    "Comparison",
    "Components",
    "ConfidenceIntervals",
    "Diagnosis",
    "Distribution",
    "FitError",
    "FitResult",
    "FrequencyTable",
    "Gamma",
    "GeneralizedGamma",
    "GoodnessOfFit",
    "Grid",
    "InverseWeibull",
    "LogLikelihood",
    "LogNormal",
    "MaxEntropy",
    "Rayleigh",
    "ReadError",
    "SectorFits",
    "Summary",
    "TemperatureEntropy",
    "TemperatureRelation",
    "Weibull",
    "WeibullMixture",
    "WindfastWarning",
    "__version__",
    "air_density",
    "annual_energy",
    "capacity_factor",
    "compare",
    "confidence_interval",
    "diagnose",
    "fit",
    "fit_sectors",
    "goodness_of_fit",
    "loglikelihood",
    "open_grid",
    "power_density",
    "read",
    "read_power_curve",
    "read_tab",
    "shear_exponent",
    "show_config",
    "temperature_max_entropy",
    "temperature_relation",
    "write_tab",
]

# Each module is imported on first use, so that a program pays only for what it calls.
_HOMES = {
    "_distributions.base": "Distribution",
    "_distributions.gamma": "Gamma GeneralizedGamma",
    "_distributions.lognormal": "LogNormal",
    "_distributions.max_entropy": "MaxEntropy",
    "_distributions.mixture": "WeibullMixture",
    "_distributions.weibull": "InverseWeibull Rayleigh Weibull",
    "_fitting.compare": "compare",
    "_fitting.ranking": "Candidate Comparison",
    "_fitting.diagnosis": "Diagnosis diagnose",
    "_fitting.fit": "fit",
    "_fitting.goodness": "GoodnessOfFit goodness_of_fit",
    "_resource.intervals.confidence": "confidence_interval",
    "_resource.intervals.result": "ConfidenceIntervals",
    "_fitting.likelihood": "LogLikelihood loglikelihood",
    "_fitting.result": "FitResult",
    "_inputs.components": "Components",
    "_inputs.frequency_table": "FrequencyTable",
    "_inputs.grid": "Grid",
    "_io.grids.api": "open_grid",
    "_resource.shear": "shear_exponent",
    "_inputs.summary": "Summary",
    "_io.read": "read read_power_curve",
    "_io.wasp_tab": "read_tab write_tab",
    "_resource.air": "air_density",
    "_resource.energy": "annual_energy capacity_factor",
    "_resource.power": "power_density",
    "_resource.rose": "SectorFits",
    "_resource.sectors": "fit_sectors",
    "_resource.temperature": "TemperatureRelation temperature_relation",
    "_resource.temperature_entropy": "TemperatureEntropy temperature_max_entropy",
}

if _typing.TYPE_CHECKING:
    from . import plot as plot
    from ._distributions.base import Distribution
    from ._distributions.gamma import Gamma, GeneralizedGamma
    from ._distributions.lognormal import LogNormal
    from ._distributions.max_entropy import MaxEntropy
    from ._distributions.mixture import WeibullMixture
    from ._distributions.weibull import InverseWeibull, Rayleigh, Weibull
    from ._fitting.compare import compare
    from ._fitting.diagnosis import Diagnosis, diagnose
    from ._fitting.fit import fit
    from ._fitting.goodness import GoodnessOfFit, goodness_of_fit
    from ._fitting.likelihood import LogLikelihood, loglikelihood
    from ._fitting.ranking import Candidate, Comparison
    from ._fitting.result import FitResult
    from ._inputs.components import Components
    from ._inputs.frequency_table import FrequencyTable
    from ._inputs.grid import Grid
    from ._inputs.summary import Summary
    from ._io.grids.api import open_grid
    from ._io.read import read, read_power_curve
    from ._io.wasp_tab import read_tab, write_tab
    from ._resource.air import air_density
    from ._resource.energy import annual_energy, capacity_factor
    from ._resource.intervals.confidence import confidence_interval
    from ._resource.intervals.result import ConfidenceIntervals
    from ._resource.power import power_density
    from ._resource.rose import SectorFits
    from ._resource.sectors import fit_sectors
    from ._resource.shear import shear_exponent
    from ._resource.temperature import TemperatureRelation, temperature_relation
    from ._resource.temperature_entropy import TemperatureEntropy, temperature_max_entropy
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


class _Moved:
    """Stands for the modules that pickles of format 1 name, and that are there no more."""

    __spec__ = None

    def __getattr__(self, name: str) -> object:
        if name.startswith("__"):  # asked by tools that look through every module
            raise AttributeError(name)
        return _importlib.import_module("._format_1", __name__).find(name)


for _name in (
    *("dask", "fit", "groups", "labelled", "mle", "models", "options", "engine.coding"),
    *("inputs.chunk_graph", "inputs.chunk_plan", "inputs.given", "inputs.replay"),
    *("fitting.labelled", "inputs.chunked.graph", "inputs.chunked.in_order"),
    *("inputs.chunked.plan", "inputs.chunked.tasks"),
):
    _sys.modules[f"{__name__}._{_name}"] = _Moved()  # type: ignore[assignment]

_config.apply_simd_setting()
