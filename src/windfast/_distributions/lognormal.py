"""The lognormal distribution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._base.types import Array, Value
from .base import Distribution, in_memory


@dataclass(frozen=True, eq=False, init=False, repr=False)
class LogNormal(Distribution):
    """The distribution of a speed whose logarithm is normal.

    Parameters
    ----------
    mu : float or array_like
        The mean of the natural logarithm of speed. The median speed above calm is
        ``exp(mu)``. [logarithm of the unit of speed]
    sigma : float or array_like
        The standard deviation of that logarithm. [unitless]
    calm_fraction : float or array_like, default 0
        The share of the time that is calm, from 0 up to but not including 1. It is kept
        as a mass at zero, and the other parameters describe the rest. [unitless]
    height : float or array_like, optional
        The height of the wind above the ground. The default is the height that the
        parameters state, as the maps of a fit do. [m]

    References
    ----------
    - SciPy, ``scipy.stats.lognorm``. The tests compare the density with it, and the
      derivatives of the likelihood with mpmath.

    Examples
    --------
    >>> round(wf.LogNormal(mu=1.5, sigma=0.5).ppf(0.5), 3)
    4.482
    """

    __module__ = "windfast"

    mu: Value
    sigma: Value
    calm_fraction: Value

    def __init__(
        self,
        mu: ArrayLike,
        sigma: ArrayLike,
        calm_fraction: ArrayLike = 0.0,
        *,
        height: ArrayLike | None = None,
    ) -> None:
        self._initialise(height, mu=mu, sigma=sigma, calm_fraction=calm_fraction)

    def _reduced(self, speed: Array) -> Array:
        return np.asarray((np.log(speed) - self.mu) / self.sigma)

    def _logpdf(self, speed: Array) -> Array:
        z = self._reduced(speed)
        spread = np.log(speed * self.sigma * np.sqrt(2 * np.pi))
        return np.where(np.isinf(z), -np.inf, -z * z / 2 - spread)

    def _cdf(self, speed: Array) -> Array:
        return np.asarray(special.ndtr(self._reduced(speed)))

    def _sf(self, speed: Array) -> Array:
        return np.asarray(special.ndtr(-self._reduced(speed)))

    def _ppf(self, share: Array) -> Array:
        return np.asarray(np.exp(self.mu + self.sigma * special.ndtri(share)))

    def _moment(self, r: float, limit: Array | None) -> Array:
        share = 1 if limit is None else special.ndtr(self._reduced(limit) - r * self.sigma)
        return np.asarray(np.exp(r * self.mu + (r * self.sigma) ** 2 / 2) * share)

    def _peak(self, r: float) -> Array:
        return np.asarray(np.exp(self.mu + (r - 1) * self.sigma**2))

    def to_scipy(self) -> Any:
        """Return the wind above calm as SciPy's ``lognorm``.

        Returns
        -------
        scipy.stats frozen distribution
            It has the same parameters, but no calms, unit or height.

        Examples
        --------
        >>> wf.LogNormal(mu=1.5, sigma=0.5).to_scipy().dist.name
        'lognorm'
        """
        from scipy import stats

        wind = in_memory(self)
        return stats.lognorm(wind.sigma, scale=np.exp(wind.mu))
