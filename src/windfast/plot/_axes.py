"""What every figure starts from."""

import math
from typing import Any

from .._base.errors import require
from .._base.text import printable
from .._base.units import SPEED_UNITS, metres_per_second


def unit_name(unit: str | None) -> str:
    """Return a unit of speed as a figure shows it. Speeds that state none are in m/s."""
    size = metres_per_second(unit or "m/s") or 0
    known = (name for name, x in SPEED_UNITS.items() if math.isclose(x, size))
    return next(known, printable(unit or "").replace("$", ""))


def speed_label(unit: str | None = None) -> str:
    """Return the label of an axis of speed."""
    return f"Wind speed ({unit_name(unit)})"


def titled(ax: Any, title: str, **keywords: Any) -> Any:
    """Return the given axes or new ones, with a title that stays plain text."""
    if ax is None:
        ax = (
            require("matplotlib.pyplot", "plot")
            .figure(layout="constrained")
            .add_subplot(**keywords)
        )
    if title:
        ax.set_title(printable(title), parse_math=False, usetex=False)
    return ax


def note_calms(ax: Any, share: float) -> None:
    """Tell in the legend of the calms that a figure leaves out."""
    if share >= 0.0005:
        ax.fill_between([], [], color="none", label=f"Calm: {share:.1%}")
