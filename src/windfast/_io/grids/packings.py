"""The unit of a field, and the `Packing` that gives its values in m/s or degrees."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..._base.errors import ReadError
from ..._base.quantities import direction_scale
from ..._base.types import Array
from ..._base.units import SPEED_UNITS, metres_per_second
from ..._base.vocabulary import speed_units
from ..._engine.packing import Packing
from ..columns.speeds import ASSUMED_UNIT, FASTEST, Unit, given_codes
from ..columns.table import Request, quoted
from .meaning import description
from .variable import Key, Reader, Variable, by_block

#: A variable, and what its numbers mean.
Packed: TypeAlias = tuple[Variable, Packing]

_ROUNDING = 4e-6  # m/s; how far a scale and an offset in single precision can miss zero


def unit_of(variable: Variable, request: Request) -> Unit:
    """Return the unit of a speed or a component."""
    if request.unit is not None:
        return Unit.named(request.unit)
    units = variable.text("units")
    if size := metres_per_second(units):
        known = (name for name, x in SPEED_UNITS.items() if math.isclose(x, size))
        return Unit.named(name) if (name := next(known, None)) else Unit(units, size)
    text = units or f"{variable.name} {description(variable)}"
    if not units and not speed_units(text):
        return ASSUMED_UNIT
    try:
        return Unit.named(text)
    except ValueError:
        raise ReadError(
            f"{quoted(variable.name)} is in {quoted(text)}, which is no known unit of "
            f"speed; pass unit= with one of {', '.join(SPEED_UNITS)}"
        ) from None


def packed_wind(
    variable: Variable, unit: Unit, codes: Iterable[float], is_component: bool
) -> Packed:
    """Return the coding for m/s, in which `codes` and what cannot be wind are missing."""
    packing = variable.packing.times(unit.size)
    calm = None if is_component else _stored_calm(variable)
    hair = 0.0 if calm is None else calm * packing.scale + packing.offset
    lowest = (
        -FASTEST if is_component else 0.0 if calm is None else hair - abs(packing.scale) / 2
    )
    packing = packing.within(lowest, FASTEST)
    # The core tests every number against each fill, so leave out those that are needless.
    marks = (*packing.fills, *_stored_codes(variable, codes))
    fills = {x for x in marks if packing.low <= x <= packing.high}
    packing = packing._replace(fills=tuple(sorted(fills)))
    if calm is None:
        return variable, packing
    if abs(hair) > _ROUNDING:  # no scale and offset give both the calms and the rest
        return _unpacked(
            variable, partial(_read_values, variable.read, packing, {calm: 0.0})
        )
    # With 37 bits, a product with 16 more is exact, whether or not the CPU fuses the sum.
    fraction, exponent = math.frexp(packing.scale)
    scale = math.ldexp(round(math.ldexp(fraction, 37)), exponent - 37)
    return variable, packing._replace(scale=scale, offset=-calm * scale)


def _stored_calm(variable: Variable) -> int | None:
    """Return the integer that a speed of zero is packed as, if it may unpack to another."""
    packing = variable.packing
    if variable.dtype.kind == "f" or not packing.offset:
        return None
    # Packing may leave it half a step below. Above, more than a rounding error is a speed.
    calm = round((-0.02 * abs(packing.scale) - packing.offset) / packing.scale)
    limits = np.iinfo(variable.dtype)
    is_possible = limits.min <= calm <= limits.max and calm not in packing.fills
    return (
        calm if is_possible and calm * packing.scale + packing.offset < _ROUNDING else None
    )


def _stored_codes(variable: Variable, codes: Iterable[float]) -> dict[float, float]:
    """Map the number that each code would be stored as to that code."""
    packing, given = variable.packing, np.array([*codes], np.float64)
    with np.errstate(all="ignore"):
        stored = (given - packing.offset) / packing.scale
        if variable.dtype.kind == "f":
            stored = stored.astype(variable.dtype)
        elif (packing.scale, packing.offset) != (1, 0):
            stored = stored.round()
    return dict(zip(stored.tolist(), given.tolist(), strict=True))


def wind_values(
    variable: Variable, key: Key, request: Request, is_component: bool
) -> Array:
    """Read some values in the file's own unit, with calms and the user's codes exact."""
    calm = None if is_component else _stored_calm(variable)
    exact = _stored_codes(variable, given_codes(request))
    exact = exact if calm is None else {calm: 0.0} | exact
    return _decoded(variable.packing, exact, np.asarray(variable.read(key)))


def _read_values(
    read: Reader, packing: Packing, exact: dict[float, float], key: Key
) -> Any:
    return by_block(partial(_decoded, packing, exact), np.float64, read(key))


def _decoded(packing: Packing, exact: dict[float, float], stored: Array) -> Array:
    values = packing.decode(stored)
    for number, value in exact.items():
        values[(stored == number) & ~np.isnan(values)] = value
    return values


def speed_of(u: Packed, v: Packed) -> Packed:
    """Turn components into a speed, to join files that have only a speed."""
    like = v[0] if v[0].is_dask else u[0]
    read = partial(_magnitude, [(x.read, packing) for x, packing in (u, v)])
    return _unpacked(replace(like, name=u[0].name), read)


def _magnitude(parts: list[tuple[Reader, Packing]], key: Key) -> Any:
    u, v = (_read_values(read, packing, {}, key) for read, packing in parts)
    return by_block(np.hypot, np.float64, u, v)


def _unpacked(like: Variable, read: Reader) -> Packed:
    return replace(like, dtype=np.dtype(np.float64), read=read), Packing()


def direction_packing(variable: Variable) -> Packing:
    """Return the coding for the degrees that the wind comes from, which may be signed."""
    names = f"{description(variable)} {variable.text('standard_name')}"
    factor, turn = direction_scale(f"{variable.name} {variable.text('units')} {names}")
    packing = variable.packing.times(factor)
    slack = 1e-4 if variable.dtype.kind == "f" else 0.52 * abs(packing.scale)
    packing = packing.within(-slack, 360 + slack)
    return packing._replace(offset=packing.offset - turn)
