"""Put a block together from chunks that are read and unpacked here, under no lock."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import product
from typing import TypeAlias

import numpy as np

from ...._base.threads import ordered_map, thread_count
from ...._base.types import Array
from ..variable import Key

#: Given the index of a chunk, the part of it that is wanted, and where that goes.
Placer: TypeAlias = Callable[[tuple[int, ...], Key, Array], None]

_THREADS = ContextVar("threads", default=1)
_WORTH_A_THREAD = 1 << 17  # bytes in a chunk


@contextmanager
def on_all_cores() -> Iterator[None]:
    """Let reads share their chunks among threads, where Dask does not share out blocks."""
    token = _THREADS.set(thread_count())
    try:
        yield
    finally:
        _THREADS.reset(token)


def chunk_ranges(key: Key, chunks: Sequence[int]) -> Key:
    """Return the numbers of the chunks that a key touches, along each axis."""
    pairs = zip(key, chunks, strict=True)
    return tuple(slice(x.start // n, -(-x.stop // n)) for x, n in pairs)


def locate_chunk(key: Key, chunks: Sequence[int], index: Sequence[int]) -> Key:
    """Return where a chunk lies in a block. `index` counts from the block's first chunk."""
    return tuple(
        _overlap(wanted, wanted.start // length + number, length)[2]
        for wanted, length, number in zip(key, chunks, index, strict=True)
    )


def assemble(key: Key, chunks: Sequence[int], dtype: np.dtype, place: Placer) -> Array:
    """Return a block, in which `place` has put the part of each chunk."""
    block = np.empty([x.stop - x.start for x in key], dtype.newbyteorder("="))
    along = [
        [_overlap(wanted, i, length) for i in range(numbers.start, numbers.stop)]
        for wanted, length, numbers in zip(
            key, chunks, chunk_ranges(key, chunks), strict=True
        )
    ]

    def put(overlaps: tuple[tuple[int, slice, slice], ...]) -> None:
        index, part, target = zip(*overlaps, strict=True)
        place(index, part, block[target])

    is_large = math.prod(chunks) * dtype.itemsize >= _WORTH_A_THREAD
    if block.size:
        list(ordered_map(put, list(product(*along)), _THREADS.get() if is_large else 1))
    return block


def _overlap(wanted: slice, number: int, length: int) -> tuple[int, slice, slice]:
    """Return a chunk's number, and what it shares with a block as each of them counts."""
    first = number * length
    start, stop = max(wanted.start, first), min(wanted.stop, first + length)
    in_block = slice(start - wanted.start, stop - wanted.start)
    return number, slice(start - first, stop - first), in_block
