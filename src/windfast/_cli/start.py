"""Shorten the start and the end of a process that runs nothing but the command."""

import atexit
import gc
import sys
from argparse import Namespace

from .._base.allocator import reuse_memory_from_now_on
from .._base.errors import require
from .._base.threads import give

#: What Dask and pandas import if they find it, though a grid never uses it.
_OPTIONAL = ("scipy.sparse", "scipy.fftpack", "jinja2")
#: Likewise, and nothing imports them later.
_NEVER_USED = ("pint", "numexpr", "bottleneck")


def start_quickly(options: Namespace) -> None:
    """Import only what this run uses, and do not search the modules for garbage."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if options.command == "grid":
        has_little_memory = options.memory is not None and options.memory < 2
        reuse_memory_from_now_on((32 if has_little_memory else 256) << 20)
        _hide(*_NEVER_USED)
        if options.scheduler is None:
            _hide("distributed")
        if options.power_curve is None:
            _hide("pyarrow")
        hidden = _hide(*_OPTIONAL)
        _skip_docstrings()
        require("dask.array", "dask")
        for name in hidden:  # SciPy itself may yet need them
            del sys.modules[name]


def _skip_docstrings() -> None:
    """Spare Dask the tenth of a second in which it rewrites NumPy's docstrings."""
    require("dask.utils", "dask").derived_from = lambda *_, **__: give


def _hide(*names: str) -> list[str]:
    """Make modules look absent, unless they are in use. Return those that now do."""
    absent = [name for name in names if name not in sys.modules]
    sys.modules.update(dict.fromkeys(absent))  # type: ignore[arg-type]
    return absent
