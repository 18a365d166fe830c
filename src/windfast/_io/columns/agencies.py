"""What is special to each agency or logger: its short headers, units, flags and dates."""

import fnmatch
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..._base.quantities import is_of_the_weather, temperature_unit
from ..._base.types import Array
from ..._base.units import SPEED_UNITS
from ..._base.vocabulary import words
from .cells import to_numbers
from .table import Column, Table


class Agency(NamedTuple):
    """A file is an agency's if it has all the `marks` among its headers.

    Marks are separated by |. In one, / separates other names, and * is any text. Without
    marks, one of its own headers is enough.
    """

    marks: str
    #: Plain words for some headers, separated by |, or a function that works them out.
    meanings: dict[str, str | Callable[[Column, Table], str]]
    dayfirst: bool | None = None
    wrong: str = ""  #: a pattern for the flags of values that are not to be used


def _mph_or_metric(speed: Column, table: Table) -> str:
    """Tell mph from m/s by the other columns. Only m/s are written with decimals."""
    if any(map(is_imperial, table.columns)):
        return "wind speed (mph)"
    pressures = (c for c in table.columns if re.search("pressure|altimeter", c.name, re.I))
    is_metric = any(_share(column, 500, 1100) > 0.9 for column in pressures)
    unit = "m/s" if is_metric or np.any(_values(speed) % 1 > 0) else "m/s or mph"
    return f"wind speed ({unit})"


def _whole_mph(speed: Column, _: Table) -> str:
    """Find the one unit in which the speeds are whole mph, to a decimal."""
    values = _values(speed)
    values, found = values[values > 0], []
    for unit in ("m/s", "km/h", "knots", "mph"):
        step = SPEED_UNITS["mph"] / SPEED_UNITS[unit]
        if np.all(np.abs(values - step * np.rint(values / step)) < 0.06):
            found.append(unit)
    return f"wind speed ({found[0]})" if len(found) == 1 else "wind speed"


def _scale_as_indoors(_: Column, table: Table) -> str:
    """Tell Celsius from Fahrenheit by the room that the console stands in."""
    room = next((c for c in table.columns if "intemp" in _keys(c) and c.sample), None)
    scale = "" if room is None else "(C)" if _share(room, -50, 40) > 0.5 else "(F)"
    return f"air temperature {scale}"


_OTHER = "something else"

AGENCIES = {
    "AEMET by the day": Agency(
        "velmedia|indicativo/racha/tmed",
        {
            "velmedia": "wind speed (m/s)",
            "dir": "gust direction (tens of degrees; 88=calm or unknown, 99=variable)",
            "tmed": "temperature (C)",
        },
    ),
    "AEMET by the hour": Agency(
        "idema|fint",
        {"vv": "wind speed (m/s)", "dv": "wind direction", "ta": "temperature (C)"},
    ),
    "Davis WeatherLink": Agency(
        "wind_speed|hi_speed|hi_dir",
        {"wind_speed": _whole_mph, "temp_out": _scale_as_indoors},
    ),
    "DWD": Agency(
        "stations_id|mess_datum",
        {
            "f|ff|ff_10|fm": "wind speed (m/s)",
            "fk_ter": "wind speed (Beaufort)",
            "d|dd|dd_10": "wind direction",
            "tt_tu|tt_10|tmk": "temperature (C)",
        },
    ),
    "GeoSphere": Agency(
        "time|station|tl/tl_mittel/ttx/ffam/ddx/vv_mittel/vvx",
        {
            "ffam|vv_mittel|vvx": "wind speed (m/s)",
            "ff": "(m/s)",  # a mean of vectors, and so a second choice
            "dd|d6x": "wind direction",
            "wsd|wsx": _OTHER,
            "tl|tl_mittel|ttx": "temperature (C)",
        },
    ),
    "KNMI": Agency(
        "stn|yyyymmdd",
        {
            "fh|fg": "wind speed (0.1 m/s)",
            "ff": "(0.1 m/s)",  # of the last ten minutes, and so a second choice
            "fhvec|fhx|fhn|fx|fxx|t10n": _OTHER,
            "dd|ddvec": "wind direction (0=calm)",
            "t|tg": "temperature (0.1 C)",
        },
    ),
    "BMKG": Agency(
        "tanggal|ff_avg",
        {
            "ff_avg": "wind speed (m/s)",
            "ddd_car": "wind direction",
            "tavg": "temperature (C)",
        },
        dayfirst=True,
    ),
    "INMET": Agency("data|hora", {}, dayfirst=True),
    "Iowa Environmental Mesonet": Agency(
        "station|valid",
        {
            "sknt": "wind speed (knots)",
            "sped": "wind speed (mph)",
            "tmpf": "temperature (F)",
            "tmpc": "temperature (C)",
        },
    ),
    "NASA POWER": Agency("year|wsc", {"wsc": "(m/s)"}),  # moved to a height of one's choice
    "NDBC": Agency("mm|dd|hh|gst", {"wspd": "wind speed (m/s)", "atmp": "temperature (C)"}),
    "NOAA GHCN": Agency("awnd", {"awdr": "wind direction"}),  # each order has its own units
    "NOAA GHCN hourly": Agency(
        "wind_speed_quality_code|wind_speed_source_code/wind_speed_measurement_code",
        {
            "wind_speed": "wind speed (m/s)",
            "wind_direction": "wind direction (0=calm)",
            "temperature": "temperature (C)",
        },
        wrong="[37]",
    ),
    "NOAA GSOD": Agency(
        "wdsp|mxspd",
        {"wdsp": "wind speed (knots)", "mxspd": _OTHER, "temp": "temperature (F)"},
    ),
    "NOAA LCD": Agency(  # version 1 is in mph and version 2 in m/s, under the same headers
        "HourlyWindSpeed",
        {
            "HourlyWindSpeed": _mph_or_metric,
            "HourlyWindDirection": "wind direction (0=calm)",
            "HourlyDryBulbTemperature": "air temperature",
            "AWND|DailyAverageWindSpeed|DailySustainedWindSpeed": _OTHER,
            "MonthlyAverageWindSpeed|DailySustainedWindDirection": _OTHER,
        },
    ),
    "NOAA NERRS": Agency(
        "wspd|f_wspd",
        {
            "wspd": "wind speed (m/s)",
            "atemp": "temperature (C)",
            "f_wspd": "wspd flag",
            "f_wdir": "wdir flag",
            "f_atemp": "atemp flag",
        },
        wrong="<-[345]>.*",
    ),
    "Met Eireann": Agency("date|ind|wdsp", {"wdsp": "wind speed (knots)"}),
    "Met Office MIDAS": Agency(
        "src_id|met_domain_name",
        {
            "wind_speed|mean_wind_speed": "wind speed (knots)",
            "wind_speed_unit_id": "unit: 0=m/s, 1=m/s, 3=knots, 4=knots",
            "air_temperature": "temperature (C)",
        },
    ),
    "Meteostat": Agency(
        "wspd|wpgt", {"wspd": "wind speed (km/h)", "temp|tavg": "temperature (C)"}
    ),
    "Meteo-France": Agency(
        "num_poste",
        {
            "ff|ffm": "wind speed at 10 m (m/s)",
            "ff2|ff2m|dd2": _OTHER,
            "t|tm": "temperature (C)",
        },
    ),
    "MeteoSwiss": Agency(
        "",
        {
            "fkl010z0|fkl010h0|fkl010d0|fkl010m0": "wind speed (m/s)",
            "fu3010z0|fu3010h0|fu3010d0|fu3010m0": "(km/h)",
            "dkl010z0|dkl010h0|dkl010d0": "wind direction",
            "tre200s0|tre200h0|tre200d0|tre200m0": "temperature (C)",
        },
    ),
    "rp5": Agency(
        "ff|ff10",
        {"ff": "wind speed (m/s)", "ff10|ff3": _OTHER, "t": "temperature (C)"},
        dayfirst=True,
    ),
    "SYNOP": Agency("numer_sta", {"ff": "wind speed (m/s)", "t": "temperature (K)"}),
    "windPRO": Agency("mean_wind_speed_uid*", {}, wrong=r"[1-9]\d*"),
}


def apply_agency(table: Table) -> None:
    """Add to a table what is known of the publisher that explains most of its headers."""
    keys = {column: _keys(column) for column in table.columns}
    headers, found = {key for own in keys.values() for key in own}, []
    for agency in AGENCIES.values():
        meanings = {
            _key(name): meaning
            for names, meaning in agency.meanings.items()
            for name in names.split("|")
        }
        known = len(headers & meanings.keys())
        marks = agency.marks.replace("_", "").lower().split("|")
        if all(_has(headers, mark) for mark in marks) if agency.marks else known:
            found.append((known, agency, meanings))
    if not found:
        return
    _, agency, meanings = max(found, key=lambda x: x[0])
    for column, own in keys.items():
        meaning = next((meanings[key] for key in own if key in meanings), "")
        column.known_as = meaning if isinstance(meaning, str) else meaning(column, table)
    table.dayfirst, table.wrong_flags = agency.dayfirst, agency.wrong


def _has(headers: set[str], mark: str) -> bool:
    if "*" in mark:
        return bool(fnmatch.filter(headers, mark))
    return not headers.isdisjoint(mark.split("/"))


def _keys(column: Column) -> list[str]:
    """Return its name, and that joined to the line below or above it."""
    name, other = _key(column.name), _key(column.subtitle)
    return [name, name + other, other + name]


def _key(name: str) -> str:
    return words(name.partition("(")[0]).replace(" ", "")


def is_imperial(column: Column) -> bool:
    """Tell whether a column is in Fahrenheit or inches, by its unit or by its values."""
    text = f"{column.name} {column.subtitle}"
    if re.search(r"[(\[]in[)\]]|\binches\b|in ?hg\b", text, re.I):
        return True
    if is_of_the_weather(column.name):
        unit, step = temperature_unit(text)
        return unit == "F" if unit or step != 1 else _share(column, 52, 98) > 0.05
    return (
        bool(re.search("pressure|altimeter", text, re.I)) and _share(column, 24, 32) > 0.9
    )


def _share(column: Column, low: float, high: float) -> float:
    values = _values(column)
    return float(np.mean((values > low) & (values < high)))


def _values(column: Column) -> Array:
    return to_numbers(pa.array(column.sample or [""]), {}).values
