"""Open a netCDF file."""

import math
import mmap
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np

from ...._base.errors import require
from ...._base.types import Array
from ...opening import naming
from ..variable import Contents, Key, Variable, unreadable_as_error
from .classic import check_whole
from .files import GridFile, Stamp, stamp_of
from .hdf5 import describe_storage, library_lock, read_directly
from .sizes import check_loadable
from .toolkit import is_toolkit, open_toolkit

_MOST_OPEN = 4
#: The open files, oldest first. A temporary one goes with its `GridFile`, which is held
#: until it is closed, as Windows removes no open file.
_KEPT: dict[tuple[str, Stamp], tuple[Any, GridFile]] = {}
_KEEPERS: list[int] = []  #: the thread of each `kept_open` that is in force


def open_netcdf(file: GridFile) -> list[Contents]:
    """Describe the variables of each group, and read those that are small."""
    stamp = stamp_of(file.path)
    groups = open_toolkit(file) if is_toolkit(file) else _open(file)
    file.remember(stamp, groups)
    return groups


def _open(file: GridFile) -> list[Contents]:
    with unreadable_as_error("netCDF"):
        check_whole(file.path)
    with _dataset(file) as root:
        return list(_groups(file, root, Contents({}, {})))


@contextmanager
def kept_open() -> Iterator[None]:
    """While any thread is within this, the last few files stay open between reads.

    Each block is read within it, so threads that take turns at a file open it once, and
    the last to finish closes it. Opening one takes 4 ms.
    """
    _KEEPERS.append(threading.get_ident())
    try:
        yield
    finally:
        _KEEPERS.remove(threading.get_ident())
        if _KEPT and not _KEEPERS:
            with library_lock():
                while _KEPT and not _KEEPERS:
                    _close_oldest()


def _close_oldest() -> None:
    dataset, _file = _KEPT.pop(next(iter(_KEPT)))
    dataset.close()


@contextmanager
def _dataset(file: GridFile) -> Iterator[Any]:
    """Open a file briefly, so that neither descriptors nor HDF5's caches pile up."""
    with kept_open(), library_lock(), unreadable_as_error("netCDF"):
        dataset, owner = _KEPT.pop(which := (file.path, stamp_of(file.path)), (None, file))
        if dataset is None:
            dataset = _opened(file.path)
            dataset.set_auto_maskandscale(False)
            dataset.set_auto_chartostring(False)
        _KEPT[which] = dataset, owner
        if len(_KEPT) > _MOST_OPEN:
            _close_oldest()
        yield dataset


def is_beyond_netcdf(path: str) -> bool:
    """Tell whether the library would miss a file: on Windows it misreads all but ASCII."""
    return sys.platform == "win32" and not path.isascii()


def _opened(path: str) -> Any:
    netcdf = require("netCDF4", "xarray")
    if not is_beyond_netcdf(path):
        return netcdf.Dataset(path)
    with open(path, "rb") as stream:  # the map goes when the dataset is closed
        image = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    return netcdf.Dataset("mapped", memory=image)


def _groups(file: GridFile, group: Any, above: Contents) -> Iterator[Contents]:
    """Yield a group and those within it, which see the coordinates of those above."""
    own = {name: _describe(file, stored) for name, stored in group.variables.items()}
    seen = {name: x for name, x in above.variables.items() if x.dims == (name,)}
    contents = Contents(seen | own, {**above.attrs, **_attributes(group)})
    yield contents
    for inner in group.groups.values():
        yield from _groups(file, inner, contents)


def _attributes(owner: Any) -> dict[str, Any]:
    return {name: owner.getncattr(name) for name in owner.ncattrs()}


def _describe(file: GridFile, stored: Any) -> Variable:
    name, dims, attrs = stored.name, stored.dimensions, _attributes(stored)
    dtype = np.dtype(stored.dtype).newbyteorder("=")
    if dtype.kind in "fiu" and dtype.itemsize > 1:  # it fills what was never written
        default = require("netCDF4", "xarray").default_fillvals[dtype.str[1:]]
        attrs.setdefault("_FillValue", dtype.type(default))
    if len(dims) < 2 or dtype.kind in "SU":
        check_loadable(name, stored.shape, file.size())
    if dtype.kind == "S" and dims:  # text, with a character to each entry of the last
        text = np.ascontiguousarray(stored[...]).view(f"S{stored.shape[-1] or 1}")
        values = np.char.decode(text, "utf-8", "replace").reshape(-1)
        return Variable.of(name, dims[:-1], np.resize(values, stored.shape[:-1]), attrs)
    path = f"{stored.group().path.rstrip('/')}/{name}"
    if stored.dtype is str:
        return Variable.of(name, dims, _strings(file, path), attrs)
    if len(dims) < 2:
        return Variable.of(name, dims, _native(stored[...]), attrs)
    chunking = stored.chunking()
    chunks = tuple(chunking) if isinstance(chunking, list) else (1,) * len(dims)
    read = partial(_read, file, path)
    is_chunked = isinstance(chunking, list)
    storage = describe_storage(file, path, chunks, read) if is_chunked else None
    return Variable(name, dims, stored.shape, chunks, dtype, attrs, read, storage=storage)


def _strings(file: GridFile, name: str) -> Array:
    """Read strings, such as ERA5's expver, through a map of the file into memory.

    HDF5 shares a variable among all who have its file open, as xarray may. Reading strings
    ties it to the reader's handle, and once that is closed the next to open it crashes.
    """
    with (
        open(file.path, "rb") as stream,
        mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as image,
        require("netCDF4", "xarray").Dataset("strings", memory=image) as dataset,
    ):
        return _native(dataset[name][...])


def _read(file: GridFile, name: str, key: Key) -> Array:
    with naming(file.name), unreadable_as_error("netCDF"):
        stamp = stamp_of(file.path)
        file.check_same(stamp, _open)
        values = read_directly(file, name, key, stamp)
        return _read_by_library(file, name, key) if values is None else values


def _read_by_library(file: GridFile, name: str, key: Key) -> Array:
    with _dataset(file) as dataset:
        stored = dataset[name]
        if isinstance(chunks := stored.chunking(), list):  # each is visited once
            size = math.prod(chunks) * np.dtype(stored.dtype).itemsize
            stored.set_var_chunk_cache(size=size)
        return _native(stored[key])


def _native(values: Any) -> Array:
    values = np.asarray(values)
    return np.asarray(values, values.dtype.newbyteorder("="))
