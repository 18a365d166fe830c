"""Choose the series that a second pass collects, to be fitted apart and in memory.

What a first pass condenses serves most series. A thin or a very steady one might call for
pass after pass, though it is cheap to keep.
"""

from typing import Any, NamedTuple

import numpy as np

from ... import _core
from ..._base.types import Array, Records
from ..._engine.reductions import Bins, PowerSums, Reduction

_THIN = 100  #: speeds
_LEAST_ROOM = 4 << 20  #: the speeds that any block may collect


class _Reach(NamedTuple):
    """The series that one way of condensing serves, by variance over squared mean."""

    least: float
    most: float
    room: int  #: the speeds that a block may collect, for each of its series


_OF_POWER_SUMS = _Reach(0.028, 0.6, 128)  # a k from 1.3 to 7
_OF_POINTS = _Reach(0.12, np.inf, 4096)  # a k up to 3.2


def awkward_series(first: Reduction, tally: Records, result: Any, known: Any) -> Array:
    """Judge by the first pass. Those `known` to need more come first, then the thinnest."""
    if isinstance(first, PowerSums):
        reach, tally = _OF_POWER_SUMS, _core.complete_tallies(result, tally)[0]
    elif isinstance(first, Bins) and first.bits >= 8:
        reach, tally = _OF_POINTS, _core.bins_to_points(result, first.bits, tally)[-1]
    else:
        return np.zeros(len(tally), bool)
    rows, spread = tally["rows"], tally["m2"]
    is_usual = (rows >= _THIN) & (reach.least < spread) & (spread < reach.most)
    wanted: Array = (known | ~is_usual) & (tally["least"] < tally["greatest"])
    order = np.lexsort((rows, ~(wanted & known)))
    room = max(reach.room * len(rows), _LEAST_ROOM)
    wanted[order] &= np.cumsum((rows * wanted)[order]) <= room
    return wanted
