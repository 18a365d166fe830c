"""What every wind-speed distribution can do, calms included."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise
from operator import attrgetter, methodcaller
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import USUAL_HEIGHT, real_number
from .._base.arrays import computed, is_lazy, unwrap
from .._base.fields import FIELDS
from .._base.types import Array, Records, Value
from .._base.units import STANDARD_AIR_DENSITY, speed_size
from .._engine.labels import Batch, elementwise
from .._engine.options import Options
from .._inputs.arguments import (
    USUAL_SHEAR,
    Argument,
    HeightChange,
    check_positive,
    read_air_density,
    read_argument,
    read_height_change,
    read_speed_limit,
)
from .._inputs.labels import NO_LABELS
from .._inputs.pairing import Pairing, are_labelled_alike, pair_with_series
from .._inputs.wind import read_speeds
from .parameters import are_plain_numbers, read_distribution_parameters

Kind = TypeVar("Kind", bound="Distribution")

_NO_BATCH = Batch()


class Distribution(ABC):
    """A distribution of wind speed, with a share of calms as a mass at zero.

    Parameters may be arrays. They broadcast against each other and against the
    argument of a method, as in NumPy. Whatever has labels is paired by them instead, and
    results follow the order of the parameters. DataArrays for parameters give DataArrays,
    and lazy ones give lazy results.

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
    #
    # A distribution of DataArrays or of lazy arrays holds `_records` in place of its
    # parameters. The private methods are then called on plain ones, made from each block.

    __module__ = "windfast"

    calm_fraction: Value
    _height: Value = None  # of the wind, if it is known
    _unit: str | None = None  # of its speeds, likewise
    _batch: Batch = _NO_BATCH  # what its series are called
    _records: Any = None  # see `packed`
    _options: Options = Options()  # of the fit that gave those records

    @property
    def _n_fitted(self) -> int:
        """How many parameters a fit chooses, leaving aside the calm share."""
        return len(self._names()) - 1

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

    @property
    def height(self) -> Value:
        """The height of the wind in metres, or None if that is not known."""
        return self._height

    def _with(self, **parameters: Value) -> Self:
        """Return the same kind of distribution with other `_parameters`."""
        kept = {name: x for name, x in vars(self).items() if name in ("_order", "_unit")}
        return unchecked(type(self), **kept, **parameters)

    def _initialise(self, height: Any, **given: Any) -> None:
        """Check and store the arguments of a constructor."""
        if height is None and are_plain_numbers(given):
            vars(self).update({name: float(value) for name, value in given.items()})
        else:
            self._store(list(given), read_distribution_parameters(given, height))

    def _store(self, names: list[str], pairing: Pairing) -> None:
        """Keep checked parameters as floats, as read-only arrays, or as records."""
        arrays, batch = pairing.arrays, pairing.batch
        if batch.dims is not None or any(map(is_lazy, arrays)):
            dtype = _record_dtype(dict(zip(names, arrays, strict=True)))
            records = elementwise(partial(_pack, names), dtype, *arrays)
            vars(self).update(_records=np.broadcast_to(records, pairing.shape))
        else:
            for name, array in zip(names, arrays, strict=True):
                array = np.array(array)
                array.flags.writeable = False
                vars(self)[name] = array if array.dtype.names else unwrap(array)
        placed(self, batch)

    @classmethod
    @cache
    def _names(cls) -> list[str]:
        """Return the arguments of `_with`."""
        return [field.name for field in dataclasses.fields(cls)]  # type: ignore[arg-type]

    def _parameters(self) -> dict[str, Value]:
        """Return their values, which broadcast to the batch's shape."""
        return {name: getattr(self, name) for name in self._names()}

    def _read(self, read: Callable[[Any], Value], name: str) -> Value:
        """Return an attribute of each distribution, in the form of the user's data."""
        if self._records is None:
            return read(self)
        call = partial(call_on_records, read, blank(self))
        return self._batch.apply(call, self._records, name=name)

    if not TYPE_CHECKING:  # or a checker would let any attribute pass

        def __getattr__(self, name: str) -> Value:
            if self._records is None or name not in self._names():
                raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
            value = vars(self)[name] = self._read(attrgetter(name), name)
            return value

    def _identity(self) -> list[object]:
        arrays = map(np.asarray, in_memory(self)._parameters().values())
        plain = (a if a.dtype.names else np.where(a == a, a + 0.0, np.nan) for a in arrays)
        size = float(f"{speed_size(self._unit):.12g}")
        return [size, *((array.shape, array.tobytes()) for array in plain)]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Distribution) or type(other) is not type(self):
            return NotImplemented
        if self._identity() != other._identity():
            return False
        return are_labelled_alike(self._batch, other._batch, shape_of(self))

    def __hash__(self) -> int:
        return hash((type(self), *self._identity()))

    def __repr__(self) -> str:
        kind = type(self).__name__
        if self._records is not None:
            return f"<{kind} distributions of shape {self._records.shape}>"
        return f"{kind}({self._show_parameters()})"

    def _show_parameters(self) -> str:
        return ", ".join(f"{name}={x!r}" for name, x in self._parameters().items())

    def __getstate__(self) -> dict[str, Any]:  # it names no private class
        state = dict(vars(self))
        if self._records is not None:  # which hold any parameters that were read
            state = {key: x for key, x in state.items() if key not in self._names()}
        for name in state.keys() & {"_batch", "_options"}:
            state[name] = state[name].stored()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        for name, kind in ("_batch", Batch), ("_options", Options):
            if name in state:
                vars(self)[name] = kind(**state[name])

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
        return self._at_speeds("logpdf", speed)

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
        return self._at_speeds("pdf", speed)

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
        return self._at_speeds("cdf", speed)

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
        return self._at_speeds("sf", speed)

    def _at_speeds(self, name: str, speed: ArrayLike) -> Value:
        """Evaluate the public method of that name at speeds in any container."""
        speeds = read_speeds(speed, self._unit)
        return evaluate(self, partial(_curve_with_calms, name), name, speeds)

    def _curve(self, name: str, speed: Array) -> Array:
        """Return "logpdf", "pdf", "cdf" or "sf" at some speeds, calms included."""
        calm = self.calm_fraction
        if name == "cdf":
            return np.where(speed < 0, 0.0, calm + (1 - calm) * self._cdf(np.abs(speed)))
        if name == "sf":
            return np.where(speed < 0, 1.0, (1 - calm) * self._sf(np.abs(speed)))
        is_outside = (speed < 0) | (speed == np.inf)
        logpdf = np.where(is_outside, -np.inf, self._logpdf(speed) + np.log1p(-calm))
        return logpdf if name == "logpdf" else np.exp(logpdf)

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
        return evaluate(self, _quantile, "ppf", read_argument("q", q))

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
        shape = shape_of(self)
        size = shape if size is None else tuple(np.atleast_1d(size).tolist())
        if np.broadcast_shapes(size, shape) != size:
            raise ValueError(f"size {size} must end with the parameters' shape, {shape}")
        return in_memory(self).ppf(np.random.default_rng(random_state).random(size))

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
        return evaluate(self, partial(_moment_with_calms, real_number("r", r)), "moment")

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
        return evaluate(self, partial(_moment_with_calms, 1.0), "mean")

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
        return evaluate(self, _standard_deviation, "std")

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
        air = _read_air(air_density, max_speed)
        return evaluate(self, _power_density, "power_density", *air)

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
        period = read_argument("hours", hours, "hour", check_positive)
        air = _read_air(air_density, max_speed)
        return evaluate(self, _energy_density, "energy_density", period, *air)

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
        return evaluate(self, methodcaller("_peak", 0), "most_probable_speed")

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
        return evaluate(self, methodcaller("_peak", 3), "max_energy_speed")

    def at_height(
        self,
        height: ArrayLike,
        from_height: ArrayLike = USUAL_HEIGHT,
        shear: ArrayLike = USUAL_SHEAR,
    ) -> Self:
        """Return the wind at another height, by the power law.

        Every speed is multiplied by ``(height / from_height)**shear``, so k stays as it is.

        Parameters
        ----------
        height : float or array_like
            The height above the ground that is wanted. [m]
        from_height : float or array_like, optional
            The present height. The default is the height that the data or an earlier
            call gave. Failing that it is 10, with a warning. [m]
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
        change = read_height_change(height, from_height, shear, self._height)
        return move_to_height(self, change)


# What the public methods work out, for a plain distribution and plain arrays.


def _curve_with_calms(name: str, wind: Distribution, speed: Array) -> Array:
    return wind._curve(name, speed)


def _quantile(wind: Distribution, share: Array) -> Array:
    calm = wind.calm_fraction
    speed = wind._ppf(np.clip((share - calm) / (1 - calm), 0, 1))
    speed = np.where((share <= calm) & (calm > 0), 0.0, speed)
    return np.where((share >= 0) & (share <= 1), speed, np.nan)


def _moment_with_calms(r: float, wind: Distribution) -> Value:
    calm = wind.calm_fraction
    from_calms = np.where(calm > 0, calm * np.float64(0) ** r, 0.0)
    return (1 - calm) * wind._moment(r, None) + from_calms


def _standard_deviation(wind: Distribution) -> Array:
    first, second = _moment_with_calms(1.0, wind), _moment_with_calms(2.0, wind)
    spread = np.sqrt(np.maximum(second - first**2, 0))
    return np.where(np.isinf(second), np.inf, spread)


def _read_air(air_density: Any, max_speed: Any) -> list[Argument]:
    """Read the arguments of `_power_density`."""
    density = read_air_density(air_density)
    return [density] if max_speed is None else [density, read_speed_limit(max_speed)]


def _power_density(wind: Distribution, density: Array, limit: Array | None = None) -> Value:
    size = speed_size(wind._unit)
    own_limit = None if limit is None else limit / size
    cube = size**3 * (1 - wind.calm_fraction) * wind._moment(3, own_limit)[()]
    return density[()] / 2 * cube  # a scalar is quicker than a 0-d array


def _energy_density(wind: Distribution, hours: Array, *air: Array) -> Value:
    return _power_density(wind, *air) * hours / 1000


# What the rest of the package may do with a distribution, beyond its public methods.


def evaluate(
    wind: Distribution, function: Callable[..., Value], name: str, *arguments: Argument
) -> Value:
    """Return ``function(plain distribution, *arrays)`` in the form of the user's data.

    The arguments are first paired with the distribution's series. `name` is the result's.
    """
    if wind._records is None:
        arrays = []
        for argument in arguments:
            if argument.labels is not NO_LABELS:
                arrays = pair_with_series(
                    wind._batch, shape_of(wind), arguments, "any"
                ).arrays
                break
            arrays.append(argument.values)
        with np.errstate(all="ignore"):
            return unwrap(function(wind, *map(np.asarray, arrays)))
    pairing = pair_with_series(wind._batch, wind._records.shape, arguments, "any")
    call = partial(call_on_records, function, blank(wind))
    values = elementwise(call, np.float64, pairing.spread(wind._records), *pairing.arrays)
    return np.asarray(values) if pairing.lost_labels else pairing.batch.wrap(values, name)


def call_on_records(
    function: Callable[..., Value], like: Distribution, records: Records, *arrays: Any
) -> Value:
    """Call a function on the plain distribution that some records describe."""
    return function(unpacked(like, records), *arrays)


def power_law(height: Value, from_height: Value, shear: Value) -> Value:
    """Return what every speed is multiplied by on the way to another height."""
    return (height / from_height) ** shear


def move_to_height(wind: Kind, change: HeightChange) -> Kind:
    """Do as `Distribution.at_height`, with arguments that have come through the door."""
    pairing = pair_with_series(batch_of(wind), shape_of(wind), change, "any")
    if wind._records is None:
        pairing = pairing._replace(arrays=list(computed(*pairing.arrays)))
    batch = pairing.batch._replace(height=pairing.wrap_map(pairing.arrays[0].copy()))
    factor = power_law(*pairing.arrays)
    if wind._records is None:
        return placed(scaled(wind, factor), batch)
    records = scale_records(blank(wind), pairing.spread(wind._records), factor)
    return from_records(wind, records, batch, wind._options)


def scale_records(like: Distribution, records: Any, factor: Any) -> Any:
    """Return the records of the same winds with their speeds times a factor."""
    call = partial(call_on_records, scale_to_records, like)
    return elementwise(call, records.dtype, records, factor)


def scale_to_records(wind: Distribution, factor: Array) -> Records:
    """Do so for a plain distribution. It is no closure, so that a lazy one pickles."""
    return packed(scaled(wind, factor))


def from_records(like: Kind, records: Any, batch: Batch, options: Options) -> Kind:
    """Make distributions of the kind of `like`, in the form of the user's data."""
    if batch.dims is None and not is_lazy(records):
        return placed(unpacked(like, records), batch)
    return placed(like._with(_records=records, _options=options), batch)


def in_memory(wind: Kind) -> Kind:
    """Return the same distributions with NumPy's arrays for parameters."""
    if wind._records is None:
        return wind
    (records,) = computed(wind._records)
    return placed(unpacked(wind, records), batch_of(wind).without_dims())


def batch_of(wind: Distribution) -> Batch:
    """Return the labels, the height and the unit of a distribution."""
    if wind._height is None and wind._unit is None:
        return wind._batch
    return wind._batch._replace(height=wind._height, unit=wind._unit)


def options_of(wind: Distribution) -> Options:
    """Return how its speeds were treated, if it is the labelled or lazy one of a fit."""
    return wind._options


def shape_of(wind: Distribution) -> tuple[int, ...]:
    """Return the shape of its batch."""
    if wind._records is not None:
        return tuple(wind._records.shape)
    shapes = {getattr(x, "shape", ()) for x in wind._parameters().values()}
    return shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)


def unchecked(kind: type[Kind], **parameters: Value) -> Kind:
    """Build from values known to be sound, or NaN for a fit that failed."""
    wind = object.__new__(kind)
    vars(wind).update(parameters)
    return wind


def with_parameters(wind: Kind, **changes: Value) -> Kind:
    """Return a distribution with some of those arrays replaced, unchecked."""
    return wind._with(**wind._parameters() | changes)


def packed(wind: Distribution) -> Records:
    """Return a record of the parameters for each distribution of a batch."""
    if wind._records is not None:
        records: Records = wind._records
        return records
    return _pack(wind._names(), *wind._parameters().values())


def _pack(names: list[str], *parameters: Value) -> Records:
    spread = dict(zip(names, np.broadcast_arrays(*parameters), strict=True))
    records = np.empty(spread["calm_fraction"].shape, _record_dtype(spread))
    for name, values in spread.items():
        records[name] = values
    return records


def _record_dtype(parameters: dict[str, Any]) -> np.dtype[np.void]:
    return np.dtype(
        [(name, x.dtype if x.dtype.names else np.float64) for name, x in parameters.items()]
    )


def blank(wind: Kind) -> Kind:
    """Return a distribution of the same kind that holds no parameters, for `unpacked`."""
    return wind._with(**dict.fromkeys(wind._names()))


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


def placed(wind: Kind, batch: Batch) -> Kind:
    """Note the labels, the height and the unit of a wind that was just made."""
    if batch.height is not None:
        vars(wind)["_height"] = batch.height
    if batch.unit is not None:
        vars(wind)["_unit"] = batch.unit
    if wind._records is not None:
        vars(wind)["_batch"] = batch
    elif batch.keys or batch.columns is not None or batch.sectors is not None:
        labels = Batch(keys=batch.keys, columns=batch.columns, sectors=batch.sectors)
        vars(wind)["_batch"] = labels
    return wind


def unit_of(wind: Distribution) -> str | None:
    """Return the unit of the speeds, or None if it was never stated."""
    return wind._unit
