"""Look over a record for each kind of fault."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import computed
from ..._base.types import Array, Numeric
from ..._engine.directions import rounding_of, sample_rows
from ..._engine.options import check_codes
from ..._inputs.prepare import Speeds
from ..._inputs.series import cut_into_series
from ..._inputs.times import HOUR, Times
from ..._inputs.wind import describe
from .findings import Diagnosis, Finding
from .instrument import Counted, rounding_keywords, step_name, threshold_keywords
from .sampling import of_sampling
from .sensor import Run, signs_of_drag, spikes_of, stuck_speeds, unlikely_runs

#: The share of the power that spikes must hold, or of the directions that must be stuck.
_MATTERS = 0.01
_STRETCHES = 32


class _Track(NamedTuple):
    """The rows of one record in order of time, and the hours in its usual step."""

    rows: Any
    hours: float | None

    @classmethod
    def of(cls, times: Times | None, rows: Any) -> "_Track":
        if times is None:
            return cls(rows, None)
        own = times if isinstance(rows, slice) else times[rows]
        gaps, paces = own.paces()
        # Times that repeat may be those of several stations, which sorting would mix.
        if len(gaps) == len(own) - 1 and (own.seconds[1:] < own.seconds[:-1]).any():
            rows = np.arange(len(times))[rows][np.argsort(own.seconds)]
        return cls(rows, float(np.median(paces)) / HOUR if paces.size else None)

    def in_whole(self, own: Array) -> Array:
        """Return the rows that some of its own have among those of all records."""
        return own if isinstance(self.rows, slice) else self.rows[own]


def diagnose(
    speed: Speeds,
    direction: Numeric | None = None,
    *,
    time: Any = None,
    by: Any = None,
    missing_values: Any = None,
) -> Diagnosis:
    """Find what in a record would bias its fit, and the keywords that allow for it.

    It looks for rounding, a calm threshold, spikes, a stuck anemometer or vane, and coarse
    directions. If the times are known, it also looks for a changed step, duplicates and
    uneven seasons.

    Parameters
    ----------
    speed : array_like or Components
        One series of wind speeds, in order of time. [any unit of speed]
    direction : array_like, optional
        Where the wind comes from at each step, so that the vane is checked too.
        [degrees clockwise from north]
    time : array_like of datetime, optional
        The time of each speed, if the speeds have no time index of their own.
    by : labels, str, or a list of these, optional
        The groups that you will pass to `fit`. Groups such as stations then have their
        times and their stuck runs judged apart, so that the rows of one do not weigh on
        another.
    missing_values : float or sequence of float, optional
        Logger codes, such as -999, that stand for a missing speed.
        They are judged as gaps. The ``keywords`` of the result do not repeat them, so
        pass them to `fit` as well.

    Returns
    -------
    Diagnosis
        The findings, and the ``keywords`` to pass to `fit`. Print it to read them.

    Examples
    --------
    >>> speed = wf.Weibull(k=2, c=3).rvs(50_000, random_state=0).round()
    >>> found = wf.diagnose(speed)
    >>> found.keywords
    {'resolution': 1.0}
    >>> round(wf.fit(speed, **found.keywords).k, 1)
    2.0
    """
    wind = describe(speed, None, by).only_series().with_times(time)
    wind = wind.with_codes(check_codes(missing_values))
    values = wind.series("diagnose")
    series = cut_into_series(wind, by=by)
    times, groups = series.times, series.groups
    records = [slice(None)] if times is None else times.records(groups)
    tracks = [_Track.of(times, rows) for rows in records]

    stuck, findings = _stuck(values, tracks)
    sound = np.where(stuck, np.nan, values) if findings else values
    if drag := signs_of_drag(sound):
        findings.append(Finding("stuck", drag, {}))
    spikes, of_spikes = _spikes(sound, tracks)
    sound = np.where(spikes, np.nan, sound) if of_spikes else sound
    known = np.isfinite(sound) & (sound >= 0)
    weights: Any = known * 1.0 if stuck.any() or of_spikes else None
    findings += [*of_spikes, *_of_instrument(Counted.of(describe(sound)), sound)]
    stuck_vane = np.zeros_like(stuck)
    if direction is not None or wind.direction is not None:
        vane = wind if direction is None else wind.with_speeds(values, direction=direction)
        # A vane rests in a calm, or when the anemometer shows its own least reading.
        is_moving = sound > sound.min(where=known, initial=np.inf)
        degrees = np.where(is_moving, computed(vane.directions())[0], np.nan)
        stuck_vane, of_vane = _stuck_vane(degrees, tracks)
        findings += [*of_vane, *_of_directions(degrees[~stuck_vane & ~np.isnan(degrees)])]
    if times is not None and known.any():
        is_monthly = groups is not None and not {"month", "year-month"}.isdisjoint(
            groups.keys
        )
        uneven, balance, is_year = of_sampling(values, known, times, records, is_monthly)
        is_plain = is_year and time is None and weights is None and not records[1:]
        weights = weights if balance is None else "balanced" if is_plain else balance
        findings += uneven
    findings = [
        x._replace(keywords={"weights": weights}) if "weights" in x.keywords else x
        for x in findings
    ]
    keywords = {name: value for x in findings for name, value in x.keywords.items()}
    return Diagnosis(tuple(findings), keywords, stuck, spikes, stuck_vane)


def _in_runs(
    find: Callable[[Array, float | None], list[Run]], readings: Array, tracks: list[_Track]
) -> tuple[Array, str]:
    """Return where a sensor was stuck, and words for it if it ever was."""
    stuck, runs = np.zeros(len(readings), bool), []
    for track in tracks:
        for start, end, length in find(readings[track.rows], track.hours):
            rows = track.in_whole(np.arange(start, end))
            stuck[rows] = True
            runs.append((int(rows[0]), length))
    if not runs:
        return stuck, ""
    row, length = max(runs, key=lambda run: run[1])
    text = f"stuck at {readings[row]:g} for {length:,} steps from row {row + 1:,}"
    more = f", and in {len(runs) - 1:,} more run{'s' * (len(runs) > 2)}"
    return stuck, text + more * (len(runs) > 1)


def _stuck(speed: Array, tracks: list[_Track]) -> tuple[Array, list[Finding]]:
    stuck, how = _in_runs(stuck_speeds, speed, tracks)
    if not how:
        return stuck, []
    text, is_finite = f"the sensor is {how}", np.isfinite(speed)
    if not (rest := speed[~stuck & is_finite]).size:
        return np.zeros_like(stuck), [Finding("stuck", f"{text}, so it shows no wind", {})]
    mean = speed.mean(where=is_finite)
    text += f"; the mean is {mean:.3g} with that, and {rest.mean():.3g} without"
    return stuck, [Finding("stuck", text, {"weights": None})]


def _spikes(speed: Array, tracks: list[_Track]) -> tuple[Array, list[Finding]]:
    spikes = np.zeros(len(speed), bool)
    for track in tracks:
        spikes[track.in_whole(spikes_of(speed[track.rows], track.hours))] = True
    if not (rows := np.flatnonzero(spikes)).size:
        return spikes, []
    rest = speed[~spikes & np.isfinite(speed) & (speed >= 0)]
    with np.errstate(all="ignore"):
        added = np.sum(speed[rows] ** 3) / (rest**2 @ rest)
    if added < _MATTERS:
        return np.zeros_like(spikes), []
    top = rows[speed[rows].argmax()]
    which = f"{len(rows):,} isolated spikes, up to" if rows[1:].size else "one spike, of"
    text = (
        f"the record has {which} {speed[top]:g} in row {top + 1:,}, while the other speeds "
        f"reach {rest.max():.3g}; that adds {added:,.0%} to the power density"
    )
    return spikes, [Finding("spikes", text, {"weights": None})]


def _stuck_vane(direction: Array, tracks: list[_Track]) -> tuple[Array, list[Finding]]:
    stuck, how = _in_runs(unlikely_runs, direction, tracks)
    if not how:
        return stuck, []
    share = stuck.mean(where=~np.isnan(direction))
    if share < _MATTERS:
        return np.zeros_like(stuck), []
    text = f"the vane is {how}, so {share:.0%} of the directions are false"
    if share == 1:
        return np.zeros_like(stuck), [Finding("vane", text, {})]
    return stuck, [Finding("vane", f"{text}, and should count as missing", {})]


def _doubt(is_calm: Array) -> float:
    """Return three standard errors of the share of calms, from stretches of the record."""
    shares = [part.mean() for part in np.array_split(is_calm, _STRETCHES) if part.size]
    return float(3 * np.std(shares) / np.sqrt(_STRETCHES))


def _of_instrument(speeds: Counted, in_order: Array) -> Iterator[Finding]:
    def effect(before: dict[str, Any], after: dict[str, Any]) -> str:
        old, new = speeds.weibull(**before), speeds.weibull(**after)
        if old is None or new is None:
            return "which biases k"
        if f"{old.k:.2f}" == f"{new.k:.2f}":
            return "which hardly moves k, but shifts the bins of a table or a test"
        return f"and allowing for that takes k from {old.k:.2f} to {new.k:.2f}"

    if rounding := rounding_keywords(speeds):
        name = step_name(rounding["resolution"])
        text = f"the speeds are rounded to {name}, {effect({}, rounding)}"
        yield Finding("rounding", text, rounding)
    doubt = _doubt(in_order == speeds.values[0]) if speeds.values.size else 0.0
    if threshold := threshold_keywords(speeds, doubt=doubt, **rounding):
        text = (
            f"winds under the threshold of {threshold['calm_threshold']:.3g} are written "
            f"as calm, {effect(rounding, rounding | threshold)}"
        )
        yield Finding("threshold", text, threshold)


def _of_directions(moving: Array) -> Iterator[Finding]:
    if step := rounding_of(moving[sample_rows(len(moving)), None])[0]:
        text = (
            f"the directions are rounded to {step:g} degrees, which would swell some "
            "sectors and starve others, so each is shared among those that it overlaps"
        )
        yield Finding("directions", text, {})
