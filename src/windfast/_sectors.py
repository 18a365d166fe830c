"""A fit for each sector of wind direction."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._arrays import as_weights
from ._directions import sector_centres, sectors_of
from ._display import describe_model, table
from ._distributions import Distribution
from ._errors import FitError
from ._fit import fit
from ._frequency_table import FrequencyTable
from ._groups import Groups
from ._result import FitResult
from ._types import Array


@dataclass(frozen=True, eq=False, repr=False)
class SectorFits:
    """Fits by direction. `annual_energy` takes this, and sums over the sectors.

    Attributes
    ----------
    fit : FitResult
        A batch with an item for each sector. Calms belong to none.
    overall : FitResult
        Of all the speeds, with or without a direction, and with the calms.
    directions : ndarray
        The centre of each sector, in degrees from north.
    share : ndarray
        Of the speeds above calm that have a direction. It sums to one.
    n_no_direction : int
        Speeds above calm that have no direction.
    distribution
        A batch of the sectors' distributions, each with the calm share of the whole record.
        A sector that could not be fitted takes the overall fit.
    """

    __module__ = "windfast"

    fit: FitResult
    overall: FitResult
    directions: Array
    share: Array
    n_no_direction: float
    distribution: Distribution

    def at_height(
        self, height: float, from_height: float = 10.0, shear: float = 1 / 7
    ) -> "SectorFits":
        """Move `distribution` to another height. The fits stay those of the record."""
        return replace(
            self, distribution=self.distribution.at_height(height, from_height, shear)
        )

    def to_frame(self) -> Any:
        """Return `FitResult.to_frame`, with the share of each sector."""
        frame = self.fit.to_frame().set_axis(self.directions).rename_axis("sector")
        frame.insert(0, "share", self.share)
        return frame

    def __repr__(self) -> str:
        columns = {
            "sector": self.directions,
            "share": self.share,
            "k": self.fit.k,
            "c": self.fit.c,
            "status": self.fit.status,
        }
        rows = [
            {name: x[i].item() for name, x in columns.items()}
            for i in range(len(self.share))
        ]
        return (
            f"{describe_model(self.fit)}, by "
            f"sector\n{table(rows)}\n{self.overall.n_calm:,.12g} calm, "
            f"{self.n_no_direction:,.12g} without a direction"
        )


def fit_sectors(
    speed: Any,
    direction: Any = None,
    distribution: str = "weibull",
    *,
    sectors: int | None = None,
    **keywords: Any,
) -> SectorFits:
    """Fit the wind from each direction, and from all.

    Parameters
    ----------
    speed : array_like or FrequencyTable
        One series, or a table that has sectors.
    direction : array_like
        Where the wind comes from, in degrees clockwise from north. A value outside 0 to
        360, such as 990 for variable, is missing.
    distribution : str
    sectors : int, default 12
        The first is centred on north.
    **keywords
        Those of `fit`. As calms belong to no sector, `calms` affects only `overall`.

    Returns
    -------
    SectorFits

    Examples
    --------
    >>> record = wf.read("examples/greensboro.csv")
    >>> rose = wf.fit_sectors(record["speed"], record["direction"])
    >>> float(rose.directions[rose.share.argmax()])
    210.0
    """
    if clash := keywords.keys() & {"axis", "dim", "by"}:
        raise ValueError(f"fit_sectors takes one series, so {clash.pop()} does not apply")
    apart: dict[str, Any] = keywords | {"calms": "separate"}
    if isinstance(speed, FrequencyTable):
        if direction is not None or sectors is not None:
            raise ValueError(
                "a FrequencyTable has its own sectors; leave out direction and sectors"
            )
        counts, directions = speed.counts.reshape(len(speed.counts), -1), speed.directions
        overall = fit(replace(speed, counts=counts.sum(axis=1)), distribution, **keywords)
        each = fit(replace(speed, counts=counts), distribution, **apart)
    elif direction is None:
        raise TypeError("fit_sectors needs a direction for each speed, or a FrequencyTable")
    else:
        count = 12 if sectors is None else sectors
        overall = fit(speed, distribution, **keywords)
        v, sector = sectors_of(speed, direction, count, overall._options.calm_threshold)
        known, directions = sector < count, sector_centres(count)
        if not known.any():
            raise FitError(
                "no speed above calm has a direction from 0 to 360; check the vane's column"
            )
        if keywords.get("weights") is not None:
            apart["weights"] = as_weights(keywords["weights"])[known]
        each = fit(
            v[known],
            distribution,
            by=Groups(sector[known], {"sector": directions}),
            **apart,
        )

    spare = overall.distribution._parameters()
    parameters = {
        name: np.where(each.ok, x, spare[name])
        for name, x in each.distribution._parameters().items()
    }
    parameters["calm_fraction"] = np.where(
        each.ok, overall.n_calm / (overall.n + overall.n_calm), spare["calm_fraction"]
    )
    unplaced = 0 if isinstance(speed, FrequencyTable) else overall.n - each.n.sum().item()
    return SectorFits(
        each,
        overall,
        directions,
        each.n / each.n.sum(),
        unplaced,
        each.distribution._with(**parameters),
    )
