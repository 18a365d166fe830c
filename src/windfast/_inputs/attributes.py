"""What names and attributes say of a wind: its packing, its height and its direction."""

import math
import numbers
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Literal, TypeAlias

import numpy as np

from .._base.arrays import is_lazy
from .._base.errors import warn
from .._base.units import SPEED_UNITS, metres
from .._engine.packing import Packing

_SCALES = ("scale_factor", "add_offset")
_LIMITS = ("valid_range", "valid_min", "valid_max")
_PACKING = frozenset({*_SCALES, *_LIMITS, "_FillValue", "missing_value"})
_BEYOND_ANY_WIND = 400  # in any usual unit, and beyond any direction
_FROM_THE_SEA = re.compile(r"altitude|\bsea\b|msl|elevation|terrain|geopotential", re.I)
_HEIGHT_NAME = re.compile(r"height(?:_?above_?ground)?_?\d*", re.I)
_PRESSURE = re.compile("[hk]?pa|(?:hecto)?pascals?|(?:m|milli)?bars?|mb|atm", re.I)
LEVEL_NAMES = re.compile("height|lev|alt|^z$|bottom_top", re.I)
TIME_NAMES = re.compile(
    "(?:valid_|date_?|x)?times?|date|time_?(?:steps?|stamps?|counter)", re.I
)

#: "unstated" levels may be heights, but the file does not say that they are.
LevelKind: TypeAlias = Literal["height", "unstated", "pressure", "other"]


def packing_of(
    name: str, values: Any, attrs: Mapping[Any, Any], encoding: Mapping[Any, Any]
) -> Packing | None:
    """Read the attributes of a DataArray, which xarray may or may not have decoded."""
    if _PACKING.isdisjoint(attrs):
        return None
    if values.dtype.kind != "f" and str(attrs.get("_Unsigned")).lower() == "true":
        raise ValueError(
            "unsigned packing is not read in place; open it with mask_and_scale=True"
        )
    stored = np.dtype(encoding.get("dtype", values.dtype))
    packing = Packing.from_attributes(attrs, values.dtype)
    if (packing.scale, packing.offset) != (1, 0):
        if values.dtype.kind != "f" or "source" in encoding or _is_packed(name, values):
            _warn_if_joined(name, values.shape, encoding)
            return packing
        return Packing(fills=packing.fills)
    if any(key in encoding for key in _SCALES):  # decoded, but for the limits
        scales = {key: encoding[key] for key in _SCALES if key in encoding}
        was = Packing.from_attributes({**attrs, **scales}, stored)
        slack = 0.5 * (stored.kind != "f")
        ends = (x * was.scale + was.offset for x in (was.low - slack, was.high + slack))
        return Packing(fills=packing.fills).within(*ends)
    return packing


def _is_packed(name: str, values: Any) -> bool:
    """Tell whether floats still need their scale. Masks and arithmetic both keep it."""
    for block in values.blocks.ravel()[:8] if is_lazy(values) else [values]:
        block = np.asarray(block)
        known = block.flat[:: block.size // 10_007 + 1]
        if not (known := known[np.isfinite(known) & (known != 0)]).size:
            continue
        if (known != np.rint(known)).any():
            return False
        if np.abs(known).max() > _BEYOND_ANY_WIND:
            return True
        break
    warn(
        f"{name} holds floats that may still be packed, and its scale_factor was not "
        "applied; if it should be, call xarray.decode_cf first, or else drop the attribute"
    )
    return False


def _warn_if_joined(name: str, shape: tuple[int, ...], encoding: Mapping[Any, Any]) -> None:
    first = encoding.get("original_shape")
    is_longer = first and len(first) == len(shape) and max(shape) > max(first)
    if is_longer or math.prod(shape) > math.prod(first or shape):
        warn(
            f"{name} was joined from several packed files, and only the first one's "
            "scale_factor is left; unless they all share it, open them with wf.open_grid, "
            "or with mask_and_scale=True"
        )


def find_height(name: Any, attrs: Mapping[Any, Any], coords: Any) -> Any:
    """Return the metres above the ground: a number, a DataArray over levels, or None."""
    stated = stated_height(name, attrs)
    found = [x for x in (coords or {}).values() if is_height(x)]
    if not found:
        return stated
    # The maps of a rose that was moved from several levels have both of these names.
    level = min(
        found, key=lambda x: (x.name != "new_height", x.name != "height", not x.ndim)
    )
    size = metres(str(level.attrs.get("units", "m"))) or math.nan
    heights = np.round(level.to_numpy().astype(float) * size, 4)
    if not (heights > 0).all():  # a zero stands for the surface
        return stated
    if level.ndim:
        return level.reset_coords(drop=True).copy(data=heights).assign_attrs(units="m")
    if stated is None or math.isclose(stated, heights, rel_tol=1e-3):
        return float(heights)
    # Merging hands the scalar coordinate of one variable to all the others.
    taken = float(heights) if level.name == "height" else stated
    if level.name == "height":
        warn(
            f"speed is named for {stated:g} m, but was taken to be at its height "
            f"coordinate of {taken:g} m; if that is another variable's, drop it"
        )
    return taken


def is_height(coordinate: Any) -> bool:
    """Tell whether a coordinate of xarray holds heights above the ground."""
    if coordinate.dtype.kind not in "fiu":
        return False
    name, attrs = str(coordinate.name), coordinate.attrs
    about = f"{name} {attrs.get('standard_name', '')} {attrs.get('long_name', '')}"
    if _FROM_THE_SEA.search(about.replace("_", " ")):
        return False
    if attrs.get("standard_name") == "height" or _HEIGHT_NAME.fullmatch(name):
        return True
    # Along a list of stations, such a coordinate may be the altitude of each.
    is_of_levels = coordinate.dims == (name,) or any(
        LEVEL_NAMES.search(str(dim)) for dim in coordinate.dims
    )
    if coordinate.ndim > 1 or not (is_of_levels or "height" in about.lower()):
        return False
    return (
        is_vertical(name, attrs)
        and kind_of_levels(name, attrs, coordinate.ndim) == "height"
    )


def is_vertical(name: str, attrs: Mapping[Any, Any]) -> bool:
    """Tell whether a coordinate runs up or down, by its name and its attributes."""
    return bool(
        _text(attrs, "axis") == "Z"
        or _text(attrs, "positive")
        or _text(attrs, "standard_name") in ("height", "altitude", "model_level_number")
        or _PRESSURE.fullmatch(_text(attrs, "units"))
        or LEVEL_NAMES.search(name)
    )


def kind_of_levels(name: str, attrs: Mapping[Any, Any], ndim: int) -> LevelKind:
    """Tell what a vertical coordinate of `ndim` dimensions holds."""
    units, standard_name = _text(attrs, "units"), _text(attrs, "standard_name")
    about = f"{name} {_text(attrs, 'long_name')}".lower()
    if _PRESSURE.fullmatch(units) or re.search("pres|plev|isobaric", about):
        return "pressure"
    if (units and not metres(units)) or re.search("model|hybrid|sigma|depth", about):
        return "other"
    if standard_name == "height":
        return "height"
    if standard_name and not re.search("altitude|height_above", standard_name):
        return "other"
    is_from_the_sea = standard_name or re.search(r"\balt|sea|msl|elev|terrain", about)
    may_be_height = "height" in about or (units and ndim)
    return "height" if may_be_height and not is_from_the_sea else "unstated"


def is_time_dimension(name: Any, attrs: Mapping[Any, Any]) -> bool:
    """Tell whether a dimension is time, by its name and its coordinate's attributes."""
    return bool(
        TIME_NAMES.fullmatch(str(name))
        or _text(attrs, "axis") == "T"
        or _text(attrs, "standard_name") == "time"
        or " since " in _text(attrs, "units")
    )


def _text(attrs: Mapping[Any, Any], key: str) -> str:
    text = str(attrs.get(key, "")).strip()
    return "" if text.lower() in ("unknown", "none", "-") else text


def stated_height(name: Any, attrs: Mapping[Any, Any]) -> float | None:
    """Return the height that a variable's own attributes give, or else its name. [m]"""
    if attrs:
        if level := grib_height(attrs):
            return level
        if isinstance(height := attrs.get("height"), numbers.Real) and float(height) > 0:
            return float(height)
        for key in ("long_name", "description"):
            if isinstance(text := attrs.get(key), str) and (found := _height_in(text)):
                return found
    return _height_in(name) if isinstance(name, str) else None


def grib_height(attrs: Mapping[Any, Any]) -> float:
    """Return the level of a GRIB message if that is a height, or else 0. [m]"""
    is_height = attrs.get("GRIB_typeOfLevel") == "heightAboveGround"
    return float(attrs.get("GRIB_level") or 0) if is_height else 0.0


@lru_cache(maxsize=1024)
def _height_in(text: str) -> float | None:
    """Read a name of a wind. In any other, such as a station's, a number is no height."""
    if not any(map(str.isdigit, text)):
        return None
    from .._base.vocabulary import component, height_in, speed_evidence

    return height_in(text) if speed_evidence(text) == 2 or component(text) else None


def unit_in_name(name: Any) -> str | None:
    """Return the unit that the name of a wind gives, as in "wind speed (km/h)", or None."""
    return _unit_in(name) if isinstance(name, str) else None


@lru_cache(maxsize=1024)
def _unit_in(text: str) -> str | None:
    if (
        text.isalpha() and text.islower() and len(text) < 6
    ):  # as "speed" is: no need to look
        return None
    from .._base.vocabulary import component, speed_evidence, speed_units

    units = speed_units(text)
    if len(units) != 1 or units[0] not in SPEED_UNITS:
        return None
    if speed_evidence(text) != 2 and not component(text):
        return None
    return units[0].replace("/s", " s-1").replace("/h", " h-1")


def direction_convention(unit: str | None, attrs: Mapping[Any, Any]) -> tuple[float, float]:
    """Return the factor and the turn that give the degrees which the wind comes from."""
    names = [str(attrs[key]) for key in ("standard_name", "long_name") if key in attrs]
    if not (unit or names):
        return 1.0, 0.0
    from .._base.quantities import direction_scale

    return direction_scale(unit or "")[0], direction_scale(next(iter(names), ""))[1]
