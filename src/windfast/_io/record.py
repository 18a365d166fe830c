"""Read each file, and join them into one record."""

from collections.abc import Iterable
from typing import IO, Any

import numpy as np

from .._base.errors import ReadError, warn
from .._base.types import Array
from .._base.vocabulary import words
from .checks import concerns
from .columns.table import Request
from .formats import open_table
from .frequencies import read_frequencies
from .grids.formats.files import GridFile, grid_files, zarr_store
from .one_file import Record, read_table
from .opening import opened
from .text.decoding import decompressed


def read_record(sources: Iterable[Any], request: Request) -> Record:
    """See `windfast.read`."""
    parts, gridded = list[Record](), list[GridFile]()
    for source in sources:
        if store := zarr_store(source):
            gridded.append(store)
            continue
        with opened(source) as (file, name):
            file = decompressed(file)
            found = grid_files(file, name)
            parts += [] if found else [_read_table(file, name, request)]
        gridded += found
    if gridded:  # these are read together, as u and v may each have a file
        from .grids.cell import read_cell

        parts += read_cell(gridded, request)
    if not parts:
        raise ValueError("path is an empty list; name at least one file")
    if any(part.edges is not None for part in parts):
        if parts[1:]:
            raise ReadError(
                "a table of speed and frequency joins no other file; read it alone"
            )
        return parts[0]
    record = _joined(parts) if parts[1:] else parts[0]
    if record.clock is not None and (order := _order_in_time(record.clock)) is not None:
        record = record._replace(
            columns={name: values[order] for name, values in record.columns.items()},
            times=None if record.times is None else record.times[order],
            sequence=record.clock[order],
        )
    stations = {words(name.lower()): name for name in record.stations}
    for concern in concerns(record.columns["speed"], record.clock, [*stations.values()]):
        warn(concern)
    return record


def _joined(parts: list[Record]) -> Record:
    def column(part: Record, name: str) -> Array:
        return part.columns.get(name, np.full(len(part.columns["speed"]), np.nan))

    names = dict.fromkeys(name for part in parts for name in part.columns)
    timed = [part.times for part in parts if part.times is not None]
    clocks = [part.clock for part in parts if part.clock is not None]
    is_apart = len(clocks) == len(parts) and any(x.sequence is not None for x in parts)
    files = [about for part in parts for about in part.files]
    if 0 < len(timed) < len(parts):
        warn("only some of the files have times, so the record has none; read them apart")
    if len({about["height"] for about in files} - {None}) > 1:
        warn("the files have speeds at different heights, now pooled; read them apart")
    return Record(
        {name: np.concatenate([column(part, name) for part in parts]) for name in names},
        np.concatenate(timed) if len(timed) == len(parts) else None,
        [name for part in parts for name in part.stations],
        files,
        np.concatenate(clocks) if is_apart else None,
    )


def _read_table(file: IO[bytes], name: str, request: Request) -> Record:
    table = open_table(file, request)
    part = read_frequencies(table, request) or read_table(table, request)
    for message in table.warnings:
        warn(f"{name}: {message}")
    return part._replace(files=[{"file": name, **part.files[0]}])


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
