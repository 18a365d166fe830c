"""The one description of a wind, and the door through which every wind comes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from numbers import Number
from typing import Any, Self

import numpy as np

from .._base.arrays import as_floats, column_names, computed, is_lazy
from .._base.errors import require, warn
from .._base.types import Array
from .._base.units import metres_per_second, speed_size
from .._engine.directions import Sectors
from .._engine.groups import split_keys
from .._engine.packing import Packing
from .arguments import Argument
from .arrays import WindArrays, decoded
from .attributes import direction_convention, find_height, stated_height, unit_in_name
from .containers import LabelledArray, row_labels, unwrapped
from .labels import Labels, aligned
from .times import Times

_MOST_NAMES = 64  # a wider table is one of places, and not a station's record


@dataclass(eq=False)  # never changed, but a frozen one is slow to make
class Wind:
    """Speeds or their components, with all that is known of them."""

    arrays: WindArrays
    labels: Labels = Labels()  # noqa: RUF009 - a tuple
    unit: str | None = None
    #: In metres: a number, a DataArray over the levels, or an array over a table's columns.
    height: Any = None
    position: tuple[float, float] | None = None  #: where no coordinates give it
    #: What its container has for a direction: degrees, or the `Wind` of u and v.
    direction: Any = None
    rotation: Argument | None = None  #: of the axes of u and v, in degrees from true north
    follows_grid: bool = False  #: whether they need one
    edges: tuple[float, ...] | None = (
        None  #: of a table, whose values are the bins' centres
    )
    summary: Any = None  #: the state of a `Summary`, which has no arrays
    codes: tuple[float, ...] = ()  #: the speeds, or components, that stand for a gap

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the speeds."""
        shape: tuple[int, ...] = self.arrays.values.shape
        return shape

    @property
    def counted_in(self) -> str | None:
        """The name of the class that holds it, if that keeps no single speeds."""
        return "Summary" if self.summary else "FrequencyTable" if self.edges else None

    @property
    def size(self) -> float:
        """Its unit in m/s."""
        if self.unit and metres_per_second(self.unit) is None:
            warn(
                f"the units of speed, {self.unit!r}, were taken for m/s; convert it if "
                "they are not"
            )
        return speed_size(self.unit)

    @property
    def has_components(self) -> bool:
        """Whether its arrays are u and v."""
        return self.arrays.without_sectors().second is not None

    @property
    def has_direction(self) -> bool:
        """Whether it can be sorted into sectors as it is."""
        return self.has_components or self.direction is not None

    def with_codes(self, codes: tuple[float, ...]) -> Self:
        """Take some logger codes for gaps, wherever the speeds are decoded from now on."""
        return replace(self, codes=codes) if codes else self

    def speeds(self) -> Any:
        """Return the speeds as float64, with NaN for gaps and codes. Lazy stays lazy."""
        first, *second = self._decoded()
        return np.hypot(first, *second) if second else first

    def only_series(self) -> Self:
        """Drop the axes of length one, such as those of a grid of one cell."""
        shape, labels = self.shape, self.labels
        if len(shape) == 1 or self.counted_in or math.prod(shape) != max(shape):
            return self
        axis = shape.index(max(shape))
        key = tuple(slice(None) if i == axis else 0 for i in range(len(shape)))
        labels = labels._replace(
            indexes=labels.indexes[axis : axis + 1],
            time_axis=None if labels.time_axis is None else 0,
        )
        if labels.dims is not None:
            cell = dict.fromkeys(set(labels.dims) - {labels.dims[axis]}, 0)
            coords = labels.coords.to_dataset().isel(cell, missing_dims="ignore").coords
            labels = labels._replace(dims=(labels.dims[axis],), coords=coords)
        own = self.direction
        if isinstance(own, Wind):
            own = own.only_series()
        elif own is not None:
            own = own._replace(values=own.values[key], labels=labels)
        rotation = self.rotation
        if rotation is not None:
            rotation = Argument("rotation", self.pair(rotation)[key])
        return replace(
            self,
            arrays=self.arrays.apply(lambda array: array[key]),
            labels=labels,
            height=None if self.height is None else np.ravel(self.height).item(),
            direction=own,
            rotation=rotation,
        )

    def series(self, caller: str) -> Array:
        """Return the `speeds` of one series in memory, which `caller` needs."""
        if len(self.shape) != 1:
            raise ValueError(
                f"{caller} takes one series of speeds; pick one column or cell"
            )
        speeds: Array = computed(self.speeds())[0]
        return speeds

    def sample(self, rows: Any) -> Array:
        """Return some of the `speeds` in memory, by their places in the flattened array."""
        arrays = self.with_one_packing().arrays.without_sectors()._replace(weights=None)
        some = arrays.apply(lambda array: array.ravel()[rows])
        return Wind(some, codes=self.codes).series("a sample")

    def directions(self) -> Any:
        """Return the degrees that it comes from, as `speeds` would be."""
        arrays = self.by_sector(None, Sectors(1)).arrays
        assert arrays.sectors is not None
        if arrays.sectors.has_vane:
            degrees = decoded(arrays.second, arrays.packings[1], self.labels.time_axis or 0)
            is_valid = (degrees >= -180) & (degrees <= 360)
            degrees = np.where(is_valid, degrees + arrays.sectors.turn, np.nan)
        else:
            u, v = replace(self, arrays=arrays)._decoded()  # noqa: SLF001
            turn = 0 if arrays.turn is None else arrays.turn
            degrees = np.degrees(np.arctan2(-u, -v)) + turn
            degrees = np.where((u == 0) & (v == 0), np.nan, degrees)
        return np.where(degrees == 360, degrees, degrees % 360)

    def check_has_speeds(self) -> None:
        """Refuse counts, where each speed is needed or is to be paired with something."""
        if self.counted_in:
            raise TypeError(
                f"a {self.counted_in} keeps no single speeds; pass the speeds themselves"
            )

    def _decoded(self) -> list[Any]:
        self.check_has_speeds()
        arrays, axis = self.arrays.without_sectors(), self.labels.time_axis or 0
        pairs = zip(arrays[:2], arrays.packings, strict=True)
        return [decoded(x, own, axis, self.codes) for x, own in pairs if x is not None]

    def with_speeds(self, speeds: Any, **changes: Any) -> Self:
        """Return the same wind with other speeds, which need no decoding."""
        packings = self.arrays.once_decoded()[0], ()
        arrays = WindArrays(speeds, None, self.arrays.weights, packings=packings)
        own = self if self.has_components else self.direction
        return replace(self, arrays=arrays, codes=(), **{"direction": own, **changes})

    def in_unit(self, unit: str | None) -> Self:
        """Convert the speeds, if both units are stated and differ."""
        if not (unit and self.unit) or unit == self.unit:
            return self
        if math.isclose(ratio := self.size / speed_size(unit), 1):
            return self
        if self.summary:
            raise ValueError(
                f"this Summary is in {self.unit!r}, and cannot be converted to {unit!r}; "
                "make it from speeds in that unit"
            )
        if self.edges:
            arrays = self.arrays._replace(values=self.arrays.values * ratio)
            edges = tuple(edge * ratio for edge in self.edges)
            return replace(self, arrays=arrays, edges=edges, unit=unit)
        return self.with_speeds(self.speeds() * ratio, unit=unit)

    def with_one_packing(self) -> Self:
        """Decode the arrays if their files differ, so that they may be cut any way."""
        arrays, axis = self.arrays, self.labels.time_axis or 0
        if not any(own[1:] for own in arrays.packings):
            return self
        values = decoded(arrays.values, arrays.packings[0], axis, self.codes)
        second = arrays.second
        if second is not None:
            codes = self.codes if self.has_components else ()
            second = decoded(second, arrays.packings[1], axis, codes)
        arrays = arrays._replace(
            values=values, second=second, packings=arrays.once_decoded()
        )
        return replace(self, arrays=arrays)

    def with_times(self, time: Any) -> Self:
        """Take the argument ``time``, if it was given."""
        if time is None:
            return self
        self.check_has_speeds()
        times = Times.of(time)
        if times is None or len(times) not in self.shape:
            raise ValueError("time must have a datetime for each step of speed")
        return replace(self, labels=self.labels._replace(times=times))

    def as_lazy_as(self, other: Any) -> Self:
        """Make speeds that are in memory lazy, if an array that is paired with them is."""
        if self.arrays.is_lazy or not is_lazy(other):
            return self
        pairs = zip(other.chunks, self.shape, strict=True)
        chunks = tuple(own if sum(own) == size else (size,) for own, size in pairs)
        values = require("dask.array", "dask").from_array(self.arrays.values, chunks, False)
        return replace(self, arrays=self.arrays._replace(values=values))

    def beside(self, name: str, data: Any, along: tuple[int, ...] = (), **how: bool) -> Any:
        """Return the decoded values of another quantity, paired with the speeds."""
        other = unwrapped(name, data)
        values = other.decoded() if other.packings else other.values
        return aligned(name, values, other.labels, self.shape, self.labels, along, **how)

    def pair(self, argument: Argument, along: tuple[int, ...] = ()) -> Any:
        """Arrange an argument of each speed, step or cell as the speeds are."""
        name, values, labels, _ = argument
        return aligned(name, values, labels, self.shape, self.labels, along, is_map=True)

    def by_sector(self, direction: Any, sectors: Sectors) -> Self:
        """Add what sorts the speeds into sectors: a `direction`, or else their own."""
        self.check_has_speeds()
        if direction is None and self.has_components:
            arrays = self.arrays._replace(turn=self._turn(), sectors=sectors)
            return replace(self, arrays=arrays)
        direction = self.direction if direction is None else direction
        if direction is None:
            raise TypeError(
                "sectors need a direction for each speed, or Components, or a "
                "FrequencyTable; a grid needs u and v, or a variable of direction"
            )
        if isinstance(direction, Wind):
            direction = LabelledArray(direction.directions(), direction.labels)
        vane = unwrapped("direction", direction)
        if vane.unit and metres_per_second(vane.unit):  # it has the attributes of u and v
            vane = vane.without_valid_range()
        degrees = aligned("direction", vane.values, vane.labels, self.shape, self.labels)
        if vane.packings[1:] and degrees is not vane.values:
            vane = vane._replace(values=vane.decoded(), packings=())
            return self.by_sector(vane, sectors)
        factor, turn = direction_convention(vane.unit, vane.attrs)
        packings = vane.packings
        if factor != 1:  # a hair less, so that a whole turn is no more than 360 degrees
            factor *= 1 - 2 * float(np.finfo("f" if degrees.itemsize < 8 else "d").eps)
            packings = tuple((n, x.times(factor)) for n, x in packings or [(0, Packing())])
        arrays = (self.with_speeds(self.speeds()) if self.has_components else self).arrays
        return replace(
            self,
            arrays=arrays._replace(
                second=degrees,
                packings=(arrays.packings[0], packings),
                sectors=sectors._replace(has_vane=True, turn=turn),
            ),
        )

    def _turn(self) -> Any:
        if self.rotation is not None:
            return self.pair(self.rotation)
        if self.follows_grid:
            warn(
                "u and v follow the model's grid, whose angle is not known, so directions "
                "are from the grid's north, not from true north; give Components the "
                "rotation to true north, or 0 if there is none"
            )
        return None


#: How to describe each of the package's own containers. Each adds itself to this.
DESCRIBERS: dict[type, Callable[[Any, int | None, Any], Wind]] = {
    Wind: lambda wind, axis, by: wind
}


def describe(speed: Any, axis: int | None = 0, by: Any = None) -> Wind:
    """Work out what a wind is, whatever holds it.

    `axis` and `by` say how it will be cut, which matters to a table: `by` may name columns
    that are no speeds, and with an `axis` of None the table is taken as one record.
    """
    if type(speed) is np.ndarray and speed.ndim and speed.dtype.kind in "fiu":
        return Wind(WindArrays(speed))
    for kind, describer in DESCRIBERS.items():
        if isinstance(speed, kind):
            return describer(speed, axis, by)
    names, label_columns = column_names(speed), []
    if names and by is not None and not axis:
        keys = split_keys(by, len(speed))
        keys = [next(iter(x.values())) if isinstance(x, dict) else x for x in keys]
        label_columns = [key for key in keys if isinstance(key, str)]
    if 1 < len(names) <= _MOST_NAMES and (
        found := _of_record(
            speed, [x for x in names if x not in label_columns], label_columns, axis is None
        )
    ):
        return found
    return _of_array(unwrapped("speed", speed, label_columns), bool(names))


def read_speeds(speed: Any, unit: str | None) -> Argument:
    """Read the speeds that a model is evaluated at, in its `unit` if both state theirs."""
    if isinstance(speed, (float, int, list, tuple)) or type(speed) is np.ndarray:
        return Argument("speed", as_floats("speed", speed))
    wind = describe(speed).in_unit(unit)
    if isinstance(speed, Number) or getattr(speed, "ndim", None) == 0:
        return Argument("speed", wind.speeds().reshape(()))
    return Argument("speed", wind.speeds(), wind.labels)


def speeds_in(unit: str | None, speed: Any) -> Array:
    """Do as `read_speeds`, for a model of one series, which pairs no labels."""
    return np.asarray(read_speeds(speed, unit).values)


def _of_array(array: LabelledArray, is_table: bool) -> Wind:
    values, labels = array.values, array.labels
    if not values.ndim:
        values, labels = values.reshape(1), Labels()
    if is_table:
        known = [site_of(name, array.attrs) for name in array.name[:_MOST_NAMES]]
        (_, height, position), heights = known[0], [x[1] for x in known]
        unit = array.unit or _unit_of_columns([x[0] for x in known])
        if None in heights or len(heights) < len(array.name):
            height = None
        elif len(set(heights)) > 1:
            height = np.array(heights)
    else:
        unit, height, position = site_of(array.name, array.attrs, labels.coords)
    arrays = WindArrays(values, packings=(array.packings, ()))
    return Wind(arrays, labels, array.unit or unit, height, position)


def _unit_of_columns(units: list[str | None]) -> str | None:
    """Return the one unit that the names of a table's columns give, if they agree."""
    if len(set(map(speed_size, units))) == 1:
        return next(filter(None, units), None)
    named = ", ".join(dict.fromkeys(unit or "none" for unit in units))
    warn(
        f"the names of the columns give different units ({named}), and all were taken for "
        "m/s; convert them to one unit, and rename them"
    )
    return None


def site_of(
    name: Any, attrs: Mapping[Any, Any], coords: Any = None
) -> tuple[str | None, Any, tuple[float, float] | None]:
    """Return the unit, height and position that a name and its attributes give."""
    files = attrs.get("files") if name == "speed" else None
    if not (isinstance(files, list) and files and isinstance(files[0], dict)):
        height = (
            stated_height(name, attrs)
            if coords is None
            else find_height(name, attrs, coords)
        )
        return unit_in_name(name), height, None
    # The speeds of a record that `read` returned.
    heights = {x.get("height") for x in files} - {None}
    places = {(x.get("latitude"), x.get("longitude")) for x in files}
    place: Any = places.pop() if len(places) == 1 else (None, None)
    return (
        "m s-1",
        heights.pop() if len(heights) == 1 else None,
        None if None in place else place,
    )


def _of_record(
    table: Any, names: list[Any], label_columns: list[str], is_one: bool
) -> Wind | None:
    """Take the speeds out of a table that also has their direction or a temperature."""
    from .._base.quantities import evidence
    from .._base.vocabulary import speed_evidence

    texts = [name for name in names if isinstance(name, str)]
    if not (speeds := [name for name in texts if speed_evidence(name) == 2]):
        return None
    labels = row_labels(table, label_columns)
    texts = [name for name in texts if name not in labels.columns]
    directions, temperatures = (
        [name for name in texts if evidence(name, quantity) == 2]
        for quantity in ("direction", "temperature")
    )
    if not (others := directions + temperatures):
        return None
    cure = f"pass only the speeds, such as the column {speeds[0]!r}"
    if not is_one:
        warn(f"the column {others[0]!r} holds no speeds, but was taken for them; {cure}")
        return None
    if speeds[1:]:
        raise ValueError(f"the table has several speeds, and also {others[0]!r}; {cure}")
    wind = describe(table[speeds[0]])
    labels = labels._replace(indexes=wind.labels.indexes)
    direction = (
        unwrapped("direction", table[directions[0]]) if len(directions) == 1 else None
    )
    return replace(wind, labels=labels, direction=direction)
