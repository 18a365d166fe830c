"""Run a job on every series of data in memory."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from .. import _core
from .._base.arrays import as_floats, computed
from .._base.errors import FitError
from .._base.threads import ordered_map, thread_count
from .._base.types import Array, Records
from .blocks import ArraySource, Block, Panel, Route, Source
from .collected import Collected
from .labels import Batch
from .layout import Layout, pooled
from .options import Options
from .reductions import Reduction, join_records
from .sample import Sample
from .status import check_missing, invalid_message
from .tally import warn_of_logger_codes

# Series are worked through a slab at a time, which bounds what is kept about them.
_SHORT_SLAB = 1 << 15
_CONDENSED_SLAB = 128
_LONG_SLAB = 32
_ONE = slice(0, 1)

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
            outputs = self._run_on(self.layout.panels, job, flat, self.n_threads)
        else:
            outputs = self._run_on_slabs(job, flat)
        return _checked(list(map(self.layout.restore, outputs)), self.options)

    def _run_on_slabs(self, job: Job, per_series: list[Array]) -> list[Records]:
        # Threads share each pass over a slab, unless each takes whole slabs that it keeps.
        is_kept = self.layout.route is Route.COLLECTED
        inner, outer = (1, thread_count(self.n_threads)) if is_kept else (self.n_threads, 1)

        def work(slab: tuple[list[Panel], slice]) -> list[Records]:
            return self._run_on(slab[0], job, [x[slab[1]] for x in per_series], inner)

        parts = list(ordered_map(work, list(self._slabs()), outer))
        return list(map(join_records, zip(*parts, strict=True)))

    def _run_on(
        self, panels: list[Panel], job: Job, per_series: list[Array], n_threads: int | None
    ) -> list[Records]:
        source = self.source or ArraySource(
            panels, self.options.value_filter, n_threads, self.layout.route
        )
        sample = Sample(Collected.of(source) if source.route is Route.COLLECTED else source)
        results = job(sample, *per_series)
        return [sample.tally, *results]

    def _slabs(self) -> Iterator[tuple[list[Panel], slice]]:
        route, limit = self.layout.route, _SHORT_SLAB
        if route is Route.COLLECTED:
            limit = 1  # so that a panel's speeds stay in cache
        elif route is Route.POINTS:
            limit = _LONG_SLAB * thread_count(self.n_threads)
        elif self.options.uses_points:
            limit = _CONDENSED_SLAB * thread_count(self.n_threads)
        panels, start, stop = list[Panel](), 0, 0
        for panel in self.layout.panels:
            if stop - start >= limit:
                yield panels, slice(start, stop)
                panels, start = [], stop
            panels.append(panel)
            stop += panel.n_series
        yield panels, slice(start, stop)


@dataclass
class ShortColumn:
    """One short column of floats. It needs no layout, and is its own `Source`."""

    values: Array
    batch: Batch
    options: Options
    shape = ()
    route = Route.DIRECT
    bits = 8
    rereads = True
    n_threads = 1

    @property
    def is_single(self) -> bool:
        return self.values.itemsize < 8

    def reduce(self, reduction: Reduction) -> tuple[Records, Any]:
        reducer, options = reduction.reducer(_ONE), self.options
        keep_calm = options.calms == "include"
        tally = _core.scan_column(reducer, self.values, options.calm_threshold, keep_calm)
        return tally, reducer.result()

    def run(self, job: Job, *per_series: Any) -> list[Records]:
        if per_series:
            return from_source(self, (), self.options, self.batch).run(job, *per_series)
        results = job(sample := Sample(self))
        return _checked(
            [x.reshape(x.shape[1:]) for x in (sample.tally, *results)], self.options
        )


def _checked(outputs: list[Records], options: Options) -> list[Records]:
    if options.nan_policy == "raise":
        check_missing(outputs[0])
    warn_of_logger_codes(outputs[0])
    return outputs


def from_source(
    source: Source, shape: tuple[int, ...], options: Options, batch: Batch
) -> ArrayData:
    """Treat the series of one source as a batch of the given shape."""
    layout = Layout([Panel(math.prod(shape), [])], 0, shape, tuple(range(len(shape))))
    return ArrayData(layout, options, batch, 1, source)


def checked_series(speed: Any) -> Array:
    """Return speeds as floats, after a fit's checks for invalid values and codes."""
    values = as_floats("speed", speed)
    data = ArrayData(pooled(Block(np.atleast_1d(values))), Options(), Batch(), None)
    (tally,) = data.run(lambda _: [])
    if tally["invalid"]:
        raise FitError(invalid_message(tally, takes_codes=False))
    return values
