"""The package's exception and warning, and the helpers that raise them."""

import importlib
import os
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_SILENCE = threading.local()


class FitError(ValueError):
    """A series cannot be fitted. The message names the cause and the cure.

    Examples
    --------
    >>> try:
    ...     wf.fit([0, 0, 0])
    ... except wf.FitError as error:
    ...     print(str(error).split(";")[0])
    speed is all calm (3 values), so there is no wind to fit
    """

    __module__ = "windfast"


class ReadError(ValueError):
    """A file is damaged or ambiguous, or has no wind in it. The message names the cure.

    Examples
    --------
    >>> import io
    >>> try:
    ...     wf.read(io.BytesIO(b""))
    ... except wf.ReadError:
    ...     print("The file could not be read.")
    The file could not be read.
    """

    __module__ = "windfast"


class WindfastWarning(UserWarning):
    """A result was returned, but something about it needs a look.

    Examples
    --------
    The second of these two series is all calm, so it cannot be fitted.

    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", wf.WindfastWarning)
    ...     result = wf.fit([[3.1, 0], [5.4, 0], [7.2, 0]])
    >>> len(caught), result.status.tolist()
    (1, ['ok', 'no_data'])
    """

    __module__ = "windfast"


def warn(message: str, *, even_if_quiet: bool = False) -> None:
    """Issue a `WindfastWarning` that points at the first caller outside the package."""
    if getattr(_SILENCE, "is_on", False) and not even_if_quiet:
        return
    frame: FrameType | None = sys._getframe()  # noqa: SLF001
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, WindfastWarning, stacklevel=level)


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back the package's warnings in this thread alone."""
    before, _SILENCE.is_on = getattr(_SILENCE, "is_on", False), True
    try:
        yield
    finally:
        _SILENCE.is_on = before


def require(module: str, extra: str) -> Any:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"this needs {module.partition('.')[0]}, which comes with the extra "
            f"windfast[{extra}]; install that and try again"
        ) from error
