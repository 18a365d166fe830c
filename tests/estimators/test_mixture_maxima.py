"""The mixture finds the best of its maxima, and says when that is at a limit."""

import numpy as np
import pytest
from mixture_search import maxima
from oracles import close

import windfast as wf

WINDS = {
    "a narrow peak in the tail": wf.WeibullMixture(0.97, 2, 4.5, 16, 7.5),
    "a narrow peak on the flank": wf.WeibullMixture(0.06, 14, 1.5, 2.2, 5),
    "a narrow peak on the top": wf.WeibullMixture(0.07, 18, 4, 2.2, 5),
    "a few storms": wf.WeibullMixture(0.95, 2.1, 2.5, 6, 7),
}
CUP = {"resolution": 0.25, "calm_threshold": 0.625}


@pytest.mark.parametrize("name", WINDS)
@pytest.mark.parametrize("form", ["plain", "weighted", "rounded and censored"])
def test_no_start_of_scipy_does_better(name, form, rng):
    speed, given = WINDS[name].rvs(700, random_state=5), {}
    if form == "weighted":
        given = {"weights": rng.integers(1, 4, len(speed)).astype(float)}
    elif form != "plain":
        speed, given = np.rint(4 * speed) / 4 * (speed > 0.625), CUP
    calms = "censor" if given is CUP else "separate"
    fit = wf.fit(speed, "weibull_mixture", calms=calms, **given)
    best = maxima(speed, starts=16, **given)
    assert best.inside > best.single + 1
    assert fit.loglik > max(best.inside, best.anywhere - 2) - 0.01


def with_storms(count):
    """Six storms are too few for a part, which needs ten values."""
    usual = wf.Weibull(4, 3).ppf((np.arange(count) + 0.5) / count)
    return np.r_[usual, 7.2, 7.9, 8.3, 8.8, 9.1, 9.9]


def test_a_fit_stays_at_a_limit_and_says_so():
    speed = with_storms(594)
    fit = wf.fit(speed, "weibull_mixture")
    assert (fit.ok, fit.status, "at_limit" in repr(fit)) == (True, "at_limit", True)
    assert fit.parameters["weight"] == close(1 - 10 / 600, 1e-12)
    assert fit.loglik == close(maxima(speed, starts=8).anywhere, 1e-7)
    assert fit.loglik == close(fit.distribution.logpdf(speed).sum(), 1e-9)
    assert np.isfinite(list(fit.stderr.values())).all()
    assert (
        wf.compare(speed, ["weibull", "weibull_mixture"], criterion="aic").winner
        == fit.model
    )


def test_a_batch_has_the_maxima_of_its_series():
    speed = np.array([with_storms(694), *(x.rvs(700, 5) for x in WINDS.values())])
    batch = wf.fit(speed, "weibull_mixture", axis=1)
    each = [wf.fit(x, "weibull_mixture") for x in speed]
    assert batch.loglik == close([x.loglik for x in each], 1e-10)
    assert batch.status.tolist() == [x.status for x in each]


def test_a_true_peak_may_be_as_narrow_as_the_limit_but_a_step_may_not(rng):
    peaked = wf.fit(wf.WeibullMixture(0.8, 2, 5, 60, 6).rvs(2000, rng), "weibull_mixture")
    assert (peaked.status, peaked.parameters["k2"]) == ("at_limit", close(30, 1e-12))
    stepped = wf.fit(np.rint(2.5 * rng.weibull(3.5, (20, 500))), "weibull_mixture", axis=1)
    assert np.maximum(stepped.parameters["k1"], stepped.parameters["k2"]).max() < 29
