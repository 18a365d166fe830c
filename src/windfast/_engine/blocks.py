"""Series in memory, cut into blocks that the core can read in one call."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from enum import Enum
from itertools import accumulate
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from .. import _core
from .._base.threads import ordered_map, thread_count
from .._base.types import Array, Records
from .directions import Sectors, sample_rows
from .packing import Packing
from .reductions import Reduction, join_records

#: Values in a block. Blocks are cut by shape alone and merged in order, so the thread
#: count cannot change a single bit of a result.
BLOCK = 1 << 20

#: The longest series that is fitted whole, in cache. Longer ones are condensed first.
SHORT = 1 << 16

#: One variable as the core takes it: its stored numbers, its mask and its packing.
Channel: TypeAlias = tuple[Array, Array | None, Array | None]


class Route(Enum):
    """How a series reaches an estimator. `choose_route` says when each is taken."""

    DIRECT = "its speeds are summed where they lie, as often as need be"
    COLLECTED = "its speeds are gathered once, and then summed directly"
    POINTS = "one pass condenses it to some thousands of weighted points"
    POWER_SUMS = "one pass condenses it to 34 sums"


def choose_route(
    n_rows: int, has_sectors: bool = False, is_in_parts: bool = False
) -> Route:
    """Choose for series of up to `n_rows` steps, which may arrive a part at a time."""
    if is_in_parts or (has_sectors and n_rows > SHORT):
        return Route.POWER_SUMS  # many series are in progress, so each must stay small
    if n_rows > SHORT:
        return Route.POINTS  # it would not stay in cache, and points need no logarithm
    # Sorting by direction costs more than any sum, so it is done only once.
    return Route.COLLECTED if has_sectors else Route.DIRECT


class ValueFilter(NamedTuple):
    """Which values are missing, which are calm, and whether calms are fitted."""

    threshold: float = 0.0
    codes: tuple[float, ...] = ()
    keep_calm: bool = False


class Decoder(NamedTuple):
    """How the numbers of a block become speeds, and sectors if there are any."""

    packing: Packing | None = None
    second_packing: Packing | None = None
    sectors: Sectors | None = None

    @property
    def has_vane(self) -> bool:
        """Whether the second array is a direction."""
        return self.sectors is not None and self.sectors.has_vane


Form = Decoder  # the name that pickles of format 1 have for it


class Block(NamedTuple):
    """A view of some rows of some series. Each column is a series, unless noted."""

    values: Array  #: speeds, or the eastward wind
    mask: Array | None = None
    weights: Array | None = None
    second: Array | None = None  #: the northward wind, or the direction
    second_mask: Array | None = None
    turn: Array | None = None  #: degrees to add to the direction
    decoder: Decoder = Decoder()
    rows: Array | None = None  #: the rows to take, if not all
    offsets: Array | None = None  #: one column, holding series i from offsets[i] on
    labels: Array | None = None  #: one column, holding series i where the label is i
    edges: Array | None = None  #: the rows at which each column starts a new series
    vanes: Array | None = None  #: see `Sectors.vanes`; by default its own rows tell

    @property
    def arrays(self) -> tuple[Any, ...]:
        """The fields that have an item for each value, or are None."""
        return self[:6]

    @property
    def is_single(self) -> bool:
        """Whether the speeds were stored with less than double precision."""
        stored = [(self.values, self.decoder.packing)]
        if self.second is not None and not self.decoder.has_vane:
            stored.append((self.second, self.decoder.second_packing))
        return any(x.dtype.char in "ef" or packing is not None for x, packing in stored)

    def apply(self, change: Callable[[Array], Array]) -> "Block":
        """Change all the `arrays` alike."""
        changed: Any = [None if x is None else change(x) for x in self.arrays]
        return Block(*changed, self.decoder)  # type: ignore[call-arg]

    def view(self, index: Any) -> "Block":
        """Index all the `arrays` alike."""
        return self.apply(lambda array: array[index])

    def scan(
        self,
        reducer: _core.Reducer,
        count: int,
        value_filter: ValueFilter,
        tallies: Records | None = None,
    ) -> Records:
        """Feed the block's `count` series to `reducer`, and return their tallies.

        Given the `tallies` of earlier rows, it adds to those: see ``Scan.add_to``.
        """
        data = self if self.rows is None else self.view(self.rows)
        if data.values.ndim > 2:  # pooled cells, which are all one series
            data = data.apply(lambda array: array.reshape(-1, 1))
        values, mask, weights, second, second_mask, turn, decoder = data[:7]
        threshold, codes = value_filter.threshold, value_filter.codes
        if threshold and data.is_single:  # 0.3 means the nearest that the data could hold
            is_as_written = not decoder.packing and (second is None or decoder.has_vane)
            with np.errstate(over="ignore"):
                stored = (
                    values.dtype.type(threshold)
                    if is_as_written
                    else threshold * (1 + 1e-7)
                )
            threshold = max(threshold, float(stored))
        second_codes = () if decoder.has_vane else codes
        first = _channel(values, mask, decoder.packing, codes)
        other = None
        if second is not None:
            other = _channel(second, second_mask, decoder.second_packing, second_codes)
            # One loop reads both components. Of one dtype, only one may have been aligned.
            if not decoder.sectors and first[0].dtype != other[0].dtype:
                first, other = _widen_channel(first), _widen_channel(other)
        scan = _core.GroupedScan(
            first,
            other,
            None if weights is None else _readable(weights),
            threshold,
            value_filter.keep_calm,
        )
        if tallies is not None:
            scan.add_to(tallies)
        if sectors := decoder.sectors:
            vanes = self.vanes
            if vanes is None and sectors.has_vane:
                vanes = describe_vanes(data.view(sample_rows(len(values))))
            turn = None if turn is None else _readable(turn)
            offset = sectors.offset - np.copysign(sectors.turn, sectors.offset)
            return scan.by_sector(
                reducer, self.edges, sectors.number, offset, sectors.with_whole, turn, vanes
            )
        if self.offsets is not None:
            return scan.by_run(reducer, self.offsets)
        if self.labels is not None:
            return scan.by_label(reducer, self.labels, count)
        return scan.by_column(reducer, self.edges)

    def reduce_runs(self, reduction: Reduction) -> Any:
        """Apply a reduction to a block of good speeds that has `offsets`."""
        assert self.offsets is not None
        count = len(self.offsets) - 1
        reducer = reduction.reducer(slice(0, count))
        self.scan(reducer, count, ValueFilter())
        return reducer.result()


def describe_vanes(sample: Block) -> Array:
    """Tell from some rows of each column's directions how its vane writes them."""
    sectors = sample.decoder.sectors
    assert sectors is not None
    assert sample.second is not None
    degrees = (sample.decoder.second_packing or Packing()).decode(sample.second)
    if sample.second_mask is not None:
        degrees[sample.second_mask] = np.nan
    columns = degrees if degrees.ndim > 1 else degrees[:, None]
    return sectors.vanes(columns, is_single=sample.second.dtype.char == "f")


def _channel(
    values: Array, mask: Array | None, packing: Packing | None, codes: tuple[float, ...]
) -> Channel:
    """Describe one stored variable to the core."""
    if codes:
        packing = (packing or Packing()).without(codes, values.dtype)
    return _readable(values), mask, None if packing is None else packing.numbers()


def _widen_channel(channel: Channel) -> Channel:
    """Store a variable as float64. Its packing still tells what its numbers mean."""
    values, mask, packing = channel
    return values.astype(np.float64, copy=False), mask, packing


def _readable(array: Array) -> Array:
    """Convert a block that is not already aligned, native int16, float32 or float64."""
    if array.dtype.char in "dfh" and array.dtype.isnative and array.flags.aligned:
        return array
    return array.astype(np.float64)


class Panel(NamedTuple):
    """Some series, and the blocks that between them hold every row."""

    n_series: int
    blocks: list[Block]


class Source(Protocol):
    """Anything that can apply a reduction to each of its series."""

    @property
    def route(self) -> Route:
        """How its series reach an estimator."""

    @property
    def bits(self) -> int:
        """Its points come from ``2**bits`` bins to an octave."""

    @property
    def rereads(self) -> Any:
        """Whether one more pass would see the speeds themselves: of all series, or each."""

    @property
    def n_threads(self) -> int | None:
        """The threads to use, or None for the default."""

    @property
    def is_single(self) -> bool:
        """Whether the speeds were stored with less than double precision."""

    def reduce(self, reduction: Reduction) -> tuple[Records, Any]:
        """Make one pass. Return the tallies and the reduction's result."""


@dataclass
class ArraySource:
    """A `Source` of arrays in memory."""

    panels: list[Panel]
    value_filter: ValueFilter
    n_threads: int | None
    route: Route = Route.DIRECT
    bits = 8
    rereads = True

    @property
    def is_single(self) -> bool:
        return self.panels[0].blocks[0].is_single

    def reduce(self, reduction: Reduction) -> tuple[Records, Any]:
        def work(task: tuple[slice, Block]) -> tuple[Records, Any]:
            series, block = task
            reducer = reduction.reducer(series)
            tally = block.scan(reducer, series.stop - series.start, self.value_filter)
            return tally, reducer.result()

        count, blocks = self.panels[0]
        if len(self.panels) == len(blocks) == 1:
            return work((slice(0, count), blocks[0]))

        starts = [0, *accumulate(panel.n_series for panel in self.panels[:-1])]
        tasks = [
            (slice(start, start + panel.n_series), block)
            for start, panel in zip(starts, self.panels, strict=True)
            for block in panel.blocks
        ]
        worthwhile = sum(block.values.size for _, block in tasks) > BLOCK // 4
        n_threads = thread_count(self.n_threads) if worthwhile else 1
        tallies, results = [], []
        with closing(ordered_map(work, tasks, n_threads)) as parts:
            for panel in self.panels:
                total = next(parts)
                for _ in panel.blocks[1:]:
                    total = merge_parts(reduction, total, next(parts))
                tallies.append(total[0])
                results.append(total[1])
        if len(results) == 1:
            return tallies[0], results[0]
        return join_records(tallies), reduction.join(results, starts)


def merge_parts(
    reduction: Reduction, first: tuple[Records, Any], second: tuple[Records, Any]
) -> tuple[Records, Any]:
    """Combine what `Source.reduce` gave for two parts of the same series."""
    return _core.merge_tallies(first[0], second[0]), reduction.merge(first[1], second[1])
