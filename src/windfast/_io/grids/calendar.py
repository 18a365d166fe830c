"""Times as CF writes them: a count of units since a date, in some calendar."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._base.errors import require
from ..._base.muting import muted
from ..._base.types import Array
from .variable import Variable

_SINCE = re.compile(r"(\w+?)s? +since +(.+)", re.I)
_SECONDS = {
    **dict.fromkeys(["day", "d"], 86400.0),
    **dict.fromkeys(["hour", "hr", "h"], 3600.0),
    **dict.fromkeys(["minute", "min"], 60.0),
    **dict.fromkeys(["second", "sec", "s"], 1.0),
    **{"week": 604800.0, "millisecond": 1e-3, "microsecond": 1e-6, "nanosecond": 1e-9},
}
_MONTHS = {"month": 1, "year": 12}
_REAL = ("standard", "gregorian", "proleptic_gregorian")
_STAMP = re.compile(r"\d{4}-\d\d-\d\d(?:[T_ ][\d:.]+)?")


def has_time_units(variable: Variable) -> bool:
    """Tell whether a variable is a time by its units, which is how CF tells."""
    return variable.is_numeric and bool(_SINCE.fullmatch(variable.text("units")))


def decode_times(variable: Variable) -> Array | None:
    """Return datetime64, or cftime's dates for a model's calendar, or None if neither."""
    try:
        if has_time_units(variable):
            return _from_counts(variable)
        stamps = np.ravel(variable.stored()).astype(str)  # as WRF writes them
        if _STAMP.fullmatch(stamps[0]):
            return np.char.replace(stamps, "_", "T").astype("M8[us]")
    except (ValueError, KeyError, IndexError, TypeError, OverflowError):
        pass
    return None


def _from_counts(variable: Variable) -> Array:
    cftime = require("cftime", "xarray")
    unit, origin = _SINCE.findall(variable.text("units"))[0]
    calendar = variable.text("calendar").lower() or "standard"
    calendar = f"{calendar}_day" if calendar.isdigit() else calendar
    counts = np.ravel(variable.decoded()).astype(np.float64)
    is_known = np.isfinite(counts)
    with muted():  # about the year zero
        start = cftime.num2date(0, f"days since {origin}", calendar)
    if unit.lower() in _MONTHS:
        months = counts[is_known] * _MONTHS[unit.lower()]
        seconds = np.array([_seconds_in(count, start) for count in months])
    else:
        seconds = counts[is_known] * _SECONDS[unit.lower()]
    # A count in floating point misses the hour by a hair.
    steps = np.rint(seconds * 1e3).astype(np.int64).astype("m8[ms]")
    if calendar not in _REAL:
        if not is_known.all():
            raise ValueError("cftime has no missing date")
        return np.array([start + step for step in steps.tolist()])
    # The origin may be a Julian date, so count from the first time instead.
    first = np.datetime64((start + steps[0].item()).isoformat(), "us")
    times = np.full(len(counts), np.datetime64("NaT", "us"))
    times[is_known] = first + (steps - steps[0])
    return times


def _seconds_in(months: float, start: Any) -> float:
    """Take months for those of the calendar, as their writers do, though CF does not."""

    def after(count: int) -> float:
        year, month = divmod(12 * start.year + start.month - 1 + count, 12)
        elapsed = start.replace(year=year, month=month + 1, day=1) - start.replace(day=1)
        return float(elapsed / datetime.timedelta(seconds=1))

    whole, part = divmod(months, 1)
    return after(int(whole)) * (1 - part) + after(int(whole) + 1) * part


def span_of(times: Array) -> tuple[str, str]:
    """Return the first and last time as text, which sorts across calendars."""
    if times.dtype.kind == "M":
        times = times[~np.isnat(times)]
        return str(times.min().astype("M8[s]")), str(times.max().astype("M8[s]"))
    return times.min().isoformat(), times.max().isoformat()


def usual_step(parts: Sequence[Array]) -> float | None:
    """Return the median of the seconds between the distinct times of some files."""
    seconds: list[Array] = [np.empty(0)]
    for times in parts:
        if times.dtype.kind == "M":
            seconds.append(times[~np.isnat(times)].astype("M8[s]").astype(np.int64))
        else:
            own, cftime = times[:100], require("cftime", "xarray")
            seconds.append(cftime.date2num(own, "seconds since 2000-01-01"))
    steps = np.diff(np.sort(np.concatenate(seconds)))
    return float(np.median(steps[steps > 0])) if steps.any() else None


def calendar_of(times: Array) -> str:
    """Return the name of the calendar."""
    return "standard" if times.dtype.kind == "M" else str(times[0].calendar)


def real_dates(times: Array) -> tuple[Array, Array | None]:
    """Return a model's times as datetime64, each in its own month and at its own hour.

    A day that the real month lacks is given the date of its last. If there is any, the
    second result squeezes those months instead, which keeps the times apart and in order.
    """
    if times.dtype.kind == "M":
        return times, None
    parts = [
        (
            12 * (t.year - 1970) + t.month - 1,
            t.day - 1,
            t.daysinmonth,
            t.hour,
            t.minute,
            t.second,
        )
        for t in times
    ]
    month, day, length, *clock = np.array(parts).T
    first, following = (
        np.asarray(x).astype("M8[M]").astype("M8[us]") for x in (month, month + 1)
    )
    real_length = (following - first) // np.timedelta64(1, "D")
    seconds = np.dot([3600, 60, 1], clock)
    dates = first + (86400 * np.minimum(day, real_length - 1) + seconds).astype("m8[s]")
    if (day < real_length).all():
        return dates, None
    squeezed = (86400 * day + seconds) * np.minimum(real_length / length, 1)
    return dates, first + (squeezed * 1e6).astype("m8[us]")
