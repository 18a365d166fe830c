"""Find the table in the top of a text file."""

import re
from collections import Counter
from itertools import zip_longest
from typing import NamedTuple

from ..._base.errors import ReadError
from ..._base.vocabulary import words
from ..columns.cells import is_total, kind_of
from .header import find_header, read_header
from .lines import Row, find_separator, split_rows, usual_length

_MOST_COLUMNS = 50_000
_VALUES = ("number", "date", "clock")
_HEIGHTS = re.compile(
    r"(?:sensor |measurement |hub )?(?:heights?|hohe|hoogte|hauteur|altura)(?: m| agl)*"
)
_SAM = re.compile(
    r"(?:(?:temp|temperature|pres|pressure|speed|velocity|dir|direction)"
    r"(?: c| atm| m s| deg\w*)?)?"
)


class TextLayout(NamedTuple):
    """Where the table is."""

    separator: str
    n_fields: int  #: in most lines of data
    valued: list[int]  #: the columns that hold numbers or times
    names: list[str]
    subtitles: list[list[str]]
    preamble: list[Row]
    body: list[Row]  #: the rows of data in the top of the file, and some later ones

    def is_data(self, row: Row) -> bool:
        """Tell a row of data, however empty, from a title, a header or a legend."""
        return _is_data(row, self.valued)


def find_layout(
    lines: list[str], later: list[str], separator: str | None, wanted: str | None
) -> TextLayout | None:
    """Work out a layout, or return None if the first `lines` hold no rows of it.

    `later` are lines from all through the rest. `wanted` is a header that must be there.
    """
    separator = separator or find_separator(lines + later)
    rows, others = list(split_rows(lines, separator)), list(split_rows(later, separator))
    check_width(max((len(row.cells) for row in rows + others), default=0))
    length, valued = _valued_columns(rows + others)
    is_data = [_is_data(row, valued) for row in rows]
    full = [i for i, row in enumerate(rows) if is_data[i] and len(row.cells) == length]
    if not (full := full or [i for i, x in enumerate(is_data) if x and others]):
        return None

    header = find_header(rows, is_data, valued, wanted, slack=1 + (separator == " "))
    top, start = header or (full[0], full[0])
    body = [row for row, keep in zip(rows[start:], is_data[start:], strict=True) if keep]
    body += [row for row in others if _is_data(row, valued)]
    names, subtitles = (
        read_header(rows[:start], top, body, separator, lines) if header else ([], [])
    )
    if header and 2 * sum(row.width > len(names) for row in body) > len(body):
        raise ReadError(
            f"its header has {len(names)} fields but its rows have {usual_length(body)}; "
            "if commas both separate the fields and mark the decimals, save it again with "
            "semicolons"
        )
    may_be_decimals = all(
        re.fullmatch(r"\d+,\d+", separator.join(row.cells)) for row in body
    )
    if may_be_decimals and separator == "," and not header and wanted is None:
        raise ReadError(
            "each line may be one number with a decimal comma, or two numbers; pass "
            "separator=';' for one, or column=2 for the second of two"
        )
    layout = TextLayout(
        separator, usual_length(body), valued, names, subtitles, rows[:top], body
    )
    return _with_heights(layout)


def check_width(n_columns: int) -> None:
    """Refuse a table of any format that has too many columns."""
    if n_columns > _MOST_COLUMNS:
        raise ReadError(
            f"it has over {_MOST_COLUMNS:,} columns, which is the limit; save fewer, with "
            "a row for each time"
        )


def _with_heights(layout: TextLayout) -> TextLayout:
    """Take a line of heights under the header for part of it, though it looks like data."""
    names, (first, *rest) = layout.names, layout.body
    for heights in layout.subtitles:
        if heights and _HEIGHTS.fullmatch(words(heights[0])):
            return layout._replace(names=_at_heights(names, heights))
    if not (names and rest):
        return layout
    # A SAM resource file has no times. It has two lines above, and one of units below.
    heights = [cell.replace(",", ".") for cell in first.cells if cell]
    distinct = {x.rstrip("0").rstrip(".") if "." in x else x for x in heights}
    is_like_heights = len(distinct) < len(heights) or all(map(str.isdigit, distinct))
    is_in_place = (first.line == 4 or len(layout.preamble) > 1) and len(heights) > 3
    units = zip_longest(names, next(iter(layout.subtitles), []), fillvalue="")
    stems = [name.removesuffix(f" {unit}") for name, unit in units]
    is_sam = bool(layout.subtitles) and all(map(_SAM.fullmatch, map(words, stems)))
    is_sam &= (is_in_place and is_like_heights) or 2 * len(distinct) <= len(heights)
    is_untimed = kind_of(rest[0].cells[0]) == "date" and not first.cells[0]
    if is_sam or (is_untimed and layout.subtitles):
        names = _at_heights(stems if is_sam else names, first.cells)
        return layout._replace(names=names, body=rest)
    return layout


def _at_heights(names: list[str], heights: list[str]) -> list[str]:
    """Add to each name its height. A name that came twice had been given its subtitles."""
    pairs = zip_longest(names, heights[: len(names)], fillvalue="")
    stems = [f"{name} ".replace(f" {height} ", " ").strip() for name, height in pairs]
    stems = [x.split()[0] if x and _SAM.fullmatch(words(x)) else x for x in stems]
    return [
        f"{stem} {height.removesuffix('.0')}m"
        if stem and kind_of(height) == "number"
        else stem
        for stem, height in zip_longest(stems, heights[: len(names)], fillvalue="")
    ]


def _valued_columns(rows: list[Row]) -> tuple[int, list[int]]:
    """Return the length of a row of data, and the columns that hold numbers or times."""
    likely = [row for row in rows if any(kind_of(cell) in _VALUES for cell in row.cells)]
    likely = likely[len(likely) // 3 :]  # the top may be a preamble
    length = usual_length(likely) if likely else 0
    likely = [row for row in likely if len(row.cells) == length]
    sample = likely[:: len(likely) // 200 + 1]
    counts = [Counter(kind_of(row.cells[i]) for row in sample) for i in range(length)]
    return length, [
        i for i, n in enumerate(counts) if sum(map(n.__getitem__, _VALUES)) > n["text"]
    ]


def _is_data(row: Row, valued: list[int]) -> bool:
    first = next(filter(None, row.cells), "")
    if (first.startswith("#") and kind_of(first) == "text") or is_total(first):
        return False
    if first[:1].isalpha() and _HEIGHTS.fullmatch(words(first)):
        return False
    kinds = [kind_of(row.cells[i]) for i in valued if i < len(row.cells)]
    n_values, n_texts = sum(map(kinds.count, _VALUES)), kinds.count("text")
    if not kinds or kinds[0] == "date":
        return bool(kinds)
    if n_values or n_texts:
        return n_values > 2 * n_texts if kinds[0] == "text" else n_values >= n_texts
    # Every value is missing. That is data if it is spelt out, in each of the columns.
    is_spelt = len(row.cells) == 1 or any(row.cells[i] for i in valued[: len(kinds)])
    return is_spelt and len(kinds) == len(valued)
