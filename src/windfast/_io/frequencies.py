"""Read a table of speeds and how often each occurs, which is no record of observations."""

import re
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from .._base.errors import ReadError
from .._base.types import Array
from .._base.vocabulary import any_of, is_time, speed_evidence, words
from .._engine.options import centres_of
from .columns.cells import ABOVE, BELOW, CALM, is_total, kind_of, main_kind, to_numbers
from .columns.choice import Speed
from .columns.dates import is_short_date
from .columns.table import Column, Request, Table, find_columns, quoted
from .columns.times import find_time
from .columns.units import find_unit
from .numerals import UNSIGNED, read_number, tidy
from .one_file import Record

_MOST_ROWS = 100_000
_FREQUENCY = any_of(
    "freq frequency frequence frequencia frecuencia haufigkeit counts? hours hrs n "
    "occurrences? observations prob probability share fraction percent(?:age)? per_mille"
)


class _Label(NamedTuple):
    """What a row says of its speeds."""

    numbers: tuple[float, ...]
    side: str = ""  #: "below" or "above" if its bin is open, or "calm"


def read_frequencies(table: Table, request: Request) -> Record | None:
    """Return the bins, if the table has no times, and has bins beside a frequency."""
    shares = [
        c
        for c in table.columns
        if _is_frequency(c) and main_kind(c.sample) in ("number", "missing")
    ]
    shares.sort(key=lambda column: not column.sample)
    if not shares:
        return None
    speeds = [c for c in table.columns if c not in shares and speed_evidence(c.meaning)]
    if request.column is not None:
        speeds = find_columns(table, request.column, "column")
    if find_time(table, tuple(c for c in speeds if not is_time(c.name))).parts:
        return None
    share = next((c for c in shares if not re.search(r"\bcum", words(c.meaning))), None)
    if not share or not 0 < len(speeds) <= 2 or share in speeds:
        return None
    for column in speeds:
        _refuse_dates(column, table)
    positions = sorted(column.position for column in (*speeds, share))
    arrays = dict(zip(positions, table.load(positions, {*positions}), strict=True))
    if len(arrays[share.position]) > _MOST_ROWS:
        return None
    cells = [
        arrays[c.position].cast(pa.string()).fill_null("").to_pylist()
        for c in (*speeds, share)
    ]
    rows = list(zip(*cells, strict=True))
    fringe = [tuple(row[c.position] for c in (*speeds, share)) for row in table.fringe]
    fringe = [row for row in fringe if kind_of(row[-1]) == "number"]
    texts = [" ".join(row[:-1]).strip() for row in rows + fringe]
    labels = [_label(row[:-1]) for row in rows]
    labels += [x if (x := _label(row[:-1])) and x.side else None for row in fringe]
    is_bin = np.array([label is not None for label in labels])
    named = [(label, text) for label, text in zip(labels, texts, strict=True) if label]
    if len(rows) < 3 and len(named) < 3 and not _are_ranges([x for x, _ in named]):
        return None
    bounds = _bounds([label for label, _ in named], speeds[0])
    if bounds is None or 2 * len(named) < sum(map(bool, texts[: len(rows)])):
        _refuse_a_near_miss(named, speeds[0])
        if re.search("freq|prob", words(share.meaning)):
            table.warnings.append(
                f"its speeds are not bins in order, so each row counts once, whatever "
                f"{quoted(share.label)} says"
            )
        return None
    counts = _counts([row[-1] for row in rows + fringe], is_bin, share, speeds[0])
    if lost := [
        i for i in np.flatnonzero(~is_bin & (counts > 0)) if not is_total(texts[i])
    ]:
        table.warnings.append(
            f"{len(lost):,} rows have no speed, such as {quoted(texts[lost[0]])}; "
            f"their {counts[lost].sum():g} of {quoted(share.label)} were left out"
        )
    counts = counts[is_bin]

    edges, places = np.unique(bounds.round(9), return_inverse=True)
    frequency = np.bincount(places.reshape(-1, 2)[:, 0], counts, len(edges))[:-1]
    unit = find_unit(Speed((speeds[0],)), table, request, set(texts[:100]))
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
        "n_other_lines": table.n_other_lines + len(rows) - len(counts),
    }
    edges *= unit.size
    columns = {"speed": centres_of(edges), "frequency": frequency}
    return Record(columns, None, [], [about], edges=edges)


def _is_frequency(column: Column) -> bool:
    text = column.meaning
    is_named = _FREQUENCY.search(words(text)) or text.strip(" ()[]") == "%"
    return bool(is_named) and "hz" not in text.lower()


def _refuse_dates(column: Column, table: Table) -> None:
    """Stop if a spreadsheet took ranges for dates. Their order of day and month is lost."""
    cells = column.sample + [row[column.position] for row in table.fringe]
    serials = [cell for cell in cells if re.fullmatch(r"4\d{4}(?:\.0)?", cell)]
    dates = [cell for cell in cells if kind_of(cell) == "date" or is_short_date(cell)]
    if dates := dates or (serials if len(set(serials)) > 1 else []):
        raise ReadError(
            f"{quoted(column.label)} holds dates such as {quoted(dates[0])}, which a "
            "spreadsheet makes of ranges such as 1-2; format that column as text and enter "
            "the ranges again, or write them as '1 to 2'"
        )


def _label(cells: tuple[str, ...]) -> _Label | None:
    """Read the one or two cells that give a row's speeds, if they give any."""
    text = tidy(" ".join(cells))
    if CALM.keys() & re.findall(r"\w+", text)[:1] or text.endswith("(calm)"):
        return _Label((), "calm")
    if is_total(text.partition("(")[0]) or re.match(r"#|-\d", text):
        return None
    text = re.sub(r"(?<=s)\W?-1", "", text)  # of m s-1
    if interval := re.fullmatch(r"[(\[]([^,;]+),([^,;]+)[)\]]", text):
        text = " ".join(interval.groups())
    numbers = tuple(read_number(x) for x in re.findall(UNSIGNED, text))
    if not numbers or numbers[0] >= 999:  # which is a code
        return None
    side = "below" if BELOW.search(text) else "above" if ABOVE.search(text) else ""
    return _Label(numbers, "" if numbers[1:] else side)


def _counts(cells: list[str], is_bin: Array, share: Column, speed: Column) -> Array:
    """Read the frequencies, of which a blank one is zero."""
    may_be_large = not re.search(r"%|percent|prob|share|fraction", share.meaning.lower())
    counts, unreadable, _ = to_numbers(
        pa.array(cells), {}, speed.sample if may_be_large else None
    )
    counts = np.nan_to_num(counts, posinf=-1)
    wrong = [
        f"not {quoted(cells[i])}"
        for i in np.flatnonzero(is_bin)
        if counts[i] < 0 or cells[i].strip() in unreadable
    ]
    if wrong or not counts[is_bin].any():
        raise ReadError(
            f"{quoted(share.label)} must hold counts or shares, "
            f"{wrong[0] if wrong else 'but has none'}; mend it"
        )
    return counts


def _refuse_a_near_miss(rows: list[tuple[_Label, str]], column: Column) -> None:
    """Stop if all but a few of the rows are in order, as those of no record are."""
    rows = [row for row in rows if row[0].numbers]
    steps = np.diff([label.numbers[0] for label, _ in rows])
    rises, falls = int(np.sum(steps > 0)), int(np.sum(steps < 0))
    if max(rises, falls) < 5 * max(min(rises, falls), 1):
        return
    steps *= 1 if rises > falls else -1
    # Blame a step backwards, or else the pair that differs most from the usual.
    shapes = np.diff(
        [(x.numbers[0], x.numbers[-1], len(x.numbers)) for x, _ in rows], axis=0
    )
    oddness = np.abs(shapes - np.median(shapes, axis=0)).sum(axis=1)
    i = int(np.argmax(steps < 0 if (steps < 0).any() else oddness))
    raise ReadError(
        f"it is a table of frequencies, but in {quoted(column.label)} the bin "
        f"{quoted(rows[i + 1][1])} does not follow from {quoted(rows[i][1])}; mend it"
    )


def _bounds(labels: list[_Label], column: Column) -> Array | None:
    """Return both ends of each row's bin, or None if the rows are not bins.

    They must rise, or else come equally often, as they do for each of several sectors.
    """
    rows = [label for label in labels if label.side != "calm"]
    repeats = Counter(rows)
    rank = {"below": -1, "": 0, "above": 1}
    bins = sorted(repeats, key=lambda x: (x.numbers[0], rank[x.side], len(x.numbers)))
    are_ranges, has_calms = _are_ranges(bins), len(rows) < len(labels)
    if len(bins) < (2 if are_ranges or has_calms else 3) or len({*repeats.values()}) > 1:
        return None
    steps = np.diff([row.numbers[0] for row in bins if not row.side])
    if not (are_ranges or bins in (rows, rows[::-1]) or np.allclose(steps, steps[:1])):
        return None
    name = set(words(column.meaning).split())
    ends = _of_ranges(bins) if are_ranges else _of_marks(bins, name)
    if ends is None:
        return None
    low, high = ends[0].clip(0), ends[1]
    if not ((low < high).all() and (high[:-1] <= low[1:] + 1e-9).all()):
        return None
    found = dict(zip(bins, zip(low, high, strict=True), strict=True))
    calm = (0, low[0] or high[0])  # below the first bin, or else part of it
    return np.array([found.get(label, calm) for label in labels])


def _are_ranges(bins: list[_Label]) -> bool:
    """Tell whether bins in order give their own ends, as ``2-4`` does."""
    if inner := bins[1:-1]:
        return all(label.numbers[1:] for label in inner)
    sides = [label.side for label in bins]
    return sides == ["below", "above"] or any(label.numbers[1:] for label in bins)


def _of_ranges(bins: list[_Label]) -> tuple[Array, Array] | None:
    """Read bins that give both their ends. The first and the last may be open."""
    first, *inner, last = (label.numbers for label in bins)
    if any(len(row) != 2 for row in inner):
        return None
    if first == (0,):  # the calms
        first = bins[1].numbers[:1]
    low, high = np.transpose([[0, *first][-2:], *inner, [*last, np.inf][:2]])
    gaps = (low[1:] - high[:-1]) / 2  # as in 1-3, 4-6, which were rounded
    if gaps.min() >= 0 and gaps.max() <= 0.5:
        low[1:] = high[:-1] = high[:-1] + gaps
    return low, high


def _of_marks(bins: list[_Label], name: set[str]) -> tuple[Array, Array] | None:
    """Read bins from their centres, or from the end that the header or the rows name."""
    first, last = int(bins[0].side == "below"), len(bins) - (bins[-1].side == "above")
    sides = {label.side for label in bins[1:-1] or bins}
    if sides == {"below"}:
        first = 0
    marks = np.array([label.numbers[0] for label in bins[first:last]])
    if len(marks) < 2 or len(sides) > 1 or any(label.numbers[1:] for label in bins):
        return None
    if name & {"from", "lower", "start"} or sides == {"above"}:
        end = bins[-1].numbers[0] if bins[last:] else 2 * marks[-1] - marks[-2]
        low, high = marks, np.append(marks[1:], end)
    elif name & {"to", "upper", "end"} or sides == {"below"}:
        start = bins[0].numbers[0] if first else 2 * marks[0] - marks[1]
        low, high = np.append(0 if sides == {"below"} else start, marks[:-1]), marks
    else:
        half = np.diff(marks).min() / 2
        low, high = marks - half, marks + half
    if first:
        low, high = np.append(0, low), np.append(low[0], high)
    if bins[last:]:
        low, high = np.append(low, high[-1]), np.append(high, np.inf)
    return low, high
