"""What a diagnosis found, and the keywords that cure it."""

import textwrap
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._base.text import Shown, Tabular, listing
from ..._base.types import Array
from ..._estimators.models import find_model


class Finding(NamedTuple):
    """One fault of a record."""

    kind: str
    text: str  #: what it is, and what it does to the answer
    keywords: dict[str, Any]

    def is_open(self, given: Collection[str]) -> bool:
        """Tell whether it has a cure, which none of the `given` keywords overrules."""
        return bool(self.keywords) and self.keywords.keys().isdisjoint(given)

    def suits(self, takes: Collection[str]) -> bool:
        """Tell whether a model that `takes` some special keywords can take its cure."""
        needed = {"rounding": "resolution", "threshold": "truncate"}.get(self.kind)
        return needed is None or needed in takes


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(Tabular):
    """What `diagnose` found. Print it to read the findings.

    Attributes
    ----------
    findings : tuple
        The faults that were found. Each has a ``text`` that describes it, the
        ``keywords`` that cure it, and a ``kind``: "rounding", "threshold",
        "directions", "step", "duplicates", "seasons", "stuck", "spikes" or "vane".
    keywords : dict
        The cures, to pass to `fit`, `compare` or `fit_sectors` as ``**keywords``. It is
        empty for a clean record.
    stuck : ndarray of bool
        True at each step where the anemometer was stuck. The weights among the keywords
        leave those steps out.
    spikes : ndarray of bool
        True where a speed leapt far beyond the wind. The weights leave those out too.
    stuck_vane : ndarray of bool
        True where the vane was stuck. The speeds there are sound, so no keyword leaves
        them out. Set those directions to NaN before you fit sectors.

    Examples
    --------
    >>> speed = wf.Weibull(k=2, c=7).rvs(10_000, random_state=0)
    >>> found = wf.diagnose(speed.round())
    >>> [finding.kind for finding in found.findings], found.keywords
    (['rounding'], {'resolution': 1.0})
    """

    __module__ = "windfast"

    findings: tuple[Finding, ...]
    keywords: dict[str, Any]
    stuck: Array
    spikes: Array = field(default_factory=lambda: np.zeros(0, bool))
    stuck_vane: Array = field(default_factory=lambda: np.zeros(0, bool))

    def keywords_for(
        self, distribution: str = "weibull", method: str = "mle", **given: Any
    ) -> dict[str, Any]:
        """Return the cures that a model can take, together with keywords of your own.

        Parameters
        ----------
        distribution : str, default "weibull"
            The name of the distribution that you will pass to `fit`.
        method : str, default "mle"
            The name of the method. Some methods cannot allow for rounding or a
            threshold.
        **given
            Your own keywords for `fit`. One such as ``resolution`` overrules the
            finding that it concerns.

        Returns
        -------
        dict
            The keywords to pass to `fit`, beside the distribution and the method.

        Examples
        --------
        >>> speed = wf.Weibull(k=2, c=3).rvs(50_000, random_state=0).round()
        >>> found = wf.diagnose(speed)
        >>> found.keywords_for(method="wasp"), found.keywords_for(method="empirical")
        ({'resolution': 1.0}, {})
        """
        takes = find_model(distribution, method).takes
        usable = (x for x in self.findings if x.is_open(given) and x.suits(takes))
        return {name: value for x in usable for name, value in x.keywords.items()} | given

    def __getstate__(self) -> dict[str, Any]:  # it names no private class
        return vars(self) | {"findings": list(map(tuple, self.findings))}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name in ("spikes", "stuck_vane"):  # which an older pickle lacks
            vars(self)[name] = np.zeros_like(state["stuck"])
        vars(self).update(state, findings=tuple(Finding(*x) for x in state["findings"]))

    def _laid_out(self) -> str:
        if not self.findings:
            return "Nothing was found that would bias a fit."
        lines = [
            textwrap.fill(f"- {text[0].upper()}{text[1:]}.", 88, subsequent_indent="  ")
            for _, text, _ in self.findings
        ]
        cures = [f"{name}={_shown(value)}" for name, value in self.keywords.items()]
        text = "\n".join(lines + [f"Keywords: {', '.join(cures)}"] * bool(cures))
        rows = [*(finding[:2] for finding in self.findings), ("keywords", ", ".join(cures))]
        return Shown(text, listing("What would bias a fit", rows).html)


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return "<one for each speed>"
    return repr(value) if isinstance(value, str) else f"{value:.6g}"
