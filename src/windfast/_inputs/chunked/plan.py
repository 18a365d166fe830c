"""Share out the work on an array that is chunked along time, so that memory stays flat.

A *column* is the chunks that hold the same cells. A task takes a *run* of its chunks, so
that it has enough steps to be worth the state that it keeps for each series. A column with
many series is cut into *blocks*: strips of its cells, and single groups.

A column that is small enough is held whole instead, and each strip is fitted in memory.
"""

import itertools
import math
from collections.abc import Iterator
from itertools import accumulate, product
from operator import getitem
from typing import NamedTuple, TypeAlias

from ..._base.types import Array
from ..._engine.blocks import Decoder
from ..._engine.groups import Groups
from ..arrays import WindArrays

_HELD_BYTES = 384 << 20  #: in a column that is held whole
_HELD_STRIP = 2 << 20  #: the values in a strip of it
_REREAD_BYTES = 128 << 20  #: in a strip that is read for itself; see `in_order`
_RUN_VALUES = 4 << 20
_RUN_STEPS = 64
_RUN_BYTES = 200 << 20
#: The series in a block. Their sums then take 13 MB.
_SERIES = 32_768
_SERIES_AS_POINTS = 1024
#: From this many cells on, each group is a block, and no task carries groups that it lacks.
_CELLS_FOR_A_GROUP = 1024

ChunkSizes: TypeAlias = tuple[tuple[int, ...], ...]


class ResultBlock(NamedTuple):
    """A block of the result, and where in its column it lies."""

    place: tuple[int, ...]  #: among the blocks
    shape: tuple[int, ...]
    cells: tuple[slice, ...]
    group: int | None


class ChunkRun(NamedTuple):
    """Consecutive chunks whose numbers are stored alike."""

    chunks: range
    steps: slice
    decoder: Decoder


class RunShare(NamedTuple):
    """What one block takes of one run."""

    cells: tuple[slice, ...]
    decoder: Decoder
    groups: Groups | None = None  #: of the steps, if the block has all the groups
    taken: Array | None = None  #: or else whether each step is in its one group


class ChunkPlan(NamedTuple):
    """The chunks of the result, the blocks of each column, and the runs of any column."""

    chunks: ChunkSizes
    columns: dict[tuple[int, ...], list[ResultBlock]]
    runs: list[ChunkRun]
    groups: Groups | None
    is_held: bool = False
    runs_held: int = 1  #: how many runs that blocks share may be in memory at once

    def part(self, block: ResultBlock, run: ChunkRun) -> RunShare | None:
        """Return what a block takes of a run, or None if that is nothing."""
        if self.groups is None:
            return RunShare(block.cells, run.decoder)
        codes = self.groups.codes[run.steps]
        if block.group is None:
            return RunShare(block.cells, run.decoder, self.groups._replace(codes=codes))
        taken = codes == block.group
        # A group that has no steps still needs an answer, which the first run gives.
        is_empty = not run.steps.start and block.group not in self.groups.codes
        is_needed = taken.any() or is_empty
        return RunShare(block.cells, run.decoder, None, taken) if is_needed else None


def plan_chunks(
    arrays: WindArrays, groups: Groups | None, uses_points: bool, in_order: bool = False
) -> ChunkPlan:
    """Plan for Dask arrays that have their series along the first axis."""
    steps, *cells = arrays.values.chunks
    widest, is_cut = math.prod(map(max, cells)), len(steps) > 1
    step_bytes = max(widest, 1) * sum(x.itemsize for x in arrays[:3] if x is not None)
    is_held = not is_cut or sum(steps) * step_bytes <= _HELD_BYTES
    in_passes = not (is_held or in_order)
    by_group = in_passes and groups is not None and widest >= _CELLS_FOR_A_GROUP
    n_groups = 1 if groups is None or by_group else groups.n_groups
    slots = () if arrays.sectors is None else (arrays.sectors.slots,)
    room = _SERIES_AS_POINTS if uses_points else _SERIES
    room //= max(n_groups * math.prod(slots), 1)
    if is_held:
        room = _HELD_STRIP // sum(steps) if is_cut else widest
    elif in_order:
        room = widest * _REREAD_BYTES // (sum(steps) * step_bytes)
    strips = _strips(cells, max(room, 1))
    chunks = tuple(
        tuple(s.stop - s.start for own in axis for _, s in own) for axis in strips
    )

    leading: list[tuple[tuple[int, ...], tuple[int, ...], int | None]] = [((), (), None)]
    if groups is not None:
        numbers = list(range(groups.n_groups)) if by_group else [None]
        leading = [((number or 0,), (n_groups,), number) for number in numbers]
        chunks = ((n_groups,) * len(numbers), *chunks)
    columns = {
        column: [
            ResultBlock(
                (*index, *(place for place, _ in own), *(0 for _ in slots)),
                (*shape, *(s.stop - s.start for _, s in own), *slots),
                tuple(s for _, s in own),
                group,
            )
            for index, shape, group in leading
            for own in product(*map(getitem, strips, column))
        ]
        for column in product(*(range(len(axis)) for axis in cells))
    }
    chunks = (*chunks, *((size,) for size in slots))
    most = min(max(_RUN_VALUES // max(widest, 1), _RUN_STEPS), _RUN_BYTES // step_bytes)
    runs_held = max(_RUN_BYTES // (max(most, *steps, 1) * step_bytes), 1)
    return ChunkPlan(chunks, columns, list(_runs(arrays, most)), groups, is_held, runs_held)


def _strips(cells: list[tuple[int, ...]], room: int) -> list[list[list[tuple[int, slice]]]]:
    """For each axis and each chunk along it, number and cut out the strips."""
    strips = []
    for sizes in reversed(cells):
        step, numbers = max(min(max(sizes), room), 1), itertools.count()
        room //= step
        strips.append(
            [
                [
                    (next(numbers), slice(i, min(i + step, size)))
                    for i in range(0, size or 1, step)
                ]
                for size in sizes
            ]
        )
    return strips[::-1]


def _runs(arrays: WindArrays, most: int) -> Iterator[ChunkRun]:
    edges = [0, *accumulate(arrays.values.chunks[0])]
    first, decoder = 0, arrays.decoder_at(0)
    for stop in range(1, len(edges)):
        following = arrays.decoder_at(edges[stop])
        if (
            stop + 1 == len(edges)
            or edges[stop + 1] - edges[first] > most
            or following != decoder
        ):
            yield ChunkRun(range(first, stop), slice(edges[first], edges[stop]), decoder)
            first, decoder = stop, following
