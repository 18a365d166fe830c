"""Maximum entropy with temperature (Jeutho et al., equations 20 and 21)."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import real_number
from .._base.arrays import unwrap
from .._base.errors import FitError
from .._base.text import Tabular, listing
from .._base.types import Array, Numeric, Value
from .._distributions.max_entropy import legendre_in_powers
from .._engine.options import Calms, NanPolicy, check_options, check_order
from .._inputs.counting import find_calms
from .._inputs.wind import describe, speeds_in
from .air import to_kelvin
from .temperature import pair_series

#: The mass of a molecule of air over twice Boltzmann's constant. [K s^2/m^2]
PHYSICAL_BETA = 1.742e-3

_GAUSS = np.polynomial.legendre.leggauss(32)


class _Family(NamedTuple):
    """The densities ``s**exponent * exp(-terms @ theta)`` of ``s = speed / top``.

    The terms are P_1 to P_order of ``2 s - 1``, and then ``s**2 * z``, where z is the
    standardised inverse temperature.
    """

    exponent: float
    order: int

    def polynomials(self, s: Array) -> Array:
        return np.polynomial.legendre.legvander(2 * s - 1, self.order)[..., 1:]

    def log_kernel(self, theta: Array, s: Array, z: Array) -> Array:
        series = np.polynomial.legendre.legval(2 * s - 1, [0, *theta[:-1]])
        power = self.exponent * np.log(s) if self.exponent else 0
        result: Array = power - series - theta[-1] * s * s * z
        return result

    def on_nodes(
        self, theta: Array, z: Array, panels: int = 8
    ) -> tuple[Array, Array, Array]:
        """Return the nodes, and for each z their shares and the log of the integral."""
        x, w = _GAUSS
        s = (np.arange(panels)[:, None] + (x + 1) / 2).ravel() / panels
        logs = self.log_kernel(theta, s, z[:, None])
        top = logs.max(axis=1)
        mass = np.tile(w, panels) / (2 * panels) * np.exp(logs - top[:, None])
        total = mass.sum(axis=1)
        return s, mass / total[:, None], np.log(total) + top


@dataclass(frozen=True, eq=False, repr=False)
class TemperatureEntropy(Tabular):
    """The density of speeds above calm at a given temperature T, in kelvin.

    Get one from `temperature_max_entropy`. On the support it is proportional to
    ``v**exponent * exp(-beta * v**2 / T - sum(l_j * v**j))``.

    Attributes
    ----------
    beta : float
        How strongly the density depends on temperature. If it is positive, warmer air
        has stronger winds. [K s^2/m^2]
    multipliers : ndarray
        The multipliers l_1 to l_order. There is no l_0, because the constant depends on
        T. [m/s, to the power -j]
    exponent : int
        The power of the speed in front of the exponential, 2 or 3.
    support : (float, float)
        The range of the density, from zero to the largest speed. [m/s]
    loglik : float
        The log-likelihood of the speeds above calm, given their temperatures.
    loglik_gain : float
        How much higher `loglik` is than that of the same model without temperature.
        Neighbouring hours are not independent, so this is no test of significance.
    explained : float
        The share of the variance of speed that ``mean(temperature)`` accounts for.
    n, n_calm, n_missing : int
        How many steps were above calm, calm, and without one of the two values or
        with a weight of zero. Each step counts once, whatever its weight.
    temperature_unit : str
        The unit in which `pdf` and `mean` take temperatures.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> celsius = rng.uniform(0, 30, 2000)
    >>> speed = (4 + celsius / 5) * rng.weibull(3, 2000)
    >>> model = wf.temperature_max_entropy(
    ...     speed, celsius, beta="fit", temperature_unit="C"
    ... )
    >>> model.n, round(model.explained, 2)
    (2000, 0.28)
    """

    __module__ = "windfast"

    beta: float
    multipliers: Array
    exponent: int
    support: tuple[float, float]
    loglik: float
    loglik_gain: float
    explained: float
    n: int
    n_calm: int
    n_missing: int
    temperature_unit: str
    _theta: Array
    _coldness: tuple[float, float]  # the mean and deviation of 1 / T

    def pdf(self, speed: ArrayLike, temperature: ArrayLike) -> Value:
        """Return the probability density of a speed at a temperature.

        Parameters
        ----------
        speed : float or array_like
            The wind speed. [m/s, or the unit that it states]
        temperature : float or array_like
            The temperature of the air, which broadcasts against `speed`.
            [`temperature_unit`]

        Returns
        -------
        float or ndarray
            The density. At each temperature it integrates to one. [per m/s]

        Examples
        --------
        >>> rng = np.random.default_rng(0)
        >>> celsius = rng.uniform(0, 30, 2000)
        >>> speed = (4 + celsius / 5) * rng.weibull(3, 2000)
        >>> model = wf.temperature_max_entropy(
        ...     speed, celsius, beta="fit", temperature_unit="C"
        ... )
        >>> model.pdf(8, [5, 25]).round(3)
        array([0.046, 0.134])
        """
        s = speeds_in("m s-1", speed) / self.support[1]
        z, _, log_total = self._at(temperature)
        family = _Family(self.exponent, len(self.multipliers))
        with np.errstate(all="ignore"):
            density = np.exp(family.log_kernel(self._theta, s, z) - log_total)
        return unwrap(np.where((s < 0) | (s > 1), 0.0, density / self.support[1]))

    def mean(self, temperature: ArrayLike) -> Value:
        """Return the mean speed above calm at a temperature.

        Parameters
        ----------
        temperature : float or array_like
            The temperature of the air. [`temperature_unit`]

        Returns
        -------
        float or ndarray
            The mean speed. [m/s]

        Examples
        --------
        >>> rng = np.random.default_rng(0)
        >>> celsius = rng.uniform(0, 30, 2000)
        >>> speed = (4 + celsius / 5) * rng.weibull(3, 2000)
        >>> model = wf.temperature_max_entropy(
        ...     speed, celsius, beta="fit", temperature_unit="C"
        ... )
        >>> model.mean([5, 25]).round(1)
        array([4.7, 8.1])
        """
        return unwrap(self._at(temperature)[1] * self.support[1])

    def _at(self, temperature: ArrayLike) -> tuple[Array, Array, Array]:
        """Return z, the mean of s and the log of the integral, at each temperature."""
        centre, spread = self._coldness
        z = (1 / to_kelvin(temperature, self.temperature_unit) - centre) / spread
        distinct, which = np.unique(z, return_inverse=True)
        family, means, totals = _Family(self.exponent, len(self.multipliers)), [], []
        for part in np.array_split(distinct, len(distinct) // 4096 + 1):
            s, shares, log_total = family.on_nodes(self._theta, part)
            means.append(shares @ s)
            totals.append(log_total)
        which = which.reshape(z.shape)
        return z, np.concatenate(means)[which], np.concatenate(totals)[which]

    def _laid_out(self) -> str:
        gain = f"{self.loglik_gain:+,.2f} from temperature"
        rows = [
            ("beta", f"{self.beta:.4g} K s2/m2"),
            ("multipliers", ", ".join(f"{value:.4g}" for value in self.multipliers)),
            ("log-likelihood", f"{self.loglik:,.2f} ({gain})"),
            ("explained", f"{self.explained:.2%} of the variance of speed"),
            (
                "values",
                f"{self.n:,} above calm, {self.n_calm:,} calm, {self.n_missing:,} missing",
            ),
        ]
        return listing(
            f"Maximum entropy with temperature, order {len(self.multipliers)}", rows
        )


def temperature_max_entropy(
    speed: Numeric,
    temperature: Numeric,
    *,
    order: int = 4,
    beta: float | str = "physical",
    exponent: int = 2,
    temperature_unit: str = "K",
    weights: Any = None,
    calms: Calms | str = "separate",
    calm_threshold: float = 0.0,
    resolution: float | None = None,
    missing_values: Any = None,
    nan_policy: NanPolicy | str = "omit",
    n_threads: int | None = None,
) -> TemperatureEntropy:
    """Fit a density of wind speed that depends on temperature.

    The density is proportional to
    ``v**exponent * exp(-beta * v**2 / T - sum(l_j * v**j))``, with T in kelvins. The
    multipliers l_j maximise the likelihood of the pairs, and so match the first `order`
    moments of the speeds above calm.

    Parameters
    ----------
    speed : array_like
        One series of wind speeds. [m/s, or the unit that they state]
    temperature : array_like
        The temperature of the air at each step. [`temperature_unit`]
    order : int, default 4
        How many moments of the speed to match, from 2 to 12.
    beta : {"physical", "fit"} or float, default "physical"
        How strongly the density depends on temperature. "physical" is 1.742e-3, from
        the molecular mass of air, and with it temperature changes next to nothing.
        "fit" estimates it from the record. [K s^2/m^2]
    exponent : {2, 3}, default 2
        The power of the speed in front of the exponential. Maxwell's distribution has
        2, and the paper prints 3.
    temperature_unit : {"K", "C", "F"}, default "K"
        The unit of the temperatures: kelvins, or degrees Celsius or Fahrenheit. A
        temperature that cannot be in this unit is refused.
    weights : array_like or "balanced", optional
        How often each pair occurred, in the likelihood and in the variance explained. A
        step of weight zero is a gap. "balanced" makes the steps that have both values
        stand for a whole year. See `fit`.
    calms : {"separate", "censor", "truncate", "include"}, default "separate"
        What a calm stands for. See `fit`. It is checked, but cannot change the result:
        this density is always that of the speeds above calm.
    calm_threshold : float, default 0
        A speed up to and including this counts as calm, and is set aside as a zero is.
        [same unit as speed]
    resolution : float, optional
        The step to which the speeds were rounded. It is checked, but cannot change the
        result, which takes the speeds as they are written. [same unit as speed]
    missing_values : float or sequence of float, optional
        Logger codes, such as -999, that stand for a missing speed.
    nan_policy : {"omit", "raise", "propagate"}, default "omit"
        Whether steps that lack a speed or a temperature are left out, are an error, or
        make the result NaN.
    n_threads : int, optional
        How many threads to use. It does not change the result. See `fit` for the
        default.

    Returns
    -------
    TemperatureEntropy
        The density, and how much the temperature adds to its likelihood.

    References
    ----------
    - Jeutho, M. G., Kenmogne, F. and Yemélé, D. How to use the temperature data to find
      the appropriate site for best wind speed generation? Applications on data obtained
      from three different cities of Cameroon. The density is as in its equations 20 and
      21. The paper gives no value for beta.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> celsius = rng.uniform(0, 30, 2000)
    >>> speed = (4 + celsius / 5) * rng.weibull(3, 2000)
    >>> model = wf.temperature_max_entropy(
    ...     speed, celsius, beta="fit", temperature_unit="C"
    ... )
    >>> round(model.beta), round(model.mean(20), 1)
    (204, 6.8)
    """
    family = _Family(exponent, check_order(order, least=2))
    if exponent not in (2, 3):
        raise ValueError(
            f"exponent must be 2 (Maxwell's) or 3 (as printed), not {exponent!r}"
        )
    if isinstance(beta, str) and beta not in ("physical", "fit"):
        raise ValueError(f"beta must be 'physical', 'fit' or a number, not {beta!r}")
    given = PHYSICAL_BETA if isinstance(beta, str) else real_number("beta", beta)
    options = check_options(calms, calm_threshold, missing_values, nan_policy, resolution)
    wind = describe(speed, None).only_series()
    pairs = pair_series(wind, temperature, temperature_unit, options, weights, n_threads)
    is_wind = ~find_calms(pairs.speed, options)
    if not is_wind.any():
        raise FitError(
            "speed is all calm, so there is no wind to fit; lower calm_threshold"
        )
    v = wind.with_speeds(pairs.speed[is_wind]).in_unit("m s-1").speeds()
    coldness = 1 / pairs.kelvin[is_wind]
    amounts = pairs.weights[is_wind]
    if np.ptp(coldness) == 0:
        raise FitError("temperature is constant while the wind blows; use a longer record")
    unknown = TemperatureEntropy(
        beta=np.nan,
        multipliers=np.full(order, np.nan),
        exponent=exponent,
        support=(0.0, np.nan),
        loglik=np.nan,
        loglik_gain=np.nan,
        explained=np.nan,
        n=len(v),
        n_calm=len(pairs.speed) - len(v),
        n_missing=len(pairs.known) - len(pairs.speed),
        temperature_unit=temperature_unit,
        _theta=np.full(order + 1, np.nan),
        _coldness=(np.nan, np.nan),
    )
    if pairs.has_gaps and options.nan_policy == "propagate":
        return unknown

    def average(values: Array) -> Any:
        return np.average(values, axis=0, weights=amounts)

    top, total = float(v.max()), float(amounts.sum())
    centre = float(average(coldness))
    spread = float(np.sqrt(average(np.square(coldness - centre))))
    s, z = v / top, (coldness - centre) / spread
    target = np.append(average(family.polynomials(s)), average(s * s * z))
    nodes, masses = _condense(z, amounts)
    plain, without = _minimise(family, np.zeros(order + 1), target, nodes, masses, order)
    plain[-1] = 0 if beta == "fit" else given * top * top * spread
    theta, value = _minimise(family, plain, target, nodes, masses, order + (beta == "fit"))

    found = float(theta[-1] / (top * top * spread))
    powers = (
        theta[:-1] @ legendre_in_powers(order, 1.0)[1:] / (top / 2) ** np.arange(order + 1)
    )
    powers[2] -= found * centre
    grid = np.linspace(z.min(), z.max(), 512)
    at, shares, _ = family.on_nodes(theta, grid)
    residual = s - np.interp(z, grid, shares @ at)
    variance = average(np.square(s - average(s)))
    log_speeds = (amounts * np.log(s)).sum()
    return replace(
        unknown,
        beta=found,
        multipliers=powers[1:],
        support=(0.0, top),
        loglik=float(exponent * log_speeds - total * (value + np.log(top))),
        loglik_gain=total * (without - value),
        explained=float(1 - average(np.square(residual)) / variance),
        _theta=theta,
        _coldness=(centre, spread),
    )


def _condense(z: Array, weights: Array) -> tuple[Array, Array]:
    """Return a few weighted points that have the mean and variance of each bin of z."""
    bins = np.minimum((z - z.min()) / np.ptp(z) * 128, 127).astype(np.intp)
    is_filled = np.bincount(bins) > 0
    count, total, squares = (np.bincount(bins, weights * z**j)[is_filled] for j in range(3))
    mean = total / count
    reach = np.sqrt(np.maximum(squares / count - mean * mean, 0))
    masses = count / (2 * weights.sum())
    return np.concatenate([mean - reach, mean + reach]), np.tile(masses, 2)


def _minimise(
    family: _Family, theta: Array, target: Array, z: Array, weights: Array, free: int
) -> tuple[Array, float]:
    """Minimise the convex dual in the first `free` multipliers, by damped Newton steps."""

    def dual(theta: Array, panels: int = 8) -> float:
        return float(weights @ family.on_nodes(theta, z, panels)[2] + theta @ target)

    for _ in range(100):
        s, shares, _ = family.on_nodes(theta, z)
        basis = np.column_stack([family.polynomials(s), s * s])
        factors = np.column_stack([np.ones((len(z), family.order)), z])
        terms = (basis * factors[:, None])[..., :free]
        means = np.einsum("ts,tsj->tj", shares, terms)
        scaled = (terms - means[:, None]) * np.sqrt(weights[:, None] * shares)[..., None]
        scaled = scaled.reshape(-1, free)
        mismatch, step = weights @ means - target[:free], np.zeros_like(theta)
        step[:free] = np.linalg.lstsq(scaled.T @ scaled, mismatch, rcond=1e-18)[0]
        value = dual(theta)
        if abs(step[:free] @ mismatch) < 1e-14 and np.abs(mismatch).max() < 1e-7:
            if abs(dual(theta + step) - dual(theta + step, 16)) < 1e-9:
                return theta + step, dual(theta + step)
            break
        while dual(theta + step) > value + 1e-12 and np.abs(step).max() > 1e-12:
            step /= 2
        theta = theta + step
        if not -20 < value < np.inf:
            break
    raise FitError(
        f"no density of order {family.order} has the moments of speed: it has too few "
        "distinct values or a far outlier, or beta is too large; lower the order"
    )


def usual_temperatures(model: TemperatureEntropy, count: int) -> Array:
    """Return kelvins across the range of the record that a model was fitted to."""
    centre, spread = model._coldness  # noqa: SLF001
    ends = 1 / (centre + 2.5 * spread), 1 / (centre - 2.5 * spread)
    return np.linspace(*ends, count).clip(176, 339)
