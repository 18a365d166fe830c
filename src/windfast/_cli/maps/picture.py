"""The main maps of a grid, as one picture."""

from typing import Any

import numpy as np

from ... import plot
from ..._base.arrays import find_coordinate
from ..._base.errors import require
from ..._base.text import printable
from ..._distributions.base import Distribution
from ..._engine.groups import CALENDAR
from ..._fitting.result_text import TITLES
from ..._io.writing import written_whole
from ...plot._axes import note_calms
from ...plot._speeds import COLOURS

_SHOWN = {
    "mean": "Mean speed",
    "observed_power_density": "Power density",
    "k": "Shape k",
    "c": "Scale c",
    "capacity_factor": "Capacity factor",
}


def draw_maps(maps: Any, wind: Distribution, output: str) -> None:
    """Draw each main map. Of months, levels and the like, it shows the first.

    `wind` is of all directions together. One place has no map, and shows that instead.
    """
    fields = {
        title: maps.get(f"overall_{name}", maps.get(name)) for name, title in _SHOWN.items()
    }
    if "share" in maps:
        commonest = maps["share"].fillna(0).idxmax("sector").where(maps["overall_n"] > 0)
        fields["Commonest direction"] = commonest.drop_attrs().assign_attrs(units="degree")
    fields = {
        title: x for title, x in fields.items() if x is not None and np.isfinite(x).any()
    }
    first = _beside_the_map(mean := fields["Mean speed"])
    if mean.isel(first).size == 1:
        _save(_one_place(maps, mean, wind), maps, first, output)
        return

    rows = -(-len(fields) // 3)
    figure = require("matplotlib.figure", "cli").Figure(
        (14, 3.8 * rows), layout="constrained"
    )
    for number, (title, field) in enumerate(fields.items(), 1):
        style = {"cmap": "twilight", "vmin": 0, "vmax": 360} if "direction" in title else {}
        own = field.isel(first, missing_dims="ignore")
        _draw_cells(own, title, figure.add_subplot(rows, 3, number), style)
    _save(figure, maps, first, output)


def draw_winners(maps: Any, output: str) -> None:
    """Draw which model wins in each cell."""
    winner, names = maps["winner"].where(maps["winner"] >= 0), maps["model"].to_numpy()
    first, count = _beside_the_map(winner), len(names)
    colours = require("matplotlib.colors", "cli").ListedColormap(
        [COLOURS[x] for x in names]
    )
    figure = require("matplotlib.figure", "cli").Figure((9, 5), layout="constrained")
    ax, titles = figure.add_subplot(), [TITLES[name] for name in names]
    if winner.isel(first).size == 1:
        bic = maps["bic"].isel(first).to_numpy().ravel()
        for i in np.argsort(bic):
            ax.barh(titles[i], bic[i] - np.fmin.reduce(bic), color=colours.colors[i])
        ax.set(title="Best model first", xlabel="BIC above that of the best")
        ax.invert_yaxis()
    else:
        style = {"cmap": colours, "vmin": -0.5, "vmax": count - 0.5}
        _draw_cells(winner.isel(first).drop_attrs(), "Best model", ax, style)
        figure.axes[-1].set_yticks(range(count), titles)
    _save(figure, maps, first, output)


def _draw_cells(field: Any, title: str, ax: Any, style: dict[str, Any]) -> None:
    """Draw a map, or the values in a row if the cells are a list with no places."""
    field = field.squeeze()
    if field.ndim > 1 or field.dims[0] in _placed_dims(field):
        plot.field_map(field, title=title, ax=ax, **style)
        return
    ax.plot(field.to_numpy(), "o")
    ax.locator_params(axis="x", integer=True)
    unit = field.attrs.get("units", "1")
    ax.set(title=title, ylabel=unit * (unit != "1"))
    ax.set_xlabel(printable(f"position along {field.dims[0]}"), parse_math=False)


def _one_place(maps: Any, mean: Any, wind: Distribution) -> Any:
    """Draw the fitted density of the first series, and the shares of any sectors."""
    figure = require("matplotlib.figure", "cli").Figure((10, 4.5), layout="constrained")
    panels, first = 1 + ("share" in maps), dict.fromkeys(mean.dims, 0)
    speeds = np.linspace(0, 3.5 * float(mean.max()), 300)[1:]
    density = wind.pdf(speeds.reshape(-1, *[1] * mean.ndim)).reshape(len(speeds), -1)
    ax = figure.add_subplot(1, panels, 1)
    ax.plot(speeds, density[:, 0], color=COLOURS[maps.distribution], label="Fitted")
    note_calms(ax, np.ravel(wind.calm_fraction)[0])
    ax.legend(frameon=False)
    ax.set(xlabel="Wind speed (m/s)", ylabel="Share of the time, per m/s", ylim=(0, None))
    ax.set_title(f"{TITLES[maps.distribution]}; mean speed {float(mean[first]):.2f} m/s")
    if "share" in maps:
        share, ax = maps["share"][first], figure.add_subplot(1, 2, 2, projection="polar")
        ax.bar(np.radians(share["sector"]), 100 * share.fillna(0), 5.7 / share.size)
        ax.set(title="Share of each sector", theta_zero_location="N", theta_direction=-1)
        ax.yaxis.set_major_formatter("{x:g}%")
    return figure


def _placed_dims(field: Any) -> set[Any]:
    places = [find_coordinate(field.coords, which) for which in ("latitude", "longitude")]
    return set() if any(x is None for x in places) else {d for x in places for d in x.dims}


def _beside_the_map(field: Any) -> dict[Any, int]:
    """Pick the first of each dimension that a map does not show."""
    others = [dim for dim in field.dims if dim not in (*CALENDAR, "group", "height")]
    cells = _placed_dims(field) or others[-2:]
    return {dim: 0 for dim in field.dims if dim not in cells}


def _save(figure: Any, maps: Any, first: dict[Any, int], output: str) -> None:
    chosen = ", ".join(f"{dim} {maps[dim].to_numpy()[0]}" for dim in first)
    figure.suptitle(printable(chosen), parse_math=False)
    with written_whole(output) as path:
        figure.savefig(path, format=output.rpartition(".")[2].lower(), dpi=90)
