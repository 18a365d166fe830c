"""Write a file whole or not at all, and keep track of what is only temporary."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_SCRATCH: set[str] = set()


def scratch_name(folder: str, prefix: str) -> str:
    """Return a new path, which is on record before anything is made there."""
    path = os.path.join(os.path.abspath(folder), prefix + os.urandom(8).hex())
    _SCRATCH.add(path)
    return path


def remove_scratch(*paths: str) -> list[str]:
    """Remove some of those files and folders, or else all. Return any that remain."""
    left = []
    for path in paths or _SCRATCH.copy():
        with suppress(OSError):
            shutil.rmtree(path) if os.path.isdir(path) else os.remove(path)
        if os.path.lexists(path):
            left.append(path)
        else:
            _SCRATCH.discard(path)
    return left


@contextmanager
def written_whole(path: str | os.PathLike[str]) -> Iterator[str]:
    """Yield a scratch name, which takes the place and mode of `path` if all goes well."""
    target = os.path.realpath(path)
    folder = scratch_name(os.path.dirname(target), ".windfast-")
    try:
        os.mkdir(folder, 0o700)  # nobody else can look in, whatever the mode of the file
        scratch = os.path.join(folder, "output")
        yield scratch
        with suppress(OSError, AttributeError):  # only some users and systems can
            os.chown(scratch, os.stat(target).st_uid, os.stat(target).st_gid)
        with suppress(FileNotFoundError):
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
    except OSError as error:
        if error.errno is None:
            raise
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        remove_scratch(folder)
