"""Read a Zarr array through its library, and learn which of its chunks are absent.

The library does not say. But it gives the fill value for them, within shards too. So the
array is read with a fill value that no wind has, which takes no further request.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...._base.errors import require
from ...._base.types import Array
from ...opening import naming
from ..variable import Key, unreadable_as_error
from .direct import chunk_ranges, locate_chunk

_CONVINCING = 32  # small integers; fewer may all equal the probe by chance


@dataclass(frozen=True)
class ProbingReader:
    """Returns a block of an array of numbers, and whether each chunk of it is absent."""

    store: str  #: as the user knows it
    array: Any
    chunks: tuple[int, ...]

    def __call__(self, key: Key) -> tuple[Array, Array]:
        """Read a block. What it holds in place of an absent chunk means nothing."""
        probe, other_probe = _choose_probes(self.array.dtype)
        block = self._read_filled(key, probe)
        ranges = chunk_ranges(key, self.chunks)
        corners = [
            np.maximum(np.arange(numbers.start, numbers.stop) * length - wanted.start, 0)
            for numbers, length, wanted in zip(ranges, self.chunks, key, strict=True)
        ]
        if not block.size:
            return block, np.zeros([len(x) for x in corners], bool)
        is_absent = block[np.ix_(*corners)] == probe
        doubtful = []
        for index in np.argwhere(is_absent).tolist():
            part = block[locate_chunk(key, self.chunks, index)]
            if not (part == probe).all():
                is_absent[*index] = False
            elif part.size < _CONVINCING and part.itemsize < 4:
                doubtful.append(index)
        if doubtful:
            second = self._read_filled(key, other_probe)
            for index in doubtful:
                place = locate_chunk(key, self.chunks, index)
                is_absent[*index] = (second[place] == other_probe).all()
                block[place] = second[place]
        return block, is_absent

    def _read_filled(self, key: Key, fill: Any) -> Array:
        zarr = require("zarr", "zarr")
        with naming(self.store), unreadable_as_error("Zarr"):
            metadata = replace(self.array.metadata, fill_value=fill)
            values = zarr.Array(zarr.AsyncArray(metadata, self.array.store_path))[key]
        return np.asarray(values, values.dtype.newbyteorder("="))


def _choose_probes(dtype: np.dtype[Any]) -> tuple[Any, Any]:
    """Return two numbers near the end of a type, which are none of the usual codes."""
    if dtype.kind == "f":
        lowest = float(np.finfo(dtype).min)
        return dtype.type(0.71 * lowest), dtype.type(0.73 * lowest)
    highest = np.iinfo(dtype).max
    return dtype.type(highest - 5), dtype.type(highest - 6)
