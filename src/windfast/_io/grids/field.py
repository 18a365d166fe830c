"""A variable that runs along time, together with its coordinates."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Self

import numpy as np

from ..._base.errors import ReadError
from ..._base.types import Array
from ..columns.table import Request, quoted
from ..opening import naming
from .axes import (
    Levels,
    coordinates_of,
    find_levels,
    find_place,
    time_coordinates,
    undated_time,
)
from .calendar import decode_times, has_time_units
from .formats.dataset import open_dataset
from .formats.files import GridFile
from .formats.grib.arrays import open_grib
from .formats.netcdf import open_netcdf
from .formats.sizes import check_axes
from .formats.zarr import open_zarr
from .lost_chunks import mark_lost_chunks
from .meaning import Role, role_of, stated_height
from .variable import Contents, Variable

_OPENERS = {
    "netCDF": open_netcdf,
    "GRIB": open_grib,
    "Zarr": open_zarr,
    "xarray": open_dataset,
}


@dataclass(frozen=True, eq=False)
class Field:
    """A variable of one file, or a part of it."""

    file: GridFile
    contents: Contents
    variable: Variable
    coords: Mapping[str, Variable]
    time: str  #: the dimension
    times: Array | None
    role: Role | None
    level: Levels | None = None  #: the one that was taken, of several

    @property
    def name(self) -> str:
        """That of the variable."""
        return self.variable.name

    @property
    def steps(self) -> int:
        """Its length along time."""
        return self.variable.sizes[self.time]

    @property
    def cells(self) -> dict[str, int]:
        """The length of each dimension but time."""
        return {dim: size for dim, size in self.variable.sizes.items() if dim != self.time}

    @cached_property
    def levels(self) -> Levels | None:
        """Its vertical coordinate."""
        across = {dim for x in self.places for dim in x.dims}
        dims = [dim for dim in self.cells if dim not in across]
        return self.level or find_levels(dims, self.coords, self.cells)

    @property
    def is_aloft(self) -> bool:
        """Whether it is on levels of pressure, or of a model."""
        return self.levels is not None and self.levels.kind in ("pressure", "other")

    @cached_property
    def heights(self) -> tuple[float, ...]:
        """Its heights above the ground, if the file gives any. [m]"""
        levels, stated = self.levels, stated_height(self.variable)
        if levels is None or (levels.kind == "unstated" and len(levels.values) == 1):
            return (stated,) if stated else ()
        # Writers attach a scalar to every variable, though it may belong to only some.
        if stated and not (levels.dim or self.level) and self._is_anothers(levels):
            return (stated,)
        return tuple(levels.heights.tolist()) if levels.kind == "height" else ()

    def height_under(self, request: Request) -> float | None:
        """Return its first height, or else the user's, unless that meant a level."""
        is_stated = request.level is not None or not self.is_aloft
        return next(iter(self.heights), request.height if is_stated else None)

    def _is_anothers(self, levels: Levels) -> bool:
        others = (x for x in self.contents.variables.values() if x.dims)
        return levels.kind == "height" and levels.heights[0] in map(stated_height, others)

    @cached_property
    def places(self) -> list[Variable]:
        """Its latitude and longitude, or nothing unless it has both."""
        found = [find_place(self.coords, which) for which in ("latitude", "longitude")]
        return [] if None in found else [x for x in found if x is not None]

    def at(self, place: Mapping[str, int]) -> Self:
        """Take one entry along each of some dimensions other than time."""
        coords = {name: x.at(place) for name, x in self.coords.items()}
        level, levels = self.level, self.levels
        if levels and levels.dim and levels.dim in place:
            level = levels._replace(dim=None, values=levels.values[[place[levels.dim]]])
        return replace(self, variable=self.variable.at(place), coords=coords, level=level)

    def between(self, start: int, stop: int) -> Self:
        """Take a stretch of its steps."""
        return replace(
            self,
            variable=self.variable.between(self.time, start, stop),
            coords={k: x.between(self.time, start, stop) for k, x in self.coords.items()},
            times=None if self.times is None else self.times[start:stop],
        )

    def ordered_like(self, other: Self) -> Self:
        """Put time where another has it, and also the rest if they have the same names."""
        dims = list(other.cells if other.cells.keys() == self.cells.keys() else self.cells)
        dims.insert(other.variable.dims.index(other.time), self.time)
        return replace(self, variable=self.variable.transposed(dims))

    def points(self) -> list[Array]:
        """Return what tells its grid from another: the shape, and the coordinates."""
        own = [self.coords[dim] for dim in self.cells if dim in self.coords]
        places = [x.at({self.time: 0}) for x in self.places if x not in own]
        ordered = (x.transposed([d for d in self.cells if d in x.dims]) for x in places)
        return [np.array([*self.cells.values()]), *(x.decoded() for x in (*own, *ordered))]


def are_same_points(mine: list[Array], theirs: list[Array]) -> bool:
    """Compare two results of `Field.points`, allowing for single precision."""

    def are_same(a: Array, b: Array) -> bool:
        if a.shape != b.shape or not {a.dtype.kind, b.dtype.kind} <= set("fiu"):
            return np.array_equal(a, b)
        a, b = a.astype(np.float64), b.astype(np.float64)
        turned = np.where(np.abs(np.abs(a - b) - 360) < 1e-4, b, a)  # of a longitude
        return np.allclose(turned, b, rtol=2e-7, atol=1e-5, equal_nan=True)

    return len(mine) == len(theirs) and all(map(are_same, mine, theirs))


def open_fields(file: GridFile, labels: Collection[object] = ()) -> list[Field]:
    """Return the variables of a file that run along time.

    An absent chunk is missing data, except in the variables named as `labels`: a flag may
    well be zero throughout a chunk, which a Zarr writer then leaves out.
    """
    names = {str(label).lower() for label in labels}
    with naming(file.name):
        groups = _OPENERS[file.format](file)
        fields = [field for group in groups for field in _fields(file, group, names)]
        if not fields:
            dims = {dim: 0 for x in groups for v in x.variables.values() for dim in v.dims}
            raise ReadError(
                f"none of its dimensions is time: {', '.join(map(quoted, dims)) or 'none'}"
            )
        if not any(field.steps for field in fields):
            raise ReadError("it has no steps of time")
    return [field for field in fields if field.steps]


def _fields(file: GridFile, contents: Contents, labels: set[str]) -> Iterator[Field]:
    decoded = cache(decode_times)
    timed = list(filter(has_time_units, contents.variables.values()))
    for stored in contents.variables.values():
        variable, coords = stored.as_declared(), coordinates_of(stored, contents)
        if not variable.dims or variable.name in coords:
            continue
        clocks = time_coordinates(coords)
        time: str | None
        if clocks and clocks[0].dims:
            time = clocks[0].dims[0]
        elif time := undated_time(variable, contents, timed):
            clocks = [x for x in timed if x.dims == (time,)]
        elif clocks and has_time_units(clocks[0]):  # a file for each step
            time = clocks[0].name
        if time is not None:
            role = role_of(variable, coords.values())
            if role is not None or variable.name.lower() not in labels:
                variable = mark_lost_chunks(variable, file, time)
            if time not in variable.dims:
                variable = variable.under(time)
            check_axes(variable, coords.values(), time, file.size())
            along = (decoded(x) for x in clocks if x.dims == clocks[0].dims)
            times = next((x for x in along if x is not None), None)
            yield _one_version(Field(file, contents, variable, coords, time, times, role))


def _one_version(field: Field) -> Field:
    """Join ERA5's final and provisional parts, each of which fills the other's gap."""
    if "expver" not in field.cells or not field.variable.is_numeric:
        return field
    versions = field.coords.get("expver")
    order = np.argsort(versions.stored()) if versions else range(field.cells["expver"])
    return replace(
        field,
        variable=field.variable.merged("expver", list(map(int, order))),
        coords={name: x for name, x in field.coords.items() if "expver" not in x.dims},
    )
