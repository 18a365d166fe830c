"""Find the unit of a speed. What stands nearest to the values counts most."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._base.errors import ReadError
from ..._base.types import Array
from ..._base.units import SPEED_UNITS
from ..._base.vocabulary import is_not_the_mean, speed_units, words
from .agencies import is_imperial
from .choice import Speed
from .speeds import ASSUMED_UNIT, Unit
from .table import Column, Request, Table, quoted
from .titles import phrases_of_units

_CURE = f"pass unit= with one of {', '.join(SPEED_UNITS)}"


def find_unit(speed: Speed, table: Table, request: Request, suffixes: set[str]) -> Unit:
    """Return the unit of a whole column. `suffixes` were written beside its values."""
    if request.unit is not None:
        return Unit.named(request.unit)
    column = speed.columns[0]
    known, noted = _units_in([column.known_as]), _units_in(phrases_of_units(table.notes))
    for units in (
        _units_in([column.name, column.subtitle, *suffixes]),
        _units_in([column.legend]),
        known if known and (len(noted) != 1 or noted[0] in known[0]) else noted,
    ):
        if units:
            return _only(units, speed)
    if witness := next(filter(is_imperial, table.columns), None):
        raise ReadError(
            f"{speed.label} has no unit, and {quoted(witness.label)} does not look metric, "
            f"so it may not be in m/s; {_CURE}"
        )
    return ASSUMED_UNIT


def unit_column(table: Table, speed: Speed) -> Column | None:
    """Return the column that gives the unit of the speed in each row, if there is one."""
    own = set(words(speed.columns[0].name).split())
    found = [
        column
        for column in table.columns
        if re.search(r"\b(?:units?|uom|einheit)(?: id| code)?$", words(column.name))
        and _units_in([column.codes.get(cell, cell) for cell in set(column.sample)])
    ]
    return max(
        found,
        key=lambda c: (len(own & {*words(c.name).split()}), not is_not_the_mean(c.name)),
        default=None,
    )


def units_by_row(column: Column, cells: Any, speed: Speed) -> tuple[Unit, Array]:
    """Return the commonest unit, and each row's in terms of it, or NaN if it has none."""
    cells = cells.cast(pa.string()).fill_null("")
    distinct, codes = pc.unique(cells), column.codes
    which = np.asarray(pc.index_in(cells, distinct))
    texts = [x.strip().removesuffix(".0") for x in distinct.to_pylist()]
    units = [speed_units(codes.get(text, text)) for text in texts]
    counts = np.bincount(which) * [bool(names) for names in units]
    usual = _only(units[counts.argmax()] or ["no unit"], speed)
    sizes = np.array([_only(names, speed).size if names else np.nan for names in units])
    if np.nanmin(sizes) == np.nanmax(sizes):
        sizes[[not text for text in texts]] = usual.size
    return usual, (sizes / usual.size)[which]


def _units_in(texts: list[str]) -> list[str]:
    return sorted({unit for text in texts for unit in speed_units(text)})


def _only(units: list[str], speed: Speed) -> Unit:
    if units[1:] or units[0] not in SPEED_UNITS:
        raise ReadError(f"{speed.label} seems to be in {' or '.join(units)}; {_CURE}")
    return Unit.named(units[0])
