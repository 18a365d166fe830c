"""The Weibull and inverse Weibull likelihood fits."""

import numpy as np

from . import _core
from ._reductions import TiltedSums, WeibullFits
from ._sample import Sample
from ._types import Records


def solve(sample: Sample, sign: float) -> Records:
    """Fit each series. `sign` is 1 for the Weibull and -1 for its inverse.

    A short series is solved in cache. A long one is condensed in a single pass and
    solved on its points. Only if k is too large for them are the data read again, by
    the same Newton-Raphson search, which then starts all but at the answer.
    """
    fits: Records = (sample.points if sample.is_long else sample).reduce(WeibullFits(sign))
    if not sample.is_long:
        return fits

    tally = sample.tally
    unsolved = np.isnan(fits["k"]) & (tally["least"] < tally["greatest"])
    wanted = sample.needs_data(sign * fits["k"]) | unsolved
    if wanted.any():
        searches = _core.start_searches(fits, tally, wanted.view(np.uint8), sign)
        while not np.isnan(searches["tilt"]["k"]).all():
            sums = sample.reduce(TiltedSums(searches["tilt"].copy(), sign))
            _core.advance_searches(searches, fits, sums, tally, sign)
    return fits
