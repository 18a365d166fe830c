"""Read a number however it is written. Every format that has text reads them here."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from .._base.errors import ReadError

UNSIGNED = r"(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
PLAIN = rf"[-+]?{UNSIGNED}"
#: Digits in groups of three, and then perhaps decimals after another mark.
GROUPED = (
    r"[-+]?[1-9]\d{0,2}(?P<mark>[., '])\d{3}(?:(?P=mark)\d{3})*(?:(?!(?P=mark))[.,]\d*)?"
)

_PLAIN, _GROUPED = re.compile(PLAIN), re.compile(GROUPED)
_DECIMAL_MARK = re.compile(r"[-+]?[\d., ']*([.,])\d+(?:e[-+]?\d+)?")
_OTHER = {".": ",", ",": "."}


def tidy(cell: str) -> str:
    """Return a cell in small letters and plain digits, without blanks or quotes around."""
    text = unicodedata.normalize("NFKC", cell).strip().strip("'\"").strip()
    return text.lower().replace("\u2212", "-").replace("\u2019", "'")


def read_number(cell: str, thousands: str = "") -> float:
    """Return the number in a cell, or raise a `ValueError` that names the cell.

    A lone point or comma marks the decimals, unless it is `thousands`.
    """
    text = cell if _PLAIN.fullmatch(cell) else tidy(cell)
    if text.endswith("-"):  # as some databases write a minus
        text = f"-{text[:-1]}"
    grouped = _GROUPED.fullmatch(text)
    if grouped and (grouped["mark"] == thousands or not _PLAIN.fullmatch(text)):
        text = text.replace(grouped["mark"], "")
    elif not _PLAIN.fullmatch(text):
        raise ValueError(f"{cell[:30]!r} is not a number")
    return float(text.replace(",", "."))


def thousands_mark(cells: Sequence[str], beside: Sequence[str] | None = None) -> str:
    """Return the point or comma that marks thousands in a column, if either does.

    Only a cell such as 1,500 is in doubt, and the others settle it. `beside` has cells
    from the rest of the table, and is given if the quantity may well run to thousands.
    """
    cells = [tidy(cell) for cell in cells]
    decimal = _decimal_marks(cells)
    doubtful = [x for x in cells if _is_doubtful(x) and x[-4] not in decimal]
    if not doubtful:
        return ""
    mark = doubtful[0][-4]
    whole = {cell for cell in cells if cell.isdecimal()}
    if decimal or (whole and mark == "," and {*doubtful} <= {"9,999", "-9,999", "99,999"}):
        return mark
    if beside is None:
        return ""
    if len(marks := _decimal_marks(map(tidy, beside))) == 1 and mark not in marks:
        return mark
    # Whoever writes three decimals writes them for all, or else leaves off every last zero.
    is_padded, small = any(x.endswith("0") for x in doubtful), whole - {"0"}
    if len(small) + is_padded > 1 and max(map(len, small)) < 4:
        return mark
    if mark in marks or (mark == "." and not (whole and is_padded)):
        return ""
    raise ReadError(
        f"the {mark!r} in {doubtful[0]!r} may mark thousands or decimals; save it without "
        "thousands marks, or with another number of decimals"
    )


def _is_doubtful(cell: str) -> bool:
    return bool(_GROUPED.fullmatch(cell) and _PLAIN.fullmatch(cell))


def _decimal_marks(cells: Iterable[str]) -> set[str]:
    """Return the marks that some cell shows to stand before decimals."""
    return {
        _OTHER[found[1]] if cell.count(found[1]) > 1 else found[1]
        for cell in cells
        if (found := _DECIMAL_MARK.fullmatch(cell))
        and (_PLAIN.fullmatch(cell) is None) != (_GROUPED.fullmatch(cell) is None)
    }
