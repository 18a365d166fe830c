"""Split lines of text into cells, and find the separator that does it best."""

import csv
import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from ..columns.cells import kind_of
from ..columns.dates import is_short_date
from ..numerals import GROUPED, PLAIN

#: In order of preference. A space is any run of blanks, and the last is one column.
_SEPARATORS = ("\t", ";", ",", "|", " ", "\x1f")
_SEVERAL_MARKS = re.compile(f"(?!{PLAIN}$){GROUPED}")
_LONGEST_CELL = 6  # lines
_WRAPPED = re.compile(r'^"((?:[^"\n]++|"")*+)"([,;\t ]*)$', re.M)


class Row(NamedTuple):
    """The cells of a line, or of a few lines if a quoted cell spans them."""

    line: int  #: the first, from zero
    cells: list[str]
    whole: str = ""  #: the line, if it was wrapped in quotes, as a title may well be

    @property
    def width(self) -> int:
        """The number of cells, not counting empty ones at the end."""
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1]), 0)


def usual_length(rows: list[Row]) -> int:
    """Return the commonest number of cells."""
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def split_rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """Split the lines that are not blank. A stray quote never swallows other lines."""
    opens = re.compile(rf'(?:^|{re.escape(separator)})"[^"]*$')
    closes = re.compile(rf'(?:[^"]|"")*"(?:$|{re.escape(separator)})')
    source, number, waiting = iter(lines), 0, list[str]()
    while waiting or (waiting := list(islice(source, 1))):
        span = 1
        if waiting[0].count('"') % 2 and opens.search(waiting[0]):
            waiting += islice(source, max(_LONGEST_CELL - len(waiting), 0))
            odd = [i for i, line in enumerate(waiting) if line.count('"') % 2]
            if odd[1:] and closes.match(waiting[odd[1]]):
                span = odd[1] + 1
        line, waiting = " ".join(waiting[:span]), waiting[span:]
        bare = unwrapped(line, separator) if line.startswith('"') else line
        if any(cells := _cells(bare, separator)) or line == '""':
            yield Row(number, cells, "" if bare == line else bare)
        number += span


def unwrapped(text: str, separator: str) -> str:
    """Take the quotes off the lines that a spreadsheet saved as one cell each."""

    def bare(found: re.Match[str]) -> str:
        line, n_empty = found[1].replace('""', '"'), found[2].count(separator)
        is_row = line.count(separator) >= max(n_empty, 1)
        if is_row and n_empty:  # or it may be a first cell, with nothing beside it
            is_row = (
                kind_of(line) == "text" and kind_of(_cells(line, separator)[0]) != "text"
            )
        return line if is_row else found[0]

    return text if separator == " " else _WRAPPED.sub(bare, text)


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    quoting: Any = csv.QUOTE_NONE if line.count('"') % 2 else csv.QUOTE_MINIMAL
    reader = csv.reader([line], delimiter=separator, skipinitialspace=True, quoting=quoting)
    try:
        return [cell.strip() for cell in next(reader)]
    except csv.Error:  # a cell too long to be anything but prose
        return [line]


def find_separator(lines: list[str]) -> str:
    """Choose the separator that turns most of the text into values, in even rows."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip())):
        return declared[1]
    numeric = [
        i
        for i, line in enumerate(lines)
        if sum(map(str.isdigit, line[:200])) > sum(map(str.isalpha, line[:200]))
    ]
    if 2 * len(numeric) < sum(map(bool, lines)):  # the rows are mostly words
        numeric = [i for i, line in enumerate(lines) if re.search(r"\d", line)]
    step = len(numeric) // 60 + 1
    sample = [lines[i] for i in numeric[len(numeric) // 4 :: step]]
    others = sorted(set(range(max(numeric, default=0))) - set(numeric))
    above = [lines[i] for i in others[-60:]]
    if not above and all(re.fullmatch(r'"-?\d+,\d+"', line) for line in sample):
        return _SEPARATORS[-1]  # the quotes guard decimal commas
    return max(_SEPARATORS, key=lambda separator: _merit(separator, sample, above))


def _readable_length(cell: str, separator: str) -> int:
    """Count the letters of a value. 0-1,5 and 4.125,5 are more likely to be two values."""
    if (kind := kind_of(cell)) == "text":
        return len(cell) * is_short_date(cell)
    may_be_two = "," in cell if kind == "range" else _SEVERAL_MARKS.fullmatch(cell)
    return len(cell) - 2 * bool(may_be_two and separator not in "\t;|")


def _merit(separator: str, sample: list[str], above: list[str]) -> float:
    """Score a separator on lines of data. A header, then preference, break ties."""
    rows = list(split_rows(sample, separator))
    if not rows or ((length := usual_length(rows)) == 1) != (separator == _SEPARATORS[-1]):
        return 0
    cells = [cell for row in rows for cell in row.cells]
    readable = sum(_readable_length(cell, separator) for cell in cells)
    evenness = sum(len(row.cells) == length for row in rows) / len(rows)
    misfits = (len(row.cells) - length for row in split_rows(above, separator))
    spare = math.inf if separator != " " else length > 2  # rows may lack their last fields
    has_header = any(-(length > 2) <= misfit <= spare for misfit in misfits)
    bonus = 1 + 0.1 * has_header - 0.01 * _SEPARATORS.index(separator)
    return readable / max(sum(map(len, cells)), 1) * (1 + evenness) * bonus
