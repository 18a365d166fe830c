"""A function for each command."""

import sys
from argparse import Namespace
from contextlib import nullcontext
from typing import Any

import numpy as np

from .._compare import compare as compare_models
from .._display import describe_model
from .._errors import FitError, require
from .._fit import fit as fit_speeds
from .._groups import CALENDAR, Groups, find_groups
from .._reading.one_file import Record
from .._reading.record import read_record
from .._reading.table import Request, quoted
from .._result import FitResult
from .output import check_output, print_records, progress, say, written_whole


def fit(options: Namespace) -> None:
    """Print a fit, or one for each group."""
    record = _read(options, options.by)
    result = fit_speeds(
        record.columns["speed"], by=_groups(record, options.by), **_model(options)
    )
    records = _records(result, options.air_density)
    if not records:
        raise FitError("there are no rows to fit")
    shown = ["group", "n", "n_calm", "n_missing", "mean", "std", "k", "c"]
    shown += ["power_density", "observed_power_density", "status"]
    if options.form is None:
        print(f"{describe_model(result)}; speeds in m/s, power density in W/m2")
        if result.model == "max_entropy":
            shown[6:8] = ["multipliers"]
            for row in records:
                row["multipliers"] = [f"{value:.4g}" for value in row["multipliers"]]
    print_records(records, options.form, shown)
    if not np.any(result.ok):
        raise FitError("none of the groups could be fitted")


def compare(options: Namespace) -> None:
    """Print models side by side."""
    ranking = compare_models(
        _read(options, []).columns["speed"],
        options.model,
        criterion=options.criterion,
        bin_width=1.0 if options.bin_width is None else options.bin_width,
        order=options.order,
        **treatment(options),
    )
    if options.form is None:
        print(ranking)
    else:
        records = [_records(row.fit, 1.225)[0] | row.to_dict() for row in ranking]
        names = [name for name in records[0] if all(name in record for record in records)]
        print_records(
            [{name: row[name] for name in names} for row in records], options.form, []
        )


def report(options: Namespace) -> None:
    """Write the whole study."""
    from .report import render

    check_output(options.output, options.files)
    page = render(
        _read(options, ["month"], optional=True).to_frame(), options, treatment(options)
    )
    with (
        written_whole(options.output) as path,
        open(path, "x", encoding="utf-8", errors="backslashreplace") as file,
    ):
        file.write(page)
    say(f"wrote {options.output}")


def grid(options: Namespace) -> None:
    """Write maps."""
    from .._reading.netcdf import read_grid

    check_output(options.output, options.files)
    speed, time, source = read_grid(
        options.files,
        Request(options.column, options.height, options.unit, options.missing_values),
    )
    say(source)
    lazy = fit_speeds(speed, dim=time, by=options.by or None, **_model(options))
    is_watched = sys.stderr.isatty()
    with (
        require("tqdm.dask", "cli").TqdmCallback(desc="fitting", leave=False)
        if is_watched
        else nullcontext()
    ):
        result = lazy.compute()
    if not result.ok.any():
        raise FitError("no cell could be fitted")
    with written_whole(options.output) as path:
        result.to_dataset().assign_attrs(comment=source).to_netcdf(path)
    say(
        f"wrote {options.output}: {int(result.ok.sum()):,} of {result.ok.size:,} series "
        "fitted"
    )


def treatment(options: Namespace) -> dict[str, Any]:
    """Return the keywords of `fit` that every command has."""
    return {"calms": options.calms, "calm_threshold": options.calm_threshold}


def _model(options: Namespace) -> dict[str, Any]:
    names = ("distribution", "method", "order", "bin_width", "min_count")
    return {name: getattr(options, name) for name in names} | treatment(options)


def _read(options: Namespace, groups: list[str], optional: bool = False) -> Record:
    calendar = tuple(name for name in groups if name in CALENDAR)
    request = Request(
        **{name: getattr(options, name) for name in Request._fields if name in options},
        keep=tuple(name for name in groups if name not in CALENDAR),
        needs_dates=bool(calendar),
        calendar=() if optional else calendar,
    )
    record = read_record(progress(options.files, "reading"), request)
    for about in record.files:
        unit = about["unit"] + " (assumed)" * about["unit_assumed"]
        codes = ", ".join(f"{code:g}" for code in about["missing_codes"])
        say(
            f"{about['file']}: speed from {quoted(about['column'])} in {unit}; "
            f"{about['n_rows']:,} rows, {about['n_missing']:,} missing"
            + (f" (codes {codes})" if codes else "")
            + f"; {about['n_other_lines']:,} header or other lines"
            * (about["n_other_lines"] > 1)
        )
    return record


def _groups(record: Record, names: list[str]) -> Groups | None:
    for name in names:
        if name not in record.columns and record.times is None:
            raise ValueError(
                f"--by {name} needs times, and none were found; group by a column instead"
            )
    n_rows = len(record.columns["speed"])
    return (
        find_groups(names, None, n_rows, record.times, record.columns.get)
        if names
        else None
    )


def _records(result: FitResult, air_density: float) -> list[dict[str, Any]]:
    values = result.to_dict()
    values["power_density"] = np.asarray(
        result.distribution.power_density(air_density)
    ).tolist()
    values["observed_power_density"] = np.asarray(
        result.observed_power_density(air_density)
    ).tolist()
    if "groups" not in values:
        return [{"group": "all", **values}]
    return [
        {"group": group}
        | {
            name: x if isinstance(x, str) else x[i]
            for name, x in values.items()
            if name != "groups"
        }
        for i, group in enumerate(values["groups"])
    ]
