"""Tell what a variable holds: by its standard name, or else by its other names."""

import re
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
_OTHER_METHOD = re.compile(r":\s*(?:maximum|minimum|range|standard_deviation|variance|sum)")


def description(variable: Variable) -> str:
    """Return the long name, which WRF calls the description, less how it was made."""
    return _REMARK.split(variable.text("long_name") or variable.text("description"))[0]


def is_not_the_mean(variable: Variable) -> bool:
    """Tell whether a variable is a gust, an extreme, a spread or a flag."""
    names = f"{variable.name} {description(variable)} {variable.text('standard_name')}"
    return bool(
        _OTHER_METHOD.search(variable.text("cell_methods"))
        or _NOT_THE_MEAN.search(vocabulary.words(names))
    )


def role_of(variable: Variable) -> Role | None:
    """Return what a variable is to a study of the wind, if it is anything."""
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


def stated_height(variable: Variable) -> float | None:
    """Return the height that a variable's own attributes give, or else its name. [m]"""
    texts = (description(variable), variable.text("standard_name"), variable.name)
    found = (grib_height(variable.attrs), *map(vocabulary.height_in, texts))
    return next(filter(None, found), None)
