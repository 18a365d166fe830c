"""Weights that make a record stand for a whole year: the mean of monthly means."""

import calendar
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._base.arrays import is_lazy
from .._base.errors import FitError, require, warn
from .._base.types import Array, Records
from .._engine.groups import Groups
from .times import Times

#: The days of each month in a mean year, and none for steps that have no time.
DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31, 0])

#: A month that is covered less than this, beside a usual one, cannot stand for a whole.
_BARELY = 0.1
_DAY = 86400.0
_PARTS_OF_A_YEAR = {"month", "season", "year-month"}


def balanced_weights(
    tally_by: Callable[[Groups, Array | None], Records],
    times: Times,
    groups: Groups | None,
    like: Any,
) -> Any:
    """Weigh each value by the time that it covers, and each month by its days.

    `tally_by` tallies the speeds by groups of steps, under weights. The result has the axes
    of `like`, whose steps come first; and only that one is long, if it suits every series.
    """
    durations, n_groups = np.empty(len(times)), 1 if groups is None else groups.n_groups
    for rows in times.records(groups):
        durations[rows] = times[rows].durations()
    codes: Array = times.months + (
        0 if groups is None else 13 * groups.codes.astype(np.intp)
    )
    bins = Groups(codes, {"month": np.arange(13 * n_groups)})
    column: Any = (slice(None), *[None] * (like.ndim - 1))
    counts = _values_in(tally_by(bins, None))
    if not durations.any() or np.ptp(durations[durations > 0]) == 0:
        covered = counts * durations.max(initial=0)
    else:
        covered = _values_in(tally_by(bins, durations[column]))

    is_of_a_year = groups is None or _PARTS_OF_A_YEAR.isdisjoint(groups.keys)
    if is_lazy(counts):  # a month that has no steps at all is known to be lacking now
        _check_months(np.bincount(times.months, durations, 13)[None], False)
        dask, chunks = require("dask.array", "dask"), (-1, *like.chunks[1:])
        factors = dask.map_blocks(
            partial(_factors, is_of_a_year, is_whole=False),
            counts.rechunk(chunks),
            covered.rechunk(chunks),
            meta=np.empty((0,) * like.ndim),
        )
        steps = (dask.from_array(x, like.chunks[:1])[column] for x in (codes, durations))
        return dask.map_blocks(
            _weigh, factors, *steps, chunks=like.chunks, meta=np.empty((0,) * like.ndim)
        )
    factors = _factors(is_of_a_year, counts, covered)
    each = factors.reshape(len(factors), -1)
    in_use = each[:, each.any(axis=0)]
    if (in_use == in_use[:, :1]).all():
        return (durations * (in_use[codes, 0] if in_use.size else 1))[column]
    return _weigh(factors, codes, durations[column])


def barely_covered(covered: Array) -> tuple[Array, Array]:
    """Tell which of twelve months, along the first axis, have too few seconds to count.

    Return also the share of a usual month that each has.
    """
    cover = covered / (_DAY * DAYS[:12].reshape(12, *[1] * (covered.ndim - 1)))
    ranked, count = np.sort(cover, axis=0), np.count_nonzero(cover, axis=0)
    usual = np.take_along_axis(
        ranked, np.asarray(11 - np.maximum(count - 1, 0) // 2)[None], 0
    )
    share = cover / np.where(usual > 0, usual, 1)
    return (cover < _BARELY * np.minimum(usual, 1)), share


def _factors(
    is_of_a_year: bool, counts: Array, covered: Array, is_whole: bool = True
) -> Array:
    """Return the weight of a second in each month of each series.

    `is_whole` says that these are all the series, so that none is known to be sound.
    """
    shape = (len(counts) // 13, 13, *counts.shape[1:])
    counts, covered = counts.reshape(shape), covered.reshape(shape)
    if counts[:, 12].any():
        warn("some speeds have no time, so weights='balanced' leaves them out")
    _check_months(covered if is_of_a_year else covered.sum(0, keepdims=True), not is_whole)
    is_thin, share = barely_covered(covered.swapaxes(0, 1)[:12])
    days = DAYS.reshape(13, *[1] * (len(shape) - 2)) * (covered > 0)
    days[:, :12] *= np.where(is_thin, share, 1).swapaxes(0, 1)
    total = days.sum(axis=1, keepdims=True)
    scale = counts.sum(axis=1, keepdims=True) / np.where(total > 0, total, 1)
    factors: Array = days * scale / np.where(covered > 0, covered, 1)
    return factors.reshape(13 * len(factors), *shape[2:])


def _weigh(factors: Array, codes: Array, durations: Array) -> Array:
    weights: Array = factors[codes.ravel()] * durations
    return weights


def _values_in(tally: Records) -> Any:
    return tally["weight"] + tally["calm"] - tally["calm_kept"]


def _check_months(covered: Array, only_warns: bool) -> None:
    """Refuse a wind in which no cell has a whole year, and warn of series without."""
    covered = covered.swapaxes(0, 1)[:12]
    if not (lacking := barely_covered(covered)[0]).any():
        return
    pooled = covered.sum(axis=1)
    is_short = barely_covered(pooled)[0]
    if not only_warns and (is_short.any(axis=0) | ~pooled.any(axis=0)).all():
        amount = "hardly any" if pooled[is_short].any() else "no"
        raise FitError(
            f"speed has {amount} values in {month_names(is_short)}, so it cannot be "
            "balanced to a year; use a longer record, or leave out weights='balanced'"
        )
    warn(
        f"{np.count_nonzero(lacking.any(axis=0)):,} series have few or no values in some "
        f"of {month_names(lacking)}, and are balanced over their other months"
    )


def month_names(is_named: Array) -> str:
    """List the months that are marked anywhere, in an array that has them first."""
    months = np.flatnonzero(is_named.reshape(12, -1).any(axis=1))
    return ", ".join(calendar.month_name[month + 1] for month in months.tolist())
