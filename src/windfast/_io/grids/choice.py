"""Choose the wind among the variables of some files that cover the same time."""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from ..._base.errors import ReadError, warn
from ..._base.units import metres_per_second
from ..._base.vocabulary import speed_evidence
from ..columns.table import NO_PAIR, Column, Request, Table, find_columns, quoted
from .axes import Levels
from .calendar import span_of
from .field import Field
from .meaning import STANDARD_NAMES, description

#: One variable, through consecutive files.
Series: TypeAlias = list[Field]


class WindOption(NamedTuple):
    """A speed, or a pair of u and v."""

    parts: tuple[Series, ...]

    @property
    def first(self) -> Field:
        """The field that stands for it."""
        return self.parts[0][0]

    @property
    def is_staggered(self) -> bool:
        """Whether u and v differ in shape, or lie on the faces of WRF's cells."""
        shapes = {tuple(sorted(part[0].cells.values())) for part in self.parts}
        return len(shapes) > 1 or any(dim.endswith("_stag") for dim in self.first.cells)

    def on_level(self, request: Request) -> Self:
        """Take the level that is asked for, if any is."""
        return type(self)(
            tuple([on_level(x, request) for x in part] for part in self.parts)
        )


def as_series(fields: Sequence[Field]) -> list[Series]:
    """Gather the fields of each variable, in order of time."""

    def order(field: Field) -> tuple[str, str]:
        # The name keeps the u and v of one place in step, where several share a time.
        if field.times is None:
            return "", ""
        return span_of(field.times)[0], _stem(os.path.basename(field.file.name))

    found: dict[object, Series] = {}
    for field in fields:
        kind = (field.heights, field.is_aloft, *_grib_kind(field))
        found.setdefault((field.name, field.role, *kind), []).append(field)
    return [sorted(series, key=order) for series in found.values()]


def _grib_kind(field: Field) -> tuple[str, str]:
    """Return what tells apart the variables of a GRIB file that have one name."""
    step = field.variable.text("GRIB_stepType")
    return field.variable.text("GRIB_typeOfLevel"), "" if step == "instant" else step


def _full_name(field: Field) -> str:
    return "_".join(filter(None, (field.name, *_grib_kind(field))))


def choose_wind(series: list[Series], request: Request) -> WindOption:
    """Return the one wind that the files and the request leave, or say how to choose."""
    pairs = find_pairs(series)
    if request.column is None:
        found = [WindOption((x,)) for x in series if x[0].role == "speed"] + pairs
        found = found or [WindOption((x,)) for x in series if _has_only_the_unit(x[0])]
    else:
        found = [_with_partner(x, pairs) for x in named(series, request.column, "column")]
    if not found:
        raise ReadError(_no_wind(series))
    if request.level is not None:
        found = _at_level(found, request.level)
    elif request.height is not None:
        found = _at_height(found, request.height)
    best = min(map(_doubt, found))
    found = [x for x in found if _doubt(x) == best]
    if found[1:]:
        raise ReadError(_several_winds(found))
    if found[0].is_staggered:
        raise ReadError(
            f"the wind in {_names(found[0].parts)} is on staggered points or levels; "
            "interpolate u and v to the same ones first, or use those at 10 m"
        )
    return found[0].on_level(request)


def _several_winds(found: list[WindOption]) -> str:
    """Offer the names, and the heights and the levels that only one wind has."""
    fields = [x.first for x in found]
    options = {
        "height": [height for x in fields for height in x.heights],
        "level": [y for x in fields if x.levels and x.is_aloft for y in x.levels.values],
    }
    text = f"it has {len(found)} wind speeds; pass column= with one of "
    text += _names([x.parts[0] for x in found])
    for keyword, values in options.items():
        if lone := sorted(x for x in values if values.count(x) == 1):
            text += f", or {keyword}= with one of {_numbers(lone)}"
    return text


def _has_only_the_unit(field: Field) -> bool:
    """Tell whether a variable is in a unit of speed, and says nothing of what it is."""
    variable = field.variable
    is_named = field.role or variable.text("standard_name")
    text = f"{field.name} {description(variable)} ({variable.text('units')})"
    return not is_named and variable.is_numeric and speed_evidence(text) == 1


def _doubt(wind: WindOption) -> tuple[bool, ...]:
    """Prefer what can be used, then what is in a unit of speed, then a ready speed."""
    variable = wind.first.variable
    is_declared = variable.text("standard_name") in STANDARD_NAMES
    has_unit = metres_per_second(variable.text("units")) is not None
    return wind.is_staggered, not (has_unit or is_declared), len(wind.parts) > 1


def find_pairs(series: list[Series]) -> list[WindOption]:
    """Pair each u with the v at its height."""

    def partners(own: Series, role: str) -> list[Series]:
        return [
            x
            for x in series
            if (x[0].role, x[0].heights) == (role, own[0].heights)
            and x[0].is_aloft == own[0].is_aloft
            and _grib_kind(x[0]) == _grib_kind(own[0])
        ]

    pairs = []
    for u in (x for x in series if x[0].role == "u"):
        found = partners(u, "v")
        twins = [v for v in found if _stem(v[0].name) == _stem(u[0].name)]
        declared = [
            x[0].variable.text("standard_name") in STANDARD_NAMES for x in (u, *found)
        ]
        if not twins and declared == [True, True] and len(partners(u, "u")) == 1:
            twins = found
        pairs += [WindOption((u, v)) for v in twins[:1]]
    return pairs


def _stem(name: str) -> str:
    """Return what is left of a name without the words and letters that tell u from v."""
    return re.sub("east|north|zonal|meridional|[uvxy]", "", name.lower())


def named(series: list[Series], wanted: str | int, option: str) -> list[Series]:
    """Find variables as the columns of a table are found."""
    if full := [x for x in series if x[0].name != wanted == _full_name(x[0])]:
        return full
    columns = [Column(i, x[0].name, []) for i, x in enumerate(series)]
    found = find_columns(Table(columns, lambda *_: []), wanted, option)
    return [series[column.position] for column in found]


def _with_partner(own: Series, pairs: list[WindOption]) -> WindOption:
    for pair in pairs:
        if any(part is own for part in pair.parts):
            return pair
    variable = own[0].variable
    if STANDARD_NAMES.get(variable.text("standard_name")) in ("u", "v"):
        raise ReadError(f"{NO_PAIR}: {quoted(variable.name)} has no partner")
    if not variable.is_numeric:
        raise ReadError(f"{quoted(variable.name)} holds no numbers; pass another column=")
    return WindOption((own,))


def _no_wind(series: list[Series]) -> str:
    if halves := [x for x in series if x[0].role in ("u", "v")]:
        return (
            f"{NO_PAIR}: it has only {_names(halves)}; name the file of the other too, or "
            "pass column= if this is a speed after all"
        )
    return (
        "no variable is a mean wind speed; if one is, pass column= with one of "
        + _names(series)
    )


def _at_height(found: list[WindOption], height: float) -> list[WindOption]:
    """Keep the winds at a height. If the file gives none, the user is stating it."""
    heights = sorted({height for x in found for height in x.first.heights})
    if heights and height not in heights:
        raise ReadError(
            f"it has no speed at {height:g} m; pass height= with one of {_numbers(heights)}"
        )
    return [x for x in found if height in x.first.heights] or found


def _at_level(found: list[WindOption], level: float) -> list[WindOption]:
    """Keep the winds that have a level, or else those that have others to offer."""

    def has_it(levels: Levels | None) -> bool:
        return (
            levels is not None and np.isclose(levels.values, level, rtol=1e-6).any().item()
        )

    layered = [
        x for x in found if x.first.is_aloft or (x.first.levels and x.first.levels.dim)
    ]
    return [x for x in layered if has_it(x.first.levels)] or layered or found


def on_level(field: Field, request: Request) -> Field:
    """Take the level that is asked for, if any is."""
    levels = field.levels
    if request.level is not None:
        if levels is None:
            raise ReadError(f"{quoted(field.name)} has no levels, so level= does not apply")
        is_wanted = np.isclose(levels.values, request.level, rtol=1e-6)
    elif request.height is None or levels is None:
        return field
    elif levels.kind == "pressure" or (levels.kind == "other" and len(levels.values) > 1):
        if not (is_wanted := levels.values == request.height).any():
            raise ReadError(f"height= does not apply: {how_to_choose(levels)}")
        warn(f"height= was taken for a level: {how_to_choose(levels)}")
    elif levels.dim is None or (levels.kind != "height" and len(levels.values) == 1):
        return field
    else:
        is_wanted = levels.heights == request.height
    if not is_wanted.any():
        raise ReadError(f"it has no speed at that level; {how_to_choose(levels)}")
    return field.at({levels.dim: int(is_wanted.argmax())} if levels.dim else {})


def how_to_choose(levels: Levels) -> str:
    """Say how to ask for one of the levels."""
    if levels.kind in ("height", "unstated"):
        return f"pass height= with one of {_numbers(levels.heights.tolist())}"
    what = "pressures" if levels.kind == "pressure" else "levels of a model"
    return (
        f"{quoted(levels.name)} holds {what}, not heights; pass level= with "
        f"one of {_numbers(levels.values.tolist())} {levels.units}".strip()
    )


def _names(series: Sequence[Series]) -> str:
    short = [x[0].name for x in series]
    distinct = (
        _full_name(x[0]) if short.count(x[0].name) > 1 else x[0].name for x in series[:16]
    )
    names = ", ".join(map(quoted, distinct))
    return names + (f" and {len(series) - 16} more" if series[16:] else "")


def _numbers(values: Sequence[float]) -> str:
    return ", ".join(f"{value:g}" for value in values)
