"""Open what the user named, and put its name to whatever goes wrong."""

import glob
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from .._base.errors import ReadError


def is_url(source: Any) -> bool:
    """Tell whether something is the address of what lies on a server."""
    return isinstance(source, str) and bool(re.match("(?:https?|s3|gs|gcs)://", source))


def expand_wildcards(source: Any) -> list[Any]:
    """Return the paths that a pattern matches, in order, or anything else as it is.

    A file or folder that exists is meant as it is spelt, even with brackets or stars.
    """
    if not isinstance(source, (str, bytes, os.PathLike)) or is_url(source):
        return [source]
    path = folder = os.path.expanduser(os.fsdecode(source))
    while folder != os.path.dirname(folder) and not os.path.lexists(folder):
        folder = os.path.dirname(folder)
    pattern = path[len(folder) :]
    if glob.escape(pattern) == pattern:
        return [source]
    if found := glob.glob(glob.escape(folder) + pattern, recursive=True):
        return sorted(found)
    raise FileNotFoundError(
        f"no file matches {path!r}; check the pattern, which is looked for in "
        f"{os.path.abspath(folder)}"
    )


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Put the name of a file before any `ReadError`."""
    try:
        yield
    except ReadError as error:
        raise ReadError(f"{name}: {error}") from None
    except MemoryError:
        raise ReadError(f"{name}: it does not fit in memory; split it") from None


@contextmanager
def opened(source: Any) -> Iterator[tuple[IO[bytes], str]]:
    """Yield a file that can seek, and its name, which goes before any `ReadError`."""
    name = (
        str(getattr(source, "name", "the file"))
        if hasattr(source, "read")
        else os.fsdecode(source)
    )
    with naming("standard input" if name == "-" else name):
        if hasattr(source, "read") or name == "-":
            name = "standard input" if name == "-" else name
            contents = (source if hasattr(source, "read") else sys.stdin.buffer).read()
            yield (
                io.BytesIO(contents.encode() if isinstance(contents, str) else contents),
                name,
            )
        else:
            with open(os.path.expanduser(name), "rb") as file:
                yield file if file.seekable() else io.BytesIO(file.read()), name
