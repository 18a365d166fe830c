"""Make one pass over the chunks of a band, on the threads of this process."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from ..._base.threads import run_all
from ..._base.types import Array
from ..._engine.blocks import Block, ValueFilter
from ..._engine.directions import sample_rows
from ..._engine.totals import Total
from .panels import Panels, Share
from .record import Band, LazyRecord, join_blocks
from .strips import Answer, Question
from .vanes import Vanes


class _Run(NamedTuple):
    """Consecutive chunks that have been read."""

    blocks: list[Block]
    first_row: int
    shares: list[Share]


class Stream:
    """A record, cut into runs of chunks that are scanned one after another."""

    def __init__(
        self, record: LazyRecord, panels: Panels, value_filter: ValueFilter, run_steps: int
    ) -> None:
        self.record, self.panels, self.value_filter = record, panels, value_filter
        self._run_steps = run_steps

    @cached_property
    def runs(self) -> list[range]:
        """The chunks of each run."""
        return self.record.list_runs(self._run_steps)

    @cached_property
    def sampled_rows(self) -> list[Array]:
        """For each panel, the rows that tell how a vane writes its directions, in order."""
        sampled = []
        for rows in map(self.panels.rows_of, range(self.panels.count)):
            places = sample_rows(sum(self.record.chunks[0]) if rows is None else len(rows))
            sampled.append(np.sort(places if rows is None else rows[places]))
        return sampled

    def scan(
        self,
        band: Band,
        questions: Sequence[Question],
        runs: Sequence[range],
        count_threads: Callable[[], int],
        after_batch: Callable[[int], None],
    ) -> list[Answer]:
        """Answer some questions from some runs. `after_batch` gets the runs just done.

        The threads read one batch of runs while they scan the one before. Each strip takes
        its runs in order, so the number of threads cannot change a bit of the result.
        """
        scans, loaded = [_StripScan(self, question) for question in questions], list[_Run]()
        for batch in _batch_runs(runs, count_threads):
            work: list[Callable[[], Any]] = []
            for run in batch:
                work += [partial(self.record.read, chunk, band) for chunk in run]
            if loaded:
                work += [partial(scan.add, loaded) for scan in scans]
            blocks = iter(run_all(work, count_threads()))
            after_batch(len(loaded))
            loaded = [self._make_run(run, blocks) for run in batch]
            del work, blocks
        return run_all([scan.finish for scan in scans], count_threads())

    def _make_run(self, chunks: range, blocks: Iterator[Block]) -> _Run:
        rows = slice(*map(self.record.first_step, (chunks.start, chunks.stop)))
        return _Run([next(blocks) for _ in chunks], rows.start, self.panels.share_out(rows))


def _batch_runs(runs: Sequence[range], count: Callable[[], int]) -> Iterator[list[range]]:
    """Yield enough runs at a time to give each thread a chunk, and last of all none."""
    batch: list[range] = []
    for run in runs:
        batch.append(run)
        if batch[-1].stop - batch[0].start >= count():
            yield batch
            batch = []
    yield from [batch, []] if batch else [[]]


class _StripScan:
    """The running totals of one strip in one pass."""

    def __init__(self, stream: Stream, question: Question) -> None:
        self._stream, self._question = stream, question
        self._totals: list[list[Total]] = []
        self._unseen = set(range(len(question.requests)))  # the panels with no rows yet
        self._vanes: Vanes | None = None
        self._no_rows: Block | None = None

    def add(self, runs: list[_Run]) -> None:
        """Take in some runs."""
        for blocks, first_row, shares in runs:
            block = join_blocks(blocks, self._question.cells)
            if self._no_rows is None:
                self._start(block)
            for panel, fields in shares:
                self._add_to_panel(panel, block._replace(**fields), first_row)

    def _start(self, block: Block) -> None:
        """Make the totals, on the thread that scans, and learn from the first block."""
        self._totals = [
            [request.start(self._stream.value_filter) for request in requests]
            for requests in self._question.requests
        ]
        self._no_rows = block.apply(lambda array: array[:0].copy())
        if block.decoder.has_vane and self._question.vanes is None:
            self._vanes = Vanes.guess(block, len(self._totals))

    def _add_to_panel(self, panel: int, block: Block, first_row: int) -> None:
        if self._vanes is not None:
            sampled = self._stream.sampled_rows[panel]
            start, stop = np.searchsorted(
                sampled, [first_row, first_row + len(block.values)]
            )
            self._vanes.keep(panel, block, sampled[start:stop] - first_row)
            block = block._replace(vanes=self._vanes.guesses[0])
        elif self._question.vanes is not None:
            block = block._replace(vanes=self._question.vanes[panel])
        for total in self._totals[panel]:
            total.add(block, first_row)
        self._unseen.discard(panel)

    def finish(self) -> Answer:
        """Return the results, and let go of the totals."""
        assert self._no_rows is not None
        for panel in sorted(self._unseen):  # a total needs one block, to learn its form
            self._add_to_panel(panel, self._no_rows, 0)
        totals, self._totals = self._totals, []
        return Answer(
            [[total.finish() for total in panel] for panel in totals], self._vanes
        )
