"""The sums that can be asked of the data, and how partial sums combine.

A reduction is a small, picklable request. Threads, groups and clusters all use it the
same way: get a compiled reducer for each block, `merge` the blocks of the same series,
and `join` the results of different series.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._base.types import Array, Records


def join_records(parts: Sequence[Records]) -> Records:
    """Concatenate records as bytes, many times faster than NumPy does field by field."""
    if len(parts) == 1:
        return parts[0]
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)


class Reduction:
    """The base reduction, which gives nothing beyond the tally of every pass."""

    def reducer(self, series: slice) -> _core.Reducer:
        """Return a fresh reducer for the given series of the sample."""
        return _core.Reducer()

    def merge(self, first: Any, second: Any) -> Any:
        """Combine the results for two parts of the same series."""
        return None if first is None else first + second

    def join(self, parts: list[Any], starts: list[int]) -> Any:
        """Combine the results for consecutive runs of series, which begin at `starts`."""
        if parts[0] is None:
            return None
        return join_records(parts) if parts[0].dtype.names else np.concatenate(parts)


@dataclass(eq=False, repr=False)
class Bins(Reduction):
    """Narrow bins, ``2**bits`` to an octave, from which `Points` are made."""

    bits: int

    def reducer(self, series: slice) -> _core.Reducer:
        return _core.Bins(self.bits)

    def merge(self, first: Records, second: Records) -> Records:
        return _core.merge_bins(first, second)

    def join(self, parts: list[Records], starts: list[int]) -> Records:
        for part, start in zip(parts, starts, strict=True):
            part["key"] += start << 32
        return join_records(parts)


@dataclass(eq=False, repr=False)
class TiltedSums(Reduction):
    """Sums of ``exp(k y) y**j``, where y is `sign` times a logarithm of speed."""

    tilts: Records
    sign: float

    def reducer(self, series: slice) -> _core.Reducer:
        return _core.TiltedSums(self.tilts[series], self.sign)


@dataclass(eq=False, repr=False)
class WeibullFits(Reduction):
    """The likelihood fit itself. It cannot be merged, so a series must be one block."""

    sign: float

    def reducer(self, series: slice) -> _core.Reducer:
        return _core.WeibullFits(series.stop - series.start, self.sign)


@dataclass(eq=False, repr=False)
class Counts(Reduction):
    """A histogram of each series, end to end. See `histogram`."""

    offsets: Array
    scale: float
    step: float
    phases: Array

    def reducer(self, series: slice) -> _core.Reducer:
        return _core.Histogram(
            self.offsets[series.start : series.stop + 1],
            self.scale,
            self.step,
            self.phases[series],
        )


@dataclass(eq=False, repr=False)
class Splits(Reduction):
    """What lies on each side of a speed. See ``_kernels/counts.pxi``."""

    pivots: Array

    def reducer(self, series: slice) -> _core.Reducer:
        return _core.Splits(self.pivots[series])

    def merge(self, first: Records, second: Records) -> Records:
        return _core.merge_splits(first, second)


@dataclass(eq=False, repr=False)
class LegendreSums(Reduction):
    """The sums of the polynomials that unfinished maximum-entropy `fits` have chosen."""

    fits: Records

    def reducer(self, series: slice) -> _core.Reducer:
        return _core.LegendreSums(self.fits[series])


class PowerSums(Reduction):
    """A few sums that stand for a series in a Weibull fit. See ``_kernels/powers.pxi``."""

    def reducer(self, series: slice) -> _core.Reducer:
        return _core.PowerSums(series.stop - series.start)


class Collect(Reduction):
    """The speeds themselves, in parts. See ``_kernels/collect.pxi``.

    Each part starts with the number of its first series. Merging joins the lists.
    """

    def reducer(self, series: slice) -> _core.Reducer:
        return _core.Collect(series.stop - series.start)

    def join(self, parts: list[Any], starts: list[int]) -> list[Any]:
        pairs = zip(parts, starts, strict=True)
        return [(start + first, *rest) for own, start in pairs for first, *rest in own]


@dataclass(eq=False, repr=False)
class CurveSums(Reduction):
    """The sum of a curve that is straight between its points, and zero outside them."""

    speeds: Array
    values: Array

    def reducer(self, series: slice) -> _core.Reducer:
        return _core.CurveSums(series.stop - series.start, self.speeds, self.values)


@dataclass(eq=False, repr=False)
class ForSomeSeries(Reduction):
    """Another reduction, of which only the results for some series will be used."""

    inner: Reduction
    wanted: Array

    def reducer(self, series: slice) -> _core.Reducer:
        reducer = self.inner.reducer(series)
        reducer.restrict(self.wanted[series])
        return reducer

    def merge(self, first: Any, second: Any) -> Any:
        return self.inner.merge(first, second)

    def join(self, parts: list[Any], starts: list[int]) -> Any:
        return self.inner.join(parts, starts)
