"""Why a series could not be fitted, and how to say so."""

from enum import IntEnum

import numpy as np

from .._base.arrays import is_lazy
from .._base.errors import FitError, warn
from .._base.types import Array, Records
from .options import Options


class Status(IntEnum):
    """The outcome for one series. The order is that of ``_kernels/solvers/outcome.pxi``."""

    OK = 0
    NO_DATA = 1
    TOO_FEW = 2
    CONSTANT = 3
    INVALID_VALUES = 4
    NOT_CONVERGED = 5
    MISSING_VALUES = 6
    NO_SOLUTION = 7
    TOO_MANY_BINS = 8
    OUTSIDE_SUPPORT = 9
    BOUNDARY = 10
    COLLAPSED = 11  #: no failure: the records have OK, and a field that tells
    AT_LIMIT = 12  #: likewise


MAX_BINS = 100_000

STATUS_NAMES = np.array([status.name.lower() for status in Status])


def _values(amount: float, kind: str = "") -> str:
    return f"{amount:,.12g} {kind}value{'' if amount == 1 else 's'}"


def invalid_message(tally: Records, takes_codes: bool = True) -> str:
    """Describe the invalid values of one or more series."""
    worst = float(tally["worst"].flat[np.abs(tally["worst"]).argmax()])
    cure = "replace them with NaN"
    if takes_codes and np.isfinite(worst):
        cure = f"if that is a logger code, pass missing_values=[{worst:.8g}], or {cure}"
    found = _values(tally["invalid"].sum(), "negative or infinite ")
    return f"speed has {found} (the worst is {worst:.8g}); {cure}"


def _no_data_message(calm: float, missing: float) -> str:
    if calm and missing:
        return (
            f"speed is all calm or missing ({calm:,.12g} calm, {missing:,.12g} missing); "
            "check the anemometer, calm_threshold and missing_values"
        )
    if calm:
        return (
            f"speed is all calm ({_values(calm)}), so there is no wind to fit; "
            "check the anemometer, or lower calm_threshold"
        )
    if missing:
        return (
            f"speed is all missing ({_values(missing)}); "
            "check the column, its mask and missing_values"
        )
    return "speed is empty, or all its weights are zero; pass some wind speeds"


def explain(status: int, tally: Records, options: Options) -> str:
    """Give the cause and the cure for one series that failed."""
    series = tally.flat[0]
    if status == Status.INVALID_VALUES:
        return invalid_message(tally)
    if status == Status.NO_DATA:
        return _no_data_message(series["calm"], series["missing"])
    if status == Status.TOO_FEW:
        count = max(series["rows"], series["weight"])
        found = "one value" if count == 1 else _values(count)
        return (
            f"speed has only {found} above calm, too few for a fit that needs at least "
            f"{options.min_count:,} (min_count); use a longer record"
        )
    if status == Status.CONSTANT:
        return (
            f"speed is constant: every value above calm is {series['least']:.8g}, and a "
            "fit needs two distinct values; check for a stuck sensor"
        )
    if status == Status.TOO_MANY_BINS:
        return (
            f"the largest speed, {series['greatest']:.8g}, would need over {MAX_BINS:,} "
            "bins; if it is a stray, pass it in missing_values, or else raise bin_width"
        )
    if status == Status.OUTSIDE_SUPPORT:
        return (
            f"speed runs from {series['least']:.8g} to {series['greatest']:.8g}, which "
            f"with any calms that are included must lie within support={options.support}"
            "; widen the support, or leave it out"
        )
    if status == Status.BOUNDARY:
        return (
            "the fit runs off to a boundary of its family, as a generalised gamma does "
            "towards the lognormal; choose another model, or see wf.diagnose(speed)"
        )
    if status == Status.NO_SOLUTION and options.order:
        return (
            f"no maximum-entropy density of order {options.order} has the moments of "
            "speed: it has too few distinct values, a far outlier or too wide a support; "
            "lower the order, or remove the cause"
        )
    if status == Status.NO_SOLUTION and options.calms == "truncate":
        return (
            "every speed lies in one interval or in two that touch, or what is seen of the "
            "wind cannot fix the part below the threshold; check resolution, use a longer "
            "or finer record, or pass calms='censor' if the zeros are all light winds"
        )
    if status == Status.NO_SOLUTION and options.has_intervals and not options.bin_width:
        return (
            "every speed lies in one interval or in two that touch, which cannot fix a "
            "shape; check resolution, or use a longer or finer record"
        )
    if status == Status.NO_SOLUTION:
        return (
            "this method has no solution for these speeds, which must be three or more; "
            "for a binned method, narrow bin_width so that they fill three bins, or else "
            "use method='mle'"
        )
    return "the fit did not converge; check speed for extreme outliers and extreme weights"


def check_missing(tally: Records) -> None:
    """Apply ``nan_policy="raise"``."""
    missing = tally["missing"].sum()
    if missing:
        raise FitError(
            f"speed has {_values(missing, 'missing ')} (NaN, masked, null or a code) "
            "and nan_policy is 'raise'; use nan_policy='omit' to fit the rest"
        )


def _warn_of_failures(status: Array, tally: Records) -> None:
    """Warn once about the series of a batch that could not be fitted."""
    counts = np.bincount(status.ravel(), minlength=len(Status))
    counts[[Status.OK, Status.MISSING_VALUES]] = 0  # the second was asked for
    if counts.any():
        causes = ", ".join(
            f"{n:,} {name}" for name, n in zip(STATUS_NAMES, counts, strict=True) if n
        )
        detail = f". {invalid_message(tally)}" if counts[Status.INVALID_VALUES] else ""
        warn(
            f"{counts.sum():,} of {status.size:,} series could not be fitted and are NaN "
            f"({causes}); the result's status says which{detail}"
        )


def report_failures(fits: Records, tally: Records, options: Options) -> None:
    """Raise for one series that failed, and warn for a batch with any."""
    if is_lazy(fits):  # nothing is known yet; the status will tell
        return
    if fits.ndim:
        _warn_of_failures(fits["status"].astype(np.intp), tally)
    elif (status := int(fits["status"])) and status != Status.MISSING_VALUES:
        raise FitError(explain(status, tally, options))
