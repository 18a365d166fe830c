"""Read the chunks of a Zarr array on a disk, without the library's event loop."""

import json
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._base.errors import ReadError, require
from ...._base.types import Array
from ...opening import naming
from ..variable import Key, Reader, Variable, unreadable_as_error
from .direct import assemble, chunk_ranges
from .files import GridFile

_COMPRESSORS = ("zstd", "blosc", "gzip", "zlib", "lz4")


def direct_reader(file: GridFile, group: str, variable: Variable) -> "_Chunks | None":
    """Return a reader of plain compressed chunks, or None for any others."""
    folder = os.path.join(file.path, group, variable.name)
    try:
        shape, chunks, order, codecs, pattern = _metadata(folder)
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None
    is_same = (tuple(shape), tuple(chunks)) == (variable.shape, variable.chunks)
    if not (is_same and variable.is_numeric and set(codecs) <= set(_COMPRESSORS)):
        return None
    dtype = variable.dtype.newbyteorder(order)
    return _Chunks(
        file.name, folder, pattern, variable.chunks, dtype, codecs, variable.read
    )


def _metadata(folder: str) -> tuple[list[int], list[int], Any, list[str], str]:
    """Return the shape, that of a chunk, the byte order, the codecs and the naming."""
    is_new = os.path.exists(os.path.join(folder, "zarr.json"))
    with open(os.path.join(folder, "zarr.json" if is_new else ".zarray"), "rb") as stream:
        about = json.load(stream)
    fields = ["{}"] * len(about["shape"])
    if not is_new:
        if about["order"] != "C" or about.get("filters"):
            raise ValueError("its numbers are rearranged")
        codecs = [about["compressor"]["id"]] if about["compressor"] else []
        pattern = (about.get("dimension_separator") or ".").join(fields)
        return about["shape"], about["chunks"], about["dtype"][0], codecs, pattern
    first, *rest = about["codecs"]
    if first["name"] != "bytes" or about.get("storage_transformers"):
        raise ValueError("its numbers are rearranged, or in shards")
    order = first.get("configuration", {}).get("endian", "little")
    names = about["chunk_key_encoding"]
    prefix, separator = {"default": (["c"], "/"), "v2": ([], ".")}[names["name"]]
    pattern = (
        names.get("configuration", {}).get("separator", separator).join(prefix + fields)
    )
    chunks = about["chunk_grid"]["configuration"]["chunk_shape"]
    return about["shape"], chunks, order, [x["name"] for x in rest], pattern


@dataclass(frozen=True)
class _Chunks:
    """Reads an array whose chunks are a file each."""

    store: str  #: as the user knows it
    folder: str
    pattern: str
    chunks: tuple[int, ...]
    dtype: np.dtype[Any]
    codecs: list[str]
    by_library: Reader

    def __call__(self, key: Key) -> Array:
        return assemble(key, self.chunks, self.dtype, self._place)

    def read_held(self, key: Key) -> tuple[Array, Array]:
        """Return a block with its absent chunks left unset, and whether each is absent."""
        ranges = chunk_ranges(key, self.chunks)
        is_absent = np.zeros([x.stop - x.start for x in ranges], bool)

        def place(index: tuple[int, ...], part: Key, out: Array) -> None:
            if not self._unpack(index, part, out):
                is_absent[*(i - x.start for i, x in zip(index, ranges, strict=True))] = True

        block = assemble(key, self.chunks, self.dtype, place)
        if is_absent.any() and not os.path.isdir(self.folder):
            raise ReadError(
                f"{self.store}: it has gone since it was opened; put it back, or mount its "
                "disk again"
            )
        return block, is_absent

    def _place(self, index: tuple[int, ...], part: Key, out: Array) -> None:
        if not self._unpack(index, part, out):  # the library knows what fills it
            firsts = np.multiply(index, self.chunks).tolist()
            pairs = zip(part, firsts, strict=True)
            out[...] = self.by_library(
                tuple(slice(x.start + n, x.stop + n) for x, n in pairs)
            )

    def _unpack(self, index: tuple[int, ...], part: Key, out: Array) -> bool:
        """Put a part of a chunk into `out`, or return False if the chunk is absent."""
        path = os.path.join(self.folder, self.pattern.format(*index))
        with naming(self.store), unreadable_as_error("Zarr"):
            try:
                with open(path, "rb") as stream:
                    data = stream.read()
            except FileNotFoundError:
                return False
            for name in reversed(self.codecs):
                # Blosc would believe its header, and read beyond the end.
                if name == "blosc" and int.from_bytes(data[12:16], "little") != len(data):
                    raise ValueError("a chunk is cut short")
                data = require("numcodecs", "zarr").get_codec({"id": name}).decode(data)
            out[...] = np.frombuffer(data, self.dtype).reshape(self.chunks)[part]
        return True
