import pickle

import numpy as np
import pytest
from oracles import WEIBULL_METHODS, close, plain_goodness

import windfast as wf
from windfast._engine.blocks import ArraySource

FITTED = {"weibull": 2, "inverse_weibull": 2, "rayleigh": 1, "max_entropy": 4}


@pytest.mark.parametrize("width", [1, 0.37])
@pytest.mark.parametrize("name", FITTED)
def test_each_measure_meets_its_definition(name, width, wind):
    wind[::9], wind[5::50] = 0, np.nan
    fit = wf.fit(wind, name)
    found, model = wf.goodness_of_fit(fit, wind, width), fit.distribution
    for field, value in plain_goodness(wind, model, FITTED[name], width).items():
        assert getattr(found, field) == close(value, 1e-9)
    errors = model.mean() / np.nanmean(wind) - 1, model.moment(3) / np.nanmean(wind**3) - 1
    assert (found.mean_error, found.power_density_error) == pytest.approx(errors, abs=1e-11)
    assert wf.goodness_of_fit(model, wind, width).r2 == found.r2


def test_campo_grande(campo_grande):
    found = {row.model: round(row.r2, 4) for row in wf.compare(campo_grande)}
    assert list(found.items()) == [
        ("max_entropy", 0.9969),
        ("weibull", 0.9893),
        ("rayleigh", 0.9599),
        ("inverse_weibull", 0.6645),
    ]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_speed_written_as_an_edge_starts_a_bin(dtype, rng):
    tenths = np.rint(70 * rng.weibull(2, 5000))
    found = wf.goodness_of_fit(wf.Weibull(2, 7), (tenths / 10).astype(dtype), 0.1)
    assert found.r2 == close(plain_goodness(tenths, wf.Weibull(2, 70), 2)["r2"], 1e-12)


def test_the_fit_lends_its_treatment_of_the_record(wind):
    coded = np.append(wind, -999)
    fit = wf.fit(coded, calm_threshold=1.5, missing_values=-999)
    expected = plain_goodness(np.where(wind > 1.5, wind, 0), fit.distribution, 2)
    assert wf.goodness_of_fit(fit, coded).r2 == close(expected["r2"], 1e-10)


@pytest.mark.parametrize("stray", [1.5e5, 1e300])
def test_a_stray_value_is_refused(stray, wind):
    wind[7] = stray
    for call in (wf.compare, lambda v: wf.goodness_of_fit(wf.Weibull(2, 7), v)):
        with pytest.raises(wf.FitError, match="over 100,000 bins.*missing_values"):
            call(wind)


def test_rows_agree_with_separate_calls(wind):
    ranking = wf.compare(wind, [*WEIBULL_METHODS, ("rayleigh", "moments")], criterion="bic")
    assert [row.bic for row in ranking] == sorted(row.bic for row in ranking)
    for row in pickle.loads(pickle.dumps(ranking)):
        fit = wf.fit(wind, row.model, method=row.method)
        assert (row.c, row.aic) == (fit.c, fit.aic)
        assert row.rmse == close(wf.goodness_of_fit(fit, wind).rmse, 1e-12)
    assert repr(ranking).startswith("Models ranked by bic")
    assert len(repr(ranking).splitlines()) == 2 + len(ranking)


@pytest.mark.parametrize("criterion", ["r2", "ks", "loglik", "mean_error"])
def test_the_worst_model_is_last_by_any_criterion(criterion, wind):
    assert wf.compare(wind, criterion=criterion)[-1].model == "inverse_weibull"


def test_models_share_their_passes(rng, monkeypatch):
    passes, reduce = [], ArraySource.reduce
    monkeypatch.setattr(ArraySource, "reduce", lambda *a: passes.append(a) or reduce(*a))
    assert len(wf.compare(7 * rng.weibull(2, 100_000))) == 4
    assert len(passes) == 1


def test_one_pair_is_one_model(wind):
    assert [row.method for row in wf.compare(wind, ("rayleigh", "moments"))] == ["moments"]


def test_a_model_that_fails_is_last():
    with pytest.warns(wf.WindfastWarning, match="max_entropy by mle is ranked last"):
        ranking = wf.compare([1, 2, 2, 1, 2])
    assert (ranking.best.status, ranking[-1].status) == ("ok", "no_solution")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"criterion": "best"}, "unknown criterion"),
        ({"models": ["burr"]}, "unknown model 'burr'"),
        ({"models": []}, "models is empty"),
        ({"models": ["weibull"], "order": 3}, "not among models"),
        ({"calms": "include", "models": ["weibull"]}, "does not apply to weibull by mle"),
        ({"speed": [2, 2, 2]}, "constant"),
    ],
)
def test_bad_comparisons(keywords, message):
    with pytest.raises(ValueError, match=message):
        wf.compare(**{"speed": [1, 2, 3, 4.5]} | keywords)
