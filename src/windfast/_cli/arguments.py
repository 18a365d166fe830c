"""The commands and their options."""

import argparse
from typing import Any, NoReturn

from .._base.text import printable
from .._base.version import __version__
from .._estimators.models import MODELS


class _Parser(argparse.ArgumentParser):
    """Takes no abbreviations, which a later option could break."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(allow_abbrev=False, **keywords)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"windfast: error: {printable(message)}; see {self.prog} --help\n")


class _Stated(argparse.Action):
    """Notes that a flag was given, so that even its default overrules the diagnosis."""

    def __call__(self, parser: Any, options: Any, value: Any, flag: Any = None) -> None:
        setattr(options, self.dest, value)
        options.stated = (*getattr(options, "stated", ()), self.dest)


def build_parser() -> argparse.ArgumentParser:
    """Describe the whole command line."""
    parser = _Parser(
        prog="windfast", description="Fit wind-speed distributions to station files."
    )
    parser.add_argument("--version", action="version", version=f"windfast {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary)
        sub.add_argument(
            "files",
            nargs="+",
            metavar="FILE",
            help="several files, or a pattern, make one record; - is standard input",
        )
        _add_reading(sub.add_argument_group("reading"), is_grid=name == "grid")
        _add_treatment(sub.add_argument_group("treatment of the record"), name)
        return sub

    fit = command("fit", "fit a distribution")
    compare = command("compare", "rank several models")
    report = command("report", "write the whole study as one page of HTML")
    grid = command("grid", "turn netCDF, Zarr or GRIB into maps")
    tab = command("tab", "write a frequency table for WAsP")

    for sub in (fit, grid):
        sub.add_argument(
            "--distribution",
            default="weibull",
            metavar="D",
            help=f"{', '.join(MODELS)} (default: weibull)",
        )
        sub.add_argument(
            "--method",
            default="mle",
            metavar="M",
            help=f"{', '.join(MODELS['weibull'])} (default: mle)",
        )
        sub.add_argument(
            "--min-count",
            type=int,
            default=2,
            metavar="N",
            help="the fewest speeds to fit (default: 2)",
        )
    for sub, more in (fit, "sector or a column"), (compare, "a column"), (grid, "sector"):
        sub.add_argument(
            "--by",
            action="append",
            default=[],
            metavar="GROUP",
            help=f"month, season, year, year-month, hour, {more}; may be repeated",
        )
    grid.add_argument(
        "--compare", action="store_true", help="map which of all the models wins, by BIC"
    )
    compare.add_argument(
        "--model",
        action="append",
        metavar="M",
        help="a distribution, a Weibull method, all or methods; may be repeated",
    )
    compare.add_argument(
        "--criterion",
        default="rmse",
        metavar="C",
        help="rmse, mae, r2, ks, pearson_chi2, aic, bic and so on (default: rmse)",
    )
    for sub in (fit, compare, grid):
        sub.add_argument(
            "--order", type=int, metavar="N", help="of max_entropy (default: 4)"
        )
    for sub in (fit, compare, grid, report, tab):
        sub.add_argument(
            "--bin-width", type=float, metavar="M/S", help="of histograms (default: 1)"
        )
    for sub in (fit, report, grid):
        sub.add_argument(
            "--air-density",
            type=float,
            default=1.225,
            metavar="KG/M3",
            help="(default: 1.225)",
        )
    for sub in (fit, compare):
        forms = sub.add_mutually_exclusive_group()
        for form in ("json", "csv"):
            forms.add_argument(
                f"--{form}",
                dest="form",
                action="store_const",
                const=form,
                help=f"print {form.upper()} and nothing else",
            )
    for sub in (fit, report, tab, grid):
        sub.add_argument(
            "--sectors", type=int, metavar="N", help="of direction (default: 12)"
        )
    for sub in (fit, report, grid):
        _add_turbine(sub.add_argument_group("yield"))
    fit.add_argument(
        "--intervals", action="store_true", help="add 95%% confidence intervals"
    )
    tab.add_argument(
        "--position",
        type=float,
        nargs=2,
        default=(0.0, 0.0),
        metavar=("LAT", "LON"),
        help="of the site",
    )
    tab.add_argument(
        "-o", "--output", default="wind.tab", metavar="FILE", help="(default: wind.tab)"
    )
    report.add_argument("--title", help="the name of the site")
    report.add_argument(
        "-o",
        "--output",
        default="report.html",
        metavar="FILE",
        help="(default: report.html)",
    )
    grid.add_argument(
        "-o", "--output", default="maps.nc", metavar="FILE", help="(default: maps.nc)"
    )
    grid.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="of a Dask cluster to run on, as tcp://HOST:PORT",
    )
    for sub in (fit, tab, grid):
        sub.add_argument(
            "--direction-offset",
            type=float,
            metavar="DEGREES",
            help="the centre of the first sector (default: 0)",
        )
    grid.add_argument(
        "--windkit",
        action="store_true",
        help="write sectors as windkit's Weibull wind climate",
    )
    grid.add_argument(
        "--picture", metavar="FILE", help="draw the main maps too: .png, .svg or .pdf"
    )
    return parser


def _add_reading(group: Any, is_grid: bool) -> None:
    group.add_argument(
        "--column", metavar="NAME", help="the speeds, by name or by position from 1"
    )
    group.add_argument(
        "--height", type=float, metavar="M", help="of the speeds; chooses among several"
    )
    group.add_argument(
        "--level", type=float, metavar="L", help="of a grid on pressure or model levels"
    )
    group.add_argument(
        "--unit", metavar="U", help="m/s, knots, km/h, mph, ft/s, cm/s or '0.1 m/s'"
    )
    group.add_argument(
        "--missing-values",
        type=float,
        action="append",
        metavar="CODE",
        help="a code for a missing speed; may be repeated",
    )
    if is_grid:
        _add_selection(group)
        return
    order = group.add_mutually_exclusive_group()
    order.add_argument(
        "--dayfirst",
        action="store_const",
        const=True,
        help="01/02/2024 is the first of February",
    )
    order.add_argument(
        "--monthfirst",
        dest="dayfirst",
        action="store_const",
        const=False,
        help="it is the second of January",
    )
    group.add_argument("--separator", metavar="CHAR", help="of a text file")
    group.add_argument("--encoding", metavar="NAME", help="of a text file")
    group.add_argument("--sheet", metavar="NAME", help="of a workbook")
    group.add_argument(
        "--cell", type=float, nargs=2, metavar=("LAT", "LON"), help="of a grid"
    )
    for name in ("direction", "temperature"):
        group.add_argument(
            f"--{name}-column",
            metavar="NAME",
            help="in place of the one that is found; or none",
        )


def _add_selection(group: Any) -> None:
    for name, kind, ends, text in (
        ("latitude", float, ("S", "N"), "take only these latitudes; both ends count"),
        ("longitude", float, ("W", "E"), "take the longitudes eastward from W to E"),
        ("time", str, ("FROM", "TO"), "take only this period, such as 2010 2019-06"),
    ):
        group.add_argument(f"--{name}", type=kind, nargs=2, metavar=ends, help=text)
    group.add_argument(
        "--cell",
        dest="cells",
        type=float,
        nargs=2,
        action="append",
        metavar=("LAT", "LON"),
        help="take only the nearest cell; may be repeated",
    )


def _add_treatment(group: Any, command: str) -> None:
    if command != "grid":
        group.add_argument(
            "--auto",
            action=argparse.BooleanOptionalAction,
            default=command == "report",
            help="allow for the rounding, threshold and unevenness that the record shows",
        )
    group.add_argument(
        "--resolution",
        type=float,
        metavar="M/S",
        help="the step of rounding; a knot is 0.514444",
    )
    group.add_argument(
        "--weights", choices=["balanced"], help="weigh the record to stand for a whole year"
    )
    if command != "tab":
        group.add_argument(
            "--calms",
            action=_Stated,
            default="separate",
            metavar="HOW",
            help="separate (default), truncate, censor, or include, which mle cannot",
        )
        group.add_argument(
            "--calm-threshold",
            action=_Stated,
            type=float,
            default=0.0,
            metavar="M/S",
            help="a speed up to this is calm (default: 0)",
        )


def _add_turbine(group: Any) -> None:
    group.add_argument(
        "--power-curve", metavar="FILE", help="a table of speed and power, .wtg or .pow"
    )
    group.add_argument(
        "--hub-height", type=float, metavar="M", help="(default: that of the speeds)"
    )
    group.add_argument("--shear", type=float, metavar="EXPONENT", help="(default: 1/7)")
    group.add_argument(
        "--shear-height",
        type=float,
        metavar="M",
        help="a second height in the files, from which the shear is measured",
    )
