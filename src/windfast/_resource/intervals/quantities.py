"""The quantities that have intervals, and the ends that a reach gives them."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..._base.types import Array, Records, Value
from ..._distributions.base import (
    Distribution,
    mean_of_curve,
    scaled,
    unpacked,
    with_parameters,
)
from ..._distributions.weibull import InverseWeibull
from ..._fitting.distributions import DistributionArray
from ..._fitting.estimates import Estimates

_MOMENTS = {"mean": 1, "power_density": 3}


class Quantities(NamedTuple):
    """The parameters of a model, its mean and power density, and perhaps a yield."""

    parameters: tuple[str, ...]
    density: float
    curve: tuple[Array, Array] | None

    @property
    def names(self) -> tuple[str, ...]:
        """In the order of the columns."""
        return (*self.parameters, *_MOMENTS, *["annual_energy"] * (self.curve is not None))

    def of_fits(self, factor: Array, fit: Estimates, series: Array) -> Array:
        """Give a column for each, on the scale on which its error is symmetric.

        The `factor` of each series takes its speeds to the hub.
        """
        energy = self._energy(fit.distribution, factor[series])
        return np.column_stack([*self._linked(fit.distribution), *map(np.log, energy)])

    def of_slots(self, factor: Array, fit: Estimates, series: Array) -> Array:
        """Do the same for sectors without calms. Their yields may be zero, so stay plain.

        One more column has the logarithm of the wind that each value read stands for.
        """
        wind = with_parameters(fit.distribution, calm_fraction=0.0)
        read = np.ones(len(series))
        if fit.options.calms == "truncate":
            read = fit.wind.sf(fit.records["limit"])
        energy = self._energy(wind, factor[series])
        return np.column_stack([*self._linked(wind), *energy, -np.log(read)])

    def ends(self, winds: DistributionArray, reach: Records) -> dict[str, Any]:
        """Return the intervals of all but the yield, about the given distributions."""
        return {
            name: tuple(
                winds.batch.apply(
                    partial(self._end, winds.like, name, side),
                    winds.records,
                    reach,
                    name=name,
                )
                for side in (-1, 1)
            )
            for name in (*self.parameters, *_MOMENTS)
        }

    def _value(self, wind: Distribution, name: str) -> Value:
        if name in _MOMENTS:
            return wind.mean() if name == "mean" else wind.power_density(self.density)
        return getattr(wind, name)

    def _linked(self, wind: Distribution) -> list[Array]:
        values = {x: self._value(wind, x) for x in (*self.parameters, *_MOMENTS)}
        linked = (x if name == "mu" else np.log(x) for name, x in values.items())
        return list(np.broadcast_arrays(*linked))

    def _energy(self, wind: Distribution, factor: Array) -> list[Array]:
        return (
            [] if self.curve is None else [mean_of_curve(*self.curve, scaled(wind, factor))]
        )

    def _end(
        self, like: Distribution, name: str, side: int, records: Records, reach: Records
    ) -> Array:
        wind, reach = unpacked(like, records.ravel()), reach.ravel()
        value, step = self._value(wind, name), side * reach[name]
        found = value + step if name == "mu" else value * np.exp(step)
        if isinstance(wind, InverseWeibull) and name in _MOMENTS:
            ratio, c = np.exp(reach["k"]), wind.c / np.exp(reach["c"])
            least = self._value(with_parameters(wind, k=wind.k * ratio, c=c), name)
            may_be_infinite = wind.k / ratio <= _MOMENTS[name]
            found = np.where(may_be_infinite, np.inf if side > 0 else least, found)
        return np.reshape(
            np.minimum(found, 1) if name == "weight" else found, records.shape
        )
