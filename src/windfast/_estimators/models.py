"""The table of distributions and of the methods that fit them."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .. import _core
from .._base.arguments import check_choice
from .._base.arrays import unwrap
from .._base.types import Records, Value
from .._distributions.base import Distribution, unchecked
from .._distributions.max_entropy import MaxEntropy
from .._distributions.weibull import InverseWeibull, Rayleigh, Weibull
from .._distributions.weibull_rules import spelt_out
from .._engine.options import Options
from .._engine.sample import Sample
from .._engine.status import Status
from .._engine.tally import zeros_included
from . import formulas, mle
from .families import FAMILIES, fit_family
from .histogram import histogram_of
from .rounding import steps_of

DistributionName: TypeAlias = Literal[
    "weibull",
    "inverse_weibull",
    "rayleigh",
    "max_entropy",
    "weibull_mixture",
    "generalized_gamma",
    "gamma",
    "lognormal",
]
MethodName: TypeAlias = Literal[
    "mle",
    "empirical",
    "moments",
    "moments_exact",
    "energy_pattern",
    "least_squares",
    "modified_mle",
    "lysen",
    "power_density",
    "wasp",
    "histogram",
    "equivalent_energy",
    "weighted_least_squares",
    "l_moments",
    "mle_corrected",
]


#: Gives a record for each series, from nothing but the sums that a sample offers.
Estimator = Callable[[Sample, Options], Records]

#: The keywords that only some models take, with their defaults.
_SPECIAL: dict[str, Any] = {
    "bin_width": 1.0,
    "order": 4,
    "support": None,
    "resolution": None,
}
#: How a model that cannot allow for a limit takes the calms, in a comparison.
_NEAREST_CALMS = {"truncate": "separate", "censor": "include"}


class Model(NamedTuple):
    """One way to fit one distribution."""

    name: str
    method: str
    estimate: Estimator
    takes: tuple[str, ...] = ()  #: special keywords, and values of `calms` but the default

    def settle(self, options: Options) -> Options:
        """Refuse a keyword that this model would ignore, and fill in its defaults."""
        if options.calms != "separate" and options.calms not in self.takes:
            self._refuse(f"calms={options.calms!r}", options.calms)
        for keyword, default in _SPECIAL.items():
            if getattr(options, keyword) is not None:
                if keyword not in self.takes:
                    self._refuse(keyword, keyword)
            elif keyword in self.takes:
                options = options._replace(**{keyword: default})
        if self.name in FAMILIES or self.method == "l_moments":
            options = options._replace(wants_points=True)
        return options.as_judged() if "truncate" in self.takes else options

    def select(self, options: Options) -> Options:
        """Settle the keywords of a comparison, which need not all apply to this model.

        The resolution stays, since every model is judged on the same intervals.
        """
        unused: dict[str, Any] = {key: None for key in _SPECIAL if key not in self.takes}
        if options.has_limit and options.calms not in self.takes:
            unused["calms"] = _NEAREST_CALMS[options.calms]
        if "support" in self.takes and options.as_judged().calms == "truncate":
            # A density that starts at the threshold is this family's truncated fit.
            start = options.calm_threshold
            unused["support"] = options.support or ((start, np.nan) if start else None)
        return self.settle(options._replace(**unused))._replace(
            resolution=options.resolution
        )

    def build(self, fits: Records, calm: Value, options: Options) -> Distribution:
        """Make the distribution from the estimates and the calm share."""
        if self.name == "max_entropy":
            return unchecked(
                MaxEntropy,
                _density=fits["density"].copy(),
                calm_fraction=calm,
                _order=options.order,
            )
        kind = _WEIBULLS.get(self.name) or FAMILIES[self.name].kind
        parameters = {name: unwrap(fits[name].copy()) for name in self.parameters}
        return unchecked(kind, **parameters, calm_fraction=calm)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The arguments that make the distribution."""
        if self.name in FAMILIES:
            return FAMILIES[self.name].names
        special = {"rayleigh": ("c",), "max_entropy": ("multipliers", "support")}
        return special.get(self.name, ("k", "c"))

    def _refuse(self, given: str, feature: str) -> None:
        able: dict[str, list[str]] = {}
        for model in _TABLE:
            if feature in model.takes:
                able.setdefault(model.name, []).append(model.method)
        listing = "; ".join(f"{name} by {', '.join(able[name])}" for name in able)
        raise ValueError(
            f"{given} does not apply to {self.name} by {self.method}; leave it out, or "
            f"choose from: {listing}"
        )


def _direct(formula: Callable[[Sample, Options], formulas.Estimate]) -> Estimator:
    return partial(_apply_formula, formula)


def _apply_formula(
    formula: Callable[[Sample, Options], formulas.Estimate],
    sample: Sample,
    options: Options,
) -> Records:
    """Make records from a k and a c. They have a likelihood, but no standard errors."""
    with np.errstate(all="ignore"):
        k, c, iterations = formula(sample, options)
    fits = sample.likelihood(k, c, 1)
    _core.mark_formula_fits(fits, iterations)
    if options.bin_width:
        too_wide = histogram_of(sample, options.bin_width, options).too_wide
        fits["status"][too_wide] = Status.TOO_MANY_BINS
    return (
        mle.with_limits(fits, steps_of(sample, options).limit)
        if options.has_limit
        else fits
    )


def _rayleigh_mle(sample: Sample, options: Options) -> Records:
    if options.has_intervals and options.calms == "include":
        raise ValueError(
            "calms='include' does not apply to a likelihood fit of intervals; use 'censor'"
        )
    if options.has_intervals:
        return mle.on_intervals(sample, options, 1, fixed_k=2)
    fits = _apply_formula(formulas.rayleigh_mle, sample, options)
    n = sample.tally["weight"] + zeros_included(sample.tally, options)
    fits["hess_kk"], fits["hess_kc"], fits["hess_cc"] = -np.inf, 0, -4 * n  # k is fixed
    return fits


_WEIBULLS: dict[str, type[Distribution]] = {
    "weibull": Weibull,
    "inverse_weibull": InverseWeibull,
    "rayleigh": Rayleigh,
}
_MOMENTS, _BINNED = ("include",), ("include", "bin_width", "resolution")
_LIKELIHOOD = ("censor", "truncate", "resolution")


def _by_moments(method: str) -> Model:
    return Model(
        "weibull", method, _direct(partial(formulas.from_moments, method)), _MOMENTS
    )


_TABLE = [
    Model("weibull", "mle", partial(mle.weibull, sign=1), _LIKELIHOOD),
    _by_moments("empirical"),
    _by_moments("moments"),
    _by_moments("moments_exact"),
    _by_moments("energy_pattern"),
    Model("weibull", "least_squares", _direct(formulas.least_squares), _BINNED),
    Model("weibull", "modified_mle", _direct(formulas.modified_mle), _BINNED),
    _by_moments("lysen"),
    _by_moments("power_density"),
    Model("weibull", "wasp", _direct(formulas.wasp), ("include", "resolution")),
    Model(
        "weibull",
        "histogram",
        _direct(formulas.histogram),
        (*_BINNED, "censor", "truncate"),
    ),
    Model("weibull", "equivalent_energy", _direct(formulas.equivalent_energy), _BINNED),
    Model(
        "weibull",
        "weighted_least_squares",
        _direct(formulas.weighted_least_squares),
        _BINNED,
    ),
    Model("weibull", "l_moments", _direct(formulas.l_moments), _MOMENTS),
    Model("weibull", "mle_corrected", _direct(formulas.mle_corrected), _LIKELIHOOD),
    Model("inverse_weibull", "mle", partial(mle.weibull, sign=-1), _LIKELIHOOD),
    Model("rayleigh", "mle", _rayleigh_mle, (*_LIKELIHOOD, "include")),
    Model("rayleigh", "moments", _direct(formulas.rayleigh_moments), _MOMENTS),
    Model("max_entropy", "mle", mle.max_entropy, ("include", "order", "support")),
    *(Model(name, "mle", partial(fit_family, name), _LIKELIHOOD) for name in FAMILIES),
]

MODELS: dict[str, dict[str, Model]] = {}
for _model in _TABLE:
    MODELS.setdefault(_model.name, {})[_model.method] = _model


def find_model(name: str, method: str) -> Model:
    """Look up a distribution and a method, which may be an alias in any case."""
    methods = MODELS[check_choice("distribution", name, MODELS)]
    if isinstance(method, str) and method not in methods:
        known = spelt_out(method)
        if (name, known) == ("max_entropy", "moments"):  # for this family they are one
            known = "mle"
        method = known if known in methods else method
    return methods[check_choice("method", method, methods)]


def model_of(wind: Distribution) -> Model:
    """Return the likelihood fit of this kind of distribution."""
    kinds = {kind: name for name, kind in (_WEIBULLS | {"max_entropy": MaxEntropy}).items()}
    name = kinds.get(type(wind)) or next(
        name for name, family in FAMILIES.items() if family.kind is type(wind)
    )
    return MODELS[name]["mle"]


def estimate(model: Model, sample: Sample, options: Options) -> Records:
    """Fit each series. One that cannot be fitted gets NaN and a status."""
    if options.uses_points:  # they then serve for all that follows
        _ = sample.points
    fits = model.estimate(sample, options)
    omit = options.nan_policy != "propagate"
    _core.diagnose(fits, sample.tally, options.min_count, True, omit)
    if options.has_intervals and (model.method != "mle" or "censor" not in model.takes):
        # These did not maximise the likelihood of the intervals, but are judged by it.
        loglik = mle.interval_loglik(model.build(fits, 0.0, options), sample, options)
        fits["loglik"] = np.where(fits["status"] == Status.OK, loglik, np.nan)
    return fits
