"""Cut an array of any shape and memory order into panels of series, as views."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.threads import in_runs, thread_count
from .._base.types import Array, Value
from .blocks import BLOCK, SHORT, Block, Panel, Route, choose_route
from .factorize import narrowed
from .groups import Groups

#: Series that the core gathers together when they lie side by side in memory.
_LANES = 16
_WIDEST = 4096
#: The same, for the sums that run across them.
_BAND = 256

#: The most groups to deal a long column into as it is read. More would not stay in cache.
_MAX_DEALT = 64

#: The fewest values that pay for a thread and a merge.
_LEAST_CUT = 300_000


class Layout(NamedTuple):
    """The panels of a batch, and how to put a value for each series back in shape."""

    panels: list[Panel]
    n_rows: int  #: of the longest series, before any sectors divide it
    shape: tuple[int, ...] = ()  #: of the series, in the order of the panels
    axes: tuple[int, ...] = ()  #: the permutation that restores the user's order
    has_sectors: bool = False
    is_in_parts: bool = False  #: or must be treated so

    @property
    def route(self) -> Route:
        """How its series reach an estimator."""
        return choose_route(self.n_rows, self.has_sectors, self.is_in_parts)

    def restore(self, flat: Array) -> Array:
        """Reshape the first axis of `flat` into the shape of the batch."""
        shaped = flat.reshape(self.shape + flat.shape[1:])
        if len(self.shape) < 2:
            return shaped
        return shaped.transpose(*self.axes, *range(len(self.shape), shaped.ndim))

    def flatten(self, value: Value) -> Array:
        """Give one value for each series, in the order of the panels."""
        shape = tuple(self.shape[axis] for axis in self.axes)
        check_broadcasts(value, shape)
        return np.broadcast_to(value, shape).transpose(np.argsort(self.axes)).ravel()


def check_broadcasts(value: Value, shape: tuple[int, ...]) -> None:
    """Refuse parameters that do not suit a batch of the given shape."""
    own = np.shape(value)
    pairs = zip(reversed(own), reversed(shape), strict=False)
    if len(own) > len(shape) or any(size not in (1, wanted) for size, wanted in pairs):
        raise ValueError(
            f"the fit or distribution has shape {own}, but speed holds "
            f"{f'series of shape {shape}' if shape else 'one series'}; pass the "
            "speeds and the keywords that were fitted"
        )


def lay_out(
    data: Block,
    groups: Groups | None,
    in_order: bool = False,
    is_part: bool = False,
    n_threads: int | None = 1,
) -> Layout:
    """Lay out a series for each group of rows, if any, and each cell of the other axes.

    If the rows are only part of a record, the series keep their order whatever the order
    in memory, so that the parts can be merged. With `in_order`, each panel is one block.
    """
    if groups is None:
        return _with_sectors(data, along_first_axis(data, is_part, in_order), in_order)
    if data.values.ndim == 1 and not in_order and not data.decoder.sectors:
        return _column_by_group(data, groups, n_threads)
    return _with_sectors(data, _by_group(data, groups, in_order, is_part), in_order)


def _with_sectors(data: Block, layout: Layout, in_order: bool = False) -> Layout:
    """Give the batch a last axis for the series that sectors make of each column."""
    if data.decoder.sectors is None:
        return layout
    slots, (panels, n_rows, shape, axes, *_) = data.decoder.sectors.slots, layout
    panels = [Panel(count * slots, blocks) for count, blocks in panels]
    return Layout(panels, n_rows, (*shape, slots), (*axes, len(axes)), True, in_order)


def _column_by_group(data: Block, groups: Groups, n_threads: int | None) -> Layout:
    n_rows, count = len(data.values), groups.n_groups
    if count <= _MAX_DEALT and n_rows > max(SHORT, 8192 * count):
        labels = groups.codes.astype(np.uint8, copy=False)
        blocks = [data.view(run)._replace(labels=labels[run]) for run in _cuts(n_rows)]
        return Layout([Panel(count, blocks)], n_rows, (count,), (0,))
    data, offsets = _sorted(data, groups, n_threads)
    longest = np.diff(offsets).max(initial=0)
    return Layout(list(_runs_of_groups(data, offsets)), longest, (count,), (0,))


def _sorted(data: Block, groups: Groups, n_threads: int | None) -> tuple[Block, Array]:
    """Sort a column by counting. Return it, with the row at which each group starts."""
    codes, count = narrowed(groups.codes, groups.n_groups), groups.n_groups
    step = max(-(-len(codes) // thread_count(n_threads)), SHORT, 8 * count)
    sizes = np.zeros((len(codes) // step + 1, count), np.int64)

    def tally(run: slice) -> bool:
        before = codes[max(run.start - 1, 0) : run.start + 1].tolist()
        return _core.count_codes(codes[run], sizes[run.start // step]) and before == sorted(
            before
        )

    is_sorted = all(rises for _, rises in in_runs(tally, len(codes), n_threads, step))
    offsets = np.concatenate([[0], sizes.sum(axis=0).cumsum()])

    def sort(column: Array) -> Array:
        out, places = (
            np.empty(len(codes), column.dtype),
            offsets[:-1] + sizes.cumsum(0) - sizes,
        )
        in_runs(
            lambda i: _core.sort_by_code(column[i], codes[i], places[i.start // step], out),
            len(codes),
            n_threads,
            step,
        )
        return out

    return data if is_sorted else data.apply(sort), offsets


def _by_group(data: Block, groups: Groups, in_order: bool, is_part: bool) -> Layout:
    count = groups.n_groups
    steps, offsets = _sorted(Block(np.arange(len(data.values))), groups, 1)
    rows, longest = steps.values, np.diff(offsets).max(initial=0)
    data, order = _cells_in_order(data, is_part)
    panels = [
        panel_of(part, rows[start:stop], in_order)
        for start, stop in pairwise(offsets.tolist())
        for part in column_runs(data, stop - start, is_part)
    ] or [Panel(0, [Block(np.empty((0, 0)))])]
    axes = (0, *(np.argsort(order) + 1).tolist())
    return Layout(panels, longest, (count, *data.values.shape[1:]), axes)


def _runs_of_groups(data: Block, offsets: Array) -> Iterator[Panel]:
    """Pack small groups of one column together, and give each large one a panel."""
    first, count = 0, len(offsets) - 1
    while True:
        fitting = int(np.searchsorted(offsets, offsets[first] + BLOCK // 4, "right")) - 1
        stop = min(max(fitting, first + 1), first + _WIDEST, count)
        taken = data.view(slice(offsets[first], offsets[stop]))
        if stop == first + 1:
            yield panel_of(taken)
        else:
            within = offsets[first : stop + 1] - offsets[first]
            yield Panel(stop - first, [taken._replace(offsets=within)])
        if (first := stop) == count:
            return


def along_first_axis(data: Block, is_part: bool, in_order: bool) -> Layout:
    """Lay out a series for each cell of the axes after the first."""
    n_rows = len(data.values)
    if data.values.ndim == 1:
        return Layout([panel_of(data, None, in_order)], n_rows)
    data, order = _cells_in_order(data, is_part)
    panels = [panel_of(part, None, in_order) for part in column_runs(data, n_rows, is_part)]
    axes = tuple(np.argsort(order).tolist())
    return Layout(panels, n_rows, data.values.shape[1:], axes)


def pooled(data: Block) -> Layout:
    """Lay out every value as one series."""
    data = _transposed(data, _memory_order(data.values, first=0))
    if data.values.size <= SHORT or _flattens(data, first=0):
        return lay_out(_reshaped(data, (-1,)), None)
    # A last axis of one tells `Block.scan` that these are not columns of a batch.
    blocks = [part.view((..., None, None)) for part in _pieces(data)]
    return _with_sectors(data, Layout([Panel(1, blocks)], data.values.size))


def panel_of(columns: Block, rows: Array | None = None, is_whole: bool = False) -> Panel:
    """Cut one series, or a matrix of them, into blocks of all rows or the given ones."""
    n_rows, n_series = (*columns.values.shape, 1)[:2]
    if is_whole:
        return Panel(n_series, [columns._replace(rows=rows)])
    if rows is not None and len(rows) and rows[-1] - rows[0] == len(rows) - 1:
        return panel_of(columns.view(slice(rows[0], rows[-1] + 1)))
    if rows is not None:  # these are copied, so their blocks must stay small
        most = max(BLOCK // max(n_series, 1), SHORT)
        # They are alike in length: a last one of a few rows would not show a vane's step.
        n_blocks = math.ceil(len(rows) / most)
        runs = np.array_split(rows, n_blocks) if n_blocks > 1 else [rows]
        return Panel(n_series, [columns._replace(rows=run) for run in runs])
    if n_rows < 2 * _LEAST_CUT or (n_series > 1 and n_rows <= BLOCK):
        return Panel(n_series, [columns])
    return Panel(n_series, [columns.view(run) for run in _cuts(n_rows)])


def _cuts(n_rows: int) -> list[slice]:
    """Cut a long column into an even number of like runs, which threads can share."""
    pairs = max(-(-n_rows // (2 * BLOCK)), min(n_rows // (4 * _LEAST_CUT), 4), 1)
    step = -(-n_rows // (2 * pairs * 512)) * 512
    return [slice(row, row + step) for row in range(0, n_rows, step)]


def column_runs(data: Block, n_rows: int, is_part: bool) -> Iterator[Block]:
    """Yield matrices of consecutive series, whose `n_rows` make a fraction of a block."""
    length, *cells = data.values.shape
    n_series = math.prod(cells)
    if n_series and not _flattens(data, first=1):
        for index in range(cells[0]):
            yield from column_runs(data.view((slice(None), index)), n_rows, is_part)
        return
    data = _reshaped(data, (length, n_series))
    width = min(max(BLOCK // 4 // max(n_rows, 1), 1), _WIDEST)
    down, across = map(abs, data.values.strides)
    if across < down and (n_rows <= SHORT or data.values.dtype.char in "dfh"):
        lanes = _BAND if is_part and n_rows <= SHORT else _LANES
        width = -(-width // lanes) * lanes
    for start in range(0, max(n_series, 1), width):
        yield data.view((slice(None), slice(start, start + width)))


def _pieces(data: Block) -> Iterator[Block]:
    """Yield parts of at most a block each, whatever their shape."""
    length = len(data.values)
    step = BLOCK // (data.values.size // length)
    for start in range(0, length, step or 1):
        if step:
            yield data.view(slice(start, start + step))
        else:
            yield from _pieces(data.view(start))


def _cells_in_order(data: Block, is_part: bool) -> tuple[Block, tuple[int, ...]]:
    if is_part:
        return data, tuple(range(1, data.values.ndim))
    order = _memory_order(data.values, first=1)
    return _transposed(data, (0, *order)), order


def _memory_order(values: Array, first: int) -> tuple[int, ...]:
    return tuple(sorted(range(first, values.ndim), key=lambda i: -abs(values.strides[i])))


def _flattens(data: Block, first: int) -> bool:
    """Tell whether the axes from `first` on can become one without a copy."""
    for array in data.arrays:
        if array is not None:
            axes = zip(array.shape[first:], array.strides[first:], strict=True)
            steps = pairwise((size, step) for size, step in axes if size > 1)
            if any(outer != size * inner for (_, outer), (size, inner) in steps):
                return False
    return True


def _transposed(data: Block, axes: tuple[int, ...]) -> Block:
    return data.apply(lambda array: array.transpose(axes))


def _reshaped(data: Block, shape: tuple[int, ...]) -> Block:
    return data.apply(lambda array: array.reshape(shape))
