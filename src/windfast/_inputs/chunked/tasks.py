"""The tasks that run a job on series which span several chunks.

The job is not rewritten for this. To learn which pass it wants next, it is run again on
the answers so far, until it asks for one that is not there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._base.arrays import is_instance
from ..._base.types import Array, Records
from ..._engine.blocks import ArraySource, Block, Decoder, Source, merge_parts
from ..._engine.groups import Groups
from ..._engine.jobs import ArrayData, Job, from_source
from ..._engine.labels import Batch
from ..._engine.layout import lay_out
from ..._engine.options import Options
from ..._engine.reductions import Reduction
from ..arrays import WindArrays
from .plan import RunShare

#: The tallies and the result of a reduction, for some series.
Answer: TypeAlias = tuple[Records, Any]


class _Unanswered(Exception):
    """Carries the reduction that a job wants next."""


@dataclass
class Replay:
    """A `Source` that gives stored answers. Beyond those it asks `fallback`, or raises."""

    answers: list[Answer]
    is_single: bool
    fallback: Source | None = None
    asked: list[Reduction] = field(default_factory=list)
    bits = 8
    n_threads = 1
    rereads = is_scattered = True

    def reduce(self, reduction: Reduction) -> Answer:
        self.asked.append(reduction)
        if len(self.asked) <= len(self.answers):
            return self.answers[len(self.asked) - 1]
        if self.fallback is None:
            raise _Unanswered(reduction)
        return self.fallback.reduce(reduction)


class JobState(NamedTuple):
    """How far the job has come for one block of series."""

    per_series: Sequence[Array]
    answers: list[Answer]
    request: Reduction | None = None  #: of the next pass, or None once there are results
    results: list[Records] | None = None


class ChunkTasks(NamedTuple):
    """What every task needs. Its methods are the tasks."""

    job: Job
    options: Options
    n_threads: int
    is_single: bool
    in_order: bool

    def whole(
        self, groups: Groups | None, decoder: Decoder, chunk: list[Any], *per_series: Array
    ) -> list[Records]:
        """Run the job on a chunk that holds whole series."""
        data = _as_block(chunk, decoder)
        layout = lay_out(data, groups, self.in_order)
        return ArrayData(layout, self.options, Batch(), self.n_threads).run(
            self.job, *per_series
        )

    def start(self, shape: tuple[int, ...], *per_series: Array) -> JobState:
        """Find the job's first request."""
        return self._resume(shape, per_series, [])

    def advance(
        self, shape: tuple[int, ...], state: JobState, answer: Answer | None
    ) -> JobState:
        """Take the answer to a request, and run the job as far as it can then go."""
        if answer is None:
            return state
        return self._resume(shape, state.per_series, [*state.answers, answer])

    def _resume(
        self, shape: tuple[int, ...], per_series: Sequence[Array], answers: list[Answer]
    ) -> JobState:
        data = from_source(Replay(answers, self.is_single), shape, self.options, Batch())
        try:
            return JobState((), [], None, data.run(self.job, *per_series))
        except _Unanswered as unanswered:
            return JobState(per_series, answers, unanswered.args[0])

    def scan(
        self,
        part: RunShare,
        state: JobState,
        chunks: list[list[Any]],
        total: Answer | None,
        *_after: object,
    ) -> Answer | None:
        """Add to `total` the answer for some consecutive chunks."""
        if state.request is None:
            return None
        data = _as_block(
            [_joined(x, part) for x in zip(*chunks, strict=True)], part.decoder
        )
        panels = lay_out(data, part.groups, is_part=True).panels
        source = ArraySource(panels, self.options.value_filter, self.n_threads, None)
        return merge(state, total, source.reduce(state.request))


def merge(state: JobState, *parts: Answer | None) -> Answer | None:
    """Add the answers for some stretches of time, of which any may be absent."""
    known = [part for part in parts if part is not None]
    if state.request is None or not known:
        return None
    return reduce(partial(merge_parts, state.request), known)


def _as_block(each: list[Any], decoder: Decoder) -> Block:
    return WindArrays(*each).as_block()._replace(decoder=decoder)


def _joined(chunks: Sequence[Any], part: RunShare) -> Any:
    """Put end to end what a part takes of each chunk of one array."""
    if chunks[0] is None:
        return None
    blocks = [chunk[:, *part.cells] for chunk in chunks]
    if part.taken is not None:
        marks = np.split(part.taken, np.cumsum([len(block) for block in blocks[:-1]]))
        blocks = [x if own.all() else x[own] for x, own in zip(blocks, marks, strict=True)]
    if len(blocks) == 1:
        return blocks[0]
    is_masked = any(is_instance(block, "numpy.ma", "MaskedArray") for block in blocks)
    return (np.ma if is_masked else np).concatenate(blocks)
