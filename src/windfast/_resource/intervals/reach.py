"""The job that finds how far each interval reaches from its estimate."""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from ..._base.errors import warn
from ..._base.threads import ordered_map, thread_count
from ..._base.types import Array, Records
from ..._engine.blocks import ArraySource, Panel, ValueFilter
from ..._engine.reductions import Reduction, join_records
from ..._engine.sample import Sample
from ..._fitting.estimates import Estimates
from .correlated_variance import FEWEST_BLOCKS, Errors, of_blocks, of_record, worth_of
from .influence import Influence, Sums, influence_of, segment_sums
from .quantities import Quantities
from .sector_errors import of_rose
from .timeline import Segments, Timeline, doublings_for

#: A record that is worth fewer independent values than this cannot show its correlation.
_SHORT = 16
_AT_ONCE = 256  # series, each of which may need its own table of cosines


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
        source = sample.source
        assert isinstance(source, ArraySource)
        if not len(factor):
            sample.reduce(Reduction())
            return [np.zeros(0, self.dtype)]
        n_threads, panels = thread_count(source.n_threads), source.panels
        work = partial(self._of_panel, source.value_filter, 1 if panels[1:] else n_threads)
        factors = np.split(factor, np.cumsum([panel.n_series for panel in panels[:-1]]))
        tasks = list(zip(panels, factors, strict=True))
        columns, tallies = zip(*ordered_map(work, tasks, n_threads), strict=True)
        sample.adopt(tally := join_records(tallies))
        reach = np.concatenate(columns).view(self.dtype)[:, 0]
        cells = np.s_[self.slots - 1 :: self.slots]
        _check_same_record(tally := tally[cells], fitted[cells])
        is_sound = (tally["least"] < tally["greatest"]) & (tally["invalid"] == 0)
        self._warn_if_short(reach[cells][is_sound])
        return [reach]

    def _of_panel(
        self, value_filter: ValueFilter, n_threads: int, task: tuple[Panel, Array]
    ) -> tuple[Array, Records]:
        panel, factor = task
        columns = self.quantities.of_slots if self.slots > 1 else self.quantities.of_fits
        with np.errstate(all="ignore"):
            influence, rows = influence_of(
                panel, value_filter, self.rebuild, partial(columns, factor), n_threads
            )
            cell = np.arange(panel.n_series) // self.slots * self.slots + self.slots - 1
            instants, tally = self.timeline.instants(rows), influence.tally[cell]
            amounts = tally["weight"] + tally["calm"] - tally["calm_kept"]
            doublings = doublings_for(amounts / (amounts + tally["missing"]))
            finest = self._segments(instants, doublings.max(initial=0))
            sums = self._sums(panel, value_filter, influence, finest, n_threads)
            errors, independent = sums.errors, influence.variance
            if self.slots > 1:
                names = self.quantities.names
                errors, independent = of_rose(
                    sums, influence, names, self.slots, self.calms
                )
            n_values = np.nan_to_num(tally["rows"] * amounts / tally["weight"])
            found = np.empty((panel.n_series, self.dtype.itemsize // 8))
            # Each series is cut as its own gaps require, whatever its neighbours have.
            for level, own in _alike(doublings):
                segments = self._segments(instants, level)
                parts = errors[:, own], sums.amounts[:, cell[own]]
                if len(segments.steps) < len(finest.steps):
                    starts = np.searchsorted(finest.bounds, segments.bounds[:-1])
                    parts = (
                        np.add.reduceat(parts[0], starts),
                        np.add.reduceat(parts[1], starts),
                    )
                steps = np.minimum(segments.steps @ (parts[1] > 0), n_values[own])
                found[own] = self._reach(Errors(*parts, independent[own], steps), segments)
        return found, influence.tally

    def _segments(self, instants: Array | None, doublings: int) -> Segments:
        if self.block_length:
            return self.timeline.blocks(instants, self.block_length)
        return self.timeline.segments(instants, int(doublings))

    def _sums(
        self,
        panel: Panel,
        value_filter: ValueFilter,
        influence: Influence,
        segments: Segments,
        n_threads: int,
    ) -> Sums:
        def of_each_block() -> Iterator[Sums]:
            first = 0
            for block in panel.blocks:
                ordered, edges = self.timeline.arranged(block, first, segments.bounds)
                yield segment_sums(ordered, edges, value_filter, influence, n_threads)
                first += len(block.values)

        return reduce(Sums.plus, of_each_block())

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
