"""What a file of any format is turned into: variables whose numbers are read on demand."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from ..._base.errors import ReadError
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

    def text(self, attribute: str) -> str:
        """Return an attribute as text, which is empty if it says nothing."""
        text = str(self.attrs.get(attribute, "")).strip()
        return "" if text.lower() in ("unknown", "none", "-") else text

    def stored(self) -> Array:
        """Read all of its numbers."""
        return self.read(self.whole)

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
        read = partial(_shifted, self.read, self.dims.index(dim), start)
        return replace(
            self, shape=tuple((self.sizes | {dim: stop - start}).values()), read=read
        )

    def transposed(self, dims: Sequence[str]) -> Self:
        """Put the dimensions in another order."""
        axes = [self.dims.index(dim) for dim in dims]
        if axes == sorted(axes):
            return self
        return self._with_axes(axes, partial(_transposed, self.read, axes))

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
        if (is_gap := np.isin(block, fills) | (block != block)).any():
            np.copyto(block, read(key), where=is_gap)
    return block
