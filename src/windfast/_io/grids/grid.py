"""A whole grid, from any number of files, as lazy arrays of the numbers that they store."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.arrays import find_projection
from ..._base.errors import ReadError, require, warn
from ..._base.fields import HEIGHT_ATTRIBUTES
from ..._inputs.attributes import is_height
from ..._inputs.components import Components, read_rotation
from ..._inputs.containers import PackedArray, unwrapped
from ..._inputs.grid import Grid
from ..._inputs.wind import Wind, describe
from ..columns.speeds import given_codes
from ..columns.table import Request
from ..opening import naming
from .calendar import calendar_of
from .chunks import lazy_array, plan_cuts
from .field import Field, are_same_points, open_fields
from .formats.files import find_files
from .formats.netcdf import kept_open
from .gaps import report_gaps
from .packings import Packed, direction_packing, packed_wind, speed_of, unit_of
from .rotation import find_rotation, is_grid_relative
from .sample import find_codes
from .selection.keywords import EVERYTHING, Selection
from .selection.period import within_period
from .selection.region import GroundCut, find_cut
from .time_slices import TimeSlice, find_time_slices
from .variable import PACKING_ATTRIBUTES, Variable


@kept_open()
def read_grid(
    sources: Iterable[Any], request: Request, selection: Selection = EVERYTHING
) -> Grid:
    """Find the wind in netCDF, Zarr, GRIB or a Dataset, and read only a sample of it."""
    xarray = require("xarray", "xarray")
    files = [open_fields(file) for source in sources for file in find_files(source)]
    files = within_period(files, selection.time) if selection.time else files
    time_slices = _on_one_grid(find_time_slices(files, request, is_one_cell=False))
    uncut = time_slices[0]
    with naming(uncut.files):
        if selection.time and uncut.wind[0].times is None:
            raise ReadError(f"{uncut.label} has no dates, so time= does not apply")
        cut = find_cut(uncut.wind[0], selection)
    time_slices = [
        x._replace(
            wind=tuple(map(cut.field, x.wind)), direction=tuple(map(cut.field, x.direction))
        )
        for x in time_slices
    ]
    first = time_slices[0].wind[0]
    wind, beside = _coded(time_slices, request)
    coords, axis = _coordinates(time_slices), first.variable.dims.index(first.time)
    if first.times is not None:
        report_gaps([x.wind[0].times for x in time_slices if x.wind[0].times is not None])
    levels, height = first.levels, _height(first, coords, request)
    coords = _with_height(coords, height)
    plans = plan_cuts(
        [[x for x, _ in (*own, *other)] for own, other in zip(wind, beside, strict=True)],
        axis,
    )

    def joined(rows: list[list[Packed]], units: str) -> list[PackedArray]:
        found = []
        for column in zip(*rows, strict=True):
            dtype = np.result_type(*{x.dtype for row in rows for x, _ in row})
            data = lazy_array([x for x, _ in column], plans, axis, dtype)
            array = xarray.DataArray(
                data, coords, first.variable.dims, attrs={"units": units}
            )
            packings = tuple((x.shape[axis], packing) for x, packing in column)
            found.append(PackedArray(array, packings, first.time))
        return found

    parts = joined(wind, "m s-1")
    others = joined(beside, "m s-1" if beside[0][1:] else "degree")
    u = uncut.wind[0] if parts[1:] else uncut.direction[0] if others[1:] else None
    is_turned = u is not None and is_grid_relative(u)
    sources = (
        f"{x.label} in {unit_of(x.wind[0].variable, request).name}" for x in time_slices
    )
    turned: dict[str, Any] = {
        "follows_grid": is_turned,
        "rotation": _rotation(u, cut) if u is not None and is_turned else None,
    }
    found = replace(_described(parts, turned), height=height)
    if others:
        own = (
            _described(others, turned) if others[1:] else unwrapped("direction", others[0])
        )
        found = replace(found, direction=own)
    return Grid(
        found,
        f"speed from {', and from '.join(dict.fromkeys(sources))}",
        levels.name if levels and height is None else None,
    )


def _described(parts: list[PackedArray], turned: dict[str, Any]) -> Wind:
    return (
        replace(describe(Components(*parts)), **turned) if parts[1:] else describe(parts[0])
    )


def _rotation(u: Field, cut: GroundCut) -> Any:
    if (angle := find_rotation(u)) is None:
        return None
    angle = cut.variable(angle, u)
    degrees = require("xarray", "xarray").DataArray(angle.stored(), dims=angle.dims)
    return read_rotation(degrees)


def _on_one_grid(time_slices: list[TimeSlice]) -> list[TimeSlice]:
    """Give every field the order of dimensions of the first, and refuse another grid."""
    first = time_slices[0].wind[0]
    points, found = first.points(), []
    for time_slice in time_slices:
        wind, direction = (
            tuple(x.ordered_like(first) for x in fields)
            for fields in (time_slice.wind, time_slice.direction)
        )
        heights = {x.heights for x in (first, wind[0]) if x.heights}
        calendars = {calendar_of(x.times) for x in (first, wind[0]) if x.times is not None}
        differences = {
            "grid": not all(are_same_points(x.points(), points) for x in _apart(wind)),
            "height": len(heights) > 1 or not _on_same_level(first, wind[0]),
            "calendar": len(calendars) > 1
            or (first.times is None) != (wind[0].times is None),
        }
        for what in filter(differences.get, differences):
            raise ReadError(
                f"{time_slice.files} and {first.file.name} do not have the same {what}; "
                "run on each alone"
            )
        found.append(time_slice._replace(wind=wind, direction=direction))
    return found


def _apart(fields: Sequence[Field]) -> Iterable[Field]:
    """Return one field of each file."""
    return {id(field.contents): field for field in fields}.values()


def _on_same_level(one: Field, other: Field) -> bool:
    if not (one.is_aloft and other.is_aloft and one.levels and other.levels):
        return one.is_aloft == other.is_aloft
    return are_same_points([one.levels.values], [other.levels.values])


def _coded(
    time_slices: list[TimeSlice], request: Request
) -> tuple[list[list[Packed]], list[list[Packed]]]:
    """Return the wind of each stretch, and what gives the direction of a speed."""
    codes = find_codes(time_slices, request)

    def as_wind(fields: Sequence[Field]) -> list[Packed]:
        found = []
        for variable in (field.variable for field in fields):
            unit = unit_of(variable, request)
            marks = [*given_codes(request), *codes.get(unit, ())]
            found.append(packed_wind(variable, unit, marks, len(fields) > 1))
        return found

    def as_direction(fields: Sequence[Field]) -> list[Packed]:
        if fields[1:]:
            return as_wind(fields)
        return [(x.variable, direction_packing(x.variable)) for x in fields]

    wind = [as_wind(time_slice.wind) for time_slice in time_slices]
    if len(set(map(len, wind))) > 1:
        wind = [[speed_of(*parts)] if parts[1:] else parts for parts in wind]
    if len({len(time_slice.direction) for time_slice in time_slices}) > 1:
        return wind, [[] for _ in time_slices]
    return wind, [as_direction(time_slice.direction) for time_slice in time_slices]


def _coordinates(time_slices: list[TimeSlice]) -> Any:
    """Return the coordinates of the first file, with those along time from them all."""
    fields = [time_slice.wind[0] for time_slice in time_slices]
    first, coords = fields[0], dict[str, Any]()
    for name, x in first.coords.items():
        left_out = (*PACKING_ATTRIBUTES, "bounds", "coordinates")
        attrs = {key: value for key, value in x.attrs.items() if key not in left_out}
        if x.dims == (first.time,) and x not in first.places:
            parts = [field.coords.get(name) for field in fields]
            values = [x.decoded() for x in parts if x is not None and len(x.dims) == 1]
            if len(values) == len(parts):
                coords[name] = (x.dims, np.concatenate(values), attrs)
        elif find_projection({name: x}):  # its value means nothing
            coords[name] = ((), np.int8(0), attrs)
        elif first.time not in x.dims or x in first.places:
            x = _standing(x, first)
            coords[name] = (x.dims, x.decoded(), attrs)
    coords.pop(first.time, None)
    if first.times is not None:
        coords[first.time] = np.concatenate(
            [x.times for x in fields if x.times is not None]
        )
    coords = require("xarray", "xarray").Dataset(coords=coords).coords
    if first.times is not None and coords.indexes[first.time].dropna().has_duplicates:
        warn("the files have duplicate times, and each of them counts; check for overlaps")
    return coords


def _standing(place: Variable, field: Field) -> Variable:
    """Take the time axis off a latitude or longitude, as WRF writes them."""
    start, end = (place.at({field.time: step}) for step in (0, field.steps - 1))
    if start is not place and not are_same_points([start.decoded()], [end.decoded()]):
        warn(f"{field.file.name}: its cells move, and the maps show where they began")
    return start


def _height(field: Field, coords: Any, request: Request) -> Any:
    """Return the files' height, or else the one that the user states."""
    levels, heights = field.levels, field.heights
    if not heights or levels is None or levels.dim is None:
        return field.height_under(request)
    along = coords[levels.dim].reset_coords(drop=True)
    return along.copy(data=list(heights)).rename("height").assign_attrs(units="m")


def _with_height(coords: Any, height: Any) -> Any:
    """Let the coordinates give the wind's height, and no other variable's."""
    data = coords.to_dataset()
    if height is not None and not np.ndim(height):
        data = data.drop_vars(
            [x for x in coords if not coords[x].ndim and is_height(coords[x])]
        )
    if height is not None and "height" not in data.variables and "height" not in data.dims:
        dims = getattr(height, "dims", ())
        data = data.assign_coords(height=(dims, np.asarray(height), HEIGHT_ATTRIBUTES))
    return data.coords
