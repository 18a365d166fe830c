"""The steps of the command, from its flags to the files that it writes."""

from argparse import Namespace
from typing import Any

import numpy as np

from ..._base.errors import FitError
from ..._base.fields import attributes_of
from ..._base.units import STANDARD_AIR_DENSITY
from ..._engine.groups import CALENDAR
from ..._engine.labels import Batch
from ..._fitting.compare import compare
from ..._fitting.fit import fit
from ..._fitting.ranking import Comparison
from ..._fitting.result import FitResult, estimates_of
from ..._fitting.result_formats import located
from ..._inputs.arguments import read_argument
from ..._inputs.grid import Grid
from ..._inputs.prepare import series_of
from ..._io.columns.table import quoted
from ..._io.grids.api import open_grid
from ..._io.grids.formats.netcdf import is_beyond_netcdf
from ..._io.writing import written_whole
from ..._resource.rose import SectorFits
from ..._resource.sectors import fit_sectors
from ..._resource.shear import shear_exponent
from ..._resource.turbine import Turbine
from ..keywords import model_keywords, treatment_keywords
from ..output import check_output, say
from ..turbine import check_turbine, turbine_of
from .scheduling import scheduler


def grid(options: Namespace) -> None:
    """Write maps."""
    sources = [*options.files, *filter(None, [options.power_curve])]
    for output in filter(None, [options.output, options.picture]):
        check_output(output, sources)
    _check_flags(options)
    with scheduler(options.scheduler) as watched:
        found = _opened(options)
        say(found.source)
        _check_grid(options, found)
        turbine = turbine_of(options, found.height)
        if options.compare:
            with watched():
                ranking = _compare(options, found)
            _write_winners(options, found, ranking)
            return
        lazy = _fit(options, found)
        with watched():
            result = lazy.compute()
        overall = result.overall if isinstance(result, SectorFits) else result
        is_fitted = np.asarray(estimates_of(overall).ok)
        if not is_fitted.any():
            raise FitError("no cell could be fitted")
        if turbine and options.shear_height:
            with watched():
                turbine = turbine._replace(shear=_shear(options, found))
    if options.picture or not options.windkit:
        maps = _maps(options, result, turbine).assign_attrs(comment=found.source)
    if options.windkit and isinstance(result, SectorFits):
        climate = (turbine.at_hub(result) if turbine else result).to_windkit()
        _write(climate.assign_attrs(comment=found.source), options.output)
    else:
        _write(maps, options.output)
    say(f"wrote {options.output}: {is_fitted.sum():,} of {is_fitted.size:,} series fitted")
    if options.picture:
        from .picture import draw_maps

        draw_maps(maps, estimates_of(overall).plain().distribution, options.picture)
        say(f"wrote {options.picture}")


def _opened(options: Namespace, **changes: Any) -> Grid:
    names = ["height", "level", "column", "unit", "missing_values"]
    names += ["latitude", "longitude", "time", "cells"]
    return open_grid(options.files, **{x: getattr(options, x) for x in names} | changes)


def _check_grid(options: Namespace, found: Grid) -> None:
    series = series_of(found)
    if series.times is None and set(options.by) & set(CALENDAR):
        raise ValueError(
            "--by needs dates, and none could be read along "
            f"{quoted(series.batch.dim[0])}; give it units such as 'hours since 2000-01-01'"
        )
    if found.other_levels and options.hub_height is not None:
        raise ValueError(
            f"--hub-height needs a height to start from, but {quoted(found.other_levels)} "
            "does not hold heights; choose a level with --level, and state its --height"
        )
    if "sector" in options.by and not series.wind.has_direction:
        raise ValueError(
            "--by sector needs u and v or a direction, and the files have neither"
        )


def _check_flags(options: Namespace) -> None:
    for flag in ("sectors", "direction_offset", "windkit"):
        if getattr(options, flag) not in (None, False) and "sector" not in options.by:
            raise ValueError(f"--{flag.replace('_', '-')} needs --by sector")
    usual = {
        "distribution": "weibull",
        "method": "mle",
        "min_count": 2,
        "power_curve": None,
        "hub_height": None,
        "air_density": STANDARD_AIR_DENSITY,
    }
    if options.compare and (
        "sector" in options.by or any(getattr(options, x) != y for x, y in usual.items())
    ):
        raise ValueError(
            "--compare fits every model to each cell; leave out --by sector, "
            "--distribution, --method, --min-count, --air-density and the turbine"
        )
    check_turbine(options)
    if options.picture and not options.picture.lower().endswith((".png", ".svg", ".pdf")):
        raise ValueError("--picture must end in .png, .svg or .pdf")


def _groups(options: Namespace) -> list[str] | None:
    return [name for name in options.by if name != "sector"] or None


def _fit(options: Namespace, found: Grid) -> FitResult | SectorFits:
    keywords = {
        "by": _groups(options),
        **model_keywords(options),
        **treatment_keywords(options),
    }
    if "sector" not in options.by:
        return fit(found, **keywords)
    compass = {"sectors": options.sectors, "direction_offset": options.direction_offset}
    return fit_sectors(found, **compass, **keywords)


def _compare(options: Namespace, found: Grid) -> Comparison:
    return compare(
        found,
        "all",
        criterion="bic",
        by=_groups(options),
        order=options.order,
        bin_width=1.0 if options.bin_width is None else options.bin_width,
        **treatment_keywords(options),
    )


def _write_winners(options: Namespace, found: Grid, ranking: Comparison) -> None:
    maps = ranking.to_dataset().assign_attrs(comment=found.source)
    if (maps["winner"] < 0).all():
        raise FitError("no cell could be fitted")
    _write(maps, options.output)
    say(f"wrote {options.output}: {ranking.best.model} wins most often")
    if options.picture:
        from .picture import draw_winners

        draw_winners(maps, options.picture)
        say(f"wrote {options.picture}")


def _shear(options: Namespace, found: Grid) -> Any:
    if np.ndim(found.height):
        raise ValueError("--shear-height pairs two levels; choose the other with --height")
    other = _opened(options, height=options.shear_height, column=None)
    winds = {found.height: found, other.height: other}
    shear = shear_exponent(winds, by=_groups(options)).compute()
    if not shear.fillna(0).any():  # files that give no height take any that is stated
        raise ValueError(
            f"--shear-height: the files have no second wind at {options.shear_height:g} m"
        )
    return shear.clip(-1, 1)


def _maps(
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


def _write(maps: Any, output: str) -> None:
    try:
        with written_whole(output) as path:
            if is_beyond_netcdf(path):
                with open(path, "xb") as file:
                    file.write(maps.to_netcdf(engine="netcdf4"))
            else:
                maps.to_netcdf(path)
    except (OSError, RuntimeError) as error:  # netCDF seldom knows the true cause
        cause = getattr(error, "strerror", None) or error
        raise OSError(
            f"{output} could not be written ({cause}); check that the disk has room and "
            "the folder is writable, or choose another -o"
        ) from None
