"""What a cell of text holds, and columns of text as numbers."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base.types import Array
from ..numerals import GROUPED, PLAIN, read_number, thousands_mark, tidy

_NO_VALUE = re.compile(
    r"|na|#?n/a|n\.a\.|<na>|-?nan|nat|null|none|nil|mm?|missing|n/?d|s/d|mq|x|\?|\\n"
    r"|no ?data|[-/*.+_\u2013\u2014]+"
)
_ERRORS = ("inf", "div/0!", "value!", "ref!", "num!")  # where a number was meant
CALM = dict.fromkeys(
    ("calm", "calms", "calma", "calmo", "calme", "still", "windstil", "windstille"), 0.0
)
_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905
_SPELT = {"north": "n", "east": "e", "south": "s", "west": "w", "z": "s", "l": "e"}
_SPELT |= {"北": "n", "東": "e", "南": "s", "西": "w"}
_NO_DIRECTION = re.compile(r"c|v|vrb|var\w*|cv|calm.*|.*\bvariable\b.*|windstil.?|静穏")

_WITH_UNIT = re.compile(rf"({PLAIN})\s*(m/s|km/h|kmh|kph|mph|kts?|kn|knots|%|°\s?[cf]?)")
#: What makes an open bin of a number.
BELOW = re.compile(r"[<≤]=?|\b(?:(?:or |and )?(?:under|below|less)(?: than)?|up to)\b")
ABOVE = re.compile(r"[>≥]=?|[-+]$|\b(?:or |and )?(?:over|above|more|greater)(?: than)?\b")
_END, _OPEN = r"\d\d?(?:[.,]\d+)?", f"(?:{BELOW.pattern}|{ABOVE.pattern})"
_CLOCK = (
    r"\d{1,2}(?::|h)\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m?\.?| ?- ?\d\d?:\d\d)?"
    r"|\d{4} ?(?:utc|z)"
)
_MONTH = r"[^\W\d_]{3,9}\.?"
_DAY = rf"(?:{_MONTH},? )?(?:\d{{1,4}}|{_MONTH})[-/. ]+(?:\d\d?|{_MONTH})[-/., ]+\d{{1,4}}"
_KINDS = {
    "number": re.compile(f"{PLAIN}|{GROUPED}"),
    "range": re.compile(
        rf"(?:{_END} ?(?:[-\u2013]|to) ?{_END}|{_OPEN} ?{_END}|{_END} ?{_OPEN})"
        r"(?: ?(?:m/s|km/h|mph|kts?|kn|knots))?"
    ),
    "clock": re.compile(rf"(?:{_CLOCK})(?: ?(?:utc|gmt|z))?", re.I),
    "date": re.compile(
        rf"(?:{_DAY}|\d{{4}}(?:[-/]|:\d\d:)\d\d|\d{{8}}(?=[t :_]))"
        r"(?:[t ,:_]+\d[-+\w:./]*(?: +(?:[a-z][-+\w:./]*|[-+]?\d\d:?\d\d))*)?",
        re.I,
    ),
}


@lru_cache(maxsize=1 << 16)
def kind_of(cell: str) -> str:
    """Return "missing", "number", "range", "date", "clock" or "text"."""
    text = tidy(cell)
    if _NO_VALUE.fullmatch(text):
        return "missing"
    if len(text) > 48:
        return "text"
    if text in CALM or text.lstrip("-#") in _ERRORS or _WITH_UNIT.fullmatch(text):
        return "number"
    return next((kind for kind, form in _KINDS.items() if form.fullmatch(text)), "text")


def main_kind(sample: list[str]) -> str:
    """Return the commonest kind among some cells."""
    kinds = list(map(kind_of, sample))
    return max(sorted(set(kinds)), key=kinds.count, default="missing")


def is_total(cell: str) -> bool:
    """Tell whether the first cell of a row marks it as a summary of the others."""
    return bool(
        re.fullmatch(r"(grand )?(totals?|sum|mean|average|avg|min|max)\W*", tidy(cell))
    )


def is_text(array: Any) -> bool:
    """Tell whether a pyarrow array holds strings."""
    return bool(pa.types.is_string(array.type) or pa.types.is_large_string(array.type))


class Numbers(NamedTuple):
    """A column as floats, with NaN for what is missing or unreadable."""

    values: Array
    unreadable: dict[str, int]  #: how often each such text occurs
    suffixes: set[str]  #: units that were written beside the values


def to_numbers(
    array: Any, names: dict[str, float] = CALM, beside: Sequence[str] | None = None
) -> Numbers:
    """Read a pyarrow array. `names` values words, and `beside` is for `thousands_mark`."""
    is_written = is_text(array)
    # Of float32, 0.1 was meant, and not 0.10000000149. A time is no number.
    if pa.types.is_float32(array.type) or pa.types.is_temporal(array.type):
        array = array.cast(pa.string())
    if beside is None or not is_written:
        with suppress(pa.ArrowInvalid):
            return Numbers(_floats(array), {}, set())
    text = pc.utf8_trim_whitespace(array.fill_null(""))
    thousands = thousands_mark(_witnesses(text), beside)
    is_plain = pc.match_substring_regex(text, r"^\d+$" if thousands else f"^{PLAIN}$")
    plain = pc.replace_substring(pc.if_else(is_plain, text, None), ",", ".")
    found = Numbers(_floats(plain), {}, set())
    others = np.flatnonzero(~np.asarray(is_plain))
    distinct = pc.unique(text.take(others))
    which = np.asarray(pc.index_in(text.take(others), distinct), np.intp)
    values = np.full(len(distinct), np.nan)
    for i, (cell, count) in enumerate(
        zip(distinct.to_pylist(), np.bincount(which), strict=True)
    ):
        number = tidy(cell)
        if match := _WITH_UNIT.fullmatch(number):
            number = match[1]
            found.suffixes.add(match[2])
        try:
            values[i] = names[number] if number in names else read_number(number, thousands)
        except ValueError:
            if kind_of(cell) != "missing":
                found.unreadable[cell] = int(count)
    found.values[others] = values[which]
    return found


def _witnesses(text: Any) -> list[str]:
    """Return the first cells, and the first with each mark, however late those come."""
    marked = (text.filter(pc.match_substring(text, mark)) for mark in ".,")
    return [cell for part in (text, *marked) for cell in part[:500].to_pylist()]


def compass_points(cells: Iterable[str]) -> dict[str, float]:
    """Return the degrees of those cells that are compass points, or NaN for calm."""
    short = {
        cell: re.sub(
            "north|east|south|west|^.* from(?: the)?|[- zl北東南西]",
            lambda found: _SPELT.get(found[0], ""),
            cell,
        )
        for cell in map(tidy, cells)
    }
    letters = {
        x for text in short.values() if re.fullmatch("[neswo]{1,3}", text) for x in text
    }
    # O is east in German and Dutch, and west in the Romance languages.
    other = {"w": "e", "e": "w"}.get("".join(letters & {"e", "w"}), "o")
    points = {cell: text.replace("o", other) for cell, text in short.items()}
    return {cell: np.nan for cell in short if _NO_DIRECTION.fullmatch(cell)} | {
        cell: 22.5 * _POINTS.index(text) for cell, text in points.items() if text in _POINTS
    }


def _floats(array: Any) -> Array:
    return to_numpy(array.cast(pa.float64(), safe=False), np.nan)


def to_numpy(array: Any, null: Any) -> Array:
    """Copy a pyarrow array of the type of `null`. pyarrow itself would import pandas."""
    result, start = np.empty(len(array), np.asarray(null).dtype), 0
    for chunk in filter(len, getattr(array, "chunks", [array])):
        (valid, data), own = chunk.buffers(), slice(chunk.offset, chunk.offset + len(chunk))
        part, start = result[start : start + len(chunk)], start + len(chunk)
        part[:] = np.frombuffer(data, result.dtype, own.stop)[own]
        if chunk.null_count:
            bits = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")
            part[bits[own] == 0] = null
    return result
