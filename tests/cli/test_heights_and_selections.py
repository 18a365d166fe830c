"""The flags for a hub, a measured shear, the air, and a part of a grid."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import close

import windfast as wf
from windfast._cli.main import main

pytestmark = pytest.mark.extras

TIME = pd.date_range("2021", periods=1460, freq="6h", name="time")
LOW, HIGH = "Speed 40 m (m/s)", "Speed 80 m (m/s)"
MEASURED = "--height 80 --hub-height 120 --shear-height 40"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("curve.csv").write_text("Speed (m/s),Power (kW)\n3,0\n12,2000\n25,2000\n")

    def call(line, status=0):
        assert main(line.split()) == status
        said = capsys.readouterr()
        return json.loads(said.out) if "--json" in line else said.err

    return call


@pytest.fixture
def mast(run, rng):
    """In mast.csv. The shear grows through the year, and the low cup fails in gales."""
    high = 8 * rng.weibull(2, len(TIME))
    low = np.where(high > 13, np.nan, high / 2 ** (TIME.month / 40))
    columns = {LOW: low, HIGH: high, "Direction": rng.uniform(0, 360, len(TIME))}
    (table := pd.DataFrame(columns, TIME)).to_csv("mast.csv")
    return table


@pytest.fixture
def speed(run, rng):
    """That at 100 m in a.nc, whose wind at 10 m is half as fast, and lacks the gales."""
    place = {"time": TIME, "latitude": [56.0, 55.0, 54.0], "longitude": [0.0, 1.0, 359.0]}
    u, v = (xr.DataArray(x, place) for x in rng.normal(1, 5, (2, len(TIME), 3, 3)))
    speed = np.hypot(u, v)
    data = {"u100": u, "v100": v, "u10": u.where(speed < 10) / 2, "v10": v / 2}
    xr.Dataset({k: x.assign_attrs(units="m s-1") for k, x in data.items()}).to_netcdf(
        "a.nc"
    )
    return speed


def shear_of(mast):
    means = mast.dropna().mean()
    return np.log2(means[HIGH] / means[LOW])


def maps_of(run, flags):
    run(f"grid a.nc --height 100 {flags}")
    return xr.load_dataset("maps.nc")


def test_a_hub_needs_no_power_curve(run, mast):
    (row,) = run("fit mast.csv --height 80 --hub-height 120 --shear 0.2 --json")
    assert row["hub_power_density"] == close(row["power_density"] * 1.5**0.6, 1e-9)
    assert row["hub_mean"] == close(mast[HIGH].mean() * 1.5**0.2, 0.01)
    assert "annual_energy" not in row


def test_fit_measures_the_shear(run, mast):
    (row,) = run(f"fit mast.csv {MEASURED} --power-curve curve.csv --intervals --json")
    assert row["shear"] == close(shear_of(mast), 1e-9)
    power = np.interp(mast[HIGH] * 1.5 ** shear_of(mast), [3, 12, 25], [0, 2e3, 2e3], 0, 0)
    assert row["observed_annual_energy"] == close(8760 * power.mean(), 1e-9)
    assert row["annual_energy"] == close(8760 * power.mean(), 0.02)
    assert row["annual_energy_low"] < row["annual_energy"] < row["annual_energy_high"]


def test_each_group_has_its_shear_and_the_sectors_share_one(run, mast):
    rows = run(f"fit mast.csv {MEASURED} --by month --power-curve curve.csv --json")
    assert [row["shear"] for row in rows] == close(np.arange(1, 13) / 40, 1e-9)
    rises = [row["hub_power_density"] / row["power_density"] for row in rows]
    assert rises == close(1.5 ** (3 * np.arange(1, 13) / 40), 1e-9)
    rows = run(f"fit mast.csv {MEASURED} --by sector --sectors 4 --json")
    assert [row["shear"] for row in rows] == close([shear_of(mast)] * 4, 1e-9)


def test_the_report_measures_the_shear(run, mast):
    run(f"report mast.csv {MEASURED} --power-curve curve.csv")
    page, shear = Path("report.html").read_text("utf-8"), shear_of(mast)
    found = re.search(
        r"At 120 m, with a shear of (\S+), the fitted wind averages (\S+)", page
    )
    assert found[1] == f"{shear:.3f}"
    assert float(found[2]) == close(mast[HIGH].mean() * 1.5**shear, 0.015)
    assert "moved from 80 m" in page


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--shear-height 40", "goes with --hub-height"),
        ("--hub-height 120 --shear-height 40 --shear 0.2", "in place of --shear"),
        ("--hub-height 120 --shear-height 80", "another, known height"),
        ("--hub-height 120 --shear-height 55", "55 m"),
    ],
)
def test_a_shear_that_cannot_be_measured(run, mast, flags, cause):
    assert cause in run(f"fit mast.csv --height 80 {flags}", 1)


def test_auto_judges_each_station_alone(run, rng):
    a = pd.DataFrame({HIGH: (3 + TIME.month) * rng.weibull(2, len(TIME))}, TIME)
    pd.concat([a.assign(station="a"), (a[:400] / 2).assign(station="b")]).to_csv("two.csv")
    rows = run("fit two.csv --by station --auto --json")
    assert [row["mean"] for row in rows] == close(
        [a[HIGH].mean(), a[HIGH][:400].mean() / 2], 1e-9
    )


def test_the_air_density_of_maps(run, speed):
    maps = maps_of(run, "--air-density 0.9")
    assert maps["observed_power_density"].values == close(
        0.45 * (speed**3).mean("time").values, 1e-9
    )


def test_a_region_and_a_period(run, speed):
    maps = maps_of(run, "--latitude 54 55 --longitude -1 0 --time 2021-02 2021-03")
    part = speed.sel(
        latitude=[55, 54], longitude=[359, 0], time=slice("2021-02", "2021-03")
    )
    assert maps["longitude"].values.tolist() == [-1, 0]
    assert (maps["n"] == 4 * 59).all()
    assert maps["mean"].values == close(part.mean("time").values, 1e-9)


def test_cells(run, speed):
    maps, means = maps_of(run, "--cell 54.1 0.9 --cell 55.8 -1"), speed.mean("time").values
    assert maps["latitude"].values.tolist() == [54, 56]
    assert maps["mean"].values == close([means[2, 1], means[0, 2]], 1e-9)


def test_the_shear_of_maps_is_over_common_steps(run, speed):
    maps = maps_of(run, "--hub-height 150 --shear-height 10 --latitude 55 56")
    assert maps["shear"].values == close(np.full((2, 3), np.log10(2)), 1e-9)
    rise = maps["hub_power_density"] / maps["power_density"]
    assert rise.values == close(np.full((2, 3), 1.5 ** (3 * np.log10(2))), 1e-9)


def test_exports_have_the_height_and_the_place(run, speed):
    assert maps_of(run, "--by sector --sectors 4 --windkit")["height"].values == [100]
    run("tab a.nc --height 100 --cell 54 1")
    table = wf.read_tab("wind.tab")
    assert (table.latitude, table.longitude, table.height) == (54, 1, 100)
