"""Run a job on a Dask array, lazily, however it is chunked.

Series whose chunks fit in memory together are read once, and simply fitted there. For any
others, each pass that the job usually makes becomes a layer of the graph.
"""

import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from itertools import accumulate
from operator import getitem
from typing import Any, NamedTuple

import dask.array as da
import numpy as np
from dask.graph_manipulation import bind
from dask.highlevelgraph import HighLevelGraph

from ..._base.arrays import as_floats, as_weights, is_lazy
from ..._base.errors import warn
from ..._base.types import Records
from ..._engine.blocks import ArraySource, Block, Panel
from ..._engine.groups import Groups
from ..._engine.jobs import Job
from ..._engine.labels import Batch
from ..._engine.layout import check_broadcasts
from ..._engine.options import Options
from ..._engine.reductions import Bins, Reduction
from ..._engine.sample import Sample
from ..._engine.status import Status
from ..arrays import WindArrays, clonable
from .graph import GraphLayer, GraphPass, Rereader, chunk_keys, is_plain
from .in_order import OrderedReader
from .plan import ChunkPlan, ResultBlock, RunShare, plan_chunks
from .tasks import ChunkTasks, Replay, each_strip

_MANY_BINNED = 200_000


class LazyData(NamedTuple):
    """`Data` in Dask arrays, with the series along their first axis."""

    arrays: WindArrays
    plan: ChunkPlan
    options: Options
    batch: Batch
    n_threads: int
    in_order: bool

    @classmethod
    def of(
        cls,
        arrays: WindArrays,
        groups: Groups | None,
        options: Options,
        batch: Batch,
        n_threads: int | None,
        in_order: bool,
    ) -> "LazyData":
        """Chunk the arrays alike."""
        if arrays.weights is not None and not is_lazy(arrays.weights):
            arrays = arrays._replace(weights=as_weights(arrays.weights))
        arrays = arrays.apply(_as_lazy).spread()
        speed = arrays.values
        edges = {0, *accumulate(speed.chunks[0])}
        for own in arrays.packings:  # no chunk may span two files
            edges.update(accumulate(steps for steps, _ in own[:-1]))
        chunks = (tuple(np.diff(sorted(edges)).tolist()) or (0,), *speed.chunks[1:])
        arrays = arrays.apply(lambda array: array.rechunk(chunks))
        # Dask already keeps every core busy.
        return cls(
            arrays,
            plan_chunks(arrays, groups, options.uses_points, in_order),
            options,
            batch,
            n_threads or 1,
            in_order,
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(sum, self.plan.chunks))

    def run(self, job: Job, *per_series: Any) -> list[Records]:
        for array in per_series:
            check_broadcasts(array, self.shape)
        extras = [
            da.broadcast_to(da.asarray(array), self.shape).rechunk(self.plan.chunks)
            for array in per_series
        ]
        requests, dtypes = self._rehearse(job, extras)
        values, second = self.arrays[:2]
        is_single = Block(
            values, second=second, decoder=self.arrays.decoder_at(0)
        ).is_single
        work = ChunkTasks(job, self.options, self.n_threads, is_single, self.in_order)
        if self.plan.is_held:
            results = self._in_memory(work, extras)
        elif self.in_order:
            results = self._in_strips(work, extras)
        else:
            results = self._in_passes(work, extras, requests)
        fields = []
        for number, dtype in enumerate(dtypes):
            tasks = GraphLayer()
            for _, block in self._blocks():
                tasks.add(
                    "field",
                    getitem,
                    (results.name, *block.place),
                    number,
                    index=block.place,
                )
            fields.append(self._array(tasks, "field", [results], dtype))
        return fields

    def _rehearse(self, job: Job, extras: list[Any]) -> tuple[list[Reduction], list[Any]]:
        """Run the job on a made-up series, to learn its usual passes and its dtypes."""
        scale = self.options.calm_threshold or 1e-3  # above calm, and in few bins
        speed = scale * (2 + 7 * np.sqrt(-np.log(np.linspace(0.01, 0.99, 99))))
        count = 0 if self.in_order else 1  # such a job knows the rows, and plans no passes
        block = Block(speed if count else np.empty((0, 0)))
        source = ArraySource([Panel(count, [block])], self.options.value_filter, 1)
        replay = Replay([], False, source)
        sample = Sample(source if self.in_order else replay)
        blanks = [np.zeros(count, array.dtype) for array in extras]
        for blank in blanks:
            if "status" in (blank.dtype.names or ()):
                blank["status"] = Status.NO_DATA
        results = job(sample, *blanks)
        return replay.asked, [sample.tally.dtype, *(result.dtype for result in results)]

    def _in_memory(self, work: ChunkTasks, extras: list[Any]) -> Any:
        tasks, arrays = GraphLayer(), self.arrays
        steps, decoder = range(len(arrays.values.chunks[0])), arrays.decoder_at(0)
        # On a cluster one task reads and fits a whole column, so that no chunk travels.
        reads: dict[Any, Any] = {}
        if 1 < _count_workers() <= len(self.plan.columns):
            for array in filter(is_plain, arrays.each):
                reads.update(array.dask)
        each: list[Any]
        for column, blocks in self.plan.columns.items():
            keys = [[reads.get(x, x) for x in chunk_keys(arrays, i, column)] for i in steps]
            shares = (RunShare(x.cells, decoder, self.plan.groups) for x in blocks)
            fits = [partial(work.joined, share, arrays.packings) for share in shares]
            owns = [[(array.name, *x.place) for array in extras] for x in blocks]
            if reads or not blocks[1:]:
                done = tasks.add("column", partial(each_strip, fits), keys, owns)
                each = [(getitem, done, number) for number in range(len(blocks))]
            else:
                chunks = tasks.add("column", list, keys)
                each = [(fit, chunks, *own) for fit, own in zip(fits, owns, strict=True)]
            for block, task in zip(blocks, each, strict=True):
                tasks.add("fit", *task, index=block.place)
        return self._array(tasks, "fit", [*self.arrays.each, *extras])

    def _in_strips(self, work: ChunkTasks, extras: list[Any]) -> Any:
        tasks = GraphLayer()
        reader = tasks.add(
            "input", partial(OrderedReader, work, self.arrays, self.plan.groups)
        )
        for column, block in self._blocks():
            run = partial(OrderedReader.run, column=column, cells=block.cells)
            own = [(array.name, *block.place) for array in extras]
            tasks.add("fit", run, reader, *own, index=block.place)
        return self._array(tasks, "fit", extras)

    def _in_passes(
        self, work: ChunkTasks, extras: list[Any], requests: list[Reduction]
    ) -> Any:
        widest = math.prod(map(max, self.arrays.values.chunks[1:]))
        if widest > _MANY_BINNED and any(isinstance(x, Bins) for x in requests):
            warn(
                f"a chunk holds {widest:,} cells, and this fit keeps some kB for each "
                "while chunks along time are merged; use smaller chunks in space"
            )
        tasks, keys, arrays = GraphLayer(), {}, self.arrays
        for _, (index, shape, *_) in self._blocks():
            own = [(array.name, *index) for array in extras]
            keys[index] = tasks.add("start", partial(work.start, shape), *own, index=index)
        states, n_chains = self._array(tasks, "start", extras), _count_workers()
        for number in range(len(requests)):
            if number:  # read the chunks afresh, or Dask would hold them all between passes
                arrays = self.arrays.apply(clonable).apply(partial(bind, parents=states))
            tasks, this = GraphLayer(), GraphPass(work, self.plan, arrays, self.arrays)
            for column in self.plan.columns:
                keys |= this.add(tasks, column, keys, n_chains)
            states = self._array(tasks, "advance", [states, *arrays.each])

        tasks = GraphLayer()
        rereader = tasks.add(
            "input", partial(Rereader, GraphPass(work, self.plan, self.arrays))
        )
        for column, blocks in self.plan.columns.items():
            own = [keys[block.place] for block in blocks]
            done = tasks.add(
                "finish", partial(Rereader.finish, column=column), rereader, own
            )
            for number, block in enumerate(blocks):
                tasks.add("fit", getitem, done, number, index=block.place)
        return self._array(tasks, "fit", [states])

    def _blocks(self) -> Iterator[tuple[tuple[int, ...], ResultBlock]]:
        return ((column, x) for column, blocks in self.plan.columns.items() for x in blocks)

    def _array(
        self, tasks: GraphLayer, kind: str, inputs: list[Any], dtype: Any = object
    ) -> Any:
        """Make an array with the chunks of the result from the tasks of one kind."""
        name, chunks = tasks.name(kind), self.plan.chunks
        known = [array for array in inputs if array is not None]
        graph = HighLevelGraph.from_collections(name, dict(tasks), known)
        return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype))


def _as_lazy(array: Any) -> Any:
    """Wrap an array in memory as it is. It may be a broadcast, too large to copy."""
    if is_lazy(array):
        return array
    values = array if type(array) is np.ndarray else as_floats("speed", array)
    own = values[tuple(slice(None if step else 1) for step in values.strides)]
    return da.broadcast_to(da.from_array(own, -1, name=False), values.shape)


def _count_workers() -> int:
    """Count the workers of the cluster in use, or one for this process."""
    if sys.modules.get("distributed"):
        with suppress(ValueError):  # there is no client
            return len(sys.modules["distributed"].default_client().nthreads()) or 1
    return 1
