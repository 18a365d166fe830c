"""The result of a reduction, for series whose rows arrive a block at a time."""

from typing import Any

import numpy as np

from .. import _core
from .._base.types import Array, Records
from .blocks import Block, ValueFilter
from .reductions import Reduction


class RunningTotal:
    """Adds up blocks that hold further rows of the same series.

    Where the sums simply accumulate, each block is added in place, and nothing but the
    tallies and the result is kept between blocks. One thread at a time may use a total.
    """

    def __init__(
        self, reduction: Reduction, series: slice, value_filter: ValueFilter
    ) -> None:
        self._reduction = reduction
        self._series = series
        self._value_filter = value_filter
        self._count = series.stop - series.start
        self._tallies = np.zeros(self._count, _core.TALLY)
        # A fresh page that is read before it is written is mapped twice, at some cost.
        self._tallies.view(np.uint8).fill(0)
        self._reducer = reduction.reducer(series)
        #: Results that are yet to be merged, oldest first, if they do not accumulate.
        self._parts: list[Any] = []

    def keep_first_speeds(self) -> tuple[Array, Array]:
        """Keep the first speeds of each sector, as `PowerSums` of the core can."""
        assert isinstance(self._reducer, _core.PowerSums)
        return self._reducer.keep_first_speeds()

    def add(self, block: Block) -> None:
        """Take in one block."""
        if self._reducer.accumulates:
            block.scan(self._reducer, self._count, self._value_filter, self._tallies)
        else:
            self._merge_block(block)

    def finish(self) -> tuple[Records, Any]:
        """Return the tallies and the result, once at least one block has been added."""
        if self._reducer.accumulates:
            self._reducer.complete_wholes(self._tallies)
            return self._tallies, self._reducer.result()
        while len(self._parts) > 1:
            self._merge_last_parts()
        return self._tallies, self._parts[0]

    def _merge_block(self, block: Block) -> None:
        """Reduce a block by itself, and merge its result with those of a like size."""
        reducer = self._reduction.reducer(self._series)
        tallies = block.scan(reducer, self._count, self._value_filter)
        self._tallies = _core.merge_tallies(self._tallies, tallies)
        parts = self._parts
        parts.append(reducer.result())
        # Merging each small block into the total would copy all the total every time.
        while len(parts) > 1 and 2 * len(parts[-1]) >= len(parts[-2]):
            self._merge_last_parts()

    def _merge_last_parts(self) -> None:
        last = self._parts.pop()
        self._parts[-1] = self._reduction.merge(self._parts[-1], last)
