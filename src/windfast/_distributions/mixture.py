"""A mixture of two Weibull distributions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base.types import Array, Value
from .base import Distribution, unchecked
from .weibull import Weibull

# ruff: noqa: SLF001 - the parts are distributions of this package too


@dataclass(frozen=True, eq=False, init=False, repr=False)
class WeibullMixture(Distribution):
    """A wind of two regimes, each of them a Weibull.

    Above calm, its density is `weight` times that of the first Weibull, plus
    ``1 - weight`` times that of the second.

    Parameters
    ----------
    weight : float or array_like
        The first part's share of the wind above calm, from 0 to 1. [unitless]
    k1 : float or array_like
        The shape of the first part. [unitless]
    c1 : float or array_like
        The scale of the first part. A fit puts the smaller scale first.
        [same unit as speed]
    k2 : float or array_like
        The shape of the second part. [unitless]
    c2 : float or array_like
        The scale of the second part. [same unit as speed]
    calm_fraction : float or array_like, default 0
        The share of the time that is calm, from 0 up to but not including 1. It is kept
        as a mass at zero, and the other parameters describe the rest. [unitless]
    height : float or array_like, optional
        The height of the wind above the ground. The default is the height that the
        parameters state, as the maps of a fit do. [m]

    References
    ----------
    - SciPy, ``scipy.optimize``. The tests compare the likelihood of the fit with the
      best that it finds from many starts, and the derivatives with mpmath.

    Examples
    --------
    >>> round(wf.WeibullMixture(0.4, k1=2, c1=3, k2=3, c2=9).mean(), 3)
    5.886
    """

    __module__ = "windfast"

    weight: Value
    k1: Value
    c1: Value
    k2: Value
    c2: Value
    calm_fraction: Value

    def __init__(
        self,
        weight: ArrayLike,
        k1: ArrayLike,
        c1: ArrayLike,
        k2: ArrayLike,
        c2: ArrayLike,
        calm_fraction: ArrayLike = 0.0,
        *,
        height: ArrayLike | None = None,
    ) -> None:
        self._initialise(
            height, weight=weight, k1=k1, c1=c1, k2=k2, c2=c2, calm_fraction=calm_fraction
        )

    def _of_parts(self, function: Callable[[Weibull], Array]) -> tuple[Array, Array]:
        return (
            function(unchecked(Weibull, k=np.asarray(self.k1), c=self.c1)),
            function(unchecked(Weibull, k=np.asarray(self.k2), c=self.c2)),
        )

    def _mixed(self, function: Callable[[Weibull], Array]) -> Array:
        (first, second), w = self._of_parts(function), self.weight
        return np.where(w == 0, 0, w * first) + np.where(w == 1, 0, (1 - w) * second)

    def _logpdf(self, speed: Array) -> Array:
        (first, second), w = self._of_parts(lambda part: part._logpdf(speed)), self.weight
        return np.asarray(
            np.logaddexp(
                np.where(w == 0, -np.inf, first + np.log(w)),
                np.where(w == 1, -np.inf, second + np.log1p(-w)),
            )
        )

    def _cdf(self, speed: Array) -> Array:
        return self._mixed(lambda part: part._cdf(speed))

    def _sf(self, speed: Array) -> Array:
        return self._mixed(lambda part: part._sf(speed))

    def _moment(self, r: float, limit: Array | None) -> Array:
        return self._mixed(lambda part: part._moment(r, limit))

    def _ppf(self, share: Array) -> Array:
        # The parts' quantiles bracket it. On a Weibull plot it is nearly straight, so
        # Newton's steps are taken there, and the bracket is halved if one would leave it.
        ends = self._of_parts(lambda part: np.log(part._ppf(share)))
        low, high = np.minimum(*ends), np.maximum(*ends)
        y, wanted = (low + high) / 2 + 0 * self.weight, np.log(-np.log1p(-share))
        for step in range(100):
            speed = np.exp(y)
            below, above = self._cdf(speed), self._sf(speed)
            hazard = np.where(below < 0.5, -np.log1p(-below), -np.log(above))
            miss = np.log(hazard) - wanted
            low, high = np.where(miss < 0, y, low), np.where(miss > 0, y, high)
            if not ((np.abs(miss) > 1e-13) & (high - low > 1e-14)).any():
                break
            trial = y - miss * hazard * above / np.exp(self._logpdf(speed) + y)
            is_sound = (trial >= low) & (trial <= high) & (step < 20)
            moved = np.where(is_sound, trial, (low + high) / 2)
            y = np.where(np.abs(miss) > 1e-13, moved, y)
        return np.asarray(np.exp(y))

    def _peak(self, r: float) -> Array:
        # It lies between the parts' own peaks. Each round narrows on the best of a grid.
        low, high, _ = np.broadcast_arrays(
            *self._of_parts(lambda x: x._peak(r)), self.weight
        )
        shares = np.linspace(0, 1, 65).reshape(-1, *[1] * low.ndim)
        for _ in range(6):
            speeds = low + shares * (high - low)
            heights = self._logpdf(speeds) + (r * np.log(speeds) if r else 0)
            best = np.where(np.isnan(heights), -np.inf, heights).argmax(axis=0)[None]
            low, peak, high = (
                np.take_along_axis(speeds, (best + i).clip(0, 64), 0)[0] for i in (-1, 0, 1)
            )
        return np.asarray(peak)
