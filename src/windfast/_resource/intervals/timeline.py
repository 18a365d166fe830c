"""Where each row of a record lies in time, whatever the order of the rows."""

import math
from typing import NamedTuple

import numpy as np

from ..._base.types import Array
from ..._engine.blocks import Block
from ..._inputs.series import Series

FEWEST_YEARS = 5
_SEGMENTS, _MOST_DOUBLINGS, _SEGMENTS_A_YEAR = 256, 4, 48


class Segments(NamedTuple):
    """Consecutive stretches of time, and when the middle of each is, if that is known."""

    bounds: Array  #: the number of the instant that starts each, and of one after the last
    steps: Array  #: the instants in each at which the series has a row
    seasons: Array | None = None  #: in radians
    months: Array | None = None
    years: Array | None = None  #: numbered from 0, if there are enough of them


class Timeline(NamedTuple):
    """The distinct times of a record, called instants, and the rows that are at each."""

    n_instants: int
    width: int = 1  #: the rows of a step, which are several if cells are pooled
    numbers: Array | None = None  #: of each step's instant, unless they simply count up
    seconds: Array | None = None  #: of each instant, as is the next
    months: Array | None = None
    year: float = math.nan

    @classmethod
    def of(cls, series: Series) -> "Timeline":
        """Read the times of some series. Without any, each step follows the one before."""
        axis, *others = series.in_order().along
        n_steps, times = series.wind.shape[axis], series.wind.labels.times_along(axis)
        width = max(math.prod(series.wind.shape[x] for x in others), 1)
        if times is not None and len(times) != n_steps:
            raise ValueError("time must have a datetime for each step of speed")
        if times is None or (is_unknown := np.isnan(seconds := times.seconds)).all():
            return cls(n_steps, width)
        if (seconds[1:] > seconds[:-1]).all():
            return cls(n_steps, width, None, seconds, times.months, times.year)
        # A step that has no time is an instant of its own, next to the step before it.
        known = np.where(is_unknown, np.argmin(is_unknown), np.arange(n_steps))
        known = np.maximum.accumulate(known)
        order = np.argsort(seconds[known], kind="stable")
        is_new = np.diff(seconds[known][order], prepend=-np.inf) > 0
        is_new |= is_unknown[order]
        numbers, first = np.empty(n_steps, np.int64), known[order[is_new]]
        numbers[order] = is_new.cumsum() - 1
        own = seconds[first], times.months[first], times.year
        return cls(len(first), width, numbers, *own)

    def instants(self, rows: Array | None) -> Array | None:
        """Return the instants of some rows, in order. None stands for all of either."""
        if rows is None or (self.numbers is None and self.width == 1):
            return rows
        return np.unique(self._numbers_of(rows))

    def blocks(self, instants: Array | None, length: int) -> Segments:
        """Cut some instants into runs of one length."""
        count = self._count(instants)
        return self._cut(instants, np.append(np.arange(0, max(count, 1), length), count))

    def segments(self, instants: Array | None, doublings: int) -> Segments:
        """Cut some instants by the calendar if they span years, and otherwise evenly.

        The bounds are among those that any more `doublings` give.
        """
        if by_calendar := self._by_calendar(instants):
            return by_calendar
        count = self._count(instants)
        parts = min(_SEGMENTS << doublings, max(count, 1))
        return self._cut(instants, np.arange(parts + 1, dtype=np.int64) * count // parts)

    def arranged(self, block: Block, first: int, bounds: Array) -> tuple[Block, Array]:
        """Order a block that starts at row `first`. Return the rows of the bounds too."""
        if block.rows is None and self.numbers is None:
            return block, np.clip(bounds * self.width - first, 0, len(block.values))
        rows = np.arange(len(block.values)) if block.rows is None else block.rows
        numbers = self._numbers_of(first + rows)
        if self.numbers is not None:
            order = np.argsort(numbers, kind="stable")
            rows, numbers = rows[order], numbers[order]
        return block._replace(rows=rows), np.searchsorted(numbers, bounds).astype(np.int64)

    def _numbers_of(self, rows: Array) -> Array:
        steps = rows if self.width == 1 else rows // self.width
        return steps if self.numbers is None else self.numbers[steps]

    def _count(self, instants: Array | None) -> int:
        return self.n_instants if instants is None else len(instants)

    def _cut(self, instants: Array | None, places: Array) -> Segments:
        """Make segments that start at some places among the instants."""
        places = places.astype(np.int64)
        if not (count := self._count(instants)):
            return Segments(places, np.diff(places))
        bounds, middles = places, np.minimum((places[:-1] + places[1:]) // 2, count - 1)
        if instants is not None:
            bounds = np.append(instants, self.n_instants)[places]
            middles = instants[middles]
        if self.seconds is None or self.months is None:
            return Segments(bounds, np.diff(places))
        seasons = 2 * np.pi * self.seconds[middles] / self.year
        return Segments(bounds, np.diff(places), seasons, self.months[middles])

    def _by_calendar(self, instants: Array | None) -> Segments | None:
        if self.seconds is None or self._count(instants) < 2:
            return None
        own, start = self.seconds[... if instants is None else instants], self.seconds[0]
        span = (self.seconds[-1] - start) / self.year / (1 - 1 / self.n_instants)
        n_years = int(span + 0.02)
        if n_years < FEWEST_YEARS or own[-1] - own[0] < (FEWEST_YEARS - 1.01) * self.year:
            return None
        parts = np.arange(math.ceil(span * _SEGMENTS_A_YEAR))
        places = np.searchsorted(own, start + parts * self.year / _SEGMENTS_A_YEAR)
        cut = self._cut(instants, np.append(places, len(own)))
        years = np.minimum(parts // _SEGMENTS_A_YEAR, n_years - 1)
        assert cut.months is not None
        # A typical year takes its months from many years, and one wrong date spans them.
        months = cut.months[cut.steps > 0]
        if len(np.unique(12 * years[cut.steps > 0] + months)) < 3 * len(np.unique(months)):
            return None
        return cut._replace(years=years)


def doublings_for(filled: Array) -> Array:
    """Choose how finely to cut series that have values in some share of their rows."""
    wanted = np.nan_to_num(np.rint(-np.log2(filled)), posinf=0)
    doublings: Array = np.clip(wanted, 0, _MOST_DOUBLINGS).astype(np.int64)
    return doublings
