"""What every wind-speed distribution can do, calms included."""

import dataclasses
from abc import ABC, abstractmethod
from itertools import pairwise
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import USUAL_HEIGHT, real_number
from .._base.arrays import as_floats, positive_array, unwrap
from .._base.fields import FIELDS
from .._base.types import Array, Records, Value
from .._base.units import STANDARD_AIR_DENSITY, speed_size
from .._inputs.containers import in_unit
from .._inputs.wind import speeds_in


def check_air_density(value: ArrayLike) -> Array:
    """Check an `air_density`, and refuse one that is plainly in another unit."""
    if type(value) is float and 0 < value <= 10:
        return np.array(value)
    density = positive_array("air_density", in_unit(value, "kg/m^3"))
    if (density > 10).any():
        raise ValueError(
            f"air_density must be in kg/m^3, about 1.2, not {np.nanmax(density):g}"
        )
    return density


def calm_share(value: ArrayLike) -> Array:
    """Check a `calm_fraction`."""
    share = as_floats("calm_fraction", value)
    if ((share < 0) | (share >= 1)).any() or (share.ndim == 0 and np.isnan(share)):
        raise ValueError("calm_fraction must be a share: at least 0 and less than 1")
    return share


def starting_height(from_height: Any, known: Any) -> Any:
    """Settle `from_height`."""
    if from_height is USUAL_HEIGHT and known is not None:
        return known
    return in_unit(from_height, "m")


def height_factor(height: ArrayLike, from_height: ArrayLike, shear: ArrayLike) -> Array:
    """Return what the power law multiplies every speed by."""
    ratio = positive_array("height", height) / positive_array("from_height", from_height)
    exponent = as_floats("shear", shear)
    if (np.abs(exponent) > 1).any() or (exponent.ndim == 0 and np.isnan(exponent)):
        raise ValueError("shear must be the exponent of the power law, such as 0.14")
    factor: Array = ratio**exponent
    return factor


Kind = TypeVar("Kind", bound="Distribution")


class Distribution(ABC):
    """A distribution of wind speed, with a share of calms as a mass at zero.

    Parameters may be arrays. They broadcast against each other and against the
    argument of a method, as in NumPy.

    Use this class in annotations and with ``isinstance``. It is not for subclassing
    outside windfast.

    Attributes
    ----------
    calm_fraction : float or ndarray
        The share of the time that is calm. [unitless]

    Examples
    --------
    >>> wind = wf.fit([0, 3.1, 5.4, 7.2, 4.4]).distribution
    >>> isinstance(wind, wf.Distribution), wind.calm_fraction
    (True, 0.2)

    Two winds at once:

    >>> wf.Weibull(k=2, c=[6, 8]).mean().round(2)
    array([5.32, 7.09])
    """

    # A subclass is a frozen dataclass. It describes the wind above calm through the
    # private methods, which take and return arrays, and this class adds the calms.

    __module__ = "windfast"

    calm_fraction: Value
    _height: Value = None  # of the wind, if it is known
    _unit: str | None = None  # of its speeds, likewise

    @property
    def _n_fitted(self) -> int:
        """How many parameters a fit chooses, leaving aside the calm share."""
        return len(self._parameters()) - 1

    @abstractmethod
    def _logpdf(self, speed: Array) -> Array: ...

    @abstractmethod
    def _cdf(self, speed: Array) -> Array: ...

    @abstractmethod
    def _sf(self, speed: Array) -> Array: ...

    @abstractmethod
    def _ppf(self, share: Array) -> Array: ...

    @abstractmethod
    def _moment(self, r: float, limit: Array | None) -> Array:
        """Integrate ``v**r`` times the density, up to `limit` if there is one."""

    @abstractmethod
    def _peak(self, r: float) -> Array:
        """Find the speed at which ``v**r`` times the density is greatest."""

    def _scaled(self, factor: Array) -> Self:
        """Return the distribution of the speeds times `factor`."""
        own = self._parameters().items()
        return self._with(
            **{name: unwrap(FIELDS[name].scaled(x, factor)) for name, x in own}
        )

    def _speeds(self, speed: Any) -> Array:
        """Read an argument, in the unit of this wind if both state theirs."""
        return speeds_in(self._unit, speed)

    @property
    def height(self) -> Value:
        """The height of the wind in metres, or None if that is not known."""
        return self._height

    def _with(self, **parameters: Value) -> Self:
        """Return the same kind of distribution with other `_parameters`."""
        kept = {name: x for name, x in vars(self).items() if name in ("_order", "_unit")}
        return unchecked(type(self), **kept, **parameters)

    def _freeze(self, **parameters: Array) -> None:
        """Store checked parameters as floats, or as arrays that no caller can change."""
        try:
            np.broadcast_shapes(*(value.shape for value in parameters.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {a.shape}" for name, a in parameters.items())
            raise ValueError(f"the parameters' shapes do not broadcast: {shapes}") from None
        for name, value in parameters.items():
            value = value.copy()
            value.flags.writeable = False
            vars(self)[name] = unwrap(value)

    def _freeze_positive(self, **checked: Array) -> None:
        """Check and store the parameters, which but for those given must be positive."""
        given = self._parameters()
        calm = calm_share(given.pop("calm_fraction"))
        rest = {
            name: positive_array(name, x)
            for name, x in given.items()
            if name not in checked
        }
        self._freeze(**checked, **rest, calm_fraction=calm)

    def _parameters(self) -> dict[str, Value]:
        """Return the arguments of `_with`, which broadcast to the batch's shape."""
        fields = dataclasses.fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in fields}

    def _identity(self) -> list[tuple[tuple[int, ...], bytes]]:
        arrays = map(np.asarray, self._parameters().values())
        plain = (a if a.dtype.names else np.where(a == a, a + 0.0, np.nan) for a in arrays)
        return [(array.shape, array.tobytes()) for array in plain]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Distribution) or type(other) is not type(self):
            return NotImplemented
        return self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash((type(self), *self._identity()))

    def logpdf(self, speed: ArrayLike) -> Value:
        """Return the natural logarithm of `pdf`.

        Parameters
        ----------
        speed : float or array_like
            The speeds at which to evaluate it. If they and the distribution both state
            a unit, they are converted. [unit of the distribution]

        Returns
        -------
        float or ndarray
            The logarithm of the density, which is ``-inf`` where the density is zero.

        Examples
        --------
        >>> round(wf.Weibull(k=2, c=7).logpdf(5), 3)
        -2.099
        """
        v = self._speeds(speed)
        with np.errstate(all="ignore"):
            above = self._logpdf(v) + np.log1p(-self.calm_fraction)
        return unwrap(np.where((v < 0) | (v == np.inf), -np.inf, above))

    def pdf(self, speed: ArrayLike) -> Value:
        """Return the probability density of the speeds above calm.

        Parameters
        ----------
        speed : float or array_like
            The speeds at which to evaluate it. If they and the distribution both state
            a unit, they are converted. [unit of the distribution]

        Returns
        -------
        float or ndarray
            The density, which integrates to ``1 - calm_fraction``. [per unit of speed]

        Examples
        --------
        >>> wf.Weibull(k=2, c=7).pdf([2, 5, 10]).round(3)
        array([0.075, 0.123, 0.053])
        """
        with np.errstate(all="ignore"):
            return unwrap(np.exp(Distribution.logpdf(self, speed)))

    def cdf(self, speed: ArrayLike) -> Value:
        """Return the share of the time at or below a speed, calms included.

        Parameters
        ----------
        speed : float or array_like
            The speeds at which to evaluate it. If they and the distribution both state
            a unit, they are converted. [unit of the distribution]

        Returns
        -------
        float or ndarray
            The share, from 0 to 1. At a speed of zero it is `calm_fraction`.

        Examples
        --------
        >>> wind = wf.Weibull(k=2, c=7, calm_fraction=0.1)
        >>> wind.cdf([0, 5, 10]).round(3)
        array([0.1  , 0.46 , 0.883])
        """
        v, calm = self._speeds(speed), self.calm_fraction
        with np.errstate(all="ignore"):
            return unwrap(np.where(v < 0, 0.0, calm + (1 - calm) * self._cdf(np.abs(v))))

    def sf(self, speed: ArrayLike) -> Value:
        """Return the share of the time above a speed.

        Parameters
        ----------
        speed : float or array_like
            The speeds at which to evaluate it. If they and the distribution both state
            a unit, they are converted. [unit of the distribution]

        Returns
        -------
        float or ndarray
            The share ``1 - cdf(speed)``, which stays accurate far into the tail.

        Examples
        --------
        The hours of a year with more than 15 m/s:

        >>> round(8760 * wf.Weibull(k=2, c=7).sf(15))
        89
        """
        v, calm = self._speeds(speed), self.calm_fraction
        with np.errstate(all="ignore"):
            return unwrap(np.where(v < 0, 1.0, (1 - calm) * self._sf(np.abs(v))))

    def ppf(self, q: ArrayLike) -> Value:
        """Return the speed that is not exceeded for a given share of the time.

        Parameters
        ----------
        q : float or array_like
            The share of the time, from 0 to 1. The median is at 0.5. [unitless]

        Returns
        -------
        float or ndarray
            The speed. It is zero for a share that the calms cover, and NaN for one
            outside 0 to 1. [unit of the distribution]

        Examples
        --------
        >>> wf.Weibull(k=2, c=7).ppf([0.5, 0.99]).round(2)
        array([ 5.83, 15.02])
        """
        share, calm = as_floats("q", q), self.calm_fraction
        with np.errstate(all="ignore"):
            speed = self._ppf(np.clip((share - calm) / (1 - calm), 0, 1))
        speed = np.where((share <= calm) & (calm > 0), 0.0, speed)
        return unwrap(np.where((share >= 0) & (share <= 1), speed, np.nan))

    def rvs(self, size: Any = None, random_state: Any = None) -> Value:
        """Draw independent random speeds, calms among them.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result, which must end with that of the parameters. The
            default is one draw for each set of parameters.
        random_state : int or numpy.random.Generator, optional
            A seed or a generator, which makes the draws repeatable.

        Returns
        -------
        float or ndarray
            The speeds. [unit of the distribution]

        Examples
        --------
        >>> wf.Weibull(k=2, c=7).rvs(3, random_state=0).round(2)
        array([7.05, 3.93, 1.43])
        """
        shape = np.shape(self.cdf(1.0))
        size = shape if size is None else tuple(np.atleast_1d(size).tolist())
        if np.broadcast_shapes(size, shape) != size:
            raise ValueError(f"size {size} must end with the parameters' shape, {shape}")
        return self.ppf(np.random.default_rng(random_state).random(size))

    def moment(self, r: float) -> Value:
        """Return the mean of ``speed**r``, calms included.

        Parameters
        ----------
        r : float
            The power to which the speeds are raised. It need not be whole. [unitless]

        Returns
        -------
        float or ndarray
            The moment, or ``inf`` where it diverges.
            [unit of the distribution, to the power r]

        Examples
        --------
        >>> round(wf.Weibull(k=2, c=7).moment(3), 1)
        456.0
        """
        r, calm = real_number("r", r), self.calm_fraction
        with np.errstate(all="ignore"):
            from_calms = np.where(calm > 0, calm * np.float64(0) ** r, 0.0)
            return unwrap((1 - calm) * self._moment(r, None) + from_calms)

    def mean(self) -> Value:
        """Return the mean speed, calms included.

        Returns
        -------
        float or ndarray
            The mean, or ``inf`` if the tail is too heavy to have one.
            [unit of the distribution]

        Examples
        --------
        >>> round(wf.Weibull(k=2, c=7).mean(), 2)
        6.2
        """
        return self.moment(1)

    def std(self) -> Value:
        """Return the standard deviation of the speed, calms included.

        Returns
        -------
        float or ndarray
            The deviation, or ``inf`` if the tail is too heavy to have one.
            [unit of the distribution]

        Examples
        --------
        >>> round(wf.Weibull(k=2, c=7).std(), 2)
        3.24
        """
        first, second = np.asarray(self.moment(1)), np.asarray(self.moment(2))
        with np.errstate(all="ignore"):
            spread = np.sqrt(np.maximum(second - first**2, 0))
        return unwrap(np.where(np.isinf(second), np.inf, spread))

    def power_density(
        self,
        air_density: ArrayLike = STANDARD_AIR_DENSITY,
        *,
        max_speed: ArrayLike | None = None,
    ) -> Value:
        """Return the mean power of the wind per unit area, ``air_density * v**3 / 2``.

        The speeds are taken to be in m/s, unless the distribution came from data that
        stated another unit.

        Parameters
        ----------
        air_density : float or array_like, default 1.225
            The density of the air. The default is that at sea level and 15 degrees
            Celsius. [kg/m^3]
        max_speed : float or array_like, optional
            Speeds above this count as time without power. An inverse Weibull with k at
            most 3 has infinite power without it. [m/s]

        Returns
        -------
        float or ndarray
            The power density, with calms as time without power. [W/m^2]

        Examples
        --------
        >>> wind = wf.Weibull(k=2, c=7)
        >>> round(wind.power_density(), 1), round(wind.power_density(1.1), 1)
        (279.3, 250.8)
        """
        density = check_air_density(air_density)
        limit, size = None, speed_size(self._unit)
        if max_speed is not None:
            limit = positive_array("max_speed", in_unit(max_speed, "m/s"), or_infinite=True)
            limit = limit / size
        with np.errstate(all="ignore"):
            cube = size**3 * (1 - self.calm_fraction) * self._moment(3, limit)[()]
            return unwrap(density[()] / 2 * cube)  # a scalar is quicker than a 0-d array

    def energy_density(
        self,
        hours: ArrayLike = 8760,
        air_density: ArrayLike = STANDARD_AIR_DENSITY,
        *,
        max_speed: ArrayLike | None = None,
    ) -> Value:
        """Return the energy of the wind per unit area: `power_density` times a period.

        Parameters
        ----------
        hours : float or array_like, default 8760
            The length of the period. The default is a year. [h]
        air_density : float or array_like, default 1.225
            The density of the air. The default is that at sea level and 15 degrees
            Celsius. [kg/m^3]
        max_speed : float or array_like, optional
            Speeds above this count as time without power. An inverse Weibull with k at
            most 3 has infinite power without it. [m/s]

        Returns
        -------
        float or ndarray
            The energy that passes through a square metre in that period. [kWh/m^2]

        Examples
        --------
        >>> round(wf.Weibull(k=2, c=7).energy_density())
        2446
        """
        power = self.power_density(air_density, max_speed=max_speed)
        return unwrap(power * positive_array("hours", hours) / 1000)

    def most_probable_speed(self) -> Value:
        """Return the speed at which the density above calm is greatest.

        Returns
        -------
        float or ndarray
            The mode of the distribution, leaving aside the calms.
            [unit of the distribution]

        Examples
        --------
        >>> round(wf.Weibull(k=2, c=7).most_probable_speed(), 2)
        4.95
        """
        with np.errstate(all="ignore"):
            return unwrap(self._peak(0))

    def max_energy_speed(self) -> Value:
        """Return the speed that carries the most energy.

        Returns
        -------
        float or ndarray
            The speed at which ``v**3`` times the density is greatest, or ``inf`` if
            that has no peak. [unit of the distribution]

        Examples
        --------
        >>> round(wf.Weibull(k=2, c=7).max_energy_speed(), 2)
        9.9
        """
        with np.errstate(all="ignore"):
            return unwrap(self._peak(3))

    def at_height(
        self,
        height: ArrayLike,
        from_height: ArrayLike = USUAL_HEIGHT,
        shear: ArrayLike = 1 / 7,
    ) -> Self:
        """Return the wind at another height, by the power law.

        Every speed is multiplied by ``(height / from_height)**shear``, so k stays as it is.

        Parameters
        ----------
        height : float or array_like
            The height above the ground that is wanted. [m]
        from_height : float or array_like, optional
            The present height. The default is the height that the data or an earlier
            call gave, or else 10. [m]
        shear : float or array_like, default 1/7
            The exponent of the power law. It is about 0.1 over the sea, 1/7 over open
            land, and 0.25 among trees and houses. `shear_exponent` measures it.
            [unitless]

        Returns
        -------
        Distribution
            A new distribution of the same kind, which knows its height.

        Examples
        --------
        >>> hub = wf.Weibull(k=2, c=7).at_height(100, from_height=10, shear=0.2)
        >>> hub.k, round(hub.c, 2), hub.height
        (2.0, 11.09, 100.0)
        """
        height = in_unit(height, "m")
        factor = height_factor(height, starting_height(from_height, self._height), shear)
        return placed(self._scaled(factor), unwrap(np.array(height, np.float64)))


# What the rest of the package may do with a distribution, beyond its public methods.


def unchecked(kind: type[Kind], **parameters: Value) -> Kind:
    """Build from values known to be sound, or NaN for a fit that failed."""
    wind = object.__new__(kind)
    vars(wind).update(parameters)
    return wind


def parameters_of(wind: Distribution) -> dict[str, Value]:
    """Return the arrays that define a distribution. They broadcast to its batch."""
    return wind._parameters()


def with_parameters(wind: Kind, **changes: Value) -> Kind:
    """Return a distribution with some of those arrays replaced, unchecked."""
    return wind._with(**wind._parameters() | changes)


def packed(wind: Distribution) -> Records:
    """Return a record of the parameters for each distribution of a batch."""
    own = wind._parameters()
    spread = dict(zip(own, np.broadcast_arrays(*own.values()), strict=True))
    kinds = [(name, x.dtype if x.dtype.names else np.float64) for name, x in spread.items()]
    records = np.empty(spread["calm_fraction"].shape, kinds)
    for name, values in spread.items():
        records[name] = values
    return records


def blank(wind: Kind) -> Kind:
    """Return a distribution of the same kind that holds no parameters, for `unpacked`."""
    return wind._with(**dict.fromkeys(wind._parameters()))


def unpacked(like: Kind, records: Records) -> Kind:
    """Undo `packed`."""
    fields = {name: records[name].copy() for name in records.dtype.names or ()}
    return like._with(
        **{name: x if x.dtype.names else unwrap(x) for name, x in fields.items()}
    )


def pick(wind: Kind, index: Array) -> Kind:
    """Pick from a batch of one axis."""
    return unpacked(wind, packed(wind)[index])


def scaled(wind: Kind, factor: ArrayLike) -> Kind:
    """Return the distribution of the speeds times a factor."""
    return wind._scaled(np.asarray(factor))


def n_fitted(wind: Distribution) -> int:
    """Count the parameters that a fit chooses, leaving aside the calm share."""
    return wind._n_fitted


def moment_above(wind: Distribution, r: float, limit: Array) -> Array:
    """Return the mean of ``speed**r``, if every speed below a limit is taken for zero."""
    moment: Array = wind._moment(r, None) - wind._moment(r, limit)
    return np.asarray((1 - wind.calm_fraction) * moment)


def mean_of_curve(
    speed: Array, power: Array, wind: Distribution, low: Value = 0.0, high: Value = np.inf
) -> Value:
    """Integrate a curve that is straight between its points, and zero outside them.

    Only the wind from `low` to `high` counts, and those may be arrays.
    """
    speed, low, high = (x / speed_size(wind._unit) for x in (speed, low, high))
    ends = ((v, np.asarray(np.minimum(np.maximum(v, low), high))) for v in speed)
    with np.errstate(all="ignore"):
        below = ((v, wind._cdf(end), wind._moment(1, end)) for v, end in ends)
        total: Any = 0.0
        for i, ((a, share_a, mean_a), (b, share_b, mean_b)) in enumerate(pairwise(below)):
            if b > a:
                slope = (power[i + 1] - power[i]) / (b - a)
                total = (
                    total
                    + (power[i] - slope * a) * (share_b - share_a)
                    + slope * (mean_b - mean_a)
                )
    at_rest = power[0] if speed[0] == 0 else 0
    return unwrap((1 - wind.calm_fraction) * total + wind.calm_fraction * at_rest)


def placed(wind: Kind, height: Value, unit: str | None = None) -> Kind:
    """Note the height and the unit, if they are known, of a wind that was just made."""
    known = {"_height": height, "_unit": unit}
    vars(wind).update({name: x for name, x in known.items() if x is not None})
    return wind


def unit_of(wind: Distribution) -> str | None:
    """Return the unit of the speeds, or None if it was never stated."""
    return wind._unit
