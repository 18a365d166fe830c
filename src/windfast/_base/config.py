"""Choose the vector level, and show what is in use."""

import os

import numpy as np

from .. import _core
from .version import __version__


def apply_simd_setting() -> None:
    """Use the vector level that ``WINDFAST_SIMD`` names, if it names one."""
    level = os.environ.get("WINDFAST_SIMD", "").strip().lower()
    if level in ("", "auto"):
        return
    if level not in _core.LEVELS:
        raise ValueError(
            f"WINDFAST_SIMD={level} cannot run on this CPU; "
            f"unset it, or choose from {', '.join(_core.LEVELS)}"
        )
    _core.use_level(level)


def show_config() -> dict[str, object]:
    """Print and return the versions, vector instructions and thread count in use.

    Returns
    -------
    dict
        ``simd`` is the level in use, and ``simd_available`` lists those that the
        environment variable ``WINDFAST_SIMD`` may force. ``n_threads`` is the default
        thread count. ``windfast`` and ``numpy`` are versions.

    Examples
    --------
    >>> config = wf.show_config()
    windfast        ...
    numpy           ...
    simd            ...
    simd_available  [...]
    n_threads       ...
    >>> config["simd"] in config["simd_available"]
    True
    """
    from .threads import thread_count

    config: dict[str, object] = {
        "windfast": __version__,
        "numpy": np.__version__,
        "simd": _core.current_level(),
        "simd_available": list(_core.LEVELS),
        "n_threads": thread_count(),
    }
    print("\n".join(f"{name:<16}{value}" for name, value in config.items()))
    return config
