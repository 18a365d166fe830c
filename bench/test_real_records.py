"""How far each model, and the standard errors, are out on real records."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from test_mixture_search import records

import windfast as wf

MODELS = [
    *("weibull", "weibull_mixture", "generalized_gamma", "max_entropy"),
    *("rayleigh", "gamma", "lognormal", "inverse_weibull"),
]
FEWEST, MEAN_AT_HUB = 4000, 7


@pytest.fixture(scope="module")
def long_records(folder):
    """Each one's speeds, and the keywords for its rounding and its threshold.

    A record that is mostly calm is left out. Scaled to the mean at the hub, its zeros
    would hide winds that turn the turbine, so its own yield would be no yardstick.
    """
    found = []
    for _, record in records(folder):
        speed = record["speed"]
        if speed.count() >= FEWEST and speed.median() > 0:
            keywords = wf.diagnose(speed).keywords
            found.append((speed, {x: keywords[x] for x in keywords if x != "weights"}))
    return found


def errors(speed, keywords, curve):
    """Yield a row for each model that has a fit."""
    at, power = curve
    at = at * speed.mean() / MEAN_AT_HUB  # which is the same as to scale the wind
    energy = wf.annual_energy(speed, at, power)
    with warnings.catch_warnings(action="ignore", category=wf.WindfastWarning):
        ranking = wf.compare(speed, MODELS, criterion="bic", **keywords)
    for row in ranking:
        if row.ok:
            error = abs(wf.annual_energy(row.distribution, at, power) / energy - 1)
            yield row.model, row.ks, error, row.model == ranking.winner


def test_the_errors_of_each_model(report, folder, long_records):
    curve = wf.read_power_curve(folder / "power_curves" / "NREL_Reference_5MW_126.csv")
    rows = [row for record in long_records for row in errors(*record, curve)]
    table = pd.DataFrame(rows, columns=["model", "ks", "energy", "wins"]).groupby("model")
    for name, own in table:
        report(
            f"{name}, on {len(own)} of {len(long_records)} real records",
            f"KS {own.ks.median():.1%}, {own.ks.max():.1%}",
            f"energy {own.energy.median():.1%}, {own.energy.max():.1%}",
            f"{own.wins.sum()} wins",
        )
    energy = table.energy.median()
    assert energy["weibull_mixture"] < energy["weibull"] < energy["inverse_weibull"]


def test_standard_errors_are_too_small(report, long_records):
    ratios = []
    for speed, keywords in long_records:
        if speed.index.to_series().diff().median() != pd.Timedelta(hours=1):
            continue
        fit = wf.fit(speed, **keywords)
        with warnings.catch_warnings(action="ignore", category=wf.WindfastWarning):
            intervals = wf.confidence_interval(fit, speed)
        for name, stderr in fit.stderr.items():
            ratios.append(np.ptp(intervals[name]) / (2 * stats.norm.ppf(0.975) * stderr))
    report(
        f"intervals of k and c, on {len(ratios) // 2} real hourly records",
        f"{min(ratios):.1f} to {max(ratios):.1f} times as wide",
        "the standard errors",
        f"median {np.median(ratios):.1f}",
    )
    assert min(ratios) > 1
