"""A fit for each sector of wind direction."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._base.arrays import computed, is_lazy
from .._base.errors import FitError, quietly, warn
from .._base.types import Array, Numeric, Records
from .._distributions.base import packed
from .._engine.directions import check_sectors
from .._engine.labels import blockwise
from .._engine.options import check_codes
from .._engine.status import Status, report_failures
from .._engine.tally import warn_of_logger_codes
from .._estimators.models import DistributionName
from .._fitting.distributions import DistributionArray
from .._fitting.estimates import Estimates
from .._fitting.fit import fit
from .._fitting.result import FitResult, estimates_of
from .._inputs.frequency_table import FrequencyTable
from .._inputs.prepare import Speeds
from .._inputs.wind import Wind, describe
from .rose import SectorFits

#: With fewer speeds than this, the standard error of k is over 14%.
_THIN = 30


def fit_sectors(
    speed: Speeds,
    direction: Numeric | None = None,
    distribution: DistributionName | str = "weibull",
    *,
    sectors: int | None = None,
    direction_offset: float | None = None,
    **keywords: Any,
) -> SectorFits:
    """Fit the wind from each sector of direction, and from all together.

    Parameters
    ----------
    speed : array_like, Components, Grid or FrequencyTable
        The wind speeds, as one series or a batch. It may also be a record from `read`
        that has a column of directions, or a table that has sectors.
        [any unit of speed]
    direction : array_like, optional
        Where the wind comes from at each step. It is needed unless `speed` has
        directions of its own. It runs from 0 to 360 or from -180 to 180, and any other
        value, such as 990 for variable, is missing. Directions that were rounded to 5
        degrees or more stand for the arc about them, and are shared among the sectors
        that it overlaps. If they have labels, those pair them with the speeds. Their
        attributes may say that they are in radians, or where the wind goes to.
        [degrees clockwise from north]
    distribution : str, default "weibull"
        The name of the model to fit in each sector. See `fit`.
    sectors : int, default 12
        How many equal sectors the compass is cut into.
    direction_offset : float, default 0
        The centre of the first sector. [degrees clockwise from north]
    **keywords
        Any keyword of `fit`, such as ``method``, ``resolution``, ``dim`` or ``by``.

    Returns
    -------
    SectorFits
        Each sector's fit and share of the wind, and the fit of all together.

    Examples
    --------
    >>> record = wf.read("examples/greensboro.csv")
    >>> rose = wf.fit_sectors(record["speed"], record["direction"])
    >>> float(rose.directions[rose.share.argmax()])
    210.0
    """
    model = partial(fit, distribution=distribution, **keywords)
    axis = None if direction is None else keywords.get("axis", 0)
    wind = describe(speed, axis, keywords.get("by"))
    wind = wind.with_codes(check_codes(keywords.get("missing_values")))
    if isinstance(speed, FrequencyTable):
        if not all(x is None for x in (direction, sectors, direction_offset)):
            raise ValueError(
                "a FrequencyTable has its own sectors; leave out direction, sectors and "
                "direction_offset"
            )
        return _assembled(*_of_table(model, wind), speed.directions)
    if wind.counted_in:
        raise TypeError("a Summary keeps no directions; pass the speeds themselves")
    compass = check_sectors(12 if sectors is None else sectors, direction_offset or 0)
    return _assembled(
        *_of_record(model, wind.by_sector(direction, compass)), compass.centres
    )


def _of_table(model: Any, table: Wind) -> tuple[Estimates, Estimates]:
    def with_counts(counts: Array) -> Wind:
        return replace(table, arrays=table.arrays._replace(weights=counts))

    counts = table.arrays.weights.reshape(*table.shape, -1)
    whole = estimates_of(model(with_counts(counts.sum(axis=1))))
    return whole, _fit_apart(model, with_counts(np.pad(counts, [(0, 0), (0, 1)])))


def _of_record(model: Any, wind: Wind) -> tuple[Estimates, Estimates]:
    """Return the fit of the whole, and that of its slots along a last axis."""
    arrays = wind.arrays
    assert arrays.sectors is not None
    # One series in memory gets the plain fit, to the bit. Any more are read only once.
    is_alone = (
        len(wind.shape) == 1 and model.keywords.get("by") is None and not arrays.is_lazy
    )
    if not is_alone and model.keywords.get("calms") != "censor":
        arrays = arrays._replace(sectors=arrays.sectors._replace(with_whole=True))
        both = _fit_apart(model, replace(wind, arrays=arrays))
        whole = _taken(both, -1)
        if not arrays.is_lazy:
            warn_of_logger_codes(whole.tally)
            report_failures(whole.records, whole.tally, whole.options)
        return whole, _taken(both, slice(-1))
    whole = estimates_of(model(replace(wind, arrays=arrays.without_sectors())))
    return whole, _fit_apart(model, wind)


def _fit_apart(model: Any, speed: Any) -> Estimates:
    """Fit the slots. A calm has no direction, so they can be truncated but not censored."""
    calms = model.keywords.get("calms", "separate")
    with quietly():  # an empty slot is no failure
        return estimates_of(model(speed, calms="truncate" if calms == "censor" else calms))


def _taken(slots: Estimates, index: Any) -> Estimates:
    return replace(slots, records=slots.records[..., index], tally=slots.tally[..., index])


def _assembled(whole: Estimates, slots: Estimates, directions: Array) -> SectorFits:
    if not whole.records.ndim:  # one series gives plain numbers, and raises if it fails
        known = computed(whole.records, whole.tally, slots.records, slots.tally)
        batch = whole.batch.without_dims()
        whole = replace(whole, records=known[0], tally=known[1], batch=batch)
        slots = replace(slots, records=known[2], tally=known[3])
        report_failures(whole.records, whole.tally, whole.options)
    beside = _taken(whole, None)
    slots = replace(
        slots, records=blockwise(_judged, slots.records, beside.records), batch=whole.batch
    )
    rebuilders = slots.rebuilder(), whole.rebuilder()
    records = slots.records, slots.tally, beside.records, beside.tally
    winds = blockwise(partial(_of_slots, 0, *rebuilders), *records)
    amounts = slots.tally["weight"]
    if slots.options.calms == "truncate":
        amounts = blockwise(partial(_of_slots, 1, *rebuilders), *records)

    def by_sector(array: Any) -> Any:
        return np.moveaxis(array, -1, 0)

    own, like = _taken(slots, slice(-1)), DistributionArray.of(whole)
    batch = whole.batch.with_sectors(directions)
    each = replace(
        own, records=by_sector(own.records), tally=by_sector(own.tally), batch=batch
    )
    share = by_sector(blockwise(_shares, amounts[..., :-1]))
    if not is_lazy(share):
        _report(each, whole)
    return SectorFits(
        FitResult(each),
        FitResult(whole),
        directions,
        batch.wrap(share, "share"),
        _taken(slots, -1).field("n"),
        like._replace(records=by_sector(winds[..., :-1]), batch=batch).public(),
        like._replace(records=winds[..., -1]).public(),
        _outside=blockwise(_shares, amounts)[..., -1],
    )


def _judged(records: Records, whole: Records) -> Records:
    """Blank the sectors of a series that is spoilt by invalid values."""
    spoilt = whole["status"] == Status.INVALID_VALUES
    if not spoilt.any():
        return records
    records, spoilt = records.copy(), np.broadcast_to(spoilt, records.shape)
    records.view(np.float64).reshape(*records.shape, -1)[spoilt, 2:] = np.nan
    records["status"][spoilt] = Status.INVALID_VALUES
    return records


def _of_slots(which: int, rebuild: Any, rebuild_whole: Any, *records: Records) -> Array:
    """Return each slot's wind, or else its amount of the time.

    A slot that has no fit takes the wind of the whole, and each has the whole's calms.
    """
    slots, whole = rebuild(*records[:2]), rebuild_whole(*records[2:])
    amounts, usable, zeros = slots.tally["weight"], slots.ok, whole.n_calm
    if slots.options.calms == "truncate":  # each has had its part of the zeros
        own, usual = (amounts / x.wind.sf(whole.records["limit"]) for x in (slots, whole))
        usable &= own - amounts <= zeros + amounts / 10  # a thin one may claim too many
        amounts = np.nan_to_num(np.where(usable, own, usual))
        zeros = np.maximum(whole.n + zeros - amounts.sum(axis=-1, keepdims=True), 0)
    winds = np.where(usable, packed(slots.wind), packed(whole.wind))
    winds["calm_fraction"] = (
        zeros / (whole.n + whole.n_calm) * (whole.options.calms != "censor")
    )
    return amounts if which else winds


def _shares(amounts: Array) -> Array:
    shares: Array = amounts / amounts.sum(axis=-1, keepdims=True)
    return shares


def _report(each: Estimates, whole: Estimates) -> None:
    if not each.n.any() and whole.ok.any():
        raise FitError(
            "no speed above calm has a direction from 0 to 360; check the vane's column"
        )
    # The failures of a cell as a whole have been reported already.
    verdicts = each.records["status"][:, whole.ok].ravel().view([("status", np.float64)])
    report_failures(verdicts, each.tally, each.options)
    count = np.maximum(each.tally["rows"], each.n)
    if thin := np.count_nonzero(each.ok & (count < _THIN) & (not each.options.edges)):
        warn(
            f"{thin:,} of {count.size:,} sectors have fewer than {_THIN} speeds, too few "
            "to trust their fits; use fewer sectors, or a longer record"
        )
