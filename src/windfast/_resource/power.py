"""The power in a record of wind."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.arguments import real_number
from .._base.arrays import as_weights, check_same_index, is_named, positive_array
from .._base.errors import warn
from .._base.types import Records, Value
from .._base.units import STANDARD_AIR_DENSITY, metres_per_second, speed_size
from .._distributions.base import check_air_density
from .._engine.labels import Batch
from .._engine.options import NanPolicy, Options, check_options
from .._engine.reductions import Splits
from .._engine.sample import Sample
from .._engine.status import report_failures
from .._engine.tally import moments_of
from .._inputs.arrays import taken_apart
from .._inputs.prepare import Speeds, prepare

_RECORD = np.dtype(
    [(name, np.float64) for name in ("status", "iterations", "cube", "weight")]
)


def power_density(
    speed: Speeds,
    air_density: ArrayLike = STANDARD_AIR_DENSITY,
    *,
    max_speed: float | None = None,
    weights: Any = None,
    axis: int | None = 0,
    dim: Any = None,
    by: Any = None,
    missing_values: Any = None,
    nan_policy: NanPolicy | str = "omit",
    n_threads: int | None = None,
) -> Value:
    """Return the observed power density: the mean of ``air_density * speed**3 / 2``.

    Calms count as time without power.

    Parameters
    ----------
    speed : array_like
        In m/s, or in the ``units`` that a DataArray states.
    air_density : float or array_like, default 1.225
        One value, or one for each speed. A speed whose density is NaN is left out.
        [kg/m^3]
    max_speed : float, optional
        Speeds above this count as time without power. [m/s]
    weights, axis, dim, by, missing_values, nan_policy, n_threads
        As in `fit`.

    Returns
    -------
    float or ndarray
        [W/m^2]

    Examples
    --------
    >>> wf.power_density([0, 4, 8, 30], air_density=1.25, max_speed=25)
    90.0
    """
    density = check_air_density(air_density)
    if max_speed is not None:
        positive_array("max_speed", real_number("max_speed", max_speed), or_infinite=True)
    options = check_options(missing_values=missing_values, nan_policy=nan_policy)

    size = size_of_speeds(speed)

    def job(sample: Sample) -> list[Records]:
        tally = sample.tally
        records = np.zeros(len(tally), _RECORD)
        records["weight"] = tally["weight"] + tally["calm"]
        with np.errstate(all="ignore"):
            records["cube"] = moments_of(tally, with_calms=True).cube
            if max_speed is not None:
                split = sample.reduce(
                    Splits(np.full(len(tally), sample.as_stored(max_speed / size)))
                )
                records["cube"] = split["cubes_below"] / records["weight"]
        records["cube"] *= size**3
        return [judged(records, tally, options)]

    def run(weights: Any) -> tuple[Batch, list[Records]]:
        data = prepare(
            speed, options, weights=weights, axis=axis, dim=dim, by=by, n_threads=n_threads
        )
        return data.batch, data.run(job)

    if not density.ndim:
        batch, (tally, records) = run(weights)
        report_failures(records, tally, options)
        return batch.apply(lambda r: density / 2 * r["cube"], records, name="power_density")

    like = taken_apart(speed).values
    check_same_index("air_density", air_density, like)
    if density.shape != np.shape(like) or getattr(air_density, "dims", None) not in (
        None,
        getattr(like, "dims", None),
    ):
        raise ValueError(
            f"air_density of shape {density.shape} is not laid out as speed is; give one "
            "density, or one for each speed"
        )
    if isinstance(weights, str):
        raise ValueError("weights='balanced' needs a single air_density; pass its mean")
    known = ~np.isnan(density) * (1.0 if weights is None else as_weights(weights))
    batch, (tally, records) = run(known * np.nan_to_num(density))
    report_failures(records, tally, options)
    return batch.apply(
        lambda heavy, plain: heavy["weight"] / plain["weight"] / 2 * heavy["cube"],
        records,
        run(known)[1][1],
        name="power_density",
    )


def size_of_speeds(speed: Any) -> float:
    """Return the unit that a DataArray states, in m/s, and 1 for anything else."""
    values = taken_apart(speed).values
    unit = values.attrs.get("units") if is_named(values) else None
    if unit and metres_per_second(str(unit)) is None:
        warn(
            f"the units of speed, {unit!r}, were taken for m/s; convert it if they are not"
        )
    return speed_size(unit)


def judged(records: Records, tally: Records, options: Options) -> Records:
    """Give a status to means over time. A record that is all calm has one too."""
    counted = tally.copy()
    counted["rows"] += tally["calm"]
    _core.diagnose(records, counted, 0, False, options.nan_policy != "propagate")
    return records
