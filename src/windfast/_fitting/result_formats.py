"""A result as plain values, a DataFrame or a Dataset."""

from operator import methodcaller
from typing import Any

import numpy as np

from .._base.arrays import is_lazy
from .._base.cf import conforming, global_attributes
from .._base.errors import require
from .._base.fields import (
    FIELDS,
    HEIGHT_ATTRIBUTES,
    OF_EVERY_FIT,
    PARAMETERS,
    attributes_of,
)
from .._base.threads import ordered_map, thread_count
from .._base.types import Value
from .._base.units import STANDARD_AIR_DENSITY, metres_per_second
from .._engine.labels import Batch
from .._engine.status import STATUS_NAMES
from .._inputs.arguments import read_air_density, read_argument
from .._inputs.attributes import is_height
from .._inputs.pairing import pair_with_series
from .estimates import Estimates
from .result_text import flat_parameters

_SLAB = 16384  # series
_PLACE = ("latitude", "longitude")
_ATTRIBUTES = {"mean": "observed_mean", "std": "observed_std"}


def _columns(fit: Estimates) -> dict[str, Value]:
    """Work a large batch out in slabs, each of which stays in cache for all the fields."""
    shape = fit.records.shape
    if not fit.is_plain or fit.records.size <= 2 * _SLAB:
        return _columns_at_once(fit)
    is_long = np.array(shape) >= min(max(shape), fit.records.size / _SLAB)
    axis = int(np.argmax(np.abs(fit.records.strides) * is_long))  # the outermost of those
    step = max(_SLAB * shape[axis] // fit.records.size, 1)
    rebuild, found = fit.rebuilder(), dict[str, Value]()
    starts = range(0, shape[axis], step)
    keys = [(*[slice(None)] * axis, slice(start, start + step)) for start in starts]

    def work(key: tuple[slice, ...]) -> dict[str, Value]:
        return _columns_at_once(rebuild(fit.records[key], fit.tally[key]))

    for key, columns in zip(keys, ordered_map(work, keys, thread_count(None)), strict=True):
        for name, x in columns.items():
            if name not in found:
                found[name] = np.zeros(shape, x.dtype)
            elif not np.can_cast(x.dtype, found[name].dtype):  # counts of fractions
                found[name] = found[name].astype(x.dtype)
            found[name][key] = x
    return found


def _columns_at_once(fit: Estimates) -> dict[str, Value]:
    own = {
        prefix + name: fit.evaluate(methodcaller(kind, name), prefix + name)
        for prefix, kind in [("", "parameter"), ("stderr_", "stderr")]
        for name in fit.names
        if name in PARAMETERS and name not in OF_EVERY_FIT
    }
    return own | {name: fit.field(_ATTRIBUTES.get(name, name)) for name in OF_EVERY_FIT}


def moved_columns(columns: Any, factor: Value) -> dict[str, Value]:
    """Return those that multiplying the speeds changes, of a frame or the like."""
    moved = {}
    for name in columns:
        base, _, power = name.rpartition("_") if name not in FIELDS else (name, "", "0")
        if (field := FIELDS.get(base)) and field.scaling == "lost":
            moved[name] = np.nan
        elif field and field.scaling not in ("count", "shape"):
            moved[name] = field.scaled(columns[name], factor, int(power))
    return moved


def _heights(fit: Estimates) -> Value:
    """Return the height of each series, or None."""
    height = fit.batch.height_array
    return None if height is None else np.broadcast_to(height, fit.records.shape)


def to_dict(fit: Estimates) -> dict[str, Any]:
    """See `FitResult.to_dict`."""
    fit, heights = fit.plain(), _heights(fit)
    values = {
        **_columns(fit),
        "status": fit.status,
        "calm_fraction": fit.distribution.calm_fraction,
    }
    values |= {name: fit.parameter(name) for name in fit.names}
    values |= {"height": heights, "unit": fit.batch.unit}
    if fit.groups is not None:
        values["groups"] = fit.groups
    plain = {name: np.asarray(value).tolist() for name, value in values.items()}
    return {"distribution": fit.model, "method": fit.method, **plain}


def to_frame(fit: Estimates) -> Any:
    """See `FitResult.to_frame`."""
    fit, batch, heights = fit.plain(), fit.batch, _heights(fit)
    pandas, shape = require("pandas", "pandas"), fit.records.shape
    values = {**_columns(fit), "status": fit.status} | flat_parameters(fit)
    if heights is not None and "height" not in (batch.dims or ()):
        values["height"] = heights
    positions: Any = np.indices(shape).reshape(len(shape), -1) if shape else []
    levels: list[Any] = []
    for axis, position in enumerate(positions):
        if axis == 0 and batch.sectors is not None:
            levels.append(pandas.Index(batch.sectors[position], name="sector"))
        elif axis == (batch.sectors is not None) and batch.keys is not None:
            levels += [
                pandas.Index(key[position], name=name) for name, key in batch.keys.items()
            ]
        elif batch.columns is not None:
            labels = batch.columns[position]
            levels += map(labels.get_level_values, range(labels.nlevels))
        elif batch.dims is not None:
            dim = batch.dims[axis]
            labels = (
                batch.coords[dim].to_numpy()[position] if dim in batch.coords else position
            )
            levels.append(pandas.Index(labels, name=dim))
        else:
            levels.append(pandas.Index(position))
    index = pandas.MultiIndex.from_arrays(levels) if levels[1:] else (levels or [None])[0]
    frame = pandas.DataFrame({name: np.ravel(x) for name, x in values.items()}, index)
    frame.attrs = {"speed_unit": batch.unit} if batch.unit else {}
    return frame


def to_dataset(fit: Estimates, air_density: Any = STANDARD_AIR_DENSITY) -> Any:
    """See `FitResult.to_dataset`."""
    batch, xarray = fit.batch.named(fit.records.ndim), require("xarray", "xarray")
    assert batch.dims is not None
    fit = fit.unlabelled()  # to label them all at once
    variables = {
        name: (batch.dims, value, attributes_of(name, batch.unit))
        for name, value in _columns(fit).items()
    }
    if fit.model == "max_entropy":
        for name in fit.names:
            value = fit.evaluate(methodcaller("parameter", name), name)
            about = attributes_of(name, batch.unit)
            variables[name] = (*batch.dims, f"{name}_0"), value, about
    status = fit.field("status_code")
    flags: dict[str, Any] = {
        "long_name": FIELDS["status"].description,
        "flag_values": np.arange(len(STATUS_NAMES), dtype=np.int8),
        "flag_meanings": " ".join(STATUS_NAMES),
    }
    variables["status"] = (
        batch.dims,
        status if batch.dims or is_lazy(status) else np.int8(status),
        flags,
    )
    options = {
        name: value
        for name, value in fit.options.stored().items()
        if value not in (None, ())
    }
    about = global_attributes("Distribution of wind speed", batch.period)
    about |= {"distribution": fit.model, "method": fit.method}
    maps = xarray.Dataset(variables, batch.coords, about | options)
    return located(_in_air(maps, air_density, batch), batch)


def _in_air(maps: Any, air_density: Any, batch: Batch) -> Any:
    """Correct the power densities of some maps, which are for standard air."""
    given, shape = read_air_density(air_density), maps["status"].shape
    pairing = pair_with_series(batch, shape, [given], "named")
    density, unit = pairing.wrap_map(pairing.arrays[0]), batch.unit
    air = f"{density:g} kg m-3" if given.is_one_number else "the given air density"
    for name in ("power_density", "observed_power_density"):
        about = attributes_of(name)
        about["long_name"] += f" at {air}"
        if unit and metres_per_second(unit) is None:
            about["units"] = f"kg m-3 ({unit})3"
        if not given.is_one_number or density != STANDARD_AIR_DENSITY:
            maps[name] = maps[name] * (density / STANDARD_AIR_DENSITY)
        maps[name].attrs = about
    return maps


def located(maps: Any, batch: Batch) -> Any:
    """Give a Dataset the height, the place and the projection of its wind."""
    if batch.height is not None and "height" not in maps.coords:
        maps = at_height(maps, batch.height)
    elif batch.height is not None and is_height(height := maps["height"]):
        about = HEIGHT_ATTRIBUTES | height.attrs
        maps = maps.assign_coords(height=(height.dims, height.data, about))
    if batch.position is not None:
        for name, value, way in zip(_PLACE, batch.position, ("north", "east"), strict=True):
            about = {"standard_name": name, "units": f"degrees_{way}"}
            maps = maps.assign_coords({name: ((), value, about)})
    return conforming(maps)


def at_height(maps: Any, height: Any, name: str = "height") -> Any:
    """Give a Dataset a coordinate of height. A plain array runs along its last cells."""
    _, heights, labels, _ = read_argument("height", height)
    dims = maps["status" if "status" in maps else "winner"].dims
    dims = labels.dims or dims[len(dims) - heights.ndim :]
    return maps.assign_coords({name: (dims, heights, HEIGHT_ATTRIBUTES)})
