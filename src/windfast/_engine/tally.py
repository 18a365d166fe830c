"""What a tally tells of a series: its moments, and any logger's code left in it."""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.errors import warn
from .._base.types import Array, Records, Value
from .options import Options


class Moments(NamedTuple):
    """The first three moments, in a form that no choice of unit can overflow."""

    mean: Value
    variation: Value  #: standard deviation, divided by n, over the mean
    energy_pattern: Value  #: mean cube over cubed mean

    @property
    def cube(self) -> Value:
        """The mean cube."""
        return self.mean * self.mean * self.mean * self.energy_pattern


def zeros_included(tally: Records, options: Options) -> Array:
    """Return the weight of the zeros that are to be fitted, which no reducer sees."""
    if options.calms != "include":
        return np.zeros(tally.shape)
    zeros: Array = tally["calm"] - tally["calm_kept"]
    return zeros


def moments_of(tally: Records, with_calms: bool) -> Moments:
    """Read the moments from a tally."""
    return Moments(*_core.moments(tally, with_calms))


LEAST_CODE = 99
_WRITTEN = [
    *(99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 99999.9, 999999),
    *(9999999, 888.8, 6999, 7999, 8888, 32766, 32767, 65535, 2147483647),
    *(1e20, 1e30, 9.969209968386869e36),  # the fill values of CMIP, GRIB and netCDF
]
_CODES = frozenset(_WRITTEN) | frozenset(np.array(_WRITTEN, np.float32).tolist())
#: The speeds that come of a code in both components, which may be negative.
_PAIRED = np.sqrt(2) * np.array([*_WRITTEN, 32768])


def _stands_apart(tally: Records) -> Array:
    """Tell for each series whether its largest value is too far from the rest for a wind.

    Units are unknown here, and 99 is an ordinary wind in tenths of m/s. So a code must
    also be far above the mean, or, if there is enough of it to drag the mean up, leave
    the variance near the most that the range allows (Bhatia and Davis).
    """
    top, mean = tally["greatest"], tally["mean"]
    with np.errstate(all="ignore"):
        split = tally["m2"] > 0.6 * (top / mean - 1) * (1 - tally["least"] / mean)
        found: Array = (top > 5 * mean) | split
    return found


def warn_of_logger_codes(tally: Records) -> None:
    """Warn, naming the value, if any series seems to hold a code."""
    top = tally["greatest"]
    if (top.item() if top.size == 1 else top.max(initial=0)) < LEAST_CODE:
        return
    top = top[_stands_apart(tally)]
    single = top[np.isin(top, list(_CODES))].tolist()
    paired = _PAIRED[np.nonzero(np.isclose(top[:, None], _PAIRED, 2e-7))[1]] / np.sqrt(2)
    if codes := sorted({*single, *paired.tolist(), *(-paired).tolist()}):
        named = ", ".join(
            f"{code:.7g}" if abs(code) < 1e7 else repr(code) for code in codes
        )
        where = f" in {len(single) + len(paired):,} series" if tally.size > 1 else ""
        holder = "speed holds" if single else "u and v hold one of"
        warn(
            f"{holder} {named}{where}, which looks like a code for missing data but "
            f"was taken for a wind speed; pass missing_values=[{named}] to leave it out"
        )
