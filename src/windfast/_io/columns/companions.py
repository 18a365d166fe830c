"""Choose the direction and the temperature that belong to a speed, or say why not."""

import math

from ..._base.errors import ReadError
from ..._base.quantities import evidence, is_something_else, qualifiers
from ..._base.vocabulary import time_parts
from .cells import main_kind
from .choice import Speed
from .table import Column, Table, find_columns, listed, quoted


def find_companion(
    table: Table, speed: Speed, quantity: str, wanted: str | int | None, taken: set[Column]
) -> Column | None:
    """Return the column of the "direction" or the "temperature", if there is no doubt."""
    option = f"{quantity}_column"
    if wanted is not None:
        return _as_asked(table, wanted, option)
    scores = {
        c: score
        for c in table.columns
        if c not in taken and (score := _evidence(c, quantity)) and not _may_be_days(c)
    }
    own = _qualifiers(speed.columns[0])
    theirs = {word for rival in speed.rivals for word in _qualifiers(rival)} - own

    def foreign(column: Column) -> set[str]:
        return {word for word in _qualifiers(column) - own if word[1:] or word.isdigit()}

    def rank(column: Column) -> tuple[float, ...]:
        shared, heights = _qualifiers(column) & own, (column.height, speed.height)
        return (
            not column.sample,
            4 * len(column.sample) < len(speed.columns[0].sample),
            -sum(len(word) > 1 for word in shared),
            math.inf
            if heights[0] is None or heights[1] is None
            else abs(heights[0] - heights[1]),
            -len(shared),
            len(foreign(column)),
            main_kind(column.sample) != "number",  # degrees are finer than compass points
        )

    # A word that it shares with the speed is explained, but one of another speed is not.
    sure = [
        c
        for c, score in scores.items()
        if not foreign(c) & theirs
        and (score == 2 or (_qualifiers(c) & own and not foreign(c)))
    ]
    ranks = {column: rank(column) for column in sure}
    least = min(ranks.values(), default=None)
    best = [column for column in sure if ranks[column] == least]
    if len(best) == len(speed.rivals) and speed.columns[0] in speed.rivals:
        # Each speed has its own, in order.
        return best[speed.rivals.index(speed.columns[0])]
    if best and not (best[1:] and any(map(str.isalpha, foreign(best[0])))):
        return best[0]
    if doubtful := [column for column in best or scores if column.sample]:
        owner = "wind" if quantity == "direction" else "air"
        table.warnings.append(
            f"the {quantity} was left out, as it is not clear that {listed(doubtful)} "
            f"is that of the {owner} at {speed.label}; pass {option}= if it is"
        )
    return None


def _as_asked(table: Table, wanted: str | int, option: str) -> Column | None:
    if wanted == "none" and all(column.name != "none" for column in table.columns):
        return None
    found = find_columns(table, wanted, option)
    if found[1:]:
        raise ReadError(
            f"{quoted(wanted)} may be any of several columns; pass {option}= with one of "
            + listed(found)
        )
    return found[0]


def _evidence(column: Column, quantity: str) -> int:
    if column.known_as:
        return evidence(column.known_as, quantity)
    texts = column.name, column.subtitle, column.legend
    best = max((evidence(text, quantity) for text in texts if text), default=0)
    return 0 if best and is_something_else(" ".join(texts), quantity) else best


def _qualifiers(column: Column) -> frozenset[str]:
    return qualifiers(column.known_as or column.name)


def _may_be_days(column: Column) -> bool:
    is_short = all(cell.isdigit() and len(cell) < 3 for cell in column.sample)
    return (
        is_short
        and "day" in time_parts(column.name)
        and bool(column.sample)
        and not column.known_as
    )
