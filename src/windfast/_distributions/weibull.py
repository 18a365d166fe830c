"""The Weibull distribution and its relatives."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.arguments import check_choice
from .._base.arrays import computed
from .._base.threads import in_runs
from .._base.types import Array, Value
from .._engine.options import Options
from .._inputs.parameters import read_moments
from . import weibull_rules as rules
from .base import Distribution, from_records, in_memory, packed

_MANY, _RUN = 256, 1 << 17


class WeibullFamily(Distribution):
    """A distribution under which ``(v / c)**(sign * k)`` is a unit exponential."""

    _sign: ClassVar[int]
    k: Value
    c: Value

    def _curve(self, name: str, speed: Array) -> Array:
        """Evaluate one distribution at many speeds in the core, and the rest in NumPy."""
        k, c, calm, in_numpy = self.k, self.c, self.calm_fraction, super()._curve
        is_one = all(isinstance(x, float) for x in (k, c, calm))
        if speed.size < _MANY or not (is_one and 0.1 < k < 100 and 1e-100 < c < 1e100):
            return in_numpy(name, speed)
        flat = np.require(speed, np.float64, ["C", "A"]).reshape(-1)
        out, which = np.empty(len(flat)), _core.CURVES.index(name)

        def work(run: slice) -> None:
            _core.weibull_curve(which, flat[run], k, c, self._sign, calm, out[run])
            if (odd := np.flatnonzero(np.isnan(out[run])) + run.start).size:
                with np.errstate(all="ignore"):  # which each thread sets for itself
                    out[odd] = in_numpy(name, flat[odd])

        in_runs(work, len(flat), None, _RUN)
        return out.reshape(speed.shape)

    def _reduced(self, speed: Array) -> Array:
        reduced: Array = np.power(speed / self.c, self._sign * self.k)
        return reduced

    def _logpdf(self, speed: Array) -> Array:
        power, reduced = self._sign * self.k - 1, self._reduced(speed)
        rise = np.where(power == 0, 0.0, power * np.log(speed / self.c))
        return np.where(
            np.isinf(reduced), -np.inf, np.log(self.k / self.c) + rise - reduced
        )

    def _cdf(self, speed: Array) -> Array:
        reduced = self._reduced(speed)
        share: Array = -np.expm1(-reduced) if self._sign > 0 else np.exp(-reduced)
        return share

    def _sf(self, speed: Array) -> Array:
        reduced = self._reduced(speed)
        share: Array = np.exp(-reduced) if self._sign > 0 else -np.expm1(-reduced)
        return share

    def _ppf(self, share: Array) -> Array:
        reduced = np.abs(np.log1p(-share) if self._sign > 0 else np.log(share))
        speed: Array = self.c * np.power(reduced, self._sign / self.k)
        return speed

    def _moment(self, r: float, limit: Array | None) -> Array:
        a = np.asarray(1 + self._sign * r / self.k)
        integral = _core.gamma(a)
        if self._sign * r < 0:  # for a <= 0 it diverges, though the function has a value
            integral = np.where(a <= 0, np.inf, integral)
        if limit is None:
            return np.asarray(np.asarray(self.c)[()] ** r * integral[()])
        from scipy import special

        if self._sign > 0:
            integral = integral * special.gammainc(a, self._reduced(limit))
        else:
            x = self._reduced(limit)
            tail = np.where(x > 0, _upper_gamma(a, x), integral)
            integral = np.where(a > 0.01, integral * special.gammaincc(a, x), tail)
        moment: Array = np.power(self.c, r) * integral
        return moment

    def _peak(self, r: float) -> Array:
        reduced = np.maximum(1 + (r - 1) / (self._sign * self.k), 0)
        speed: Array = self.c * np.power(reduced, self._sign / self.k)
        return speed

    def to_scipy(self) -> Any:
        """Return the wind above calm as SciPy's ``weibull_min`` or ``invweibull``.

        Returns
        -------
        scipy.stats frozen distribution
            It has the same parameters, but no calms, unit or height.

        Examples
        --------
        >>> wf.Weibull(k=2, c=7).to_scipy().dist.name
        'weibull_min'
        """
        from scipy import stats

        wind = in_memory(self)
        family = stats.weibull_min if self._sign > 0 else stats.invweibull
        return family(wind.k, scale=wind.c)


def _upper_gamma(a: Array, x: Array) -> Array:
    """Integrate ``t**(a - 1) exp(-t)`` from x on, for the a <= 0 that SciPy lacks.

    In s = ln t the integrand is smooth. The two ranges meet where it starts to plunge.
    """
    x = np.minimum(x, 1e3)  # beyond this the integral underflows
    ends = np.log(x), np.log(np.maximum(x, 1)), np.log(x + 45)
    total = np.zeros(np.broadcast_shapes(a.shape, x.shape))
    for node, weight in zip(*np.polynomial.legendre.leggauss(64), strict=True):
        for low, high in (ends[:2], ends[1:]):
            s = low + (high - low) * (node + 1) / 2
            total += weight * (high - low) / 2 * np.exp(a * s - np.exp(s))
    return total


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Weibull(WeibullFamily):
    """The Weibull distribution: above calm, ``cdf = 1 - exp(-(v / c)**k)``.

    It is the usual model of wind speed, and the one that other wind programs take.

    Parameters
    ----------
    k : float or array_like
        The shape. It is near 2 at most sites, and larger for a steadier wind.
        [unitless]
    c : float or array_like
        The scale, also written A in wind-resource reports. It is a little more than the
        mean speed. [same unit as speed]
    calm_fraction : float or array_like, default 0
        The share of the time that is calm, from 0 up to but not including 1. It is kept
        as a mass at zero, and the other parameters describe the rest. [unitless]
    height : float or array_like, optional
        The height of the wind above the ground. The default is the height that the
        parameters state, as the maps of a fit do. [m]

    References
    ----------
    - SciPy, ``scipy.stats.weibull_min``. The tests compare the distribution with it.
    - Ihaddadene, R., Ihaddadene, N., de Souza, A. and Beghidja, A. (2019). Inverse
      Weibull method application to wind speed modeling in Campo Grande-MS Brazil.
      doi:10.31875/2410-2199.2019.06.6. It fits this model to wind. See `fit` for the
      source of each method.

    Examples
    --------
    >>> round(wf.Weibull(k=2, c=7).power_density(), 1)
    279.3
    """

    __module__ = "windfast"
    _sign: ClassVar[int] = 1

    k: Value
    c: Value
    calm_fraction: Value

    def __init__(
        self,
        k: ArrayLike,
        c: ArrayLike,
        calm_fraction: ArrayLike = 0.0,
        *,
        height: ArrayLike | None = None,
    ) -> None:
        self._initialise(height, k=k, c=c, calm_fraction=calm_fraction)

    @classmethod
    def from_moments(
        cls,
        mean: ArrayLike,
        std: ArrayLike | None = None,
        *,
        mean_cube: ArrayLike | None = None,
        method: str | None = None,
    ) -> Self:
        """Make the Weibull that has a published mean, and a deviation or a mean cube.

        Parameters
        ----------
        mean : float or array_like
            The mean speed. The result keeps the labels, the unit and the height that this
            states, as a fit does. [any unit of speed]
        std : float or array_like, optional
            The standard deviation of the speeds. Give this or `mean_cube`.
            [same unit as mean]
        mean_cube : float or array_like, optional
            The mean of the cubed speeds, which is twice the power density over the air
            density. [unit of mean, cubed]
        method : str, optional
            With `std`: "moments_exact", "empirical", "moments" or "lysen". With
            `mean_cube`: "power_density" or "energy_pattern". These are the methods of
            `fit`. The default is the first, which matches both figures exactly.

        Returns
        -------
        Weibull
            The distribution, with no share of calms.

        References
        ----------
        - Jeutho, M. G., Kenmogne, F. and Yemélé, D. How to use the temperature data to
          find the appropriate site for best wind speed generation? Applications on data
          obtained from three different cities of Cameroon. The tests reproduce its
          Table 2 by "empirical", "moments" and "energy_pattern".

        Examples
        --------
        >>> wind = wf.Weibull.from_moments(3.1227, 1.1843, method="empirical")
        >>> round(wind.k, 3), round(wind.c, 3)
        (2.866, 3.504)
        """
        if method is None:
            if (std is None) == (mean_cube is None):
                raise TypeError("give either std or mean_cube; with both, name a method")
            method = "power_density" if std is None else "moments_exact"
        method = check_choice("method", rules.spelt_out(method), rules.METHODS)
        name, other = (
            ("mean_cube", mean_cube) if method in rules.OF_THE_CUBE else ("std", std)
        )
        if other is None:
            raise TypeError(f"method {method!r} needs {name}")
        pairing = read_moments(mean, name, other)
        mean, other = np.broadcast_arrays(*computed(*pairing.arrays))
        ratio = other / mean
        if name == "mean_cube" and ((ratio := ratio / mean / mean) <= 1).any():
            raise ValueError(
                "mean_cube must be more than the mean cubed; it is the mean of speed**3, "
                "or 2 * power_density / air_density"
            )
        with np.errstate(all="ignore"):
            wind = cls(*rules.shape_and_scale(method, mean, ratio)[:2])
        return from_records(wind, packed(wind), pairing.batch, Options())


@dataclass(frozen=True, eq=False, init=False, repr=False)
class InverseWeibull(WeibullFamily):
    """The inverse Weibull, or Frechet: above calm, ``cdf = exp(-(v / c)**-k)``.

    Its tail is heavy, and moment r is infinite unless k > r. Fits to real wind have k
    below 3, so their power density is infinite unless it is given a ``max_speed``.

    Parameters
    ----------
    k : float or array_like
        The shape. The smaller it is, the heavier is the tail. [unitless]
    c : float or array_like
        The scale. The wind above calm exceeds it for 63% of the time.
        [same unit as speed]
    calm_fraction : float or array_like, default 0
        The share of the time that is calm, from 0 up to but not including 1. It is kept
        as a mass at zero, and the other parameters describe the rest. [unitless]
    height : float or array_like, optional
        The height of the wind above the ground. The default is the height that the
        parameters state, as the maps of a fit do. [m]

    References
    ----------
    - Ihaddadene, R., Ihaddadene, N., de Souza, A. and Beghidja, A. (2019). Inverse
      Weibull method application to wind speed modeling in Campo Grande-MS Brazil.
      doi:10.31875/2410-2199.2019.06.6. The model is as given there. Its likelihood
      equations have misprints, so they were derived afresh.
    - SciPy, ``scipy.stats.invweibull``. The tests compare the distribution with it.

    Examples
    --------
    >>> wind = wf.InverseWeibull(k=1.5, c=2)
    >>> wind.power_density(), round(wind.power_density(max_speed=25), 1)
    (inf, 195.9)
    """

    __module__ = "windfast"
    _sign: ClassVar[int] = -1

    k: Value
    c: Value
    calm_fraction: Value

    def __init__(
        self,
        k: ArrayLike,
        c: ArrayLike,
        calm_fraction: ArrayLike = 0.0,
        *,
        height: ArrayLike | None = None,
    ) -> None:
        self._initialise(height, k=k, c=c, calm_fraction=calm_fraction)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Rayleigh(WeibullFamily):
    """The Rayleigh distribution: the Weibull with k = 2.

    Parameters
    ----------
    c : float or array_like
        The Weibull scale, which is ``sigma * sqrt(2)``. [same unit as speed]
    calm_fraction : float or array_like, default 0
        The share of the time that is calm, from 0 up to but not including 1. It is kept
        as a mass at zero, and the other parameters describe the rest. [unitless]
    height : float or array_like, optional
        The height of the wind above the ground. The default is the height that the
        parameters state, as the maps of a fit do. [m]

    References
    ----------
    - Zambak, M. F., Cahyadi, C. I., Helmi, J., Sofie, T. M. and Suwarno (2023).
      Evaluation and analysis of wind speed with the Weibull and Rayleigh distribution
      models for energy potential using three models. International Journal of Energy
      Economics and Policy 13(2), 427-432. doi:10.32479/ijeep.12775. It compares this
      model with the Weibull. Its equation 7 gives sigma, not c.
    - SciPy, ``scipy.stats.rayleigh``. The tests compare the distribution and its
      likelihood fit with it.

    Examples
    --------
    >>> round(wf.Rayleigh(c=7).sigma, 3)
    4.95
    """

    __module__ = "windfast"
    _sign: ClassVar[int] = 1
    k = 2.0

    c: Value
    calm_fraction: Value

    def __init__(
        self,
        c: ArrayLike,
        calm_fraction: ArrayLike = 0.0,
        *,
        height: ArrayLike | None = None,
    ) -> None:
        self._initialise(height, c=c, calm_fraction=calm_fraction)

    @property
    def sigma(self) -> Value:
        """The scale as SciPy writes it, ``c / sqrt(2)``, in the unit of the speeds."""
        return self.c / 2**0.5

    def to_scipy(self) -> Any:
        """Return the wind above calm as SciPy's ``rayleigh``.

        Returns
        -------
        scipy.stats frozen distribution
            It has the same parameters, but no calms, unit or height.

        Examples
        --------
        >>> wf.Rayleigh(c=7).to_scipy().dist.name
        'rayleigh'
        """
        from scipy import stats

        return stats.rayleigh(scale=in_memory(self).sigma)
