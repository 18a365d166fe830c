"""Run a command, and turn whatever goes wrong into one line."""

import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from .._base.errors import WindfastWarning, require
from .._io.opening import expand_home, expand_wildcards
from .arguments import build_parser
from .output import for_the_shell, say, writing_out
from .signals import end_on_signals
from .start import start_quickly


def main(arguments: Sequence[str] | None = None) -> int:
    """Return 0 for success, 1 for bad data, and 2 for a bad command line."""
    if arguments is None:  # the process is ours
        end_on_signals()
    options = build_parser().parse_args(arguments)
    options.warnings = []

    def show(message: Any, category: type[Warning], *_: Any, **__: Any) -> None:
        text = for_the_shell(str(message))
        if issubclass(category, WindfastWarning) and text not in options.warnings:
            options.warnings.append(text)
            say(f"warning: {text}")

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _expand_paths(options)
        if arguments is None:
            start_quickly(options)
        command = _find_command(options.command)
        with warnings.catch_warnings():
            warnings.simplefilter("always", WindfastWarning)
            warnings.showwarning = show
            command(options)
            with writing_out():
                sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return 130
    except (OSError, ValueError, TypeError, ImportError, MemoryError) as error:
        if isinstance(error, OSError) and error.filename:
            say(f"error: {os.fsdecode(error.filename)}: {error.strerror}")
        else:
            say(f"error: {for_the_shell(str(error) or 'there is not enough memory')}")
        return 1
    return 0


def _expand_paths(options: Namespace) -> None:
    """Do what a shell of POSIX would have done, and those of Windows do not."""
    options.files = [
        expand_home(x) for name in options.files for x in expand_wildcards(name)
    ]
    for name in ("power_curve", "output", "picture"):
        if path := getattr(options, name, None):
            setattr(options, name, expand_home(path))
    if pattern := getattr(options, "power_curve", None):
        options.power_curve, *others = expand_wildcards(pattern)
        if others:
            raise ValueError(f"{pattern} matches {len(others) + 1} power curves; name one")


def _find_command(name: str) -> Callable[[Namespace], None]:
    """Import only what this run uses."""
    if name != "grid":
        require("pyarrow", "cli")
    module = import_module(".maps.grid" if name == "grid" else ".commands", __package__)
    command: Callable[[Namespace], None] = getattr(module, name)
    return command
