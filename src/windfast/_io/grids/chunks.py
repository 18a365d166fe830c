"""Cut a grid into blocks that are whole numbers of its files' own chunks."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import accumulate, pairwise, product
from typing import Any, TypeAlias
from uuid import uuid4

import numpy as np

from ..._base.errors import require
from ..._base.types import Array
from .variable import Key, Reader, Variable

#: Enough that Dask's own work is slight, and few enough that the allocator reuses a block's
#: memory: fresh pages take as long to clear as to fill.
BLOCK = 7_000_000

#: For each axis, the lengths of its blocks.
Cuts: TypeAlias = tuple[tuple[int, ...], ...]


def block_shape(shape: Sequence[int], chunk: Sequence[int], target: int) -> list[int]:
    """Grow a chunk to about `target` values, along the last axes first."""
    block = list(map(min, chunk, shape))
    for axis in reversed(range(len(shape))):
        n_chunks = math.ceil(shape[axis] / block[axis])
        n_blocks = math.ceil(n_chunks / max(target // math.prod(block), 1))
        block[axis] = min(block[axis] * math.ceil(n_chunks / n_blocks), shape[axis])
    return block


def plan_cuts(time_slices: Sequence[Sequence[Variable]], time: int) -> list[Cuts]:
    """Return the cuts of each stretch, for variables that are to be read side by side.

    They differ only along the axis `time`.
    """
    every = [variable for time_slice in time_slices for variable in time_slice]
    longest = max(every, key=lambda variable: variable.shape[time])
    chunk = _common_chunk(every)
    chunk[time] = max(min(x.chunks[time], x.shape[time]) for x in every)
    block = block_shape(longest.shape, chunk, BLOCK)
    n_cells = math.prod(block) // block[time]
    plans = []
    for time_slice in time_slices:
        shape, own = time_slice[0].shape, _common_chunk(time_slice)[time]
        block[time] = block_shape([shape[time]], [own], BLOCK // n_cells)[0]
        plans.append(tuple(map(_lengths, shape, block)))
    return plans


def _common_chunk(variables: Sequence[Variable]) -> list[int]:
    """Return the least that holds whole chunks of all, unless that is far too much."""
    shape = np.max([x.shape for x in variables], axis=0).tolist()
    sizes = list(zip(*(map(min, x.chunks, x.shape) for x in variables), strict=True))
    common = [min(math.lcm(*axis), size) for axis, size in zip(sizes, shape, strict=True)]
    largest = list(map(max, sizes))
    return common if math.prod(common) <= 4 * max(BLOCK, math.prod(largest)) else largest


def _lengths(size: int, step: int) -> tuple[int, ...]:
    return tuple(min(step, size - start) for start in range(0, size, step))


def lazy_array(
    variables: Sequence[Variable], plans: Sequence[Cuts], time: int, dtype: np.dtype[Any]
) -> Any:
    """Join variables along the axis `time`, as a Dask array with one task to a block."""
    name, graph, along_time = f"read-{uuid4().hex}", {}, list[int]()
    for variable, cuts in zip(variables, plans, strict=True):
        slices = [
            enumerate(
                (slice(*ends) for ends in pairwise(accumulate(lengths, initial=0))),
                start=len(along_time) if axis == time else 0,
            )
            for axis, lengths in enumerate(cuts)
        ]
        for block in product(*slices):
            index, key = zip(*block, strict=True)
            graph[name, *index] = (partial(_read_as, dtype, variable.read, key),)
        along_time += cuts[time]
    chunks = (*plans[0][:time], tuple(along_time), *plans[0][time + 1 :])
    meta = np.empty((0,) * len(chunks), dtype)
    return require("dask.array", "dask").Array(graph, name, chunks, meta=meta)


def _read_as(dtype: np.dtype[Any], read: Reader, key: Key) -> Array:
    return read(key).astype(dtype, copy=False)
