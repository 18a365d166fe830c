"""Wind as models store it: two components, each of which may be packed."""

from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base.arrays import as_floats, check_same_index, is_instance, is_named
from .._base.types import Array
from .._base.units import is_metres_per_second
from .._engine.packing import Packing

#: For each of some consecutive files, its steps along the axis and its `Packing`.
Packings: TypeAlias = tuple[tuple[int, Packing], ...]

_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value")


class PackedArray(NamedTuple):
    """The numbers of one variable as consecutive files hold them, in one DataArray."""

    array: Any
    packings: Packings


@dataclass(frozen=True, eq=False, repr=False)
class Components:
    """The eastward and northward wind. It stands wherever a speed does.

    Nothing is copied: the compiled core forms each speed as it reads the two.

    Parameters
    ----------
    u, v : array_like, pandas or xarray object, or Dask array
        Of one shape and in one unit. Where either is missing, so is the speed. A DataArray
        that was opened with ``mask_and_scale=False`` is unpacked by its attributes, which
        is the quickest way to fit 16-bit integers.
    rotation : float or array_like, optional
        For components along the axes of a model's grid: the bearing of its y axis, for
        each cell. It is added to every direction. [degrees clockwise from true north]

    Examples
    --------
    >>> wf.fit(wf.Components([3, -6, 0, 5], [4, 8, -2, None])).observed_mean
    5.666...
    """

    __module__ = "windfast"

    u: Any
    v: Any
    rotation: Any = None

    def __post_init__(self) -> None:
        u, v = (x.array if isinstance(x, PackedArray) else x for x in (self.u, self.v))
        named = [is_named(x) for x in (u, v)]
        if any(named) and not all(named):
            raise TypeError("only one of u and v is a DataArray; make both so, or neither")
        shapes = [dict(x.sizes) if all(named) else np.shape(x) for x in (u, v)]
        if shapes[0] != shapes[1]:
            raise ValueError(
                f"u and v must have one shape, not {shapes[0]} and {shapes[1]}; if the "
                "grid is staggered, move them to the same points first"
            )
        check_same_index("v", v, u, "u")
        if hasattr(u, "columns") and list(u.columns) != list(
            getattr(v, "columns", u.columns)
        ):
            raise ValueError("u and v have different columns; give them the same, in order")
        if all(named):
            _check_twins(u, v)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """Work out all the speeds, for whatever needs them as an array."""
        return np.asarray(speeds_of(self), dtype)

    def __repr__(self) -> str:
        return f"<Components of shape {np.shape(split_packing(self.u)[0])}>"


def _check_twins(u: Any, v: Any) -> None:
    for dim in u.indexes.keys() & v.indexes.keys():
        if not u.indexes[dim].equals(v.indexes[dim]):
            raise ValueError(f"u and v differ in their {dim}; align them with xarray.align")
    units = [x.attrs.get("units") for x in (u, v)]
    if all(units) and units[0] != units[1] and not all(map(is_metres_per_second, units)):
        raise ValueError(f"u is in {units[0]!r} but v in {units[1]!r}; convert one of them")


def split_packing(variable: Any) -> tuple[Any, Packings]:
    """Return the stored numbers of a variable, and their codings if they have any."""
    if isinstance(variable, PackedArray):
        return variable
    if not is_named(variable) or variable.attrs.keys().isdisjoint(_PACKING):
        return variable, ()
    attrs = variable.attrs
    if variable.dtype.kind == "f":  # arithmetic keeps attributes, so a scale may be stale
        attrs = {name: attrs[name] for name in _PACKING[2:] if name in attrs}
    elif str(attrs.get("_Unsigned")).lower() == "true":
        raise ValueError(
            "unsigned packing is not read in place; open it with mask_and_scale=True"
        )
    return variable, ((variable.size, Packing.from_attributes(attrs, variable.dtype)),)


def values_of(variable: Any) -> Array:
    """Return all the values of a variable as floats, unpacked if need be."""
    stored, packings = split_packing(variable)
    values = as_floats("speed", stored)
    return packings[0][1].decode(values) if packings else values


def speeds_of(wind: Any) -> Any:
    """Return `Components` as speeds with the labels of u, and any other wind as it is."""
    if not isinstance(wind, Components):
        return wind
    u = wind.u
    speed = np.hypot(
        values_of(u), values_of(wind.v.transpose(*u.dims) if is_named(u) else wind.v)
    )
    if is_named(u):
        return type(u)(speed, u.coords, u.dims)
    return (
        type(u)(speed, *u.axes)
        if is_instance(u, "pandas", "Series", "DataFrame")
        else speed
    )
