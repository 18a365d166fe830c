"""Tell the observations from the other lines that stand among them."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base import vocabulary
from ..._base.errors import ReadError
from ..._base.types import Array
from .cells import is_text, is_total, kind_of, to_numbers
from .table import TWO_TABLES, Column, Table, quoted
from .times import TimeColumns

_LIKE_A_TIME = r"^\d[-\d/.:T ]*(?:$|\w{0,3}\b[-+\d/.:T ]*$)"


def without_other_lines(
    arrays: dict[int, Any], speed: Column, time: TimeColumns, table: Table
) -> dict[int, Any]:
    """Drop empty rows, repeated headers and rows of totals, and count them."""
    cells = arrays[speed.position]
    key = next(iter(time.parts.values()), table.columns[0])
    marks = arrays[key.position]
    if not (is_text(cells) and is_text(marks)) or not len(cells):  # all were values
        return arrays
    # Rows of data begin with a digit, which is quick to check.
    if (
        time.parts
        and pc.all(pc.ascii_is_decimal(pc.utf8_slice_codeunits(marks, 0, 1))).as_py()
    ):
        return arrays
    cells, marks = pc.utf8_trim_whitespace(cells), pc.utf8_trim_whitespace(marks)
    no_speed = np.isnan(to_numbers(cells).values)
    if time.parts:
        odd = pc.unique(
            marks.filter(pc.invert(pc.match_substring_regex(marks, _LIKE_A_TIME)))
        )
        kinds = {text: kind_of(text) for text in odd.to_pylist()}
        is_empty = no_speed & _among(marks, [t for t in kinds if kinds[t] == "missing"])
        is_prose = no_speed & _among(marks, [t for t in kinds if kinds[t] == "text"])
        is_prose |= _among(marks, list(filter(is_total, kinds)))
    else:
        is_empty = _among(cells, [""]) & _among(marks, [""]) & (len(table.columns) > 1)
        is_prose = np.zeros(len(cells), bool)
    # A header may come again where files were joined, but only if it is the same one.
    for text in pc.unique(cells.filter(pa.array(no_speed))).to_pylist():
        if kind_of(text) == "text" and text in f"{speed.name} {speed.subtitle}":
            is_prose |= _among(cells, [text])
        elif vocabulary.speed_evidence(text) or (
            (vocabulary.speed_units(text) or vocabulary.is_not_the_mean(text))
            and (is_prose & _among(cells, [text])).any()
        ):
            raise ReadError(TWO_TABLES)
    if is_prose.any():
        table.warnings.append(
            f"{np.count_nonzero(is_prose):,} lines within the table are not observations "
            "and were skipped, such as the one with "
            f"{quoted(marks[int(is_prose.argmax())])}"
        )
    table.n_other_lines += int(np.count_nonzero(is_empty | is_prose))
    return {
        i: array.filter(pa.array(~(is_empty | is_prose))) for i, array in arrays.items()
    }


def _among(cells: Any, texts: list[str]) -> Array:
    return np.asarray(pc.is_in(cells, pa.array(texts, cells.type))).copy()
