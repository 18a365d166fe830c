"""Turn the chosen columns into speeds, directions and temperatures in fixed units."""

import re
from typing import Any

import numpy as np

from ..._base.errors import ReadError
from ..._base.quantities import direction_scale, temperature_unit
from ..._base.types import Array
from ..._base.units import TEMPERATURE_UNITS
from ..._base.vocabulary import speed_units
from ..._engine.directions import is_signed, sample_rows
from .agencies import is_imperial
from .cells import compass_points, to_numbers
from .choice import Speed
from .speeds import check_speeds
from .table import Column, Request, Table, quoted
from .units import find_unit, units_by_row

_LOST = "; they count as missing"
_CODES = [-99999, -9999, -9900, -999, 990, 999, 999.9, 8888, 9999, 9999.9, 99999]
_CODES_OF_TENS = [77, 88, 99]  # beside directions in tens of degrees
_BRITISH_HEAT = 32  # Celsius, which a British record seldom passes


def read_speeds(
    speed: Speed,
    arrays: dict[int, Any],
    units: Column | None,
    table: Table,
    request: Request,
) -> tuple[list[Array], dict[str, Any]]:
    """Return the speeds or their components in m/s, and what was done to get them.

    `units` is the column that gives one for each row, if there is such.
    """
    columns = [to_numbers(arrays[column.position]) for column in speed.columns]
    for values, unreadable, _ in columns:
        if unreadable:
            problem = _describe_unreadable(speed.label, unreadable)
            if sum(unreadable.values()) > np.isfinite(values).sum():
                raise ReadError(f"{problem}; mend them, or pass another column=")
            table.warnings.append(problem + _LOST)
    if units is None:
        unit, sizes = find_unit(speed, table, request, columns[0].suffixes), None
    else:
        unit, sizes = units_by_row(units, arrays[units.position], speed)
        if lost := np.count_nonzero(np.isnan(sizes) & (columns[0].values > 0)):
            table.warnings.append(
                f"{lost:,} speeds have no unit in {quoted(units.label)}{_LOST}"
            )
        own = speed.columns[0]
        if {*speed_units(f"{own.name} {own.subtitle} {own.legend}")} - {unit.name}:
            table.warnings.append(
                f"{speed.label} was read in {unit.name}, as {quoted(units.label)} says, "
                "though its header differs; pass unit= if that is wrong"
            )
    checked = check_speeds(
        speed.label, [c.values for c in columns], unit, request, sizes=sizes
    )
    table.warnings += checked.warnings
    return checked.values, checked.about


def _describe_unreadable(label: str, unreadable: dict[str, int]) -> str:
    count, example = sum(unreadable.values()), max(unreadable, key=unreadable.__getitem__)
    return f"{count:,} cells of {label} are not numbers, such as {quoted(example)}"


def direction_from(u: Array, v: Array) -> Array:
    """Return the degrees that a wind with these components comes from."""
    return np.asarray((180 + np.degrees(np.arctan2(u, v))) % 360)


def read_directions(column: Column, array: Any, table: Table, is_asked: bool) -> Array:
    """Return degrees from north. Codes, such as 990 for variable, are missing."""
    texts = column.name, column.subtitle, column.legend, column.known_as
    factor, offset = direction_scale(" ".join(texts))
    values, unreadable, _ = to_numbers(array, {})
    if unreadable:
        values, unreadable, _ = to_numbers(array, compass_points(unreadable))
    for code, meaning in column.codes.items():
        if code.isdigit() and re.match(
            "calm|variable|windstil|veranderlijk", meaning, re.I
        ):
            values[values == int(code)] = np.nan
    values[np.isin(values, _CODES)] = np.nan
    values *= factor
    if is_signed(values[sample_rows(len(values)), None])[0]:
        values[(values < 0) & (values >= -180)] += 360
    known = values[sample_rows(len(values))]
    known = known[(known >= 0) & (known <= 360) & ~np.isin(known, _CODES_OF_TENS)]
    if (
        len(known) >= 100
        and known.max() <= 36
        and len(np.unique(known)) > 4
        and not is_asked
    ):
        problem = f"goes only up to {known.max():g}, and so is not in degrees"
        return _left_out("direction", column, problem, values, table)
    is_sound = (values >= 0) & (values <= 360)
    values = _judged("direction", column, values, is_sound, unreadable, table, is_asked)
    return (values + offset) % 360 if offset else values


def read_temperatures(
    column: Column, array: Any, table: Table, speed_unit: str, is_asked: bool
) -> tuple[Array, str]:
    """Return degrees Celsius, and the unit of the file. If it has none, the values tell."""
    values, unreadable, suffixes = to_numbers(array, {})
    texts = [column.subtitle, *suffixes, column.name.partition("(")[2], column.name]
    stated = list(map(temperature_unit, [*texts, column.legend, column.known_as]))
    unit, step = next((x for x, _ in stated if x), None), min(x for _, x in stated)
    values[np.isin(values, [*_CODES, 99.9, -99.9, -99])] = np.nan
    values *= step
    known = values[np.isfinite(values)]
    low, middle, high = np.quantile(known, [0.05, 0.5, 0.95]) if known.size else (0, 0, 0)
    name, is_sure = (unit, True) if unit else _guess_scale(low, high, speed_unit, table)
    if name != "C":
        size, zero = TEMPERATURE_UNITS[name]
        values, middle = values * size + zero - 273.15, middle * size + zero - 273.15
    if known.size >= 100 and middle > 45 and not is_asked:
        problem = f"is {middle:.0f} C as a rule, which the air is not"
        return _left_out("temperature", column, problem, values, table), name
    is_sound = (values > -95) & (values < 65)
    values = _judged("temperature", column, values, is_sound, unreadable, table, is_asked)
    if not is_sure and not np.isnan(values).all():
        taken, other = ("Fahrenheit", "C") if name == "F" else ("Celsius", "F")
        table.warnings.append(
            f"{quoted(column.label)} has no unit, and was taken for {taken}; if that is "
            f"wrong, add ({other}) to its header"
        )
    return values, name + " (assumed)" * (unit is None)


def _guess_scale(
    low: float, high: float, speed_unit: str, table: Table
) -> tuple[str, bool]:
    """Tell "K", "F" or "C" from the usual range of the values, and whether that is sure.

    Speeds in mph go with Fahrenheit in America and with Celsius in Britain, so beside them
    a cool record may be either.
    """
    if low > 170:
        return "K", True
    if high > 50:
        return "F", speed_unit == "mph"
    if speed_unit != "mph":
        return "C", True
    is_american = high > _BRITISH_HEAT or any(map(is_imperial, table.columns))
    return "F" if is_american else "C", False


def _judged(
    quantity: str,
    column: Column,
    values: Array,
    is_sound: Array,
    unreadable: dict[str, int],
    table: Table,
    is_asked: bool,
) -> Array:
    """Blank what cannot be so. Where that is much, the rest cannot be trusted either."""
    strays = values[~is_sound & ~np.isnan(values)]
    if len(strays) > 2 and strays.min() == strays.max():  # a logger's code
        strays = strays[:0]
    count, sound = len(strays) + sum(unreadable.values()), np.count_nonzero(is_sound)
    if count:
        example = quoted(
            max(unreadable, key=unreadable.__getitem__) if unreadable else strays[0]
        )
        problem = f"has {count:,} cells that are no {quantity}, such as {example}"
        if 5 * count > sound + 5 and not is_asked:
            return _left_out(quantity, column, problem, values, table)
        if 100 * count > sound:
            table.warnings.append(f"{quoted(column.label)} {problem}{_LOST}")
    return np.where(is_sound, values, np.nan)


def _left_out(
    quantity: str, column: Column, problem: str, values: Array, table: Table
) -> Array:
    table.warnings.append(
        f"the {quantity} was left out, as {quoted(column.label)} {problem}; pass "
        f"{quantity}_column= to name another, or to insist"
    )
    return np.full(len(values), np.nan)
