"""Tell the files that hold grids by their contents, and unpack those that are packed."""

import math
import os
import re
import shutil
import tempfile
import time
import weakref
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO, TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias
from uuid import uuid4

from ...._base.arrays import is_instance
from ...._base.errors import ReadError
from ...opening import expand_home, is_url, opened
from ...text.decoding import damage_as_error, decompressed, peek
from ...writing import remove_scratch, scratch_name

if TYPE_CHECKING:
    from ..variable import Contents

Format: TypeAlias = Literal["netCDF", "GRIB", "Zarr", "xarray"]

_START = 256  # bytes; a GRIB message may follow the heading of a bulletin
_USER_BLOCKS = [512 << i for i in range(8)]  # bytes that may come before HDF5
_HEAD = _USER_BLOCKS[-1] + 8
_MARKS: dict[Format, re.Pattern[bytes]] = {
    "netCDF": re.compile(rb"\A(?:CDF[\x01\x02\x05]|\x89HDF)"),
    "GRIB": re.compile(rb"\A(?!PK).*GRIB...[\x01\x02]", re.DOTALL),
}


class Stamp(NamedTuple):
    """What changes when a file is written."""

    size: int
    modified: int


def stamp_of(file: str | int) -> Stamp:
    """Return the stamp of a path or a descriptor."""
    status = os.stat(file)
    return Stamp(status.st_size, status.st_mtime_ns)


class GridFile:
    """A file, a store or xarray's `data`, and what the user knows it as."""

    opened_at = 0
    _stamp: Stamp | None = None
    _digest: int | None = None

    def __init__(self, name: str, path: str, format: Format, data: Any = None) -> None:
        self.name, self.format, self.data = name, format, data
        self.opening = uuid4().hex  #: tells this opening from others, in any process
        # The path is absolute, so that the workers of a cluster find it.
        self.path = path if is_url(path) else os.path.abspath(path)

    def size(self) -> float:
        """Return its bytes, if it is one file that must hold all that it declares."""
        return os.path.getsize(self.path) if self.format == "netCDF" else math.inf

    def remember(self, stamp: Stamp, groups: list["Contents"]) -> None:
        """Note what was found in the file when it had some stamp."""
        self.opened_at, self._stamp = time.time_ns(), stamp
        self._digest = hash(tuple(x.digest() for x in groups))

    def check_same(
        self, stamp: Stamp, opener: Callable[["GridFile"], list["Contents"]]
    ) -> None:
        """Refuse a file that was written again, with other packing, times or cells."""
        if self._stamp not in (None, stamp):
            if hash(tuple(x.digest() for x in opener(self))) != self._digest:
                raise ReadError("it has changed since it was opened; open it again")
            self._stamp = stamp


def find_files(source: Any) -> list[GridFile]:
    """Return the grids in a path, a URL, an open file or xarray's data. There are some."""
    if is_instance(source, "xarray", "Dataset", "DataArray"):
        return [GridFile(f"the {type(source).__name__}", "", "xarray", source)]
    if store := zarr_store(source):
        return [store]
    with opened(source) as (file, name):
        if found := grid_files(decompressed(file), name):
            return found
        raise ReadError("it is not netCDF, GRIB or Zarr; for a table, use windfast fit")


def zarr_store(source: Any) -> GridFile | None:
    """Return the store that a path names, if it names one. Any URL is taken for one."""
    if hasattr(source, "read"):
        return None
    if is_url(source):
        return GridFile(source, source, "Zarr")
    path = expand_home(name := os.fsdecode(source))
    marks = (os.path.join(path, mark) for mark in ("zarr.json", ".zgroup"))
    return GridFile(name, path, "Zarr") if any(map(os.path.isfile, marks)) else None


def grid_files(file: IO[bytes], name: str) -> list[GridFile]:
    """Return the grid that a file is, or those in it if it is a zip. There may be none."""
    start = peek(file, _HEAD)
    if start.startswith(b"PK\x03\x04"):
        return _from_zip(file, name)
    if (format := _format_of(start)) is None:
        return []
    path = getattr(file, "name", None)
    return [GridFile(name, path, format) if path else _copied(file, name, format)]


def _format_of(start: bytes) -> Format | None:
    if any(start.startswith(b"\x89HDF\r\n\x1a\n", size) for size in _USER_BLOCKS):
        return "netCDF"
    return next((x for x, mark in _MARKS.items() if mark.search(start, 0, _START)), None)


def _from_zip(file: IO[bytes], name: str) -> list[GridFile]:
    found = []
    with damage_as_error("workbook or zip archive"), zipfile.ZipFile(file) as archive:
        for info in archive.infolist():
            with archive.open(info) as member:
                if format := _format_of(peek(member, _HEAD)):
                    _check_room(info.file_size)
                    found.append(_copied(member, f"{name}/{info.filename}", format))
    file.seek(0)
    return found


def _check_room(size: int) -> None:
    if size > shutil.disk_usage(folder := tempfile.gettempdir()).free:
        raise ReadError(
            f"{folder} has no room for {size:,} bytes of it; unpack it first, or set TMPDIR"
        )


def _copied(stream: IO[bytes], name: str, format: Format) -> GridFile:
    """Write a temporary file, which lasts while this process holds on to the result."""
    path = scratch_name(tempfile.gettempdir(), "windfast-")
    copy = GridFile(name, path, format)
    weakref.finalize(copy, remove_scratch, path)
    try:
        with open(path, "xb", opener=partial(os.open, mode=0o600)) as file:
            shutil.copyfileobj(stream, file, 1 << 20)
    except OSError as error:
        raise ReadError(
            f"it could not be unpacked into {os.path.dirname(path)} ({error}); unpack it "
            "first, or set TMPDIR"
        ) from None
    return copy
