"""The maximum-entropy distribution."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.arguments import real_number
from .._base.arrays import as_floats, unwrap
from .._base.errors import FitError
from .._base.types import Array, Records, Value
from .._engine.options import check_order, check_support
from .._inputs.arguments import Argument, read_argument
from .._inputs.parameters import pair_parameters, read_multipliers
from .base import Distribution, in_memory, packed, unchecked
from .parameters import check_calm_fraction


@dataclass(frozen=True, eq=False, init=False, repr=False)
class MaxEntropy(Distribution):
    """The density of greatest entropy among those with given first moments.

    On its support it is ``exp(-sum(multipliers[j] * v**j))``, and elsewhere zero. Get one
    from ``fit(speed, "max_entropy")`` or `from_moments`.

    Parameters
    ----------
    multipliers : array_like of shape (..., order + 1)
        The Lagrange multipliers, from j = 0. The first is set anew, so that the density
        integrates to one. [unit of speed, to the power -j]
    support : float or (float, float)
        The range of speeds that have any density. Give the highest speed, or the lowest
        and the highest. [same unit as speed]
    calm_fraction : float or array_like, default 0
        The share of the time that is calm, from 0 up to but not including 1. It is kept
        as a mass at zero, and the other parameters describe the rest. [unitless]
    height : float or array_like, optional
        The height of the wind above the ground. The default is the height that the
        parameters state, as the maps of a fit do. [m]

    References
    ----------
    - Jeutho, M. G., Kenmogne, F. and Yemélé, D. How to use the temperature data to find
      the appropriate site for best wind speed generation? Applications on data obtained
      from three different cities of Cameroon. The density is as in its equation 14,
      with the constant multiplier that is missing there.
    - mpmath. The tests integrate the density with it, to check the moments.
    - Mead, L. R. and Papanicolaou, N. (1984). Maximum entropy in the problem of
      moments. Journal of Mathematical Physics 25(8), 2404-2417. This is background on
      the problem.

    Examples
    --------
    >>> wind = wf.MaxEntropy.from_moments([6.2, 49.0, 456.0], support=25)
    >>> wind.order, round(wind.mean(), 9), round(wind.power_density(), 6)
    (3, 6.2, 279.3)
    """

    __module__ = "windfast"

    _density: Records  # see _kernels/solvers/density.pxi
    calm_fraction: Value
    _order = 0  # kept apart from the records, which are all NaN for a fit that failed

    def __init__(
        self,
        multipliers: ArrayLike,
        support: Any,
        calm_fraction: ArrayLike = 0.0,
        *,
        height: ArrayLike | None = None,
    ) -> None:
        stated = read_multipliers(multipliers, support)
        given = stated.multipliers
        order, (low, high) = check_order(given.shape[-1] - 1), check_support(stated.support)
        density = np.zeros(given.shape[:-1], _core.DENSITY)
        density["order"], density["low"], density["high"] = order, low, high
        density["centre"], density["half"] = (high + low) / 2, (high - low) / 2
        with np.errstate(all="ignore"):
            powers = np.linalg.inv(legendre_in_powers(order, (high + low) / (high - low)))
            scaled = given * ((high - low) / 2) ** np.arange(order + 1.0)
            density["l"][..., : order + 1] = scaled @ powers
        _core.normalise_densities(density.reshape(-1))
        if (np.isnan(density["l"][..., 0]) & ~np.isnan(given).any(-1)).any() or (
            given.ndim == 1 and np.isnan(given).any()
        ):
            raise ValueError(
                "multipliers must be finite, and give a density that is not a mere spike "
                "on its support; check their unit, or narrow the support"
            )
        calm = read_argument("calm_fraction", calm_fraction, check=check_calm_fraction)
        arguments = [Argument("multipliers", density, stated.labels), calm]
        height = stated.height if height is None else height
        vars(self).update(_order=order)
        self._store(self._names(), pair_parameters(arguments, stated.unit, height))

    @classmethod
    def from_moments(
        cls, moments: ArrayLike, support: Any, calm_fraction: ArrayLike = 0.0
    ) -> Self:
        """Solve for the density that has the given moments.

        Parameters
        ----------
        moments : sequence of float
            The means of ``v``, ``v**2`` and so on, over the speeds above calm. Give
            from 1 to 12 of them. [unit of speed, to the power of each]
        support : float or (float, float)
            The range of speeds that have any density. Give the highest speed, or the
            lowest and the highest. [same unit as speed]
        calm_fraction : float or array_like, default 0
            The share of the time that is calm, from 0 up to but not including 1. It is
            kept as a mass at zero, and the other parameters describe the rest.
            [unitless]

        Returns
        -------
        MaxEntropy
            The distribution whose order is the number of moments.

        Raises
        ------
        FitError
            If no density on the support has these moments.

        Examples
        --------
        >>> wind = wf.MaxEntropy.from_moments([6.2, 49.0], support=25)
        >>> round(wind.mean(), 6), round(wind.moment(2), 6)
        (6.2, 49.0)
        """
        if not np.iterable(moments):
            raise TypeError("moments must be a sequence: the means of v, v**2 and so on")
        given = [real_number("each moment", moment) for moment in moments]
        order = check_order(len(given))
        found = _core.density_from_moments(given, *check_support(support))
        if found is None:
            raise FitError(
                f"no density on the support {support} has these {order} moments; they must "
                "be the means of v, v**2 and so on, in the support's unit and to full "
                "precision; if they are, give fewer or narrow the support"
            )
        density = np.ndarray((), _core.DENSITY, found)
        calm = calm_fraction
        if not (isinstance(calm, float) and calm == 0):
            calm = as_floats("calm_fraction", calm).copy()
            check_calm_fraction("calm_fraction", calm)
            calm = unwrap(calm)
        return unchecked(cls, _density=density, _order=order, calm_fraction=calm)

    @property
    def order(self) -> int:
        """How many moments the density was made to match."""
        return self._order

    @property
    def support(self) -> tuple[Value, Value]:
        """The lowest and highest speeds that have any density."""
        density = packed(in_memory(self))["_density"]
        return unwrap(density["low"].copy()), unwrap(density["high"].copy())

    @property
    def multipliers(self) -> Array:
        """The Lagrange multipliers of ``v**0`` to ``v**order``, along the last axis.

        They are for display. Powers of speed cancel badly at a high order, so the
        density itself is kept in Legendre polynomials.
        """
        multipliers: Array = self._read(MaxEntropy._in_powers, "multipliers")
        return multipliers

    def _in_powers(self) -> Array:
        density, terms = self._density, self.order + 1
        with np.errstate(all="ignore"):
            powers = legendre_in_powers(self.order, density["centre"] / density["half"])
            result: Array = np.einsum("...j,...jr->...r", density["l"][..., :terms], powers)
            result /= density["half"][..., None] ** np.arange(terms)
            result[..., 0] += np.log(density["half"])
        return result

    def _show_parameters(self) -> str:
        multipliers = np.array2string(self.multipliers, separator=", ", max_line_width=999)
        return (
            f"multipliers={multipliers}, support={self.support}, "
            f"calm_fraction={self.calm_fraction}"
        )

    @property
    def _n_fitted(self) -> int:
        return self.order

    def _logpdf(self, speed: Array) -> Array:
        density = self._density
        x = (speed - density["centre"]) / density["half"]
        terms = np.moveaxis(density["l"][..., : self.order + 1], -1, 0)
        inside = -np.polynomial.legendre.legval(x, terms, tensor=False)
        outside = (speed < density["low"]) | (speed > density["high"])
        return np.where(outside, -np.inf, inside - np.log(density["half"]))

    def _cdf(self, speed: Array) -> Array:
        share = self._query("below", speed).clip(0, 1)
        return np.where(speed >= self._density["high"], 1.0, share)

    def _sf(self, speed: Array) -> Array:
        share = self._query("above", speed).clip(0, 1)
        return np.where(speed <= self._density["low"], 1.0, share)

    def _ppf(self, share: Array) -> Array:
        return self._query("quantile", share)

    def _moment(self, r: float, limit: Array | None) -> Array:
        return self._query("below", math.inf if limit is None else limit, r)

    def _peak(self, r: float) -> Array:
        return self._query("peak", r)

    def _scaled(self, factor: Array) -> Self:
        density = stretched(self._density, factor)
        return self._with(_density=density, calm_fraction=self.calm_fraction)

    def _query(self, question: str, values: Array | float, r: float = 0) -> Array:
        density = self._density
        numbers = np.arange(density.size, dtype=np.int64).reshape(density.shape)
        which, spread = np.broadcast_arrays(numbers, np.asarray(values, np.float64))
        order = np.argsort(which, axis=None, kind="stable")
        answers = np.empty(which.shape)
        answers.reshape(-1)[order] = _core.query_densities(
            question, density.ravel(), which.flatten()[order], spread.flatten()[order], r
        )
        return answers


def stretched(density: Records, factor: Array) -> Records:
    """Return the densities of the speeds times `factor`."""
    density = np.broadcast_to(density, np.broadcast(density["low"], factor).shape).copy()
    for name in ("low", "high", "centre", "half"):
        density[name] *= factor
    return density


def legendre_in_powers(order: int, shift: Array | float) -> Array:
    """Return the coefficient of ``u**r`` in ``P_j(u - shift)``, at ``[..., j, r]``."""
    shift = np.asarray(shift)[..., None]
    rows = np.zeros((order + 2, *shift.shape[:-1], order + 1))  # the last row is P_-1
    rows[0, ..., 0] = 1
    for j in range(order):
        times_x = np.roll(rows[j], 1, axis=-1) - shift * rows[j]
        rows[j + 1] = ((2 * j + 1) * times_x - j * rows[j - 1]) / (j + 1)
    return np.moveaxis(rows[:-1], 0, -2)
