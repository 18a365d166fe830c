"""What the maps say of themselves, and that a public checker of CF accepts them."""

import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import close

import windfast as wf
from windfast._cli.main import main
from windfast._fitting import result_formats

pytestmark = pytest.mark.extras

TURBINE = "--power-curve curve.csv --hub-height 120"
TIMES = pd.date_range("2021-02-20", periods=400, freq="h")
PERIOD = "2021-02-20T00:00:00", "2021-03-08T15:00:00"


@pytest.fixture
def data(rng, tmp_path, monkeypatch):
    """A wind whose coordinates have no attributes."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "curve.csv").write_text("Speed (m/s),Power (kW)\n3,0\n12,2000\n25,2000\n")
    parts = {
        name: (("time", "lat", "lon"), rng.normal(1, 5, (400, 2, 3)), {"units": "m s-1"})
        for name in ("u100", "v100")
    }
    return xr.Dataset(parts, {"time": TIMES, "lat": [55.0, 56.0], "lon": [7.0, 8.0, 9.0]})


def projected(data, code, key="crs_wkt", units="m"):
    text = pytest.importorskip("pyproj").CRS(code).to_wkt()
    data = data.rename(lat="y", lon="x").assign_coords(
        y=("y", [61e5, 62e5], {"units": units}), x=("x", [5e5, 6e5, 7e5], {"units": units})
    )
    for x in data.values():
        x.attrs["grid_mapping"] = "crs"
    return data.assign(crs=((), 0, {key: text}))


def maps_of(data, flags=""):
    data.to_netcdf("a.nc")
    assert main(["grid", "a.nc", *flags.split()]) == 0
    return xr.load_dataset("maps.nc")


def complaints(path):
    """Return what IOOS's checker says against CF 1.11, at every priority."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        suite = pytest.importorskip("compliance_checker.suite").CheckSuite()
        suite.load_all_available_checkers()
        with suite.load_dataset(path) as file:
            results, crashes = suite.run_all(file, ["cf:1.11"])["cf:1.11"]
    assert not crashes
    assert len(results) > 10
    return [(x.weight, x.name, x.msgs) for x in results if x.value[0] != x.value[1]]


@pytest.mark.parametrize(
    ("layout", "flags"),
    [
        ("grid", ""),
        ("grid", "--by month"),
        ("grid", "--by season"),
        ("grid", "--by sector --by month --sectors 4"),
        ("grid", "--distribution max_entropy"),
        ("grid", "--compare"),
        ("grid", TURBINE),
        ("grid", "--cell 55 7 --cell 56 9"),
        ("projected", ""),
        ("single", f"--by sector {TURBINE}"),
    ],
)
def test_maps_follow_cf(data, layout, flags):
    if layout != "grid":
        data = projected(data, 32632) if layout == "projected" else data.isel(lat=0, lon=0)
    maps = maps_of(data, flags)
    assert (maps.time_coverage_start, maps.time_coverage_end) == PERIOD
    assert (maps.Conventions, maps["height"].item()) == ("CF-1.11", 100)
    assert all({"units", "flag_values"} & {*maps[x].attrs} for x in {*maps} - {"crs"})
    # CF advises other axes before those of space, but a parameter's own come last.
    advice = [(2, "§2.4 Dimensions")] * ("max_entropy" in flags)
    assert [x[:2] for x in complaints("maps.nc")] == advice


def test_labels_still_select(data):
    maps = maps_of(data, "--compare --by season")
    assert maps["rank"].sel(model="weibull", season="MAM").shape == (2, 3)


@pytest.mark.parametrize("verb", [wf.fit, partial(wf.fit_sectors, sectors=4), wf.compare])
def test_maps_from_python_follow_cf_and_leave_the_input_alone(data, rng, verb):
    data["lat"].attrs = about = {"bounds": "absent", "range": {"south": 55}}
    data = data.isel(time=rng.permutation(400))
    result = pickle.loads(pickle.dumps(verb(wf.Components(data["u100"], data["v100"]))))
    (maps := result.to_dataset()).to_netcdf("maps.nc")
    assert (maps.time_coverage_start, maps.time_coverage_end) == PERIOD
    assert complaints("maps.nc") == []
    assert data["lat"].attrs == about
    assert not data["lat"].encoding


@pytest.mark.parametrize("key", ["crs_wkt", "spatial_ref"])
@pytest.mark.parametrize(("code", "name"), [(32632, "transverse_mercator"), (3857, None)])
def test_a_projection_that_is_only_text(data, key, code, name):
    data = projected(data, code, key)
    maps = maps_of(data)
    mapping = maps[maps["k"].grid_mapping].attrs
    assert mapping["crs_wkt"] == data["crs"].attrs[key]
    assert mapping.get("grid_mapping_name") == name


@pytest.mark.parametrize(
    ("code", "units", "factor"), [(32632, "km", 1e3), (2263, "m", 3937 / 1200)]
)
def test_windkit_gets_the_unit_of_the_projection(data, code, units, factor):
    flags = "--by sector --sectors 4 --windkit"
    maps = maps_of(projected(data, code, "spatial_ref", units), flags)
    assert maps["west_east"].values == close(factor * np.array([5e5, 6e5, 7e5]), 1e-12)
    assert maps.time_coverage_end == PERIOD[1]
    assert "_FillValue" not in maps["west_east"].encoding


@pytest.mark.parametrize(
    "flags", ["", "--by sector --by month", "--by sector", "--compare"]
)
@pytest.mark.parametrize("layout", ["single", "one cell", "list", "unplaced"])
def test_a_picture_of_what_is_no_raster(data, tmp_path, layout, flags):
    flags += {"one cell": " --cell 55 7", "list": " --cell 55 7 --cell 56 9"}.get(
        layout, ""
    )
    if layout == "single":
        data = data.isel(lat=0, lon=0)
    elif layout == "unplaced":
        data = data.isel(lat=0).drop_vars(["lat", "lon"]).rename(lon="mast")
    maps_of(data, f"{flags} --picture a.svg")
    assert b"<svg" in (tmp_path / "a.svg").read_bytes()


@pytest.mark.parametrize("model", ["weibull", "gamma", "max_entropy"])
def test_slabs_give_the_same_maps(rng, monkeypatch, model):
    speed, weights = 7 * rng.weibull(2, (2, 60, 5, 7))
    weights[:, :3] = 1  # so that only later slabs have fractional counts
    fit = wf.fit(speed, distribution=model, weights=weights)
    whole = fit.to_dataset()
    monkeypatch.setattr(result_formats, "_SLAB", 8)
    xr.testing.assert_allclose(fit.to_dataset(), whole, rtol=1e-13)
