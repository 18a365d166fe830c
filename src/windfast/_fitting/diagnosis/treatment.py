"""Apply a diagnosis to a record, under keywords that overrule it."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from ..._inputs.wind import Wind
from .record import Finding, diagnose


class Treatment(NamedTuple):
    """`Diagnosis.keywords_for`, with an account of what became of each finding."""

    wind: Wind  #: with NaN where the sensor was stuck
    keywords: dict[str, Any]
    applied: list[Finding]
    unsuited: list[Finding]  #: those whose cure the model cannot take


def treat(wind: Wind, given: dict[str, Any], takes: Collection[str], by: Any) -> Treatment:
    """Cure what the `given` keywords leave open, and a model that `takes` some allows."""
    found = diagnose(wind, by=by)
    faults = [x for x in found.findings if x.is_open(() if x.kind == "stuck" else given)]
    applied = [x for x in faults if x.suits(takes)]
    if found.stuck.any():  # missing values need no weights
        wind = wind.with_speeds(np.where(found.stuck, np.nan, wind.speeds()))
    cures = {k: v for x in applied if x.kind != "stuck" for k, v in x.keywords.items()}
    return Treatment(
        wind, cures | given, applied, [x for x in faults if not x.suits(takes)]
    )
