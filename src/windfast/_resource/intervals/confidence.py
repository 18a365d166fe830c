"""Confidence intervals that allow for correlated hours, seasons and differing years."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._base.arguments import USUAL_HEIGHT, real_number, whole_number
from ..._base.arrays import computed, is_lazy, is_named
from ..._base.errors import require, warn
from ..._base.text import Tabular, listing, summarise
from ..._base.threads import ordered_map, thread_count
from ..._base.types import Array, Numeric, Records, Value
from ..._base.units import STANDARD_AIR_DENSITY
from ..._distributions.base import check_air_density, mean_of_curve, scaled, with_parameters
from ..._engine.blocks import ArraySource, Block, Panel, ValueFilter
from ..._engine.directions import Sectors
from ..._engine.layout import panel_of
from ..._engine.reductions import join_records
from ..._engine.sample import Sample
from ..._estimators.models import MODELS, estimate
from ..._fitting.estimates import Estimates
from ..._fitting.judging import AS_FITTED, prepare_as_fitted
from ..._fitting.labelled import DistributionArray
from ..._fitting.result import FitResult, estimates_of
from ..._inputs.prepare import Speeds, series_of
from ..._inputs.times import Times
from ..._inputs.wind import Wind, describe
from ..energy import Site, annual_energy, check_curve, density_factor
from ..rose import SectorFits, height_factor_of
from .correlated_variance import (
    FEWEST_BLOCKS,
    Segments,
    cut_segments,
    of_blocks,
    of_record,
    worth_of,
)
from .influence import influence_of, segment_errors

#: A record that is worth fewer independent values than this cannot show its correlation.
_SHORT = 16
#: What each series has beside the reach of its quantities.
_BESIDE = ("block_length", "worth", "factor")


class ConfidenceIntervals(Tabular, dict[str, tuple[Value, Value]]):
    """A dict from each parameter, "mean" and "power_density" to ``(low, high)``.

    With a power curve it has "annual_energy" too, and for sectors "share".

    Attributes
    ----------
    level : float
    block_length : int
        The steps of the record that count as one independent block.
    """

    __module__ = "windfast"

    level: float
    block_length: Value

    def _laid_out(self) -> str:
        rows = [
            (name, f"{summarise(low)} to {summarise(high)}")
            for name, (low, high) in self.items()
        ]
        title = f"{100 * self.level:g}% confidence intervals"
        return listing(title, [*rows, ("block length", summarise(self.block_length))])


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
    that differ. They are of ``fit.distribution``, calms included.

    Parameters
    ----------
    fit : FitResult or SectorFits
    speed : array_like
        The speeds that were fitted, in order of time.
    level : float, default 0.95
        P90 is the low end at a level of 0.8.
    block_length : int, optional
        Take plain blocks of this many steps for independent, and allow for nothing else.
    air_density : float, default 1.225
        [kg/m^3]
    axis, dim, by, n_threads
        As in `goodness_of_fit`.
    direction : array_like, optional
        For sectors, as in `fit_sectors`.
    power_curve : (array_like, array_like), optional
        The speeds and powers for `annual_energy`. That of sectors is of them all.
    time : array_like of datetime, optional
        For speeds that have no time index of their own.
    weights : array_like, optional
        Those of the fit, if they are the time that each speed covers and not counts.
        "balanced" need not be passed again.
    curve_density, hub_height, from_height, shear
        As in `annual_energy`. They apply to the energy alone.

    Returns
    -------
    ConfidenceIntervals

    Warns
    -----
    WindfastWarning
        If the record is too short for its correlation.

    Examples
    --------
    >>> speed = wf.Weibull(k=2, c=7).rvs(10_000, random_state=1)
    >>> low, high = wf.confidence_interval(wf.fit(speed), speed)["k"]
    >>> low < 2 < high
    True
    """
    if not isinstance(fit, (FitResult, SectorFits)):
        raise TypeError(f"fit must be what wf.fit returned, not {type(fit).__name__}")
    whole = estimates_of(fit.overall if isinstance(fit, SectorFits) else fit)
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
    curve, factor = None, 1.0
    if power_curve is not None:
        at, power = check_curve(*power_curve)
        curve = at / density_factor(density, site.curve_density), 8760 * power
        factor = _height_factors(fit, site, whole)
    elif hub_height is not None:
        raise ValueError("hub_height applies to the energy; pass a power_curve too")
    cuts = {"axis": axis, "dim": dim, "by": by, "n_threads": n_threads, "weights": weights}
    is_one = isinstance(fit, SectorFits) and direction is None
    wind = describe(
        speed, None if is_one else whole.batch.axis, whole.batch.by if by is None else by
    )
    wind = wind.with_times(time)
    data = prepare_as_fitted(whole, wind, in_order=True, **cuts)
    times = series_of(wind, data.batch.axis, data.batch.dim).times
    task = _Task(whole.rebuilder(), level, block_length, density, curve, times)
    reach = data.run(task.job, factor, whole.tally)[1]
    result = ConfidenceIntervals(_ends(task, whole, reach))
    if isinstance(fit, SectorFits):
        result = _of_sectors(fit, task, wind.by_sector(direction, _compass(fit)), cuts)
        if power_curve is not None:
            # The sectors' yield moves with the record as the yield of the whole does.
            air = {"air_density": density, "curve_density": curve_density}
            energy = annual_energy(site.at_hub(fit), *power_curve, **air)
            ratio = whole.batch.apply(lambda own: np.exp(own["annual_energy"]), reach)
            result["annual_energy"] = energy / ratio, energy * ratio
    result.level = level
    result.block_length = whole.batch.apply(
        lambda own: np.nan_to_num(own["block_length"]).astype(np.int64),
        reach,
        name="block_length",
    )
    return result


def _height_factors(fit: FitResult | SectorFits, site: Site, whole: Estimates) -> Any:
    """Return what takes the speeds of each series of the whole to the turbine's hub."""
    if isinstance(fit, SectorFits):
        factor = height_factor_of(site.at_hub(fit))
    else:
        factor = site.move and DistributionArray.of(whole).factor_to(*site.move)
    if is_named(factor):
        factor = factor.mean([x for x in factor.dims if x not in (whole.batch.dims or ())])
        return factor.variable.set_dims(whole.batch.dims or ()).data
    return 1.0 if factor is None else factor


class _Task(NamedTuple):
    """What to find the intervals of, and how."""

    rebuild: Callable[[Records, Records], Estimates]
    level: float
    block_length: int | None
    density: float
    curve: tuple[Array, Array] | None
    times: Times | None
    has_shares: bool = False  #: whether the series are sectors

    def values(self, fit: Estimates, factor: Any = 1.0) -> dict[str, Array]:
        """Return each quantity of some plain estimates. `factor` leads to the hub."""
        wind = fit.distribution
        found = {
            **fit.scalars,
            "mean": wind.mean(),
            "power_density": wind.power_density(self.density),
        }
        if self.curve is not None:
            found["annual_energy"] = mean_of_curve(*self.curve, scaled(wind, factor))
        return found

    def job(
        self, sample: Sample, factor: Array, fitted: Records | None = None
    ) -> list[Records]:
        """Return how far each interval reaches from its estimate."""
        source = sample.source
        assert isinstance(source, ArraySource)
        n_threads, panels = thread_count(source.n_threads), source.panels
        example = self._example()
        names = [*self.values(example), *["share"] * self.has_shares]
        work = partial(
            self._of_panel, example, source.value_filter, 1 if panels[1:] else n_threads
        )
        factors = np.split(factor, np.cumsum([panel.n_series for panel in panels[:-1]]))
        tasks = list(zip(panels, factors, strict=True))
        columns, tallies = zip(*ordered_map(work, tasks, n_threads), strict=True)
        sample.adopt(tally := join_records(tallies))
        reach = np.concatenate(columns).view([(x, np.float64) for x in (*names, *_BESIDE)])[
            :, 0
        ]
        if fitted is not None and fitted["rows"].any():
            _check_same_record(tally, fitted)
            self._warn_if_short(
                reach[(tally["least"] < tally["greatest"]) & (tally["invalid"] == 0)]
            )
        return [reach]

    def _example(self) -> Estimates:
        blank = self.rebuild(np.zeros(1), np.zeros(1))
        panel = Panel(1, [Block(np.zeros(1))])
        sample = Sample(ArraySource([panel], ValueFilter(), 1))
        records = estimate(MODELS[blank.model][blank.method], sample, blank.options)
        return self.rebuild(records, sample.tally)

    def _of_panel(
        self,
        fit: Estimates,
        value_filter: ValueFilter,
        n_threads: int,
        task: tuple[Panel, Array],
    ) -> tuple[Array, Records]:
        from scipy.special import stdtrit

        panel, factor = task
        (block,) = panel.blocks
        rows = range(len(block.values)) if block.rows is None else block.rows
        pieces = panel_of(block._replace(rows=None), block.rows)._replace(
            n_series=panel.n_series
        )
        source = ArraySource([pieces], value_filter, n_threads)
        with np.errstate(all="ignore"):
            influence = influence_of(source, fit, partial(self._linked, factor))
            if self.block_length:
                edges = np.append(
                    np.arange(0, max(len(rows), 1), self.block_length), len(rows)
                )
                segments = Segments(edges.astype(np.int64))
            else:
                gaps = influence.tally["missing"][influence.tally["rows"] > 0].max(
                    initial=0
                )
                segments = cut_segments(rows, 1 - gaps / max(len(rows), 1), self.times)
            errors, amounts = segment_errors(
                block, value_filter, influence, segments.edges, n_threads
            )
            independent = influence.variance
            if sectors := block.decoder.sectors:
                errors, amounts, independent = _with_shares(
                    errors, amounts, independent, sectors
                )
            if self.block_length:
                spread = of_blocks(errors, amounts)
            else:
                spread = of_record(errors, amounts, segments, independent)
            reach = stdtrit(spread.freedom, (1 + self.level) / 2)[:, None] * np.sqrt(
                spread.variance
            )
            totals = amounts.sum(axis=0)
            length = np.broadcast_to(
                self.block_length or np.ceil(totals / (spread.freedom + 1)), len(totals)
            )
            worth = worth_of(spread, independent, totals)
            if segments.years is not None or self.block_length:
                worth[:] = np.inf  # the blocks need not show the correlation
        if self.has_shares and not sectors:  # the made-up series of a lazy rehearsal
            reach = np.column_stack([reach, np.full(len(reach), np.nan)])
        return np.column_stack([reach, length, worth, factor]), influence.tally

    def _linked(self, factor: Array, fit: Estimates, series: Array) -> Array:
        found = self.values(fit, factor[series])
        return np.column_stack(
            [x if name == "mu" else np.log(x) for name, x in found.items()]
        )

    def _warn_if_short(self, reach: Records) -> None:
        first = (reach.dtype.names or ())[0]
        n_unknown = np.count_nonzero(np.isnan(reach["mean"]) & np.isnan(reach[first]))
        if n_unknown and self.block_length and len(reach) == 1:
            raise ValueError(
                f"block_length={self.block_length:,} leaves fewer than {FEWEST_BLOCKS} "
                "blocks; shorten it"
            )
        if n_unknown:
            warn(
                f"{n_unknown:,} series have no fit or fewer than {FEWEST_BLOCKS} blocks, "
                "so their intervals are NaN; shorten block_length, or use a longer record"
            )
        if (is_short := reach["worth"] < _SHORT).any():
            which = "the record is" if len(reach) == 1 else f"{is_short.sum():,} series are"
            warn(
                f"{which} too short for the correlation, and worth only about "
                f"{np.median(reach['worth'][is_short]):.0f} independent values, so the "
                "intervals may be too narrow; use a longer record"
                + ", or give its time so that seasons are allowed for"
                * (self.times is None)
            )


def _check_same_record(tally: Records, fitted: Records) -> None:
    is_same = (tally["rows"] == fitted["rows"]) & np.isclose(
        tally["mean"], fitted["mean"], 1e-6, 0
    )
    if not is_same.all():
        raise ValueError(
            "speed is not the record that was fitted; pass the same speeds in order of time"
        )


def _with_shares(
    errors: Array, amounts: Array, independent: Array, sectors: Sectors
) -> tuple[Array, Array, Array]:
    """Add the errors of the shares' logarithms, and give each slot its cell's time."""
    own = amounts.reshape(len(amounts), -1, sectors.slots)
    placed = own[..., :-1].sum(axis=-1, keepdims=True)
    of_share = own / own.sum(axis=0) - placed / placed.sum(axis=0)
    return (
        np.dstack([errors, of_share.reshape(amounts.shape)]),
        np.broadcast_to(own.sum(axis=-1, keepdims=True), own.shape).reshape(amounts.shape),
        np.column_stack([independent, np.full(len(independent), np.nan)]),
    )


def _compass(rose: SectorFits) -> Sectors:
    return Sectors(len(rose.directions), float(rose.directions[0]))


def _of_sectors(
    rose: SectorFits, task: _Task, wind: Wind, cuts: dict[str, Any]
) -> ConfidenceIntervals:
    each = estimates_of(rose.fit)
    task = task._replace(rebuild=each.rebuilder(), curve=None, has_shares=True)
    like = replace(estimates_of(rose.overall), options=each.options)
    reach = prepare_as_fitted(like, wind, in_order=True, **cuts).run(task.job, 1.0)[1]
    reach = np.moveaxis(reach[..., :-1], -1, 0)
    ratio = each.batch.apply(lambda own: np.exp(own["share"]), reach)
    shares = rose.share / ratio, np.minimum(rose.share * ratio, 1)
    return ConfidenceIntervals(_ends(task, each, reach) | {"share": shares})


def _ends(task: _Task, fit: Estimates, reach: Records) -> dict[str, tuple[Value, Value]]:
    def end(name: str, side: int, records: Records, tally: Records, own: Records) -> Array:
        shape, own = records.shape, own.ravel()
        part = task.rebuild(records.ravel(), tally.ravel())
        value, step = task.values(part, own["factor"])[name], side * own[name]
        found = value + step if name == "mu" else value * np.exp(step)
        order = {"mean": 1, "power_density": 3}.get(name)
        if part.model == "inverse_weibull" and order:  # infinite if k may be that or less
            lightest = with_parameters(
                part.distribution, k=part.k * np.exp(own["k"]), c=part.c / np.exp(own["c"])
            )
            least = lightest.mean() if order == 1 else lightest.power_density(task.density)
            found = np.where(
                part.k / np.exp(own["k"]) <= order, np.inf if side > 0 else least, found
            )
        return np.reshape(np.minimum(found, 1) if name == "weight" else found, shape)

    reach = reach if is_lazy(fit.records) else computed(reach)[0]
    if is_lazy(fit.records):
        reach = require("dask.array", "dask").asarray(reach).rechunk(fit.records.chunks)  # type: ignore[attr-defined]
    names = [x for x in reach.dtype.names or () if x not in ("share", *_BESIDE)]
    return {
        name: tuple(
            fit.batch.apply(
                partial(end, name, side), fit.records, fit.tally, reach, name=name
            )
            for side in (-1, 1)
        )
        for name in names
    }
