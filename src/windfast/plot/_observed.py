"""The record that a fit is drawn on, read as the fit read it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .. import _core
from .._base.arguments import positive_number
from .._base.types import Array, Records
from .._engine.jobs import Data
from .._engine.options import Options
from .._engine.sample import Sample
from .._engine.status import Status, report_failures
from .._engine.tally import zeros_included
from .._estimators.histogram import histogram_of
from .._estimators.rounding import on_lattice, steps_of
from .._fitting.estimates import Estimates
from .._fitting.judging import prepare_as_fitted
from .._inputs.wind import Wind, describe

_RECORD = np.dtype([("status", np.float64), ("iterations", np.float64)])
_SLIVER = 0.2  # of a bin: what a threshold leaves of one is too noisy below this
_TIED = 1e-3  # speeds that differ by a smaller part than this are one point
_Drawn = TypeVar("_Drawn")


class Bars(NamedTuple):
    """The histogram of one series. It starts where the calms end."""

    edges: Array
    density: Array  #: as a share of the whole record, calms included
    calm_share: float  #: of the calms that are in no bar
    is_censored: bool  #: whether those are winds below the first edge


class Shares(NamedTuple):
    """The share of the speeds above calm that is below each of some speeds."""

    speed: Array
    below: Array
    calm_share: float
    limit: float  #: where the calms end


def in_memory(speed: Any) -> Wind:
    """Describe a wind as one record, with the sectors of a table put together."""
    wind = describe(speed, None).only_series()
    arrays = wind.arrays
    if arrays.is_lazy:
        arrays = wind.with_one_packing().arrays.apply(np.asarray)
    if wind.edges and arrays.weights.ndim > 1:
        arrays = arrays._replace(weights=arrays.weights.sum(axis=1))
    return replace(wind, arrays=arrays)


def as_fitted(fit: Estimates, wind: Wind, keywords: dict[str, Any]) -> Data:
    """Prepare the speeds as those of a fit were, but for any `keywords`."""
    if unknown := keywords.keys() - {"weights", "n_threads", *Options._fields}:
        raise TypeError(f"{min(unknown)} does not apply to a fit that is already made")
    given: dict[str, Any] = {"weights": None, "n_threads": None} | keywords
    if wind.edges:
        fit = replace(fit, options=fit.options._replace(resolution=None))
    axis = 0 if fit.batch.by else None
    return prepare_as_fitted(fit, wind, axis=axis, dim=None, by=None, **given)


def observed_bars(data: Data, width: float) -> list[Bars | None]:
    """Return the histogram of each series, or None for one that has no wind."""
    return _of_each(data, partial(_bars, positive_number("bin_width", width)))


def observed_shares(data: Data) -> Shares:
    """Return the points of the probability plot of one series."""
    (shares,) = _of_each(data, _shares)
    return shares


def _of_each(
    data: Data, read: Callable[[Sample, Options, Records], list[_Drawn]]
) -> list[_Drawn]:
    drawn: dict[int, _Drawn] = {}

    def job(sample: Sample, places: Array) -> list[Records]:  # slabs come in any order
        verdict = np.zeros(len(sample.tally), _RECORD)
        with np.errstate(all="ignore"):
            drawn.update(zip(places, read(sample, data.options, verdict), strict=True))
        _core.diagnose(verdict, sample.tally, 1, False, True)
        return [verdict]

    tally, verdict = data.run(job, np.arange(math.prod(data.shape)).reshape(data.shape))
    if verdict.size == 1:  # of a batch, the fit has already told
        report_failures(verdict, tally, data.options)
    return [drawn[place] for place in sorted(drawn)]


def _calms(sample: Sample, options: Options) -> tuple[Array, Array, Array]:
    """Return each series' total weight, the share set aside as calm, and their limit."""
    tally = sample.tally
    unseen = tally["calm"] - tally["calm_kept"]
    total = tally["weight"] + unseen
    if options.has_intervals:
        limit = steps_of(sample, options).limit
    else:
        limit = np.full(len(tally), options.calm_threshold * (options.calms != "include"))
    return total, (unseen - zeros_included(tally, options)) / total, limit


def _bars(
    width: float, sample: Sample, options: Options, verdict: Records
) -> list[Bars | None]:
    bins = histogram_of(sample, width, options)
    bins = bins.with_calms(zeros_included(sample.tally, options))
    verdict["status"][bins.too_wide] = Status.TOO_MANY_BINS
    found: list[Bars | None] = []
    for i, (total, calm, limit) in enumerate(zip(*_calms(sample, options), strict=True)):
        upper, below = bins.upper[bins.series == i], bins.counts[bins.series == i].cumsum()
        if not (len(below) and below[-1]):
            found.append(None)
            continue
        if np.isinf(upper[-1]):  # the open bin of a table is as wide as the one before
            assert options.edges is not None
            upper[-1] = 2 * options.edges[-2] - options.edges[-3]
        kept = upper > limit + _SLIVER * min(width, options.resolution or width)
        kept[-1] = True
        edges = np.append(limit, upper[kept])
        density = np.diff(below[kept], prepend=0) / total / np.diff(edges)
        found.append(Bars(edges, density, calm, options.calms == "censor"))
    return found


def _shares(sample: Sample, options: Options, verdict: Records) -> list[Shares]:
    """Put an exact speed halfway up its step, and an interval at its upper end."""
    points, (_, calm, limit) = sample.points, _calms(sample, options)
    speed = points.block.values
    if options.edges:
        speed = steps_of(sample, options).high
    elif step := options.resolution:
        speed = on_lattice(speed, steps_of(sample, options).phase, step) + step / 2
    speed, weights = speed[points.weights > 0], points.weights[points.weights > 0]
    which = np.unique(np.rint(np.log(speed) / _TIED), return_inverse=True)[1]
    counts = np.bincount(which, weights)
    speed = np.bincount(which, weights * speed) / counts
    zeros = zeros_included(sample.tally, options)
    if options.edges or options.resolution:  # all of it is below the last
        speed, below = speed[:-1], counts.cumsum()[:-1]
    else:
        below = counts.cumsum() - counts / 2
    return [Shares(speed, (zeros + below) / (zeros + counts.sum()), calm[0], limit[0])]
