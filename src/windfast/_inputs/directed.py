"""A wind with its direction, made ready to be sorted into sectors."""

from typing import Any

import numpy as np

from .._base.arrays import (
    as_floats,
    check_same_index,
    find_coordinate,
    is_lazy,
    is_named,
    spread_like,
)
from .._base.errors import warn
from .._engine.directions import Sectors
from .arrays import WindArrays, taken_apart
from .components import Components, speeds_of, split_packing


def with_directions(wind: Any, direction: Any, sectors: Sectors) -> WindArrays:
    """Take apart components, or a speed and a direction. The result stands for a speed."""
    if isinstance(wind, Components) and direction is None:
        given = taken_apart(wind)
        return given._replace(turn=_turn_of(wind.rotation, given.values), sectors=sectors)
    if direction is None:
        raise TypeError(
            "sectors need a direction for each speed, or Components, or a FrequencyTable"
        )
    (speed, packing), (direction, second_packing) = map(
        split_packing, (speeds_of(wind), direction)
    )
    check_same_index("direction", direction, speed)
    if is_named(speed) and is_named(direction):
        direction = spread_like("direction", direction, speed)
    elif np.shape(speed) != np.shape(direction) or not np.shape(speed):
        raise ValueError(
            "speed and direction must be series of one length and shape, not of shapes "
            f"{np.shape(speed)} and {np.shape(direction)}"
        )
    elif is_named(speed):
        direction = speed.copy(
            data=direction if is_lazy(direction) else as_floats("direction", direction)
        )
    sectors = sectors._replace(has_vane=True)
    return WindArrays(speed, direction, None, None, (packing, second_packing), sectors)


def _turn_of(rotation: Any, u: Any) -> Any:
    """Return the rotation of the grid for each value, as a view."""
    if rotation is None:
        if is_named(u) and _follows_its_grid(u):
            warn(
                "u and v follow the model's grid, so the sectors are from the grid's "
                "north; give Components the rotation to true north, or 0 if there is none"
            )
        return None
    if is_named(u) and is_named(rotation):
        return spread_like("rotation", rotation, u)
    try:
        turn = np.broadcast_to(as_floats("rotation", rotation), np.shape(u))
    except ValueError:
        raise ValueError(
            f"rotation of shape {np.shape(rotation)} does not broadcast to u, of shape "
            f"{np.shape(u)}; give one angle, or one for each cell"
        ) from None
    return u.copy(data=turn) if is_named(u) else turn


def _follows_its_grid(u: Any) -> bool:
    """Tell whether u is along the x axis of a grid whose rows are not of one latitude."""
    latitude = find_coordinate(u, "latitude")
    is_regular = latitude is not None and latitude.ndim < 2
    return not is_regular and u.attrs.get("standard_name") in (
        "x_wind",
        "grid_eastward_wind",
    )
