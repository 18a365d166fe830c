"""Choose the column, or the pair of them, that holds the speed."""

import re
from typing import NamedTuple

from ..._base import vocabulary
from ..._base.errors import ReadError
from ..._base.vocabulary import speed_evidence, words
from .agencies import apply_agency
from .cells import main_kind
from .table import NO_PAIR, Column, Request, Table, find_columns, listed, quoted


class Speed(NamedTuple):
    """A column of speeds, or a pair of u and v."""

    columns: tuple[Column, ...]
    rivals: tuple[Column, ...] = ()  #: the first column of each speed that the file has

    @property
    def label(self) -> str:
        """What to call it in a message."""
        return " and ".join(quoted(column.label) for column in self.columns)

    @property
    def height(self) -> float | None:
        """Its height, if the file gives one."""
        return self.columns[0].height


def choose_speed(table: Table, request: Request, any_of_several: bool = False) -> Speed:
    """Return the one speed that the file and the request leave, or say how to choose."""
    apply_agency(table)
    numeric = [c for c in table.columns if main_kind(c.sample) in ("number", "missing")]
    pairs = _component_pairs(numeric)
    paired = {column: pair for pair in pairs for column in pair.columns}
    letters = {
        part[0] for c in numeric if (part := vocabulary.component(c.name)) and c.height
    }
    halves = {c: None for c in numeric if c not in paired and _is_component(c, letters)}
    found = _candidates([c for c in numeric if c not in paired and c not in halves], pairs)
    rivals = tuple(speed.columns[0] for speed in found)
    if request.column is not None:
        named = find_columns(table, request.column, "column")
        found = [paired.get(column, Speed((column,))) for column in named]
    elif halves and not found:
        raise ReadError(f"{NO_PAIR}: it has only {listed([*halves])}")
    if not found:
        raise ReadError(
            "no column is a mean wind speed; if one is, pass column= with one of "
            + listed([c for c in numeric if c.sample] or table.columns)
            + (
                ""
                if all(c.name.isascii() for c in numeric)
                else "; if garbled, pass encoding="
            )
        )
    # The 2 of ws_2 may count the sensors, but is a height if that is the one asked for.
    ending = rf"(?<![\d.]){request.height or 0:g}\s*([(\[].*)?$"
    by_number = [
        x for x in found if x.height is None and re.search(ending, x.columns[0].name)
    ]
    if request.height is not None and (
        by_number or any(x.height is not None for x in found)
    ):
        heights = sorted({speed.height for speed in found if speed.height is not None})
        found = [speed for speed in found if speed.height == request.height] or by_number
        if not found:
            known = ", ".join(f"{height:g}" for height in heights)
            raise ReadError(
                f"it has no speed at {request.height:g} m; pass height= with one of {known}"
            )
    if len(found) > 1 and not any_of_several:
        levels = [speed.height for speed in found]
        by_height = None not in levels and len(set(levels)) == len(levels)
        other = (
            f", or height= with one of {', '.join(f'{h:g}' for h in levels)}"
            if by_height
            else ""
        )
        problem = (
            f"it has {len(found)} wind speeds"
            if found[0].columns[0].name
            else "it has no header"
        )
        raise ReadError(
            f"{problem}; pass column= with one of "
            f"{listed([speed.columns[0] for speed in found])}{other}"
        )
    return found[0]._replace(rivals=rivals)


def _candidates(numeric: list[Column], pairs: list[Speed]) -> list[Speed]:
    unnamed = [column for column in numeric if not column.name and column.sample]
    if unnamed and not any(column.name for column in numeric):
        return [Speed((column,)) for column in unnamed]
    evidence = {column.position: _evidence(column) for column in numeric}
    best = max(evidence.values(), default=0)
    if pairs and best < 2:
        return pairs
    return [Speed((c,)) for c in numeric if best and evidence[c.position] == best]


def _evidence(column: Column) -> int:
    text = column.meaning
    if column.known_as or not column.legend:
        return speed_evidence(text)
    if vocabulary.is_not_the_mean(column.legend) or vocabulary.is_direction(column.legend):
        return 0
    return max(speed_evidence(text), speed_evidence(f"{text} {column.legend}"))


def _component_pairs(numeric: list[Column]) -> list[Speed]:
    parts = {vocabulary.component(column.name): column for column in numeric}
    return [
        Speed((column, parts["v", key[1]]))
        for key, column in parts.items()
        if key and key[0] == "u" and ("v", key[1]) in parts and not column.known_as
    ]


def _is_component(column: Column, letters: set[str]) -> bool:
    """Tell a lone u or v from a speed, which many loggers also call v.

    `letters` has those of the two that the file gives with a height.
    """
    part = vocabulary.component(column.name)
    if part is None or column.known_as:
        return False
    has_opposite = bool(column.height and letters - {part[0]})
    is_signed = len({cell for cell in column.sample if cell.startswith("-")}) > 2
    is_called_so = re.search(r"component|ward\b|zonal|meridional", words(column.meaning))
    return has_opposite or is_signed or bool(is_called_so)
