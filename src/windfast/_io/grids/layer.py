"""The layer of a Dask graph that reads blocks from files."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import product
from numbers import Integral
from typing import Any, TypeGuard

import numpy as np

from ..._base.types import Array
from .variable import Key

#: The name of an array, and the number of a block along each axis.
TaskKey = tuple[Any, ...]


class ReadTasks(Mapping[TaskKey, Any]):
    """A task for each block, which is made when it is asked for and depends on no other.

    Forty years of hours have 60,000 blocks. A dictionary of their tasks would take a
    second to build, and megabytes to send to a cluster.
    """

    def __init__(
        self,
        name: str,
        readers: Sequence[Callable[[Key], Array]],
        counts: Sequence[int],
        chunks: Sequence[Sequence[int]],
        time: int,
    ) -> None:
        """Join readers along the axis `time`, where each has its count of the `chunks`."""
        self.name = name
        self.readers = readers
        self.counts = counts
        self.chunks = chunks
        self.time = time

    def __reduce__(self) -> tuple[Any, ...]:
        """Leave the edges out of a pickle, as they are larger than all the rest."""
        return type(self), (self.name, self.readers, self.counts, self.chunks, self.time)

    def __len__(self) -> int:
        return math.prod(map(len, self.chunks))

    def __iter__(self) -> Iterator[TaskKey]:
        return product([self.name], *(range(len(lengths)) for lengths in self.chunks))

    def __contains__(self, key: object) -> bool:
        return self._is_key(key)

    def __getitem__(self, key: TaskKey) -> Any:
        if not self._is_key(key):
            raise KeyError(key)
        index = key[1:]
        block = [slice(x[i], x[i + 1]) for x, i in zip(self._edges, index, strict=True)]
        number = int(self._first_blocks.searchsorted(index[self.time], "right")) - 1
        first_step = self._edges[self.time][self._first_blocks[number]]
        steps = block[self.time]
        block[self.time] = slice(steps.start - first_step, steps.stop - first_step)
        return (partial(self.readers[number], tuple(block)),)

    def _is_key(self, key: object) -> TypeGuard[TaskKey]:
        if not isinstance(key, tuple) or len(key) != 1 + len(self.chunks):
            return False
        return key[0] == self.name and all(
            isinstance(number, (int, Integral)) and 0 <= int(number) < len(lengths)
            for number, lengths in zip(key[1:], self.chunks, strict=True)
        )

    @cached_property
    def _edges(self) -> list[list[int]]:
        """Where each block starts and the last one ends, along each axis."""
        return [np.cumsum([0, *lengths]).tolist() for lengths in self.chunks]

    @cached_property
    def _first_blocks(self) -> Array:
        """The number along time of each reader's first block."""
        return np.cumsum([0, *self.counts])
