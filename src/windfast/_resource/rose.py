"""The fits of a wind by sector, as users hold them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import methodcaller
from typing import Any

import numpy as np

from .._base.arguments import USUAL_HEIGHT
from .._base.arrays import computed, is_lazy
from .._base.errors import require
from .._base.text import Tabular, paragraphs, table
from .._base.types import Array, Value
from .._base.units import STANDARD_AIR_DENSITY
from .._distributions.base import (
    Distribution,
    call_on_records,
    pick,
    power_law,
    scale_records,
)
from .._engine.labels import Batch, elementwise
from .._fitting.distributions import DistributionArray, distributions_of
from .._fitting.result import FitResult, estimates_of
from .._fitting.result_formats import moved_columns
from .._fitting.result_text import describe_model, flat_parameters
from .._inputs.arguments import (
    USUAL_SHEAR,
    Argument,
    HeightChange,
    read_argument,
    read_height_change,
    warn_of_usual_height,
)
from .._inputs.containers import unwrapped
from .._inputs.pairing import Pairing, add_last_axes, pair_with_series


@dataclass(frozen=True, eq=False, repr=False)
class SectorFits(Tabular):
    """Fits by sector of direction, as `fit_sectors` returns them.

    `annual_energy` takes this, and sums over the sectors. In each field that differs by
    sector, the sector is the first axis, or a dimension named ``sector``. The other
    axes are those of the batch, which is lazy if the wind was.

    Attributes
    ----------
    fit : FitResult
        The fits of the sectors, as a batch. Calms belong to no sector.
    overall : FitResult
        The fit of all the speeds, with or without a direction, and with the calms.
    directions : ndarray
        The centre of each sector. [degrees clockwise from north]
    share : ndarray
        Each sector's share of the speeds above calm that have a direction. Under
        truncation it also counts the winds too light to read. It sums to one over the
        sectors.
    n_no_direction : int
        How many speeds above calm have no direction. In a yield they are a sector of
        their own.
    distribution : Distribution
        The sectors' distributions, each with the calm share of the whole record. A
        sector that could not be fitted takes the overall fit.

    Examples
    --------
    >>> record = wf.read("examples/greensboro.csv")
    >>> rose = wf.fit_sectors(record["speed"], record["direction"], sectors=4)
    >>> rose.directions.tolist()
    [0.0, 90.0, 180.0, 270.0]
    >>> rose.share.round(2), rose.fit.c.round(2)
    (array([0.25, 0.15, 0.3 , 0.3 ]), array([4.08, 3.78, 3.71, 4.08]))
    """

    __module__ = "windfast"

    fit: FitResult
    overall: FitResult
    directions: Array
    share: Value
    n_no_direction: Value
    distribution: Distribution
    _unplaced: Distribution | None  # of the speeds without a direction
    _outside: Value = 0.0  # their share of the wind, as a plain array over the cells
    # By which `at_height` has multiplied the speeds: one number, or a plain array with
    # an axis for each of those of `distribution`.
    _factor: Value = 1.0

    @property
    def height(self) -> Value:
        """The height of `distribution` in metres, or None if that is not known."""
        return self.distribution.height

    def at_height(
        self, height: Any, from_height: Any = USUAL_HEIGHT, shear: Any = USUAL_SHEAR
    ) -> "SectorFits":
        """Move `distribution`, and so the yield and the exports, to another height.

        Every speed is multiplied by ``(height / from_height)**shear``. Each argument
        may be a map, and is paired with the series by any labels that it has.

        Parameters
        ----------
        height : float or array_like
            The height above the ground that is wanted. [m]
        from_height : float or array_like, optional
            The present height. The default is the height that the data or an earlier
            call gave. Failing that it is 10, with a warning. [m]
        shear : float or array_like, default 1/7
            The exponent of the power law. It may have an item for each sector, as
            `shear_exponent` gives it. The wind that has no direction is then moved as
            the rest is on average, and so is a sector whose shear is NaN. [unitless]

        Returns
        -------
        SectorFits
            New sectors at that height. Their `fit` and `overall` stay those of the
            record.

        Examples
        --------
        >>> record = wf.read("examples/greensboro.csv")
        >>> rose = wf.fit_sectors(record["speed"], record["direction"], sectors=4)
        >>> rose.at_height(100, from_height=10).distribution.c.round(2)
        array([5.67, 5.25, 5.16, 5.67])
        """
        return move_rose(self, read_height_change(height, from_height, shear, self.height))

    def compute(self) -> "SectorFits":
        """Carry out a lazy fit, so that reading each field does not do it again.

        Returns
        -------
        SectorFits
            The same fits, with their fields in memory.

        Examples
        --------
        >>> import dask.array as da
        >>> u, v = np.random.default_rng(0).normal(0, 5, (2, 10_000, 3))
        >>> wind = wf.Components(da.from_array(u), da.from_array(v))
        >>> wf.fit_sectors(wind, sectors=4).compute().share.shape
        (4, 3)
        """
        each, whole = estimates_of(self.fit), estimates_of(self.overall)
        winds = distributions_of(self.distribution)
        if not is_lazy(winds.records) or self._unplaced is None:
            return self
        rest = distributions_of(self._unplaced)
        *records, own, others, share, count, factor, outside = computed(
            *(each.records, each.tally, whole.records, whole.tally),
            *(winds.records, rest.records),
            *(_bare(self.share), _bare(self.n_no_direction), self._factor, self._outside),
        )
        return replace(
            self,
            fit=FitResult(replace(each, records=records[0], tally=records[1])),
            overall=FitResult(replace(whole, records=records[2], tally=records[3])),
            share=each.batch.wrap(share, "share"),
            n_no_direction=whole.batch.wrap(count, "n"),
            distribution=winds._replace(records=own).public(),
            _unplaced=rest._replace(records=others).public(),
            _factor=factor,
            _outside=outside,
        )

    def to_frame(self) -> Any:
        """Return the sectors as a table, at their present height. This needs pandas.

        Returns
        -------
        pandas.DataFrame
            It has a row for each sector of each series, with ``share`` and the columns
            of `FitResult.to_frame`. After `at_height`, the likelihood and its criteria
            are NaN.

        Examples
        --------
        >>> record = wf.read("examples/greensboro.csv")
        >>> rose = wf.fit_sectors(record["speed"], record["direction"], sectors=4)
        >>> rose.to_frame()[["share", "k", "c"]].round(2)
                share     k     c
        sector
        0.0      0.25  2.33  4.08
        90.0     0.15  2.37  3.78
        180.0    0.30  2.52  3.71
        270.0    0.30  2.30  4.08
        """
        rose = self.compute()
        frame, winds = rose.fit.to_frame(), distributions_of(rose.distribution)
        if winds.records.ndim > np.ndim(rose.share):  # `at_height` has added dimensions
            maps = rose.to_dataset()
            return maps[
                [x for x in ("share", *frame) if x in maps.data_vars]
            ].to_dataframe()
        if frame.index.nlevels == 1:
            frame = frame.set_axis(self.directions).rename_axis("sector")
        if is_moved(rose):
            frame = frame.assign(**moved_columns(frame, _for_each(rose, rose._factor)))
            if "height" not in frame.index.names:
                frame["height"] = _for_each(rose, winds.batch.height_array)
        frame.insert(0, "share", np.ravel(rose.share))
        return frame

    def to_dataset(self, *, air_density: Any = STANDARD_AIR_DENSITY) -> Any:
        """Return an xarray Dataset of maps at the height of the rose, ready for netCDF.

        It has the variables of `FitResult.to_dataset` for each sector, with ``share``, and
        again for all directions together, with names that begin ``overall_``. What a change
        of height leaves unknown is left out: the likelihood, and with a shear for each
        sector, the parameters of all directions together.

        Parameters
        ----------
        air_density : float or DataArray, default 1.225
            The density of the air, for the power densities. It may be a map. [kg/m^3]

        Returns
        -------
        xarray.Dataset
            The maps, with a dimension named ``sector``.

        Examples
        --------
        >>> record = wf.read("examples/greensboro.csv")
        >>> rose = wf.fit_sectors(record["speed"], record["direction"], sectors=4)
        >>> dataset = rose.to_dataset()
        >>> dataset["k"].dims, dataset["overall_k"].dims
        (('sector',), ())
        """
        from .atlas import Move, own_maps

        rose = self._named()
        each, whole = (
            x.to_dataset(air_density=air_density) for x in (rose.fit, rose.overall)
        )
        counts = {"share": rose.share, "n_no_direction": rose.n_no_direction}
        if not is_moved(rose):
            return own_maps(each, whole, counts)
        winds = distributions_of(rose.distribution)
        wrap = partial(winds.batch.wrap_map, shape=winds.records.shape)
        overall = None
        if _differs_by_sector(rose._factor):
            of_mean, of_cube = (_mean_factor(rose, rose._factor, r) for r in (1, 3))
            overall = wrap(of_mean[0]), wrap(of_cube[0])
        factor = rose._factor if overall else _without_sector_axis(rose._factor)
        return own_maps(each, whole, counts, Move(rose.height, wrap(factor), overall))

    def to_windkit(
        self,
        *,
        latitude: Any = None,
        longitude: Any = None,
        height: float | None = None,
    ) -> Any:
        """Return a Weibull wind climate as windkit has it: ``A``, ``k`` and ``wdfreq``.

        That form has no calms. So each sector gets the Weibull that has its mean speed and
        its power density, calms included.

        Parameters
        ----------
        latitude, longitude : float or array_like, optional
            Where the wind is, if its coordinates or its table do not say. Failing those
            too, they are 0. [degrees north and east]
        height : float, optional
            The height to state, by default that of the wind. Failing that it is 10, with
            a warning. It does not move the wind: use `at_height` for that. [m]

        Returns
        -------
        xarray.Dataset
            The scale ``A`` in m/s, the shape ``k`` and the share ``wdfreq`` of each
            sector.

        References
        ----------
        - windkit. The tests validate the result with it, and compare its mean speed and
          power density with ours.

        Examples
        --------
        >>> record = wf.read("examples/greensboro.csv")
        >>> rose = wf.fit_sectors(record["speed"], record["direction"], sectors=4)
        >>> climate = rose.to_windkit(latitude=36.1, longitude=-79.95, height=10)
        >>> climate["A"].values.ravel().round(2)
        array([3.58, 3.32, 3.27, 3.57])
        """
        from .atlas import Place, windkit_climate

        rose = SectorFits._named(self.compute())
        winds = distributions_of(rose.distribution)
        if height is None and rose.height is None:
            warn_of_usual_height("height")
        given = latitude, longitude, rose.height if height is None else height
        place = Place.of(*given, winds.batch.without_sectors(), winds.records.shape[1:])
        return windkit_climate(
            sector_moments(rose), place, estimates_of(rose.overall).batch
        )

    def _named(self) -> "SectorFits":
        """Return the same with DataArrays for fields."""
        each, whole = estimates_of(self.fit), estimates_of(self.overall)
        if whole.batch.dims is not None:
            return self
        cells = whole.batch.named(whole.records.ndim)
        batch, winds = (
            cells.with_sectors(self.directions),
            distributions_of(self.distribution),
        )
        height = batch.wrap_map(self.height, winds.records.shape)
        return replace(
            self,
            fit=FitResult(replace(each, batch=batch)),
            overall=FitResult(replace(whole, batch=cells)),
            share=batch.wrap(self.share),
            n_no_direction=cells.wrap(self.n_no_direction),
            distribution=winds._replace(batch=batch._replace(height=height)).public(),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if any(position := vars(self).pop("_position", ())):  # which the fits now keep
            for name in ("fit", "overall"):
                own = estimates_of(state[name])
                batch = own.batch._replace(position=position)
                vars(self)[name] = FitResult(replace(own, batch=batch))
        if "_factor" not in state:  # the first release kept none, and a batch of one
            middle = (1 + self.distribution.calm_fraction) / 2
            ratios = self.distribution.ppf(middle) / self.fit.distribution.ppf(0.5)
            vars(self).update(
                _factor=round(float(np.nanmedian(ratios)), 12),
                _outside=self.n_no_direction / self.overall.n,
                _unplaced=self._unplaced and pick(self._unplaced, np.array(0)),
            )
        self._restore_plain_parts()

    def _restore_plain_parts(self) -> None:
        """Update a pickle of 0.3 or earlier, which kept these in any container."""
        winds = distributions_of(self.distribution)
        if winds.batch.sectors is None:
            batch = estimates_of(self.fit).batch._replace(height=winds.batch.height)
            winds = winds._replace(batch=batch._replace(sectors=self.directions))
            vars(self).update(distribution=winds.public())
        pairing = _pair_with_sectors(winds, [read_argument("a factor", self._factor)])
        vars(self).update(
            _factor=_with_every_axis(pairing.arrays[0], len(pairing.shape)),
            _outside=_bare(self._outside),
        )

    def _laid_out(self) -> str:
        title, each = (
            describe_model(self.fit.model, self.fit.method),
            estimates_of(self.fit),
        )
        if is_lazy(each.records):
            return f"<lazy {title}, by sector, of shape {each.records.shape}>"
        if each.records.ndim > 1:
            return paragraphs("By sector:", self.fit._laid_out(), between=" ")
        columns = {
            "sector": self.directions,
            "share": self.share,
            **(each.scalars or flat_parameters(each)),
            "status": self.fit.status,
        }
        if is_moved(self):
            columns |= moved_columns(columns, self._factor)
        if self.height is not None and not np.ndim(self.height):
            title += f" at {float(self.height):g} m"
        rows = [
            {name: x[i].item() for name, x in columns.items()}
            for i in range(len(self.share))
        ]
        calms, others = self.overall.n_calm, self.n_no_direction
        rest = f"{calms:,.12g} calm, {others:,.12g} without a direction"
        return paragraphs(f"{title}, by sector", table(rows), rest)


def move_rose(rose: SectorFits, change: HeightChange) -> SectorFits:
    """Do as `SectorFits.at_height`, with arguments that have come through the door."""
    winds = distributions_of(rose.distribution)
    pairing = _pair_with_sectors(winds, change)
    factor = _with_every_axis(power_law(*pairing.arrays), len(pairing.shape))
    factor, usual = _fill_gaps(rose, factor)
    batch = pairing.batch._replace(height=pairing.wrap_map(pairing.arrays[0].copy()))

    def scale(own: DistributionArray, factor: Value, batch: Batch) -> Distribution:
        records = scale_records(own.like, _pad(own.records, pairing.n_added), factor)
        return own._replace(records=records, batch=batch).public()

    unplaced = rose._unplaced
    if unplaced is not None:
        cells = batch.without_sectors()._replace(height=None)
        unplaced = scale(distributions_of(unplaced), _without_sector_axis(usual), cells)
    return replace(
        rose,
        distribution=scale(winds, factor, batch),
        _unplaced=unplaced,
        _factor=pairing.spread(rose._factor) * factor,
    )


def _pair_with_sectors(winds: DistributionArray, arguments: Any) -> Pairing:
    """Pair arguments with a rose's series. Only a lazy or labelled rose keeps them lazy."""
    pairing = pair_with_series(winds.batch, winds.records.shape, arguments, "named")
    if winds.batch.dims is None and not is_lazy(winds.records):
        return pairing._replace(arrays=list(computed(*pairing.arrays)))
    return pairing


def _pad(array: Any, count: int) -> Any:
    """Put some axes of length one after those of an array, even if it has none."""
    return array[(..., *[None] * count)]


def _with_every_axis(factor: Value, ndim: int) -> Value:
    """Give an array the first axes that it lacks, so that the first is that of sectors."""
    if not np.ndim(factor):
        return factor
    return factor[(None,) * (ndim - factor.ndim)]


def _without_sector_axis(factor: Value) -> Value:
    return factor[0] if np.ndim(factor) else factor


def _differs_by_sector(factor: Value) -> bool:
    return np.ndim(factor) > 0 and len(factor) > 1


def _bare(field: Value) -> Any:
    """Return the plain array of a public field."""
    return unwrapped("a field", field).values


def _fill_gaps(rose: SectorFits, factor: Value) -> tuple[Value, Value]:
    """Return the factors of the sectors, and the usual one, which fills their gaps."""
    if not _differs_by_sector(factor):
        return factor, factor
    usual = _mean_factor(rose, factor, 1)
    return np.where(np.isnan(factor), usual, factor), usual


def is_moved(rose: SectorFits) -> bool:
    """Tell whether `at_height` has changed the speeds."""
    factor = rose._factor
    return np.ndim(factor) > 0 or is_lazy(factor) or bool(factor != 1)


def _mean_factor(rose: SectorFits, factor: Any, power: int) -> Any:
    """Return the one factor that moves a moment as a factor for each sector does.

    It keeps the axis of the sectors, with a length of one.
    """
    fit = estimates_of(rose.fit).unlabelled()
    moment = fit.field("observed_mean" if power == 1 else "mean_cube")
    amounts = add_last_axes(moment * fit.field("n"), factor.ndim - moment.ndim)
    with np.errstate(all="ignore"):
        amounts = np.fmax(amounts + 0 * factor, 0)  # and none where either is NaN
        total = np.fmax(amounts * factor**power, 0).sum(0, keepdims=True)
        return (total / amounts.sum(0, keepdims=True)) ** (1 / power)


def _for_each(rose: SectorFits, value: Any) -> Array:
    """Spread a plain array over the rows of the frame."""
    return np.broadcast_to(value, np.shape(rose.share)).ravel()


def _with_unplaced(
    rose: SectorFits, function: Callable[..., Value], factor: Any = None, n_added: int = 0
) -> Any:
    """Return a mean for each sector, when each takes its share of the wind in none.

    Any `factor` is the function's second argument, and has added `n_added` last axes.
    """

    def mean(wind: Distribution, *factors: Value) -> Any:
        like, records, *_ = distributions_of(wind)
        call = partial(call_on_records, function, like)
        return elementwise(call, np.float64, _pad(records, n_added), *factors)

    factors = () if factor is None else _fill_gaps(rose, factor)
    own = mean(rose.distribution, *factors[:1])
    if rose._unplaced is None:
        return own
    outside = add_last_axes(rose._outside, own.ndim - 1 - np.ndim(rose._outside))
    with np.errstate(all="ignore"):
        return own + outside * (mean(rose._unplaced, *factors[1:]) - own)


def mean_over_sectors(
    rose: SectorFits, function: Callable[..., Value], name: str, *factors: Argument
) -> Value:
    """Average a function of the wind over the sectors, and over the speeds in none.

    If a factor is given, its values are the function's second argument.
    """
    pairing = _pair_with_sectors(distributions_of(rose.distribution), factors)
    ndim = len(pairing.shape)
    factor = _with_every_axis(pairing.arrays[0], ndim) if factors else None
    means = _with_unplaced(rose, function, factor, pairing.n_added)
    # Where no speed has a direction, the shares are NaN and any that sum to one will do.
    share = np.fmin(_bare(rose.share), 1)
    share = add_last_axes(share / share.sum(0), ndim - share.ndim)
    return pairing.batch.without_sectors().wrap((share * means).sum(0), name)


def outside_share(rose: SectorFits) -> Value:
    """Return the share of the wind that is in no sector, as a plain array."""
    return rose._outside


def height_factor_of(rose: SectorFits) -> Value:
    """Return what `at_height` has multiplied the speeds by, which may differ by sector."""
    return rose._factor


def sector_moments(rose: SectorFits) -> Any:
    """Return a Dataset of each sector's share, mean and mean cube, from labelled fits."""
    batch = distributions_of(rose.distribution).batch
    mean, cube = (
        batch.wrap(_with_unplaced(rose, methodcaller("moment", order))) for order in (1, 3)
    )
    fields = {"share": rose.share, "mean": mean, "cube": cube}
    return require("xarray", "xarray").Dataset(fields)
