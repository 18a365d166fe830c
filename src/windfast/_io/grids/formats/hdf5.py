"""Read the chunks of an HDF5 file without its library, which works on one core at a time.

h5py only says where they lie. Whatever is not known here is left to the library.
"""

import importlib
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import IO, Any, NamedTuple

import numpy as np

from .... import _core
from ...._base.errors import ReadError, require
from ...._base.types import Array
from ..variable import Key, Reader, Storage
from .direct import assemble, chunk_ranges
from .files import GridFile, Stamp, stamp_of
from .listings import ListingCache

_DEFLATE, _SHUFFLE, _FLETCHER = 1, 2, 3  # HDF5's numbers for its filters
_SMALLEST = 8192  # bytes in a chunk, below which the library's loop is the quicker
_MOST_CHUNKS = 4_000_000
_MOST_LISTED = 200_000_000  # bytes in the tables that a process keeps


def library_lock() -> Any:
    """HDF5 is not safe from two threads, and the program may be using it through xarray."""
    return require("xarray.backends.locks", "xarray").HDF5_LOCK


@contextmanager
def opened_by_h5py(path: str) -> Iterator[tuple[Any, IO[bytes]]]:
    """Open a file through a stream, so that HDF5 shares nothing with others who have it."""
    h5py = require("h5py", "xarray")
    with open(path, "rb") as stream, library_lock(), h5py.File(stream, "r") as root:
        yield root, stream


def read_directly(file: GridFile, name: str, key: Key, stamp: Stamp) -> Array | None:
    """Return a block of a file that has some stamp, or None if the library must."""
    layout = _LISTINGS.fetch(file, name, stamp).layout
    if layout is None or not layout.can_give(key):
        return None
    return assemble(key, layout.chunks, layout.dtype, partial(layout.place, file.path))


def describe_storage(
    file: GridFile, name: str, chunks: tuple[int, ...], read: Reader
) -> Storage:
    """Return the means to learn which chunks of a variable were never written."""
    return Storage(partial(_read_written, file, name, chunks, read))


def _read_written(
    file: GridFile, name: str, chunks: tuple[int, ...], read: Reader, key: Key
) -> tuple[Array, Array]:
    """Return a block, and for each chunk that it touches whether that was never written."""
    block = read(key)
    is_written = _LISTINGS.fetch(file, name, stamp_of(file.path)).is_written
    ranges = chunk_ranges(key, chunks)
    is_unwritten = np.full([x.stop - x.start for x in ranges], is_written is not None)
    if is_written is not None:
        # A variable that is short of records has no entry for its last chunks.
        listed = is_written[ranges]
        is_unwritten[*map(slice, listed.shape)] = ~listed
    return block, is_unwritten


@dataclass(frozen=True)
class _Layout:
    """Where the chunks of a variable lie, and how they were packed."""

    stamp: Stamp
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    dtype: np.dtype[Any]
    filters: tuple[int, ...]  #: in the order in which they were applied
    fill: Any  #: what a chunk holds that was never written, if the file says
    #: For each chunk: its offset, its size or else zero, and a bit for each filter skipped.
    table: Array

    def can_give(self, key: Key) -> bool:
        """Tell whether the file has a block. netCDF pads one that is short of records."""
        return all(x.stop <= n for x, n in zip(key, self.shape, strict=True)) and bool(
            self.fill is not None
            or self.table[chunk_ranges(key, self.chunks)][..., 1].all()
        )

    def place(self, path: str, index: tuple[int, ...], part: Key, out: Array) -> None:
        """Put a part of a chunk into `out`."""
        offset, size, skipped = self.table[index].tolist()
        if not size:
            out[...] = self.fill
            return
        filters = [x for i, x in enumerate(self.filters) if not skipped >> i & 1]
        is_shuffled = filters[:1] == [_SHUFFLE]  # which is undone on the way into `out`
        width = self.dtype.itemsize
        with open(path, "rb") as stream:
            if stamp_of(stream.fileno()) != self.stamp:
                raise ReadError("it changed while it was being read; open it again")
            try:
                if offset + size > self.stamp.size:
                    raise ValueError("it is cut short")
                stream.seek(offset)
                data = _unpacked(
                    np.frombuffer(stream.read(size), np.uint8),
                    filters[is_shuffled:],
                    math.prod(self.chunks) * width,
                    width,
                )
            except ValueError as error:
                raise ReadError(
                    f"it is truncated or damaged in the chunk at byte {offset:,} "
                    f"({error}); fetch it again"
                ) from None
        if is_shuffled:
            planes = data.reshape(width, *self.chunks)[:, *part]
            _core.unshuffle(planes if self.dtype.isnative else planes[::-1], out)
        else:
            out[...] = data.view(self.dtype).reshape(self.chunks)[part]


def _unpacked(data: Array, filters: list[int], size: int, width: int) -> Array:
    """Undo some filters, which must leave `size` bytes."""
    for i, kind in reversed(list(enumerate(filters))):
        if kind == _DEFLATE:
            data = _inflated(data, size + 4 * filters[:i].count(_FLETCHER))
        elif kind == _SHUFFLE:
            data = _unshuffled(data, width)
        else:
            data = _checked(data)
    if len(data) != size:
        raise ValueError(f"it holds {len(data):,} bytes, not {size:,}")
    return data


def _inflated(data: Array, size: int) -> Array:
    deflate = require("deflate", "xarray")
    try:
        return np.frombuffer(deflate.zlib_decompress(data, size), np.uint8)
    except deflate.DeflateError:
        raise ValueError("it does not inflate") from None


def _unshuffled(data: Array, width: int) -> Array:
    whole, out = len(data) // width * width, np.empty_like(data)
    _core.unshuffle(data[:whole].reshape(width, -1), out[:whole].view(f"u{width}"))
    out[whole:] = data[whole:]
    return out


def _checked(data: Array) -> Array:
    """Take off Fletcher's checksum: the sum of the words, and of its running totals."""
    if len(data) < 4:
        raise ValueError("it is cut short")
    body, row = data[:-4], 2048
    # Zeros in front change neither sum, and one behind completes an odd word.
    odd = len(body) % 2
    words = np.pad(body, (-(len(body) + odd) % (2 * row), odd)).view(">u2").reshape(-1, row)
    rows, columns = (words.sum(axis, np.int64) % 65535 for axis in (1, 0))
    later = np.arange(len(rows))[::-1] * row % 65535
    sums = rows.sum(), rows @ later + columns @ np.arange(row, 0, -1)
    if ((np.array(sums) - data[-4:].view("<u2")) % 65535).any():
        raise ValueError("its checksum is wrong")
    return body


class _Listing(NamedTuple):
    """What is known of the chunks of a variable."""

    layout: _Layout | None = None  #: if they can be read here
    is_written: Array | None = None  #: for each of them, if they can be listed

    @property
    def nbytes(self) -> int:
        """The memory that its tables take."""
        tables = (self.is_written, self.layout.table if self.layout else None)
        return sum(table.nbytes for table in tables if table is not None)


def _make_listing(path: str, name: str, stamp: Stamp) -> _Listing:
    try:
        with opened_by_h5py(path) as (root, stream):
            return _list_chunks(root, stream, name, stamp)
    except Exception:  # such as a classic file; of a damaged one the library will tell
        return _Listing()


#: Each process that reads lists the chunks for itself, so that no task carries them.
_LISTINGS = ListingCache(_make_listing, _MOST_LISTED)


def _list_chunks(root: Any, stream: IO[bytes], name: str, stamp: Stamp) -> _Listing:
    h5py = require("h5py", "xarray")
    # netCDF renames a variable that has the name of a dimension, and is not its coordinate.
    renamed = "/_nc4_non_coord_".join(name.rsplit("/", 1))
    name = renamed if renamed in root else name
    if not isinstance(root.get(name, getlink=True), h5py.HardLink):
        return _Listing()
    stored = root[name]
    if not _can_list(stored):
        return _Listing()
    counts = -(-np.array(stored.shape) // stored.chunks)
    if _is_known(h5py, stored) and _can_inflate():
        layout = _lay_out_chunks(root, stream, stored, stamp)
        if layout is not None:
            return _Listing(layout, layout.table[..., 1] > 0)
    is_whole = stored.id.get_num_chunks() == counts.prod()
    is_written = np.full(counts, is_whole)
    if not is_whole:
        corners: list[tuple[int, ...]] = []
        stored.id.chunk_iter(lambda chunk: corners.append(chunk[0]))
        numbers = np.array(corners, np.int64).reshape(-1, stored.ndim) // stored.chunks
        is_written[*numbers.T] = True
    return _Listing(None, is_written)


def _can_list(stored: Any) -> bool:
    """Tell whether a dataset has chunks, which are few enough and are listed rightly."""
    unlimited = [axis for axis, most in enumerate(stored.maxshape) if most is None]
    return bool(
        stored.chunks
        and stored.size <= _MOST_CHUNKS * math.prod(stored.chunks)
        # HDF5 lists the wrong corners where a later axis alone can grow.
        and (len(unlimited) != 1 or unlimited == [0])
    )


def _can_inflate() -> bool:
    try:
        importlib.import_module("deflate")
    except ImportError:
        return False
    return True


def _lay_out_chunks(
    root: Any, stream: IO[bytes], stored: Any, stamp: Stamp
) -> _Layout | None:
    h5py = require("h5py", "xarray")
    options, shape, chunks = stored.id.get_create_plist(), stored.shape, stored.chunks
    found: list[Any] = []
    stored.id.chunk_iter(found.append)
    rows = np.array(
        [(*x[0], x.byte_offset, x.size, x.filter_mask) for x in found], np.int64
    )
    corners, entries = np.split(rows.reshape(-1, len(shape) + 3), [-3], axis=1)
    if found and root.userblock_size:  # which only some versions of HDF5 count
        stream.seek(found[0].byte_offset)
        if stream.read(found[0].size) != stored.id.read_direct_chunk(found[0][0])[1]:
            entries[:, 0] += root.userblock_size
    filters = tuple(options.get_filter(i)[0] for i in range(options.get_nfilters()))
    # A writer may leave the chunks at the edges unfiltered, which no mask tells.
    at_edges = entries[(corners + chunks > shape).any(axis=1)]
    is_raw = at_edges[:, 1] == math.prod(chunks) * stored.dtype.itemsize
    if filters and (is_raw & (at_edges[:, 2] == 0)).any():
        return None
    table = np.zeros((*-(-np.array(shape) // chunks), 3), np.int64)
    table[*(corners // chunks).T] = entries
    is_filled = (
        options.fill_value_defined() == h5py.h5d.FILL_VALUE_USER_DEFINED
        and options.get_fill_time() != h5py.h5d.FILL_TIME_NEVER
    )
    fill = stored.fillvalue if is_filled else None
    return _Layout(stamp, shape, chunks, stored.dtype, filters, fill, table)


def _is_known(h5py: Any, stored: Any) -> bool:
    """Tell whether a dataset has plain numbers, in fair chunks, under the usual filters."""
    dtype, chunks, options = stored.dtype, stored.chunks, stored.id.get_create_plist()
    filters = [options.get_filter(i) for i in range(options.get_nfilters())]
    kinds = [kind for kind, *_ in filters]
    return bool(
        dtype.kind in "fiu"
        and dtype.itemsize <= 8
        and stored.id.get_type() == h5py.h5t.py_create(dtype)
        and math.prod(chunks) * dtype.itemsize >= _SMALLEST
        and set(kinds) <= {_DEFLATE, _SHUFFLE, _FLETCHER}
        and len(set(kinds)) == len(kinds)
        and all(x[2] == (dtype.itemsize,) for x in filters if x[0] == _SHUFFLE)
    )
