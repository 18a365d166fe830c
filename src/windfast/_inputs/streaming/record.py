"""A record in Dask arrays, which gives its chunks as the blocks that the core reads."""

import math
from bisect import bisect_right
from collections.abc import Hashable, Iterator, Sequence
from itertools import accumulate, product
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import as_weights, is_lazy
from ..._engine.blocks import Block, Decoder
from ..arrays import WindArrays
from .plan import Chunks, slices_of
from .reader import ChunkReader, only_reads


class Band(NamedTuple):
    """The cells of one task."""

    column: tuple[int, ...]  #: the number of its chunks along each axis of the cells
    cells: tuple[slice, ...]  #: within those chunks

    @property
    def shape(self) -> tuple[int, ...]:
        """That of its cells."""
        return tuple(cells.stop - cells.start for cells in self.cells)


class LazyRecord:
    """Arrays that have their steps first. Some are lazy, and those are chunked alike."""

    def __init__(self, arrays: WindArrays) -> None:
        if arrays.weights is not None and not is_lazy(arrays.weights):
            arrays = arrays._replace(weights=as_weights(arrays.weights))
        self.chunks = _choose_chunks(arrays)
        self.arrays = arrays.apply(self._rechunk)
        self._edges = [list(accumulate(sizes, initial=0)) for sizes in self.chunks]
        self._file_edges = _find_file_edges(arrays)
        self._lazy = [array for array in self.arrays.each if is_lazy(array)]
        self._reader = ChunkReader(self._lazy, self._list_keys)

    def __reduce__(self) -> tuple[Any, ...]:
        """Store the arrays, and nothing that was read."""
        return LazyRecord, (self.arrays,)

    def _rechunk(self, array: Any) -> Any:
        if not is_lazy(array):
            return array
        pairs = zip(self.chunks, array.shape, strict=True)
        chunks = tuple(sizes if sum(sizes) == size else (size,) for sizes, size in pairs)
        return array if array.chunks == chunks else array.rechunk(chunks)

    @property
    def lazy_arrays(self) -> list[Any]:
        """Those of its arrays that are lazy."""
        return self._lazy

    @property
    def only_reads(self) -> bool:
        """Whether its chunks come straight from files, with no other step between."""
        return all(map(only_reads, self._lazy))

    @property
    def value_bytes(self) -> int:
        """What is read for one step of one cell."""
        return sum(array.itemsize for array in self._lazy)

    def first_step(self, chunk: int) -> int:
        """Return the step of the record at which a chunk starts."""
        return self._edges[0][chunk]

    def decoder_of(self, chunk: int) -> Decoder:
        """Return how the numbers of a chunk become speeds."""
        packings = []
        for files, edges in zip(self.arrays.packings, self._file_edges, strict=True):
            number = bisect_right(edges, self.first_step(chunk))
            packings.append(files[number][1] if files else None)
        return Decoder(packings[0], packings[1], self.arrays.sectors)

    def list_runs(self, fewest_steps: int) -> list[range]:
        """Join the chunks into runs of some steps or more, never across two packings."""
        runs, first, decoder = [], 0, self.decoder_of(0)
        for chunk in range(1, len(self.chunks[0])):
            following = self.decoder_of(chunk)
            is_full = self.first_step(chunk) - self.first_step(first) >= fewest_steps
            if is_full or following != decoder:
                runs.append(range(first, chunk))
                first, decoder = chunk, following
        return [*runs, range(first, len(self.chunks[0]))]

    def list_bands(self, bands: Chunks) -> Iterator[tuple[tuple[int, ...], Band]]:
        """Yield the number of each band along each axis, and where it lies."""
        along_axes = []
        for edges, lengths in zip(self._edges[1:], bands, strict=True):
            along = []
            for number, cells in enumerate(slices_of(lengths)):
                chunk = min(bisect_right(edges, cells.start), len(edges) - 1) - 1
                within = slice(cells.start - edges[chunk], cells.stop - edges[chunk])
                along.append((number, chunk, within))
            along_axes.append(along)
        for places in product(*along_axes):
            band = Band(tuple(x[1] for x in places), tuple(x[2] for x in places))
            yield tuple(x[0] for x in places), band

    def keys_of(self, chunk: int, column: tuple[int, ...]) -> list[Hashable]:
        """Return the key of one chunk of each lazy array."""
        index = (chunk, *column)
        return [
            (array.name, *map(min, index, (count - 1 for count in array.numblocks)))
            for array in self._lazy
        ]

    def _list_keys(self) -> Iterator[list[Hashable]]:
        for chunk, *column in product(*(range(len(sizes)) for sizes in self.chunks)):
            yield self.keys_of(chunk, tuple(column))

    def read(self, chunk: int, band: Band) -> Block:
        """Read a chunk, and return the band's part with a column for each cell."""
        return self.cut(chunk, band, self._reader.read(self.keys_of(chunk, band.column)))

    def cut(self, chunk: int, band: Band, loaded: Sequence[Any]) -> Block:
        """Do as `read`, given that chunk of each lazy array."""
        index, chunks = (chunk, *band.column), iter(loaded)
        whole = [slice(x[i], x[i + 1]) for x, i in zip(self._edges, index, strict=True)]
        shape = tuple(part.stop - part.start for part in whole)

        def take(array: Any) -> Any:
            if is_lazy(array):
                values = next(chunks)
            else:
                values = array[_unless_broadcast(whole, array.shape)]
            if band.shape == shape[1:]:
                return values
            # A view would keep the whole chunk in memory.
            return values[
                _unless_broadcast([slice(None), *band.cells], values.shape)
            ].copy()

        block = self.arrays._replace(packings=((), ())).apply(take).as_block()
        flat = (shape[0], math.prod(band.shape)) if band.shape else shape
        block = block.apply(lambda array: array.reshape(flat))
        return block._replace(decoder=self.decoder_of(chunk))


def _unless_broadcast(key: list[slice], shape: tuple[int, ...]) -> tuple[slice, ...]:
    """Index an array, but keep each axis of one item, which stands for all."""
    pairs = zip(key, shape, strict=True)
    return tuple(slice(None) if size == 1 else part for part, size in pairs)


def _find_file_edges(arrays: WindArrays) -> list[list[int]]:
    """Return, for each of the first two arrays, the steps at which another file starts."""
    return [list(accumulate(steps for steps, _ in x[:-1])) for x in arrays.packings]


def _choose_chunks(arrays: WindArrays) -> Chunks:
    """Take the chunks of the speeds, or along an axis that they lack those of another."""
    given = [array for array in arrays.each if array is not None]
    chunks = []
    for axis, size in enumerate(np.broadcast_shapes(*(array.shape for array in given))):
        along = (x.chunks[axis] for x in given if is_lazy(x) and x.shape[axis] == size)
        chunks.append(tuple(length for length in next(along, (size,)) if length) or (0,))
    edges = {0, *accumulate(chunks[0])}.union(*_find_file_edges(arrays))
    chunks[0] = tuple(np.diff(sorted(edges)).tolist()) or (0,)  # no chunk spans two files
    return tuple(chunks)


def join_blocks(blocks: Sequence[Block], cells: slice) -> Block:
    """Put end to end some cells of consecutive blocks that have one decoder."""
    if blocks[0].values.ndim > 1:
        blocks = [block.view((slice(None), cells)) for block in blocks]
    if len(blocks) == 1:
        return blocks[0]
    joined: list[Any] = []
    for parts in zip(*(block.arrays for block in blocks), strict=True):
        if all(part is None for part in parts):
            joined.append(None)
            continue
        # A chunk in which nothing is masked may come without a mask.
        pairs = zip(parts, blocks, strict=True)
        filled = [
            np.zeros(x.values.shape, bool) if part is None else part for part, x in pairs
        ]
        joined.append(np.concatenate(filled))
    return Block(*joined, blocks[0].decoder)  # type: ignore[call-arg]
