"""Put side by side the members of an ensemble that lie in different files."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...._base.types import Array
from ..field import Field, are_same_points
from ..variable import Key, Reader, Variable


def _coordinate(field: Field) -> Variable | None:
    found = (x for x in field.coords.values() if x.text("standard_name") == "realization")
    return next((x for x in found if x.is_numeric and x.dims in ((), (x.name,))), None)


def has_mixed_members(fields: Sequence[Field]) -> bool:
    """Tell whether the fields of a variable are not all of the same members."""
    coords = filter(None, map(_coordinate, fields))
    return len({tuple(np.ravel(x.decoded())) for x in coords}) > 1


def by_member(fields: Sequence[Field]) -> list[list[Field]]:
    """Return the fields of each member, or nothing if some field is of none."""
    found: dict[float, list[Field]] = {}
    for field in fields:
        if (coordinate := _coordinate(field)) is None:
            return []
        for i, number in enumerate(np.ravel(coordinate.decoded())):
            found.setdefault(number, []).append(field.at({coordinate.name: i}))
    return [found[number] for number in sorted(found)]


def stacked(members: Sequence[Field]) -> Field | None:
    """Join fields of the same steps along a first dimension, unless they are unlike."""

    def storage(x: Variable) -> tuple[object, ...]:
        return x.dims, x.dtype, x.text("units"), repr(x.packing), x.is_dask

    first, points = members[0], members[0].points()
    if not all(
        storage(x.variable) == storage(first.variable)
        and are_same_points(x.points(), points)
        and (
            not x.levels
            or not first.levels
            or np.array_equal(x.levels.values, first.levels.values)
        )
        for x in members
    ):
        return None
    numbers = list(filter(None, map(_coordinate, members)))
    dim, values = numbers[0].name, np.array([x.stored() for x in numbers])
    variable = replace(
        first.variable.under(dim),
        shape=(len(members), *first.variable.shape),
        read=partial(_read, [x.variable.read for x in members]),
    )
    coords = {**first.coords, dim: Variable.of(dim, (dim,), values, numbers[0].attrs)}
    return replace(first, variable=variable, coords=coords)


def _read(members: list[Reader], key: Key) -> Array:
    return np.stack([read(key[1:]) for read in members[key[0]]])
