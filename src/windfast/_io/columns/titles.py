"""What the lines above and below a table say of its site and its wind."""

import re

from ..numerals import read_number

_SITE = re.compile(
    r"(?:station(?: name)?|site(?: name)?|esta[cç][aã]o|nome|nama stasiun)\s*[:=]\W*(.+)",
    re.I,
)
_HEIGHT = re.compile(
    r"(?:(?:hub|anemometer|wind(?: speed)?(?: sensor)?|measur(?:ement|ing))[-_ ]?height"
    r"|(?<![a-z] )sensor height|height of (?:the )?(?:anemometer|wind \w+|measurements?)"
    r"|(?:naben|mess|geber)h(?:ö|oe)he|height(?= above ground)"
    r"|(?:wind|mast)(?: speeds?| data)?(?: measured)? at(?= [\d.]+ ?[mf]))"
    r"(?: above ground(?: level)?)?\W{0,3}(?P<before>m|ft)?[\s:=,;)\]]{0,9}"
    r"(?P<number>\d+(?:[.,]\d+)?)(?![\d:/]|\s?(?:mb|min|cm))\s?(?P<after>ft|feet)?",
    re.I,
)


def site_in(notes: list[str]) -> str | None:
    """Return the name of the site."""
    lines = (note[:400].replace("\t", " ") for note in notes)
    return next((found[1] for line in lines if (found := _SITE.fullmatch(line))), None)


def height_in_title(notes: list[str]) -> float | None:
    """Return the one height that is given for the wind. A site's elevation is not that."""
    heights = set()
    for found in (found for note in notes for found in _HEIGHT.finditer(note[:2000])):
        size = 0.3048 if found["after"] or found["before"] == "ft" else 1
        heights.add(round(read_number(found["number"]) * size, 2))
    return min(heights) if len(heights) == 1 and 0.5 <= min(heights) <= 500 else None


def phrases_of_units(notes: list[str]) -> list[str]:
    """Return the parts that may give the speed's unit. ``MS`` or ``KN`` may be a place."""
    phrases = []
    for note in notes:
        is_of_wind = re.search("unit|speed|wind|vel", note, re.I)
        for phrase in re.split(r"[\t;|]|,(?!\d)", note.lower()):
            is_other = (
                re.search("gust|max|peak|precip|rain", phrase) and "mean" not in phrase
            )
            if not is_other and (is_of_wind or re.search("/|mph|kph|kmh|knot|-1", phrase)):
                phrases.append(phrase)
    return phrases
