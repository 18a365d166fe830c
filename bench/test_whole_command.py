"""The whole command, as a process."""

import compileall
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from measuring import peak_of_process
from pyarrow import csv

import windfast as wf


def write(path, rows):
    compileall.compile_dir(wf.__path__[0], quiet=1)  # as an installer does
    times = np.datetime64("1990-01-01", "s") + np.arange(rows) * np.timedelta64(60, "s")
    speed = (7 * np.random.default_rng(0).weibull(2, rows)).round(2)
    csv.write_csv(pa.table({"time": times, "speed (m/s)": speed}), path)
    return [sys.executable, "-m", "windfast", "fit", str(path), "--by", "month"]


def test_against_pandas(race, tmp_path):
    path = tmp_path / "wind.csv"
    command = write(path, 3_000_000)
    pandas = [
        sys.executable,
        "-c",
        f"import pandas; pandas.read_csv({str(path)!r}, parse_dates=['time'])",
    ]
    done = race(
        "windfast fit --by month, 3M rows",
        lambda: subprocess.run(command, capture_output=True, text=True),
        within={"pandas.read_csv": (lambda: subprocess.run(pandas, check=True), 1)},
        rounds=3,
    )
    assert done.stdout.count(" ok") == 12


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory in kB")
def test_ten_times_the_rows(report, tmp_path):
    def measure(rows):
        taken, peak = peak_of_process(write(tmp_path / "wind.csv", rows))
        return taken, peak / 1e6

    (quick, small), (slow, large) = measure(3_000_000), measure(30_000_000)
    (tmp_path / "wind.csv").unlink()
    report(
        "the same, 30M rows",
        f"{slow:.1f} s, {large:,.0f} MB",
        f"3M, {quick:.1f} s, {small:,.0f} MB",
        f"{slow / quick:.1f}x, {large / small:.1f}x",
        "at most 10x",
        max(slow / quick, large / small) <= 10,
    )
    assert slow > quick


@pytest.mark.parametrize(
    ("command", "output", "libraries"),
    [
        ("report", "report.html", "pandas, scipy.special, jinja2, matplotlib.figure"),
        ("grid", "maps.nc", "xarray, dask.array, netCDF4"),
    ],
)
def test_small_runs_against_their_imports(race, tmp_path, command, output, libraries):
    examples, grid = Path(__file__).parents[1] / "examples", tmp_path / "wind.nc"
    compileall.compile_dir(wf.__path__[0], quiet=1)
    subprocess.run([sys.executable, examples / "make_grid.py", grid], check=True)
    given = (
        [grid, "--height", "100"] if command == "grid" else [examples / "greensboro.csv"]
    )
    line = [sys.executable, "-m", "windfast", command, *given, "-o", tmp_path / output]
    imports = [sys.executable, "-c", f"import {libraries}"]
    done = race(
        f"windfast {command}, on the example",
        lambda: subprocess.run(line, capture_output=True),
        within={"importing its libraries": (lambda: subprocess.run(imports), None)},
        rounds=5,
    )
    assert done.returncode == 0
