"""The lognormal distribution."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._base.arrays import as_floats
from .._base.types import Array, Value
from .base import Distribution


@dataclass(frozen=True, eq=False)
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
    calm_fraction: Value = 0.0

    def __post_init__(self) -> None:
        mu = as_floats("mu", self.mu)
        if np.isinf(mu).any() or (mu.ndim == 0 and np.isnan(mu)):
            raise ValueError("mu must be finite: it is the mean of the logarithm of speed")
        self._freeze_positive(mu=mu)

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

        return stats.lognorm(self.sigma, scale=np.exp(self.mu))
