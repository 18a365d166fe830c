"""The public reader of grids. It imports the rest of this folder late, as that is slow."""

import os
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from ..._base.arguments import positive_number, real_number
from ..._base.arrays import is_instance
from ..._base.errors import require
from ..opening import expand_wildcards

if TYPE_CHECKING:
    from ..._inputs.grid import Grid


def open_grid(
    source: Any,
    *,
    height: float | None = None,
    level: float | None = None,
    column: str | int | None = None,
    unit: str | None = None,
    missing_values: Any = None,
    latitude: tuple[float, float] | None = None,
    longitude: tuple[float, float] | None = None,
    time: Any = None,
    cells: Any = None,
) -> "Grid":
    """Open the wind of a reanalysis or a model, or a part of it, without loading it.

    It reads the headers, and a small sample by which it checks the unit and finds codes
    for missing values. The rest is read when a result is computed, and then only the
    chunks that hold the selection.

    Parameters
    ----------
    source : path, pattern, URL, open file, Dataset or DataArray, or a list of these
        The data to open: netCDF, Zarr or GRIB, plain or compressed. A pattern such as
        ``"era5-*.nc"`` is expanded. A URL (http, https, s3 or gs) names a Zarr store.
        xarray's data may be in memory or lazy, and decoded or not.
    height : float, optional
        Which height to open, if there are winds at several. For a wind that states no
        height, this states it. [m]
    level : float, optional
        Which level to open, if there are several levels of pressure or of a model.
        [unit of that coordinate]
    column : str or int, optional
        The variable that holds the speed, or either of its components. By default it is
        found.
    unit : {"m/s", "knots", "km/h", "mph", "ft/s", "cm/s", "0.1 m/s"}, optional
        The unit of the wind in the files, whatever they say.
    missing_values : float or sequence of float, optional
        Further codes for a missing value, unpacked and in the files' unit.
    latitude : (float, float), optional
        The two ends of a region, in either order. Both count. [degrees north]
    longitude : (float, float), optional
        A region runs eastward from the first end to the second, so it may cross 0 or 180
        on a grid of either convention. A projected grid gives the smallest box of its
        rows and columns that holds the region. [degrees east]
    time : (from, to), optional
        The period to open. Each end is text, a year, a date, a time, or None for an
        open end. Both count, and ``"2019"`` or ``"2019-06"`` covers its whole year or
        month. One value stands for both ends. A time with a zone is turned to UTC.
    cells : (float, float), or a sequence of these, optional
        The latitude and longitude of each site. The nearest cells lie along a dimension
        ``"cell"``, in this order. It does not go with `latitude` or `longitude`.
        [degrees north and east]

    Returns
    -------
    Grid
        The wind in m/s, as lazy arrays, with its direction and height if they are known.

    Raises
    ------
    ReadError
        If a file is damaged, is ambiguous or has no wind in it, if a server does not
        answer, or if nothing lies in the selection.
    FileNotFoundError
        If a file does not exist, or a pattern matches none.

    Warns
    -----
    WindfastWarning
        Of an assumed unit, values that cannot be wind, duplicate times, a week or more
        that the files leave out, and a site that is outside the grid. A chunk that is
        lost is told of when it is read.

    See Also
    --------
    read : The record of one cell, as a table.

    Examples
    --------
    This opens one month of a Dataset. A path such as ``"era5-*.nc"`` works alike.

    >>> import xarray as xr
    >>> hours = xr.date_range("2023", periods=8760, freq="h")
    >>> coords = {"time": hours, "latitude": [54, 55, 56], "longitude": [3, 4]}
    >>> u, v = np.random.default_rng(0).normal(0, 5, (2, 8760, 3, 2))
    >>> dims, unit = list(coords), {"units": "m/s"}
    >>> data = xr.Dataset({"u10": (dims, u, unit), "v10": (dims, v, unit)}, coords)
    >>> grid = wf.open_grid(data, latitude=(54, 55), time="2023-06")
    >>> grid.height, grid.speed.shape
    (10.0, (720, 2, 2))
    """
    require("xarray", "xarray")
    require("dask.array", "dask")
    from ..._inputs.grid import reopened_by
    from ..columns.table import Request
    from .grid import read_grid
    from .selection.keywords import Selection

    request = Request(
        column,
        None if height is None else positive_number("height", height),
        unit,
        missing_values,
        level=None if level is None else real_number("level", level),
    )
    selection = Selection.of(latitude, longitude, time, cells)
    sources = _sources(source)
    grid = read_grid(sources, request, selection)
    keywords: dict[str, Any] = {
        "height": height,
        "level": level,
        "column": column,
        "unit": unit,
    }
    keywords |= {"missing_values": missing_values, "cells": cells, "time": time}
    keywords |= {"latitude": latitude, "longitude": longitude}
    return reopened_by(grid, partial(open_grid, list(map(_absolute, sources)), **keywords))


open_grid.__module__ = "windfast"  # as the pickle of a Grid names it


def _absolute(source: Any) -> Any:
    is_path = isinstance(source, (str, bytes, os.PathLike)) and os.path.exists(source)
    return os.path.abspath(source) if is_path else source


def _sources(source: Any) -> list[Any]:
    is_many = isinstance(source, Iterable) and not isinstance(source, Mapping)
    given = list(source) if is_many and not _is_source(source) else [source]
    if not given:
        raise ValueError("source is an empty list; name at least one file")
    for wrong in (x for x in given if not _is_source(x)):
        raise TypeError(
            "source must be a path, a URL, an open file, a Dataset or a list of these, "
            f"not {type(wrong).__name__}"
        )
    return [found for x in given for found in expand_wildcards(x)]


def _is_source(source: Any) -> bool:
    return (
        isinstance(source, (str, bytes, os.PathLike))
        or is_instance(source, "xarray", "Dataset", "DataArray")
        or hasattr(source, "read")
    )
