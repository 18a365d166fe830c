"""The faults of a record that bias its fit, and the keywords that cure them."""

import calendar
import textwrap
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import computed
from ..._base.text import Shown, Tabular, listing
from ..._base.types import Array, Numeric
from ..._engine.directions import rounding_of, sample_rows
from ..._estimators.models import find_model
from ..._inputs.balance import DAYS, barely_covered, month_names
from ..._inputs.prepare import Speeds
from ..._inputs.series import cut_into_series
from ..._inputs.times import HOUR, Times, stuck_runs
from ..._inputs.wind import describe
from .instrument import STEPS, Counted, rounding_keywords, threshold_keywords

#: How many times as well one month may be covered as another.
_UNEVEN = 1.3


class Finding(NamedTuple):
    """One fault of a record."""

    kind: str
    text: str  #: what it is, and what it does to the answer
    keywords: dict[str, Any]

    def is_open(self, given: Collection[str]) -> bool:
        """Tell whether it has a cure, which none of the `given` keywords overrules."""
        return bool(self.keywords) and self.keywords.keys().isdisjoint(given)

    def suits(self, takes: Collection[str]) -> bool:
        """Tell whether a model that `takes` some special keywords can take its cure."""
        needed = {"rounding": "resolution", "threshold": "truncate"}.get(self.kind)
        return needed is None or needed in takes


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(Tabular):
    """What `diagnose` found. Print it to read the findings.

    Attributes
    ----------
    findings : tuple
        Each has a ``text``, its own ``keywords``, and a ``kind``: "rounding", "threshold",
        "directions", "step", "duplicates", "seasons" or "stuck".
    keywords : dict
        For `fit`, `compare` and `fit_sectors`. It is empty for a clean record.
    stuck : ndarray of bool
        Where the sensor was stuck. The weights among the keywords leave those rows out.
    """

    __module__ = "windfast"

    findings: tuple[Finding, ...]
    keywords: dict[str, Any]
    stuck: Array

    def keywords_for(
        self, distribution: str = "weibull", method: str = "mle", **given: Any
    ) -> dict[str, Any]:
        """Return the cures that a model can take, together with keywords of your own.

        One that is `given`, such as ``resolution``, overrules the finding that it concerns.

        Examples
        --------
        >>> found = wf.diagnose(wf.Weibull(k=2, c=3).rvs(50_000, random_state=0).round())
        >>> found.keywords_for(method="wasp"), found.keywords_for(method="empirical")
        ({'resolution': 1.0}, {})
        """
        takes = find_model(distribution, method).takes
        usable = (x for x in self.findings if x.is_open(given) and x.suits(takes))
        return {name: value for x in usable for name, value in x.keywords.items()} | given

    def __getstate__(self) -> dict[str, Any]:  # it names no private class
        return vars(self) | {"findings": list(map(tuple, self.findings))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, findings=tuple(Finding(*x) for x in state["findings"]))

    def _laid_out(self) -> str:
        if not self.findings:
            return "Nothing was found that would bias a fit."
        lines = [
            textwrap.fill(f"- {text[0].upper()}{text[1:]}.", 88, subsequent_indent="  ")
            for _, text, _ in self.findings
        ]
        cures = [f"{name}={_shown(value)}" for name, value in self.keywords.items()]
        text = "\n".join(lines + [f"Keywords: {', '.join(cures)}"] * bool(cures))
        rows = [*(finding[:2] for finding in self.findings), ("keywords", ", ".join(cures))]
        return Shown(text, listing("What would bias a fit", rows).html)


def diagnose(
    speed: Speeds, direction: Numeric | None = None, *, time: Any = None, by: Any = None
) -> Diagnosis:
    """Find what in a record would bias its fit, and the keywords that allow for it.

    It looks for rounding, a calm threshold, coarse directions and a stuck sensor. If the
    times are known, it also looks for a changed step, duplicates and uneven seasons.

    Parameters
    ----------
    speed : array_like
        One series, in order of time.
    direction : array_like, optional
        [degrees]
    time : array_like of datetime, optional
        For speeds that have no time index of their own.
    by : labels, str, or a list of these, optional
        As the fit will have it. Groups such as stations then have their times and their
        stuck runs judged apart, so that the rows of one do not weigh on another.

    Returns
    -------
    Diagnosis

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
    values, series = wind.series("diagnose"), cut_into_series(wind, by=by)
    times, groups = series.times, series.groups
    records = [slice(None)] if times is None else times.records(groups)

    stuck, findings = _stuck(values, times, records)
    known = np.isfinite(values) & (values >= 0) & ~stuck
    findings += _of_instrument(Counted.of(describe(values[~stuck] if findings else values)))
    if direction is not None or wind.direction is not None:
        vane = wind if direction is None else wind.with_speeds(values, direction=direction)
        findings += _of_directions(computed(vane.directions())[0], values)
    weights: Any = known * 1.0 if stuck.any() else None
    if times is not None and known.any():
        is_monthly = groups is not None and not {"month", "year-month"}.isdisjoint(
            groups.keys
        )
        uneven, balance, is_year = _of_records(values, known, times, records, is_monthly)
        is_plain = is_year and time is None and weights is None and not records[1:]
        weights = weights if balance is None else "balanced" if is_plain else balance
        findings += uneven
    findings = [
        x._replace(keywords={"weights": weights}) if "weights" in x.keywords else x
        for x in findings
    ]
    keywords = {name: value for x in findings for name, value in x.keywords.items()}
    return Diagnosis(tuple(findings), keywords, stuck)


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return "<one for each speed>"
    return repr(value) if isinstance(value, str) else f"{value:.6g}"


def _stuck(
    speed: Array, times: Times | None, records: list[Any]
) -> tuple[Array, list[Finding]]:
    stuck, runs = np.zeros(len(speed), bool), []
    for rows in records:
        paces = np.empty(0) if times is None else _part(times, rows).paces()[1]
        hours = float(np.median(paces)) / HOUR if paces.size else 1.0
        for start, end, length in stuck_runs(speed[rows], hours):
            own = np.arange(start, end) if isinstance(rows, slice) else rows[start:end]
            stuck[own] = True
            runs.append((int(own[0]), length))
    if not runs:
        return stuck, []
    row, length = max(runs, key=lambda run: run[1])
    text = (
        f"the sensor is stuck at {speed[row]:g} for {length:,} steps from row {row + 1:,}"
    )
    text += f", and in {len(runs) - 1:,} more runs" * (len(runs) > 1)
    if not (rest := speed[~stuck & np.isfinite(speed)]).size:
        return np.zeros_like(stuck), [Finding("stuck", f"{text}, so it shows no wind", {})]
    text += (
        f"; the mean is {np.nanmean(speed):.3g} with that, and {rest.mean():.3g} without"
    )
    return stuck, [Finding("stuck", text, {"weights": None})]


def _of_instrument(speeds: Counted) -> Iterator[Finding]:
    def effect(before: dict[str, Any], after: dict[str, Any]) -> str:
        old, new = speeds.weibull(**before), speeds.weibull(**after)
        if old is None or new is None:
            return "which biases k"
        return f"and allowing for that takes k from {old.k:.2f} to {new.k:.2f}"

    if rounding := rounding_keywords(speeds):
        name = STEPS.get(rounding["resolution"], f"steps of {rounding['resolution']:g}")
        text = f"the speeds are rounded to {name}, {effect({}, rounding)}"
        yield Finding("rounding", text, rounding)
    if threshold := threshold_keywords(speeds, **rounding):
        text = (
            f"winds under the threshold of {threshold['calm_threshold']:.3g} are written "
            f"as calm, {effect(rounding, rounding | threshold)}"
        )
        yield Finding("threshold", text, threshold)


def _of_directions(direction: Array, speed: Array) -> Iterator[Finding]:
    moving = direction[(speed > 0) & np.isfinite(direction)]
    if step := rounding_of(moving[sample_rows(len(moving)), None])[0]:
        text = (
            f"the directions are rounded to {step:g} degrees, which would swell some "
            "sectors and starve others, so each is shared among those that it overlaps"
        )
        yield Finding("directions", text, {})


def _part(times: Times, rows: Any) -> Times:
    return times if isinstance(rows, slice) else times[rows]


def _of_records(
    speed: Array, known: Array, times: Times, records: list[Any], is_monthly: bool
) -> tuple[list[Finding], Array | None, bool]:
    """Judge the times of each record, and tell of each kind of fault once."""
    if not records[1:]:
        return _of_times(speed, known, times, is_monthly)
    found, weights, is_needed = dict[tuple[str, bool], Finding](), known * 1.0, False
    for rows in (x for x in records if known[x].any()):
        own, balance, _ = _of_times(speed[rows], known[rows], times[rows], is_monthly)
        for x in own:
            told = x._replace(text=f"in some groups {x.text}")
            found.setdefault((x.kind, bool(x.keywords)), told)
        if balance is not None:
            weights[rows], is_needed = balance, True
    return [*found.values()], weights if is_needed else None, False


def _of_times(
    speed: Array, known: Array, times: Times, is_monthly: bool
) -> tuple[list[Finding], Array | None, bool]:
    """Return the findings, the weights if any are needed, and whether no month lacks."""
    gaps = np.diff(times.seconds)
    if gaps.size and 0 < gaps.min() == gaps.max():  # most records need only a count
        cover = np.bincount(times.months[known], minlength=12) / DAYS[:12]
        if cover.max() <= _UNEVEN * cover.min():
            return [], None, True
    faults, weights = {}, times.durations() * known
    if not weights.any():
        return [], None, False
    if steps := times.changed_step():
        faults["step"] = (
            f"the time step changes between {steps[0] / 60:g} and {steps[1] / 60:g} "
            "minutes, so the denser part counts for too much"
        )
    if repeats := np.count_nonzero(
        np.diff(np.sort(times.seconds[known], kind="stable")) == 0
    ):
        faults["duplicates"] = f"{repeats:,} rows have duplicate times, which count twice"
    seconds = np.bincount(times.months, weights, 13)[:12]
    cover, is_lacking = seconds / DAYS[:12], barely_covered(seconds)[0]
    names, is_year = calendar.month_name[1:], not is_lacking.any()
    if is_year and not is_monthly:
        weights = weights / np.append(cover, np.inf)[times.months]
        if cover.max() > _UNEVEN * cover.min():
            faults["seasons"] = (
                f"the seasons are uneven: {names[cover.argmax()]} is covered "
                f"{cover.max() / cover.min():.1f} times as well as {names[cover.argmin()]}"
            )
    weights *= known.sum() / weights.sum()
    effect = (
        f"; weighing by time takes the mean from {speed[known].mean():.3g} to "
        f"{np.average(speed[known], weights=weights[known]):.3g}"
    )
    found = [
        Finding(kind, text + effect, {"weights": None}) for kind, text in faults.items()
    ]
    if not is_year and not is_monthly:
        text = (
            f"there are {'hardly any' if cover[is_lacking].any() else 'no'} speeds in "
            f"{month_names(is_lacking)}, so the answer is not that of a whole year"
        )
        found.append(Finding("seasons", text, {}))
    return found, weights if faults else None, is_year
