"""Keep the steps of a period, by the times in the files' headers."""

from dataclasses import replace

import numpy as np

from ...._base.errors import ReadError
from ...._base.types import Array
from ..calendar import span_of
from ..field import Field
from .gather import taken
from .keywords import Period


def within_period(files: list[list[Field]], period: Period) -> list[list[Field]]:
    """Cut the fields of each file, and leave out those with no step in the period."""
    clocks = {id(x.times): x.times for own in files for x in own if x.times is not None}
    steps = {key: np.flatnonzero(_is_within(x, period)) for key, x in clocks.items()}
    if clocks and not any(map(len, steps.values())):
        starts, ends = zip(*map(span_of, clocks.values()), strict=True)
        raise ReadError(
            f"no step lies from {period[0] or 'the start'} to {period[1] or 'the end'}; "
            f"the files cover {min(starts)} to {max(ends)}, so pass another time="
        )
    times = {key: x[steps[key]] for key, x in clocks.items()}
    cut = (
        [
            x if x.times is None else _at_steps(x, steps[id(x.times)], times[id(x.times)])
            for x in fields
            if x.times is None or len(steps[id(x.times)])
        ]
        for fields in files
    )
    return list(filter(None, cut))


def _at_steps(field: Field, steps: Array, times: Array) -> Field:
    return replace(
        field,
        variable=taken(field.variable, field.time, steps),
        coords={name: taken(x, field.time, steps) for name, x in field.coords.items()},
        times=times,
    )


def _is_within(times: Array, period: Period) -> Array:
    """Compare each time with an end to as many digits as that end has."""
    is_within = np.ones(len(times), bool)
    for end, compare in zip(period, (np.greater_equal, np.less_equal), strict=True):
        if end and times.dtype.kind == "M":
            date = _real_date(end)
            is_within &= compare(times.astype(date.dtype), date)
        elif end:
            texts = [x.isoformat(timespec="microseconds")[: len(end)] for x in times]
            is_within &= compare(np.array(texts), end)
    return is_within


def _real_date(text: str) -> np.datetime64:
    try:
        return np.datetime64(text)
    except ValueError:
        raise ValueError(
            f"time has {text}, a day that the files' calendar lacks; write {text[:7]} for "
            "the whole month"
        ) from None
