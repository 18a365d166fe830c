"""Pair arguments with the series of a call, by their labels wherever both have any.

The series may come from speeds, from groups, from a fit or from a distribution. Their
`Batch` says what they are called. Between two objects of xarray, axes are matched by the
names of their dimensions. Otherwise an axis is found by the labels along it. What has no
labels broadcasts as in NumPy.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .._base.arrays import is_lazy
from .._base.errors import warn
from .._engine.labels import Batch
from .arguments import Argument
from .axes import (
    Axis,
    Place,
    axes_of_argument,
    axes_of_series,
    find_by_labels,
    find_by_name,
    has_same_labels,
)
from .labels import NO_LABELS

#: Whether an argument may add axes to the series: not at all, only as named dimensions
#: after those of xarray's series, or also in front as in NumPy.
Growth: TypeAlias = Literal["none", "named", "any"]

_NOT_AS_FITTED = "speed does not have the series of this fit"
_CURE = "pass the layout that was fitted, and the same by="


class Pairing(NamedTuple):
    """Some arguments, and the series that they were paired with."""

    batch: Batch  #: with any dimensions that the arguments added
    shape: tuple[int, ...]
    arrays: list[Any]  #: those of the arguments, which broadcast to that shape
    n_added: int = 0  #: how many dimensions were added after those of the series
    lost_labels: bool = False  #: whether axes were added that nothing labels

    def spread(self, array: Any) -> Any:
        """Let an array with an item for each of the first series broadcast with these."""
        return add_last_axes(array, self.n_added)

    def wrap_map(self, array: Any) -> Any:
        """Give one of the `arrays` the labels of the axes along which it runs."""
        return self.batch.wrap_map(array, self.shape)


def add_last_axes(array: Any, count: int) -> Any:
    """Put some axes of length one after those of an array. One number needs none."""
    if not count or not np.ndim(array):
        return array
    return array[(..., *[None] * count)]


def pair_with_series(
    batch: Batch, shape: tuple[int, ...], arguments: Sequence[Argument], growth: Growth
) -> Pairing:
    """Arrange each argument as some series are, or refuse it by name."""
    arrays = [argument.values for argument in arguments]
    if not any(array.ndim for array in arrays):
        return Pairing(batch, shape, arrays)
    is_named = [batch.dims is not None and x.labels.dims is not None for x in arguments]
    grown, grown_shape = batch, shape
    for argument, by_name in zip(arguments, is_named, strict=True):
        if by_name and growth != "none":
            grown, grown_shape = _add_dimensions(grown, grown_shape, argument)
    n_added = len(grown_shape) - len(shape)

    # Where the series have no labels, the first argument that has some lends them.
    axes, arrays = axes_of_series(batch, shape), []
    for argument, by_name in zip(arguments, is_named, strict=True):
        if by_name:
            arrays.append(_pair_by_name(argument, grown, grown_shape))
        else:
            arrays.append(add_last_axes(_pair_by_labels(argument, batch, axes), n_added))

    total_shape = _broadcast(arguments, arrays, grown_shape, may_grow=growth == "any")
    if total_shape == grown_shape:
        return Pairing(grown, grown_shape, arrays, n_added)
    return Pairing(Batch(unit=batch.unit), total_shape, arrays, n_added, lost_labels=True)


def pair_records(
    name: str, records: Any, own: Batch, batch: Batch, shape: tuple[int, ...]
) -> Any:
    """Arrange an array with an item for each series of `own` as those of `batch` are."""
    if not records.ndim:
        return records
    own_axes, axes = axes_of_series(own, records.shape), axes_of_series(batch, shape)
    try:
        if own.dims is not None and batch.dims is not None:
            _check_places_agree(name, own.coords, batch.coords)
            places = [find_by_name(name, axis, axes) for axis in own_axes]
        else:
            places = find_by_labels(name, own_axes, axes)
    except ValueError as error:
        raise ValueError(
            f"{_NOT_AS_FITTED}: {str(error).partition(';')[0]}; {_CURE}"
        ) from None
    if None not in places and len(own_axes) <= len(shape):
        arranged = _arrange(records, places, len(shape))
        if _broadcasts_to(arranged.shape, shape):
            return arranged
    held = f"series of shape {shape}" if shape else "one series"
    raise ValueError(
        f"{_NOT_AS_FITTED}: {name} has shape {records.shape}, but is held against {held}; "
        f"{_CURE}"
    )


def batch_of(argument: Argument) -> Batch:
    """Take the labels of an argument for those of a batch of series."""
    labels = argument.labels
    if labels.dims is not None:
        coords = {name: x.variable for name, x in labels.coords.items()}
        return Batch(dims=labels.dims, coords=coords)
    if not labels.indexes:
        return Batch()
    *rows, _ = axes_of_argument(argument)
    if not rows:
        return Batch(columns=labels.indexes[-1])
    keys = {str(name or "group"): np.asarray(x) for name, x in rows[0].levels.items()}
    return Batch(keys=keys, columns=labels.indexes[-1])


def are_labelled_alike(first: Batch, second: Batch, shape: tuple[int, ...]) -> bool:
    """Tell whether two batches of one shape agree in the labels that both have."""
    pairs = zip(axes_of_series(first, shape), axes_of_series(second, shape), strict=True)
    return all(has_same_labels(*pair) for pair in pairs)


def _add_dimensions(
    batch: Batch, shape: tuple[int, ...], argument: Argument
) -> tuple[Batch, tuple[int, ...]]:
    """Give the series the dimensions of an argument that they lack."""
    assert batch.dims is not None
    known = {*batch.dims, *(batch.keys or ())}
    sizes = zip(argument.labels.dims or (), argument.values.shape, strict=True)
    added = {dim: size for dim, size in sizes if dim not in known}
    if not added:
        return batch, shape
    dims = (*batch.dims, *added)
    coords = {name: x for name, x in batch.coords.items() if name not in added}
    for name, x in argument.labels.coords.items():
        if x.dims and set(x.dims) <= added.keys():
            coords[name] = x.variable
    return batch._replace(dims=dims, coords=coords), (*shape, *added.values())


def _pair_by_name(argument: Argument, batch: Batch, shape: tuple[int, ...]) -> Any:
    """Pair a DataArray with series that have named dimensions too."""
    name, axes = argument.name, axes_of_series(batch, shape)
    _check_places_agree(name, argument.labels.coords, batch.coords)
    places = [find_by_name(name, axis, axes) for axis in axes_of_argument(argument)]
    if None in places:
        raise ValueError(
            f"{name} has the dimensions {argument.labels.dims}, but the series have only "
            f"{batch.dims}; choose one item along the others, or take their mean"
        )
    return _arrange(argument.values, places, len(shape))


def _pair_by_labels(argument: Argument, batch: Batch, axes: list[Axis]) -> Any:
    """Pair any other argument. `axes` gains the axes and the labels that it brings."""
    values = argument.values
    if argument.labels is NO_LABELS:
        return _pair_by_position(argument, batch, axes)
    own_axes = axes_of_argument(argument)
    names = {axis.name for axis in axes} - {None}
    if not any(axis.is_labelled or axis.name in names for axis in own_axes):
        return _pair_by_position(argument, batch, axes)
    axes[:0] = [Axis(None, 1, {})] * (values.ndim - len(axes))
    places = find_by_labels(argument.name, own_axes, axes)
    for own, place in zip(own_axes, places, strict=True):
        assert place is not None
        if not axes[place.axes[0]].levels:
            axes[place.axes[0]] = own
    return _arrange(values, places, len(axes))


def _pair_by_position(argument: Argument, batch: Batch, axes: list[Axis]) -> Any:
    """Leave an array to broadcast, unless its first axis can only be one of sectors."""
    values, shape = argument.values, tuple(axis.size for axis in axes)
    if not (argument.may_be_by_sector and batch.sectors is not None):
        return values
    if not 0 < values.ndim < len(shape) or not 1 < len(values) == shape[0]:
        return values
    by_sector = values[(slice(None), *[None] * (len(shape) - values.ndim))]
    if not _broadcasts_to(by_sector.shape, shape):
        return values
    if not _broadcasts_to(values.shape, shape):
        return by_sector
    name, padding = argument.name, ", None" * (len(shape) - values.ndim)
    other = axes[-values.ndim].name or "series"
    warn(
        f"{name} has no labels, and its {len(values)} items were taken to be one for each "
        f"{other}, not for each sector; pass {name}[:{padding}] if they are for sectors, "
        f"or else {name}[{padding[2:]}]"
    )
    return values


def _arrange(values: Any, places: Sequence[Any], ndim: int) -> Any:
    """Move each axis of an array to its `Place` among `ndim` axes, and order its rows."""
    targets = [axis for place in places for axis in place.axes]
    if len(places) == len(targets) == len(set(targets)):
        for own_axis, place in enumerate(places):
            if place.rows is not None:
                values = values[(slice(None),) * own_axis + (place.rows,)]
        return _lay_along(values, targets, ndim)
    # An index of several levels runs along several axes, or several run along one.
    rows = [_rows_along(place, size, ndim) for place, size in zip(places, values.shape)]  # noqa: B905
    flat = np.ravel_multi_index(tuple(np.broadcast_arrays(*rows)), values.shape)
    return values.ravel()[flat.ravel()].reshape(flat.shape)


def _rows_along(place: Place, size: int, ndim: int) -> Any:
    rows = np.arange(size) if place.rows is None else place.rows
    return _lay_along(rows, place.axes, ndim)


def _lay_along(values: Any, axes: Sequence[int], ndim: int) -> Any:
    """Make the axes of an array the given ones of `ndim`, with a length of one between."""
    if list(axes) != sorted(axes):
        values = values.transpose(np.argsort(axes).tolist())
    if len(axes) == ndim:
        return values
    return values[tuple(slice(None) if axis in axes else None for axis in range(ndim))]


def _check_places_agree(name: str, own_coords: Any, coords: Any) -> None:
    """Refuse a map of other places, such as a turned one, that no index could pair."""
    for coordinate in _unindexed_maps(coords):
        if coordinate not in own_coords:
            continue
        own, wanted = own_coords[coordinate], coords[coordinate]
        if set(own.dims) != set(wanted.dims) or is_lazy(own.data) or is_lazy(wanted.data):
            continue
        own = own.transpose(*wanted.dims)
        if own.shape != wanted.shape or not np.allclose(own, wanted, 1e-6, equal_nan=True):
            raise ValueError(
                f"{name} has another {coordinate} than the series; put it on their grid, "
                "or drop that coordinate to pair the cells by position"
            )


def _unindexed_maps(coords: Any) -> Iterable[Hashable]:
    """Name the numeric coordinates of several dimensions, one of which has no index."""
    for name, x in coords.items():
        if x.ndim > 1 and x.dtype.kind == "f" and not set(x.dims) <= coords.keys():
            yield name


def _broadcasts_to(own: tuple[int, ...], shape: tuple[int, ...]) -> bool:
    pairs = zip(reversed(own), reversed(shape), strict=False)
    return len(own) <= len(shape) and all(size in (1, wanted) for size, wanted in pairs)


def _broadcast(
    arguments: Sequence[Argument], arrays: list[Any], shape: tuple[int, ...], may_grow: bool
) -> tuple[int, ...]:
    """Return the shape of the series and the arrays together, or name one that differs."""
    for argument, array in zip(arguments, arrays, strict=True):
        if _broadcasts_to(array.shape, shape):
            continue
        pairs = zip(reversed(array.shape), reversed(shape), strict=False)
        if not (may_grow and all(a == b or 1 in (a, b) for a, b in pairs)):
            held = f"series of shape {shape}" if shape else "one series"
            raise ValueError(
                f"{argument.name} of shape {argument.values.shape} and {held} do not "
                "broadcast together; give one number, or one for each series"
            )
        shape = np.broadcast_shapes(array.shape, shape)
    return shape
