"""The generalised gamma distribution, and the gamma."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._base.types import Array, Value
from .base import Distribution, in_memory


class GammaFamily(Distribution):
    """A distribution under which ``(v / c)**k`` is a gamma variable of shape a."""

    a: Value
    k: Value
    c: Value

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


@dataclass(frozen=True, eq=False, init=False, repr=False)
class GeneralizedGamma(GammaFamily):
    """The generalised gamma: its density goes as ``v**(a * k - 1) * exp(-(v / c)**k)``.

    With a = 1 it is the Weibull, and with k = 1 the gamma.

    Parameters
    ----------
    a : float or array_like
        The shape of the gamma distribution that ``(v / c)**k`` follows. [unitless]
    k : float or array_like
        The power, which sets how fast the tail falls, as the Weibull's k does.
        [unitless]
    c : float or array_like
        The scale, to which every speed is in proportion. [same unit as speed]
    calm_fraction : float or array_like, default 0
        The share of the time that is calm, from 0 up to but not including 1. It is kept
        as a mass at zero, and the other parameters describe the rest. [unitless]
    height : float or array_like, optional
        The height of the wind above the ground. The default is the height that the
        parameters state, as the maps of a fit do. [m]

    References
    ----------
    - SciPy, ``scipy.stats.gengamma``. The tests compare the density with it, and the
      derivatives of the likelihood with mpmath.
    - Stacy, E. W. (1962). A generalization of the gamma distribution. Annals of
      Mathematical Statistics 33(3), 1187-1192. This is the origin of the model.

    Examples
    --------
    >>> round(wf.GeneralizedGamma(a=1, k=2, c=7).power_density(), 1)
    279.3
    """

    __module__ = "windfast"

    a: Value
    k: Value
    c: Value
    calm_fraction: Value

    def __init__(
        self,
        a: ArrayLike,
        k: ArrayLike,
        c: ArrayLike,
        calm_fraction: ArrayLike = 0.0,
        *,
        height: ArrayLike | None = None,
    ) -> None:
        self._initialise(height, a=a, k=k, c=c, calm_fraction=calm_fraction)

    def to_scipy(self) -> Any:
        """Return the wind above calm as SciPy's ``gengamma``.

        Returns
        -------
        scipy.stats frozen distribution
            It has the same parameters, but no calms, unit or height.

        Examples
        --------
        >>> wf.GeneralizedGamma(a=1.5, k=2, c=6).to_scipy().dist.name
        'gengamma'
        """
        from scipy import stats

        wind = in_memory(self)
        return stats.gengamma(wind.a, wind.k, scale=wind.c)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Gamma(GammaFamily):
    """The gamma distribution: its density goes as ``v**(a - 1) * exp(-v / c)``.

    Parameters
    ----------
    a : float or array_like
        The shape, which is larger for a steadier wind. [unitless]
    c : float or array_like
        The scale. The mean speed above calm is ``a * c``. [same unit as speed]
    calm_fraction : float or array_like, default 0
        The share of the time that is calm, from 0 up to but not including 1. It is kept
        as a mass at zero, and the other parameters describe the rest. [unitless]
    height : float or array_like, optional
        The height of the wind above the ground. The default is the height that the
        parameters state, as the maps of a fit do. [m]

    References
    ----------
    - SciPy, ``scipy.stats.gamma``. The tests compare the density with it, and the
      derivatives of the likelihood with mpmath.

    Examples
    --------
    >>> round(wf.Gamma(a=4, c=1.5).mean(), 3)
    6.0
    """

    __module__ = "windfast"
    k = 1.0

    a: Value
    c: Value
    calm_fraction: Value

    def __init__(
        self,
        a: ArrayLike,
        c: ArrayLike,
        calm_fraction: ArrayLike = 0.0,
        *,
        height: ArrayLike | None = None,
    ) -> None:
        self._initialise(height, a=a, c=c, calm_fraction=calm_fraction)

    def to_scipy(self) -> Any:
        """Return the wind above calm as SciPy's ``gamma``.

        Returns
        -------
        scipy.stats frozen distribution
            It has the same parameters, but no calms, unit or height.

        Examples
        --------
        >>> wf.Gamma(a=4, c=1.5).to_scipy().dist.name
        'gamma'
        """
        from scipy import stats

        wind = in_memory(self)
        return stats.gamma(wind.a, scale=wind.c)
