"""Count a record in bins of speed, by sector."""

from typing import Any

import numpy as np

from .._base.arrays import computed
from .._base.errors import FitError, quietly
from .._base.types import Array, Records
from .._engine.options import Options
from .._engine.reductions import Counts
from .._engine.sample import Sample
from .._engine.status import MAX_BINS, invalid_message
from .._engine.tally import warn_of_logger_codes
from .series import cut_into_series, tallies
from .wind import Wind


def count_by_sector(
    wind: Wind, weights: Any, step: float, is_rounded: bool, width: float
) -> Array:
    """Count in bins of one step, for each sector and then for what is in none."""
    if len(wind.shape) != 1:
        raise ValueError(f"a table counts one series, not shape {wind.shape}")
    data = cut_into_series(wind).weighted(weights, Options()).data(Options())
    with quietly():
        (tally,) = computed(tallies(data))
    whole = tally[-1:]
    if whole["invalid"]:
        raise FitError(invalid_message(whole, takes_codes=False))
    warn_of_logger_codes(whole)
    if not tally["rows"][:-2].any():
        raise FitError("no speed above calm has a direction; check the vane's column")
    if (top := whole["greatest"][0]) / min(step, width) > MAX_BINS:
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

    with quietly():
        counts: Array = computed(data.run(job)[1])[0]["counts"][:-1].T.copy()
    counts[0, -1] += whole["calm"][0]
    return counts
