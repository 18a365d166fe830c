"""Every row of a comparison is judged on the same data, by the same likelihood."""

import numpy as np
import pytest
from oracles import WEIBULL_METHODS, close

import windfast as wf
from windfast._estimators.models import MODELS

EVERYTHING = [*MODELS, *WEIBULL_METHODS[1:]]


@pytest.mark.parametrize("step", [None, 0.5])
def test_a_truncated_likelihood_is_that_of_the_speeds_that_are_seen(step, rng):
    wind = 6 * rng.weibull(2, 5000)
    seen = wind[wind > 1.75]
    seen = np.round(seen / step) * step if step else seen
    keywords = {"calms": "truncate", "calm_threshold": 1.75, "resolution": step}
    ranking = wf.compare(np.pad(seen, (0, 700)), EVERYTHING, **keywords)
    for row in ranking:
        own = row.distribution
        chance = own.sf(seen - 0.25) - own.sf(seen + 0.25) if step else own.pdf(seen)
        assert row.loglik == close(np.log(chance / own.sf(1.75)).sum(), 1e-8)
    assert len({row.n_bins for row in ranking}) == 1
    rows = {row.model: row for row in ranking if row.method == "mle"}
    assert rows["max_entropy"].loglik > rows["weibull"].loglik - 5


@pytest.mark.parametrize("step", [None, 0.5])
def test_a_censored_likelihood_counts_the_calms_of_every_model(step, rng):
    wind = 6 * rng.weibull(2, 5000)
    seen = wind[wind > 1.75]
    seen = np.round(seen / step) * step if step else seen
    calms = len(wind) - len(seen)
    keywords = {"calms": "censor", "calm_threshold": 1.75, "resolution": step}
    ranking = wf.compare(np.pad(seen, (0, calms)), EVERYTHING, **keywords)
    for row in ranking:
        own = row.distribution
        chance = own.sf(seen - 0.25) - own.sf(seen + 0.25) if step else own.pdf(seen)
        assert row.loglik == close(
            np.log(chance).sum() + calms * np.log(own.cdf(1.75)), 1e-8
        )
    weibulls = [row for row in ranking if row.model == "weibull"]
    assert max(weibulls, key=lambda row: row.loglik).method == "mle"


@pytest.mark.parametrize("zeros", [0, 3000, 20_000])
def test_under_truncation_the_zeros_do_not_count_against_a_model(zeros, rng):
    wind = 6 * rng.weibull(2, 50_000)
    speed = np.pad(wind[wind > 2], (0, zeros))
    fit = wf.fit(speed, calms="truncate", calm_threshold=2)
    good = wf.goodness_of_fit(fit, speed)
    assert max(good.ks, abs(good.mean_error), abs(good.power_density_error)) < 0.005


@pytest.mark.parametrize("calms", ["censor", "truncate"])
@pytest.mark.parametrize("step", [None, 1])
def test_the_true_model_has_no_error_under_a_threshold(calms, step, rng):
    wind = 3 * rng.weibull(2, 400_000)
    speed = np.where(wind > 1.5, np.round(wind) if step else wind, 0)
    (row,) = wf.compare(speed, "weibull", calms=calms, calm_threshold=1.5, resolution=step)
    assert (row.mean_error, row.power_density_error) == pytest.approx((0, 0), abs=0.002)


def test_shares_have_no_criteria(rng):
    counts, edges = np.histogram(7 * rng.weibull(2.4, 50_000), np.arange(26.0))
    table = wf.FrequencyTable(edges, counts / counts.sum())
    with pytest.warns(wf.WindfastWarning, match="shares hold no count"):
        ranking = wf.compare(table, ["rayleigh", "weibull"], criterion="bic")
    assert ranking.best.model == "weibull"
    assert np.isnan([ranking.best.aic, ranking.best.bic]).all()
    assert np.isfinite(wf.fit(wf.FrequencyTable(edges, counts)).aic)
