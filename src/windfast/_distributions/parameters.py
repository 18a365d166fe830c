"""Which values the parameters of a distribution may have."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base.fields import FIELDS, SPEED
from .._base.types import Array
from .._inputs.arguments import Check, check_positive, is_any
from .._inputs.pairing import Pairing
from .._inputs.parameters import read_parameters


def check_calm_fraction(name: str, share: Array) -> None:
    """Refuse a share of calms that leaves no wind."""
    if is_any((share < 0) | (share >= 1), share):
        raise ValueError(f"{name} must be a share: at least 0 and less than 1")


def _check_weight(name: str, weight: Array) -> None:
    if is_any((weight < 0) | (weight > 1), weight):
        raise ValueError(f"{name} must be the first part's share, from 0 to 1")


def _check_mu(name: str, mu: Array) -> None:
    if is_any(np.isinf(mu), mu):
        raise ValueError(f"{name} must be finite: it is the mean of the logarithm of speed")


#: Any other parameter must be positive.
_CHECKS: dict[str, Check] = {
    "calm_fraction": check_calm_fraction,
    "weight": _check_weight,
    "mu": _check_mu,
}


def read_distribution_parameters(given: Mapping[str, Any], height: Any) -> Pairing:
    """Check the arguments of a constructor, and pair them with each other."""
    checks = {name: _CHECKS.get(name, check_positive) for name in given}
    speeds = [name for name in given if FIELDS[name].unit == SPEED]
    return read_parameters(given, checks, speeds, height)


def are_plain_numbers(given: Mapping[str, Any]) -> bool:
    """Tell whether all are single numbers that need no more checks, as in a search."""
    for name, value in given.items():
        if not isinstance(value, float) and type(value) is not int:
            return False
        if not (0 <= value < 1 if name in _CHECKS else 0 < value < math.inf):
            return False
    return True
