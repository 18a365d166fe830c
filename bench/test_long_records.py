"""Long records: whole runs of `windfast grid`, a cluster, memory and planning.

Set WINDFAST_BENCH_MONTHS to a folder, to keep the monthly files there between runs.
"""

import calendar
import compileall
import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from unittest.mock import patch

import dask.array as da
import numpy as np
import pytest
import xarray as xr
from distributed import LocalCluster
from grids import components, write_era5, write_packed
from measuring import duration, peak_of_process, seconds

import windfast as wf

READ = """
import sys, netCDF4
for path in sys.argv[1:]:
    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        file["u100"][:], file["v100"][:]
"""
#: The flags of each job, and the most that it may take of netCDF4's time.
JOBS = {
    "Weibull": ("", 0.45),
    "wasp": ("--method wasp", 0.7),
    "by sector": ("--by sector", 0.6),
    "by sector, wasp": ("--by sector --method wasp", 1),
}
#: The command, made to stream ten days as it would stream forty years.
AS_IF_LONG = """
import sys
from windfast._cli.main import main
from windfast._inputs.streaming import plan
plan._HELD_BYTES = 0
sys.exit(main())
"""
ROUNDS = 4


@pytest.fixture(scope="module")
def months(tmp_path_factory):
    """24 files of 100 by 150 cells, laid out as the Climate Data Store's."""
    compileall.compile_dir(wf.__path__[0], quiet=1)  # as an installer does
    folder = Path(os.getenv("WINDFAST_BENCH_MONTHS") or tmp_path_factory.mktemp("months"))
    paths, first_hour = [], 0
    for number in range(24):
        year, month = 2020 + number // 12, 1 + number % 12
        hours = 24 * calendar.monthrange(year, month)[1]
        paths.append(folder / f"era5-{year}-{month:02}.nc")
        if not paths[-1].exists():
            write_era5(paths[-1], *components((hours, 100, 150), seed=number), first_hour)
        first_hour += hours
    return paths


def grid_command(paths, flags, output):
    start = [sys.executable, "-m", "windfast", "grid"]
    return [*start, *paths, "--height", "100", *flags.split(), "-o", output]


def best_times(commands, **environment):
    """Run some commands turn by turn, and return the best time of each."""
    run = partial(
        subprocess.run, check=True, capture_output=True, env=os.environ | environment
    )
    rounds = [[seconds(partial(run, x)) for x in commands] for _ in range(ROUNDS)]
    return np.min(rounds, axis=0)


def test_two_years_against_reading_them(report, months, level, tmp_path):
    output = tmp_path / "maps.nc"
    commands = [grid_command(months, flags, output) for flags, _ in JOBS.values()]
    reader = [sys.executable, "-c", READ, *months]
    read, *ours = best_times([reader, *commands], WINDFAST_SIMD=level)
    for (name, (_, target)), taken in zip(JOBS.items(), ours, strict=True):
        report(
            f"two years, {name}, {level}",
            duration(taken),
            f"netCDF4's read, {duration(read)}",
            f"{taken / read:.2f}x its time",
            f"at most {target}x",
            taken / read <= target,
        )
    assert xr.load_dataset(output)["overall_n"].min() == 17_544


@pytest.fixture(scope="module")
def scheduler():
    """The address of two workers that are already running."""
    with patch.dict(os.environ):  # Dask would limit this process to one thread too
        cluster = LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        )
    with cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("name", JOBS)
def test_two_workers_against_two_threads(report, months, scheduler, name, tmp_path):
    outputs = tmp_path / "threads.nc", tmp_path / "workers.nc"
    places = "", f" --scheduler {scheduler}"
    pairs = zip(places, outputs, strict=True)
    commands = [grid_command(months, JOBS[name][0] + x, path) for x, path in pairs]
    threads, workers = best_times(commands)
    report(
        f"two years, {name}, two workers",
        duration(workers),
        f"two threads, {duration(threads)}",
        f"{workers / threads:.2f}x its time",
        "at most 1.25x",
        workers / threads <= 1.25,
    )
    xr.testing.assert_allclose(*map(xr.load_dataset, outputs), rtol=1e-7)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory in kB")
def test_the_globe_keeps_to_its_memory(report, tmp_path):
    write_packed(path := tmp_path / "globe.nc", (240, 721, 1440), False, by_hour=True)
    for flag, budget in (("", 8), ("--memory 2", 2)):
        command = grid_command([path], f"--by sector {flag}", tmp_path / f"{budget}.nc")
        command[1:3] = "-c", AS_IF_LONG
        taken, peak = peak_of_process(command)
        report(
            f"the globe by sector {flag}",
            f"{peak / 1e9:.2f} GB",
            "",
            duration(taken),
            f"at most {budget} GB",
            peak <= budget * 1e9,
        )
    first, second = (xr.open_dataset(tmp_path / name)["k"] for name in ("8.nc", "2.nc"))
    np.testing.assert_allclose(first, second, rtol=1e-9)


GROWING = """
import sys, dask, dask.array as da, numpy as np, windfast as wf

pools = np.random.default_rng(0).normal(2, 5, (2, 1000, 15_000)).astype("f4")
chunks = ((124,) * int(sys.argv[1]), (15_000,))

def lazy(pool):
    def read(block_id):
        return pool[block_id[0] * 37 % 876 :][:124].copy()
    return da.map_blocks(read, chunks=chunks, meta=pool[:0])

wind, speed = wf.Components(*map(lazy, pools)), lazy(np.hypot(*pools))
{call}
"""
CALLS = {
    "a fit": "wf.fit(wind).compute()",
    "a rose": "wf.fit_sectors(wind).compute()",
    "a second pass": "wf.fit(wind, method='wasp').compute()",
    "intervals": "dask.compute(wf.confidence_interval(wf.fit(speed), speed)['k'])",
    "a shear": "wf.shear_exponent({10: lazy(abs(pools[0])), 100: speed}, axis=0).compute()",
}


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory in kB")
@pytest.mark.parametrize("name", CALLS)
def test_memory_at_ten_times_the_length(report, name):
    command = [sys.executable, "-c", GROWING.format(call=CALLS[name])]
    (quick, small), (slow, large) = (peak_of_process([*command, x]) for x in ("71", "710"))
    report(
        f"{name}, ten years of 15,000 cells",
        f"{large / 1e6:,.0f} MB, {duration(slow)}",
        f"one year, {small / 1e6:,.0f} MB, {duration(quick)}",
        f"{large / small:.2f}x the memory",
        "at most 1.2x",
        large <= 1.2 * small,
    )
    assert slow > quick


def test_planning_forty_years_of_the_globe(report, tmp_path):
    empty = da.zeros((350_640, 721, 1440), dtype="f4", chunks=-1)
    place = {
        "time": xr.date_range("1980", periods=len(empty), freq="h"),
        "latitude": np.linspace(90, -90, 721),
        "longitude": np.arange(1440) / 4,
    }
    wind = dict.fromkeys(("u100", "v100"), (list(place), empty, {"units": "m s-1"}))
    encoding = {name: {"chunks": (1, 721, 1440)} for name in wind}
    xr.Dataset(wind, place).to_zarr(
        tmp_path / "globe.zarr",
        zarr_format=2,
        compute=False,
        safe_chunks=False,
        encoding=encoding,
    )
    roses = []
    with pytest.warns(wf.WindfastWarning):  # of the reads that the budget costs
        taken = seconds(
            lambda: roses.append(wf.fit_sectors(wf.open_grid(tmp_path / "globe.zarr")))
        )
    tasks = f"{len(roses[0].fit.k.data.dask):,} tasks"
    report(
        "opening and planning 40 years", duration(taken), "", tasks, "under 5 s", taken < 5
    )
