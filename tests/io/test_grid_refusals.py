"""A request that a grid cannot meet is refused, and one that is doubtful is flagged."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windfast as wf

pytestmark = pytest.mark.extras

DIMS = ("time", "lat", "lon")
PLACE = {"time": pd.date_range("2020", periods=6), "lat": [50, 51], "lon": [3, 4]}
SPEED = np.arange(1.0, 25).reshape(6, 2, 2)


def dataset(name="ws10", **attrs):
    return xr.Dataset({name: (DIMS, SPEED, {"units": "m s-1"} | attrs)}, PLACE)


def on_levels():
    levels = xr.DataArray([850, 900], dims="level", attrs={"units": "hPa"})
    return dataset("wind_speed").expand_dims(level=2, axis=1).assign_coords(level=levels)


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        (dataset(), {"height": 80}, "no speed at 80 m; pass height= with one of 10"),
        (dataset(), {"level": 850}, "has no levels"),
        (on_levels(), {"level": 700}, "no speed at that level"),
        (dataset("a", standard_name="eastward_wind"), {"column": "a"}, "has no partner"),
        (dataset().isel(time=slice(0)), {}, "no steps of time"),
        (dataset().isel(time=0, drop=True), {}, "none of its dimensions is time"),
    ],
)
def test_what_the_grid_lacks(data, keywords, message):
    with pytest.raises(wf.ReadError, match=message):
        wf.open_grid(data, **keywords)


def test_malformed_selections():
    with pytest.raises(TypeError, match="cells must be a list of pairs"):
        wf.open_grid(dataset(), cells="50, 3")
    with pytest.raises(ValueError, match="not 3 values"):
        wf.open_grid(dataset(), time=(2019, 2020, 2021))


@pytest.mark.parametrize(
    ("name", "standard_name", "message"),
    [
        ("gust", "wind_speed_of_gust", "does not look like a mean speed"),
        ("flow", "sea_water_speed", "does not look like the wind"),
    ],
)
def test_another_quantity_is_read_as_asked(name, standard_name, message):
    with pytest.warns(wf.WindfastWarning, match=message):
        grid = wf.open_grid(dataset(name, standard_name=standard_name), column=name)
    np.testing.assert_array_equal(grid.speed, SPEED)


def test_mistakes_with_a_file(tmp_path):
    dataset().to_netcdf(path := tmp_path / "a.nc", format="NETCDF3_CLASSIC")
    with pytest.raises(wf.ReadError, match="not a workbook"):
        wf.read(path, sheet="one")
    path.write_bytes(path.read_bytes()[:30])
    with pytest.raises(wf.ReadError, match="truncated within its header"):
        wf.open_grid(path)
