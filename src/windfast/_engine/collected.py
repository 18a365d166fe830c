"""Series whose speeds were gathered by one pass, so that no later pass needs the data."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .. import _core
from .._base.types import Records
from .blocks import Block, Route, Source, ValueFilter
from .reductions import Collect, Reduction


@dataclass
class Collected:
    """A `Source` of speeds that lie series after series."""

    block: Block
    set_aside: Records  #: the tallies of the calms and gaps, which were not gathered
    is_single: bool
    n_threads: int | None
    route = Route.DIRECT
    bits = 8
    rereads = True

    @classmethod
    def of(cls, source: Source) -> Self:
        """Make the one pass."""
        tally, parts = source.reduce(Collect())
        for name in ("rows", "least", "greatest"):
            tally[name] = 0
        return cls(
            _end_to_end(parts, len(tally)), tally, source.is_single, source.n_threads
        )

    def reduce(self, reduction: Reduction) -> tuple[Records, Any]:
        count = len(self.set_aside)
        reducer = reduction.reducer(slice(0, count))
        tally = self.block.scan(reducer, count, ValueFilter())
        return _core.merge_tallies(self.set_aside, tally), reducer.result()


def _end_to_end(parts: list[Any], count: int) -> Block:
    _, counts, values, weights = parts[0]
    if parts[1:]:
        series = np.concatenate([i + np.repeat(np.arange(len(n)), n) for i, n, *_ in parts])
        counts, order = np.bincount(series, minlength=count), series.argsort(kind="stable")
        values, weights = np.concatenate([x[2] for x in parts])[order], None
        if any(x[3] is not None for x in parts):
            each = [np.ones(len(v)) if w is None else w for *_, v, w in parts]
            weights = np.concatenate(each)[order]
    return Block(values, None, weights, offsets=np.append(0, counts.cumsum()))
