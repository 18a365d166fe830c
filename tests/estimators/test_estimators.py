import math

import numpy as np
import pytest
from oracles import EVERY_MODEL, MODELS, WEIBULL_METHODS, close, plain_fit, promised
from scipy import stats

import windfast as wf

NO_LOGARITHM = [method for method in WEIBULL_METHODS if not method.startswith("mle")]

# Jeutho et al., Table 2: the mean, s/m and E, and then k and c by MSDM, MOM and EPFM.
CAMEROON = [
    (3.1227, 0.379259, 1.452923, [2.8660, 3.5037, 2.8602, 3.5040, 2.7480, 3.5093]),
    (3.2049, 0.392782, 1.492601, [2.7590, 3.6011, 2.7523, 3.6014, 2.6563, 3.6058]),
    (1.4175, 0.310380, 1.312329, [3.5629, 1.5739, 3.5646, 1.5739, 3.1426, 1.5840]),
]


@pytest.mark.parametrize(("mean", "variation", "energy", "printed"), CAMEROON)
def test_cameroon_table_2(mean, variation, energy, printed):
    # Two weighted speeds can have any three moments.
    lean = (energy - 1 - 3 * variation**2) / (2 * variation**2)
    low, high = lean + np.array([-1, 1]) * math.hypot(lean, variation)
    speed, weights = mean * (1 + np.array([low, high])), [high, -low]
    fits = [wf.fit(speed, method=m, weights=weights) for m in ("MSDM", "MOM", "EPFM")]
    assert [x for f in fits for x in (f.k, f.c)] == pytest.approx(printed, abs=2e-4)


def test_windkit_values():
    # 54 speeds below the mean of 7 and 46 above it, stretched to a mean cube of 600.
    below, above = -np.linspace(0.1, 1, 54), np.linspace(0.1, 1, 46)
    d = np.concatenate([below / -below.sum(), above / above.sum()])
    roots = np.roots([np.mean(d**3), 21 * np.mean(d**2), 0, 343 - 600])
    speed = 7 + d * roots[roots > 0].min()
    fits = wf.fit(speed, method="power_density"), wf.fit(speed, method="wasp")
    found = [x for fit in fits for x in (fit.k, fit.c)]
    assert found == pytest.approx([2.196600, 7.904061, 2.162973, 7.868304], abs=1e-6)


@pytest.mark.parametrize("method", WEIBULL_METHODS)
def test_each_method_meets_its_definition(method, wind, level):
    fit = wf.fit(wind, method=method)
    assert (fit.k, fit.c) == close(plain_fit(wind, method), promised(method))
    assert fit.loglik == close(fit.distribution.to_scipy().logpdf(wind).sum(), 1e-10)
    assert np.isnan(fit.stderr_k) == (method != "mle")


@pytest.mark.parametrize("k", [0.4, 1, 12, 80])
@pytest.mark.parametrize("method", ["moments_exact", "power_density", "wasp"])
def test_the_solved_methods_converge_for_any_shape(method, k, rng):
    speed = rng.weibull(k, 3000)
    fit = wf.fit(speed, method=method)
    assert (fit.k, fit.c) == close(plain_fit(speed, method), 1e-9)


@pytest.mark.parametrize("threshold", [0, 1.5])
@pytest.mark.parametrize("method", NO_LOGARITHM)
def test_calms_may_be_included_or_kept_apart(method, threshold, wind):
    wind[::5] = 0
    apart = wf.fit(wind, method=method, calm_threshold=threshold)
    assert (apart.k, apart.c) == close(
        plain_fit(wind[wind > threshold], method), promised(method)
    )
    fit = wf.fit(wind, method=method, calm_threshold=threshold, calms="include")
    assert (fit.k, fit.c) == close(plain_fit(wind, method), promised(method))
    assert (fit.n, fit.n_calm) == (apart.n, apart.n_calm)
    assert fit.distribution.calm_fraction == 0


def test_rayleigh(wind):
    fit = wf.fit(wind, "rayleigh")
    assert fit.distribution.sigma == close(stats.rayleigh.fit(wind, floc=0)[1], 1e-12)
    assert fit.aic == close(2 - 2 * fit.distribution.to_scipy().logpdf(wind).sum(), 1e-10)
    curvature = wf.loglikelihood(wind, fit.distribution).hessian[1, 1]
    assert (fit.k, fit.stderr_k, fit.stderr_c) == close((2, 0, (-curvature) ** -0.5), 1e-9)
    by_mean = wf.fit(wind, "rayleigh", method="moments").distribution
    assert by_mean.mean() == close(wind.mean(), 1e-12)


def test_wasp_interpolates_across_a_rounded_value(rng):
    knots = np.rint(8 * rng.weibull(2, 300_000))
    assert plain_fit(knots, "wasp")[0] < 1.85
    assert wf.fit(knots, method="wasp", calms="include").k == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(("name", "method"), EVERY_MODEL)
def test_weights_units_gaps_and_threads(name, method, rng):
    speed = (7 * rng.weibull(2, 400)).round(1)
    counts = rng.integers(0, 500, 400)

    def quartiles(*args, **keywords):
        fit = wf.fit(*args, name, method=method, **keywords)
        return fit.distribution.ppf([0.25, 0.75])

    expected = quartiles(speed, weights=counts)
    repeated = np.append(np.repeat(speed, counts), [np.nan, -999])
    assert quartiles(repeated, missing_values=-999, n_threads=2) == close(expected, 1e-9)
    width = {"bin_width": 1e-3} if "bin_width" in MODELS[name][method].takes else {}
    error = max(promised(method), 1e-9)
    assert quartiles(speed / 1e3, weights=counts, **width) == close(expected / 1e3, error)


@pytest.mark.parametrize(("name", "method"), EVERY_MODEL)
@pytest.mark.parametrize(
    ("speed", "cause"),
    [
        ([], "empty"),
        ([3], "one value"),
        ([3, 3], "constant"),
        ([0, 0], "calm"),
        ([1, 2, -9], "-9"),
    ],
)
def test_every_model_refuses_the_same_samples(name, method, speed, cause):
    with pytest.raises(wf.FitError, match=cause):
        wf.fit(speed, name, method=method)


@pytest.mark.parametrize("method", ["least_squares", "modified_mle"])
def test_binned_methods_need_sensible_bins(method):
    with pytest.raises(wf.FitError, match="narrow bin_width"):
        wf.fit([0.1, 0.5, 0.7], method=method)
    with pytest.raises(wf.FitError, match="3000000, would need over 100,000 bins"):
        wf.fit([1, 2, 3e6], method=method)


@pytest.mark.parametrize(
    "keywords",
    [{"calms": "include"}, {"order": 4}, {"support": 30}, {"bin_width": 1}],
)
def test_no_keyword_is_ignored(keywords):
    with pytest.raises(ValueError, match="does not apply to weibull by mle"):
        wf.fit([1, 2, 3], **keywords)


def test_aliases():
    methods = [wf.fit([1, 2, 3, 5], method=m).method for m in ("MLM", "lsrm", "Justus")]
    assert methods == ["mle", "least_squares", "empirical"]
    with pytest.raises(ValueError, match="unknown method 'LSRM'; choose from mle, moments"):
        wf.fit([1, 2, 3], "rayleigh", method="LSRM")
