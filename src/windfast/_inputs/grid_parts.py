"""Take some of the cells of a grid, without listing its chunks."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any
from uuid import uuid4

import dask.array as da
from dask.highlevelgraph import HighLevelGraph

from .._base.arrays import is_lazy
from .._base.types import Array
from .arguments import Argument
from .grid import Grid
from .streaming.plan import slices_of
from .streaming.reader import only_reads
from .wind import Wind, describe

#: For each dimension that is cut, the cells to take.
Cells = Mapping[Hashable, slice]


def take_cells(grid: Grid, cells: Cells) -> Grid:
    """Return a part of a grid. It keeps the unit and the codes found for the whole."""
    if not cells:
        return grid
    return Grid(_take_from_wind(describe(grid), cells), grid.source, grid.other_levels)


def _take_from_wind(wind: Wind, cells: Cells) -> Wind:
    labels = wind.labels
    key = tuple(cells.get(dim, slice(None)) for dim in labels.dims or ())
    pairs = zip(labels.indexes, key, strict=False)
    labels = labels._replace(
        indexes=tuple(None if index is None else index[part] for index, part in pairs),
        coords=labels.coords.to_dataset().isel(cells, missing_dims="ignore").coords,
    )
    take = partial(_take_from_array, key)
    direction, rotation, height = wind.direction, wind.rotation, wind.height
    if isinstance(direction, Wind):
        direction = _take_from_wind(direction, cells)
    elif direction is not None:
        direction = direction._replace(values=take(direction.values), labels=labels)
    if rotation is not None:
        rotation = Argument("rotation", take(wind.pair(rotation)))
    if hasattr(height, "isel"):
        height = height.isel(cells, missing_dims="ignore")
    return replace(
        wind,
        arrays=wind.arrays.apply(take),
        labels=labels,
        direction=direction,
        rotation=rotation,
        height=height,
    )


def _take_from_array(key: tuple[slice, ...], array: Any) -> Any:
    pairs = zip(key, array.shape, strict=True)
    key = tuple(slice(None) if size == 1 else part for part, size in pairs)
    if not (is_lazy(array) and only_reads(array)):
        return array[key]
    tasks = _PartTasks(array, key)
    chunks = tuple(tuple(x.stop - x.start for _, x in along) for along in tasks.pieces)
    graph = HighLevelGraph.from_collections(tasks.name, tasks)
    return da.Array(graph, tasks.name, chunks, dtype=array.dtype)


class _PartTasks(Mapping[tuple[Any, ...], Any]):
    """The tasks of a slice, each made when it is asked for.

    Dask's own slicing lists them all, which for forty years takes hundreds of megabytes.
    """

    def __init__(self, array: Any, key: tuple[slice, ...]) -> None:
        self.name = f"part-{uuid4().hex}"
        self._source, self._tasks = array.name, array.dask.layers[array.name]
        #: Along each axis, the chunks that are touched: their numbers and their parts.
        self.pieces = list(map(_list_pieces, array.chunks, key))

    def __len__(self) -> int:
        return math.prod(map(len, self.pieces))

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return product([self.name], *(range(len(along)) for along in self.pieces))

    def __getitem__(self, key: tuple[Any, ...]) -> Any:
        try:
            if key[0] != self.name:
                raise KeyError(key)
            pieces = [along[i] for along, i in zip(self.pieces, key[1:], strict=True)]
        except (TypeError, ValueError, IndexError):
            raise KeyError(key) from None
        numbers, parts = zip(*pieces, strict=True)
        return (partial(_copy_part, parts), self._tasks[self._source, *numbers])


def _list_pieces(lengths: tuple[int, ...], part: slice) -> list[tuple[int, slice]]:
    if part == slice(None):
        wholes = {length: slice(0, length) for length in set(lengths)}
        return [(number, wholes[length]) for number, length in enumerate(lengths)]
    pieces = []
    for number, chunk in enumerate(slices_of(lengths)):
        start, stop = max(chunk.start, part.start), min(chunk.stop, part.stop)
        if start < stop:
            pieces.append((number, slice(start - chunk.start, stop - chunk.start)))
    return pieces


def _copy_part(key: tuple[slice, ...], chunk: Array) -> Array:
    """A view would keep the whole chunk in memory."""
    part = chunk[key]
    return chunk if part.shape == chunk.shape else part.copy()
