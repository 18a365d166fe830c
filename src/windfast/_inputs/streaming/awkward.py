"""Collect the speeds of the series that running sums serve badly.

What a first pass condenses serves most series. A thin or a very steady one might call for
pass after pass, though it is cheap to keep. So the first pass of a rose keeps the speeds of
its thin sectors, and any second pass collects those of the others.
"""

from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._base.types import Array, Records
from ..._engine.blocks import Block, Route, ValueFilter, merge_parts
from ..._engine.collected import Collected
from ..._engine.reductions import PowerSums
from ..._engine.running import RunningTotal
from ..._engine.sample import Sample

_THIN = 33  #: speeds
#: The series that each route serves, by variance over squared mean: a k from 1.3 to 6 for
#: power sums, and up to 3.2 for points.
_SPREADS = {Route.POWER_SUMS: (0.04, 0.6), Route.POINTS: (0.12, np.inf)}
_MOST_PARTS = 64

#: The series of some speeds, the speeds, and their weights or None.
Speeds = tuple[Array, Array, Array | None]


def choose_awkward(sample: Sample, wanted: Any, known: Array, room: int) -> Array:
    """Choose series with `room` speeds or fewer in all, after the first pass.

    Those that are `wanted` come first if they all fit, and then the thinnest. The speeds of
    those that are `known` are held already.
    """
    tally = sample.tally
    rows, (least, most) = tally["rows"], _SPREADS[sample.route]
    is_usual = (rows >= _THIN) & (least < tally["m2"]) & (tally["m2"] < most)
    wanted = wanted & ~known
    wanted &= (rows * wanted).sum() <= room
    chosen: Array = wanted | (~is_usual & ~known & (tally["least"] < tally["greatest"]))
    numbers = np.flatnonzero(chosen)
    is_later = ~wanted[numbers]
    order = numbers[np.lexsort((rows[numbers], is_later))]
    chosen[order] = np.cumsum(rows[order]) <= room
    return chosen


class KeepThinRequest(NamedTuple):
    """A `Request` for the power sums of some series, and the speeds of the thin sectors."""

    series: slice

    def start(self, value_filter: ValueFilter) -> "_ThinKeeper":
        return _ThinKeeper(self.series, value_filter)

    def merge(self, first: Any, second: Any) -> Any:
        return merge_parts(PowerSums(), first[0], second[0]), first[1] + second[1]


class _ThinKeeper:
    def __init__(self, series: slice, value_filter: ValueFilter) -> None:
        self._first = series.start
        self._total = RunningTotal(PowerSums(), series, value_filter)
        self._counts, self._speeds = self._total.keep_first_speeds()

    def add(self, block: Block, first_row: int) -> None:
        self._total.add(block)

    def finish(self) -> tuple[tuple[Records, Any], list[Speeds]]:
        tally, sums = self._total.finish()
        counts = np.where(self._counts == tally["rows"], self._counts, 0)
        is_kept = np.arange(self._speeds.shape[1]) < counts[:, None]
        series = (self._first + is_kept.nonzero()[0]).astype(np.int32)
        return (tally, sums), [(series, self._speeds[is_kept], None)]


def keep_complete(parts: list[Speeds], tally: Records) -> tuple[Array, list[Speeds]]:
    """Tell of which series some parts hold every speed, and leave out the others."""
    series, values, _ = _join(parts)
    is_complete = np.bincount(series, minlength=len(tally)) == tally["rows"]
    is_kept = is_complete[series]
    return is_complete, [(series[is_kept], values[is_kept], None)]


class CollectRequest(NamedTuple):
    """A `Request` for the speeds of some series of a panel, which starts at `first`."""

    chosen: Array
    first: int

    def start(self, value_filter: ValueFilter) -> "_Collector":
        return _Collector(self, value_filter)

    def merge(self, first: list[Speeds], second: list[Speeds]) -> list[Speeds]:
        return first + second


class _Collector:
    """Keeps only the speeds, since a count for each series of each block would pile up."""

    def __init__(self, request: CollectRequest, value_filter: ValueFilter) -> None:
        self._request, self._value_filter = request, value_filter
        self._parts: list[Speeds] = []

    def add(self, block: Block, first_row: int) -> None:
        chosen, first = self._request
        reducer = _core.Collect(len(chosen))
        reducer.restrict(chosen)
        block.scan(reducer, len(chosen), self._value_filter)
        result: Any = reducer.result()
        ((_, counts, values, weights),) = result
        if len(values):
            numbers = np.flatnonzero(counts)
            series = np.repeat((first + numbers).astype(np.int32), counts[numbers])
            self._parts.append((series, values, weights))
        if len(self._parts) > _MOST_PARTS:
            self._parts = [_join(self._parts)]

    def finish(self) -> list[Speeds]:
        return self._parts


def hold_speeds(parts: list[Speeds], tally: Records, is_single: bool) -> Collected:
    """Make a source of collected speeds. `tally` is that of all the series."""
    series, values, weights = _join(parts or [(np.zeros(0, np.int32), np.zeros(0), None)])
    order = series.argsort(kind="stable")
    offsets = np.append(0, np.bincount(series, minlength=len(tally)).cumsum())
    block = Block(values[order], None, None if weights is None else weights[order])
    set_aside = tally.copy()
    for name in ("rows", "weight", "least", "greatest", "mean", "m2", "m3"):
        set_aside[name] = 0
    return Collected(block._replace(offsets=offsets), set_aside, is_single, 1)


def _join(parts: list[Speeds]) -> Speeds:
    series, values, weights = zip(*parts, strict=True)
    if all(x is None for x in weights):
        return np.concatenate(series), np.concatenate(values), None
    filled = [np.ones(len(v)) if w is None else w for _, v, w in parts]
    return np.concatenate(series), np.concatenate(values), np.concatenate(filled)
