"""Read a table of speeds and how often each occurs, which is no record of observations."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from .._base.errors import ReadError
from .._base.types import Array
from .._base.vocabulary import any_of, speed_evidence, words
from .._engine.rounding import centres_of
from .columns.cells import is_total, main_kind, to_numbers
from .columns.choice import Speed
from .columns.table import Column, Request, Table, find_columns, quoted
from .columns.times import find_time
from .columns.units import find_unit
from .one_file import Record

_MOST_ROWS = 100_000
_FREQUENCY = any_of(
    "freq frequency frequence frequencia frecuencia haufigkeit counts? hours hrs n "
    "occurrences? observations prob probability share fraction percent(?:age)? per_mille"
)


def read_frequencies(table: Table, request: Request) -> Record | None:
    """Return the bins, if the table has no times, and has bins beside a frequency."""
    shares = [
        c
        for c in table.columns
        if _is_frequency(c.meaning)
        and main_kind([x.rstrip("% ") for x in c.sample]) == "number"
    ]
    if not shares or find_time(table, ()).parts:
        return None
    speeds = [c for c in table.columns if c not in shares and speed_evidence(c.meaning)]
    if request.column is not None:
        speeds = find_columns(table, request.column, "column")
    share = next((c for c in shares if not re.search(r"\bcum", words(c.meaning))), None)
    if not share or not 0 < len(speeds) <= 2 or share in speeds:
        return None
    positions = sorted(column.position for column in (*speeds, share))
    arrays = dict(zip(positions, table.load(positions, {*positions}), strict=True))
    if not 3 <= len(arrays[share.position]) <= _MOST_ROWS:
        return None
    texts = [arrays[c.position].cast(pa.string()).fill_null("").to_pylist() for c in speeds]
    rows = [" ".join(cells).replace(",", ".") for cells in zip(*texts, strict=True)]
    is_bin = np.array([bool(row.strip()) and not is_total(row) for row in rows])
    numbers = [re.findall(r"\d{1,9}(?:\.\d+)?", row) for row in np.array(rows)[is_bin]]
    if (bounds := _bounds([tuple(map(float, x)) for x in numbers], speeds[0])) is None:
        if re.search("freq|prob", words(share.meaning)):
            table.warnings.append(
                f"its speeds are not bins in order, so each row counts once, whatever "
                f"{quoted(share.label)} says"
            )
        return None
    cells = [
        (x or "").rstrip("% ") for x in arrays[share.position].cast(pa.string()).to_pylist()
    ]
    counts, unreadable, _ = to_numbers(pa.array(cells), {})
    counts = np.nan_to_num(counts[is_bin], posinf=-1)
    if unreadable or (counts < 0).any() or not counts.any():
        raise ReadError(f"{quoted(share.label)} must hold counts or shares; mend it")

    edges, places = np.unique(bounds.round(9), return_inverse=True)
    frequency = np.bincount(places.reshape(-1, 2)[:, 0], counts, len(edges))[:-1]
    unit = find_unit(Speed((speeds[0],)), table, request, set())
    if unit.is_assumed:
        table.warnings.append(f"{quoted(speeds[0].label)} has no unit, so m/s was assumed")
    about: dict[str, Any] = {
        "unit": unit.name,
        "unit_assumed": unit.is_assumed,
        "missing_codes": [],
        "column": " and ".join(column.label for column in speeds),
        "frequency_column": share.label,
        "height": speeds[0].height,
        **dict.fromkeys(
            ("direction_column", "temperature_column", "temperature_unit", "site")
        ),
        "n_rows": len(counts),
        "n_missing": 0,
        "n_other_lines": table.n_other_lines + int(np.count_nonzero(~is_bin)),
    }
    edges *= unit.size
    columns = {"speed": centres_of(edges), "frequency": frequency}
    return Record(columns, None, [], [about], edges=edges)


def _is_frequency(text: str) -> bool:
    is_named = _FREQUENCY.search(words(text)) or text.strip(" ()[]") == "%"
    return bool(is_named) and "hz" not in text.lower()


def _bounds(rows: list[tuple[float, ...]], column: Column) -> Array | None:
    """Return both ends of each row's bin, or None if the rows are not bins.

    They must rise, or else come equally often, as they do for each of several sectors.
    """
    repeats = Counter(rows)
    bins = {row: i for i, row in enumerate(sorted(repeats, key=sum))}
    if len(bins) < 3 or not all(bins) or len(set(repeats.values())) > 1:
        return None
    steps = np.diff([row[0] for row in bins])
    if len(bins) == len(rows) and all(row[1:] for row in rows[1:-1]):
        return _ends(rows, column)
    if rows != [*bins] and not np.allclose(steps, steps[0]):
        return None
    ends = _ends([*bins], column)
    return None if ends is None else ends[[bins[row] for row in rows]]


def _ends(rows: list[tuple[float, ...]], column: Column) -> Array | None:
    """Read bins that are in order from their centres, one end, or both."""
    if all(len(row) == 1 for row in rows):
        marks = np.ravel(rows)
        width, name = np.diff(marks).min(), set(words(column.meaning).split())
        low, high = marks - width / 2, marks + width / 2
        if name & {"from", "lower", "start"}:
            low, high = marks, np.append(marks[1:], 2 * marks[-1] - marks[-2])
        elif name & {"to", "upper", "end"}:
            low, high = np.append(2 * marks[0] - marks[1], marks[:-1]), marks
    elif all(len(row) == 2 for row in rows[1:-1]):  # the first and the last may be open
        low, high = np.transpose([[0, *rows[0]][-2:], *rows[1:-1], [*rows[-1], np.inf][:2]])
        gaps = (low[1:] - high[:-1]) / 2  # as in 1-3, 4-6, which were rounded
        if gaps.min() >= 0 and gaps.max() <= 0.5:
            low[1:] = high[:-1] = high[:-1] + gaps
    else:
        return None
    low = low.clip(0)
    is_ordered = (low < high).all() and (high[:-1] <= low[1:] + 1e-9).all()
    return np.column_stack([low, high]) if is_ordered else None
