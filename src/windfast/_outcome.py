"""Run an estimator, judge each series, and assemble the result."""

import numpy as np

from . import _core
from ._errors import FitError
from ._models import Model
from ._moments import moments_of
from ._options import Options
from ._result import FitResult
from ._sample import Sample
from ._status import STATUS_NAMES, Status, explain, warn_of_failures
from ._types import Records, Value


def estimate(model: Model, sample: Sample, options: Options) -> Records:
    """Fit each series. One that cannot be fitted gets NaN and a status."""
    fits = model.estimate(sample, options)
    omit = options.nan_policy != "propagate"
    _core.diagnose(fits, sample.tally, options.min_count, True, omit)
    return fits


def report_failures(fits: Records, tally: Records, options: Options) -> None:
    """Raise for one series that failed, and warn for a batch with any."""
    if fits.ndim:
        warn_of_failures(fits["status"].astype(np.intp), tally)
    elif (status := int(fits["status"])) not in (Status.OK, Status.MISSING_VALUES):
        raise FitError(explain(status, tally, options.min_count, ""))


def assemble(model: Model, fits: Records, tally: Records, options: Options) -> FitResult:
    """Build the result from records of the shape of the batch."""
    # For one series these become NumPy scalars, whose arithmetic is much the faster.
    fits, tally = fits[()], tally[()]
    status, calm = fits["status"], tally["calm"]
    plain = np.asarray if fits.ndim else float
    with np.errstate(all="ignore"):
        n = tally["weight"] - tally["calm_kept"]
        calm_share = calm / (n + calm) * (options.calms == "separate")
        mean, variation, energy_pattern = moments_of(tally, with_calms=True)
        trusted = (status != Status.INVALID_VALUES.value) & (
            status != Status.MISSING_VALUES.value
        )
        mean = np.where(trusted, mean, np.nan)[()]
        kk, kc, cc = fits["hess_kk"], fits["hess_kc"], fits["hess_cc"]
        correlation = kc / (-kk) ** 0.5 / (-cc) ** 0.5
        unexplained = 1 - correlation**2
        return FitResult(
            model=model.name,
            method=model.method,
            distribution=model.build(fits, plain(calm_share)),
            loglik=plain(fits["loglik"]),
            stderr_k=plain((-kk * unexplained) ** -0.5),
            stderr_c=plain((-cc * unexplained) ** -0.5 * fits["c"]),
            correlation=plain(correlation),
            n=_counts(n),
            n_calm=_counts(calm),
            n_missing=_counts(tally["missing"] + tally["invalid"]),
            observed_mean=plain(mean),
            observed_std=plain(mean * variation),
            observed_mean_cube=plain(mean**3 * energy_pattern),
            status=STATUS_NAMES[_counts(status)] if fits.ndim else _NAMES[int(status)],
            iterations=_counts(fits["iterations"]),
            _options=options,
        )


_NAMES = STATUS_NAMES.tolist()


def _counts(amounts: Value) -> Value:
    """Return integers, unless fractional weights made the amounts fractional."""
    if not amounts.ndim:
        return int(amounts) if amounts.is_integer() else float(amounts)
    whole = np.rint(amounts)
    if (whole == amounts).all() and (whole < 2**63).all():
        return whole.astype(np.int64)
    return amounts.copy()
