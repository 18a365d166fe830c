"""Run a job that needs whole series, on columns of chunks that are too large to hold.

Dask would join the chunks by holding them all. So each task reads them for itself, out of
Dask's sight, and keeps only a strip of their cells. One series that is too long even for
that is handed over a chunk at a time.
"""

import sys
from collections.abc import Iterator
from typing import cast

import numpy as np
from dask.base import compute

from ..._base.types import Array, Records
from ..._engine.blocks import Block, Panel
from ..._engine.groups import Groups
from ..._engine.jobs import ArrayData
from ..._engine.labels import Batch
from ..._engine.layout import lay_out
from ..arrays import WindArrays
from .tasks import ChunkTasks


class OrderedReader:
    """Holds lazy arrays that have one packing, and runs a job on parts of them."""

    def __init__(self, work: ChunkTasks, arrays: WindArrays, groups: Groups | None) -> None:
        self.work, self.arrays, self.groups = work, arrays, groups

    def run(
        self, *per_series: Array, column: tuple[int, ...], cells: tuple[slice, ...]
    ) -> list[Records]:
        """Run the job on some cells of one column of chunks."""
        work, decoder = self.work, self.arrays.decoder_at(0)
        if column or self.groups is not None:
            strip = _read(self.arrays.apply(lambda x: x.blocks[:, *column][:, *cells]))
            return work.whole(self.groups, decoder, list(strip.each), *per_series)
        layout = lay_out(Block(np.empty(0), decoder=decoder), None, in_order=True)
        panel = Panel(layout.panels[0].n_series, cast(list[Block], self))
        data = ArrayData(
            layout._replace(panels=[panel]), work.options, Batch(), work.n_threads
        )
        return data.run(work.job, *per_series)

    def __iter__(self) -> Iterator[Block]:
        """Read the chunks of the only series, one after another."""
        for step in range(self.arrays.values.numblocks[0]):
            chunk = _read(self.arrays.apply(lambda x, step=step: x.blocks[step]))  # type: ignore[misc]
            yield chunk.as_block()._replace(decoder=self.arrays.decoder_at(0))


def _read(arrays: WindArrays) -> WindArrays:
    """Compute some arrays from within a task."""
    distributed = sys.modules.get("distributed")
    if distributed and distributed.futures_of(arrays.each):  # persisted on a cluster
        with distributed.worker_client() as client:
            return WindArrays(*compute(*arrays.each, scheduler=client.get))
    return WindArrays(*compute(*arrays.each, scheduler="sync"))
