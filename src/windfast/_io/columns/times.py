"""Find the columns that hold the time, and put them together."""

import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from ..._base.types import Array
from ..._base.vocabulary import is_not_the_mean, is_time, speaks_of_hours, time_parts
from .cells import is_text, main_kind, to_numbers
from .dates import compose, duration, full_year, numeric_form, read_clock, read_dates
from .table import Column, Table

_MONTH_NAMES = "jan feb mar apr may jun jul aug sep oct nov dec"
_LARGEST = {
    "year": 2200,
    "month": 12,
    "day": 31,
    "yearday": 366,
    "hour": 24,
    "minute": 60,
    "second": 60,
}


class TimeColumns(NamedTuple):
    """The columns by their part in a time: "date", "clock", "half", "year" and so on."""

    parts: dict[str, Column]

    def read(self, arrays: dict[int, Any], dayfirst: bool | None) -> Array:
        """Return a datetime64 for each row, with NaT where there is none to read."""
        cells = {part: arrays[column.position] for part, column in self.parts.items()}

        def number(part: str, default: float) -> Any:
            if part not in cells:
                return default
            names = _month_numbers(self.parts[part].sample) if part == "month" else {}
            return to_numbers(cells[part], names).values

        if "date" in cells:
            dates = cells["date"]
            if len(cells) > 1 and is_text(dates):  # some write each day's date only once
                dates = pc.fill_null_forward(pc.if_else(pc.equal(dates, ""), None, dates))
            times = read_dates(dates, self.parts["date"], dayfirst)
        else:
            times = compose(
                full_year(number("year", 0)), number("month", 1), number("day", 1)
            )
            times = times + duration(86400 * (number("yearday", 1) - 1))
        if "maybe hour" in cells and not cells.keys() & {"hour", "clock"}:
            if not _orders_each_day(number("maybe hour", 0), times):
                return times
            cells["hour"] = cells["maybe hour"]
        if cells.keys() == {"date"}:
            return times
        if "clock" in cells:
            seconds = read_clock(cells["clock"])
        else:
            hour, minute = number("hour", 0), number("minute", 0)
            if np.any((minute == 60) | ((hour == 24) & (minute > 0))) and not np.any(
                hour == 0
            ):
                hour = hour - 1  # these minutes lie within the hour that ends then
            is_padded = "hour" in self.parts and _is_padded(self.parts["hour"])
            seconds = _hours_as_seconds(hour, is_padded) + 60 * minute + number("second", 0)
        if "half" in cells:
            seconds = (
                seconds % 43200
                + 43200 * to_numbers(cells["half"], {"am": 0, "pm": 1}).values
            )
        result: Array = times + duration(seconds) if np.any(seconds) else times
        return result


def find_time(table: Table, taken: tuple[Column, ...]) -> TimeColumns:
    """Choose the first column of dates, or else columns of years, months and so on."""
    free = [column for column in table.columns if column not in taken and column.sample]
    most = max((len(column.sample) for column in free), default=0)
    columns = [c for c in free if c.position == 0 or 2 * len(c.sample) >= most]
    date = next(filter(_holds_dates, columns), None)
    if date and _has_clock(date):
        return TimeColumns({"date": date})
    parts = {"date": date} if date else {}
    for column in columns:
        # The parts of a time stand together. Farther off, "min" is a minimum and "mm" rain.
        if parts and min(abs(column.position - c.position) for c in parts.values()) > 3:
            continue
        if column is not date and (part := _part_of(column, parts)):
            parts[part] = column
    if not date and not ("year" in parts and parts.keys() & {"month", "yearday"}):
        date = next(
            (c for c in columns if is_time(c.name) and main_kind(c.sample) == "text"), None
        )
        return TimeColumns(
            {"date": date} if date and re.search(r"\d\d", date.sample[0]) else {}
        )
    return TimeColumns(parts)


def _part_of(column: Column, found: dict[str, Column]) -> str | None:
    """Tell which part of a time a column is, from its header and its cells."""
    has_time = bool(found.keys() & {"hour", "clock"})
    if {cell.lower() for cell in column.sample} <= {"am", "pm"}:
        return "half" if has_time else None
    if main_kind(column.sample) == "clock":
        is_of_an_extreme = is_not_the_mean(column.name) or column.name.lower().endswith(
            "min"
        )
        return None if has_time or is_of_an_extreme else "clock"
    if "month" in time_parts(column.name) and _month_numbers(column.sample):
        return None if "date" in found else "month"
    # Only the whole column can tell the hour of the day from hours of sunshine.
    is_free = found and not has_time and "maybe hour" not in found
    maybe = "maybe hour" if is_free and speaks_of_hours(column.name) else None
    whole = [
        int(match[1])
        for cell in column.sample
        if (match := re.fullmatch(r"(\d{1,9})([.,]0+)?", cell))
    ]
    if 10 * len(whole) < 9 * len(column.sample):
        return maybe if main_kind(column.sample) == "number" else None
    wanted = {
        "year": "date" not in found,
        "month": "date" not in found,
        "day": "date" not in found,
        "yearday": not found.keys() & {"date", "month"},
        "hour": not has_time,
        "minute": bool(found.keys() & {"hour", "maybe hour"}),
        "second": "minute" in found,
    }
    parts = time_parts(column.name)
    if (
        not parts
        and _is_padded(column)
        and found
        and (is_time(column.name) or speaks_of_hours(column.name) or not column.name)
    ):
        parts = () if is_not_the_mean(column.name) else ("hour",)
    for part in parts:
        is_hhmm = part == "hour" and all(x % 100 < 60 for x in whole)
        is_hhmm &= len(column.name) > 2 or _is_padded(column)
        if wanted[part] and part not in found and (max(whole) <= _LARGEST[part] or is_hhmm):
            return part
    return maybe


def _orders_each_day(hours: Array, days: Array) -> bool:
    """Tell whether numbers can be times of day, and put the rows of each date in order."""
    known = hours[~np.isnan(hours)]
    is_hhmm = (known % 1 == 0) & (known % 100 < 60) & (known <= 2400)
    if not np.all((known >= 0) & (is_hhmm if np.any(known >= 100) else known <= 24)):
        return False
    steps = np.diff(hours)[days[1:] == days[:-1]]
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    # The last hour of a day may be written as 0.
    return bool(max(rises, falls) > 4 * min(rises, falls) + len(hours) // 20)


def _month_numbers(sample: list[str]) -> dict[str, float]:
    months = _MONTH_NAMES.split()
    names = {cell.lower() for cell in sample if cell[:3].lower() in months}
    return {name: months.index(name[:3]) + 1.0 for name in names}


def _is_padded(column: Column) -> bool:
    """Tell whether every cell is written as a time such as 0800 is."""
    return all(re.fullmatch(r"([01]\d|2[0-4])[0-5]\d", cell) for cell in column.sample)


def _hours_as_seconds(hour: Any, is_padded: bool) -> Any:
    """Read 13, 1330 or 133000, whichever the column is written in."""
    largest = np.nanmax(hour, initial=0)
    if largest > 24 or is_padded:
        clock = hour if largest > 2400 else 100 * hour
        return clock // 10000 * 3600 + clock // 100 % 100 * 60 + clock % 100
    return 3600 * hour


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
    return (is_time(column.name) or not column.name) and numeric_form(column) is not None
