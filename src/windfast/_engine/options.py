"""The keywords that say how to treat a record, checked once."""

import math
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from .._base.arguments import check_choice, positive_number, real_number, whole_number
from .._base.arrays import as_floats
from .._base.types import Array
from .blocks import ValueFilter

Calms: TypeAlias = Literal["separate", "censor", "truncate", "include"]
NanPolicy: TypeAlias = Literal["omit", "raise", "propagate"]
_CALMS, _NAN_POLICIES = get_args(Calms), get_args(NanPolicy)

MAX_ORDER = 12


class Options(NamedTuple):
    """Checked keywords. A result keeps them, so that it is judged as it was fitted.

    Those that only some models take are None until given, or set by `Model.settle`.
    """

    calms: str = "separate"
    calm_threshold: float = 0.0
    missing_values: tuple[float, ...] = ()
    nan_policy: str = "omit"
    min_count: int = 2
    bin_width: float | None = None
    order: int | None = None
    support: tuple[float, float] | None = None
    resolution: float | None = None
    edges: tuple[float, ...] | None = None  #: of a `FrequencyTable`
    wants_points: bool = False  #: whether even exact speeds are condensed to points

    @property
    def uses_points(self) -> bool:
        """Whether each series takes the room of its points."""
        return self.wants_points or self.has_intervals

    @property
    def has_intervals(self) -> bool:
        """Whether some speeds are known only to lie in an interval."""
        return bool(self.resolution or self.edges or self.has_limit)

    @property
    def has_limit(self) -> bool:
        """Whether the fit describes the wind below the threshold too."""
        return self.calms in ("censor", "truncate")

    def as_judged(self) -> "Options":
        """Settle the calms of rounded speeds: some zeros are winds, rounded down."""
        is_rounded = self.resolution and self.calms == "separate"
        return self._replace(calms="truncate") if is_rounded else self

    def stored(self) -> dict[str, Any]:
        """Return the keywords, as a pickle or a file holds them."""
        return {name: x for name, x in self._asdict().items() if name != "wants_points"}

    @property
    def value_filter(self) -> ValueFilter:
        """What the core is to set aside."""
        return ValueFilter(
            self.calm_threshold, self.missing_values, self.calms == "include"
        )


def centres_of(edges: Array) -> Array:
    """Return the middle of each bin. An open last bin is as wide as the one before."""
    widths = np.diff(edges)
    if np.isinf(widths[-1]):
        widths[-1] = widths[-2]
    return edges[:-1] + widths / 2


def check_options(
    calms: str = "separate",
    calm_threshold: float = 0.0,
    missing_values: Any = None,
    nan_policy: str = "omit",
    resolution: float | None = None,
    min_count: int = 2,
    bin_width: float | None = None,
    order: int | None = None,
    support: Any = None,
) -> Options:
    """Check the keywords that the functions of the data share."""
    if calm_threshold == 0 and (
        calms == "censor" or (calms == "truncate" and not resolution)
    ):
        raise ValueError(
            f"calms={calms!r} needs a calm_threshold: the speed below which the instrument "
            "writes zero, which is half the resolution if it only rounds"
        )
    return Options(
        check_choice("calms", calms, _CALMS),
        positive_number("calm_threshold", calm_threshold, or_zero=True),
        check_codes(missing_values),
        check_choice("nan_policy", nan_policy, _NAN_POLICIES),
        whole_number("min_count", min_count, least=1),
        None if bin_width is None else positive_number("bin_width", bin_width),
        None if order is None else check_order(order),
        None if support is None else check_support(support),
        None if resolution is None else positive_number("resolution", resolution),
    )


def check_codes(missing_values: Any) -> tuple[float, ...]:
    """Return the logger codes of ``missing_values``, which may be None, one or several."""
    if missing_values is None:
        return ()
    if isinstance(missing_values, (set, frozenset)):
        missing_values = sorted(missing_values)
    return tuple(as_floats("missing_values", missing_values).ravel().tolist())


def check_order(order: object, least: int = 1) -> int:
    """Check the number of moments that a maximum-entropy density is to match."""
    order = whole_number("order", order)
    if not least <= order <= MAX_ORDER:
        raise ValueError(
            f"order must be from {least} to {MAX_ORDER}, not {order}; double precision "
            "cannot hold more moments, and 4 suits most wind"
        )
    return order


def check_support(support: Any) -> tuple[float, float]:
    """Return ``(low, high)`` from a pair, or from the upper end alone."""
    is_pair = isinstance(support, (tuple, list)) or getattr(support, "ndim", 0) == 1
    ends = [real_number("support", end) for end in (support if is_pair else (0.0, support))]
    if len(ends) != 2 or not 0 <= ends[0] < ends[1] < math.inf:
        raise ValueError(
            f"support must be (low, high) with 0 <= low < high, both finite, not {support}"
        )
    return ends[0], ends[1]
