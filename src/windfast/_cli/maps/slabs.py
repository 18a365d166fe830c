"""Make maps a slab of cells at a time, where all of them would not fit in memory."""

import math
import os
from collections.abc import Callable, Hashable, Sequence
from itertools import product
from typing import Any, NamedTuple

import dask
import numpy as np
import xarray

from ..._inputs.grid_parts import Cells
from ..._inputs.streaming.plan import Chunks, Plan, count_bands, cut_cells, slices_of
from ..._inputs.streaming.workers import listening


class Slabs(NamedTuple):
    """How the cells of a grid are cut."""

    lengths: dict[Hashable, tuple[int, ...]]  #: along each dimension that is cut
    n_bands: int  #: the parts in which the cells of one chunk are fitted

    def list_cells(self) -> list[Cells]:
        """Return the cells of each slab."""
        boxes = product(*map(slices_of, self.lengths.values()))
        return [dict(zip(self.lengths, box, strict=True)) for box in boxes]


class _Planned(Exception):
    """Ends a call once its plan is known."""


def find_plan(call: Callable[[], object]) -> Plan:
    """Return the plan that a call on a grid would follow, and read nothing."""

    def stop(event: object) -> None:
        if isinstance(event, Plan):
            raise _Planned(event)

    try:
        with listening(stop):
            call()
    except _Planned as planned:
        plan: Plan = planned.args[0]
        return plan
    raise AssertionError("a grid is always lazy")


def cut_slabs(plan: Plan, dims: Sequence[Hashable], map_bytes: int) -> Slabs:
    """Join the plan's bands into slabs as large as fit. A series' maps take `map_bytes`."""
    demand = plan.demand
    n_series = demand.n_groups * demand.n_slots
    # The results of a slab pile up while its last tasks run, and are then joined.
    spare = plan.free_bytes - min(plan.n_tasks, plan.n_threads) * plan.task_bytes
    room = max(
        spare / (2 * demand.result_bytes * n_series), math.prod(map(max, plan.bands))
    )
    room = min(room, plan.free_bytes / (map_bytes * n_series))
    pieces = cut_cells(plan.bands, max(int(room), 1))
    joined = _join_pieces(pieces, max(int(room), 1))
    lengths = {dim: x for dim, x in zip(dims, joined, strict=True) if len(x) > 1}
    return Slabs(lengths, count_bands(demand.chunks[1:], pieces))


def _join_pieces(pieces: Chunks, room: int) -> Chunks:
    """Join neighbours, along the last axes first, up to `room` cells in a slab."""
    joined = list(pieces)
    for axis in reversed(range(len(pieces))):
        longest = max(pieces[axis])
        count = max(room * longest // math.prod(map(max, joined)) // longest, 1)
        starts = range(0, len(pieces[axis]), count)
        joined[axis] = tuple(sum(pieces[axis][x : x + count]) for x in starts)
    return tuple(joined)


class Pile:
    """The Datasets of all the slabs, in order. If there are several, they wait on disk."""

    def __init__(
        self, slabs: Slabs, folder: str, write: Callable[[Any, str], None]
    ) -> None:
        self._lengths, self._folder, self._write = slabs.lengths, folder, write
        self._parts: list[Any] = []

    def add(self, part: Any) -> None:
        """Take the Dataset of the next slab."""
        if self._lengths:
            path = os.path.join(self._folder, f"{id(self)}-{len(self._parts)}.nc")
            self._write(part, path)
            part = path
        self._parts.append(part)

    def join(self, prepare: Callable[[Any], Any] | None = None) -> Any:
        """Return the Dataset of the whole grid. It is lazy if there are several slabs."""
        if not self._lengths:
            return self._parts[0]
        nested = np.reshape(self._parts, list(map(len, self._lengths.values()))).tolist()
        with dask.config.set(scheduler="sync"):
            whole = xarray.open_mfdataset(
                nested,
                combine="nested",
                concat_dim=list(self._lengths),
                data_vars="minimal",
                coords="minimal",
                compat="override",
                join="exact",
                decode_coords="all",
                decode_timedelta=False,
                preprocess=prepare,
            )
        for variable in whole.variables.values():
            variable.encoding.setdefault("_FillValue", None)
            for name in ("chunksizes", "contiguous", "original_shape", "preferred_chunks"):
                variable.encoding.pop(name, None)
        return whole
