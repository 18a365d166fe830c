"""What a record's own values say of its instrument: its step, and its threshold."""

import itertools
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
_STEPS = {
    1.0: "whole numbers",
    SPEED_UNITS["knots"]: "whole knots",
    0.5: "halves",
    SPEED_UNITS["mph"]: "whole mph",
    SPEED_UNITS["km/h"]: "whole km/h",
}
_MOST = 200_000  # values are enough to tell
_STRAYS = 0.002  # of the speeds may lie below a threshold
_LEAK = 0.65  # of the light winds may get through a partial threshold


def spread_rows(size: int) -> Any:
    """Choose all the rows of a record, or enough that are in step with no cycle of it."""
    if size <= _MOST:
        return slice(None)
    return np.sort((np.arange(_MOST) * 0.6180339887498949 % 1 * size).astype(np.intp))


class Counted(NamedTuple):
    """The distinct speeds of a record, or of a sample of it, and how often each occurs."""

    values: Array
    counts: Array

    @classmethod
    def of(cls, wind: Wind, weights: Array | None = None) -> "Counted":
        """Count the valid speeds of a wind, whose `weights` are a flat array."""
        rows = spread_rows(math.prod(wind.shape))
        speed = wind.sample(rows)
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


def step_name(step: float) -> str:
    """Return the words for what speeds were rounded to."""
    return _STEPS.get(step, f"steps of {step:g}")


def rounding_keywords(speeds: Counted) -> dict[str, Any]:
    """Return the `resolution` of speeds that are rounded coarsely enough to bias a fit."""
    values, counts = moving = speeds.above(0)
    if len(values) < 3 or counts.sum() < 20:
        return {}

    def misses(step: float) -> Array:
        return np.abs(values - np.rint(values / step) * step)

    def fits(step: float, slack: float) -> bool:
        return bool(np.average(misses(step) < slack, weights=counts) > 0.96)

    # Tenths of m/s miss the step by up to 0.05, and by more if a rough factor made them.
    mean = np.average(values, weights=counts)
    named = [step for step in _STEPS if fits(step, 0.075)]
    alike = [step for step in named if step > 0.8 * named[0]]
    step = min(alike, key=lambda step: counts @ misses(step), default=0.0)
    usual = _usual_gap(moving)
    if usual > 1.5 * step and counts.max() > 4 and fits(usual, usual / 20):
        step = usual
    elif step:
        step = _earlier_step(moving, step) or step
    cure = {"resolution": step} if step else {}
    # A fine step matters only if it turns enough light winds into calms.
    if mean < 20 * step or (step and speeds.values[0] == 0 and _moves(speeds, {}, cure)):
        return cure
    return {}


def _usual_gap(speeds: Counted) -> float:
    common = speeds.values[speeds.counts >= speeds.counts.max() / 10]
    return float(f"{np.median(np.diff(common)):.5g}") if len(common) > 3 else 0.0


def _moves(
    speeds: Counted, before: dict[str, Any], after: dict[str, Any], least: float = 0.01
) -> bool:
    """Tell whether k changes by more than a share, the `least` that is worth a keyword."""
    old, new = speeds.weibull(**before), speeds.weibull(**after)
    return new is not None and (old is None or abs(old.k / new.k - 1) > least)


def _earlier_step(speeds: Counted, step: float) -> float:
    """Return the coarser step that speeds had before they were rounded to `step`, or 0.

    It shows in the values that never occur: no whole number of knots is 4 mph.
    """
    levels = np.rint(speeds.values / step).clip(0, 400).astype(np.intp)
    at = np.bincount(levels, speeds.counts, 401)
    nearby = np.lib.stride_tricks.sliding_window_view(np.pad(at, 3), 3).max(axis=1)
    around = np.minimum(nearby[:-4], nearby[4:])  # the less of those below and above
    sizes = [SPEED_UNITS[name] for name in ("knots", "mph", "km/h")]
    best, most = 0.0, 20.0
    # Whole numbers may be in any unit.
    for size, earlier in itertools.product(
        [1.0, *sizes] if step == 1 else [step], [1.0, *sizes]
    ):
        exact = earlier * np.arange(400)
        for written in (exact, exact.round(1)) if earlier > size else ():
            is_skipped = (around > 0) & ~np.isin(np.arange(401), np.rint(written / size))
            expected = around[is_skipped].sum()
            if expected > max(most, 20 * at[is_skipped].sum()):
                best, most = earlier * (step / size), expected
    return best


def threshold_keywords(
    speeds: Counted, resolution: float | None = None, doubt: float = 0.0
) -> dict[str, Any]:
    """Return the keywords for an instrument that writes its lightest winds as calm.

    `doubt` is how far the share of calms may be from its due by the luck of the weather.
    """
    values, counts = speeds
    if len(values) < 4:
        return {}
    # Some loggers write a calm as the offset of the anemometer's calibration.
    is_heaped = counts[0] > max(counts.sum() / 200, 5 * counts[1:4].max(), 9)
    floor = values[0] if is_heaped else 0
    if values[0] > floor:
        return {}
    edge = max(_lower_edge(speeds.above(floor), resolution), floor)
    limit = _partial_edge(speeds, resolution, edge) or edge
    keywords: dict[str, Any] = {"calms": "truncate", "calm_threshold": float(limit)}
    found = speeds.weibull(resolution=resolution, **keywords) if limit > 0 else None
    if found is None:
        return {}
    # If the wind explains all the calms, then their number tells of the wind too.
    is_explained = found.distribution.calm_fraction <= doubt
    if is_explained:
        keywords["calms"] = "censor"
    half = (resolution or _usual_gap(speeds.above(floor))) / 2
    if not floor and limit == edge:
        seen, due = _light_winds(speeds, found, half, limit)
        is_rounded_away = resolution and limit == half and is_explained
        if not (is_rounded_away or 3 * seen + 10 < due < 5 * counts[0]):
            return {}
    rounding = {"resolution": resolution}
    # Rounding alone ignores the number of calms. Where it gains little, that loss counts.
    least = 0.002 if resolution and not _moves(speeds, {}, rounding, 0.005) else 0.005
    return keywords if _moves(speeds, rounding, rounding | keywords, least) else {}


def _light_winds(
    speeds: Counted, found: FitResult, low: float, limit: float
) -> tuple[float, float]:
    """Count the speeds from `low` to a limit, and those that the fit above it expects."""
    values, counts = speeds
    with np.errstate(all="ignore"):
        ratio = np.expm1(np.diff((np.array([low, limit]) / found.c) ** found.k)[0])
    seen = counts[(values > low) & (values <= limit)].sum()
    return float(seen), float(counts[values > limit].sum() * ratio)


def _partial_edge(speeds: Counted, step: float | None, edge: float) -> float:
    """Return a speed above `edge` under which many winds are written as calm, or 0.

    A site may simply have few light winds. What tells of a threshold is that they run
    short abruptly, and that the calms make up for them.
    """
    calms, (values, counts) = speeds.counts[0], speeds.above(speeds.values[0])
    if calms < max(counts.sum() / 500, 20):
        return 0.0
    middle = values[counts.cumsum().searchsorted(counts.sum() / 2)]
    fine = 10 ** np.floor(np.log10(middle / 10))
    step = step or max(_usual_gap(Counted(values, counts)), fine)
    levels, which = np.unique(np.rint(values / step), return_inverse=True)
    binned = Counted(levels * step, np.bincount(which, counts))
    best = 0.0
    for limit in np.arange(max(round(edge / step + 0.5), 1) + 0.5, middle / step) * step:
        reach = np.ceil(limit / step / 6) * step
        under, over = (
            binned.counts[np.abs(binned.values - limit - x) < reach / 2].sum()
            for x in (-reach / 2, reach / 2)
        )
        if limit - reach < edge - step / 10 or not under < _LEAK * over:
            continue
        found = binned.weibull(resolution=step, calms="truncate", calm_threshold=limit)
        if found is None:
            continue
        seen, due = _light_winds(binned, found, step / 2, limit)
        _, due_under = _light_winds(binned, found, max(limit - reach, 0), limit)
        lack = (due_under - under) / math.sqrt(due_under + 1)
        is_short = under < _LEAK * due_under and seen < _LEAK * due and lack > 5
        if is_short and due - seen < 2 * calms:
            best = limit
    return float(best)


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
