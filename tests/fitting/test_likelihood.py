import mpmath as mp
import numpy as np
import pytest
from oracles import close, exact_loglik

import windfast as wf

FAMILIES = pytest.mark.parametrize(
    ("family", "sign"), [(wf.Weibull, 1), (wf.InverseWeibull, -1)]
)


@FAMILIES
@pytest.mark.parametrize(("k", "c"), [(2, 7), (0.4, 0.1), (12, 9)])
@pytest.mark.parametrize("copies", [1, 5000])
def test_value_and_derivatives_against_mpmath(level, rng, family, sign, k, c, copies):
    v = 7 * rng.weibull(2, 21)
    found = wf.loglikelihood(np.tile(v, copies), family(k, c))

    def derivative(*orders):
        with mp.workdps(40):
            exact = mp.diff(lambda k, c: exact_loglik(v, k, c, sign), (k, c), orders)
        return copies * float(exact)

    assert found.value == close(derivative(0, 0), 1e-12)
    assert found.gradient == close([derivative(1, 0), derivative(0, 1)], 1e-11)
    hessian = [derivative(2, 0), derivative(1, 1), derivative(1, 1), derivative(0, 2)]
    assert found.hessian.ravel() == close(hessian, 1e-11)


@pytest.mark.parametrize("name", ["weibull", "inverse_weibull"])
def test_a_fit_sits_at_the_top(wind, name):
    fit = wf.fit(wind, name)
    top = wf.loglikelihood(wind, fit.distribution)
    assert fit.loglik == close(fit.distribution.logpdf(wind).sum(), 1e-11)
    assert top.value == close(fit.loglik, 1e-11)
    assert np.abs(top.gradient).max() < 1e-9 * wind.size
    assert fit.covariance == close(np.linalg.inv(-top.hessian), 1e-8)
    assert [fit.stderr_k, fit.stderr_c] == close(np.diag(fit.covariance) ** 0.5, 1e-14)
    assert fit.aic == 4 - 2 * fit.loglik
    assert fit.bic == close(2 * np.log(wind.size) - 2 * fit.loglik, 1e-15)


def test_calms_and_gaps_are_left_out():
    plain = wf.loglikelihood([3.0], wf.Weibull(2, 7))
    messy = wf.loglikelihood([0, 3, np.nan, -9], wf.Weibull(2, 7, 0.3), missing_values=-9)
    assert messy.value == plain.value == close(np.log(6 / 49) - 9 / 49, 1e-14)


def test_overflow_is_minus_infinity():
    assert wf.loglikelihood([1.0, 30.0], wf.Weibull(500, 1)).value == -np.inf


def test_bad_arguments():
    with pytest.raises(wf.FitError, match="negative"):
        wf.loglikelihood([1, -2], wf.Weibull(2, 7))
    with pytest.raises(TypeError, match="fit.distribution"):
        wf.loglikelihood([1, 2], "weibull")
    with pytest.raises(ValueError, match="one series"):
        wf.loglikelihood([1, 2], wf.Weibull([2, 3], 7))


@pytest.mark.parametrize("kind", [wf.Weibull, wf.InverseWeibull])
@pytest.mark.parametrize("calms", ["censor", "truncate"])
def test_the_likelihood_of_rounded_speeds_against_mpmath(kind, calms):
    counts = {0: 3, 2: 4, 3: 6, 5: 5, 8: 2}
    speed = np.repeat(list(counts), list(counts.values())).astype(float)

    def exact(k, c):
        def cdf(v):
            if kind is wf.Weibull:
                return 1 - mp.exp(-((v / c) ** k))
            return mp.exp(-((v / c) ** -k))

        total = sum(n * mp.log(cdf(v + 0.5) - cdf(v - 0.5)) for v, n in counts.items() if v)
        if calms == "censor":
            return total + counts[0] * mp.log(cdf(1.5))
        return total - np.count_nonzero(speed) * mp.log(1 - cdf(1.5))

    keywords = {"resolution": 1, "calms": calms, "calm_threshold": 1.5}
    found = wf.loglikelihood(speed, kind(1.7, 4.4), **keywords)
    with mp.workdps(40):
        orders = (0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (1, 1), (0, 2)
        right = [float(mp.diff(exact, (1.7, 4.4), order)) for order in orders]
    assert [found.value, *found.gradient, *found.hessian.ravel()] == close(right, 1e-10)
