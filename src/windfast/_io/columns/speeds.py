"""The checks that speeds pass, whatever kind of file they come from."""

import re
from typing import Any, NamedTuple, Self

import numpy as np

from ..._base.errors import ReadError
from ..._base.types import Array
from ..._base.units import SPEED_UNITS
from ..._base.vocabulary import speed_units
from ..._engine.options import check_options
from .table import Request

FASTEST = 120.0  # m/s; the strongest gust on record is 113

_CODE = re.compile(
    r"9{2,}(\.9+)?|[678]999|8{3,}|88+\.8+|9{2,}00|3276[678]|65535|\d(\.\d+)?e\+\d+"
)


class Unit(NamedTuple):
    """A unit of speed."""

    name: str
    size: float  #: [m/s]
    is_assumed: bool = False

    @classmethod
    def named(cls, text: str) -> Self:
        """Return the unit that some words name."""
        found = [text] if text in SPEED_UNITS else speed_units(text)
        if len(found) != 1 or found[0] not in SPEED_UNITS:
            raise ValueError(f"unknown unit {text!r}; choose from {', '.join(SPEED_UNITS)}")
        return cls(found[0], SPEED_UNITS[found[0]])


ASSUMED_UNIT = Unit("m/s", 1.0, is_assumed=True)


class Checked(NamedTuple):
    """Speeds or their components in m/s, and what was done to get them."""

    values: list[Array]
    about: dict[str, Any]
    warnings: list[str]


def given_codes(request: Request) -> tuple[float, ...]:
    """Return the user's codes for a missing speed."""
    return check_options(missing_values=request.missing_values).missing_values


def check_speeds(
    label: str,
    columns: list[Array],
    unit: Unit,
    request: Request,
    is_aloft: bool = False,
    sizes: Array | None = None,
) -> Checked:
    """Convert a speed, or u and v, and blank in place what cannot be wind.

    `is_aloft` allows for the jet stream, in judging whether the unit is plausible. `sizes`
    has each row's own unit, in terms of `unit`.
    """
    given = given_codes(request)
    codes, converted, warnings = set[float](), [], []
    for values in columns:
        for code in [*given, *_codes_in(values, unit.size, is_signed=len(columns) > 1)]:
            if (is_code := values == code).any():
                values[is_code] = np.nan
                codes.add(code)
        if sizes is not None:
            values *= np.where(values == 0, 1, sizes)
        # Division keeps 30 tenths at exactly 3.
        converted.append(values if unit.size == 1 else values / (1 / unit.size))
    magnitude = np.hypot(*converted) if converted[1:] else converted[0]
    _check_plausible(label, magnitude, unit, is_aloft)
    impossible = (magnitude < 0) | (magnitude > FASTEST)
    if impossible.any():
        warnings.append(
            f"{np.count_nonzero(impossible):,} values of {label} cannot be wind, "
            f"such as {magnitude[impossible][0] / unit.size:g}; they count as missing"
        )
        converted[0][impossible] = np.nan
    if unit.is_assumed:
        warnings.append(f"{label} has no unit, so m/s was assumed; pass unit= if it is not")
    about = {
        "unit": unit.name,
        "unit_assumed": unit.is_assumed,
        "missing_codes": sorted(codes),
    }
    return Checked(converted, about, warnings)


def _codes_in(values: Array, factor: float, is_signed: bool) -> list[float]:
    """Find the values that are written like a code, and that no wind could be."""
    suspects = np.unique(values[(values > 88) | (values < (-88 if is_signed else 0))])
    if not suspects.size:
        return []
    codes = [
        x
        for x in suspects[:20].tolist() + suspects[-20:].tolist()
        if _CODE.fullmatch(f"{abs(x):.7g}") or x in (-1, -9, -9.9)
    ]
    rest = np.fmax.reduce(np.abs(values[~np.isin(values, codes)]), initial=0)
    apart = [x for x in codes if x > rest * (1.2 if x * factor > 45 or x % 1 else 3)]
    return [x for x in codes if x < 0 or x in apart or x * factor > FASTEST]


def _check_plausible(label: str, values: Array, unit: Unit, is_aloft: bool) -> None:
    sample = values[:: values.size // 50_000 + 1]
    if not (sample := sample[np.isfinite(sample)]).size:
        return
    if np.mean(sample < 0) > 0.2:
        raise ReadError(
            f"{label} is often negative, as low as {sample.min():g}; if that is a "
            "code pass it in missing_values=, or else pass another column="
        )
    middle, high = np.quantile(sample, [0.5, 0.98])
    is_doubtful = unit.is_assumed and (middle > 13 or high > 32)
    if is_doubtful or middle > (FASTEST if is_aloft else 40):
        raise ReadError(
            f"{label} has a median of {middle:.3g} m/s and often reaches {high:.3g} "
            f"if it is in {unit.name}, which is implausible; pass unit= with one of "
            f"{', '.join(SPEED_UNITS)}"
        )
