"""Seeded studies of bias and coverage. They time nothing."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import simulated
import xarray as xr
from simulated import CURVE

import windfast as wf

KNOT = 1852 / 3600


def test_bias_at_an_airport(report):
    knots = np.rint(wf.Weibull(2, 4).rvs(1_000_000, random_state=1) / KNOT)
    speed = np.where(knots < 3, 0, knots * KNOT)
    plain = wf.fit(speed)
    fit = wf.fit(speed, resolution=KNOT, calms="censor", calm_threshold=2.5 * KNOT)
    error = max(abs(fit.k / 2 - 1), abs(fit.c / 4 - 1))
    report(
        "1M whole knots, k = 2, c = 4",
        f"k {fit.k:.4f}, c {fit.c:.4f}",
        f"plain fit, k {plain.k:.3f}, c {plain.c:.3f}",
        f"off by {error:.2%}",
        "within 0.4%",
        error < 0.004,
    )
    assert abs(fit.k - 2) < abs(plain.k - 2)


def of_fits(make, rng, runs, **keywords):
    speed = make(rng, runs)
    return wf.confidence_interval(wf.fit(speed, **keywords), speed, power_curve=CURVE)


def shuffled(rng, runs):
    return simulated.correlated(rng, runs).sample(frac=1, random_state=rng)


def partly_twice(rng, runs):
    year = simulated.correlated(rng, runs)
    return pd.concat([year, year[:5000]])


def eighteen_months(rng, runs):
    return simulated.seasonal(rng, runs, swing=0.25)[:13_128]


def with_gaps(rng, runs):
    """A month has no rows, and each run lacks a third of its weeks."""
    speed = shuffled(rng, runs)
    is_lost = (rng.random((53, runs)) < 1 / 3)[speed.index.day_of_year // 7]
    return speed.mask(is_lost)[speed.index.month != 3]


def lazy(rng, runs):
    return xr.DataArray(shuffled(rng, runs), dims=("time", "run")).chunk(time=2000)


def of_lazy(rng, runs):
    ends = of_fits(lazy, rng, runs)
    maps = xr.Dataset({f"{x}{i}": ends[x][i] for x in ends for i in (0, 1)}).compute()
    return {x: (maps[f"{x}0"], maps[f"{x}1"]) for x in ends}


def of_sectors(rng, runs, shear=None, calm=0, **keywords):
    speed, direction = simulated.veering(rng, runs)
    speed = speed.where(speed > keywords.get("calm_threshold", 0), 0)
    speed = speed.mask(
        simulated.correlated(rng, runs, phi=0.8) < simulated.TRUE.ppf(calm), 0
    )
    rose = wf.fit_sectors(speed, direction, sectors=4, **keywords)
    if shear is not None:
        rose = rose.at_height(100, from_height=10, shear=shear)
    return wf.confidence_interval(rose, speed, direction=direction, power_curve=CURVE)


def coverage(study, rounds=4, runs=250):
    """Return how often each interval holds the mean estimate of all runs, and its width."""
    rng, found = np.random.default_rng(7), {}
    for _ in range(rounds):
        for name, ends in study(rng, runs).items():
            found.setdefault(name, []).append(np.array(ends))
    shares = {}
    for name in ("k", "c", "mean", "power_density", "annual_energy", "share"):
        if name in found:
            low, high = found[name] = np.concatenate(found[name], axis=-1)
            truth = np.sqrt(low * high).mean(axis=-1, keepdims=True)
            shares[name] = 100 * np.mean((low < truth) & (truth < high))
    return shares, np.log(found["mean"][1] / found["mean"][0]).mean()


STUDIES = {
    "a year of independent hours": partial(of_fits, partial(simulated.correlated, phi=0)),
    "a year of AR(1) 0.95": partial(of_fits, simulated.correlated),
    "the same, by wasp": partial(of_fits, simulated.correlated, method="wasp"),
    "two years with a 25% seasonal swing": partial(
        of_fits, partial(simulated.seasonal, swing=0.25)
    ),
    "five years that differ by 6%": partial(of_fits, simulated.differing_years),
    "a year with two time scales": partial(of_fits, simulated.two_scales),
    "shuffled rows": partial(of_fits, shuffled),
    "shuffled rows with gaps": partial(of_fits, with_gaps),
    "shuffled rows, lazy": of_lazy,
    "seven months given twice": partial(of_fits, partly_twice),
    "the same, balanced": partial(of_fits, partly_twice, weights="balanced"),
    "eighteen months, balanced": partial(of_fits, eighteen_months, weights="balanced"),
    "four pooled cells": partial(of_fits, simulated.neighbours, dim=["cell", "time"]),
    "sectors with 20% calms": partial(of_sectors, calm=0.2),
    "sectors, censored": partial(of_sectors, calms="censor", calm_threshold=3),
    "sectors, truncated": partial(of_sectors, calm=0.1, calms="truncate", calm_threshold=3),
    "sectors, each with its shear": partial(of_sectors, shear=[0.05, 0.3, 0.1, 0.2]),
}


@pytest.mark.filterwarnings("ignore::windfast.WindfastWarning")
@pytest.mark.parametrize("study", STUDIES)
def test_coverage(report, study):
    shares, width = coverage(STUDIES[study])
    report(
        f"coverage in 1,000 runs: {study}",
        ", ".join(f"{x:.1f}" for x in shares.values()),
        "k, c, mean, power, energy" + ", share" * ("share" in shares),
        "",
        "93 to 97%",
        all(93 <= x <= 97 for x in shares.values()),
    )
    assert min(shares.values()) > 50
    if "seasonal" in study:
        steady = partial(of_fits, partial(simulated.seasonal, swing=0))
        ratio = width / coverage(steady, rounds=1)[1]
        report(
            "the width with that swing",
            "",
            "without it",
            f"{ratio:.2f}x",
            "at most 1.5x",
            ratio <= 1.5,
        )
