"""Open a GRIB file: lay out its messages as arrays, under the names that cfgrib uses."""

from typing import Any

import numpy as np

from ....._base.errors import require
from ...variable import Contents, Variable, unreadable_as_error
from ..files import GridFile
from .geometry import MAPPING, geometry_of
from .headers import Alike, Entry, entry_of, name_and_attributes
from .messages import find_messages
from .values import MISSING, Values

_CLOCK = {"units": "seconds since 1970-01-01T00:00:00", "calendar": "proleptic_gregorian"}
_PRESSURE = {"positive": "down", "standard_name": "air_pressure", "long_name": "pressure"}
_FALLING = {"stored_direction": "decreasing"}
_COORDINATES: dict[str, dict[str, str]] = {
    "number": {"standard_name": "realization", "long_name": "ensemble member numerical id"},
    "valid_time": {**_CLOCK, "standard_name": "time", "long_name": "time"},
    "time": {
        **_CLOCK,
        "standard_name": "forecast_reference_time",
        "long_name": "initial time of forecast",
    },
    "step": {
        "units": "hours",
        "standard_name": "forecast_period",
        "long_name": "time since forecast_reference_time",
    },
    "heightAboveGround": {
        "units": "m",
        "positive": "up",
        "standard_name": "height",
        "long_name": "height above the surface",
    },
    "hybrid": {
        "positive": "down",
        "standard_name": "atmosphere_hybrid_sigma_pressure_coordinate",
        "long_name": "hybrid level",
    },
    "isobaricInhPa": {**_PRESSURE, **_FALLING, "units": "hPa"},
    "isobaricInPa": {**_PRESSURE, **_FALLING, "units": "Pa"},
    "isobaricLayer": {**_PRESSURE, "units": "Pa"},
}


def open_grib(file: GridFile) -> list[Contents]:
    """Describe each parameter by itself, since they need not share levels or times."""
    require("eccodes", "grib")
    arrays: dict[object, list[Entry]] = {}
    with unreadable_as_error("GRIB"), open(file.path, "rb") as stream:
        for entry in map(entry_of, find_messages(stream)):
            arrays.setdefault(entry.header.array, []).append(entry)
        return [_describe(file, entries) for entries in arrays.values()]


def _describe(file: GridFile, entries: list[Entry]) -> Contents:
    first = entries[0].alike
    name, attrs = name_and_attributes(first)
    grid = first.sections[-1]  # edition 1 may give only the number of a known grid
    geometry = geometry_of(Alike((grid,), first.message) if grid else first)
    coords, indices = {}, {}
    for dim, labels in _labels(entries, attrs.get("GRIB_typeOfLevel", "level")).items():
        about = {
            "long_name": f"original GRIB coordinate for key: level({dim})",
            "units": "1",
        }
        about |= _COORDINATES.get(dim, {})
        values, index = np.unique(labels, return_inverse=True)
        if "stored_direction" in about:
            values, index = values[::-1], len(values) - 1 - index
        if len(values) > 1:
            coords[dim], indices[dim] = Variable.of(dim, (dim,), values, about), index
        else:
            coords[dim] = Variable.of(dim, (), values.reshape(()), about)
    if "step" in coords:
        valid = np.add.outer(coords["time"].stored(), 3600 * coords["step"].stored())
        along = coords["time"].dims + coords["step"].dims
        coords["valid_time"] = Variable.of(
            "valid_time", along, valid, _COORDINATES["valid_time"]
        )

    shape = tuple(coords[dim].shape[0] for dim in indices)
    places = np.full((*shape, 2), MISSING)
    for entry, *place in reversed([*zip(entries, *indices.values(), strict=True)]):
        message = entry.alike.message  # of two for one place, the first counts
        places[tuple(place)] = message.start, message.part
    coords |= {x.name: x for x in geometry.coords}
    links = {"coordinates": " ".join(x for x in coords if x != MAPPING)}
    links |= {"grid_mapping": MAPPING} if MAPPING in coords else {}
    cells = geometry.scanning.shape
    variable = Variable(
        name,
        (*indices, *geometry.dims),
        shape + cells,
        (1,) * len(shape) + cells,  # a message is unpacked whole
        np.dtype(np.float32),
        attrs | links,
        Values(file, places, geometry.scanning),
    )
    return Contents(coords | {name: variable}, {})


def _labels(entries: list[Entry], level: str) -> dict[str, list[Any]]:
    """Return where each message lies along each dimension but those across the ground."""
    times: dict[str, list[Any]] = {"valid_time": [x.valid_time for x in entries]}
    # Forecasts that overlap have several messages for one time, and so keep their steps.
    if len({(x.time, x.valid_time) for x in entries}) > len({*times["valid_time"]}):
        steps = [(x.valid_time - x.time) / 3600 for x in entries]
        times = {"time": [x.time for x in entries], "step": steps}
    numbers, levels = [x.header.number for x in entries], [x.header.level for x in entries]
    labels = {"number": numbers, **times, level: levels}
    return {
        dim: [x or 0 for x in own]
        for dim, own in labels.items()
        if any(x is not None for x in own)
    }
