"""The record that a fit is drawn on."""

import numpy as np

from .. import _core
from .._base.arguments import positive_number
from .._base.types import Array, Records
from .._engine.histogram import histogram_of
from .._engine.options import Options
from .._engine.sample import Sample
from .._engine.status import Status, report_failures
from .._engine.tally import zeros_included
from .._inputs.prepare import prepare
from .._inputs.wind import Wind

_RECORD = np.dtype([("status", np.float64), ("iterations", np.float64)])


def observed_density(wind: Wind, options: Options, width: float) -> tuple[Array, Array]:
    """Return the edges and heights of the histogram that a fitted pdf is to be drawn on."""
    width, drawn = positive_number("bin_width", width), []

    def job(sample: Sample) -> list[Records]:
        tally = sample.tally
        bins = histogram_of(sample, width, options).with_calms(
            zeros_included(tally, options)
        )
        total = tally["weight"] + tally["calm"] - tally["calm_kept"]
        drawn.extend(
            [np.append(0, bins.upper), bins.counts / total / bins.steps(bins.upper)]
        )
        verdict = np.zeros(1, _RECORD)
        verdict["status"][bins.too_wide] = Status.TOO_MANY_BINS
        _core.diagnose(verdict, tally, 1, False, True)
        return [verdict]

    if wind.arrays.is_lazy:  # the job must run here
        wind = wind.with_speeds(np.asarray(wind.speeds(options.missing_values)))
    tally, verdict = prepare(wind, options, axis=None).run(job)
    report_failures(verdict, tally, options)
    return drawn[0], drawn[1]
