"""What a record's own values say of its instrument: its step, and its threshold."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._base.errors import FitError, quietly
from ..._base.types import Array
from ..._base.units import SPEED_UNITS
from ..._inputs.wind import Wind
from ..fit import fit
from ..result import FitResult

#: What speeds in m/s were rounded to, perhaps before they were written in tenths.
STEPS = {
    1.0: "whole numbers",
    SPEED_UNITS["knots"]: "whole knots",
    0.5: "halves",
    SPEED_UNITS["mph"]: "whole mph",
    SPEED_UNITS["km/h"]: "whole km/h",
}
_MOST = 200_000  # values are enough to tell
_STRAYS = 0.002  # of the speeds may lie below a threshold


class Counted(NamedTuple):
    """The distinct speeds of a record, or of a sample of it, and how often each occurs."""

    values: Array
    counts: Array

    @classmethod
    def of(
        cls, wind: Wind, weights: Array | None = None, codes: tuple[float, ...] = ()
    ) -> "Counted":
        """Count the valid speeds of a wind, whose `weights` are a flat array."""
        rows: Any = slice(None)
        if (size := math.prod(wind.shape)) > _MOST:  # in step with no cycle of the record
            rows = (np.arange(_MOST) * 0.6180339887498949 % 1 * size).astype(np.intp)
            rows.sort()
        speed = wind.sample(rows, codes)
        amounts = np.ones(len(speed)) if weights is None else weights[rows]
        is_valid = np.isfinite(speed) & (speed >= 0) & (amounts > 0)
        values, which = np.unique(speed[is_valid], return_inverse=True)
        return cls(values, np.bincount(which, amounts[is_valid], len(values)))

    def above(self, floor: float) -> "Counted":
        """Leave out the speeds up to a floor."""
        return Counted(self.values[self.values > floor], self.counts[self.values > floor])

    def weibull(self, **keywords: Any) -> FitResult | None:
        """Return their fit, if they have one."""
        try:
            with quietly():
                return fit(self.values, weights=self.counts, **keywords)
        except FitError:
            return None


def rounding_keywords(speeds: Counted) -> dict[str, Any]:
    """Return the `resolution` of speeds that are rounded coarsely enough to bias a fit."""
    values, counts = speeds.above(0)
    if len(values) < 3 or counts.sum() < 20:
        return {}

    def misses(step: float) -> Array:
        return np.abs(values - np.rint(values / step) * step)

    def fits(step: float, slack: float) -> bool:
        return bool(np.average(misses(step) < slack, weights=counts) > 0.96)

    # Tenths of m/s miss the step by up to 0.05, and by more if a rough factor made them.
    mean = np.average(values, weights=counts)
    named = [step for step in STEPS if mean < 20 * step and fits(step, 0.075)]
    alike = [step for step in named if step > 0.8 * named[0]]
    step = min(alike, key=lambda step: counts @ misses(step), default=0.0)
    common = values[counts >= counts.max() / 10]
    usual = float(f"{np.median(np.diff(common)):.5g}") if len(common) > 3 else 0.0
    if usual > max(1.5 * step, mean / 10) and counts.max() > 4 and fits(usual, usual / 20):
        step = usual
    return {"resolution": step} if step else {}


def threshold_keywords(speeds: Counted, resolution: float | None = None) -> dict[str, Any]:
    """Return the keywords for an instrument that writes its lightest winds as calm."""
    values, counts = speeds
    if len(values) < 5:
        return {}
    # Some loggers write a calm as the offset of the anemometer's calibration.
    floor = (
        values[0] if counts[0] > max(counts.sum() / 200, 5 * counts[1:4].max(), 9) else 0
    )
    if values[0] > floor:
        return {}
    limit = max(_lower_edge(speeds.above(floor), resolution), floor)
    keywords: dict[str, Any] = {"calms": "truncate", "calm_threshold": float(limit)}
    found = speeds.weibull(resolution=resolution, **keywords) if limit > 0 else None
    if found is None:
        return {}
    ends = np.array([(resolution or 0) / 2, limit])
    shown, above = np.exp(-((ends / found.c) ** found.k))
    expected = counts[values > limit].sum() * (shown / above - 1)
    if not floor and not expected > 3 * counts[(values > 0) & (values <= limit)].sum() + 10:
        return {}
    plain = speeds.weibull(resolution=resolution)
    if plain is not None and abs(plain.k / found.k - 1) < 0.005:
        return {}
    # If the wind explains all the calms, then their number tells of the wind too.
    return keywords if found.distribution.calm_fraction else keywords | {"calms": "censor"}


def _lower_edge(speeds: Counted, step: float | None) -> float:
    """Return the speed at which the bulk of the values begins."""
    values, counts = speeds
    first = int(np.searchsorted(counts.cumsum(), _STRAYS * counts.sum()))
    if step:
        levels = np.rint(values / step).clip(0, 64).astype(np.intp)
        at, start = np.bincount(levels, counts, 66), max(levels[first], 1)
        return float(start + np.argmax(5 * at[start:-1] > at[start + 1 :]) - 0.5) * step
    first = int(np.searchsorted(values, 0.9 * values[first]))
    gap = np.diff(values[first : first + 2]).sum()
    return float(np.floor((values[first] - gap / 2) * 1000) / 1000)
