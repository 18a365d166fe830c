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
def scratch_folder(beside: str | os.PathLike[str]) -> Iterator[str]:
    """Yield a new folder beside a file that is to be written, and then remove it."""
    folder = scratch_name(os.path.dirname(os.path.realpath(beside)), ".windfast-")
    try:
        try:
            # Nobody else can look in, whatever the mode of the file. On Windows the file
            # would keep the folder's rights, and so be closed to those who share its place.
            os.mkdir(folder, 0o777 if sys.platform == "win32" else 0o700)
        except OSError as error:
            raise type(error)(error.errno, error.strerror, os.fspath(beside)) from None
        yield folder
    finally:
        remove_scratch(folder)


@contextmanager
def written_whole(path: str | os.PathLike[str]) -> Iterator[str]:
    """Yield a scratch name, which takes the place and mode of `path` if all goes well."""
    try:
        with scratch_folder(path) as folder:
            scratch = os.path.join(folder, "output")
            yield scratch
            _replace(scratch, os.path.realpath(path))
    except OSError as error:
        if error.errno is None:
            raise
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None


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
