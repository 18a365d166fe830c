"""A power curve in other air than it was made for.

Air that is `factor**3` times as dense acts as a wind that is `factor` times as fast. That
moves the *rise* of a curve, up to its last highest point. The *fall* from there on is the
controller's doing, whether it is a cut-out or a ramp in storms, and stays where it is. The
rise is held at the highest power until it meets the fall.
"""

from typing import NamedTuple

import numpy as np

from .._base.types import Array, Value
from .._distributions.base import Distribution, mean_of_curve, scaled


class PowerCurve(NamedTuple):
    """Straight between its points, and zero outside them."""

    speed: Array
    power: Array

    def in_air(self, factor: float) -> "PowerCurve":
        """Return the curve for air of one density."""
        if factor == 1 or not self._has_rise:
            return self
        rise, fall, meeting = self._rise, self._fall, float(self._meeting(factor))
        before = rise.speed / factor < meeting
        points = list(zip(rise.speed[before] / factor, rise.power[before], strict=True))
        if points:
            points.append((meeting, np.interp(meeting * factor, *rise)))
        if self._has_met(np.array(meeting), np.array(meeting * factor)):
            if meeting not in fall.speed:
                points.append((meeting, np.interp(meeting, *fall)))
            points += [(v, p) for v, p in zip(*fall, strict=True) if v >= meeting]
        if len(points) < 2:  # the turbine would cut out before it cuts in
            return PowerCurve(self.speed, 0 * self.power)
        speed, power = np.transpose(points)
        is_new = (np.diff(speed) > 0) | ~np.isclose(power[1:], power[:-1], 1e-12, 0)
        return PowerCurve(speed[np.r_[True, is_new]], power[np.r_[True, is_new]])

    def mean(self, wind: Distribution, factor: Value = None) -> Value:
        """Integrate over distributions, each of which may have its own air."""
        if factor is None:
            return mean_of_curve(*self, wind)
        if not self._has_rise:
            return mean_of_curve(*self, wind) + 0 * factor
        meeting, (speed, power) = self._meeting(factor), self._rise
        end = np.fmax.reduce(meeting * factor, axis=None, initial=speed[-1])
        held = np.r_[speed, end], np.r_[power, power[-1]]
        below = mean_of_curve(*held, scaled(wind, factor), high=meeting * factor)
        return below + mean_of_curve(*self._fall, wind, low=meeting)

    def parted(self) -> "PowerCurve":
        """Return the curve on which to look up `places`: its fall comes 2 later."""
        rise, fall = self._rise, self._fall
        return PowerCurve(np.r_[rise.speed, fall.speed + 2], np.r_[rise.power, fall.power])

    def places(self, speed: Array, felt: Array) -> Array:
        """Place speeds on `parted`. `felt` is each times the factor of its own air."""
        places: Array = np.minimum(felt, self._rise.speed[-1] + 1)
        is_high = (speed >= self._fall.speed[0]) & (speed > 0) & (felt == felt)
        high = speed[is_high]
        has_met = self._has_met(high, felt[is_high])
        places[is_high] = np.where(has_met, high + 2, places[is_high])
        return places

    @property
    def _top(self) -> int:
        return len(self.power) - 1 - int(self.power[::-1].argmax())

    @property
    def _has_rise(self) -> bool:
        return bool(self.speed[self._top] > 0)

    @property
    def _rise(self) -> "PowerCurve":
        return PowerCurve(self.speed[: self._top + 1], self.power[: self._top + 1])

    @property
    def _fall(self) -> "PowerCurve":
        return PowerCurve(self.speed[self._top :], self.power[self._top :])

    def _has_met(self, speed: Array, felt: Array) -> Array:
        """Tell whether the fall rules. Ripples are levelled, so that the two meet once."""
        rise, fall = self._rise, self._fall
        offered = np.interp(felt, rise.speed, np.maximum.accumulate(rise.power), left=0)
        allowed = np.interp(speed, fall.speed, np.minimum.accumulate(fall.power))
        has_met: Array = (allowed <= offered) | (speed > fall.speed[-1])
        return has_met

    def _meeting(self, factor: Value) -> Array:
        """Find the speed from which the fall rules, by bisection."""
        low, high = (np.full(np.shape(factor), x) for x in self._fall.speed[[0, -1]])
        high = np.where(self._has_met(low, low * factor), low, high)
        while (((middle := (low + high) / 2) > low) & (middle < high)).any():
            has_met = self._has_met(middle, middle * factor)
            low, high = np.where(has_met, low, middle), np.where(has_met, middle, high)
        return high
