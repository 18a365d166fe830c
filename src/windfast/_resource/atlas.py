"""Fits by sector as xarray Datasets: our own maps, and windkit's Weibull wind climate."""

import re
from contextlib import suppress
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.arrays import find_coordinate, find_projection
from .._base.cf import global_attributes, without_fill_values
from .._base.errors import require, warn
from .._base.fields import FIELDS, attributes_of
from .._base.units import metres, speed_size
from .._engine.groups import CALENDAR
from .._engine.labels import Batch
from .._fitting.result_formats import at_height, located
from .._inputs.arguments import read_argument
from .._inputs.attributes import is_height
from .._inputs.pairing import pair_with_series

_WKT = (
    'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],'
    'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]'
)
_WGS_84 = {"crs_wkt": _WKT, "grid_mapping_name": "latitude_longitude"}
_AXES = {"x": ("x", "easting", "west_east"), "y": ("y", "northing", "south_north")}
_ABOUT_PLACE = ("south_north", "west_east", "height")
_ABOUT = {
    "A": ("Weibull scale parameter, calms included", "m s-1"),
    "k": ("Weibull shape parameter, calms included", "1"),
    "wdfreq": ("share of the time in each sector", "1"),
    "south_north": ("latitude", "degrees_north"),
    "west_east": ("longitude", "degrees_east"),
    "height": ("height above the ground", "m"),
}


class Place(NamedTuple):
    """Where a wind is, as far as that was given."""

    latitude: Any
    longitude: Any
    height: Any

    @classmethod
    def of(
        cls,
        latitude: Any,
        longitude: Any,
        height: Any,
        cells: Batch,
        shape: tuple[int, ...],
    ) -> "Place":
        """Pair each that is not None with some cells, which have named dimensions."""

        def pair(name: str, given: Any, unit: str) -> Any:
            if given is None:
                return None
            pairing = pair_with_series(
                cells, shape, [read_argument(name, given, unit)], "none"
            )
            return pairing.wrap_map(pairing.arrays[0])

        return cls(
            pair("latitude", latitude, "degree"),
            pair("longitude", longitude, "degree"),
            pair("height", height, "m"),
        )


class Move(NamedTuple):
    """What `at_height` has done to a rose, as numbers or DataArrays."""

    height: Any
    factor: Any  #: of the speeds
    #: If that differs by sector, what it comes to for the mean and the mean cube of all.
    overall: tuple[Any, Any] | None


def own_maps(
    maps: Any, whole: Any, counts: dict[str, Any], move: Move | None = None
) -> Any:
    """See `SectorFits.to_dataset`."""
    if move is not None:
        height, factor, overall = move
        maps = _moved(maps, height, dict.fromkeys(maps.data_vars, factor))
        factors = dict.fromkeys(whole.data_vars, factor)
        if overall:  # the wind of all directions has changed its shape
            factors = {x: 1 for x in factors if FIELDS[x].scaling == "count"}
            factors |= {"mean": overall[0], "observed_power_density": overall[1]}
        whole = _moved(whole, height, factors)
    maps = maps.assign({k: x.assign_attrs(attributes_of(k)) for k, x in counts.items()})
    maps = maps.assign({f"overall_{name}": x for name, x in whole.data_vars.items()})
    return located(maps.assign_attrs(whole.attrs), Batch())


def _moved(maps: Any, height: Any, factors: dict[str, Any]) -> Any:
    """Multiply the speeds behind some of the maps, and leave out the others."""
    factors = {name: x for name, x in factors.items() if FIELDS[name].scaling != "lost"}
    maps = maps[list(factors)]
    for name, factor in factors.items():
        old = maps[name]
        power = old["multipliers_0"] if name == "multipliers" else 0
        maps[name] = FIELDS[name].scaled(old, factor, power).transpose(*old.dims, ...)
        maps[name].attrs = old.attrs
    stale = [x for x in maps.coords if x not in maps.dims and is_height(maps[x])]
    maps = maps.drop_vars(stale)
    return at_height(maps, height, "new_height" if "height" in maps.dims else "height")


def windkit_climate(moments: Any, given: Place, batch: Batch) -> Any:
    """See `SectorFits.to_windkit`. `moments` are from `sector_moments`."""
    share, mean, cube = moments["share"], moments["mean"], moments["cube"]
    if np.isinf(cube).any():
        raise ValueError("this wind has an infinite power density; fit a Weibull instead")
    with np.errstate(all="ignore"):
        k = mean.copy(data=_core.shape_from_moment(3, np.log(cube / mean**3).to_numpy())[0])
        scale = mean * speed_size(batch.unit) / _core.gamma(1 + 1 / k.to_numpy())
    climate = require("xarray", "xarray").Dataset({"A": scale, "k": k, "wdfreq": share})
    place, crs = _place_of(climate, given, batch.position)
    climate = _arranged(climate, place).transpose(..., "sector")
    centres, half = climate["sector"].to_numpy(), 180 / climate.sizes["sector"]
    climate = climate.assign_coords(
        sector_floor=("sector", (centres - half) % 360),
        sector_ceil=("sector", (centres + half) % 360),
        crs=((), np.int8(0), crs or _WGS_84),
    )
    for name in climate.variables.keys() & _ABOUT.keys():
        climate[name].attrs = _about(name) | {"grid_mapping": "crs"}
    for name, axis in zip(_ABOUT_PLACE[: 2 * bool(crs)], "yx", strict=False):
        size = _unit_of(crs or {})
        climate[name].attrs |= {
            "long_name": f"{axis} of the projection",
            "units": "m" if size == 1 else f"{size!r} m",
        }
    about = global_attributes("Weibull wind climate", batch.period)
    about |= {"Conventions": "CF-1.8", "Object type": "Weibull Wind Climate"}
    return without_fill_values(climate.assign_attrs(about))


def _place_of(
    climate: Any, given: Place, position: tuple[float, float] | None
) -> tuple[Place, dict[str, Any] | None]:
    """Fill in what was not given. Return also the projection, if the place is in one."""
    coords, crs = climate.coords, None
    found = [find_coordinate(coords, which) for which in ("latitude", "longitude")]
    if any(x is None and own is None for x, own in zip(found, given, strict=False)):
        found = [_find_axis(coords, axis) for axis in "yx"]
        is_whole = all(x is not None for x in found)
        if is_whole and (crs := _projection(coords)):
            size = _unit_of(crs)
            found = [
                x * ((metres(str(x.attrs.get("units"))) or size) / size) for x in found
            ]
        elif is_whole or find_projection(coords):
            warn(
                "the grid has no latitude and longitude, and no projection that can be "
                "read, so all its points are put at 0 N and 0 E; pass latitude and "
                "longitude, or give it a grid mapping and install pyproj"
            )
        found = found if crs else [*(position or (0.0, 0.0))]
    own = (x if x is not None else y for x, y in zip(given, [*found, 10.0], strict=True))
    return Place(*own), crs


def _find_axis(coords: Any, axis: str) -> Any:
    """Return the "x" or "y" of a projection, by its attributes or else by its name."""
    for x in coords.values():
        is_stated = x.attrs.get("standard_name") == f"projection_{axis}_coordinate"
        if is_stated or x.attrs.get("axis") == axis.upper():
            return x
    return next((coords[name] for name in _AXES[axis] if name in coords), None)


def _projection(coords: Any) -> dict[str, Any] | None:
    """Return the mapping of a projected grid, with the text that windkit reads."""
    attrs = dict(coords[name].attrs) if (name := find_projection(coords)) else {}
    text = attrs.get("crs_wkt", attrs.get("spatial_ref", ""))
    if attrs and not text:
        with suppress(ImportError, KeyError, RuntimeError):  # of an incomplete mapping
            text = import_module("pyproj").CRS.from_cf(attrs).to_wkt()
    return attrs | {"crs_wkt": text} if re.search(r"\bPROJCR?S\[", text) else None


def _unit_of(crs: dict[str, Any]) -> float:
    """Return the metres in the unit of a projection's axes, which its WKT gives last."""
    flat = re.split(r"VERT_?CR?S\[|TARGETCRS\[", crs["crs_wkt"])[0]
    sizes = re.findall(r'\b(?:LENGTH)?UNIT\["[^"]*",\s*([\d.]+)', flat)
    return float(sizes[-1]) if sizes else 1.0


def _arranged(climate: Any, given: Place) -> Any:
    """Arrange the cells as a raster if they make a whole one, or else as points."""
    xarray = require("xarray", "xarray")
    cells = [dim for dim in climate["A"].dims if dim not in ("sector", *CALENDAR, "group")]
    place = {}
    for name, value in zip(_ABOUT_PLACE, given, strict=True):
        place[name] = xarray.DataArray(value).variable.to_base_variable().astype(float)
    # A dimension that is no part of the place, such as a group or a member, stays.
    spatial = list(dict.fromkeys(dim for x in place.values() for dim in x.dims))
    spatial += [dim for dim in cells if dim not in spatial and not spatial]
    climate = climate.drop_vars(
        [name for name, x in climate.coords.items() if {*x.dims} <= {*spatial}]
    )
    is_whole = (
        climate.to_array()
        .notnull()
        .all([d for d in ("variable", *climate.dims) if d not in spatial])
    )
    y, x, z = place.values()
    if (
        y.ndim == x.ndim == 1
        and len(spatial) == 2 + z.ndim
        and z.ndim < 2
        and is_whole.all()
    ):
        climate = climate.rename(
            {
                own.dims[0]: name
                for name, own in place.items()
                if own.ndim and own.dims[0] != name
            }
        )
        climate = climate if z.ndim else climate.expand_dims("height")
        climate = climate.assign_coords(
            {name: np.ravel(own) for name, own in place.items()}
        )
        return climate.sortby(list(place)).transpose(
            ..., "height", "south_north", "west_east"
        )
    if not is_whole.all():
        warn(
            f"{int((~is_whole).sum()):,} cells have no fit, and windkit allows no gaps; "
            "the others are given as a list of points"
        )
    kept = np.argwhere(is_whole.transpose(*spatial).to_numpy())
    index = {dim: xarray.Variable("point", kept[:, i]) for i, dim in enumerate(spatial)}
    climate = climate.isel(index) if spatial else climate.expand_dims("point")
    coords = {
        name: own.isel({dim: index[dim] for dim in own.dims}) for name, own in place.items()
    }
    return climate.assign_coords(
        {
            name: ("point", np.broadcast_to(own, len(kept)).copy())
            for name, own in coords.items()
        }
    )


def _about(name: str) -> dict[str, str]:
    return dict(zip(("long_name", "units"), _ABOUT[name], strict=True))
