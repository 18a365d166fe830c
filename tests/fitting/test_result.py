import pickle

import pytest

import windfast as wf


def test_printed_weibull(greensboro):
    assert str(wf.fit(greensboro)).splitlines() == [
        "Weibull fit by maximum likelihood",
        "  k               2.3566 +/- 0.019",
        "  c               3.9259 +/- 0.02",
        "  mean            3.062 (observed 3.054)",
        "  power density   37.45 W/m2 (observed 38.65)",
        "  log-likelihood  -13,882.09",
        "  values          7,710 above calm, 1,050 calm, 0 missing",
    ]


def test_printed_inverse_says_that_power_is_infinite(greensboro):
    assert "infinite, as k <= 3" in str(wf.fit(greensboro, "inverse_weibull"))


def test_a_result_is_small_frozen_and_plain(wind):
    fit = wf.fit(wind)
    assert len(pickle.dumps(fit)) == len(pickle.dumps(wf.fit(wind[:3])))
    assert pickle.loads(pickle.dumps(fit)).distribution == fit.distribution
    kinds = [type(value) for value in (fit.k, fit.aic, fit.n, fit.ok, fit.status)]
    assert kinds == [float, float, int, bool, str]
    assert fit.iterations > 0
    with pytest.raises(AttributeError):
        fit.loglik = 0


def test_maximum_entropy_shows_its_parameters(greensboro):
    fit = wf.fit(greensboro, "max_entropy", support=(0, 20))
    shown = " ".join(str(fit).split())
    assert f"multipliers {fit.distribution.multipliers[0]:.5g}," in shown
    assert "support 0 to 20" in shown
