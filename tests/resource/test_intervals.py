import numpy as np
import pytest
from oracles import close
from scipy import signal, special

import windfast as wf
from windfast._resource.intervals.correlated_variance import Errors, of_record
from windfast._resource.intervals.timeline import Timeline


def correlated(true, phi, runs, length=3 * 8760, seed=0):
    """Series that have the true distribution, from a Gaussian AR(1) process."""
    noise = np.random.default_rng(seed).normal(size=(runs, length))
    noise[:, 1:] *= np.sqrt(1 - phi**2)
    return true.ppf(special.ndtr(signal.lfilter([1], [1, -phi], noise)))


def coverage(true, speed, name="weibull", **keywords):
    fit = wf.fit(speed, name, axis=1, **keywords)
    intervals = wf.confidence_interval(fit, speed)
    truths = {
        "k": true.k,
        "c": true.c,
        "mean": true.mean(),
        "power_density": true.power_density(),
    }
    held = {
        key: np.mean((low <= truths[key]) & (truths[key] <= high))
        for key, (low, high) in intervals.items()
    }
    return held, np.mean(abs(fit.c - true.c) < 1.96 * fit.stderr_c)


@pytest.mark.parametrize("phi", [0, 0.95])
def test_coverage(phi):
    true = wf.Weibull(2, 7)
    held, usual = coverage(true, correlated(true, phi, 1000))
    assert all(0.92 <= share <= 0.97 for share in held.values()), held
    assert usual < 0.35 if phi else usual > 0.92


def test_coverage_with_calms_and_gaps():
    true = wf.Weibull(2, 7, calm_fraction=0.3)
    speed = correlated(true, 0.8, 1000, 8760)
    speed[:, 2000:3500] = np.nan
    assert all(0.92 <= share <= 0.97 for share in coverage(true, speed)[0].values())


def test_coverage_of_a_rounded_and_censored_fit():
    true = wf.Weibull(2, 4)
    speed = np.rint(correlated(true, 0.8, 1000, 8760))
    held, _ = coverage(true, speed, resolution=1, calms="censor", calm_threshold=1.5)
    assert all(0.92 <= share <= 0.97 for share in held.values()), held


@pytest.mark.parametrize(
    "keywords", [{}, {"calms": "censor", "calm_threshold": 5}, {"resolution": 0.1}]
)
@pytest.mark.parametrize(
    "true", [wf.Weibull(2, 7), wf.InverseWeibull(5, 6), wf.Rayleigh(7)], ids=repr
)
def test_blocks_of_one_give_the_standard_errors(true, keywords, level):
    name = {
        wf.Weibull: "weibull",
        wf.InverseWeibull: "inverse_weibull",
        wf.Rayleigh: "rayleigh",
    }[type(true)]
    speed = true.rvs(70_000, random_state=3).round(1)
    fit = wf.fit(speed, name, **keywords)
    intervals = wf.confidence_interval(fit, speed, 0.6827, block_length=1)
    found = [np.ptp(intervals[key]) / 2 for key in "kc"]
    assert (found, intervals.block_length) == (close([fit.stderr_k, fit.stderr_c], 0.02), 1)


def test_long_series_groups_and_dask():
    da = pytest.importorskip("dask.array")
    speed = correlated(wf.Weibull(2, 7), 0.9, 1, 1_200_000)[0]
    labels = np.arange(speed.size) // 5000 % 2
    grouped = wf.confidence_interval(wf.fit(speed, by=labels), speed, by=labels)
    alone = wf.confidence_interval(wf.fit(speed[labels == 1]), speed[labels == 1])
    assert [end[1] for end in grouped["c"]] == close(alone["c"], 1e-10)
    whole = wf.confidence_interval(wf.fit(speed), speed)
    assert np.ptp(alone["c"]) / np.ptp(whole["c"]) == close(2**0.5, 0.2)
    lazy = da.from_array(speed, 100_000)
    assert [
        end.compute() for end in wf.confidence_interval(wf.fit(lazy), lazy)["c"]
    ] == close(whole["c"], 1e-9)
    assert repr(whole).startswith("95% confidence intervals")


def test_an_infinite_power_density_has_no_finite_upper_end():
    speed = wf.InverseWeibull(1.5, 2).rvs(5000, random_state=0)
    intervals = wf.confidence_interval(wf.fit(speed, "inverse_weibull"), speed)
    assert intervals["power_density"] == (np.inf, np.inf)
    assert np.isfinite(intervals["mean"]).all()


def test_real_hours_are_far_from_independent(campo_grande):
    fit = wf.fit(campo_grande)
    assert np.ptp(wf.confidence_interval(fit, campo_grande)["c"]) > 4 * (
        2 * 1.96 * fit.stderr_c
    )


def test_bad_arguments(wind):
    fit, summary = wf.fit(wind), wf.Summary()
    for arguments, keywords, message in [
        ((fit, wind, 95), {}, "between 0 and 1"),
        ((fit, wind * 1.1), {}, "not the record that was fitted"),
        ((fit, wind[1:]), {}, "not the record that was fitted"),
        ((fit, wind), {"block_length": wind.size // 2}, "fewer than 4 blocks"),
        ((fit, summary), {}, "no order in time"),
        ((wf.fit(wind, weights=wind), wind), {}, "no order in time"),
        ((fit, wind), {"time": np.arange(wind.size)}, "a datetime for each"),
    ]:
        with pytest.raises(ValueError, match=message):
            wf.confidence_interval(*arguments, **keywords)


@pytest.mark.parametrize("method", ["wasp", "least_squares", "moments", "max_entropy"])
def test_any_estimator_has_the_interval_that_repeating_it_gives(method, rng):
    speed = 7 * rng.weibull(2, (1000, 600))
    model = {"distribution" if method == "max_entropy" else "method": method}
    fit, curve = wf.fit(speed, **model), ([3, 12, 25], [0, 1, 1])
    low, high = wf.confidence_interval(fit, speed, 0.68, power_curve=curve)["annual_energy"]
    assert np.mean(high - low) / 2 == close(wf.annual_energy(fit, *curve).std(), 0.1)


def test_seasons_do_not_widen_an_interval_if_the_times_are_known(rng):
    time, speed = np.arange("2021", "2023", dtype="M8[h]"), rng.weibull(2, 17_520)
    seasonal = speed * (1 + 0.25 * np.cos(np.arange(17_520) * 2 * np.pi / 8766))

    def width(x, **keywords):
        return np.log(
            np.divide(*wf.confidence_interval(wf.fit(x), x, **keywords)["c"][::-1])
        )

    assert width(seasonal, time=time) < 1.3 * width(speed, time=time)


def test_five_years_give_the_t_interval_of_their_means(rng):
    time = np.datetime64("2001", "h") + np.arange(5 * 8766)
    speed = rng.weibull(2, (5, 8766)) * [[6.6], [7.4], [7], [6.8], [7.3]]
    means, speed = speed.mean(axis=1), speed.ravel()
    low, high = wf.confidence_interval(wf.fit(speed, method="moments"), speed, time=time)[
        "mean"
    ]
    assert (high - low) / 2 == close(2.776 * means.std(ddof=1) / 5**0.5, 0.02)


def test_a_record_too_short_for_its_correlation_warns():
    speed = 5 + np.sin(np.arange(500) / 70)
    with pytest.warns(wf.WindfastWarning, match="too short"):
        wf.confidence_interval(wf.fit(speed), speed)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"calms": "censor", "calm_threshold": 3},
        {"calms": "truncate", "calm_threshold": 3},
        {"distribution": "lognormal"},
    ],
    ids=str,
)
def test_a_rose_has_the_intervals_that_repeating_it_gives(keywords, rng):
    shape, curve = (3000, 300), ([3, 12, 25], [0, 1, 1])
    direction = rng.uniform(0, 400, shape)  # so that a tenth have none
    speed = rng.weibull(2, shape) * np.where(direction < 135, 8, 6)
    speed *= speed > keywords.get("calm_threshold", 0)
    speed *= rng.random(shape) > 0.3 * (keywords.get("calms") != "censor")
    rose = wf.fit_sectors(speed, direction, sectors=4, **keywords)
    rose = rose.at_height(100, from_height=10, shear=[0.3, 0, 0.1, 0.2])
    found = wf.confidence_interval(
        rose, speed, 0.6827, direction=direction, power_curve=curve, block_length=30
    )
    for name, value in {
        "share": rose.share,
        "mean": rose.distribution.mean(),
        "power_density": rose.distribution.power_density(),
        "annual_energy": wf.annual_energy(rose, *curve),
    }.items():
        low, high = found[name]
        assert np.sqrt(low * high) == close(value, 1e-9)
        assert np.mean((high - low) / 2 / value.std(axis=-1, keepdims=True)) == close(
            1, 0.1
        )


def test_an_empty_sector_spoils_no_other_interval(rng):
    speed, direction = 7 * rng.weibull(2, 4000), rng.uniform(50, 310, 4000)
    with pytest.warns(wf.WindfastWarning):
        rose = wf.fit_sectors(speed, direction, sectors=4)
    curve = {"power_curve": ([3, 12, 25], [0, 1, 1]), "block_length": 10}
    found = wf.confidence_interval(rose, speed, direction=direction, **curve)
    assert np.isnan(found["mean"][0]).tolist() == [True, False, False, False]
    whole = wf.confidence_interval(rose.overall, speed, **curve)
    assert np.ptp(found["annual_energy"]) == close(np.ptp(whole["annual_energy"]), 0.02)


def test_slow_spells_do_not_bias_the_variance(rng):
    phi, lags, runs = 0.85, np.arange(1, 256), 2000
    noise = rng.standard_normal((356, runs))
    sums = signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise, axis=0)[100:, :, None]
    amounts, steps = np.full((256, runs), 32.0), np.full(runs, 8192.0)
    errors = Errors(sums - sums.mean(axis=0), amounts, np.full((runs, 1), 8.0), steps)
    found = of_record(errors, Timeline(8192).segments(None, 0)).variance
    assert found.mean() == close(256 + 2 * ((256 - lags) * phi**lags).sum(), 0.1)
