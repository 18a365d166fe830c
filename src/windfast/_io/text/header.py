"""Choose the header among the rows of text, and read it."""

import re
from collections import Counter
from itertools import pairwise, zip_longest

import numpy as np

from ..._base import vocabulary
from ..._base.quantities import is_of_the_weather
from ..columns.cells import kind_of
from .lines import Row

_MAX_SUBTITLES = 4
_UNIT = re.compile(r"\W*(m/s|km/h|mph|knots|deg\w*)\W*")
_SUBHEADING = re.compile(r"(mean|avg|average|max|min|std|sd|speed|dir|direction)\b")


def find_header(
    rows: list[Row], is_data: list[bool], valued: list[int], wanted: str | None, slack: int
) -> tuple[int, int] | None:
    """Return the row of names and the first row of data, or None if there are no names.

    A header stands just above data, and spans the `valued` columns to within `slack`. Of
    several, the one with the `wanted` name wins, and then the one with most known words.
    """
    found = []
    for top, row in enumerate(rows):
        following = range(top + 1, min(top + 2 + _MAX_SUBTITLES, len(rows)))
        start = None if is_data[top] else next((i for i in following if is_data[i]), None)
        is_full = 2 * sum(map(bool, row.cells)) > len(valued)
        if start and is_full and row.width + slack > max(valued, default=0):
            has_wanted = wanted is not None and wanted.strip().lower() in map(
                str.lower, row.cells
            )
            is_lasting = all(is_data[start : start + 3])
            found.append(
                (has_wanted, sum(map(_familiarity, row.cells)), is_lasting, -start, top)
            )
    return (max(found)[4], -max(found)[3]) if found else None


def _familiarity(cell: str) -> int:
    if _UNIT.fullmatch(cell):  # which belongs in the row below the names
        return -2
    if vocabulary.speed_evidence(cell) == 2:
        return 2
    tests = vocabulary.is_time, vocabulary.is_direction, is_of_the_weather
    return int(any(test(cell) for test in tests) or bool(vocabulary.time_parts(cell)))


def read_header(
    rows: list[Row], top: int, body: list[Row], separator: str, text: list[str]
) -> tuple[list[str], list[list[str]]]:
    """Return the names, and the other rows of the header: units, or a heading above.

    `text` has the lines that the `rows` and the first of the `body` were split from.
    """
    spans = _fixed_spans(text, body) if separator == " " else []
    lines, main = [], 0
    for row in rows[top:]:
        cells = _aligned(row, body, separator)
        lines.append(cells if any(cells) else _by_place(text[row.line], spans) or cells)
    if top and rows[top - 1].line == rows[top].line - 1:
        row = rows[top - 1]
        is_terse = not any(re.search(r"\d|[:=]|\S+ \S+ \S+ \S+", x) for x in row.cells)
        if len(row.cells) == len(rows[top].cells):
            above = _aligned(row, body, separator)
        else:
            above = _by_place(text[row.line], spans)
            is_terse &= 2 * sum(map(bool, above)) > len(above)
        if is_terse and any(above[1:]):
            lines, main = [above, *lines], 1
    for upper, lower in pairwise(lines):  # a merged cell heads its Mean, Max and Min
        for i in range(1, min(len(upper), len(lower))):
            if not upper[i] and _SUBHEADING.match(lower[i].lower()):
                upper[i] = upper[i - 1]
    columns = list(zip_longest(*lines, fillvalue=""))
    names = [cells[main] for cells in columns]
    repeats = Counter(names)
    names = [
        name if name and repeats[name] == 1 else " ".join(filter(None, cells))
        for name, cells in zip(names, columns, strict=True)
    ]
    return names, lines[:main] + lines[main + 1 :]


def _fixed_spans(text: list[str], body: list[Row]) -> list[tuple[int, int]]:
    """Return where each column stands in a line, if the first rows are of fixed widths."""
    rows = [row for row in body[:20] if row.line >= body[0].line]
    found = [_spans(text[row.line]) for row in rows if row.line < len(text)]
    count = max(map(len, found), default=0)
    spans = [
        (min(start for start, _ in column), max(end for _, end in column))
        for column in zip(*(x for x in found if len(x) == count), strict=True)
    ]
    return spans if all(a[1] < b[0] for a, b in pairwise(spans)) else []


def _spans(line: str) -> list[tuple[int, int]]:
    return [word.span() for word in re.finditer(r"\S+", line.expandtabs())]


def _by_place(line: str, spans: list[tuple[int, int]]) -> list[str]:
    """Give each word to the column below it, or return nothing if they do not line up."""
    if not spans or "  " not in (line := line.expandtabs().replace("#", " ")).rstrip():
        return []
    starts, ends = np.transpose(spans)
    cells, own, astray = [""] * len(spans), _spans(line), 0
    for start, end in own:
        overlaps = np.minimum(end, ends) - np.maximum(start, starts)
        if np.count_nonzero(overlaps > 0) > 1:
            return []
        astray += overlaps.max() < 0
        nearest = overlaps.argmax()
        cells[nearest] = f"{cells[nearest]} {line[start:end]}".lstrip()
    return cells if 3 * astray <= len(own) else []


def _aligned(header: Row, body: list[Row], separator: str) -> list[str]:
    """Strip the comment mark, and line up headers that blanks alone separate."""
    cells, data = list(header.cells), body[0].cells
    cells[0] = cells[0].lstrip("#% ").strip()
    if len(cells) == len(data) - 1 and [row.cells[0] for row in body[:2]] == ["1", "2"]:
        return ["", *cells]  # R gives its row numbers no header
    if separator != " ":
        return cells
    names: list[str] = []
    for cell in cells:
        if cell and names and cell[0] in "([":  # a unit
            names[-1] += f" {cell}"
        elif cell:
            names.append(cell)
    # The first rows may lack their last fields.
    for cells in (max((row.cells for row in body), key=len), data):
        kinds = list(map(kind_of, cells))
        if len(names) == len(kinds) - 1 and "clock" in kinds:
            names.insert(kinds.index("clock"), "time")
        if len(names) == len(kinds):
            return names
    return [""] * len(data)
