"""Finding the faults of a record, and curing them."""

import pickle

import numpy as np
import pytest
from oracles import close
from scipy import signal, special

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


def weather(rng, count, c, phi=0.95, k=2):
    noise = rng.standard_normal(count + 2000) * np.sqrt(1 - phi**2)
    z = signal.lfilter([1], [1, -phi], noise)[2000:]
    return c * (-special.log_ndtr(z)) ** (1 / k)


@pytest.mark.parametrize(
    ("c", "phi", "step", "first"), [(2, 0.98, KNOT, 3), (5, 0.998, 1, 0), (2.5, 0.99, 1, 2)]
)
def test_long_runs_that_are_usual_in_a_record_are_not_stuck(c, phi, step, first, rng):
    speed = rounded(weather(rng, 60_000, c, phi), step, first)
    assert np.diff(np.flatnonzero(np.diff(speed))).max() > 60
    assert not wf.diagnose(speed).stuck.any()
    speed[9000:13_000] = 0
    stuck = wf.diagnose(speed).stuck
    assert stuck[9000:13_000].all()
    assert stuck.sum() < 4500


@pytest.mark.parametrize("value", [0, 4.2, None])
def test_stuck_runs_do_not_excuse_each_other(value, rng):
    speed, frozen = weather(rng, 30_000, 7).round(1), np.zeros(30_000, bool)
    for start in range(500, 30_000, 1000):
        rows = slice(start, start + rng.integers(60, 300))
        speed[rows], frozen[rows] = speed[start] if value is None else value, True
    stuck = wf.diagnose(speed).stuck
    assert stuck[frozen].all()
    assert stuck[~frozen].sum() < 20


@pytest.mark.parametrize("change", [np.sort, lambda x: np.repeat(x[:400], 144)])
def test_sorted_or_filled_in_values_are_not_stuck(change, rng):
    speed = change(rounded(weather(rng, 20_000, 4, 0.5), KNOT, 3))
    assert not wf.diagnose(speed).stuck.any()


def test_runs_and_spikes_follow_the_times_and_not_the_rows(rng):
    speed, order = weather(rng, 8760, 5), rng.permutation(8760)
    speed[300:500], speed[4000] = 2.5, 70
    found = wf.diagnose(speed[order], time=YEAR[order])
    assert sorted(order[found.stuck]) == list(range(300, 500))
    assert order[found.spikes].tolist() == [4000]


def test_a_stuck_vane_costs_no_speeds(rng):
    speed, direction = weather(rng, 8760, 7), rng.uniform(0, 360, 8760)
    direction[1000:1600] = 0
    found = wf.diagnose(speed, direction)
    assert (kinds(found), found.keywords) == (["vane"], {})
    assert np.flatnonzero(found.stuck_vane).tolist() == list(range(1000, 1600))


def test_a_trade_wind_is_no_stuck_vane(rng):
    direction = 45 * np.rint(weather(rng, 20_000, 2.2, 0.99, k=6))
    assert "vane" not in kinds(wf.diagnose(weather(rng, 20_000, 7), direction))


@pytest.mark.parametrize("width", [1, 3])
def test_spikes_are_left_out(width, rng):
    speed = weather(rng, 8760, 5)
    rows = (np.arange(0, 8000, 400)[:, None] + np.arange(width)).ravel()
    right = wf.fit(np.delete(speed, rows))
    speed[rows] = rng.uniform(40, 90, len(rows))
    found = wf.diagnose(speed)
    assert np.flatnonzero(found.spikes).tolist() == rows.tolist()
    assert wf.fit(speed, **found.keywords).k == close(right.k, 1e-6)


def test_a_storm_or_a_long_tail_is_no_spike(rng):
    speed = weather(rng, 8760, 5)
    speed[100:109] = 12, 18, 26, 37, 48, 35, 27, 17, 11
    for record in (speed, rng.lognormal(1, 0.7, 50_000), 4 * rng.weibull(0.9, 50_000)):
        assert wf.diagnose(record).findings == ()


@pytest.mark.parametrize("leak", [0.05, 0.25, 0.5])
@pytest.mark.parametrize("step", [KNOT, 0.1, 0.001])
def test_a_threshold_that_lets_some_light_winds_through(step, leak, rng):
    wind = 4 * rng.weibull(2, 100_000)
    speed = rounded(wind * ((wind > 2.5 * KNOT) | (rng.random(100_000) < leak)), step)
    fit = wf.fit(speed, **wf.diagnose(speed).keywords)
    assert (fit.k, fit.c) == close((2, 4), 0.015)


@pytest.mark.parametrize("c", [3, 7])
@pytest.mark.parametrize("unit", [MPH, 1 / 3.6])
@pytest.mark.parametrize("digits", [1, 9])
@pytest.mark.parametrize("is_converted", [True, False])
def test_knots_that_were_rounded_again(is_converted, digits, unit, c, rng):
    knots = rounded(c * rng.weibull(2, 100_000), KNOT, 3).round(digits)
    size = unit if is_converted else 1
    keywords = wf.diagnose(speed := np.rint(knots / unit) * size).keywords
    assert keywords["resolution"] == close(KNOT * size / unit, 1e-9)
    assert keywords["calm_threshold"] == close(2.5 * KNOT * size / unit, 1e-9)
    fit = wf.fit(speed, **keywords)
    assert (fit.k, fit.c * unit / size) == close((2, c), 0.015)


def test_a_narrow_wind_in_whole_numbers_was_rounded_once():
    speed = np.tile(np.repeat([1.0, 2, 3, 4, 5], [20, 65, 20, 1, 1]), 9)
    assert wf.diagnose(speed).keywords == {"resolution": 1}


def test_reports_between_the_regular_ones_count_for_their_time(rng):
    speed = weather(rng, 8760, 7)
    extra = np.flatnonzero(speed > 11)
    time = np.r_[YEAR, YEAR[extra] + np.timedelta64(20, "m")]
    both = np.r_[speed, speed[extra]][time.argsort()]
    found = wf.diagnose(both, time=np.sort(time))
    assert kinds(found) == ["step"]
    assert wf.fit(both, **found.keywords).observed_mean == close(speed.mean(), 1e-3)


def test_a_dragging_bearing_is_told_from_a_still_site(rng):
    wind = weather(rng, 8760, 3.5, 0.8)
    found = wf.diagnose((wind - 3.5).clip(0).round(1))
    assert "failing" in found.findings[0].text
    assert "stuck" not in kinds(wf.diagnose(rounded(wind * 0.35, KNOT, 3)))


def test_a_long_record_is_judged_by_a_sample(rng):
    found = wf.diagnose(rounded(6 * rng.weibull(2, 300_000), KNOT).round(1))
    assert found.keywords["resolution"] == close(KNOT, 1e-3)
