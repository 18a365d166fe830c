"""The wind of a whole grid, as `open_grid` returns it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from .._base.errors import require
from .._base.text import Tabular, listing
from .wind import DESCRIBERS, Wind


class Grid(Tabular):
    """The wind in gridded files. It stands wherever a speed does, and needs no ``dim``.

    Get one from `open_grid`. Nothing is read until a result is computed, and then the
    numbers go to the compiled core as the files store them.

    Attributes
    ----------
    speed : xarray.DataArray
        The speeds, as a lazy array. [m/s]
    direction : xarray.DataArray or None
        Where the wind comes from, as a lazy array, if the files say.
        [degrees clockwise from true north]
    height : float, xarray.DataArray or None
        The height above the ground, if the files say. Several levels give a DataArray.
        [m]
    source : str
        The variables that were chosen and their unit, in words.
    other_levels : str or None
        The name of its vertical coordinate, if that holds pressures or a model's levels.

    Examples
    --------
    >>> import xarray as xr
    >>> speeds = wf.Weibull(k=2, c=[6, 8]).rvs((5000, 1, 2), random_state=0)
    >>> hours = xr.date_range("2023", periods=5000, freq="h")
    >>> coords = {"time": hours, "latitude": [54.0], "longitude": [3.0, 4.0]}
    >>> data = xr.DataArray(speeds, coords, name="ws100", attrs={"units": "m/s"})
    >>> grid = wf.open_grid(data)
    >>> grid.speed.dims, grid.height
    (('time', 'latitude', 'longitude'), 100.0)
    >>> wf.fit(grid).compute().c.values.round(1)
    array([[6., 8.]])
    """

    __module__ = "windfast"

    def __init__(self, wind: Wind, source: str, other_levels: str | None) -> None:
        self._wind, self.source, self.other_levels = wind, source, other_levels
        self._reopen: Callable[[], Grid] | None = None

    @property
    def height(self) -> Any:
        """The height above the ground in metres, or None if the files do not say."""
        return self._wind.height

    @cached_property
    def speed(self) -> Any:
        """The speeds in m/s, as a lazy DataArray."""
        return self._labelled(self._wind.speeds(), "wind_speed", "m s-1")

    @cached_property
    def direction(self) -> Any:
        """The degrees that the wind comes from, as a lazy DataArray, or None."""
        if not self._wind.has_direction:
            return None
        return self._labelled(self._wind.directions(), "wind_from_direction", "degree")

    def _labelled(self, values: Any, name: str, unit: str) -> Any:
        labels, attrs = self._wind.labels, {"standard_name": name, "units": unit}
        xarray = require("xarray", "xarray")
        return xarray.DataArray(values, labels.coords, labels.dims, name, attrs)

    def __reduce__(self) -> tuple[Any, ...]:
        """Store how it was opened, and nothing of how it is read."""
        return self._reopen, ()

    def _laid_out(self) -> str:
        wind = self._wind
        sizes = zip(wind.labels.dims or (), wind.shape, strict=True)
        times = wind.labels.times_along(wind.labels.time_axis or 0)
        heights: Any = [] if wind.height is None else np.ravel(wind.height)
        rows = [
            ("wind", self.source),
            ("dimensions", ", ".join(f"{dim} {size:,}" for dim, size in sizes)),
            ("height", ", ".join(f"{height:g} m" for height in heights)),
            ("period", " to ".join(times.period) if times else ""),
        ]
        return listing("A grid of wind", rows)


def reopened_by(grid: Grid, call: Callable[[], Grid]) -> Grid:
    """Note the call that opens a grid again, which is all that its pickle holds."""
    grid._reopen = call
    return grid


DESCRIBERS[Grid] = lambda grid, axis, by: grid._wind
