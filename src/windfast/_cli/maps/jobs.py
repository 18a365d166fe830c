"""What the command computes for one slab of cells."""

from argparse import Namespace
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._base.fields import attributes_of
from ..._engine.labels import Batch
from ..._fitting.compare import compare
from ..._fitting.fit import fit
from ..._fitting.ranking import Comparison
from ..._fitting.result import FitResult, estimates_of
from ..._fitting.result_formats import located
from ..._inputs.arguments import read_argument, warn_of_usual_height
from ..._inputs.grid import Grid
from ..._resource.rose import SectorFits, sector_moments
from ..._resource.sectors import fit_sectors
from ..._resource.shear import shear_exponent
from ..._resource.turbine import Turbine
from ..keywords import model_keywords, treatment_keywords


class SlabMaps(NamedTuple):
    """The maps of a slab, and the little that has to be known of it afterwards."""

    maps: Any
    n_fitted: int
    n_series: int
    moments: Any = None  #: of each sector, for windkit
    batch: Batch = Batch()  #: of the fit of all directions
    distribution: Any = None  #: if the slab is one place, which has no map to draw
    wins: Counter[str] | None = None  #: of each model in a comparison, as is the next
    rank_sums: Counter[str] | None = None


def start_fit(options: Namespace, wind: Grid) -> FitResult | SectorFits:
    """Return the lazy fit that the flags ask for."""
    keywords = {
        "by": _groups(options),
        **model_keywords(options),
        **treatment_keywords(options),
    }
    if "sector" not in options.by:
        return fit(wind, **keywords)
    compass = {"sectors": options.sectors, "direction_offset": options.direction_offset}
    return fit_sectors(wind, **compass, **keywords)


def compare_models(options: Namespace, wind: Grid) -> Comparison:
    """Rank every model in each cell."""
    return compare(
        wind,
        "all",
        criterion="bic",
        by=_groups(options),
        order=options.order,
        bin_width=1.0 if options.bin_width is None else options.bin_width,
        **treatment_keywords(options),
    )


def _groups(options: Namespace) -> list[str] | None:
    return [name for name in options.by if name != "sector"] or None


def fit_slab(
    options: Namespace, wind: Grid, turbine: Turbine | None, other_level: Grid | None
) -> SlabMaps:
    """Compute the maps of some cells."""
    if options.compare:
        return _count_wins(compare_models(options, wind).to_dataset())
    result = start_fit(options, wind).compute()
    overall = estimates_of(result.overall if isinstance(result, SectorFits) else result)
    if turbine and other_level:
        levels = {wind.height: wind, other_level.height: other_level}
        shear = shear_exponent(levels, by=_groups(options)).compute()
        turbine = turbine._replace(shear=shear.clip(-1, 1))
    is_fitted = np.asarray(overall.ok)
    slab = SlabMaps(None, int(is_fitted.sum()), is_fitted.size, batch=overall.batch)
    if options.picture or not options.windkit:
        slab = slab._replace(maps=_make_maps(options, result, turbine))
    if options.windkit and isinstance(result, SectorFits):
        slab = slab._replace(
            moments=sector_moments(turbine.at_hub(result) if turbine else result)
        )
    if options.picture and is_fitted.size < 100_000:  # one place, in any levels and groups
        slab = slab._replace(distribution=overall.plain().distribution)
    return slab


def _make_maps(
    options: Namespace, result: FitResult | SectorFits, turbine: Turbine | None
) -> Any:
    maps = result.to_dataset(air_density=options.air_density)
    if turbine is None:
        return maps
    wind = result if isinstance(result, SectorFits) else result.distribution
    more = turbine.output(wind) | turbine.wind_at_hub(wind)
    more |= {"shear": turbine.shear} if options.shear_height else {}
    for name, values in more.items():
        _, array, labels, _ = read_argument(name, values)
        maps[name] = labels.dims or (), np.asarray(array), attributes_of(name)
    about = {"hub_height": options.hub_height} if options.hub_height else {}
    return located(maps, Batch()).assign_attrs(about)


def windkit_of(moments: Any, batch: Batch, height: Any) -> Any:
    """Make windkit's climate of the `sector_moments` of a whole grid."""
    from ..._resource.atlas import Place, windkit_climate

    if height is None:
        warn_of_usual_height("height")
    return windkit_climate(moments.load().drop_encoding(), Place(None, None, height), batch)


def _count_wins(maps: Any) -> SlabMaps:
    names, winner = maps["model"].values.tolist(), maps["winner"].values
    wins = Counter({name: int((winner == i).sum()) for i, name in enumerate(names)})
    ranks = maps["rank"].values.reshape(len(names), -1).sum(axis=1)
    rank_sums = Counter(dict(zip(names, ranks.tolist(), strict=True)))
    return SlabMaps(maps, wins.total(), winner.size, wins=wins, rank_sums=rank_sums)


def order_models(slabs: list[SlabMaps]) -> tuple[str, Callable[[Any], Any]]:
    """Return the best model of all the slabs, and what puts a slab's models in that order.

    It is the order of `compare`: by wins, and then by the sum of the ranks.
    """
    wins, rank_sums = Counter[str](), Counter[str]()
    for slab in slabs:
        wins.update(slab.wins)
        rank_sums.update(slab.rank_sums)
    names = sorted(wins, key=lambda name: (-wins[name], rank_sums[name]))
    return names[0], partial(_reorder_models, names)


def _reorder_models(names: list[str], maps: Any) -> Any:
    winner = maps["winner"]
    maps = maps.sel(model=names)
    numbers = maps["rank"].argmin("model").where(winner >= 0, -1).astype(winner.dtype)
    maps["winner"] = winner.copy(data=numbers.data)
    maps["winner"].attrs["flag_meanings"] = " ".join(["none", *names])
    return maps
