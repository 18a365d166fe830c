"""The rows of a comparison as they are asked for: models to fit, and distributions."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from .. import _core
from .._base.arguments import check_choice
from .._base.types import Records
from .._distributions.base import Distribution
from .._engine.options import Options
from .._engine.status import Status
from .._estimators.models import MODELS, Model, find_model, model_of
from .distributions import DistributionArray
from .judging import distributions_to_judge
from .result import FitResult, HoldsFit

_USUAL = ("weibull", "inverse_weibull", "rayleigh", "max_entropy")
GIVEN = "given"  #: the method of a distribution that was not fitted


class Entrant(NamedTuple):
    """One row of a comparison."""

    model: Model
    method: str
    name: str | None = None
    given: DistributionArray | None = None
    options: Options = Options()

    @property
    def is_given(self) -> bool:
        """Whether it is judged as it stands, and not fitted."""
        return self.method == GIVEN

    def under(self, options: Options) -> Self:
        """Settle its keywords. A job carries the result, and so not the distributions."""
        if self.given is None:
            return self._replace(options=self.model.select(options))
        order = getattr(self.given.like, "order", None)
        return self._replace(given=None, options=options._replace(order=order))


def entrants_of(models: Any, calms: str) -> list[Entrant]:
    """Read the `models` of `compare`."""
    if isinstance(models, Mapping):
        found = [_named(name, choice) for name, choice in models.items()]
    else:
        sets = [_models(choice, calms) for choice in _listed(models)]
        each = [model for own in sets for model in own]
        if len(each) > len(sets):  # "all" and "methods" may hold some that are named too
            each = list(dict.fromkeys(each))
        found = [Entrant(model, model.method) for model in each]
    if not found:
        raise ValueError("models is empty; name some, or leave it out for the default")
    return found


def _listed(models: Any) -> Any:
    is_pair = isinstance(models, tuple) and len(models) == 2 and models[0] in list(MODELS)
    is_pair = is_pair and models[1] not in (*MODELS, "all", "methods")
    is_one = isinstance(models, (str, Distribution, FitResult, HoldsFit)) or models is None
    return [models] if is_one or is_pair else models


def _models(choice: Any, calms: str) -> list[Model]:
    """Find what one choice stands for. A set of models has those that take the calms."""
    if isinstance(choice, str) and choice == "methods":
        usable = ("separate", "truncate", "censor")
        return [x for x in MODELS["weibull"].values() if calms in (*usable, *x.takes)]
    if choice is None or (isinstance(choice, str) and choice == "all"):
        each = [MODELS[name]["mle"] for name in (MODELS if choice else _USUAL)]
        return [x for x in each if calms in ("separate", "truncate", *x.takes)]
    return [_one_model(choice)]


def _one_model(choice: Any) -> Model:
    if not isinstance(choice, str):
        if not isinstance(choice, (tuple, list)) or len(choice) != 2:
            raise TypeError(
                "each model must be a name, or a (distribution, method) pair; to judge a "
                "distribution or a fit, name the rows in a dict, as in {'mine': fit}"
            )
        return find_model(*choice)
    try:
        return (
            find_model(choice, "mle") if choice in MODELS else find_model("weibull", choice)
        )
    except ValueError:
        check_choice("model", choice, [*MODELS, *MODELS["weibull"]])
        raise


def _named(name: object, choice: Any) -> Entrant:
    if not isinstance(name, str) or not name:
        raise TypeError(f"the name of each row must be some text, not {name!r}")
    if isinstance(choice, (Distribution, FitResult, HoldsFit)):
        given = distributions_to_judge(choice)
        return Entrant(model_of(given.like), GIVEN, name, given)
    if not isinstance(choice, (str, tuple, list)):
        raise TypeError(
            f"row {name!r} must be the name of a model, a windfast distribution such as "
            f"wf.Weibull(k, c), or a fit, not {type(choice).__name__}"
        )
    if choice in ("all", "methods"):
        field = "row.method" if choice == "methods" else "row.model"
        raise ValueError(
            f"row {name!r} holds one model, and {choice!r} is several; for a row each, add "
            f"{{{field}: {field} for row in wf.compare(speed, {choice!r})}}"
        )
    model = _one_model(choice)
    return Entrant(model, model.method, name)


def records_of(parameters: Records, tally: Records, options: Options) -> Records:
    """Make what an estimator would have, had it found these parameters."""
    names = parameters.dtype.names or ()
    own = {name.lstrip("_"): parameters[name] for name in names}
    if own.keys() == {"c", "calm_fraction"}:  # the Rayleigh
        own["k"] = np.full(len(tally), 2.0)
    kinds = [(name, np.float64) for name in ("status", "iterations", "loglik")]
    fits = np.zeros(len(tally), kinds + [(name, x.dtype) for name, x in own.items()])
    for name, values in own.items():
        fits[name] = values
    numbers = fits.view(np.float64).reshape(len(fits), fits.itemsize // 8)
    fits["status"][np.isnan(numbers).any(axis=1)] = Status.NO_SOLUTION
    _core.diagnose(fits, tally, 1, False, options.nan_policy != "propagate")
    return fits
