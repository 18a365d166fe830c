"""The variance of a sum of correlated errors, from the sums of its segments.

The slowest cosines over a record each catch as much of that variance as the sum itself
does, whatever the correlation, so long as it dies away within one of their waves. Their
mean square then gives a t interval, with as many degrees of freedom as there are cosines.
"""

from typing import NamedTuple

import numpy as np

from ..._base.types import Array
from ..._inputs.times import Times

FEWEST_BLOCKS = 4
_SEGMENTS, _MOST_SEGMENTS, _SEGMENTS_A_YEAR = 256, 4096, 48
_FEWEST_YEARS = 5


class Segments(NamedTuple):
    """How some rows are cut, and when the middle of each segment is, if that is known."""

    edges: Array
    seasons: Array | None = None  #: in radians
    months: Array | None = None
    years: Array | None = None  #: numbered from 0, if there are enough of them


class Spread(NamedTuple):
    """For each series, the variance of each quantity and its degrees of freedom."""

    variance: Array
    freedom: Array


def cut_segments(rows: Array | range, filled: float, times: Times | None) -> Segments:
    """Cut rows finely enough for a series that has values in the share `filled` of them."""
    count = int(min(_SEGMENTS / max(filled, 1e-9), _MOST_SEGMENTS, max(len(rows), 1)))
    edges, years = np.arange(count + 1, dtype=np.int64) * len(rows) // count, None
    if times is None or not len(rows):
        return Segments(edges)
    own = slice(None) if isinstance(rows, range) else rows
    seconds, start = times.seconds[own], times.seconds[0]
    span = (times.seconds[-1] - start) * len(times.seconds) / max(len(times.seconds) - 1, 1)
    n_years = int(span / times.year + 0.02) if span > 0 else 0
    is_long = seconds[-1] - seconds[0] >= (_FEWEST_YEARS - 1.01) * times.year
    if n_years >= _FEWEST_YEARS and is_long and (np.diff(times.seconds) >= 0).all():
        count = int(np.ceil(span / times.year * _SEGMENTS_A_YEAR))
        starts = start + np.arange(count) * times.year / _SEGMENTS_A_YEAR
        edges = np.append(np.searchsorted(seconds, starts), len(rows)).astype(np.int64)
        years = np.minimum(np.arange(count) // _SEGMENTS_A_YEAR, n_years - 1)
    middle = np.minimum((edges[:-1] + edges[1:]) // 2, len(rows) - 1)
    seasons = 2 * np.pi * np.nan_to_num(seconds[middle]) / times.year
    return Segments(edges, seasons, times.months[own][middle], years)


def of_blocks(errors: Array, amounts: Array) -> Spread:
    """Take the segments for independent blocks."""
    used = np.count_nonzero(amounts, axis=0)
    kept = 1 - ((amounts / amounts.sum(axis=0)) ** 2).sum(axis=0)
    return Spread(
        (errors**2).sum(axis=0) / kept[:, None],
        np.where(used >= FEWEST_BLOCKS, used - 1, np.nan),
    )


def of_record(
    errors: Array, amounts: Array, segments: Segments, independent: Array
) -> Spread:
    """Allow for correlation, and if the times are known, for seasons and differing years.

    `errors` has the axes segment, series and quantity. `independent` is the variance that
    each quantity would have without correlation.
    """
    shares = np.nan_to_num(amounts / amounts.sum(axis=0)).T  # series first from here on
    errors = errors.transpose(1, 0, 2)
    basis = _seasonal_basis(shares, segments)
    errors = errors - shares[..., None] * (basis @ (basis.transpose(0, 2, 1) @ errors))
    spread = _of_cosines(errors, shares, basis, independent, amounts.sum(axis=0))
    if segments.years is None:
        return spread
    starts = np.flatnonzero(np.diff(segments.years, prepend=-1))
    yearly, weights = (
        np.add.reduceat(x, starts, axis=1).swapaxes(0, 1) for x in (errors, shares)
    )
    by_year = of_blocks(yearly, weights)
    has_years = (weights > weights.max(axis=0) / 2).sum(axis=0) >= _FEWEST_YEARS
    return Spread(
        np.where(has_years[:, None], by_year.variance, spread.variance),
        np.where(has_years, by_year.freedom, spread.freedom),
    )


def _seasonal_basis(shares: Array, segments: Segments) -> Array:
    """Return two annual harmonics, orthonormal under each series' shares of the segments.

    They are zero for a series that lacks a month, whose seasons do not cancel.
    """
    if segments.seasons is None or segments.months is None:
        return np.zeros((*shares.shape, 0))
    is_whole = (shares @ (segments.months[:, None] == np.arange(12)) > 0).all(axis=1)
    waves = np.column_stack(
        [f(j * segments.seasons) for j in (1, 2) for f in (np.cos, np.sin)]
    )
    waves = waves - (shares @ waves)[:, None]
    gram = waves.transpose(0, 2, 1) @ (shares[..., None] * waves) + 1e-9 * np.eye(4)
    basis: Array = waves @ np.linalg.inv(np.linalg.cholesky(gram)).transpose(0, 2, 1)
    return np.where(is_whole[:, None, None], basis, 0)


def _of_cosines(
    errors: Array, shares: Array, basis: Array, independent: Array, totals: Array
) -> Spread:
    # More cosines steady the width, and fewer let the correlation last longer.
    used = np.count_nonzero(shares, axis=1)
    most = np.minimum(np.clip(16 * (totals / 8760) ** (2 / 3), 16, 96), used / 2)
    middles = shares.cumsum(axis=1) - shares / 2
    middles = middles[:1] if (middles == middles[:1]).all() else middles
    orders = np.arange(1, int(most.max(initial=0)) + 2 + basis.shape[2])
    cosines = np.sqrt(2) * np.cos(np.pi * orders[:, None] * middles[:, None])
    power = ((cosines @ errors) ** 2).cumsum(axis=1)
    # What is left of each cosine, once the mean and the seasons are taken out of it.
    left = (cosines**2 @ shares[..., None])[..., 0] - (cosines @ shares[..., None])[
        ..., 0
    ] ** 2
    left = (left - ((cosines @ (shares[..., None] * basis)) ** 2).sum(axis=2)).cumsum(
        axis=1
    )

    def up_to(freedom: Array) -> Spread:
        last = np.maximum((left <= freedom[:, None] + 0.5).sum(axis=1) - 1, 0)
        series = np.arange(len(last))
        return Spread(power[series, last] / left[series, last, None], left[series, last])

    first = up_to(np.minimum(most, 16))
    # Variance that the segments alone do not show comes from spells that outlast them.
    excess = np.fmax.reduce(first.variance / (errors**2).sum(axis=1), axis=1, initial=1)
    most = np.maximum(most / np.clip(excess / 2, 1, 2.5), np.minimum(4, most))
    spread = up_to(
        np.clip(worth_of(first, independent, totals) / 4, np.minimum(4, most), most)
    )
    return spread._replace(freedom=np.where(used >= FEWEST_BLOCKS, spread.freedom, np.nan))


def worth_of(spread: Spread, independent: Array, totals: Array) -> Array:
    """Return how many independent values each series is worth, for its worst quantity."""
    worth: Array = totals * np.fmin.reduce(independent / spread.variance, axis=1, initial=1)
    return worth
