"""Find how each vane writes its directions, from a record that streams past.

In memory, that is read from rows all over a series before the pass. Here the first pass
has to guess, and keeps those same rows as they come. If they prove the guess wrong, the
pass is made again.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._base.types import Array
from ..._engine.blocks import Block
from ..._engine.directions import Sectors, sample_rows
from ..arrays import decoded


class Vanes(NamedTuple):
    """What was seen of the vanes of a strip."""

    sectors: Sectors
    is_single: bool
    guesses: list[Array]  #: one for each stretch of time; see `Sectors.vanes`
    samples: list[list[Array]]  #: for each panel, matrices of directions in degrees

    @classmethod
    def guess(cls, block: Block, n_panels: int) -> "Vanes":
        """Take the cells of a first block to have vanes of one kind."""
        sectors, second = block.decoder.sectors, block.second
        assert sectors is not None
        assert second is not None
        is_single, rows = second.dtype.char == "f", sample_rows(len(second))
        degrees = _read_degrees(block, rows)
        pooled = degrees.ravel()[sample_rows(degrees.size), None]
        guess = np.repeat(sectors.vanes(pooled, is_single), degrees.shape[1], axis=0)
        return cls(sectors, is_single, [guess], [[degrees[:0]] for _ in range(n_panels)])

    def keep(self, panel: int, block: Block, rows: Array) -> None:
        """Add some rows of a block to the sample of a panel."""
        if len(rows):
            self.samples[panel].append(_read_degrees(block, rows))

    def merge(self, other: "Vanes") -> "Vanes":
        """Combine what was seen in two stretches of time."""
        samples = [a + b for a, b in zip(self.samples, other.samples, strict=True)]
        return self._replace(guesses=self.guesses + other.guesses, samples=samples)

    def describe(self) -> tuple[list[Array], bool]:
        """Return the vanes of each panel, and whether every guess had them right."""
        described, is_right = [], True
        for parts in self.samples:
            degrees = np.concatenate(parts).astype(np.float64)
            described.append(self.sectors.vanes(degrees, self.is_single))
            is_seen = ~np.isnan(degrees).all(axis=0)
            for guess in self.guesses:
                is_right &= np.array_equal(guess[is_seen], described[-1][is_seen])
        return described, is_right


def _read_degrees(block: Block, rows: Array) -> Array:
    """Return some rows of a block's directions, with a column for each cell."""
    some, packing = block.view(rows), block.decoder.second_packing
    mask: Any = some.second_mask
    stored = np.ma.array(np.asarray(some.second), mask=mask)
    degrees: Array = decoded(stored, () if packing is None else ((0, packing),), 0)
    n_cells = block.values.shape[1] if block.values.ndim > 1 else 1
    return degrees.astype(np.float32).reshape(len(rows), n_cells)
