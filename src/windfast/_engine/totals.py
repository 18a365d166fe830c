"""What a pass over a record is asked to add up, a block of rows at a time.

A `Reduction` needs only the speeds of each series. A `Request` is more general: it is also
told where each block lies in the record, as the sums behind an interval must be.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

from .._base.types import Array, Records
from .blocks import Block, ValueFilter, merge_parts
from .reductions import Reduction
from .running import RunningTotal


class Total(Protocol):
    """What has been added up so far."""

    def add(self, block: Block, first_row: int) -> None:
        """Take in a block that starts at some row of the record."""

    def finish(self) -> Any:
        """Return the result."""


class Request(Protocol):
    """Says how to add up the series of one panel. It can be sent to another machine."""

    def start(self, value_filter: ValueFilter) -> Total:
        """Return an empty total."""

    def merge(self, first: Any, second: Any) -> Any:
        """Combine the results for two stretches of time."""


class PanelSource(Protocol):
    """Series in panels, each of which has some rows of the record, in order."""

    @property
    def sizes(self) -> Sequence[int]:
        """How many series each panel has."""

    def rows_of(self, panel: int) -> Array | None:
        """Return the rows of a panel, or None if it has them all."""

    def reduce_panels(self, reduction: Reduction) -> list[tuple[Records, Any]]:
        """Make one pass. Return the tallies and the result of each panel."""

    def add_up(self, requests: Sequence[Request]) -> list[Any]:
        """Make one pass, with a request for each panel. Return the result of each."""


class ReductionRequest(NamedTuple):
    """A reduction of some series, as a `Request`."""

    reduction: Reduction
    series: slice

    def start(self, value_filter: ValueFilter) -> Total:
        return _ReductionTotal(RunningTotal(self.reduction, self.series, value_filter))

    def merge(self, first: Any, second: Any) -> Any:
        return merge_parts(self.reduction, first, second)


class _ReductionTotal(NamedTuple):
    total: RunningTotal

    def add(self, block: Block, first_row: int) -> None:
        self.total.add(block)

    def finish(self) -> Any:
        return self.total.finish()
