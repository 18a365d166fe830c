"""The task of one band: the whole of a job, from its first read to its results."""

import math
import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from ..._base.allocator import reusing_memory
from ..._base.threads import give, run_all
from ..._base.types import Array, Records
from ..._engine.blocks import Block, Decoder
from ..._engine.groups import Groups
from ..._engine.jobs import ArrayData, Job, from_source
from ..._engine.labels import Batch
from ..._engine.layout import lay_out
from ..._engine.options import Options
from ..._engine.packing import Packing
from ..._engine.reductions import Bins
from ..._engine.sample import Sample
from ..arrays import decoded
from .panels import Panels
from .passes import Stream
from .plan import Plan, Strategy
from .record import Band, LazyRecord, join_blocks
from .spans import scan_on_cluster
from .strips import Answer, Ask, Question, StripSource, run_side_by_side
from .workers import (
    Advance,
    Stopped,
    announce,
    count_local_threads,
    count_running_tasks,
    find_worker,
    take_turn,
)

_HELD_STRIP = 2 << 20  #: the values in a strip of a column that is held
_STRIP_VALUES = 1 << 19  #: those that a streamed strip takes of one run
_STRIP_SERIES, _STRIP_SERIES_AS_BINS = 32_768, 256
_MOST_STRIPS = 256  #: since each has a thread
_SPAN_STEPS = (
    2000  #: the speeds of a series that pay for sending its sums to another worker
)
_LANES = 16  #: the cells that the core reads together
#: The speeds of awkward series that a strip may collect: for each series, and in any case.
_ROOM_FOR_A_SERIES, _ROOM_FOR_A_BAND = 12, 4 << 20


class LazyJob:
    """A job on a lazy record. Its methods are the tasks."""

    def __init__(
        self,
        record: LazyRecord,
        groups: Groups | None,
        options: Options,
        job: Job,
        dtypes: Sequence[Any],
        plan: Plan,
        n_threads: int | None,
        in_order: bool,
    ) -> None:
        self.record, self.groups, self.options, self.job = record, groups, options, job
        self.dtypes, self.plan, self.n_threads = dtypes, plan, n_threads
        self.in_order, self.token = in_order, uuid.uuid4().hex
        is_one_column = len(record.chunks) == 1 and record.arrays.sectors is None
        panels = Panels(groups, plan.demand.n_slots, is_one_column and not in_order)
        self.stream = Stream(record, panels, options.value_filter, plan.run_steps)

    def run(
        self, chunks: list[Any] | None, *per_series: Array, band: Band
    ) -> list[Records]:
        """Return the tallies and the results of a band.

        `chunks` are those of its column, if Dask has read them.
        """
        demand = self.plan.demand
        shape = (demand.n_groups, math.prod(band.shape), demand.n_slots)
        results = [np.empty(shape, dtype) for dtype in self.dtypes]
        arguments = [array.reshape(shape) for array in per_series]

        def run_strip(cells: slice, data: ArrayData, job: Job) -> None:
            own = [array[:, cells].reshape(data.shape) for array in arguments]
            for result, part in zip(results, data.run(job, *own), strict=True):
                _as_bytes(result)[:, cells] = _as_bytes(part).reshape(
                    shape[0], -1, shape[2]
                )

        with self._start_task() as task:
            if not math.prod(shape):
                pass
            elif self.plan.strategy is Strategy.HELD:
                self._run_held(task, band, chunks, run_strip)
            else:
                self._run_streamed(task, band, run_strip)
        groups = () if self.groups is None else shape[:1]
        slots = () if self.record.arrays.sectors is None else shape[2:]
        return [result.reshape((*groups, *band.shape, *slots)) for result in results]

    @contextmanager
    def _start_task(self) -> Iterator["_Task"]:
        plan = self.plan
        if find_worker():  # its plan has left room for each of its threads
            with reusing_memory():
                yield (task := _Task(self, _watch_for_cancellation()))
        else:
            with take_turn(self.token, plan.task_bytes, plan.free_bytes) as turn:
                yield (task := _Task(self, turn.check))
        task.end()

    def _run_held(
        self, task: "_Task", band: Band, chunks: list[Any] | None, run_strip: Any
    ) -> None:
        record, n_chunks = self.record, len(self.record.chunks[0])
        if chunks is None:
            reads = [partial(record.read, chunk, band) for chunk in range(n_chunks)]
            blocks = run_all(reads, min(task.count_threads(), self.plan.n_readers))
        else:
            blocks = [record.cut(chunk, band, x) for chunk, x in enumerate(chunks)]
        n_cells, n_steps = math.prod(band.shape), sum(record.chunks[0])
        # Joining copies, so only one chunk is fitted where it lies, whatever its size.
        width = n_cells if n_chunks == 1 else _HELD_STRIP // n_steps
        strips = _cut_strips(n_cells, width)
        n_threads = task.count_threads() if len(strips) == 1 else 1

        def run_joined(cells: slice) -> None:
            task.check()
            block = _join_any_packings(blocks, cells, self.options.missing_values)
            layout = lay_out(block, self.groups, self.in_order)
            run_strip(cells, ArrayData(layout, self.options, Batch(), n_threads), self.job)
            task.advance(1 / len(strips))

        task.start_pass()
        run_all([partial(run_joined, cells) for cells in strips], task.count_threads())

    def _run_streamed(self, task: "_Task", band: Band, run_strip: Any) -> None:
        demand, n_cells = self.plan.demand, math.prod(band.shape)
        n_series = demand.n_groups * demand.n_slots
        has_bins = any(isinstance(x, Bins) for x in demand.passes)
        width = (_STRIP_SERIES_AS_BINS if has_bins else _STRIP_SERIES) // n_series
        width = min(width, _STRIP_VALUES // max(self.plan.run_steps, *demand.chunks[0]))
        strips = _cut_strips(n_cells, max(width, n_cells // _MOST_STRIPS))
        values, second = self.record.arrays[:2]
        is_single = Block(
            values, second=second, decoder=self.record.decoder_of(0)
        ).is_single

        def run_on_source(cells: slice, ask: Ask) -> None:
            count = n_series * (cells.stop - cells.start)
            room = _ROOM_FOR_A_SERIES * count + _ROOM_FOR_A_BAND // len(strips)
            source = StripSource(ask, cells, self.stream.panels, is_single, room)

            def job(sample: Sample, *per_series: Array) -> list[Records]:
                source.sample = sample
                try:
                    return self.job(sample, *per_series)
                finally:
                    source.sample = None  # so that no circle keeps its sums in memory

            run_strip(cells, from_source(source, (count,), self.options, Batch()), job)

        jobs = [partial(run_on_source, cells) for cells in strips]
        run_side_by_side(jobs, partial(self._make_pass, task, band), task.count_threads)

    def _make_pass(
        self, task: "_Task", band: Band, questions: list[Question]
    ) -> list[Answer]:
        """Read a column here, unless a cluster has too few columns to keep it busy."""
        task.start_pass()
        if not find_worker():
            return self._scan(task, band, questions, slice(None))
        from distributed import get_client, worker_client

        if self.plan.n_tasks >= 2 * max(sum(get_client().nthreads().values()), 8):
            return self._scan(task, band, questions, slice(None))
        demand, n_runs = self.plan.demand, len(self.stream.runs)
        fewest_steps = _SPAN_STEPS * demand.n_groups * demand.n_slots
        fewest_runs = n_runs * fewest_steps / max(sum(demand.chunks[0]), 1)
        scan = partial(LazyJob.scan_span, band=band, questions=questions)
        with worker_client() as client:
            # As the result of a task it is sent once, and made again if it is lost.
            task.job = task.job or client.submit(partial(give, self), pure=False)
            submit = partial(client.submit, scan, task.job, pure=False)
            return scan_on_cluster(
                client, submit, questions, n_runs, fewest_runs, task.check
            )

    def scan_span(self, span: slice, band: Band, questions: list[Question]) -> list[Answer]:
        """Answer some questions from some of the runs, as a task of its own."""
        task = _Task(self, _watch_for_cancellation())
        with reusing_memory():
            answers = self._scan(task, band, questions, span)
        task.advance(0, is_last=True)
        return answers

    def _scan(
        self, task: "_Task", band: Band, questions: list[Question], span: slice
    ) -> list[Answer]:
        runs = self.stream.runs

        def count_threads() -> int:
            return min(task.count_threads(), self.plan.n_readers)

        def after_batch(n_runs: int) -> None:
            task.check()
            task.advance(n_runs / len(runs))

        return self.stream.scan(band, questions, runs[span], count_threads, after_batch)


class _Task:
    """One running task: its share of the threads, and its progress."""

    def __init__(self, job: LazyJob, check: Callable[[], None]) -> None:
        self.check = check  #: raises if nobody waits for the task any more
        self.job: Any = None  #: the future of the job, once spans have been sent out
        self._plan, self._n_threads = (
            job.plan,
            job.n_threads or (1 if find_worker() else None),
        )
        self._event = Advance(job.token, job.plan.n_tasks * job.plan.n_passes)
        self._n_passes, self._untold, self._told_at = 0, 0.0, time.monotonic()
        self._lock = threading.Lock()

    def count_threads(self) -> int:
        """Return its share of this process's threads, which grows as other tasks end."""
        if self._n_threads:
            return self._n_threads
        n_threads, n_tasks = count_local_threads(), count_running_tasks()
        if self._plan.strategy is Strategy.HELD:  # such a task is over before others start
            n_tasks = max(n_tasks, min(self._plan.n_tasks, n_threads))
        return max(n_threads // n_tasks, 1)

    def start_pass(self) -> None:
        """Count a pass, and tell of one that was not planned."""
        self._n_passes += 1
        if self._n_passes > self._plan.n_passes:
            announce(self._event._replace(added=1))

    def advance(self, share: float, is_last: bool = False) -> None:
        """Count some share of a pass as done, and tell of it now and then."""
        with self._lock:
            self._untold += share
            if is_last or time.monotonic() > self._told_at + 0.2:
                announce(self._event._replace(done=self._untold))
                self._untold, self._told_at = 0.0, time.monotonic()

    def end(self) -> None:
        """Count as done the passes that proved not to be needed."""
        self.advance(max(self._plan.n_passes - self._n_passes, 0), is_last=True)


def _watch_for_cancellation() -> Callable[[], None]:
    """Return what raises once this task of a worker is cancelled. Dask would let it run."""
    worker = find_worker()
    key = worker.get_current_task()

    def check() -> None:
        if getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled":
            raise Stopped

    return check


def _cut_strips(n_cells: int, width: int) -> list[slice]:
    """Cut some cells into strips of about a width, in whole lanes where they are wide."""
    width = max(width - width % _LANES if width > _LANES else width, 1)
    return [slice(x, min(x + width, n_cells)) for x in range(0, n_cells, width)]


def _as_bytes(records: Records) -> Array:
    """Hide the fields of records, or NumPy would copy them one by one."""
    return records.view((np.void, records.itemsize))


def _join_any_packings(
    blocks: list[Block], cells: slice, codes: tuple[float, ...]
) -> Block:
    """Do as `join_blocks`. The core takes one packing, so several are decoded first."""
    if all(block.decoder == blocks[0].decoder for block in blocks):
        return join_blocks(blocks, cells)
    plain = []
    for block in blocks:
        block, (packing, second_packing, sectors) = (
            join_blocks([block], cells),
            block.decoder,
        )
        second = block.second
        if second is not None:
            second_codes = () if block.decoder.has_vane else codes
            second = decoded(second, ((0, second_packing or Packing()),), 0, second_codes)
        values = decoded(block.values, ((0, packing or Packing()),), 0, codes)
        decoder = Decoder(Packing(), Packing(), sectors)
        plain.append(block._replace(values=values, second=second, decoder=decoder))
    return join_blocks(plain, slice(None))
