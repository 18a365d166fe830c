"""Refuse whatever would fail later, before the first chunk is read."""

from argparse import Namespace

from ..._base.errors import require
from ..._base.units import STANDARD_AIR_DENSITY
from ..._engine.groups import CALENDAR
from ..._inputs.grid import Grid
from ..._inputs.prepare import series_of
from ..._io.columns.table import quoted
from ..output import check_output
from ..turbine import check_turbine


def check_flags(options: Namespace) -> None:
    """Refuse flags that do not go together, and outputs that cannot be written."""
    sources = [*options.files, *filter(None, [options.power_curve])]
    for output in filter(None, [options.output, options.picture]):
        check_output(output, sources)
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
    if options.picture:
        require("matplotlib", "cli")
    require("netCDF4", "xarray")


def check_grid(options: Namespace, grid: Grid) -> None:
    """Refuse files that lack what the flags ask for."""
    series = series_of(grid)
    if series.times is None and set(options.by) & set(CALENDAR):
        raise ValueError(
            "--by needs dates, and none could be read along "
            f"{quoted(series.batch.dim[0])}; give it units such as 'hours since 2000-01-01'"
        )
    if grid.other_levels and options.hub_height is not None:
        raise ValueError(
            f"--hub-height needs a height to start from, but {quoted(grid.other_levels)} "
            "does not hold heights; choose a level with --level, and state its --height"
        )
    if "sector" in options.by and not series.wind.has_direction:
        raise ValueError(
            "--by sector needs u and v or a direction, and the files have neither"
        )
