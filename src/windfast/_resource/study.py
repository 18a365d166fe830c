"""The analyses behind a report, each made when it is first needed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._base.errors import FitError, quietly
from .._estimators.families import FAMILIES
from .._fitting.compare import compare
from .._fitting.fit import fit
from .._fitting.goodness import goodness_of_fit
from .._fitting.ranking import Candidate, Comparison
from .._fitting.result import FitResult
from .._inputs.times import time_step
from .intervals.confidence import confidence_interval
from .intervals.result import ConfidenceIntervals
from .rose import SectorFits
from .sectors import fit_sectors
from .temperature import TemperatureRelation, temperature_relation
from .temperature_entropy import TemperatureEntropy, temperature_max_entropy
from .turbine import Turbine


class Temperature(NamedTuple):
    """The two relations, and maximum entropy with a physical and a fitted beta."""

    direct: TemperatureRelation
    trend: TemperatureRelation
    physical: TemperatureEntropy
    fitted: TemperatureEntropy


@dataclass
class Study:
    """A record, and how it is to be treated."""

    record: Any
    treatment: dict[str, Any]
    weights: Any
    allowed_for: list[str]
    bin_width: float
    air_density: float
    n_sectors: int
    turbine: Turbine | None

    @property
    def speed(self) -> Any:
        """The whole series."""
        return self.record["speed"]

    @cached_property
    def dated(self) -> Any:
        """The speeds that have a time, or None if there are none."""
        return (
            self.speed[self.speed.index.notna()]
            if self.speed.index.name == "time"
            else None
        )

    @cached_property
    def step(self) -> Any:
        """The usual time between rows, or None."""
        step = None if self.dated is None else time_step(self.dated.index.to_numpy())
        return None if step is None else pd.Timedelta(step)

    @cached_property
    def overall(self) -> FitResult:
        """The Weibull likelihood fit of the whole record."""
        return fit(self.speed, weights=self.weights, **self.treatment)

    @cached_property
    def models(self) -> Comparison:
        """Every distribution, by a criterion that charges for parameters."""
        with quietly():  # the table shows which of them failed
            return self._compare("all", self.treatment, "bic")

    @cached_property
    def all_models(self) -> list[Candidate]:
        """Those, and after them maximum entropy, if censoring kept it from the ranking."""
        if self.treatment["calms"] != "censor":
            return list(self.models)
        try:
            return [
                *self.models,
                *self._compare("max_entropy", self._treatment(calms="separate")),
            ]
        except FitError:
            return list(self.models)

    @cached_property
    def estimators(self) -> Comparison:
        """The ways to fit a Weibull, and a Rayleigh."""
        with quietly():  # the table shows which of them failed
            return self._compare(
                ["methods", ("rayleigh", "moments")], self.treatment, "aic"
            )

    @cached_property
    def intervals(self) -> ConfidenceIntervals:
        """Those of the overall fit."""
        return self._intervals(0.95)

    @cached_property
    def output(self) -> dict[str, float]:
        """The yield of the sectors or else the whole, its P90, and that of the record."""
        assert self.turbine is not None
        whole = self.turbine.output(self.overall.distribution)
        found = self.turbine.output(self.sectors) if self.sectors else whole
        low = self._intervals(0.8)["annual_energy"][0]
        share = low / whole["annual_energy"] if whole["annual_energy"] else np.nan
        observed = self.turbine.output(self.speed, "observed_", weights=self.weights)
        return found | observed | {"p90": found["annual_energy"] * share}

    @cached_property
    def sectors(self) -> SectorFits | None:
        """The fits by direction, if any wind has one."""
        if "direction" not in self.record:
            return None
        try:
            return fit_sectors(
                self.speed,
                self.record["direction"],
                sectors=self.n_sectors,
                weights=self.weights,
                **self.treatment,
            )
        except FitError:
            return None

    def by(self, key: str) -> Any:
        """Return the Weibull parameters of each period, and those of the other models."""
        plain = self._treatment(calms="separate", resolution=None)
        treatments = {
            row.model: plain if row.model == "max_entropy" else self.treatment
            for row in self.all_models
            if row.model not in FAMILIES
        }
        weights = self.weights
        if isinstance(weights, np.ndarray):
            weights = weights[self.speed.index.notna()]
        results = {
            name: fit(self.dated, name, by=key, weights=weights, **own)
            for name, own in treatments.items()
        }
        frame = results["weibull"].to_frame()
        frame["power"] = results["weibull"].distribution.power_density(self.air_density)
        frame["observed_power"] = results["weibull"].observed_power_density(
            self.air_density
        )
        frame["max_entropy_r2"] = np.nan
        for name, result in results.items():
            frame[f"{name}_k"], frame[f"{name}_c"] = result.k, result.c
            frame[f"{name}_r2"] = goodness_of_fit(
                result,
                self.dated,
                self.bin_width,
                resolution=self.treatment["resolution"],
                weights=weights,
            ).r2
        return frame

    @cached_property
    def coverage(self) -> Any:
        """For each month that has rows, the share of its steps that have a speed."""
        times = self.dated.index
        if times[-1] == times[-1].to_period("M").start_time and self.step.days < 28:
            times = times - pd.Timedelta(seconds=1)  # the stamps end their steps
        months = times.to_period("M")
        counts = self.dated.notna().groupby(months).sum()
        wanted = np.maximum(
            np.rint(pd.to_timedelta(counts.index.days_in_month, "D") / self.step), 1
        )
        return (counts / wanted).clip(upper=1)

    @cached_property
    def temperature(self) -> Temperature | None:
        """What temperature says about the wind, if there is enough of it to tell."""
        if "temperature" not in self.record:
            return None
        record = self.record[self.record.index.notna()]
        pair = record["speed"], record["temperature"]
        try:
            return Temperature(
                temperature_relation(*pair, "direct", temperature_unit="C"),
                temperature_relation(*pair, "trend", temperature_unit="C"),
                temperature_max_entropy(*pair, temperature_unit="C"),
                temperature_max_entropy(*pair, beta="fit", temperature_unit="C"),
            )
        except FitError:
            return None

    def _compare(
        self, models: Any, treatment: dict[str, Any], criterion: str = "rmse"
    ) -> Comparison:
        return compare(
            self.speed,
            models,
            criterion=criterion,
            bin_width=self.bin_width,
            weights=self.weights,
            **treatment,
        )

    def _intervals(self, level: float) -> ConfidenceIntervals:
        keywords: dict[str, Any] = {
            "air_density": self.air_density,
            "weights": self.weights,
        }
        if self.turbine and self.turbine.curve:
            keywords |= self.turbine.keywords | {"power_curve": self.turbine.curve}
        return confidence_interval(self.overall, self.speed, level, **keywords)

    def _treatment(self, **changes: Any) -> dict[str, Any]:
        return self.treatment | changes
