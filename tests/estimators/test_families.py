"""The mixture, the two gammas and the lognormal, which share one search."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from oracles import close
from scipy import integrate, optimize, stats

import windfast as wf
from windfast import _core

TRUE = {
    "weibull_mixture": wf.WeibullMixture(0.4, 2.2, 3.5, 3.5, 9),
    "generalized_gamma": wf.GeneralizedGamma(1.8, 1.5, 4),
    "gamma": wf.Gamma(3.5, 1.7),
    "lognormal": wf.LogNormal(1.5, 0.5),
}
each_model = pytest.mark.parametrize("name", TRUE)


def values(fit):
    return np.array(list(fit.parameters.values()))


def truth(name, fit):
    return np.array([getattr(TRUE[name], x) for x in fit.parameters])


def exact_cdf(name, x, v):
    """In the parameters of the search."""
    if name == "lognormal":
        return mp.ncdf(mp.log(v), x[0], mp.exp(x[1]))
    if name == "weibull_mixture":
        one, two = (-mp.expm1(-((v / mp.exp(x[i + 1])) ** mp.exp(x[i]))) for i in (0, 2))
        return two + (one - two) / (1 + mp.exp(-x[4]))
    a, k = mp.exp(x[-1]), 1 if name == "gamma" else mp.exp(-x[1] - x[2] / 2)
    return mp.gammainc(a, 0, a * (v / mp.exp(x[0])) ** k, regularized=True)


@each_model
@pytest.mark.parametrize(
    ("low", "high"),
    [(0.7, 0.7), (0.1, 0.3), (2, 2.2), (0, 0.4), (0.4, np.inf), (1.5, np.inf)],
)
def test_derivatives_against_mpmath(name, low, high):
    at = [0.3, -0.6, 1.1, 0.2, -0.4][: len(vars(TRUE[name])) - 1]

    def term(*x):
        if low == high:
            step = mp.mpf(10) ** -12
            ends = (exact_cdf(name, x, low * mp.exp(s)) for s in (step, -step))
            return mp.log((next(ends) - next(ends)) / (2 * step))
        above = exact_cdf(name, x, mp.mpf(high)) if high < np.inf else 1
        return mp.log(above - (exact_cdf(name, x, mp.mpf(low)) if low else 0))

    found, units = (
        _core.family_terms(_core.FAMILIES.index(name), at, low, high),
        np.eye(len(at), dtype=int),
    )
    orders = [
        0 * units[0],
        *units,
        *(units[i] + units[j] for i in range(len(at)) for j in range(i + 1)),
    ]
    with mp.workdps(30):
        exact = [float(mp.diff(term, at, order.tolist())) for order in orders]
    own = [found["value"], *found["g"][: len(at)], *found["h"][: len(orders) - len(at) - 1]]
    assert own == pytest.approx(exact, rel=1e-8, abs=1e-8)


@each_model
@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"resolution": 1},
        {"calms": "truncate", "calm_threshold": 1.5},
        {"calms": "censor", "calm_threshold": 1.5, "resolution": 1},
    ],
)
def test_the_fit_is_the_maximum_and_has_its_curvature(name, keywords):
    speed = TRUE[name].rvs(3000, random_state=4)
    speed = speed.round() if "resolution" in keywords else speed
    limit = keywords.get("calm_threshold", keywords.get("resolution", 0) / 2)
    fit, kept = wf.fit(speed, name, **keywords), speed[speed > limit]

    def loglik(x):
        wind = type(TRUE[name])(*x)
        is_rounded = "resolution" in keywords
        terms = wind.sf(kept - 0.5) - wind.sf(kept + 0.5) if is_rounded else wind.pdf(kept)
        if keywords.get("calms") == "censor":
            return np.log(terms).sum() + (len(speed) - len(kept)) * np.log(wind.cdf(limit))
        return np.log(terms / wind.sf(limit)).sum()

    assert fit.loglik == close(loglik(values(fit)), 1e-9)
    assert fit.aic == close(2 * len(fit.parameters) - 2 * fit.loglik, 1e-12)
    # A hundredth of a standard error, in any direction, costs what the covariance says.
    for step in np.linalg.cholesky(fit.covariance).T / 100:
        up, down = (loglik(values(fit) + x) - loglik(values(fit)) for x in (step, -step))
        assert (up, down) == close((-5e-5, -5e-5), 0.2)
        assert up + down == close(-1e-4, 0.01)
    errors = np.array(list(fit.stderr.values()))
    assert (np.abs(values(fit) - truth(name, fit)) < 4 * errors).all()


@each_model
def test_every_form_of_the_same_speeds(name):
    speed = TRUE[name].rvs(4000, random_state=1).round(2)
    right, summary = values(wf.fit(speed, name)), wf.Summary()
    summary.update(speed)
    distinct, counts = np.unique(speed, return_counts=True)
    messy = np.r_[speed, 0, np.nan]
    for fit in (
        wf.fit(summary, name),
        wf.fit(distinct, name, weights=counts),
        wf.fit(messy, name),
    ):
        assert values(fit) == close(right, 1e-7)
    with pytest.warns(wf.WindfastWarning, match="1 no_data, 1 constant"):
        batch = wf.fit(np.c_[speed, 0 * speed, 0 * speed + 1], name)
    assert values(batch)[:, 0] == close(right, 1e-9)
    assert np.isnan(values(batch)[:, 1:]).all()
    assert set(batch.parameters) <= set(batch.to_dict())
    assert all(x in repr(batch) for x in batch.parameters)
    assert pickle.loads(pickle.dumps(fit)).distribution == fit.distribution
    assert wf.fit(speed * 1e6, name).distribution.mean() == close(
        1e6 * wf.fit(speed, name).distribution.mean(), 1e-7
    )


@each_model
def test_sectors_and_intervals(name, rng):
    speed = TRUE[name].rvs(20_000, random_state=2)
    fit, curve = wf.fit(speed, name), ([3, 12, 25], [0, 1, 1])
    rose = wf.fit_sectors(speed, rng.uniform(0, 360, len(speed)), name, sectors=4)
    right = wf.annual_energy(TRUE[name].at_height(30, 10), *curve)
    assert wf.annual_energy(rose.at_height(30, 10), *curve) == close(right, 0.02)
    intervals = wf.confidence_interval(fit, speed)
    for parameter, error in fit.stderr.items():
        low, high = intervals[parameter]
        assert (high - low) / 4 == close(error, 0.5)


@pytest.mark.extras
@each_model
def test_lazy_and_labelled(name):
    import xarray as xr

    speed = xr.DataArray(TRUE[name].rvs((3000, 3), random_state=3), dims=("time", "x"))
    fit, right = (
        wf.fit(speed.chunk(time=1000), name, dim="time"),
        wf.fit(speed.values, name),
    )
    maps, frame = fit.to_dataset().compute(), fit.to_frame()
    for parameter, value in right.parameters.items():
        assert fit.parameters[parameter].values == close(value, 1e-7)
        assert maps[f"stderr_{parameter}"].values == close(right.stderr[parameter], 1e-5)
        assert frame[parameter].to_numpy() == close(value, 1e-7)
    assert fit.distribution.mean().values == close(right.distribution.mean(), 1e-8)


@each_model
def test_the_distribution_is_consistent(name):
    wind = TRUE[name]
    shares = np.array([0, 1e-9, 0.1, 0.5, 0.99, 1 - 1e-9, 1])
    assert wind.cdf(wind.ppf(shares)) == close(shares, 1e-10)
    assert (wind.pdf([-1, 0, np.inf]) == 0).all()
    assert wind.sf(6) == close(integrate.quad(wind.pdf, 6, np.inf)[0], 1e-8)
    cube = integrate.quad(lambda v: v**3 * wind.pdf(v), 0, 12)[0]
    assert wind.power_density(2, max_speed=12) == close(cube, 1e-8)
    assert wind.mean() == close(integrate.quad(wind.sf, 0, np.inf)[0], 1e-8)
    assert wind.at_height(40, 10, 0.5).std() == close(2 * wind.std(), 1e-12)
    for r, peak in (0, wind.most_probable_speed()), (3, wind.max_energy_speed()):
        best = optimize.brute(
            lambda v, r=r: -(v[0] ** r) * wind.pdf(v[0]), [(0.1, 20)], Ns=200
        )
        assert peak == close(best[0], 1e-3)
    if name != "weibull_mixture":
        assert wind.to_scipy().logpdf(3) == close(wind.logpdf(3), 1e-12)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wf.WeibullMixture(1.2, 2, 3, 2, 5), "weight"),
        (lambda: wf.LogNormal(np.nan, 1), "mu"),
        (lambda: wf.Gamma(-1, 1), "a must"),
    ],
)
def test_bad_parameters(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_a_mixture_that_collapses_is_the_weibull():
    speed = stats.weibull_min(2, scale=7).ppf(np.linspace(0.05, 0.95, 10))
    fit, single = wf.fit(speed, "weibull_mixture"), wf.fit(speed)
    assert (fit.ok, fit.status, "collapsed" in repr(fit)) == (True, "collapsed", True)
    assert values(fit) == close([1, single.k, single.c, single.k, single.c], 1e-8)
    assert fit.stderr["k1"] == close(single.stderr_k, 1e-6)
    assert wf.compare(speed, ["weibull_mixture", "weibull"]).winner == "weibull"


def test_a_mixture_is_never_wild(rng):
    speed = np.rint(6 * rng.weibull(2, (200, 100))) + (rng.random((200, 100)) < 0.01) * 0.01
    fit = wf.fit(speed, "weibull_mixture")
    assert fit.ok.all()
    assert fit.distribution.power_density() == close(fit.observed_power_density(), 0.2)
    assert (fit.parameters["c1"] <= fit.parameters["c2"]).all()


def test_a_generalized_gamma_that_runs_off(greensboro):
    with pytest.raises(wf.FitError, match="boundary"):
        wf.fit(greensboro, "generalized_gamma")
    with pytest.warns(wf.WindfastWarning, match="1 boundary"):
        assert wf.fit(greensboro[:, None], "generalized_gamma").status == ["boundary"]


def test_the_best_known_likelihoods(campo_grande, karachi):
    best = {
        "weibull_mixture": (-29621.91550963, -98806.59751863),
        "generalized_gamma": (-29633.25815190, -98968.08228865),
        "gamma": (-29780.89933146, -100800.53830974),
        "lognormal": (-30673.32478391, -104966.42964559),
    }
    for name, right in best.items():
        assert [wf.fit(x, name).loglik for x in (campo_grande, karachi[0])] == close(
            right, 1e-11
        )


@pytest.mark.parametrize(
    "name", ["weibull", "inverse_weibull", "rayleigh", "max_entropy", *TRUE]
)
def test_the_parameters_make_the_distribution(name):
    fit = wf.fit(TRUE["gamma"].rvs(500, random_state=0), name)
    assert type(fit.distribution)(**fit.parameters).mean() == close(
        fit.distribution.mean(), 1e-8
    )
