"""Run a job on the strips of a band side by side, so that they share each pass.

A *strip* is some neighbouring cells of a band, few enough that the work on them stays in
cache. Its job asks a `StripSource` for sums, as it would ask any `Source`, and waits. Once
the job of every strip waits or has ended, one pass over the chunks answers them all.
"""

import threading
from collections.abc import Callable, Sequence
from queue import SimpleQueue
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._base.types import Array, Records
from ..._engine.blocks import choose_route
from ..._engine.collected import Collected
from ..._engine.reductions import ForSomeSeries, PowerSums, Reduction, join_records
from ..._engine.sample import Sample
from ..._engine.totals import ReductionRequest, Request
from .awkward import (
    CollectRequest,
    KeepThinRequest,
    Speeds,
    choose_awkward,
    hold_speeds,
    keep_complete,
)
from .panels import Panels
from .vanes import Vanes
from .workers import Stopped


class Question(NamedTuple):
    """What one strip wants of a pass."""

    cells: slice
    requests: list[list[Request]]  #: for each of its panels
    vanes: list[Array] | None  #: likewise, once they are known


class Answer(NamedTuple):
    """What a pass has found for one strip."""

    results: list[list[Any]]  #: for each request of each panel
    vanes: Vanes | None  #: what was seen of them, if they were not known


Ask: TypeAlias = Callable[[Question], Answer]


def merge_answers(question: Question, first: Answer, second: Answer) -> Answer:
    """Combine the answers for two stretches of time."""
    results = [
        [request.merge(*parts) for request, *parts in zip(*panel, strict=True)]
        for panel in zip(question.requests, first.results, second.results, strict=True)
    ]
    if first.vanes is None or second.vanes is None:
        return Answer(results, None)
    return Answer(results, first.vanes.merge(second.vanes))


class StripSource:
    """A `Source` of the series of one strip, and also a `PanelSource`."""

    route = choose_route(0, is_in_parts=True)
    bits = 8
    rereads = True
    n_threads = 1

    def __init__(
        self, ask: Ask, cells: slice, panels: Panels, is_single: bool, room: int
    ) -> None:
        self.is_single = is_single
        self.sizes = panels.sizes_for(cells.stop - cells.start)
        self.rows_of = panels.rows_of
        self.sample: Sample | None = None  #: of its job, whose tally shows what is awkward
        self._ask, self._cells, self._room = ask, cells, room
        self._starts = np.cumsum([0, *self.sizes]).tolist()
        self._vanes: list[Array] | None = None
        self._n_passes = 0
        self._has_sectors = panels.n_slots > 1
        self._has_collected = False
        self._known = np.zeros(self._starts[-1], bool)  # the series whose speeds are held
        self._speeds: list[Speeds] = []
        self._held: Collected | None = None

    def reduce(self, reduction: Reduction) -> tuple[Records, Any]:
        wanted = reduction.wanted if isinstance(reduction, ForSomeSeries) else None
        if self._held is not None and _covers(self._known, wanted):
            return self._held.reduce(reduction)
        if not self._n_passes and self._has_sectors and isinstance(reduction, PowerSums):
            return self._reduce_and_keep_thin(reduction)
        if self._n_passes and not self._has_collected:
            return self._reduce_and_collect(reduction, wanted)
        return self._join(reduction, self.reduce_panels(reduction))

    def _reduce_and_keep_thin(self, reduction: Reduction) -> tuple[Records, Any]:
        results = self.add_up([KeepThinRequest(x) for x in self._list_series()])
        tally, sums = self._join(reduction, [totals for totals, _ in results])
        parts = [part for _, speeds in results for part in speeds]
        self._known, self._speeds = keep_complete(parts, tally)
        self._held = hold_speeds(self._speeds, tally, self.is_single)
        return tally, sums

    def _reduce_and_collect(
        self, reduction: Reduction, wanted: Array | None
    ) -> tuple[Records, Any]:
        """Make a second pass, and let it collect whatever might call for a third."""
        assert self.sample is not None
        first_choice = False if wanted is None else wanted
        chosen = choose_awkward(self.sample, first_choice, self._known, self._room)
        self._known, self._has_collected = self._known | chosen, True
        is_enough = _covers(self._known, wanted)
        requests: list[list[Request]] = []
        for series in self._list_series():
            requests.append([] if is_enough else [ReductionRequest(reduction, series)])
            if chosen[series].any():
                requests[-1].append(CollectRequest(chosen[series], series.start))
        results = self._make_pass(requests)
        for panel in results:
            for parts in panel if is_enough else panel[1:]:
                self._speeds += parts
        self._held = hold_speeds(self._speeds, self.sample.tally, self.is_single)
        self._speeds = []
        if is_enough:
            return self._held.reduce(reduction)
        return self._join(reduction, [panel[0] for panel in results])

    def _list_series(self) -> list[slice]:
        """Return the series of each panel."""
        return list(map(slice, self._starts, self._starts[1:]))

    def reduce_panels(self, reduction: Reduction) -> list[tuple[Records, Any]]:
        return self.add_up([ReductionRequest(reduction, x) for x in self._list_series()])

    def add_up(self, requests: Sequence[Request]) -> list[Any]:
        return [panel[0] for panel in self._make_pass([[x] for x in requests])]

    def _make_pass(self, requests: list[list[Request]]) -> list[list[Any]]:
        self._n_passes += 1
        results, seen = self._ask(Question(self._cells, requests, self._vanes))
        if seen is not None:
            self._vanes, was_guessed_right = seen.describe()
            if not was_guessed_right:
                del results
                return self._make_pass(requests)
        return results

    def _join(
        self, reduction: Reduction, parts: list[tuple[Records, Any]]
    ) -> tuple[Records, Any]:
        if len(parts) == 1:
            return parts[0]
        tallies, results = zip(*parts, strict=True)
        return join_records(tallies), reduction.join(list(results), self._starts[:-1])


def _covers(chosen: Array, wanted: Array | None) -> bool:
    return wanted is not None and not (wanted & ~chosen).any()


def run_side_by_side(
    jobs: Sequence[Callable[[Ask], None]],
    make_pass: Callable[[list[Question]], list[Answer]],
    count_threads: Callable[[], int],
) -> None:
    """Run the job of each strip, and make a pass whenever all that are left wait for one.

    Each job has a thread to wait in, but only `count_threads` of them work at a time.
    """
    if len(jobs) == 1:
        jobs[0](lambda question: make_pass([question])[0])
        return
    # A strip sends its question, or None when it has ended, or its error.
    inbox: SimpleQueue[tuple[int, Any]] = SimpleQueue()
    replies: list[SimpleQueue[Any]] = [SimpleQueue() for _ in jobs]

    def wait(number: int) -> Any:
        if (reply := replies[number].get()) is Stopped:
            raise Stopped
        return reply

    def run(number: int) -> None:
        def ask(question: Question) -> Any:
            inbox.put((number, question))
            return wait(number)

        try:
            wait(number)
            jobs[number](ask)
            inbox.put((number, None))
        except BaseException as error:  # raised again by the caller
            inbox.put((number, error))

    def answer_all(answers: dict[int, Answer | None]) -> dict[int, Question]:
        questions, n_working = {}, 0
        while answers or n_working:
            while answers and n_working < count_threads():
                number = next(iter(answers))
                replies[number].put(answers.pop(number))
                n_working += 1
            number, message = inbox.get()
            n_working -= 1
            if isinstance(message, BaseException):
                raise message
            if message is not None:
                questions[number] = message
        return dict(sorted(questions.items()))

    threads = []
    try:
        for number in range(len(jobs)):
            thread = threading.Thread(target=run, args=(number,), name="windfast")
            thread.start()
            threads.append(thread)
        questions = answer_all(dict.fromkeys(range(len(jobs))))
        while questions:
            answers = make_pass(list(questions.values()))
            waiting: dict[int, Any] = {x: answers.pop(0) for x in questions}
            questions = answer_all(waiting)
    finally:
        for reply in replies:
            reply.put(Stopped)
        for thread in threads:
            thread.join()
