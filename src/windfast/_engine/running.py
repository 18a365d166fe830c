"""The result of a reduction, for series whose rows arrive a block at a time."""

from typing import Any

from .._base.types import Records
from .blocks import Block, ValueFilter, merge_parts
from .reductions import Reduction


class RunningTotal:
    """Adds up blocks that hold further rows of the same series."""

    def __init__(
        self, reduction: Reduction, series: slice, value_filter: ValueFilter
    ) -> None:
        self._reduction, self._series, self._value_filter = reduction, series, value_filter
        self._total: tuple[Records, Any] | None = None

    def add(self, block: Block) -> None:
        """Take in one block."""
        reducer = self._reduction.reducer(self._series)
        count = self._series.stop - self._series.start
        part = block.scan(reducer, count, self._value_filter), reducer.result()
        if self._total is not None:
            part = merge_parts(self._reduction, self._total, part)
        self._total = part

    def finish(self) -> tuple[Records, Any]:
        """Return the tallies and the result, once at least one block has been added."""
        assert self._total is not None
        return self._total
