"""What an estimator sees: a batch of series that answers questions about its sums."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.threads import in_runs
from .._base.types import Array, Records, Value
from .blocks import Block, Route, Source
from .reductions import Bins, ForSomeSeries, PowerSums, Reduction, TiltedSums

#: The relative error allowed to a condensed series before the data are read again.
TOLERANCE = 1e-10


class Points(NamedTuple):
    """Each series condensed into a few weighted points. See ``_kernels/bins.pxi``."""

    block: Block
    tally: Records
    bits: int

    @classmethod
    def from_bins(cls, tally: Records, bins: Records, bits: int) -> "Points":
        """Turn what the `Bins` reduction gave into points."""
        values, weights, offsets, tally = _core.bins_to_points(bins, bits, tally)
        block = Block(values, None, weights, offsets=offsets)
        return cls(block, tally, bits)

    @property
    def weights(self) -> Array:
        """The weight of each point."""
        assert self.block.weights is not None
        return self.block.weights

    @property
    def offsets(self) -> Array:
        """Where the points of each series start, and last their number."""
        assert self.block.offsets is not None
        return self.block.offsets

    @property
    def series(self) -> Array:
        """The series of each point."""
        return np.repeat(np.arange(len(self.tally)), np.diff(self.offsets))

    def reduce(self, reduction: Reduction) -> Any:
        """Apply a reduction to the points in place of the data."""
        return self.block.reduce_runs(reduction)

    def have_edges(self, width: float, top: float) -> bool:
        """Tell whether each multiple of `width` up to `top` is an edge of the narrow bins.

        The points then have the very histogram of the speeds.
        """
        numerator = width.as_integer_ratio()[0]
        odd = numerator // (numerator & -numerator)
        return bool(odd * (top / width) <= 2 << self.bits)

    def error(self, power: Array | float) -> Array:
        """Bound the relative error of a sum of ``v**power``, and of a k of that size.

        A two-point Gauss rule errs by at most ``h**4 / 96`` times the fourth derivative,
        for a bin of relative half-width h. The factor covers that derivative of
        ``v**power``, and its slope in `power`, which is what moves k.
        """
        factor = 4 * np.maximum(np.abs(power - 1.5), 2) ** 3 * np.maximum(np.abs(power), 1)
        bound = factor * 2.0 ** (-4 * (self.bits + 1)) / 96
        # Bins of subnormal numbers are not narrow in proportion.
        return np.where(self.tally["least"] < 2.3e-308, np.inf, bound)


class Sample:
    """Series from one `Source`, with every pass made once and its result kept."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._tally: Records | None = None
        self._points: Points | None = None
        self._power_sums: Array | None = None
        self.kept: dict[object, Any] = {}  #: what else was worked out from the passes

    @property
    def route(self) -> Route:
        """That of the source. Points, once they are there, serve better than power sums."""
        is_bettered = self.source.route is Route.POWER_SUMS and self._points is not None
        return Route.POINTS if is_bettered else self.source.route

    @property
    def tally(self) -> Records:
        """The counts, range and moments of each series. See ``_kernels/tally.pxi``."""
        if self._tally is None:  # the first pass also gathers what most fits ask for next
            if self.route is Route.POWER_SUMS:
                _ = self.power_sums
            elif self.route is Route.POINTS:
                _ = self.points
            else:
                self.reduce(Reduction())
        assert self._tally is not None
        return self._tally

    @property
    def points(self) -> Points:
        """The series condensed to some thousands of points each."""
        if self._points is None:
            self._points = self._condensed(self.source.bits)
        return self._points

    @property
    def rough_points(self) -> Points:
        """Points that give only a start, for 8 kB a series. They are not kept."""
        return self._condensed(4)

    @property
    def power_sums(self) -> Array:
        """The series condensed to 34 sums each."""
        if self._power_sums is None:
            tally, self._power_sums = self.source.reduce(PowerSums())
            if self._tally is None:
                self._tally, doubtful = _core.complete_tallies(self._power_sums, tally)
                doubtful &= (tally["invalid"] == 0) & self.source.rereads
                if doubtful.any():
                    exact = self.source.reduce(ForSomeSeries(Reduction(), doubtful))[0]
                    self._tally[doubtful] = exact[doubtful]
        return self._power_sums

    def _condensed(self, bits: int) -> Points:
        points = Points.from_bins(*self.source.reduce(Bins(bits)), bits)
        if self._tally is None:
            self._tally = points.tally
        return points

    def adopt(self, tally: Records) -> None:
        """Take a tally that an earlier call made of the same speeds."""
        self._tally = tally

    def reduce(self, reduction: Reduction) -> Any:
        """Apply a reduction to the data themselves."""
        tally, result = self.source.reduce(reduction)
        if self._tally is None:  # the first pass must not be one that skips the moments
            self._tally = tally
        return result

    def as_stored(self, limit: Value) -> Value:
        """Raise a limit to take in a value that was written as it, and then narrowed."""
        return limit * (1 + 1e-7 * self.source.is_single)

    def needs_data(self, error: Array) -> Array:
        """Tell for each series whether its error calls for a pass that can be made."""
        is_sound = (self.tally["rows"] > 0) & (self.tally["invalid"] == 0)
        needed: Array = ~(error <= TOLERANCE) & is_sound & self.source.rereads
        return needed

    def reduce_smooth(self, reduction: Reduction, power: Array | float) -> Any:
        """Sum a function no rougher than ``v**power``, from the points if they will do."""
        if self.route is not Route.POINTS:
            return self.reduce(reduction)
        wanted = self.needs_data(np.where(np.isnan(power), 0, self.points.error(power)))
        if wanted.size and wanted.all():
            return self.reduce(ForSomeSeries(reduction, wanted))
        sums = self.points.reduce(reduction)
        if wanted.any():
            sums[wanted] = self.reduce(ForSomeSeries(reduction, wanted))[wanted]
        return sums

    def in_parallel(self, work: Callable[[slice], None], fewest: int = 128) -> None:
        """Share out GIL-free work on the series, at least `fewest` at a time."""
        if (count := len(self.tally)) <= fewest:
            work(slice(0, count))
        else:
            in_runs(work, count, self.source.n_threads, max(count // 64, fewest))

    def likelihood(self, k: Array | float, c: Array | float, sign: float) -> Records:
        """Evaluate the Weibull (`sign` 1) or inverse Weibull (-1) likelihood."""
        tilts = _core.tilts_at(k, c, len(self.tally))
        if sign > 0 and self.route is Route.POWER_SUMS:
            sums = self._tilted_from_powers(tilts)
        else:
            sums = self.reduce_smooth(TiltedSums(tilts, sign), sign * tilts["k"])
        return _core.likelihood(tilts, sums, self.tally, sign)

    def _tilted_from_powers(self, tilts: Records) -> Array:
        powers, tally = self.power_sums, self.tally
        sums, errors = np.zeros((len(tilts), _core.N_TILTED)), np.empty(len(tilts))
        self.in_parallel(
            lambda i: _core.tilt_power_sums(
                sums[i], errors[i], powers[i], tilts[i], tally[i]
            )
        )
        if (wanted := self.needs_data(errors) & ~np.isnan(tilts["k"])).any():
            sums[wanted] = self.reduce(ForSomeSeries(TiltedSums(tilts, 1), wanted))[wanted]
        return sums
