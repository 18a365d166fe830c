"""A function for each command that reads one record."""

from argparse import Namespace
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import FitError, quietly
from .._estimators.models import find_model
from .._fitting.compare import compare as compare_models
from .._fitting.fit import fit as fit_speeds
from .._fitting.ranking import ranks_of
from .._fitting.result import FitResult, estimates_of
from .._fitting.result_text import describe_model
from .._inputs.frequency_table import FrequencyTable
from .._inputs.wind import Wind, describe
from .._io.columns.table import Request
from .._io.one_file import Record
from .._io.wasp_tab import read_tab, write_tab
from .._io.writing import written_whole
from .._resource.intervals.confidence import confidence_interval
from .._resource.rose import SectorFits, outside_share
from .._resource.sectors import fit_sectors
from .._resource.shear import shear_exponent
from .._resource.turbine import Turbine
from . import inputs
from .keywords import model_keywords, treatment_keywords
from .output import check_output, print_columns, print_line, say
from .treatment import treated
from .turbine import check_turbine, turbine_of

_SHOWN_FIRST = ("group", "share", "n", "n_calm", "n_missing", "mean", "std")
_SHOWN_LAST = (
    *("power_density", "observed_power_density", "annual_energy", "observed_annual_energy"),
    *("capacity_factor", "shear", "hub_mean", "hub_power_density", "status"),
)
_NEED_COUNTS = ("n", "n_calm", "n_missing", "stderr_k", "stderr_c", "loglik", "aic", "bic")


class _Fitted(NamedTuple):
    """What `fit` was given."""

    speed: Any  #: a `Wind`, or a table that has sectors
    keywords: dict[str, Any]
    turbine: Turbine | None
    groups: Any = None


def fit(options: Namespace) -> None:
    """Print a fit, or one for each group or sector."""
    by_sector = "sector" in options.by
    if by_sector and options.by[1:]:
        raise ValueError("--by sector goes with no other group")
    if not by_sector and (options.sectors, options.direction_offset) != (None, None):
        raise ValueError("--sectors needs --by sector, and so does --direction-offset")
    check_turbine(options)
    speed, keywords, turbine, groups = _fit_inputs(options, by_sector)
    keywords, is_table = keywords | model_keywords(options), bool(describe(speed).edges)
    cuts, observed = {"by": groups, "weights": keywords.get("weights")}, {}
    if turbine and not is_table:
        with quietly():  # the fit says the same
            observed = turbine.output(speed, "observed_", **cuts)
    fitted: FitResult | SectorFits
    if by_sector:
        compass = {"sectors": options.sectors, "direction_offset": options.direction_offset}
        fitted = fit_sectors(speed, **compass, **keywords)
        result, extra = fitted.fit, _of_sectors(fitted, turbine, observed)
    else:
        result = fitted = fit_speeds(speed, by=groups, **keywords)
        extra = turbine.output(result.distribution) | observed if turbine else {}
    if turbine:
        extra |= turbine.wind_at_hub(fitted.distribution)
        if options.shear_height:
            extra["shear"] = np.broadcast_to(turbine.shear, np.shape(result.k))
    if options.intervals:
        more: dict[str, Any] = {"air_density": options.air_density}
        if turbine and turbine.curve and not by_sector:
            more = turbine.keywords | {"power_curve": turbine.curve}
        intervals = confidence_interval(fitted, speed, **cuts, **more)
        for name, (low, high) in intervals.items():
            label = "fitted_mean" if name == "mean" else name
            extra |= {f"{label}_low": low, f"{label}_high": high}

    columns = _columns(result, options.air_density, extra)
    if is_table:  # it has shares, and no counts
        columns |= dict.fromkeys(_NEED_COUNTS, [np.nan] * len(columns["group"]))
    if options.form is None:
        energy = ", energy in kWh a year" * bool(options.power_curve)
        title = describe_model(result.model, result.method)
        print_line(f"{title}; speeds in m/s, power density in W/m2{energy}")
    own = [name + end for name in _named(result) for end in ("", "_low", "_high")]
    shown = [x for x in (*_SHOWN_FIRST, *own, *_SHOWN_LAST) if x in columns]
    print_columns(columns, options.form, shown)
    if not np.any(result.ok):
        raise FitError("none of the groups could be fitted")


def _of_sectors(
    rose: SectorFits, turbine: Turbine | None, observed: dict[str, Any]
) -> dict[str, Any]:
    """Say what holds for all the sectors, and return the columns for each."""
    columns = {"share": rose.share, "groups": rose.directions}
    say(
        f"{rose.overall.n_calm:,.0f} calms, and {rose.n_no_direction:,.0f} speeds without "
        "a direction, are in no sector"
    )
    if turbine and turbine.curve:
        total, placed = turbine.output(rose), rose.share * (1 - outside_share(rose))
        columns |= {
            name: x * placed for name, x in turbine.output(rose.distribution).items()
        }
        own = observed.get("observed_annual_energy")
        say(
            f"all the wind gives {total['annual_energy']:,.0f} kWh a year, a capacity "
            f"factor of {total['capacity_factor']:.1%}"
            + ("" if own is None else f"; the record itself gives {own:,.0f} kWh")
        )
    return columns


def _fit_inputs(options: Namespace, by_sector: bool) -> _Fitted:
    if not any(name.lower().endswith(".tab") for name in options.files):
        record = inputs.read(
            options, [] if by_sector else options.by, takes_bins=not by_sector
        )
        takes = find_model(options.distribution, options.method).takes
        groups = None if by_sector else inputs.groups_of(record, options.by)
        if by_sector:
            inputs.check_directions(record)
        wind, keywords, *_ = treated(record, options, takes, groups)
        return _Fitted(wind, keywords, _turbine(options, record, wind, groups), groups)
    of_text = [getattr(options, name, None) for name in Request._fields if name != "height"]
    if options.shear_height:
        raise ValueError(
            "a .tab file has one height, so pass --shear and not --shear-height"
        )
    if options.files[1:] or (options.by and not by_sector) or any(of_text):
        raise ValueError("a .tab file is fitted alone and as it is: whole, or --by sector")
    table = read_tab(options.files[0])
    table = replace(table, height=options.height or table.height)
    if not by_sector:
        table = replace(table, counts=table.counts.sum(axis=1))
    return _Fitted(table, treatment_keywords(options), turbine_of(options, table.height))


def _turbine(
    options: Namespace, record: Record, wind: Wind, groups: Any = None
) -> Turbine | None:
    turbine = turbine_of(options, wind.height)
    if turbine is None or not options.shear_height:
        return turbine
    winds = {wind.height: wind, options.shear_height: inputs.second_wind(options, record)}
    return turbine._replace(shear=shear_exponent(winds, by=groups))


def compare(options: Namespace) -> None:
    """Print models side by side, for the whole record or for each group."""
    record = inputs.read(options, options.by, takes_bins=True)
    groups = inputs.groups_of(record, options.by)
    speed, keywords, *_ = treated(record, options, by=groups)
    ranking = compare_models(
        speed,
        options.model,
        by=groups,
        criterion=options.criterion,
        bin_width=1.0 if options.bin_width is None else options.bin_width,
        order=options.order,
        **keywords,
    )
    if options.form is None and not options.by:
        print_line(ranking)
        return
    tables, ranks = [], ranks_of(ranking, options.criterion)
    for row, rank in zip(ranking, ranks, strict=True):
        extra = row.goodness.to_dict() | ({"rank": rank} if options.by else {})
        tables.append(_columns(row.fit, 1.225, extra))
    if options.form is None:
        for row, columns in zip(ranking, tables, strict=True):
            print_line(f"{describe_model(row.model, row.method)}; speeds in m/s")
            measures = dict.fromkeys(
                ("r2", "rmse", "mape", "chi2", "ks", options.criterion)
            )
            print_columns(
                columns, None, ["group", *_named(row.fit), *measures, "rank", "status"]
            )
            print_line()
        print_line(ranking)
        return
    # A row for each model of each group, with the best of the group first.
    places = np.argsort(ranks.reshape(len(tables), -1), axis=0).T.tolist()
    absent = [np.nan] * len(places)
    merged = {
        name: [
            tables[i].get(name, absent)[group]
            for group, own in enumerate(places)
            for i in own
        ]
        for name in dict.fromkeys(name for columns in tables for name in columns)
    }
    print_columns(merged, options.form, [])


def _named(result: FitResult) -> list[str]:
    """Return the parameters that a table shows."""
    return list(estimates_of(result).scalar_names or ["multipliers"])


def report(options: Namespace) -> None:
    """Write the whole study."""
    from .._resource.study import Study
    from .report.page import render

    check_output(options.output, [*options.files, *filter(None, [options.power_curve])])
    check_turbine(options)
    record = inputs.read(options, [], needs_dates=True)
    wind, keywords, applied, _ = treated(record, options)
    weights = keywords.pop("weights", None)
    frame = record.to_frame().assign(speed=wind.speeds())
    if any(finding.kind == "vane" for finding in applied):
        frame["direction"] = wind.directions()
    study = Study(
        frame,
        {"calms": "separate", "calm_threshold": 0.0, "resolution": None} | keywords,
        weights,
        [finding.text for finding in applied],
        1.0 if options.bin_width is None else options.bin_width,
        options.air_density,
        12 if options.sectors is None else options.sectors,
        _turbine(options, record, wind),
    )
    page = render(study, options.title, options.warnings)
    with (
        written_whole(options.output) as path,
        open(path, "x", encoding="utf-8", errors="backslashreplace") as file,
    ):
        file.write(page)
    say(f"wrote {options.output}")


def tab(options: Namespace) -> None:
    """Write a WAsP frequency table."""
    check_output(options.output, options.files)
    record = inputs.read(options, [])
    inputs.check_directions(record)
    wind, keywords, *_ = treated(record, options, ["resolution"])
    if abs(options.position[0]) > 90 or abs(options.position[1]) > 360:
        raise ValueError("--position takes a latitude and then a longitude, in degrees")
    if isinstance(options.position, list):  # it was given
        keywords |= dict(zip(("latitude", "longitude"), options.position, strict=True))
    table = FrequencyTable.from_record(
        wind,
        sectors=12 if options.sectors is None else options.sectors,
        bin_width=1.0 if options.bin_width is None else options.bin_width,
        direction_offset=options.direction_offset or 0.0,
        description=record.files[0]["site"] or "",
        **keywords,
    )
    write_tab(options.output, table)
    say(f"wrote {options.output}, for a height of {table.height:g} m")


def _columns(
    result: FitResult, air_density: float, extra: dict[str, Any]
) -> dict[str, list[Any]]:
    """Return each field as a list, with an item for each group."""
    extra = extra | {
        "power_density": result.distribution.power_density(air_density),
        "observed_power_density": result.observed_power_density(air_density),
    }
    values = result.to_dict() | {name: np.asarray(x).tolist() for name, x in extra.items()}
    del values["unit"]  # a command always gives m/s
    if (groups := values.pop("groups", None)) is None:
        return {name: [x] for name, x in ({"group": "all"} | values).items()}
    return {"group": groups} | {
        name: [x] * len(groups) if not isinstance(x, list) else x
        for name, x in values.items()
    }
