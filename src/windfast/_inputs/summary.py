"""A fixed-size stand-in for a stream of speeds."""

import copy
import threading
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .. import _core
from .._base.errors import FitError, warn
from .._base.types import Records
from .._engine.blocks import ArraySource
from .._engine.jobs import Data, from_source
from .._engine.labels import Batch
from .._engine.layout import pooled
from .._engine.options import Options, check_options
from .._engine.reductions import Bins, Reduction
from .._engine.sample import Points
from .._engine.status import invalid_message
from .arrays import taken_apart

_FORMAT = 1
_FINEST = 9  # bits: 512 bins an octave
_MAX_BINS = 24_000  # at 40 bytes each
_UPDATING = threading.Lock()


@dataclass(frozen=True)
class Condensed:
    """The state of a `Summary`. It is also a `Source`, of one series read only once."""

    tally: Records
    bins: Records
    bits: int

    n_threads = 1
    rereads = is_scattered = False
    is_single = True  # as any of the chunks may have been

    def reduce(self, reduction: Reduction) -> tuple[Records, Any]:
        if isinstance(reduction, Bins):
            return self.tally, self.bins
        return self.tally, self._points().reduce(reduction)

    def coarsened(self, bits: int) -> "Condensed":
        """Bin the points again. They have the same sums of cubics as the speeds had."""
        if bits == self.bits:
            return self
        return Condensed(self.tally, self._points().reduce(Bins(bits)), bits)

    def merged(self, other: "Condensed") -> "Condensed":
        """Add two states, and widen the bins until there are few enough."""
        bits = min(self.bits, other.bits)
        bins = _core.merge_bins(self.coarsened(bits).bins, other.coarsened(bits).bins)
        total = Condensed(_core.merge_tallies(self.tally, other.tally), bins, bits)
        while len(total.bins) > _MAX_BINS:
            total = total.coarsened(total.bits - 1)
        return total

    def _points(self) -> Points:
        return Points.from_bins(self.tally, self.bins, self.bits)


class Summary:
    """Wind speeds condensed in one pass, to under 1 MB however many there are.

    Pass it to `fit`, `goodness_of_fit` or `compare` in place of the speeds. ``a + b``
    merges two summaries, and a pickled one opens in every later release.

    Parameters
    ----------
    calm_threshold, missing_values
        As in `fit`. They apply as the speeds arrive, and cannot be changed afterwards.

    Attributes
    ----------
    n, n_calm, n_missing : int
        Values above calm, calm, and missing.

    Examples
    --------
    >>> summary = wf.Summary()
    >>> for seed in range(3):
    ...     summary.update(wf.Weibull(k=2, c=7).rvs(100_000, random_state=seed))
    >>> summary.n, round(wf.fit(summary).k, 1)
    (300000, 2.0)
    """

    __module__ = "windfast"

    def __init__(self, *, calm_threshold: float = 0.0, missing_values: Any = None) -> None:
        self._options = check_options(
            calm_threshold=calm_threshold, missing_values=missing_values
        )
        self._state = Condensed(np.zeros(1, _core.TALLY), np.zeros(0, _core.BIN), _FINEST)

    def update(
        self, chunk: Any, *, weights: Any = None, n_threads: int | None = None
    ) -> None:
        """Take in more speeds, of any shape.

        Raises
        ------
        FitError
            If any is negative or infinite. The summary is then as it was before.
        """
        panels = pooled(taken_apart(chunk, weights).as_block(None)).panels
        bits = self._state.bits
        source = ArraySource(panels, self._options.value_filter, n_threads, bits)
        tally, bins = source.reduce(Bins(bits))
        if tally["invalid"].any():
            raise FitError(f"{invalid_message(tally)}. None of this chunk was taken in")
        with _UPDATING:
            self._state = self._state.merged(Condensed(tally, bins, bits))

    @property
    def n(self) -> float:
        """How many speeds were above calm."""
        return _count(self._state.bins["s0"].sum())

    @property
    def n_calm(self) -> float:
        """How many speeds were calm."""
        return _count(self._state.tally["calm"][0])

    @property
    def n_missing(self) -> float:
        """How many values were missing."""
        return _count(self._state.tally["missing"][0])

    def __add__(self, other: "Summary") -> Self:
        if not isinstance(other, Summary):
            return NotImplemented
        if other._options.calm_threshold != self._options.calm_threshold:
            raise ValueError("these summaries differ in calm_threshold; make them with one")
        codes = {*self._options.missing_values} & {*other._options.missing_values}
        total = type(self)(
            calm_threshold=self._options.calm_threshold, missing_values=codes
        )
        total._state = self._state.merged(other._state)
        return total

    def __radd__(self, other: int) -> Self:
        return copy.copy(self) if other == 0 else NotImplemented  # for `sum`

    def __repr__(self) -> str:
        return (
            f"<Summary: {self.n:,} above calm, {self.n_calm:,} calm, "
            f"{self.n_missing:,} missing>"
        )

    def __getstate__(self) -> dict[str, Any]:
        tally, bins, bits = self._state.tally, self._state.bins, self._state.bits
        return {
            "format": _FORMAT,
            "calm_threshold": self._options.calm_threshold,
            "missing_values": self._options.missing_values,
            "tally": {name: float(tally[name][0]) for name in tally.dtype.names or ()},
            "bins": bins.astype(bins.dtype.newbyteorder("<")).tobytes(),
            "bits": bits,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _FORMAT:
            raise ValueError("a later windfast stored this Summary; upgrade to open it")
        self._options = Options(
            calm_threshold=state["calm_threshold"], missing_values=state["missing_values"]
        )
        tally = np.zeros(1, _core.TALLY)
        for name, value in state["tally"].items():
            tally[name] = value
        bins = np.frombuffer(state["bins"], _core.BIN.newbyteorder("<")).astype(_core.BIN)
        self._state = Condensed(tally, bins, state["bits"])


def _count(amount: float) -> float:
    return int(amount) if float(amount).is_integer() else float(amount)


def summary_data(summary: Summary, options: Options) -> Data:
    """Add a summary's own options, and refuse those that come too late for it."""
    own, state = summary._options, summary._state
    if options.calm_threshold not in (0, own.calm_threshold) or not (
        {*options.missing_values} <= {*own.missing_values}
    ):
        raise ValueError(
            "a Summary has already set calms and missing values aside; pass "
            "calm_threshold and missing_values to Summary() instead"
        )
    if options.calms == "include" and own.calm_threshold:
        raise ValueError(
            "this Summary did not keep the speeds of its calms; for calms='include', "
            "make one without a calm_threshold"
        )
    if state.bits < 7:
        warn(
            "this Summary holds speeds of so many magnitudes that its bins were "
            f"widened to {2**state.bits} an octave, which costs digits; look for "
            "corrupt values"
        )
    options = options._replace(
        calm_threshold=own.calm_threshold, missing_values=own.missing_values
    )
    return from_source(state, (), options, Batch())
