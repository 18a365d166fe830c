"""What a fit found, as the package itself sees it. `FitResult` is its public face."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import attrgetter
from typing import Any, Self

import numpy as np

from .. import _core
from .._base.arrays import computed, unwrap
from .._base.types import Array, Records, Value
from .._base.units import STANDARD_AIR_DENSITY, speed_size
from .._distributions.base import Distribution, n_fitted, placed
from .._engine.labels import Batch
from .._engine.options import Options
from .._engine.status import STATUS_NAMES, Status
from .._engine.tally import Moments, moments_of
from .._estimators.models import MODELS, Model

_FORMAT = 1
_UNLABELLED = Batch()


@dataclass(eq=False)  # never changed, but a frozen one is slow to make
class Estimates:
    """The records of an estimator, with all that is needed to read them.

    The properties take `records` for NumPy arrays, and give arrays without labels.
    `evaluate` applies any of them to a result that is lazy or labelled.
    """

    model: str
    method: str
    options: Options
    records: Records
    tally: Records
    batch: Batch = _UNLABELLED

    @property
    def is_plain(self) -> bool:
        """Whether the fields are NumPy's: neither DataArrays nor lazy."""
        return self.batch.dims is None and isinstance(self.records, np.ndarray)

    def computed(self) -> Self:
        """Carry out a lazy fit."""
        records, tally = computed(self.records, self.tally)
        return replace(self, records=records, tally=tally)

    def plain(self) -> Self:
        """Return these estimates with NumPy fields."""
        if self.is_plain:
            return self
        return self.computed().unlabelled()

    def unlabelled(self) -> Self:
        """Return these estimates with plain arrays for fields, which may still be lazy."""
        if self.batch.dims is None:
            return self
        return replace(self, batch=self.batch.without_dims())

    def rebuilder(self) -> Callable[[Records, Records], "Estimates"]:
        """Return what makes plain estimates from some of the records, and holds none."""
        unit = Batch(unit=self.batch.unit)
        return partial(Estimates, self.model, self.method, self.options, batch=unit)

    def evaluate(self, compute: Callable[["Estimates"], Any], name: str) -> Value:
        """Apply a function of plain estimates, and give it the form of the user's data."""
        if self.is_plain:
            with np.errstate(all="ignore"):
                return unwrap(np.array(compute(self), order="C"))
        rebuild = self.rebuilder()
        return self.batch.apply(
            lambda *records: np.array(compute(rebuild(*records))),
            self.records,
            self.tally,
            name=name,
        )

    def field(self, name: str) -> Value:
        """Return a property in the form of the user's data."""
        if name in ("k", "c") and self.records.dtype is _core.FIT and self.is_plain:
            return unwrap(self.records[name].copy())  # what a loop reads, with no detour
        return self.evaluate(attrgetter(name), name)

    def estimated(self, name: str) -> Array:
        """Read a field of the records, or NaN if this model has no such field."""
        if name in (self.records.dtype.names or ()):
            return self.records[name]
        return np.full(self.records.shape, np.nan)

    @property
    def _family(self) -> Model:
        return MODELS[self.model]["mle"]  # the method makes no odds to the parameters

    @cached_property
    def wind(self) -> Distribution:
        """The distribution without its calms."""
        return self._family.build(self.records, 0.0, self.options)

    @cached_property
    def distribution(self) -> Distribution:
        with np.errstate(all="ignore"):
            wind = self._family.build(
                self.records, unwrap(self.calm_fraction), self.options
            )
        return placed(wind, self.batch)

    @property
    def groups(self) -> Value:
        keys = self.batch.keys
        if keys is None:
            columns = self.batch.columns
            return self.batch.sectors if columns is None else columns.to_numpy()
        first, *others = keys.values()
        if not others:
            return first.copy()
        return np.fromiter(
            zip(*(key.tolist() for key in keys.values()), strict=True), object
        )

    @property
    def k(self) -> Array:
        return self.estimated("k")

    @property
    def c(self) -> Array:
        return self.estimated("c")

    @property
    def names(self) -> tuple[str, ...]:
        """Of the parameters."""
        return self._family.parameters

    @property
    def scalar_names(self) -> tuple[str, ...]:
        """Of those that are one number each, with the Rayleigh's fixed k."""
        return {"max_entropy": (), "rayleigh": ("k", "c")}.get(self.model, self.names)

    @property
    def scalars(self) -> dict[str, Array]:
        return {name: self.records[name] for name in self.scalar_names}

    def parameter(self, name: str) -> Array:
        """Return one by name, with any axis of its own last."""
        value = getattr(self.wind, name)
        return np.stack(value, axis=-1) if name == "support" else np.asarray(value)

    def stderr(self, name: str) -> Value:
        """Return the standard error of a parameter, or NaN if the model has none such."""
        if "covariance" not in (self.records.dtype.names or ()):
            own = self.estimated(f"hess_{name}{name}") * (self.correlation**2 - 1)
            return (self.c if name == "c" else 1) / np.sqrt(own)
        if name not in self.names:
            return self.estimated(name)
        i = self.names.index(name)
        return np.sqrt(self.covariance[..., i, i])

    @property
    def loglik(self) -> Array:
        return self.estimated("loglik")

    @property
    def aic(self) -> Value:
        return 2 * n_fitted(self.wind) + self._deviance

    @property
    def bic(self) -> Value:
        n = self.n + self.n_calm * (self.options.calms == "censor")
        return n_fitted(self.wind) * np.log(n) + self._deviance

    @property
    def _deviance(self) -> Array:
        """Shares hold no count, and so cannot set a likelihood against parameters."""
        return np.where(self.is_of_shares, np.nan, -2 * self.loglik)

    @cached_property
    def correlation(self) -> Value:
        """Of the errors of k and c."""
        kk, kc, cc = map(self.estimated, ("hess_kk", "hess_kc", "hess_cc"))
        return np.where(self.is_of_shares, np.nan, kc / np.sqrt(-kk) / np.sqrt(-cc))

    @property
    def is_of_shares(self) -> Array:
        """Whether the weights sum to one, and so say nothing of the count."""
        return np.asarray(self.tally["weight"] < _core.LEAST_COUNT)

    @property
    def stderr_k(self) -> Value:
        return self.stderr("k")

    @property
    def stderr_c(self) -> Value:
        return self.stderr("c")

    @property
    def covariance(self) -> Array:
        if "covariance" in (self.records.dtype.names or ()):
            unknown = self.is_of_shares[..., None, None]
            return np.where(unknown, np.nan, self.records["covariance"])
        k, c = np.asarray(self.stderr_k), np.asarray(self.stderr_c)
        both = self.correlation * k * c
        return np.stack([k * k, both, both, c * c], axis=-1).reshape(*k.shape, 2, 2)

    @cached_property
    def n(self) -> Array:
        return _counts(self.tally["weight"] - self.tally["calm_kept"])

    @property
    def n_calm(self) -> Array:
        return _counts(self.tally["calm"])

    @property
    def n_missing(self) -> Array:
        return _counts(self.tally["missing"] + self.tally["invalid"])

    @property
    def calm_fraction(self) -> Value:
        if "calm_fraction" in (self.records.dtype.names or ()):  # it was given, not fitted
            return self.records["calm_fraction"]
        tally = self.tally[()]  # of one series, NumPy's scalars are quicker than its arrays
        zeros = tally["calm"] / (tally["weight"] - tally["calm_kept"] + tally["calm"])
        if self.options.calms == "truncate":  # those that the wind does not explain
            return np.maximum(1 - (1 - zeros) / self.wind.sf(self.records["limit"]), 0)
        return zeros * (self.options.calms == "separate")

    @cached_property
    def observed(self) -> Moments:
        """The moments of the record itself, calms included."""
        status = self.records["status"]
        spoilt = (status == Status.INVALID_VALUES) | (status == Status.MISSING_VALUES)
        moments = moments_of(self.tally, with_calms=True)
        return moments._replace(mean=np.where(spoilt, np.nan, moments.mean))

    @property
    def observed_mean(self) -> Value:
        return self.observed.mean

    @property
    def observed_std(self) -> Value:
        observed = self.observed
        return observed.mean * observed.variation

    @property
    def mean_cube(self) -> Value:
        """In m/s."""
        return self.observed.cube * speed_size(self.batch.unit) ** 3

    @property
    def power_density(self) -> Value:
        return self.distribution.power_density()

    @property
    def observed_power_density(self) -> Value:
        return self.mean_cube * STANDARD_AIR_DENSITY / 2

    @property
    def ok(self) -> Value:
        return self.records["status"] == Status.OK

    @property
    def status(self) -> Value:
        return STATUS_NAMES[self.status_code]

    @property
    def status_code(self) -> Array:
        code = self.records["status"]
        for remark in Status.COLLAPSED, Status.AT_LIMIT:
            code = np.where(self.estimated(remark.name.lower()) > 0, remark, code)
        return code.astype(np.int8)

    @property
    def iterations(self) -> Value:
        return self.records["iterations"].astype(np.int64)

    def stored(self) -> dict[str, Any]:
        """Return the state that a pickle holds. It names no private class."""
        return {
            "format": _FORMAT,
            "model": self.model,
            "method": self.method,
            "_fits": self.records,
            "_tally": self.tally,
            "_options": self.options.stored(),
            "_batch": self.batch.stored(),
        }

    @classmethod
    def restored(cls, state: dict[str, Any]) -> Self:
        """Undo `stored`."""
        if state["format"] > _FORMAT:
            raise ValueError("a later windfast stored this result; upgrade to open it")
        return cls(
            state["model"],
            state["method"],
            Options(**state["_options"]),
            state["_fits"],
            state["_tally"],
            Batch(**state["_batch"]),
        )


def _counts(amounts: Array) -> Array:
    """Return integers, unless fractional weights made the amounts fractional."""
    whole = (amounts == np.rint(amounts)) & (amounts < 2**63)
    return amounts.astype(np.int64) if whole.all() else amounts
