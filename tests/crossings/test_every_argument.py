"""Every argument, in every container, is paired with every kind of series by its labels.

Each labelled argument runs in another order than the series, so that only its labels can
pair it. The right answers come from one series at a time, with plain numbers.
"""

import pickle
from contextlib import contextmanager
from functools import cache

import dask
import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from crossings.held_winds import CURVE, DIRECTION, KNOT, SPEED, TIMES

import windfast as wf

pytestmark = pytest.mark.extras

SITES = ["coast", "hill", "forest", "town"]
SEASONS = ["DJF", "MAM", "JJA", "SON"]
SEASON_OF_STEP = np.array(SEASONS)[TIMES.month % 12 // 3]
FRAME = pd.DataFrame(SPEED, TIMES, pd.Index(SITES, name="site"))
ARRAY = xr.DataArray(FRAME)
VANE = pd.Series(DIRECTION[:, 0], TIMES)
SHUFFLED = [2, 0, 3, 1]
USUAL = {"air_density": 1.2, "hub_height": 90.0, "from_height": 20.0, "shear": 0.2}
EACH = {
    "air_density": [1.3, 1.05, 1.2, 1.12],
    "hub_height": [60.0, 120, 80, 150],
    "from_height": [10.0, 40, 25, 60],
    "shear": [0.1, 0.3, 0.25, 0.15],
}
#: Another unit for each, as xarray and as Pint spell it, and its size.
OTHER_UNITS = {
    "air_density": ("g m-3", "g/m^3", 1e-3),
    "hub_height": ("ft", "ft", 0.3048),
    "from_height": ("km", "km", 1e3),
    "shear": (None, "percent", 0.01),
}


@contextmanager
def nothing_computed():
    def refuse(*_, **__):
        raise AssertionError("a lazy array was computed before its result was asked for")

    with dask.config.set(scheduler=refuse):
        yield


def of_sites(i):
    return SPEED[:, i], DIRECTION[:, 0]


def of_seasons(i):
    is_in = SEASONS[i] == SEASON_OF_STEP
    return SPEED[is_in, 0], DIRECTION[is_in, 0]


#: A wind, the keywords that cut it, the name and labels of its series, and each alone.
SERIES = {
    "columns": (FRAME, {}, "site", SITES, of_sites),
    "groups": (FRAME["coast"], {"by": "season"}, "season", SEASONS, of_seasons),
    "cells": (ARRAY, {}, "site", SITES, of_sites),
    "groups of xarray": (ARRAY[:, 0], {"by": "season"}, "season", SEASONS, of_seasons),
    "lazy cells": (ARRAY.chunk(time=300, site=3), {}, "site", SITES, of_sites),
    "lazy groups": (
        ARRAY[:, 0].chunk(time=300),
        {"by": "season"},
        "season",
        SEASONS,
        of_seasons,
    ),
}


def as_series(name, values, dim, labels):
    return pd.Series(values, labels).iloc[SHUFFLED]


def as_array(name, values, dim, labels):
    return xr.DataArray(values, {dim: labels}, dim)[SHUFFLED]


def in_other_unit(name, values, dim, labels):
    unit, _, size = OTHER_UNITS[name]
    array = as_array(name, values, dim, labels)
    return (array / size).assign_attrs(units=unit) if unit else array


def in_pint(name, values, dim, labels):
    _, unit, size = OTHER_UNITS[name]
    return as_array(name, pint.Quantity(np.divide(values, size), unit), dim, labels)


CONTAINERS = {
    "list": lambda name, values, dim, labels: values,
    "pandas": as_series,
    "pandas with more": lambda *given: pd.concat(
        [pd.Series({"x": 0.9}), as_series(*given)]
    ),
    "xarray": as_array,
    "xarray in another unit": in_other_unit,
    "pint in xarray": in_pint,
    "lazy xarray": lambda *given: as_array(*given).chunk(3),
}


def move(wind, hub_height, from_height, shear, air_density):
    return wind.at_height(hub_height, from_height, shear)


def fit_rose(speed, vane, cuts):
    return wf.fit_sectors(speed, vane, sectors=2, **cuts)


def fit(speed, vane, cuts):
    return wf.fit(speed, **cuts)


def yield_of(make):
    return lambda *wind, **given: wf.annual_energy(make(*wind), *CURVE, **given)


def low_end_of_yield(speed, vane, cuts, air_density, **given):
    fitted = fit(speed, vane, cuts)
    time = None if hasattr(speed, "index") or hasattr(speed, "dims") else TIMES
    found = wf.confidence_interval(fitted, speed, power_curve=CURVE, time=time, **given)
    return found["annual_energy"][0]


HEIGHTS = ["hub_height", "from_height", "shear"]
#: Each takes a wind, its vane and its cuts, and then the keywords that are listed.
CALLS = {
    "power_density": (
        ["air_density"],
        lambda x, _, cuts, air_density, **__: wf.power_density(x, air_density, **cuts),
    ),
    "yield of a record": (
        list(EACH),
        lambda x, _, cuts, **given: wf.annual_energy(x, *CURVE, **cuts, **given),
    ),
    "yield of a fit": (list(EACH), yield_of(fit)),
    "yield of a rose": (list(EACH), yield_of(fit_rose)),
    "observed_power_density": (
        ["air_density"],
        lambda *x, air_density, **_: fit(*x).observed_power_density(air_density),
    ),
    "energy_density": (
        ["air_density"],
        lambda *x, air_density, **_: fit(*x).distribution.energy_density(24, air_density),
    ),
    "to_dataset": (
        ["air_density"],
        lambda *x, air_density, **_: fit(*x).to_dataset(air_density=air_density)[
            "power_density"
        ],
    ),
    "at_height": (HEIGHTS, lambda *x, **given: move(fit(*x).distribution, **given).mean()),
    "maps of a moved rose": (
        HEIGHTS,
        lambda *x, **given: move(fit_rose(*x), **given).to_dataset()["overall_mean"],
    ),
    "confidence_interval": (HEIGHTS, low_end_of_yield),
}


@cache
def one_at_a_time(call, name, alone):
    answers = (
        CALLS[call][1](*alone(i), {}, **USUAL | {name: value})
        for i, value in enumerate(EACH[name])
    )
    return [float(answer) for answer in answers]


@pytest.mark.parametrize("series", SERIES)
@pytest.mark.parametrize(
    ("call", "name"), [(call, name) for call in CALLS for name in CALLS[call][0]]
)
def test_an_argument_is_paired_by_its_labels(call, name, series):
    speed, cuts, dim, labels, alone = SERIES[series]
    function = CALLS[call][1]
    if call == "confidence_interval" and cuts:  # a season's segments are those of the year
        right = function(speed, VANE, cuts, **USUAL | {name: EACH[name]})
    else:
        right = one_at_a_time(call, name, alone)
    for container, hold in CONTAINERS.items():
        if call == "to_dataset" and series == "columns" and "pandas" not in container:
            dim = "column"
        if call == "confidence_interval" and container not in ("pandas", "lazy xarray"):
            continue  # it is slow, and reads its arguments as the yield of a fit does
        keywords = USUAL | {name: hold(name, EACH[name], dim, labels)}
        if "lazy" in series:
            with nothing_computed():
                found = function(speed, VANE, cuts, **keywords)
        else:
            found = function(speed, VANE, cuts, **keywords)
        np.testing.assert_allclose(found, right, 1e-9, err_msg=container)


@pytest.mark.parametrize("series", SERIES)
@pytest.mark.parametrize("hold", [as_series, as_array])
@pytest.mark.parametrize("call", CALLS)
def test_an_argument_that_lacks_a_label_is_refused_by_name(call, hold, series):
    speed, cuts, dim, labels, _ = SERIES[series]
    name = CALLS[call][0][-1]
    dim = "column" if (call, series) == ("to_dataset", "columns") else dim
    argument = hold(name, EACH[name], dim, [*labels[:3], "other"])
    with pytest.raises(ValueError, match=f"{name}.* lacks"):
        CALLS[call][1](speed, VANE, cuts, **USUAL | {name: argument})


@pytest.mark.parametrize("wind", [ARRAY, ARRAY.chunk(time=300)], ids=["held", "lazy"])
@pytest.mark.parametrize("call", ["power_density", "yield of a record"])
def test_a_lazy_density_for_each_speed_stays_lazy(call, wind):
    density = xr.DataArray(1 + DIRECTION / 1000, ARRAY.coords)
    right = CALLS[call][1](SPEED, None, {}, **USUAL | {"air_density": density.values})
    lazy = density[::-1, SHUFFLED].T.chunk(time=250)
    with nothing_computed():
        found = CALLS[call][1](wind, None, {}, **USUAL | {"air_density": lazy})
    np.testing.assert_allclose(found, right, 1e-9)


def test_a_lazy_argument_is_checked_when_it_is_read():
    density = xr.DataArray(np.full(SPEED.shape, 1200.0), ARRAY.coords).chunk(time=300)
    found = wf.power_density(ARRAY.chunk(time=300), density)
    with pytest.raises(ValueError, match="air_density must be in kg/m"):
        found.compute()


@pytest.mark.parametrize("wind", [FRAME, ARRAY], ids=["pandas", "xarray"])
def test_a_table_of_densities_by_group_and_site(wind):
    table = pd.DataFrame(1 + np.arange(16).reshape(4, 4) / 50, SEASONS, SITES)
    cubes = (FRAME**3 / 2).groupby(SEASON_OF_STEP).mean()
    right = (cubes * table).loc[SEASONS, SITES]
    turned = table.iloc[SHUFFLED, ::-1]
    for density in turned, turned.T, turned.stack(), turned.T.stack():
        found = wf.fit(wind, by="season").observed_power_density(density)
        np.testing.assert_allclose(found, right, 1e-9)
        np.testing.assert_allclose(
            wf.power_density(wind, density, by="season"), right, 1e-9
        )


def test_groups_of_two_keys_take_a_density_by_either_or_both():
    speed = FRAME["coast"]
    cubes = (speed**3 / 2).groupby([TIMES.year, TIMES.month]).mean()
    by_month = pd.Series(1 + np.arange(12) / 50, range(1, 13))[::-1]
    by_both = (1 + cubes / 1e4)[::-1]
    fitted = wf.fit(speed, by=["year", "month"])
    right = cubes * by_month[cubes.index.get_level_values(1)].to_numpy()
    np.testing.assert_allclose(fitted.observed_power_density(by_month), right, 1e-9)
    np.testing.assert_allclose(
        fitted.observed_power_density(by_both), cubes * by_both[::-1]
    )


def test_hours_are_not_taken_for_months():
    by_hour = pd.Series(1.2, pd.Index(range(24), name="hour"))
    with pytest.raises(ValueError, match="air_density"):
        wf.fit(FRAME["coast"], by="month").observed_power_density(by_hour)


def test_a_turned_map_without_an_index_is_refused():
    latitude = ("y", "x"), [[50.0, 50.1], [51, 51.1]]
    wind = xr.DataArray(SPEED.reshape(-1, 2, 2), {"lat": latitude}, ("time", "y", "x"))
    density = xr.DataArray([[1.0, 1.1], [1.2, 1.3]], {"lat": latitude}, ("y", "x"))
    fitted = wf.fit(wind)
    assert fitted.observed_power_density(density.T).dims == ("y", "x")
    with pytest.raises(ValueError, match="air_density has another lat"):
        fitted.observed_power_density(density[::-1])


@pytest.mark.filterwarnings("ignore::windfast.WindfastWarning")  # of thin sectors
class TestShearsOfSectors:
    shears = np.linspace(0.05, 0.35, 12)

    @pytest.fixture
    def rose(self):
        return wf.fit_sectors(FRAME["coast"], VANE, by="month")

    def factors(self, rose, shear):
        return rose.at_height(160, 80, shear).distribution.c / rose.distribution.c

    def test_labels_tell_sectors_from_months(self, rose):
        for labels, right in (
            (rose.directions, self.shears[:, None]),
            (1 + np.arange(12), self.shears),
        ):
            found = self.factors(rose, pd.Series(self.shears, labels)[::-1])
            np.testing.assert_allclose(found, np.broadcast_to(2**right, (12, 12)))

    def test_a_plain_array_that_may_be_either_is_told_of(self, rose):
        with pytest.warns(wf.WindfastWarning, match=r"each month.*shear\[:, None\]"):
            self.factors(rose, self.shears)
        found = self.factors(rose, self.shears[:, None])
        np.testing.assert_allclose(found[:, 0], 2**self.shears)

    def test_those_of_each_sector_and_site_serve_every_season(self):
        rose = wf.fit_sectors(FRAME, VANE, sectors=3, by="season")
        shears = self.shears.reshape(3, 4)
        np.testing.assert_allclose(self.factors(rose, shears)[:, 2], 2**shears)

    def test_those_of_finer_sectors_are_refused(self, rose):
        with pytest.raises(ValueError, match="other sectors"):
            self.factors(rose, pd.Series(0.2, np.arange(24) * 15.0))


@pytest.mark.parametrize(
    "judge",
    [
        lambda fitted, x: wf.goodness_of_fit(fitted, x).r2,
        lambda fitted, x: wf.goodness_of_fit(fitted.distribution, x).r2,
        lambda fitted, x: wf.loglikelihood(x, fitted.distribution).value,
        lambda fitted, x: wf.compare(x, {"mine": fitted}).best.r2,
    ],
)
@pytest.mark.parametrize("wind", [FRAME, ARRAY], ids=["fit of pandas", "fit of xarray"])
def test_a_fit_is_judged_on_the_series_of_the_same_name(judge, wind):
    fitted = wf.fit(wind)
    right = np.asarray(judge(fitted, wind))[SHUFFLED[:3]]
    for some in FRAME.iloc[:, SHUFFLED[:3]], ARRAY[:, SHUFFLED[:3]].chunk(time=300):
        np.testing.assert_allclose(judge(fitted, some), right, 1e-9)
    with pytest.raises(ValueError, match="series of this fit.*lacks other"):
        judge(fitted, FRAME.rename(columns={"town": "other"}))


def test_intervals_follow_the_fit_whatever_the_order_of_the_speeds():
    rose = wf.fit_sectors(FRAME, VANE, sectors=2).at_height(80, 10, EACH["shear"])
    keywords = {"direction": VANE, "power_curve": CURVE}
    right = wf.confidence_interval(rose, FRAME, **keywords)
    found = wf.confidence_interval(rose, FRAME.iloc[:, SHUFFLED], **keywords)
    for name in right:
        np.testing.assert_allclose(found[name], right[name], 1e-6)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("weibull", wf.Weibull),
        ("inverse_weibull", wf.InverseWeibull),
        ("rayleigh", wf.Rayleigh),
        ("gamma", wf.Gamma),
        ("generalized_gamma", wf.GeneralizedGamma),
        ("lognormal", wf.LogNormal),
        ("weibull_mixture", wf.WeibullMixture),
    ],
)
@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_distribution_of_maps_keeps_their_labels_unit_and_height(name, kind, is_lazy):
    wind = (ARRAY.where(ARRAY > 0) / KNOT).assign_attrs(units="knots")
    fitted = wf.fit(wind.assign_coords(height=100.0), name)
    maps = fitted.to_dataset().chunk(site=3) if is_lazy else fitted.to_dataset()
    first, *others = (maps[x] for x in fitted.parameters)
    with nothing_computed():
        made = kind(first, *(x[SHUFFLED] for x in others))
        found = wf.annual_energy(made, *CURVE, hub_height=120)
    assert isinstance(made, kind)
    assert (made.height, found.chunks is not None) == (100, is_lazy)
    xr.testing.assert_allclose(found, wf.annual_energy(fitted, *CURVE, hub_height=120))
    assert kind(first, *others, height=40).height == 40
    if not is_lazy:
        assert pickle.loads(pickle.dumps(made)) == made


def test_a_distribution_of_a_table_keeps_its_labels_and_unit():
    knots = FRAME.where(FRAME > 0) / KNOT
    knots.attrs["units"] = "knots"
    fitted = wf.fit(knots)
    table, density = fitted.to_frame(), as_series("", EACH["air_density"], "site", SITES)
    made = pickle.loads(pickle.dumps(wf.Weibull(table["k"], table["c"][::-1])))
    right = fitted.distribution.power_density(EACH["air_density"])
    np.testing.assert_allclose(made.power_density(density), right)


def test_distributions_are_equal_only_in_one_unit_and_with_the_same_labels():
    def in_unit(unit):
        return wf.Weibull(2, pint.Quantity(7, unit))

    assert in_unit("m/s") == wf.Weibull(2, 7) != in_unit("knot")
    assert hash(in_unit("m/s")) == hash(wf.Weibull(2, 7))
    scales = pd.Series([6.0, 8], ["a", "b"])
    assert wf.Weibull(2, scales) != wf.Weibull(2, scales.set_axis(["b", "a"]))


def test_arguments_pair_with_each_other_where_the_series_have_no_labels():
    hub, shear = (as_series(x, EACH[x], "site", SITES) for x in ("hub_height", "shear"))
    found = wf.Weibull(2, 7).at_height(hub, 10, shear[::-1]).c
    np.testing.assert_allclose(found, 7 * (hub / 10) ** shear)


@pytest.mark.parametrize(
    ("keyword", "call"),
    [
        ("from_height", lambda x, **k: wf.fit(x).distribution.at_height(80, **k).c),
        ("from_height", lambda x, **k: wf.annual_energy(x, *CURVE, hub_height=80, **k)),
        ("from_height", lambda x, **k: yield_of(fit_rose)(x, VANE, {}, hub_height=80, **k)),
        (
            "from_height",
            lambda x, **k: low_end_of_yield(x, VANE, {}, 1, hub_height=80, **k),
        ),
        ("height", lambda x, **k: fit_rose(x, VANE, {}).to_windkit(**k)["height"].item()),
    ],
)
def test_an_unknown_height_is_10_m_with_one_warning(keyword, call):
    with pytest.warns(wf.WindfastWarning, match=f"10 m.*pass {keyword}=") as caught:
        found = call(FRAME["coast"])
    assert len(caught) == 1
    assert found == call(FRAME["coast"], **{keyword: 10})
    assert found == call(FRAME["coast"].rename("Speed 10 m"))
