"""The distributions of a fit as one plain array, with all that is known of their series."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base.types import Records
from .._base.units import speed_size
from .._distributions.base import (
    Distribution,
    batch_of,
    blank,
    from_records,
    options_of,
    packed,
    scale_records,
)
from .._engine.jobs import Data
from .._engine.labels import Batch, blockwise
from .._engine.options import Options
from .._inputs.pairing import pair_records
from .estimates import Estimates


class DistributionArray(NamedTuple):
    """A batch of distributions as one array of records, which may be lazy."""

    like: Distribution  #: see `blank`
    records: Any
    batch: Batch
    options: Options  #: of the fit that gave them

    @classmethod
    def of(cls, fit: Estimates) -> "DistributionArray":
        """Take the distributions of a fit."""
        rebuild = fit.rebuilder()
        example = rebuild(np.zeros(1, fit.records.dtype), np.zeros(1, fit.tally.dtype))
        records = blockwise(partial(pack_estimates, rebuild), fit.records, fit.tally)
        return cls(blank(example.distribution), records, fit.batch, fit.options)

    def public(self) -> Distribution:
        """Return the distributions in the form of the user's data."""
        return from_records(self.like, self.records, self.batch, self.options)

    def pair_with(self, data: Data, name: str) -> Any:
        """Return the records in the order of the series of some speeds, and in their unit.

        `name` is what messages call the distributions.
        """
        records = pair_records(name, self.records, self.batch, data.batch, data.shape)
        own_unit, unit = self.batch.unit, data.batch.unit
        if own_unit and unit and own_unit != unit:
            return scale_records(
                self.like, records, speed_size(own_unit) / speed_size(unit)
            )
        return records


def distributions_of(wind: Distribution) -> DistributionArray:
    """Return any distribution as records, with its labels if it has any."""
    return DistributionArray(blank(wind), packed(wind), batch_of(wind), options_of(wind))


def pack_estimates(rebuild: Callable[..., Estimates], *records: Records) -> Records:
    """Pack the distributions of one block. It is no closure, so that a lazy one pickles."""
    return packed(rebuild(*records).distribution)
