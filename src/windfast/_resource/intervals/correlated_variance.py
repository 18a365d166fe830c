"""The variance of a sum of correlated errors, from the sums of its segments.

The slowest cosines over a record each catch as much of that variance as the sum itself
does, whatever the correlation, so long as it dies away within one of their waves. Their
mean square then gives a t interval, with as many degrees of freedom as there are cosines.
"""

from typing import NamedTuple

import numpy as np

from ..._base.types import Array
from .timeline import FEWEST_YEARS, Segments

FEWEST_BLOCKS = 4
#: The cosines that show how fast the power falls, and the rates of that to be weighed.
_FOR_THE_FALL, _RATES = 48, np.linspace(0, 6, 25)


class Errors(NamedTuple):
    """What the variance of some series is found from."""

    sums: Array  #: by segment, series and quantity
    amounts: Array  #: the weight of each segment of each series
    independent: Array  #: the variance of each quantity, if nothing were correlated
    steps: Array  #: the distinct times at which each series has a value


class Spread(NamedTuple):
    """For each series, the variance of each quantity and its degrees of freedom."""

    variance: Array
    freedom: Array


def of_blocks(errors: Array, amounts: Array) -> Spread:
    """Take the segments for independent blocks."""
    used = np.count_nonzero(amounts, axis=0)
    kept = 1 - ((amounts / amounts.sum(axis=0)) ** 2).sum(axis=0)
    return Spread(
        (errors**2).sum(axis=0) / kept[:, None],
        np.where(used >= FEWEST_BLOCKS, used - 1, np.nan),
    )


def of_record(errors: Errors, segments: Segments) -> Spread:
    """Allow for correlation, and given the times, for seasons and differing years."""
    shares = np.nan_to_num(errors.amounts / errors.amounts.sum(axis=0)).T
    sums = errors.sums.transpose(1, 0, 2)  # series first from here on
    basis = _seasonal_basis(shares, segments)
    sums = sums - shares[..., None] * (basis @ (basis.transpose(0, 2, 1) @ sums))
    spread = _of_cosines(sums, shares, basis, errors)
    if segments.years is None:
        return spread
    starts = np.flatnonzero(np.diff(segments.years, prepend=-1))
    yearly, weights = (
        np.add.reduceat(x, starts, axis=1).swapaxes(0, 1) for x in (sums, shares)
    )
    by_year = of_blocks(yearly, weights)
    has_years = (weights > weights.max(axis=0) / 2).sum(axis=0) >= FEWEST_YEARS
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


def _of_cosines(sums: Array, shares: Array, basis: Array, errors: Errors) -> Spread:
    # More cosines steady the width, and fewer let the correlation last longer.
    used = np.count_nonzero(shares, axis=1)
    most = np.minimum(np.clip(16 * (errors.steps / 8760) ** (2 / 3), 16, 96), used / 2)
    shown = np.minimum(np.maximum(most, _FOR_THE_FALL), used / 2)
    count = int(shown.max(initial=0)) + 1 + basis.shape[2]
    power, left = _spectrum(sums, shares, basis, count)
    freedoms, series = left.cumsum(axis=1), np.arange(len(left))

    def up_to(freedom: Array, power: Array) -> Spread:
        last = np.maximum((freedoms <= freedom[:, None] + 0.5).sum(axis=1) - 1, 0)
        own = freedoms[series, last]
        return Spread(power.cumsum(axis=1)[series, last] / own[:, None], own)

    first = up_to(np.minimum(most, 16), power)
    # Variance that the segments alone do not show comes from spells that outlast them.
    excess = np.fmax.reduce(first.variance / (sums**2).sum(axis=1), axis=1, initial=1)
    fewest = np.minimum(4, most)
    most = np.maximum(most / np.clip(excess / 2, 1, 2.5), fewest)
    freedom = np.clip(worth_of(first, errors) / 4, fewest, most)
    spread = up_to(freedom, power * _fall(power, left, shown))
    return spread._replace(freedom=np.where(used >= FEWEST_BLOCKS, spread.freedom, np.nan))


def _spectrum(sums: Array, shares: Array, basis: Array, count: int) -> tuple[Array, Array]:
    """Return the power in each cosine, and what the mean and seasons have left of it."""
    middles = shares.cumsum(axis=1) - shares / 2
    middles = middles[:1] if (middles == middles[:1]).all() else middles
    cosines = np.sqrt(2) * np.cos(
        np.pi * np.arange(1, count + 1)[:, None] * middles[:, None]
    )
    weights = shares[..., None]
    taken = (cosines @ np.dstack([weights, weights * basis])) ** 2
    return (cosines @ sums) ** 2, (cosines**2 @ weights)[..., 0] - taken.sum(axis=2)


def _fall(power: Array, left: Array, shown: Array) -> Array:
    """Return the factor by which each cosine falls short of the variance of the sum.

    Spells that die away exponentially give cosine j the power of ``1 / (1 + (rate j)**2)``.
    Each rate counts as much as its likelihood, by Whittle's approximation.
    """
    orders = np.arange(1, left.shape[1] + 1)
    squares, is_shown = (orders / shown[:, None]) ** 2, orders <= shown[:, None]
    rises = 1 + _RATES[:, None] ** 2 * squares[:, None]  # by series, rate and cosine
    left, power = (left * is_shown)[..., None], power * is_shown[..., None]
    loglik = (np.log(rises) @ left - left.sum(axis=1)[:, None] * np.log(rises @ power)) / 2
    odds = np.exp(loglik - loglik.max(axis=1, keepdims=True))
    rate_squared = np.nan_to_num(_RATES**2 @ odds / odds.sum(axis=1))
    fall: Array = 1 + rate_squared[:, None] * np.nan_to_num(squares)[..., None]
    return fall


def worth_of(spread: Spread, errors: Errors) -> Array:
    """Return how many independent values each series is worth, for its worst quantity."""
    ratio = np.fmin.reduce(errors.independent / spread.variance, axis=1, initial=np.inf)
    worth: Array = np.fmin(errors.amounts.sum(axis=0) * ratio, errors.steps)
    return worth
