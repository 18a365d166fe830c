"""From compressed ERA5 to maps, against the time that netCDF takes only to read it."""

import os
from unittest.mock import patch

import dask
import netCDF4
import numpy as np
import pytest
import xarray as xr
from distributed import Client
from grids import components, write_era5

import windfast as wf
from windfast._cli.main import main

SHAPE = (744, 200, 300)
TARGETS = {
    "": 0.5,
    "--method wasp": 1,
    "--distribution inverse_weibull": 1,
    "--distribution max_entropy": 1.2,
    "--by sector": 1.2,
    "--by sector --method wasp": 1.5,
    "--compare": 8,
}
#: Into how many files the hours are cut, and how each is stored.
LAYOUTS = {
    "six files": (6, {}),
    "an hour to a chunk": (1, {"chunks": (1, *SHAPE[1:])}),
    "packed": (1, {"packed": True}),
}


@pytest.fixture(scope="module")
def wind():
    return components(SHAPE)


@pytest.fixture(scope="module")
def era5(wind, tmp_path_factory):
    path = tmp_path_factory.mktemp("era5") / "wind.nc"
    write_era5(path, *wind)
    yield path
    path.unlink()


def read_by_netcdf(*paths):
    for path in paths:
        with netCDF4.Dataset(path) as file:
            file.set_auto_maskandscale(False)
            for name in ("u100", "v100"):
                file[name][:]


def to_maps(paths, maps, flags=""):
    return main(["grid", *map(str, paths), "-o", str(maps), *flags.split()])


@pytest.mark.parametrize("flags", TARGETS)
def test_each_method(race, level, era5, tmp_path, flags):
    status = race(
        f"{level}: ERA5 to maps {flags}",
        lambda: to_maps([era5], tmp_path / "maps.nc", flags),
        within={"netCDF4's read": (lambda: read_by_netcdf(era5), TARGETS[flags])},
        rounds=2 if "compare" in flags else 4,
    )
    assert status == 0


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout(race, wind, tmp_path, layout):
    count, storage = LAYOUTS[layout]
    paths, steps = [tmp_path / f"{i}.nc" for i in range(count)], SHAPE[0] // count
    for i, path in enumerate(paths):
        write_era5(path, *(x[i * steps :][:steps] for x in wind), i * steps, **storage)
    race(
        f"ERA5 to maps, {layout}",
        lambda: to_maps(paths, tmp_path / "maps.nc"),
        within={"netCDF4's read": (lambda: read_by_netcdf(*paths), 0.5)},
        rounds=4,
    )
    right = wf.fit(np.hypot(*(x[:, -1, -1] for x in wind))).k
    assert xr.load_dataset(tmp_path / "maps.nc")["k"][-1, -1] == pytest.approx(right, 1e-3)
    for path in paths:
        path.unlink()


def test_from_python(race, era5, wind):
    def on_one_thread():
        with dask.config.set(num_workers=1):
            wf.fit(wf.open_grid(era5)).compute()

    fit = race(
        "ERA5 to a fit, by open_grid",
        lambda: wf.fit(wf.open_grid(era5)).compute(),
        within={"netCDF4's read": (lambda: read_by_netcdf(era5), 0.5)},
        beat={"one thread": (on_one_thread, 1.6)},
        rounds=4,
    )
    assert fit.k.to_numpy() == pytest.approx(wf.fit(wf.Components(*wind)).k, rel=1e-10)


def test_on_a_cluster(race, era5):
    cluster = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with patch.dict(os.environ), Client(**cluster):  # which sets OMP_NUM_THREADS
        fit = race(
            "the same, on a cluster of two processes",
            lambda: wf.fit(wf.open_grid(era5)).compute(),
            within={"netCDF4's read": (lambda: read_by_netcdf(era5), 0.5)},
            rounds=5,
        )
    assert fit.ok.all()


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_zarr(race, era5, tmp_path):
    with xr.open_dataset(era5, chunks={}) as data:
        data.drop_encoding().to_zarr(store := tmp_path / "wind.zarr")
    status = race(
        "ERA5 to maps, from Zarr",
        lambda: to_maps([store], tmp_path / "maps.nc"),
        within={"from netCDF": (lambda: to_maps([era5], tmp_path / "maps.nc"), 1)},
        rounds=4,
    )
    assert status == 0
