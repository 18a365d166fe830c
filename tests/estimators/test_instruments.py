"""Rounded speeds, censored calms and frequency tables."""

import mpmath as mp
import numpy as np
import pytest
from oracles import WEIBULL_METHODS, close
from scipy import optimize, stats

import windfast as wf

KNOT = 1852 / 3600
AIRPORT = {"resolution": KNOT, "calms": "censor", "calm_threshold": 2.5 * KNOT}
TRUE = {
    "weibull": wf.Weibull(2, 4),
    "inverse_weibull": wf.InverseWeibull(2.5, 2),
    "rayleigh": wf.Rayleigh(4),
}


def as_an_airport(speed):
    knots = np.rint(speed / KNOT)
    return np.where(knots < 3, 0, knots * KNOT)


@pytest.mark.parametrize("name", TRUE)
def test_an_airport_record_gives_the_truth(name):
    speed = as_an_airport(TRUE[name].rvs(1_000_000, random_state=1))
    fit = wf.fit(speed, name, **AIRPORT)
    assert (fit.k, fit.c) == close((TRUE[name].k, TRUE[name].c), 0.004)
    assert fit.distribution.calm_fraction == 0
    assert wf.goodness_of_fit(fit, speed).r2 > 0.9999
    if name == "weibull":
        assert wf.fit(speed).k > 2.35  # the bias that is being removed


@pytest.mark.parametrize("threshold", [2, 2.5, 2.99])
def test_any_threshold_between_two_steps(threshold, rng):
    true = 8 * rng.weibull(2, 400_000)
    knots = np.where(true < max(threshold, 2.5), 0, np.rint(true))
    fit = wf.fit(knots, resolution=0.9999, calms="censor", calm_threshold=threshold)
    assert (fit.k, fit.c) == close((2, 8), 0.004)


@pytest.mark.parametrize(("step", "threshold"), [(1, 0), (0, 1.5), (1, 1.5), (1e-7, 0)])
@pytest.mark.parametrize("name", TRUE)
def test_against_mpmath_and_scipy(name, step, threshold):
    speed = TRUE[name].rvs(60, random_state=2)
    speed = np.rint(speed / step) * step if step else speed
    keywords = {"calms": "censor", "calm_threshold": threshold} if threshold else {}
    fit = wf.fit(speed, name, resolution=step or None, **keywords)
    kept, n_calm = speed[speed > threshold], np.sum(speed <= threshold) * bool(threshold)
    sign = -1 if name == "inverse_weibull" else 1

    def loglik(k, c):
        def cdf(v):
            return (sign > 0) - sign * mp.exp(-((v / c) ** (sign * k)))

        half = mp.mpf(step) / 2
        terms = [
            cdf(v + half) - cdf(v - half) if step else mp.diff(cdf, v)
            for v in kept.tolist()
        ]
        if not threshold:  # only a speed over half a step is among the terms
            return mp.fsum(mp.log(term / (1 - cdf(half))) for term in terms)
        return mp.fsum(map(mp.log, terms)) + n_calm * mp.log(cdf(threshold))

    with mp.workdps(40):
        at = mp.mpf(fit.k), mp.mpf(fit.c)
        k, c, kk, kc, cc = (
            float(mp.diff(loglik, at, n)) for n in [(1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
        )
        assert fit.loglik == close(float(loglik(*at)), 1e-9)
    if name == "rayleigh":
        assert (abs(c / cc) < 1e-9, fit.stderr_c) == (True, close((-cc) ** -0.5, 1e-7))
        return
    assert np.abs(np.linalg.solve([[kk, kc], [kc, cc]], [k, c])).max() < 1e-9
    assert fit.covariance == close(-np.linalg.inv([[kk, kc], [kc, cc]]), 1e-7)
    if step == 1 and not threshold:
        return  # SciPy cannot truncate
    known = (
        {"interval": kept[:, None] + [-step / 2, step / 2]}
        if step
        else {"uncensored": kept}
    )
    data = stats.CensoredData(left=[threshold] * n_calm, **known)
    k, _, c = (stats.weibull_min if sign > 0 else stats.invweibull).fit(data, floc=0)
    assert (fit.k, fit.c) == close((k, c), 1e-4)


@pytest.mark.parametrize("name", TRUE)
@pytest.mark.parametrize("k", [0.3, 1, 12, 50])
def test_convergence(name, k, rng):
    speed = np.append(rng.weibull(k, 5000), 1e4).round(2)
    assert wf.fit(speed, name, resolution=0.01, calms="censor", calm_threshold=0.7).ok


def test_axes_groups_streams_and_dask(rng):
    da = pytest.importorskip("dask.array")
    grid = as_an_airport(rng.uniform(3, 6, 5) * rng.weibull(2, (3000, 5))).astype(
        np.float32
    )
    expected = [wf.fit(column, **AIRPORT).k for column in grid.T]
    assert wf.fit(grid, **AIRPORT).k == close(expected, 1e-12)
    assert wf.fit(grid.ravel(), by=np.tile(range(5), 3000), **AIRPORT).k == close(
        expected, 1e-12
    )
    assert wf.fit(da.from_array(grid, (700, 2)), **AIRPORT).k.compute() == close(
        expected, 1e-10
    )
    summary = wf.Summary(calm_threshold=AIRPORT["calm_threshold"])
    summary.update(grid[:, 0])
    assert wf.fit(summary, **AIRPORT).k == close(expected[0], 1e-10)


@pytest.mark.parametrize("written", [15, 1], ids=["exactly", "in tenths"])
@pytest.mark.parametrize("width", [1, 0.25])
def test_bins_respect_the_rounding(width, written, rng):
    speed = (np.rint(12 * rng.weibull(2, 500_000)) * KNOT).round(written)
    true = wf.Weibull(2, 12 * KNOT)
    plain, rounded = (
        wf.goodness_of_fit(true, speed, width, resolution=r) for r in (None, KNOT)
    )
    assert rounded.r2 > 0.9998
    assert rounded.rmse < plain.rmse / 5
    for method in ("wasp", "least_squares"):
        fit = wf.fit(speed, method=method, resolution=KNOT, calms="include")
        assert (fit.k, fit.c) == close((true.k, true.c), 0.015)


def test_models_are_compared_on_the_same_intervals(rng):
    speed = np.rint(6 * rng.weibull(2, 5000)) * 2 + 2
    for row in wf.compare(speed, ["max_entropy", *WEIBULL_METHODS], resolution=2):
        shares = row.distribution.cdf(speed + 1) - row.distribution.cdf(speed - 1)
        shares /= row.distribution.sf(1)
        assert row.loglik == close(np.log(shares).sum(), 1e-9)
    assert len(wf.compare(speed, calms="censor", calm_threshold=3)) == 3


@pytest.mark.parametrize("name", TRUE)
def test_a_table_of_exact_shares_gives_the_exact_parameters(name):
    edges = np.array([0, 0.5, 2, 3, 4.5, 8, np.inf])
    table = wf.FrequencyTable(edges, 1e4 * np.diff(TRUE[name].cdf(edges)))
    fit = wf.fit(table, name)
    assert (fit.k, fit.c) == close((TRUE[name].k, TRUE[name].c), 1e-10)
    assert wf.goodness_of_fit(fit, table).rmse < 1e-10
    assert wf.compare(table).best.rmse < 1e-10


@pytest.mark.parametrize("method", WEIBULL_METHODS)
def test_a_table_equals_its_centres(method, rng):
    counts, edges = np.histogram(7 * rng.weibull(2, 5000), np.arange(26))
    keywords = {"resolution": 1} if method.startswith("mle") else {}
    expected = wf.fit(edges[1:] - 0.5, weights=counts, method=method, **keywords)
    assert wf.fit(wf.FrequencyTable(edges, counts), method=method).k == close(
        expected.k, 1e-10
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: wf.fit([0, 2, 3], calms="censor"), "needs a calm_threshold"),
        (lambda: wf.fit([1, 2, 3], resolution=0), "resolution must be"),
        (lambda: wf.fit([1, 2, 3], method="moments", resolution=1), "does not apply"),
        (lambda: wf.fit([1, 2, 3], "max_entropy", **AIRPORT), "does not apply"),
        (lambda: wf.fit([1, 2, 2, 1], resolution=1), "two that touch"),
        (lambda: wf.FrequencyTable([0, 1, 2], [1, 2, 3]), "one more edge"),
        (lambda: wf.FrequencyTable([0, 2, 1], [1, 2]), "rise"),
        (lambda: wf.fit(wf.FrequencyTable([0, 1, 2], [1, 2]), resolution=1), "own bins"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("name", TRUE)
def test_truncation_tells_true_calms_from_light_winds(name):
    speed = np.r_[as_an_airport(TRUE[name].rvs(400_000, random_state=3)), np.zeros(100_000)]
    fit = wf.fit(speed, name, **AIRPORT | {"calms": "truncate"})
    assert (fit.k, fit.c) == close((TRUE[name].k, TRUE[name].c), 0.01)
    assert fit.distribution.calm_fraction == close(0.2, 0.03)
    assert fit.distribution.cdf(2.5 * KNOT) == close(np.mean(speed == 0), 1e-9)


def test_truncation_of_exact_speeds_against_a_direct_search(rng):
    speed = 4 * rng.weibull(2, 500)
    kept = speed[speed > 2]

    def cost(x):
        wind = stats.weibull_min(x[0], scale=x[1])
        return -(wind.logpdf(kept) - wind.logsf(2)).sum()

    best = optimize.minimize(cost, [2, 4], method="Nelder-Mead", tol=1e-10)
    fit = wf.fit(speed, calms="truncate", calm_threshold=2)
    assert (fit.k, fit.c, fit.loglik) == close((*best.x, -best.fun), 1e-6)


def test_a_resolution_alone_truncates_at_half_a_step(rng):
    assert wf.fit(np.rint(2 * rng.weibull(2, 200_000)), resolution=1).k == close(2, 0.01)


@pytest.mark.parametrize("stray", [0.1, 1.3, 2.7, 3.0])
@pytest.mark.parametrize("method", ["mle", "wasp", "modified_mle", "least_squares"])
def test_no_fit_hangs_on_one_stray_value(method, stray, rng):
    speed = as_an_airport(3 * rng.weibull(2, 30_000))
    before, after = (
        wf.fit(x, method=method, resolution=KNOT) for x in (speed, np.r_[speed, stray])
    )
    assert after.k == close(before.k, 0.004)


@pytest.mark.parametrize("limit", [0.1, 1.1, 1.3])
def test_float32_at_a_limit_is_its_twin(limit, rng):
    speed, direction = np.round(4 * rng.weibull(2, 5000), 1), rng.uniform(0, 360, 5000)

    def answers(x):
        rose = wf.fit_sectors(x, direction, calm_threshold=limit)
        energy = wf.annual_energy(x, [limit, 5, 6 + limit], [1, 2, 2])
        return rose.overall.n_calm, rose.n_no_direction, energy

    assert answers(speed.astype("f4")) == close(answers(speed), 1e-6)
