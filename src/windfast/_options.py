"""The keywords that say how to treat a record, checked once."""

from typing import Any, NamedTuple

from ._arguments import positive_number
from ._arrays import as_floats
from ._errors import check_choice
from ._source import Screen


class Options(NamedTuple):
    """Checked keywords. A result keeps them, so that it is judged as it was fitted."""

    calms: str = "separate"
    calm_threshold: float = 0.0
    missing_values: tuple[float, ...] = ()
    nan_policy: str = "omit"
    min_count: int = 2

    @property
    def screen(self) -> Screen:
        """What the core is to set aside."""
        return Screen(self.calm_threshold, self.missing_values, self.calms == "include")


def check_options(
    *,
    calms: str = "separate",
    calm_threshold: float = 0.0,
    missing_values: Any = None,
    nan_policy: str = "omit",
) -> Options:
    """Check the keywords that every function of the data shares."""
    codes: tuple[float, ...] = ()
    if missing_values is not None:
        if isinstance(missing_values, (set, frozenset)):
            missing_values = sorted(missing_values)
        codes = tuple(as_floats("missing_values", missing_values).ravel().tolist())
    return Options(
        check_choice("calms", calms, ("separate",)),
        positive_number("calm_threshold", calm_threshold, or_zero=True),
        codes,
        check_choice("nan_policy", nan_policy, ("omit", "raise", "propagate")),
    )
