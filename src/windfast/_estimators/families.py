"""The models that one compiled search fits. See ``_kernels/solvers/families.pxi``."""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.types import Array, Records
from .._distributions.base import Distribution
from .._engine.options import Options
from .._engine.sample import Sample
from .mle import intervals_above_limit


class Family(NamedTuple):
    """Where a distribution is defined, and how to read its parameters off a search."""

    home: str
    names: tuple[str, ...]
    #: Takes the search's parameters and the logarithm of its reference speed.
    convert: Callable[[Array, Array], list[Array]]

    @property
    def kind(self) -> type[Distribution]:
        """The class. It is imported late, since some need SciPy."""
        module, name = self.home.split(".")
        kind: type[Distribution] = getattr(
            import_module(f".._distributions.{module}", __package__), name
        )
        return kind


def _generalized_gamma(x: Array, origin: Array) -> list[Array]:
    k = np.exp(-x[1] - x[2] / 2)
    return [np.exp(x[2]), k, np.exp(origin + x[0] - x[2] / k)]


def _mixture(x: Array, origin: Array) -> list[Array]:
    scales = np.exp(origin + x[[1, 3]])
    return [1 / (1 + np.exp(-x[4])), np.exp(x[0]), scales[0], np.exp(x[2]), scales[1]]


FAMILIES = {
    "weibull_mixture": Family(
        "mixture.WeibullMixture", ("weight", "k1", "c1", "k2", "c2"), _mixture
    ),
    "generalized_gamma": Family(
        "gamma.GeneralizedGamma", ("a", "k", "c"), _generalized_gamma
    ),
    "gamma": Family(
        "gamma.Gamma", ("a", "c"), lambda x, at: [np.exp(x[1]), np.exp(at + x[0] - x[1])]
    ),
    "lognormal": Family(
        "lognormal.LogNormal", ("mu", "sigma"), lambda x, at: [at + x[0], np.exp(x[1])]
    ),
}


def fit_family(name: str, sample: Sample, options: Options) -> Records:
    """Search on coarse points, and polish on the sample's own."""
    points = sample.points
    low = high = points.block.values
    limits = np.zeros(len(points.tally))
    if options.has_intervals:
        low, high, limits = intervals_above_limit(sample, options)
    optima = np.zeros(len(limits), _core.OPTIMUM)
    how = _core.FAMILIES.index(name), options.calms == "truncate"

    def solve(i: slice) -> None:
        own = points.offsets[i.start : i.stop + 1]
        _core.fit_family(
            optima[i], points.tally[i], low, high, points.weights, own, limits[i], *how
        )

    sample.in_parallel(solve, 4)
    if name == "weibull_mixture":
        _order_parts(optima)
    with np.errstate(all="ignore"):
        return _records(FAMILIES[name], optima, np.log(points.tally["mean"]), limits)


def _order_parts(optima: Records) -> None:
    """Put the lighter part first. One Weibull becomes two alike, the first with all."""
    x, covariance = optima["x"], optima["covariance"]
    is_one = optima["collapsed"] > 0
    is_turned = ~is_one & (x[:, 1] > x[:, 3])
    signs = np.array([1, 1, 1, 1, -1])
    for rows, order in (is_one, [0, 1, 0, 1, 4]), (is_turned, [2, 3, 0, 1, 4]):
        x[rows] = x[rows][:, order] * signs
        covariance[rows] = covariance[rows][:, order][:, :, order] * np.outer(signs, signs)
    x[is_one, 4] = 700


def _records(family: Family, optima: Records, origin: Array, limits: Array) -> Records:
    size = len(family.names)
    copied = "status", "iterations", "loglik", "collapsed", "at_limit"
    fields = [(name, np.float64) for name in (*copied, *family.names, "limit")]
    fits = np.empty(len(optima), [*fields, ("covariance", np.float64, (size, size))])
    x = optima["x"].T[:size]
    values = [*(optima[name] for name in copied), *family.convert(x, origin), limits]
    for (name, _), value in zip(fields, values, strict=True):
        fits[name] = value
    # A tiny imaginary step gives each derivative exactly.
    steps = x[:, None] + 1e-30j * np.eye(size)[..., None]
    slopes = np.moveaxis(np.imag(family.convert(steps, origin)), -1, 0) * 1e30
    fits["covariance"] = (
        slopes @ optima["covariance"][:, :size, :size] @ slopes.swapaxes(1, 2)
    )
    return fits
