"""The public function: its arguments, and the intervals that it puts together."""

from dataclasses import replace
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base.arguments import USUAL_HEIGHT, real_number, whole_number
from ..._base.arrays import computed, is_lazy
from ..._base.errors import quietly, require
from ..._base.types import Numeric, Records, Value
from ..._base.units import STANDARD_AIR_DENSITY
from ..._distributions.base import power_law
from ..._engine.directions import Sectors
from ..._engine.jobs import Data
from ..._engine.labels import Batch, blockwise
from ..._engine.options import Calms, NanPolicy
from ..._estimators.models import MODELS
from ..._fitting.distributions import distributions_of
from ..._fitting.entrants import GIVEN
from ..._fitting.estimates import Estimates
from ..._fitting.judging import AS_FITTED, change_options, prepare_as_fitted
from ..._fitting.result import FitResult, HoldsFit, estimates_of, fit_in
from ..._inputs.arguments import HeightChange
from ..._inputs.containers import unwrapped
from ..._inputs.pairing import add_last_axes, pair_records, pair_with_series
from ..._inputs.prepare import Speeds, series_of
from ..._inputs.wind import describe
from ..curve import PowerCurve
from ..energy import Site, annual_energy, check_curve, move_to_hub, read_one_density
from ..rose import SectorFits, height_factor_of
from .quantities import Quantities
from .reach import Reach
from .result import ConfidenceIntervals
from .timeline import Timeline


def confidence_interval(
    fit: FitResult | HoldsFit | SectorFits,
    speed: Speeds,
    level: float = 0.95,
    *,
    block_length: int | None = None,
    air_density: float = STANDARD_AIR_DENSITY,
    axis: Any = AS_FITTED,
    dim: Any = None,
    by: Any = None,
    n_threads: int | None = None,
    direction: Numeric | None = None,
    power_curve: tuple[ArrayLike, ArrayLike] | None = None,
    time: Any = None,
    weights: Any = None,
    curve_density: float = STANDARD_AIR_DENSITY,
    hub_height: Any = None,
    from_height: Any = USUAL_HEIGHT,
    shear: Any = None,
    calms: Calms | str | None = None,
    calm_threshold: float | None = None,
    resolution: float | None = None,
    missing_values: Any = None,
    nan_policy: NanPolicy | str | None = None,
) -> ConfidenceIntervals:
    """Return intervals for the parameters, the mean and the power density of any fit.

    Unlike ``stderr_k`` and ``stderr_c``, they allow for serial correlation. If the times
    are known, seasons do not widen them, and from five whole years on they allow for years
    that differ. They are of ``fit.distribution``, with its calms and at its height.

    Parameters
    ----------
    fit : FitResult, Candidate or SectorFits
        The result of `fit` or of `fit_sectors`, or a row of a comparison.
    speed : array_like, Components or Grid
        The speeds that were fitted. Without times, they must be in order of time.
        Values that share a time, such as pooled cells, are not taken for independent.
        [unit of the fit]
    level : float, default 0.95
        The chance that an interval holds the true value, between 0 and 1. P90, the
        value that is exceeded with a chance of 90%, is the low end at a level of 0.8.
    block_length : int, optional
        Take plain blocks of this many steps of time for independent, and allow for
        nothing else. By default the correlation is measured from the record.
    air_density : float, default 1.225
        The density of the air, for the power density and the energy. [kg/m^3]
    axis : int or None, optional
        The axis along which each series runs. The default is that of the fit.
    dim : str or list of str, optional
        The same by name, for a DataArray. The default is that of the fit.
    by : labels, str, or a list of these, optional
        The groups of the fit. A name such as "month" is remembered, but an array of
        labels must be given again.
    n_threads : int, optional
        How many threads to use. It does not change the result. See `fit` for the
        default.
    direction : array_like, optional
        For the result of `fit_sectors`, the directions that it was given.
        [degrees clockwise from north]
    power_curve : (array_like, array_like), optional
        A turbine's speeds and powers, as for `annual_energy`. They add an interval for
        the energy of a year, which for sectors is that of them all together.
        [m/s, and kW or any unit of power]
    time : array_like of datetime, optional
        The time of each speed, if the speeds have no time index of their own.
    weights : array_like, optional
        The weights of the fit, if they are the time that each speed covers and not
        counts. "balanced" need not be passed again.
    curve_density : float, default 1.225
        The density of the air for which the power curve was made. [kg/m^3]
    hub_height : float, optional
        The height to which the wind is moved, for the energy alone. It needs a
        `power_curve`. [m]
    from_height : float or array_like, optional
        The present height of the wind. The default is the height that the wind states.
        Failing that it is 10, with a warning. It needs a `hub_height`. [m]
    shear : float or array_like, optional
        The exponent of the power law, by default 1/7. It needs a `hub_height`.
        [unitless]
    calms : str, optional
        As for `fit`, so that both take the keywords of `diagnose`. The fit remembers it,
        and another value than the fit's is refused.
    calm_threshold : float, optional
        Likewise. [unit of the fit]
    resolution : float, optional
        Likewise. [unit of the fit]
    missing_values : float or sequence of float, optional
        Logger codes that stand for a missing speed. The default is those of the fit.
    nan_policy : {"omit", "raise", "propagate"}, optional
        What a missing value does. See `fit`. The default is that of the fit.

    Returns
    -------
    ConfidenceIntervals
        A dict from the name of each quantity to its low and high ends.

    Warns
    -----
    WindfastWarning
        If the record is too short for its correlation.

    Notes
    -----
    The tests check, on simulated records with a known truth, how often the intervals
    hold it. The manual gives the method and the measured coverage.

    Examples
    --------
    >>> speed = wf.Weibull(k=2, c=7).rvs(10_000, random_state=0)
    >>> low, high = wf.confidence_interval(wf.fit(speed), speed)["k"]
    >>> round(low, 2), round(high, 2)
    (1.96, 2.03)
    """
    if not isinstance(fit := fit_in(fit), (FitResult, SectorFits)):
        raise TypeError(f"fit must be what wf.fit returned, not {type(fit).__name__}")
    whole = estimates_of(fit.overall if isinstance(fit, SectorFits) else fit)
    if whole.method == GIVEN:
        raise ValueError(
            "this distribution was given to compare, not fitted, and so has no interval; "
            "pass what wf.fit returned"
        )
    if whole.batch.is_weighted and not whole.batch.is_balanced and weights is None:
        raise ValueError(
            "weighted speeds may have no order in time; if these do, pass their weights "
            "again, or else use stderr_k and stderr_c"
        )
    if direction is not None and not isinstance(fit, SectorFits):
        raise ValueError("direction is for the result of fit_sectors; leave it out")
    if not 0 < real_number("level", level) < 1:
        raise ValueError(f"level must be between 0 and 1, such as 0.95, not {level}")
    if block_length is not None:
        block_length = whole_number("block_length", block_length, least=1)
    _check_as_fitted(
        whole, calms=calms, calm_threshold=calm_threshold, resolution=resolution
    )
    density = read_one_density("air_density", air_density)
    site = Site.of(density, curve_density, hub_height, from_height, shear)
    curve = None
    if power_curve is not None:
        at, power = check_curve(*power_curve)
        of_air = float(site.air_factor().values)
        curve = PowerCurve(at, 8760 * power).in_air(of_air)
    elif hub_height is not None:
        raise ValueError("hub_height applies to the energy; pass a power_curve too")
    cuts = {"axis": axis, "dim": dim, "by": by, "n_threads": n_threads, "weights": weights}
    is_one = isinstance(fit, SectorFits) and direction is None
    wind = describe(
        speed, None if is_one else whole.batch.axis, whole.batch.by if by is None else by
    )
    codes = change_options(whole.options, missing_values=missing_values).missing_values
    wind = wind.with_codes(codes).with_times(time)
    each, like, slots = whole, whole, 1
    if isinstance(fit, SectorFits):
        compass = Sectors(len(fit.directions), float(fit.directions[0]), with_whole=True)
        each, slots = estimates_of(fit.fit), compass.slots
        wind, like = (
            wind.by_sector(direction, compass),
            replace(whole, options=each.options),
        )
    gaps = {"missing_values": missing_values, "nan_policy": nan_policy}
    data = prepare_as_fitted(like, wind, in_order=True, **cuts, **gaps)
    timeline = Timeline.of(series_of(wind, data.batch.axis, data.batch.dim))
    quantities, calms = Quantities(each.scalar_names, density, curve), whole.options.calms
    task = Reach(each.rebuilder(), quantities, timeline, level, block_length, slots, calms)
    search = _Search(data, task, whole, each)

    wind_model = fit if isinstance(fit, SectorFits) else fit.distribution
    change = site.height_change(wind_model.height)
    at_hub = move_to_hub(wind_model, change)
    factor = 1.0 if curve is None else _factor_to_hub(at_hub, each, change)
    factors = _at_each_level(factor, each.records.ndim)
    of_cells, reach = search.run(factors[0])
    winds = distributions_of(fit.distribution)
    spread = add_last_axes(reach, winds.records.ndim - reach.ndim)
    spread = np.broadcast_to(spread, winds.records.shape)
    result = ConfidenceIntervals(quantities.ends(winds, spread))
    if isinstance(fit, SectorFits):
        low, high = _ends_about(fit.share, blockwise(itemgetter("share"), reach))
        result["share"] = _wrap_ends(each.batch, "share", low, np.minimum(high, 1))
    if power_curve is not None:
        with quietly():  # the first run has warned
            reaches = [of_cells, *(search.run(own)[0] for own in factors[1:])]
        steps = np.stack([blockwise(itemgetter("annual_energy"), x) for x in reaches], -1)
        levels = np.shape(factor)[each.records.ndim :]
        air = {"air_density": density, "curve_density": curve_density}
        energy = annual_energy(at_hub, *power_curve, **air)
        ends = _ends_about(energy, steps.reshape(of_cells.shape + levels))
        hubs = distributions_of(getattr(at_hub, "distribution", at_hub)).batch
        result["annual_energy"] = _wrap_ends(hubs.without_sectors(), "annual_energy", *ends)
    result.level = level
    result.block_length = whole.batch.apply(_block_length, of_cells, name="block_length")
    return result


def _check_as_fitted(fit: Estimates, **given: Any) -> None:
    """Refuse keywords under which the record would have had another fit."""
    wanted = change_options(fit.options, **given)
    # A comparison settles them for each model, which may not be able to take them.
    settled = (
        MODELS[fit.model][fit.method].select(wanted) if wanted != fit.options else wanted
    )
    for name, value in given.items():
        fitted = getattr(fit.options, name)
        if value is not None and getattr(settled, name) != fitted:
            raise ValueError(
                f"the fit was made with {name}={fitted!r}, not {value!r}; leave it out, or "
                "pass it to the fit too"
            )


def _factor_to_hub(at_hub: Any, fit: Estimates, change: HeightChange | None) -> Any:
    """Return what takes the speeds of each series of a fit to the turbine's hub.

    It is one number, or has the axes of the fit and then any that the hub's height adds.
    """
    if isinstance(at_hub, SectorFits):
        return height_factor_of(at_hub)
    if change is None:
        return 1.0
    pairing = pair_with_series(fit.batch, fit.records.shape, change, "named")
    factor = power_law(*pairing.arrays)
    return factor[(None,) * (len(pairing.shape) - factor.ndim)] if factor.ndim else factor


def _at_each_level(factor: Any, ndim: int) -> list[Any]:
    """Split a factor along the axes beyond the first `ndim`, such as heights of hubs."""
    levels = np.shape(factor)[ndim:]
    return [factor[(..., *index)] for index in np.ndindex(levels)] if levels else [factor]


class _Search(NamedTuple):
    """The speeds, and the fits whose intervals are to be found from them."""

    data: Data
    task: Reach
    whole: Estimates  #: of the cells
    each: Estimates  #: of their sectors, or the same

    def run(self, factor: Any) -> tuple[Records, Records]:
        """Return the reach of the cells and of `each`, in the order of the fit's series."""
        data, whole, each, slots = self.data, self.whole, self.each, self.task.slots
        cells = data.shape[:-1] if slots > 1 else data.shape
        sectors = data.batch.with_sectors(each.batch.sectors)
        shape = (*each.records.shape[: slots > 1], *cells)
        fitted = pair_records("the fit", whole.tally, whole.batch, data.batch, cells)
        if np.ndim(factor):
            factor = np.broadcast_to(factor, each.records.shape)
            factor = pair_records("the fit", factor, each.batch, sectors, shape)
        if slots > 1:  # the engine has the sectors last, and then two more slots
            factor = np.broadcast_to(factor, shape)
            factor = np.concatenate([factor, *2 * [factor.mean(axis=0, keepdims=True)]])
            factor, fitted = np.moveaxis(factor, 0, -1), fitted[..., None]
        reach = data.run(self.task.job, factor, fitted)[1]
        if is_lazy(whole.records):
            reach = require("dask.array", "dask").asarray(reach)
        else:
            (reach,) = computed(reach)
        of_cells = reach[..., -1] if slots > 1 else reach
        of_each = np.moveaxis(reach[..., :-2], -1, 0) if slots > 1 else reach
        return (
            pair_records("speed", of_cells, data.batch, whole.batch, whole.records.shape),
            pair_records("speed", of_each, sectors, each.batch, each.records.shape),
        )


def _ends_about(estimate: Value, step: Any) -> tuple[Any, Any]:
    """Return as plain arrays the ends that lie a step away in the logarithm."""
    value = unwrapped("an estimate", estimate).values
    ratio = np.exp(add_last_axes(step, value.ndim - step.ndim))
    return value / ratio, value * ratio


def _wrap_ends(batch: Batch, name: str, low: Any, high: Any) -> tuple[Value, Value]:
    return batch.wrap(low, name), batch.wrap(high, name)


def _block_length(reach: Records) -> Any:
    return np.nan_to_num(reach["block_length"]).astype(np.int64)
