"""Read each file, and join them into one record."""

import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._errors import ReadError, warn
from .._types import Array
from . import vocabulary
from .cells import is_text, kind_of
from .checks import concerns
from .columns import choose_speed, companion, find_columns, meaning
from .formats import open_table
from .table import Column, Request, Table, quoted
from .times import Ambiguous, TimeColumns, find_time
from .values import read_directions, read_speeds, read_temperatures

_SITE = re.compile(
    r"(?:station(?: name)?|site(?: name)?|esta[cç][aã]o|nome|nama stasiun)\s*[:=]\W*(.+)",
    re.I,
)


class _Part(NamedTuple):
    """One file."""

    frame: Any
    times: Array | None
    stations: list[str]
    about: dict[str, Any]


def read_record(sources: Iterable[Any], request: Request) -> Any:
    """See `windfast.read`."""
    parts = [_read_named(source, request) for source in sources]
    if not parts:
        raise ValueError("path is an empty list; name at least one file")
    frame = (
        pd.concat([part.frame for part in parts], ignore_index=True)
        if parts[1:]
        else parts[0].frame
    )
    timed = [part.times for part in parts if part.times is not None]
    times = None
    if len(timed) == len(parts):
        times = np.concatenate(timed) if timed[1:] else timed[0]
        if (order := _order_in_time(times)) is not None:
            frame, times = frame.iloc[order], times[order]
        frame.index = pd.DatetimeIndex(times, name="time")
    elif timed:
        warn("only some of the files have times, so the record has none; read them apart")
    if len(used := {part.about["column"].lower() for part in parts}) > 1:
        heights = {vocabulary.height_in(name) for name in used} - {None}
        if len(heights) > 1:
            warn(
                "the files have speeds at different heights, which are pooled; read them apart"
            )
    stations = list(dict.fromkeys(name for part in parts for name in part.stations))
    for concern in concerns(frame["speed"].to_numpy(), times, stations):
        warn(concern)
    frame.attrs["files"] = [part.about for part in parts]
    return frame


def _read_named(source: Any, request: Request) -> _Part:
    is_path = isinstance(source, (str, bytes, os.PathLike))
    name = os.fsdecode(source) if is_path else str(getattr(source, "name", "the file"))
    name = "standard input" if name == "-" else name
    try:
        with _opened(source) as file:
            table = open_table(file, request)
            part = _read_table(table, request)
    except ReadError as error:
        raise ReadError(f"{name}: {error}") from None
    for message in table.warnings:
        warn(f"{name}: {message}")
    return part._replace(about={"file": name, **part.about})


@contextmanager
def _opened(source: Any) -> Iterator[IO[bytes]]:
    if hasattr(source, "read") or source == "-":
        contents = (source if hasattr(source, "read") else sys.stdin.buffer).read()
        yield io.BytesIO(contents.encode() if isinstance(contents, str) else contents)
    else:
        with open(os.path.expanduser(source), "rb") as file:
            yield file if file.seekable() else io.BytesIO(file.read())


def _read_table(table: Table, request: Request) -> _Part:
    speed = choose_speed(table, request)
    if vocabulary.is_not_the_mean(meaning(speed.columns[0])):
        table.warnings.append(
            f"{speed.label} does not look like a mean speed, but was read as asked"
        )
    time = find_time(table, speed.columns)
    direction = companion(
        table, speed, vocabulary.is_wind_direction, [*time.parts.values()]
    )
    temperature = companion(
        table, speed, vocabulary.is_air_temperature, [*time.parts.values()]
    )
    station = next((c for c in table.columns if vocabulary.is_station(c.name)), None)
    kept = {name: find_columns(table, name, "keep")[0] for name in request.keep}
    if not time.parts:
        kept |= {
            c.name.lower(): c for c in table.columns if c.name.lower() in request.calendar
        }
    wanted = [
        table.columns[0],
        *speed.columns,
        *time.parts.values(),
        direction,
        temperature,
        station,
        *kept.values(),
    ]
    positions = sorted({column.position for column in wanted if column})
    arrays = dict(zip(positions, table.load(positions), strict=True))
    arrays = _without_other_lines(arrays, speed.columns[0], time, table)

    speeds, about = read_speeds(
        speed, [arrays[c.position] for c in speed.columns], table, request
    )
    data = {"speed": np.hypot(*speeds) if speeds[1:] else speeds[0]}
    if speeds[1:]:
        data["direction"] = (180 + np.degrees(np.arctan2(*speeds))) % 360
    elif direction:
        data["direction"] = read_directions(arrays[direction.position])
    if temperature:
        data["temperature"] = read_temperatures(temperature, arrays[temperature.position])
    data = {name: x for name, x in data.items() if name == "speed" or not np.isnan(x).all()}
    for name, column in kept.items():
        data.setdefault(name, _labels(arrays[column.position]))

    site = next(
        (match[1] for note in table.notes if (match := _SITE.fullmatch(note))), None
    )
    stations = [site] if site else []
    if station and station not in kept.values():
        stations = [
            str(x).strip()
            for x in pc.unique(arrays[station.position]).drop_null().to_pylist()
        ]
        stations = [name for name in dict.fromkeys(stations) if name]
    about |= {
        "column": " and ".join(column.label for column in speed.columns),
        "height": speed.height,
        "site": site or (stations[0] if len(stations) == 1 else None),
        "n_rows": len(data["speed"]),
        "n_missing": int(np.isnan(data["speed"]).sum()),
        "n_other_lines": table.n_other_lines,
    }
    return _Part(
        pd.DataFrame(data, copy=False),
        _read_times(time, arrays, table, request),
        stations,
        about,
    )


def _without_other_lines(
    arrays: dict[int, Any], speed: Column, time: TimeColumns, table: Table
) -> dict[int, Any]:
    """Drop empty rows, repeated headers and rows of totals, and count them."""
    cells = arrays[speed.position]
    key = next(iter(time.parts.values()), table.columns[0])
    marks = arrays[key.position]
    if not (is_text(cells) and is_text(marks)) or not len(cells):
        return arrays
    # Rows of data begin with a digit, which is quick to check.
    if (
        time.parts
        and pc.all(pc.ascii_is_decimal(pc.utf8_slice_codeunits(marks, 0, 1))).as_py()
    ):
        return arrays
    cells, marks = pc.utf8_trim_whitespace(cells), pc.utf8_trim_whitespace(marks)
    is_empty = (
        np.asarray(pc.equal(cells, ""))
        & np.asarray(pc.equal(marks, ""))
        & (len(table.columns) > 1)
    )
    headers = pa.array(
        [
            text
            for text in (speed.name, *speed.subtitle.split())
            if text and kind_of(text) == "text"
        ],
        cells.type,
    )
    is_prose = np.asarray(pc.is_in(cells, headers)).copy()
    if time.parts:
        words = pc.unique(
            marks.filter(pc.invert(pc.match_substring_regex(marks, r"^\W*\d")))
        )
        prose = [text for text in words.to_pylist() if kind_of(text) == "text"]
        is_prose |= np.asarray(pc.is_in(marks, pa.array(prose, marks.type)))
    if is_prose.any():
        table.warnings.append(
            f"{np.count_nonzero(is_prose):,} lines within the table are not observations and were "
            f"skipped, such as the one with {quoted(marks[int(is_prose.argmax())])}"
        )
    table.n_other_lines += int(np.count_nonzero(is_empty | is_prose))
    return {
        i: array.filter(pa.array(~(is_empty | is_prose))) for i, array in arrays.items()
    }


def _read_times(
    time: TimeColumns, arrays: dict[int, Any], table: Table, request: Request
) -> Array | None:
    if not time.parts:
        return None
    try:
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


def _labels(array: Any) -> Any:
    """Return a column as whole numbers if it is written so, and otherwise as it is."""
    if is_text(array):
        array = pc.utf8_trim_whitespace(array)
        array = pc.if_else(pc.equal(array, ""), None, array)
        if pc.all(pc.match_substring_regex(array, r"^(0|-?[1-9]\d{0,17})$")).as_py():
            return pd.array(array.cast(pa.int64()).to_pylist(), "Int64")
    return array.to_pandas().array


def _order_in_time(times: Array) -> Array | None:
    """Return the rows from oldest to newest, or None to leave them as they are."""
    if (times[1:] >= times[:-1]).all():
        return None
    rows = np.arange(len(times))
    if np.count_nonzero(times[1:] < times[:-1]) > np.count_nonzero(times[1:] > times[:-1]):
        rows, times = rows[::-1], times[::-1]
    # A typical year takes its months from different years, and is in order as it stands.
    months = (times - np.timedelta64(1, "s")).astype("M8[M]").astype(np.int64)[1:] % 12
    if len(times) > 8000 and (np.diff(months) >= 0).all() and len(np.unique(months)) == 12:
        return rows
    return rows[np.argsort(times, kind="stable")]
