"""Read one series with its weights, and count it in bins of speed, by sector."""

from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import as_floats, computed
from .._base.errors import FitError, quietly
from .._base.threads import thread_count
from .._base.types import Array, Records
from .._engine.jobs import Data
from .._engine.options import Options
from .._engine.reductions import Counts
from .._engine.sample import Sample
from .._engine.status import MAX_BINS, check_missing, invalid_message
from .._engine.tally import warn_of_logger_codes
from .series import cut_into_series, tallies
from .wind import Wind, describe


class WeightedSpeeds(NamedTuple):
    """One series in memory."""

    speed: Array  #: with NaN for gaps and logger codes
    weights: Array  #: ones, if none were given


class SectorCounts(NamedTuple):
    """The counts of one series."""

    #: A row for each bin, and a column for each sector and then for what is in none.
    counts: Array
    censored: float  #: the weight of the calms that are in no bin


def find_calms(speed: Array, options: Options) -> Array:
    """Tell which speeds are calm, even if float32 has put them a hair too high."""
    return speed <= options.calm_threshold * (1 + 1e-7)


def read_series(
    wind: Wind,
    caller: str,
    options: Options,
    weights: Any,
    n_threads: int | None,
    is_usable: Array | bool = True,
) -> WeightedSpeeds:
    """Return the speeds and weights of one series, after the checks that a fit makes.

    "balanced" weights are worked out from the steps that `is_usable` marks.
    """
    if n_threads is not None:
        thread_count(n_threads)
    speed = wind.with_codes(options.missing_values).series(caller)
    amounts = None
    if weights is not None:
        usable = wind.with_speeds(np.where(is_usable, speed, np.nan))
        series = cut_into_series(usable, n_threads=n_threads).weighted(weights, Options())
        amounts = _one_weight_each(series.wind, caller)
    series = cut_into_series(describe(speed), n_threads=n_threads)
    data = series.weighted(amounts, Options()).data(Options(nan_policy=options.nan_policy))
    tally = tallies(data)
    if tally["invalid"]:
        raise FitError(invalid_message(tally))
    return WeightedSpeeds(speed, np.ones(len(speed)) if amounts is None else amounts)


def _one_weight_each(wind: Wind, caller: str) -> Array:
    """Return the weights of one series as floats in memory, with one for each speed."""
    (weights,) = computed(wind.arrays.weights)
    if np.ndim(weights) > 1:
        raise ValueError(f"{caller} takes one weight for each speed; pick one column")
    return np.broadcast_to(as_floats("weights", weights), wind.shape)


def count_by_sector(
    wind: Wind, weights: Any, options: Options, width: float, n_threads: int | None
) -> SectorCounts:
    """Count in bins of the resolution, or else of `width`. Calms are in no sector."""
    if len(wind.shape) != 1:
        raise ValueError(f"a table counts one series, not shape {wind.shape}")
    if n_threads is not None:
        thread_count(n_threads)
    step = options.resolution or width
    is_rounded = options.resolution is not None
    as_written = Options(missing_values=options.missing_values)
    series = cut_into_series(wind, n_threads=n_threads).weighted(weights, as_written)
    data = series.data(as_written._replace(calm_threshold=options.calm_threshold))
    with quietly():
        (tally,) = computed(tallies(data))
    _check_tally(tally, options)
    whole = tally[-1]
    if (top := whole["greatest"]) / min(step, width) > MAX_BINS:
        raise FitError(
            f"the largest speed, {top:g}, would need over {MAX_BINS:,} bins; replace it "
            "with NaN if it is a stray"
        )
    scale = (1 + 1e-7) / step  # an edge starts its bin
    n_bins = int(top * scale + is_rounded / 2) + 1

    def job(sample: Sample) -> list[Records]:
        count = len(sample.tally)
        bins = Counts(
            n_bins * np.arange(count + 1), scale, step * is_rounded, np.zeros(count)
        )
        return [sample.reduce(bins).view([("counts", np.float64, (n_bins,))])]

    def count_above_calm(data: Data) -> Array:
        with quietly():
            counts: Array = computed(data.run(job)[1])[0]["counts"][:-1].T.copy()
        return counts

    counts = count_above_calm(data)
    calm = float(whole["calm"])
    if options.calms == "censor":
        return SectorCounts(counts, calm)
    if options.calms == "include" and options.calm_threshold:
        above_zero = count_above_calm(series.data(as_written))
        light = (above_zero - counts).sum(axis=1)
        counts[:, -1] += light
        calm -= light.sum()
    counts[0, -1] += calm
    return SectorCounts(counts, 0.0)


def _check_tally(tally: Records, options: Options) -> None:
    """Refuse what makes no table, from the tallies of the sectors, none and the whole."""
    whole = tally[-1:]
    if options.nan_policy == "raise":
        check_missing(whole)
    if options.nan_policy == "propagate" and whole["missing"]:
        raise FitError(
            "speed has missing values and nan_policy is 'propagate', but a table cannot "
            "hold NaN; use nan_policy='omit' to count the rest"
        )
    if whole["invalid"]:
        raise FitError(invalid_message(whole))
    warn_of_logger_codes(whole)
    if not tally["rows"][:-2].any():
        raise FitError("no speed above calm has a direction; check the vane's column")
