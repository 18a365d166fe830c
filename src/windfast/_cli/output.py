"""Results to standard output or a file, and messages to standard error."""

import csv
import errno
import json
import math
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from .._base.errors import require
from .._base.text import printable, table_of_columns
from .._io.writing import scratch_folder

Item = TypeVar("Item")

_OPTIONS = (
    "column|direction_column|temperature_column|height|level|unit|missing_values|separator|"
    "encoding|sheet|cell|calms|calm_threshold|bin_width|min_count|order|method|by|resolution|"
    "latitude|longitude|time"
)


def for_the_shell(message: str) -> str:
    """Reword a message of the library, which names keywords, to name options."""
    message = message.replace(
        "dayfirst=True or dayfirst=False", "--dayfirst or --monthfirst"
    )
    message = message.replace("dayfirst=", "--dayfirst and --monthfirst").replace(
        "keep=", "by="
    )
    message = message.replace("cells=", "cell=")
    message = re.sub("; pass air_density=.* as it is", "", message)
    message = re.sub(r"missing_values=\[([^]]*)]", r"missing_values=\1", message)
    message = re.sub(rf"(?<![\w'])({_OPTIONS})=(?=[^\s,;])", r"\1= ", message)
    message = re.sub(
        r"\b(calm_threshold|bin_width|min_count|missing_values)\b(?!=)", r"\1=", message
    )
    return re.sub(
        rf"(?<![\w'])({_OPTIONS})=", lambda m: "--" + m[1].replace("_", "-"), message
    )


def say(message: str) -> None:
    """Write one line to standard error."""
    print(f"{erasure()}windfast: {printable(message)}", file=sys.stderr)


def erasure() -> str:
    """Return what takes a progress bar off a terminal. Not all of them know escapes."""
    try:
        return f"\r{' ' * (os.get_terminal_size(sys.stderr.fileno()).columns - 1)}\r"
    except (OSError, ValueError):
        return ""


@contextmanager
def writing_out() -> Iterator[None]:
    """Report a pipe that its reader has closed as such. Windows calls it invalid."""
    try:
        yield
    except OSError as error:
        if sys.platform == "win32" and error.errno == errno.EINVAL:
            raise BrokenPipeError from None
        raise


def progress(items: Sequence[Item], what: str) -> Iterable[Item]:
    """Show a bar on a terminal while going through items."""
    if not sys.stderr.isatty():
        return items
    bar: Iterable[Item] = require("tqdm", "cli").tqdm(items, what, leave=False, unit="")
    return bar


@writing_out()
def print_line(text: object = "") -> None:
    """Write to standard output."""
    print(text)


@writing_out()
def print_columns(
    columns: dict[str, list[Any]], form: str | None, shown: Sequence[str]
) -> None:
    """Print everything as JSON or CSV, or else the `shown` columns as a table."""
    if form == "json":
        encode = json.JSONEncoder(separators=(",\n    ", ": "), default=str).encode
        rows = zip(*(_each(_finite, x) for x in columns.values()), strict=True)
        for number, row in enumerate(rows):
            record = encode(dict(zip(columns, row, strict=True)))[1:-1]
            sys.stdout.write(f"{',' if number else '['}\n  {{\n    {record}\n  }}")
        print("\n]")
    elif form == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(
            zip(*(_each(_for_a_spreadsheet, x) for x in columns.values()), strict=True)
        )
    else:
        own = {name: columns[name] for name in shown}
        for name, values in own.items():
            if isinstance(values[0], (list, tuple)):
                own[name] = [_flat(value, ".4g") for value in values]
        print(table_of_columns(own))


def _each(change: Callable[[Any], Any], values: list[Any]) -> list[Any]:
    """Change the values of a column. Numbers need only to lose what is not finite."""
    if set(map(type, values)) <= {int, float}:
        return [x if math.isfinite(x) else None for x in values]
    return list(map(change, values))


def _finite(value: Any) -> Any:
    if isinstance(value, (list, tuple)):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _flat(value: Any, spec: str = "") -> Any:
    if not isinstance(value, (list, tuple)):
        return value
    return " ".join(format(x, spec) if isinstance(x, float) else str(x) for x in value)


def _for_a_spreadsheet(value: Any) -> Any:
    """Keep text from being run as a formula, or obeyed by a terminal."""
    value = _finite(_flat(value))
    if not isinstance(value, str):
        return value
    return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)


def check_output(path: str, inputs: Sequence[str]) -> None:
    """Refuse, before any work is done, a place that cannot or must not be written."""
    if os.path.exists(path):
        if not os.path.isfile(path):
            raise ValueError(f"{path} is not a file; name a file with -o")
        if any(_is_same_file(name, path) for name in inputs):
            raise ValueError(
                f"{path} is one of the inputs, and is never written over; choose another -o"
            )
    elif not os.path.isdir(os.path.dirname(os.path.abspath(path))):
        raise ValueError(
            f"the folder of {path} does not exist; make it, or choose another -o"
        )
    _check_is_writable(path)


def _is_same_file(name: str, path: str) -> bool:
    with suppress(OSError, ValueError):
        status = os.fstat(sys.stdin.fileno()) if name == "-" else os.stat(name)
        return os.path.samestat(status, os.stat(path))
    return False


def _check_is_writable(path: str) -> None:
    try:
        with scratch_folder(path):
            pass
    except OSError as error:
        raise ValueError(
            f"{path} cannot be written ({error.strerror}); check that its folder is "
            "writable, or choose another -o"
        ) from None
