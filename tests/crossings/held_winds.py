"""One record of wind, in every container, and how results are compared."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import xarray as xr

import windfast as wf

KNOT = 1852 / 3600
CURVE = [3, 8, 12, 25], [0, 40, 100, 100]
TIMES = pd.date_range("2023", periods=900, freq="12h", name="time")
CHUNK, DIMS = 300, ("time", "latitude", "longitude")

# Odd multiples of 1/128: exact in float32 and when packed, and on the edge of no bin.
_rng, _shape = np.random.default_rng(7), (len(TIMES), 4)
KELVIN = 285 + _rng.normal(0, 4, len(TIMES))
_scale = [5, 6, 7, 8] * np.exp((285 - KELVIN[:, None]) / 15)
SPEED = (np.floor(64 * _scale * _rng.weibull(3, _shape)) + 0.5) / 64
SPEED[_rng.random(_shape) < 0.02], SPEED[_rng.random(_shape) < 0.03] = 0, np.nan
DIRECTION = (_rng.integers(0, 360 * 32, _shape) + 0.5) / 32


class Held(NamedTuple):
    """A wind in a container, and what a caller needs to know of it."""

    wind: Any
    beside: Callable = np.asarray  #: puts another quantity in a container of its kind
    size: float = 1.0  #: of its unit, in m/s
    height: float | None = None
    has_times: bool = False
    has_direction: bool = False
    along: dict = {}  # noqa: RUF012 - the keywords that name its axis of time


def in_pandas(x):
    return pd.Series(x, TIMES) if x.ndim == 1 else pd.DataFrame(x, TIMES, list("abcd"))


def in_xarray(x, **attrs):
    if x.ndim == 1:
        return xr.DataArray(x, {"time": TIMES}, attrs=attrs)
    side = x.shape[1] // 2 or 1
    place = {"latitude": 55.0 + np.arange(side), "longitude": 2.0 + np.arange(side)}
    return xr.DataArray(
        x.reshape(-1, side, side), {"time": TIMES} | place, DIMS, attrs=attrs
    )


def with_nulls(x, column, table):
    if x.ndim == 1:
        return column(np.where(np.isnan(x), None, x).tolist())
    return table(
        {n: with_nulls(y, column, table) for n, y in zip("abcd", x.T, strict=True)}
    )


def packed(x, scale=128, **attrs):
    stored = np.nan_to_num((x - 8) * scale, nan=-32767).astype("int16")
    return in_xarray(
        stored, scale_factor=1 / scale, add_offset=8.0, _FillValue=-32767, **attrs
    )


def u_and_v(speed, direction):
    return -speed * np.sin(np.radians(direction)), -speed * np.cos(np.radians(direction))


def lazy(array):
    return array.chunk(time=CHUNK)


def grid_of_components(x, direction):
    u, v = (in_xarray(y.reshape(len(y), -1), units="m s-1") for y in u_and_v(x, direction))
    return wf.open_grid(lazy(xr.Dataset({"u100": u, "v100": v})))


def grid_of_files(x, direction, folder):
    """Each file has its own packing."""
    x, direction = (y.reshape(len(y), -1) for y in (x, direction))
    vane = in_xarray(direction, standard_name="wind_from_direction", units="degree")
    for i, scale in enumerate([128, 256, 512]):
        speed = packed(x, scale, standard_name="wind_speed", units="m s-1")
        part = xr.Dataset({"speed": speed, "direction": vane})
        part.isel(time=slice(i * CHUNK, (i + 1) * CHUNK)).to_netcdf(folder / f"{i}.nc")
    return wf.open_grid(folder / "*.nc", height=80)


def summary_of(wind):
    summary = wf.Summary()
    summary.update(wind)
    return summary


def table_of(x, size=1.0, **site):
    """Each speed is at the centre of its bin."""
    edges = np.arange(64 * 30) / 64
    return wf.FrequencyTable(edges / size, np.histogram(x[x > 0], edges)[0], **site)


in_polars = partial(with_nulls, column=pl.Series, table=pl.DataFrame)
in_arrow = partial(with_nulls, column=pa.array, table=pa.table)
in_dask = partial(da.from_array, chunks=CHUNK)
knots = partial(pint.Quantity, units="knot")
# What goes beside a labelled wind runs backwards, so that only its labels can pair it.
dated = partial(Held, beside=lambda x: in_pandas(x)[::-1], has_times=True)
named = partial(Held, beside=lambda x: in_xarray(x)[::-1], has_times=True)

#: Each takes speeds and directions, of one series or of four, and a folder.
CONTAINERS = {
    "float32": lambda x, *_: Held(x.astype("float32")),
    "strided": lambda x, *_: Held(np.asfortranarray(x[::-1].repeat(2, 0))[::-2]),
    "masked": lambda x, *_: Held(np.ma.masked_equal(np.nan_to_num(x, nan=99), 99)),
    "list": lambda x, *_: Held(np.where(np.isnan(x), None, x).tolist(), np.ndarray.tolist),
    "pandas": lambda x, *_: dated(in_pandas(x)),
    "pandas nullable": lambda x, *_: dated(in_pandas(x).astype("Float64")),
    "polars": lambda x, *_: Held(in_polars(x), in_polars),
    "arrow": lambda x, *_: Held(in_arrow(x), in_arrow),
    "xarray": lambda x, *_: named(in_xarray(x)),
    "xarray packed": lambda x, *_: named(packed(x)),
    "xarray knots": lambda x, *_: named(in_xarray(x / KNOT, units="knots"), size=KNOT),
    "xarray height": lambda x, *_: named(in_xarray(x).assign_coords(height=80), height=80),
    "xarray time last": lambda x, *_: named(
        in_xarray(x).transpose(..., "time"), along={"dim": "time"}
    ),
    "pint": lambda x, *_: Held(knots(x / KNOT), size=KNOT),
    "components": lambda x, d, _: Held(wf.Components(*u_and_v(x, d)), has_direction=True),
    "components knots": lambda x, d, _: named(
        wf.Components(*(in_xarray(y / KNOT, units="kt") for y in u_and_v(x, d))),
        size=KNOT,
        has_direction=True,
    ),
    "lazy dask": lambda x, *_: Held(in_dask(x), partial(da.from_array, chunks=400)),
    "lazy xarray packed": lambda x, *_: named(lazy(packed(x))),
    "lazy pint": lambda x, *_: named(in_xarray(knots(in_dask(x / KNOT))), size=KNOT),
    "lazy grid of components": lambda x, d, _: named(
        grid_of_components(x, d), height=100, has_direction=True
    ),
    "lazy grid of files": lambda *given: named(
        grid_of_files(*given), height=80, has_direction=True
    ),
}
#: These hold one series, and keep no single speeds.
COUNTED = {
    "Summary": lambda x, *_: Held(summary_of(x)),
    "Summary knots": lambda x, *_: Held(
        summary_of(in_xarray(x / KNOT, units="knots", height=80)), size=KNOT, height=80
    ),
    "FrequencyTable": lambda x, *_: Held(table_of(x)),
    "FrequencyTable knots": lambda x, *_: Held(
        table_of(x, KNOT, unit="knots", height=80), size=KNOT, height=80
    ),
}


def numbers(result):
    """Return the arrays in a result."""
    if isinstance(result, wf.FitResult):
        own = result.compute()
        result = own.parameters, own.n, own.n_calm, own.n_missing, own.observed_mean
    elif isinstance(result, wf.SectorFits):
        own = result.compute()
        result = own.fit, own.overall, own.share
    elif isinstance(result, wf.Diagnosis):
        result = len(result.findings), result.stuck, len(result.keywords)
    elif hasattr(result, "child_axes"):
        result = (
            [x.get_xydata() for x in result.lines],
            [
                x.get_data()[:2] if hasattr(x, "get_data") else x.get_bbox()
                for x in result.patches
            ],
            [(x.get_offsets(), x.get_array()) for x in result.collections],
            result.child_axes,
        )
    elif dataclasses.is_dataclass(result):
        result = [x for x in vars(result).values() if not isinstance(x, str | None)]
    if isinstance(result, dict | list | tuple):
        parts = result.values() if isinstance(result, dict) else result
        return [x for part in parts for x in numbers(part)]
    return [result]


def flat(result):
    return np.concatenate(
        [np.ravel(np.asarray(x, float)) for x in dask.compute(*numbers(result))]
    )


def is_cut(plan):
    """Tell whether a plan has several chunks of time, and several cells in each column."""
    return len(plan.demand.chunks[0]) > 2 and np.prod([max(x) for x in plan.bands]) > 2
