"""Hold the mixture to SciPy from many starts, on the months and sectors of real records.

SciPy needs a few minutes, so its answers are kept in the folder for temporary files.
"""

import hashlib
import json
import runpy
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pytest

import windfast as wf

SEARCH = Path(__file__).parents[1] / "tests" / "mixture_search.py"
CUP = {"resolution": 0.5, "calm_threshold": 1.25}


def records(folder):
    for entry in json.loads((folder / "expected.json").read_text()):
        with warnings.catch_warnings(action="ignore"):
            try:
                record = wf.read(folder / entry["file"])
            except ValueError:  # it has several speeds to choose from
                column = entry["speed_column"] if "mast" in entry["file"] else None
                height = None if column else 100
                record = wf.read(folder / entry["file"], column=column, height=height)
        yield entry["file"], record


def subsets(folder):
    """Yield each month and each of twelve sectors that has a hundred speeds above calm."""
    for name, record in records(folder):
        speed, labels = record["speed"].to_numpy(float), {}
        if hasattr(record.index, "month"):
            labels["month"] = record.index.month.to_numpy()
        if "direction" in record:
            labels["sector"] = (record["direction"].to_numpy() + 15) % 360 // 30
        for kind, own in labels.items():
            for label in np.unique(own[own == own]):
                if (speed[own == label] > 0).sum() >= 100:
                    yield f"{name} {kind} {label:g}", speed[(own == label) & (speed >= 0)]


def cases(folder, instrument):
    """Yield a name, the speeds, the keywords of their fit, and SciPy's three maxima."""
    maxima, keywords = runpy.run_path(SEARCH)["maxima"], {}
    chosen = list(subsets(folder))
    if instrument == "rounded and censored":
        read = ((name, np.rint(2 * x) / 2 * (x > 1.25)) for name, x in chosen[::2])
        chosen, keywords = [(name, x) for name, x in read if (x > 0).sum() >= 100], CUP
    cache = Path(tempfile.gettempdir(), "windfast-mixture-search")
    cache.mkdir(exist_ok=True)
    for name, speed in chosen:
        key = SEARCH.read_bytes() + speed.tobytes() + repr(keywords).encode()
        path = cache / hashlib.sha256(key).hexdigest()
        if not path.exists():
            path.write_text(json.dumps(maxima(speed, **keywords)))
        calms = {"calms": "censor"} if keywords else {}
        yield name, speed, keywords | calms, json.loads(path.read_text())


@pytest.mark.parametrize("instrument", ["as recorded", "rounded and censored"])
def test_the_best_maximum(report, folder, instrument):
    short = np.array(
        [
            np.array(maxima[1:]) - wf.fit(speed, "weibull_mixture", **keywords).loglik
            for _, speed, keywords, maxima in cases(folder, instrument)
        ]
    )
    # A maximum at a limit must gain 2 to be taken.
    for where, own, allowed in zip(("inside", "at"), short.T, (0.1, 2.1), strict=True):
        misses = np.count_nonzero(own > allowed)
        report(
            f"{len(own)} mixtures {instrument}, {where} the limits",
            f"{misses} short by {allowed}",
            "SciPy from 40 starts",
            f"at worst by {own.max():.2f}",
            "at most 1%",
            misses <= len(own) / 100,
        )
