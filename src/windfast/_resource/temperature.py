"""Relations between wind speed and air temperature (Jeutho et al., equations 17 to 19)."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import check_choice
from .._base.arrays import as_floats, unwrap
from .._base.errors import FitError, warn
from .._base.text import Tabular, listing
from .._base.types import Array, Numeric, Value
from .._engine.options import Calms, NanPolicy, Options, check_options
from .._inputs.containers import LabelledArray, unwrapped
from .._inputs.counting import read_series
from .._inputs.times import Times
from .._inputs.wind import Wind, describe, speeds_in
from .air import from_kelvin, to_kelvin

_FEWEST_PAIRS = 8


class Pairs(NamedTuple):
    """The steps of a record that have a speed, a temperature and some weight."""

    speed: Array
    kelvin: Array
    weights: Array  #: ones, if none were given
    known: Array  #: whether each step of the whole record is among them
    has_gaps: bool  #: whether a step that has weight lacks either value


def pair_series(
    wind: Wind,
    temperature: Any,
    unit: str,
    options: Options,
    weights: Any,
    n_threads: int | None,
) -> Pairs:
    """Pair two series, and drop the steps that lack either value or have no weight."""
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
    kelvin = wind.beside("temperature", LabelledArray(kelvin, labels))
    has_temperature = ~np.isnan(kelvin)
    v, amounts = read_series(
        wind, "a temperature model", options, weights, n_threads, has_temperature
    )
    has_weight = amounts > 0
    n_lacking = np.count_nonzero(has_weight & ~has_temperature)
    if n_lacking and options.nan_policy == "raise":
        raise FitError(
            f"temperature is missing at {n_lacking:,} of the steps and nan_policy is "
            "'raise'; use nan_policy='omit' to take the rest"
        )
    known = has_weight & has_temperature & ~np.isnan(v)
    has_gaps = bool((has_weight & ~known).any())
    pairs = Pairs(v[known], kelvin[known], amounts[known], known, has_gaps)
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

    Get one from `temperature_relation`. T is the temperature in kelvins.

    Attributes
    ----------
    method : {"direct", "trend"}
        How the line was found.
    intercept : float
        The speed at the temperature `t0`, where u is zero. [same unit as speed]
    slope : float
        The change in speed for each unit of u, which rises as the air cools.
        [same unit as speed]
    t0 : float
        The reference temperature, in kelvins whatever the `temperature_unit`. [K]
    skill : float
        One less the ratio of two squared errors on the last quarter of the record: of
        this relation, and of the mean speed, both fitted without that quarter. One is
        perfect, and zero or less is useless.
    correlation : float
        Pearson's correlation between speed and temperature, from -1 to 1.
    trends : tuple of float, or None
        For the trend method, ``(a0, b0, a1, b1)`` in ``speed = a0 t + b0`` and
        ``u = a1 t + b1``, where t is the time. It is None for the direct method.
    n, n_missing : int
        How many steps have both values, and how many lack either or have a weight of
        zero. Each step counts once, whatever its weight.
    temperature_unit : str
        The unit in which `speed` takes temperatures, and `temperature` returns them.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> celsius = rng.uniform(0, 30, 2000)
    >>> speed = (4 + celsius / 5) * rng.weibull(3, 2000)
    >>> relation = wf.temperature_relation(speed, celsius, temperature_unit="C")
    >>> round(relation.correlation, 2), round(relation.t0, 1)
    (0.54, 303.1)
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
        """Return the speed that the line gives at a temperature.

        Parameters
        ----------
        temperature : float or array_like
            The temperature of the air. [`temperature_unit`]

        Returns
        -------
        float or ndarray
            The speed, which may be negative. It is NaN above `t0`.
            [unit of the fitted speeds]

        Examples
        --------
        >>> rng = np.random.default_rng(0)
        >>> celsius = rng.uniform(0, 30, 2000)
        >>> speed = (4 + celsius / 5) * rng.weibull(3, 2000)
        >>> relation = wf.temperature_relation(speed, celsius, temperature_unit="C")
        >>> relation.speed([5, 25]).round(1)
        array([4.7, 8. ])
        """
        kelvin = to_kelvin(temperature, self.temperature_unit)
        with np.errstate(invalid="ignore"):
            return unwrap(self.intercept + self.slope * np.sqrt(np.log(self.t0 / kelvin)))

    def temperature(self, speed: ArrayLike) -> Value:
        """Return ``t0 * exp(-u**2)``, with the u that the line has at a speed.

        This undoes `speed` only where u is not negative. Beyond `intercept`, the
        temperature falls again.

        Parameters
        ----------
        speed : float or array_like
            The wind speed. [unit of the fitted speeds]

        Returns
        -------
        float or ndarray
            The temperature. [`temperature_unit`]

        Examples
        --------
        >>> rng = np.random.default_rng(0)
        >>> celsius = rng.uniform(0, 30, 2000)
        >>> speed = (4 + celsius / 5) * rng.weibull(3, 2000)
        >>> relation = wf.temperature_relation(speed, celsius, temperature_unit="C")
        >>> round(relation.temperature(6), 1)
        14.7
        """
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
    weights: Any = None,
    calms: Calms | str = "separate",
    calm_threshold: float = 0.0,
    resolution: float | None = None,
    missing_values: Any = None,
    nan_policy: NanPolicy | str = "omit",
    n_threads: int | None = None,
) -> TemperatureRelation:
    """Relate wind speed to temperature, and test the relation.

    The speed is a line in ``u = sqrt(ln(t0 / T))``, where T is the temperature in
    kelvins. On real records temperature may say almost nothing about wind, so look at
    the ``skill`` of the result before you use it.

    Parameters
    ----------
    speed : array_like
        One series of wind speeds. Calms count as the speeds they are.
        [any unit of speed]
    temperature : array_like
        The temperature of the air at each step. [`temperature_unit`]
    method : {"direct", "trend"}, default "direct"
        "direct" is the least-squares line of speed on u. "trend" is the published
        relation: it fits a line in time to each, and eliminates time. That divides two
        trends which are often near zero.
    time : array_like, optional
        The time of each step, as numbers or as datetimes, which count in days from the
        earliest. The default is the time index of `speed` if it has one, and otherwise
        the position.
    t0 : float, optional
        The reference temperature, which no temperature may exceed. The default is the
        highest of the record. [`temperature_unit`]
    temperature_unit : {"K", "C", "F"}, default "K"
        The unit of the temperatures: kelvins, or degrees Celsius or Fahrenheit. A
        temperature that cannot be in this unit is refused.
    weights : array_like or "balanced", optional
        How much each step counts in the line, the correlation and the skill, whose last
        quarter is that of the weight. A step of weight zero is a gap. "balanced" makes
        the steps that have both values stand for a whole year. See `fit`.
    calms : {"separate", "censor", "truncate", "include"}, default "separate"
        What a calm stands for. See `fit`. It is checked, but cannot change the result,
        in which calms count as the speeds they are.
    calm_threshold : float, default 0
        A speed up to and including this is a calm. As calms count as the speeds they
        are, it cannot change the result. [same unit as speed]
    resolution : float, optional
        The step to which the speeds were rounded. It is checked, but cannot change the
        result, which takes the speeds as they are written. [same unit as speed]
    missing_values : float or sequence of float, optional
        Logger codes, such as -999, that stand for a missing speed.
    nan_policy : {"omit", "raise", "propagate"}, default "omit"
        Whether steps that lack a speed or a temperature are left out, are an error, or
        make the result NaN.
    n_threads : int, optional
        How many threads to use. It does not change the result. See `fit` for the
        default.

    Returns
    -------
    TemperatureRelation
        The line, and its skill on the last quarter of the record.

    Warns
    -----
    WindfastWarning
        If the relation predicts the last quarter no better than the mean speed does.

    References
    ----------
    - Jeutho, M. G., Kenmogne, F. and Yemélé, D. How to use the temperature data to find
      the appropriate site for best wind speed generation? Applications on data obtained
      from three different cities of Cameroon. "trend" is as in its equations 17 to 19,
      with the slope and the intercept put right. "direct" and the test of skill are not
      from the paper.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> celsius = rng.uniform(0, 30, 2000)
    >>> speed = (4 + celsius / 5) * rng.weibull(3, 2000)
    >>> relation = wf.temperature_relation(speed, celsius, temperature_unit="C")
    >>> round(relation.skill, 2), round(relation.speed(20), 1)
    (0.34, 6.9)
    """
    check_choice("method", method, ("direct", "trend"))
    options = check_options(calms, calm_threshold, missing_values, nan_policy, resolution)
    wind = describe(speed, None).only_series()
    pairs = pair_series(wind, temperature, temperature_unit, options, weights, n_threads)
    kelvin, known = pairs.kelvin, pairs.known
    top = float(kelvin.max() if t0 is None else to_kelvin(t0, temperature_unit))
    if not top >= kelvin.max():
        raise ValueError(
            "t0 must be at least the highest temperature; raise it, or omit it"
        )
    t = _times(time, wind, len(known))[known]
    order = np.argsort(t, kind="stable")
    v, kelvin, t, amounts = (x[order] for x in (pairs.speed, kelvin, t, pairs.weights))
    u = np.sqrt(np.log(top / kelvin))
    unknown = TemperatureRelation(
        method=method,
        intercept=np.nan,
        slope=np.nan,
        t0=np.nan if t0 is None else top,
        skill=np.nan,
        correlation=np.nan,
        trends=(np.nan,) * 4 if method == "trend" else None,
        n=len(v),
        n_missing=len(known) - len(v),
        temperature_unit=temperature_unit,
        _unit=wind.unit,
    )
    if pairs.has_gaps and options.nan_policy == "propagate":
        return unknown

    def fit_line(part: Array) -> tuple[float, float]:
        if method == "direct":
            return _least_squares(u, v, part)
        (a0, b0), (a1, b1) = (_least_squares(t, y, part) for y in (v, u))
        slope = float(np.divide(a0, a1))
        return slope, b0 - slope * b1

    with np.errstate(all="ignore"):
        early, late = _split_last_quarter(amounts)
        slope, intercept = fit_line(early)
        line_error = _sum_weighted(np.square(v - intercept - slope * u), late)
        early_mean = _sum_weighted(v, early) / early.sum()
        mean_error = _sum_weighted(np.square(v - early_mean), late)
        skill = float(1 - line_error / mean_error)
        slope, intercept = fit_line(amounts)
    if not np.isfinite(slope):
        raise FitError("temperature has no trend in time to divide by; use method='direct'")
    if not skill > 0:
        warn(
            f"the {method} relation has no skill ({skill:.3g}): on the last quarter of the "
            "record it is no better than the mean speed, so do not predict with it"
        )
    covariance = np.cov(v, kelvin, aweights=amounts, ddof=0)
    correlation = covariance[0, 1] / np.sqrt(covariance.diagonal()).prod()
    trends = None
    if method == "trend":
        trends = (*_least_squares(t, v, amounts), *_least_squares(t, u, amounts))
    return replace(
        unknown,
        intercept=intercept,
        slope=slope,
        t0=top,
        skill=skill,
        correlation=float(correlation.clip(-1, 1)),
        trends=trends,
    )


def _split_last_quarter(weights: Array) -> tuple[Array, Array]:
    """Return how much of each weight is before the last quarter, and how much is in it.

    Whole weights are cut between two repeats, as the repeated rows would be.
    """
    cut = 0.75 * weights.sum()
    if (weights == np.rint(weights)).all():
        cut = np.floor(cut)
    starts = weights.cumsum() - weights
    early = np.clip(cut - starts, 0, weights)
    return early, weights - early


def _times(time: Any, wind: Wind, length: int) -> Array:
    dates = wind.labels.times_along(0) if time is None else Times.of(time)
    if dates is not None:
        times: Array = (dates.seconds - dates.seconds.min()) / 86400
    else:
        times = np.arange(float(length)) if time is None else as_floats("time", time)
    if times.shape != (length,) or not np.isfinite(times).all():
        raise ValueError("time must have a value, and no missing one, for each speed")
    return times


def _sum_weighted(values: Array, weights: Array) -> np.float64:
    """Return the weighted sum of the values that have some weight."""
    total: np.float64 = (weights * values)[weights > 0].sum()
    return total


def _least_squares(x: Array, y: Array, weights: Array) -> tuple[float, float]:
    x_mean = _sum_weighted(x, weights) / weights.sum()
    y_mean = _sum_weighted(y, weights) / weights.sum()
    centred = x - x_mean
    covariation = _sum_weighted(centred * (y - y_mean), weights)
    slope = covariation / _sum_weighted(centred * centred, weights)
    return float(slope), float(y_mean - slope * x_mean)


def speed_unit_of(relation: TemperatureRelation) -> str | None:
    """Return the unit of a relation's speeds, if they stated one."""
    return relation._unit  # noqa: SLF001
