"""Find the sheet of an xlsx workbook that has wind in it."""

import csv
import io
from array import array
from contextlib import closing, suppress
from itertools import islice
from typing import IO, Any

from ..._base.errors import ReadError, require
from ..columns.choice import choose_speed
from ..columns.table import Request, Table, quoted
from .decoding import damage_as_error
from .delimited import read_delimited

MAX_UNPACKED = 256 << 20
_MAX_CELLS, _MAX_ROWS = 20_000_000, 2_000_000


def read_workbook(file: IO[bytes], unpacked_size: int, request: Request) -> Table:
    """Write each sheet as delimited text, so that one search for a layout serves both."""
    if unpacked_size > MAX_UNPACKED:
        raise ReadError(
            "it unpacks to over 256 MB, the limit for a workbook; save it as CSV"
        )
    load = require("openpyxl", "files").load_workbook
    with (
        damage_as_error("workbook"),
        closing(load(file, read_only=True, data_only=True, keep_links=False)) as book,
    ):
        names = [sheet.title for sheet in book.worksheets]
        texts = {
            name: _as_text(book[name]) for name in names if request.sheet in (None, name)
        }
    sheets = {name: x for name, x in texts.items() if x}
    if texts and not sheets:
        raise ReadError("it is empty")
    if len(sheets) == 1:
        return _read_sheet(next(iter(sheets.values())), request)

    tables = {}
    for name, text in sheets.items():
        with suppress(ReadError):
            table = _read_sheet(text, request)
            speed = choose_speed(table, request, any_of_several=True).columns[0]
            if len(speed.sample) > 2:  # not a note about the speeds
                tables[name] = table
    if len(tables) != 1:
        problem = "several sheets have wind" if tables else "no sheet with wind was found"
        raise ReadError(
            f"{problem}; pass sheet= with one of {', '.join(map(quoted, tables or names))}"
        )
    return next(iter(tables.values()))


def _read_sheet(text: bytes, request: Request) -> Table:
    """Read a sheet. One column may hold whole lines that were never split."""
    return read_delimited(text, request._replace(separator="\t" if b"\t" in text else None))


def _as_text(sheet: Any) -> bytes:
    """Write out the cells that hold something. A format alone makes no cell."""
    sheet.reset_dimensions()  # which writers often get wrong
    rows, used, size = dict[int, tuple[Any, str]](), set[int](), 0
    for number, cells in enumerate(sheet.iter_rows(values_only=True)):
        found = ((i, cell) for i, cell in enumerate(cells) if cell is not None)
        filled = {
            i: words
            for i, cell in islice(found, len(cells) - cells.count(None))
            if (words := " ".join(str(cell).split()))
        }
        if filled:
            rows[number] = array("H", filled), "\t".join(filled.values())
            used.update(filled)
            size += len(rows[number][1])
        if len(used) * len(rows) > _MAX_CELLS or number > _MAX_ROWS or size > MAX_UNPACKED:
            raise ReadError(
                "a sheet has over 20 million cells, 2 million rows or 256 MB of text, "
                "which is the limit; save it as CSV"
            )
    # Empty columns keep their numbers, unless a stray cell lies far to the right.
    columns = sorted(used.union(range(min(max(used, default=0), 2 * len(used) + 26))))
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for number in range(max(rows, default=-1) + 1):
        places, line = rows.pop(number, ((), ""))
        filled = dict(zip(places, line.split("\t"), strict=False))
        if len(columns) == 1 and "," in line:
            text.write('"{}"\n'.format(line.replace('"', '""')))
        else:
            writer.writerow([filled.get(i, "") for i in columns] if filled else [])
    return text.getvalue().encode()
