"""The series of a station, or of one cell of a grid, as a `Record`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ..._base.errors import ReadError, warn
from ..._base.types import Array
from ..columns.speeds import Checked, check_speeds
from ..columns.table import Column, Request, Table, quoted
from ..columns.times import find_time
from ..columns.values import direction_from, read_temperatures
from ..one_file import Record, as_labels, read_times
from ..opening import naming
from .calendar import calendar_of, real_dates
from .field import Field, open_fields
from .formats.direct import on_all_cores
from .formats.files import GridFile
from .meaning import description
from .packings import direction_packing, unit_of, wind_values
from .rotation import find_rotation, is_grid_relative
from .selection.place import choose_cell, describe_place, position_of
from .time_slices import TimeSlice, find_time_slices
from .variable import Variable


@on_all_cores()
def read_cell(files: Sequence[GridFile], request: Request) -> list[Record]:
    """Return a record for each stretch of time."""
    if request.sheet is not None:
        raise ReadError(f"{files[0].name}: it is not a workbook, so sheet= does not apply")
    records, said = [], set()
    fields = [open_fields(file, request.keep) for file in files]
    for time_slice in find_time_slices(fields, request, is_one_cell=True):
        cell = _Cell(time_slice, request)
        with naming(time_slice.files):
            records.append(cell.record())
        for message in cell.table.warnings:
            if message not in said:  # once, and not for each of hundreds of files
                warn(f"{time_slice.files}: {message}")
        said.update(cell.table.warnings)
    return records


class _Cell:
    """Reads the fields of a stretch at one place."""

    def __init__(self, time_slice: TimeSlice, request: Request) -> None:
        self.time_slice, self.request, self.first = time_slice, request, time_slice.wind[0]
        self.table = Table([], lambda *_: [])
        with naming(time_slice.files):
            self.place = choose_cell(self.first, request, self.table.warnings)

    def record(self) -> Record:
        """Read the wind, and what goes with it."""
        time_slice, checked = self.time_slice, self._wind(self.time_slice.wind)
        self.table.warnings += checked.warnings
        speeds = checked.values
        data = {"speed": np.hypot(*speeds) if speeds[1:] else speeds[0]}
        if time_slice.direction:
            data["direction"] = self._direction(time_slice.direction)
        elif speeds[1:] and self.request.direction_column is None:
            data["direction"] = self._true_direction(self.first, speeds)
        scale = None
        if time_slice.temperature:
            data["temperature"], scale = self._temperature(time_slice.temperature)
        data = {k: x for k, x in data.items() if k == "speed" or not np.isnan(x).all()}
        for name, field in time_slice.kept.items():
            data.setdefault(name, as_labels(_as_arrow(self._here(field))))
        site = describe_place(self.first.at(self.place)) or None
        about = {
            "file": time_slice.files,
            **checked.about,
            "missing_codes": [float(f"{x:.7g}") for x in checked.about["missing_codes"]],
            "column": " and ".join(field.name for field in time_slice.wind),
            "height": self.first.height_under(self.request),
            "direction_column": " and ".join(x.name for x in time_slice.direction) or None,
            "temperature_column": time_slice.temperature and time_slice.temperature.name,
            "temperature_unit": scale,
            "site": site,
            **position_of(self.first.at(self.place)),
            "n_rows": self.first.steps,
            "n_missing": int(np.isnan(data["speed"]).sum()),
            "n_other_lines": 0,
        }
        times, sequence = self._times()
        # Files may name the latitude differently, and still be of one place.
        stations = [", ".join(site.replace(",", "").split()[1::2])] if site else []
        return Record(data, times, stations, [about], sequence)

    def _here(self, field: Field) -> Variable:
        """Take the cell of a field whose dimensions may have other names."""
        dims = field.ordered_like(self.first).cells
        if len(dims) != len(self.place):  # such as a label, which has only time
            return field.variable.at({dim: self.place.get(dim, 0) for dim in dims})
        return field.variable.at(dict(zip(dims, self.place.values(), strict=True)))

    def _wind(self, fields: Sequence[Field]) -> Checked:
        units, columns = [unit_of(x.variable, self.request) for x in fields], []
        for variable, unit in zip(map(self._here, fields), units, strict=True):
            values = wind_values(variable, variable.whole, self.request, len(fields) > 1)
            values = _as_meant(values)
            columns.append(values * (unit.size / units[0].size))
        label = " and ".join(quoted(field.name) for field in fields)
        return check_speeds(label, columns, units[0], self.request, self.first.is_aloft)

    def _direction(self, fields: Sequence[Field]) -> Array:
        if fields[1:]:
            return self._true_direction(fields[0], self._wind(fields).values)
        variable = self._here(fields[0])
        degrees = _as_meant(direction_packing(variable).decode(variable.stored()))
        return np.where(degrees == 360, degrees, degrees % 360)

    def _true_direction(self, u: Field, components: list[Array]) -> Array:
        degrees = direction_from(*components)
        if not is_grid_relative(u):
            return degrees
        if angle := find_rotation(u, self.place):
            return np.asarray((degrees + angle.stored()) % 360)
        self.table.warnings.append(
            f"{quoted(u.name)} runs along the grid, whose angle the file does not give, so "
            "directions are from the north of the grid and not from true north"
        )
        return degrees

    def _temperature(self, field: Field) -> tuple[Array, str]:
        variable = self._here(field)
        column = Column(0, field.name, [], variable.text("units"), description(variable))
        values = _as_meant(variable.packing.decode(variable.stored()))
        is_asked = self.request.temperature_column is not None
        return read_temperatures(column, pa.array(values), self.table, "m/s", is_asked)

    def _times(self) -> tuple[Array | None, Array | None]:
        if self.first.times is None:
            return self._times_from_columns(), None
        times, sequence = real_dates(self.first.times)
        if sequence is not None:
            self.table.warnings.append(
                f"its calendar is {calendar_of(self.first.times)}; days that the real "
                "February lacks are kept, under the date of its last day"
            )
        return times, sequence

    def _times_from_columns(self) -> Array | None:
        """Look for times as in a table, since the file does not give them as CF does."""
        variables = self.first.contents.variables.values()
        along = [x for x in variables if x.dims == (self.first.time,)]
        along = [
            x for x in along if x.shape == (self.first.steps,) and x.name != self.first.name
        ]
        arrays = dict(enumerate(map(_as_arrow, along)))
        self.table.columns = [
            Column(i, x.name, list(map(str, arrays[i][:300].to_pylist())), x.text("units"))
            for i, x in enumerate(along)
        ]
        return read_times(find_time(self.table, ()), arrays, self.table, self.request)


def _as_arrow(variable: Variable) -> Any:
    values = variable.decoded()
    return pa.array(values if variable.is_numeric else values.astype(str))


def _as_meant(values: Array) -> Array:
    """Mend a record of short decimals, such as 0.10000000149 in single precision."""
    short = values.round(3)
    return short if np.allclose(values, short, 2e-7, 0, equal_nan=True) else values
