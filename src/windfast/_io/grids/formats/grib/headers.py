"""Tell what a message holds. ecCodes is asked once for all that differ only in time."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

from .messages import GRID, IDENTITY, LOCAL, PRODUCT, Handle, Message

_EPOCH, _SECOND = datetime(1970, 1, 1), timedelta(seconds=1)
#: The seconds in each unit of time that has a fixed length, in each edition.
_HOURS = {0: 60, 1: 3600, 2: 86400, 10: 10800, 11: 21600, 12: 43200}
_UNITS = {1: _HOURS | {13: 900, 14: 1800, 254: 1}, 2: _HOURS | {13: 1}}
#: Templates of products in edition 2: those of an instant, and where an interval's end is.
_INSTANTS, _END_AT = (0, 1, 2), {8: 34, 11: 37, 12: 36}
_ONE_TO_AN_ARRAY = (
    *("paramId", "centre", "typeOfLevel", "stepType"),
    *("parameterCategory", "parameterNumber", "indicatorOfParameter"),  # if it has no name
)
_ATTRIBUTES = ("paramId", "shortName", "cfVarName", "typeOfLevel", "stepType")
_ALONG_THE_GRID = 8
_MEMBERS = ("cf", "pf", "cp")  # the control, a perturbed forecast, and either


@dataclass(frozen=True)
class Alike:
    """A message that stands for all with the same bytes in some sections, in any file."""

    sections: tuple[bytes, ...]
    message: Message = field(compare=False)


class Header(NamedTuple):
    """Where a message belongs."""

    array: tuple[Any, ...]  #: the same for the messages that make one array
    number: int | None  #: in an ensemble
    level: float | None
    step: int  #: [s]


class Entry(NamedTuple):
    """A message, with its times in seconds since 1970."""

    alike: Alike
    header: Header
    time: int
    valid_time: int


def entry_of(message: Message) -> Entry:
    """Read the times of a message, and recognise the rest."""
    time, step, rest = (_edition_1 if message.edition == 1 else _edition_2)(message)
    alike = Alike((*rest, message.section(GRID)), message)
    header = _header(alike)
    return Entry(alike, header, time, time + (header.step if step is None else step))


#: The start of the forecast, its step unless ecCodes must tell, and the bytes less those.
_Parts = tuple[int, int | None, tuple[bytes, ...]]


def _edition_1(message: Message) -> _Parts:
    product = message.section(PRODUCT)
    time = _seconds(100 * (product[24] - 1) + product[12], *product[13:17])
    unit, first, second, meaning = product[17:21]
    if unit not in _UNITS[1]:  # a month has no one length
        return time, None, (product,)
    rest = product[:12], product[20:24], product[25:]
    if (count := {0: first, 1: 0, 10: 256 * first + second}.get(meaning)) is None:
        return time, None, (*rest, product[17:20])
    return time, count * _UNITS[1][unit], rest


def _edition_2(message: Message) -> _Parts:
    identity, product = message.section(IDENTITY), message.section(PRODUCT)
    time, template = _date_at(identity, 12), int.from_bytes(product[7:9])
    rest = message.indicator[6:], identity[:12], identity[19:], message.section(LOCAL)
    if template in _INSTANTS and product[17] in _UNITS[2] and product[18] < 128:
        step = int.from_bytes(product[18:22]) * _UNITS[2][product[17]]
        return time, step, (*rest, product[:17], product[22:])
    if end := _END_AT.get(template):
        with suppress(ValueError):  # some writers leave the end blank
            step = _date_at(product, end) - time
            return time, step, (*rest, product[:17], product[22:end], product[end + 7 :])
    return time, None, (*rest, identity, product)


def _date_at(section: bytes, start: int) -> int:
    return _seconds(
        int.from_bytes(section[start : start + 2]), *section[start + 2 : start + 6]
    )


def _seconds(year: int, month: int, day: int, hour: int, minute: int) -> int:
    return (datetime(year, month, day, hour, minute) - _EPOCH) // _SECOND


def _time(handle: Handle, which: str) -> int:
    date, time = handle.get(f"{which}Date", int), handle.get(f"{which}Time", int)
    return _seconds(date // 10000, date // 100 % 100, date % 100, *divmod(time, 100))


@lru_cache(maxsize=4096)
def _header(alike: Alike) -> Header:
    with alike.message.opened() as handle:
        data_type = handle.get("dataType", str)
        array = (
            *map(handle.get, _ONE_TO_AN_ARRAY),
            _MEMBERS if data_type in _MEMBERS else data_type,
            alike.sections[-1],
        )
        step = _time(handle, "validity") - _time(handle, "data")
        return Header(array, handle.get("number", int), handle.get("level", float), step)


@lru_cache(maxsize=4096)
def name_and_attributes(alike: Alike) -> tuple[str, dict[str, Any]]:
    """Return what cfgrib calls a parameter, so that its users know the names."""
    with alike.message.opened() as handle:
        keys = {f"GRIB_{key}": key for key in _ATTRIBUTES}
        keys |= {"long_name": "name", "standard_name": "cfName", "units": "units"}
        attrs = {
            name: x for name, key in keys.items() if (x := handle.get(key)) is not None
        }
        # ecCodes has no key for this bit of a polar stereographic grid.
        flags = handle.get("resolutionAndComponentFlags", int) or 0
        attrs["GRIB_uvRelativeToGrid"] = int(bool(flags & _ALONG_THE_GRID))
    name = attrs.get("GRIB_cfVarName", "unknown")
    return attrs.get("GRIB_shortName", name) if name == "unknown" else name, attrs
