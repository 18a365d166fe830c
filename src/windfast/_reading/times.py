"""Find the columns that hold the time, and read them however they are spelt."""

import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._errors import ReadError
from .._types import Array
from .cells import is_text, kind_of, main_kind, to_numbers
from .table import Column, Table, quoted
from .vocabulary import TIME_PARTS, is_time, words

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
    rf"\s*(?P<half>[ap]\.?m\.?)?{_ZONE}"
)
_DATE = r"(?:\pL+\.?,? )??(?P<a>\d{1,4}|\pL{3,9})[-/. ]+(?P<b>\d\d?|\pL{3,9})(?:[-/., ]+(?P<c>\d{4}|\d\d?))?"
_COMPACT = r"(?P<a>\d{4})(?P<b>\d\d)(?P<c>\d\d)?"
_SECOND = np.timedelta64(1_000_000, "us")


class Ambiguous(ReadError):
    """The dates can be read with the day first or the month first."""


class TimeColumns(NamedTuple):
    """The columns by their part in a time: "date", "clock", or a key of `TIME_PARTS`."""

    parts: dict[str, Column]

    def read(self, arrays: dict[int, Any], dayfirst: bool | None) -> Array:
        """Return a datetime64 for each row, with NaT where there is none to read."""
        cells = {part: arrays[column.position] for part, column in self.parts.items()}

        def number(part: str, default: float) -> Any:
            return to_numbers(cells[part]).values if part in cells else default

        if "date" in cells:
            times = _read_dates(cells["date"], self.parts["date"], dayfirst)
        else:
            times = _compose(
                _full_year(number("year", 0)), number("month", 1), number("day", 1)
            )
            times = times + _duration(86400 * (number("yearday", 1) - 1))
        if "clock" in cells:
            seconds = _clock_seconds(_extract(cells["clock"], _CLOCK))
        else:
            hour = number("hour", 0)
            if np.nanmax(hour, initial=0) > 24:  # as in 1330
                hour = hour // 100 + hour % 100 / 60
            seconds = 3600 * hour + 60 * number("minute", 0) + number("second", 0)
            seconds = np.where((seconds >= 0) & (seconds <= 90000), seconds, np.nan)
        result: Array = times + _duration(seconds) if np.any(seconds) else times
        return result


def find_time(table: Table, taken: tuple[Column, ...]) -> TimeColumns:
    """Choose the first column of dates, or else columns of years, months and so on."""
    columns = [column for column in table.columns if column not in taken and column.sample]
    most = max((len(column.sample) for column in columns), default=0)
    columns = [column for column in columns if 2 * len(column.sample) >= most]
    parts: dict[str, Column] = {}
    for column in columns:
        name = re.sub(
            r" (?:utc|gmt|lst|local|lt)\b.*| (?:hh|hhmm|yyyy)$", "", words(column.name)
        )
        fitting = [
            part
            for part, names in TIME_PARTS.items()
            if name.replace(" ", "_") in names.split()
        ]
        free = next((part for part in fitting if part not in parts), None)
        if free and main_kind(column.sample) == "number":
            parts[free] = column
    dates = [column for column in columns if _holds_dates(column)]
    clock = next((c for c in columns if main_kind(c.sample) == "clock"), None)
    if dates:
        if _has_clock(dates[0]):
            return TimeColumns({"date": dates[0]})
        parts = {"date": dates[0]} | {
            p: parts[p]
            for p in ("hour", "minute")
            if p in parts and "hour" in parts and parts[p] is not dates[0]
        }
    elif "year" not in parts or not parts.keys() & {"month", "yearday"}:
        return TimeColumns({})
    if "month" in parts:
        parts.pop("yearday", None)
    if "hour" not in parts:  # then "min" is a minimum, and "ss" is sunshine
        parts = {
            part: column
            for part, column in parts.items()
            if part not in ("minute", "second")
        }
    return TimeColumns(parts | ({"clock": clock} if clock else {}))


def _has_clock(column: Column) -> bool:
    """Tell whether dates come with a time of day, other than a spreadsheet's midnight."""
    return any(
        re.search(r"[ T_]\d\d?:\d\d|^\d{10}|^\d{5}\.\d*[1-9]", cell)
        and not re.search(r"[ T]0?0:00(:00)?(\.0+)?$", cell)
        for cell in column.sample
    )


def _holds_dates(column: Column) -> bool:
    if main_kind(column.sample) != "number":
        return main_kind(column.sample) == "date"
    is_named = is_time(column.name) or not column.name
    return is_named and _numeric_form(column) is not None


def _numeric_form(column: Column) -> str | None:
    """Tell how a number is a date: "compact", or its unit since some epoch."""
    cells = [cell for cell in column.sample if kind_of(cell) == "number"]
    compact = r"(?:18|19|20|21)\d\d(?:0[1-9]|1[012])(?:[0-3]\d(?:[012]\d(?:[0-5]\d){0,2})?)?(?:\.0)?"
    if 10 * sum(bool(re.fullmatch(compact, cell)) for cell in cells) > 9 * len(cells):
        return "compact"
    middle = np.nanmedian(to_numbers(pa.array(cells)).values) if column.name else 0
    forms = {"days": (2e4, 8e4), "s": (1e8, 4e9), "ms": (1e11, 4e12)}
    return next((form for form, (low, high) in forms.items() if low < middle < high), None)


def _read_dates(array: Any, column: Column, dayfirst: bool | None) -> Array:
    if pa.types.is_timestamp(array.type) or pa.types.is_date(array.type):
        return _as_datetimes(
            pc.local_timestamp(array) if getattr(array.type, "tz", None) else array
        )
    form = _numeric_form(column) if main_kind(column.sample) == "number" else None
    if form in ("s", "ms"):
        return np.datetime64("1970-01-01") + _duration(
            to_numbers(array).values / (1 if form == "s" else 1e3)
        )
    if form == "days":  # of a spreadsheet
        return np.datetime64("1899-12-30") + _duration(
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
        found = _extract(array, rf"{_COMPACT}(?:\.0|[t :_]?{_CLOCK.replace('d??', 'd')})?")
    else:
        found = _extract(array, rf"{_DATE}(?:[t ,:_]+{_CLOCK})?")
    a, b, c = (
        to_numbers(pc.struct_field(found, part), _month_names(found, part)).values
        for part in "abc"
    )
    if np.any(a > 31):
        year, month, day = a, b, np.where(np.isnan(c), 1, c)
    elif _is_day_first(found, a, b, column, dayfirst):
        year, month, day = c, b, a
    else:
        year, month, day = c, a, b
    result: Array = _compose(_full_year(year), month, day) + _duration(
        _clock_seconds(found)
    )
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
            f"{quoted(column.label)} has some dates with the day first and some with the month first; mend them"
        )
    if not all(can_be.values()):
        if given is not None:
            raise ReadError(
                f"the dates in {quoted(column.label)} cannot have the {'day' if given else 'month'} first; leave out dayfirst="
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


def _full_year(year: Array) -> Array:
    return year + np.where(year < 50, 2000, np.where(year < 100, 1900, 0))


def _compose(year: Array, month: Any, day: Any) -> Array:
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
    return np.where(valid, days.astype("M8[us]"), np.datetime64("NaT", "us"))


def _duration(seconds: Any) -> Any:
    return np.where(np.abs(seconds) < 1e11, seconds, np.nan) * _SECOND


def _as_datetimes(array: Any) -> Array:
    return np.asarray(array.cast(pa.timestamp("us"), safe=is_text(array)))
