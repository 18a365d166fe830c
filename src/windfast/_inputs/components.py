"""Wind as models store it: two components, each of which may be packed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._base.arrays import column_names, find_coordinate
from .._base.types import Array
from .._base.units import metres_per_second
from .arguments import Argument, read_argument
from .containers import LabelledArray, PackedArray
from .wind import DESCRIBERS, Wind, describe


@dataclass(frozen=True, eq=False, repr=False)
class Components:
    """The eastward and northward wind. It stands wherever a speed does.

    Nothing is copied: the compiled core forms each speed as it reads the two.

    Parameters
    ----------
    u, v : array_like, pandas or xarray object, or Dask array
        The wind towards the east and towards the north, with one shape. Where either is
        missing, so is the speed. A DataArray that was opened with
        ``mask_and_scale=False`` is unpacked by its attributes, which is the quickest
        way to fit 16-bit integers. [one unit of speed for both]
    rotation : float or array_like, optional
        For components along the axes of a model's grid: the bearing of its y axis, for
        each cell. It is added to every direction, and is converted if it states that it
        is in radians. [degrees clockwise from true north]

    Examples
    --------
    >>> wind = wf.Components([3, -6, 0], [4, 8, -2])
    >>> np.asarray(wind)
    array([ 5., 10.,  2.])
    >>> round(wf.fit(wind).observed_mean, 2)
    5.67
    """

    __module__ = "windfast"

    u: Any
    v: Any
    rotation: Any = None

    def __post_init__(self) -> None:
        u, v = (x.array if isinstance(x, PackedArray) else x for x in (self.u, self.v))
        named = [hasattr(x, "dims") for x in (u, v)]
        if any(named) and not all(named):
            raise TypeError("only one of u and v is a DataArray; make both so, or neither")
        shapes = [dict(x.sizes) if all(named) else np.shape(x) for x in (u, v)]
        if shapes[0] != shapes[1]:
            raise ValueError(
                f"u and v must have one shape, not {shapes[0]} and {shapes[1]}; if the "
                "grid is staggered, move them to the same points first"
            )
        if column_names(u) and column_names(v) and column_names(u) != column_names(v):
            raise ValueError("u and v have different columns; give them the same, in order")
        if all(named):
            _check_twins(u, v)
        elif all(hasattr(x, "axes") for x in (u, v)) and not u.index.equals(v.index):
            raise ValueError(
                "v and u have different indexes; align them, or pass v.to_numpy() to pair "
                "them by position"
            )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """Work out all the speeds, for whatever needs them as an array."""
        return np.asarray(describe(self).speeds(), dtype)

    def __repr__(self) -> str:
        return f"<Components of shape {np.shape(self.u)}>"


def _check_twins(u: Any, v: Any) -> None:
    for dim in u.indexes.keys() & v.indexes.keys():
        if not u.indexes[dim].equals(v.indexes[dim]):
            raise ValueError(f"u and v differ in their {dim}; align them with xarray.align")
    _check_units(*(x.attrs.get("units") for x in (u, v)))


def _check_units(u: str | None, v: str | None) -> None:
    if u and v and (metres_per_second(u) or u) != (metres_per_second(v) or v):
        raise ValueError(f"u is in {u!r} but v in {v!r}; convert one of them")


def _describe(wind: Components, axis: int | None, by: Any) -> Wind:
    u, v = (describe(x, axis or 0, by) for x in (wind.u, wind.v))
    _check_units(u.unit, v.unit)
    if isinstance(u.height, float) and isinstance(v.height, float) and u.height != v.height:
        raise ValueError(
            f"u is at a height of {u.height:g} m but v at {v.height:g} m; pair each with "
            "the other component of its own height"
        )
    second = u.beside("v", LabelledArray(v.arrays.values, v.labels))
    packings = u.arrays.packings[0], v.arrays.packings[0]
    return replace(
        u,
        arrays=u.arrays._replace(second=second, packings=packings),
        unit=u.unit or v.unit,
        height=v.height if u.height is None else u.height,
        rotation=read_rotation(wind.rotation),
        follows_grid=_follows_its_grid(wind.u),
    )


def read_rotation(given: Any) -> Argument | None:
    """Read the bearing of a grid's y axis, which may be None. [degrees]"""
    return None if given is None else read_argument("rotation", given, "degree")


def _follows_its_grid(u: Any) -> bool:
    """Tell whether u is along the x axis of a grid whose rows are not of one latitude."""
    attrs = u.attrs if hasattr(u, "coords") else {}
    is_along_x = attrs.get("standard_name") in ("x_wind", "grid_eastward_wind")
    if not (is_along_x or str(attrs.get("GRIB_uvRelativeToGrid")) == "1"):
        return False
    latitude = find_coordinate(u.coords, "latitude")
    return latitude is None or latitude.ndim > 1


DESCRIBERS[Components] = _describe
