"""Choose how to share out a job on a lazy record, so that it keeps to its memory.

A *column* is the chunks that hold the same cells. One task takes a column from its first
step to its last, so the number of tasks follows the map and not the hours. If the sums of
a column would not fit in memory, it is cut into *bands* of cells, with a task for each.
"""

import logging
import math
import os
from collections.abc import Sequence
from enum import Enum
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeAlias

import dask
from dask.utils import parse_bytes

from ..._base.arguments import positive_number
from ..._engine import reductions
from .workers import find_workers

#: What the whole process may hold, unless Dask's setting ``windfast.memory`` says.
_USUAL_BUDGET = 8e9
_LIBRARIES = 350e6  #: the bytes of Python, the libraries and the work on a few strips
_HELD_BYTES = 384 << 20  #: the most in a column that is held whole
_RUN_STEPS = 32  #: the fewest steps that pay for bringing each series' sums into cache
_RUN_STEPS_FOR_BINS = 1024  #: likewise for narrow bins, which are a hundred times larger
_RUN_VALUES = 1 << 20
_LEAST_BAND = 256  #: cells
_TALLY_BYTES = 120
_FIRST_SPEEDS_BYTES = 260  #: what a rose keeps of each sector, in case it proves thin

#: For each axis, the lengths of its chunks.
Chunks: TypeAlias = tuple[tuple[int, ...], ...]


class Strategy(Enum):
    """How the chunks of a column reach a job. `choose_plan` says when each is taken."""

    HELD = "a column is read once and held, and its series are fitted in memory"
    STREAMED = "a column streams through running sums, once for each pass of the job"
    BANDED = "a column streams for each band of its cells in turn"


class Demand(NamedTuple):
    """What a job asks of a record."""

    chunks: Chunks  #: of the record, with the steps first
    value_bytes: int  #: that are read for one step of one cell
    n_groups: int
    n_slots: int  #: the series that sectors make of each cell, or 1
    passes: Sequence[reductions.Reduction]  #: those that it usually makes
    result_bytes: int  #: of each series


class Plan(NamedTuple):
    """A strategy, and the sizes that keep it within a budget."""

    strategy: Strategy
    demand: Demand
    bands: Chunks  #: along each axis of the cells
    run_steps: int  #: the fewest steps to scan at a time
    n_readers: int  #: the most chunks to read at once
    free_bytes: float  #: of the budget, for all the tasks that run together
    reading_bytes: float  #: what a task holds, beyond what each of its cells takes
    cell_bytes: float
    budget: float = math.inf  #: in bytes
    n_threads: int = 1  #: of the process that runs its tasks

    @property
    def n_tasks(self) -> int:
        """One for each band of each column."""
        return math.prod(map(len, self.bands))

    @property
    def n_passes(self) -> int:
        """How often a task usually reads its column."""
        return 1 if self.strategy is Strategy.HELD else len(self.demand.passes)

    @property
    def n_reads(self) -> int:
        """How often each chunk is usually read, by all the tasks together."""
        return count_bands(self.demand.chunks[1:], self.bands) * self.n_passes

    @property
    def task_bytes(self) -> float:
        """The most that one task holds."""
        return self.reading_bytes + self.cell_bytes * math.prod(map(max, self.bands))


def choose_plan(demand: Demand) -> Plan:
    """Hold a column that is small, stream any other, and cut bands only if need be."""
    budget, is_given = _find_budget()
    workers = find_workers()
    free = (budget - _LIBRARIES) / workers.n_tasks_in_a_process
    plan = _plan_to_hold(demand, free, workers.n_threads)
    is_one_chunk = len(demand.chunks[0]) == 1
    is_small = _column_bytes(demand) <= _HELD_BYTES and plan.task_bytes <= free
    if not (is_small or (is_one_chunk and (plan.task_bytes <= free or not is_given))):
        plan = _plan_to_stream(demand, free, workers.n_threads)
    if is_given and plan.task_bytes > free:
        least = _LIBRARIES + plan.task_bytes * workers.n_tasks_in_a_process
        raise ValueError(
            f"{budget / 1e9:g} GB of memory is too little for this job; the least that "
            f"would do is {math.ceil(least / 1e7) / 100:g} GB, or else store the wind in "
            "smaller chunks"
        )
    logging.getLogger("windfast").debug(
        "%s: %s; %d tasks", plan.strategy.name, plan.strategy.value, plan.n_tasks
    )
    return plan._replace(budget=budget, n_threads=workers.n_threads)


def _find_budget() -> tuple[float, bool]:
    """Return the bytes that a process may hold, and whether the user has set them."""
    given = dask.config.get("windfast.memory", None)
    if isinstance(given, str):
        return parse_bytes(given), True
    if given is not None:
        return 1e9 * positive_number("memory", given), True
    limit = find_workers().memory_limit
    if limit is None and hasattr(os, "sysconf"):
        limit = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min(_USUAL_BUDGET, 0.6 * (limit or math.inf)), False


def _column_bytes(demand: Demand) -> int:
    steps, *cells = demand.chunks
    return sum(steps) * math.prod(map(max, cells)) * demand.value_bytes


def _chunk_bytes(demand: Demand) -> int:
    return math.prod(map(max, demand.chunks)) * demand.value_bytes


def _plan_to_hold(demand: Demand, free: float, n_threads: int) -> Plan:
    n_steps, cells = sum(demand.chunks[0]), demand.chunks[1:]
    n_readers = min(n_threads, len(demand.chunks[0]))
    # The results are made in parts, and then put together.
    results = 2 * demand.result_bytes * demand.n_groups * demand.n_slots
    cell_bytes = n_steps * demand.value_bytes + results
    reading = n_readers * _chunk_bytes(demand)
    return Plan(Strategy.HELD, demand, cells, n_steps, n_readers, free, reading, cell_bytes)


def _plan_to_stream(demand: Demand, free: float, n_threads: int) -> Plan:
    steps, *cells = demand.chunks
    widest, chunk_bytes = math.prod(map(max, cells)), _chunk_bytes(demand)
    has_bins = any(isinstance(x, reductions.Bins) for x in demand.passes)
    fewest = _RUN_STEPS_FOR_BINS if has_bins else _RUN_STEPS
    run_steps = max(fewest, _RUN_VALUES // max(widest, 1))

    # A reader holds the chunk that it unpacks, and two more are kept for the scan.
    n_readers = min(n_threads, max(int(free / 8 / (3 * chunk_bytes + 1)), 2))
    if 6 * chunk_bytes > free:
        n_readers = 1
    run_length = math.ceil(run_steps / max(*steps, 1)) * max(steps)
    steps_held = min(2 * max(run_length, n_readers * max(steps)), sum(steps))
    n_series = demand.n_groups * demand.n_slots
    series_bytes = _estimate_series_bytes(demand, sum(steps) / n_series)
    cell_bytes = steps_held * demand.value_bytes + n_series * series_bytes

    reading = n_readers * chunk_bytes
    if reading + widest * cell_bytes <= free:
        strategy, bands = Strategy.STREAMED, tuple(cells)
    else:
        reading *= 2  # a band is copied out of each whole chunk
        room = max(int((free - reading) / cell_bytes), _LEAST_BAND)
        bands = cut_cells(cells, room)
        strategy = Strategy.STREAMED if bands == tuple(cells) else Strategy.BANDED
    return Plan(strategy, demand, bands, run_steps, n_readers, free, reading, cell_bytes)


def _estimate_series_bytes(demand: Demand, n_rows: float) -> float:
    """Bound what a series of some rows holds from its first pass to its results."""
    total = demand.result_bytes + 2 * _TALLY_BYTES  # the latter to collect awkward speeds
    if demand.n_slots > 1:
        total += _FIRST_SPEEDS_BYTES
    for reduction in demand.passes:
        total += _TALLY_BYTES
        if isinstance(reduction, reductions.Bins):  # wind fills about twelve octaves
            total += 60 * int(min(n_rows, 12 << reduction.bits))
        elif isinstance(reduction, reductions.Counts):  # up to 40 m/s, with their edges
            total += 40 * int(40 * reduction.scale + 1)
        else:
            total += 280
    return total


def cut_cells(cells: Sequence[Sequence[int]], room: int) -> Chunks:
    """Cut the chunks of some axes evenly, so that no piece has more than `room` cells.

    The last axes are kept whole for as long as they fit, since files store them together.
    """
    pieces = []
    for sizes in reversed(cells):
        longest = max(min(max(sizes), room), 1)
        room //= longest
        pieces.append(
            tuple(piece for size in sizes for piece in _cut_evenly(size, longest))
        )
    return tuple(reversed(pieces))


def _cut_evenly(size: int, longest: int) -> list[int]:
    count = max(math.ceil(size / longest), 1)
    return [size // count + (number < size % count) for number in range(count)]


def count_bands(cells: Sequence[Sequence[int]], bands: Sequence[Sequence[int]]) -> int:
    """Return how many bands there are to a column, on average and rounded up."""
    return math.ceil(math.prod(map(len, bands)) / math.prod(map(len, cells)))


def slices_of(lengths: Sequence[int]) -> list[slice]:
    """Return the items that each of some consecutive pieces holds."""
    return [slice(*ends) for ends in pairwise(accumulate(lengths, initial=0))]
