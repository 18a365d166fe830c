"""Relations between wind speed and air temperature (Jeutho et al., equations 17 to 19)."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import check_choice
from .._base.arrays import as_floats, unwrap
from .._base.errors import FitError, warn
from .._base.text import Tabular, listing
from .._base.types import Array, Numeric, Value
from .._engine.jobs import checked_series
from .._inputs.containers import LabelledArray, unwrapped
from .._inputs.times import Times
from .._inputs.wind import Wind, describe, speeds_in
from .air import from_kelvin, to_kelvin

_FEWEST_PAIRS = 8


class Pairs(NamedTuple):
    """The steps of a record that have both a speed and a temperature."""

    speed: Array
    kelvin: Array
    known: Array  #: whether each step of the whole record is among them


def paired(wind: Wind, temperature: Any, unit: str) -> Pairs:
    """Pair two series, and drop the steps at which either is missing."""
    wind.check_has_speeds()
    kelvin, labels = (
        to_kelvin(temperature, unit),
        unwrapped("temperature", temperature).labels,
    )
    if (
        len(wind.shape) != 1
        or kelvin.ndim != 1
        or (not labels.indexes and wind.shape != kelvin.shape)
    ):
        raise ValueError(
            f"speed and temperature must be two series of one length, not of shapes "
            f"{wind.shape} and {kelvin.shape}"
        )
    v = checked_series(wind.series("a temperature model"))
    kelvin = wind.beside("temperature", LabelledArray(kelvin, labels))
    known = ~(np.isnan(v) | np.isnan(kelvin))
    pairs = Pairs(v[known], kelvin[known], known)
    if len(pairs.speed) < _FEWEST_PAIRS:
        raise FitError(
            f"only {len(pairs.speed)} steps have both a speed and a temperature, and at "
            f"least {_FEWEST_PAIRS} are needed; use a longer record"
        )
    for name, values in (("speed", pairs.speed), ("temperature", pairs.kelvin)):
        if np.ptp(values) == 0:
            raise FitError(
                f"{name} is constant, so nothing relates to it; check the sensor"
            )
    return pairs


@dataclass(frozen=True, repr=False)
class TemperatureRelation(Tabular):
    """The line ``speed = intercept + slope * u``, where ``u = sqrt(ln(t0 / T))``.

    Attributes
    ----------
    method : {"direct", "trend"}
    intercept, slope : float
        [same unit as speed]
    t0 : float
        [K]
    skill : float
        One less the ratio of two squared errors on the last quarter of the record: of
        this relation, and of the mean speed, both fitted without that quarter. One is
        perfect, and zero or less is useless.
    correlation : float
        Pearson's, between speed and temperature.
    trends : tuple of float, or None
        For the trend method, ``(a0, b0, a1, b1)`` in ``speed = a0 t + b0`` and
        ``u = a1 t + b1``.
    n, n_missing : int
        Steps with both values, and without.
    temperature_unit : str
        Of the argument of `speed` and the result of `temperature`.
    """

    __module__ = "windfast"

    method: str
    intercept: float
    slope: float
    t0: float
    skill: float
    correlation: float
    trends: tuple[float, float, float, float] | None
    n: int
    n_missing: int
    temperature_unit: str
    _unit: str | None = None  # of the speeds, if they stated one

    def speed(self, temperature: ArrayLike) -> Value:
        """Return the speed on the line, which may be negative; NaN above `t0`."""
        kelvin = to_kelvin(temperature, self.temperature_unit)
        with np.errstate(invalid="ignore"):
            return unwrap(self.intercept + self.slope * np.sqrt(np.log(self.t0 / kelvin)))

    def temperature(self, speed: ArrayLike) -> Value:
        """Return ``t0 * exp(-u**2)``, with the u that the line has at `speed`."""
        with np.errstate(all="ignore"):
            u = (speeds_in(self._unit, speed) - self.intercept) / self.slope
            return unwrap(from_kelvin(self.t0 * np.exp(-u * u), self.temperature_unit))

    def _laid_out(self) -> str:
        line = f"{self.intercept:.4g} {self.slope:+.4g} sqrt(ln({self.t0:.2f} K / T))"
        verdict = "" if self.skill > 0 else ", no better than the mean speed"
        rows = [
            ("speed", line),
            ("correlation", f"{self.correlation:.3f}"),
            ("skill", f"{self.skill:.3g} on the last quarter{verdict}"),
            ("values", f"{self.n:,} pairs, {self.n_missing:,} missing"),
        ]
        return listing(f"The {self.method} relation of speed to temperature", rows)


def temperature_relation(
    speed: Numeric,
    temperature: Numeric,
    method: str = "direct",
    *,
    time: Any = None,
    t0: float | None = None,
    temperature_unit: str = "K",
) -> TemperatureRelation:
    """Relate wind speed to ``u = sqrt(ln(t0 / T))``, and test the relation.

    Parameters
    ----------
    speed, temperature : array_like
        Two series in step. Calms count as the speeds they are.
    method : {"direct", "trend"}
        "direct" is the least-squares line of speed on u. "trend" is the published
        relation: it fits a line in time to each, and eliminates time. That divides two
        trends which are often near zero.
    time : array_like, optional
        Numbers, or datetimes, which count in days from the earliest. The default is the
        time index of `speed` if it has one, and otherwise the position.
    t0 : float, optional
        In `temperature_unit`. The default is the highest temperature.
    temperature_unit : {"K", "C", "F"}
        A temperature that cannot be in this unit is refused.

    Returns
    -------
    TemperatureRelation

    Warns
    -----
    WindfastWarning
        If the relation predicts the last quarter no better than the mean speed does.
    """
    check_choice("method", method, ("direct", "trend"))
    wind = describe(speed, None).only_series()
    v, kelvin, known = paired(wind, temperature, temperature_unit)
    top = float(kelvin.max() if t0 is None else to_kelvin(t0, temperature_unit))
    if not top >= kelvin.max():
        raise ValueError(
            "t0 must be at least the highest temperature; raise it, or omit it"
        )
    t = _times(time, wind, len(known))[known]
    order = np.argsort(t, kind="stable")
    v, u, t = v[order], np.sqrt(np.log(top / kelvin[order])), t[order]

    def line(part: slice) -> tuple[float, float]:
        if method == "direct":
            return _least_squares(u[part], v[part])
        (a0, b0), (a1, b1) = (_least_squares(t[part], y[part]) for y in (v, u))
        slope = float(np.divide(a0, a1))
        return slope, b0 - slope * b1

    with np.errstate(all="ignore"):
        cut = len(v) * 3 // 4
        slope, intercept = line(slice(cut))
        errors = v[cut:] - intercept - slope * u[cut:], v[cut:] - v[:cut].mean()
        skill = float(1 - np.square(errors[0]).sum() / np.square(errors[1]).sum())
        slope, intercept = line(slice(None))
    if not np.isfinite(slope):
        raise FitError("temperature has no trend in time to divide by; use method='direct'")
    if not skill > 0:
        warn(
            f"the {method} relation has no skill ({skill:.3g}): on the last quarter of the "
            "record it is no better than the mean speed, so do not predict with it"
        )
    return TemperatureRelation(
        method=method,
        intercept=intercept,
        slope=slope,
        t0=top,
        skill=skill,
        correlation=float(np.corrcoef(v, kelvin[order])[0, 1]),
        trends=(*_least_squares(t, v), *_least_squares(t, u))
        if method == "trend"
        else None,
        n=len(v),
        n_missing=len(known) - len(v),
        temperature_unit=temperature_unit,
        _unit=wind.unit,
    )


def _times(time: Any, wind: Wind, length: int) -> Array:
    dates = wind.labels.times_along(0) if time is None else Times.of(time)
    if dates is not None:
        times: Array = (dates.seconds - dates.seconds.min()) / 86400
    else:
        times = np.arange(float(length)) if time is None else as_floats("time", time)
    if times.shape != (length,) or not np.isfinite(times).all():
        raise ValueError("time must have a value, and no missing one, for each speed")
    return times


def _least_squares(x: Array, y: Array) -> tuple[float, float]:
    centred = x - x.mean()
    slope = (centred * (y - y.mean())).sum() / (centred * centred).sum()
    return float(slope), float(y.mean() - slope * x.mean())


def speed_unit_of(relation: TemperatureRelation) -> str | None:
    """Return the unit of a relation's speeds, if they stated one."""
    return relation._unit  # noqa: SLF001
