"""Delimited text as a `Table`. pyarrow does the parsing."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from ..._base.errors import ReadError
from ..columns.cells import is_text, kind_of
from ..columns.table import TWO_TABLES, Column, Request, Table, quoted
from .decoding import Text, whole_lines
from .layout import TextLayout, find_layout
from .lines import Row, split_rows
from .uneven import load_uneven

_HEAD_LINES = 1500, 50_000  # the second, if the table has not begun by the first
_HEAD_BYTES, _TAIL_BYTES, _LATER_LINES = 2 << 20, 1 << 16, 1500
_LEGEND = r"[#\s]*(?:\d+-\d+ |long_name\t)?([^\s:=]+)[:=\s]+(.+)"


def read_delimited(text: Text, request: Request) -> Table:
    """Find the table in UTF-8 text whose lines end in a line feed."""
    separator = {"\\t": "\t", "tab": "\t"}.get(request.separator or "", request.separator)
    if separator is not None and not (len(separator) == 1 and separator.isascii()):
        raise ValueError(f"separator must be one character, not {separator!r}")
    starts, wanted = [0], None if request.column is None else str(request.column)
    for count in _HEAD_LINES:
        while len(starts) <= count and starts[-1] < min(len(text), _HEAD_BYTES):
            starts.append(text.find(b"\n", starts[-1]) + 1 or len(text))
        lines = text[: starts[-1]].decode().split("\n")
        if layout := find_layout(lines, _later_lines(text, starts[-1]), separator, wanted):
            break
    else:
        raise ReadError(
            "it holds no rows of numbers; is it the right file, and is it whole?"
        )
    start = starts[layout.body[0].line]
    stop, footer = _find_end(text, start, layout)
    between = " " if layout.separator == " " else "\t"
    notes = [
        row.whole or between.join(filter(None, row.cells))
        for row in (*layout.preamble, *footer)
    ]
    if sum(bool(re.fullmatch(r"\d[-\d\s.,;:/|TZ+]{8,}", note)) for note in notes) >= 10:
        raise ReadError(TWO_TABLES)

    def load(positions: list[int], labels: set[int]) -> list[Any]:
        # Converting while parsing is much faster, but works only if every cell is sound.
        as_text = dict.fromkeys(positions, pa.string())
        types = as_text | {i: _plain_type(table.columns[i]) for i in {*positions} - labels}
        arrays = _load_even(text, start, stop, layout, types)
        if types != as_text and (not arrays or _may_hide_other_lines(arrays)):
            arrays = _load_even(text, start, stop, layout, as_text)
        arrays = arrays or load_uneven(text, start, stop, layout, positions, table)
        table.n_other_lines = _count_lines(text, 0, len(text)) - len(arrays[0])
        return arrays

    table = Table(_columns(layout, notes), load, notes)
    fringe = [*layout.subtitles, *(row.cells for row in footer)]
    table.fringe = [cells for cells in fringe if len(cells) == layout.n_fields]
    if any(layout.names[max(len(row.cells) for row in layout.body) :]):
        table.warnings.append(
            "its header has more fields than any row, so they may not line up; check that "
            "the right column was read"
        )
    return table


def _later_lines(text: Text, start: int) -> list[str]:
    """Return whole lines from all through the text after `start`."""
    places = np.linspace(start - 1, len(text), _LATER_LINES, endpoint=False, dtype=np.intp)
    lines, size, stop = [], 0, 0
    for place in places.tolist():
        if place >= stop and size <= _HEAD_BYTES * (place - start + 1) / max(
            len(text) - start, 1
        ):
            begin = text.find(b"\n", place) + 1
            if not begin or (stop := text.find(b"\n", begin)) < 0:
                break
            lines.append(text[begin:stop].decode())
            size += stop - begin
    return lines


def _find_end(text: Text, start: int, layout: TextLayout) -> tuple[int, list[Row]]:
    """Return where the last row of data ends, and the legend below it."""
    stop, footer = len(text), list[Row]()
    shortest = min(len(other.cells) for other in layout.body[:-1] or layout.body)
    while stop > max(start, len(text) - _TAIL_BYTES):
        begin = max(text.rfind(b"\n", start, stop - 1) + 1, start)
        line = text[begin:stop].decode()
        for row in split_rows([line.rstrip("\n")], layout.separator):
            begins_alike = re.sub(r"\d", "0", line[:2]) == re.sub(
                r"\d", "0", text[start : start + 2].decode("latin-1")
            )
            is_cut = line[-1] != "\n" and (
                len(row.cells) < shortest
                or line.count('"') % 2
                or _lacks_decimals(row, layout)
            )
            if is_cut and (layout.is_data(row) or begins_alike):
                raise ReadError(
                    f"it is truncated: its last line stops at {quoted(line[-40:])}; fetch "
                    "it again, or delete that line"
                )
            if layout.is_data(row):
                return stop, footer[::-1]
            footer.append(row)
        stop = begin
    return len(text), []


def _lacks_decimals(row: Row, layout: TextLayout) -> bool:
    """Tell whether a row ends in fewer decimals than every other row has."""

    def decimals(cells: list[str]) -> int:
        return len(match[1]) if (match := re.fullmatch(r"-?\d*[.,](\d+)", cells[-1])) else 0

    usual = {decimals(other.cells) for other in layout.body[:-1]}
    is_fixed = len(usual) == 1 and len(layout.body) > 20
    return (
        is_fixed and kind_of(row.cells[-1]) == "number" and decimals(row.cells) < max(usual)
    )


def _columns(layout: TextLayout, notes: list[str]) -> list[Column]:
    def cell(cells: list[str], i: int) -> str:
        return cells[i] if i < len(cells) else ""

    legends: dict[str, str] = {}
    for note in notes:
        if match := re.match(_LEGEND, note[:4000]):
            legends.setdefault(match[1].lower(), match[2])
    rows = layout.body[:: len(layout.body) // 400 + 1]
    return [
        Column(
            i,
            cell(layout.names, i),
            [
                cell(row.cells, i)
                for row in rows
                if kind_of(cell(row.cells, i)) != "missing"
            ],
            " ".join(cell(cells, i) for cells in layout.subtitles).strip(),
            legends.get(cell(layout.names, i).lower(), ""),
        )
        for i in range(max(layout.n_fields, len(layout.names)))
    ]


def _count_lines(text: Text, start: int, stop: int) -> int:
    """Count several times faster than `bytes.count` does."""
    letters = np.frombuffer(text, np.uint8)[start : stop - 1]
    blocks = np.array_split(letters, len(letters) // (1 << 18) + 1)
    return 1 + sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)


def _plain_type(column: Column) -> Any:
    """Return the type of a column of short numbers or ISO times, and otherwise string."""
    iso = r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:\d\d)?"
    forms = {
        iso: pa.timestamp("us"),
        f"{iso}Z": pa.timestamp("us", "UTC"),
        r"-?(0|[1-9]\d{0,3})(\.\d+)?": pa.float64(),
    }
    for form, kind in forms.items():
        if column.sample and all(map(re.compile(form).fullmatch, column.sample)):
            return kind
    return pa.string()


def _may_hide_other_lines(arrays: list[Any]) -> bool:
    """Tell whether a row may be empty or a total, which only its text would show."""
    times = [array for array in arrays if pa.types.is_timestamp(array.type)]
    if times:
        return bool(times[0].null_count)
    return is_text(arrays[0]) or bool(arrays[0].null_count)


def _load_even(
    text: Text, start: int, stop: int, layout: TextLayout, types: dict[int, Any]
) -> list[Any]:
    """Load the columns if every line has the usual number of fields, or return nothing."""
    separator, body = layout.separator, memoryview(text)[start:stop]
    has_blank_cells = layout.n_fields == 1 and re.search(rb"\n[ \t]+\n", text)
    if max(types) >= layout.n_fields or has_blank_cells:
        return []
    names = [str(i) for i in range(layout.n_fields)]
    wanted = {names[i]: kind for i, kind in types.items()}
    has_quotes = text.find(b'"', start, stop) >= 0
    # pyarrow would misread a quote after a blank, and a wrapped row with padding.
    mark = re.escape(separator).encode()
    forms = b'%b "' % mark, rb'\n"[^"\n]*+(?:""[^"\n]*+)*+"%b+\n' % mark
    if has_quotes and any(re.compile(x).search(text, start - 1, stop + 1) for x in forms):
        return []
    parts: Iterable[Any] = [body]
    if separator == " ":
        parts = (
            b"\n".join(b" ".join(line.split()) for line in block.split(b"\n"))
            for block in whole_lines(text, start, stop)
        )
    try:
        table = pa.concat_tables(
            arrow_csv.read_csv(
                pa.BufferReader(pa.py_buffer(part)),
                arrow_csv.ReadOptions(column_names=names, block_size=4 << 20),
                arrow_csv.ParseOptions(delimiter=separator),
                arrow_csv.ConvertOptions(
                    include_columns=list(wanted), column_types=wanted, check_utf8=False
                ),
            )
            for part in parts
        )
    except pa.ArrowInvalid:
        return []
    if has_quotes and len(table) != _count_lines(text, start, stop):
        return []  # a stray quote may have joined lines
    return list(table.columns)
