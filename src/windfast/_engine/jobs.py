"""Run a job on every series of data in memory."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._base.arrays import as_floats, computed
from .._base.errors import FitError
from .._base.threads import thread_count
from .._base.types import Array, Records
from .blocks import ArraySource, Block, Panel, Source
from .labels import Batch
from .layout import Layout, pooled
from .options import Options
from .reductions import join_records
from .sample import Sample
from .status import check_missing, invalid_message
from .tally import warn_of_logger_codes

# Series are worked through a slab at a time, which bounds what is kept about them.
_SHORT_SLAB = 1 << 15
_CONDENSED_SLAB = 128
_LONG_SLAB = 32

#: Computes records from a sample, and from arrays that have an item for each series.
Job = Callable[..., list[Records]]


class Data(Protocol):
    """Checked speeds of any kind, cut into series."""

    @property
    def options(self) -> Options:
        """How the speeds are treated."""

    @property
    def batch(self) -> Batch:
        """The labels of the series."""

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the batch."""

    def run(self, job: Job, *per_series: Any) -> list[Records]:
        """Return the tallies and then whatever `job` gives, in the shape of the batch.

        Each of `per_series` broadcasts to that shape, and `job` gets its share of it.
        """


class ArrayData(NamedTuple):
    """`Data` in memory."""

    layout: Layout
    options: Options
    batch: Batch
    n_threads: int | None
    source: Source | None = None  #: of the only series, in place of the layout's panels

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.layout.shape[axis] for axis in self.layout.axes)

    def run(self, job: Job, *per_series: Any) -> list[Records]:
        flat = list(map(self.layout.flatten, computed(*per_series))) if per_series else []
        if len(self.layout.panels) == 1:
            outputs = self._run_on(self.layout.panels, job, flat)
        else:
            parts = [
                self._run_on(panels, job, [x[series] for x in flat])
                for panels, series in self._slabs()
            ]
            outputs = list(map(join_records, zip(*parts, strict=True)))
        outputs = list(map(self.layout.restore, outputs))
        if self.options.nan_policy == "raise":
            check_missing(outputs[0])
        warn_of_logger_codes(outputs[0])
        return outputs

    def _run_on(
        self, panels: list[Panel], job: Job, per_series: list[Array]
    ) -> list[Records]:
        bits = 8 if self.layout.is_long else None
        sample = Sample(
            self.source
            or ArraySource(
                panels,
                self.options.value_filter,
                self.n_threads,
                bits,
                self.layout.is_scattered,
            )
        )
        results = job(sample, *per_series)
        return [sample.tally, *results]

    def _slabs(self) -> Iterator[tuple[list[Panel], slice]]:
        limit = _SHORT_SLAB
        is_long = self.layout.is_long and not self.layout.is_scattered
        if is_long or self.options.uses_points:
            limit = (_LONG_SLAB if is_long else _CONDENSED_SLAB) * thread_count(
                self.n_threads
            )
        panels, start, stop = list[Panel](), 0, 0
        for panel in self.layout.panels:
            if stop - start >= limit:
                yield panels, slice(start, stop)
                panels, start = [], stop
            panels.append(panel)
            stop += panel.n_series
        yield panels, slice(start, stop)


def from_source(
    source: Source, shape: tuple[int, ...], options: Options, batch: Batch
) -> ArrayData:
    """Treat the series of one source as a batch of the given shape."""
    layout = Layout([Panel(math.prod(shape), [])], True, shape, tuple(range(len(shape))))
    return ArrayData(layout, options, batch, 1, source)


def checked_series(speed: Any) -> Array:
    """Return speeds as floats, after a fit's checks for invalid values and codes."""
    values = as_floats("speed", speed)
    data = ArrayData(pooled(Block(np.atleast_1d(values))), Options(), Batch(), None)
    (tally,) = data.run(lambda _: [])
    if tally["invalid"]:
        raise FitError(invalid_message(tally, takes_codes=False))
    return values
