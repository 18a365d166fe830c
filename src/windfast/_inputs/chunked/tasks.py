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
from ..._base.errors import quietly
from ..._base.types import Array, Records
from ..._engine.blocks import ArraySource, Block, Decoder, Source, choose_route, merge_parts
from ..._engine.collected import Collected
from ..._engine.groups import Groups
from ..._engine.jobs import ArrayData, Job, from_source
from ..._engine.labels import Batch
from ..._engine.layout import lay_out
from ..._engine.options import Options
from ..._engine.packing import Packing
from ..._engine.reductions import Collect, ForSomeSeries, Reduction
from ..arrays import Packings, WindArrays, decoded
from .apart import awkward_series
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
    rereads: Any = True
    route = choose_route(0, is_in_parts=True)
    bits = 8
    n_threads = 1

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
    request: Reduction | None = None  #: of the job, or None once there are results
    results: list[Records] | None = None
    #: The series that are fitted apart, in memory, and the request that collects them.
    apart: ForSomeSeries | None = None
    results_apart: list[Records] | None = None

    @property
    def is_collecting(self) -> bool:
        """Whether the next pass is to collect the series that are fitted apart."""
        return self.apart is not None and self.results_apart is None

    @property
    def requests(self) -> list[Reduction]:
        """All that the next pass must answer."""
        wanted = self.request, self.apart if self.is_collecting else None
        return [request for request in wanted if request is not None]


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

    def joined(
        self,
        share: RunShare,
        packings: tuple[Packings, Packings],
        chunks: list[list[Any]],
        *per_series: Array,
    ) -> list[Records]:
        """Run the job on some cells of the chunks that between them hold whole series."""
        decoder = share.decoder
        each = [_joined(x, share) for x in zip(*chunks, strict=True)]
        if any(own[1:] for own in packings):  # the core takes one packing to an array
            codes = self.options.missing_values
            each[0] = decoded(each[0], packings[0], 0, codes)
            if each[1] is not None:
                each[1] = decoded(
                    each[1], packings[1], 0, () if decoder.has_vane else codes
                )
            decoder = Decoder(Packing(), Packing(), decoder.sectors)
        return self.whole(share.groups, decoder, each, *per_series)

    def start(self, shape: tuple[int, ...], *per_series: Array) -> JobState:
        """Find the job's first request."""
        return self._resume(shape, JobState(per_series, []))

    def advance(
        self, shape: tuple[int, ...], state: JobState, answers: list[Answer] | None
    ) -> JobState:
        """Take the answers of a pass, and run the job as far as it can then go."""
        if answers is None:
            return state
        if state.is_collecting:
            state = state._replace(results_apart=self._fit_apart(shape, state, answers[-1]))
        if state.request is not None:
            asked, known = state.request, [*state.answers, answers[0]]
            state = self._resume(shape, state._replace(answers=known))
            if len(known) == 1 and state.request is not None:
                state = self._set_apart(shape, state, asked)
        if state.requests:
            return state
        assert state.results is not None
        for whole, own in zip(state.results, state.results_apart or (), strict=False):
            assert state.apart is not None
            whole[state.apart.wanted.reshape(shape)] = own
        return JobState((), [], None, state.results)

    def _resume(self, shape: tuple[int, ...], state: JobState) -> JobState:
        rereads = True if state.apart is None else ~state.apart.wanted
        replay = Replay(state.answers, self.is_single, rereads=rereads)
        data = from_source(replay, shape, self.options, Batch())
        try:
            results = data.run(self.job, *state.per_series)
        except _Unanswered as unanswered:
            return state._replace(request=unanswered.args[0])
        return state._replace(request=None, results=results)

    def _set_apart(
        self, shape: tuple[int, ...], state: JobState, first: Reduction
    ) -> JobState:
        """Since a second pass is needed, let it collect whatever might call for a third."""
        known = getattr(state.request, "wanted", False)
        wanted = awkward_series(first, *state.answers[0], known)
        if not wanted.any():
            return state
        return self._resume(shape, state._replace(apart=ForSomeSeries(Collect(), wanted)))

    def _fit_apart(
        self, shape: tuple[int, ...], state: JobState, answer: Answer
    ) -> list[Records]:
        assert state.apart is not None
        wanted, (tally, parts) = state.apart.wanted, answer
        source = Collected.from_parts(tally.copy(), parts, self.is_single, 1).only(wanted)
        own = (np.broadcast_to(x, shape).ravel()[wanted] for x in state.per_series)
        data = from_source(source, (len(source.set_aside),), self.options, Batch())
        with quietly():  # the job has seen these series already
            return data.run(self.job, *own)

    def scan(
        self,
        part: RunShare,
        state: JobState,
        chunks: list[list[Any]],
        total: list[Answer] | None,
        *_after: object,
    ) -> list[Answer] | None:
        """Add to `total` the answers for some consecutive chunks."""
        if not state.requests:
            return None
        data = _as_block(
            [_joined(x, part) for x in zip(*chunks, strict=True)], part.decoder
        )
        panels = lay_out(data, part.groups, is_part=True).panels
        source = ArraySource(panels, self.options.value_filter, self.n_threads)
        return merge(state, total, list(map(source.reduce, state.requests)))


def each_strip(fits: list[Any], chunks: list[Any], per_series: list[Any]) -> list[Any]:
    """Call `ChunkTasks.joined` for each strip of some chunks in turn."""
    return [fit(chunks, *own) for fit, own in zip(fits, per_series, strict=True)]


def merge(state: JobState, *parts: list[Answer] | None) -> list[Answer] | None:
    """Add the answers for some stretches of time, of which any may be absent."""
    if not (known := [part for part in parts if part is not None]):
        return None
    return [
        reduce(partial(merge_parts, request), answers)
        for request, *answers in zip(state.requests, *known, strict=True)
    ]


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
