"""Find the separator, the header and the first row of data in the top of a text file."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise, zip_longest
from typing import Any, NamedTuple

from .._errors import ReadError
from . import vocabulary
from .cells import is_total, kind_of

#: In order of preference. A space is any run of blanks, and the last is one column.
SEPARATORS = ("\t", ";", ",", "|", " ", "\x1f")
_VALUES = ("number", "date", "clock")
_MAX_SUBTITLES = 4
_SUBHEADING = re.compile(r"(mean|avg|average|max|min|std|sd|speed|dir|direction)\b")


class Row(NamedTuple):
    """The cells of a line, or of a few lines if a quoted cell spans them."""

    line: int  #: the first, from zero
    cells: list[str]

    @property
    def width(self) -> int:
        """The number of cells, not counting empty ones at the end."""
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1]), 0)


class Layout(NamedTuple):
    """Where the table is."""

    separator: str
    n_fields: int  #: in most lines of data
    valued: list[int]  #: the columns that hold numbers or times
    names: list[str]
    subtitles: list[list[str]]
    preamble: list[Row]
    body: list[Row]  #: the rows of data in the top of the file

    def is_data(self, row: Row) -> bool:
        """Tell a row of data, however empty, from a title, a header or a legend."""
        return _is_data(row, self.valued)


def split_rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """Split the lines that are not blank. A stray quote never swallows other lines."""
    source, number, waiting = iter(lines), 0, list[str]()
    while waiting or (waiting := list(islice(source, 1))):
        span = 1
        if waiting[0].count('"') % 2 and re.search(
            rf'(?:^|{re.escape(separator)})"[^"]*$', waiting[0]
        ):
            waiting += islice(source, max(6 - len(waiting), 0))
            odd = [i for i, line in enumerate(waiting) if line.count('"') % 2]
            closes = odd[1:] and re.match(
                rf'(?:[^"]|"")*"(?:$|{re.escape(separator)})', waiting[odd[1]]
            )
            span = odd[1] + 1 if closes else 1
        line, waiting = " ".join(waiting[:span]), waiting[span:]
        if separator == " ":
            line = line.replace("\t", " ").strip()
        quoting: Any = csv.QUOTE_NONE if line.count('"') % 2 else csv.QUOTE_MINIMAL
        try:
            cells = next(
                csv.reader(
                    [line], delimiter=separator, skipinitialspace=True, quoting=quoting
                )
            )
        except csv.Error:  # a cell too long to be anything but prose
            cells = [line]
        if any(cells := [cell.strip() for cell in cells]) or line == '""':
            yield Row(number, cells)
        number += span


def find_layout(lines: list[str], separator: str | None, wanted: str | None) -> Layout:
    """Work out a layout from the first lines. `wanted` is a header that must be there."""
    separator = separator or _find_separator(lines)
    rows = list(split_rows(lines, separator))
    usual = _usual_rows(rows)
    if not usual:
        raise ReadError(
            "it holds no rows of numbers; is it the right file, and is it whole?"
        )
    n_fields = Counter(len(row.cells) for row in usual).most_common(1)[0][0]
    usual = [row for row in usual if len(row.cells) == n_fields]
    kinds = [Counter(kind_of(row.cells[i]) for row in usual) for i in range(n_fields)]
    valued = [
        i for i, count in enumerate(kinds) if sum(count[k] for k in _VALUES) > count["text"]
    ]
    is_data = [_is_data(row, valued) for row in rows]

    def data_after(i: int) -> int | None:
        following = range(i + 1, min(i + 2 + _MAX_SUBTITLES, len(rows)))
        return next((j for j in following if is_data[j]), None)

    def merit(i: int) -> tuple[object, ...]:
        start = data_after(i) or 0
        return (
            *_recognised(rows[i].cells, wanted),
            all(is_data[start : start + 3]),
            -start,
            i,
        )

    width = max(valued, default=0) + 1
    headers = [
        i
        for i, row in enumerate(rows)
        if not is_data[i]
        and data_after(i)
        and 2 * sum(map(bool, row.cells)) > len(valued)
        and row.width >= width - 1 - (separator == " ")
    ]
    if not headers:
        start = next(
            (i for i, row in enumerate(rows) if is_data[i] and len(row.cells) == n_fields),
            None,
        )
        if start is None:
            raise ReadError("it holds no table of numbers; is it the right file?")
        names, subtitles, top = [""] * n_fields, list[list[str]](), start
    else:
        top = max(headers, key=merit)
        start = data_after(top) or 0
        names, subtitles = _header(rows, top, start, separator)
    body = [row for row, keep in zip(rows[start:], is_data[start:], strict=True) if keep]
    n_fields = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    if headers and 2 * sum(row.width > len(names) for row in body) > len(body):
        raise ReadError(
            f"its header has {len(names)} fields but its rows have {n_fields}; if commas "
            "both separate the fields and mark the decimals, save it again with semicolons"
        )
    if (
        not headers
        and separator == ","
        and all(re.fullmatch(r"\d+,\d+", ",".join(row.cells)) for row in body)
        and wanted is None
    ):
        raise ReadError(
            "each line may be one number with a decimal comma, or two numbers; pass "
            "separator=';' for one, or column=2 for the second of two"
        )
    return Layout(separator, n_fields, valued, names, subtitles, rows[:top], body)


def _find_separator(lines: list[str]) -> str:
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

    def merit(separator: str) -> float:
        rows = list(split_rows(sample, separator))
        width, count = (Counter(len(row.cells) for row in rows).most_common(1) or [(0, 0)])[
            0
        ]
        if not rows or (width == 1) != (separator == SEPARATORS[-1]):
            return 0
        cells = [cell for row in rows for cell in row.cells]
        readable = sum(len(cell) for cell in cells if kind_of(cell) != "text")
        has_header = any(
            abs(len(row.cells) - width) <= (width > 2)
            for row in split_rows(above, separator)
        )
        evenness = count / len(rows)
        bonus = 1 + 0.1 * has_header - 0.04 * SEPARATORS.index(separator) / 4
        return readable / max(sum(map(len, cells)), 1) * (1 + evenness) * bonus

    return max(SEPARATORS, key=merit)


def _usual_rows(rows: list[Row]) -> list[Row]:
    """Pick rows that are likely to be data: they hold values, and are not near the top."""
    valued = [row for row in rows if any(kind_of(cell) in _VALUES for cell in row.cells)]
    valued = valued[len(valued) // 3 :]
    return valued[:: len(valued) // 200 + 1]


def _is_data(row: Row, valued: list[int]) -> bool:
    kinds = Counter(kind_of(row.cells[i]) for i in valued if i < len(row.cells))
    first = next(filter(None, row.cells), "")
    if (first.startswith("#") and kind_of(first) == "text") or is_total(first):
        return False
    if (
        kinds["date"]
        and valued[0] < len(row.cells)
        and kind_of(row.cells[valued[0]]) == "date"
    ):
        return True
    values = sum(kinds[kind] for kind in _VALUES)
    if len(row.cells) == 1 and not values:  # prose, unless the table has only one column
        return bool(kinds["missing"]) and valued == [0]
    if values or kinds["text"]:
        begins_with_text = kind_of(row.cells[valued[0]]) == "text"
        return values > 2 * kinds["text"] if begins_with_text else values >= kinds["text"]
    return len(row.cells) > max(valued, default=0) and (
        len(row.cells) == 1 or any(row.cells[i] for i in valued)
    )


def _recognised(cells: list[str], wanted: str | None) -> tuple[bool, int]:
    """Tell whether a row has the wanted header, and count those with a known meaning."""
    count = sum(
        2 * (vocabulary.speed_evidence(cell) == 2 and cell != "v")
        or vocabulary.is_time(cell)
        or vocabulary.is_direction(cell)
        or vocabulary.is_air_temperature(cell)
        or bool(vocabulary.time_parts(cell))
        for cell in cells
    ) - 2 * sum(
        bool(re.fullmatch(r"\W*(m/s|km/h|mph|knots|deg\w*)\W*", cell)) for cell in cells
    )
    return wanted is not None and wanted.strip().lower() in map(str.lower, cells), count


def _header(
    rows: list[Row], top: int, start: int, separator: str
) -> tuple[list[str], list[list[str]]]:
    """Return the names, and the other rows of the header: units, or a heading above."""
    block, main = rows[top:start], 0
    if top and rows[top - 1].line == rows[top].line - 1:
        above = rows[top - 1].cells
        is_terse = not any(re.search(r"\d|[:=]|\S+ \S+ \S+ \S+", cell) for cell in above)
        if is_terse and any(above[1:]) and len(above) == len(rows[top].cells):
            block, main = rows[top - 1 : start], 1
    lines = [
        _aligned(row, rows[start].cells, rows[start + 1 :][:1], separator) for row in block
    ]
    for upper, lower in pairwise(lines):  # a merged cell heads its Mean, Max and Min
        for i in range(1, min(len(upper), len(lower))):
            if not upper[i] and _SUBHEADING.match(lower[i].lower()):
                upper[i] = upper[i - 1]
    columns = list(zip_longest(*lines, fillvalue=""))
    names = [cells[main] for cells in columns]
    names = [
        name if name and names.count(name) == 1 else " ".join(filter(None, cells))
        for name, cells in zip(names, columns, strict=True)
    ]
    return names, lines[:main] + lines[main + 1 :]


def _aligned(
    header: Row, data: list[str], following: list[Row], separator: str
) -> list[str]:
    """Strip the comment mark, and line up headers that blanks alone separate."""
    cells = list(header.cells)
    cells[0] = cells[0].lstrip("#% ").strip()
    if len(cells) == len(data) - 1 and [data[0], *(row.cells[0] for row in following)] == [
        "1",
        "2",
    ]:
        return ["", *cells]  # R gives its row numbers no header
    if separator != " ":
        return cells
    names: list[str] = []
    for cell in cells:
        if cell and names and cell[0] in "([":  # a unit
            names[-1] += f" {cell}"
        elif cell:
            names.append(cell)
    kinds = [kind_of(cell) for cell in data]
    if len(names) == len(kinds) - 1 and "clock" in kinds:
        names.insert(kinds.index("clock"), "time")
    return names if len(names) == len(kinds) else [""] * len(kinds)
