"""Measuring the shear, and what a rose and its exports hold once it is moved."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import close

import windfast as wf

pytestmark = pytest.mark.extras

TIME = pd.date_range("2021", periods=1700, freq="6h", name="time")
SHEARS = np.array([0.08, 0.3, 0.22, 0.12])
CENTRES = [0.0, 90.0, 180.0, 270.0]
CURVE = [3, 12, 25], [0, 2000, 2000]


@pytest.fixture
def low(rng):
    return pd.Series(6 * rng.weibull(2, len(TIME)), TIME)


@pytest.fixture
def sector(rng):
    return rng.choice(4, len(TIME), p=[0.15, 0.2, 0.25, 0.4])


@pytest.fixture
def direction(sector, rng):
    return (90 * sector + rng.uniform(-44, 44, len(TIME))) % 360


@pytest.fixture
def mast(low, rng):
    """Three heights, each with its own noise and gaps."""
    noisy = {
        z: low * (z / 20) ** 0.2 * rng.uniform(0.8, 1.2, len(low)) for z in (50, 20, 90)
    }
    return pd.DataFrame(noisy).mask(rng.random((len(low), 3)) < 0.1)


@pytest.fixture
def model(low, direction, sector):
    """u and v at 10 and 100 m. The shear is that of the sector, and more in each cell."""
    place = {"latitude": [54.0, 55.0], "longitude": [6.0, 7.0, 8.0]}
    extra = xr.DataArray(np.arange(6).reshape(2, 3) / 100, place)
    shear, data = xr.DataArray(SHEARS[sector], {"time": TIME}) + extra, {}
    for z in (10, 100):
        for name, part in ("u", np.sin), ("v", np.cos):
            wind = (-low * part(np.radians(direction))).to_xarray() * (z / 10) ** shear
            data[f"{name}{z}"] = wind.assign_attrs(units="m s-1")
    return xr.Dataset(data, attrs={"extra": extra.values})


def slope(mast, weights=None):
    means = np.average(mast, axis=0, weights=weights)
    return np.polyfit(np.log(mast.columns), np.log(means), 1)[0]


@pytest.mark.parametrize("floor", [0, 3])
def test_a_mast_counts_the_steps_that_every_height_has(mast, floor):
    found = wf.shear_exponent(dict(mast.items()), min_speed=floor)
    assert found == close(slope(mast[(mast > floor).all(axis=1)]), 1e-9)


def test_heights_are_paired_by_time_and_converted(mast):
    winds = {z: mast[z].dropna()[::-1] for z in mast}
    winds[50] = winds[50] * 3.6
    winds[50].attrs["units"] = "km/h"
    assert wf.shear_exponent(winds) == close(slope(mast.dropna()), 1e-9)


def test_missing_codes(mast):
    winds = {z: mast[z].fillna(99).to_numpy() for z in mast}
    assert wf.shear_exponent(winds, missing_values=99) == close(slope(mast.dropna()), 1e-9)


def test_by_month(mast):
    right = [slope(own.dropna()) for _, own in mast.groupby(TIME.month)]
    assert wf.shear_exponent(dict(mast.items()), by="month") == close(right, 1e-9)


def test_weights(mast, rng):
    winds, whole = dict(mast.items()), mast.dropna()
    weights = pd.Series(rng.random(len(mast)), TIME)
    right = slope(whole, weights[whole.index])
    assert wf.shear_exponent(winds, weights=weights[::-1]) == close(right, 1e-9)
    days = [31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]
    right = slope(whole.groupby(whole.index.month).mean(), days)
    assert wf.shear_exponent(winds, weights="balanced") == close(right, 1e-9)


def test_by_sector_and_month(low, sector, direction):
    months = np.arange(1, 13) / 100
    winds = {20: low, 60: low * 3 ** SHEARS[sector]}
    compass = {"direction": direction, "sectors": 4}
    assert wf.shear_exponent(winds, by="sector", **compass) == close(SHEARS, 1e-9)
    turned = wf.shear_exponent(winds, by="sector", direction_offset=90, **compass)
    assert turned == close(np.roll(SHEARS, -1), 1e-9)
    winds[60] = winds[60] * 3 ** months[TIME.month - 1]
    both = wf.shear_exponent(winds, by=["month", "sector"], **compass)
    assert both == close(SHEARS[:, None] + months, 1e-9)


def test_two_grids(model, low, sector):
    grids = {z: wf.open_grid(model, height=z) for z in (10, 100)}
    found = wf.shear_exponent(grids)
    assert found.chunks is not None
    right = np.log10(np.average(10 ** SHEARS[sector], weights=low)) + model.extra
    assert found.values == close(right, 1e-6)
    found = wf.shear_exponent(grids, by="sector", sectors=4)
    assert found.dims == ("sector", "latitude", "longitude")
    assert found.values == close(SHEARS[:, None, None] + model.extra, 1e-6)


def test_a_cell_without_common_steps_is_nan(low):
    both = np.stack([low, low], axis=1)
    with pytest.warns(wf.WindfastWarning, match="no shear"):
        found = wf.shear_exponent({10: both, 40: both * [2, np.nan]})
    assert found == pytest.approx([0.5, np.nan], nan_ok=True)


def test_refusals(low):
    winds = {10: low, 40: 2 * low}
    with pytest.raises(ValueError, match="two heights"):
        wf.shear_exponent({10: low})
    with pytest.raises(ValueError, match="need by='sector'"):
        wf.shear_exponent(winds, sectors=4)
    with pytest.raises(TypeError, match="need a direction"):
        wf.shear_exponent(winds, by="sector")
    with pytest.raises(wf.FitError, match="lower min_speed"):
        wf.shear_exponent(winds, min_speed=50)
    with pytest.raises(wf.FitError, match="negative"):
        wf.shear_exponent({10: low - 1, 40: low})
    with pytest.warns(wf.WindfastWarning, match="states a height of 80 m"):
        wf.shear_exponent({10: low, 40: low.rename("ws80")})


# Moved roses


@pytest.mark.parametrize(
    "shear",
    [
        SHEARS,
        pd.Series(SHEARS, CENTRES)[::-1],
        xr.DataArray(SHEARS, {"sector": CENTRES})[::-1],
    ],
    ids=["array", "series", "data array"],
)
def test_each_sector_moves_by_its_own_shear(low, sector, direction, shear):
    hub = wf.fit_sectors(low, direction, sectors=4).at_height(60, 20, shear)
    high = low * 3 ** SHEARS[sector]
    right = wf.fit_sectors(high, direction, sectors=4)
    assert hub.height == 60
    assert hub.to_frame()["c"].to_numpy() == close(right.fit.c, 1e-9)
    assert wf.annual_energy(hub, *CURVE) == close(wf.annual_energy(right, *CURVE), 1e-9)
    maps = hub.to_dataset(air_density=1.1)
    assert float(maps["overall_mean"]) == close(high.mean(), 1e-9)
    assert float(maps["overall_observed_power_density"]) == close(
        0.55 * (high**3).mean(), 1e-9
    )
    assert "overall_k" not in maps


def test_a_shear_of_other_sectors_is_refused(low, direction):
    rose = wf.fit_sectors(low, direction, sectors=4, direction_offset=45)
    with pytest.raises(ValueError, match="other sectors"):
        rose.at_height(60, 20, pd.Series(SHEARS, CENTRES))


def test_a_measured_shear_takes_one_grid_to_the_other(model):
    grids = {z: wf.open_grid(model, height=z) for z in (10, 100)}
    shear = wf.shear_exponent(grids, by="sector", sectors=4).compute()
    below, above = (wf.fit_sectors(grids[z], sectors=4).compute() for z in grids)
    moved, right = below.at_height(100, shear=shear).to_dataset(), above.to_dataset()
    for name in ("c", "k", "mean", "power_density", "overall_mean", "height"):
        assert moved[name].values == close(right[name].values, 1e-5)


@pytest.mark.parametrize("name", ["weibull", "weibull_mixture", "lognormal", "max_entropy"])
def test_a_moved_rose_is_the_rose_of_the_moved_speeds(low, direction, name, rng):
    low = low + 9 * (rng.random(len(low)) < 0.4)  # two regimes, for the mixture
    hub = wf.fit_sectors(low, direction, name, sectors=2).at_height(40, 10, 0.5)
    right = wf.fit_sectors(2 * low, direction, name, sectors=2)
    maps, frame, lost = hub.to_dataset(), hub.to_frame(), ["loglik", "aic", "bic"]
    for field, values in right.to_dataset().data_vars.items():
        if field.removeprefix("overall_") in lost:
            assert field not in maps
        else:
            assert maps[field].values == pytest.approx(values.values, 1e-4, nan_ok=True)
    assert frame[lost].isna().all(axis=None)
    numbers = right.to_frame().select_dtypes("number").drop(columns=lost)
    pd.testing.assert_frame_equal(frame[numbers.columns], numbers, rtol=1e-4)


# Exports


def test_windkit_gets_the_height_and_the_place(model):
    rose = wf.fit_sectors(wf.open_grid(model, height=100), sectors=4).compute()
    climate = rose.to_windkit()
    assert climate["height"].values.tolist() == [100]
    assert climate["west_east"].values.tolist() == [6, 7, 8]
    assert rose.at_height(130).to_windkit()["height"].values.tolist() == [130]


def test_windkit_gets_the_projection(model):
    crs = pytest.importorskip("pyproj").CRS.from_epsg(25832)
    grid = model.rename(latitude="y", longitude="x").assign_coords(crs=((), 0, crs.to_cf()))
    for axis, km in ("x", [410, 420, 430]), ("y", [6000, 6010]):
        about = {"standard_name": f"projection_{axis}_coordinate", "units": "km"}
        grid = grid.assign_coords({axis: (axis, km, about)})
    climate = wf.fit_sectors(wf.Components(grid.u100, grid.v100), sectors=4).to_windkit()
    assert climate["west_east"].values.tolist() == [410e3, 420e3, 430e3]
    assert climate["south_north"].values.tolist() == [6000e3, 6010e3]
    assert "UTM zone 32N" in climate["crs"].attrs["crs_wkt"]


def test_a_tab_file_has_the_place_and_is_in_metres_per_second(model, tmp_path):
    cell = model.sel(latitude=55, longitude=7)
    u, v = ((x * 3600 / 1852).assign_attrs(units="knots") for x in (cell.u100, cell.v100))
    counted = wf.FrequencyTable.from_record(wf.Components(u, v), bin_width=2)
    wf.write_tab(tmp_path / "a.tab", counted)
    table = wf.read_tab(tmp_path / "a.tab")
    assert (table.latitude, table.longitude, table.height, table.unit) == (55, 7, 100, None)
    mean = (
        np.average(table.edges[1:] + table.edges[:-1], weights=table.counts.sum(axis=1)) / 2
    )
    assert mean == close(np.hypot(cell.u100.values, cell.v100.values).mean(), 0.005)
