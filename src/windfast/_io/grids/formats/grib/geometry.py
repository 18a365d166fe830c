"""The cells of a message: their order, their coordinates and their projection."""

from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ....._base.types import Array
from ...variable import Variable
from ..sizes import check_loadable
from .headers import Alike
from .messages import Handle
from .projections import Projection, find_projection

MAPPING = "crs"
_REGULAR, _ROTATED = ("regular_ll", "regular_gg"), ("rotated_ll", "rotated_gg")
_PROJECTED = (
    *("lambert", "polar_stereographic", "mercator"),
    *("lambert_azimuthal_equal_area", "albers"),
)
_PLACES = {"latitude": "degrees_north", "longitude": "degrees_east"}


class Scanning(NamedTuple):
    """The order in which a message holds its cells."""

    shape: tuple[int, ...]
    is_by_column: bool = False
    is_to_and_fro: bool = False

    def arranged(self, values: Array) -> Array:
        """Lay out values in rows and columns."""
        lines = values.reshape(self.shape[::-1] if self.is_by_column else self.shape)
        if self.is_to_and_fro:
            lines = lines.copy()
            lines[1::2] = lines[1::2, ::-1]
        return lines.T if self.is_by_column else lines


class Geometry(NamedTuple):
    """The dimensions across the ground, and the coordinates along them."""

    dims: tuple[str, ...]
    scanning: Scanning
    coords: list[Variable]


@lru_cache(maxsize=4)
def geometry_of(alike: Alike) -> Geometry:
    """Work out a grid, once for all the files that share it."""
    with alike.message.opened() as handle:
        kind, count = handle.get("gridType"), handle.get("numberOfPoints", int)
        check_loadable("its grid", [count])
        if kind not in (*_REGULAR, *_ROTATED, *_PROJECTED):
            coords = []
            with suppress(handle.library.KeyValueNotFoundError):  # as for ICON's triangles
                coords = _places(("values",), [handle.array(f"{x}s") for x in _PLACES])
            return Geometry(("values",), Scanning((count,)), coords)
        shape = handle.get("Ny", int), handle.get("Nx", int)
        if shape[0] * shape[1] != count:
            raise ValueError(f"a grid of {shape[0]:,} by {shape[1]:,} has {count:,} cells")
        flags = map(handle.get, ("jPointsAreConsecutive", "alternativeRowScanning"))
        scanning = Scanning(shape, *map(bool, flags))
        if kind in _REGULAR:
            return Geometry(tuple(_PLACES), scanning, _regular(handle, scanning))
        if projection := find_projection(handle):
            coords = _projected(handle, shape, projection)
        else:
            coords = _places(("y", "x"), _degrees(handle, scanning))
        if kind in _ROTATED and not handle.get("angleOfRotationInDegrees", float):
            coords += _rotated(handle, scanning)
        return Geometry(("y", "x"), scanning, coords)


def _degrees(handle: Handle, scanning: Scanning) -> list[Array]:
    straight = scanning._replace(is_to_and_fro=False)  # as ecCodes gives coordinates
    return [straight.arranged(handle.array(f"{name}s")) for name in _PLACES]


def _about(name: str) -> dict[str, Any]:
    return {"units": _PLACES[name], "standard_name": name, "long_name": name}


def _places(dims: tuple[str, ...], degrees: list[Array]) -> list[Variable]:
    pairs = zip(_PLACES, degrees, strict=True)
    return [Variable.of(name, dims, values, _about(name)) for name, values in pairs]


def _axis(name: str, values: Array, attrs: dict[str, Any]) -> Variable:
    return Variable.of(name, (name,), values.copy(), attrs)


def _mapping(attrs: dict[str, Any]) -> Variable:
    return Variable.of(MAPPING, (), np.zeros((), np.int8), attrs)


def _regular(handle: Handle, scanning: Scanning) -> list[Variable]:
    latitude, longitude = _degrees(handle, scanning)
    east = np.unwrap(longitude[0], period=360)  # ecCodes may give 359, 360, 1
    if east.max() > max(longitude[0].max(), 360):
        east -= 360
    order = {"stored_direction": "decreasing"} if latitude[0, 0] > latitude[-1, 0] else {}
    return [
        _axis("latitude", latitude[:, 0], _about("latitude") | order),
        _axis("longitude", east, _about("longitude")),
    ]


def _rotated(handle: Handle, scanning: Scanning) -> list[Variable]:
    south, east = (handle.get(f"{x}OfSouthernPoleInDegrees", float) for x in _PLACES)
    attrs = {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": -south,
        "grid_north_pole_longitude": east % 360 - 180,
    }
    handle.set("iteratorDisableUnrotate", 1)
    y, x = _degrees(handle, scanning)
    return [
        _axis("y", y[:, 0], {"standard_name": "grid_latitude", "units": "degrees"}),
        _axis("x", x[0], {"standard_name": "grid_longitude", "units": "degrees"}),
        _mapping(attrs),
    ]


def _projected(
    handle: Handle, shape: tuple[int, int], projection: Projection
) -> list[Variable]:
    x0, y0 = projection.forward(
        *(handle.get(f"{name}OfFirstGridPointInDegrees", float) for name in _PLACES)
    )
    dx, dy = (
        handle.get(f"D{i}InMetres", float) for i in ("xy" if projection.cone else "ij")
    )
    x = x0 + np.arange(shape[1]) * (-dx if handle.get("iScansNegatively") else dx)
    y = y0 + np.arange(shape[0]) * (dy if handle.get("jScansPositively") else -dy)
    return [
        *_places(("y", "x"), list(projection.inverse(x, y[:, np.newaxis]))),
        _axis("y", y, {"standard_name": "projection_y_coordinate", "units": "m"}),
        _axis("x", x, {"standard_name": "projection_x_coordinate", "units": "m"}),
        _mapping(projection.attrs),
    ]
