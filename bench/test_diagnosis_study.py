"""Does the diagnosis do harm? Sound instruments record made-up winds, and are cured.

Each fit is set against that of the same wind before the instrument, so that the luck of
the weather counts neither for a cure nor against it.
"""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special
from simulated import gaussian

import windfast as wf

KNOT = 1852 / 3600
INSTRUMENTS = {
    "exact": lambda wind: wind,
    "tenths": lambda wind: wind.round(1),
    "whole m/s": np.rint,
    "knots": lambda wind: np.rint(wind / KNOT) * KNOT,
    "airport": lambda wind: np.where(wind < 2.5 * KNOT, 0, np.rint(wind / KNOT) * KNOT),
    "cups": lambda wind: np.where(wind < 0.8, 0.3, wind.round(2)),  # they stall
}
CLIMATES = [(1.5, 2.5), (1.5, 7), (2, 4), (2.5, 5.5), (3.5, 2.5), (3.5, 7)]
#: The minutes in a step, the years, and the correlation from one step to the next.
PACES = [(60, 5, 0.97), (10, 2, 0.995)]
MOST, TIE = 0.04, 0.002


def error(fit, right):
    """The largest relative error among k, c and the mean."""
    ours, theirs = (np.array([x.k, x.c, x.distribution.mean()]) for x in (fit, right))
    return np.abs(ours / theirs - 1).max()


def study(seed):
    rng, rows = np.random.default_rng(seed), []
    for name, (k, c), (minutes, years, phi), has_times in itertools.product(
        INSTRUMENTS, CLIMATES, PACES, (True, False)
    ):
        z = gaussian(rng, 1, years * 525_600 // minutes, phi)[:, 0]
        wind = c * (-special.log_ndtr(-z)) ** (1 / k)
        speed, right = INSTRUMENTS[name](wind), wf.fit(wind)
        time = np.datetime64("2001-01-01T00:00") + minutes * np.arange(len(wind))
        found = wf.diagnose(speed, time=time if has_times else None)
        errors = (error(wf.fit(speed, **x), right) for x in ({}, found.keywords))
        rows.append((name, k, c, minutes, has_times, *errors, "weights" in found.keywords))
    names = ["instrument", "k", "c", "minutes", "times", "plain", "cured", "loses_rows"]
    return pd.DataFrame(rows, columns=names)


@pytest.mark.parametrize("seed", [0, 31415])
def test_the_diagnosis_does_no_harm(report, seed):
    rows = study(seed)
    harms = {
        "over 4% off": rows.cured > MOST,
        "worse than a plain fit": rows.cured > rows.plain + TIE,
    }
    work = f"diagnosis of {len(rows)} records, seed {seed}"
    for name, is_harmed in harms.items():
        count = is_harmed.sum()
        report(work, f"worst {rows.cured.max():.1%}", name, str(count), "0", not count)
    report(work, "", "with sound rows left out", str(rows.loses_rows.sum()))
    harmed = rows[np.any([*harms.values()], axis=0)]
    assert harmed.empty, harmed.to_string()
