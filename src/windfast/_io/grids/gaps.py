"""Find the long stretches of time that a grid's files leave out, and tell of them."""

import calendar
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base.errors import warn
from ..._base.types import Array

_DAY = 86_400  # seconds
_SHORTEST_GAP = 7 * _DAY
_NEIGHBOURS = 3  # steps on each side, by which a step is judged
_MOST_NAMED = 3


class _Gaps(NamedTuple):
    """The long gaps of a record."""

    positions: Array  #: of the last time before each
    lengths: Array  #: the seconds that are absent
    period: float  #: the seconds of the whole record, gaps included


def report_gaps(parts: Sequence[Array]) -> None:
    """Warn once if the times of some files, in any calendar, leave out a week or more."""
    times, seconds = _sort_times(np.concatenate(parts))
    if len(times) < 3:
        return
    gaps = _find_gaps(seconds)
    if not gaps.positions.size or _is_sampled_each_month(seconds, gaps):
        return
    months = _list_months(times)
    if _is_typical_year(months, gaps):
        return
    share = f"{100 * gaps.lengths.sum() / gaps.period:.3g}%"
    period = f"the period from {_format_date(times[0])} to {_format_date(times[-1])}"
    named = _name_gaps(times, gaps)
    if _is_one_season(months):
        season = ", ".join(calendar.month_abbr[x + 1] for x in np.unique(months % 12))
        warn(
            f"the files hold only {season} of each year, and leave out {share} of "
            f"{period} in {named}; the results describe those months and not a whole "
            "year, so add the others for a yearly figure"
        )
    else:
        warn(
            f"the files leave out {share} of {period} in {named}; that may bias the "
            "results, so add the files that are missing, or select a period with time="
        )


def _sort_times(times: Array) -> tuple[Array, Array]:
    """Return the distinct times in order, and their seconds since the first."""
    if times.dtype.kind == "M":
        times = times[~np.isnat(times)]
    elapsed = (times - times[:1]).astype("m8[s]").astype(np.int64)
    seconds, positions = np.unique(elapsed, return_index=True)
    return times[positions], seconds - seconds[:1]


def _find_gaps(seconds: Array) -> _Gaps:
    """Find the steps that are far longer than those on both sides of them.

    One usual step for the whole record would not do: monthly means that go on as hours
    would have a gap in every month.
    """
    steps = np.diff(seconds)
    positions = np.flatnonzero(steps > _SHORTEST_GAP)
    usual = np.array([_find_usual_step(steps, i) for i in positions.tolist()])
    lengths = steps[positions] - usual
    # A month of 31 days is no gap beside one of 28, nor is a leap year.
    is_gap = (lengths >= _SHORTEST_GAP) & (lengths > usual / 2)
    period = float(seconds[-1] + np.median(steps))
    return _Gaps(positions[is_gap], lengths[is_gap], period)


def _find_usual_step(steps: Array, position: int) -> int:
    before = steps[max(position - _NEIGHBOURS, 0) : position]
    after = steps[position + 1 : position + 1 + _NEIGHBOURS]
    return max(int(side.min()) for side in (before, after) if side.size)


def _is_sampled_each_month(seconds: Array, gaps: _Gaps) -> bool:
    """Tell whether equal runs recur within a month, as means by the hour of day do."""
    starts = np.append(0, gaps.positions + 1)
    counts = np.diff(starts, append=len(seconds))
    spacings = np.diff(seconds[starts])
    is_even = np.ptp(counts) == 0 and np.ptp(spacings) <= 3 * _DAY
    # Two equal runs may be the halves of a month that has lost its middle.
    is_pattern = len(starts) > 2 or seconds[gaps.positions[0]] < _DAY
    return bool(is_even and is_pattern and spacings.max() <= 31 * _DAY)


def _list_months(times: Array) -> Array:
    """Return the months that have data, numbered so that each January is 0 modulo 12."""
    if times.dtype.kind == "M":
        numbers = times.astype("M8[M]").astype(np.int64)
    else:
        numbers = np.array([12 * time.year + time.month - 1 for time in times])
    months, counts = np.unique(numbers, return_counts=True)
    # A time zone, or a stamp at the end of the hour, spills a few steps into the next.
    return np.asarray(months[counts > counts.max() / 10])


def _is_typical_year(months: Array, gaps: _Gaps) -> bool:
    """Tell whether twelve whole months, taken from several years, make up one year."""
    has_each_once = sorted(months % 12) == list(range(12))
    is_whole = gaps.period - gaps.lengths.sum() > 355 * _DAY
    return bool(has_each_once and is_whole and np.ptp(months) >= 12)


def _is_one_season(months: Array) -> bool:
    """Tell whether the same months are there, and the same absent, in every year."""
    absent = np.setdiff1d(np.arange(months[0], months[-1]), months)
    is_repeated = len(np.unique(months % 12)) < len(months)
    return bool(is_repeated and absent.size and not np.isin(absent % 12, months % 12).any())


def _name_gaps(times: Array, gaps: _Gaps) -> str:
    count = len(gaps.positions)
    named = [
        f"between {_format_date(times[i])} and {_format_date(times[i + 1])}"
        for i in gaps.positions[:_MOST_NAMED]
    ]
    if count > _MOST_NAMED:
        named.append(f"and {count - _MOST_NAMED:,} more")
    noun = "gap" if count == 1 else "gaps"
    return f"{count:,} {noun} ({', '.join(named)})"


def _format_date(time: object) -> str:
    """Return the day of a time of NumPy or cftime."""
    return str(time).replace("T", " ").partition(" ")[0]
