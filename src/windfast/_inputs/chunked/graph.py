"""The graph of one pass over the chunks of a Dask array."""

import sys
import uuid
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from operator import getitem
from typing import Any, NamedTuple, TypeAlias

from dask.local import get_sync
from dask.optimization import cull
from dask.threaded import get as get_threaded

from ..._base.threads import thread_count
from ..arrays import WindArrays
from .plan import ChunkPlan, ChunkRun, ResultBlock
from .tasks import ChunkTasks, JobState, merge

_FAN_IN = 4

#: The key of a task for each block, by its place.
Keys: TypeAlias = dict[tuple[int, ...], Any]


class GraphLayer(dict[Any, Any]):
    """A layer of a graph, which makes up the keys of its tasks."""

    def __init__(self) -> None:
        self.token = uuid.uuid4().hex

    def name(self, kind: str) -> str:
        """Return what the tasks of one kind are called."""
        return f"windfast_{kind}-{self.token}"

    def add(self, kind: str, *task: Any, index: tuple[int, ...] | None = None) -> Any:
        """Add a task, and return its key."""
        key = (self.name(kind), *((len(self),) if index is None else index))
        self[key] = task
        return key


def chunk_keys(arrays: WindArrays, step: int, column: tuple[int, ...]) -> list[Any]:
    """Return the keys of one chunk of each of the arrays."""
    return [None if x is None else (x.name, step, *column) for x in arrays.each]


def is_plain(array: Any) -> bool:
    """Say whether an array's tasks only read, so that each can go inside one of ours."""
    return array is not None and len(array.dask.layers) == 1


def _after(value: Any, *_awaited: object) -> Any:
    return value


class GraphPass(NamedTuple):
    """Adds to a graph the tasks that answer each block's request."""

    work: ChunkTasks
    plan: ChunkPlan
    arrays: WindArrays
    original: WindArrays | None = None  #: if `arrays` is a copy of it, under other keys

    def add(
        self, tasks: GraphLayer, column: tuple[int, ...], states: Keys, n_chains: int
    ) -> Keys:
        """Scan a column for its blocks that are in `states`, and return their new states.

        The runs of a lone block are independent. Several blocks share each run, so they go
        through a chain of runs in step: or else Dask might hold the runs for those behind.
        The reads wait too, since idle threads would otherwise read the whole record ahead.
        """
        blocks, runs = (
            [x for x in self.plan.columns[column] if x.place in states],
            self.plan.runs,
        )
        length = -(-len(runs) // n_chains) if blocks[1:] else 1
        ends = [
            self._chain(tasks, column, blocks, states, runs[start : start + length])
            for start in range(0, len(runs), length)
        ]
        advanced = {}
        for index, shape, *_ in blocks:
            level = [totals[index] for totals in ends if index in totals]
            while level[1:]:
                level = [
                    tasks.add("merge", merge, states[index], *level[i : i + _FAN_IN])
                    for i in range(0, len(level), _FAN_IN)
                ]
            advance = partial(self.work.advance, shape)
            advanced[index] = tasks.add(
                "advance", advance, states[index], *level, index=index
            )
        return advanced

    def _chain(
        self,
        tasks: GraphLayer,
        column: tuple[int, ...],
        blocks: list[ResultBlock],
        states: Keys,
        runs: list[ChunkRun],
    ) -> Keys:
        totals: Keys = {}
        gates = [states[blocks[0].place]]  # each opens when the run before it is scanned
        for number, run in enumerate(runs):
            if blocks[1:]:
                awaited = gates[-self.plan.runs_held :][0]
                reads = [self._reads(tasks, step, column, awaited) for step in run.chunks]
                chunks = tasks.add("run", _after, reads, gates[-1])
            else:
                chunks = [chunk_keys(self.arrays, step, column) for step in run.chunks]
            scans = {
                block.place: tasks.add(
                    "scan",
                    partial(self.work.scan, part),
                    states[block.place],
                    chunks,
                    totals.get(block.place),
                    gates[-1],
                )
                for block in blocks
                if (part := self.plan.part(block, run))
            }
            totals |= scans
            if scans and runs[number + 1 :]:
                done = [tasks.add("done", bool, key) for key in scans.values()]
                gates.append(tasks.add("gate", len, done))
        return totals

    def _reads(
        self, tasks: GraphLayer, step: int, column: tuple[int, ...], awaited: Any
    ) -> list[Any]:
        """Return the keys of one chunk of each array. The plain ones wait for `awaited`."""
        keys = chunk_keys(self.arrays, step, column)
        for i, array in enumerate((self.original or self.arrays).each):
            if is_plain(array):
                read = array.dask[array.name, step, *column]
                keys[i] = tasks.add("read", _after, read, awaited)
        return keys


class Rereader:
    """Makes the passes that could not be planned, for series that prove to need them.

    A graph cannot read a chunk only if need be. So this holds the input, out of Dask's
    sight, and computes it again from within a task.
    """

    def __init__(self, again: GraphPass) -> None:
        self.again = again

    def finish(self, states: list[JobState], column: tuple[int, ...]) -> list[Any]:
        """Return the results of each block of a column."""
        indexes = [block.place for block in self.again.plan.columns[column]]
        known = dict(zip(indexes, states, strict=True))
        while pending := [index for index in indexes if known[index].requests]:
            tasks = GraphLayer()
            held = {i: tasks.add("state", partial(getitem, known, i)) for i in pending}
            wanted = list(self.again.add(tasks, column, held, 1).values())
            known |= zip(pending, self._compute(tasks, wanted), strict=True)
        return [state.results for state in known.values()]

    def _compute(self, tasks: GraphLayer, wanted: list[Any]) -> Any:
        each, graph = [x for x in self.again.arrays.each if x is not None], dict(tasks)
        for array in each:
            graph.update(array.dask)
        graph, distributed = cull(graph, wanted)[0], sys.modules.get("distributed")
        if distributed and distributed.futures_of(each):  # persisted on a cluster
            with distributed.worker_client() as client:
                return client.get(graph, wanted)
        # The other columns may be doing the same, each on a thread of its own.
        n_threads = thread_count() // len(self.again.plan.columns)
        if n_threads < 2:
            return get_sync(graph, wanted)
        with ThreadPoolExecutor(n_threads) as pool:
            return get_threaded(graph, wanted, pool=pool)
