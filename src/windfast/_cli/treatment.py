"""Tell the user what the diagnosis found, and what was done about it."""

from argparse import Namespace
from collections.abc import Collection
from typing import Any

from .._base.errors import warn
from .._fitting.diagnosis import Finding
from .._fitting.diagnosis.treatment import Treatment, treat
from .._inputs.frequency_table import FrequencyTable
from .._inputs.wind import describe
from .._io.one_file import Record
from .keywords import treatment_keywords
from .output import say

_LIKELIHOOD = ("resolution", "truncate")


def treated(
    record: Record, options: Namespace, takes: Collection[str] = _LIKELIHOOD, by: Any = None
) -> Treatment:
    """Apply the diagnosis under ``--auto``, and otherwise warn of it. A flag overrules it.

    `takes` is that of the model.
    """
    wind, given = record.to_wind(), treatment_keywords(options)
    if options.weights and record.times is None:
        raise ValueError("--weights balanced needs times, and none were found")
    if record.edges is not None:
        site = {} if wind.height is None else {"height": wind.height}
        table = FrequencyTable(record.edges, record.columns["frequency"], **site)
        return Treatment(describe(table), given, [], [])
    by_sector = options.command in ("tab", "report") or "sector" in options.by
    treatment = treat(wind, given, takes, by, by_sector)
    if options.auto:
        for finding in treatment.unsuited if options.command != "tab" else ():
            warn(f"{finding.text}; but that needs another model, such as weibull by mle")
        for finding in treatment.applied:
            say(f"allowed for: {finding.text}{_flags([finding], ' ({})')}")
        return treatment
    # The reader has warned of the others.
    unheeded = [x for x in treatment.applied if x.kind not in ("stuck", "duplicates")]
    for finding in unheeded:
        cure = f"; pass --auto{_flags(unheeded, ', or {}')}"
        warn(finding.text + cure * (finding is unheeded[-1]))
    return Treatment(wind, given, [], [])


def _flags(findings: list[Finding], form: str) -> str:
    """Return the flags that do what ``--auto`` does, if there are any."""
    if any(x.kind in ("spikes", "vane") for x in findings):
        return ""
    keywords = {name: value for x in findings for name, value in x.keywords.items()}
    if "weights" in keywords:
        if not any(x.kind == "seasons" for x in findings):
            return ""
        keywords["weights"] = "balanced"
    return form.format(
        " ".join(
            f"--{name.replace('_', '-')} {value:{'' if isinstance(value, str) else '.6g'}}"
            for name, value in keywords.items()
        )
    )
