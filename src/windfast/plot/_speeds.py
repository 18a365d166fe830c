"""Figures of speeds and of what was fitted to them."""

import calendar
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from .._base.errors import quietly, require
from .._base.units import speed_size
from .._engine.options import Calms, NanPolicy, check_options
from .._fitting.compare import compare
from .._fitting.estimates import Estimates
from .._fitting.fit import fit as _fit
from .._fitting.ranking import Candidate
from .._fitting.result import FitResult, estimates_of
from .._fitting.result_text import TITLES
from .._inputs.prepare import prepare
from .._inputs.wind import describe
from .._resource.air import from_kelvin
from .._resource.temperature import TemperatureRelation, pair_series, speed_unit_of
from .._resource.temperature_entropy import TemperatureEntropy, usual_temperatures
from ._axes import note_calms, speed_label, titled, unit_name
from ._observed import Bars, as_fitted, in_memory, observed_bars, observed_shares

_BARS, _CALMS = "#b9c9d9", "#dfe6ee"
_MOST_COLOURS = 10  # of matplotlib's cycle, which then repeats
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
    fits: FitResult | Candidate | Iterable[Any] | None = None,
    *,
    bin_width: float = 1.0,
    title: str = "",
    ax: Any = None,
    **keywords: Any,
) -> Any:
    """Draw the histogram of the speeds under fitted densities.

    Parameters
    ----------
    speed : array_like, Components, Summary or FrequencyTable
        The wind speeds, which are pooled into one series. [any unit of speed]
    fits : FitResult, Candidate, iterable of these, or Comparison, optional
        The fits to draw, each of one series. The bars take their calms, resolution and
        unit. By default the models of `compare` are fitted. An empty list draws the
        bars alone.
    bin_width : float, default 1
        The width of the bars. [unit of the fits]
    title : str, optional
        A title for the figure, which is drawn as plain text.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.
    **keywords
        Without `fits`, these go to `compare`. With them, they say how to read the
        speeds, and an array of ``weights`` must be given again.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. Save them with ``ax.figure.savefig``.

    Examples
    --------
    >>> speed = wf.Weibull(k=2, c=7).rvs(10_000, random_state=0)
    >>> ax = wf.plot.histogram(speed, wf.fit(speed))
    >>> [text.get_text() for text in ax.get_legend().texts]
    ['Observed', 'Weibull']
    """
    wind = in_memory(speed)
    if fits is None:
        with quietly():  # the figure shows no ranking
            fits = compare(wind, axis=None, bin_width=bin_width, **keywords)
        keywords = _select_unkept(keywords)
    given: list[Any] = [fits] if isinstance(fits, (FitResult, Candidate)) else list(fits)
    drawn = [_only_fit(fit) for fit in given]
    if drawn:  # in a comparison, only some of the models may allow for a threshold
        first = max(drawn, key=lambda fit: fit.options.has_limit)
        data, unit = as_fitted(first, wind, keywords), first.batch.unit or wind.unit
    else:
        weights, unit = keywords.pop("weights", None), wind.unit
        n_threads = keywords.pop("n_threads", None)
        options = check_options(**keywords)
        data = prepare(wind, options, weights=weights, axis=None, n_threads=n_threads)
    (bars,) = observed_bars(data, bin_width)
    assert bars is not None
    ax = titled(ax, title)
    names = [row.name if isinstance(row, Candidate) else None for row in given]
    _draw_histogram(ax, bars, drawn, unit, names)
    if not bars.is_censored:
        note_calms(ax, bars.calm_share)
    ax.set(xlabel=speed_label(unit), ylabel=f"Share of the time, per {unit_name(unit)}")
    size = "x-small" if len(drawn) > _MOST_COLOURS else None
    ax.legend(frameon=False, loc="upper right", fontsize=size)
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
    """Draw the histogram and the fit of each calendar month, in twelve panels.

    Parameters
    ----------
    speed : pandas.Series, DataArray or Components
        One series of wind speeds, with a time index. [any unit of speed]
    distribution : str, default "weibull"
        The name of the model to fit to each month. See `fit`.
    bin_width : float, default 1
        The width of the bars. [same unit as speed]
    title : str, optional
        A title for the figure, which is drawn as plain text.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.
    **keywords
        Keywords for `fit`, such as ``method`` or ``resolution``.

    Returns
    -------
    matplotlib.axes.Axes
        The outer axes. The panels are its ``child_axes``.

    Examples
    --------
    >>> record = wf.read("examples/greensboro.csv")
    >>> ax = wf.plot.monthly(record["speed"])
    >>> len(ax.child_axes)
    12
    """
    wind = in_memory(speed)
    wind.series("this figure")
    fits = estimates_of(_fit(wind, distribution, by="month", **keywords))
    data = as_fitted(fits, wind, _select_unkept(keywords))
    fits, observed = fits.plain(), observed_bars(data, bin_width)
    places = {month: i for i, month in enumerate(fits.groups.tolist())}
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
        i = places.get(month)
        if i is None or (bars := observed[i]) is None:
            text = "no wind" if i is not None and fits.n_calm[i] else "no data"
        elif fits.ok[i]:
            fit = fits.rebuilder()(fits.records[i, ...], fits.tally[i, ...])
            _draw_histogram(panel, bars, [fit], wind.unit)
            text = f"k {fit.k:.2f}\nc {fit.c:.2f}" if np.isfinite(fit.k) else ""
        else:
            text = "no fit"
        corner = {"ha": "right", "va": "top", "transform": panel.transAxes}
        panel.text(0.97, 0.95, text, fontsize="x-small", **corner)
    right, top = np.max(
        [(panel.get_xlim()[1], panel.get_ylim()[1]) for panel in panels if panel.lines]
        or [(1, 1)],
        axis=0,
    )
    for panel in panels:
        panel.set(xlim=(0, right), ylim=(0, top))
    return ax


def probability(
    speed: Any,
    fit: FitResult | Candidate | None = None,
    *,
    title: str = "",
    ax: Any = None,
    **keywords: Any,
) -> Any:
    """Draw the Weibull probability plot, on which a Weibull is a straight line.

    Parameters
    ----------
    speed : array_like, Components, Summary or FrequencyTable
        The wind speeds, which are pooled into one series. [any unit of speed]
    fit : FitResult or Candidate, optional
        The fit to draw, of one series. The points take its calms, resolution and unit.
        By default a Weibull is fitted.
    title : str, optional
        A title for the figure, which is drawn as plain text.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.
    **keywords
        Without a `fit`, these go to the function `fit`. With one, they say how to read
        the speeds, and an array of ``weights`` must be given again.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. Save them with ``ax.figure.savefig``.

    Examples
    --------
    >>> speed = wf.Weibull(k=2, c=7).rvs(10_000, random_state=0)
    >>> ax = wf.plot.probability(speed)
    >>> [line.get_label() for line in ax.lines]
    ['Observed', 'Weibull']
    """
    wind = in_memory(speed)
    if fit is None:
        fit = _fit(wind, axis=None, **keywords)
        keywords = _select_unkept(keywords)
    own = _only_fit(fit)
    data = as_fitted(own, wind, keywords)
    speeds, share, calm_share, limit = observed_shares(data)
    if data.options.calms == "censor":  # the calms are the first point
        speeds, share = np.append(limit, speeds), np.append(0, share)
        share = calm_share + (1 - calm_share) * share
    elif data.options.calms == "truncate":  # only the fit tells how much wind was not seen
        share = 1 - own.wind.sf(limit) * (1 - share)
    is_inside = (share > 0) & (share < 1)
    speeds, height = speeds[is_inside], np.log(-np.log1p(-share[is_inside]))
    if not len(speeds):
        raise ValueError("a probability plot needs speeds that differ")
    shown = np.unique(np.searchsorted(height, np.linspace(height[0], height[-1], 300)))
    ax = titled(ax, title)
    ax.plot(
        speeds[shown], height[shown], "o", markersize=3, color="#7f97ad", label="Observed"
    )
    v = np.geomspace(speeds[0], speeds[-1], 100)
    with np.errstate(divide="ignore", invalid="ignore"):
        line = np.log(-np.log(own.wind.sf(v)))
    ax.plot(v, line, color=COLOURS[own.model], label=_name(own))
    ticks = np.array([0.01, 0.1, 1, 10, 50, 90, 99.9])
    ax.set_yticks(np.log(-np.log1p(-ticks / 100)), [f"{tick:g}%" for tick in ticks])
    ax.set(
        xscale="log",
        xlabel=speed_label(own.batch.unit or wind.unit),
        ylabel="Share below" + ", calms apart" * (data.options.calms == "separate"),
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
    """Draw the observed power density of each month as a bar, and the fitted as a dot.

    Parameters
    ----------
    speed : pandas.Series, DataArray or Components
        One series of wind speeds, with a time index. [m/s, or the unit that they state]
    air_density : float, default 1.225
        The density of the air. [kg/m^3]
    title : str, optional
        A title for the figure, which is drawn as plain text.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.
    **keywords
        Keywords for `fit`, such as ``distribution`` or ``method``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. Save them with ``ax.figure.savefig``.

    Examples
    --------
    >>> record = wf.read("examples/greensboro.csv")
    >>> ax = wf.plot.power_by_month(record["speed"])
    >>> [round(bar.get_height()) for bar in ax.patches]
    [36, 70, 56, 38, 25, 28, 26, 17, 32, 35, 56, 48]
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
    ax.set(xlim=(0.4, 12.6), ylabel="Power density (W/m²)")
    ax.margins(y=0.2)
    ax.legend(frameon=False, ncols=2)
    return ax


def temperature(
    speed: Any,
    temperature: Any,
    relations: Iterable[TemperatureRelation] = (),
    *,
    temperature_unit: str = "K",
    weights: Any = None,
    calms: Calms | str = "separate",
    calm_threshold: float = 0.0,
    resolution: float | None = None,
    missing_values: Any = None,
    nan_policy: NanPolicy | str = "omit",
    n_threads: int | None = None,
    title: str = "",
    ax: Any = None,
) -> Any:
    """Draw how often each temperature and speed occur together.

    Parameters
    ----------
    speed : array_like
        One series of wind speeds. [any unit of speed]
    temperature : array_like
        The temperature of the air at each step. [`temperature_unit`]
    relations : iterable of TemperatureRelation, optional
        Results of `temperature_relation`, each of which is drawn as a line on top.
    temperature_unit : {"K", "C", "F"}, default "K"
        The unit of the temperatures: kelvins, or degrees Celsius or Fahrenheit. A
        temperature that cannot be in this unit is refused.
    weights : array_like or "balanced", optional
        How much each step counts in the shade of its cell. A step of weight zero is a
        gap. "balanced" makes an uneven record stand for a whole year. See `fit`.
    calms : {"separate", "censor", "truncate", "include"}, default "separate"
        What a calm stands for. See `fit`. It is checked, but cannot change the figure,
        in which calms count as the speeds they are.
    calm_threshold : float, default 0
        A speed up to and including this is a calm. As calms count as the speeds they
        are, it cannot change the figure. [same unit as speed]
    resolution : float, optional
        The step to which the speeds were rounded. It is checked, but cannot change the
        figure, which takes the speeds as they are written. [same unit as speed]
    missing_values : float or sequence of float, optional
        Logger codes, such as -999, that stand for a missing speed.
    nan_policy : {"omit", "raise", "propagate"}, default "omit"
        Steps that lack a speed or a temperature are an error under "raise", and are
        otherwise left out.
    n_threads : int, optional
        How many threads to use. It does not change the result. See `fit` for the
        default.
    title : str, optional
        A title for the figure, which is drawn as plain text.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. Save them with ``ax.figure.savefig``.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> celsius = rng.uniform(0, 30, 2000)
    >>> speed = (4 + celsius / 5) * rng.weibull(3, 2000)
    >>> relation = wf.temperature_relation(speed, celsius, temperature_unit="C")
    >>> ax = wf.plot.temperature(speed, celsius, [relation], temperature_unit="C")
    >>> [line.get_label() for line in ax.lines]
    ['Direct relation']
    """
    options = check_options(calms, calm_threshold, missing_values, nan_policy, resolution)
    wind = describe(speed, None).only_series()
    pairs = pair_series(wind, temperature, temperature_unit, options, weights, n_threads)
    v, kelvin = pairs.speed, pairs.kelvin
    shading: dict[str, Any] = {"mincnt": 1}
    if weights is not None:
        shading = {"C": pairs.weights, "reduce_C_function": np.sum}
    ax = titled(ax, title)
    cells = ax.hexbin(
        from_kelvin(kelvin, temperature_unit),
        v,
        gridsize=32,
        cmap="Blues",
        linewidths=0.2,
        **shading,
    )
    ax.figure.colorbar(cells, ax=ax, label="Observations")
    grid = np.linspace(kelvin.min(), kelvin.max() - 1e-9, 200)
    for number, relation in enumerate(relations):
        line = relation.speed(from_kelvin(grid, relation.temperature_unit))
        own = speed_unit_of(relation)
        ax.plot(
            from_kelvin(grid, temperature_unit),
            line * speed_size(own) / speed_size(wind.unit) if own and wind.unit else line,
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
    """Draw the density of wind speed against temperature, as contours or a surface.

    Parameters
    ----------
    model : TemperatureEntropy
        The result of `temperature_max_entropy`.
    title : str, optional
        A title for the figure, which is drawn as plain text.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. Those with ``projection="3d"`` get a surface. By default a
        new figure is made, with contours.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. Save them with ``ax.figure.savefig``.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> celsius = rng.uniform(0, 30, 2000)
    >>> speed = (4 + celsius / 5) * rng.weibull(3, 2000)
    >>> model = wf.temperature_max_entropy(
    ...     speed, celsius, beta="fit", temperature_unit="C"
    ... )
    >>> ax = wf.plot.density_surface(model)
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('Wind speed (m/s)', 'Temperature (°C)')
    """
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


def _select_unkept(keywords: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords that a fit does not keep, and that must be given again."""
    return {name: keywords.get(name) for name in ("weights", "n_threads")}


def _only_fit(fit: FitResult | Candidate) -> Estimates:
    """Return a fit of one series in plain numbers, such as that of a grid of one cell."""
    own = estimates_of(fit.fit if isinstance(fit, Candidate) else fit).plain()
    if own.records.size != 1:
        raise ValueError(
            f"this figure draws the fit of one series, not of {own.records.size:,}; fit "
            "one column or cell, or pool them with axis=None"
        )
    one = own.rebuilder()(own.records.reshape(()), own.tally.reshape(()))
    weighing = {x: getattr(own.batch, x) for x in ("is_weighted", "is_balanced")}
    return replace(one, batch=one.batch._replace(**weighing))


def _draw_histogram(
    ax: Any,
    bars: Bars,
    fits: list[Estimates],
    unit: str | None,
    names: Sequence[str | None] = (),
) -> None:
    edges, top = bars.edges, bars.density.max()
    ax.stairs(bars.density, edges, fill=True, color=_BARS, label="Observed")
    if bars.is_censored and bars.calm_share:
        label = f"Calm, as light wind: {bars.calm_share:.1%}"
        height = bars.calm_share / edges[0]
        ax.stairs([height], [0, edges[0]], fill=True, color=_CALMS, label=label)
        top = max(top, height)
    models = [fit.model for fit in fits]
    for i, (fit, name) in enumerate(zip_longest(fits, names)):
        ratio = speed_size(unit) / speed_size(fit.batch.unit or unit)
        colour = COLOURS[fit.model] if models.count(fit.model) == 1 else None
        style = {"color": colour, "linestyle": "-" if i < _MOST_COLOURS else "--"}
        _draw_density(ax, fit, edges[-1], ratio, label=name or _name(fit), **style)
    ax.set(xlim=(0, edges[-1]), ylim=(0, min(ax.get_ylim()[1], 1.6 * top)))


def _draw_density(ax: Any, fit: Estimates, end: float, ratio: float, **style: Any) -> None:
    """Draw a fit whose own speeds are `ratio` times those of the axes.

    A truncated one has the area of the speeds that it saw, and is dotted below them.
    """
    wind, start, scale = fit.distribution, 0.0, ratio
    if is_truncated := fit.options.calms == "truncate" and fit.ok:
        limit = float(fit.records["limit"])
        start, scale = limit / ratio, ratio * fit.n / (fit.n + fit.n_calm) / wind.sf(limit)
    elif fit.model == "max_entropy" and fit.ok:
        start = fit.parameter("support")[0] / ratio * (1 + 1e-9)
    v = np.linspace(start, end, 400)[0 if start else 1 :]
    (line,) = ax.plot(v, scale * wind.pdf(ratio * v), linewidth=1.6, **style)
    if is_truncated:
        v = np.linspace(0, start, 40)[1:]
        unseen = require("matplotlib.collections", "plot").LineCollection(
            [np.column_stack([v, scale * wind.pdf(ratio * v)])],
            colors=line.get_color(),
            linestyles=":",
            linewidths=1.2,
        )
        ax.add_collection(unseen, autolim=False)


def _name(fit: FitResult | Estimates) -> str:
    return TITLES[fit.model] + ("" if fit.method == "mle" else f", {fit.method}")


def _temperature_label(unit: str) -> str:
    return f"Temperature ({'' if unit == 'K' else '°'}{unit})"
