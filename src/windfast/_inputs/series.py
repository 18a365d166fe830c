"""Cut arrays of any kind into series, and keep their labels for the results."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.arguments import check_axis, check_choice
from .._base.arrays import (
    as_numbers,
    column_names,
    is_instance,
    is_lazy,
    unshared,
    without_columns,
)
from .._base.errors import quietly
from .._base.types import Records
from .._engine.groups import Groups, find_groups, split_keys
from .._engine.jobs import ArrayData, Data
from .._engine.labels import Batch
from .._engine.layout import lay_out, pooled
from .._engine.options import Options
from .arrays import WindArrays, taken_apart

if TYPE_CHECKING:
    from .times import Times


def cut_into_series(
    speed: Any,
    options: Options,
    batch: Batch,
    weights: Any = None,
    axis: int | None = 0,
    dim: Any = None,
    by: Any = None,
    n_threads: int | None = None,
    in_order: bool = False,
) -> Data:
    """See `prepare`, which has dealt with whatever is not an array."""
    groups = None
    if axis != 0 or weights is not None or by is not None:
        batch = batch._replace(
            axis=axis, by=by if _is_names(by) else None, is_weighted=weights is not None
        )
    times = _times_to_balance(speed, weights, axis, dim)
    given = taken_apart(speed, weights if times is None else None)
    if in_order and axis is None and np.ndim(given.values) > 1:
        raise ValueError("pooled cells have no order in time; pass an axis")
    if type(speed) is not np.ndarray or dim is not None or by is not None:
        given, groups, batch, axis = _unlabelled(given, by, dim, batch, n_threads)
    if times is not None:
        given, axis = _balanced(given, axis, times, groups, options, n_threads), 0
        batch = batch._replace(is_balanced=True)
    return _data(given, axis, groups, options, batch, n_threads, in_order)


def _data(
    given: WindArrays,
    axis: int | None,
    groups: Groups | None,
    options: Options,
    batch: Batch,
    n_threads: int | None,
    in_order: bool = False,
) -> Data:
    if is_lazy(given.values) or is_lazy(given.second):
        from .chunked.data import LazyData

        return LazyData.along(axis, given, groups, options, batch, n_threads, in_order)
    data = given.as_block(axis, n_threads)
    layout = (
        pooled(data)
        if axis is None and not in_order
        else lay_out(data, groups, in_order, n_threads=n_threads)
    )
    return ArrayData(layout, options, batch, n_threads)


def _times_to_balance(
    speed: Any, weights: Any, axis: int | None, dim: Any
) -> "Times | None":
    if not isinstance(weights, (str, tuple)):
        return None
    from .balance import Balanced
    from .times import times_of

    if not isinstance(weights, str):
        return weights.times if isinstance(weights, Balanced) else None
    check_choice("weights", weights, ["balanced"])
    if (times := times_of(taken_apart(speed).values, axis, dim)) is None:
        raise ValueError(
            "weights='balanced' needs the speeds to run along one axis of time; pass a "
            "pandas object with a time index, or a DataArray with a time coordinate"
        )
    return times


def _balanced(
    given: WindArrays,
    axis: int | None,
    times: "Times",
    groups: Groups | None,
    options: Options,
    n_threads: int | None,
) -> WindArrays:
    """Bring the steps to the front, and add the weights that balance them."""
    from .balance import balanced_weights

    given = given.apply(
        lambda x: x if is_lazy(x) or np.ma.isMaskedArray(x) else as_numbers("speed", x)[0]
    )
    given = given.apply(lambda x: np.moveaxis(x, axis or 0, 0))
    speeds = given.without_sectors()

    def tally_by(bins: Groups, weights: Any) -> Records:
        own = speeds.apply(unshared)._replace(weights=weights)
        with quietly():
            return _data(own, 0, bins, options, Batch(), n_threads).run(lambda _: [])[0]

    return given._replace(weights=balanced_weights(tally_by, times, groups, given.values))


def _unlabelled(
    given: WindArrays, by: Any, dim: Any, batch: Batch, n_threads: int | None
) -> tuple[WindArrays, Groups | None, Batch, int | None]:
    """Move labels of any kind into the batch, and return the axis of the series last."""
    if is_instance(given.values, "xarray", "DataArray", "Dataset"):
        from .data_arrays import unpack

        return *unpack(given, by, batch._replace(dim=dim)), 0
    if dim is not None:
        raise ValueError("dim is for an xarray.DataArray; for other speeds, pass axis")
    axis, groups = batch.axis, None
    if by is not None:
        given, groups = _grouped(given, by, axis, n_threads)
        axis, batch = axis or 0, batch._replace(keys=groups.keys)
    if axis is not None and is_instance(given.values, "pandas", "DataFrame"):
        batch = batch._replace(columns=given.values.axes[1 - check_axis(axis, 2)])
    return given, groups, batch, axis


def _is_names(by: Any) -> bool:
    names = by if isinstance(by, (list, tuple)) and len(by) <= 8 else [by]
    return all(isinstance(name, str) for name in names)


def _grouped(
    given: WindArrays, by: Any, axis: int | None, n_threads: int | None
) -> tuple[WindArrays, Groups]:
    """Find the groups, and take the columns that name them out of a DataFrame."""
    if isinstance(by, Groups):
        return given, by
    speed = given.values
    shape = (
        (len(speed),) if isinstance(speed, (list, tuple)) and axis == 0 else np.shape(speed)
    )
    if axis is None and len(shape) != 1:
        if np.shape(by) != shape:
            raise ValueError(
                "with axis=None, by needs a label for each speed, in their shape"
            )
        return _grouped(given.apply(np.ravel), np.ravel(by), 0, n_threads)
    axis = check_axis(axis or 0, len(shape))
    index = (
        speed.axes[axis] if is_instance(speed, "pandas", "Series", "DataFrame") else None
    )
    used = []

    def lookup(name: str) -> Any:
        if axis == 0 and name in column_names(speed):
            used.append(name)
            return speed[name]
        return (
            index.get_level_values(name)
            if index is not None and name in index.names
            else None
        )

    groups = find_groups(
        split_keys(by, shape[axis]), speed, shape[axis], index, lookup, n_threads
    )
    if used:
        second = given.second
        if hasattr(second, "columns"):
            second = without_columns(second, used)
        given = given._replace(values=without_columns(speed, used), second=second)
    return given, groups
