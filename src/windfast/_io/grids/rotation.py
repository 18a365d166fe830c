"""The angle between the north of a projected grid and true north."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..._base.types import Array
from .field import Field
from .formats.grib.projections import cone_of
from .meaning import GRID_RELATIVE
from .variable import Variable

_SINE_AND_COSINE = (("sinalpha", "cosalpha"), ("sin_alpha", "cos_alpha"), ("sina", "cosa"))
_WRF_UNTURNED = (0, 3)  # values of MAP_PROJ: an ideal case, and Mercator


def is_grid_relative(u: Field) -> bool:
    """Tell whether a component runs along an axis that may not point east."""
    variable = u.variable
    if _sine_and_cosine(u) or "MAP_PROJ" in u.contents.attrs:
        is_turned = u.contents.attrs.get("MAP_PROJ") not in _WRF_UNTURNED
        return is_turned and variable.text("standard_name") != "eastward_wind"
    axes = {x.dims for x in u.places if len(x.dims) == 1}
    if len(axes) == 2:  # the axes are the parallels and the meridians
        return False
    is_flagged = variable.text("GRIB_uvRelativeToGrid") == "1"
    return is_flagged or variable.text("standard_name") in GRID_RELATIVE


def find_rotation(u: Field, place: dict[str, int] | None = None) -> Variable | None:
    """Return the degrees to add to a direction on the grid, or None if the file lacks them.

    They are the bearing of the grid's north, for each cell, or for the one at `place`.
    """
    dims = [dim for dim in u.cells if dim not in (place or {})]

    def spread(variable: Variable) -> Array:
        return variable.at({u.time: 0, **(place or {})}).spread(dims)

    if pair := _sine_and_cosine(u):  # WRF's angle turns the other way
        angle = -np.degrees(np.arctan2(*map(spread, pair)))
    elif (angle := _from_mapping(u, spread)) is None:
        return None
    along = [dim for dim, size in zip(dims, np.shape(angle), strict=True) if size > 1]
    return Variable.of("rotation", along, np.squeeze(np.asarray(angle)), {})


def _sine_and_cosine(u: Field) -> list[Variable]:
    by_name = {name.lower(): x for name, x in u.contents.variables.items()}
    pairs = ([by_name[n] for n in pair if n in by_name] for pair in _SINE_AND_COSINE)
    return next((pair for pair in pairs if len(pair) == 2), [])


def _from_mapping(u: Field, spread: Callable[[Variable], Array]) -> Any:
    """Work the angle out from a grid mapping of CF."""
    mapping = grid_mapping(u)
    given = mapping.attrs if mapping else {}
    kind, places = given.get("grid_mapping_name"), u.places
    try:
        if kind == "rotated_latitude_longitude":
            pole = given["grid_north_pole_latitude"], given["grid_north_pole_longitude"]
            if places:
                return _bearing(spread(places[0]), spread(places[1]), *map(float, pole))
            # On the turned globe, true north is as far from the grid's the other way.
            rotated = {x.text("standard_name"): x for x in u.coords.values()}
            place = spread(rotated["grid_latitude"]), spread(rotated["grid_longitude"])
            meridian = given.get("north_pole_grid_longitude", 0)
            return -_bearing(*place, float(pole[0]), float(meridian))
        if places and (found := _cone_and_meridian(given)):
            return found[0] * ((spread(places[1]) - found[1] + 180) % 360 - 180)
    except KeyError:
        pass
    return None


def _cone_and_meridian(given: Mapping[str, Any]) -> tuple[float, float] | None:
    """Return how far a conformal grid turns for each degree east of which longitude."""
    match given.get("grid_mapping_name"):
        case "lambert_conformal_conic":
            parallels = np.ravel(given["standard_parallel"]).astype(float)[[0, -1]]
            return cone_of(*parallels), float(given["longitude_of_central_meridian"])
        case "polar_stereographic":
            names = (
                "straight_vertical_longitude_from_pole",
                "longitude_of_projection_origin",
            )
            meridian = given[names[0] if names[0] in given else names[1]]
            pole = given.get("latitude_of_projection_origin") or given["standard_parallel"]
            return float(np.sign(float(pole))), float(meridian)
        case "mercator":
            return 0.0, 0.0
    return None


def grid_mapping(field: Field) -> Variable | None:
    """Return the variable that describes the projection."""
    return next((x for x in field.coords.values() if x.text("grid_mapping_name")), None)


def _bearing(
    latitude: Array, longitude: Array, to_latitude: float, to_longitude: float
) -> Any:
    """Return the degrees from north at which a great circle sets out for another point."""
    here, there = np.radians(latitude), np.radians(to_latitude)
    east = np.radians(to_longitude - longitude)
    north = np.cos(here) * np.sin(there) - np.sin(here) * np.cos(there) * np.cos(east)
    return np.degrees(np.arctan2(np.sin(east) * np.cos(there), north))
