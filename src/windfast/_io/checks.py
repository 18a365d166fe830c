"""Look over a whole record for what would mislead."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._base.types import Array
from .._fitting.diagnosis.sampling import of_sampling
from .._fitting.diagnosis.sensor import signs_of_drag, stuck_speeds
from .._inputs.times import Times, time_step
from .columns.table import quoted

_HOUR = np.timedelta64(1, "h")


def concerns(speed: Array, times: Array | None, stations: list[str]) -> Iterator[str]:
    """Yield a sentence for each problem. The times are in order."""
    if len(stations) > 1:
        yield (
            f"{len(stations):,} stations are pooled "
            f"({', '.join(map(quoted, stations[:4]))}); read each alone, or group by the "
            "station's column"
        )
    if times is not None and np.any(times[1:] == times[:-1]):
        timed = times[~np.isnan(speed)]  # a day's summary has no speed to count
        if (repeats := timed[1:][timed[1:] == timed[:-1]]).size:
            yield (
                f"{repeats.size:,} rows have duplicate times, from {_stamp(repeats[0])} "
                "on; each of them counts, so check for overlapping files or pooled stations"
            )
    step = None if times is None else time_step(times)
    yield from _stuck_runs(speed, times, None if step is None else step / _HOUR)


def uneven_steps(speed: Array, times: Array | None) -> Iterator[str]:
    """Tell of special reports or a change of step, by which some rows count too much."""
    if times is None or len(times) < 3 or not (known := ~np.isnan(speed)).any():
        return
    gaps = np.diff(times)
    if np.mean(gaps > np.fmin.reduce(gaps)) > 0.002:  # more than a few outages
        for finding in of_sampling(speed, known, Times(times), [slice(None)], True)[0]:
            if finding.kind == "step":
                yield f"{finding.text}; pass the keywords of windfast.diagnose to the fit"


def _stuck_runs(speed: Array, times: Array | None, hours: float | None) -> Iterator[str]:
    runs = stuck_speeds(speed, hours)
    if not runs and (drag := signs_of_drag(speed)):
        yield drag
    for row, _, length in runs[:1]:
        where = f"row {row + 1:,}" if times is None else _stamp(times[row])
        same, known = (
            np.count_nonzero(speed == speed[row]),
            np.count_nonzero(speed == speed),
        )
        yield (
            f"the speed is stuck at {speed[row]:g} m/s for {length:,} steps from {where}, "
            f"and {same:,} of {known:,} speeds have that value; the anemometer may have "
            "failed, so consider leaving that period out"
        )


def _stamp(time: Any) -> str:
    return str(time.astype("M8[m]")).replace("T", " ")
