"""What the times of a record say of its sampling, and the weights that even it out."""

import calendar
from typing import Any

import numpy as np

from ..._base.types import Array
from ..._inputs.balance import DAYS, barely_covered, month_names
from ..._inputs.times import Times
from .findings import Finding

#: How many times as well one month may be covered as another.
_UNEVEN = 1.3


def of_sampling(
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


def _has_reports_between(times: Times) -> bool:
    """Tell whether many gaps are short of the usual one, as an airport's are in a storm."""
    gaps, _ = times.paces()
    return gaps.size > 100 and bool(np.mean(gaps < 0.8 * np.median(gaps)) > 0.02)


def _moves(speed: Array, known: Array, weights: Array) -> bool:
    """Tell whether weights change the mean speed or its cube enough to be worth having."""
    values, own = speed[known], weights[known]
    return any(
        abs(np.average(x, weights=own) - x.mean()) > least * x.mean()
        for x, least in ((values, 0.001), (values * values * values, 0.003))
    )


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
    elif _has_reports_between(times) and _moves(speed, known, weights):
        faults["step"] = (
            "reports come between the regular ones, so their weather counts for too much"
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
        if cover.max() > _UNEVEN * cover.min() and _moves(speed, known, weights):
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
        months = month_names(is_lacking)
        if is_lacking.sum() > 6:
            months = f"any month but {month_names(~is_lacking)}"
        text = (
            f"there are {'hardly any' if cover[is_lacking].any() else 'no'} speeds in "
            f"{months}, so the answer is not that of a whole year"
        )
        found.append(Finding("seasons", text, {}))
    return found, weights if faults else None, is_year
