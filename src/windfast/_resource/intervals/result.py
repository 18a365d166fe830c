"""The intervals, as users hold them."""

from ..._base.text import Tabular, listing, summarise
from ..._base.types import Value


class ConfidenceIntervals(Tabular, dict[str, tuple[Value, Value]]):
    """A dict from each parameter, "mean" and "power_density" to ``(low, high)``.

    With a power curve it has "annual_energy" too, and for sectors "share".

    Attributes
    ----------
    level : float
    block_length : int
        The steps of the record that count as one independent block.
    """

    __module__ = "windfast"

    level: float
    block_length: Value

    def _laid_out(self) -> str:
        rows = [
            (name, f"{summarise(low)} to {summarise(high)}")
            for name, (low, high) in self.items()
        ]
        title = f"{100 * self.level:g}% confidence intervals"
        return listing(title, [*rows, ("block length", summarise(self.block_length))])
