"""Readings that no wind gave: those of a sensor that was stuck, and spikes."""

import math
from typing import NamedTuple

import numpy as np

from ..._base.types import Array
from .instrument import spread_rows

_STEPS, _HOURS = 24, 6  # a stuck run lasts longer than both
_CHANCE = 1e-4  # and is less likely than this
_TAIL = 20  # runs show how fast the longer ones grow rare
_NEAR = 100  # runs of the values on each side are judged with a value's own
_HABIT = 40  # long runs of one value are the way of the site, such as its calm nights
_SHARE = 0.002  # of the speeds or their power must be stuck to move the answer
_BURST = 3  # steps are the most that a spike lasts


class Run(NamedTuple):
    """Rows in which one value is repeated, perhaps between gaps."""

    start: int
    end: int
    length: int  #: without the gaps


def stuck_speeds(speed: Array, hours: float | None) -> list[Run]:
    """Return the `unlikely_runs` of an anemometer, if together they move the answer."""
    if not (runs := unlikely_runs(speed, hours)):
        return []
    sample = speed[spread_rows(len(speed))]
    usual = np.abs(sample[np.isfinite(sample)]) ** 3
    power = sum(run.length * abs(speed[run.start]) ** 3 for run in runs)
    least = _SHARE * np.count_nonzero(~np.isnan(speed))
    is_long = sum(run.length for run in runs) > least
    return runs if is_long or power * len(usual) > least * usual.sum() else []


def signs_of_drag(speed: Array) -> str:
    """Describe an anemometer that is mostly at rest, although it can show light winds.

    A worn bearing stops it so often that no single run stands out. A sound one writes that
    many calms only if it has a threshold or coarse steps, and then shows no light winds.
    """
    calms = np.count_nonzero(speed == 0)
    if calms < 100 or not 100 <= len(moving := speed[speed > 0]) < calms:
        return ""
    if np.mean(moving < np.median(moving) / 5) < 0.01:
        return ""
    return (
        f"{calms:,} of {calms + len(moving):,} speeds are 0, although the anemometer shows "
        f"winds as light as {moving.min():.2g}; it may be failing, which no keyword cures"
    )


def unlikely_runs(readings: Array, hours: float | None) -> list[Run]:
    """Find runs of one value that are far too long for this record, longest first.

    How long a reading lasts depends on the site, the step, the instrument and the reading
    itself. The record's other runs, at that value and those near it, show all of that.
    """
    is_missing = np.isnan(readings)
    rows = np.flatnonzero(~is_missing) if is_missing.any() else None
    values = readings if rows is None else readings[rows]
    repeats = values[1:] == values[:-1]
    if not (np.packbits(repeats) == 255).any():  # not even eight in a row
        return []
    edges = np.flatnonzero(np.diff(repeats, prepend=False, append=False))
    starts, lengths = edges[::2], edges[1::2] - edges[::2] + 1
    shortest = max(_STEPS, _HOURS / hours if hours else 0)
    if lengths.max() <= shortest:
        return []
    singles = len(values) - int(lengths.sum())
    if singles + len(lengths) < 4:  # it hardly ever moved
        is_stuck = lengths > max(shortest, 0.9 * len(values))
    elif (values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all():
        return []  # sorted values are in no order of time
    else:
        is_stuck = _are_unlikely(values[starts], lengths, singles, shortest)
    first, counts = starts[is_stuck], lengths[is_stuck]
    ends = np.array([first, first + counts - 1])
    first, last = (ends if rows is None else rows[ends]).tolist()
    runs = (Run(a, b + 1, n) for a, b, n in zip(first, last, counts.tolist(), strict=True))
    return sorted(runs, key=lambda run: -run.length)


def _are_unlikely(values: Array, lengths: Array, singles: int, shortest: float) -> Array:
    """Judge the runs of two steps or more. There are also `singles` of one step."""
    if singles < len(lengths):  # a record that was filled in repeats every value
        shortest = max(shortest, 4 * float(np.median(lengths)))
    is_stuck, order = np.zeros(len(values), bool), np.argsort(values)
    ordered, ones = values[order], np.ones(min(singles, _TAIL + 1), lengths.dtype)
    for value in np.unique(values[lengths > shortest]):
        low, high = ordered.searchsorted(value), ordered.searchsorted(value, "right")
        own, near = order[low:high], order[max(low - _NEAR, 0) : high + _NEAR]
        habit = np.sort(lengths[own])[-_HABIT - 1 :][0] if len(own) > _HABIT else 0
        peers = np.concatenate([ones, np.sort(lengths[near])])
        is_stuck[own] = lengths[own] >= _first_unlikely(peers, max(shortest, habit))
    return is_stuck


def _first_unlikely(lengths: Array, shortest: float) -> float:
    """Return the first of some sorted lengths that those before it cannot explain.

    Going upwards keeps one stuck run from excusing another. The longest sound runs exceed
    the next by amounts that are about exponential, with a mean that is itself uncertain.
    """
    for i in range(max(int(lengths.searchsorted(shortest, "right")), 2), len(lengths)):
        base, *tail = lengths[max(i - _TAIL - 1, 0) : i].tolist()
        count = len(tail)
        excess = count * max(sum(tail) / count - base, base / 4, 1)
        if count * (1 + (lengths[i] - base) / excess) ** -count < _CHANCE:
            return float(lengths[i])
    return math.inf


def spikes_of(speed: Array, hours: float | None) -> Array:
    """Return the rows of speeds far beyond the record's tail, with no storm about them."""
    none = np.empty(0, np.intp)
    sample = speed[spread_rows(len(speed))]
    if len(sample := sample[np.isfinite(sample) & (sample > 0)]) < 100:
        return none
    limit = _beyond_the_tail(sample, len(speed))
    if not (speed > limit).any():
        return none
    rows = np.flatnonzero(np.isfinite(speed))
    values = speed[rows]
    pairs = spread_rows(len(values) - 1)
    now, then = (x[pairs].clip(0, limit) for x in (values[:-1], values[1:]))
    if (hours or 0) > 3 or np.var(now - then) > np.var(now):
        limit *= 1.4  # a real storm may fit between two such values
    edges = np.flatnonzero(np.diff(values > limit, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2]
    beside = np.maximum(np.append(values, 0)[starts - 1], np.append(values, 0)[ends])
    found = [
        rows[start:end]
        for start, end, next_to in zip(starts, ends, beside, strict=True)
        if end - start <= _BURST and values[start:end].min() > 2 * next_to
    ]
    return np.concatenate([none, *found])


def _beyond_the_tail(sample: Array, count: int) -> float:
    """Return a fifth more than the top of a thousand such records, by a Weibull tail."""
    sample = sample[sample <= 4 * np.quantile(sample, 0.9)]
    strong, stronger = np.quantile(sample, [0.9, 0.99])
    inverse_k = max(math.log2(stronger / strong), 1 / 3)
    return float(1.2 * stronger * (math.log(1000 * count) / math.log(100)) ** inverse_k)
