"""How the numbers in a file stand for values: packed, with codes for what is missing."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from .._base.types import Array


class Packing(NamedTuple):
    """A value is ``stored * scale + offset``, unless the stored number marks a gap.

    `fills`, `low` and `high` are in stored numbers. The core applies all of this to a
    tile at a time, so that no unpacked copy of an array is made.
    """

    scale: float = 1.0
    offset: float = 0.0
    fills: tuple[float, ...] = ()
    low: float = -math.inf
    high: float = math.inf

    @classmethod
    def from_attributes(cls, attrs: Mapping[Any, Any], dtype: Any) -> Self:
        """Read the attributes that CF defines, of a variable that is not yet decoded."""

        def numbers(name: str) -> Array:
            given = np.ravel(attrs.get(name, ()))
            return given if given.dtype.kind in "fiu" else given.astype(np.float64)

        def stored(values: Array) -> list[float]:
            with np.errstate(over="ignore"):
                narrowed = values.astype(dtype) if dtype.kind == "f" else values
            return [float(x) for x in narrowed if x == x]

        fills = {*stored(numbers("_FillValue")), *stored(numbers("missing_value"))}
        scale, offset = (*numbers("scale_factor"), 1)[0], (*numbers("add_offset"), 0)[0]
        scale = _recover_decimal(float(scale))
        offset = _align_offset(_recover_decimal(float(offset)), scale)
        packing = cls(scale, offset, tuple(sorted(fills)))
        for name in ("valid_range", "valid_min", "valid_max"):
            if (given := numbers(name)).size:
                low = -math.inf if name == "valid_max" else stored(given)[0]
                high = math.inf if name == "valid_min" else stored(given)[-1]
                # CF wants them in the packed type. Those that are not are unpacked values.
                if given.dtype.kind == "f" and dtype.kind != "f":
                    # 25.3 / 0.1 is a little less than 253, which is meant to be valid.
                    slack = 1e-6 * abs(scale)
                    low, high = _recover_decimal(low), _recover_decimal(high)
                    packing = packing.within(low - slack, high + slack)
                else:
                    packing = packing._replace(
                        low=max(packing.low, low), high=min(packing.high, high)
                    )
        return packing

    def within(self, low: float, high: float) -> Self:
        """Take the values beyond two unpacked limits for missing too."""
        ends = sorted((end - self.offset) / self.scale for end in (low, high))
        return self._replace(low=max(self.low, ends[0]), high=min(self.high, ends[1]))

    def without(self, codes: tuple[float, ...], dtype: Any) -> Self:
        """Take some unpacked values for missing too, as near as `dtype` can hold them."""
        with np.errstate(all="ignore"):
            stored = (np.array(codes) - self.offset) / self.scale
            if dtype.kind != "f" and (self.scale, self.offset) != (1, 0):
                nearest = np.rint(stored)
            else:  # doubles may have been float32 before they were widened
                nearest = stored.astype("e" if dtype.char == "e" else "f")
        more = (*stored.tolist(), *nearest[np.isfinite(nearest)].tolist())
        return self._replace(fills=tuple({*self.fills, *more}))

    def times(self, factor: float) -> Self:
        """Give the values in another unit."""
        return self._replace(scale=self.scale * factor, offset=self.offset * factor)

    def numbers(self) -> Array:
        """Return the array that the core takes."""
        return np.array(
            [self.scale, self.offset, self.low, self.high, *self.fills], np.float64
        )

    def decode(self, stored: Array) -> Array:
        """Return the values as float64, with NaN for the gaps."""
        values = np.array(stored, np.float64)
        values[np.isin(values, self.fills) | (values < self.low) | (values > self.high)] = (
            np.nan
        )
        return values * self.scale + self.offset


def _recover_decimal(number: float) -> float:
    """Return the short decimal that a float32 was written as, or else the number itself.

    500 times the float32 of 0.01 is 4.9999999, which would fall in the bin below 5. A
    float32 tells apart all decimals of six digits. One that needs more was computed.
    """
    decimal = float(f"{number:.6g}")
    with np.errstate(over="ignore"):
        return decimal if float(np.float32(decimal)) == number else number


def _align_offset(offset: float, scale: float) -> float:
    """Move an offset of a whole number of steps by its last bit, so that zero is exact.

    -32765 * 0.01 + 327.65 is -6e-14, and a negative speed would be refused.
    """
    if not (scale and math.isfinite(offset / scale)):
        return offset
    aligned = round(offset / scale) * scale
    return aligned if math.isclose(aligned, offset, rel_tol=1e-15) else offset
