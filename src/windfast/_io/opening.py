"""Open what the user named, and put its name to whatever goes wrong."""

import glob
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from .._base.errors import ReadError
from .text.decoding import gathered


def is_url(source: Any) -> bool:
    """Tell whether something is the address of what lies on a server."""
    return isinstance(source, str) and bool(re.match("(?:https?|s3|gs|gcs)://", source))


def expand_home(name: str) -> str:
    """Expand ``~``, unless a file is so named: Windows takes ``~a.csv`` for a user."""
    return name if os.path.lexists(name) else os.path.expanduser(name)


def expand_wildcards(source: Any) -> list[Any]:
    """Return the paths that a pattern matches, in order, or anything else as it is.

    A file or folder that exists is meant as it is spelt, even with brackets or stars. So
    are brackets that match nothing as a set. What Excel puts beside an open workbook is
    left out, like any hidden file.
    """
    if not isinstance(source, (str, bytes, os.PathLike)) or is_url(source):
        return [source]
    path = folder = expand_home(os.fsdecode(source))
    while folder != os.path.dirname(folder) and not os.path.lexists(folder):
        folder = os.path.dirname(folder)
    pattern = path[len(folder) :]
    if glob.escape(pattern) == pattern:
        return [source]
    for spelling in (pattern, pattern.replace("[", "[[]")):
        found = glob.glob(glob.escape(folder) + spelling, recursive=True)
        if found := [x for x in found if not os.path.basename(x).startswith("~$")]:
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
            yield gathered(source if hasattr(source, "read") else sys.stdin.buffer), name
        else:
            with open(expand_home(name), "rb") as file:
                yield file if os.path.isfile(file.name) else gathered(file), name
