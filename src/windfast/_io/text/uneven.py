"""Load, line by line, a table whose rows differ in length."""

import math
import re
import sys
from collections.abc import Iterator
from itertools import tee
from typing import Any

import pyarrow as pa

from ..._base.errors import ReadError
from ..._base.vocabulary import speed_evidence
from ..columns.cells import kind_of
from ..columns.table import TWO_TABLES, Table
from ..numerals import read_number
from .decoding import Text, whole_lines
from .layout import TextLayout
from .lines import Row, split_rows


def load_uneven(
    text: Text,
    start: int,
    stop: int,
    layout: TextLayout,
    positions: list[int],
    table: Table,
) -> list[Any]:
    """Return columns of text. A row whose fields cannot be placed keeps only its time."""

    def lines() -> Iterator[str]:
        for block in whole_lines(text, start, stop):
            yield from block.decode().removesuffix("\n").split("\n")

    columns: list[list[str]] = [[] for _ in positions]
    widest = max(layout.n_fields, len(layout.names))
    full = _FullRows(layout, lines(), widest)
    source, behind = tee(lines())
    numbered = enumerate(behind)
    damaged, short = [], []
    for row in split_rows(source, layout.separator):
        line = next(line for i, line in numbered if i == row.line)
        cells, number = row.cells, layout.body[0].line + row.line + 1
        if len(cells) != layout.n_fields and not layout.is_data(row):
            if len(cells) > 2 and any(speed_evidence(cell) == 2 for cell in cells):
                raise ReadError(TWO_TABLES)
            continue
        is_short = len(cells) < full.length
        if row.width > widest or (is_short and not full.begin_as(row, line)):
            damaged.append(number)
            cells = [x if kind_of(x) in ("date", "clock") else "NA" for x in cells[:widest]]
            cells += ["NA"] * (positions[-1] + 1 - len(cells))
        elif is_short:
            short.append(number)
        for column, i in zip(columns, positions, strict=True):
            column.append(sys.intern(cells[i]) if i < len(cells) else "")
    if 2 * len(damaged) > len(columns[0]):
        raise ReadError(
            f"most of its lines, from line {damaged[0]:,} on, do not match its header; "
            "split it, or pass separator="
        )
    table.damaged_lines = damaged
    if 50 * len(short) > len(columns[0]) + 50:  # its writer leaves off what is empty
        short = []
    for numbers, outcome in (
        (damaged, "their speeds count as missing"),
        (short, "they were taken to lack only their last ones"),
    ):
        if numbers:
            table.warnings.append(
                f"{len(numbers):,} lines have too many or too few fields, from line "
                f"{numbers[0]:,} on; {outcome}"
            )
    return [pa.array(column, pa.large_string()) for column in columns]


class _FullRows:
    """What the whole rows look like, which tells a lost field from a missing last one."""

    def __init__(self, layout: TextLayout, lines: Iterator[str], widest: int) -> None:
        self.length = max(
            (row.width for row in layout.body if row.width <= widest), default=0
        )
        rows = [row.cells for row in layout.body if len(row.cells) >= self.length]
        # Where few rows are whole, the others are the rule, and there is no judging them.
        self.is_rule = 10 * len(rows) > len(layout.body)
        self.limits = {
            i: _limit([cells[i] for cells in rows])
            for i in layout.valued
            if i < self.length
        }
        self.ends: list[int] = []
        if layout.separator == " ":
            whole = (line for line in lines if len(line.split()) == self.length)
            self.ends = [word.end() for word in re.finditer(r"\S+", next(whole, ""))]

    def begin_as(self, row: Row, line: str) -> bool:
        """Tell whether each field of a short row suits the column that it stands in."""
        if self.ends:  # a blank field leaves no trace, but the line ends further on
            end = len(line.rstrip())
            if min(self.ends, key=lambda x: abs(x - end)) != self.ends[len(row.cells) - 1]:
                return False
        return not self.is_rule or all(
            _size(cell) <= self.limits.get(i, math.inf) for i, cell in enumerate(row.cells)
        )


def _size(cell: str) -> float:
    """Return the size of a plain number. Anything else, or a code, gives zero."""
    is_plain = re.fullmatch(r"\d+(?:[.,]\d*)?", cell) and not cell.startswith("99")
    return read_number(cell) if is_plain else 0.0


def _limit(cells: list[str]) -> float:
    return 3 * max(map(_size, cells), default=0) or math.inf
