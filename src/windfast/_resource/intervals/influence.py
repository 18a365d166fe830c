"""Each stretch of a record's part in the error of an estimate, for any estimator.

To first order, an estimate's error is a sum over the values of the record, of a function
of each one: its influence. So the series is put in coarse bins, and fitted again with a
little more weight in each bin in turn. That gives the influence of each bin, and a second
pass adds it up over consecutive segments of the record.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._base.types import Array, Records
from ..._engine.blocks import ArraySource, Block, Panel
from ..._engine.options import Options
from ..._engine.reductions import Bins
from ..._engine.sample import Points, Sample
from ..._estimators.models import MODELS, estimate
from ..._fitting.estimates import Estimates

_NUDGE = 1e-5  # of a series' weight
FINEST = 8

#: Gives a column for each quantity, on the scale on which its error is symmetric. It takes
#: some fits, and the number of the series that each is of.
Columns: TypeAlias = Callable[[Estimates, Array], Array]


class Influence(NamedTuple):
    """For some series, how far one more value would move each quantity."""

    table: Array  #: by series, bin and quantity; the bins start at the key `first`
    of_calm: Array
    first: int
    bits: int
    tally: Records
    values: Array  #: of each quantity
    variance: Array  #: of each, if the speeds were independent


class Sums(NamedTuple):
    """What each segment of each series holds. The segments are the first axis."""

    errors: Array  #: its part in the error of each quantity
    amounts: Array  #: its weight
    calms: Array  #: the weight of its calms alone


def find_influence(
    tally: Records, bins: Records, fit: Estimates, quantities: Columns
) -> Influence:
    """Work out the influences from the `FINEST` bins. `fit` names the model."""
    points, count = Points.from_bins(tally, bins, FINEST), len(tally)
    bits = _bits_for(points.tally, fit.options)
    bins = points.reduce(Bins(bits))
    series, keys = bins["key"] >> 32, bins["key"] & 0xFFFFFFFF
    # One point at the mean of each bin, and then one for the calms of each series.
    of_point = np.searchsorted(
        bins["key"],
        (points.series << 32) | (points.block.values.view(np.int64) >> (52 - bits)),
    )
    means = (
        np.bincount(of_point, points.weights * points.block.values, len(bins)) / bins["s0"]
    )
    order = np.argsort(np.append(series, np.arange(count)), kind="stable")
    values = np.append(means, np.zeros(count))[order]
    weights = np.append(bins["s0"], tally["calm"] - tally["calm_kept"])[order]
    sizes = np.bincount(series, minlength=count) + 1

    parts = (_moves(fit, quantities, *x) for x in _batches(values, weights, sizes))
    found, moves = map(np.concatenate, zip(*parts, strict=True))
    owner = np.repeat(np.arange(count), sizes)
    # Scaling all the weights changes nothing, so the influences have a mean of zero.
    totals = np.bincount(owner, weights, count)
    moves -= (_sums(owner, weights[:, None] * moves, count) / totals[:, None])[owner]
    variance = _sums(owner, weights[:, None] * moves**2, count)
    moves[order] = moves.copy()

    first, last = (int(keys.min()), int(keys.max())) if len(keys) else (0, 0)
    table = np.zeros((count, last - first + 1, moves.shape[1] // 8 * 8 + 8))
    table[..., moves.shape[1]] = 1  # which sums the weights
    table[series, keys - first, : moves.shape[1]] = moves[: len(bins)]
    return Influence(table, moves[len(bins) :], first, bits, points.tally, found, variance)


def _bits_for(tally: Records, options: Options) -> int:
    """Choose bins that are narrow beside the spread, and that keep coarse steps apart."""
    spread = np.sqrt(tally["m2"][tally["m2"] > 0].min(initial=1))
    steps = tally["mean"].max(initial=0) / (options.resolution or np.inf)
    return int(np.clip(np.ceil(np.log2(max(5 / spread, min(3 * steps, 64)))), 4, FINEST))


def _sums(owner: Array, columns: Array, count: int) -> Array:
    return np.column_stack([np.bincount(owner, column, count) for column in columns.T])


def _batches(
    values: Array, weights: Array, sizes: Array
) -> Iterator[tuple[Array, Array, Array, int]]:
    """Yield a few series at a time, since each is copied as often as it has points."""
    starts, batch = np.append(0, sizes.cumsum()), (sizes**2).cumsum() >> 20
    for a, b in pairwise([0, *(np.flatnonzero(np.diff(batch)) + 1), len(sizes)]):
        own = slice(starts[a], starts[b])
        yield values[own], weights[own], sizes[a:b], a


def _moves(
    fit: Estimates,
    quantities: Columns,
    values: Array,
    weights: Array,
    sizes: Array,
    first: int,
) -> tuple[Array, Array]:
    """Return the quantities, and how far each point moves them, less a constant."""
    owner = np.repeat(np.arange(len(sizes)), sizes)
    starts = np.append(0, sizes.cumsum())[owner]
    offsets = np.append(0, sizes[owner].cumsum())
    taken = np.arange(offsets[-1]) + np.repeat(starts - offsets[:-1], sizes[owner])
    nudged, nudge = weights[taken], _NUDGE * np.bincount(owner, weights)[owner]
    nudged[offsets[:-1] + np.arange(len(owner)) - starts] += nudge

    copies = Panel(len(owner), [Block(values[taken], None, nudged, offsets=offsets)])
    sample = Sample(ArraySource([copies], fit.options.value_filter._replace(codes=()), 1))
    records = estimate(MODELS[fit.model][fit.method], sample, fit.options)
    found = quantities(fit.rebuilder()(records, sample.tally), first + owner)
    return found[sizes.cumsum() - sizes], (found - found[starts]) / nudge[:, None]
