import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from oracles import EVERY_MODEL, careful_fit, close, promised

import windfast as wf


def summarise(speed, **keywords):
    summary = wf.Summary(**keywords)
    for chunk in np.array_split(speed, 7):
        summary.update(chunk)
    return summary


@pytest.mark.parametrize(
    ("k", "bound"), [(0.3, 1e-9), (2, 1e-9), (8, 1e-9), (20, 1e-8), (50, 3e-7)]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_likelihood_fits_are_within_the_stated_bound(k, bound, sign, rng):
    speed = 7 * rng.weibull(k, 500_000) ** sign
    fit = wf.fit(summarise(speed), "weibull" if sign > 0 else "inverse_weibull")
    assert (fit.k, fit.c) == close(careful_fit(speed, sign), bound)


@pytest.mark.parametrize("rounded", [False, True])
@pytest.mark.parametrize(("name", "method"), EVERY_MODEL)
def test_every_model_and_its_goodness(name, method, rounded, rng):
    speed = (7 * rng.weibull(2, 60_000)).round(1 if rounded else 15)
    speed[::50] = -999
    keywords = {"calm_threshold": 0.5, "missing_values": -999}
    summary = summarise(speed, **keywords)
    fit, expected = (
        wf.fit(summary, name, method=method),
        wf.fit(speed, name, method=method, **keywords),
    )
    assert (fit.n, fit.n_calm, fit.n_missing) == (expected.n, expected.n_calm, 1200)
    assert (summary.n, summary.n_calm, summary.n_missing) == (fit.n, fit.n_calm, 1200)
    # A summary has to interpolate the count above the mean.
    error = 1e-3 if method == "wasp" and not rounded else max(promised(method), 1e-9)
    assert fit.distribution.sf([3, 9]) == close(expected.distribution.sf([3, 9]), error)
    r2 = wf.goodness_of_fit(expected, summary).r2
    assert r2 == close(wf.goodness_of_fit(expected, speed).r2, 1e-11)


def test_compare(wind):
    found, expected = wf.compare(summarise(wind)), wf.compare(wind)
    assert [row.rmse for row in found] == close([row.rmse for row in expected], 1e-7)


def test_merging_and_threads(wind):
    parts = [summarise(part) for part in np.array_split(wind, 4)]
    counts = [part.n for part in parts]
    shared = wf.Summary()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(shared.update, np.array_split(wind, 200)))
    for total in (sum(parts), pickle.loads(pickle.dumps(shared))):
        assert (total.n, wf.fit(total).k) == close((wind.size, wf.fit(wind).k), 1e-10)
    assert [part.n for part in parts] == counts
    with pytest.raises(ValueError, match="differ in calm_threshold"):
        shared + wf.Summary(calm_threshold=1)


def test_no_speed_is_out_of_range(rng):
    speed = np.exp(rng.uniform(-690, 690, 400_000))
    summary = summarise(speed)
    assert summary.n == close(speed.size, 1e-12)
    assert len(pickle.dumps(summary)) < 1e6
    with pytest.warns(wf.WindfastWarning, match="bins were widened"):
        assert wf.fit(summary).k == close(careful_fit(speed)[0], 1e-6)


def test_a_refused_chunk_changes_nothing(wind):
    summary = summarise(wind)
    before = pickle.dumps(summary)
    with pytest.raises(wf.FitError, match="-999.*None of this chunk"):
        summary.update(np.append(wind, -999))
    with pytest.raises(TypeError):
        summary.update(["3"])
    assert pickle.dumps(summary) == before


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"calm_threshold": 2}, r"to Summary\(\) instead"),
        ({"missing_values": 99}, r"to Summary\(\) instead"),
        ({"by": "month"}, "one series"),
        ({"calms": "include", "method": "moments"}, "did not keep"),
    ],
)
def test_what_a_summary_cannot_give(keywords, message):
    with pytest.raises(ValueError, match=message):
        wf.fit(summarise(np.arange(20.0), calm_threshold=1), **keywords)


def test_an_empty_summary():
    with pytest.raises(wf.FitError, match="empty"):
        wf.fit(wf.Summary())
