"""Refuse an absurd size that a header declares, before anything is made to that size."""

import math
from collections.abc import Iterable, Sequence

from ...._base.errors import ReadError
from ...columns.table import quoted
from ..variable import Variable

_MOST_LOADED = 500_000_000  # values in a coordinate, or cells in a map
_MOST_VALUES, _MOST_UNWRITTEN = 10**14, 10**11
_DEFLATED = 1000  # values to a byte, at the most
_SPARSE = 10_000  # the same, where most chunks were never written
HARMLESS = 10_000_000  # values, which take no time even if none was written


def check_loadable(name: str, shape: Sequence[int], n_bytes: float = math.inf) -> None:
    """Refuse what is loaded whole, if memory or a file of `n_bytes` cannot hold it."""
    if math.prod(shape) > _most_loaded(n_bytes):
        raise ReadError(
            f"{quoted(name)} declares {_product(shape)} values, which is too many to load; "
            "if its header is damaged, fetch it again"
        )


def check_axes(
    variable: Variable, coords: Iterable[Variable], time: str, n_bytes: float
) -> None:
    """Refuse a variable with a dimension or a coordinate that could not be laid out."""
    for dim, size in variable.sizes.items():
        check_loadable(dim, [size], n_bytes)
    for x in coords:  # of one that moves, only a step is loaded
        check_loadable(x.name, [n for dim, n in x.sizes.items() if dim != time], n_bytes)


def check_grid(wind: Variable, time: str, n_bytes: float) -> None:
    """Refuse a wind with too many cells or values, or far more than `n_bytes` can hold."""
    name, sizes = wind.name, wind.sizes
    cells = [size for dim, size in sizes.items() if dim != time]
    is_hollow = math.prod(sizes.values()) > max(_SPARSE * n_bytes, _MOST_UNWRITTEN)
    is_too_long = math.prod(sizes.values()) > _MOST_VALUES
    if is_hollow or is_too_long or math.prod(cells) > _most_loaded(n_bytes):
        raise ReadError(
            f"{quoted(name)} declares {_product(cells)} cells and {sizes[time]:,} steps, "
            "which is more than it holds or than can be mapped; select a region or a "
            "period, or fetch it again if its header is damaged"
        )


def _most_loaded(n_bytes: float) -> float:
    return min(_MOST_LOADED, max(_DEFLATED * n_bytes, HARMLESS))


def _product(sizes: Sequence[int]) -> str:
    return " x ".join(f"{size:,}" for size in sizes) or "1"
