"""Checks of scalar arguments. A wrong type is a TypeError, a wrong value a ValueError."""

import math
import numbers
from collections.abc import Callable, Collection
from functools import lru_cache
from typing import TypeVar

import numpy as np

Checked = TypeVar("Checked")


def real_number(name: str, value: object) -> float:
    """Return `value` as a float, if it is a real number and not a bool."""
    if isinstance(value, float):
        return float(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, (int, numbers.Real)):
        raise TypeError(f"{name} must be a number, not {type(value).__name__}")
    return float(value)


def positive_number(name: str, value: object, *, or_zero: bool = False) -> float:
    """Return `value` as a float, if it is finite and positive."""
    number = real_number(name, value)
    if not (0 < number < math.inf or (or_zero and number == 0)):
        wanted = "zero or more" if or_zero else "positive"
        raise ValueError(f"{name} must be finite and {wanted}, not {number:g}")
    return number


def whole_number(name: str, value: object, least: int | None = None) -> int:
    """Return `value` as an int, if it is an integer of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    if least is not None and value < least:
        raise ValueError(f"{name} must be {least} or more, not {value}")
    return int(value)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if not isinstance(value, str):
        raise TypeError(f"{name} must be a string, not {type(value).__name__}")
    if value not in choices:
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")
    return value


def check_axis(axis: int, ndim: int) -> int:
    """Return an axis as a number from zero."""
    if not -ndim <= axis < ndim:
        raise np.exceptions.AxisError(axis, ndim, "speed")
    return axis % ndim


def remembered(check: Callable[..., Checked]) -> Callable[..., Checked]:
    """Keep the outcomes of a check of keywords, which a loop repeats, if they hash."""
    cached = lru_cache(maxsize=64, typed=True)(check)

    def call(*keywords: object) -> Checked:
        try:
            return cached(*keywords)
        except TypeError:
            pass  # a list, an array or a wrong type
        return check(*keywords)

    return call


class _Usual(float):
    """A default that can be told from the same number when it is given."""


#: The default of a height. It gives way to the record's own, if that is known. [m]
USUAL_HEIGHT = _Usual(10.0)
