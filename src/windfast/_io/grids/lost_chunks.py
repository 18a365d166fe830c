"""Turn the chunks that a file or a store lacks into missing values, and tell of them.

A Zarr writer leaves out a chunk that holds only the fill value. If that value means
"missing", the chunk may be a mask. A mask stays in its place, so such a chunk is told of
only if the same cells have a chunk at another time.
"""

import sys
import threading
import warnings
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..._base.errors import WindfastWarning
from ..._base.types import Array
from ..columns.table import quoted
from .formats.direct import chunk_ranges, locate_chunk
from .formats.files import GridFile
from .variable import Key, Storage, Variable

_LOCK = threading.Lock()
_HELD, _ABSENT = 1, 2  # bits, for what has been seen of the chunks of some cells


def mark_lost_chunks(variable: Variable, file: GridFile, time: str) -> Variable:
    """Return a variable, as yet uncut, whose absent chunks are read as missing values."""
    storage = variable.storage
    if storage is None or not variable.is_numeric:
        return variable
    dtype, mark = _choose_mark(variable)
    attrs = dict(variable.attrs)
    if dtype.kind != "f" and mark not in variable.packing.fills:
        attrs["missing_value"] = np.array([mark, *variable.packing.fills], np.float64)
    may_be_mask = _means_missing(storage.omitted, variable)
    # Each version of ERA5 is empty at the times of the other, and one map has no others.
    has_other_times = time in variable.dims and "expver" not in variable.dims
    is_told = has_other_times or not may_be_mask
    read = _MarkingReader(
        storage=storage,
        chunks=variable.chunks,
        counts=tuple(x.stop for x in chunk_ranges(variable.whole, variable.chunks)),
        declared=variable.dtype,
        mark=dtype.type(mark),
        mask_axis=variable.dims.index(time) if may_be_mask and is_told else None,
        opening=file.opening,
        message=_word_warning(file, variable, may_be_mask) if is_told else "",
    )
    return replace(variable, dtype=dtype, attrs=attrs, read=read, storage=None)


def _choose_mark(variable: Variable) -> tuple[np.dtype[Any], float]:
    """Return a type that holds the variable's numbers, and one in it that means missing."""
    dtype = variable.dtype
    if dtype.kind == "f":
        return dtype, np.nan
    limits = np.iinfo(dtype)
    for fill in variable.packing.fills:
        if fill.is_integer() and limits.min <= fill <= limits.max:
            return dtype, int(fill)
    # Packing may use every number of the type, so only a wider one has a number to spare.
    wider = np.dtype(f"i{min(2 * dtype.itemsize, 8)}")
    return wider, np.iinfo(wider).min


def _means_missing(number: Any, variable: Variable) -> bool:
    if number is None:
        return False
    declared = np.array([number]).astype(variable.dtype)
    return bool(np.isnan(variable.packing.decode(declared)[0]))


def _word_warning(file: GridFile, variable: Variable, may_be_mask: bool) -> str:
    """Name no single chunk, so that all the workers of a cluster say the same."""
    start = f"{file.name}: one or more chunks of {quoted(variable.name)}"
    effect = "their values count as missing"
    if file.format != "Zarr":
        return f"{start} were never written; {effect}. Fetch or write the file again"
    if may_be_mask:
        return (
            f"{start} are absent, though their cells have data at other times; {effect}. "
            "Fetch the store again, unless it was written with those gaps"
        )
    return (
        f"{start} are absent; {effect}. Fetch the store again, or if its writer left them "
        "out for holding only the fill value, open it with xarray and pass the Dataset"
    )


@dataclass
class _Ledger:
    """What this process has learnt of one opening of a store."""

    is_told: bool = False
    #: For each variable's warning: the bits that each chunk of its map has earned.
    seen: dict[str, Array] = field(default_factory=dict)


@lru_cache(maxsize=4096)
def _find_ledger(opening: str) -> _Ledger:
    """Keep a ledger apart from its reader, which a worker unpickles for each task."""
    return _Ledger()


@dataclass(frozen=True)
class _MarkingReader:
    """Reads a block, and puts a mark in place of each chunk that is absent."""

    storage: Storage
    chunks: tuple[int, ...]
    counts: tuple[int, ...]  #: of the chunks along each axis
    declared: np.dtype[Any]  #: the stored type, with the sign that ``_Unsigned`` gives it
    mark: Any  #: a scalar of the type that is returned
    mask_axis: int | None  #: the axis of time, if an absent chunk may be a mask
    opening: str
    message: str  #: empty if nothing is to be told

    def __call__(self, key: Key) -> Array:
        stored, is_absent = self.storage.read(key)
        block = stored.view(self.declared).astype(self.mark.dtype, copy=False)
        for index in np.argwhere(is_absent).tolist():
            block[locate_chunk(key, self.chunks, index)] = self.mark
        if self.message and self._shows_loss(key, is_absent):
            _warn_once(self.opening, self.message)
        return block

    def _shows_loss(self, key: Key, is_absent: Array) -> bool:
        axis = self.mask_axis
        if axis is None:
            return bool(is_absent.any())
        bits = np.where(is_absent, np.uint8(_ABSENT), np.uint8(_HELD))
        bits = np.bitwise_or.reduce(bits, axis, keepdims=True)
        place, shape = list(chunk_ranges(key, self.chunks)), list(self.counts)
        place[axis], shape[axis] = slice(None), 1
        with _LOCK:
            seen = _find_ledger(self.opening).seen
            if self.message not in seen:
                seen[self.message] = np.zeros(shape, np.uint8)
            here = seen[self.message][*place]
            here |= bits
            return bool((here == _HELD | _ABSENT).any())


def _warn_once(opening: str, message: str) -> None:
    """Warn even within `quietly`, since the read that it silences may be the only one."""
    with _LOCK:
        ledger = _find_ledger(opening)
        if ledger.is_told:
            return
        ledger.is_told = True
    # On a worker this one also passes the warning to the clients. Elsewhere it only warns.
    warn = getattr(sys.modules.get("distributed"), "warn", warnings.warn)
    try:
        warn(message, WindfastWarning)
    except WindfastWarning:  # where warnings are errors, a second try must fail too
        ledger.is_told = False
        raise
