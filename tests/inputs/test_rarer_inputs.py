"""Less usual ways to hold a wind give what the plain arrays give."""

import dask.array as da
import numpy as np
import pandas as pd
import pint
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from oracles import close

import windfast as wf

pytestmark = pytest.mark.extras

TIMES = pd.date_range("2020-01-20", periods=1200, freq="h")
SPEED = 7 * np.random.default_rng(0).weibull(2, len(TIMES))


def named(values=SPEED, name="speed", **attrs):
    return xr.DataArray(values, {"time": TIMES}, "time", name, attrs)


def test_limits_in_packed_units_hold_after_decoding():
    stored = np.round(SPEED * 100).astype("i2")
    stored[::10] = 9000
    packed = named(stored, scale_factor=0.01, valid_range=np.array([0, 5000], "i2"))
    fit = wf.fit(xr.decode_cf(packed.to_dataset())["speed"])
    assert fit.n_missing == 120
    assert float(fit.k) == close(wf.fit(stored[stored < 9000] / 100).k, 1e-6)


def test_a_height_coordinate_overrules_the_name():
    speed = named(name="ws100").assign_coords(height=((), 10, {"units": "m"}))
    with pytest.warns(wf.WindfastWarning, match="named for 100 m"):
        assert wf.fit(speed).height == 10


def test_a_list_of_masked_arrays_keeps_its_masks():
    rows = np.ma.masked_greater(SPEED, 12).reshape(2, -1)
    expected = [wf.fit(x.compressed()).k for x in rows]
    assert wf.fit(list(rows), axis=1).k == close(expected, 1e-10)


def test_groups_from_a_table():
    table = pd.DataFrame({"day": TIMES.hour < 12, "month": TIMES.month})
    expected = wf.fit(SPEED, by=[table["day"], table["month"]]).k
    assert wf.fit(SPEED, by=table).k.tolist() == expected.tolist()


@pytest.mark.parametrize("hold", [pa.array, lambda x: pl.from_arrow(pa.array(x))])
def test_times_with_a_zone_from_other_libraries(hold):
    times = TIMES.tz_localize("Asia/Tokyo")
    fit = wf.fit(SPEED)
    found, expected = (
        wf.confidence_interval(fit, SPEED, time=x)["k"] for x in (hold(times), times)
    )
    assert found == close(expected, 1e-12)


def test_a_density_for_each_month():
    density = xr.DataArray([1.1, 1.2, 1.3], {"month": [3, 2, 1]})
    found = wf.power_density(named(), air_density=density, by="month")
    cubes = pd.Series(SPEED**3).groupby(TIMES.month).mean().to_numpy()
    assert found.to_numpy() == close(0.5 * cubes * [1.3, 1.2, 1.1], 1e-12)


def test_a_density_with_gaps_is_balanced_without_them():
    density = np.where(np.arange(len(SPEED)) % 7, 1.2, np.nan)
    speed = pd.Series(SPEED, pd.date_range("2020", periods=len(SPEED), freq="D"))
    found = wf.power_density(speed, air_density=density, weights="balanced")
    expected = wf.power_density(speed.mask(np.isnan(density)), 1.2, weights="balanced")
    assert found == close(expected, 1e-12)


@pytest.mark.parametrize("hold", [lambda x: x, xr.DataArray])
def test_moments_are_paired_by_label(hold):
    mean, std = pd.Series({"a": 5.0, "b": 8.0}), pd.Series({"b": 3.0, "a": 2.5})
    found = wf.Weibull.from_moments(hold(mean), hold(std))
    assert np.asarray(found.std()) == close([2.5, 3.0], 1e-8)


def test_a_density_in_other_units():
    density = pint.Quantity(1100.0, "g/m^3")
    assert wf.power_density(SPEED, air_density=density) == close(
        0.55 * np.mean(SPEED**3), 1e-12
    )


def test_a_unit_that_only_pint_knows():
    found = wf.power_density(pint.Quantity(SPEED, "fathom/second"))
    assert found == close(wf.power_density(SPEED * 1.8288), 1e-4)


def test_what_is_refused():
    with pytest.raises(TypeError, match="is a Dataset; pick its variable from speed"):
        wf.fit(named().to_dataset())
    with pytest.raises(ValueError, match="unsigned packing"):
        wf.fit(named(SPEED.astype("i1"), _Unsigned="true", scale_factor=0.5))
    lazy = da.from_array(SPEED, 100)
    with pytest.raises(ValueError, match="chunks of unknown size"):
        wf.fit(lazy[lazy > 1])


def test_a_grid_shows_itself():
    place = {"time": TIMES[:48], "lat": [1, 2, 3], "lon": np.arange(5)}
    speed = xr.DataArray(SPEED[:720].reshape(48, 3, 5), place, attrs={"units": "m s-1"})
    shown = repr(wf.open_grid(speed.rename("ws100")))
    for text in ("time 48, lat 3, lon 5", "100 m", "2020-01-20", "2020-01-21"):
        assert text in shown


def test_a_rose_takes_a_plain_shear_for_each_cell(rng):
    speed = xr.DataArray(SPEED.reshape(-1, 2), dims=("time", "site"))
    direction = speed.copy(data=rng.uniform(0, 360, speed.shape))
    rose = wf.fit_sectors(speed, direction, sectors=4)
    higher = rose.at_height(40, from_height=10, shear=np.array([0.5, 0.25]))
    ratio = (higher.distribution.c / rose.distribution.c).transpose("sector", "site")
    assert ratio.to_numpy() == close(np.tile([2, 2**0.5], (4, 1)), 1e-12)


def test_air_density_pairs_by_label():
    kelvin = pd.Series([270.0, 300.0], TIMES[:2])
    pascals = pd.Series([90_000.0, 100_000.0], TIMES[:2])
    units = {"temperature_unit": "K", "pressure_unit": "Pa"}
    found = wf.air_density(kelvin, pascals[::-1], **units)
    assert np.asarray(found) == close((pascals / kelvin).to_numpy() / 287.05, 1e-4)


def test_summaries_in_two_units_do_not_add():
    metres, knots = wf.Summary(), wf.Summary()
    metres.update(named(units="m s-1"))
    knots.update(named(units="knots"))
    with pytest.raises(ValueError, match="knots"):
        metres + knots
