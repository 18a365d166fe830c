"""From the user's arguments to samples: the one way in for every function of the data."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ._arguments import whole_number
from ._arrays import as_numbers, as_weights, check_same_index
from ._config import thread_count
from ._layout import Layout, along_first_axis, pooled
from ._logger_codes import warn_of_logger_codes
from ._options import Options
from ._reductions import join_records
from ._sample import Sample
from ._source import ArraySource, Block, Panel
from ._status import check_missing
from ._types import Records

# Series are worked through a slab at a time, which bounds what is kept about them.
_SHORT_SLAB = 1 << 15
_LONG_SLAB = 32

#: Computes records from a sample, and from arrays that have an item for each series.
Job = Callable[..., list[Records]]


class Data(NamedTuple):
    """Checked speeds, laid out as series."""

    layout: Layout
    options: Options
    n_threads: int | None

    def run(self, job: Job, *per_series: Any) -> list[Records]:
        """Return the tallies and then whatever `job` gives, in the shape of the batch.

        Each of `per_series` broadcasts to that shape, and `job` gets its share of it.
        """
        parts, start = [], 0
        flat = [self.layout.flatten(value) for value in per_series]
        screen, bits = self.options.screen, 8 if self.layout.is_long else None
        for panels, count in self._slabs():
            sample = Sample(ArraySource(panels, screen, self.n_threads, bits))
            results = job(sample, *(array[start : start + count] for array in flat))
            parts.append([sample.tally, *results])
            start += count
        joined = map(join_records, zip(*parts, strict=True)) if parts[1:] else parts[0]
        outputs = list(map(self.layout.restore, joined))
        if self.options.nan_policy == "raise":
            check_missing(outputs[0])
        warn_of_logger_codes(outputs[0])
        return outputs

    def _slabs(self) -> list[tuple[list[Panel], int]]:
        first, *others = self.layout.panels
        slabs = [([first], first.n_series)]
        limit = _SHORT_SLAB
        if others and self.layout.is_long:
            limit = _LONG_SLAB * thread_count(self.n_threads)
        for panel in others:
            panels, count = slabs.pop() if slabs[-1][1] < limit else ([], 0)
            panels.append(panel)
            slabs.append((panels, count + panel.n_series))
        return slabs


def prepare(
    speed: Any, options: Options, *, weights: Any, axis: int | None, n_threads: int | None
) -> Data:
    """Check the speeds and their weights, and lay them out."""
    if n_threads is not None:
        thread_count(n_threads)
    data = Block(*as_numbers("speed", speed))
    if axis is not None:
        axis = whole_number("axis", axis)
    if weights is not None:
        check_same_index("weights", weights, speed)
        data = _with_weights(data, as_weights(weights), axis)
    if axis is None:
        return Data(pooled(data), options, n_threads)
    if axis := _check_axis(axis, data.values.ndim):
        data = data.apply(lambda array: np.moveaxis(array, axis, 0))
    return Data(along_first_axis(data), options, n_threads)


def _check_axis(axis: int, ndim: int) -> int:
    if not -ndim <= axis < ndim:
        raise np.exceptions.AxisError(axis, ndim, "speed")
    return axis % ndim


def _with_weights(data: Block, weights: Any, axis: int | None) -> Block:
    """Give each value a weight. Either side may be one series that runs along `axis`."""
    shapes = data.values.shape, weights.shape
    shape = max(shapes, key=len)

    def spread(array: Any) -> Any:
        if array.shape == shape:
            return array
        if axis is None or array.shape != (shape[_check_axis(axis, len(shape))],):
            raise ValueError(
                f"weights of shape {shapes[1]} do not match speed of shape {shapes[0]}; "
                "give one weight for each speed, or one for each step along the axis"
            )
        lengths = [1] * len(shape)
        lengths[axis] = len(array)
        return np.broadcast_to(array.reshape(lengths), shape)

    return data._replace(weights=weights).apply(spread)
