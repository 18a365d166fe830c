"""What the words in a header mean, in the languages of the larger weather services."""

import re
import unicodedata
from functools import lru_cache

from .units import SPEED_UNITS


def any_of(whole: str, parts: str = "") -> re.Pattern[str]:
    """Match any of some whole words, or of some parts of words. _ stands for a space."""
    choices = [rf"\b(?:{'|'.join(whole.split())})\b", *parts.split()]
    return re.compile("|".join(choices).replace("_", " "))


_SECOND, _HOUR = "(?:s|sn|sec|seg|sek|seconds?)", "(?:h|hr|hour|hora|u|t|jam)"
UNIT_WORDS = {
    "m/s": any_of(rf"(?:m|met(?:er|re|ro)s?)_(?:per_)?{_SECOND} ms mps msec м_с"),  # noqa: RUF001
    "knots": any_of("kn kt kts s?knts? knots? knoten knop knopen nos noeuds nudos nodi"),
    "km/h": any_of(rf"(?:km|kilomet(?:er|re)s?)_(?:per_)?{_HOUR} kmh kmhr kph kmph км_ч"),
    "mph": any_of(rf"mph (?:mi|miles?)_(?:per_)?{_HOUR} (?:wind)?speed_miles"),
    "ft/s": any_of(rf"fps (?:ft|feet)_(?:per_)?{_SECOND}"),
    "cm/s": any_of(rf"cm_(?:per_)?{_SECOND}"),
    "0.1 m/s": any_of(rf"dm_{_SECOND}"),
    "Beaufort": any_of("bft beaufort"),
}
# GrADS begins a title with stars, and a height may follow those or a word such as "max".
_TIMES_TEN = r"(?<!\*)[x*] ?10\b(?! ?m(?:et(?:er|re)s?)?\b(?!\s*/|[ .*]s\b|.s-| per))"
TENTHS = re.compile(
    rf"(?<![\d.])0[.,]1(?!\d)|1/10|tenth|{_TIMES_TEN}|d[eé]cima|dixi[eè]me|zehntel", re.I
)
_UNIT_SYMBOL = re.compile(
    r"(?<![a-z])[ck]?m(?:\s*/\s*[a-z]+|[ ._·]?(?:s|sec|h|hr)[*^({]*[-\u2212⁻][1¹])", re.I
)
_BEFORE_A_CAPITAL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_BEFORE_A_UNIT = re.compile(r"(?:(?<=speed)|(?<=spd))(?=kts?\b|knots|mph|kmh|kph|ms\b)")
_WORD = re.compile(r"\d+|[^\W\d_]+")
_ELEVATION = re.compile(
    r"(?:elevation|altitude)\W*[\d.]+ ?m\b|[\d.]+ ?m ?(?:a\.?m?\.?s\.?l|above sea)", re.I
)
_NUMBERED = any_of(
    "anemometer anem anemo vane sensor ch chan channel station site mast tower turbine "
    "wtg no nr id column col level lev member run"
)

SPEED = any_of(
    "ws wsp wspd wndspd spd sped sknt ff ffm vel velmedia wdsp awnd si wv h[ıi]z[ıi]? wvel",  # noqa: RUF001
    "speed wspd veloci vitesse geschwindigkeit snelheid kecepatan hastighe windstarke "
    "vindstyrke middelvind nopeus predkosc rychlost sebesseg скорост 风速 風速 풍속",
)
WIND = any_of(
    "winds? wnd vento viento vent angin vind wiatr sfcwind anemometer anem ruzgar "
    "^u(?=_[mk]) v"
)
_PLAIN = any_of(
    "avg ave average mean media medio moyen moy mittel at sfc surface hourly daily "
    r"value ch channel sensor \d+ [a-z] ft"
)
_NOT_THE_MEAN = any_of(
    r"gst pk hi high highest low lowest lull mx x fx\w? wsf min mini minim[aeiou]m? "
    "minimale? raj boe sd s_d wssd \N{GREEK SMALL LETTER SIGMA} dev desvio desv var "
    "variance ti qc q qa qn qf qual qly ind code id count cnt n_obs err error valid "
    "status type source method j extreme fastest h.yeste",
    r"gust max maks massim peak rajada racha rafale raffic spitze windboe \bboee?n stoot "
    r"vindkast byvind vindst.d puuska poryw speedmin std sigma deviation dispersion anomal "
    "turbul flag qualit kvalit uncert attribut indicator range "
    r"\b(?:t|temp|dir)(?:min|mn|mx)\b \bmint(?:p|emp)?\b "
    "порыв максим миним 最大 极大 瞬間 阵风 최대 最高 最低 최고 최저 品質 均質 플래그",
)
_NOT_A_SPEED = any_of(
    "run chill power energy shear ct cp vert volts? batt battery "
    "^[wz](?!_spd) [wz]_wind wind_[wz]$",
    "vertical component eastward northward zonal meridional windchill",
)
_NOT_WIND = any_of(
    "rpm rotor gen generator shaft fan motor pump current water sound ship vessel vehicle "
    "car wave ground friction pitch yaw sea download upload"
)
_OTHER_FLOW = any_of(
    "currents? curr? [uv]curr? waves? swell stokes drift tides? tidal ice sea ocean river "
    "barotropic baroclinic ekman momentum flux storm_motion",
    "water seaice",
)
_STRESS = any_of("tau[xyuv]? [uv]tau", "stress(?!_equivalent)")
_THE_WIND = re.compile(
    r"(?:winds?|wnd)(?:speed|dir\w*)?\b(?! (?:waves?|sea|driven|induced|drift|generated))"
)
DIRECTION = any_of(
    "wd wdir dir dd ddd drct wddir wdr arah wind_bearing wind_deg vane ^d(?:_deg)?$",
    r"direc direz dir\b winddir richtung richting riktning retning suunta kierunek "
    "направлен 风向 風向 풍향",
)
_STATION = any_of(
    "(?:station|stations|site|mast|turbine)(?:_?(?:id|name|no|nr|number|code))? stn staid "
    "estacao estacion wmo usaf icao num_poste numer_sta location(?:_id)? indicativo 지점"
)
_TIME = any_of(
    "data fecha tanggal valid ts dt utc gmt day dia tag jour tid dato epoch period",
    "date time datum zeit yyyymm aaaamm 日期 时间 日時 일시",
)
_HOUR_NAMES = (
    "hour hr hh hora heure stunde uur ora jam klo tunti timme godzina hodina saat "
    "hhmm hrmn час 时 時 시"
)
_OF_HOURS = any_of(
    f"{_HOUR_NAMES} hours hrs horas horario heures stunden he lst lt utc gmt tid",
    "time zeit 时间",
)
_PARTS = {
    "year": any_of(
        "year yr yy (?:.*_)?yyyy ano an annee jahr jaar anno tahun vuosi rok yil 年"
    ),
    "month": any_of("month mo mon mm m mes mois monat maand mese bulan kk miesiac 月"),
    "day": any_of("day dy dd d dia jour tag dag giorno pv dzien 日"),
    "yearday": any_of("doy do_y jday yday day_of_year julian_day"),
    "hour": any_of(f"{_HOUR_NAMES} hh_24 h time [ecmp]st"),
    "minute": any_of("minute min mi(?:_.*)? mn mm minuto minuten"),
    "second": any_of("second sec ss"),
}


@lru_cache(maxsize=1 << 16)
def words(text: str) -> str:
    """Split a header into plain lower-case words: ``Spd80mNStd`` is ``spd 80 m n std``."""
    if not (text := text[:400]).isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
        text = re.sub(r"[\u3000-\ud7ff]+", r" \g<0> ", unicodedata.normalize("NFC", text))
    text = _BEFORE_A_UNIT.sub(" ", _BEFORE_A_CAPITAL.sub(" ", text).lower())
    return " ".join(_WORD.findall(text))


def is_not_the_mean(text: str) -> bool:
    """Tell whether a header names a gust, an extreme, a deviation or a flag."""
    plain = re.sub(r"\b\d+ min\b|\bx 10\b", "", words(text))  # as in "10 min mean"
    return bool(_NOT_THE_MEAN.search(plain))


def names_the_wind(text: str) -> bool:
    """Tell whether a text speaks of the wind itself, and not of wind waves or the like."""
    return bool(_THE_WIND.search(words(text)))


def is_another_flow(text: str) -> bool:
    """Tell whether a text names a current, a wave, a drift or a stress."""
    plain = words(text)
    return bool(
        _STRESS.search(plain) or (_OTHER_FLOW.search(plain) and not names_the_wind(text))
    )


@lru_cache(maxsize=1 << 16)
def speed_evidence(text: str) -> int:
    """Return 2 if a header names a mean wind speed, 1 if it only may, or 0."""
    plain, names_wind = words(text), bool(WIND.search(words(text)))
    if is_not_the_mean(text) or is_direction(text) or _NOT_A_SPEED.search(plain):
        return 0
    if _NOT_WIND.search(plain) and not names_wind:
        return 0
    has_unit, rest = bool(speed_units(text)), plain
    for pattern in (*UNIT_WORDS.values(), WIND, _PLAIN):
        rest = pattern.sub("", rest)
    if SPEED.search(plain) or (names_wind and has_unit):
        return 2
    if names_wind and not rest.strip():
        return 1 if "v" in plain.split() else 2  # which may as well be volts
    return int(has_unit and not rest.strip() and text.isascii())


@lru_cache(maxsize=1 << 16)
def component(text: str) -> tuple[str, str] | None:
    """For a header such as ``u10``, return "u" or "v" and the rest of its words."""
    plain = re.sub(r"\b([uv])(grd|wnd|wind|as)\b", r"\1 \2", words(text))
    if is_not_the_mean(text) or is_another_flow(text):
        return None
    for letter, names in (("u", "u|eastward|zonal"), ("v", "v|northward|meridional")):
        rest, count = re.subn(rf"\b(?:{names})\b", "", plain)
        if count:
            return letter, " ".join(rest.split())
    return None


def is_direction(text: str) -> bool:
    """Tell whether a header names a direction of any kind."""
    return bool(DIRECTION.search(words(text)))


def is_station(text: str) -> bool:
    """Tell whether a header names the place that a row comes from."""
    return bool(_STATION.fullmatch(words(text)))


def is_time(text: str) -> bool:
    """Tell whether a header names a date or a time."""
    return bool(_TIME.search(words(text)))


def speaks_of_hours(text: str) -> bool:
    """Tell whether a header has a word for the hour or the time, among whatever others."""
    return bool(_OF_HOURS.search(words(text)))


@lru_cache(maxsize=1 << 16)
def time_parts(text: str) -> tuple[str, ...]:
    """Return the parts of a time that a header may name: ``MM`` is month or minute."""
    plain = re.sub(r"\b(?:utc|gmt|lst|local|lt)\b", "", words(re.sub(r"\(.*", "", text)))
    return tuple(part for part, names in _PARTS.items() if names.fullmatch(plain.strip()))


def speed_units(text: str) -> list[str]:
    """Return the units of speed that a text mentions."""
    plain = words(text)
    if "/" not in text:  # Spd80mS is at 80 m, facing south
        plain = re.sub(r"\b\d+ m s\b(?! 1)", "", plain)
    found = [unit for unit, pattern in UNIT_WORDS.items() if pattern.search(plain)]
    if TENTHS.search(text):
        return [f"0.1 {unit}" if f"0.1 {unit}" in SPEED_UNITS else unit for unit in found]
    return found


@lru_cache(maxsize=4096)
def height_in(text: str) -> float | None:
    """Return the height in a header such as ``Spd80mN``, ``ws_10`` or ``u100``."""
    text = _UNIT_SYMBOL.sub(" ", TENTHS.sub("", _ELEVATION.sub(" ", text[:400])))
    plain = words(re.sub(r"(?<=\d)[.,](?=\d)", "point", text)).replace(" point ", ".")
    number = r"(?<![\d.])(\d+(?:\.\d+)?)"
    if found := re.search(rf"{number} (?:m|met(?:er|re)s?)\b(?! per s)", plain):
        return float(found[1])
    for unit in UNIT_WORDS.values():
        plain = unit.sub("", plain).strip()
    if found := re.search(rf"{number} (?:ft|feet)\b", plain):
        return round(float(found[1]) * 0.3048, 2)
    # A bare number may as well count the sensors, or be a year.
    found = re.fullmatch(rf"(?:[a-z]+ +)*([a-z]+) +{number}", plain)
    if found and not _NUMBERED.fullmatch(found[1]) and 10 <= float(found[2]) <= 500:
        return float(found[2])
    return None
