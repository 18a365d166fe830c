"""The generalised gamma distribution, and the gamma."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._base.types import Array, Value
from .base import Distribution


class GammaFamily(Distribution):
    """A distribution under which ``(v / c)**k`` is a gamma variable of shape a."""

    a: Value
    k: Value
    c: Value

    def __post_init__(self) -> None:
        self._freeze_positive()

    def _reduced(self, speed: Array) -> Array:
        return np.asarray(np.power(speed / self.c, self.k))

    def _logpdf(self, speed: Array) -> Array:
        rise = special.xlogy(self.a * self.k - 1, speed / self.c) - self._reduced(speed)
        return np.asarray(np.log(self.k / self.c) + rise - special.gammaln(self.a))

    def _cdf(self, speed: Array) -> Array:
        return np.asarray(special.gammainc(self.a, self._reduced(speed)))

    def _sf(self, speed: Array) -> Array:
        return np.asarray(special.gammaincc(self.a, self._reduced(speed)))

    def _ppf(self, share: Array) -> Array:
        return np.asarray(self.c * special.gammaincinv(self.a, share) ** (1 / self.k))

    def _moment(self, r: float, limit: Array | None) -> Array:
        a = self.a + r / self.k
        whole = np.exp(r * np.log(self.c) + special.gammaln(a) - special.gammaln(self.a))
        share = 1 if limit is None else special.gammainc(a, self._reduced(limit))
        return np.where(a <= 0, np.inf, whole * share)

    def _peak(self, r: float) -> Array:
        return np.asarray(self.c * np.maximum(self.a + (r - 1) / self.k, 0) ** (1 / self.k))


@dataclass(frozen=True, eq=False)
class GeneralizedGamma(GammaFamily):
    """The generalised gamma: its density goes as ``v**(a * k - 1) * exp(-(v / c)**k)``.

    With a = 1 it is the Weibull, and with k = 1 the gamma.

    Parameters
    ----------
    a, k : float or array_like
        Shapes. [unitless]
    c : float or array_like
        Scale. [same unit as speed]
    calm_fraction : float or array_like, default 0
        Share of the time that is calm, kept as a mass at zero.

    Examples
    --------
    >>> round(wf.GeneralizedGamma(a=1, k=2, c=7).power_density(), 1)
    279.3
    """

    __module__ = "windfast"

    a: Value
    k: Value
    c: Value
    calm_fraction: Value = 0.0

    def to_scipy(self) -> Any:
        """Return the frozen `scipy.stats.gengamma` of the wind above calm."""
        from scipy import stats

        return stats.gengamma(self.a, self.k, scale=self.c)


@dataclass(frozen=True, eq=False)
class Gamma(GammaFamily):
    """The gamma distribution: its density goes as ``v**(a - 1) * exp(-v / c)``.

    Parameters
    ----------
    a : float or array_like
        Shape. [unitless]
    c : float or array_like
        Scale. [same unit as speed]
    calm_fraction : float or array_like, default 0
        Share of the time that is calm, kept as a mass at zero.

    Examples
    --------
    >>> round(wf.Gamma(a=4, c=1.5).mean(), 3)
    6.0
    """

    __module__ = "windfast"
    k = 1.0

    a: Value
    c: Value
    calm_fraction: Value = 0.0

    def to_scipy(self) -> Any:
        """Return the frozen `scipy.stats.gamma` of the wind above calm."""
        from scipy import stats

        return stats.gamma(self.a, scale=self.c)
