"""Read what a command was given, and say what was found."""

from argparse import Namespace
from typing import Any

import numpy as np

from .._base.errors import quietly
from .._engine.groups import CALENDAR, Groups, find_groups
from .._inputs.wind import Wind
from .._io.columns.table import Request, quoted
from .._io.one_file import Record
from .._io.record import read_record
from .output import progress, say


def read(
    options: Namespace,
    groups: list[str],
    needs_dates: bool = False,
    takes_bins: bool = False,
) -> Record:
    """Read the files, with the columns that `groups` name."""
    if any(name.lower().endswith(".tab") for name in options.files):
        raise ValueError("a .tab file holds no record, so only windfast fit takes it")
    request = _request(options, groups, needs_dates)
    record = read_record(progress(options.files, "reading"), request)
    for about in record.files:
        unit = about["unit"] + " (assumed)" * about["unit_assumed"]
        codes = ", ".join(f"{code:g}" for code in about["missing_codes"])
        say(
            f"{about['file']}: speed from {quoted(about['column'])} in {unit}; "
            f"{about['n_rows']:,} rows, {about['n_missing']:,} missing"
            + (f" (codes {codes})" if codes else "")
            + f"; {about['n_other_lines']:,} header or other lines"
            * (about["n_other_lines"] > 1)
            + _companions(about)
        )
    if record.edges is not None and (groups or not takes_bins):
        raise ValueError(
            "a table of speed and frequency holds no record, so only windfast fit and "
            "compare take it, and only whole"
        )
    return record


def _request(options: Namespace, groups: list[str], needs_dates: bool) -> Request:
    calendar = tuple(name for name in groups if name in CALENDAR)
    return Request(
        **{name: getattr(options, name) for name in Request._fields if name in options},
        keep=tuple(name for name in groups if name not in CALENDAR),
        needs_dates=needs_dates or bool(calendar or options.weights),
        calendar=calendar,
    )


def second_wind(options: Namespace, record: Record) -> Wind:
    """Read the same files again, for the speeds at ``--shear-height``."""
    if "-" in options.files:
        raise ValueError("--shear-height reads the input twice; save it as a file first")
    request = _request(options, [], False)._replace(
        height=options.shear_height,
        column=None,
        direction_column="none",
        temperature_column="none",
    )
    with quietly():  # what concerns the whole record has been said
        other = read_record(options.files, request)
    if other.files[0]["column"] == record.files[0]["column"] and np.array_equal(
        other.columns["speed"], record.columns["speed"], equal_nan=True
    ):
        raise ValueError(
            f"--shear-height: the files have no second wind at {options.shear_height:g} m"
        )
    say(f"speed at {options.shear_height:g} m from {quoted(other.files[0]['column'])}")
    return other.to_wind()


def _companions(about: dict[str, Any]) -> str:
    """Name what else was taken from a file."""
    parts = [f"height {about['height']:g} m"] if about["height"] is not None else []
    for name in ("frequency", "direction", "temperature"):
        if column := about.get(f"{name}_column"):
            unit = about.get(f"{name}_unit")
            parts.append(f"{name} from {quoted(column)}" + (f" in {unit}" if unit else ""))
    return "".join(f"; {part}" for part in parts)


def groups_of(record: Record, names: list[str]) -> Groups | None:
    """Group by columns, or by the calendar."""
    for name in names:
        if name not in record.columns and record.times is None:
            raise ValueError(
                f"--by {name} needs times, and none were found; group by a column instead"
            )
    n_rows = len(record.columns["speed"])
    if not names:
        return None
    groups = find_groups(names, n_rows, lambda: record.times, record.columns.get)
    if groups.n_groups > max(n_rows / 2, 100_000):
        raise ValueError(
            f"--by makes {groups.n_groups:,} groups of {n_rows:,} rows, which leaves most "
            "with one speed and nothing to fit; group by another column"
        )
    return groups


def check_directions(record: Record) -> None:
    """Refuse a record without directions, for a command that cannot do without them."""
    if "direction" not in record.columns:
        raise ValueError(
            "sectors need a column of wind direction; name one with --direction-column"
        )
