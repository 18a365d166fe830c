"""From the user's arguments to `Data`: the one way in for every function of speeds."""

from typing import Any

import numpy as np

from ._arguments import whole_number
from ._arrays import is_instance
from ._batch import Batch, is_lazy
from ._config import thread_count
from ._data import ArrayData, Data, as_block, check_axis, from_source
from ._frequency_table import FrequencyTable
from ._groups import Groups, find_groups, split_keys
from ._layout import lay_out, pooled
from ._options import Options
from ._rounding import centres_of
from ._summary import Summary

_ONE_SERIES = Batch()


def prepare(
    speed: Any,
    options: Options,
    *,
    weights: Any = None,
    axis: int | None = 0,
    dim: Any = None,
    by: Any = None,
    n_threads: int | None = None,
    in_order: bool = False,
) -> Data:
    """Check the speeds and how they are to be cut into series.

    `in_order` asks that each panel hold whole columns, with their rows in order of time.
    """
    if in_order and (
        isinstance(speed, (Summary, FrequencyTable))
        or (axis is None and np.ndim(speed) > 1)
    ):
        raise ValueError(
            "a Summary, a table and pooled cells have no order in time; pass the series "
            "themselves, or use stderr_k and stderr_c"
        )
    if isinstance(speed, FrequencyTable):
        if weights is not None or by is not None or axis != 0 or options.resolution:
            raise ValueError(
                "a FrequencyTable has its own bins and counts, so weights, axis, by and "
                "resolution do not apply"
            )
        options = options._replace(edges=tuple(speed.edges.tolist()))
        speed, weights = centres_of(speed.edges), speed.counts
    if n_threads is not None:
        thread_count(n_threads)
    if axis is not None:
        axis = whole_number("axis", axis)
    batch = _ONE_SERIES
    if axis != 0 or weights is not None or by is not None:
        batch = Batch(
            axis, by=by if _is_names(by) else None, is_weighted=weights is not None
        )
    groups = None
    if type(speed) is np.ndarray and dim is None and by is None:
        pass
    elif is_instance(speed, "xarray", "DataArray", "Dataset"):
        from ._xarray import unpack

        speed, weights, groups, batch = unpack(speed, weights, by, batch._replace(dim=dim))
        axis = 0
    elif dim is not None:
        raise ValueError("dim is for an xarray.DataArray; for other speeds, pass axis")
    elif isinstance(speed, Summary):
        if weights is not None or by is not None or axis not in (0, -1, None):
            raise ValueError(
                "a Summary is one series, so weights, axis and by do not apply; pass "
                "weights to update(), and keep a Summary for each group"
            )
        return from_source(speed._state, (), speed._settle(options), batch)
    else:
        if by is not None:
            speed, weights, groups = _grouped(speed, weights, by, axis)
            axis, batch = axis or 0, batch._replace(keys=groups.keys)
        if axis is not None and is_instance(speed, "pandas", "DataFrame"):
            batch = batch._replace(columns=speed.axes[1 - check_axis(axis, 2)])

    if is_lazy(speed):
        from ._dask import LazyData

        if in_order:
            speed = speed.rechunk(
                dict.fromkeys(range(speed.ndim), "auto")
                | {check_axis(axis or 0, speed.ndim): -1}
            )
        return LazyData.along(
            axis, speed, weights, groups, options, batch, n_threads
        )._replace(in_order=in_order)
    data = as_block(speed, weights, axis)
    return ArrayData(
        pooled(data) if axis is None and not in_order else lay_out(data, groups, in_order),
        options,
        batch,
        n_threads,
    )


def _is_names(by: Any) -> bool:
    names = by if isinstance(by, (list, tuple)) and len(by) <= 8 else [by]
    return all(isinstance(name, str) for name in names)


def _grouped(
    speed: Any, weights: Any, by: Any, axis: int | None
) -> tuple[Any, Any, Groups]:
    """Find the groups, and take the columns that name them out of a DataFrame."""
    if isinstance(by, Groups):
        return speed, weights, by
    shape = (
        (len(speed),) if isinstance(speed, (list, tuple)) and axis == 0 else np.shape(speed)
    )
    if axis is None and len(shape) != 1:
        if np.shape(by) != shape:
            raise ValueError(
                "with axis=None, by needs a label for each speed, in their shape"
            )
        weights = None if weights is None else np.ravel(weights)
        return _grouped(np.ravel(speed), weights, np.ravel(by), 0)
    axis = check_axis(axis or 0, len(shape))
    index = (
        speed.axes[axis] if is_instance(speed, "pandas", "Series", "DataFrame") else None
    )
    used = []

    def lookup(name: str) -> Any:
        if axis == 0 and name in getattr(speed, "columns", ()):
            used.append(name)
            return speed[name]
        return (
            index.get_level_values(name)
            if index is not None and name in index.names
            else None
        )

    groups = find_groups(split_keys(by, shape[axis]), speed, shape[axis], index, lookup)
    return speed.drop(columns=used) if used else speed, weights, groups
