"""The conformal projections of GRIB, as CF describes them, and where their cells lie.

The formulas are those of Snyder's Map Projections: A Working Manual. ecCodes gives no x
and y, and takes every Lambert grid to run east and north from its first cell.
"""

from typing import Any, NamedTuple

import numpy as np

from ....._base.types import Array
from .messages import Handle

_SOUTH = 128  # in the flag of the projection's centre


class Projection(NamedTuple):
    """A cone, which is a plane if `cone` is 1 or -1, and a cylinder if it is 0."""

    attrs: dict[str, Any]
    eccentricity: float
    meridian: float  #: the one that runs along y [degrees]
    cone: float
    radius: float  #: that of the equator on the map, with the sign of the cone [m]
    apex: float = 0.0  #: its y [m]

    def forward(self, latitude: float, longitude: float) -> tuple[float, float]:
        """Return x and y. [m]"""
        east = np.radians((longitude - self.meridian + 180) % 360 - 180)
        north = _isometric(latitude, self.eccentricity)
        if not self.cone:
            return self.radius * east, self.radius * north
        radius, angle = self.radius * np.exp(-self.cone * north), self.cone * east
        return radius * np.sin(angle), self.apex - radius * np.cos(angle)

    def inverse(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return latitudes, and longitudes from 0 to 360."""
        if self.cone:
            x, y = x / self.radius, (self.apex - y) / self.radius
            east = np.arctan2(x, y) / self.cone
            north = -np.log(np.maximum(np.hypot(x, y), 1e-30)) / self.cone
        else:
            east, north = np.broadcast_arrays(x / self.radius, y / self.radius)
        e, shifted = self.eccentricity, north
        for _ in range(5 if e else 0):  # each round gains two digits
            shifted = north + e * np.arctanh(e * np.tanh(shifted))
        latitude = np.degrees(np.arctan(np.sinh(shifted)))
        return latitude, (np.degrees(east) + self.meridian) % 360


def find_projection(handle: Handle) -> Projection | None:
    """Return the projection of a Lambert, polar stereographic or Mercator grid."""
    kind = handle.get("gridType")
    if kind not in ("lambert", "polar_stereographic", "mercator"):
        return None
    major, e, attrs = _earth(handle)
    attrs |= {"false_easting": 0.0, "false_northing": 0.0}
    true = handle.get("LaDInDegrees", float)
    if kind == "mercator":
        if handle.get("orientationOfTheGridInDegrees", float):
            return None
        # The middle of the grid, so that x does not wrap within it.
        radius = major * _parallel(true, e)
        half = (
            np.degrees(handle.get("DiInMetres", float) * (handle.get("Ni") - 1) / radius)
            / 2
        )
        first = handle.get("longitudeOfFirstGridPointInDegrees", float)
        meridian = float(first + (-half if handle.get("iScansNegatively") else half)) % 360
        attrs |= {
            "grid_mapping_name": "mercator",
            "longitude_of_projection_origin": meridian,
            "standard_parallel": true,
        }
        return Projection(attrs, e, meridian, 0, radius)
    if kind == "polar_stereographic":
        meridian = handle.get("orientationOfTheGridInDegrees", float)
        cone = -1.0 if handle.get("projectionCentreFlag", int) & _SOUTH else 1.0
        true = cone * abs(true)
        attrs |= {
            "grid_mapping_name": "polar_stereographic",
            "straight_vertical_longitude_from_pole": meridian,
            "latitude_of_projection_origin": 90 * cone,
            "standard_parallel": true,
        }
        return Projection(attrs, e, meridian, cone, major * _equator(true, cone, e))
    meridian = handle.get("LoVInDegrees", float)
    one, other = (handle.get(f"Latin{i}InDegrees", float) for i in (1, 2))
    cone = cone_of(one, other, e)
    radius = major * _equator(one, cone, e)
    attrs |= {
        "grid_mapping_name": "lambert_conformal_conic",
        "longitude_of_central_meridian": meridian,
        "latitude_of_projection_origin": true,
        "standard_parallel": one if one == other else np.array([one, other]),
    }
    apex = radius * np.exp(-cone * _isometric(true, e))
    return Projection(attrs, e, meridian, cone, radius, apex)


def cone_of(one: float, other: float, e: float = 0.0) -> float:
    """Return by how much the meridians converge for each degree of longitude."""
    if np.isclose(one, other):
        return float(np.sin(np.radians(one)))
    shrinking = np.log(_parallel(one, e) / _parallel(other, e))
    return float(shrinking / (_isometric(other, e) - _isometric(one, e)))


def _earth(handle: Handle) -> tuple[float, float, dict[str, Any]]:
    """Return the radius at the equator, the eccentricity, and how CF says them."""
    if not handle.get("earthIsOblate"):
        radius = handle.get("radius", float)
        return radius, 0.0, {"earth_radius": radius}
    major, minor = (
        handle.get(f"earth{axis}AxisInMetres", float)
        or handle.get(f"earth{axis}Axis", float)
        for axis in ("Major", "Minor")
    )
    attrs = {"semi_major_axis": major, "semi_minor_axis": minor}
    return major, float(np.sqrt(1 - (minor / major) ** 2)), attrs


def _isometric(latitude: float, e: float) -> float:
    angle = np.radians(latitude)
    return float(np.arcsinh(np.tan(angle)) - e * np.arctanh(e * np.sin(angle)))


def _parallel(latitude: float, e: float) -> float:
    """Return the radius of a parallel, over that of the equator."""
    angle = np.radians(latitude)
    return float(np.cos(angle) / np.sqrt(1 - (e * np.sin(angle)) ** 2))


def _equator(true: float, cone: float, e: float) -> float:
    """Return the equator's radius on a map of a unit globe, true to scale at a latitude."""
    return float(_parallel(true, e) * np.exp(cone * _isometric(true, e)) / cone)
