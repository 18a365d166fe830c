"""Unpack the values of the messages that make an array."""

import math
import struct
from typing import Any

import numpy as np

from ....._base.errors import ReadError
from ....._base.types import Array
from ....opening import naming
from ...variable import Key, unreadable_as_error
from ..files import GridFile
from .geometry import Scanning
from .messages import BITMAP, DATA, PACKING, PRODUCT, Message, messages_at

MISSING = -1  #: in place of the start of a message that the file lacks
_GAP = float(np.finfo(np.float32).max)
_SMALL = 1_000_000  # values in an array whose messages ecCodes unpacks only once
#: The bits to a value that ecCodes garbles where C's `long` has 32, as on Windows: a value
#: and the start of its first byte then do not fit in one.
_GARBLED = (27, 29, 30, 31) if struct.calcsize("l") == 4 else ()


class Values:
    """Reads blocks. `places` has the start and the part of each message, on a last axis."""

    def __init__(self, file: GridFile, places: Array, scanning: Scanning) -> None:
        self.file, self.places, self.scanning = file, places, scanning
        self.size = math.prod(scanning.shape)
        # The sample that is checked is all or much of a small array.
        self.is_small = self.size * places[..., 0].size <= _SMALL
        self.kept: dict[tuple[int, int], Array] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Values, (self.file, self.places, self.scanning)

    def __call__(self, key: Key) -> Array:
        """Read a block, holding one message at a time."""
        outer, cells = key[: self.places.ndim - 1], key[self.places.ndim - 1 :]
        places = self.places[outer].reshape(-1, 2).tolist()
        block = np.empty([len(places), *(x.stop - x.start for x in cells)], np.float32)
        with (
            naming(self.file.name),
            unreadable_as_error("GRIB"),
            open(self.file.path, "rb") as file,
        ):
            for row, (start, part) in zip(block, places, strict=True):
                if start == MISSING:
                    row[...] = np.nan
                elif (start, part) in self.kept:
                    row[...] = self.kept[start, part][cells]
                else:
                    row[...] = self._unpack(messages_at(file, start)[part], cells)
        return block.reshape([x.stop - x.start for x in key])

    def _unpack(self, message: Message, cells: Key) -> Array:
        if plain := _plain_integers(message, self.size):
            integers, scale, offset = plain
            return np.asarray(self.scanning.arranged(integers)[cells] * scale + offset)
        with message.opened() as handle:
            bits = handle.get("bitsPerValue", int)
            if bits in _GARBLED and "simple" in handle.get("packingType"):
                raise ReadError(
                    f"its values have {bits} bits, which ecCodes unpacks wrongly on this "
                    "system; read it on Linux or macOS, or repack it there with 24"
                )
            handle.set("missingValue", _GAP)
            values = self.scanning.arranged(handle.array("values").astype(np.float32))
        values[values == _GAP] = np.nan
        if self.is_small:
            self.kept[message.start, message.part] = values
        return values[cells]


def _plain_integers(message: Message, count: int) -> tuple[Array, float, float] | None:
    """Return integers, a scale and an offset, if a message is no more than that.

    So it is with ERA5, where a handle would cost many times as much as the values.
    """
    if message.edition == 1:
        if BITMAP in message.spans or any(message.section(PRODUCT)[26:28]):  # or decimals
            return None
        data, start = message.section(DATA), 11
        flags, exponent, reference, bits = struct.unpack_from(">BHIB", data, 3)
        if flags >> 4:
            return None
        # The reference is in IBM's floating point.
        offset = math.ldexp(reference & 0xFFFFFF, 4 * (reference >> 24 & 127) - 280)
        offset, spare = -offset if reference >> 31 else offset, flags & 15
    else:
        packing = message.section(PACKING)
        if any(packing[9:11]) or any(packing[17:19]) or message.section(BITMAP)[5] != 255:
            return None
        data, start, spare = message.section(DATA), 5, 0
        offset, exponent, _, bits = struct.unpack_from(">fHHB", packing, 11)
    if bits not in (8, 16, 32) or 8 * (len(data) - start) - spare != bits * count:
        return None
    scale = 2.0 ** (0x8000 - exponent if exponent >> 15 else exponent)
    return np.frombuffer(data, f">u{bits // 8}", count, start), scale, offset
