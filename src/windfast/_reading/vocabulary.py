"""What the words in a header mean, in the languages of the larger weather services."""

import re
import unicodedata
from functools import lru_cache

#: Metres per second in each unit.
SPEED_UNITS = {
    "m/s": 1.0,
    "knots": 1852 / 3600,
    "km/h": 1 / 3.6,
    "mph": 0.44704,
    "ft/s": 0.3048,
    "cm/s": 0.01,
}
SPEED_UNITS |= {f"0.1 {name}": SPEED_UNITS[name] / 10 for name in ("m/s", "knots", "km/h")}


def _any_of(whole: str, parts: str = "") -> re.Pattern[str]:
    """Match any of some whole words, or of some parts of words. _ stands for a space."""
    choices = [rf"\b(?:{'|'.join(whole.split())})\b", *parts.split()]
    return re.compile("|".join(choices).replace("_", " "))


_SECOND, _HOUR = "(?:s|sec|seg|sek|second|seconds)", "(?:h|hr|hour|hora|u|t|jam)"
_UNIT_WORDS = {
    "m/s": _any_of(rf"(?:m|met(?:er|re|ro)s?)_(?:per_)?{_SECOND} ms mps msec м_с"),
    "knots": _any_of("kn kt kts knts? knots? knoten knop knopen nos noeuds nudos nodi"),
    "km/h": _any_of(rf"(?:km|kilomet(?:er|re)s?)_(?:per_)?{_HOUR} kmh kmhr kph kmph км_ч"),
    "mph": _any_of(rf"mph (?:mi|miles?)_(?:per_)?{_HOUR}"),
    "ft/s": _any_of(rf"fps (?:ft|feet)_(?:per_)?{_SECOND}"),
    "cm/s": _any_of(rf"cm_(?:per_)?{_SECOND}"),
    "0.1 m/s": _any_of(rf"dm_{_SECOND}"),
    "Beaufort": _any_of("bft beaufort"),
}
_TENTHS = _any_of("0_1 1_10 tenths? x_10 decimas? dixiemes? zehntel")

_SPEED = _any_of(
    "ws wsp wspd wndspd spd sped sknt ff ffm vv vel velmedia wdsp awnd si wv hiz hizi wvel",
    "speed wspd veloci vitesse geschwindigkeit snelheid kecepatan hastighe windstarke "
    "vindstyrke middelvind nopeus predkosc rychlost sebesseg скорост 风速 風速 풍속",
)
_WIND = _any_of(
    "wind winds wnd vento viento vent angin vind wiatr sfcwind anemometer anem v"
)
_MEAN = _any_of(
    r"avg ave average mean media medio moyen moy mittel at sfc surface hourly daily \d+ m ft"
)
_NOT_THE_MEAN = _any_of(
    "gst pk hi high highest low lowest lull mx x min mini minim[aeiou]m? minimale? raj boe "
    "boeen boen sd dev desvio desv var variance ti qc q qa qn qf qual qly ind code count "
    "cnt n_obs err error valid status type source method j",
    "gust max peak rajada racha rafale raffic spitze windboe stoot vindkast puuska poryw "
    "std sigma deviation turbul flag qualit kvalit uncert attribut indicator range "
    "порыв 最大 瞬間 阵风 최대",
)
_NOT_WIND = _any_of(
    "rpm rotor gen generator shaft fan motor pump current water sound ship vessel vehicle "
    "car wave ground friction pitch yaw run chill power energy shear sea u w ct cp",
    "vertical component eastward northward zonal meridional windchill",
)
_DIRECTION = _any_of(
    "wd wdir dir dd ddd drct wddir wdr arah bearing vane d",
    r"direc direz dir\b richtung richting riktning retning suunta kierunek направлен 风向 風向 풍향",
)
_TEMPERATURE = _any_of(
    r"t ta tt tair tmp atmp tavg tmean tmed tas suhu dry_?bulb", "temp(?!o) 气温 気温 기온"
)
_NOT_AIR = _any_of(
    "dew dewpoint dwpt orvalho rocio rosee wet soil sea water skin apparent feels? ground "
    "panel logger internal module cell p globe",
    "taupunkt dauwpunt t2mdew t2mwet",
)
_STATION = _any_of(
    "(?:station|stations|site|mast|turbine)(?:_?(?:id|name|no|nr|number|code))? stn staid "
    "estacao estacion wmo usaf icao num_poste numer_sta location(?:_id)? indicativo"
)
_TIME = _any_of(
    "data fecha tanggal valid ts dt utc gmt day dia tag jour tid dato epoch period",
    "date time datum zeit yyyymm aaaamm 日期 时间 日時 일시",
)

#: The names of the columns that make up a time, as whole headers.
TIME_PARTS = {
    "year": "year yr yy yyyy ano an annee jahr jaar anno tahun vuosi rok",
    "month": "month mo mon mm mes mois monat maand mese bulan kk",
    "day": "day dy dd d dia jour tag dag giorno pv",
    "yearday": "doy jday yday day_of_year julian_day",
    "hour": "hour hr hh h hora heure stunde uur ora jam time hhmm hrmn klo",
    "minute": "minute min mi mn mm minuto minuten",
    "second": "second sec ss",
}


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """Split a header into plain lower-case words: ``Spd80mNStd`` is ``spd 80 m n std``."""
    text = unicodedata.normalize("NFKD", text[:400])
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    text = unicodedata.normalize("NFC", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    return " ".join(re.findall(r"\d+|[^\W\d_]+", text.lower()))


def is_not_the_mean(text: str) -> bool:
    """Tell whether a header names a gust, an extreme, a deviation or a flag."""
    plain = re.sub(r"\b\d+ min\b|\bx 10\b", "", words(text))  # as in "10 min mean"
    return bool(_NOT_THE_MEAN.search(plain))


def speed_evidence(text: str) -> int:
    """Return 2 if a header names a mean wind speed, 1 if only its unit does, or else 0."""
    plain = words(text)
    if is_not_the_mean(text) or _NOT_WIND.search(plain) or is_direction(text):
        return 0
    if _SPEED.search(plain):
        return 2
    has_unit = bool(speed_units(text))
    is_bare = not _MEAN.sub("", _WIND.sub("", plain)).strip()
    return 2 if _WIND.search(plain) and (has_unit or is_bare) else int(has_unit)


def component(text: str) -> tuple[str, str] | None:
    """For a header such as ``u10``, return "u" or "v" and the rest of its words."""
    plain = re.sub(r"\b([uv])(grd|wnd|wind|as)\b", r"\1 \2", words(text))
    for letter, names in (("u", "u|eastward|zonal"), ("v", "v|northward|meridional")):
        rest, count = re.subn(rf"\b(?:{names})\b", "", plain)
        if (
            count
            and not is_not_the_mean(text)
            and not re.search("current|water|stress", rest)
        ):
            return letter, " ".join(rest.split())
    return None


def is_direction(text: str) -> bool:
    """Tell whether a header names a direction of any kind."""
    return bool(_DIRECTION.search(re.sub(r"(?<=\w) d\b", "", words(text))))


def is_wind_direction(text: str) -> bool:
    """Tell whether a header names the mean direction of the wind."""
    other = re.search(r"\b(?:wave|current|swell|direct|rad\w*|w m)\b", words(text))
    return is_direction(text) and not other and not is_not_the_mean(text)


def is_air_temperature(text: str) -> bool:
    """Tell whether a header names the mean temperature of the air."""
    plain = words(text)
    return bool(_TEMPERATURE.search(plain)) and not (
        _NOT_AIR.search(plain) or is_not_the_mean(text)
    )


def is_station(text: str) -> bool:
    """Tell whether a header names the place that a row comes from."""
    return bool(_STATION.fullmatch(words(text)))


def is_time(text: str) -> bool:
    """Tell whether a header names a date or a time."""
    return bool(_TIME.search(words(text)))


def speed_units(text: str) -> list[str]:
    """Return the units of speed that a text mentions."""
    plain = re.sub(r"\bk mh\b", "kmh", words(text))
    plain = re.sub(
        r"\b\d+ m s\b(?! 1)" if "/" not in text else "$^", "", plain
    )  # 80 m, south
    found = [unit for unit, pattern in _UNIT_WORDS.items() if pattern.search(plain)]
    if _TENTHS.search(plain):
        return [f"0.1 {unit}" if f"0.1 {unit}" in SPEED_UNITS else unit for unit in found]
    return found


def temperature_unit(text: str) -> tuple[str | None, float]:
    """Return "K", "C", "F" or None, and the size of a step in that unit."""
    plain = words(text)
    names = {"C": "c degc cel[sc]ius", "F": "f degf fahrenheit tempf", "K": "k degk kelvin"}
    unit = next((unit for unit, name in names.items() if _any_of(name).search(plain)), None)
    return unit, 0.1 if _TENTHS.search(plain) else 1.0


def height_in(text: str) -> float | None:
    """Return the height in a header such as ``Spd80mN``, ``ws_10`` or ``u100``."""
    plain = re.sub(r"(?<=\d)[.,](?=\d)", "point", text)
    plain = words(plain).replace(" point ", ".")
    found = re.search(r"(?<![\d.])([\d.]+) (?:m|met(?:er|re)s?)\b(?! (?:per )?s\b)", plain)
    found = found or re.match(r"(?:[a-z]+ )+([\d.]+)(?: m\b|$)", plain)
    return float(found[1]) if found and found[1].count(".") < 2 else None
