"""A flag that cannot apply stops the command with one line, and is never ignored."""

import json

import numpy as np
import pytest
import xarray as xr
from oracles import close

import windfast as wf
from windfast._cli.main import main

pytestmark = pytest.mark.extras


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    speed, direction = 7 * rng.weibull(2, 300), rng.uniform(0, 360, 300)
    np.savetxt("a.csv", speed, header="speed (m/s)", comments="")
    names = "speed (m/s),direction"
    np.savetxt("b.csv", np.c_[speed, direction], "%g", ",", header=names, comments="")
    wf.write_tab("a.tab", wf.FrequencyTable.from_record(speed, direction, height=10))


def failure(capsys, command):
    assert main(command.split()) != 0
    shown = capsys.readouterr()
    assert not shown.out
    return shown.err.splitlines()[-1]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit b.csv --by sector --by month", "goes with no other group"),
        ("fit b.csv --sectors 8", "--sectors needs --by sector"),
        ("fit a.csv --by sector", "direction"),
        ("fit a.csv --by month", "times"),
        ("fit a.csv --weights balanced", "needs times"),
        ("fit a.csv --shear 0.2", "needs a --hub-height"),
        ("fit a.csv --sheet one", "not a workbook"),
        ("fit a.csv --level 850", "not a netCDF grid"),
        ("fit a.tab --hub-height 80 --shear-height 40", "has one height"),
        ("fit a.tab --by month", "fitted alone and as it is"),
        ("compare a.tab", "holds no record"),
        ("grid a.csv -o maps.nc", "for a table, use windfast fit"),
        ("report a.csv -o absent/report.html", "absent"),
    ],
)
def test_what_cannot_apply(capsys, command, message):
    assert message in failure(capsys, command)


def test_an_unknown_flag(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["fit", "a.csv", "--quickly"])
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("windfast: error: unrecognized arguments: --quickly; see")


@pytest.mark.parametrize("flags", ["", "--compare"])
def test_a_grid_with_no_wind_writes_nothing(capsys, tmp_path, flags):
    speed = (("time", "lat", "lon"), np.full((50, 2, 2), 4.0), {"units": "m s-1"})
    place = {"time": np.arange(50).astype("M8[D]"), "lat": [1, 2], "lon": [3, 4]}
    xr.Dataset({"wind_speed": speed}, place).to_netcdf("a.nc")
    assert "no cell could be fitted" in failure(capsys, f"grid a.nc -o maps.nc {flags}")
    assert not (tmp_path / "maps.nc").exists()


def test_a_tab_file_is_fitted_whole(capsys):
    assert main(["fit", "a.tab", "--json"]) == 0
    (record,) = json.loads(capsys.readouterr().out)
    table = wf.read_tab("a.tab")
    whole = wf.fit(wf.FrequencyTable(table.edges, table.counts.sum(axis=1)))
    assert (record["k"], record["c"]) == close((whole.k, whole.c), 1e-9)
