"""Hold back the warnings of other libraries, for one caller and no other thread.

`warnings.catch_warnings` swaps the filters of the whole process. It silences every thread,
and two that overlap leave the wrong filters behind for good.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any

# Unlike a thread's own variable, this follows a call into Zarr's event loop.
_IS_MUTED = ContextVar("is_muted", default=False)


class _ByContext(type):
    # This is `lambda category: _IS_MUTED.get()` without bytecode, in which Python might
    # change threads halfway through the filters, and skip one if ours went meanwhile.
    __subclasscheck__: Any = staticmethod(partial(next, iter(_IS_MUTED.get, None)))


class _Muted(Warning, metaclass=_ByContext):
    """The category of every warning within `muted`, and of none outside it."""


@contextmanager
def muted() -> Iterator[None]:
    """Ignore what a library has to say about a file, even where warnings are errors."""
    if getattr(sys.flags, "context_aware_warnings", False):  # Python 3.14 can do it
        with warnings.catch_warnings(action="ignore"):
            yield
        return
    filters: Any = warnings.filters
    entry = ("ignore", None, _Muted, None, 0)
    token = _IS_MUTED.set(True)
    filters.insert(0, entry)
    try:
        yield
    finally:
        _IS_MUTED.reset(token)
        with suppress(ValueError):  # the program may have reset its filters
            filters.remove(entry)
