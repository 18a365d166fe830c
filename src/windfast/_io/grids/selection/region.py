"""Cut a region or some cells out of a grid, and out of all that lies on it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...._base.errors import ReadError, warn
from ...._base.types import Array
from ..field import Field
from ..variable import PACKING_ATTRIBUTES, Variable
from .gather import gathered, taken
from .keywords import Pair, Selection
from .place import describe_extent, nearest_cells, positions

CELL = "cell"
_SLACK = 3e-5  # degrees; the step of single precision near 360


class GroundCut(NamedTuple):
    """What to keep of the dimensions across the ground."""

    first: Field  #: the field that it was found on, and whose names it uses
    entries: dict[str, Array]  #: along each of some dimensions
    are_points: bool = False  #: whether those pair up, and so make one dimension
    longitude: Variable | None = None  #: uncut, with whole turns added where need be

    def variable(self, variable: Variable, field: Field) -> Variable:
        """Cut a variable that lies on the dimensions of a field."""
        if not self.entries:
            return variable
        if field.cells.keys() != self.first.cells.keys():
            names = dict(zip(field.cells, self.first.cells, strict=True))
            variable = variable.renamed(names)
        if self.are_points:
            return gathered(variable, self.entries, CELL)
        for dim, entries in self.entries.items():
            variable = taken(variable, dim, entries)
        return variable

    def field(self, field: Field) -> Field:
        """Cut a field, and its coordinates."""
        if not self.entries:
            return field
        variable, coords = field.variable, dict(field.coords)
        if self.longitude and field is self.first:
            coords[self.longitude.name] = self.longitude
        if self.are_points and self.entries.keys().isdisjoint(self.first.cells):
            variable = variable.under(CELL).transposed([*variable.dims, CELL])
            coords |= {x.name: x.under(CELL) for x in field.places}
        return replace(
            field,
            variable=self.variable(variable, field),
            coords={name: self.variable(x, field) for name, x in coords.items()},
        )


def find_cut(field: Field, selection: Selection) -> GroundCut:
    """Find the cells that are asked for."""
    if not (selection.cells or selection.latitude or selection.longitude):
        return GroundCut(field, {})
    for x in field.places:
        if x.dims == (field.time,) and np.ptp(x.decoded()) > _SLACK:
            raise ReadError(
                f"its {x.name} changes from step to step, so it has no cells to choose "
                "among; select with xarray, and pass the Dataset"
            )
    if not selection.cells:
        return _region(field, selection)
    warnings: list[str] = []
    cells = nearest_cells(field, selection.cells, "cells", warnings)
    for message in warnings:
        warn(f"{field.file.name}: {message}")
    entries = {dim: np.array([cell[dim] for cell in cells]) for dim in cells[0]}
    return GroundCut(field, entries or {CELL: np.zeros(len(cells), int)}, are_points=True)


def _region(field: Field, selection: Selection) -> GroundCut:
    keyword = "latitude" if selection.latitude else "longitude"
    dims, latitude, longitude = positions(field, keyword)
    own, east = field.places[1].at({field.time: 0}), longitude
    is_axis = len(own.dims) == 1 and own.dims[0] not in field.places[0].dims
    if selection.longitude:
        east = _turned(longitude, selection.longitude, is_axis)
    is_inside = _is_between(latitude, selection.latitude)
    is_inside = is_inside & _is_between(east, _unless_whole(selection.longitude))
    if not is_inside.any():
        raise ReadError(
            f"no cell lies in that region; it covers {describe_extent(latitude, longitude)}"
            ", so pass another latitude= or longitude=, or cells= for the nearest"
        )
    entries = dict(
        zip(dims, map(np.unique, np.nonzero(np.atleast_1d(is_inside))), strict=False)
    )
    if max(len(x.at({field.time: 0}).dims) for x in field.places) > 1:  # curvilinear
        entries = {dim: np.arange(x[0], x[-1] + 1) for dim, x in entries.items()}
    elif is_axis and selection.longitude:
        kept = entries[own.dims[0]]
        kept = kept[np.argsort(east.ravel()[kept], kind="stable")]
        # A global grid may have its first meridian again as its last.
        entries[own.dims[0]] = kept[np.diff(east.ravel()[kept], prepend=-np.inf) > _SLACK]
    if np.array_equal(east, longitude, equal_nan=True):
        return GroundCut(field, entries)
    return GroundCut(field, entries, longitude=_with_values(own, east, dims))


def _is_between(degrees: Array, ends: Pair | None) -> Array:
    if ends is None:
        return np.ones(degrees.shape, bool)
    return np.asarray((degrees >= ends[0] - _SLACK) & (degrees <= ends[1] + _SLACK))


def _unless_whole(ends: Pair | None) -> Pair | None:
    return None if ends is None or ends[1] - ends[0] >= 360 - _SLACK else ends


def _turned(longitude: Array, ends: Pair, is_axis: bool) -> Array:
    """Add the whole turns that bring each longitude nearest to the range."""
    if not _unless_whole(ends):  # which must not tear a grid that does not circle the globe
        if not is_axis:
            return longitude
        ring = longitude.ravel()[np.unique(longitude % 360, return_index=True)[1]]
        gaps = (ring - np.roll(ring, 1)) % 360
        if gaps.max() > 1.5 * np.sort(gaps)[(len(gaps) - 1) // 2]:
            west = float(ring[gaps.argmax()])
            ends = (west, west + 360 - gaps.max())
    turns = np.round((sum(ends) / 2 - longitude) / 360)
    return np.where(_is_between(longitude, ends), longitude, longitude + 360 * turns)


def _with_values(longitude: Variable, values: Array, dims: list[str]) -> Variable:
    """Give a coordinate other values, which have an axis for each of `dims`."""
    stale = (*PACKING_ATTRIBUTES, "actual_range")
    attrs = {name: x for name, x in longitude.attrs.items() if name not in stale}
    own = [dim for dim in dims if dim in longitude.dims]
    values = values.reshape([longitude.sizes[dim] for dim in own])
    dtype = np.float32 if longitude.dtype == np.float32 else np.float64
    return Variable.of(longitude.name, own, values.astype(dtype), attrs)
