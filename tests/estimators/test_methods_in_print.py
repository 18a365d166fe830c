"""The methods that comparisons in print use, and a Weibull from published moments."""

import math

import numpy as np
import pytest
from oracles import close, least_error, plain_fit
from scipy import special

import windfast as wf


@pytest.mark.parametrize(
    ("method", "k", "c"),
    [
        ("histogram", 2.3556808, 3.2542063),
        ("equivalent_energy", 2.3071717, 3.3238985),
        ("weighted_least_squares", 2.3083064, 3.3179035),
        ("l_moments", 2.2705887, 3.2876455),
        ("mle_corrected", 2.2469868, 3.2909369),
    ],
)
def test_campo_grande(method, k, c, campo_grande):
    fit = wf.fit(campo_grande, method=method)
    assert (fit.k, fit.c) == pytest.approx((k, c), abs=1e-7)


def test_the_measures_at_campo_grande(campo_grande):
    good = wf.goodness_of_fit(wf.fit(campo_grande), campo_grande)
    assert (good.mae, good.pearson_chi2) == close((0.0064817565, 179.01077), 1e-7)


@pytest.mark.parametrize("seed", range(24))
def test_no_weibull_beats_the_histogram_method(seed):
    """Few values or two regimes give the squared error several minima."""
    rng = np.random.default_rng(seed)
    sizes = rng.choice([12, 30, 500], 2)
    parts = [rng.uniform(2, 14) * rng.weibull(rng.uniform(1, 9), size) for size in sizes]
    speed = np.concatenate(parts[: 1 + bool(seed % 3)])
    shares = np.bincount(speed.astype(int)) / len(speed)
    k, c = np.geomspace(0.3, 80, 300)[:, None], np.geomspace(0.5, 40, 300)
    of_the_cube = (np.mean(speed**3) / special.gamma(1 + 3 / k)) ** (1 / 3)
    for method, scales in ("histogram", c), ("equivalent_energy", of_the_cube):
        cdf = wf.Weibull(k, scales).cdf(np.arange(len(shares) + 1.0)[:, None, None])
        errors = np.sqrt(np.mean((np.diff(cdf, axis=0).T - shares) ** 2, axis=-1))
        assert wf.goodness_of_fit(wf.fit(speed, method=method), speed).rmse <= errors.min()


@pytest.mark.parametrize(
    "keywords",
    [
        {"resolution": 0.5},
        {"calms": "include"},
        {"calm_threshold": 1.75},
        {"calms": "censor", "calm_threshold": 1.75, "resolution": 0.5},
        {"calms": "truncate", "calm_threshold": 1.75},
    ],
)
def test_it_leads_the_methods_under_any_treatment(keywords, rng):
    wind = np.round(10 * rng.weibull(2, 20_000)) / 2
    ranking = wf.compare(np.where(wind > 1.75, wind, 0), "methods", **keywords)
    assert ranking.best.method == "histogram"
    assert all(row.ok for row in ranking)
    if keywords.get("calms") in ("censor", "truncate") and "resolution" in keywords:
        assert (ranking.best.k, ranking.best.c) == close((2, 5), 0.02)


@pytest.mark.parametrize("width", [1, 0.25, 3, 0.3])
def test_a_long_record_has_the_histogram_of_its_speeds(width, rng):
    speed = 7 * rng.weibull(2, 200_000)
    counts = np.bincount((speed / width).astype(int))
    upper = width * np.arange(1, len(counts) + 1)
    fit = wf.fit(speed, method="histogram", bin_width=width)
    assert (fit.k, fit.c) == close(least_error(counts / len(speed), upper, (2, 7)), 1e-10)


def test_l_moments_of_a_few_values_are_exact(rng):
    speed = 7 * rng.weibull(2, 12)
    fit = wf.fit(speed, method="l_moments")
    assert (fit.k, fit.c) == close(plain_fit(speed, "l_moments"), 1e-12)


def test_the_correction_takes_out_the_bias_of_twelve_values(rng):
    speed = rng.weibull(2, (12, 20_000))
    assert wf.fit(speed).k.mean() == close(2 * 1.136, 0.01)
    assert wf.fit(speed, method="mle_corrected").k.mean() == close(2, 0.012)


@pytest.mark.parametrize("method", ["l_moments", "mle_corrected"])
def test_shares_stand_for_a_vast_count(method):
    speed, shares = [1.0, 3, 5, 9], np.array([0.2, 0.4, 0.3, 0.1])
    vast = wf.fit(speed, weights=shares * 1e13, method=method)
    assert wf.fit(speed, weights=shares, method=method).k == close(vast.k, 1e-10)


@pytest.mark.parametrize("method", ["l_moments", "mle_corrected"])
def test_small_weights_do_not_make_many_values_few(method, rng):
    speed = rng.weibull(2, 300)
    fit = wf.fit(speed, weights=np.full(300, 0.01), method=method)
    assert fit.k == close(wf.fit(speed, method=method).k, 1e-10)


def test_two_values_cannot_be_corrected():
    with pytest.raises(wf.FitError, match="three"):
        wf.fit([3.0, 5.0], method="mle_corrected")


def test_from_moments_redoes_cameroon_table_2():
    mean = np.array([3.1227, 3.2049, 1.4175])
    std = mean * [0.379259, 0.392782, 0.310380]
    cube = mean**3 * [1.452923, 1.492601, 1.312329]
    printed = {
        "MSDM": [[2.8660, 2.7590, 3.5629], [3.5037, 3.6011, 1.5739]],
        "MOM": [[2.8602, 2.7523, 3.5646], [3.5040, 3.6014, 1.5739]],
        "EPFM": [[2.7480, 2.6563, 3.1426], [3.5093, 3.6058, 1.5840]],
    }
    for method, (k, c) in printed.items():
        wind = wf.Weibull.from_moments(mean, std, mean_cube=cube, method=method)
        np.testing.assert_allclose([wind.k, wind.c], [k, c], atol=2e-4)


def test_from_moments_is_exact_by_default():
    wind = wf.Weibull.from_moments(7, 3.5)
    assert (wind.mean(), wind.std()) == close((7, 3.5), 1e-12)
    wind = wf.Weibull.from_moments(7, mean_cube=600)
    assert (wind.k, wind.c) == pytest.approx((2.196600, 7.904061), abs=1e-6)
    winds = wf.Weibull.from_moments([[5], [math.nan]], [1, 2, 3])
    assert winds.std() == close(np.array([[1, 2, 3], [math.nan] * 3]), 1e-12)


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({}, TypeError, "either std or mean_cube"),
        ({"std": 3, "mean_cube": 600}, TypeError, "name a method"),
        ({"std": 3, "method": "energy_pattern"}, TypeError, "needs mean_cube"),
        ({"std": 3, "method": "mle"}, ValueError, "choose from moments_exact"),
        ({"std": 0}, ValueError, "std must be positive"),
        ({"mean_cube": 300}, ValueError, "more than the mean cubed"),
    ],
)
def test_from_moments_refuses(keywords, error, words):
    with pytest.raises(error, match=words):
        wf.Weibull.from_moments(7, **keywords)


@pytest.mark.extras
def test_from_moments_keeps_the_unit_and_the_heights_of_a_map(rng):
    import xarray as xr

    places = {"time": np.arange(500), "height": [10, 80], "x": np.arange(3)}
    knots = xr.DataArray(14 * rng.weibull(2, (500, 2, 3)), places, attrs={"units": "knots"})
    mean, std, cube = (
        x.assign_attrs(units="knots")
        for x in (knots.mean("time"), knots.std("time"), (knots**3).mean("time"))
    )
    metric = (std * 1852 / 3600).assign_attrs(units="m/s").T
    for method, figure in [
        ("moments_exact", {"std": std}),
        ("moments_exact", {"std": metric}),
        ("power_density", {"mean_cube": cube}),
    ]:
        ours = wf.Weibull.from_moments(mean, **figure)
        fitted = wf.fit(knots, method=method, dim="time").distribution
        assert ours.c.values == close(fitted.c.values, 1e-9)
        assert ours.at_height(120).power_density().values == close(
            fitted.at_height(120).power_density().values, 1e-9
        )


@pytest.mark.extras
def test_from_moments_reads_quantities():
    units = pytest.importorskip("pint").UnitRegistry()
    mean, knot = 10 * units.knot, 1852 / 3600
    for std in 5, 5 * units.knot, 5 * knot * units("m/s"):
        wind = wf.Weibull.from_moments(mean, std)
        assert (wind.mean(), wind.std()) == close((10, 5), 1e-12)
    for cube in 2000, 2000 * units.knot**3, 2000 * knot**3 * units("m^3/s^3"):
        wind = wf.Weibull.from_moments(mean, mean_cube=cube)
        assert wind.power_density() == close(1.225 / 2 * 2000 * knot**3, 1e-12)


@pytest.mark.parametrize("calms", ["censor", "truncate"])
def test_each_series_is_corrected_under_a_threshold(calms, rng):
    speed, keywords = 7 * rng.weibull(2, (40, 6)), {"calms": calms, "calm_threshold": 2}
    plain, corrected = (
        wf.fit(speed, method=x, **keywords) for x in ("mle", "mle_corrected")
    )
    n = (speed > 2).sum(axis=0)
    np.testing.assert_allclose(corrected.k, plain.k * (n - 2) / (n - 0.68), rtol=1e-12)
    np.testing.assert_array_equal(corrected.c, plain.c)
