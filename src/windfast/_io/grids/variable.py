"""What a file of any format is turned into: variables whose numbers are read on demand."""

import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple, Self, TypeAlias
from uuid import uuid4

import numpy as np

from ..._base.errors import ReadError, require
from ..._base.types import Array
from ..._engine.packing import Packing
from ..columns.table import quoted

#: A slice with a start and a stop, for each dimension.
Key: TypeAlias = tuple[slice, ...]
Reader: TypeAlias = Callable[[Key], Array]

#: The attributes that say how numbers are stored, and no longer hold once they are decoded.
PACKING_ATTRIBUTES = (
    *("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"),
    *("scale_factor", "add_offset", "_Unsigned"),
)


class Storage(NamedTuple):
    """How to learn which chunks of an array its file or store does not hold."""

    #: Returns a block, and for each chunk that the block touches whether it is absent.
    read: Callable[[Key], tuple[Array, Array]]
    omitted: Any = None  #: a writer may leave out a chunk that holds only this number


@dataclass(frozen=True, eq=False)
class Variable:
    """An array as it is stored. `read` pickles, and holds no open file."""

    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]  #: the least that can be read without waste
    dtype: np.dtype[Any]
    attrs: Mapping[str, Any]
    read: Reader
    #: For each dimension that was cut, or whose chunks are uneven: the chunk of each entry.
    chunk_numbers: Mapping[str, Array] = field(default_factory=dict)
    is_dask: bool = False  #: whether `read` gives a Dask array, which is yet to be computed
    storage: Storage | None = None  #: of the whole array, so it is used before any cut

    @classmethod
    def of(
        cls, name: str, dims: Sequence[str], values: Array, attrs: Mapping[str, Any]
    ) -> Self:
        """Wrap values that are in memory."""
        shape, read = values.shape, partial(_sliced, values)
        return cls(name, tuple(dims), shape, (1,) * len(shape), values.dtype, attrs, read)

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each dimension."""
        return dict(zip(self.dims, self.shape, strict=True))

    @property
    def whole(self) -> Key:
        """The key of all its numbers."""
        return tuple(slice(0, size) for size in self.shape)

    @property
    def is_numeric(self) -> bool:
        """Whether it holds numbers."""
        return self.dtype.kind in "fiu"

    @property
    def packing(self) -> Packing:
        """How its numbers stand for values, by its attributes."""
        return Packing.from_attributes(self.attrs, self.dtype)

    @property
    def waste(self) -> float:
        """How many numbers are unpacked for each that is left after it was cut."""
        return math.prod(
            max(len(np.unique(self.chunk_numbers[dim])) * chunk / size, 1)
            for dim, size, chunk in zip(self.dims, self.shape, self.chunks, strict=True)
            if dim in self.chunk_numbers
        )

    def chunks_along(self, dim: str) -> Array:
        """Return the number of the stored chunk that each entry of a dimension lies in."""
        if dim in self.chunk_numbers:
            return self.chunk_numbers[dim]
        return np.arange(self.sizes[dim]) // self.chunks[self.dims.index(dim)]

    def text(self, attribute: str) -> str:
        """Return an attribute as text, which is empty if it says nothing."""
        text = str(self.attrs.get(attribute, "")).strip()
        return "" if text.lower() in ("unknown", "none", "-") else text

    def stored(self) -> Array:
        """Read all of its numbers."""
        return np.asarray(self.read(self.whole))

    def decoded(self) -> Array:
        """Read all of its values, in the stored type if they need no decoding."""
        stored = self.stored()
        if not self.is_numeric:
            return stored
        values = np.asarray(self.packing.decode(stored))
        return stored if np.array_equal(values, stored) else values

    def spread(self, dims: Sequence[str]) -> Array:
        """Read all of its values, with an axis for each of `dims`, so as to broadcast."""
        values = self.transposed([dim for dim in dims if dim in self.dims]).decoded()
        return values.reshape([self.sizes.get(dim, 1) for dim in dims]).astype(np.float64)

    def at(self, place: Mapping[str, int]) -> Self:
        """Take one entry along each of some dimensions. Those that it lacks are ignored."""
        if not place.keys() & set(self.dims):
            return self
        picks = tuple(place.get(dim) for dim in self.dims)
        kept = [axis for axis, pick in enumerate(picks) if pick is None]
        return self._with_axes(kept, partial(_picked, self.read, picks))

    def between(self, dim: str, start: int, stop: int) -> Self:
        """Take a stretch of one dimension, if it has that dimension."""
        if self.sizes.get(dim, stop - start) == stop - start:
            return self
        return replace(
            self,
            shape=tuple((self.sizes | {dim: stop - start}).values()),
            chunks=tuple(map(min, self.chunks, self.shape)),
            read=partial(_shifted, self.read, self.dims.index(dim), start),
            chunk_numbers={**self.chunk_numbers, dim: self.chunks_along(dim)[start:stop]},
        )

    def transposed(self, dims: Sequence[str]) -> Self:
        """Put the dimensions in another order."""
        axes = [self.dims.index(dim) for dim in dims]
        if axes == sorted(axes):
            return self
        return self._with_axes(axes, partial(_transposed, self.read, axes))

    def renamed(self, names: Mapping[str, str]) -> Self:
        """Give some dimensions other names."""
        numbers = {names.get(dim, dim): x for dim, x in self.chunk_numbers.items()}
        dims = tuple(names.get(dim, dim) for dim in self.dims)
        return replace(self, dims=dims, chunk_numbers=numbers)

    def under(self, dim: str) -> Self:
        """Add a first dimension, of length one."""
        return replace(
            self,
            dims=(dim, *self.dims),
            shape=(1, *self.shape),
            chunks=(1, *self.chunks),
            read=partial(_expanded, self.read),
        )

    def merged(self, dim: str, entries: Sequence[int]) -> Self:
        """Take each number from the first of some `entries` of `dim` that has one."""
        layers = [self.at({dim: entry}) for entry in entries]
        read = partial(_first_known, [layer.read for layer in layers], self.packing.fills)
        return replace(layers[0], read=read)

    def as_declared(self) -> Self:
        """Apply ``_Unsigned``, by which a format without unsigned types stores them."""
        kind = {"true": "u", "false": "i"}.get(self.text("_Unsigned").lower())
        if kind is None or self.dtype.kind not in "iu":
            return self
        dtype = np.dtype(f"{kind}{self.dtype.itemsize}")
        marks = {
            name: np.asarray(value).astype(dtype)
            for name, value in self.attrs.items()
            if name in PACKING_ATTRIBUTES[:5] and np.asarray(value).dtype.kind in "iu"
        }
        read = partial(_viewed, self.read, dtype)
        return replace(self, dtype=dtype, attrs={**self.attrs, **marks}, read=read)

    def _with_axes(self, axes: list[int], read: Reader) -> Self:
        return replace(
            self,
            dims=tuple(self.dims[axis] for axis in axes),
            shape=tuple(self.shape[axis] for axis in axes),
            chunks=tuple(self.chunks[axis] for axis in axes),
            read=read,
        )


class Contents(NamedTuple):
    """Variables that share their dimensions, and the attributes of their file."""

    variables: dict[str, Variable]
    attrs: Mapping[str, Any]

    def digest(self) -> int:
        """Return a checksum of what gives the numbers their meaning, axes included."""
        total = 0
        for _, x in sorted(self.variables.items()):
            marks = [str(x.attrs.get(name)) for name in (*PACKING_ATTRIBUTES, "units")]
            total = zlib.crc32(
                str((x.name, x.dims, x.shape, x.dtype.str, marks)).encode(), total
            )
            if len(x.dims) < 2 and x.is_numeric:
                total = zlib.crc32(x.stored().tobytes(), total)
        return total


@contextmanager
def unreadable_as_error(kind: str) -> Iterator[None]:
    """Turn whatever a library raises for a file that it cannot read into one line."""
    try:
        yield
    except (ReadError, ImportError, MemoryError, FileNotFoundError, PermissionError):
        raise
    except Exception as error:
        cause = quoted(getattr(error, "strerror", None) or error)
        raise ReadError(
            f"it cannot be read as {kind} ({cause}); if it is truncated or damaged, fetch "
            "it again"
        ) from None


def by_block(function: Callable[..., Array], dtype: Any, *blocks: Any) -> Any:
    """Apply a function to what some readers gave, or put that off if one gave Dask's."""
    if not any(hasattr(block, "dask") for block in blocks):
        return function(*blocks)
    axes = tuple(range(blocks[0].ndim))
    library, meta = require("dask.array", "dask"), np.empty((0,) * len(axes), dtype)
    indexed = (x for block in blocks for x in (library.asarray(block), axes))
    name = f"decode-{uuid4().hex}"  # or Dask would hash the function
    return library.blockwise(function, axes, *indexed, name=name, meta=meta)


def _sliced(values: Array, key: Key) -> Array:
    return np.array(values[key])


def _picked(read: Reader, picks: tuple[int | None, ...], key: Key) -> Array:
    rest = iter(key)
    block = read(tuple(next(rest) if i is None else slice(i, i + 1) for i in picks))
    return block.squeeze(tuple(axis for axis, i in enumerate(picks) if i is not None))


def _shifted(read: Reader, axis: int, start: int, key: Key) -> Array:
    moved = slice(key[axis].start + start, key[axis].stop + start)
    return read((*key[:axis], moved, *key[axis + 1 :]))


def _transposed(read: Reader, axes: list[int], key: Key) -> Array:
    return read(tuple(key[axes.index(axis)] for axis in range(len(axes)))).transpose(axes)


def _expanded(read: Reader, key: Key) -> Array:
    return read(key[1:])[np.newaxis]


def _viewed(read: Reader, dtype: np.dtype[Any], key: Key) -> Array:
    return read(key).view(dtype)


def _first_known(layers: list[Reader], fills: tuple[float, ...], key: Key) -> Array:
    block = layers[0](key)
    for read in layers[1:]:
        is_gap = np.isin(block, fills) | (block != block)
        if hasattr(block, "dask") or is_gap.any():
            block = np.where(is_gap, read(key), block)
    return block
