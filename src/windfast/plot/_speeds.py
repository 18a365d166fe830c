"""Figures of speeds and of what was fitted to them."""

import calendar
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.errors import quietly, require
from .._engine.options import Options
from .._fitting.compare import compare
from .._fitting.fit import fit as _fit
from .._fitting.result import FitResult, estimates_of
from .._fitting.result_text import TITLES
from .._inputs.series import cut_into_series
from .._inputs.wind import Wind, describe
from .._resource.air import from_kelvin
from .._resource.temperature import TemperatureRelation, paired
from .._resource.temperature_entropy import TemperatureEntropy, usual_temperatures
from ._axes import speed_label, titled, unit_name
from ._observed import observed_density

_BARS = "#b9c9d9"
COLOURS = {
    "weibull": "#0b5394",
    "inverse_weibull": "#8e6bb0",
    "rayleigh": "#d98a00",
    "max_entropy": "#2a9d6f",
    "weibull_mixture": "#c0392b",
    "generalized_gamma": "#17a2b8",
    "gamma": "#7f6a4d",
    "lognormal": "#d16ba5",
}


def histogram(
    speed: Any,
    fits: FitResult | Iterable[Any] | None = None,
    *,
    bin_width: float = 1.0,
    title: str = "",
    ax: Any = None,
) -> Any:
    """Draw the histogram of the speeds above calm, under fitted densities.

    `fits` is a fit, several, or a `Comparison`. The default is the four distributions.
    """
    wind = describe(speed, None).only_series()
    if fits is None:
        with quietly():  # the figure shows no ranking
            fits = compare(wind, axis=None, bin_width=bin_width)
    results: list[Any] = [
        getattr(fit, "fit", fit)
        for fit in ([fits] if isinstance(fits, FitResult) else fits)
    ]
    ax = titled(ax, title)
    wind = _as_fitted(wind, results)
    _draw_histogram(ax, wind, results, bin_width)
    label = f"Share of the time, per {unit_name(wind.unit)}"
    ax.set(xlabel=speed_label(wind.unit), ylabel=label)
    ax.legend(frameon=False)
    return ax


def monthly(
    speed: Any,
    distribution: str = "weibull",
    *,
    bin_width: float = 1.0,
    title: str = "",
    ax: Any = None,
    **keywords: Any,
) -> Any:
    """Draw a panel for each month of one series with times. `keywords` go to `fit`."""
    wind = describe(speed, None).only_series()
    speeds = wind.series("this figure")
    fits = _fit(wind, distribution, by="month", **keywords)
    fits, times = FitResult(estimates_of(fits).plain()), cut_into_series(wind).times
    assert times is not None
    ax = titled(ax, title)
    ax.set_axis_off()
    panels = []
    for month in range(1, 13):
        row, column = divmod(month - 1, 4)
        panel = ax.inset_axes([0.255 * column + 0.01, 0.68 - 0.33 * row, 0.225, 0.26])
        panel.set_title(calendar.month_abbr[month], fontsize="small", loc="left", pad=2)
        panel.tick_params(labelsize="x-small")
        panel.set_xlabel(speed_label(wind.unit) if row == 2 else "", fontsize="x-small")
        panel.xaxis.set_visible(row == 2)  # ticks are most of the time of drawing
        panel.yaxis.set_visible(column == 0)
        panels.append(panel)
        if month in fits.groups[fits.ok]:
            part = describe(speeds[times.months == month - 1])
            fit = _fit(part, distribution, **keywords)
            _draw_histogram(panel, part, [fit], bin_width)
            if np.isfinite(fit.k):
                text = f"k {fit.k:.2f}\nc {fit.c:.2f}"
                panel.text(
                    0.97,
                    0.95,
                    text,
                    transform=panel.transAxes,
                    ha="right",
                    va="top",
                    fontsize="x-small",
                )
    right, top = np.max(
        [(panel.get_xlim()[1], panel.get_ylim()[1]) for panel in panels if panel.lines]
        or [(1, 1)],
        axis=0,
    )
    for panel in panels:
        panel.set(xlim=(0, right), ylim=(0, top))
    return ax


def probability(
    speed: Any, fit: FitResult | None = None, *, title: str = "", ax: Any = None
) -> Any:
    """Draw the Weibull probability plot, on which a Weibull is a straight line."""
    wind = describe(speed, None)
    fit = _fit(wind, axis=None) if fit is None else fit
    fit = _only_fit(fit)
    wind, options = _as_fitted(wind, [fit]), estimates_of(fit).options
    values = np.ravel(np.asarray(wind.speeds(options.missing_values)))
    known = values > options.calm_threshold
    distinct, counts = np.unique(values[known], return_counts=True)
    share = (counts.cumsum() - counts / 2) / counts.sum()
    height = np.log(-np.log1p(-share))
    shown = np.unique(np.searchsorted(height, np.linspace(height[0], height[-1], 300)))
    ax = titled(ax, title)
    ax.plot(
        distinct[shown], height[shown], "o", markersize=3, color="#7f97ad", label="Observed"
    )
    v, model = np.geomspace(distinct[0], distinct[-1], 100), fit.distribution
    with np.errstate(divide="ignore", invalid="ignore"):
        line = np.log(-np.log(model.sf(v) / (1 - model.calm_fraction)))
    ax.plot(v, line, color=COLOURS[fit.model], label=_name(fit))
    ticks = np.array([0.01, 0.1, 1, 10, 50, 90, 99.9])
    ax.set_yticks(np.log(-np.log1p(-ticks / 100)), [f"{tick:g}%" for tick in ticks])
    ax.set(
        xscale="log",
        xlabel=speed_label(wind.unit),
        ylabel="Share below, of the time above calm",
    )
    ax.set_ylim(height[0] - 0.5, height[-1] + 0.5)
    ticker = require("matplotlib.ticker", "plot")
    ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    ax.legend(frameon=False)
    return ax


def power_by_month(
    speed: Any,
    air_density: float = 1.225,
    *,
    title: str = "",
    ax: Any = None,
    **keywords: Any,
) -> Any:
    """Draw observed and fitted power density for one series with times.

    `keywords` go to `fit`.
    """
    fits = _fit(describe(speed, None).only_series(), by="month", **keywords)
    fits = FitResult(estimates_of(fits).plain())
    dated = np.array([month is not None for month in fits.groups])
    months = fits.groups[dated].astype(int)
    ax = titled(ax, title)
    ax.bar(
        months,
        fits.observed_power_density(air_density)[dated],
        color=_BARS,
        label="Observed",
    )
    fitted = fits.distribution.power_density(air_density)[dated]
    ax.plot(months, fitted, "o", color=COLOURS[fits.model], label=_name(fits))
    ax.set_xticks(range(1, 13), calendar.month_abbr[1:])
    ax.set_ylabel("Power density (W/m²)")
    ax.margins(y=0.2)
    ax.legend(frameon=False, ncols=2)
    return ax


def temperature(
    speed: Any,
    temperature: Any,
    relations: Iterable[TemperatureRelation] = (),
    *,
    temperature_unit: str = "K",
    title: str = "",
    ax: Any = None,
) -> Any:
    """Draw how often each temperature and speed occur together, under any `relations`."""
    wind = describe(speed, None).only_series()
    v, kelvin, _ = paired(wind, temperature, temperature_unit)
    ax = titled(ax, title)
    cells = ax.hexbin(
        from_kelvin(kelvin, temperature_unit),
        v,
        gridsize=32,
        mincnt=1,
        cmap="Blues",
        linewidths=0.2,
    )
    ax.figure.colorbar(cells, ax=ax, label="Observations")
    grid = np.linspace(kelvin.min(), kelvin.max() - 1e-9, 200)
    for number, relation in enumerate(relations):
        line = relation.speed(from_kelvin(grid, relation.temperature_unit))
        ax.plot(
            from_kelvin(grid, temperature_unit),
            line,
            color=("#d98a00", "#b23a48")[number % 2],
            label=f"{relation.method.title()} relation",
        )
    ax.set(
        xlabel=_temperature_label(temperature_unit),
        ylabel=speed_label(wind.unit),
        ylim=(0, 1.05 * v.max()),
    )
    if ax.lines:
        ax.legend(frameon=False)
    return ax


def density_surface(model: TemperatureEntropy, *, title: str = "", ax: Any = None) -> Any:
    """Draw a `temperature_max_entropy` fit: as contours, or on 3-D axes as a surface."""
    kelvin = usual_temperatures(model, 40)
    v, t = np.meshgrid(
        np.linspace(*model.support, 120), from_kelvin(kelvin, model.temperature_unit)
    )
    ax = titled(ax, title)
    if ax.name == "3d":
        ax.plot_surface(v, t, model.pdf(v, t), cmap="Blues")
        ax.set_zlabel("Density, per m/s")
    else:
        levels = ax.contourf(v, t, model.pdf(v, t), 12, cmap="Blues")
        ax.figure.colorbar(levels, ax=ax, label="Density, per m/s")
    ax.set(xlabel=speed_label(), ylabel=_temperature_label(model.temperature_unit))
    return ax


def _only_fit(fit: FitResult) -> FitResult:
    """Return a fit of one series in plain numbers, such as that of a grid of one cell."""
    own = estimates_of(fit).plain()
    if own.records.size != 1:
        raise ValueError(
            f"this figure draws the fit of one series, not of {own.records.size:,}; fit "
            "one column or cell, or pool them with axis=None"
        )
    return FitResult(own.rebuilder()(own.records.reshape(()), own.tally.reshape(())))


def _as_fitted(wind: Wind, fits: list[FitResult]) -> Wind:
    """Give the speeds the unit of the first fit, if that states one."""
    if not fits or not (unit := (first := estimates_of(fits[0])).batch.unit):
        return wind
    return replace(wind.in_unit(unit, first.options.missing_values), unit=unit)


def _draw_histogram(ax: Any, wind: Wind, fits: list[FitResult], bin_width: float) -> None:
    fits = [_only_fit(fit) for fit in fits]
    options = estimates_of(fits[0]).options if fits else Options()
    edges, density = observed_density(wind, options, bin_width)
    ax.stairs(density, edges, fill=True, color=_BARS, label="Observed")
    v = np.linspace(0, edges[-1], 400)[1:]
    models = [fit.model for fit in fits]
    for fit in fits:
        colour = COLOURS[fit.model] if models.count(fit.model) == 1 else None
        ax.plot(v, fit.distribution.pdf(v), color=colour, linewidth=1.6, label=_name(fit))
    ax.set(xlim=(0, edges[-1]), ylim=(0, min(ax.get_ylim()[1], 1.6 * density.max())))


def _name(fit: FitResult) -> str:
    return TITLES[fit.model] + ("" if fit.method == "mle" else f", {fit.method}")


def _temperature_label(unit: str) -> str:
    return f"Temperature ({'' if unit == 'K' else '°'}{unit})"
