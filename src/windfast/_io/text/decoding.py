"""Unpack and decode a file, within limits that keep a bad one from running away."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from ..._base.errors import ReadError
from ..._base.muting import muted
from ..columns.table import quoted

MAX_LINE = 1 << 20
MAX_UNPACKED = 4 << 30
_LARGE = 256 << 20
_BINARY = (b"CDF", b"\x89HDF", b"\x93NUMPY", b"PAR1", b"GRIB", b"PK\x03\x04")

_OPENERS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d1" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY = re.compile("[\udc80-\udcff]+")
_CONTROL = bytes([*range(9), *range(14, 26), *range(28, 32)])


def decompressed(file: IO[bytes]) -> IO[bytes]:
    """Return the contents of a gzip, bzip2 or xz file, and any other file as it is."""
    start = peek(file, 5)
    opener = next(
        (opener for mark, opener in _OPENERS.items() if start.startswith(mark)), None
    )
    return file if opener is None else unpacked(opener(file))


def unpacked(stream: IO[bytes]) -> IO[bytes]:
    """Read a compressed stream, and give up early on an endless line."""
    contents = io.BytesIO()
    try:
        with stream:
            for block in _blocks(stream):
                if contents.write(block) and contents.tell() > MAX_UNPACKED:
                    raise ReadError(
                        "it unpacks to over 4 GB, which is the limit; unpack it first"
                    )
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise ReadError(f"it is truncated or damaged ({error}); fetch it again") from None
    contents.seek(0)
    return contents


def _blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """Yield all of a stream. Unless its format is binary, hold its lines to the limit."""
    block, tail = stream.read(8 * MAX_LINE), b""
    is_text = not block.startswith(_BINARY)
    while block:
        if is_text:
            tail = tail + block.replace(b"\r", b"\n")
            _check_lines(tail)
            tail = tail[tail.rfind(b"\n") + 1 :]
        yield block
        block = stream.read(8 * MAX_LINE)


def peek(file: IO[bytes], size: int) -> bytes:
    """Return the first bytes of a file, and leave it at its start."""
    start = file.read(size)
    file.seek(0)
    return start


def as_utf8(file: IO[bytes], encoding: str | None) -> bytes:
    """Return the text of a file as UTF-8, with a line feed for every kind of line end."""
    start = peek(file, 2 * MAX_LINE)
    encoding = encoding or _wide_encoding(start)
    n_control = len(start) - len(start.translate(None, _CONTROL))
    if encoding is None and n_control > len(start) // 200:
        raise ReadError(
            "it is a binary file of no format that windfast reads; export it as CSV"
        )
    # Find an endless line before it fills the memory.
    if file.seek(0, io.SEEK_END) > _LARGE:
        file.seek(0)
        for _ in _blocks(file):
            pass
    file.seek(0)
    text = file.read()
    if encoding or not text.isascii():
        text = (
            _decoded(text, encoding)
            .replace("\ufeff", "")
            .replace("\xa0", " ")
            .encode(errors="replace")
        )
    if b"\0" in text:  # a few pad cells, but a run of them is a hole in the file
        if bytes(32) in text:
            raise ReadError("it has a run of zero bytes, so it is damaged; fetch it again")
        text = text.replace(b"\0", b"")
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    _check_lines(text)
    if not text or text.isspace():
        raise ReadError("it is empty")
    return text.removesuffix(b"\x1a")  # the end-of-file mark of DOS


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:2000:2].count(0), start[1:2000:2].count(0)
    if max(even, odd) > 0.4 * min(len(start), 2000) and min(even, odd) == 0:
        return "utf-16-le" if odd else "utf-16-be"
    return None


def _decoded(text: bytes, encoding: str | None) -> str:
    if encoding is None:  # whatever is not UTF-8 is taken for Windows' Western code page
        return _STRAY.sub(_western, text.decode("utf-8", "surrogateescape"))
    try:
        return text.decode(encoding)
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeError:
        raise ReadError(
            f"it is truncated, or is not {encoding} text; fetch it again, or pass encoding="
        ) from None


def _western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _check_lines(text: bytes) -> None:
    position = 0
    while position + MAX_LINE < len(text):
        position = text.rfind(b"\n", position, position + MAX_LINE + 1) + 1
        if not position:
            raise ReadError(
                "it has a line of over 1 MB, which is the limit; is it a table?"
            )


@contextmanager
def damage_as_error(kind: str) -> Iterator[None]:
    """Turn whatever a library raises for a bad file into one line."""
    try:
        with muted():  # about styles and metadata
            yield
    except (ReadError, ImportError, MemoryError):
        raise
    except Exception as error:
        raise ReadError(
            f"it is truncated, or is not a sound {kind} ({quoted(error)}); fetch it again"
        ) from None
