"""The job that finds how far each interval reaches from its estimate."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._base.errors import warn
from ..._base.threads import ordered_map, thread_count
from ..._base.types import Array, Records
from ..._engine.blocks import ArraySource
from ..._engine.reductions import Bins, Reduction, join_records
from ..._engine.sample import Sample
from ..._engine.totals import PanelSource
from ..._fitting.estimates import Estimates
from .correlated_variance import FEWEST_BLOCKS, Errors, of_blocks, of_record, worth_of
from .influence import FINEST, Influence, Sums, find_influence
from .quantities import Quantities
from .sector_errors import of_rose
from .segment_sums import HeldPanel, SegmentRequest
from .timeline import Segments, Timeline, doublings_for

#: A record that is worth fewer independent values than this cannot show its correlation.
_SHORT = 16
_AT_ONCE = 256  # series, each of which may need its own table of cosines


class _Cut(NamedTuple):
    """What the first pass has found of a panel, and how its time is to be cut."""

    influence: Influence
    cell: Array  #: for each series, the one that is the whole of its cell
    instants: Array | None  #: at which the panel has rows, if not all
    doublings: Array  #: how finely each series is cut
    finest: Segments
    n_values: Array


class Reach(NamedTuple):
    """What to find the intervals of, and how."""

    rebuild: Callable[[Records, Records], Estimates]
    quantities: Quantities
    timeline: Timeline
    level: float
    block_length: int | None
    slots: int = 1  #: the series of a cell, which are several if it has sectors
    calms: str = "separate"  #: of a rose

    @property
    def dtype(self) -> np.dtype[np.void]:
        """Of the records that `job` gives."""
        names = *self.quantities.names, *["share"] * (self.slots > 1)
        return np.dtype([(x, np.float64) for x in (*names, "block_length", "worth")])

    def job(self, sample: Sample, factor: Array, fitted: Records) -> list[Records]:
        """Take for each series its factor to the hub, and the tally of its cell's fit."""
        if not len(factor):
            sample.reduce(Reduction())
            return [np.zeros(0, self.dtype)]
        sources, n_threads = _split(sample.source)
        sizes = [sum(source.sizes) for source in sources]
        tasks = list(
            zip(sources, np.split(factor, np.cumsum(sizes[:-1], dtype=int)), strict=True)
        )
        work = partial(self._of_source, n_threads if len(sources) == 1 else 1)
        parts = [part for own in ordered_map(work, tasks, n_threads) for part in own]
        columns, tallies = zip(*parts, strict=True)
        sample.adopt(tally := join_records(tallies))
        reach = np.concatenate(columns).view(self.dtype)[:, 0]
        cells = np.s_[self.slots - 1 :: self.slots]
        _check_same_record(tally := tally[cells], fitted[cells])
        is_sound = (tally["least"] < tally["greatest"]) & (tally["invalid"] == 0)
        self._warn_if_short(reach[cells][is_sound])
        return [reach]

    def _of_source(
        self, n_threads: int, task: tuple[PanelSource, Array]
    ) -> list[tuple[Array, Records]]:
        """Make both passes. Return the reach and the tallies of each panel."""
        source, factors = task
        columns = self.quantities.of_slots if self.slots > 1 else self.quantities.of_fits
        model = self.rebuild(np.zeros(1), np.zeros(1))
        binned, cuts = source.reduce_panels(Bins(FINEST)), []
        with np.errstate(all="ignore"):
            for panel, factor in enumerate(np.split(factors, np.cumsum(source.sizes)[:-1])):
                influence = find_influence(*binned.pop(0), model, partial(columns, factor))
                cuts.append(self._cut(influence, source.rows_of(panel)))
            sums = source.add_up(
                [
                    SegmentRequest(x.influence, self.timeline, x.finest.bounds, n_threads)
                    for x in cuts
                ]
            )
            return [(self._of_panel(x, sums.pop(0)), x.influence.tally) for x in cuts]

    def _cut(self, influence: Influence, rows: Array | None) -> _Cut:
        """Choose the segments of a panel that has some rows of the record, or all."""
        n_series, slots = len(influence.tally), self.slots
        cell = np.arange(n_series) // slots * slots + slots - 1
        instants, tally = self.timeline.instants(rows), influence.tally[cell]
        amounts = tally["weight"] + tally["calm"] - tally["calm_kept"]
        doublings = doublings_for(amounts / (amounts + tally["missing"]))
        finest = self._segments(instants, doublings.max(initial=0))
        n_values = np.nan_to_num(tally["rows"] * amounts / tally["weight"])
        return _Cut(influence, cell, instants, doublings, finest, n_values)

    def _of_panel(self, cut: _Cut, sums: Sums) -> Array:
        """Return a row of `dtype`'s fields for each series."""
        influence, cell, instants, doublings, finest, n_values = cut
        errors, independent = sums.errors, influence.variance
        if self.slots > 1:
            names = self.quantities.names
            errors, independent = of_rose(sums, influence, names, self.slots, self.calms)
        found = np.empty((len(cell), self.dtype.itemsize // 8))
        # Each series is cut as its own gaps require, whatever its neighbours have.
        for level, own in _alike(doublings):
            segments = self._segments(instants, level)
            parts = errors[:, own], sums.amounts[:, cell[own]]
            if len(segments.steps) < len(finest.steps):
                starts = np.searchsorted(finest.bounds, segments.bounds[:-1])
                parts = np.add.reduceat(parts[0], starts), np.add.reduceat(parts[1], starts)
            steps = np.minimum(segments.steps @ (parts[1] > 0), n_values[own])
            found[own] = self._reach(Errors(*parts, independent[own], steps), segments)
        return found

    def _segments(self, instants: Array | None, doublings: int) -> Segments:
        if self.block_length:
            return self.timeline.blocks(instants, self.block_length)
        return self.timeline.segments(instants, int(doublings))

    def _reach(self, errors: Errors, segments: Segments) -> Array:
        from scipy.special import stdtrit

        if self.block_length:
            spread = of_blocks(errors.sums, errors.amounts)
            length = np.full(len(errors.steps), self.block_length)
        else:
            spread = of_record(errors, segments)
            length = np.ceil(errors.steps / (spread.freedom + 1))
        worth = worth_of(spread, errors)
        if segments.years is not None or self.block_length:
            worth[:] = np.inf  # the blocks need not show the correlation
        t = stdtrit(spread.freedom, (1 + self.level) / 2)
        return np.column_stack([t[:, None] * np.sqrt(spread.variance), length, worth])

    def _warn_if_short(self, reach: Records) -> None:
        # Of a whole rose only the mean is known, and that may be infinite.
        other = "block_length" if self.slots > 1 else self.quantities.names[0]
        is_unknown = np.isnan(reach["mean"])
        if self.slots == 1 or not self.block_length:
            is_unknown &= np.isnan(reach[other])
        n_unknown = np.count_nonzero(is_unknown)
        if n_unknown and self.block_length and len(reach) == 1:
            raise ValueError(
                f"block_length={self.block_length:,} leaves fewer than {FEWEST_BLOCKS} "
                "blocks; shorten it"
            )
        if n_unknown:
            warn(
                f"{n_unknown:,} series have no fit or fewer than {FEWEST_BLOCKS} blocks, "
                "so their intervals are NaN; shorten block_length, or use a longer record"
            )
        if (is_short := reach["worth"] < _SHORT).any():
            which = "the record is" if len(reach) == 1 else f"{is_short.sum():,} series are"
            warn(
                f"{which} too short for the correlation, and worth only about "
                f"{np.median(reach['worth'][is_short]):.0f} independent values, so the "
                "intervals may be too narrow; use a longer record"
                + ", or give its time so that seasons are allowed for"
                * (self.timeline.seconds is None)
            )


def _split(source: Any) -> tuple[list[PanelSource], int]:
    """Return sources to take one after another, and the threads that may share them.

    A panel in memory is finished while it is in cache. Those of a stream share each pass.
    """
    if not isinstance(source, ArraySource):
        return [source], 1
    n_threads, panels = thread_count(source.n_threads), source.panels
    inner = n_threads if len(panels) == 1 else 1
    return [HeldPanel(panel, source.value_filter, inner) for panel in panels], n_threads


def _check_same_record(tally: Records, fitted: Records) -> None:
    is_same = np.isclose(tally["mean"], fitted["mean"], 1e-6, 0) | (fitted["rows"] == 0)
    if not (is_same & (tally["rows"] == fitted["rows"])).all():
        raise ValueError(
            "speed is not the record that was fitted; pass the same speeds and weights"
        )


def _alike(levels: Array) -> Iterator[tuple[int, Array]]:
    """Yield each level with its series, a few at a time."""
    for level in np.unique(levels).tolist():
        series = np.flatnonzero(levels == level)
        for start in range(0, len(series), _AT_ONCE):
            yield level, series[start : start + _AT_ONCE]
