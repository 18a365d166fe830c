"""Write a file whole or not at all, and keep track of what is only temporary."""

import os
import shutil
import sys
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
        # Nobody else can look in, whatever the mode of the file. On Windows the file would
        # keep the folder's rights, and so be closed to those who share its destination.
        os.mkdir(folder, 0o777 if sys.platform == "win32" else 0o700)
        scratch = os.path.join(folder, "output")
        yield scratch
        _replace(scratch, target)
    except OSError as error:
        if error.errno is None:
            raise
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        remove_scratch(folder)


def _replace(scratch: str, target: str) -> None:
    if sys.platform == "win32":
        try:
            os.replace(scratch, target)
        except PermissionError as error:
            cure = "it is read-only or open in a program; close it, or choose another name"
            raise PermissionError(error.errno, cure) from None
    else:
        with suppress(OSError):  # only some users can
            os.chown(scratch, os.stat(target).st_uid, os.stat(target).st_gid)
        with suppress(FileNotFoundError):
            shutil.copymode(target, scratch)
        os.replace(scratch, target)
