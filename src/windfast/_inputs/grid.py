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
        Lazy. [m/s]
    direction : xarray.DataArray or None
        Lazy. Where the wind comes from, if the files say. [degrees from true north]
    height : float, xarray.DataArray or None
        Above the ground, if the files say. Several levels give a DataArray. [m]
    source : str
        The variables that were chosen and their unit, in words.
    other_levels : str or None
        The name of its vertical coordinate, if that holds pressures or a model's levels.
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
