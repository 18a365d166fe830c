"""Give a header to the layouts that have none, so that the general reader can go on."""

import re

from ..._base.errors import ReadError
from .decoding import Text, whole_lines

_ISD = re.compile(rb"\d{4}.{11}\d{12}.[-+]\d{5}[-+]\d{6}.{19}\d{3}..\d{4}")
_EPW_FIELDS = {
    0: "year",
    1: "month",
    2: "day",
    3: "hour",
    6: "dry bulb (C)",
    20: "wind direction",
    21: "wind speed (m/s)",
}
_ISD_LITE = re.compile(rb"\d{4} \d\d \d\d \d\d(?:[-\d ]{5}\d){8}\n")
_ISD_PACKED = re.compile(rb'"(\d{3},.),.,(\d{4},.)",("[^"]*","[^"]*"),"([-+]\d{4},.)"')
_ISD_NAMES = b"wind direction,wind speed (0.1 m/s)", b"temperature (0.1 C)"


def with_header(text: Text) -> Text:
    """Return ISD or EPW as delimited text with named columns, and other text as it is."""
    if _ISD.match(text[:300].lstrip(b"\n")):
        return _isd_as_csv(text)
    if _ISD_LITE.match(text):
        header = (
            b"year month day hour temp_(0.1_C) dew slp wd ws_(0.1_m/s) sky rain rain6\n"
        )
        return header + text[:]
    if b'"WND","CIG","VIS","TMP"' in text[:2000]:  # ISD as CSV, with packed fields
        text = text[:].replace(b'"WND","CIG","VIS","TMP"', b"%s,CIG,VIS,%s" % _ISD_NAMES)
        return _ISD_PACKED.sub(
            lambda x: b",".join([_sound(x[1]), _sound(x[2]), x[3], _sound(x[4])]), text
        )
    if text[:8].upper() == b"LOCATION" and b"\nDATA PERIODS" in text[:100_000].upper():
        return _epw_with_header(text[:])
    return text


def _sound(field: bytes) -> bytes:
    """Take off ISD's quality code. 3 and 7 mean erroneous; 2 and 6 are only suspect."""
    return b"" if field[-1:] in b"37" else field[:-1].rstrip(b",")


def _isd_as_csv(text: Text) -> bytes:
    """Cut the mandatory fields out of NOAA's Integrated Surface Data."""
    rows = [b"station,time,%s,%s" % _ISD_NAMES]
    lines = (x for block in whole_lines(text, 0, len(text)) for x in block.splitlines())
    for number, line in enumerate(lines, 1):
        if len(line) >= 105 and _ISD.match(line) and line[:105].isascii():
            values = map(_sound, (line[60:64], line[65:70], line[87:93]))
            rows.append(b",".join([line[4:15], line[15:27], *values]))
        elif line.strip():
            raise ReadError(
                f"line {number:,} is truncated or is not an ISD record; fetch it again"
            )
    return b"\n".join([*rows, b""])


def _epw_with_header(text: bytes) -> bytes:
    """Put names in place of the last of the eight lines above an EnergyPlus table."""
    last = text[:100_000].upper().index(b"\nDATA PERIODS")
    periods, _, body = text[last + 1 :].partition(b"\n")
    body, separator = body.lstrip(b"\n"), text[8:9].decode("latin-1")
    # With one record an hour, the minute is 0 or 60 and means nothing.
    is_hourly = re.findall(rb"\d+", periods)[1:2] in ([], [b"1"])
    names = _EPW_FIELDS if is_hourly else _EPW_FIELDS | {4: "minute"}
    count = body.partition(b"\n")[0].count(text[8:9]) + 1
    header = separator.join(names.get(i, "other") for i in range(count))
    return b"\n" * 7 + header.encode() + b"\n" + body
