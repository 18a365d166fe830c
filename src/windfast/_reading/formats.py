"""Tell the format of a file by its contents, and open it as a `Table`."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import IO, Any

import numpy as np
import pyarrow as pa

from .._errors import ReadError, require
from .columns import choose_speed
from .delimited import read_delimited
from .fixed import with_header
from .table import Column, Request, Table, quoted
from .text import as_utf8, decompressed, peek, unpacked

MAX_WORKBOOK = 256 << 20
_MAX_CELLS = 20_000_000


def open_table(file: IO[bytes], request: Request) -> Table:
    """Open a file that can seek. Keywords for another format are refused."""
    file = decompressed(file)
    start = peek(file, 8)
    if start.startswith(b"PK\x03\x04"):
        return _from_zip(file, request)
    if request.sheet is not None:
        raise ReadError("it is not a workbook, so sheet= does not apply")
    if start.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        from .netcdf import read_cell

        return read_cell(file, request)
    if request.cell is not None:
        raise ReadError("it is not a netCDF grid, so cell= does not apply")
    if start.startswith(b"PAR1"):
        with damage_as_error("Parquet file"):
            return from_arrow(require("pyarrow.parquet", "files").read_table(file))
    if start.startswith(b"\x93NUMPY"):
        with damage_as_error("array of numbers"):
            return _from_array(np.load(file, allow_pickle=False))
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise ReadError("it is an old or encrypted Excel file; save it as xlsx or CSV")
    return read_delimited(with_header(as_utf8(file, request.encoding)), request)


@contextmanager
def damage_as_error(kind: str) -> Iterator[None]:
    """Turn whatever a library raises for a bad file into one line."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and metadata
            yield
    except (ReadError, ImportError, MemoryError):
        raise
    except Exception as error:
        raise ReadError(
            f"it is truncated, or is not a sound {kind} ({quoted(error)}); fetch it again"
        ) from None


def from_arrow(data: Any) -> Table:
    """Wrap a pyarrow table."""
    arrays, columns = [], []
    for i, (name, array) in enumerate(zip(data.column_names, data.columns, strict=True)):
        if pa.types.is_dictionary(array.type):
            array = array.cast(array.type.value_type)
        sample = (
            [] if pa.types.is_nested(array.type) else array.drop_null()[:300].to_pylist()
        )
        arrays.append(array)
        columns.append(Column(i, name, [str(cell) for cell in sample if cell == cell]))
    return Table(columns, lambda positions, _: [arrays[i] for i in positions])


def _from_array(array: Any) -> Table:
    array = array.astype(array.dtype.newbyteorder("="))
    if array.dtype.names:
        return from_arrow(pa.table({name: array[name] for name in array.dtype.names}))
    if array.ndim not in (1, 2) or array.dtype.kind not in "fiu":
        raise ReadError(
            f"it holds {array.dtype} of shape {array.shape}, not columns of numbers"
        )
    columns = list(np.atleast_2d(array.T))
    return from_arrow(pa.table(columns, names=[""] * len(columns)))


def _from_zip(file: IO[bytes], request: Request) -> Table:
    with damage_as_error("workbook or zip archive"), zipfile.ZipFile(file) as archive:
        members = [info for info in archive.infolist() if not info.is_dir()]
        if "[Content_Types].xml" not in archive.namelist():
            if len(members) != 1:
                raise ReadError(
                    f"it is an archive of {len(members)} files; unpack it, and name one"
                )
            inner = unpacked(archive.open(members[0]))
            if peek(inner, 2) == b"PK":
                raise ReadError("it is an archive within an archive; unpack it first")
            return open_table(inner, request)
        if sum(info.file_size for info in members) > MAX_WORKBOOK:
            raise ReadError(
                "it unpacks to over 256 MB, the limit for a workbook; save it as CSV"
            )
        sheets = _sheets_as_text(file, request.sheet)
    tables = {}
    for name, text in sheets.items():
        with suppress(ReadError) if len(sheets) > 1 else nullcontext():
            table = read_delimited(text, request._replace(separator="\t"))
            speed = choose_speed(table, request, any_of_several=True).columns[0]
            if len(sheets) == 1 or len(speed.sample) > 2:  # not a note about the speeds
                tables[name] = table
    if len(tables) != 1:
        names = ", ".join(map(quoted, tables or sheets))
        raise ReadError(
            f"{'several' if tables else 'none'} of its sheets have wind; pass sheet= with "
            f"one of {names}"
        )
    return next(iter(tables.values()))


def _sheets_as_text(file: IO[bytes], wanted: str | None) -> dict[str, bytes]:
    """Write the sheets as delimited text, so that one search for a layout serves both."""
    book = require("openpyxl", "files").load_workbook(file, read_only=True, data_only=True)
    sheets, n_cells = {}, 0
    try:
        for sheet in book.worksheets:
            if wanted not in (None, sheet.title):
                continue
            sheet.reset_dimensions()  # which writers often get wrong
            rows = []
            for row in sheet.iter_rows(values_only=True):
                rows.append(
                    ["" if cell is None else " ".join(str(cell).split()) for cell in row]
                )
                if (n_cells := n_cells + len(row)) > _MAX_CELLS:
                    raise ReadError(
                        "it has over 20 million cells, the limit for a workbook; save it "
                        "as CSV"
                    )
            width, text = max(map(len, rows), default=0), io.StringIO()
            padded = (row + [""] * (width - len(row)) if any(row) else [] for row in rows)
            if width * sum(map(any, rows)) > _MAX_CELLS:
                raise ReadError(
                    "it has over 20 million cells, the limit for a workbook; save it as CSV"
                )
            csv.writer(text, delimiter="\t", lineterminator="\n").writerows(padded)
            if any(map(any, rows)):
                sheets[sheet.title] = text.getvalue().encode()
        if not sheets:
            names = ", ".join(map(quoted, book.sheetnames))
            raise ReadError(
                f"it has no sheet {quoted(wanted)} with data; it has {names}"
                if wanted
                else "it is empty"
            )
    finally:
        book.close()
    return sheets
