"""A study as one self-contained page. The words are in ``page.html``."""

import base64
import calendar
import io
import math
import os
from collections.abc import Callable
from functools import partial
from importlib import resources
from typing import Any

import numpy as np

from ... import plot
from ..._base.errors import quietly, require
from ..._base.fields import format_of
from ..._base.text import printable
from ..._base.version import __version__
from ..._fitting.ranking import parameters_text
from ..._fitting.result import FitResult
from ..._fitting.result_text import TITLES
from ..._resource.study import Study
from ..output import progress

_STYLE = {
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8793a0",
    "svg.hashsalt": "windfast",
    "svg.fonttype": "none",
    "axes.titley": 1.0,  # or each axes measures all its ticks to place even an empty title
}

#: Inches to the left, bottom, right and top. Working them out would draw each figure twice.
_MARGINS = {
    "monthly": (0.35, 0.35, 0.05, 0.0),
    "power": (0.8, 0.3, 0.1, 0.1),
    "rose": (0.35, 0.35, 1.85, 0.35),
    "temperature": (0.6, 0.5, 0.25, 0.1),
    "surface": (0.6, 0.5, 0.3, 0.1),
}
_USUAL_MARGINS = (0.8, 0.5, 0.1, 0.1)


def render(study: Study, title: str | None, warnings: list[str]) -> str:
    """Return the page. Jinja escapes every value that goes into it."""
    jinja, files = require("jinja2", "cli"), study.record.attrs["files"]
    # The warnings of these belong on the page.
    overall, models, intervals = study.overall, study.models, study.intervals
    environment = jinja.Environment(
        autoescape=True,
        undefined=jinja.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "n": _number,
        "field": lambda value, name: _number(value, format_of(name)),
        "basename": os.path.basename,
        "printable": printable,
        "parameters": parameters_text,
    }
    template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    with quietly():
        is_dated = study.step is not None
        page: str = environment.from_string(template).render(
            study=study,
            fit=overall,
            models=models,
            intervals=intervals,
            weibull=next(row for row in models if row.model == "weibull"),
            periods={key: study.by(key) for key in ("month", "season", "year") if is_dated},
            means=_monthly_means(study) if is_dated else None,
            figures=_figures(study),
            files=files,
            site=title or files[0]["site"] or os.path.basename(files[0]["file"]),
            warnings=warnings,
            titles=TITLES,
            months=list(calendar.month_name),
            version=__version__,
        )
    return page


def _dated_weights(study: Study) -> Any:
    """Return the weights of the speeds that have a time."""
    is_array = isinstance(study.weights, np.ndarray)
    return study.weights[study.speed.index.notna()] if is_array else study.weights


def _monthly_means(study: Study) -> Any:
    """Return the mean speed by year and month, without the rows that have no weight."""
    speed, weights = study.dated, _dated_weights(study)
    weights = speed.notna() * (weights if isinstance(weights, np.ndarray) else 1.0)
    months = [speed.index.year, speed.index.month]
    return (speed * weights).groupby(months).sum() / weights.groupby(months).sum()


def _figures(study: Study) -> dict[str, str]:
    speed, width, weights = study.speed, study.bin_width, study.weights
    wide, half = (8.6, 3.4), (4.3, 3.4)
    wanted: dict[str, tuple[Callable[..., Any], tuple[float, float]]] = {
        "histogram": (
            partial(plot.histogram, speed, _few(study), bin_width=width, weights=weights),
            wide,
        ),
        "probability": (
            partial(plot.probability, speed, study.overall, weights=weights),
            wide,
        ),
    }
    if study.step is not None:
        dated = study.treatment | {"weights": _dated_weights(study)}
        wanted["monthly"] = (
            partial(plot.monthly, study.dated, bin_width=width, **dated),
            (8.6, 5.2),
        )
        wanted["power"] = (
            partial(plot.power_by_month, study.dated, study.air_density, **dated),
            (8.6, 2.9),
        )
    if study.sectors:
        pair = speed, study.record["direction"]
        keywords = study.treatment | {"weights": weights}
        wanted["rose"] = (
            partial(plot.wind_rose, *pair, sectors=study.n_sectors, **keywords),
            (4.7, 3.4),
        )
    if found := study.temperature:
        pair = speed, study.record["temperature"]
        wanted["temperature"] = (
            partial(plot.temperature, *pair, found[:2], temperature_unit="C"),
            half,
        )
        wanted["surface"] = partial(plot.density_surface, found.fitted), half
    return {name: _drawn(name, *wanted[name]) for name in progress(list(wanted), "drawing")}


def _few(study: Study) -> list[FitResult]:
    """Choose the fits to draw: the best, and those that every study has."""
    usual = ("weibull", "rayleigh", "max_entropy", study.models.best.model)
    return [row.fit for row in study.all_models if row.ok and row.model in usual]


def _drawn(name: str, draw: Callable[..., Any], size: tuple[float, float]) -> str:
    """Return a figure as a data address."""
    image, (width, height) = io.BytesIO(), size
    left, bottom, right, top = _MARGINS.get(name, _USUAL_MARGINS)
    with require("matplotlib", "cli").rc_context(_STYLE):
        figure = require("matplotlib.figure", "cli").Figure(size)
        figure.subplots_adjust(
            left / width, bottom / height, 1 - right / width, 1 - top / height
        )
        draw(ax=figure.add_subplot(polar=name == "rose"))
        figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(image.getvalue()).decode()}"


def _number(value: Any, spec: str = ".2f") -> str:
    if value is None or math.isnan(value):
        return "\N{EN DASH}"
    return (
        "∞"
        if math.isinf(value)
        else format(value, f"{spec}").replace("-", "\N{MINUS SIGN}")
    )
