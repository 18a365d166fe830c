"""The distribution of a fit whose fields are DataArrays or Dask arrays."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any, NamedTuple, cast

import numpy as np

from .._base.arguments import USUAL_HEIGHT
from .._base.arrays import computed, is_lazy, is_named, unwrap
from .._base.errors import require
from .._base.types import Array, Records, Value
from .._distributions.base import (
    Distribution,
    blank,
    height_factor,
    packed,
    parameters_of,
    placed,
    scaled,
    starting_height,
    unit_of,
    unpacked,
)
from .._engine.labels import Batch, blockwise
from .._engine.layout import check_broadcasts
from .._engine.options import Options
from .._inputs.containers import in_unit
from .._inputs.wind import describe, speeds_in
from .estimates import Estimates

_METHODS = (
    *("pdf", "logpdf", "cdf", "sf", "ppf", "moment", "mean", "std", "power_density"),
    *("energy_density", "most_probable_speed", "max_energy_speed"),
)


class DistributionArray(NamedTuple):
    """A batch of distributions as one array of records, which may be lazy."""

    like: Distribution  #: see `blank`
    records: Any
    batch: Batch
    options: Options  #: of the fit that gave them

    @classmethod
    def of(cls, fit: Estimates) -> "DistributionArray":
        """Take the distributions of a fit."""
        rebuild = fit.rebuilder()
        example = rebuild(np.zeros(1, fit.records.dtype), np.zeros(1, fit.tally.dtype))
        records = blockwise(partial(_packed, rebuild), fit.records, fit.tally)
        return cls(blank(example.distribution), records, fit.batch, fit.options)

    def plain(self) -> Distribution:
        """Return the distributions with NumPy parameters."""
        wind, height = unpacked(self.like, *computed(self.records)), self.batch.height
        return placed(wind, None if is_named(height) else height)

    def public(self) -> Distribution:
        """Return the distributions in the form of the user's data."""
        if self.batch.dims is None and not is_lazy(self.records):
            return self.plain()
        return cast(Distribution, LabelledDistribution(self))

    def apply(self, function: Callable[..., Value], name: str, *args: Any) -> Value:
        """Evaluate ``function(distribution, *args)`` on each block of the batch."""
        call, batch = partial(_call, function, self.like), self.batch
        if any(np.ndim(x) and not is_named(x) for x in args):
            values = function(self.plain(), *args)
            fits_batch = batch.dims is not None and np.shape(values) == self.records.shape
            return batch.label(values, name) if fits_batch else values
        if not any(map(is_named, args)):
            return batch.apply(lambda own: call(own, *args), self.records, name=name)
        return _by_name(call, np.float64, batch.label(self.records), *args).rename(name)

    def factor_to(self, height: Any, from_height: Any, shear: Any) -> Value:
        """Return the factor of the power law, by name if any argument is a DataArray."""
        given = height, starting_height(from_height, self.batch.height), shear
        if any(map(is_named, given)):
            return _by_name(height_factor, np.float64, *given)
        return unwrap(height_factor(*given))

    def moved(self, height: Any, factor: Any) -> "DistributionArray":
        """Multiply the speeds by a number, or by an array that broadcasts to the batch."""
        records, batch = self._paired(_scaled, self.records.dtype, factor)
        return self._replace(records=records, batch=batch._replace(height=height))

    def apply_with(self, function: Callable[..., Value], name: str, factor: Any) -> Value:
        """Evaluate ``function(distribution, factor)``, with a factor as for `moved`."""
        values, batch = self._paired(function, np.float64, factor)
        return batch.apply(np.asarray, values, name=name)

    def _paired(
        self, function: Callable[..., Any], dtype: Any, factor: Any
    ) -> tuple[Any, Batch]:
        call, batch = partial(_call, function, self.like), self.batch
        if is_named(factor) and batch.dims is not None:
            found = _by_name(call, dtype, batch.label(self.records), factor)
            coords = {name: x.variable for name, x in found.coords.items()}
            return found.data, batch._replace(dims=found.dims, coords=coords)
        check_broadcasts(factor, self.records.shape)
        factor = np.broadcast_to(factor, self.records.shape)
        if is_lazy(self.records):
            factor = (
                require("dask.array", "dask").asarray(factor).rechunk(self.records.chunks)
            )
        return blockwise(call, self.records, factor), batch


class LabelledDistribution:
    """Has the fields and methods of a distribution, but keeps labels and stays lazy.

    Arguments that are DataArrays broadcast by name. Those that are NumPy arrays broadcast
    by position, on the computed distribution.
    """

    __module__ = "windfast._labelled"  # as pickles have it; see `_format_1`

    def __init__(self, winds: DistributionArray) -> None:
        self._winds = winds

    def at_height(
        self, height: Any, from_height: Any = USUAL_HEIGHT, shear: Any = 1 / 7
    ) -> Distribution:
        """Return the wind at another height. Each argument may be a map."""
        height = in_unit(height, "m")
        factor = self._winds.factor_to(height, from_height, shear)
        return self._winds.moved(height, factor).public()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        winds = self._winds
        if name == "height":
            return winds.batch.height
        if name in (*parameters_of(winds.like), "k", "sigma", "multipliers"):
            return winds.apply(attrgetter(name), name)
        if name not in _METHODS:
            return getattr(winds.plain(), name)

        def method(*args: Any, **keywords: Any) -> Value:
            if name in _METHODS[:4] and (args or "speed" in keywords):
                speed = args[0] if args else keywords.pop("speed")
                args = _speeds_by_name(winds.batch.unit, speed), *args[1:]

            def call(plain: Distribution, *values: Any) -> Value:
                named = dict(zip(keywords, values[len(args) :], strict=True))
                return getattr(plain, name)(*values[: len(args)], **named)

            return winds.apply(call, name, *args, *keywords.values())

        return method

    def __getstate__(self) -> dict[str, Any]:
        winds = self._winds
        return winds._asdict() | {
            "batch": winds.batch.stored(),
            "options": winds.options.stored(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_fit" in state:  # the first release stored a whole FitResult here
            self._winds = DistributionArray.of(
                Estimates.restored(state["_fit"].__getstate__())
            )
        else:
            labels: Any = {
                "batch": Batch(**state["batch"]),
                "options": Options(**state["options"]),
            }
            self._winds = DistributionArray(**(state | labels))

    def __repr__(self) -> str:
        kind, shape = type(self._winds.like).__name__, self._winds.records.shape
        return f"<{kind} distributions of shape {shape}>"


Distribution.register(LabelledDistribution)


def distributions_of(wind: Distribution) -> DistributionArray:
    """Return any distribution as records, with its labels if it has any."""
    if isinstance(wind, LabelledDistribution):
        return wind._winds  # noqa: SLF001
    return DistributionArray(
        blank(wind), packed(wind), Batch(height=wind.height, unit=unit_of(wind)), Options()
    )


def _speeds_by_name(unit: str | None, speed: Any) -> Any:
    """Do as `speeds_in`, but keep a wind that has named dimensions labelled and lazy."""
    wind = describe(speed)
    if wind.labels.dims is None:
        values = unwrap(speeds_in(unit, speed))
        return speed.copy(data=values) if is_named(speed) else values
    labels, values = wind.labels, wind.in_unit(unit).speeds()
    return require("xarray", "xarray").DataArray(values, labels.coords, labels.dims)


def _by_name(function: Callable[..., Any], dtype: Any, *args: Any) -> Any:
    return require("xarray", "xarray").apply_ufunc(
        function,
        *args,
        dask="parallelized",
        dask_gufunc_kwargs={"meta": np.empty(0, dtype)},  # not cast from the records
        keep_attrs=False,
    )


# These are not closures, so that a lazy distribution pickles.


def _packed(rebuild: Callable[..., Estimates], *records: Records) -> Records:
    return packed(rebuild(*records).distribution)


def _scaled(wind: Distribution, factor: Array) -> Records:
    return packed(scaled(wind, factor))


def _call(
    function: Callable[..., Value], like: Distribution, records: Records, *args: Any
) -> Value:
    return function(unpacked(like, records), *args)
