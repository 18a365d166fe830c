"""The arrays of a call that have an item for each value, and so travel together."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base.arguments import check_axis
from .._base.arrays import as_numbers, as_weights, check_same_index, is_named
from .._engine.blocks import Block, Decoder
from .._engine.directions import Sectors
from .._engine.packing import Packing
from .components import Components, Packings, split_packing


class WindArrays(NamedTuple):
    """Speeds or their components, and weights, in whatever containers they came."""

    values: Any
    second: Any = None  #: as in `Block`
    weights: Any = None
    turn: Any = None  #: likewise
    packings: tuple[Packings, Packings] = ((), ())  #: of the first two
    sectors: Sectors | None = None

    @property
    def each(self) -> tuple[Any, ...]:
        """The first four fields."""
        return self[:4]

    def apply(self, change: Callable[[Any], Any]) -> "WindArrays":
        """Change the arrays alike."""
        values, second, weights, turn = (
            None if x is None else change(x) for x in self.each
        )
        return WindArrays(values, second, weights, turn, self.packings, self.sectors)

    def without_sectors(self) -> "WindArrays":
        """Return the same speeds, with nothing that tells their direction."""
        has_vane = self.sectors is not None and self.sectors.has_vane
        return self._replace(
            second=None if has_vane else self.second, turn=None, sectors=None
        )

    def decoder_at(self, row: int) -> Decoder:
        """Return how the numbers at one step of the series become speeds."""
        first, second = (_packing_at(own, row) for own in self.packings)
        return Decoder(first, second, self.sectors)

    def as_block(self, axis: int | None, n_threads: int | None = 1) -> Block:
        """Check arrays that are in memory, and move `axis` to the front."""
        data = Block(*as_numbers("speed", self.values))
        if self.second is not None:
            second, second_mask = as_numbers(
                "direction" if self.sectors else "speed", self.second
            )
            data = data._replace(second=second, second_mask=second_mask, turn=self.turn)
        if any(self.packings) or self.sectors:
            data = data._replace(decoder=self.decoder_at(0))
        if self.weights is not None:
            check_same_index("weights", self.weights, self.values)
            data = with_weights(data, as_weights(self.weights, n_threads), axis)
        if axis is not None and (first := check_axis(axis, data.values.ndim)):
            data = data.apply(lambda array: np.moveaxis(array, first, 0))
        return data


def taken_apart(speed: Any, weights: Any = None) -> WindArrays:
    """Separate the components of a wind, and the codings of its numbers."""
    if type(speed) is np.ndarray:
        return WindArrays(speed, None, weights)
    if isinstance(speed, WindArrays):
        return speed._replace(weights=weights)
    parts = (speed.u, speed.v) if isinstance(speed, Components) else (speed, None)
    (values, packing), (second, second_packing) = map(split_packing, parts)
    if is_named(second):
        second = second.transpose(*values.dims)
    return WindArrays(values, second, weights, None, (packing, second_packing))


def _packing_at(packings: Packings, row: int) -> Packing | None:
    for steps, packing in packings:
        if (row := row - steps) < 0:
            return packing
    return None


def with_weights(data: Block, weights: Any, axis: int | None) -> Block:
    """Give each value a weight. Either side may be one series that runs along `axis`."""
    shapes = data.values.shape, weights.shape
    shape = max(shapes, key=len)

    def spread(array: Any) -> Any:
        if array.shape == shape:
            return array
        if axis is None or array.shape != (shape[check_axis(axis, len(shape))],):
            raise ValueError(
                f"weights of shape {shapes[1]} do not match speed of shape {shapes[0]}; "
                "give one weight for each speed, or one for each step along the axis; for "
                "edges and counts, use FrequencyTable"
            )
        lengths = [1] * len(shape)
        lengths[axis] = len(array)
        return np.broadcast_to(array.reshape(lengths), shape)

    return data._replace(weights=weights).apply(spread)
