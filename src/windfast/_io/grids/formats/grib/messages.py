"""Find the fields of a GRIB file by the lengths of their sections, and open one.

ecCodes could find them too, but only by parsing each, and the later fields of a message
only under a switch that holds for the whole process.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, NamedTuple

import numpy as np

from ....._base.errors import require
from ....._base.types import Array

#: Sections, by their numbers in edition 2. Edition 1 has only the last four.
IDENTITY, LOCAL, PACKING, GRID, PRODUCT, BITMAP, DATA = 1, 2, 5, 3, 4, 6, 7
_START, _END = b"GRIB", b"7777"
_LARGE = 1 << 23  # in edition 1, this bit of the length may mean units of 120 bytes
_EARLIER_BITMAP = b"\xfe"
_STRIDE = 512  # bytes that are searched at once for the next message


class Message(NamedTuple):
    """One field of an open file. Several may share a start and some sections."""

    file: IO[bytes]
    start: int
    stop: int
    part: int  #: how many fields with this start come before it
    indicator: bytes  #: the first eight bytes
    spans: dict[int, tuple[int, int]]  #: the start and the length of each section

    @property
    def edition(self) -> int:
        """1 or 2."""
        return self.indicator[7]

    def section(self, number: int) -> bytes:
        """Read a section, which is empty if the message lacks it."""
        return _read(self.file, *self.spans[number]) if number in self.spans else b""

    @contextmanager
    def opened(self) -> Iterator["Handle"]:
        """Let ecCodes parse it, as a message of one field."""
        if self.edition == 1:
            whole = _read(self.file, self.start, self.stop - self.start)
        else:
            body = [*map(self.section, sorted(self.spans)), _END]
            whole = b"".join(
                [self.indicator, (16 + sum(map(len, body))).to_bytes(8), *body]
            )
        library = require("eccodes", "grib")
        handle = library.codes_new_from_message(whole)
        try:
            yield Handle(library, handle)
        finally:
            library.codes_release(handle)


class Handle(NamedTuple):
    """The keys of a message, as ecCodes gives them."""

    library: Any
    id: int

    def get(self, key: str, kind: type | None = None) -> Any:
        """Return the value of a key, or None if the message lacks it."""
        with suppress(self.library.KeyValueNotFoundError):
            return self.library.codes_get(self.id, key, kind)
        return None

    def array(self, key: str) -> Array:
        """Return the values of a key that has many."""
        return np.asarray(self.library.codes_get_double_array(self.id, key))

    def set(self, key: str, value: float) -> None:
        """Change a key in memory."""
        self.library.codes_set(self.id, key, value)


def find_messages(file: IO[bytes]) -> Iterator[Message]:
    """Yield every field. Padding and the headings of bulletins may lie between them."""
    position = 0
    while True:
        file.seek(position)
        ahead = file.read(_STRIDE)
        if (gap := ahead.find(_START)) >= 0:
            found = messages_at(file, position + gap)
            yield from found
            position = found[0].stop
        elif len(ahead) == _STRIDE:
            position += _STRIDE - len(_START)
        elif ahead.endswith((b"G", b"GR", b"GRI")):
            raise ValueError("it ends within a message")
        else:
            return


def messages_at(file: IO[bytes], start: int) -> list[Message]:
    """Return the fields of the message that starts at some byte."""
    indicator = _read(file, start, 8)
    if indicator[:4] != _START or indicator[7] not in (1, 2):
        raise ValueError(f"no message of edition 1 or 2 starts at byte {start:,}")
    stop, fields = (_edition_1 if indicator[7] == 1 else _edition_2)(file, start)
    if not fields or _read(file, stop - 4, 4) != _END:
        raise ValueError(f"the message at byte {start:,} is broken")
    return [Message(file, start, stop, i, indicator, x) for i, x in enumerate(fields)]


_Layout = tuple[int, list[dict[int, tuple[int, int]]]]


def _edition_1(file: IO[bytes], start: int) -> _Layout:
    head = _read(file, start, 16)
    length, position, spans = int.from_bytes(head[4:7]), start + 8, {}
    present = {PRODUCT: 1, GRID: head[15] & 128, BITMAP: head[15] & 64, DATA: 1}
    for number in filter(present.get, present):
        size = int.from_bytes(_read(file, position, 3))
        if number == DATA and length & _LARGE and size < 120:
            length = (length - _LARGE) * 120 - size + 4
            size = start + length - 4 - position
        spans[number] = position, size
        position += size
    is_sound = spans[PRODUCT][1] >= 28 and size >= 11 and position <= start + length - 4
    return start + length, [spans] if is_sound else []


def _edition_2(file: IO[bytes], start: int) -> _Layout:
    stop, position = start + int.from_bytes(_read(file, start + 8, 8)), start + 16
    spans, fields, bitmap = {}, [], None
    while position < stop - 4:
        head = _read(file, position, 6)
        size, number = int.from_bytes(head[:4]), head[4]
        if not (5 <= size <= stop - 4 - position and IDENTITY <= number <= DATA):
            return stop, []
        spans[number] = position, size
        if number == BITMAP and head[5] == 0:
            bitmap = spans[number]
        elif number == BITMAP and head[5:] == _EARLIER_BITMAP and bitmap:
            spans[number] = bitmap
        elif number == DATA:
            fields.append(dict(spans))
        position += size
    is_sound = all(len(x.keys() - {LOCAL}) == 6 for x in fields)
    return stop, fields if is_sound else []


def _read(file: IO[bytes], start: int, size: int) -> bytes:
    file.seek(start)
    if len(found := file.read(size)) < size:
        raise ValueError("it ends within a message")
    return found
