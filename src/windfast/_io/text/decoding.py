"""Unpack and decode a file, within limits that keep a bad one from running away."""

import bz2
import codecs
import gzip
import io
import lzma
import mmap
import re
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import IO, Any

from ..._base.errors import ReadError
from ..._base.muting import muted
from ..columns.table import quoted

MAX_LINE = 1 << 20
MAX_UNPACKED = 4 << 30
_IN_MEMORY = 128 << 20  # anything larger waits in a temporary file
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


#: The text of a file, which costs no memory of its own if it is mapped.
Text = bytes | mmap.mmap


class _Scratch(tempfile.SpooledTemporaryFile[bytes]):
    """A temporary file with no name, which lasts for as long as it is used."""

    name: Any = None

    def __del__(self) -> None:
        self.close()


def decompressed(file: IO[bytes]) -> IO[bytes]:
    """Return the contents of a gzip, bzip2 or xz file, and any other file as it is."""
    start = peek(file, 5)
    opener = next(
        (opener for mark, opener in _OPENERS.items() if start.startswith(mark)), None
    )
    return file if opener is None else unpacked(opener(file))


def unpacked(stream: IO[bytes]) -> IO[bytes]:
    """Read a compressed stream, and give up early on an endless line."""
    try:
        with stream:
            return gathered(stream)
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise ReadError(f"it is truncated or damaged ({error}); fetch it again") from None


def gathered(stream: IO[Any]) -> IO[bytes]:
    """Return the rest of a stream, of bytes or of text, as a file that can seek."""
    return _kept(_blocks(stream), MAX_UNPACKED)


def _kept(blocks: Iterable[bytes], limit: float) -> IO[bytes]:
    file = _Scratch(_IN_MEMORY)
    for block in blocks:
        if file.tell() + len(block) > limit:
            raise ReadError("it unpacks to over 4 GB, which is the limit; unpack it first")
        try:
            file.write(block)
            file.flush()
        except OSError as error:
            raise ReadError(
                f"it does not fit in {tempfile.gettempdir()} ({error}); set TMPDIR"
            ) from None
    file.seek(0)
    return file


def _blocks(stream: IO[Any]) -> Iterator[bytes]:
    """Yield all of a stream. Unless its format is binary, hold its lines to the limit."""
    tail, is_text = b"", None
    while block := stream.read(8 * MAX_LINE):
        block = block.encode() if isinstance(block, str) else block
        if is_text is None:
            is_text = not block.startswith((*_BINARY, *_OPENERS))
        if is_text:
            tail = tail + block.replace(b"\r", b"\n")
            _check_lines(tail)
            tail = tail[tail.rfind(b"\n") + 1 :]
        yield block


def whole_lines(text: Text, start: int, stop: int) -> Iterator[bytes]:
    """Yield a part of a text in blocks that end with a line."""
    while start < stop:
        end = text.find(b"\n", start + 8 * MAX_LINE, stop) + 1 or stop
        yield text[start:end]
        start = end


def peek(file: IO[bytes], size: int) -> bytes:
    """Return the first bytes of a file, and leave it at its start."""
    start = file.read(size)
    file.seek(0)
    return start


def as_utf8(file: IO[bytes], encoding: str | None) -> Text:
    """Return the text of a file as UTF-8, with a line feed for every kind of line end."""
    start = peek(file, 2 * MAX_LINE)
    encoding = encoding or _wide_encoding(start)
    n_control = len(start) - len(start.translate(None, _CONTROL))
    if encoding is None and n_control > len(start) // 200:
        raise ReadError(
            "it is a binary file of no format that windfast reads; export it as CSV"
        )
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    if size > _IN_MEMORY:
        with _kept(_cleaned(_decoded(_blocks(file), encoding)), float("inf")) as copy:
            text: Text = mmap.mmap(copy.fileno(), 0, access=mmap.ACCESS_READ)
    else:  # plain text comes through as it is, without a copy
        text = b"".join(filter(None, _cleaned(_decoded([file.read()], encoding))))
    _check_lines(text)
    if not re.search(rb"\S", text):
        raise ReadError("it is empty")
    return text


def _cleaned(blocks: Iterable[bytes]) -> Iterator[bytes]:
    """Make each line end in a line feed, and drop padding and DOS's end-of-file mark."""
    follows_return = False
    for block in blocks:
        if b"\0" in block:  # a few pad cells, but a run of them is a hole in the file
            if bytes(32) in block:
                raise ReadError(
                    "it has a run of zero bytes, so it is damaged; fetch it again"
                )
            block = block.replace(b"\0", b"")
        block = block.removeprefix(b"\n") if follows_return else block
        follows_return = block.endswith(b"\r")
        if b"\r" in block:
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        yield block.removesuffix(b"\x1a")


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[:2000:2].count(0), start[1:2000:2].count(0)
    if max(even, odd) > 0.4 * min(len(start), 2000) and min(even, odd) == 0:
        return "utf-16-le" if odd else "utf-16-be"
    return None


def _decoded(blocks: Iterable[bytes], encoding: str | None) -> Iterator[bytes]:
    try:
        errors = "strict" if encoding else "surrogateescape"
        b"\0\0\0\0".decode(encoding or "utf-8", "replace")  # refuses what is not for text
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")(errors)
        for block in chain(blocks, [b""]):
            if not encoding and block.isascii() and not decoder.getstate()[0]:
                yield block
                continue
            # Whatever is not UTF-8 is taken for Windows' Western code page.
            text = _STRAY.sub(_western, decoder.decode(block, final=not block))
            yield text.replace("\ufeff", "").replace("\xa0", " ").encode(errors="replace")
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeError:
        raise ReadError(
            f"it is truncated, or is not {encoding} text; fetch it again, or pass encoding="
        ) from None


def _western(stray: re.Match[str]) -> str:
    return stray[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")


def _check_lines(text: Text) -> None:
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
