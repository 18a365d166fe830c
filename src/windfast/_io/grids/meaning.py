"""Tell what a variable holds: by its standard name, or else by its other names."""

import re
from collections.abc import Iterable
from typing import Literal, TypeAlias

from ..._base import vocabulary
from ..._base.quantities import evidence
from ..._base.units import metres_per_second
from ..._inputs.attributes import grib_height
from .variable import Variable

Role: TypeAlias = Literal["speed", "u", "v", "direction", "temperature"]

#: Standard names of components along the axes of the grid, which need not be true.
GRID_RELATIVE: dict[str, Role] = {
    "x_wind": "u",
    "y_wind": "v",
    "grid_eastward_wind": "u",
    "grid_northward_wind": "v",
}
STANDARD_NAMES: dict[str, Role] = {
    "wind_speed": "speed",
    "eastward_wind": "u",
    "northward_wind": "v",
    **GRID_RELATIVE,
    "wind_from_direction": "direction",
    "wind_to_direction": "direction",
    "air_temperature": "temperature",
}
_NOT_THE_MEAN = re.compile(
    r"gust|\b(?:max|maximum|minimum|std|stddev|deviation|variance|error|anomaly|flag)\b"
    r"|(?<!\d )\bmin\b"
)
_REMARK = re.compile(r"\. [A-Z]|\b(?:computed|derived|calculated|from [uUvV]\d*)\b")
# The stars of GrADS, and a level whose number would read as a factor.
_GRADS = re.compile(r"^\s*\*+\s*(?:0\.1 (?:mb|hPa|sigma|hybrid)\b)?")
_OVER_TIME = re.compile(r"\b(?:\w*time\w*|t):\s*(?:\w+:\s*)*(\w+)", re.I)
_OTHER_METHOD = re.compile(r":\s*(?:maximum|minimum|range|standard_deviation|variance|sum)")


def description(variable: Variable) -> str:
    """Return the long name, which WRF calls the description, less how it was made."""
    text = variable.text("long_name") or variable.text("description")
    return _REMARK.split(_GRADS.sub("", text))[0]


def is_not_the_mean(variable: Variable) -> bool:
    """Tell whether a variable is a gust, an extreme, a spread or a flag."""
    names = f"{variable.name} {description(variable)} {variable.text('standard_name')}"
    return bool(
        _OTHER_METHOD.search(variable.text("cell_methods"))
        or _NOT_THE_MEAN.search(vocabulary.words(names))
    )


def is_another_flow(variable: Variable, coords: Iterable[Variable] = ()) -> bool:
    """Tell whether a variable is of a current, a wave, a drift or a stress."""
    if (standard_name := variable.text("standard_name")) in STANDARD_NAMES:
        return False
    names = f"{variable.name}, {description(variable)}, {standard_name}"
    is_under_water = any(
        x.dims == (x.name,) and "depth" in f"{x.name} {x.text('standard_name')}".lower()
        for x in coords
    )
    return vocabulary.is_another_flow(names) or (
        is_under_water and not vocabulary.names_the_wind(names)
    )


def role_of(variable: Variable, coords: Iterable[Variable] = ()) -> Role | None:
    """Return what a variable is to a study of the wind, if it is anything."""
    role = _apparent_role(variable)
    is_wind = role in ("speed", "u", "v", "direction")
    return None if is_wind and is_another_flow(variable, coords) else role


def _apparent_role(variable: Variable) -> Role | None:
    if not variable.is_numeric or is_not_the_mean(variable):
        return None
    standard_name, units = variable.text("standard_name"), variable.text("units")
    if standard_name in STANDARD_NAMES:
        return STANDARD_NAMES[standard_name]
    name, about = variable.name, f"{description(variable)} {standard_name}".strip()
    is_a_speed = metres_per_second(units) or vocabulary.speed_units(units)
    if (is_a_speed or not units) and (letter := _component(name, about)):
        return letter
    plain = about.lower()
    if not is_a_speed and any(evidence(x, "direction") for x in (name, about)):
        is_of_wind = "wind" in plain or plain in ("", "direction")
        return "direction" if is_of_wind and "wave" not in plain else None
    if not is_a_speed and evidence(about or name, "temperature"):
        is_other = re.search("potential|surface.temp|tendency", plain)
        return None if is_other else "temperature"
    if standard_name and "wind" not in standard_name.lower():
        return None
    text = f"{name} {about} {'(m/s)' * bool(is_a_speed)}"
    return "speed" if vocabulary.speed_evidence(text) == 2 else None


def _component(name: str, about: str) -> Role | None:
    plain = vocabulary.words(about)
    if about and ("speed" in plain and not vocabulary.component(about)):
        return None
    part = vocabulary.component(name)
    if "wind" in plain:
        part = part or vocabulary.component(about)
    elif part and about and re.search(r"[a-ln-z]{2}", part[1]):  # as in WRF's MAPFAC_U
        return None
    return part and ("u" if part[0] == "u" else "v")


def caution_of_means(u: Variable, step: float | None) -> str | None:
    """Say why components may be means over hours or more. `step` is in seconds."""
    methods = _OVER_TIME.findall(u.text("cell_methods"))
    if "mean" in methods and (step is None or step > 2 * 3600):
        verdict = "are means over time, by their cell_methods"
    elif step is not None and step >= 23 * 3600 and "point" not in methods:
        verdict = "are a day or more apart, and so may be means over time"
    else:
        return None
    return (
        f"{verdict}; opposite winds cancel in such means, which makes the speed and the "
        "power too low, so use hourly components if there are any"
    )


def stated_height(variable: Variable) -> float | None:
    """Return the height that a variable's own attributes give, or else its name. [m]"""
    texts = (description(variable), variable.text("standard_name"), variable.name)
    found = (grib_height(variable.attrs), *map(vocabulary.height_in, texts))
    return next(filter(None, found), None)
