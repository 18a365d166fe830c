"""The command that makes maps, here and on a cluster."""

import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from distributed import LocalCluster
from oracles import close

import windfast as wf
from windfast._cli.main import main
from windfast._cli.maps import cluster, progress
from windfast._cli.maps import grid as grid_command
from windfast._io.grids import chunks

pytestmark = pytest.mark.extras

CURVE = [3, 12, 25], [0, 2000, 2000]
TURBINE = "--power-curve curve.csv"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "curve.csv").write_text("Speed (m/s),Power (kW)\n3,0\n12,2000\n25,2000\n")

    def call(line, status=0):
        assert main(["grid", *line.split()]) == status
        return capsys.readouterr().err

    return call


@pytest.fixture
def speed(run, rng):
    """Daily speeds on two levels, in a.nc."""
    values = xr.DataArray(
        7 * rng.weibull(2, (360, 2, 3)),
        {
            "time": xr.date_range("2050", periods=360, calendar="360_day"),
            "height": ("height", [100.0, 50.0], {"units": "m"}),
            "lat": ("x", [50.0, 51.0, 52.0]),
        },
        ("time", "height", "x"),
        attrs={"units": "m s-1", "grid_mapping": "crs"},
    )
    mapping = (), 0, {"grid_mapping_name": "mercator"}
    xr.Dataset({"wind_speed": values, "crs": mapping}).to_netcdf("a.nc")
    return values


def test_months_of_a_model_and_the_place_of_the_maps(run, speed):
    run("a.nc --by month")
    maps = xr.load_dataset("maps.nc")
    assert (maps["n"] == 30).all()
    assert maps["k"][1].values == close(wf.fit(speed.values[30:60]).k, 1e-9)
    assert maps["k"]["lat"].values.tolist() == [50, 51, 52]
    assert maps[maps["k"].grid_mapping].grid_mapping_name == "mercator"


@pytest.mark.parametrize("hub", [None, 120])
def test_the_yield_of_each_level(run, speed, hub):
    run(f"a.nc {TURBINE}" + f" --hub-height {hub}" * bool(hub))
    levels = np.array([[100], [50]])
    wind = wf.fit(speed.values).distribution.at_height(hub or levels, levels)
    found = xr.load_dataset("maps.nc")["annual_energy"].values
    assert found == close(wf.annual_energy(wind, *CURVE), 1e-9)


def test_a_pressure_is_no_height_to_start_from(run, speed):
    speed = speed.rename(height="p").assign_coords(p=("p", [1000, 975], {"units": "hPa"}))
    speed.to_dataset(name="wind_speed").to_netcdf("b.nc")
    assert "--level" in run(f"b.nc {TURBINE} --hub-height 100", status=1)
    assert "from 300 m" in run(f"b.nc {TURBINE} --hub-height 100 --level 975 --height 300")
    assert xr.load_dataset("maps.nc")["p"] == 975


def test_months_need_dates(run, speed):
    speed.drop_vars("time").to_dataset(name="wind_speed").to_netcdf("b.nc")
    assert "6 of 6" in run("b.nc")
    assert "needs dates" in run("b.nc --by month", status=1)


def test_a_failure_to_write_names_the_output(run, speed, monkeypatch):
    def fail(*_):
        raise RuntimeError("NetCDF: HDF error")

    monkeypatch.setattr(xr.Dataset, "to_netcdf", fail)
    assert "maps.nc could not be written" in run("a.nc", status=1)


def test_progress(run, speed, monkeypatch):
    assert "fitting" not in run("a.nc")
    monkeypatch.setattr(progress, "FIRST_LINE", 0)
    assert run("a.nc").count(" s left\n") == 1
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "\rfitting" in run("a.nc")


def test_the_time_left_follows_the_pace(monkeypatch, capsys):
    monkeypatch.setattr(progress, "monotonic", iter([0, 600]).__next__)
    progress.Progress().show(0.25)
    assert "25% in 10 min, about 30 min left" in capsys.readouterr().err


def test_on_a_cluster(run, speed, monkeypatch, tmp_path):
    shown = []
    monkeypatch.setattr(progress.Progress, "show", lambda _, share: shown.append(share))
    monkeypatch.setattr(chunks, "BLOCK", 500)
    monkeypatch.chdir(tmp_path.parent)  # so that the worker is in another folder
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as workers:
        monkeypatch.chdir(tmp_path)
        run(f"a.nc --scheduler {workers.scheduler_address}")
        assert workers.scheduler.n_tasks > 5
    assert (shown[0], shown[-1]) == (0, close(1, 1e-9))
    assert xr.load_dataset("maps.nc")["k"].values == close(wf.fit(speed.values).k, 1e-9)


@pytest.mark.parametrize("is_listening", [False, True])
def test_a_scheduler_that_does_not_answer(run, speed, monkeypatch, is_listening):
    monkeypatch.setattr(cluster, "TIMEOUT", 0.2)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if is_listening:
            ours.listen()
        said = run(f"a.nc --scheduler tcp://127.0.0.1:{ours.getsockname()[1]}", status=1)
    assert said.count("\n") == 1
    assert "no Dask scheduler answers" in said
    assert not os.path.exists("maps.nc")


@pytest.fixture
def uv(run, rng):
    """Hourly components at two heights, in uv.nc, whose shear differs from cell to cell."""
    place = {
        "time": xr.date_range("2021", periods=1400, freq="h"),
        "lat": [50.0, 51],
        "lon": [1.0, 2, 3],
    }
    wind, shear = xr.Dataset(coords=place), np.array([0.1, 0.2, 0.3])
    for name, values in zip("uv", rng.normal(1, 5, (2, 1400, 2, 3)), strict=True):
        wind[f"{name}100"] = list(place), values, {"units": "m s-1"}
        wind[f"{name}10"] = list(place), values / 10**shear, {"units": "m s-1"}
    wind.to_netcdf("uv.nc")
    return wind


@pytest.mark.parametrize("by", [None, "month"])
def test_an_atlas(by, run, uv):
    run(
        f"uv.nc --height 100 --by sector {'--by month' * bool(by)} "
        "--sectors 4 --direction-offset 45 "
        f"{TURBINE} --hub-height 150 --shear-height 10 --picture maps.png"
    )
    maps = xr.load_dataset("maps.nc")
    rose = wf.fit_sectors(
        wf.Components(uv.u100, uv.v100), sectors=4, direction_offset=45, dim="time", by=by
    )
    hub = rose.at_height(150, 100, xr.DataArray([0.1, 0.2, 0.3], {"lon": uv.lon}))
    assert maps.sector.values.tolist() == [45, 135, 225, 315]
    assert maps.k.values == close(rose.fit.k.values, 1e-9)
    assert maps.annual_energy.values == close(wf.annual_energy(hub, *CURVE).values, 1e-9)
    assert Path("maps.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("way", ["from", "to"])
def test_an_atlas_from_speed_and_direction(way, run, uv):
    sign = -1 if way == "from" else 1
    degrees = np.degrees(np.arctan2(sign * uv.u100, sign * uv.v100)) % 360
    degrees.attrs = {"standard_name": f"wind_{way}_direction", "units": "degree"}
    xr.Dataset({"wind_speed": np.hypot(uv.u100, uv.v100), "bearing": degrees}).to_netcdf(
        "a.nc"
    )
    run("a.nc --height 100 --by sector --windkit")
    expected = wf.fit_sectors(wf.Components(uv.u100, uv.v100), dim="time").to_windkit()
    xr.testing.assert_allclose(xr.load_dataset("maps.nc", decode_coords="all"), expected)


def test_an_atlas_of_a_rotated_grid(run, uv):
    wind = xr.Dataset(
        {
            "U10": uv.u10.assign_attrs(standard_name="x_wind"),
            "V10": uv.v10.assign_attrs(standard_name="y_wind"),
        }
    )
    wind = wind.rename(lat="y", lon="x").drop_vars(["y", "x"])
    wind.to_netcdf("a.nc")
    assert "grid's north" in run("a.nc --by sector --sectors 4")
    unturned = xr.load_dataset("maps.nc").share.values
    wind.assign(
        COSALPHA=(("y", "x"), np.zeros((2, 3))), SINALPHA=(("y", "x"), np.ones((2, 3)))
    ).to_netcdf("a.nc")
    assert "grid's north" not in run("a.nc --by sector --sectors 4")
    assert xr.load_dataset("maps.nc").share.values == close(np.roll(unturned, -1, 0), 1e-12)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("a.nc --by sector", "have neither"),
        ("a.nc --windkit", "needs --by sector"),
        ("a.nc --picture a.gif", ".png"),
    ],
)
def test_what_an_atlas_needs(line, message, run, speed):
    assert message in run(line, 1)


def test_a_process_imports_only_what_it_uses(speed):
    code = (
        "import sys, windfast._cli.main as m, windfast._io.grids.chunks as c;"
        "c.BLOCK = 500; assert not m.main();"
        "print([*filter(sys.modules.get, ('distributed', 'pyarrow', 'scipy.sparse'))])"
    )
    command = [sys.executable, "-c", code, "grid", "a.nc"]
    assert subprocess.check_output(command, text=True).strip() == "[]"
    assert xr.load_dataset("maps.nc")["k"].values == close(wf.fit(speed.values).k, 1e-9)


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--by sector --method wasp --picture maps.png",
        "--by month --height 100 --hub-height 120 --shear-height 10",
        "--by sector --windkit --height 100 --hub-height 120",
        "--by sector --windkit",
        "--compare --height 100 --picture maps.png",
    ],
)
def test_maps_made_in_slabs_are_the_same(run, uv, monkeypatch, flags):
    flags += " --height 100" * ("--height" not in flags)
    run(f"uv.nc {flags}")
    whole = xr.load_dataset("maps.nc", decode_cf=False)
    for name in ("_MAP_BYTES", "_COMPARISON_BYTES"):
        monkeypatch.setattr(grid_command, name, 10**8 if "sector" in flags else 10**9)
    said = run(f"uv.nc {flags} --memory 2.5")
    assert "within 2.5 GB of memory" in said
    found = xr.load_dataset("maps.nc", decode_cf=False)
    xr.testing.assert_allclose(found, whole, rtol=1e-9, atol=1e-12)
    for name, variable in whole.variables.items():
        assert found[name].dtype == variable.dtype
        assert repr(sorted(found[name].attrs.items())) == repr(
            sorted(variable.attrs.items())
        )
    assert not [name for name in os.listdir() if name.startswith(".")]


@pytest.mark.parametrize("names", [("wind_speed", "wind_direction"), ("u", "v")])
def test_slabs_may_cut_levels_vanes_and_places(run, rng, monkeypatch, names):
    dims, shape = ("time", "height", "y", "x"), (900, 2, 2, 3)
    first, second = 7 * rng.weibull(2, shape), rng.normal(0, 5, shape)
    if names[1] == "wind_direction":
        second = 10.0 * rng.integers(0, 36, shape)
    units = "m s-1", "degree" if names[1] == "wind_direction" else "m s-1"
    place = {
        "time": xr.date_range("2021", periods=900, freq="h"),
        "height": ("height", [50.0, 100], {"units": "m"}),
        "lat": (("y", "x"), 50 + rng.random((2, 3)), {"units": "degrees_north"}),
        "lon": (("y", "x"), rng.random((2, 3)), {"units": "degrees_east"}),
    }
    fields = zip(names, (first, second), units, strict=True)
    wind = {name: (dims, values, {"units": unit}) for name, values, unit in fields}
    xr.Dataset(wind, place).to_netcdf("levels.nc")
    flags = "levels.nc --by sector --sectors 16 --hub-height 120"
    run(flags)
    whole = xr.load_dataset("maps.nc")
    monkeypatch.setattr(grid_command, "_MAP_BYTES", 10**8)
    assert "in 8 parts" in run(f"{flags} --memory 4.2")
    xr.testing.assert_allclose(xr.load_dataset("maps.nc"), whole, rtol=1e-9)


def test_a_budget_that_cannot_be_kept(run, speed):
    said = run("a.nc --memory 0.1", status=1)
    least = re.search(r"the least that would do is ([\d.]+) GB", said)[1]
    assert "wrote" in run(f"a.nc --memory {least}")
    assert "memory must be" in run("a.nc --memory -1", status=1)


def test_a_folder_that_cannot_be_written_is_refused_at_once(run, speed, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "mkdir", refuse)
    said = run("a.nc", status=1)
    assert said.count("\n") == 1
    assert "maps.nc cannot be written (Permission denied)" in said
