"""A turbine's power curve: from a table, WAsP's .wtg, or WindPower's .pow."""

import io
import re
from typing import IO, NamedTuple
from xml.etree import ElementTree

import numpy as np

from .._base.errors import ReadError
from .._base.types import Array
from .._base.units import STANDARD_AIR_DENSITY
from .._base.vocabulary import speed_evidence, words
from .columns.cells import kind_of, to_numbers
from .columns.choice import Speed
from .columns.table import Column, Request, Table, quoted
from .columns.units import find_unit
from .formats import open_table
from .numerals import read_number, thousands_mark
from .text.decoding import as_utf8, decompressed, peek

_LARGEST = 16 << 20
_KILOWATTS = {"kw": 1.0, "k w": 1.0, "mw": 1e3, "w": 1e-3}
_DENSITY = re.compile(
    r"(?:density\b[^\d\n]{0,24}(?:m\^?[3³][^\d\n]{0,6})?([01][.,]\d+))|([01][.,]\d+)\s*kg\s*/\s*m",
    re.I,
)
#: A title, the diameter in metres and tenths, cut-out and cut-in, and kW at 1 to 30 m/s.
_POW = re.compile(r'[^\n]*\n((?:[ "]*-?\d[\d.,]*[ "]*(?:\n|$)){34})')


class Curve(NamedTuple):
    """Powers in kW at speeds in m/s."""

    speed: Array
    power: Array
    density: float = STANDARD_AIR_DENSITY  #: for which it was made


def read_curves(file: IO[bytes]) -> tuple[list[Curve], list[str]]:
    """Return a curve for each air density that the file has, and any warnings."""
    file, warnings = decompressed(file), []
    if file.seek(0, io.SEEK_END) > _LARGEST:
        raise ReadError(
            "it has over 16 MB, the limit for a power curve; is it the right file?"
        )
    file.seek(0)
    start = peek(file, 4096).replace(b"\0", b"").replace(b"\r\n", b"\n")
    if b"<WindTurbineGenerator" in start:
        curves = _from_wtg(as_utf8(file, None)[:].decode())
    elif (found := _POW.match(text := start.decode("latin-1"))) and _is_pow(found[1]):
        cells = found[1].replace('"', "").split()
        mark = thousands_mark(cells[4:], cells[:4])
        _, _, cut_out, _, *kilowatts = (read_number(cell, mark) for cell in cells)
        curves = [
            _between(
                Curve(np.arange(1.0, 31), np.array(kilowatts), _density(text)), 0, cut_out
            )
        ]
    else:
        table = open_table(file, Request())
        curves, warnings = [_from_table(table)], table.warnings
    for speed, power, density in curves:
        if len(speed) < 2 or not np.isfinite([speed, power]).all() or not 0.3 < density < 2:
            raise ReadError(
                "its curve needs two points or more, each with a speed and a power, and a "
                "density of air in kg/m3; mend it"
            )
    return curves, warnings


def _is_pow(lines: str) -> bool:
    """Tell a column of numbers from a table whose rows look like them, as 5,250 does."""
    cells = lines.replace('"', "").split()
    return "," not in cells[0] + cells[1] and all(kind_of(x) == "number" for x in cells)


def _from_wtg(text: str) -> list[Curve]:
    curves = []
    try:
        if "<!DOCTYPE" in text:  # which could expand without end
            raise ValueError("it declares a document type")
        for table in ElementTree.fromstring(text.lstrip()).iter("PerformanceTable"):
            points = [
                (
                    read_number(x.attrib["WindSpeed"]),
                    read_number(x.attrib["PowerOutput"]) / 1e3,
                )
                for x in table.iter("DataPoint")
            ]
            speed, power = np.reshape(points, (-1, 2)).T
            curve = Curve(
                speed,
                power,
                read_number(table.get("AirDensity", f"{STANDARD_AIR_DENSITY}")),
            )
            limits = next((x.attrib for x in table.iter("StartStopStrategy")), {})
            low, high = limits.get("LowSpeedCutIn", "0"), limits.get("HighSpeedCutOut", "0")
            curves.append(_between(curve, read_number(low), read_number(high)))
        if not curves:
            raise ValueError("it has no PerformanceTable")
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise ReadError(
            f"it is truncated, or is no sound .wtg file ({quoted(error)}); fetch it again"
        ) from None
    return curves


def _between(curve: Curve, cut_in: float, cut_out: float) -> Curve:
    """End a curve where the turbine stops, so that it does not slope down beyond that."""
    speed, power, density = curve
    if not (speed.size and cut_in < cut_out):
        return curve
    cut = np.unique(speed.clip(cut_in, cut_out))
    running = speed <= cut_out if power[speed > cut_out].sum() == 0 else slice(None)
    if not speed[running].size:
        return curve
    return Curve(cut, np.interp(cut, speed[running], power[running]), density)


def _density(text: str) -> float:
    found = _DENSITY.search(text)
    return read_number(found[1] or found[2]) if found else STANDARD_AIR_DENSITY


def _from_table(table: Table) -> Curve:
    speeds = [column for column in table.columns if speed_evidence(column.meaning)]
    powers = [
        column
        for column in table.columns
        if {"power", "kw", "mw", "p"}
        & {
            *column.meaning.lower().replace("_", " ").split(),
            *words(column.meaning).split(),
        }
        and "coefficient" not in words(column.name)
    ]
    if not any(column.name for column in table.columns) and len(table.columns) == 2:
        speeds, powers = table.columns[:1], table.columns[1:]
    if len(speeds) != 1 or len(powers) != 1 or speeds == powers:
        raise ReadError(
            "it needs one column of speed and one of power; head them 'Speed (m/s)' and "
            "'Power (kW)'"
        )
    header = f" {words(powers[0].meaning)} "
    factor = next(
        (factor for unit, factor in _KILOWATTS.items() if f" {unit} " in header), None
    )
    if factor is None:
        table.warnings.append("its power has no unit, so kW was assumed")
    speed, power, suffixes = _points(table, speeds[0], powers[0], factor != 1e3)
    unit = find_unit(Speed((speeds[0],)), table, Request(), suffixes)
    density = _density("\n".join([powers[0].meaning, *table.notes]))
    return Curve(speed * unit.size, power * (factor or 1), density)


def _points(
    table: Table, speed: Column, power: Column, is_large: bool
) -> tuple[Array, Array, set[str]]:
    """Return the speeds, the powers, and the units that stand beside the speeds."""
    positions = [speed.position, power.position]
    arrays = table.load(positions, {*positions})
    if table.damaged_lines:
        raise ReadError(
            f"line {table.damaged_lines[0]:,} has too many or too few fields; mend it, or "
            "save it without thousands marks"
        )
    speeds, _, suffixes = to_numbers(arrays[0])
    powers = to_numbers(arrays[1], {}, speed.sample if is_large else None).values
    is_known = np.isfinite([speeds, powers])
    faults = [
        [array[int(i)].as_py() for array in arrays]
        for i in np.flatnonzero(is_known[0] != is_known[1])[:1]
    ]
    faults += [
        [cells[i] for i in positions]
        for cells in table.fringe
        if re.fullmatch(r"(?:[a-z.]+ )?\W*\d[\d.,]*\W*", cells[speed.position])
        and kind_of(cells[power.position]) == "number"
    ]
    for cells in faults:
        one, other = (quoted("" if cell is None else cell) for cell in cells)
        raise ReadError(
            f"a row has {one} for {quoted(speed.label)} and {other} for "
            f"{quoted(power.label)}, but both must be numbers; mend it, or delete it"
        )
    return speeds[is_known[0]], powers[is_known[0]], suffixes
