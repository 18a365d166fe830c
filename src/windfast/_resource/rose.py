"""The fits of a wind by sector, as users hold them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import methodcaller
from typing import Any

import numpy as np

from .._base.arrays import is_lazy, is_named
from .._base.errors import require
from .._base.text import Tabular, paragraphs, table
from .._base.types import Array, Value
from .._distributions.base import USUAL_HEIGHT, Distribution, pick
from .._fitting.labelled import distributions_of
from .._fitting.result import FitResult, estimates_of
from .._fitting.result_text import describe_model, flat_parameters


@dataclass(frozen=True, eq=False, repr=False)
class SectorFits(Tabular):
    """Fits by direction. `annual_energy` takes this, and sums over the sectors.

    Sector is the first axis of what has one, or a dimension named ``sector``. The other
    axes are those of the batch, which is lazy if the wind was.

    Attributes
    ----------
    fit : FitResult
        With an item for each sector. Calms belong to none.
    overall : FitResult
        Of all the speeds, with or without a direction, and with the calms.
    directions : ndarray
        The centre of each sector, in degrees from north.
    share : ndarray
        Of the speeds above calm that have a direction, and under truncation of the winds
        too light to read as well. It sums to one over the sectors.
    n_no_direction : int
        Speeds above calm that have no direction. In a yield they are a sector of their own.
    distribution
        The sectors' distributions, each with the calm share of the whole record. A sector
        that could not be fitted takes the overall fit.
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
    _position: tuple[float, float] = (0.0, 0.0)

    def at_height(
        self, height: Any, from_height: Any = USUAL_HEIGHT, shear: Any = 1 / 7
    ) -> "SectorFits":
        """Move `distribution`, and so the yield and the exports, to another height.

        `fit` and `overall` stay those of the record. The arguments are those of
        `Distribution.at_height`, and each may be a map.
        """
        factor = distributions_of(self.distribution).factor_to(height, from_height, shear)
        return moved(self, height, factor)

    def compute(self) -> "SectorFits":
        """Carry out a lazy fit, so that reading each field does not do it again."""
        each, whole = estimates_of(self.fit), estimates_of(self.overall)
        if not is_lazy(each.records) or self._unplaced is None:
            return self
        wind, rest = (
            distributions_of(self.distribution),
            distributions_of(self._unplaced),
        )
        fits, winds, values = require("dask", "dask").compute(
            [{"records": x.records, "tally": x.tally} for x in (each, whole)],
            [wind.records, rest.records],
            [self.share, self.n_no_direction, self._factor, self._outside],
        )
        return replace(
            self,
            fit=FitResult(replace(each, **fits[0])),
            overall=FitResult(replace(whole, **fits[1])),
            share=values[0],
            n_no_direction=values[1],
            distribution=wind._replace(records=winds[0]).public(),
            _unplaced=rest._replace(records=winds[1]).public(),
            _factor=values[2],
            _outside=values[3],
        )

    def to_frame(self) -> Any:
        """Return `FitResult.to_frame`, with the share of each sector."""
        rose = self.compute()
        frame = rose.fit.to_frame()
        if frame.index.nlevels == 1:
            frame = frame.set_axis(self.directions).rename_axis("sector")
        frame.insert(0, "share", np.ravel(rose.share))
        return frame

    def to_dataset(self) -> Any:
        """Return an xarray Dataset of maps, ready for netCDF.

        It has the variables of `FitResult.to_dataset` for each sector, with ``share``, and
        again for all directions together, with names that begin ``overall_``.
        """
        from .atlas import own_maps

        rose = self._named()
        height = distributions_of(rose.distribution).batch.height
        counts = {"share": rose.share, "n_no_direction": rose.n_no_direction}
        return own_maps(rose.fit, rose.overall, counts, self._factor, height)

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
        latitude, longitude, height : float or array_like, optional
            Where the wind is, if its coordinates or its table do not say. Failing those,
            they are 0, 0 and 10 m. To move the wind, use `at_height`.
        """
        from .atlas import Place, windkit_climate

        rose = SectorFits._named(self.compute())
        moments = (
            _with_unplaced(rose, methodcaller("moment", r), "moment") for r in (1, 3)
        )
        mean, cube = moments
        batch = distributions_of(rose.distribution).batch
        given = Place(latitude, longitude, batch.height if height is None else height)
        return windkit_climate(rose.share, mean, cube, batch.unit, given, self._position)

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
            n_no_direction=cells.label(self.n_no_direction),
            _outside=cells.label(np.broadcast_to(self._outside, whole.records.shape)),
            distribution=wind._replace(batch=batch._replace(**at)).public(),
            _unplaced=self._unplaced
            and distributions_of(self._unplaced)._replace(batch=cells).public(),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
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
        rows = [
            {name: x[i].item() for name, x in columns.items()}
            for i in range(len(self.share))
        ]
        calms, others = self.overall.n_calm, self.n_no_direction
        rest = f"{calms:,.12g} calm, {others:,.12g} without a direction"
        return paragraphs(f"{title}, by sector", table(rows), rest)


def moved(rose: SectorFits, height: Any, factor: Value) -> SectorFits:
    """Multiply the speeds of every distribution by a factor."""

    def change(wind: Distribution) -> Distribution:
        return distributions_of(wind).moved(height, factor).public()

    rest = rose._unplaced
    return replace(
        rose,
        distribution=change(rose.distribution),
        _unplaced=rest and change(rest),
        _factor=rose._factor * factor,
    )


def _with_unplaced(
    rose: SectorFits, function: Callable[[Distribution], Value], name: str
) -> Value:
    """Return a mean for each sector, when each takes its share of the wind in none."""
    own, unplaced = (
        distributions_of(rose.distribution).apply(function, name),
        rose._unplaced,
    )
    if unplaced is None:
        return own
    with np.errstate(all="ignore"):
        return own + outside_share(rose) * (
            distributions_of(unplaced).apply(function, name) - own
        )


def mean_over_sectors(
    rose: SectorFits, function: Callable[[Distribution], Value], name: str
) -> Value:
    """Average a function of the wind over the sectors, and over the speeds in none."""
    # Where no speed has a direction, the shares are NaN and any that sum to one will do.
    share = np.fmin(rose.share, 1) / np.fmin(rose.share, 1).sum(
        "sector" if is_named(rose.share) else 0
    )
    parts = share * _with_unplaced(rose, function, name)
    if is_named(parts):
        return parts.sum("sector", skipna=False).rename(name)
    return parts.sum(axis=0) if parts.ndim > 1 else float(parts.sum())


def outside_share(rose: SectorFits) -> Value:
    """Return the share of the wind that is in no sector."""
    return rose._outside


def height_factor_of(rose: SectorFits) -> Value:
    """Return what `at_height` has multiplied the speeds by."""
    return rose._factor
