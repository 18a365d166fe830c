"""The fits of a wind by sector, as users hold them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import methodcaller
from typing import Any

import numpy as np

from .._base.arguments import USUAL_HEIGHT
from .._base.arrays import computed, is_instance, is_lazy, is_named, unwrap
from .._base.text import Tabular, paragraphs, table
from .._base.types import Array, Value
from .._base.units import STANDARD_AIR_DENSITY
from .._distributions.base import Distribution, pick
from .._engine.labels import Batch
from .._fitting.labelled import distributions_of
from .._fitting.result import FitResult, estimates_of
from .._fitting.result_formats import moved_columns
from .._fitting.result_text import describe_model, flat_parameters
from .._inputs.containers import in_unit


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
    _outside: Value = 0.0  # their share of the wind
    _factor: Value = 1.0  # by which `at_height` has multiplied the speeds

    @property
    def height(self) -> Value:
        """The height of `distribution` in metres, or None if that is not known."""
        return self.distribution.height

    def at_height(
        self, height: Any, from_height: Any = USUAL_HEIGHT, shear: Any = 1 / 7
    ) -> "SectorFits":
        """Move `distribution`, and so the yield and the exports, to another height.

        Every speed is multiplied by ``(height / from_height)**shear``. Each argument
        may be a map.

        Parameters
        ----------
        height : float or array_like
            The height above the ground that is wanted. [m]
        from_height : float or array_like, optional
            The present height. The default is the height that the data or an earlier
            call gave, or else 10. [m]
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
        height, shear = in_unit(height, "m"), self._by_sector(shear)
        factor = distributions_of(self.distribution).factor_to(height, from_height, shear)
        return moved(self, height, factor)

    def _by_sector(self, shear: Any) -> Any:
        """Put the sectors of an argument in our order, and on our axis."""
        labels = None
        if is_named(shear) and "sector" in shear.dims:
            shear, labels = shear.transpose("sector", ...), shear.indexes.get("sector")
        elif is_instance(shear, "pandas", "Series") and shear.index.dtype.kind in "fiu":
            is_count = shear.index.tolist() == list(range(len(shear)))
            shear, labels = shear.to_numpy(), None if is_count else shear.index
        if labels is not None:
            gaps = (np.asarray(labels, float) - self.directions[:, None] + 180) % 360 - 180
            if (np.abs(gaps).min(axis=1) > 1e-3).any() or len(labels) != len(gaps):
                raise ValueError(
                    "shear is for other sectors than these; find it with the same sectors "
                    "and direction_offset"
                )
            shear = shear[np.abs(gaps).argmin(axis=1)]
        shape, own = np.shape(self.share), np.shape(shear)
        if is_named(shear) and is_named(self.share):
            return shear if labels is None else shear.drop_vars("sector")
        if own == shape[:1] and (own != shape[-1:] or labels is not None):
            shear = np.reshape(np.asarray(shear), own + (1,) * (len(shape) - 1))
        if is_named(self.share) and np.ndim(shear):  # so that all that follows is by name
            return self.share.copy(data=np.broadcast_to(shear, shape)).isel(
                {} if np.ndim(shear) == len(shape) else {"sector": 0}, drop=True
            )
        return np.asarray(shear) if is_named(shear) else shear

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
        if not is_lazy(each.records) or self._unplaced is None:
            return self
        wind, rest = (
            distributions_of(self.distribution),
            distributions_of(self._unplaced),
        )
        values = [self.share, self.n_no_direction, self._factor, self._outside]
        *records, winds, others, share, count, factor, outside = computed(
            *(x for own in (each, whole) for x in (own.records, own.tally)),
            *(wind.records, rest.records),
            *(x.data if is_named(x) else x for x in values),
        )
        values = [
            own.copy(data=x) if is_named(own) else unwrap(x)
            for own, x in zip(values, (share, count, factor, outside), strict=True)
        ]
        return replace(
            self,
            fit=FitResult(replace(each, records=records[0], tally=records[1])),
            overall=FitResult(replace(whole, records=records[2], tally=records[3])),
            share=values[0],
            n_no_direction=values[1],
            distribution=wind._replace(records=winds).public(),
            _unplaced=rest._replace(records=others).public(),
            _factor=values[2],
            _outside=values[3],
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
        frame, factor = rose.fit.to_frame(), rose._factor
        if is_named(factor) and not set(factor.dims) <= set(rose.share.dims):
            maps = rose.to_dataset()
            return maps[
                [x for x in ("share", *frame) if x in maps.data_vars]
            ].to_dataframe()
        if frame.index.nlevels == 1:
            frame = frame.set_axis(self.directions).rename_axis("sector")
        if is_moved(rose):
            frame = frame.assign(**moved_columns(frame, _for_each(rose, factor)))
            if "height" not in frame.index.names:
                frame["height"] = _for_each(rose, rose.height)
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
        from .atlas import own_maps

        rose = self._named()
        each, whole = (
            x.to_dataset(air_density=air_density) for x in (rose.fit, rose.overall)
        )
        counts = {"share": rose.share, "n_no_direction": rose.n_no_direction}
        if not is_moved(rose):
            return own_maps(each, whole, counts)
        factor = rose._factor
        overall = [_mean_factor(rose, factor, r) for r in (1, 3)]
        return own_maps(each, whole, counts, (rose.height, factor, *overall))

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
            The height to state, by default that of the wind or else 10. It does not
            move the wind: use `at_height` for that. [m]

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
        moments = (
            _with_unplaced(rose, methodcaller("moment", r), "moment") for r in (1, 3)
        )
        mean, cube = moments
        batch = estimates_of(rose.overall).batch
        given = Place(latitude, longitude, rose.height if height is None else height)
        return windkit_climate(rose.share, mean, cube, given, batch)

    def _named(self) -> "SectorFits":
        """Return the same with DataArrays for fields."""
        each, whole = estimates_of(self.fit), estimates_of(self.overall)
        if whole.batch.dims is not None:
            return self
        cells = whole.batch.named(whole.records.ndim)
        batch, wind = (
            cells.with_sectors(self.directions),
            distributions_of(self.distribution),
        )
        at = {"height": wind.batch.height}
        return replace(
            self,
            fit=FitResult(replace(each, batch=batch)),
            overall=FitResult(replace(whole, batch=cells)),
            share=batch.label(self.share),
            _factor=_labelled(batch, self._factor, np.shape(self.share)),
            n_no_direction=cells.label(self.n_no_direction),
            _outside=cells.label(np.broadcast_to(self._outside, whole.records.shape)),
            distribution=wind._replace(batch=batch._replace(**at)).public(),
            _unplaced=self._unplaced
            and distributions_of(self._unplaced)._replace(batch=cells).public(),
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


def moved(rose: SectorFits, height: Any, factor: Value) -> SectorFits:
    """Multiply the speeds of every distribution by a factor, which may differ by sector."""

    def change(wind: Distribution, factor: Value) -> Distribution:
        return distributions_of(wind).moved(height, factor).public()

    rest, (factor, usual) = rose._unplaced, _filled(rose, factor)
    return replace(
        rose,
        distribution=change(rose.distribution, factor),
        _unplaced=rest and change(rest, usual),
        _factor=rose._factor * factor,
    )


def _filled(rose: SectorFits, factor: Value) -> tuple[Value, Value]:
    """Return the factors of the sectors, and the usual one, which fills their gaps."""
    usual = _mean_factor(rose, factor, 1)
    if usual is factor:
        return factor, usual
    if is_named(factor):
        return factor.fillna(usual), usual
    return np.where(np.isnan(factor), usual, factor), usual


def is_moved(rose: SectorFits) -> bool:
    """Tell whether `at_height` has changed the speeds."""
    return np.ndim(rose._factor) > 0 or bool(rose._factor != 1)


def _mean_factor(rose: SectorFits, factor: Value, power: int) -> Value:
    """Return the one factor that moves a moment as a factor for each sector does."""
    axis: Any = "sector" if is_named(factor) else 0
    if not (
        axis in factor.dims if is_named(factor) else np.ndim(factor) == np.ndim(rose.share)
    ):
        return factor
    fit = rose.fit
    moment = fit.observed_mean if power == 1 else fit.observed_power_density()
    with np.errstate(all="ignore"):
        amounts = np.fmax(moment * fit.n + 0 * factor, 0)  # and none where either is NaN
        total = np.fmax(amounts * factor**power, 0).sum(axis)
        return (total / amounts.sum(axis)) ** (1 / power)


def _for_each(rose: SectorFits, value: Any) -> Array:
    """Spread a value over the rows of the frame."""
    if is_named(value):
        value = value.variable.set_dims(rose.share.dims).to_numpy()
    return np.broadcast_to(value, np.shape(rose.share)).ravel()


def _labelled(batch: Batch, factor: Value, shape: tuple[int, ...]) -> Value:
    """Name the axes of a factor that broadcasts to the sectors."""
    if not np.ndim(factor):
        return factor
    spread = batch.label(np.broadcast_to(factor, shape))
    return spread if np.ndim(factor) == len(shape) else spread.isel(sector=0, drop=True)


def _with_unplaced(
    rose: SectorFits, function: Callable[..., Value], name: str, factor: Value = None
) -> Value:
    """Return a mean for each sector, when each takes its share of the wind in none."""

    def mean(wind: Distribution, factor: Value) -> Value:
        if factor is None:
            return distributions_of(wind).apply(function, name)
        return distributions_of(wind).apply_with(function, name, factor)

    factor, usual = (None, None) if factor is None else _filled(rose, factor)
    own = mean(rose.distribution, factor)
    if rose._unplaced is None:
        return own
    with np.errstate(all="ignore"):
        return own + outside_share(rose) * (mean(rose._unplaced, usual) - own)


def mean_over_sectors(
    rose: SectorFits, function: Callable[..., Value], name: str, factor: Value = None
) -> Value:
    """Average a function of the wind over the sectors, and over the speeds in none.

    A `factor`, as for `moved`, is the function's second argument.
    """
    # Where no speed has a direction, the shares are NaN and any that sum to one will do.
    share = np.fmin(rose.share, 1) / np.fmin(rose.share, 1).sum(
        "sector" if is_named(rose.share) else 0
    )
    parts = share * _with_unplaced(rose, function, name, factor)
    if is_named(parts):
        return parts.sum("sector", skipna=False).rename(name)
    return parts.sum(axis=0) if parts.ndim > 1 else float(parts.sum())


def outside_share(rose: SectorFits) -> Value:
    """Return the share of the wind that is in no sector."""
    return rose._outside


def height_factor_of(rose: SectorFits) -> Value:
    """Return what `at_height` has multiplied the speeds by, which may differ by sector."""
    return rose._factor
