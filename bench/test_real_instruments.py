"""Rounded and censored fits, and confidence intervals."""

import numpy as np
import pytest
from scipy import stats

import windfast as wf

AIRPORT = {"resolution": 1, "calms": "censor", "calm_threshold": 2.5}


def as_an_airport(speed):
    return np.where(speed < 2.5, 0, np.rint(speed))


def test_a_rounded_and_censored_fit(race, speed):
    knots = as_an_airport(speed)
    fit = race(
        "10M rounded and censored, 2 threads",
        lambda: wf.fit(knots, n_threads=2, **AIRPORT),
        within={"np.sum": (knots.sum, 10)},
    )
    assert fit.k == pytest.approx(2, rel=2e-3)


def test_against_scipy(race, speed):
    knots = as_an_airport(speed[:100_000])
    data = stats.CensoredData(
        left=np.full(np.sum(knots == 0), 2.5), interval=knots[knots > 0, None] + [-0.5, 0.5]
    )
    theirs = []
    fit = race(
        "100,000 rounded and censored",
        lambda: wf.fit(knots, **AIRPORT),
        beat={"SciPy": (lambda: theirs.append(stats.weibull_min.fit(data, floc=0)), None)},
        rounds=5,
    )
    assert fit.k == pytest.approx(theirs[0][0], rel=1e-4)


def test_an_interval(race, speed):
    fit = wf.fit(speed)
    intervals = race(
        "10M confidence interval, 2 threads",
        lambda: wf.confidence_interval(fit, speed, n_threads=2),
        within={"the fit": (lambda: wf.fit(speed, n_threads=2), 3)},
    )
    assert intervals["k"][0] < fit.k < intervals["k"][1]
