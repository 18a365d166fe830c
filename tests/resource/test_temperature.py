import numpy as np
import pytest
from oracles import close
from scipy import integrate

import windfast as wf


@pytest.mark.parametrize("method", ["direct", "trend"])
def test_an_exact_relation_is_recovered_both_ways(method):
    days = np.arange(200.0)
    speed, kelvin = 2 + 0.02 * days, 310 * np.exp(-((0.3 - 0.001 * days) ** 2))
    relation = wf.temperature_relation(speed, kelvin, method, t0=310)
    assert (relation.intercept, relation.slope, relation.skill) == close((8, -20, 1), 1e-9)
    assert relation.speed(kelvin) == close(speed, 1e-9)
    assert relation.temperature(speed) == close(kelvin, 1e-12)


def test_the_trend_uses_the_time_index_and_drops_gaps():
    pd = pytest.importorskip("pandas")
    days = np.array([9, 0, 1, 2, 5, 6, 7, 20, 30, 31.0])
    index = pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(days, "D")
    speed = pd.Series(2 + 0.1 * days, index).mask(days == 5)
    celsius = 300 * np.exp(-((0.01 * days) ** 2)) - 273.15
    relation = wf.temperature_relation(speed, celsius, "trend", temperature_unit="C")
    assert relation.trends == pytest.approx((0.1, 2, 0.01, 0), abs=1e-9)
    assert (relation.n, relation.n_missing) == (9, 1)
    assert relation.temperature(2) == close(26.85, 1e-9)


def test_no_skill_is_a_warning(rng):
    with pytest.warns(wf.WindfastWarning, match="no skill"):
        wf.temperature_relation(rng.weibull(2, 500), rng.normal(290, 5, 500), "trend")


@pytest.mark.parametrize("function", [wf.temperature_relation, wf.temperature_max_entropy])
def test_bad_pairs(function, rng):
    speed, celsius = rng.weibull(2, 50), rng.normal(20, 5, 50)
    for pair, message in [
        ((speed, celsius), "temperature_unit='C'"),
        ((speed, celsius[1:] + 273), "one length"),
        ((speed, np.full(50, 290)), "temperature is constant"),
        ((speed - 1, celsius + 273), "negative"),
        ((speed[:3], celsius[:3] + 273), "only 3"),
    ]:
        with pytest.raises(ValueError, match=message):
            function(*pair)


@pytest.mark.parametrize("exponent", [2, 3])
def test_a_fitted_beta_recovers_the_truth(exponent, rng):
    kelvin = rng.uniform(250, 320, 40_000)
    rate = 60 / kelvin - 0.16  # of the density v**exponent exp(-rate v**2)
    speed = np.sqrt(rng.gamma((exponent + 1) / 2, 1 / rate))
    fit = wf.temperature_max_entropy(speed, kelvin, beta="fit", order=2, exponent=exponent)
    assert (fit.beta, fit.multipliers[1]) == close((60, -0.16), 0.05)
    assert fit.loglik == close(np.log(fit.pdf(speed, kelvin)).sum(), 1e-8)
    assert fit.mean(kelvin).mean() == close(speed.mean(), 1e-7)
    assert fit.explained == close(1 - np.var(speed - fit.mean(kelvin)) / speed.var(), 1e-4)
    assert integrate.quad(fit.pdf, *fit.support, args=(280,))[0] == close(1, 1e-9)

    v = np.array([2.0, 5, 9])
    shape = v**exponent * np.exp(
        -fit.beta * v * v / 280 - np.polyval([*fit.multipliers[::-1], 0], v)
    )
    assert np.ptp(np.log(fit.pdf(v, 280) / shape)) < 1e-9
    without = wf.temperature_max_entropy(speed, kelvin, beta=0, order=2, exponent=exponent)
    assert fit.loglik_gain == close(fit.loglik - without.loglik, 1e-8)


@pytest.fixture
def pairs(rng):
    """Speeds that rise with the temperature, which rises in time."""
    kelvin = np.linspace(275, 300, 301) + rng.normal(0, 3, 301)
    return (kelvin - 255) / 5 * rng.weibull(5, 301), kelvin


@pytest.mark.parametrize("method", ["direct", "trend"])
@pytest.mark.parametrize("length", [298, 299, 300, 301])
def test_whole_weights_relate_as_repeated_rows(pairs, rng, method, length):
    speed, kelvin = (x[:length] for x in pairs)
    time, weights = (
        rng.permutation(length) / 9 + np.arange(length),
        rng.integers(0, 5, length),
    )
    found = wf.temperature_relation(speed, kelvin, method, time=time, weights=weights)
    speed, kelvin, time = (np.repeat(x, weights) for x in (speed, kelvin, time))
    right = wf.temperature_relation(speed, kelvin, method, time=time)
    for name in ("intercept", "slope", "t0", "skill"):
        assert getattr(found, name) == close(getattr(right, name), 1e-10)
    assert found.correlation == close(np.corrcoef(speed, kelvin)[0, 1], 1e-10)
    assert found.trends == (close(right.trends, 1e-10) if method == "trend" else None)
    assert (found.n, found.n_missing) == (np.sum(weights > 0), np.sum(weights == 0))


def test_the_scale_of_shares_does_not_change_the_relation(pairs, rng):
    weights = rng.uniform(0.5, 2, 301)
    large, small = (wf.temperature_relation(*pairs, weights=x * weights) for x in (1, 1e-6))
    assert (small.slope, small.skill) == close((large.slope, large.skill), 1e-10)


def test_whole_weights_give_the_entropy_of_repeated_rows(pairs, rng):
    weights = rng.integers(0, 5, 301)
    found = wf.temperature_max_entropy(*pairs, beta="fit", weights=weights)
    right = wf.temperature_max_entropy(*(np.repeat(x, weights) for x in pairs), beta="fit")
    for name in ("beta", "multipliers", "support", "loglik", "loglik_gain", "explained"):
        assert getattr(found, name) == close(getattr(right, name), 1e-8)


def test_the_balance_is_of_the_steps_that_have_a_temperature(rng):
    pd = pytest.importorskip("pandas")
    kelvin = rng.uniform(275, 300, 730)
    speed = (kelvin - 255) / 5 * rng.weibull(5, 730)
    speed = pd.Series(speed, pd.date_range("2021", periods=730))
    is_lost = np.arange(730) < 100
    found = wf.temperature_relation(
        speed, np.where(is_lost, np.nan, kelvin), weights="balanced"
    )
    right = wf.temperature_relation(speed.mask(is_lost), kelvin, weights="balanced")
    assert found == right


def test_the_threshold_and_the_codes_are_in_the_unit_of_the_speeds(pairs):
    pint = pytest.importorskip("pint")
    knots = np.append(999, 2 * pairs[0][1:])
    keywords = {"calm_threshold": 8, "missing_values": 999}
    found = wf.temperature_max_entropy(pint.Quantity(knots, "knot"), pairs[1], **keywords)
    metres = np.where(knots > 8, knots * 1852 / 3600, 0)[1:]
    right = wf.temperature_max_entropy(metres, pairs[1][1:])
    assert found.loglik == close(right.loglik, 1e-10)
    assert (found.n_calm, found.n_missing) == (np.sum(knots <= 8), 1)
    with pytest.raises(wf.FitError, match="all calm"):
        wf.temperature_max_entropy(*pairs, calm_threshold=50)


@pytest.mark.parametrize("which", ["speed", "temperature"])
def test_a_gap_in_either_series_follows_the_nan_policy(pairs, which):
    pairs[which == "temperature"][5] = np.nan
    relation = wf.temperature_relation(*pairs, nan_policy="propagate")
    model = wf.temperature_max_entropy(*pairs, nan_policy="propagate")
    assert np.isnan([relation.skill, relation.speed(280), relation.temperature(5)]).all()
    assert np.isnan([model.loglik, model.mean(280), model.pdf(5, 280)]).all()
    assert all("1 missing" in str(result) for result in (relation, model))
    weights = np.where(np.arange(301) == 5, 0, 1)
    for function in (wf.temperature_relation, wf.temperature_max_entropy):
        with pytest.raises(wf.FitError, match=f"^{which} .* 'raise'"):
            function(*pairs, nan_policy="raise")
        assert function(*pairs, nan_policy="raise", weights=weights).n == 300


def test_karachi(karachi):
    direct = wf.temperature_relation(*karachi, temperature_unit="C")
    assert round(direct.correlation, 2) == 0.22
    physical = wf.temperature_max_entropy(*karachi, temperature_unit="C")
    assert physical.beta == close(1.742e-3, 1e-12)
    assert abs(physical.loglik_gain) < 0.1
    fitted = wf.temperature_max_entropy(
        *karachi, beta="fit", order=12, temperature_unit="C"
    )
    assert fitted.explained == pytest.approx(direct.correlation**2, abs=0.005)
