"""The commands and their options."""

import argparse
import textwrap
from typing import Any, NoReturn

from .._base.text import printable
from .._base.version import __version__
from .._estimators.models import MODELS

_ABOUT = """\
Fit wind-speed distributions to station records and to grids.

examples:
  windfast fit station.csv --auto
  windfast report station.csv -o report.html
  windfast grid era5.nc --height 100 -o maps.nc"""

#: Each command's line in the list of commands, and the opening of its own help.
_COMMANDS = {
    "fit": (
        "fit a distribution to a record, and print its parameters",
        """\
Fit a distribution to a record of wind speeds. Print its parameters, the mean
speed and the power density, for the whole record or for each group.

examples:
  windfast fit station.csv --auto
  windfast fit station.csv --by month --csv
  windfast fit station.csv --hub-height 80 --power-curve turbine.csv""",
    ),
    "compare": (
        "fit several models to a record, and rank them",
        """\
Fit several distributions, or the Weibull by several methods, to a record of
wind speeds. Print them side by side, with the best first.

examples:
  windfast compare station.csv --auto --model all --criterion bic
  windfast compare station.csv --model mle --model wasp --by season""",
    ),
    "report": (
        "write a study of a record as one page of HTML",
        """\
Write a study of a record of wind speeds as one page of HTML, with figures. It
covers the gaps, the fits and their uncertainty, the seasons, the directions
and the power density, and the yield if you give a power curve.

example:
  windfast report station.csv --title "North field" -o report.html""",
    ),
    "grid": (
        "fit each cell of netCDF, Zarr or GRIB files, and write maps",
        """\
Fit a distribution to each cell of gridded wind, such as ERA5. Write maps of
its parameters, the mean speed and the power density as one netCDF file.

examples:
  windfast grid era5.nc --height 100 -o maps.nc --picture maps.png
  windfast grid era5.nc --height 100 --by sector --latitude 53 55""",
    ),
    "tab": (
        "write a record as a frequency table for WAsP",
        """\
Count a record by speed and direction, and write the table as a .tab file for
WAsP. The record needs a column of directions.

example:
  windfast tab station.csv --auto --position 36.1 -79.95 -o site.tab""",
    ),
}


class _Formatter(argparse.RawDescriptionHelpFormatter):
    """Leaves the examples as they are, and breaks no flag at its hyphen."""

    def _split_lines(self, text: str, width: int) -> list[str]:
        return textwrap.wrap(text, width, break_on_hyphens=False)


class _Parser(argparse.ArgumentParser):
    """Takes no abbreviations, which a later option could break."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(allow_abbrev=False, formatter_class=_Formatter, **keywords)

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
        prog="windfast",
        description=_ABOUT,
        epilog="Run windfast COMMAND --help for the options of a command.",
    )
    parser.add_argument("--version", action="version", version=f"windfast {__version__}")
    commands = parser.add_subparsers(
        title="commands", dest="command", required=True, metavar="COMMAND"
    )
    for name, (summary, about) in _COMMANDS.items():
        sub = commands.add_parser(
            name, help=summary, description=about, usage="%(prog)s FILE... [options]"
        )
        _add_files(sub, name)
        _add_output(sub.add_argument_group("output"), name)
        if name in ("fit", "compare", "grid"):
            _add_model(sub.add_argument_group("what to fit"), name)
        _add_bins(sub.add_argument_group("bins of speed and direction"), name)
        _add_treatment(sub.add_argument_group("calms, rounding and gaps"), name)
        if name in ("fit", "report", "grid"):
            _add_turbine(sub.add_argument_group("power and yield"))
        reading = sub.add_argument_group(
            "reading the files",
            "Most files need none of these. An error names any that is needed.",
        )
        _add_reading(reading, name)
        if name == "grid":
            _add_selection(sub.add_argument_group("a part of the grid"))
            _add_cluster(sub.add_argument_group("where to compute"))
        else:
            _add_layout(reading)
    return parser


def _add_files(parser: argparse.ArgumentParser, command: str) -> None:
    if command == "grid":
        kinds = "netCDF, Zarr or GRIB with the speed, or with its components u and v"
    else:
        kinds = "a table of wind speeds, such as CSV or xlsx, or - for standard input"
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help=f"{kinds}; several files, or a pattern with *, are joined into one record",
    )


def _add_output(group: Any, command: str) -> None:
    if command in ("fit", "compare"):
        forms = group.add_mutually_exclusive_group()
        for form in ("json", "csv"):
            forms.add_argument(
                f"--{form}",
                dest="form",
                action="store_const",
                const=form,
                help=f"print every field as {form.upper()}, in place of the short table",
            )
    else:
        group.add_argument(
            "-o",
            "--output",
            default={"report": "report.html", "grid": "maps.nc", "tab": "wind.tab"}[
                command
            ],
            metavar="FILE",
            help="write to this file, and replace it if it exists (default: %(default)s)",
        )
    if command == "fit":
        group.add_argument(
            "--intervals",
            action="store_true",
            help="add 95%% confidence intervals, which allow for the correlation in time",
        )
    elif command == "report":
        group.add_argument(
            "--title",
            help="head the page with this name (default: the site that the file names, or "
            "else the name of the file)",
        )
    elif command == "tab":
        group.add_argument(
            "--position",
            type=float,
            nargs=2,
            default=(0.0, 0.0),
            metavar=("LAT", "LON"),
            help="write this place into the table, in degrees north and east (default: "
            "the place of a grid's cell, or else 0 0)",
        )
    elif command == "grid":
        group.add_argument(
            "--picture",
            metavar="FILE",
            help="also draw the main maps into this .png, .svg or .pdf file",
        )
        group.add_argument(
            "--windkit",
            action="store_true",
            help="write the file as a Weibull wind climate for the windkit package; needs "
            "--by sector",
        )


def _add_model(group: Any, command: str) -> None:
    distributions, methods = ", ".join(MODELS), ", ".join(MODELS["weibull"])
    more = {
        "fit": "sector of direction, or value of the column of this name",
        "compare": "or value of the column of this name",
        "grid": "or sector of direction",
    }
    group.add_argument(
        "--by",
        action="append",
        default=[],
        metavar="GROUP",
        help=f"make a fit for each month, season, year, year-month, hour, {more[command]}; "
        "repeat it to combine groups" + ", other than sector" * (command == "fit"),
    )
    if command == "compare":
        group.add_argument(
            "--model",
            action="append",
            metavar="NAME",
            help=f"rank this model; repeat it for each. Name a distribution "
            f"({distributions}), a method for the Weibull ({methods}), 'all' for every "
            "distribution, or 'methods' for every method (default: weibull, "
            "inverse_weibull, rayleigh and max_entropy)",
        )
        group.add_argument(
            "--criterion",
            default="rmse",
            metavar="NAME",
            help="rank by this measure: r2, rmse, mae, mape, chi2, pearson_chi2, coe, ks, "
            "mean_error, power_density_error, loglik, aic or bic. Choose aic or bic if the "
            "models differ in their number of parameters (default: %(default)s)",
        )
    else:
        group.add_argument(
            "--distribution",
            default="weibull",
            metavar="NAME",
            help=f"fit this distribution: {distributions} (default: %(default)s)",
        )
        group.add_argument(
            "--method",
            default="mle",
            metavar="NAME",
            help=f"estimate the parameters by this method. The Weibull has {methods} "
            "(default: %(default)s, which is maximum likelihood)",
        )
        group.add_argument(
            "--min-count",
            type=int,
            default=2,
            metavar="N",
            help="make no fit from fewer speeds than this (default: %(default)s)",
        )
    if command == "grid":
        group.add_argument(
            "--compare",
            action="store_true",
            help="fit every distribution, and map which is best in each cell by BIC",
        )
    group.add_argument(
        "--order",
        type=int,
        metavar="N",
        help="make max_entropy match this many moments, from 1 to 12 (default: 4)",
    )


def _add_bins(group: Any, command: str) -> None:
    has_by = command in ("fit", "grid")
    group.add_argument(
        "--bin-width",
        type=float,
        metavar="M/S",
        help="count the speeds in bins of this width, in m/s"
        + "; only for a --method that fits a histogram" * has_by
        + " or for --compare" * (command == "grid")
        + " (default: 1)",
    )
    needs = "; needs --by sector" * has_by
    if command != "compare":
        group.add_argument(
            "--sectors",
            type=int,
            metavar="N",
            help=f"divide the compass into this many sectors{needs} (default: 12)",
        )
    if command not in ("compare", "report"):
        group.add_argument(
            "--direction-offset",
            type=float,
            metavar="DEGREES",
            help="centre the first sector on this direction, in degrees clockwise from "
            f"north{needs} (default: 0)",
        )


def _add_treatment(group: Any, command: str) -> None:
    if command != "grid":
        default = "--auto" if command == "report" else "--no-auto"
        group.add_argument(
            "--auto",
            action=argparse.BooleanOptionalAction,
            default=command == "report",
            help="allow for the faults that the record shows, such as rounding, spikes "
            "and uneven seasons; --no-auto only warns of them. The flags below overrule "
            f"what is found (default: {default})",
        )
    group.add_argument(
        "--resolution",
        type=float,
        metavar="M/S",
        help="allow for speeds that were rounded to this step, in m/s whatever the unit of "
        "the file; a knot is 0.514444 (default: the speeds are exact)",
    )
    group.add_argument(
        "--weights",
        choices=["balanced"],
        help="weigh the speeds so that a record with gaps stands for a whole year; needs "
        "times in all twelve months (default: each speed counts once)",
    )
    if command != "tab":
        group.add_argument(
            "--calms",
            action=_Stated,
            default="separate",
            metavar="HOW",
            help="say what a calm is. 'separate' keeps calms as a share at zero, and fits "
            "the rest. 'censor' takes them for winds too light to read. 'truncate' infers "
            "the light winds from the rest, and keeps any further calms as a share. "
            "'include' fits them as speeds, which the Weibull by mle cannot (default: "
            "%(default)s)",
        )
        group.add_argument(
            "--calm-threshold",
            action=_Stated,
            type=float,
            default=0.0,
            metavar="M/S",
            help="count a speed up to this as calm, in m/s (default: 0)",
        )


def _add_turbine(group: Any) -> None:
    group.add_argument(
        "--air-density",
        type=float,
        default=1.225,
        metavar="KG/M3",
        help="give power and yield in air of this density, in kg/m3 (default: %(default)s)",
    )
    group.add_argument(
        "--power-curve",
        metavar="FILE",
        help="add the annual energy in kWh and the capacity factor of this turbine; the "
        "file is a table of speed and power, a .wtg or a .pow",
    )
    group.add_argument(
        "--hub-height",
        type=float,
        metavar="METRES",
        help="add the wind at this height, and give the yield there (default: the height "
        "of the speeds)",
    )
    group.add_argument(
        "--shear",
        type=float,
        metavar="EXPONENT",
        help="move the wind to --hub-height by a power law with this exponent (default: "
        "1/7, about 0.143)",
    )
    group.add_argument(
        "--shear-height",
        type=float,
        metavar="METRES",
        help="measure that exponent against the speeds that the files have at this second "
        "height, in place of --shear",
    )


def _add_reading(group: Any, command: str) -> None:
    group.add_argument(
        "--column",
        metavar="NAME",
        help="take the speeds from this variable, which may be u or v"
        if command == "grid"
        else "take the speeds from this column; give its name, or its position from 1",
    )
    group.add_argument(
        "--height",
        type=float,
        metavar="METRES",
        help="take the speeds at this height if the file has several, or state their "
        "height if it gives none"
        + "; 10 is assumed where a height is needed"
        * (command != "compare"),
    )
    group.add_argument(
        "--level",
        type=float,
        metavar="VALUE",
        help="take this pressure level or model level of a grid, in the file's own unit",
    )
    group.add_argument(
        "--unit",
        help="read the speeds in this unit, whatever the file says: m/s, knots, km/h, mph, "
        "ft/s, cm/s, '0.1 m/s', '0.1 knots' or '0.1 km/h'. Results are always in m/s",
    )
    group.add_argument(
        "--missing-values",
        type=float,
        action="append",
        metavar="CODE",
        help="count this value as a missing speed, beside the usual codes such as -999; "
        "repeat it for each code",
    )


def _add_layout(group: Any) -> None:
    order = group.add_mutually_exclusive_group()
    order.add_argument(
        "--dayfirst",
        action="store_const",
        const=True,
        help="read 01/02/2024 as the first of February",
    )
    order.add_argument(
        "--monthfirst",
        dest="dayfirst",
        action="store_const",
        const=False,
        help="read 01/02/2024 as the second of January",
    )
    group.add_argument(
        "--separator",
        metavar="CHAR",
        help="split the lines of a text file at this character, such as ';'",
    )
    group.add_argument(
        "--encoding", metavar="NAME", help="read text in this encoding, such as cp1251"
    )
    group.add_argument("--sheet", metavar="NAME", help="read this sheet of a workbook")
    group.add_argument(
        "--cell",
        type=float,
        nargs=2,
        metavar=("LAT", "LON"),
        help="take the cell of a grid that is nearest to this place, in degrees north and "
        "east (default: the first cell)",
    )
    for name in ("direction", "temperature"):
        group.add_argument(
            f"--{name}-column",
            metavar="NAME",
            help=f"take the {name}s from this column; 'none' leaves them out",
        )


def _add_selection(group: Any) -> None:
    group.add_argument(
        "--latitude",
        type=float,
        nargs=2,
        metavar=("S", "N"),
        help="take only the latitudes from S to N, in degrees north; both ends count",
    )
    group.add_argument(
        "--longitude",
        type=float,
        nargs=2,
        metavar=("W", "E"),
        help="take only the longitudes eastward from W to E, in degrees east; both ends "
        "count",
    )
    group.add_argument(
        "--time",
        nargs=2,
        metavar=("FROM", "TO"),
        help="take only this period; 2010 2019-06 runs from the start of 2010 to the end "
        "of June 2019",
    )
    group.add_argument(
        "--cell",
        dest="cells",
        type=float,
        nargs=2,
        action="append",
        metavar=("LAT", "LON"),
        help="take only the cell nearest to this place, in degrees north and east; repeat "
        "it for each site",
    )


def _add_cluster(group: Any) -> None:
    group.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="run on the Dask cluster whose scheduler is at tcp://HOST:PORT (default: the "
        "threads of this machine)",
    )
    group.add_argument(
        "--memory",
        type=float,
        metavar="GB",
        help="the memory that the run keeps to, in each process; less may cost more reads "
        "(default: 8, or less on a small machine)",
    )
