"""Delimited text as a `Table`. pyarrow does the parsing."""

import re
from typing import Any

import pyarrow as pa
from pyarrow import csv as arrow_csv

from .._errors import ReadError
from .cells import kind_of
from .layout import Layout, Row, find_layout, split_rows
from .table import Column, Request, Table, quoted
from .vocabulary import words

_HEAD_LINES, _TAIL_BYTES = 1500, 1 << 16


def read_delimited(text: bytes, request: Request) -> Table:
    """Find the table in UTF-8 text whose lines end in a line feed."""
    starts = [0]
    while len(starts) <= _HEAD_LINES and starts[-1] < min(len(text), 4 << 20):
        starts.append(text.find(b"\n", starts[-1]) + 1 or len(text))
    lines = text[: starts[-1]].decode().split("\n")
    separator = {"\\t": "\t", "tab": "\t"}.get(request.separator or "", request.separator)
    if separator is not None and not (len(separator) == 1 and separator.isascii()):
        raise ValueError(f"separator must be one character, not {separator!r}")
    layout = find_layout(
        lines, separator, None if request.column is None else str(request.column)
    )
    layout = _with_heights(layout)
    start = starts[layout.body[0].line]
    stop, footer = _find_end(text, start, layout)
    notes = [" ".join(filter(None, row.cells)) for row in (*layout.preamble, *footer)]

    def load(positions: list[int]) -> list[Any]:
        arrays = _load_even(text, start, stop, layout, positions)
        arrays = arrays or _load_uneven(text[start:stop], layout, positions, table)
        table.n_other_lines = text.count(b"\n") + (text[-1:] != b"\n") - len(arrays[0])
        return arrays

    table = Table(_columns(layout, notes), load, notes)
    return table


def _with_heights(layout: Layout) -> Layout:
    """Take the row of heights of a SAM resource file, which looks like data, as a header."""
    names, (first, *rest) = layout.names, layout.body
    is_sam = set(map(words, names)) <= {"temperature", "pressure", "speed", "direction", ""}
    heights = first.cells[: first.width]
    if not (is_sam and layout.subtitles and rest and 2 * len(set(heights)) <= len(heights)):
        return layout
    names = [f"{name} {height}m" for name, height in zip(names, heights, strict=False)]
    return layout._replace(names=names, body=rest)


def _find_end(text: bytes, start: int, layout: Layout) -> tuple[int, list[Row]]:
    """Return where the last row of data ends, and the legend below it."""
    stop, footer = len(text), list[Row]()
    while stop > max(start, len(text) - _TAIL_BYTES):
        begin = max(text.rfind(b"\n", start, stop - 1) + 1, start)
        line = text[begin:stop].decode()
        for row in split_rows([line.rstrip("\n")], layout.separator):
            shortest = min(len(other.cells) for other in layout.body[:-1] or layout.body)
            begins_alike = re.sub(r"\d", "0", line[:2]) == re.sub(
                r"\d", "0", text[start : start + 2].decode("latin-1")
            )
            is_cut = len(row.cells) < shortest or line.count('"') % 2
            if line[-1] != "\n" and is_cut and (layout.is_data(row) or begins_alike):
                raise ReadError(
                    f"it is truncated: its last line stops at {quoted(line[-40:])}; fetch it "
                    "again, or delete that line"
                )
            if layout.is_data(row):
                return stop, footer[::-1]
            footer.append(row)
        stop = begin
    return len(text), []


def _columns(layout: Layout, notes: list[str]) -> list[Column]:
    def cell(cells: list[str], i: int) -> str:
        return cells[i] if i < len(cells) else ""

    legends: dict[str, str] = {}
    for note in notes:
        if match := re.match(r"[#\s]*([^\s:=]+)\s*[:=\s]\s*(.+)", note):
            legends.setdefault(match[1].lower(), match[2])
    rows = layout.body[:: len(layout.body) // 300 + 1]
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


def _load_even(
    text: bytes, start: int, stop: int, layout: Layout, positions: list[int]
) -> list[Any]:
    """Load the columns if every line has the usual number of fields, or return nothing."""
    separator, body = layout.separator, memoryview(text)[start:stop]
    if max(positions) >= layout.n_fields:
        return []
    if separator == " ":
        body = memoryview(
            b"\n".join(b" ".join(line.split()) for line in text[start:stop].split(b"\n"))
        )
    names = [str(i) for i in range(layout.n_fields)]
    wanted = [names[i] for i in positions]
    has_quotes = text.find(b'"', start, stop) >= 0
    if has_quotes and text.find(f'{separator} "'.encode(), start, stop) >= 0:
        return []
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            arrow_csv.ReadOptions(column_names=names, block_size=4 << 20),
            arrow_csv.ParseOptions(delimiter=separator),
            arrow_csv.ConvertOptions(
                include_columns=wanted,
                column_types=dict.fromkeys(wanted, pa.string()),
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return []
    if has_quotes and len(table) != text.count(b"\n", start, stop - 1) + 1:
        return []  # a stray quote may have joined lines
    return list(table.columns)


def _load_uneven(
    body: bytes, layout: Layout, positions: list[int], table: Table
) -> list[Any]:
    """Load line by line. A row whose fields cannot be placed keeps only its first."""
    columns: list[list[str]] = [[] for _ in positions]
    widest, damaged = max(layout.n_fields, len(layout.names)), []
    # Some writers leave off empty cells at the end. Otherwise a short row has lost a field.
    trims = layout.separator != " " and all(row.cells[-1] for row in layout.body)
    trims &= (
        50 * sum(len(row.cells) < widest for row in layout.body) > len(layout.body) + 50
    )
    shortest = 1 if trims else min(layout.n_fields, max(row.width for row in layout.body))
    for row in split_rows(body.decode().split("\n"), layout.separator):
        cells = row.cells
        if len(cells) != layout.n_fields:
            if not layout.is_data(row):
                continue
            if len(cells) < shortest or row.width > widest:
                damaged.append(layout.body[0].line + row.line + 1)
                cells = [
                    cell if kind_of(cell) in ("date", "clock") else "NA" for cell in cells
                ]
                cells += ["NA"] * widest
        for column, i in zip(columns, positions, strict=True):
            column.append(cells[i] if i < len(cells) else "")
    if 2 * len(damaged) > len(columns[0]):
        raise ReadError(
            f"most of its lines, from line {damaged[0]:,} on, do not match its header; split it, or pass separator="
        )
    if damaged:
        table.warnings.append(
            f"{len(damaged):,} lines have too many or too few fields, from line {damaged[0]:,} "
            "on; their speeds count as missing"
        )
    return [pa.array(column, pa.large_string()) for column in columns]
