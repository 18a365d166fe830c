"""Take the labels off a DataArray, to be put back on the results."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from .._base.arguments import check_axis
from .._base.arrays import spread_like
from .._engine.groups import Groups, find_groups, split_keys
from .._engine.labels import Batch
from .arrays import WindArrays


def unpack(
    given: WindArrays, by: Any, batch: Batch
) -> tuple[WindArrays, Groups | None, Batch]:
    """Return bare arrays with the series along their first axis, and the labels."""
    speed = given.values
    if isinstance(speed, xr.Dataset):
        names = ", ".join(map(str, speed.data_vars))
        raise TypeError(f"speed is a Dataset; pick its variable of wind speed from {names}")
    along = _series_dims(speed, batch)
    others = tuple(dim for dim in speed.dims if dim not in along)
    if given.weights is not None:
        given = given._replace(weights=_aligned("weights", given.weights, speed, along))
    coords = {
        name: coordinate.variable
        for name, coordinate in speed.coords.items()
        if not set(coordinate.dims) & set(along)
    }
    groups = None
    if by is not None:
        if len(along) != 1:
            raise ValueError(
                "by needs one dim to run along; stack the others into it first"
            )
        groups = _groups(speed, by, along[0])
    batch = batch._replace(
        axis=0,
        dim=along,
        keys=groups and groups.keys,
        dims=others,
        coords=coords,
        unit=speed.attrs.get("units"),
        height=_height(speed) if "height" in coords else None,
    )
    return (
        given.apply(partial(_series_first, along, others)),
        groups,
        batch.with_group_dim(),
    )


def _height(speed: Any) -> Any:
    """Read a coordinate that is called height, if it is in metres above the ground."""
    height = speed.coords["height"]
    if height.dtype.kind not in "fiu" or height.attrs.get("units", "m")[:3] not in (
        "m",
        "met",
    ):
        return None
    return height.reset_coords(drop=True).astype(float) if height.ndim else float(height)


def _series_dims(speed: Any, batch: Batch) -> tuple[Any, ...]:
    if batch.dim is None:
        if batch.axis is None:
            return tuple(speed.dims)
        dim = speed.dims[check_axis(batch.axis, speed.ndim)]
        timed = [
            other for other in speed.dims if hasattr(speed.indexes.get(other), "month")
        ]
        if batch.axis == 0 and timed and dim not in timed:
            raise ValueError(
                f"the first dimension of speed is {dim!r}, not time; pass dim={timed[0]!r}"
            )
        return (dim,)
    if batch.axis != 0:
        raise ValueError("axis and dim both name the dimension to fit along; pass only one")
    along = tuple(batch.dim) if isinstance(batch.dim, (list, tuple)) else (batch.dim,)
    if not along or not set(along) <= set(speed.dims):
        raise ValueError(
            f"unknown dim {batch.dim!r}; speed has the dimensions {speed.dims}"
        )
    return along


def _aligned(name: str, other: Any, speed: Any, along: tuple[Any, ...]) -> Any:
    """Broadcast against the speeds: a DataArray by name, and anything else by position."""
    if not isinstance(other, xr.DataArray):
        other = xr.DataArray(
            other, dims=along if np.ndim(other) == len(along) else speed.dims
        )
    return spread_like(name, other, speed)


def _series_first(along: tuple[Any, ...], others: tuple[Any, ...], array: Any) -> Any:
    data = array.transpose(*along, *others).data
    return data if len(along) == 1 else data.reshape(-1, *data.shape[len(along) :])


def _groups(speed: Any, by: Any, dim: Any) -> Groups:
    def lookup(name: str) -> Any:
        return speed.coords[name] if name in set(speed.coords) or "." in name else None

    keys = split_keys(by, speed.sizes[dim])
    for key in keys:
        if isinstance(key, xr.DataArray):
            if key.dims != (dim,):
                raise ValueError(f"by must run along {dim!r} alone, not along {key.dims}")
            xr.align(key, speed, join="exact", copy=False)
    return find_groups(keys, speed, speed.sizes[dim], speed.indexes.get(dim), lookup)
