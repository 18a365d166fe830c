"""Share the rows of a record among the panels of a strip: one for each group."""

from functools import cached_property
from typing import Any

import numpy as np

from ..._base.types import Array
from ..._engine.groups import Groups

#: A panel, and the fields of a `Block` that make it that panel's share of a run.
Share = tuple[int, dict[str, Any]]


class Panels:
    """The groups of a record, or else the whole of it as one panel.

    If `are_joined`, the record is one column, and one panel holds all its groups. A table
    of thousands of stations would otherwise take a call of the core for each, in each run.
    """

    def __init__(self, groups: Groups | None, n_slots: int, are_joined: bool) -> None:
        self._groups, self.n_slots, self._are_joined = groups, n_slots, are_joined
        self.count = 1 if groups is None or are_joined else groups.n_groups

    def sizes_for(self, n_cells: int) -> list[int]:
        """Return how many series each panel has, in a strip of some cells."""
        if self._groups is not None and self._are_joined:
            return [self._groups.n_groups]
        return [n_cells * self.n_slots] * self.count

    def rows_of(self, panel: int) -> Array | None:
        """Return the rows of a panel in the whole record, or None if it has them all."""
        if self._groups is None or self._are_joined:
            return None
        order, offsets = self._sorted
        return order[offsets[panel] : offsets[panel + 1]]

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        return self._sort(slice(None))

    def _sort(self, rows: slice) -> tuple[Array, Array]:
        """Order some rows by group. Return too where each group starts among them."""
        assert self._groups is not None
        codes = self._groups.codes[rows]
        counts = np.bincount(codes, minlength=self._groups.n_groups)
        return codes.argsort(kind="stable"), np.append(0, counts.cumsum())

    def share_out(self, rows: slice) -> list[Share]:
        """Return the share of each panel that has any of some consecutive rows."""
        if self._groups is None:
            return [(0, {})]
        order, offsets = self._sort(rows)
        if self._are_joined:
            return [(0, {"rows": order, "offsets": offsets})]
        present = np.flatnonzero(np.diff(offsets)).tolist()
        if len(present) == 1:
            return [(present[0], {})]
        return [(x, {"rows": order[offsets[x] : offsets[x + 1]]}) for x in present]
