"""Read dates and times of day, however they are spelt."""

import re
import time
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base.errors import ReadError
from ..._base.types import Array
from ..._base.vocabulary import words
from ..._inputs.times import on_local_clock
from .cells import is_text, kind_of, main_kind, to_numbers, to_numpy
from .table import Column, quoted

_MONTHS = [
    "jan ene gen",
    "feb fev",
    "mar mrt mrz maa",
    "apr abr avr",
    "may mai mei mag",
    "jun juin giu",
    "jul juil lug",
    "aug ago aou agu",
    "sep set",
    "oct out okt ott",
    "nov",
    "dec dez dic des",
]
_ZONE = r"(?:\s*(?:z|utc|gmt)?\s*(?P<zone>[-+]\d\d?(?::?\d\d)?)?(?:\s*[a-z/_]{1,30})?)"
_CLOCK = (
    r"(?P<hour>\d\d??)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    rf"\s*(?P<half>[ap](?:\.?m\.?)?\b\.?)?{_ZONE}"
)
_DATE = (
    r"(?:\pL+\.?,? )??(?P<a>\d{1,4}|\pL{3,9})[-/.: ]+(?P<b>\d\d?|\pL{3,9})"
    r"(?:[-/.,: ]+(?P<c>\d{4}|\d\d?))?"
)
_COMPACT = r"(?P<a>\d{4})(?P<b>\d\d)(?P<c>\d\d)?"
_NAT = np.datetime64("NaT", "us")
_SECOND = np.timedelta64(1_000_000, "us")


class Ambiguous(ReadError):
    """The dates can be read with the day first or the month first."""


def is_short_date(cell: str) -> bool:
    """Tell whether a cell is a number and a month, such as ``01-Feb`` or ``Dec-13``."""
    if not re.fullmatch(r"\d\d?[-/. ]+\w{3,5}\.?|\w{3,5}\.?[-/ ]\d\d?", cell.strip()):
        return False
    months = tuple(" ".join(_MONTHS).split())
    return any(word.startswith(months) for word in words(cell.lower()).split())


def numeric_form(column: Column) -> str | None:
    """Tell how a number is a date: "compact", or its unit since some epoch."""
    cells = [cell for cell in column.sample if kind_of(cell) == "number"]
    compact = r"(18|19|20|21)\d\d(0[1-9]|1[012])([0-3]\d([012]\d([0-5]\d){0,2})?)?(\.0)?"
    if 10 * sum(bool(re.fullmatch(compact, cell)) for cell in cells) > 9 * len(cells):
        return "compact"
    middle = np.nanmedian(to_numbers(pa.array(cells)).values) if column.name else 0
    forms = {"days": (2e4, 8e4), "s": (1e8, 4e9), "ms": (1e11, 4e12)}
    return next((form for form, (low, high) in forms.items() if low < middle < high), None)


def read_dates(array: Any, column: Column, dayfirst: bool | None) -> Array:
    """Return a datetime64 for each cell, with NaT where there is none to read."""
    if pa.types.is_timestamp(array.type) or pa.types.is_date(array.type):
        is_zoned = getattr(array.type, "tz", None) not in (None, "UTC")
        return _as_datetimes(on_local_clock(array) if is_zoned else array)
    form = numeric_form(column) if main_kind(column.sample) == "number" else None
    if form in ("s", "ms"):
        return np.datetime64("1970-01-01") + duration(
            to_numbers(array).values / (1 if form == "s" else 1e3)
        )
    if form == "days":  # of a spreadsheet
        return np.datetime64("1899-12-30") + duration(
            np.rint(to_numbers(array).values * 86400)
        )
    array = (
        array if is_text(array) else array.cast(pa.int64(), safe=False).cast(pa.string())
    )
    zone = re.search(r"(?<=:\d\d)(?:Z|[-+]\d\d:?\d\d)$", column.sample[0])
    try:  # ISO 8601 in one zone, which is many times faster
        if zone and pc.all(pc.ends_with(array, zone[0])).as_py():
            return _as_datetimes(pc.utf8_slice_codeunits(array, 0, -len(zone[0])))
        return _as_datetimes(array)
    except pa.ArrowInvalid:
        pass
    if form or re.match(r"\d{8}", column.sample[0]):
        found = _extract(
            array, rf"{_COMPACT}(?:[t :_]?{_CLOCK.replace('d??', 'd')})?(?:\.0)?"
        )
    else:
        found = _extract(array, rf"{_DATE}(?:[t ,:_]+{_CLOCK})?")
    if found.null_count == len(found):
        return read_freely(array)
    a, b, c = (
        to_numbers(pc.struct_field(found, part), _month_names(found, part)).values
        for part in "abc"
    )
    for part in (a, b, c):
        part[np.isinf(part)] = np.nan  # the word "inf" in place of a month's name
    # With three pairs of digits, the year is the end that changes least often.
    changes = [np.count_nonzero(np.abs(np.diff(part)) > 0) for part in (a, b, c)]
    if np.any(a > 31) or (changes[2] > max(changes[:2]) and not np.any(c > 31)):
        year, month, day = a, b, np.where(np.isnan(c), 1, c)
    elif _is_day_first(found, a, b, column, dayfirst):
        year, month, day = c, b, a
    else:
        year, month, day = c, a, b
    result: Array = compose(full_year(year), month, day) + duration(_clock_seconds(found))
    return result


def _is_day_first(
    found: Any, a: Array, b: Array, column: Column, given: bool | None
) -> bool:
    if _month_names(found, "a") or _month_names(found, "b"):
        return not _month_names(found, "a")
    can_be = {True: not np.any(b > 12), False: not np.any(a > 12)}
    if given is not None and (can_be[given] or not can_be[not given]):
        return given
    if not any(can_be.values()):
        raise Ambiguous(
            f"{quoted(column.label)} has some dates with the day first and some with the "
            "month first; mend them"
        )
    if not all(can_be.values()):
        if given is not None:
            raise ReadError(
                f"the dates in {quoted(column.label)} cannot have the "
                f"{'day' if given else 'month'} first; leave out dayfirst="
            )
        return can_be[True]
    hint = re.search(
        r"\b(dd?|jj|tt) (mm?)\b|\bmm? dd?\b", words(f"{column.name} {column.subtitle}")
    )
    if (
        hint
        or re.match(r"\d\d?\.\d\d?\.", column.sample[0])
        or np.array_equal(a, b, equal_nan=True)
    ):
        return not hint or hint[1] is not None
    raise Ambiguous(
        f"dates such as {quoted(column.sample[-1])} may have the day or the month first; "
        "pass dayfirst=True or dayfirst=False"
    )


def read_clock(array: Any) -> Array:
    """Return seconds from midnight. A range, such as 00:00-01:00, counts from its start."""
    starts = pc.replace_substring_regex(
        array.cast(pa.large_string()), r"^(\s*\d\d?:\d\d) ?- ?\d\d?:\d\d\s*$", r"\1"
    )
    return _clock_seconds(_extract(starts, _CLOCK))


def read_freely(array: Any) -> Array:
    """Read dates that have a month's name or a four-digit year, in any other spelling."""
    import pandas as pd

    distinct = pc.unique(array.fill_null(""))
    text = [
        re.sub(r"<.*>|(?<=[a-z]\d{4}):|日", " ", re.sub("[年月]", "-", cell))
        for cell in distinct.to_pylist()
    ]
    text = [
        cell if re.search(r"\d{4}-\d|^\d\d?/\d{4}$|[a-z]{2}.*\d{4}", cell) else ""
        for cell in text
    ]
    times = pd.to_datetime(text, format="mixed", errors="coerce", utc=True).tz_localize(
        None
    )
    return np.asarray(
        times.to_numpy("M8[us]")[np.asarray(pc.index_in(array.fill_null(""), distinct))]
    )


def _extract(array: Any, pattern: str) -> Any:
    text = pc.utf8_lower(pc.utf8_trim(array.cast(pa.large_string()), " \t'\""))
    return pc.extract_regex(text, f"^{pattern}$")


def _month_names(found: Any, part: str) -> dict[str, float]:
    names = {}
    for cell in pc.unique(pc.struct_field(found, part)).drop_null().to_pylist():
        for month, starts in enumerate(_MONTHS, 1):
            if words(cell).startswith(tuple(starts.split())):
                names[cell] = float(month)
    return names


def _clock_seconds(found: Any) -> Array:
    """Return seconds from midnight. Rows in another zone move to the commonest one."""
    hour, minute, second = (
        np.nan_to_num(to_numbers(pc.struct_field(found, part)).values)
        for part in ("hour", "minute", "second")
    )
    half = pc.utf8_slice_codeunits(pc.struct_field(found, "half").fill_null(""), 0, 1)
    is_am, is_pm = (np.asarray(pc.equal(half, letter)) for letter in "ap")
    hour = np.where(is_am | is_pm, hour % 12 + 12 * is_pm, hour)
    zone = pc.replace_substring(pc.struct_field(found, "zone"), ":", "")
    zones = np.nan_to_num(to_numbers(zone).values)
    offsets = np.where(
        abs(zones) < 15, 60 * zones, 60 * np.trunc(zones / 100) + np.fmod(zones, 100)
    )
    distinct, counts = np.unique(offsets, return_counts=True)
    seconds = 3600 * hour + 60 * minute + second
    valid = (
        (seconds <= 86400) & (minute < 60) & (second < 61) & np.asarray(found.is_valid())
    )
    return np.where(valid, seconds - 60 * (offsets - distinct[counts.argmax()]), np.nan)


def full_year(year: Array) -> Array:
    """Put a two-digit year in the century that keeps it from the future."""
    next_year = time.gmtime().tm_year + 1
    return np.where(year < 100, next_year - (next_year - year) % 100, year)


def compose(year: Array, month: Any, day: Any) -> Array:
    """Make dates, with NaT for those that do not exist."""
    valid = (
        (year >= 1000)
        & (year < 3000)
        & (month >= 1)
        & (month <= 12)
        & (day >= 1)
        & (day <= 31)
    )
    months = (
        np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("M8[M]")
    )
    days = months.astype("M8[D]") + np.where(valid, day - 1, 0).astype("m8[D]")
    valid &= days.astype("M8[M]") == months  # which the 30th of February is not
    return np.where(valid, days.astype("M8[us]"), _NAT)


def duration(seconds: Any) -> Array:
    """Turn seconds into timedelta64, and NaN into NaT."""
    return np.asarray(np.where(np.abs(seconds) < 1e11, seconds, np.nan) * _SECOND)


def _as_datetimes(array: Any) -> Array:
    return to_numpy(array.cast(pa.timestamp("us"), safe=is_text(array)), _NAT)
