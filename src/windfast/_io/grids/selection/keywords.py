"""Check the keywords that select a part of a grid, before any file is opened."""

import datetime
import math
import re
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from ...._base.arguments import real_number

Pair: TypeAlias = tuple[float, float]
#: Each end is as much of 2019-06-30T18:00:00.000000 as was given, or empty if it is open.
Period: TypeAlias = tuple[str, str]

_DATE = re.compile(
    r"(\d{4})(?:-(0?[1-9]|1[0-2])(?:-(0?[1-9]|[12]\d|3[01])"
    r"(?:[T ]([01]?\d|2[0-3])(?::([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,6})\d*)?)?)?)?)?)?"
)
_ZONED = re.compile(r".{10}[T ][\d:.]+(?:Z|[+-][\d:]+)")


class Selection(NamedTuple):
    """A part of a grid. None stands for all that there is."""

    latitude: Pair | None = None  #: south and north
    longitude: Pair | None = None  #: west, and east of that by at most 360
    time: Period | None = None
    cells: tuple[Pair, ...] | None = None

    @classmethod
    def of(
        cls,
        latitude: Any = None,
        longitude: Any = None,
        time: Any = None,
        cells: Any = None,
    ) -> Self:
        """Check the keywords of `windfast.open_grid`."""
        if cells is not None and (latitude is not None or longitude is not None):
            raise ValueError("pass either cells=, or latitude= and longitude=, not both")
        return cls(
            None if latitude is None else _latitudes(latitude),
            None if longitude is None else _longitudes(longitude),
            None if time is None else _period(time),
            None if cells is None else _sites(cells),
        )


EVERYTHING = Selection()


def _is_list(value: Any) -> bool:
    return isinstance(value, (tuple, list)) or bool(getattr(value, "ndim", 0))


def _pair(name: str, value: Any, form: str) -> Pair:
    if not _is_list(value) or len(value) != 2:
        error = ValueError if _is_list(value) else TypeError
        raise error(f"{name} must be a pair {form}, not {value!r}")
    first, second = (
        real_number(f"each of {form}", x)
        for x in (np.asarray(value) if hasattr(value, "ndim") else value)
    )
    if not math.isfinite(first + second):
        raise ValueError(f"{name} must be finite, not {value!r}")
    return first, second


def _latitudes(value: Any) -> Pair:
    south, north = sorted(_pair("latitude", value, "(south, north)"))
    if south < -90 or north > 90:
        raise ValueError(f"latitude must lie between -90 and 90, not {value!r}")
    return south, north


def _longitudes(value: Any) -> Pair:
    west, east = _pair("longitude", value, "(west, east)")
    if east >= west:
        return west, min(east, west + 360)
    span = (east - west) % 360 or 360
    west -= 360 * (west >= 180)
    return west, west + span


def _sites(value: Any) -> tuple[Pair, ...]:
    form = "(latitude, longitude)"
    if isinstance(value, str) or not np.iterable(value):
        raise TypeError(f"cells must be a list of pairs {form}, not {value!r}")
    sites = list(np.asarray(value) if hasattr(value, "ndim") else value)
    if not sites:
        raise ValueError(f"cells is empty; give at least one pair {form}")
    return tuple(
        _pair("a cell", x, form) for x in (sites if _is_list(sites[0]) else [sites])
    )


def _period(value: Any) -> Period | None:
    ends = list(value) if _is_list(value) else [value, value]
    if len(ends) != 2:
        raise ValueError(f"time must be a pair (from, to), not {len(ends)} values")
    first, last = map(_as_text, ends)
    if last and first[: len(last)] > last:
        raise ValueError(f"time runs backwards, from {first} to {last}; swap its ends")
    return (first, last) if first or last else None


def _as_text(end: Any) -> str:
    """Write an end in UTC, with as many digits as it has."""
    if end is None:
        return ""
    if isinstance(end, str) and _ZONED.fullmatch(end):
        end = datetime.datetime.fromisoformat(end)
    if getattr(end, "tzinfo", None):
        end = end.astimezone(datetime.UTC).replace(tzinfo=None)
    if hasattr(end, "microsecond"):  # an instant of Python, pandas or cftime
        text = end.isoformat(timespec="microseconds")
    elif isinstance(end, (int, np.integer)) and not isinstance(end, bool):
        text = f"{end:04d}"
    elif isinstance(end, (str, datetime.date, np.datetime64)):
        text = str(end).strip()
    else:
        raise TypeError(
            f"each end of time must be a date, a year or None, not {type(end).__name__}"
        )
    if not (match := _DATE.fullmatch(text)):
        raise ValueError(
            f"time has {text!r}, which is no date; write it as 2019, 2019-06, 2019-06-30 "
            "or 2019-06-30T18:00"
        )
    return "".join(
        mark + (digits.ljust(6, "0") if mark == "." else digits.zfill(2))
        for mark, digits in zip(["", *"--T::."], match.groups(), strict=True)
        if digits
    )
