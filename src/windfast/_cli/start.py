"""Shorten the start and the end of a process that runs nothing but the command."""

import atexit
import ctypes
import gc
import sys
from argparse import Namespace

from .._base.errors import require

#: What Dask and pandas import if they find it, though a grid never uses it.
_OPTIONAL = ("scipy.sparse", "scipy.fftpack", "jinja2")
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def start_quickly(options: Namespace) -> None:
    """Import only what this run uses, and do not search the modules for garbage."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if options.command == "grid":
        _keep_freed_memory()
    if options.command == "grid" and options.scheduler is None:
        _hide("distributed", "pint", *["pyarrow"] * (options.power_curve is None))
        hidden = _hide(*_OPTIONAL)
        require("dask.array", "dask")
        for name in hidden:  # SciPy itself may yet need them
            del sys.modules[name]


def _keep_freed_memory() -> None:
    """Ask glibc to reuse the memory of one chunk for the next, which saves a tenth.

    It would give the pages back, and the system would clear them again for every chunk.
    """
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "mallopt"):
        library.mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        library.mallopt(_M_TRIM_THRESHOLD, 128 << 20)
        library.mallopt(_M_ARENA_MAX, 1)  # one thread frees what another has read


def _hide(*names: str) -> list[str]:
    """Make modules look absent, unless they are in use. Return those that now do."""
    absent = [name for name in names if name not in sys.modules]
    sys.modules.update(dict.fromkeys(absent))  # type: ignore[arg-type]
    return absent
