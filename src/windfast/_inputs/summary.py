"""A fixed-size stand-in for a stream of speeds."""

import copy
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, pairwise, product
from typing import Any, NamedTuple, Self

import numpy as np

from .. import _core
from .._base.arrays import computed, is_lazy
from .._base.errors import FitError, warn
from .._base.types import Records
from .._base.units import speed_size
from .._engine.blocks import ArraySource, Route
from .._engine.jobs import Data, from_source
from .._engine.labels import Batch
from .._engine.layout import pooled
from .._engine.options import Options, check_options
from .._engine.reductions import Bins, Reduction
from .._engine.sample import Points
from .._engine.status import invalid_message
from .arrays import WindArrays
from .series import cut_into_series
from .wind import DESCRIBERS, Wind, describe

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
    route = Route.POINTS
    rereads = False
    is_single = True  # as any of the chunks may have been

    def reduce(self, reduction: Reduction) -> tuple[Records, Any]:
        if isinstance(reduction, Bins):
            return self.tally, self.bins
        points = self._points()  # whose tally has the weight and the moments
        return points.tally, points.reduce(reduction)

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
    calm_threshold : float, default 0
        A speed up to and including this counts as calm. It applies as the speeds
        arrive, and cannot be changed afterwards. [same unit as speed]
    missing_values : float or sequence of float, optional
        Logger codes, such as -999, that stand for a missing speed. They too apply as
        the speeds arrive.

    Attributes
    ----------
    n, n_calm, n_missing : int
        How many values were above calm, calm, and missing. With weights, these are the
        sums of the weights.
    height : float or None
        The height of the speeds, if they state one and agree on it. [m]
    unit : str or None
        The first unit that any speeds stated. Later speeds in another unit are
        converted to it.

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
        self._unit: str | None = None
        self._heights: frozenset[float] = frozenset()

    def update(
        self, chunk: Any, *, weights: Any = None, n_threads: int | None = None
    ) -> None:
        """Take in more speeds. This changes the summary in place, and returns nothing.

        Parameters
        ----------
        chunk : array_like, Components or Grid
            The speeds, of any shape. They are all pooled.
            [unit of the earlier speeds, unless both state theirs]
        weights : array_like, optional
            How often each speed occurred.
        n_threads : int, optional
            How many threads to use. It does not change the result. See `fit` for the
            default.

        Raises
        ------
        FitError
            If any is negative or infinite. The summary is then as it was before.

        Examples
        --------
        >>> summary = wf.Summary()
        >>> summary.update([0, 3.1, 5.4])
        >>> summary.update([7.2, None])
        >>> summary
        <Summary: 3 above calm, 1 calm, 1 missing>
        """
        wind, options = describe(chunk, None), self._options
        wind.check_has_speeds()
        wind = wind.with_codes(options.missing_values).in_unit(self._unit)
        series = cut_into_series(wind.with_one_packing(), None, n_threads=n_threads)
        bits, total = self._state.bits, None
        for part in _in_memory(series.weighted(weights, options).wind.arrays):
            panels = pooled(part.as_block()).panels
            source = ArraySource(panels, options.value_filter, n_threads)
            tally, bins = source.reduce(Bins(bits))
            if tally["invalid"].any():
                raise FitError(f"{invalid_message(tally)}. None of this chunk was taken in")
            own = Condensed(tally, bins, bits)
            total = own if total is None else total.merged(own)
        assert total is not None
        with _UPDATING:
            self._state, self._unit = self._state.merged(total), self._unit or wind.unit
            if wind.height is not None:
                self._heights |= set(np.ravel(wind.height).tolist())

    @property
    def height(self) -> float | None:
        """The height of the speeds in metres, if they state one and agree on it."""
        return min(self._heights) if len(self._heights) == 1 else None

    @property
    def unit(self) -> str | None:
        """The unit of the speeds, if any of them stated one."""
        return self._unit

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
        if self._unit and other._unit and speed_size(self._unit) != speed_size(other._unit):
            raise ValueError(
                f"one summary is in {self._unit!r} and the other in {other._unit!r}; "
                "convert the speeds of one, or update a single summary with both"
            )
        codes = {*self._options.missing_values} & {*other._options.missing_values}
        total = type(self)(
            calm_threshold=self._options.calm_threshold, missing_values=codes
        )
        total._state = self._state.merged(other._state)
        total._unit = self._unit or other._unit
        total._heights = self._heights | other._heights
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
            "unit": self._unit,
            "heights": sorted(self._heights),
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
        self._unit, self._heights = state.get("unit"), frozenset(state.get("heights", ()))


def _in_memory(arrays: WindArrays) -> Iterator[WindArrays]:
    """Yield the arrays, or if they are lazy, one chunk of them at a time."""
    if not arrays.is_lazy:
        yield arrays
        return
    arrays = arrays.spread()
    chunks = next(x.chunks for x in arrays.each if is_lazy(x))
    for ends in product(*(pairwise(accumulate(x, initial=0)) for x in chunks)):
        key = tuple(slice(*pair) for pair in ends)
        values, second, weights = computed(
            *(x if x is None else x[key] for x in arrays[:3])
        )
        yield WindArrays(values, second, weights, packings=arrays.packings)


def _count(amount: float) -> float:
    return int(amount) if float(amount).is_integer() else float(amount)


class _Contents(NamedTuple):
    """What a `Wind` holds of a summary."""

    state: Condensed
    options: Options

    def data(self, options: Options, batch: Batch) -> Data:
        """Add the summary's own options, and refuse those that come too late for it."""
        return _summary_data(self.state, self.options, options, batch)


def _summary_data(state: Condensed, own: Options, options: Options, batch: Batch) -> Data:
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
    return from_source(state, (), options, batch)


DESCRIBERS[Summary] = lambda summary, axis, by: Wind(
    WindArrays(np.empty(0)),
    unit=summary.unit,
    height=summary.height,
    summary=_Contents(summary._state, summary._options),
)
