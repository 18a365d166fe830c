"""The public function: its arguments, and the intervals that it puts together."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._base.arguments import USUAL_HEIGHT, real_number, whole_number
from ..._base.arrays import computed, is_lazy, is_named
from ..._base.errors import quietly, require
from ..._base.types import Numeric, Records, Value
from ..._base.units import STANDARD_AIR_DENSITY
from ..._distributions.base import check_air_density
from ..._engine.directions import Sectors
from ..._engine.jobs import Data
from ..._engine.labels import Batch
from ..._fitting.entrants import GIVEN
from ..._fitting.estimates import Estimates
from ..._fitting.judging import AS_FITTED, prepare_as_fitted
from ..._fitting.labelled import DistributionArray, distributions_of
from ..._fitting.result import FitResult, estimates_of
from ..._inputs.prepare import Speeds, series_of
from ..._inputs.wind import describe
from ..curve import PowerCurve
from ..energy import Site, annual_energy, check_curve, density_factor
from ..rose import SectorFits, height_factor_of
from .quantities import Quantities
from .reach import Reach
from .result import ConfidenceIntervals
from .timeline import Timeline


def confidence_interval(
    fit: FitResult | SectorFits,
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
) -> ConfidenceIntervals:
    """Return intervals for the parameters, the mean and the power density of any fit.

    Unlike ``stderr_k`` and ``stderr_c``, they allow for serial correlation. If the times
    are known, seasons do not widen them, and from five whole years on they allow for years
    that differ. They are of ``fit.distribution``, with its calms and at its height.

    Parameters
    ----------
    fit : FitResult or SectorFits
        The result of `fit` or of `fit_sectors`.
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
        The present height of the wind. The default is the height that the wind states,
        or else 10. It needs a `hub_height`. [m]
    shear : float or array_like, optional
        The exponent of the power law, by default 1/7. It needs a `hub_height`.
        [unitless]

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
    if not isinstance(fit, (FitResult, SectorFits)):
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
    density = float(check_air_density(real_number("air_density", air_density)))
    site = Site.of(density, curve_density, hub_height, from_height, shear)
    curve = None
    if power_curve is not None:
        at, power = check_curve(*power_curve)
        of_air = density_factor(density, site.curve_density)
        curve = PowerCurve(at, 8760 * power).in_air(of_air)
    elif hub_height is not None:
        raise ValueError("hub_height applies to the energy; pass a power_curve too")
    cuts = {"axis": axis, "dim": dim, "by": by, "n_threads": n_threads, "weights": weights}
    is_one = isinstance(fit, SectorFits) and direction is None
    wind = describe(
        speed, None if is_one else whole.batch.axis, whole.batch.by if by is None else by
    )
    wind = wind.with_times(time)
    each, like, slots = whole, whole, 1
    if isinstance(fit, SectorFits):
        compass = Sectors(len(fit.directions), float(fit.directions[0]), with_whole=True)
        each, slots = estimates_of(fit.fit), compass.slots
        wind, like = (
            wind.by_sector(direction, compass),
            replace(whole, options=each.options),
        )
    data = prepare_as_fitted(like, wind, in_order=True, **cuts)
    timeline = Timeline.of(series_of(wind, data.batch.axis, data.batch.dim))
    quantities, calms = Quantities(each.scalar_names, density, curve), whole.options.calms
    task = Reach(each.rebuilder(), quantities, timeline, level, block_length, slots, calms)
    run = partial(_run, data, task, whole, each.batch)

    factor: Any = 1.0 if curve is None else _factor_to_hub(fit, site)
    own_dims = each.batch.dims or ()
    levels = [x for x in getattr(factor, "dims", ()) if x not in own_dims]
    of_cells, reach = run(factor.isel(dict.fromkeys(levels, 0)) if levels else factor)
    if isinstance(fit, SectorFits):
        winds = distributions_of(fit.distribution)
    else:
        winds = DistributionArray.of(whole)
    result = ConfidenceIntervals(quantities.ends(winds, _spread(reach, each.batch, winds)))
    if isinstance(fit, SectorFits):
        low, high = _about(fit.share, each.batch.apply(itemgetter("share"), reach))
        result["share"] = low, np.minimum(high, 1)
    if power_curve is not None:
        air = {"air_density": density, "curve_density": curve_density}
        moved = site.at_hub(fit if isinstance(fit, SectorFits) else winds.public())
        if levels:
            step = _at_each_level(run, whole.batch, factor, levels)
        else:
            step = whole.batch.apply(itemgetter("annual_energy"), of_cells)
        result["annual_energy"] = _about(annual_energy(moved, *power_curve, **air), step)
    result.level = level
    result.block_length = whole.batch.apply(_block_length, of_cells, name="block_length")
    return result


def _factor_to_hub(fit: FitResult | SectorFits, site: Site) -> Any:
    """Return what takes the speeds of each cell, or each sector, to the turbine's hub."""
    if isinstance(fit, SectorFits):
        return height_factor_of(site.at_hub(fit))
    winds = DistributionArray.of(estimates_of(fit))
    return 1.0 if site.move is None else winds.factor_to(*site.move)


def _run(
    data: Data, task: Reach, whole: Estimates, batch: Batch, factor: Any
) -> tuple[Records, Records]:
    """Return the reach of the cells, and that of the series which `batch` labels."""
    if is_named(factor):
        factor = factor.variable.set_dims(batch.dims or ()).data
    fitted = whole.tally
    if task.slots > 1:  # the engine has the sectors last, and then two more slots
        factor = np.broadcast_to(factor, (task.slots - 2, *whole.tally.shape))
        factor = np.concatenate([factor, *2 * [factor.mean(axis=0, keepdims=True)]])
        factor, fitted = np.moveaxis(factor, 0, -1), fitted[..., None]
    reach = data.run(task.job, factor, fitted)[1]
    if is_lazy(whole.records):
        reach = require("dask.array", "dask").asarray(reach)
    else:
        (reach,) = computed(reach)
    if task.slots == 1:
        return reach, reach
    return reach[..., -1], np.moveaxis(reach[..., :-2], -1, 0)


def _at_each_level(
    run: Callable[[Any], tuple[Records, Records]],
    batch: Batch,
    factor: Any,
    dims: list[Any],
) -> Value:
    """Find the reach of the yield along `dims`, such as heights, which the record lacks."""
    if not dims:
        with quietly():  # the first run has warned
            return batch.apply(itemgetter("annual_energy"), run(factor)[0])
    dim, *others = dims
    each = (factor.isel({dim: i}) for i in range(factor.sizes[dim]))
    steps = [_at_each_level(run, batch, x, others) for x in each]
    return require("xarray", "xarray").concat(steps, dim)


def _spread(reach: Records, batch: Batch, winds: DistributionArray) -> Records:
    """Repeat the reach along the dimensions that a change of height has added."""
    if batch.dims is None or winds.batch.dims is None or batch.dims == winds.batch.dims:
        return reach
    sizes = dict(zip(winds.batch.dims, winds.records.shape, strict=True))
    spread: Records = batch.label(reach).variable.set_dims(sizes).data
    return spread


def _about(value: Value, step: Value) -> tuple[Value, Value]:
    """Return the ends that lie a step away in the logarithm."""
    ratio = math.exp(step) if isinstance(step, float) else np.exp(step)
    ends = value / ratio, value * ratio
    return tuple(x.rename(value.name) for x in ends) if is_named(value) else ends


def _block_length(reach: Records) -> Any:
    return np.nan_to_num(reach["block_length"]).astype(np.int64)
