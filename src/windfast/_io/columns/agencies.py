"""What is special to each agency: the meaning of its short headers, and its date order."""

from typing import NamedTuple

from ..._base.vocabulary import words
from .table import Table


class Agency(NamedTuple):
    """A file is an agency's if it has all the `marks` among its headers.

    Without marks, one of its own headers is enough.
    """

    marks: str
    meanings: dict[str, str]  #: plain words for some headers, separated by |
    dayfirst: bool | None = None


_OTHER = "something else"

AGENCIES = {
    "DWD": Agency(
        "stations_id|mess_datum",
        {
            "f|ff|ff_10|fm": "wind speed (m/s)",
            "fk_ter": "wind speed (Beaufort)",
            "d|dd|dd_10": "wind direction",
            "tt_tu|tt_10|tmk": "temperature (C)",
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
    "NOAA GSOD": Agency(
        "wdsp|mxspd",
        {"wdsp": "wind speed (knots)", "mxspd": _OTHER, "temp": "temperature (F)"},
    ),
    "NOAA LCD": Agency(  # version 1 is in mph and version 2 in m/s, under the same headers
        "HourlyWindSpeed",
        {
            "HourlyWindDirection": "wind direction (0=calm)",
            "DailyAverageWindSpeed|DailySustainedWindSpeed|MonthlyAverageWindSpeed": _OTHER,
        },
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
}


def apply_agency(table: Table) -> None:
    """Add to a table what is known of its publisher."""
    headers = {_key(column.name) for column in table.columns}
    for agency in AGENCIES.values():
        meanings = {
            _key(name): meaning
            for names, meaning in agency.meanings.items()
            for name in names.split("|")
        }
        marks = set(map(_key, agency.marks.split("|")))
        if marks <= headers if agency.marks else headers & meanings.keys():
            for column in table.columns:
                column.known_as = meanings.get(_key(column.name), "")
            table.dayfirst = agency.dayfirst
            return


def _key(name: str) -> str:
    return words(name.partition("(")[0]).replace(" ", "")
