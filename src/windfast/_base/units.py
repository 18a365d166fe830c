"""The size of every unit that windfast knows, and how CF files write them."""

import math
import re
from functools import lru_cache

#: Metres per second in each unit of speed.
SPEED_UNITS = {
    "m/s": 1.0,
    "knots": 1852 / 3600,
    "km/h": 1 / 3.6,
    "mph": 0.44704,
    "ft/s": 0.3048,
    "cm/s": 0.01,
}
SPEED_UNITS |= {f"0.1 {name}": SPEED_UNITS[name] / 10 for name in ("m/s", "knots", "km/h")}

#: The factor and the offset that give kelvins, and pascals.
TEMPERATURE_UNITS = {"K": (1.0, 0.0), "C": (1.0, 273.15), "F": (5 / 9, 459.67 * 5 / 9)}
PRESSURE_UNITS = {
    "Pa": (1.0, 0.0),
    "hPa": (1e2, 0.0),
    "kPa": (1e3, 0.0),
    "atm": (101325.0, 0.0),
}

#: Sea level and 15 degrees Celsius, in the International Standard Atmosphere. [kg/m^3]
STANDARD_AIR_DENSITY = 1.225

# Each unit as UDUNITS and its users spell it: its size, and its powers of length and time.
_SPELLINGS = {
    "m|met(?:er|re)s?": (1.0, 1, 0),
    "km|kilomet(?:er|re)s?": (1e3, 1, 0),
    "dm|decimet(?:er|re)s?": (0.1, 1, 0),
    "cm|centimet(?:er|re)s?": (0.01, 1, 0),
    "mm|millimet(?:er|re)s?": (1e-3, 1, 0),
    "ft|foot|feet": (0.3048, 1, 0),
    "mi|miles?": (1609.344, 1, 0),
    "nmi|nmiles?|nautical_miles?": (1852.0, 1, 0),
    "s|secs?|seconds?": (1.0, 0, 1),
    "min|minutes?": (60.0, 0, 1),
    "h|hrs?|hours?": (3600.0, 0, 1),
    "d|days?": (86400.0, 0, 1),
    "kn|kts?|knots?|international_knots?|knot_international": (SPEED_UNITS["knots"], 1, -1),
    "mph": (SPEED_UNITS["mph"], 1, -1),
    "kph|kmh": (SPEED_UNITS["km/h"], 1, -1),
    "mps": (1.0, 1, -1),
}
_MASSES = {"kg|kilograms?": 1.0, "g|grams?": 1e-3, "lbs?|pounds?": 0.45359237}
_TERM = re.compile(
    r"[\s.*·]*(?P<divides>/|per\b)?\s*(?:(?P<number>\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
    r"|(?P<name>[a-z_]+))(?:(?:\*\*|\^)?[({]?(?P<power>[-+]?\d)[)}]?)?"
)
_SUPERSCRIPTS = str.maketrans("⁻\N{MINUS SIGN}¹²", "--12")


def metres_per_second(units: str) -> float | None:
    """Return the size of a unit such as ``km h-1`` in m/s, or None if it is no speed."""
    return _size(units, 1, -1)


def metres(units: str) -> float | None:
    """Return the size of a unit in metres, or None if it is no length."""
    return _size(units, 1, 0)


def degrees(units: str) -> float | None:
    """Return the size of a unit in degrees, or None if it is no angle."""
    if re.fullmatch(r"rad(?:ians?)?", units.strip(), re.I):
        return 180 / math.pi
    return 1.0 if re.match(r"(?:arc_?)?deg|°", units.strip(), re.I) else None


def kilograms_per_cubic_metre(units: str) -> float | None:
    """Return the size of a unit such as ``g m-3`` in kg/m^3, or None if it has none."""
    text = units.lower().replace("³", "3").strip()
    for spelling, kilograms in _MASSES.items():
        if mass := re.match(rf"(?:{spelling})(?![a-z])", text):
            per_cubic_metre = _size(text[mass.end() :], -3, 0)
            return per_cubic_metre and kilograms * per_cubic_metre
    return None


@lru_cache(maxsize=256)
def _size(units: str, *wanted: int) -> float | None:
    """Multiply out a product of powers of units, if it has the `wanted` dimension."""
    text = units.lower().translate(_SUPERSCRIPTS).replace("_per_", "/").strip()
    # To UDUNITS "ms-1" is per millisecond, which nobody who writes it means.
    text = re.sub(r"\b([ck]?m)(s|h|hr)(?=[-*^])", r"\1 \2", text)
    size, length, time, position = 1.0, 0, 0, 0
    while position < len(text):
        if not (term := _TERM.match(text, position)):
            return None
        known = [x for k, x in _SPELLINGS.items() if re.fullmatch(k, term["name"] or "")]
        unit = known[0] if known else (float(term["number"] or 0), 0, 0)
        if not 1e-30 < unit[0] < 1e30:
            return None
        power = int(term["power"] or 1) * (-1 if term["divides"] else 1)
        size *= unit[0] ** power
        length, time, position = (
            length + unit[1] * power,
            time + unit[2] * power,
            term.end(),
        )
    return size if (length, time) == wanted else None


def speed_size(unit: str | None) -> float:
    """Return a DataArray's ``units`` in m/s, which are assumed if they are no speed."""
    return (metres_per_second(unit) if isinstance(unit, str) else None) or 1.0
