"""A wind's height, unit, packing, direction and labels reach every result."""

import pickle

import numpy as np
import pandas as pd
import pint
import pytest
import xarray as xr
from matplotlib.figure import Figure
from oracles import close
from scipy import stats

import windfast as wf

pytestmark = pytest.mark.extras

KNOT = 1852 / 3600
CURVE = [3, 12, 25], [0, 2000, 2000]
TIME = pd.date_range("2021-03", periods=1500, freq="h", name="time")


@pytest.fixture
def speed(rng):
    return 8 * rng.weibull(2.2, len(TIME))


@pytest.fixture
def direction(rng):
    return rng.triangular(0, 250, 360, len(TIME))


def named(values, name=None, **attrs):
    return xr.DataArray(values, {"time": TIME}, name=name, attrs=attrs)


def knots(speed):
    return named(speed / KNOT, units="knots")


def energy_of(speed):
    return 8760 * np.interp(speed, *CURVE, left=0, right=0).mean(axis=0)


def watts(speed):
    return 0.6125 * np.mean(speed**3)


def shares(direction):
    counts = np.histogram((direction + 30) % 360, np.arange(0, 361, 60))[0]
    return counts / counts.sum()


def summary_of(*chunks):
    summary = wf.Summary()
    for chunk in chunks:
        summary.update(chunk)
    return summary


# Height

AT_80_M = {
    "name": lambda x: pd.Series(x, name="Wind speed 80 m"),
    "long name": lambda x: named(x, long_name="80 metre wind speed"),
    "components": lambda x: wf.Components(named(0.6 * x, "u80"), named(0.8 * x, "v80")),
    "GRIB level": lambda x: named(x, GRIB_typeOfLevel="heightAboveGround", GRIB_level=80),
    "GRIB coordinate": lambda x: named(x).assign_coords(heightAboveGround=80.0),
    "feet": lambda x: named(x).assign_coords(height=((), 80 / 0.3048, {"units": "ft"})),
    "summary": lambda x: summary_of(named(x, "ws80")),
}


@pytest.mark.parametrize("kind", AT_80_M)
def test_a_move_starts_from_the_stated_height(speed, kind):
    fit = wf.fit(AT_80_M[kind](speed))
    hub = fit.distribution.at_height(160, shear=0.25)
    assert (fit.height, fit.distribution.height, hub.height) == (80, 80, 160)
    assert float(hub.c / fit.c) == close(2**0.25, 1e-12)


def test_a_record_keeps_the_height_that_was_read(speed, direction, tmp_path):
    columns = {"Speed 30 m (m/s)": speed / 2, "Speed 80 m (m/s)": speed, "Dir": direction}
    pd.DataFrame(columns, TIME).to_csv(tmp_path / "mast.csv")
    wind = wf.read(tmp_path / "mast.csv", height=80)["speed"]
    table = wf.FrequencyTable.from_record(wind, direction)
    rose = wf.fit_sectors(wind, direction, sectors=4)
    results = wf.fit(wind), wf.compare(wind), rose, table
    assert [x.height for x in results] == [80] * 4


@pytest.mark.parametrize("name", [None, "Station 80"])
def test_a_wind_of_no_stated_height_starts_from_ten_metres(speed, name):
    fit = wf.fit(pd.Series(speed, name=name))
    assert fit.height is None
    with pytest.warns(wf.WindfastWarning, match="from_height="):
        assert fit.distribution.at_height(40, shear=0.5).c == close(2 * fit.c, 1e-12)


@pytest.mark.parametrize(("start", "factor"), [({}, 2), ({"from_height": 10}, 16)])
def test_the_yield_at_a_hub(speed, start, factor):
    wind, hub = named(speed, "ws80"), {"hub_height": 160, "shear": 0.2, **start}
    right = energy_of(speed * factor**0.2)
    assert float(wf.annual_energy(wind, *CURVE, **hub)) == close(right, 1e-9)
    share = wf.capacity_factor(wind, *CURVE, **hub)
    assert float(share) == close(right / (8760 * 2000), 1e-9)
    fit = wf.fit(wind)
    assert float(wf.annual_energy(fit, *CURVE, **hub)) == close(right, 0.02)
    low, high = wf.confidence_interval(fit, wind, power_curve=CURVE, **hub)["annual_energy"]
    assert 0.9 * right < low < right < high < 1.1 * right


def test_components_of_two_heights_are_refused(speed):
    with pytest.raises(ValueError, match="height"):
        wf.fit(wf.Components(named(speed, "u10"), named(speed, "v100")))


def test_a_summary_of_two_heights_has_none(speed):
    assert summary_of(named(speed, "ws80"), named(speed, "ws40")).height is None


# Units


def test_a_summary_converts_to_its_first_unit(speed):
    summary = summary_of(knots(speed)[:700], named(speed, units="m s-1")[700:])
    fit = wf.fit(summary)
    assert summary.unit == "knots"
    assert fit.observed_mean == close(speed.mean() / KNOT, 1e-9)
    assert fit.observed_power_density() == close(watts(speed), 1e-9)


def test_a_table_keeps_its_knots(speed, direction):
    table = wf.FrequencyTable.from_record(knots(speed), direction, sectors=4)
    assert table.unit == "knots"
    assert wf.annual_energy(wf.fit_sectors(table), *CURVE) == close(energy_of(speed), 0.02)


def test_components_keep_their_knots(speed, direction):
    wind = wf.Components(knots(0.6 * speed), knots(0.8 * speed))
    overall = wf.fit_sectors(wind, named(direction), sectors=4).overall
    assert float(overall.observed_power_density()) == close(watts(speed), 1e-9)
    energy = wf.annual_energy(wind, *CURVE, air_density=np.full(len(speed), 1.225 / 8**0.2))
    assert float(energy) == close(energy_of(speed / 2**0.2), 1e-9)


@pytest.mark.parametrize("is_lazy", [False, True])
def test_pint_states_a_unit(speed, is_lazy):
    values = named(speed / KNOT).chunk(400).data if is_lazy else speed / KNOT
    wind = named(pytest.importorskip("pint").Quantity(values, "knot"))
    assert float(wf.power_density(wind)) == close(watts(speed), 1e-9)


def test_the_power_of_the_fit_of_one_lazy_series(speed):
    k, _, c = stats.weibull_min.fit(speed, floc=0)
    power = wf.fit(knots(speed).chunk(400)).distribution.power_density()
    assert float(power) == close(0.6125 * stats.weibull_min.moment(3, k, scale=c), 1e-3)


def test_a_figure_names_the_unit_that_it_draws(speed):
    ax = wf.plot.histogram(knots(speed), ax=Figure().add_subplot())
    assert "knots" in ax.get_xlabel()
    assert ax.get_xlim()[1] > 1.5 * speed.max()


def test_speeds_are_converted_to_the_unit_of_the_fit(speed):
    fit = wf.fit(named(speed, units="m s-1"))
    exact = stats.weibull_min(float(fit.k), scale=float(fit.c))
    assert np.asarray(fit.distribution.pdf(knots(speed))) == close(exact.pdf(speed), 1e-9)
    value = wf.loglikelihood(knots(speed), fit.distribution).value
    assert float(value) == close(exact.logpdf(speed).sum(), 1e-9)
    error = wf.goodness_of_fit(fit, knots(speed)).mean_error
    assert float(error) == pytest.approx(exact.mean() / speed.mean() - 1, abs=1e-9)


# Packing and codes


def packed(speed):
    return named(np.rint(speed * 500).astype("i2"), scale_factor=0.002)


def test_masked_integers_are_still_unpacked(speed):
    wind = packed(speed).where(named(TIME.hour > 5))
    assert float(wf.fit(wind).observed_mean) == close(speed[TIME.hour > 5].mean(), 1e-4)


def test_floats_that_were_unpacked_are_not_scaled_again(speed):
    fit = wf.fit(named(speed, scale_factor=0.002))
    assert float(fit.observed_mean) == close(speed.mean(), 1e-12)


def test_floats_that_may_be_either_give_a_warning(speed):
    with pytest.warns(wf.WindfastWarning, match="may still be packed"):
        fit = wf.fit(named(np.ceil(speed), scale_factor=0.1))
    assert float(fit.observed_mean) == close(np.ceil(speed).mean(), 1e-12)


def test_files_with_their_own_scales(speed, tmp_path):
    wind, paths = named(speed, "wind_speed", units="m s-1"), []
    for i, scale in enumerate([0.001, 0.004]):
        paths.append(tmp_path / f"{i}.nc")
        coding = {"dtype": "i2", "scale_factor": scale, "_FillValue": -1}
        wind[750 * i :][:750].to_netcdf(paths[-1], encoding={"wind_speed": coding})
    with (
        xr.open_mfdataset(paths, mask_and_scale=False) as both,
        pytest.warns(wf.WindfastWarning, match="joined from several packed files"),
    ):
        wf.fit(both["wind_speed"])
    assert float(wf.fit(wf.open_grid(paths)).observed_mean) == close(speed.mean(), 1e-4)


def test_the_valid_range_of_floats(speed):
    fit = wf.fit(named(speed, valid_range=[0.0, 12.0]))
    assert int(fit.n_missing) == np.count_nonzero(speed > 12)
    assert float(fit.observed_mean) == close(speed[speed <= 12].mean(), 1e-12)


def test_packing_and_codes_beside_a_density_for_each_speed(speed, rng):
    density, wind = rng.uniform(1, 1.3, len(speed)), packed(speed)
    wind[:200] = 25_000
    energy = wf.annual_energy(wind, *CURVE, air_density=density, missing_values=50)
    assert float(energy) == close(energy_of((speed * np.cbrt(density / 1.225))[200:]), 1e-4)


def test_a_temperature_relation_is_of_the_unpacked_speeds(speed):
    kelvin = 300 * np.exp(-((speed / 100) ** 2))  # so that speed is 100 u
    relation = wf.temperature_relation(packed(np.append(0, speed[1:])), [300, *kelvin[1:]])
    assert relation.slope == close(100, 1e-4)


# Directions


@pytest.mark.parametrize("is_to", [False, True])
@pytest.mark.parametrize("unit", ["degree", "radian"])
def test_a_direction_is_read_by_its_attributes(speed, direction, is_to, unit):
    stored = (direction + 180 * is_to) % 360 * (np.pi / 180 if unit == "radian" else 1)
    name = "wind_to_direction" if is_to else "wind_from_direction"
    wind, vane = named(speed), named(stored, standard_name=name, units=unit)
    assert wf.fit_sectors(wind, vane, sectors=6).share == close(shares(direction), 1e-9)
    counts = wf.FrequencyTable.from_record(wind, vane, sectors=6).counts
    assert counts.sum(axis=0) / len(speed) == close(shares(direction), 1e-9)


def test_components_bring_their_own_direction(speed, direction):
    angle = np.radians(direction)
    wind = wf.Components(-speed * np.sin(angle), -speed * np.cos(angle))
    counts = wf.FrequencyTable.from_record(wind, sectors=6).counts
    assert counts.sum(axis=0) / len(speed) == close(shares(direction), 1e-9)
    ax = wf.plot.wind_rose(wind, sectors=6, ax=Figure().add_subplot(polar=True))
    heights = np.reshape([bar.get_height() for bar in ax.patches], (-1, 6)).sum(axis=0)
    assert heights / heights.sum() == close(shares(direction), 1e-9)


# Labels


@pytest.mark.parametrize("make", [lambda x: pd.Series(x, TIME), named], ids=["pd", "xr"])
def test_companions_are_paired_by_label(speed, make, rng):
    order = rng.permutation(len(speed))

    def shuffled(values):
        own = make(values)
        return own.iloc[order] if isinstance(own, pd.Series) else own[order]

    wind, is_strong = make(speed), speed > 8
    halves = [speed[~is_strong].mean(), speed[is_strong].mean()]
    fit = wf.fit(wind, weights=shuffled(speed))
    assert float(fit.observed_mean) == close(np.average(speed, weights=speed), 1e-9)
    assert np.asarray(wf.fit(wind, by=shuffled(is_strong)).observed_mean) == close(
        halves, 1e-9
    )
    rose = wf.fit_sectors(wind, shuffled(speed / 100 + 180 * is_strong), sectors=2)
    assert np.asarray(rose.fit.observed_mean) == close(halves, 1e-9)
    energy = wf.annual_energy(wind, *CURVE, air_density=shuffled(1.225 - 0.2 * is_strong))
    assert float(energy) == close(
        energy_of(speed * np.cbrt(1 - is_strong * 0.2 / 1.225)), 1e-9
    )


def test_a_companion_that_lacks_labels_is_refused(speed):
    with pytest.raises(ValueError, match="air_density lacks 500 of the labels"):
        wf.annual_energy(named(speed), *CURVE, air_density=named(speed * 0 + 1.1)[500:])


def test_a_density_for_each_site_is_paired_by_name(speed):
    density = pd.Series({"hill": 1.225 * 0.9**3, "shore": 1.225})
    sites = pd.DataFrame({"shore": speed, "hill": speed})
    energy = wf.annual_energy(sites, *CURVE, air_density=density)
    assert np.asarray(energy) == close([energy_of(speed), energy_of(0.9 * speed)], 1e-9)


def test_a_pooled_record_gives_only_its_speeds(speed, direction):
    record = pd.DataFrame({"speed": speed, "direction": direction, "temperature": 15.0})
    for fit in wf.fit(record, axis=None), wf.fit(summary_of(record)):
        assert (fit.n, fit.observed_mean) == (len(speed), close(speed.mean(), 1e-9))
    assert wf.fit_sectors(record, sectors=6, axis=None).share == close(
        shares(direction), 1e-9
    )


@pytest.mark.parametrize(
    ("module", "kind"), [("polars", "DataFrame"), ("pyarrow", "table")]
)
def test_a_column_of_times_gives_months(speed, module, kind):
    table = getattr(pytest.importorskip(module), kind)(
        {"time": TIME.values, "speed": speed}
    )
    right = [speed[TIME.month == month].mean() for month in (3, 4, 5)]
    assert np.ravel(wf.fit(table, by="month").observed_mean) == close(right, 1e-9)


# Grids


def test_the_pickle_of_a_grid_opens_the_same_selection(rng, tmp_path):
    values = 8 * rng.weibull(2, (len(TIME), 3, 2))
    place = {"time": TIME, "latitude": [50.0, 51.0, 52.0], "longitude": [4.0, 5.0]}
    wind = xr.DataArray(values, place, name="ws80", attrs={"units": "knots"})
    wind.to_netcdf(tmp_path / "a.nc")
    stored = pickle.dumps(
        wf.open_grid(tmp_path / "a.nc", latitude=(51, 52), time="2021-04")
    )
    assert len(stored) < 2000  # the call, and no data or graph
    grid, right = pickle.loads(stored), KNOT * values[TIME.month == 4, 1:]
    assert isinstance(grid, wf.Grid)
    assert (grid.height, grid.direction) == (80, None)
    again = pickle.loads(pickle.dumps(grid))
    assert again.speed.values == close(right, 1e-6)
    assert wf.fit(grid).observed_mean.values == close(right.mean(axis=0), 1e-6)


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("wind_speed_100m (km/h)", 1 / 3.6),
        ("Wind Speed [kt]", 1852 / 3600),
        ("WindSpeedMPH", 0.44704),
        ("wind speed (0.1 m/s)", 0.1),
        ("Knots Landing", 1),  # the name of a place
    ],
)
def test_a_name_gives_the_unit(speed, name, size):
    right, series = wf.power_density(speed), pd.Series(speed / size, name=name)
    for wind in series, series.to_frame(), series.to_xarray():
        assert np.ravel(wf.power_density(wind)) == close([right], 1e-9)
        assert np.ravel(wf.fit(wind).observed_power_density()) == close([right], 1e-9)


def test_columns_that_name_different_units_are_told_of(speed):
    with pytest.warns(wf.WindfastWarning, match="different units"):
        wf.power_density(pd.DataFrame({"speed (km/h)": speed, "speed (m/s)": speed}))


@pytest.mark.parametrize(
    ("name", "attrs", "heights"),
    [
        ("z", {"units": "m", "positive": "up"}, [80, 120]),
        ("level", {"units": "ft"}, [24.384, 36.576]),
        ("level", {"units": "hPa"}, None),
        ("z", {"units": "m", "long_name": "altitude above sea level"}, None),
        ("level", {}, None),
    ],
)
def test_levels_are_heights_where_open_grid_takes_them_so(speed, name, attrs, heights):
    levels = {name: (name, [80.0, 120.0], attrs)}
    found = wf.fit(xr.DataArray(np.c_[speed, speed], levels, ("time", name))).height
    assert (found if found is None else found.values.tolist()) == heights


@pytest.mark.parametrize(
    ("dim", "attrs"), [("time", {}), ("step", {"units": "hours since 2020-01-01"})]
)
def test_a_time_without_dates_that_is_not_first_is_told_of(speed, dim, attrs):
    steps = {dim: (dim, np.arange(len(speed)), attrs)}
    wind = xr.DataArray([speed, 2 * speed], steps, ("station", dim))
    with pytest.warns(wf.WindfastWarning, match=f"pass dim='{dim}'"):
        wf.power_density(wind)
    assert wf.power_density(wind, dim=dim)[0] == close(wf.power_density(speed), 1e-12)


def test_times_pair_across_containers_only_if_they_are_the_same(speed):
    times = pd.date_range("2023", periods=len(speed), freq="h")
    wind, weights = xr.DataArray(speed, {"time": times}), pd.Series(speed, times)
    right = wf.power_density(speed, weights=speed)
    for same in weights.tz_localize("UTC").tz_convert("Asia/Karachi"), weights[::-1]:
        assert wf.power_density(wind, weights=same) == close(right, 1e-12)
    with pytest.raises(ValueError, match="different indexes"):
        wf.power_density(wind, weights=weights.shift(3 * 365, "D"))


def test_a_quantity_is_not_cut_by_the_range_of_what_it_was_made_from(speed, rng):
    direction = rng.uniform(0, 360, len(speed))
    vane = xr.DataArray(direction, attrs={"units": "m/s", "valid_range": [-102.2, 102.2]})
    assert wf.fit_sectors(speed, vane).share == close(
        wf.fit_sectors(speed, direction).share, 1e-12
    )
    attrs = {"units": "K", "valid_range": [150, 400]}
    density = xr.DataArray(np.full(len(speed), 1.1), attrs=attrs)
    assert wf.power_density(speed, density) == close(wf.power_density(speed, 1.1), 1e-12)


@pytest.mark.parametrize(
    "hold", [pint.Quantity, lambda x, unit: xr.DataArray(x, attrs={"units": unit})]
)
def test_a_rotation_in_radians(rng, hold):
    u, v = rng.normal(2, 4, (2, 4000))
    right = wf.fit_sectors(wf.Components(u, v, 40.0)).share
    found = wf.fit_sectors(wf.Components(u, v, hold(np.radians(40), "radian"))).share
    assert found == close(right, 1e-12)


def test_codes_in_components_are_gaps_beside_a_vane(rng):
    (u, v), vane = rng.normal(2, 4, (2, 4000)), rng.uniform(0, 360, 4000)
    u[::50] = -999
    gaps = wf.Components(np.where(u == -999, np.nan, u), v)
    rose = wf.fit_sectors(wf.Components(u, v), vane, missing_values=-999)
    right = wf.fit_sectors(gaps, vane)
    assert (rose.overall.n_missing, rose.fit.c) == (80, close(right.fit.c, 1e-12))
    interval = wf.confidence_interval(rose, wf.Components(u, v), direction=vane)["c"]
    assert interval[0] == close(
        wf.confidence_interval(right, gaps, direction=vane)["c"][0], 1e-9
    )


def test_packed_speeds_keep_their_threshold_once_they_are_decoded(speed, tmp_path):
    tenths = np.nan_to_num(np.rint(10 * speed))
    times = pd.date_range("2023", periods=len(speed), freq="h")
    for name, rows, scale in ("a.nc", slice(400), 0.1), ("b.nc", slice(400, None), 0.05):
        stored = np.rint(tenths * 0.1 / scale).astype("int16")
        attrs = {"scale_factor": scale, "units": "m s-1"}
        array = xr.DataArray(stored, {"time": times}, name="wind_speed", attrs=attrs)
        array[rows].to_netcdf(tmp_path / name)
    grid = wf.open_grid(tmp_path / "*.nc")
    fit = wf.fit(grid, calm_threshold=0.7).compute()
    pooled = wf.fit(grid, calm_threshold=0.7, axis=None).compute()
    assert int(fit.n_calm) == int(pooled.n_calm) == np.count_nonzero(tenths <= 7)
    low, high = wf.confidence_interval(fit, grid)["k"]
    assert float(low) < float(fit.k) < float(high)
