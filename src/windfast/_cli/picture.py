"""The main maps of a grid, as one picture."""

from typing import Any

import numpy as np

from .. import plot
from .._base.arrays import find_coordinate
from .._base.errors import require
from .._base.text import printable
from .._fitting.result_text import TITLES
from .._io.writing import written_whole
from ..plot._speeds import COLOURS

_SHOWN = {
    "mean": "Mean speed",
    "observed_power_density": "Power density",
    "k": "Shape k",
    "c": "Scale c",
    "capacity_factor": "Capacity factor",
}


def draw_maps(maps: Any, output: str) -> None:
    """Draw each main map. Of months, levels and the like, it shows the first."""
    fields = {
        title: maps.get(f"overall_{name}", maps.get(name)) for name, title in _SHOWN.items()
    }
    if "share" in maps:
        commonest = maps["share"].fillna(0).idxmax("sector").where(maps["overall_n"] > 0)
        fields["Commonest direction"] = commonest.drop_attrs().assign_attrs(units="degree")
    fields = {
        title: x for title, x in fields.items() if x is not None and np.isfinite(x).any()
    }
    first = _beside_the_map(fields["Mean speed"])

    rows = -(-len(fields) // 3)
    figure = require("matplotlib.figure", "cli").Figure(
        (14, 3.8 * rows), layout="constrained"
    )
    for number, (title, field) in enumerate(fields.items(), 1):
        style = {"cmap": "twilight", "vmin": 0, "vmax": 360} if "direction" in title else {}
        own = field.isel(first, missing_dims="ignore")
        plot.field_map(own, title=title, ax=figure.add_subplot(rows, 3, number), **style)
    _save(figure, maps, first, output)


def draw_winners(maps: Any, output: str) -> None:
    """Draw which model wins in each cell."""
    winner, names = maps["winner"].where(maps["winner"] >= 0), maps["model"].to_numpy()
    first, count = _beside_the_map(winner), len(names)
    colours = require("matplotlib.colors", "cli").ListedColormap(
        [COLOURS[x] for x in names]
    )
    figure = require("matplotlib.figure", "cli").Figure((9, 5), layout="constrained")
    style = {"cmap": colours, "vmin": -0.5, "vmax": count - 0.5}
    plot.field_map(winner.isel(first), title="Best model", ax=figure.add_subplot(), **style)
    figure.axes[-1].set_yticks(range(count), [TITLES[name] for name in names])
    _save(figure, maps, first, output)


def _beside_the_map(field: Any) -> dict[Any, int]:
    """Pick the first of each dimension that a map does not show."""
    places = [find_coordinate(field.coords, which) for which in ("latitude", "longitude")]
    cells = {dim for x in places if x is not None for dim in x.dims}
    return {dim: 0 for dim in field.dims if dim not in (cells or field.dims[-2:])}


def _save(figure: Any, maps: Any, first: dict[Any, int], output: str) -> None:
    chosen = ", ".join(f"{dim} {maps[dim].to_numpy()[0]}" for dim in first)
    figure.suptitle(printable(chosen), parse_math=False)
    with written_whole(output) as path:
        figure.savefig(path, format=output.rpartition(".")[2].lower(), dpi=90)
