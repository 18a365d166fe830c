"""Take scattered entries of a variable, with one read for those that share a chunk."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...._base.types import Array
from ..variable import Key, Reader, Variable


def taken(variable: Variable, dim: str, entries: Array) -> Variable:
    """Take some entries of a dimension, in any order, if the variable has it."""
    if (np.diff(entries) == 1).all():
        return variable.between(dim, int(entries[0]), int(entries[-1]) + 1)
    return gathered(variable, {dim: entries}, dim)


def gathered(variable: Variable, points: Mapping[str, Array], name: str) -> Variable:
    """Put one dimension of points in place of those along which they have an index."""
    axes = [axis for axis, dim in enumerate(variable.dims) if dim in points]
    if not axes:
        return variable
    dims = [variable.dims[axis] for axis in axes]
    indexes = np.array([points[dim] for dim in dims])
    numbers = [variable.chunks_along(dim)[points[dim]] for dim in dims]
    # With a spare number to each row, consecutive chunks are always side by side.
    chunk = np.ravel_multi_index(numbers, [x.max() + 2 for x in numbers])
    chunks = list(map(min, variable.chunks, variable.shape))

    def merged(old: Any, new: Any) -> tuple[Any, ...]:
        rest = [x for axis, x in enumerate(old) if axis not in axes]
        return (*rest[: axes[0]], new, *rest[axes[0] :])

    return replace(
        variable,
        dims=merged(variable.dims, name),
        shape=merged(variable.shape, len(chunk)),
        chunks=merged(chunks, math.prod(chunks[axis] for axis in axes)),
        read=partial(_read_points, variable.read, axes, indexes, chunk),
        chunk_numbers={**variable.chunk_numbers, name: chunk},
    )


def _read_points(
    read: Reader, axes: list[int], indexes: Array, chunk: Array, key: Key
) -> Array:
    """Read the box around the points of each row of adjoining chunks."""
    along, pieces = axes[0], []
    indexes, chunk = indexes[:, key[along]], chunk[key[along]]
    order = np.argsort(chunk, kind="stable")
    for members in np.split(order, 1 + np.flatnonzero(np.diff(chunk[order]) > 1)):
        own, box = indexes[:, members], [*key[:along], *key[along + 1 :]]
        for axis, entries in zip(axes, own, strict=True):
            box.insert(axis, slice(int(entries.min()), int(entries.max()) + 1))
        pieces.append(_picked(read(tuple(box)), axes, own - own.min(1, keepdims=True)))
    return np.take(np.concatenate(pieces, along), np.argsort(order), along)


def _picked(block: Array, axes: list[int], indexes: Array) -> Any:
    if len(axes) == 1:
        return np.take(block, indexes[0], axes[0])
    block = np.moveaxis(block, axes, list(range(len(axes))))
    points = getattr(block, "vindex", block)[tuple(indexes)]  # as Dask spells it
    return np.moveaxis(points, 0, axes[0])
