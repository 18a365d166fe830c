"""The intervals, as users hold them."""

from ..._base.text import Tabular, listing, summarise
from ..._base.types import Value


class ConfidenceIntervals(Tabular, dict[str, tuple[Value, Value]]):
    """A dict from each parameter, "mean" and "power_density" to ``(low, high)``.

    Get one from `confidence_interval`. With a power curve it has "annual_energy" too,
    and for sectors "share". The ends are in the unit of their quantity.

    Attributes
    ----------
    level : float
        The confidence level, such as 0.95.
    block_length : int
        How many steps of the record count as one independent block.

    Examples
    --------
    >>> speed = wf.Weibull(k=2, c=7).rvs(10_000, random_state=0)
    >>> intervals = wf.confidence_interval(wf.fit(speed), speed)
    >>> list(intervals), intervals.level
    (['k', 'c', 'mean', 'power_density'], 0.95)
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
