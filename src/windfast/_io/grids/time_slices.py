"""Find the wind in any number of files, as stretches of time that each lie in one file."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..._base.errors import ReadError, warn
from ..columns.table import Request, quoted
from ..opening import naming
from .calendar import calendar_of, span_of, usual_step
from .choice import Series, as_series, choose_wind, find_pairs, named
from .field import Field, are_same_points
from .meaning import caution_of_means, is_another_flow, is_not_the_mean
from .selection.members import by_member, has_mixed_members, stacked


class TimeSlice(NamedTuple):
    """Fields that have the same steps. Each may come from another file."""

    wind: tuple[Field, ...]  #: a speed, or u and v
    direction: tuple[Field, ...]  #: for a speed: its direction, or u and v, or nothing
    temperature: Field | None
    kept: dict[str, Field]

    @property
    def label(self) -> str:
        """What to call the wind in a message."""
        return " and ".join(quoted(field.name) for field in self.wind)

    @property
    def files(self) -> str:
        """What to call the files of the wind."""
        return " and ".join(dict.fromkeys(field.file.name for field in self.wind))


def find_time_slices(
    files: list[list[Field]], request: Request, is_one_cell: bool
) -> list[TimeSlice]:
    """Return the wind in the fields of each file, from oldest to newest.

    One cell also takes a temperature, and a direction from another height if need be.
    """
    found = []
    for period in _periods(files):
        names = [fields[0].file.name for fields in period]
        more = f" and {len(names) - 2:,} more" * (len(names) > 2)
        with naming(", ".join(names[:2]) + more):
            time_slices = list(_time_slices(period, request, is_one_cell))
        _report_unused(period, time_slices)
        found += time_slices
    if is_not_the_mean(found[0].wind[0].variable):
        warn(f"{found[0].label} does not look like a mean speed, but was read as asked")
    _report_meaning(found)
    return found


def _report_meaning(found: list[TimeSlice]) -> None:
    first = found[0].wind[0]
    if is_another_flow(first.variable, first.coords.values()):
        warn(f"{found[0].label} does not look like the wind, but was read as asked")
    if pairs := [x for x in found if x.wind[1:]]:
        step = usual_step([x.wind[0].times for x in pairs if x.wind[0].times is not None])
        if caution := caution_of_means(pairs[0].wind[0].variable, step):
            warn(f"{pairs[0].label} {caution}")


def _span(fields: Sequence[Field]) -> tuple[str, str]:
    clocks = {id(x.times): x.times for x in fields if x.times is not None}
    spans = list(map(span_of, clocks.values())) or [("", "")]
    return min(first for first, _ in spans), max(last for _, last in spans)


def _periods(files: list[list[Field]]) -> list[list[list[Field]]]:
    """Gather the files whose times overlap: they may hold the parts of one wind."""
    periods, end = list[list[list[Field]]](), ""
    for fields in sorted(files, key=lambda fields: _span(fields)[0]):
        first, last = _span(fields)
        if not periods or first > end:
            periods.append([])
        periods[-1].append(fields)
        end = max(end, last)
    return periods


def _report_unused(period: list[list[Field]], time_slices: list[TimeSlice]) -> None:
    wind = [time_slice.wind[0] for time_slice in time_slices]
    first, last = _span(wind)
    for fields in period:
        others = [x for x in fields if x.role in ("speed", "u", "v")]
        start, end = _span(others)
        if start and (start < first or end > last) and period[1:]:
            warn(
                f"{fields[0].file.name} has wind from {start} to {end}, but the chosen "
                f"{time_slices[0].label} only from {first} to {last}; the rest was left out"
            )


def _time_slices(
    period: list[list[Field]], request: Request, is_one_cell: bool
) -> Iterator[TimeSlice]:
    series = as_series([field for fields in period for field in fields])
    series = list(map(_as_ensemble, series))
    wind = choose_wind(series, request).parts
    _check_together(wind)
    if is_one_cell:
        wind = tuple(list(map(_without_lone_level, part)) for part in wind)
    height = request.height or next(iter(wind[0][0].heights), None)
    beside = _Beside(wind[0], height, request.level, is_one_cell)
    direction = () if wind[1:] else beside.direction(series)
    temperature = beside.nearest(series, "temperature") if is_one_cell else None
    if request.direction_column is not None:
        direction = tuple(_as_asked(series, request.direction_column, "direction", wind[0]))
    if request.temperature_column is not None:
        temperature = next(
            _as_asked(series, request.temperature_column, "temperature", wind[0]), None
        )
    kept = {name: named(series, name, "keep")[0] for name in request.keep}
    for name, labels in kept.items():
        if not _have_same_times(labels, wind[0]):
            raise ReadError(f"{quoted(name)} does not have the times of the wind")

    every = [*wind, *direction, *filter(None, [temperature]), *kept.values()]
    edges = _edges(every)
    pieces = {id(x): _cut(x, edges) for x in every}
    for i in range(len(edges) - 1):
        yield TimeSlice(
            tuple(pieces[id(x)][i] for x in wind),
            tuple(pieces[id(x)][i] for x in direction),
            pieces[id(temperature)][i] if temperature else None,
            {name: pieces[id(x)][i] for name, x in kept.items()},
        )


def _as_ensemble(series: Series) -> Series:
    """Give members that come in different files a dimension, if they are alike."""
    members = by_member(series) if series[1:] and has_mixed_members(series) else []
    if not members or not all(_have_same_times(x, members[0]) for x in members):
        return series
    edges = _edges(members)
    found = list(map(stacked, zip(*(_cut(x, edges) for x in members), strict=True)))
    return series if None in found else list(filter(None, found))


def _edges(every: list[Series]) -> list[int]:
    """Return the steps at which any of some series starts or ends a file."""
    return sorted({0, *(end for x in every for end in accumulate(y.steps for y in x))})


def _as_asked(
    series: list[Series], wanted: str | int, quantity: str, wind: Series
) -> Iterator[Series]:
    """Yield the variable that the user named, unless that is "none"."""
    if wanted != "none":
        found = named(series, wanted, f"{quantity}_column")[0]
        levels = found[0].levels
        if levels and levels.dim:
            height = wind[0].heights[0] if wind[0].heights else 0
            found = [
                x.at({levels.dim: int(np.abs(levels.values - height).argmin())})
                for x in found
            ]
        if not _have_same_times(found, wind):
            raise ReadError(f"{quoted(wanted)} does not have the times of the wind")
        yield found


def _without_lone_level(field: Field) -> Field:
    levels = field.levels
    return (
        field.at({levels.dim: 0})
        if levels and levels.dim and len(levels.values) == 1
        else field
    )


def _cut(series: Series, edges: list[int]) -> list[Field]:
    """Cut at steps that count from the start of the series, and include each file's end."""
    pieces, rest, offset = [], iter(series), 0
    field = next(rest)
    for start, stop in pairwise(edges):
        if start == offset + field.steps:
            field, offset = next(rest), start
        pieces.append(field.between(start - offset, stop - offset))
    return pieces


def _check_together(wind: tuple[Series, ...]) -> None:
    names = " and ".join(quoted(part[0].name) for part in wind)
    if any(part[1:] and has_mixed_members(part) for part in wind):
        raise ReadError(
            f"the members of the ensemble differ in the times, cells or packing of "
            f"{names}; name every member for the whole period, or run on each alone"
        )
    if not _have_same_times(wind[0], wind[-1]):
        raise ReadError(
            f"{names} do not have the same times; name the files of both components for "
            "the whole period"
        )
    if not _have_same_points(wind[0][0], wind[-1][0]):
        raise ReadError(
            f"{names} are not at the same points, as on a staggered grid; interpolate "
            "them to one grid first"
        )


def _have_same_times(one: Series, other: Series) -> bool:
    if sum(x.steps for x in one) != sum(x.steps for x in other):
        return False
    mine, theirs = ([x.times for x in each if x.times is not None] for each in (one, other))
    if not mine or not theirs:
        return not mine and not theirs
    if len(set(map(calendar_of, mine + theirs))) > 1:
        return False
    a, b = np.concatenate(mine), np.concatenate(theirs)
    return a.shape == b.shape and bool(((a == b) | (a != a) & (b != b)).all())


def _have_same_points(one: Field, other: Field) -> bool:
    if one.contents is other.contents:
        return one.cells == other.cells
    return are_same_points(one.points(), other.ordered_like(one).points())


class _Beside(NamedTuple):
    """Finds what goes with a wind: at its times and points, and at or near its height."""

    wind: Series
    height: float | None
    level: float | None
    may_be_near: bool

    def direction(self, series: list[Series]) -> tuple[Series, ...]:
        """Return a direction, or else u and v, or else nothing."""
        options = [(x,) for x in series if x[0].role == "direction"]
        return self._best(options + [pair.parts for pair in find_pairs(series)])

    def nearest(self, series: list[Series], role: str) -> Series | None:
        """Return the variable of some role that is nearest in height."""
        return next(iter(self._best([(x,) for x in series if x[0].role == role])), None)

    def _best(self, options: list[tuple[Series, ...]]) -> tuple[Series, ...]:
        own = self.wind[0]
        moved = [tuple(list(map(self._on_level, x)) for x in option) for option in options]
        usable = [
            option
            for option in moved
            if option[0][0].is_aloft == own.is_aloft
            and self._is_near_enough(option[0][0])
            and all(self._fits(x) for x in option)
        ]
        return min(usable, key=lambda option: self._distance(option[0][0]), default=())

    def _is_near_enough(self, field: Field) -> bool:
        return self.may_be_near or not field.heights or self._distance(field) == 0

    def _fits(self, series: Series) -> bool:
        return _have_same_times(series, self.wind) and _have_same_points(
            self.wind[0], series[0]
        )

    def _distance(self, field: Field) -> float:
        if self.height is None or not field.heights:
            return math.inf
        return abs(field.heights[0] - self.height)

    def _on_level(self, field: Field) -> Field:
        levels = field.levels
        if levels is None or levels.dim is None or levels.dim in self.wind[0].cells:
            return field
        gaps = (
            np.abs(levels.heights - (self.height or 0))
            if self.level is None
            else np.abs(levels.values - self.level)
        )
        return field.at({levels.dim: int(gaps.argmin())})
