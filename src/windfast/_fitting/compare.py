"""Several models of one record, side by side."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._base.arguments import check_choice, positive_number
from .._base.arrays import computed
from .._base.errors import FitError, quietly, warn
from .._base.types import Records
from .._distributions.base import Distribution
from .._engine.blocks import Route
from .._engine.options import Calms, NanPolicy, Options, check_options
from .._engine.sample import Sample
from .._engine.status import Status, explain, report_failures
from .._estimators.mle import interval_loglik
from .._estimators.models import (
    DistributionName,
    MethodName,
    estimate,
    find_model,
)
from .._inputs.prepare import Speeds, prepare
from .._inputs.wind import Wind, describe
from .diagnosis.instrument import Counted, rounding_keywords, threshold_keywords
from .entrants import Entrant, entrants_of, records_of
from .estimates import Estimates
from .goodness import from_records, measure
from .ranking import CRITERIA, Candidate, Comparison, ranks_of
from .result import FitResult, estimates_of

Choice: TypeAlias = DistributionName | MethodName | str | tuple[str, str]


def compare(
    speed: Speeds,
    models: Iterable[Choice]
    | Mapping[str, Choice | Distribution | FitResult | Candidate]
    | None = None,
    *,
    criterion: str = "rmse",
    bin_width: float = 1.0,
    order: int | None = None,
    support: Any = None,
    weights: Any = None,
    axis: int | None = 0,
    calms: Calms | str = "separate",
    calm_threshold: float = 0.0,
    resolution: float | None = None,
    missing_values: Any = None,
    nan_policy: NanPolicy | str = "omit",
    n_threads: int | None = None,
    dim: Any = None,
    by: Any = None,
) -> Comparison:
    """Fit several models to one series or to a batch, and rank them.

    The models share their passes over the data. Lazy data are computed.

    Parameters
    ----------
    speed : array_like, Components, Grid, Summary or FrequencyTable
        The wind speeds, in any form that `fit` takes. [any unit of speed]
    models : iterable, dict, "all" or "methods", optional
        The models to compare. The default is the Weibull, its inverse, the Rayleigh and
        maximum entropy.

        - A list holds names of distributions, names of Weibull methods, or
          ``(distribution, method)`` pairs.
        - "all" is the eight distributions by maximum likelihood, and "methods" is every
          Weibull method. These and the default leave out any model that cannot take the
          `calms`.
        - A dict names its rows. Each may then also be a distribution or a fit of your
          own, which is judged as it stands, with its own share of calms.
    criterion : str, default "rmse"
        What to rank by: a measure of `GoodnessOfFit`, or "loglik", "aic" or "bic".
        "mean_error" and "power_density_error" are ranked by their size, whatever their
        sign. Only "aic" and "bic" charge fairly for more parameters.
    bin_width : float, default 1
        The width of the bins, for the measures and for the binned methods.
        [same unit as speed]
    order : int, default 4
        How many moments maximum entropy matches, from 1 to 12.
    support : float or (float, float), optional
        The range of the maximum-entropy density. The default is from zero to the
        largest speed. [same unit as speed]
    weights : array_like or "balanced", optional
        How much each speed counts. "balanced" makes an uneven record stand for a whole
        year. See `fit`.
    axis : int or None, default 0
        The axis along which each series runs. None pools all values.
    calms : {"separate", "censor", "truncate", "include"}, default "separate"
        Whether calms are kept apart, or stand for winds too light to read. See `fit`. A
        model that cannot be truncated separates the calms, and one that cannot be
        censored includes them. Either is judged as the others are.
    calm_threshold : float, default 0
        A speed up to and including this counts as calm. [same unit as speed]
    resolution : float, optional
        The step to which the speeds were rounded. Every model is then judged on the
        intervals about them, even one that cannot be fitted to those.
        [same unit as speed]
    missing_values : float or sequence of float, optional
        Logger codes, such as -999, that stand for a missing speed.
    nan_policy : {"omit", "raise", "propagate"}, default "omit"
        Whether missing values are left out, are an error, or make the result NaN.
    n_threads : int, optional
        How many threads to use. It does not change the result. See `fit` for the
        default.
    dim : str or list of str, optional
        For a DataArray, the name of the dimension along which each series runs.
    by : labels, str, or a list of these, optional
        Split the steps into groups, such as by "month", and give a result for each. See
        `fit`.

    Returns
    -------
    Comparison
        The fit of each model and its measures, best first. Print it for a table.

    Warns
    -----
    WindfastWarning
        If the instrument has a threshold, and allowing for it would change the ranking.

    Examples
    --------
    >>> speed = wf.Weibull(k=3, c=7).rvs(50_000, random_state=0)
    >>> [row.model for row in wf.compare(speed, criterion="aic")]
    ['weibull', 'max_entropy', 'rayleigh', 'inverse_weibull']
    """
    check_choice("criterion", criterion, CRITERIA)
    bin_width = positive_number("bin_width", bin_width)
    options = check_options(
        calms=calms,
        calm_threshold=calm_threshold,
        missing_values=missing_values,
        nan_policy=nan_policy,
        resolution=resolution,
        bin_width=bin_width,
        order=order,
        support=support,
    )
    wanted = entrants_of(models, calms)
    # Points serve every model, so that the data are read no more often for several.
    options = options._replace(wants_points=True)
    wind = describe(speed, axis, by).with_codes(options.missing_values)
    data = prepare(
        wind, options, weights=weights, axis=axis, dim=dim, by=by, n_threads=n_threads
    )
    chosen = [row.under(data.options._replace(wants_points=False)) for row in wanted]
    if (order or support) is not None and not any(
        row.options.order and not row.is_given for row in chosen
    ):
        raise ValueError(
            "order and support apply to max_entropy, which is not among models"
        )

    judged = data.options.as_judged()
    given = [x.given.pair_with(data, f"row {x.name!r}") for x in wanted if x.given]
    tally, *records = computed(*data.run(partial(_job, chosen, judged, bin_width), *given))
    if not data.shape:
        report_failures(records[1], tally, options)
    batch = data.batch if data.shape else data.batch.without_dims()
    rows = [
        Candidate(
            FitResult(
                Estimates(row.model.name, row.method, row.options, fits, tally, batch)
            ),
            from_records(found, batch),
            row.name,
        )
        for row, fits, found in zip(chosen, records[::2], records[1::2], strict=True)
    ]
    _report_failed_models([estimates_of(row.fit) for row in rows])
    first = estimates_of(rows[0].fit)
    if criterion in ("aic", "bic") and (first.is_of_shares & (tally["rows"] > 1)).any():
        warn(
            f"shares hold no count, and so give no {criterion}; the models are ranked by "
            "loglik, which does not charge for parameters; pass counts instead"
        )
    ranks = ranks_of(rows, criterion).reshape(len(rows), -1)
    is_fitted = np.any([np.ravel(row.ok) for row in rows], axis=0)
    wins = np.count_nonzero((ranks == 1) & is_fitted, axis=1)
    rows = [rows[i] for i in np.lexsort((ranks.sum(axis=1), -wins))]
    if calms == "separate" and not wind.counted_in and len(data.shape) == bool(batch.keys):
        _check_threshold(rows, wind, weights, options, criterion)
    return Comparison(tuple(rows), criterion)


def _check_threshold(
    rows: list[Candidate], wind: Wind, weights: Any, options: Options, criterion: str
) -> None:
    """Rank a sample again with its threshold allowed for, and warn if that matters."""
    able = [(row.model, "mle") for row in rows if row.method == "mle" and np.any(row.ok)]
    able = [pair for pair in able if "truncate" in find_model(*pair).takes]
    if len(able) < 2 or not np.any(rows[0].n_calm):
        return
    is_counted = len(wind.shape) == np.ndim(weights) == 1
    counts = np.asarray(wind.beside("weights", weights)) if is_counted else None
    speeds = Counted.of(wind, counts)
    cure = (
        {"resolution": options.resolution}
        if options.resolution
        else rounding_keywords(speeds)
    )
    if not (threshold := threshold_keywords(speeds, **cure)):
        return
    try:
        with quietly():
            again = compare(
                speeds.values,
                able,
                weights=speeds.counts,
                criterion=criterion,
                bin_width=options.bin_width or 1.0,
                **cure | threshold,
            )
    except FitError:
        return
    cured = [row.model for row in again if row.ok]
    for model, other in zip((x for x, _ in able if x in cured), cured, strict=True):
        if model != other:
            warn(
                f"{model} beats {other} only because winds under a threshold of "
                f"{threshold['calm_threshold']:.3g} are written as calm; to allow for "
                "that, pass **wf.diagnose(speed).keywords, or --auto to the command"
            )
            return


def _job(
    rows: list[Entrant], judged: Options, width: float, sample: Sample, *given: Records
) -> list[Records]:
    """Fit each model as it can be fitted, and judge them all alike."""
    if sample.route is not Route.DIRECT:
        _ = sample.points
    records, parameters = [], iter(given)
    for row in rows:
        if row.is_given:
            fits = records_of(next(parameters), sample.tally, judged)
        else:
            fits = estimate(row.model, sample, row.options)
        result = Estimates(row.model.name, row.method, row.options, fits, sample.tally)
        if row.is_given or row.options.as_judged().calms != judged.calms:
            wind = result.distribution if judged.calms == "censor" else result.wind
            fits["loglik"] = interval_loglik(wind, sample, judged)
        records += [fits, measure(result.distribution, sample, judged, width)]
    return records


def _report_failed_models(results: list[Estimates]) -> None:
    if results[0].records.ndim:
        is_sound = np.any([fit.ok for fit in results], axis=0)
        for fit in results:
            if causes := Counter(fit.status[is_sound & ~fit.ok].tolist()):
                warn(
                    f"{fit.model} by {fit.method} is ranked last in {causes.total():,} of "
                    f"{is_sound.size:,} series ({', '.join(causes)})"
                )
        verdicts = results[0].records.copy()
        verdicts["status"][is_sound] = Status.OK
        report_failures(verdicts, results[0].tally, results[0].options)
        return
    failed = [fit for fit in results if not fit.ok and fit.status != "missing_values"]
    for fit in failed:
        reason = explain(int(fit.records["status"]), fit.tally, fit.options)
        if len(failed) == len(results):
            raise FitError(reason)
        warn(f"{fit.model} by {fit.method} is ranked last: {reason}")
