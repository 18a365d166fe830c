"""The interval that a recorded speed stands for, when it was rounded or binned."""

from typing import NamedTuple

import numpy as np

from .._base.types import Array
from .._base.units import SPEED_UNITS
from .._engine.options import Options, centres_of
from .._engine.sample import Points, Sample

_NEAR = 0.1  # of a step: a threshold this close below a value is meant to be that value
#: The steps, as shares of a knot, to which agencies round whole knots a second time.
_AGAIN = [SPEED_UNITS[name] / SPEED_UNITS["knots"] for name in ("mph", "km/h")]


def intervals_of(speed: Array, options: Options) -> tuple[Array, Array]:
    """Return the lowest and highest speed that each recorded one may have been."""
    if options.edges:
        edges = np.array(options.edges)
        which = (np.searchsorted(edges, speed) - 1).clip(0, len(edges) - 2)
        return edges[which], edges[which + 1]
    half = (options.resolution or 0) / 2
    return np.maximum(speed - half, 0), speed + half


def on_lattice(speed: Array, phase: Array, step: float) -> Array:
    """Return the nearest value that the instrument could have given."""
    nearest: Array = (np.floor(speed / step - phase + 0.5) + phase) * step
    return nearest


def moved_edges(edges: Array, phase: Array, options: Options) -> Array:
    """Move each edge to where the interval of the first value at or above it starts."""
    if options.edges:
        table = np.array(options.edges)
        return table[np.searchsorted(centres_of(table), edges)]
    assert options.resolution is not None
    moved: Array = (
        np.ceil(edges / options.resolution - phase) + phase - 0.5
    ) * options.resolution
    return moved


class Steps(NamedTuple):
    """Where each series' instrument has its steps, by the bulk of its values."""

    #: Where they lie between multiples of the resolution, from 0 to 1. Bin centres give a
    #: half. Whole knots rewritten in tenths of m/s are nearly zero.
    phase: Array
    #: The speed below which it writes a calm: the threshold, or where the first interval
    #: above that starts, if that is higher.
    limit: Array
    #: For each of the sample's points, the lowest and highest speed that it may have been.
    low: Array
    high: Array


def steps_of(sample: Sample, options: Options) -> Steps:
    """Find the steps of a sample that `Options.has_intervals`, once."""
    key = "steps", options.resolution, options.calms == "include"
    if key not in sample.kept:
        with np.errstate(all="ignore"):
            sample.kept[key] = _find_steps(sample.points, options)
    steps: Steps = sample.kept[key]
    return steps


def _find_steps(points: Points, options: Options) -> Steps:
    values, weights, series = points.block.values, points.weights, points.series
    count, threshold = len(points.tally), options.calm_threshold
    phase, first = np.zeros(count), np.full(count, threshold)

    def total(amounts: Array) -> Array:
        return np.bincount(series, weights * amounts, count)

    def mean_turn(step: float) -> Array:
        """Average the values as points on a circle, whose length is a step."""
        turns = 2 * np.pi * (values / step % 1)
        mean: Array = total(np.cos(turns)) + 1j * total(np.sin(turns))
        mean /= points.tally["weight"]
        return mean

    if options.edges:
        centres = centres_of(np.array(options.edges))
        first[:] = centres[np.searchsorted(centres[:-1], threshold, "right")]
    elif step := options.resolution:
        mean = mean_turn(step)
        if (is_loose := np.abs(mean) < 0.85).any():  # each value has only one origin
            is_again = np.any([mean_turn(step * x).real > 0.85 for x in _AGAIN], axis=0)
            is_again &= is_loose
            values = np.where(is_again[series], np.rint(values / step) * step, values)
            mean[is_again] = 1
        is_lattice, phase = np.abs(mean) > 0.7, np.angle(mean) / (2 * np.pi) % 1
        phase = np.where(is_lattice & (np.abs(phase - 0.5) <= 0.35), phase.round(9), 0.0)
        nearest = on_lattice(values, phase[series], step)
        is_near = is_lattice[series] & (np.abs(values - nearest) < step / 4) & (nearest > 0)
        values = np.where(is_near, nearest, values)
        first = (np.floor(threshold / step - phase + 1e-9) + 1 + phase) * step
        at_first, at_next = (
            total(np.abs(nearest - first[series] - x) < step / 2) for x in (0, step)
        )
        first += step * ((first - threshold < _NEAR * step) & (5 * at_first <= at_next))
    limit = np.maximum(intervals_of(first, options)[0], threshold)
    limit = limit * (options.calms != "include")
    return Steps(phase, limit, *intervals_of(values, options))
