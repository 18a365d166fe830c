"""Find which axis of some series an axis of an argument stands for, and in what order.

This needs no pandas, since the groups of a fit may be judged without it.
"""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Array
from .._engine.groups import CALENDAR
from .._engine.labels import Batch
from .arguments import Argument

#: Each of these names one thing, so the hours 0 to 23 are never taken for months.
_OWN_NAMES = (*CALENDAR, "sector")
_MOST_SHOWN = 3


class Axis(NamedTuple):
    """One axis of an array, and what its items are called."""

    name: Hashable
    size: int
    #: By name, each set of labels along it. Groups by year and month have two.
    levels: Mapping[Any, Any]
    #: Whether labels of 0, 1, 2 and so on may be a mere default, as they are in pandas.
    may_only_count: bool = False

    @property
    def is_labelled(self) -> bool:
        """Whether it has labels that do more than count its items from zero."""
        return not all(map(self.only_counts, self.levels.values()))

    def only_counts(self, labels: Any) -> bool:
        """Tell whether one set of its labels says no more than the positions do."""
        if not self.may_only_count or labels.dtype.kind not in "iu":
            return False
        return np.array_equal(np.asarray(labels), np.arange(len(labels)))


class Place(NamedTuple):
    """Where an axis of an argument goes."""

    axes: tuple[int, ...]  #: of the series; an index of several levels may span several
    rows: Array | None = None  #: which to take for each series, unless they are in order


class _Match(NamedTuple):
    """A set of labels of an argument, and those of the series that it is paired with."""

    axis: int
    name: Hashable
    own: Any
    wanted: Any


def axes_of_series(batch: Batch, shape: tuple[int, ...]) -> list[Axis]:
    """Describe each axis of a batch: any sectors, then any groups, then the cells."""
    axes = []
    if batch.sectors is not None:
        axes.append(Axis("sector", len(batch.sectors), {"sector": batch.sectors}))
    if batch.keys is not None:
        axes.append(Axis(batch.group_dim, shape[len(axes)], batch.keys))
    for number, size in list(enumerate(shape))[len(axes) :]:
        if batch.dims is not None:
            axes.append(_axis_of_dimension(batch.dims[number], size, batch.coords))
        elif batch.columns is not None:
            axes.append(_axis_of_index(batch.columns))
        else:
            axes.append(Axis(None, size, {}))
    return axes


def axes_of_argument(argument: Argument) -> list[Axis]:
    """Describe each axis of an argument."""
    labels, axes = argument.labels, []
    for number, size in enumerate(argument.values.shape):
        if labels.dims is not None:
            axis = _axis_of_dimension(labels.dims[number], size, labels.coords)
            if axis.name in axis.levels:  # its other coordinates only come along
                axis = axis._replace(levels={axis.name: axis.levels[axis.name]})
            axes.append(axis._replace(may_only_count=True))
        elif (index := labels.index_of(number)) is not None:
            axes.append(_axis_of_index(index))
        else:
            axes.append(Axis(None, size, {}))
    return axes


def _axis_of_dimension(dim: Hashable, size: int, coords: Any) -> Axis:
    return Axis(dim, size, {name: x for name, x in coords.items() if x.dims == (dim,)})


def _axis_of_index(index: Any) -> Axis:
    if index.nlevels == 1:
        return Axis(index.name, len(index), {index.name: index}, may_only_count=True)
    levels = {}
    for number, name in enumerate(index.names):
        # Grouping by the year and the month of a time gives both levels its name.
        is_unique = name is not None and index.names.count(name) == 1
        levels[name if is_unique else number] = index.get_level_values(number)
    return Axis(None, len(index), levels)


def find_by_name(name: str, own: Axis, axes: list[Axis]) -> Place | None:
    """Place a dimension of xarray, or return None if the series have none such."""
    for number, axis in enumerate(axes):
        is_a_key = axis.name == "group" and own.name in axis.levels and own.levels
        if axis.name != own.name and not is_a_key:
            continue
        shared = [level for level in own.levels if level in axis.levels]
        if own.name in shared:
            shared = [own.name]
        matches = [_Match(number, x, own.levels[x], axis.levels[x]) for x in shared]
        return _look_up(name, matches) if matches else Place((number,))
    return None


def find_by_labels(name: str, own_axes: list[Axis], axes: list[Axis]) -> list[Place | None]:
    """Place the axes of an array whose names may mean nothing, as those of pandas do.

    An axis whose labels match none goes by position, from the end as in NumPy. It has no
    place if there is no axis left.
    """
    places = [_place_by_labels(name, own, axes) for own in own_axes]
    taken = {number for place in places if place for number in place.axes}
    free = [number for number in range(len(axes)) if number not in taken]
    for own_number, own in reversed(list(enumerate(own_axes))):
        if places[own_number] is not None or not free:
            continue
        number = free.pop()
        is_a_column = own.size == 1 < len(own_axes)
        if own.is_labelled and axes[number].is_labelled and not is_a_column:
            level, wanted = next(iter(axes[number].levels.items()))
            labels = next(iter(own.levels.values()))
            raise _lacking_error(name, _Match(number, level, labels, wanted))
        places[own_number] = Place((number,))
    return places


def is_about(own: Axis, axis: Axis) -> bool:
    """Tell whether an axis of an argument has the name or the labels of another."""
    if own.name is not None and own.name in (axis.name, *axis.levels):
        return True
    return any(_candidates(own, level, [axis]) for level in own.levels)


def has_same_labels(first: Axis, second: Axis) -> bool:
    """Tell whether two axes agree in their first labels, if both have any."""
    if not (first.levels and second.levels):
        return True
    labels = (
        axis.levels.get(axis.name, next(iter(axis.levels.values())))
        for axis in (first, second)
    )
    return _are_equal(*_comparable(None, *labels))


def _place_by_labels(name: str, own: Axis, axes: list[Axis]) -> Place | None:
    matches = []
    for level in own.levels:
        candidates = _candidates(own, level, axes)
        if len({candidate.axis for candidate in candidates}) > 1:
            choices = " or ".join(repr(candidate.name) for candidate in candidates)
            raise ValueError(
                f"the labels of {name} may be those of {choices}; name its index for one"
            )
        matches += candidates[:1]
    if matches:
        return _look_up(name, matches)
    for number, axis in enumerate(axes):
        if own.name is not None and own.name == axis.name:
            if own.is_labelled and axis.is_labelled:
                break
            return Place((number,))
    return None


def _candidates(own: Axis, level: Hashable, axes: list[Axis]) -> list[_Match]:
    """Find the labels of the series that one set of an argument's labels may stand for."""
    labels = own.levels[level]
    matches = [
        _Match(number, name, labels, wanted)
        for number, axis in enumerate(axes)
        for name, wanted in axis.levels.items()
    ]
    if not matches:
        return []
    counts = own.only_counts(labels)
    namesakes = [x for x in matches if isinstance(level, str) and x.name == level]
    if namesakes and not counts:
        return namesakes[:1]  # which are refused if they do not match
    if level in _OWN_NAMES:
        matches = [x for x in matches if x.name == level or x.name not in _OWN_NAMES]
    covered = [x for x in namesakes or matches if not _lacking(x).size]
    exact = [x for x in covered if len(x.wanted) == len(labels)]
    return exact if exact or counts else covered


def _look_up(name: str, matches: list[_Match]) -> Place:
    """Find the row of an argument that has the labels of each series."""
    axes = tuple(sorted({match.axis for match in matches}))
    for match in matches:
        if match.name == "sector":
            _check_same_sectors(name, match)
    pairs = [_comparable(match.name, match.own, match.wanted) for match in matches]
    if len(axes) == 1 and all(_are_equal(*pair) for pair in pairs):
        return Place(axes)
    for match in matches:
        if _lacking(match).size:
            raise _lacking_error(name, match)

    own_keys = list(zip(*(own.tolist() for own, _ in pairs), strict=True))
    row_of = {key: row for row, key in enumerate(own_keys)}
    if len(row_of) < len(own_keys):
        raise ValueError(
            f"{name} repeats some labels of {_in_words(matches[0])}; give one for each, or "
            "drop the labels to pair it by position"
        )
    wanted = np.broadcast_arrays(
        *(
            labels.reshape([-1 if axis == match.axis else 1 for axis in axes])
            for match, (_, labels) in zip(matches, pairs, strict=True)
        )
    )
    keys = list(zip(*(labels.ravel().tolist() for labels in wanted), strict=True))
    if absent := [key for key in keys if key not in row_of]:
        raise ValueError(f"{name} lacks the labels {absent[0]}; give one for each series")
    return Place(axes, np.array([row_of[key] for key in keys]).reshape(wanted[0].shape))


def _check_same_sectors(name: str, match: _Match) -> None:
    """Twenty-four sectors have every centre of twelve, but are other sectors."""
    own, wanted = _comparable("sector", match.own, match.wanted)
    if set(own.tolist()) != set(wanted.tolist()):
        raise ValueError(
            f"{name} is for other sectors than these; find it with the same sectors and "
            "direction_offset"
        )


def _comparable(level: Hashable, own: Any, wanted: Any) -> tuple[Array, Array]:
    """Return two sets of labels as arrays of one type, so that equal ones compare equal."""
    own, wanted = np.asarray(own), np.asarray(wanted)
    if own.dtype.kind in "fiu" and wanted.dtype.kind in "fiu":
        if level == "sector":
            return np.round(own.astype(float), 3) % 360, np.round(wanted * 1.0, 3) % 360
        if np.float32 in (own.dtype, wanted.dtype):  # 56.1 in a file of single precision
            return own.astype(np.float32), wanted.astype(np.float32)
        return own, wanted
    if own.dtype.kind == wanted.dtype.kind == "M":
        finest = np.promote_types(own.dtype, wanted.dtype)
        return own.astype(finest), wanted.astype(finest)
    if "M" in (own.dtype.kind, wanted.dtype.kind):  # which are many, and match no others
        return np.arange(len(own)), -1 - np.arange(len(wanted))
    return _as_text(own), _as_text(wanted)


def _as_text(labels: Array) -> Array:
    return np.array(list(map(str, labels.tolist())), str)


def _are_equal(own: Array, wanted: Array) -> bool:
    return np.array_equal(own, wanted, equal_nan=own.dtype.kind in "fM")


def _lacking(match: _Match) -> Array:
    """Return the labels of the series that the argument does not have."""
    own, wanted = _comparable(match.name, match.own, match.wanted)
    if _are_equal(own, wanted):
        return wanted[:0]
    return np.asarray(match.wanted)[~np.isin(wanted, own)]


def _lacking_error(name: str, match: _Match) -> ValueError:
    if match.name == "sector":
        _check_same_sectors(name, match)
    lacking = _lacking(match)
    shown = ", ".join(map(str, lacking[:_MOST_SHOWN]))
    if len(lacking) > _MOST_SHOWN:
        shown += f" and {len(lacking) - _MOST_SHOWN:,} more"
    fault = f"it lacks {shown}" if shown else "its index is named for something else"
    return ValueError(
        f"{name} does not have the labels of {_in_words(match)}: {fault}; give it those "
        "labels, or drop its own to pair it by position"
    )


def _in_words(match: _Match) -> str:
    return f"each {match.name}" if isinstance(match.name, str) else "the series"
