"""The table of distributions and of the methods that fit them."""

from collections.abc import Callable
from typing import NamedTuple

from . import _mle
from ._distributions import Distribution, unwrap
from ._errors import check_choice
from ._options import Options
from ._sample import Sample
from ._types import Records, Value
from ._weibull import InverseWeibull, Weibull


class Model(NamedTuple):
    """One way to fit one distribution."""

    name: str
    method: str
    #: Gives a record for each series, from nothing but the sums that a sample offers.
    estimate: Callable[[Sample, Options], Records]
    #: Makes the distribution from those records and the calm share.
    build: Callable[[Records, Value], Distribution]


def _shape_and_scale(
    family: type[Distribution],
) -> Callable[[Records, Value], Distribution]:
    def build(fits: Records, calm: Value) -> Distribution:
        k, c = unwrap(fits["k"].copy()), unwrap(fits["c"].copy())
        return family._unchecked(k=k, c=c, calm_fraction=calm)

    return build


_WEIBULL, _INVERSE = _shape_and_scale(Weibull), _shape_and_scale(InverseWeibull)

_TABLE = [
    Model("weibull", "mle", lambda sample, _: _mle.solve(sample, 1), _WEIBULL),
    Model("inverse_weibull", "mle", lambda sample, _: _mle.solve(sample, -1), _INVERSE),
]

MODELS: dict[str, dict[str, Model]] = {}
for _model in _TABLE:
    MODELS.setdefault(_model.name, {})[_model.method] = _model


def find_model(name: str, method: str) -> Model:
    """Look up a distribution and method."""
    methods = MODELS[check_choice("distribution", name, MODELS)]
    return methods[check_choice("method", method, methods)]
