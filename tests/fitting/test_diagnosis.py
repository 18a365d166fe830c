"""Finding the faults of a record, and curing them."""

import pickle

import numpy as np
import pytest
from oracles import close

import windfast as wf

KNOT, MPH = 1852 / 3600, 0.44704
YEAR = np.arange("2021", "2022", dtype="M8[h]")


def kinds(found):
    return [finding.kind for finding in found.findings]


def rounded(speed, step, first=0):
    levels = np.rint(speed / step)
    return np.where(levels < first, 0, levels * step)


@pytest.mark.parametrize("k", [1.2, 2, 4])
@pytest.mark.parametrize("zeros", [0, 500])
def test_a_clean_record_needs_nothing(k, zeros, rng):
    speed = 7 * rng.weibull(k, 8760)
    speed[rng.choice(8760, zeros)] = 0
    found = wf.diagnose(speed.round(2), rng.uniform(0, 360, 8760), time=YEAR)
    assert (found.keywords, found.findings) == ({}, ())
    assert "Nothing" in repr(found)


@pytest.mark.parametrize("step", [1, KNOT, 0.5, MPH, 1 / 3.6, 2])
@pytest.mark.parametrize("first", [0, 2, 3])
def test_the_keywords_give_the_true_fit(step, first, rng):
    scale = max(4, 4 * step)
    speed = rounded(scale * rng.weibull(2, 100_000), step, first).round(1)
    speed[:3] = 0.3, 0.7, np.nan
    found = wf.diagnose(speed)
    assert found.keywords["resolution"] == close(step, 1e-9)
    assert kinds(found) == ["rounding", "threshold"][: 1 + (first > 0)]
    fit = wf.fit(speed, **found.keywords)
    assert (fit.k, fit.c) == close((2, scale), 0.015)
    assert pickle.loads(pickle.dumps(found)).keywords == found.keywords


@pytest.mark.parametrize("calm", [0, 0.4])
def test_a_threshold_without_rounding(calm, rng):
    speed = 4 * rng.weibull(2, 100_000)
    speed[speed < 1] = calm
    keywords = wf.diagnose(speed).keywords
    assert keywords["calm_threshold"] == close(1, 0.01)
    assert wf.fit(speed, **keywords).k == close(2, 0.015)


def test_greensboro(greensboro):
    found = wf.diagnose(greensboro)
    assert found.keywords == {
        "resolution": KNOT,
        "calms": "censor",
        "calm_threshold": 2.5 * KNOT,
    }
    assert "whole knots" in repr(found)
    with pytest.warns(wf.WindfastWarning, match="inverse_weibull beats"):
        wf.compare(greensboro)
    assert wf.compare(greensboro, criterion="aic", **found.keywords).best.model == "weibull"


def test_coarse_directions_need_no_keyword(rng):
    found = wf.diagnose(7 * rng.weibull(2, 900), 45 * rng.integers(0, 8, 900))
    assert (kinds(found), found.keywords) == (["directions"], {})


def test_a_stuck_sensor_is_left_out(rng):
    speed = 7 * rng.weibull(2, 5000)
    speed[1000:1400] = 0.7
    found = wf.diagnose(speed)
    assert (kinds(found), found.stuck.sum()) == (["stuck"], 400)
    fit = wf.fit(speed, **found.keywords)
    assert fit.k == close(wf.fit(speed[speed != 0.7]).k, 1e-9)
    low, high = wf.confidence_interval(fit, speed, weights=found.keywords["weights"])["k"]
    assert 1.9 < low < fit.k < high < 2.1


def test_a_changed_step_in_part_of_a_year(rng):
    time = np.r_[YEAR[:1000], YEAR[1000] + np.arange(6000) * np.timedelta64(10, "m")]
    speed = np.r_[9 * rng.weibull(2, 1000), 5 * rng.weibull(2, 6000)]
    found = wf.diagnose(speed, time=time)
    assert kinds(found) == ["step", "seasons"]
    right = (speed[:1000].mean() + speed[1000:].mean()) / 2
    assert wf.fit(speed, **found.keywords).observed_mean == close(right, 1e-3)


def test_duplicates_count_once(rng):
    speed, rows = 7 * rng.weibull(2, 8760), np.sort(np.r_[:8760, 500:900])
    found = wf.diagnose(speed[rows], time=YEAR[rows])
    assert kinds(found) == ["duplicates"]
    assert wf.fit(speed[rows], **found.keywords).k == close(wf.fit(speed).k, 1e-3)


def test_outages_are_no_change_of_step(rng):
    time = YEAR[rng.random(8760) < 0.7]
    assert wf.diagnose(7 * rng.weibull(2, len(time)), time=time).findings == ()


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"speed": np.ones((4, 2))}, "one series"),
        ({"time": [1, 2, 3]}, "datetime for each"),
        ({"direction": [1, 2]}, "one for each"),
    ],
)
def test_bad_arguments(keywords, message):
    with pytest.raises(ValueError, match=message):
        wf.diagnose(**{"speed": [1, 2, 3]} | keywords)


@pytest.mark.parametrize("speed", [[], [np.nan] * 9, [0] * 9, [1, -5, np.inf]])
def test_a_record_without_wind_has_no_cure(speed):
    assert wf.diagnose(speed).keywords == {}
