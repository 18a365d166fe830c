"""Turn the chosen columns into speeds, directions and temperatures in fixed units."""

import re
from typing import Any

import numpy as np

from .._air import TEMPERATURE_UNITS
from .._errors import ReadError
from .._options import check_options
from .._types import Array
from .cells import COMPASS, to_numbers
from .columns import Speed, find_unit
from .table import Column, Request, Table, quoted
from .vocabulary import SPEED_UNITS, temperature_unit

_CODE = re.compile(
    r"9{2,}(\.9+)?|[678]999|8{3,}(\.8+)?|9{2,}00|3276[678]|65535|\d(\.\d+)?e\+\d+"
)
_FASTEST = 120.0  # m/s; the strongest gust on record is 113


def read_speeds(
    speed: Speed, arrays: list[Any], table: Table, request: Request
) -> tuple[list[Array], dict[str, Any]]:
    """Return the speeds or their components in m/s, and what was done to get them."""
    columns = [to_numbers(array) for array in arrays]
    unit, is_assumed = find_unit(speed, table, request, columns[0].suffixes)
    given = check_options(missing_values=request.missing_values).missing_values
    factor, codes, converted = SPEED_UNITS[unit], set[float](), []
    for values, unreadable, _ in columns:
        _report_unreadable(speed, unreadable, int(np.isfinite(values).sum()), table)
        found = [*given, *_codes_in(values, factor, is_signed=len(columns) > 1)]
        for code in found:
            if (is_code := values == code).any():
                values[is_code] = np.nan
                codes.add(code)
        # Division keeps 30 tenths at exactly 3.
        converted.append(values if factor == 1 else values / (1 / factor))
    magnitude = np.hypot(*converted) if converted[1:] else converted[0]
    _check_plausible(speed, magnitude, unit, is_assumed)
    impossible = (magnitude < 0) | (magnitude > _FASTEST)
    if impossible.any():
        table.warnings.append(
            f"{np.count_nonzero(impossible):,} values of {speed.label} cannot be wind, such as "
            f"{magnitude[impossible][0] / factor:g}; they count as missing"
        )
        converted[0][impossible] = np.nan
    if is_assumed:
        table.warnings.append(
            f"{speed.label} has no unit, so m/s was assumed; pass unit= if it is not"
        )
    return converted, {
        "unit": unit,
        "unit_assumed": is_assumed,
        "missing_codes": sorted(codes),
    }


def _report_unreadable(
    speed: Speed, unreadable: dict[str, int], n_read: int, table: Table
) -> None:
    if count := sum(unreadable.values()):
        found = f"{count:,} cells of {speed.label} are not numbers, such as {quoted(max(unreadable, key=unreadable.__getitem__))}"
        if count > n_read:
            raise ReadError(f"{found}; mend them, or pass another column=")
        table.warnings.append(f"{found}; they count as missing")


def _codes_in(values: Array, factor: float, is_signed: bool) -> list[float]:
    """Find the values that are written like a code, and that no wind could be."""
    extreme = np.abs(values) * factor > 45
    suspects = np.unique(values[extreme if is_signed else extreme | (values < 0)])
    if not suspects.size:
        return []
    codes = [
        x
        for x in suspects[:20].tolist() + suspects[-20:].tolist()
        if _CODE.fullmatch(f"{abs(x):.7g}") or x in (-1, -9, -9.9)
    ]
    rest = np.fmax.reduce(np.abs(values[~np.isin(values, codes)]), initial=0)
    return [x for x in codes if x < 0 or x > 1.2 * rest or x * factor > _FASTEST]


def _check_plausible(speed: Speed, values: Array, unit: str, is_assumed: bool) -> None:
    known = values[np.isfinite(values)]
    if not known.size:
        return
    sample = known[:: known.size // 50_000 + 1]
    if np.mean(sample < 0) > 0.2:
        raise ReadError(
            f"{speed.label} is often negative, as low as {sample.min():g}; if that is a code "
            "pass it in missing_values=, or else pass another column="
        )
    middle, high = np.quantile(sample, [0.5, 0.98])
    if middle > (13 if is_assumed else 40) or (is_assumed and high > 32):
        raise ReadError(
            f"{speed.label} has a median of {middle:.3g} m/s and often reaches {high:.3g} if it is in {unit}, "
            f"which is implausible; pass unit= with one of {', '.join(SPEED_UNITS)}"
        )


def read_directions(array: Any) -> Array:
    """Return degrees from north. Codes, such as 990 for variable, are missing."""
    values = to_numbers(array, COMPASS).values
    return np.where((values >= 0) & (values <= 360), values, np.nan)


def read_temperatures(column: Column, array: Any) -> Array:
    """Return degrees Celsius. Without a stated unit, the size of the values tells."""
    values, _, suffixes = to_numbers(array, {})
    texts = [column.name, column.subtitle, *suffixes, column.legend, column.known_as]
    unit, step = temperature_unit(" ".join(texts))
    values[np.isin(values, [-999, -9999, 999, 9999, 999.9, -99.9, 99.9, -99])] = np.nan
    values *= step
    if unit is None:
        high = (
            np.quantile(values[np.isfinite(values)], 0.95)
            if np.isfinite(values).any()
            else 0
        )
        unit = "K" if high > 200 else "F" if high > 50 else "C"
    if unit != "C":
        values = values * TEMPERATURE_UNITS[unit][0] + TEMPERATURE_UNITS[unit][1] - 273.15
    return np.where((values > -95) & (values < 65), values, np.nan)
