"""The times of a record: the stretch that each value covers."""

import sys
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._base.arrays import is_instance, is_named
from .._base.errors import require
from .._base.types import Array
from .._engine.factorize import factorize, is_arrow
from .._engine.groups import CALENDAR, Groups, month_runs

HOUR = 3600.0
_DAYS = {"360_day": 360, "noleap": 365, "all_leap": 366}
_BLOCK = 48  # steps, over which a logger is taken to keep its pace


def on_local_clock(stamps: Any) -> Any:
    """Return Arrow's times without their zone, as its clocks showed them."""
    import pyarrow as pa
    from pyarrow.compute import local_timestamp

    try:
        return local_timestamp(stamps)
    except pa.ArrowInvalid:  # On Windows it may have no table of zones. pandas brings one.
        require("pandas", "pandas")
        return pa.array(stamps.to_pandas().dt.tz_localize(None))


@dataclass(eq=False)
class Times:
    """The time of each step, in any calendar and any zone."""

    local: Any  #: as the record's own clock shows it: datetime64, or a CFTimeIndex
    universal: Array | None = None  #: the same instants in UTC, if it has a zone

    @classmethod
    def of(cls, index: Any) -> "Times | None":
        """Read an index or a column of any kind, or give None if it does not hold times."""
        if index is None or isinstance(index, Times):
            return index
        if is_named(index) and index.ndim == 1 and index.dtype.kind in "MO":
            index = index.to_index()
        if is_instance(index, "pandas", "MultiIndex"):
            levels = (cls.of(index.get_level_values(i)) for i in range(index.nlevels))
            return next(filter(None, levels), None)
        if is_instance(index, "pandas", "PeriodIndex"):
            index = index.to_timestamp()
        if is_instance(index, "xarray", "CFTimeIndex"):
            return cls(index)
        if is_instance(index, "pandas", "Index", "Series") and index.dtype.kind != "M":
            return None
        local = None
        if is_instance(index, "pandas", "Index", "Series"):
            index = sys.modules["pandas"].DatetimeIndex(index)
            if index.tz is not None:
                local, index = index.tz_localize(None), index.tz_convert(None)
        elif is_arrow(index) and getattr(index.type, "tz", None):
            local = on_local_clock(index)
        elif getattr(getattr(index, "dtype", None), "time_zone", None):  # of Polars
            local = index.dt.replace_time_zone(None)
        stamps = np.asarray(index)
        if stamps.dtype.kind != "M" or stamps.ndim != 1:
            return None
        return cls(stamps) if local is None else cls(np.asarray(local), stamps)

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        return len(self.local)

    def __getitem__(self, rows: Any) -> "Times":
        universal = None if self.universal is None else self.universal[rows]
        return Times(self.local[rows], universal)

    @cached_property
    def seconds(self) -> Array:
        """From any origin, or NaN."""
        if not isinstance(self.local, np.ndarray):
            return np.asarray(self.local.asi8 / 1e6)
        stamps = self.local if self.universal is None else self.universal
        return np.asarray((stamps - np.datetime64("2000-01-01")) / np.timedelta64(1, "s"))

    @cached_property
    def months(self) -> Array:
        """From 0 to 11 by the record's own clock, or 12 where there is no time."""
        months, lengths = month_runs(self.local)
        within = np.nan_to_num(months - np.floor(months / 12) * 12, nan=12)
        return np.repeat(within.astype(np.uint8), lengths)

    @property
    def year(self) -> float:
        """The seconds in a mean year."""
        return _DAYS.get(getattr(self.local, "calendar", ""), 365.25) * 24 * HOUR

    @property
    def period(self) -> tuple[str, str]:
        """The first and the last time, as ISO 8601 writes them."""
        if not isinstance(self.local, np.ndarray):
            return self.local.min().isoformat(), self.local.max().isoformat()
        first, last = (f.reduce(self.local).astype("M8[s]") for f in (np.fmin, np.fmax))
        return str(first), str(last)

    def records(self, groups: Groups | None) -> list[Any]:
        """Return the rows of each record that has a clock of its own.

        Groups such as stations are records. Groups such as months, or classes of weather,
        are parts of one, which shows in their steps being less regular than those of all.
        """
        keys = [
            x for name, x in (groups.keys if groups else {}).items() if name not in CALENDAR
        ]
        if groups is None or not keys:
            return [slice(None)]
        of_group = factorize([str(x) for x in zip(*keys, strict=True)])[0]
        codes, seconds = of_group[groups.codes], self.seconds
        rows = np.argsort(codes, kind="stable")
        apart, together = (
            np.count_nonzero(np.diff(x, 2))
            for x in (seconds[np.lexsort((seconds, codes))], np.sort(seconds))
        )
        if apart > 2 * together + 4 * groups.n_groups:
            return [slice(None)]
        return list(np.split(rows, np.flatnonzero(np.diff(codes[rows])) + 1))

    def paces(self) -> tuple[Array, Array]:
        """Return the gaps between the distinct times, and the usual gap in each block."""
        gaps = np.diff(self.seconds)
        if gaps.size and 0 < gaps.min() == gaps.max():
            return gaps, gaps[::_BLOCK]
        if not (gaps > 0).all():
            gaps = np.diff(np.unique(self.seconds[~np.isnan(self.seconds)]))
        if not gaps.size:
            return gaps, gaps
        blocks = np.pad(gaps, (0, -len(gaps) % _BLOCK), "reflect").reshape(-1, _BLOCK)
        # Special reports come between the usual ones, and outages are few.
        return gaps, np.partition(blocks, 3 * _BLOCK // 4)[:, 3 * _BLOCK // 4]

    def changed_step(self) -> tuple[float, float] | None:
        """Return the shortest and longest step that the logger kept to, if they differ."""
        gaps, paces = self.paces()
        if not paces.size or paces.max() <= 1.4 * paces.min():
            return None
        blocks = gaps[: len(gaps) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
        own = paces[: len(blocks), None]
        steady = own[(np.abs(blocks - own) < own / 10).mean(axis=1) > 0.6, 0]
        if not steady.size:
            return None
        # Each must hold for a share of the rows, or of the time.
        short, long = np.sort(steady), np.sort(steady)[::-1]
        ends = short[len(short) // 100], long[np.argmax(long.cumsum() > long.sum() / 100)]
        return ends if ends[1] > 1.4 * ends[0] else None

    def durations(self) -> Array:
        """Return the seconds that each step covers: until the next, but not over a gap."""
        known, (gaps, paces) = ~np.isnan(self.seconds), self.paces()
        if not gaps.size:
            return known.astype(np.float64)
        near = np.pad(paces, 1, "edge")
        most = np.repeat(np.maximum.reduce([near[:-2], paces, near[2:]]), _BLOCK)
        spans = np.append(np.minimum(gaps, most[: len(gaps)]), paces[-1])
        if len(spans) == len(known) and (self.seconds[1:] > self.seconds[:-1]).all():
            return spans
        _, which, repeats = np.unique(
            self.seconds[known], return_inverse=True, return_counts=True
        )
        durations = np.zeros(len(known))
        durations[known] = (spans / repeats)[which]
        return durations


def time_step(times: Array) -> Any:
    """Return the usual step of a record, as a timedelta64, or None if it has none."""
    steps = np.diff(times[:20_000])
    steps = np.sort(steps[steps > np.timedelta64(0, "s")])
    return steps[len(steps) // 2] if len(steps) else None
