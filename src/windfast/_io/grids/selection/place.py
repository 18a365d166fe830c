"""Find the cells of a grid that are nearest to some sites."""

import math
from collections.abc import Sequence

import numpy as np

from ...._base.errors import ReadError
from ...._base.types import Array
from ...columns.table import Request, quoted
from ..choice import how_to_choose
from ..field import Field

_NEAR, _FAR = 0.5, 3.0  # degrees; beyond them a lone point gives a warning, and an error


def choose_cell(field: Field, request: Request, warnings: list[str]) -> dict[str, int]:
    """Return an index for each dimension but time, and note whatever that leaves out."""
    levels = field.levels
    if levels is not None and len(levels.values) > 1:
        raise ReadError(f"it has speeds at several levels; {how_to_choose(levels)}")
    nearest = {}
    if request.cell is not None:
        nearest = nearest_cells(field, [request.cell], "cell", warnings)[0]
    place = dict.fromkeys(field.cells, 0) | nearest
    left = {
        dim: size for dim, size in field.cells.items() if size > 1 and dim not in nearest
    }
    across = {dim for x in field.places for dim in x.dims}
    if (n_cells := math.prod(size for dim, size in left.items() if dim in across)) > 1:
        warnings.append(
            f"it is a grid of {n_cells:,} cells, and only the first was read "
            f"({describe_place(field.at(place))}); pass cell= with a latitude and a "
            "longitude, or use windfast grid for them all"
        )
    if others := [
        f"{n:,} along {quoted(dim)}" for dim, n in left.items() if dim not in across
    ]:
        warnings.append(
            f"it is a grid of {' and '.join(others)}, and only the first was read; use "
            "windfast grid for them all"
        )
    return place


def describe_place(cell: Field) -> str:
    """Say where a single cell is, or nothing if that is not known."""
    places = (x.at({cell.time: 0}) for x in cell.places)
    return ", ".join(f"{x.name} {x.decoded().item():.6g}" for x in places)


def position_of(cell: Field) -> dict[str, float | None]:
    """Return the latitude and longitude of a single cell, or None for what is not known."""
    found: dict[str, float | None] = dict.fromkeys(["latitude", "longitude"])
    for name, x in zip(found, cell.places, strict=False):
        # Through text, 55.35 in single precision stays 55.35.
        degrees = float(str(np.ravel(x.at({cell.time: 0}).decoded())[0]))
        found[name] = degrees if math.isfinite(degrees) else None
    return found


def positions(field: Field, keyword: str) -> tuple[list[str], Array, Array]:
    """Return the dimensions across the ground, and latitudes and longitudes over them."""
    places = [x.at({field.time: 0}) for x in field.places]
    if not places:
        raise ReadError(f"it has no latitude and longitude, so {keyword}= does not apply")
    dims = [dim for dim in field.cells if any(dim in x.dims for x in places)]
    return dims, places[0].spread(dims), places[1].spread(dims)


def describe_extent(latitude: Array, longitude: Array) -> str:
    """Say what a grid covers."""
    return " and ".join(
        f"{name} {np.fmin.reduce(x, None):.6g} to {np.fmax.reduce(x, None):.6g}"
        for name, x in (("latitudes", latitude), ("longitudes", longitude))
    )


def nearest_cells(
    field: Field, sites: Sequence[tuple[float, float]], keyword: str, warnings: list[str]
) -> list[dict[str, int]]:
    """Return for each site an index along each dimension across the ground."""
    dims, *axes = positions(field, keyword)
    (latitude, longitude), found = np.broadcast_arrays(*axes), []
    for site in sites:
        distance = np.fmin(_haversine(axes[0], axes[1], *site), np.inf)  # not NaN
        index = tuple(map(int, np.unravel_index(np.argmin(distance), np.shape(distance))))
        spacing, gap = 0.0, _degrees(np.min(distance))
        if len(dims) > 1:  # a list of stations has none
            around = tuple(slice(max(i - 1, 0), i + 2) for i in index)
            here = latitude[index], longitude[index]
            apart = _haversine(latitude[around], longitude[around], *here)
            spacing = _degrees(np.nanmax(apart))
        if abs(site[0]) > 90 or gap > max(_FAR, spacing):
            raise ReadError(
                f"no cell is within 3 degrees of {site}; give the latitude first (it "
                f"covers {describe_extent(*axes)})"
            )
        found.append(dict(zip(dims, index, strict=True)))
        if gap > (0.75 * spacing or _NEAR):
            warnings.append(
                f"{site[0]:g}, {site[1]:g} is outside the grid; the nearest cell "
                f"({describe_place(field.at(found[-1]))}) is {111.2 * gap:,.0f} km away"
            )
    return found


def _haversine(
    latitude: Array, longitude: Array, to_latitude: float, to_longitude: float
) -> Array:
    """Return the haversine of the distance on a great circle, which grows with it."""
    north, east = np.radians(latitude - to_latitude), np.radians(longitude - to_longitude)
    narrowing = np.cos(np.radians(latitude)) * np.cos(np.radians(to_latitude))
    return np.asarray(np.sin(north / 2) ** 2 + narrowing * np.sin(east / 2) ** 2)


def _degrees(haversine: float) -> float:
    return float(np.degrees(2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))))
