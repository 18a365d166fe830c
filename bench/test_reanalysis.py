"""From files of u and v to maps, against the time that it takes to read them."""

import os
import subprocess
import sys

import dask.array as da
import netCDF4
import numpy as np
import pytest
from grids import components, write_packed

import windfast as wf
from windfast._cli.main import main


def read_stored(path, steps):
    """Read the integers as they are stored. Slabs that fit in the cache are quickest."""
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        for name in ("u100", "v100"):
            for start in range(0, len(file[name]), steps):
                file[name][start : start + steps]


@pytest.mark.parametrize(
    ("work", "shape", "compressed", "steps", "target"),
    [
        ("packed, 500 MB", (8760, 100, 143), False, 256, 3),
        ("compressed by the hour, 200,000 cells", (744, 400, 500), True, 16, 1.5),
    ],
)
def test_files_to_maps(race, tmp_path, work, shape, compressed, steps, target):
    path, maps = tmp_path / "wind.nc", tmp_path / "maps.nc"
    write_packed(path, shape, compressed)
    status = race(
        f"windfast grid, {work}, less start-up",
        lambda: main(["grid", str(path), "-o", str(maps)]),
        within={
            "reading it whole": (lambda: read_stored(path, shape[0]), target),
            "reading it in slabs": (lambda: read_stored(path, steps), target),
        },
        rounds=3 if compressed else 6,
    )
    with netCDF4.Dataset(path) as wind, netCDF4.Dataset(maps) as found:
        alone = wf.fit(np.hypot(wind["u100"][:, -1, -1], wind["v100"][:, -1, -1]))
        assert (status, found["k"][-1, -1]) == (0, pytest.approx(alone.k, rel=1e-9))
    path.unlink()


@pytest.fixture(scope="module")
def wind():
    return components((8760, 8000))


@pytest.mark.parametrize(("name", "steps", "target"), [("month", 744, 2), ("day", 24, 6)])
def test_chunked_along_time(race, wind, name, steps, target):
    speed = np.hypot(*wind)
    lazy = da.from_array(speed, chunks=(steps, -1), name=False)
    fit = race(
        f"8,000 series of 8,760, float32, Dask chunks of a {name}",
        lambda: wf.fit(lazy).compute(),
        within={"in memory": (lambda: wf.fit(speed), target)},
        rounds=8,
    )
    assert fit.k == pytest.approx(wf.fit(speed).k, rel=1e-10)


@pytest.mark.parametrize("layout", ["time first", "time last", "one series"])
def test_components(race, wind, layout):
    arrange = {
        "time first": lambda x: x[:, :2000].copy(),
        "time last": lambda x: np.asfortranarray(x[:, :2000]),
        "one series": lambda x: x.ravel()[:10_000_000],
    }[layout]
    u, v = map(arrange, wind)
    speed = np.hypot(u, v)
    fit = race(
        f"Components of float32, {layout}",
        lambda: wf.fit(wf.Components(u, v)),
        within={"ready speeds": (lambda: wf.fit(speed), 1.5)},
    )
    assert fit.k == pytest.approx(wf.fit(speed).k, rel=1e-6)


def peak_memory(*arguments, threads):
    """Run the command in a process of its own, and return the most GB that it held."""
    code = (
        "import sys; from windfast._cli.main import main;"
        "assert not main(sys.argv[1:]); print(open('/proc/self/status').read())"
    )
    settings = os.environ | {"DASK_NUM_WORKERS": str(threads)}
    command = [sys.executable, "-c", code, *arguments]
    shown = subprocess.check_output(command, text=True, env=settings)
    return int(shown.split("VmHWM:")[1].split()[0]) / 1e6


@pytest.mark.parametrize("hours", [96, 960])
def test_memory_for_the_globe(report, tmp_path, hours):
    path, maps = tmp_path / "globe.nc", tmp_path / "maps.nc"
    write_packed(path, (hours, 721, 1440), compressed=False, by_hour=True)
    for method, threads in ("mle", 2), ("wasp", 2), ("mle", 16):
        peak = peak_memory("grid", path, "-o", maps, "--method", method, threads=threads)
        work = f"721 x 1440 cells, {hours:,} hours, {method} on {threads} threads"
        report(work, f"{peak:.2f} GB", "", "", "under 2 GB", peak < 2)
    path.unlink()
