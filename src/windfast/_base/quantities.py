"""What the words in a header say of a direction or a temperature."""

import re
from functools import lru_cache
from typing import NamedTuple

from .vocabulary import (
    DIRECTION,
    SPEED,
    TENTHS,
    UNIT_WORDS,
    WIND,
    any_of,
    height_in,
    is_not_the_mean,
    words,
)


class _Words(NamedTuple):
    """The words for a quantity."""

    fragment: re.Pattern[str]  #: anything that hints at it
    name: re.Pattern[str]  #: whole words that name it
    owner: re.Pattern[str]  #: those that make it the wind's, or the air's
    others: re.Pattern[str]  #: those that make it something else's


_DIRECTION = _Words(
    DIRECTION,
    any_of(
        r"wd wdir wddir wdr dd ddd drct arah vane wind_bearing wind_deg ^d(?:_deg)?$ "
        "(?:avg|mean)?(?:wind|wnd|vind|tuulen)?(?:dir|direction|direccion|direcao|"
        "direzione|richtung|richting|riktning|retning|suunta|kierunek)"
        r"(?:avg|mean|deg\w*)?",
        r"\bнаправлен\w* \w*(?:风向|風向|풍향)\w*",  # noqa: RUF001
    ),
    re.compile(rf"{WIND.pattern}|\b(?:wind|vind|tuulen|ветр|wiatr|vane\b|wdir\b)"),
    any_of(
        "waves? current swell direct radiation w_m relative nacelle yaw sun solar soil "
        "offset heading ship"
    ),
)
_TEMPERATURE = _Words(
    any_of(
        r"t ta tt tair tmp[cf]? tmax tmin atmp tavg tmean tmed tas suhu dry_?bulb "
        "air_t[cf]",
        "temp(?!o) lampotila температ 气温 気温 기온",
    ),
    any_of(
        r"air_t[cf] t ta tt tair tmp[cf]? atmp tavg tmean tmed tas suhu dry_?bulb\w* "
        "(?:avg|mean)?(?:air|luft|lucht|out|outdoor|amb|aussen|buiten)?"
        "temp(?:eratu+r[ae]?)?(?:avg|mean|air|out|[cfk])? (?:ilman)?lampotila",
        r"\bтемператур\w* \w*(?:气温|気温|기온)\w*",  # noqa: RUF001
    ),
    any_of(
        "air aire ar aria ambient amb outside outdoors? out ext external exterior ilman "
        r"воздуха powietrza dry_?bulb\w* (?:air|luft|lucht|out|amb|aussen|buiten)temp\w*",
        "气温 気温 기온",
    ),
    any_of(
        "dew dewpoint dwpt orvalho rocio rosee wet soil sea water skin apparent feels? "
        "ground grass road ^p panel logger internal int inside indoor module cell globe "
        "bear bearing oil gear gearbox generator gen nacelle batt battery cpu board device "
        "enclosure cabinet box case housing heater conditioner cooling inlet outlet delta "
        "lower upper deg_t potential virtual ^in_temp temp_in$",
        "taupunkt dauwpunt mdew mwet boden wasser 露点 이슬점 지면",
    ),
)
_QUANTITIES = {"direction": _DIRECTION, "temperature": _TEMPERATURE}
_FILLER = any_of(
    "avg ave average mean media medio moyen moyenne moy mittel at in of the de del do du "
    "sfc surface hourly horaria daily diaria mensal monthly value ch channel sensor ft "
    "met(?:er|re)s? deg degs degrees? grad gr true rad deg[cfk] cel[sc]ius fahrenheit "
    "kelvin ins inst wvc smp vector scalar prevailing predominant from [cfk]$"
)


def evidence(text: str, quantity: str) -> int:
    """Return 2 if a header names the wind's "direction" or the air's "temperature".

    Return 1 if it names that of something unknown, or has only a part of such a name.
    """
    known, plain = _QUANTITIES[quantity], words(text)
    if not known.fragment.search(plain) or is_something_else(text, quantity):
        return 0
    is_plain = not any(word[1:] and word.isalpha() for word in qualifiers(text))
    return 2 if known.name.search(plain) and (is_plain or known.owner.search(plain)) else 1


def is_something_else(text: str, quantity: str) -> bool:
    """Tell whether words rule out the mean wind "direction" or air "temperature"."""
    return bool(_QUANTITIES[quantity].others.search(words(text))) or is_not_the_mean(text)


def is_of_the_weather(text: str) -> bool:
    """Tell whether a header names a temperature of the air, be it a mean or an extreme."""
    plain = words(text)
    return bool(
        _TEMPERATURE.fragment.search(plain) and not _TEMPERATURE.others.search(plain)
    )


@lru_cache(maxsize=4096)
def qualifiers(text: str) -> frozenset[str]:
    """Return the words that tell a column from others of its kind, such as ``morning``."""
    plain = words(
        re.sub(r"\([^()]*\)|\[[^][]*]|\d+(?:\.\d+)? ?m(?![a-z/])", " ", text[:400])
    )
    for pattern in (
        *UNIT_WORDS.values(),
        _DIRECTION.name,
        _TEMPERATURE.name,
        WIND,
        _FILLER,
    ):
        plain = pattern.sub(" ", plain)
    found = {word for word in plain.split() if not SPEED.search(word)}
    return frozenset(found - {f"{height_in(text) or 0:g}"})


def temperature_unit(text: str) -> tuple[str | None, float]:
    """Return "K", "C", "F" or None, and the size of a step in that unit."""
    plain = words(text)
    names = {
        "C": "c degc cel[sc]ius tc te?mpc",
        "F": "f degf fahrenheit tf te?mpf",
        "K": "k degk kelvin",
    }
    unit = next((unit for unit, name in names.items() if any_of(name).search(plain)), None)
    return unit, 0.1 if TENTHS.search(text) else 1.0


def direction_scale(text: str) -> tuple[float, float]:
    """Return the factor and offset that give the degrees which the wind comes from."""
    plain = words(text)
    factor = 10.0 if re.search(r"\b(?:10 s|tens of) deg", plain) else 1.0
    if re.search(r"\brad(?:ians?)?\b", plain):
        factor = 57.29577951308232
    return factor, 180.0 * bool(re.search(r"\bto direction|\btowards?\b", plain))
