"""Figures of where the wind is, and of where it comes from."""

import textwrap
from typing import Any

import numpy as np

from .._base.arrays import find_coordinate, is_named
from .._base.errors import require
from .._base.text import printable
from .._base.types import Array
from .._distributions.base import unit_of, with_parameters
from .._engine.options import check_options
from .._inputs.counting import find_calms, read_series
from .._inputs.frequency_table import FrequencyTable
from .._resource.rose import SectorFits
from ._axes import note_calms, speed_label, titled
from ._observed import in_memory


def field_map(field: Any, *, title: str = "", ax: Any = None, **keywords: Any) -> Any:
    """Draw a map of any field that has a value for each cell, with a colour bar.

    This needs xarray as well as matplotlib.

    Parameters
    ----------
    field : xarray.DataArray or array_like
        The values, such as the ``c`` of a grid's fit. They are a plain matrix, a
        DataArray of two dimensions, or one of a single dimension with a latitude and a
        longitude. Text, or numbers with CF flags, get a colour for each value. The
        colour bar shows the unit that the field states.
    title : str, optional
        A title for the figure, which is drawn as plain text.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made.
    **keywords
        Keywords for matplotlib's ``pcolormesh``, or its ``scatter`` for a single
        dimension, such as ``cmap`` or ``vmax``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. Save them with ``ax.figure.savefig``.

    Examples
    --------
    >>> import xarray as xr
    >>> coords = {"latitude": [54, 55], "longitude": [3, 4, 5]}
    >>> scale = xr.DataArray([[9.1, 8.8, 8.2], [9.6, 9.4, 9.0]], coords, name="c")
    >>> ax = wf.plot.field_map(scale, cmap="Blues")
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('Longitude (°E)', 'Latitude (°N)')
    """
    named = (
        field.squeeze() if is_named(field) else require("xarray", "xarray").DataArray(field)
    )
    y, x = (find_coordinate(named.coords, which) for which in ("latitude", "longitude"))
    is_placed = y is not None and x is not None and {*y.dims, *x.dims} == {*named.dims}
    if named.ndim != 2 and not (named.ndim == 1 and is_placed):
        raise ValueError(
            f"a map needs one value for each cell, but field has the dimensions "
            f"{named.dims}; select one sector, month or level"
        )
    if not is_placed:
        y, x = (named[dim] for dim in named.dims)
    values, names = _as_numbers(named)
    if names:
        colours = require("matplotlib", "plot").colormaps["tab10"].resampled(10)
        keywords = {"cmap": colours, "vmin": -0.5, "vmax": 9.5} | keywords
    ax, points = titled(ax, title), [own.broadcast_like(named).to_numpy() for own in (x, y)]
    if named.ndim == 1:
        drawn = ax.scatter(*points, c=values, **keywords)
    else:
        drawn = ax.pcolormesh(
            *points, values, shading="nearest", rasterized=True, **keywords
        )
    label = named.attrs.get("long_name") or named.name or ""
    unit = named.attrs.get("units", "1")
    bar = ax.figure.colorbar(drawn, ax=ax, shrink=0.85)
    label = printable(f"{label}{f' ({unit})' * (unit != '1')}")
    bar.set_label(textwrap.fill(label, 36), parse_math=False)
    if names:
        bar.set_ticks(range(len(names)), labels=map(printable, names), parse_math=False)
        bar.ax.set_ylim(-0.5, len(names) - 0.5)
    if is_placed:
        squeeze = np.cos(np.radians(np.clip(float(y.mean()), -70, 70)))
        ax.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)", aspect=1 / squeeze)
    return ax


def _as_numbers(field: Any) -> tuple[Array, list[str]]:
    """Return the values, and if they stand for names, those names."""
    values = field.to_numpy()
    if values.dtype.kind in "UOS":
        names, codes = np.unique(values.astype(str), return_inverse=True)
        return codes.reshape(values.shape), names.tolist()
    if "flag_meanings" in field.attrs:
        codes = np.searchsorted(field.attrs["flag_values"], values)
        return codes, field.attrs["flag_meanings"].split()
    return np.where(np.isinf(values), np.nan, values), []


def wind_rose(
    speed: Any,
    direction: Any = None,
    *,
    sectors: int = 12,
    calm_threshold: float = 0.0,
    weights: Any = None,
    n_threads: int | None = None,
    title: str = "",
    ax: Any = None,
    **keywords: Any,
) -> Any:
    """Draw the share of the wind from each sector of direction, in bands of speed.

    Calms have no direction. They are left out, and the legend gives their share.

    Parameters
    ----------
    speed : array_like or Components
        One series of wind speeds. [any unit of speed]
    direction : array_like, optional
        Where the wind comes from at each step. It is needed unless `speed` has
        directions of its own. See `fit_sectors`. [degrees clockwise from north]
    sectors : int, default 12
        How many equal sectors the compass is cut into.
    calm_threshold : float, default 0
        A speed up to and including this counts as calm. [same unit as speed]
    weights : array_like or "balanced", optional
        How much each speed counts. "balanced" makes an uneven record stand for a whole
        year. See `fit`.
    n_threads : int, optional
        How many threads to use. It does not change the result. See `fit` for the
        default.
    title : str, optional
        A title for the figure, which is drawn as plain text.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, which must have ``projection="polar"``. By default a new
        figure is made.
    **keywords
        The other keywords of `fit` that say how to read a record: ``resolution``,
        ``missing_values``, ``nan_policy`` and ``calms``. The last cannot change the
        figure. Missing speeds are left out, unless ``nan_policy`` is "raise".

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. Save them with ``ax.figure.savefig``.

    Examples
    --------
    >>> record = wf.read("examples/greensboro.csv")
    >>> ax = wf.plot.wind_rose(record["speed"], record["direction"])
    >>> ax.get_legend().texts[-1].get_text()
    'Calm: 12.0%'
    """
    wind, options = (
        in_memory(speed),
        check_options(calm_threshold=calm_threshold, **keywords),
    )
    # Calms count in the balance of the seasons, so they are weighed before they go.
    v, amounts = read_series(wind, "a wind rose", options, weights, n_threads)
    is_known = v >= 0
    is_wind = is_known & ~find_calms(v, options) & (amounts > 0)
    if not is_wind.any():
        raise ValueError("a wind rose needs some speeds above calm, with directions")
    edges = _bands(np.quantile(v[is_wind], 0.97))
    counted = FrequencyTable.from_record(
        wind.with_speeds(np.where(is_wind, v, np.nan)),
        direction,
        sectors=sectors,
        bin_width=edges[1],
        resolution=options.resolution,
        weights=None if weights is None else amounts,
        n_threads=n_threads,
    )
    return _draw_rose(
        titled(ax, title, projection="polar"),
        counted.directions,
        edges,
        _below(counted, edges),
        wind.unit,
        1 - amounts[is_wind].sum() / amounts[is_known].sum(),
    )


def sector_rose(
    rose: SectorFits | FrequencyTable, *, title: str = "", ax: Any = None
) -> Any:
    """Draw a wind rose from fitted sectors or from a table, in place of a record.

    Parameters
    ----------
    rose : SectorFits or FrequencyTable
        The result of `fit_sectors` for one place, or a table that has sectors.
    title : str, optional
        A title for the figure, which is drawn as plain text.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on, which must have ``projection="polar"``. By default a new
        figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. Save them with ``ax.figure.savefig``.

    Examples
    --------
    >>> record = wf.read("examples/greensboro.csv")
    >>> rose = wf.fit_sectors(record["speed"], record["direction"], sectors=4)
    >>> ax = wf.plot.sector_rose(rose)
    >>> ax.get_legend().get_title().get_text()
    'Wind speed (m/s)'
    """
    if isinstance(rose, FrequencyTable):
        overall = rose.counts.reshape(len(rose.counts), -1).sum(axis=1).cumsum()
        edges = _bands(
            rose.edges[np.searchsorted(overall, 0.97 * overall[-1])] or rose.edges[1]
        )
        below, unit = _below(rose, edges), rose.unit
        calm_share = 0.0
    elif np.ndim(rose.share) == 1:
        wind = with_parameters(rose.distribution, calm_fraction=0.0)
        edges, unit = _bands(np.sum(rose.share * wind.ppf(0.97))), unit_of(wind)
        below = rose.share * wind.cdf(np.append(edges, np.inf)[:, None])
        calm_share = float(np.mean(rose.distribution.calm_fraction))
    else:
        raise ValueError("a rose is of one place; fit the sectors of one cell to draw it")
    ax = titled(ax, title, projection="polar")
    return _draw_rose(ax, rose.directions, edges, below, unit, calm_share)


def _ticks(top: float) -> Array:
    ticks = require("matplotlib.ticker", "plot").MaxNLocator(6, steps=[1, 2, 5, 10])
    return np.asarray(ticks.tick_values(0, top))


def _bands(top: float) -> Array:
    return _ticks(top)[:-1]


def _below(counted: FrequencyTable, edges: Array) -> Array:
    """Return each sector's share of the whole below each edge, and then below infinity."""
    counts = counted.counts.reshape(len(counted.counts), -1)
    totals = np.vstack([np.zeros(counts.shape[1]), counts.cumsum(axis=0)]) / counts.sum()
    return np.array([np.interp([*edges, np.inf], counted.edges, x) for x in totals.T]).T


def _draw_rose(
    ax: Any, centres: Array, edges: Array, below: Array, unit: str | None, calm_share: float
) -> Any:
    if ax.name != "polar":
        raise ValueError("a wind rose needs axes with projection='polar'")
    blues, below = require("matplotlib", "plot").colormaps["Blues"], 100 * below
    for i, (low, shade) in enumerate(
        zip(edges, np.linspace(0.3, 1, len(edges)), strict=True)
    ):
        label = (
            f"{low:g} to {edges[i + 1]:g}" if i + 1 < len(edges) else f"{low:g} and over"
        )
        ax.bar(
            np.radians(centres),
            below[i + 1] - below[i],
            5.7 / len(centres),
            below[i],
            color=blues(shade),
            label=label,
        )
    ax.set(theta_zero_location="N", theta_direction=-1, axisbelow=True)
    ax.set_rlabel_position(centres[below[-1].argmin()])
    ax.set_thetagrids(range(0, 360, 45), ["N", "NE", "E", "SE", "S", "SW", "W", "NW"])
    rings = _ticks(below[-1].max())
    ax.set(rticks=rings[1:-1], rlim=(0, rings[-1]))
    ax.yaxis.set_major_formatter("{x:g}%")
    note_calms(ax, calm_share)
    handles, labels = ax.get_legend_handles_labels()
    bands = len(edges)  # which come last, and belong first
    ax.legend(
        handles[-bands:] + handles[:-bands],
        labels[-bands:] + labels[:-bands],
        title=speed_label(unit),
        frameon=False,
        loc="center left",
        bbox_to_anchor=(1.12, 0.5),
    )
    return ax
