"""Ask glibc to reuse the memory of one chunk for the next. Elsewhere this does nothing.

Left alone, it gives the pages back, and the system clears them again for every chunk.
"""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_M_TRIM_THRESHOLD, _M_TOP_PAD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -2, -3, -8
_USUAL = 128 << 10  #: glibc's own value for the pad and for the threshold of mmap
_LOCK = threading.Lock()
_USERS: list[object] = []


def _set_options(options: dict[int, int]) -> None:
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "mallopt"):
        for option, value in options.items():
            library.mallopt(option, value)


def reuse_memory_from_now_on(n_bytes: int) -> None:
    """Keep up to `n_bytes` in a process that is ours, and has not yet started threads."""
    # With one arena, a thread can reuse what another has freed.
    _set_options({_M_MMAP_THRESHOLD: 32 << 20, _M_TRIM_THRESHOLD: n_bytes, _M_ARENA_MAX: 1})


@contextmanager
def reusing_memory() -> Iterator[None]:
    """Do so for a while in a worker of Dask's, which is told to give back every page."""
    threshold = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    if not threshold.isdecimal():
        yield
        return
    with _LOCK:
        _USERS.append(user := object())
        _set_options(
            {
                _M_MMAP_THRESHOLD: 32 << 20,
                _M_TRIM_THRESHOLD: 128 << 20,
                _M_TOP_PAD: 64 << 20,
            }
        )
    try:
        yield
    finally:
        with _LOCK:
            _USERS.remove(user)
            if not _USERS:
                usual = {_M_MMAP_THRESHOLD: _USUAL, _M_TOP_PAD: _USUAL}
                _set_options(usual | {_M_TRIM_THRESHOLD: int(threshold)})
