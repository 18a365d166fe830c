"""Stand-ins for the tasks in the lazy results that versions 0.2 and 0.3 pickled.

Those graphs had a task for each step of each pass. Their last task also held the input
arrays, so the stand-in for that one runs the whole job afresh, and the others only hand on
what it needs. Each class keeps the fields of the one that it stands for, in their order.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ._base.types import Array, Records
from ._engine.blocks import Decoder
from ._engine.groups import Groups
from ._engine.jobs import ArrayData, Job
from ._engine.labels import Batch
from ._engine.layout import lay_out
from ._engine.options import Options
from ._inputs.arrays import Packings, WindArrays
from ._inputs.labels import Labels
from ._inputs.series import make_data
from ._inputs.wind import Wind


class ResultBlock(NamedTuple):
    place: tuple[int, ...]
    shape: tuple[int, ...]
    cells: tuple[slice, ...]
    group: int | None


class ChunkRun(NamedTuple):
    chunks: range
    steps: slice
    decoder: Decoder


class RunShare(NamedTuple):
    cells: tuple[slice, ...]
    decoder: Decoder
    groups: Groups | None = None
    taken: Array | None = None


class ChunkPlan(NamedTuple):
    chunks: Any
    columns: dict[tuple[int, ...], list[ResultBlock]]
    runs: list[ChunkRun]
    groups: Groups | None
    is_held: bool = False
    runs_held: int = 1


class ChunkTasks(NamedTuple):
    job: Job
    options: Options
    n_threads: int
    is_single: bool
    in_order: bool

    def whole(
        self, groups: Groups | None, decoder: Decoder, chunk: list[Any], *per_series: Array
    ) -> list[Records]:
        block = WindArrays(*chunk).as_block()._replace(decoder=decoder)
        layout = lay_out(block, groups, self.in_order)
        return ArrayData(layout, self.options, Batch(), 1).run(self.job, *per_series)

    def joined(
        self,
        share: RunShare,
        packings: tuple[Packings, Packings],
        chunks: list[list[Any]],
        *per_series: Array,
    ) -> list[Records]:
        values, second, weights, turn = (
            _join(parts, share.cells) for parts in zip(*chunks, strict=True)
        )
        arrays = WindArrays(values, second, weights, turn, packings, share.decoder.sectors)
        wind = Wind(arrays, Labels(time_axis=0), codes=self.options.missing_values)
        arrays = wind.with_one_packing().arrays
        return self.whole(
            share.groups, arrays.first_decoder(), list(arrays.each), *per_series
        )

    def start(self, shape: object, *per_series: Array) -> Sequence[Array]:
        return per_series

    def advance(self, shape: object, per_series: Sequence[Array], *_: object) -> Any:
        return per_series

    def scan(self, *_: object) -> None:
        return None

    def run_afresh(
        self,
        arrays: WindArrays,
        groups: Groups | None,
        cells: tuple[slice, ...],
        per_series: Sequence[Array],
    ) -> list[Records]:
        """Run the job on some cells, as a lazy job of today."""
        from dask.base import compute

        some = arrays.apply(lambda array: array[:, *cells])
        data = make_data(some, groups, self.options, Batch(), 1, self.in_order)
        results = compute(*data.run(self.job, *per_series), scheduler="sync")
        return list(map(np.asarray, results))


class GraphPass(NamedTuple):
    work: ChunkTasks
    plan: ChunkPlan
    arrays: WindArrays
    original: WindArrays | None = None


class Rereader:
    def __init__(self, again: GraphPass) -> None:
        self.again = again

    def finish(self, states: list[Sequence[Array]], column: tuple[int, ...]) -> list[Any]:
        work, plan, arrays, _ = self.again
        results = []
        for block, per_series in zip(plan.columns[column], states, strict=True):
            cells = _in_whole_map(arrays, column, block.cells)
            own = work.run_afresh(arrays, plan.groups, cells, per_series)
            if block.group is not None:
                own = [records[block.group : block.group + 1] for records in own]
            results.append(own)
        return results


class OrderedReader:
    def __init__(self, work: ChunkTasks, arrays: WindArrays, groups: Groups | None) -> None:
        self.work, self.arrays, self.groups = work, arrays, groups

    def run(
        self, *per_series: Array, column: tuple[int, ...], cells: tuple[slice, ...]
    ) -> list[Records]:
        cells = _in_whole_map(self.arrays, column, cells)
        return self.work.run_afresh(self.arrays, self.groups, cells, per_series)


def _in_whole_map(
    arrays: WindArrays, column: tuple[int, ...], cells: tuple[slice, ...]
) -> tuple[slice, ...]:
    """Count some cells of a column of chunks from the corner of the map."""
    shifted = []
    for sizes, chunk, own in zip(arrays.values.chunks[1:], column, cells, strict=True):
        first = list(accumulate(sizes, initial=0))[chunk]
        shifted.append(slice(first + own.start, first + own.stop))
    return tuple(shifted)


def _join(chunks: Sequence[Any], cells: tuple[slice, ...]) -> Any:
    if chunks[0] is None:
        return None
    is_masked = any(isinstance(chunk, np.ma.MaskedArray) for chunk in chunks)
    return (np.ma if is_masked else np).concatenate([chunk[:, *cells] for chunk in chunks])


def each_strip(fits: list[Any], chunks: list[Any], per_series: list[Any]) -> list[Any]:
    return [fit(chunks, *own) for fit, own in zip(fits, per_series, strict=True)]


def _after(value: Any, *_awaited: object) -> Any:
    return value


def _run_task(task: Any, keys: tuple[Any, ...], *inputs: Any) -> Any:
    return task(dict(zip(keys, inputs, strict=True)))


def merge(*_: object) -> None:
    return None


_OF_0_3: list[Any] = [
    *(ResultBlock, ChunkRun, RunShare, ChunkPlan, ChunkTasks, GraphPass, Rereader),
    *(OrderedReader, each_strip, _after, _run_task, merge),
]
STAND_INS = {stand_in.__name__: stand_in for stand_in in _OF_0_3} | {
    "Part": RunShare,
    "Pass": GraphPass,
    "Piece": ResultBlock,
    "Plan": ChunkPlan,
    "Run": ChunkRun,
    "Work": ChunkTasks,
}
