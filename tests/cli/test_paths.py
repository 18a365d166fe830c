"""Names of files as the shells of Windows hand them over, and what else differs there."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr

import windfast as wf
from windfast._cli.main import main

pytestmark = pytest.mark.extras


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, year=2020, n=200):
    rng = np.random.default_rng(year)
    columns = {"speed (m/s)": 7 * rng.weibull(2, n), "direction": rng.uniform(0, 360, n)}
    Path(name).parent.mkdir(exist_ok=True)
    times = pd.date_range(str(year), periods=n, freq="h", name="time")
    Path(name).write_text(pd.DataFrame(columns, times).to_csv(lineterminator="\n"))


def write_grid(name):
    speed = 7 * np.random.default_rng(0).weibull(2, (200, 2, 2))
    xr.Dataset(
        {"wind_speed": (("time", "lat", "lon"), speed, {"units": "m s-1"})},
        {"time": pd.date_range("2020", periods=200), "lat": [1.0, 2], "lon": [1.0, 2]},
    ).to_netcdf("plain.nc")
    Path(name).parent.mkdir(exist_ok=True)
    os.rename("plain.nc", name)
    return speed


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("a?.csv", ["a1.csv", "a2.csv"]),
        ("a[1].csv", ["a[1].csv"]),
        ("a[2-9].csv", ["a2.csv"]),
        ("mast [N]/*.csv", ["mast [N]/[top] 1.csv"]),
        ("**/[top] *.csv", ["mast [N]/[top] 1.csv"]),
        ("*b.csv", ["~b.csv"]),
        ("~b.csv", ["~b.csv"]),
    ],
)
def test_a_pattern_stands_for_its_files_and_a_real_name_for_itself(given, meant, capsys):
    names = ["a1.csv", "a2.csv", "a[1].csv", "mast [N]/[top] 1.csv", "~b.csv", "~$b.csv"]
    for i, name in enumerate(names):
        write(name, 2010 + i, 200 + i)
    record = wf.read(given)
    assert [Path(x["file"]) for x in record.attrs["files"]] == list(map(Path, meant))
    assert main(["fit", given, "--json"]) == 0
    (row,) = json.loads(capsys.readouterr().out)
    assert row["n"] == len(record) == sum(200 + names.index(x) for x in meant)


@pytest.mark.parametrize("command", ["fit", "compare", "report -o r", "grid -o r"])
def test_a_pattern_that_matches_nothing_is_named(command, capsys):
    assert main([*command.split(), "*.dat"]) == 1
    assert "no file matches '*.dat'" in capsys.readouterr().err


@pytest.mark.parametrize(("command", "make"), [("report", write), ("grid", write_grid)])
def test_a_file_that_a_pattern_matches_is_not_written_over(command, make, capsys):
    make("in.nc")
    before = Path("in.nc").read_bytes()
    assert main([command, "*.nc", "-o", "in.nc"]) == 1
    assert "is one of the inputs" in capsys.readouterr().err
    assert Path("in.nc").read_bytes() == before


def test_a_pattern_may_name_one_power_curve(capsys):
    write("a.csv")
    Path("1.txt").write_text("speed (m/s),power (kW)\n3,0\n8,900\n12,2000\n25,2000\n")
    assert main(["fit", "a.csv", "--power-curve", "*.txt"]) == 0
    shutil.copy("1.txt", "2.txt")
    assert main(["fit", "a.csv", "--power-curve", "*.txt"]) == 1
    assert "matches 2 power curves" in capsys.readouterr().err


def test_the_home_folder_and_letters_of_any_language(tmp_path, monkeypatch):
    speed = write_grid("José Łódź 風/é.nc")
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "José Łódź 風"))
    assert main(["grid", "~/*.nc", "-o", "~/ś.nc"]) == 0
    os.rename("José Łódź 風/ś.nc", "maps.nc")
    with xr.open_dataset("maps.nc") as maps:
        np.testing.assert_allclose(maps.k[0, 1], wf.fit(speed[:, 0, 1]).k, rtol=1e-6)


def test_times_in_a_zone_need_no_table_of_arrows(monkeypatch):
    def missing(_):
        raise pa.ArrowInvalid("Cannot locate timezone")

    monkeypatch.setattr("pyarrow.compute.local_timestamp", missing)
    times = pd.date_range(
        "2020-03-29", periods=48, freq="h", tz="Europe/Berlin", name="time"
    )
    pd.DataFrame({"speed (m/s)": np.arange(48) % 7 + 1.5}, times).to_parquet("a.parquet")
    assert list(wf.read("a.parquet").index.hour[:4]) == [0, 1, 3, 4]


@pytest.mark.skipif(sys.platform != "win32", reason="others replace a file that is open")
def test_an_output_that_is_open_is_left_whole(capsys):
    write("a.csv")
    Path("r.html").write_text("old")
    with open("r.html", "rb"):
        assert main(["report", "a.csv", "-o", "r.html"]) == 1
    assert "r.html: it is read-only or open in a program" in capsys.readouterr().err
    assert (sorted(os.listdir()), Path("r.html").read_text()) == (
        ["a.csv", "r.html"],
        "old",
    )


@pytest.mark.parametrize("flags", [[], ["--by", "hour", "--json"]], ids=["short", "long"])
def test_a_pipe_that_is_closed_ends_the_command_quietly(flags):
    write("a.csv", n=2400)
    command = [sys.executable, "-m", "windfast", "fit", "a.csv", *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        run.stdout.close()
        said = run.stderr.read()
    assert (run.returncode, b"error" in said.lower()) == (0, False)
