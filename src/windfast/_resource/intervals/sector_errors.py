"""From the errors of each sector's own fit, to those of what a rose says.

A sector's distribution has the calms of the whole record, and its share depends on every
other sector, and under a threshold on their fits too. These are the derivatives of what
`fit_sectors` works out. The slots of a cell are its sectors, its wind that has no
direction, and last the whole of it, which goes out with the mean and the yield of the rose.
"""

from typing import Any

import numpy as np

from ..._base.types import Array
from .influence import Influence, Sums


def of_rose(
    sums: Sums, influence: Influence, names: tuple[str, ...], slots: int, calms: str
) -> tuple[Array, Array]:
    """Return the errors of the quantities and the shares, and their independent variance.

    The arguments are for the columns of `Quantities.of_slots`, and `calms` is the rose's.
    """
    n_segments, mean = len(sums.errors), names.index("mean")
    shape = (-1, slots, len(names) + 1)  # cell, slot and column, after any segments
    errors = sums.errors.reshape(n_segments, *shape)
    values, variance = influence.values.reshape(shape), influence.variance.reshape(shape)
    weights, zeros = (x.reshape(n_segments, -1, slots) for x in (sums.amounts, sums.calms))
    read, every = weights[..., :-1], weights[..., -1:]
    n_read, n_calm, total = (x.sum(axis=0) for x in (read, zeros[..., -1:], every))

    # A slot that has no fit, or claims too much of the calms, takes the wind of the whole.
    unread = n_read * np.expm1(values[:, :-1, -1])
    is_usable = ~np.isnan(values[:, :-1, 0]) & (unread <= n_calm + n_read / 10)
    values, moves, each = (
        np.where(is_usable[..., None], x[..., :-1, :], x[..., -1:, :])
        for x in (values, errors, variance)
    )
    # The amount of wind in each slot, with what was too light to read, and its error.
    lift = np.exp(values[..., -1])
    amounts = n_read * lift
    gains = read * lift + amounts * moves[..., -1]
    wind, placed = _over_slots(amounts), _over_slots(amounts[:, :-1])

    def of_cell(value: Array, error: Array, independent: Array) -> tuple[Array, Array]:
        """Return the relative error of a mean over the slots, and its variance."""
        shares = amounts / wind
        apart = value - (whole := _over_slots(shares * value))
        moved = _over_slots(apart * gains / wind + shares * error) / whole
        spread = _over_slots(shares**2 * independent + shares * apart**2 / total) / whole**2
        return moved[..., 0], spread[:, 0]

    found, independent = np.full_like(errors, np.nan), np.full_like(variance, np.nan)
    own = np.s_[..., :-1, : mean + 2]
    found[own] = np.where(is_usable[..., None], errors[own], np.nan)
    independent[own] = variance[own]
    found[..., :-1, -1] = gains / amounts - _over_slots(gains[..., :-1]) / placed
    speed = np.exp(values[..., mean])
    found[..., -1, mean], independent[:, -1, mean] = of_cell(
        speed, speed * moves[..., mean], speed**2 * each[..., mean]
    )
    if "annual_energy" in names:
        i = names.index("annual_energy")
        found[..., -1, i], independent[:, -1, i] = of_cell(
            values[..., i], moves[..., i], each[..., i]
        )

    # The moments and the yield are in proportion to the share of the time that is not calm.
    blowing = wind / total if calms == "truncate" else 1 - n_calm / total
    gained = _over_slots(gains) if calms == "truncate" else every - zeros[..., -1:]
    has_calms = (blowing < 1) & (calms != "censor")
    of_blowing = np.where(has_calms, (gained / blowing - every) / total, 0)
    found[..., mean:-1] += of_blowing[..., None]
    independent[..., mean:-1] += np.where(has_calms, (1 / blowing - 1) / total, 0)[
        ..., None
    ]
    return found.reshape(sums.errors.shape), independent.reshape(influence.variance.shape)


def _over_slots(array: Array) -> Any:
    return array.sum(axis=-1, keepdims=True)
