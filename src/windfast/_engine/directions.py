"""Sectors of direction, and what a vane's own numbers say of how it writes them."""

from typing import NamedTuple

import numpy as np

from .._base.arguments import real_number, whole_number
from .._base.types import Array

#: Degrees that vanes round to, coarsest first. Finer steps do no harm.
_STEPS = (45.0, 30.0, 22.5, 20.0, 15.0, 11.25, 10.0, 5.0)
_SAMPLE = 256
#: Degrees: a little more than float32 can take from a direction up to 360.
_SINGLE_SLACK = 2e-5


class Sectors(NamedTuple):
    """How the core is to sort each series by direction, into a few series more."""

    number: int
    offset: float = 0.0  #: the centre of the first, in degrees from north
    has_vane: bool = False  #: whether a direction is given, in place of a northward wind
    with_whole: bool = False
    turn: float = 0.0  #: 180 if that direction is the one that the wind blows towards

    @property
    def slots(self) -> int:
        """The sectors, the wind that has no direction, and perhaps the whole series."""
        return self.number + 1 + self.with_whole

    @property
    def centres(self) -> Array:
        """The centre of each sector, in degrees from north."""
        return (np.arange(self.number) * (360 / self.number) + self.offset) % 360

    def vanes(self, degrees: Array, is_single: bool) -> Array:
        """Describe each column of a sample of directions, as the core's ``Vane`` does.

        A row holds the lowest direction, the step of rounding and the slack at an edge.
        `is_single` tells whether the directions were stored as float32.
        """
        step = rounding_of(degrees)
        with np.errstate(all="ignore"):  # an arc that no edge crosses needs no sharing
            edges = (self.centres + 180 / self.number)[:, None] / step + 0.5
            is_crossed = (np.abs(edges - np.rint(edges)) > 1e-9).any(axis=0)
        step = step * is_crossed
        # An edge starts its sector, but the float32 nearest to 25.2 is a little less.
        slack = np.where(is_single & (step == 0), _SINGLE_SLACK, 0)
        return np.column_stack([np.where(is_signed(degrees), -180.0, 0), step, slack])


def check_sectors(count: object, offset: object) -> Sectors:
    """Check the keywords ``sectors`` and ``direction_offset``."""
    if (number := whole_number("sectors", count, least=1)) > 360:
        raise ValueError(f"sectors must be at most 360, not {number}")
    if not abs(first := real_number("direction_offset", offset)) <= 360:
        raise ValueError(f"direction_offset must be from -360 to 360, not {first:g}")
    return Sectors(number, first)


def sample_rows(count: int) -> Array:
    """Choose some rows from all over a record, in step with no cycle that it may have."""
    if count <= _SAMPLE:
        return np.arange(count)
    return (np.arange(_SAMPLE) * 0.6180339887498949 % 1 * count).astype(np.intp)


def is_signed(degrees: Array) -> Array:
    """Tell for each column whether it runs from -180 to 180. A lone negative is a code."""
    negative = np.where((degrees < 0) & (degrees >= -180), degrees, np.nan)
    high = np.count_nonzero((degrees > 180) & (degrees <= 360), axis=0)
    ends = (f.reduce(negative, axis=0, initial=np.nan) for f in (np.fmin, np.fmax))
    signed: Array = (10 * high <= np.isfinite(negative).sum(axis=0)) & ~np.equal(*ends)
    return signed


def rounding_of(degrees: Array) -> Array:
    """Return the step to which each column of directions was rounded, or 0 if fine."""
    # North is left out, since many records write it for a calm too.
    known = np.where((np.abs(degrees) > 0) & (np.abs(degrees) < 360), degrees, np.nan)
    count, found = np.isfinite(known).sum(axis=0), np.zeros(degrees.shape[1])
    for step in _STEPS:
        points = np.rint(known / step)
        on_points = np.abs(known - points * step) < 0.51  # 22.5 may be written as 23
        fits = (on_points.sum(axis=0) > 0.97 * count) & (count >= 16) & (found == 0)
        if fits.any():  # a wind that keeps to a few points says nothing of the step
            fits &= (np.diff(np.sort(points, axis=0), axis=0) > 0).sum(axis=0) >= 4
            found[fits] = step
    return found
