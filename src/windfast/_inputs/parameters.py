"""The door for the parameters of a distribution, which may be labelled maps."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from .._base.units import metres_per_second, speed_size
from .arguments import (
    Argument,
    Check,
    check_positive,
    read_argument,
    read_height,
    without_pint,
)
from .attributes import find_height
from .containers import LabelledArray, unwrapped
from .labels import NO_LABELS, Labels
from .pairing import Pairing, batch_of, pair_with_series

_BARE = (float, int, list, np.ndarray)


def read_parameters(
    given: Mapping[str, Any],
    checks: Mapping[str, Check],
    speeds: Collection[str],
    height: Any = None,
) -> Pairing:
    """Pair some parameters with each other, and take the labels of the largest map.

    `speeds` names those that are in the unit of the wind. The batch of the result has the
    unit and the height that the parameters state, unless a `height` is given.
    """
    if all(type(value) in _BARE for value in given.values()):  # which state nothing
        arguments = [
            read_argument(name, x, check=checks[name]) for name, x in given.items()
        ]
        return pair_parameters(arguments, None, height)
    opened = {name: unwrapped(name, value) for name, value in given.items()}
    stated_unit, stated_height = site_of_parameters(opened, speeds)
    arguments = []
    for name, array in opened.items():
        size = metres_per_second(array.unit) if array.unit and name in speeds else None
        if size and size != speed_size(stated_unit):
            converted = array.decoded() * (size / speed_size(stated_unit))
            array = array._replace(values=converted, packings=())
        arguments.append(read_argument(name, array, check=checks[name]))
    return pair_parameters(
        arguments, stated_unit, stated_height if height is None else height
    )


def pair_parameters(arguments: list[Argument], unit: str | None, height: Any) -> Pairing:
    """Pair arguments with each other, as series that have a unit and a height or None."""
    largest = max(arguments, key=_richness)
    batch = batch_of(largest)
    heights = [] if height is None else [read_height("height", height)]
    pairing = pair_with_series(batch, largest.values.shape, arguments + heights, "any")
    if heights:
        height = pairing.wrap_map(pairing.arrays[-1])
    return pairing._replace(
        batch=pairing.batch._replace(unit=unit, height=height),
        arrays=pairing.arrays[: len(arguments)],
    )


def site_of_parameters(
    opened: Mapping[str, LabelledArray], speeds: Collection[str]
) -> tuple[str | None, Any]:
    """Return the unit of speed and the height that some parameters state, or None."""
    # A parameter that is no speed, such as the lognormal's mu, names the unit apart.
    units = [array.attrs.get("speed_unit") for array in opened.values()]
    units[:0] = [array.unit for name, array in opened.items() if name in speeds][:1]
    unit = next((x for x in units if isinstance(x, str) and metres_per_second(x)), None)
    heights = (find_height(x.name, x.attrs, x.labels.coords) for x in opened.values())
    return unit, next((height for height in heights if height is not None), None)


def _richness(argument: Argument) -> tuple[bool, bool, int]:
    labels = argument.labels
    return labels.dims is not None, bool(labels.indexes), argument.values.ndim


def read_moments(mean: Any, name: str, other: Any) -> Pairing:
    """Pair a mean speed with the "std" or the "mean_cube" of the same wind."""
    if name == "mean_cube":
        # Only Pint knows the unit of a cube. xarray copies that of the speeds.
        size = speed_size(unwrapped("mean", mean).unit)
        other = without_pint(other, "m^3/s^3", size**-3)
    checks = dict.fromkeys(("mean", name), check_positive)
    return read_parameters({"mean": mean, name: other}, checks, ("mean", "std"))


class Multipliers(NamedTuple):
    """The arguments of a maximum-entropy distribution, and what they state."""

    multipliers: Array  #: whose last axis runs over the powers of speed
    support: Any
    labels: Labels  #: of the other axes
    unit: str | None
    height: Any


def read_multipliers(multipliers: Any, support: Any) -> Multipliers:
    """Take the multipliers and the support out of their containers."""
    opened = {"multipliers": unwrapped("multipliers", multipliers)}
    if hasattr(support, "ndim"):
        opened["support"] = unwrapped("support", support)
        support = np.asarray(opened["support"].decoded())
    values = np.atleast_1d(np.asarray(opened["multipliers"].decoded()))
    labels = opened["multipliers"].labels
    if values.ndim == 1:
        labels = NO_LABELS
    elif labels.dims is not None:
        powers = labels.dims[-1]
        coords = {name: x for name, x in labels.coords.items() if powers not in x.dims}
        labels = Labels(labels.indexes[:-1], labels.dims[:-1], coords)
    elif labels.indexes:
        labels = Labels(labels.indexes[:-1])
    return Multipliers(values, support, labels, *site_of_parameters(opened, ["support"]))
