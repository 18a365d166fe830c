"""Functions that take the same wind take the same keywords, and the same fits."""

import inspect
from functools import cache

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import windfast as wf

pytestmark = pytest.mark.extras

#: The keywords that treat a record. Each has a value, and any other that this needs.
TREATING = {
    "weights": {"weights": "balanced"},
    "calms": {"calms": "censor", "calm_threshold": 0.5},
    "calm_threshold": {"calm_threshold": 0.5},
    "resolution": {"resolution": 0.1},
    "missing_values": {"missing_values": [999]},
    "nan_policy": {"nan_policy": "raise"},
    "n_threads": {"n_threads": 1},
}
WRONG = {
    "weights": "even",
    "calms": "drop",
    "calm_threshold": -1,
    "resolution": -1,
    "missing_values": "none",
    "nan_policy": "drop",
    "n_threads": 0,
}
CUTTING = ("axis", "dim", "by")

TIMES = pd.date_range("2021-01-01", "2022-07-01", freq="2h", inclusive="left")
YEAR = 365 * 12
DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
STUCK = slice(1000, 1120)
CURVE = [3, 12, 25], [0, 100, 100]
HUB = {"hub_height": 80, "from_height": 10}

RNG = np.random.default_rng(5)
WARMTH = np.sin(2 * np.pi * np.arange(len(TIMES)) / YEAR) + RNG.normal(0, 1, len(TIMES))
KELVIN = 285 + 5 * WARMTH
DIRECTION = RNG.uniform(0, 360, len(TIMES))
SPEED = pd.Series(6 * np.exp(0.2 * WARMTH) * RNG.weibull(2.5, len(TIMES)), TIMES)
UPPER = SPEED * RNG.uniform(1.1, 1.4, len(TIMES))
ONE_YEAR = SPEED[:YEAR]
PLAIN_FIT = wf.fit(SPEED)


def kelvin_of(speed):
    return KELVIN[: len(speed)]


def direction_of(speed):
    return DIRECTION[: len(speed)]


def upper_of(speed):
    """Return the wind higher up, in the container of the speeds."""
    return 0 * np.isnan(speed) + UPPER.to_numpy()[: len(speed)]


def fit_alike(speed, keywords):
    """Fit as the keywords say, but leave it to the function under test to refuse gaps."""
    return wf.fit(speed, **keywords | {"nan_policy": "omit"})


def read_fit(fit):
    return [fit.k, fit.c, fit.loglik]


def read_goodness(goodness):
    return [goodness.rmse, goodness.ks, goodness.power_density_error]


def read_relation(relation):
    return [relation.intercept, relation.slope, relation.skill, relation.correlation]


def read_entropy(model):
    return [model.beta, model.loglik, model.loglik_gain, model.explained, model.mean(290)]


def read_axes(ax):
    """Return what is drawn: the lines, the bars and the shades, of each panel too."""
    numbers = [x for panel in ax.child_axes for x in read_axes(panel)]
    numbers += [line.get_xydata() for line in ax.lines]
    for patch in ax.patches:
        is_stairs = hasattr(patch, "get_data")
        numbers.append(patch.get_data().values if is_stairs else patch.get_height())
    shades = [cells.get_array() for cells in ax.collections]
    return numbers + [shade for shade in shades if shade is not None]


def draw(figure, *arguments, **keywords):
    ax = Figure().add_subplot(polar=figure is wf.plot.wind_rose)
    return read_axes(figure(*arguments, ax=ax, **keywords))


def judge(fit, speed, **keywords):
    return read_goodness(wf.goodness_of_fit(fit, speed, **keywords))


def find_interval(fit, speed, **keywords):
    return wf.confidence_interval(fit, speed, **keywords)["c"]


def relate(speed, method="direct", **keywords):
    return wf.temperature_relation(speed, kelvin_of(speed), method, **keywords)


def fit_entropy(speed, **keywords):
    return wf.temperature_max_entropy(speed, kelvin_of(speed), beta="fit", **keywords)


def count(speed, **keywords):
    return wf.FrequencyTable.from_record(speed, direction_of(speed), **keywords).counts


# The first word of each row is a public name. Each row returns a list of arrays.
OF_BATCHES = {
    "fit": lambda v, **k: read_fit(wf.fit(v, **k)),
    "fit_sectors": lambda v, **k: read_fit(
        wf.fit_sectors(v, direction_of(v), sectors=4, **k).fit
    ),
    "compare": lambda v, **k: read_fit(wf.compare(v, ["weibull"], **k).best),
    "goodness_of_fit": lambda v, **k: judge(fit_alike(v, k), v, **k),
    "loglikelihood": lambda v, **k: [wf.loglikelihood(v, wf.Weibull(2, 6), **k).value],
    "confidence_interval": lambda v, **k: find_interval(fit_alike(v, k), v, **k),
    "power_density": lambda v, **k: [wf.power_density(v, **k)],
    "annual_energy": lambda v, **k: [wf.annual_energy(v, *CURVE, **HUB, **k)],
    "capacity_factor": lambda v, **k: [wf.capacity_factor(v, *CURVE, **HUB, **k)],
    "shear_exponent": lambda v, **k: [wf.shear_exponent({10: v, 40: upper_of(v)}, **k)],
}
OF_ONE_SERIES = {
    "goodness_of_fit of another fit": lambda v, **k: judge(PLAIN_FIT, v, **k),
    "temperature_relation": lambda v, **k: read_relation(relate(v, **k)),
    "temperature_max_entropy": lambda v, **k: read_entropy(fit_entropy(v, **k)),
    "FrequencyTable.from_record": lambda v, **k: [count(v, **k)],
    "plot.histogram": lambda v, **k: draw(wf.plot.histogram, v, **k),
    "plot.histogram alone": lambda v, **k: draw(wf.plot.histogram, v, [], **k),
    "plot.histogram of its fit": lambda v, **k: draw(
        wf.plot.histogram, v, fit_alike(v, k), **k
    ),
    "plot.histogram of another fit": lambda v, **k: draw(
        wf.plot.histogram, v, PLAIN_FIT, **k
    ),
    "plot.probability": lambda v, **k: draw(wf.plot.probability, v, **k),
    "plot.probability of its fit": lambda v, **k: draw(
        wf.plot.probability, v, fit_alike(v, k), **k
    ),
    "plot.probability of another fit": lambda v, **k: draw(
        wf.plot.probability, v, PLAIN_FIT, **k
    ),
    "plot.monthly": lambda v, **k: draw(wf.plot.monthly, v, **k),
    "plot.power_by_month": lambda v, **k: draw(wf.plot.power_by_month, v, **k),
    "plot.temperature": lambda v, **k: draw(wf.plot.temperature, v, kelvin_of(v), **k),
    "plot.wind_rose": lambda v, **k: draw(wf.plot.wind_rose, v, direction_of(v), **k),
}
CALLS = OF_BATCHES | OF_ONE_SERIES

#: What takes speeds but not the keywords, and why.
EXEMPT = {
    "diagnose": "it proposes the keywords, and takes only missing_values",
    "Summary.update": "a Summary is told of calms and codes once, and its fit of the rest",
    **dict.fromkeys(
        [
            *(f"Distribution.{x}" for x in ("pdf", "logpdf", "cdf", "sf")),
            "TemperatureEntropy.pdf",
            "TemperatureRelation.temperature",
        ],
        "it evaluates a model at each speed, and reads no record",
    ),
}
#: These take the speeds as they are written, so calms and rounding change nothing.
AS_WRITTEN = {
    *("power_density", "annual_energy", "capacity_factor"),
    *("temperature_relation", "plot.temperature"),
}
#: These balance each month by itself, and not the year as a whole.
BY_MONTH = {"plot.monthly", "plot.power_by_month"}

TAKE_A_FIT = {
    "compare": lambda fit: read_goodness(wf.compare(SPEED, {"given": fit}).best),
    "goodness_of_fit": lambda fit: judge(fit, SPEED),
    "confidence_interval": lambda fit: find_interval(fit, SPEED),
    "loglikelihood": lambda fit: [wf.loglikelihood(SPEED, fit).value],
    "annual_energy": lambda fit: [wf.annual_energy(fit, *CURVE, **HUB)],
    "capacity_factor": lambda fit: [wf.capacity_factor(fit, *CURVE, **HUB)],
    "plot.histogram": lambda fit: draw(wf.plot.histogram, SPEED, fit),
    "plot.histogram of a list": lambda fit: draw(wf.plot.histogram, SPEED, [fit]),
    "plot.probability": lambda fit: draw(wf.plot.probability, SPEED, fit),
}


@cache
def list_public():
    """Return every public function and method, by name."""
    public = {name: getattr(wf, name) for name in wf.__all__}
    public |= {f"plot.{name}": getattr(wf.plot, name) for name in wf.plot.__all__}
    functions = {name: x for name, x in public.items() if inspect.isfunction(x)}
    for kind in filter(inspect.isclass, public.values()):
        for name, member in inspect.getmembers(kind):
            is_method = inspect.isfunction(member) or inspect.ismethod(member)
            if is_method and not name.startswith("_"):
                functions[member.__qualname__] = member
    return functions


def list_takers(names, annotation):
    """Name what has a parameter of one of the names, or of the annotated type."""
    return {
        name
        for name, function in list_public().items()
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name in names or annotation in str(parameter.annotation)
    }


def list_names(rows):
    return {row.split()[0] for row in rows}


def flatten(arrays):
    return np.concatenate([np.ravel(np.asarray(x, float)) for x in arrays])


def assert_same(found, right):
    found, right = flatten(found), flatten(right)
    assert np.isfinite(right).mean() > 0.9
    np.testing.assert_allclose(found, right, rtol=1e-9, atol=1e-12)


def differ(first, second):
    first, second = flatten(first), flatten(second)
    return first.shape != second.shape or not np.allclose(first, second, rtol=1e-6)


def replace_rows(speed, rows, value):
    changed = speed.copy()
    changed.iloc[rows] = value
    return changed


@cache
def diagnose_awkward(kind):
    """Return an awkward record, and the keywords that are proposed for it."""
    speed = {
        "rounded": ONE_YEAR.where(ONE_YEAR > 2.5, 0).round(),
        "stuck": replace_rows(ONE_YEAR, STUCK, 9.3),
        "uneven": SPEED,
    }[kind]
    return speed, wf.diagnose(speed).keywords


# The signatures


def test_whatever_takes_a_wind_is_listed():
    takers = list_takers({"speed", "speeds", "wind", "winds", "chunk"}, "Components")
    assert takers == list_names(CALLS) | set(EXEMPT)
    assert list_names(CALLS).isdisjoint(EXEMPT)


def test_whatever_cuts_a_wind_is_listed():
    assert list_takers(CUTTING, "FitKeywords") - set(EXEMPT) <= set(OF_BATCHES)


def test_whatever_takes_a_fit_is_listed():
    assert list_takers({"fit", "fits"}, "FitResult") == list_names(TAKE_A_FIT)


@pytest.mark.parametrize("name", sorted(list_names(CALLS)))
def test_a_signature_has_every_keyword(name):
    signature = inspect.signature(list_public()[name])
    wanted = [*TREATING, *(CUTTING if name in OF_BATCHES else ())]
    assert signature.bind_partial(**dict.fromkeys(wanted)).kwargs.keys() == {*wanted}


@pytest.mark.parametrize("keyword", TREATING)
@pytest.mark.parametrize("call", CALLS)
def test_a_treating_keyword_is_taken_and_checked(call, keyword):
    found = CALLS[call](ONE_YEAR.round(1), **TREATING[keyword])
    assert np.isfinite(flatten(found)).mean() > 0.9
    with pytest.raises((TypeError, ValueError), match=keyword):
        CALLS[call](ONE_YEAR, **{keyword: WRONG[keyword]})


@pytest.mark.parametrize("call", OF_BATCHES)
def test_axis_dim_and_by_cut_out_the_same_series(call):
    speed = ONE_YEAR.to_numpy()
    right = CALLS[call](speed)
    assert_same(CALLS[call](speed, axis=-1), right)
    assert_same(CALLS[call](xr.DataArray(speed, dims="step"), dim="step"), right)
    halves = np.arange(YEAR) // (YEAR // 2)
    by_half = flatten(CALLS[call](speed, by=halves))
    assert by_half.size == 2 * flatten(right).size
    assert np.isfinite(by_half).all()


# What the keywords do


def test_the_awkward_records_call_for_each_kind_of_keyword():
    assert diagnose_awkward("rounded")[1].keys() == {
        "resolution",
        "calms",
        "calm_threshold",
    }
    assert np.flatnonzero(diagnose_awkward("stuck")[1]["weights"] == 0).tolist() == list(
        range(YEAR)[STUCK]
    )
    assert diagnose_awkward("uneven")[1] == {"weights": "balanced"}


@pytest.mark.parametrize("call", CALLS)
def test_the_keywords_for_a_threshold_reach_the_result(call):
    speed, keywords = diagnose_awkward("rounded")
    found = CALLS[call](speed, **keywords)
    if call in AS_WRITTEN:
        assert_same(found, CALLS[call](speed))
    elif call in ("shear_exponent", "temperature_max_entropy"):  # the calms are the zeros
        assert_same(found, CALLS[call](speed.where(speed > 0)))
    elif call == "plot.wind_rose":  # which leaves the same calms out
        assert_same(found, CALLS[call](speed, resolution=keywords["resolution"]))
        assert differ(found, CALLS[call](speed))
    else:
        assert np.isfinite(flatten(found)).mean() > 0.9
        assert differ(found, CALLS[call](speed, resolution=keywords["resolution"]))


@pytest.mark.parametrize("call", CALLS)
def test_the_weights_for_a_stuck_sensor_equal_a_gap(call):
    speed, keywords = diagnose_awkward("stuck")
    gapped = replace_rows(speed, STUCK, np.nan)
    assert_same(CALLS[call](speed, **keywords), CALLS[call](gapped))


@pytest.mark.parametrize("call", CALLS)
def test_balancing_eighteen_months_weighs_each_month_by_its_days(call):
    speed, keywords = diagnose_awkward("uneven")
    month = TIMES.month.to_numpy() - 1
    weights = (DAYS / np.bincount(month))[month] * len(speed) / DAYS.sum()
    found = CALLS[call](speed, **keywords)
    if call in BY_MONTH:
        assert_same(found, CALLS[call](speed))
    else:
        assert_same(found, CALLS[call](speed, weights=weights))
        assert differ(found, CALLS[call](speed))


@pytest.mark.parametrize("code", [999, -999])
@pytest.mark.parametrize("call", CALLS)
def test_a_code_equals_a_gap(call, code):
    coded, gapped = (replace_rows(ONE_YEAR, slice(7, None, 50), x) for x in (code, np.nan))
    assert_same(CALLS[call](coded, missing_values=code), CALLS[call](gapped))


@pytest.mark.parametrize("call", CALLS)
def test_a_gap_is_refused_on_request(call):
    with pytest.raises(wf.FitError, match="nan_policy is 'raise'"):
        CALLS[call](replace_rows(ONE_YEAR, 7, np.nan), nan_policy="raise")


@pytest.mark.parametrize("kind", ["rounded", "stuck", "uneven"])
def test_the_power_density_is_that_which_the_fit_observed(kind):
    speed, keywords = diagnose_awkward(kind)
    right = wf.fit(speed, **keywords).observed_power_density()
    assert_same([wf.power_density(speed, **keywords)], [right])


@pytest.mark.parametrize("kind", ["rounded", "stuck", "uneven"])
def test_the_likelihood_at_the_fit_is_that_of_the_fit(kind):
    speed, keywords = diagnose_awkward(kind)
    fit = wf.fit(speed, **keywords)
    assert_same([wf.loglikelihood(speed, fit.distribution, **keywords).value], [fit.loglik])


@pytest.mark.parametrize("code", [999, -999])
@pytest.mark.parametrize("kind", ["rounded", "stuck", "uneven"])
def test_a_diagnosis_takes_a_code_for_a_gap(kind, code):
    speed = diagnose_awkward(kind)[0]
    coded, gapped = (replace_rows(speed, slice(2000, 2200), x) for x in (code, np.nan))
    found, right = wf.diagnose(coded, missing_values=code), wf.diagnose(gapped)
    assert str(found) == str(right)
    np.testing.assert_equal(found.keywords, right.keywords)


# The calms and gaps of a table

LIGHT = np.array([0, 0.4, 1.2, 2.0, 2.5, 3.5, 3.5, 3.5])
LIGHT_DIRECTION = [0, 0, 0, 0, 0, 180, 180, 180]


@pytest.mark.parametrize(
    ("calms", "in_bins"),
    [
        ("separate", [4, 0, 0]),
        ("truncate", [4, 0, 0]),
        ("censor", [2, 2, 0]),
        ("include", [2, 1, 1]),
    ],
)
def test_the_calms_of_a_table_have_no_direction(calms, in_bins):
    table = wf.FrequencyTable.from_record(
        LIGHT, LIGHT_DIRECTION, sectors=2, calms=calms, calm_threshold=2
    )
    above_calm = np.array([[0, 0], [0, 0], [1, 0], [0, 3]])
    assert_same([table.counts], [above_calm + np.outer([*in_bins, 0], [0.25, 0.75])])


def test_censored_calms_end_at_a_threshold_inside_a_bin():
    table = wf.FrequencyTable.from_record(
        LIGHT, LIGHT_DIRECTION, calms="censor", calm_threshold=1.5
    )
    assert_same([table.counts.sum(axis=1)], [[2, 1, 2, 3]])


def test_a_table_cannot_propagate_a_gap():
    assert_same([count(ONE_YEAR, nan_policy="propagate")], [count(ONE_YEAR)])
    with pytest.raises(wf.FitError, match="cannot hold NaN"):
        count(replace_rows(ONE_YEAR, 7, np.nan), nan_policy="propagate")


@pytest.mark.parametrize("direction", [None, DIRECTION[:YEAR]], ids=["own", "vane"])
def test_a_table_finds_the_codes_in_components(direction):
    def count_components(gap, **keywords):
        u = replace_rows(ONE_YEAR, slice(50), gap)
        wind = wf.Components(u, UPPER[:YEAR] - 7)
        return [wf.FrequencyTable.from_record(wind, direction, **keywords).counts]

    assert_same(count_components(-999, missing_values=-999), count_components(np.nan))


# The best of a comparison


@pytest.mark.parametrize("call", TAKE_A_FIT)
def test_the_best_candidate_goes_wherever_its_fit_goes(call):
    best = wf.compare(SPEED, ["weibull", "rayleigh"]).best
    assert_same(TAKE_A_FIT[call](best), TAKE_A_FIT[call](best.fit))
