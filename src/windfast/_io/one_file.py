"""Read the wind out of one table."""

import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from .._base import vocabulary
from .._base.errors import ReadError
from .._base.types import Array
from .._inputs.arrays import WindArrays
from .._inputs.containers import LabelledArray
from .._inputs.labels import Labels
from .._inputs.times import Times
from .._inputs.wind import Wind, site_of
from .columns.cells import is_text
from .columns.choice import Speed, choose_speed
from .columns.companions import find_companion
from .columns.dates import Ambiguous
from .columns.flags import flag_columns, without_wrong
from .columns.rows import without_other_lines
from .columns.table import Column, Request, Table, find_columns, quoted
from .columns.times import TimeColumns, find_time
from .columns.titles import height_in_title, site_in
from .columns.units import unit_column
from .columns.values import direction_from, read_directions, read_speeds, read_temperatures

_WHOLE = re.compile(r"0|-?[1-9]\d{0,17}")


class Record(NamedTuple):
    """What `windfast.read` returns, but without pandas, which is slow to import."""

    columns: dict[str, Array]
    times: Array | None
    stations: list[str]
    files: list[dict[str, Any]]
    #: Stand-ins that keep the rows apart and in order, where `times` cannot: a model's 29th
    #: and 30th of February have no date of their own.
    sequence: Array | None = None
    edges: Array | None = None  #: of its rows, if they are bins that have a "frequency"

    @property
    def clock(self) -> Array | None:
        """What puts the rows in order."""
        return self.times if self.sequence is None else self.sequence

    def to_wind(self) -> Wind:
        """Return the speeds as the rest of the package takes them."""
        unit, height, position = site_of("speed", {"files": self.files})
        labels = Labels(columns=self.columns, times=Times.of(self.times))
        arrays, own = WindArrays(self.columns["speed"]), self.columns.get("direction")
        direction = None if own is None else LabelledArray(own)
        return Wind(arrays, labels, unit, height, position, direction)

    def to_frame(self) -> Any:
        """Return the DataFrame."""
        import pandas as pd

        index = None if self.times is None else pd.DatetimeIndex(self.times, name="time")
        frame = pd.DataFrame(self.columns, index, copy=False).infer_objects()
        frame.attrs["files"] = self.files
        return frame


class _Chosen(NamedTuple):
    """The columns to read."""

    speed: Speed
    time: TimeColumns
    direction: Column | None
    temperature: Column | None
    station: Column | None
    units: Column | None
    flags: list[tuple[Column, Column]]  #: a column, and a flag of its
    kept: dict[str, Column]


def read_table(table: Table, request: Request) -> Record:
    """Choose the columns, load them, and convert them. Warnings are left in `table`."""
    chosen = _choose(table, request)
    speed, time, direction, temperature, station, units, _, kept = chosen
    arrays = _load(table, chosen)
    speeds, about = read_speeds(speed, arrays, units, table, request)
    data, scale = {"speed": np.hypot(*speeds) if speeds[1:] else speeds[0]}, None
    if direction:
        is_asked = request.direction_column is not None
        data["direction"] = read_directions(
            direction, arrays[direction.position], table, is_asked
        )
    elif speeds[1:] and request.direction_column is None:
        data["direction"] = direction_from(*speeds)
    if temperature:
        is_asked = request.temperature_column is not None
        data["temperature"], scale = read_temperatures(
            temperature, arrays[temperature.position], table, about["unit"], is_asked
        )
    data = {name: x for name, x in data.items() if name == "speed" or not np.isnan(x).all()}
    site, stations = _places(table, None if station is None else arrays[station.position])
    about |= {
        "column": " and ".join(column.label for column in speed.columns),
        "height": _height(table, speed) or request.height,
        "direction_column": direction.label if direction and "direction" in data else None,
        "temperature_column": temperature.label
        if temperature and "temperature" in data
        else None,
        "temperature_unit": scale if "temperature" in data else None,
        "site": site,
        "n_rows": len(data["speed"]),
        "n_missing": int(np.isnan(data["speed"]).sum()),
        "n_other_lines": table.n_other_lines,
    }
    for name, column in kept.items():
        data.setdefault(name, as_labels(arrays[column.position]))
    return Record(data, read_times(time, arrays, table, request), stations, [about])


def _choose(table: Table, request: Request) -> _Chosen:
    speed = choose_speed(table, request)
    if vocabulary.is_not_the_mean(speed.columns[0].meaning):
        table.warnings.append(
            f"{speed.label} does not look like a mean speed, but was read as asked"
        )
    time = find_time(table, speed.columns)
    taken, direction = {*speed.columns, *time.parts.values()}, None
    if len(speed.columns) == 1 or request.direction_column is not None:
        direction = find_companion(
            table, speed, "direction", request.direction_column, taken
        )
    temperature = find_companion(
        table, speed, "temperature", request.temperature_column, taken
    )
    flags = [
        (column, flag)
        for column in (*speed.columns, direction, temperature)
        if column
        for flag in flag_columns(table, column, column in speed.columns)
    ]
    kept = {name: find_columns(table, name, "keep")[0] for name in request.keep}
    if not time.parts:
        kept |= {
            c.name.lower(): c for c in table.columns if c.name.lower() in request.calendar
        }
    station = next((c for c in table.columns if vocabulary.is_station(c.name)), None)
    station = None if station in kept.values() else station
    units = unit_column(table, speed) if request.unit is None else None
    return _Chosen(speed, time, direction, temperature, station, units, flags, kept)


def _load(table: Table, chosen: _Chosen) -> dict[int, Any]:
    speed, time, direction, temperature, station, units, flags, kept = chosen
    marks = [flag for _, flag in flags]
    labels = {x.position for x in (station, units, *marks, *kept.values()) if x}
    values = [
        table.columns[0],
        *speed.columns,
        *time.parts.values(),
        direction,
        temperature,
    ]
    positions = sorted(labels | {column.position for column in values if column})
    arrays = dict(zip(positions, table.load(positions, labels), strict=True))
    arrays = without_other_lines(arrays, speed.columns[0], time, table)
    if not len(arrays[0]):
        raise ReadError("it has no rows")
    for column, flag in flags:
        own = column.position
        arrays[own] = without_wrong(arrays[own], column, arrays[flag.position], flag, table)
    return arrays


def _height(table: Table, speed: Speed) -> float | None:
    """Take it from the header, or else from a title or a column that can mean no other."""
    if speed.height is not None or speed.rivals[1:]:
        return speed.height
    named = (column for column in table.columns if "height" in column.name.lower())
    cells = [f"{column.name} {cell}" for column in named for cell in set(column.sample)]
    return height_in_title(table.notes + cells)


def _places(table: Table, cells: Any) -> tuple[str | None, list[str]]:
    """Return the name of the site, and the stations that the rows come from."""
    site = site_in(table.notes)
    if cells is None:
        return site, [site] if site else []
    names = (str(x).strip() for x in pc.unique(cells).drop_null().to_pylist())
    stations = list(filter(None, dict.fromkeys(names)))
    return site or (stations[0] if len(stations) == 1 else None), stations


def read_times(
    time: TimeColumns, arrays: dict[int, Any], table: Table, request: Request
) -> Array | None:
    """Return the time of each row, or None if there is none to read."""
    if not time.parts:
        for column in table.columns:
            if vocabulary.words(column.name) in ("date", "time", "date time", "timestamp"):
                table.warnings.append(f"no dates could be read from {quoted(column.name)}")
        return None
    try:
        with np.errstate(all="ignore"):  # what is infinite becomes NaT
            times = time.read(
                arrays, table.dayfirst if request.dayfirst is None else request.dayfirst
            )
    except Ambiguous:
        if request.needs_dates:
            raise
        return None
    if (unread := np.isnat(times)).any():
        cells = arrays[next(iter(time.parts.values())).position]
        table.warnings.append(
            f"{np.count_nonzero(unread):,} rows have no time that can be read, such as "
            f"{quoted(cells[int(unread.argmax())])}; their speeds are kept"
        )
    return None if unread.all() else times


def as_labels(array: Any) -> Array:
    """Return a column as objects: whole numbers if it is written so, and None for gaps."""
    distinct = pc.unique(array)
    labels = distinct.to_pylist()
    if is_text(array):
        labels = [(label or "").strip() or None for label in labels]
        if all(_WHOLE.fullmatch(label or "0") for label in labels):
            labels = [label and int(label) for label in labels]
    return np.asarray(np.fromiter(labels, object)[np.asarray(pc.index_in(array, distinct))])
