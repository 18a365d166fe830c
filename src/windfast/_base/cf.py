"""What the CF conventions ask of a Dataset of maps, whatever its coordinates came from."""

import json
from collections.abc import Mapping
from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np

from .arrays import find_coordinate, find_projection
from .version import __version__

_LABELS = {
    "month": "month of the year",
    "hour": "hour of the day",
    "model": "distribution that was fitted",
}
#: Attributes that name other variables, which the maps need not have.
_REFERENCES = ("bounds", "climatology", "formula_terms", "ancillary_variables")
_GAPS = ("_FillValue", "missing_value")


def global_attributes(title: str, period: tuple[str, str] | None) -> dict[str, str]:
    """Return those that say what a file is, and which times it sums up."""
    maker = f"windfast {__version__}"
    about = {"Conventions": "CF-1.11", "title": title, "source": maker}
    covered = zip(("time_coverage_start", "time_coverage_end"), period or (), strict=False)
    return about | {"history": f"fitted by {maker}"} | dict(covered)


def conforming(maps: Any) -> Any:
    """Describe each coordinate, and point each map to the projection."""
    maps = maps.copy()  # of the attributes, which may be the user's, and not of the values
    own = {name: maps.variables[name] for name in maps.coords}
    for x in own.values():
        x.attrs = {
            key: _storable(value)
            for key, value in x.attrs.items()
            if key not in _REFERENCES or str(value) in maps.variables
        }
    for which, way in (("latitude", "north"), ("longitude", "east")):
        if (found := find_coordinate(maps.coords, which)) is not None:
            attrs = own[found.name].attrs
            if str(attrs.get("units", "degrees")).lower().startswith("deg"):
                attrs |= {"standard_name": which, "units": f"degrees_{way}"}
    if projection := find_projection(own):
        own[projection].attrs = _mapping(own[projection].attrs)
        _name_axes(own, own.pop(projection).attrs)
        for name in maps.data_vars:
            maps.variables[name].encoding["grid_mapping"] = projection
    for name, x in own.items():
        if "standard_name" not in x.attrs:
            x.attrs.setdefault("long_name", _LABELS.get(name, str(name)))
        if name in ("month", "year", "hour") and x.dtype.kind in "fiu":
            x.attrs.setdefault("units", "1")
        # A variable that has the name of its only dimension must hold numbers. As
        # characters, labels have a second one, and xarray still reads them as an index.
        if x.dims == (name,) and all(isinstance(label, str) for label in x.to_numpy()):
            x.encoding = {"dtype": "S1"}
    return without_fill_values(maps)


def without_fill_values(maps: Any) -> Any:
    """Keep xarray from declaring gaps in the coordinates that have none, in place."""
    for name in maps.coords:
        x = maps.variables[name]
        if x.chunks is None and not x.isnull().values.any():
            x.attrs = {key: value for key, value in x.attrs.items() if key not in _GAPS}
            x.encoding = x.encoding | {"_FillValue": None}
            x.encoding.pop("missing_value", None)
    return maps


def _storable(value: Any) -> Any:
    """Return text for what an attribute of netCDF cannot hold, as one of Zarr can."""
    with suppress(ValueError):  # of a ragged list
        if (array := np.asarray(value)).ndim < 2 and array.dtype.kind in "fiuUS":
            return value
    return json.dumps(value, default=str)


def _mapping(attrs: Mapping[str, Any]) -> dict[str, Any]:
    """Add CF's own terms to a projection that is only WKT, if pyproj knows any."""
    if "grid_mapping_name" in attrs:
        return dict(attrs)
    found = {"crs_wkt": attrs.get("crs_wkt", attrs.get("spatial_ref"))}
    with suppress(ImportError, RuntimeError):
        found = import_module("pyproj").CRS(found["crs_wkt"]).to_cf() | found
    return found | dict(attrs)


def _name_axes(coords: Mapping[Any, Any], mapping: Mapping[str, Any]) -> None:
    if "latitude_longitude" in str(mapping.get("grid_mapping_name", "latitude_longitude")):
        return
    for name in coords.keys() & {"x", "y"}:
        if "units" in coords[name].attrs:  # or else it may only count the cells
            coords[name].attrs.setdefault("standard_name", f"projection_{name}_coordinate")
            coords[name].attrs.setdefault("axis", name.upper())
