"""The bare arrays of a wind, which have an item for each value and so travel together."""

from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from itertools import accumulate
from operator import getitem
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._base.arrays import as_floats, as_numbers, as_weights, is_lazy
from .._base.types import Array
from .._engine.blocks import Block, Decoder
from .._engine.directions import Sectors
from .._engine.packing import Packing

#: For each of some consecutive files, its steps of time and its `Packing`.
Packings: TypeAlias = tuple[tuple[int, Packing], ...]


class WindArrays(NamedTuple):
    """NumPy, masked or Dask arrays, which broadcast against each other axis by axis."""

    values: Any
    second: Any = None  #: as in `Block`
    weights: Any = None
    turn: Any = None  #: likewise
    packings: tuple[Packings, Packings] = ((), ())  #: of the first two
    sectors: Sectors | None = None

    @property
    def each(self) -> tuple[Any, ...]:
        """The first four fields."""
        return self[:4]

    @property
    def is_lazy(self) -> bool:
        """Whether the wind is in Dask arrays."""
        return is_lazy(self.values) or is_lazy(self.second)

    def apply(self, change: Callable[[Any], Any]) -> "WindArrays":
        """Change the arrays alike."""
        values, second, weights, turn = (
            None if x is None else change(x) for x in self.each
        )
        return WindArrays(values, second, weights, turn, self.packings, self.sectors)

    def spread(self) -> "WindArrays":
        """Give all the arrays one shape, as views."""
        shapes = {x.shape for x in self.each if x is not None}
        if len(shapes) == 1:
            return self
        return self.apply(partial(_spread, np.broadcast_shapes(*shapes)))

    def without_sectors(self) -> "WindArrays":
        """Return the same speeds, with nothing that tells their direction."""
        if self.sectors is not None and self.sectors.has_vane:
            return WindArrays(self.values, None, self.weights, None, (self.packings[0], ()))
        return self._replace(turn=None, sectors=None)

    def once_decoded(self) -> tuple[Packings, Packings]:
        """Return the packings of the first two arrays after `decoded` has made them floats.

        A packing that changes nothing stays on numbers that had less than double precision.
        Without it, 7 times 0.1 would lie above a calm threshold of 0.7.
        """
        if self.packings[0] or self.values.dtype.char in "ef":
            return ((self.values.size, Packing()),), ()
        return (), ()

    def first_decoder(self) -> Decoder:
        """Return how the numbers at the first step of the series become speeds."""
        first, second = map(_first_packing, self.packings)
        return Decoder(first, second, self.sectors)

    def as_block(self, n_threads: int | None = 1) -> Block:
        """Check arrays that are in memory, and take their masks off."""
        if self.second is None and self.weights is None and not self.packings[0]:
            return Block(*as_numbers("speed", self.values))
        weights = None if self.weights is None else as_weights(self.weights, n_threads)
        values, second, weights, turn = self._replace(weights=weights).spread().each
        first = as_numbers("speed", values)
        other = (None, None) if second is None else as_numbers("speed", second)
        return Block(
            first[0], first[1], weights, other[0], other[1], turn, self.first_decoder()
        )


def take_for_each_step(table: Any, rows: Array, speeds: Any) -> Any:
    """Return ``table[rows]``, a chunk at a time if the table or the speeds are lazy.

    The speeds have their steps first, and `rows` has an item for each of those.
    """
    if not (is_lazy(table) or is_lazy(speeds)):
        return table[rows]
    import dask.array as da

    steps = speeds.chunks[:1] if is_lazy(speeds) else -1
    cells = tuple(range(2, table.ndim + 1))
    return da.blockwise(
        getitem,
        (1, *cells),
        *(da.asarray(table), (0, *cells)),
        *(da.from_array(rows, steps), (1,)),
        concatenate=True,
        meta=np.empty((0,) * table.ndim, table.dtype),
    )


def stack_last(variants: list[WindArrays]) -> WindArrays:
    """Give lazy arrays a last axis, along which they differ as the `variants` do."""
    stacked: list[Any] = []
    for arrays in zip(*(variant.each for variant in variants), strict=True):
        if arrays[0] is None:
            stacked.append(None)
        elif all(array is arrays[0] for array in arrays):
            stacked.append(_stack_chunks(arrays[:1]))
        else:
            stacked.append(_stack_chunks(np.broadcast_arrays(*arrays)))
    values, second, weights, turn = stacked
    return variants[0]._replace(values=values, second=second, weights=weights, turn=turn)


def _stack_chunks(arrays: Sequence[Any]) -> Any:
    """Stack along a last axis, within each chunk. Dask's own would list every chunk."""
    if not any(map(is_lazy, arrays)):
        return _stack(*arrays)
    import dask.array as da

    axes = tuple(range(arrays[0].ndim))
    indexed = [x for array in arrays for x in (da.asarray(array), axes)]
    meta = np.empty((0,) * (len(axes) + 1), np.result_type(*(x.dtype for x in arrays)))
    new_axis = {len(axes): len(arrays)}
    return da.blockwise(_stack, (*axes, *new_axis), *indexed, new_axes=new_axis, meta=meta)


def _stack(*arrays: Array) -> Array:
    return arrays[0][..., None] if len(arrays) == 1 else np.stack(arrays, axis=-1)


def _spread(shape: tuple[int, ...], array: Any) -> Any:
    if array.shape == shape:
        return array
    is_masked = type(array) is not np.ndarray and not is_lazy(array)
    return np.broadcast_to(as_floats("speed", array) if is_masked else array, shape)


def _first_packing(packings: Packings) -> Packing | None:
    for steps, packing in packings[:-1]:
        if steps:
            return packing
    return packings[-1][1] if packings else None


def decoded(
    values: Any, packings: Packings, axis: int, codes: tuple[float, ...] = ()
) -> Any:
    """Return stored numbers as float64, with NaN for gaps and `codes`. Lazy stays lazy."""
    if packings[1:]:
        ends = accumulate(steps for steps, _ in packings)
        keys = (
            slice(end - steps, end) for (steps, _), end in zip(packings, ends, strict=True)
        )
        parts = (values[(slice(None),) * axis + (key,)] for key in keys)
        return np.concatenate(
            [
                decoded(x, (own,), axis, codes)
                for x, own in zip(parts, packings, strict=True)
            ],
            axis,
        )
    packing = _first_packing(packings)
    if codes:
        packing = (packing or Packing()).without(codes, values.dtype)
    if is_lazy(values):
        meta = np.empty((0,) * values.ndim)
        return values.map_blocks(partial(_decode, packing), meta=meta)
    return _decode(packing, values)


def _decode(packing: Packing | None, stored: Array) -> Array:
    values = as_floats("speed", stored)
    return values if packing is None else np.asarray(packing.decode(values))


def __getattr__(name: str) -> object:
    """Find a task by the name that a lazy result of version 0.3 has for it."""
    if name != "_run_task":
        raise AttributeError(name)
    return import_module("windfast._format_1").find(name)
