"""GRIB, against a bare loop of ecCodes over its values.

WINDFAST_GRIB may name a real file of one point, to stand in for the made-up one.
"""

import os

import netCDF4
import numpy as np
import pytest

import windfast as wf
from windfast._cli.main import main

eccodes = pytest.importorskip("eccodes")

#: The edition, the hours, the rows and columns, and the packing.
LAYOUTS = {
    "a year of one point": (1, 8760, (1, 1), "grid_simple"),
    "a regional month": (1, 744, (100, 140), "grid_simple"),
    "a regional month, CCSDS": (2, 744, (100, 140), "grid_ccsds"),
}


def write(path, edition, hours, shape, packing):
    rng = np.random.default_rng(0)
    keys = {"Nj": shape[0], "Ni": shape[1], "bitsPerValue": 16, "packingType": packing}
    for axis, name, first, last in (
        ("j", "latitude", 60, 60 - (shape[0] - 1) / 4),
        ("i", "longitude", 0, (shape[1] - 1) / 4),
    ):
        keys[f"{name}OfFirstGridPointInDegrees"] = first
        keys[f"{name}OfLastGridPointInDegrees"] = last
        keys[f"{axis}DirectionIncrementInDegrees"] = 0.25
    with open(path, "wb") as file:
        for name in ("10u", "10v"):
            handle = eccodes.codes_grib_new_from_samples(f"regular_ll_sfc_grib{edition}")
            eccodes.codes_set_values(
                handle, rng.normal(size=eccodes.codes_get_size(handle, "values"))
            )
            for key, value in (keys | {"shortName": name}).items():
                eccodes.codes_set(handle, key, value)
            for time in (np.datetime64("2015-01-01T00") + np.arange(hours)).tolist():
                eccodes.codes_set(handle, "dataDate", int(f"{time:%Y%m%d}"))
                eccodes.codes_set(handle, "dataTime", 100 * time.hour)
                eccodes.codes_set_values(handle, rng.normal(1, 5, shape).ravel())
                eccodes.codes_write(handle, file)
            eccodes.codes_release(handle)


def bare_loop(path):
    with open(path, "rb") as file:
        while (handle := eccodes.codes_grib_new_from_file(file)) is not None:
            eccodes.codes_get_values(handle)
            eccodes.codes_release(handle)


@pytest.fixture(scope="module", params=LAYOUTS)
def grib(request, tmp_path_factory):
    path = os.environ.get("WINDFAST_GRIB") if "point" in request.param else None
    if path is None:
        path = str(tmp_path_factory.mktemp("grib") / "wind.grib")
        write(path, *LAYOUTS[request.param])
    speed = wf.open_grid(path).speed[:, 0, 0].compute()
    return request.param, path, speed


def test_grib_to_maps(race, grib, tmp_path):
    (work, path, speed), maps = grib, tmp_path / "maps.nc"
    status = race(
        f"windfast grid, GRIB, {work}, less start-up",
        lambda: main(["grid", path, "-o", str(maps)]),
        within={"a loop of ecCodes": (lambda: bare_loop(path), 1.5)},
        rounds=3,
    )
    with netCDF4.Dataset(maps) as found:
        assert (status, found["k"][0, 0]) == (
            0,
            pytest.approx(wf.fit(speed.values).k, rel=1e-5),
        )


def test_a_cell_of_grib(race, grib):
    work, path, speed = grib
    record = race(
        f"wf.read, GRIB, {work}",
        lambda: wf.read(path, cell=(float(speed.latitude), float(speed.longitude))),
        within={"a loop of ecCodes": (lambda: bare_loop(path), 1.5)},
        rounds=3,
    )
    assert record["speed"].to_numpy() == pytest.approx(speed.values, rel=1e-5)
