"""Cut a grid into blocks that are whole numbers of its files' own chunks."""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import partial, reduce
from itertools import chain
from typing import Any, TypeAlias
from uuid import uuid4

import numpy as np

from ..._base.errors import require
from ..._base.types import Array
from .formats.netcdf import kept_open
from .layer import ReadTasks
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

    They differ only along the axis `time`. The chunks of a Dask array stay as they are.
    """
    every = [variable for time_slice in time_slices for variable in time_slice]
    longest = max(every, key=lambda variable: variable.shape[time])
    target = 1 if longest.is_dask else int(BLOCK / longest.waste)
    edges = common_edges(every, time)
    block = block_shape(longest.shape, list(map(widest, edges)), target)
    n_cells = math.prod(block) // block[time]
    cuts, plans = list(map(_lengths, edges, block)), []
    for time_slice in time_slices:
        own = common_edges(time_slice, time)[time]
        steps = block_shape([own[-1]], [widest(own)], target // n_cells)[0]
        cuts[time] = _lengths(own, 1 if longest.is_dask else steps)
        plans.append(tuple(cuts))
    return plans


def common_edges(variables: Sequence[Variable], time: int) -> list[Array]:
    """Return for each axis the places where a cut parts no stored chunk of any variable.

    If that leaves far too much in one piece, some chunks are parted after all. Along
    `time`, only the longest variables count.
    """
    strict, loose = [], []
    for axis, size in enumerate(np.max([x.shape for x in variables], axis=0)):
        alike = {
            (x.chunks[axis], id(x.chunk_numbers.get(x.dims[axis]))): x
            for x in variables
            if axis != time or x.shape[axis] == size
        }
        numbers = [x.chunks_along(x.dims[axis]) for x in alike.values()]
        strict.append(reduce(np.intersect1d, map(_clean_edges, numbers)))
        loose.append(max(map(_edges, numbers), key=widest))
    least, most = (math.prod(map(widest, edges)) for edges in (loose, strict))
    return strict if most <= 4 * max(BLOCK, least) else loose


def _edges(numbers: Array) -> Array:
    """Return both ends, and where one chunk gives way to another."""
    return np.flatnonzero(np.diff(numbers, prepend=-1, append=-1))


def _clean_edges(numbers: Array) -> Array:
    """Return the edges with no chunk on both sides, as a list of cells may leave one."""
    last, entries = np.zeros(numbers.max() + 1, int), np.arange(len(numbers))
    np.maximum.at(last, numbers, entries)
    return np.append(0, 1 + np.flatnonzero(np.maximum.accumulate(last[numbers]) == entries))


def widest(edges: Array) -> int:
    """Return the most that lies between two edges."""
    return int(np.diff(edges).max())


def _lengths(edges: Array, most: int) -> tuple[int, ...]:
    """Join what lies between edges into lengths of up to `most`."""
    ends, kept = edges.tolist(), [0]
    while (i := kept[-1]) < len(ends) - 1:
        kept.append(max(bisect_right(ends, ends[i] + most) - 1, i + 1))
    return tuple(np.diff(edges[kept]).tolist())


def lazy_array(
    variables: Sequence[Variable], plans: Sequence[Cuts], time: int, dtype: np.dtype[Any]
) -> Any:
    """Join variables along the axis `time`, as a Dask array with one task to a block."""
    name = f"read-{uuid4().hex}"
    along_time = tuple(chain.from_iterable(cuts[time] for cuts in plans))
    chunks = (*plans[0][:time], along_time, *plans[0][time + 1 :])
    readers = [partial(_read_as, dtype, variable.read) for variable in variables]
    counts = [len(cuts[time]) for cuts in plans]
    tasks: Mapping[Any, Any] = ReadTasks(name, readers, counts, chunks, time)
    aliases, sources = _alias_dask_blocks(name, variables, plans, time, dtype)
    if sources:
        tasks = {key: aliases.get(key) or tasks[key] for key in tasks}
    meta = np.empty((0,) * len(chunks), dtype)
    layers = require("dask.highlevelgraph", "dask").HighLevelGraph
    return require("dask.array", "dask").Array(
        layers.from_collections(name, tasks, sources), name, chunks, meta=meta
    )


def _alias_dask_blocks(
    name: str,
    variables: Sequence[Variable],
    plans: Sequence[Cuts],
    time: int,
    dtype: np.dtype[Any],
) -> tuple[dict[Any, Any], list[Any]]:
    """Return the key of each block that the user's Dask arrays hold, and those arrays."""
    aliases, sources, first_block = {}, [], 0
    for variable, cuts in zip(variables, plans, strict=True):
        if variable.is_dask:
            lazy: Any = variable.read(variable.whole)
            sources.append(lazy.astype(dtype).rechunk(cuts))
            for index in np.ndindex(*map(len, cuts)):
                joined = (*index[:time], index[time] + first_block, *index[time + 1 :])
                aliases[name, *joined] = (sources[-1].name, *index)
        first_block += len(cuts[time])
    return aliases, sources


def _read_as(dtype: np.dtype[Any], read: Reader, key: Key) -> Array:
    with kept_open():
        return read(key).astype(dtype, copy=False)
