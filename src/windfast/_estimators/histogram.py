"""Histograms of a batch of series, laid end to end because their lengths differ."""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.types import Array
from .._engine.blocks import Route
from .._engine.options import Options
from .._engine.reductions import Counts
from .._engine.sample import Sample
from .._engine.status import MAX_BINS
from .rounding import moved_edges, on_lattice, steps_of


class Histogram(NamedTuple):
    """Bins from zero, closed on the left, up to the one that holds the largest speed."""

    counts: Array
    upper: Array  #: the upper edge of each bin
    series: Array  #: the series that each bin belongs to
    is_first: Array  #: whether each bin is the first of its series
    offsets: Array  #: series i has the bins from offsets[i] to offsets[i + 1]
    too_wide: Array  #: whether a series was given no bins for needing too many

    def with_calms(self, amount: Array) -> "Histogram":
        """Add an amount to the first bin of each series."""
        return self._replace(counts=self.counts + self.is_first * amount[self.series])

    def total(self, values: Array) -> Array:
        """Sum a value of each bin over each series."""
        return np.bincount(self.series, values, minlength=len(self.too_wide))

    def steps(self, cumulative: Array) -> Array:
        """Turn a value at each upper edge into its rise across each bin."""
        rise = cumulative.copy()
        np.subtract(rise[1:], cumulative[:-1], out=rise[1:], where=~self.is_first[1:])
        return rise

    def accumulate(self, shares: Array) -> Array:
        """Sum shares, whose total is at most one a series, up to each upper edge."""
        # Each series starts by taking away the total of the one before, so that rounding
        # errors stay those of numbers below one.
        undo = np.zeros(len(shares))
        starts = np.flatnonzero(self.is_first)
        undo[starts[1:]] = self.total(shares)[self.series[starts[:-1]]]
        return np.cumsum(shares - undo)


def histogram_of(sample: Sample, width: float, options: Options) -> Histogram:
    """Count the speeds of a sample, once for each kind of bins.

    With rounded speeds, the edges move to where the rounding changes. If calms are censored
    or truncated, the first bin reaches at least to their limit.
    """
    key = width, options.resolution, options.has_limit
    if key not in sample.kept:
        sample.kept[key] = _count(sample, width, options)
    histogram: Histogram = sample.kept[key]
    return histogram


def _count(sample: Sample, width: float, options: Options) -> Histogram:
    # 0.3 / 0.1 is less than 3 in binary. The slack keeps a speed that was written as an
    # edge in the bin that starts there.
    inexact = sample.source.is_single and not (width * 1024).is_integer()
    scale = (1 + (1e-7 if inexact else 1e-11)) / width
    tally, step = sample.tally, options.resolution or 0
    greatest, phase = tally["greatest"], np.zeros(len(tally))
    if step:
        phase = steps_of(sample, options).phase
        with np.errstate(all="ignore"):
            greatest = on_lattice(greatest, phase, step)
    layout = _core.lay_out_bins(tally, greatest, scale, width, MAX_BINS)
    upper, series, _, offsets, too_wide = layout
    request = Counts(offsets, scale, step, phase)
    counts: Array = np.zeros(0)
    if len(upper):
        is_condensed = sample.route is Route.POINTS and not step
        is_exact = is_condensed and sample.points.have_edges(width, upper.max())
        counts = (sample.points if is_exact else sample).reduce(request)
    bins = Histogram(counts, *layout)
    if not options.has_intervals:
        return bins
    if step or options.edges:
        number = np.arange(len(series)) - offsets[series] + 1
        bins = bins._replace(upper=moved_edges(number / scale, phase[series], options))
    limit = steps_of(sample, options).limit[series] if options.has_limit else 0
    with np.errstate(invalid="ignore"):
        can_fill = (bins.steps(bins.upper) > 0) & (bins.upper >= limit * (1 - 1e-9))
    # A stray below the limit joins the first bin that is kept. The last bin always is.
    kept = can_fill | np.roll(bins.is_first, -1) | ((counts > 0) & (not options.has_limit))
    counts = np.bincount(np.cumsum(kept) - kept, counts, np.count_nonzero(kept))
    offsets = np.concatenate([[0], bins.total(kept).astype(np.int64).cumsum()])
    is_first = np.diff(series[kept], prepend=-1) > 0
    return Histogram(counts, bins.upper[kept], series[kept], is_first, offsets, too_wide)
