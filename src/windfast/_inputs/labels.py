"""The labels of an array's axes, and how two arrays are paired by them."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import is_instance
from .._base.types import Array
from .times import Times


class Labels(NamedTuple):
    """Whatever a container says of the places along its axes."""

    indexes: tuple[Any, ...] = ()  #: a pandas Index or None for each axis, if any has one
    dims: tuple[Hashable, ...] | None = None  #: of a DataArray, as is the next
    coords: Any = None
    columns: Mapping[str, Any] = {}  #: those of a table that label its rows
    times: Times | None = None  #: of the steps, where no index has them
    time_axis: int | None = None  #: of a grid that was read from files

    def index_of(self, axis: int) -> Any:
        """Return the index of an axis, or None."""
        return self.indexes[axis] if self.indexes else None

    def times_along(self, axis: int) -> Times | None:
        """Return the times along an axis, if there are any."""
        found = self.times or Times.of(self.index_of(axis))
        if found or self.dims is None:
            return found
        along = (x for x in self.coords.values() if x.dims == (self.dims[axis],))
        return next(filter(None, map(Times.of, along)), None)


NO_LABELS = Labels()


def aligned(
    name: str,
    values: Any,
    own: Labels,
    shape: tuple[int, ...],
    labels: Labels,
    along: tuple[int, ...] = (),
    *,
    is_map: bool = False,
    may_lack: bool = False,
) -> Any:
    """Arrange `values` as the speeds are, with a length of one on the axes that they lack.

    Axes are matched by name and rows by label, where both sides have them. Otherwise
    values with too few axes run `along` those of the series; or, if they may be a map, they
    broadcast as in NumPy. If they `may_lack` some labels, they are NaN there.
    """
    axes = _matching_axes(name, values.shape, own, shape, labels, along, is_map)
    is_alike = (own.dims is None) == (labels.dims is None)
    for i, axis in enumerate(axes):
        rows = matching_rows(
            name, own.index_of(i), labels.index_of(axis), is_alike, may_lack
        )
        if rows is not None:
            values = values[(slice(None),) * i + (rows,)]
            if may_lack and (rows < 0).any():
                is_known = (rows >= 0).reshape(-1, *[1] * (values.ndim - i - 1))
                values = np.where(is_known, values, np.nan)
        if values.shape[i] != shape[axis] and not (is_map and values.shape[i] == 1):
            raise ValueError(_mismatch(name, values.shape, shape))
    if axes != sorted(axes):
        values = values.transpose(np.argsort(axes).tolist())
    if len(axes) == len(shape):
        return values
    return values[tuple(slice(None) if i in axes else None for i in range(len(shape)))]


def _matching_axes(
    name: str,
    own_shape: tuple[int, ...],
    own: Labels,
    shape: tuple[int, ...],
    labels: Labels,
    along: tuple[int, ...],
    is_map: bool,
) -> list[int]:
    """Return the axis of the speeds that each axis of another array stands for."""
    if own.dims is not None and labels.dims is not None:
        if not set(own.dims) <= set(labels.dims):
            raise ValueError(
                f"{name} has dimensions {own.dims}, but speed only {labels.dims}"
            )
        return [labels.dims.index(dim) for dim in own.dims]
    every = list(range(len(shape)))
    if len(own_shape) == len(shape):
        return every
    if len(own_shape) == 1 and (index := own.index_of(0)) is not None:
        for axis in dict.fromkeys([*along, *every]):
            wanted = labels.index_of(axis)
            if wanted is not None and _is_about(index, wanted):
                return [axis]
    last = every[len(shape) - len(own_shape) :]
    pairs = zip(own_shape, last, strict=False)
    if is_map and len(last) == len(own_shape) and all(n in (1, shape[i]) for n, i in pairs):
        return last
    if own_shape == tuple(shape[axis] for axis in along):
        return list(along)
    raise ValueError(_mismatch(name, own_shape, shape))


def _is_about(index: Any, wanted: Any) -> bool:
    """Tell whether an index labels the same things as another."""
    if _only_counts(index) or _only_counts(wanted):
        return bool(index.equals(wanted))
    return bool(index.dtype.kind == wanted.dtype.kind and wanted[:64].isin(index).any())


def _only_counts(index: Any) -> bool:
    return is_instance(index, "pandas", "RangeIndex") and (index.start, index.step) == (
        0,
        1,
    )


def matching_rows(
    name: str, own: Any, wanted: Any, is_alike: bool = True, may_lack: bool = False
) -> Array | None:
    """Return where in one index each label of another is, or None to pair by position.

    Labels that have nothing to do with each other pair by position, if the lengths agree
    and one side merely counts its rows. They also do if they are of different kinds, such
    as times and numbers, in containers that are not `is_alike`.
    """
    if own is None or wanted is None or own.equals(wanted):
        return None
    try:
        rows: Array | None = own.get_indexer(wanted) if own.is_unique else None
    except (TypeError, ValueError):  # such as the times of two calendars
        rows = np.full(len(wanted), -1)
    if rows is not None and (rows >= 0).all():
        return rows
    is_apart = not wanted.isin(own).any() if rows is None else (rows < 0).all()
    is_count = (own.dtype.kind in "iu") != (wanted.dtype.kind in "iu") and (
        _only_counts(own) or _only_counts(wanted)
    )
    may_pair = is_apart and len(own) == len(wanted)
    if may_pair and (is_count or (not is_alike and _may_be_the_same(own, wanted))):
        return None
    if may_lack and rows is not None and not is_apart:
        return rows
    fault = (
        "repeats some labels"
        if rows is None
        else f"lacks {np.count_nonzero(rows < 0):,} of the labels of speed"
    )
    raise ValueError(
        f"{name} and speed have different indexes, and {name} {fault}; align them, or "
        f"pass {name}.to_numpy() to pair them by position"
    )


def _may_be_the_same(own: Any, wanted: Any) -> bool:
    """Tell whether two indexes that share no label may still label the same things."""
    if hasattr(own, "month") and hasattr(wanted, "month"):
        # xarray keeps no time zone, and has calendars of its own.
        return not _clock_readings(own).isdisjoint(_clock_readings(wanted))
    return (own.dtype.kind in "fiu", hasattr(own, "month")) != (
        wanted.dtype.kind in "fiu",
        hasattr(wanted, "month"),
    )


def _clock_readings(times: Any) -> set[bytes]:
    """Return all that a clock shows at some times, in their own zone and in UTC."""
    zones = (
        [times] if getattr(times, "tz", None) is None else [times, times.tz_convert(None)]
    )
    parts = "year", "month", "day", "hour", "minute"
    return {np.array([getattr(x, part) for part in parts], float).tobytes() for x in zones}


def _mismatch(name: str, own: tuple[int, ...], shape: tuple[int, ...]) -> str:
    return (
        f"{name} of shape {own} and speed of shape {shape} do not match; give one for "
        "each speed, or one for each step along the axis"
        + "; for edges and counts, use FrequencyTable"
        * (name == "weights")
    )
