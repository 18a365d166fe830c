"""Tell the format of a file by its contents, and open it as a `Table`."""

import io
import re
import zipfile
from collections import Counter
from typing import IO, Any

import numpy as np
import pyarrow as pa

from .._base.errors import ReadError, require
from .columns.table import Column, Request, Table
from .text.decoding import (
    as_utf8,
    damage_as_error,
    decompressed,
    peek,
    unpacked,
)
from .text.delimited import read_delimited
from .text.fixed import with_header
from .text.layout import check_width
from .text.workbook import read_workbook

_MOST_CELLS, _MOST_ROWS = 1 << 31, 500_000_000
_SAMPLE, _AT_ONCE = 300, 32  # cells of a column, and columns
_UNREAD = re.compile(r"xl/(media|embeddings|pivotCache|calcChain|externalLinks)|__MACOSX/")


def open_table(file: IO[bytes], request: Request) -> Table:
    """Open a file that can seek. Keywords for another format are refused."""
    file = decompressed(file)
    start = peek(file, 8)
    if start.startswith(b"PK\x03\x04"):
        return _from_zip(file, request)
    if request.sheet is not None:
        raise ReadError("it is not a workbook, so sheet= does not apply")
    if request.cell is not None:
        raise ReadError("it is not a netCDF grid, so cell= does not apply")
    if request.level is not None:
        raise ReadError("it is not a netCDF grid, so --level does not apply")
    if start.startswith(b"PAR1"):
        with damage_as_error("Parquet file"):
            return _from_parquet(file)
    if start.startswith(b"\x93NUMPY"):
        with damage_as_error("array of numbers"):
            if isinstance(file, io.BufferedReader):  # on disk, where it can stay
                return _from_array(np.load(file.name, "r", allow_pickle=False))
            return _from_array(np.load(file, allow_pickle=False))
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise ReadError("it is an old or encrypted Excel file; save it as xlsx or CSV")
    return read_delimited(with_header(as_utf8(file, request.encoding)), request)


def _from_parquet(file: IO[bytes]) -> Table:
    """Sample a few columns at a time, and load only those that are chosen."""
    reader = require("pyarrow.parquet", "files").ParquetFile
    metadata, schema = (first := reader(file)).metadata, first.schema_arrow
    check_width(metadata.num_columns)
    counts = _count_values(metadata)
    if counts.total() > _MOST_CELLS or metadata.num_rows > _MOST_ROWS:
        raise ReadError(
            "it has over two billion values or 500 million rows, the limit; split it"
        )
    fields = enumerate(schema)
    filled = [i for i, x in fields if counts[x.name] and not pa.types.is_nested(x.type)]
    names = schema.names
    parquet = reader(  # as a dictionary, a text that repeats is held once
        file,
        metadata=metadata,
        read_dictionary=[names[i] for i in filled],
        buffer_size=1 << 16,
        pre_buffer=False,
    )

    def column(data: Any, i: int) -> Any:
        rank = schema.get_all_field_indices(names[i]).index(i)  # as names may repeat
        return data.column(data.schema.get_all_field_indices(names[i])[rank])

    def load(positions: list[int], _: set[int]) -> list[Any]:
        with damage_as_error("Parquet file"):
            return [
                _plain(column(parquet.read([names[i]]), i))
                if i in filled
                else pa.nulls(metadata.num_rows, pa.string())
                for i in positions
            ]

    columns = [Column(i, name, []) for i, name in enumerate(names)]
    for start in range(0, len(filled), _AT_ONCE):
        group, seen = filled[start : start + _AT_ONCE], Counter[int]()
        for batch in parquet.iter_batches(1 << 15, columns=[*{names[i] for i in group}]):
            for i in group:
                known, step = column(batch, i).drop_null(), counts[names[i]] // _SAMPLE + 1
                cells = known.take(np.arange(-seen[i] % step, len(known), step))
                columns[i].sample += _as_sample(_plain(cells))
                seen[i] += len(known)
    return Table(columns, load)


def _count_values(metadata: Any) -> Counter[str]:
    """Count the values of each column of a Parquet file, but for those known to be null."""
    counts = Counter[str]()
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for part in map(group.column, range(group.num_columns)):
            n_null = getattr(part.statistics, "null_count", 0) or 0
            counts[part.path_in_schema] += group.num_rows - n_null
    return counts


def _plain(array: Any) -> Any:
    """Return a pyarrow array in a type that the rest of the reader knows."""
    is_coded = pa.types.is_dictionary(array.type)
    kind = array.type.value_type if is_coded else array.type
    if pa.types.is_nested(kind) or pa.types.is_null(kind):
        return pa.nulls(len(array), pa.string())
    return array.cast(pa.large_string() if re.search("binary|string", str(kind)) else kind)


def _as_sample(array: Any) -> list[str]:
    return [str(x)[:200] for x in array.drop_null().to_pylist() if x == x]


def _from_array(array: Any) -> Table:
    names = array.dtype.names
    if array.ndim not in (1, 2) or not (names or array.dtype.kind in "fiu"):
        raise ReadError(
            f"it holds {array.dtype} of shape {array.shape}, not columns of numbers"
        )
    check_width(len(names or np.atleast_2d(array.T)))
    parts = [array[name] for name in names] if names else list(np.atleast_2d(array.T))

    def convert(part: Any) -> Any:
        return _plain(pa.array(np.array(part, part.dtype.newbyteorder("="))))

    step = len(array) // _SAMPLE + 1
    columns = [
        Column(i, names[i] if names else "", _as_sample(convert(part[::step])))
        for i, part in enumerate(parts)
    ]
    return Table(columns, lambda positions, _: [convert(parts[i]) for i in positions])


def _from_zip(file: IO[bytes], request: Request) -> Table:
    with damage_as_error("workbook or zip archive"), zipfile.ZipFile(file) as archive:
        members = [
            info
            for info in archive.infolist()
            if not (info.is_dir() or _UNREAD.match(info.filename))
        ]
        is_workbook = "[Content_Types].xml" in archive.namelist()
        if not is_workbook and len(members) != 1:
            raise ReadError(
                f"it is an archive of {len(members)} files; unpack it, and name one"
            )
        inner = None if is_workbook else unpacked(archive.open(members[0]))
    if inner is None:
        return read_workbook(file, sum(info.file_size for info in members), request)
    if peek(inner, 2) == b"PK":
        raise ReadError("it is an archive within an archive; unpack it first")
    return open_table(inner, request)
