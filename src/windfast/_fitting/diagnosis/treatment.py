"""Apply a diagnosis to a record, under keywords that overrule it."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._inputs.containers import LabelledArray
from ..._inputs.wind import Wind
from .findings import Finding
from .record import diagnose

#: The faults whose rows become missing, and so need no weights.
_BLANKED = ("stuck", "spikes")


class Treatment(NamedTuple):
    """`Diagnosis.keywords_for`, with an account of what became of each finding."""

    wind: Wind  #: with NaN for each reading that no wind gave
    keywords: dict[str, Any]
    applied: list[Finding]
    unsuited: list[Finding]  #: those whose cure the model cannot take


def treat(
    wind: Wind, given: dict[str, Any], takes: Collection[str], by: Any, by_sector: bool
) -> Treatment:
    """Cure what the `given` keywords leave open, and a model that `takes` some allows.

    The vane matters only to an answer `by_sector`.
    """
    found = diagnose(wind if by_sector else replace(wind, direction=None), by=by)
    faults = [x for x in found.findings if x.is_open(() if x.kind in _BLANKED else given)]
    applied = [x for x in faults if x.suits(takes)]
    cures = {k: v for x in applied if x.kind not in _BLANKED for k, v in x.keywords.items()}
    if (is_false := found.stuck | found.spikes).any():
        wind = wind.with_speeds(np.where(is_false, np.nan, wind.speeds()))
    if found.stuck_vane.any():
        degrees = np.where(found.stuck_vane, np.nan, wind.directions())
        wind = wind.with_speeds(wind.speeds(), direction=LabelledArray(degrees))
        applied += [x for x in found.findings if x.kind == "vane"]
    return Treatment(
        wind, cures | given, applied, [x for x in faults if not x.suits(takes)]
    )
