"""Check a grid's values as those of a table are checked, on a sample of them."""

import math
from collections.abc import Sequence

import numpy as np

from ..._base.errors import warn
from ..._base.threads import ordered_map, thread_count
from ..._base.types import Array
from ..columns.speeds import Unit, check_speeds
from ..columns.table import Request
from ..opening import naming
from .chunks import block_shape, common_edges, widest
from .field import Field
from .formats.sizes import check_grid
from .packings import unit_of, wind_values
from .time_slices import TimeSlice

_BLOCK, _MOST_BLOCKS = 50_000, 8
_BUDGET = 1_000_000  # values, beyond which no further block is unpacked
_WASTE = 32  # times as many may be unpacked, where a selection keeps little of each chunk


def find_codes(
    time_slices: Sequence[TimeSlice], request: Request
) -> dict[Unit, list[float]]:
    """Return the codes for missing speeds in each unit, and refuse one that is wrong."""
    by_unit: dict[tuple[Unit, ...], list[TimeSlice]] = {}
    for time_slice in time_slices:
        with naming(time_slice.files):
            wind = time_slice.wind[0]
            check_grid(wind.variable, wind.time, wind.file.size())
            units = tuple(unit_of(field.variable, request) for field in time_slice.wind)
        by_unit.setdefault(units, []).append(time_slice)
    codes: dict[Unit, list[float]] = {}
    for units, alike in by_unit.items():
        first, columns = alike[0], _sample(alike, request)
        with naming(first.files):
            columns = [
                x * (own.size / units[0].size)
                for x, own in zip(columns, units, strict=True)
            ]
            checked = check_speeds(
                first.label, columns, units[0], request, first.wind[0].is_aloft
            )
        for message in checked.warnings:
            warn(message.replace(" cannot be wind", " in a sample cannot be wind"))
        codes.setdefault(units[0], []).extend(checked.about["missing_codes"])
    return codes


def _sample(time_slices: list[TimeSlice], request: Request) -> list[Array]:
    """Read a few blocks from the middle of the grid, spread over the whole time."""
    first = time_slices[0].wind[0]
    size = math.prod(_sample_block(first)[0]) * max(first.variable.waste / _WASTE, 1)
    count = min(max(int(_BUDGET / size), 1), _MOST_BLOCKS)
    blocks = {}
    for position in (np.arange(count) + 0.5) / count * len(time_slices):
        wind = time_slices[int(position)].wind
        starts = _block_at(wind[0], position % 1)
        key = tuple(slice(*ends) for ends in starts)
        blocks[int(position), starts] = [(x.variable, key) for x in wind]
    parts, n_columns = [part for row in blocks.values() for part in row], len(wind)
    is_shared = all(x.wind[0].file.format in ("netCDF", "Zarr") for x in time_slices)
    values = list(
        ordered_map(
            lambda part: wind_values(*part, request, n_columns > 1).ravel(),
            parts,
            thread_count() if is_shared else 1,
        )
    )
    return [np.concatenate(values[i::n_columns]) for i in range(n_columns)]


def _sample_block(field: Field) -> tuple[list[int], list[Array]]:
    """Return the shape of a block, and the edges of the chunks along each axis."""
    variable = field.variable
    edges = common_edges([variable], variable.dims.index(field.time))
    target = int(_BLOCK / max(variable.waste / _WASTE, 1))
    return block_shape(variable.shape, list(map(widest, edges)), target), edges


def _block_at(field: Field, share: float) -> tuple[tuple[int, int], ...]:
    """Return the ends of the block that lies some share of the way through the time."""
    (block, edges), ends = _sample_block(field), []
    # Of a large chunk only the middle is decoded.
    part = block_shape(block, [1] * len(block), 4 * _BLOCK)
    for dim, own, step, length in zip(field.variable.dims, edges, block, part, strict=True):
        start = int(own[-1] * (share if dim == field.time else 0.5)) // step * step
        start = int(own[own <= start][-1])
        stop = int(own[own <= start + step][-1])
        start += max(stop - start - length, 0) // 2
        ends.append((start, min(start + length, stop)))
    return tuple(ends)
