"""Add up the influences of a record's values over each segment of time."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._base.threads import ordered_map
from ..._base.types import Array, Records
from ..._engine.blocks import BLOCK, ArraySource, Block, Panel, ValueFilter
from ..._engine.layout import panel_of
from ..._engine.reductions import Reduction
from ..._engine.totals import Request
from .influence import Influence, Sums
from .timeline import Timeline


class SegmentRequest(NamedTuple):
    """A `Request` for the `Sums` of the segments between some instants."""

    influence: Influence
    timeline: Timeline
    bounds: Array
    n_threads: int

    def start(self, value_filter: ValueFilter) -> "_SegmentTotal":
        count, width = self.influence.of_calm.shape
        sums = np.zeros((len(self.bounds) - 1, count, width + 2))
        return _SegmentTotal(self, value_filter, sums)

    def merge(self, first: Sums, second: Sums) -> Sums:
        return Sums(*map(np.add, first, second))


class _SegmentTotal(NamedTuple):
    request: SegmentRequest
    value_filter: ValueFilter
    sums: Array  #: by segment and series, the fields of `Sums` side by side

    def add(self, block: Block, first_row: int) -> None:
        _, timeline, bounds, n_threads = self.request
        block, edges = timeline.arranged(block, first_row, bounds)
        if not (filled := np.flatnonzero(np.diff(edges))).size:
            return
        first, stop, n_values = filled[0], filled[-1] + 1, edges[-1] * self.sums.shape[1]
        step = max((stop - first) * BLOCK // max(n_values, BLOCK), 1)

        def add_segments(start: int) -> None:
            end = min(start + step, stop)
            self.sums[start:end] += self._sum(block, edges[start : end + 1])

        list(ordered_map(add_segments, range(first, stop, step), n_threads))

    def _sum(self, block: Block, edges: Array) -> Array:
        """Sum the rows between each pair of edges."""
        influence, rows = self.request.influence, slice(edges[0], edges[-1])
        (count, width), table = influence.of_calm.shape, influence.table
        if block.rows is None:
            part = block.view(rows)._replace(vanes=block.vanes)
        else:
            part = block._replace(rows=block.rows[rows])
        reducer = _core.Lookups(table, influence.first, influence.bits, len(edges) - 1)
        tally = part._replace(edges=edges - edges[0]).scan(
            reducer, count, self.value_filter
        )
        sums: Any = reducer.result()
        sums = sums.reshape(-1, count, table.shape[2])[..., : width + 1]
        calms = (tally["calm"] - tally["calm_kept"]).reshape(-1, count, 1)
        sums = sums + calms * np.column_stack([influence.of_calm, np.ones(count)])
        return np.dstack([sums, tally["calm"].reshape(-1, count)])

    def finish(self) -> Sums:
        return Sums(self.sums[..., :-2], self.sums[..., -2], self.sums[..., -1])


class HeldPanel(NamedTuple):
    """A `PanelSource` of one panel in memory, whose one block holds its rows in order."""

    panel: Panel
    value_filter: ValueFilter
    n_threads: int

    @property
    def sizes(self) -> list[int]:
        return [self.panel.n_series]

    def rows_of(self, panel: int) -> Array | None:
        return self.panel.blocks[0].rows

    def reduce_panels(self, reduction: Reduction) -> list[tuple[Records, Any]]:
        (block,) = self.panel.blocks
        pieces = panel_of(block._replace(rows=None), block.rows).blocks
        panel = Panel(self.panel.n_series, pieces)
        return [ArraySource([panel], self.value_filter, self.n_threads).reduce(reduction)]

    def add_up(self, requests: Sequence[Request]) -> list[Any]:
        total = requests[0].start(self.value_filter)
        total.add(self.panel.blocks[0], 0)
        return [total.finish()]
