"""Turn the `by` argument into a group number for each row."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.arrays import column_names, is_instance
from .._base.threads import in_runs
from .._base.types import Array
from .factorize import factorize, is_arrow, with_missing

CALENDAR = ("month", "season", "year", "year-month", "hour")
_SEASONS = np.array(["DJF", "MAM", "JJA", "SON"])


class Groups(NamedTuple):
    """The groups that occur, in order of their labels. A missing label is a last group."""

    codes: Array  #: the group of each row
    keys: dict[str, Array]  #: for each key by name, its label for each group

    @property
    def n_groups(self) -> int:
        """How many groups there are."""
        return len(next(iter(self.keys.values())))


def split_keys(by: Any, n_rows: int) -> list[Any]:
    """Return the keys in `by`. Each is a name, or a label for each row."""
    if isinstance(by, Mapping) or is_instance(by, "pandas", "DataFrame"):
        return [{str(name): labels} for name, labels in by.items()]
    if names := column_names(by):
        return [{name: by[name]} for name in names]
    if not isinstance(by, (list, tuple)) or not by:
        return [by]
    if len(by) == n_rows and isinstance(by[0], tuple) and len(by[0]) != n_rows:
        return [list(key) for key in zip(*by, strict=True)]  # a tuple for each row
    is_labels = len(by) == n_rows and np.ndim(by[0]) == 0 and by[0] not in CALENDAR
    is_labels |= len(by) > 8 or not (
        isinstance(by[0], str) or is_arrow(by[0]) or np.ndim(by[0])
    )
    return [by] if is_labels else list(by)


def find_groups(
    keys: list[Any],
    n_rows: int,
    clock: Callable[[], Any],
    lookup: Callable[[Any], Any],
    n_threads: int | None = 1,
) -> Groups:
    """Number the groups.

    `lookup` gives the labels for a key, or None for a name that is to be read off the
    times, which `clock` gives.
    """
    if not keys:
        raise ValueError("by is empty; give a label for each speed, or leave it out")
    found: dict[str, tuple[Array, Array]] = {}
    for number, key in enumerate(keys):
        name = key if isinstance(key, str) else getattr(key, "name", None)
        if isinstance(key, dict):
            ((name, key),) = key.items()
        if not isinstance(name, str) or name in found:
            name = "group" if len(keys) == 1 else f"group_{number}"
        labels = lookup(key)
        if labels is None:
            found[name] = _calendar(key, clock(), n_threads)
            continue
        is_flat = isinstance(labels, (list, tuple)) or is_arrow(labels)
        shape = (len(labels),) if is_flat else np.shape(labels)
        if shape != (n_rows,):
            raise ValueError(
                f"by needs a label for each of the {n_rows:,} steps of speed, but has "
                f"labels of shape {shape}"
            )
        found[name] = factorize(labels, n_threads)

    (name, (codes, labels)), *others = found.items()
    groups = Groups(codes, {name: labels})
    for name, (codes, labels) in others:
        codes, pairs = factorize(
            groups.codes.astype(np.int64) * len(labels) + codes, n_threads
        )
        outer, inner = np.divmod(pairs, max(len(labels), 1))
        earlier = {known: values[outer] for known, values in groups.keys.items()}
        groups = Groups(codes, earlier | {name: labels[inner]})
    return groups


def _calendar(name: str, index: Any, n_threads: int | None) -> tuple[Array, Array]:
    if name not in CALENDAR:
        raise ValueError(
            f"unknown by={name!r}; give a label for each speed, the name of a column or "
            f"coordinate, or one of {', '.join(CALENDAR)}"
        )
    if index is None:
        raise ValueError(
            f"by={name!r} needs speed to have a time index; pass a pandas Series indexed "
            "by time or a DataArray with a time coordinate, or give the labels themselves"
        )
    if name == "hour":
        codes, distinct = factorize(_hours(index, n_threads), n_threads)
    else:
        months, lengths = month_runs(index, n_threads)
        years = np.floor(months / 12)
        within = months - 12 * years
        season = np.floor((within + 1) / 3) * (within < 11)
        parts = {"month": within + 1, "season": season, "year": years}
        codes, distinct = factorize(parts.get(name, months), n_threads)
        codes = np.repeat(codes, lengths)
    labels = distinct[distinct == distinct].astype(np.int64)
    if name == "season":
        labels = _SEASONS[labels]
    elif name == "year-month":
        labels = np.array([f"{n // 12:04d}-{n % 12 + 1:02d}" for n in labels.tolist()])
    return codes, labels if len(labels) == len(distinct) else with_missing(labels)


def month_runs(index: Any, n_threads: int | None = 1) -> tuple[Array, Any]:
    """Return the month, from the year zero or NaN, and the length of each run of rows."""
    if hasattr(index, "month"):
        return np.asarray(index.year) * 12 + np.asarray(index.month) - 1, 1
    ticks, per_hour = _ticks(index)
    parts = in_runs(
        lambda i: _core.month_runs(ticks[i], 24 * per_hour), len(ticks), n_threads
    )
    starts = np.concatenate([run.start + rows for run, (rows, _) in parts])
    return np.concatenate([x for _, (_, x) in parts]), np.diff(starts, append=len(ticks))


def _hours(index: Any, n_threads: int | None) -> Array:
    if hasattr(index, "hour"):
        return np.asarray(index.hour)
    (ticks, per_hour), hours = _ticks(index), np.empty(len(index), np.float32)

    def fill(run: slice) -> None:
        count = ticks[run] // per_hour
        hours[run] = count - count // 24 * 24  # as % is slow
        hours[run][np.isnat(index[run])] = np.nan

    in_runs(fill, len(index), n_threads, 1 << 16)
    return hours


def _ticks(times: Array) -> tuple[Array, int]:
    """Return times as integers, and how many of those make an hour."""
    if times.dtype not in ("M8[s]", "M8[ms]", "M8[us]", "M8[ns]"):
        times = times.astype("M8[s]")
    per_hour = np.array(["1970-01-01T01"], times.dtype).view(np.int64).item()
    return np.ascontiguousarray(times).view(np.int64), per_hour
