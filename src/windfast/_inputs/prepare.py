"""From the user's arguments to the `Data` that the engine runs jobs on."""

from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np

from .._base.arguments import whole_number
from .._base.arrays import is_instance
from .._base.threads import thread_count
from .._base.types import Array, Numeric
from .._engine.blocks import SHORT
from .._engine.jobs import Data, ShortColumn
from .._engine.labels import Batch
from .._engine.options import Options
from .series import Series, cut_into_series
from .wind import Wind, describe, site_of

if TYPE_CHECKING:
    from .components import Components
    from .frequency_table import FrequencyTable
    from .grid import Grid
    from .summary import Summary

#: Whatever may be passed as `speed`.
Speeds: TypeAlias = Union[Numeric, "Components", "Grid", "Summary", "FrequencyTable", Wind]

_ONE_SERIES = Batch()
_DOUBLE, _SINGLE = np.dtype(np.float64), np.dtype(np.float32)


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

    `in_order` asks that the blocks of each panel hold its columns' rows one after another,
    and that pooled cells come a step of time at a time.
    """
    short = short_column(speed, options, weights, axis, dim, by, n_threads)
    if short and not in_order:
        return ShortColumn(*short, options)
    axis = None if axis is None else whole_number("axis", axis)
    wind = describe(speed, axis, by).with_codes(options.missing_values)
    if wind.counted_in:
        is_cut = any(keyword is not None for keyword in (weights, dim, by))
        _check_counted(wind, is_cut or axis not in (0, None), options, in_order)
        if wind.summary:
            batch = Batch(unit=wind.unit, height=wind.height)
            data: Data = wind.summary.data(options, batch)
            return data
        options, axis = options._replace(edges=wind.edges), 0
        weights = wind.arrays.weights
    elif axis and len(wind.shape) == 1 and np.ndim(weights) > 1:
        series = series_of(wind, 0, dim, by, n_threads)  # the axis is that of the counts
        series = series._replace(batch=series.batch._replace(axis=axis))
        return series.weighted(weights, options).data(options, in_order)
    series = series_of(wind, axis, dim, by, n_threads)
    return series.weighted(weights, options).data(options, in_order)


def series_of(
    speed: Any,
    axis: int | None = 0,
    dim: Any = None,
    by: Any = None,
    n_threads: int | None = None,
) -> Series:
    """Go half of that way, for a caller that pairs more than weights with the speeds."""
    if n_threads is not None:
        thread_count(n_threads)
    axis = None if axis is None else whole_number("axis", axis)
    return cut_into_series(describe(speed, axis, by), axis, dim, by, n_threads)


def short_column(
    speed: Any, options: Options, weights: Any, axis: Any, dim: Any, by: Any, n_threads: Any
) -> tuple[Array, Batch] | None:
    """Return the speeds, if they are one short series that needs nothing of `prepare`."""
    if weights is not None or dim is not None or by is not None or options.missing_values:
        return None
    batch = _ONE_SERIES
    if type(speed) is not np.ndarray and is_instance(speed, "pandas", "Series"):
        unit, height, position = site_of(speed.name, attrs := speed.attrs)
        if attrs or height or unit:
            batch = Batch(unit=attrs.get("units", unit), height=height, position=position)
        speed = speed.values
    if type(speed) is not np.ndarray or speed.ndim != 1 or type(axis) is not int or axis:
        return None
    if n_threads is not None:
        thread_count(n_threads)
    # A threshold must be narrowed as float32 speeds were.
    is_ready = speed.dtype == _DOUBLE or (
        speed.dtype == _SINGLE and not options.calm_threshold
    )
    return (
        (speed, batch) if is_ready and len(speed) <= SHORT and speed.flags.aligned else None
    )


def _check_counted(wind: Wind, is_cut: bool, options: Options, in_order: bool) -> None:
    kind = wind.counted_in
    if in_order:
        raise ValueError(
            f"a {kind} has no order in time; pass the speeds themselves, or use stderr_k "
            "and stderr_c"
        )
    if is_cut:
        raise ValueError(
            f"a {kind} is one series with its own counts, so weights, axis, dim and by do "
            "not apply; make one for each group"
        )
    if options.resolution and wind.edges:
        raise ValueError("a FrequencyTable has its own bins, so resolution does not apply")
