"""`open_grid`: its sources, its selections against xarray's, and what it reads."""

import datetime
import gc
import gzip
import http.server
import os
import pickle
import socket
import subprocess
import sys
import tempfile
import threading
from collections import Counter
from functools import partial
from itertools import product
from pathlib import Path

import dask
import dask.array as da
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windfast as wf
from windfast import open_grid
from windfast._io.grids import chunks
from windfast._io.grids.formats import netcdf, retries, zarr

pytestmark = pytest.mark.extras

DIMS, MS = ("time", "lat", "lon"), {"units": "m s-1", "cell_methods": "time: point"}
DAYS = pd.date_range("2019-11-01", periods=90)
LATITUDE, LONGITUDE = np.linspace(55.1, 50.1, 11), np.arange(0, 360, 10.0)
CHUNK = (7, 3, 5)
PACKED = {"dtype": "i2", "scale_factor": 1e-3, "add_offset": 2.0, "_FillValue": -32767}
SITES = [(55.1, 10), (50.1, -10), (54.6, 20), (52.6, 180), (55.1, 10)]
SELECTIONS = [
    {},
    {"latitude": (51.1, 54.6), "longitude": (20, 170), "time": ("2019-11-04", "2020-01")},
    {"longitude": (-30, 20), "time": (None, "2019-12-09")},
    {"longitude": (-175, 180)},
    {"cells": SITES, "time": "2019-12"},
]


def stored_in(grid):
    return grid._wind.arrays.values


def speed_in(source, **keywords):
    return open_grid(source, **keywords).speed.compute()


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def world(time=DAYS, lat=LATITUDE, lon=LONGITUDE):
    u, v = np.random.default_rng(0).normal(2, 4, (2, len(time), len(lat), len(lon)))
    coords = {"time": time, "lat": lat, "lon": lon}
    return xr.Dataset({"u10": (DIMS, u, MS), "v10": (DIMS, v, MS)}, coords)


def write(data, path="a.nc", **encoding):
    encoding = {"chunksizes": CHUNK} | encoding
    data.to_netcdf(path, encoding=dict.fromkeys(data, encoding))
    return path


def by_xarray(data, latitude=None, longitude=None, time=None, cells=None):
    speed = np.hypot(data["u10"], data["v10"])
    if time:
        speed = speed.sel(time=slice(*time) if isinstance(time, tuple) else time)
    if latitude:
        speed = speed.sel(lat=slice(max(latitude) + 1e-6, min(latitude) - 1e-6))
    if longitude:
        turned = (speed["lon"] - longitude[0]) % 360 + longitude[0]
        speed = speed.assign_coords(lon=turned).sortby("lon").sel(lon=slice(*longitude))
    if cells:
        lat, lon = (xr.DataArray(list(x), dims="cell") for x in zip(*cells, strict=True))
        speed = speed.sel(lat=lat, lon=lon % 360, method="nearest")
    return speed


def assert_same(found, expected, atol=1e-12):
    found, expected = (x.drop_vars("height", errors="ignore") for x in (found, expected))
    xr.testing.assert_allclose(found, expected, rtol=0, atol=atol)


def in_two_files(data):
    return [
        write(data.isel(time=slice(40)), "a.nc"),
        write(data.isel(time=slice(40, None)), "b.nc"),
    ]


def in_zarr(data, path="a.zarr", **options):
    pytest.importorskip("zarr", "3")
    encoding = {name: {"chunks": CHUNK} for name in data}
    data.to_zarr(path, encoding=encoding, **{"zarr_format": 2} | options)
    return path


def in_files_of_other_names(data):
    other = data[["v10"]].rename(lat="latitude", lon="longitude")
    return [write(data[["u10"]], "u.nc"), write(other, "v.nc", chunksizes=(4, 2, 9))]


SOURCES = {
    "chunked": write,
    "classic": lambda data: data.to_netcdf("a.nc", format="NETCDF3_64BIT") or "a.nc",
    "two files": in_two_files,
    "other names": in_files_of_other_names,
    "zarr": in_zarr,
    "in memory": lambda data: data,
    "arrays": lambda data: [data["u10"], data["v10"].transpose("lon", "time", "lat")],
    "dask": lambda data: data.chunk(time=(10, 50, 30), lat=6, lon=20),
    "dask and a file": lambda data: [
        write(data.isel(time=slice(40))),
        data.isel(time=slice(40, None)).chunk(time=20),
    ],
}


@pytest.mark.parametrize("kind", SOURCES)
def test_every_source_gives_what_xarray_selects(kind, monkeypatch):
    monkeypatch.setattr(chunks, "BLOCK", 5000)
    source = SOURCES[kind](data := world())
    for selection in SELECTIONS:
        grid = pickle.loads(pickle.dumps(open_grid(source, **selection)))
        assert_same(grid.speed.compute(), by_xarray(data, **selection))
        assert grid.height == 10


@pytest.mark.parametrize("selection", SELECTIONS[1::3])
@pytest.mark.parametrize("kind", ["two files", "dask"])
def test_a_selection_can_be_fitted(kind, selection):
    fit = wf.fit(open_grid(SOURCES[kind](world()), **selection)).compute()
    assert_same(fit.k, wf.fit(by_xarray(world(), **selection), dim="time").k, 1e-9)


def test_patterns_paths_and_open_files():
    os.mkdir("run[1]")
    for year, name in ((2019, "b"), (2020, "a")):
        write(world().sel(time=str(year)), f"run[1]/{name}.nc")
    with open("run[1]/a.nc", "rb") as file:
        for source in (
            "run[1]/*.nc",
            b"**/?.nc",
            Path().glob("*/*"),
            [file, Path("r*/b.nc")],
        ):
            assert_same(speed_in(source), by_xarray(world()))
    write(world(DAYS[:8]), "x[1].nc")
    write(world(DAYS[:9]), "x1.nc")
    assert len(speed_in("x[1].nc")) == 8
    with pytest.raises(FileNotFoundError, match=r"no file matches '\*.grib'"):
        open_grid("*.grib")


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"source": []}, ValueError, "empty list"),
        ({"source": np.ones(3)}, TypeError, "source must be"),
        ({"source": {"a.nc": 1}}, TypeError, "not dict"),
        ({"height": "100"}, TypeError, "height must be a number"),
        ({"latitude": 52}, TypeError, "pair"),
        ({"latitude": (50, 120)}, ValueError, "between -90 and 90"),
        ({"longitude": (0, np.nan)}, ValueError, "finite"),
        ({"longitude": (0, 1, 2)}, ValueError, "pair"),
        ({"cells": []}, ValueError, "empty"),
        ({"cells": SITES, "latitude": (50, 55)}, ValueError, "not both"),
        ({"time": ("2020", "2019-12")}, ValueError, "backwards"),
        ({"time": ("01/02/2020", None)}, ValueError, "no date"),
        ({"time": (pd.NaT, None)}, ValueError, "no date"),
        ({"time": (2019.5, None)}, TypeError, "not float"),
        ({"time": (None, "2020-02-30")}, ValueError, "calendar lacks"),
        ({"time": 2021}, wf.ReadError, "cover 2019-11-01T00:00:00 to 2020-01-29"),
        (
            {"latitude": (0, 5)},
            wf.ReadError,
            "latitudes 50.1 to 55.1 and longitudes 0 to 350",
        ),
        ({"longitude": (1, 9)}, wf.ReadError, "no cell lies"),
        ({"cells": (10, 52)}, wf.ReadError, "latitude first.*50.1 to 55.1"),
    ],
)
def test_refusals(keywords, error, words):
    with pytest.raises(error, match=words):
        open_grid(**{"source": world()} | keywords)


def test_a_selection_needs_its_coordinates():
    with pytest.raises(wf.ReadError, match="no dates"):
        open_grid(world().drop_vars("time"), time=2019)
    with pytest.raises(wf.ReadError, match="longitude= does not apply"):
        open_grid(world().drop_vars("lat"), longitude=(0, 20))
    ship = world().isel(lat=0, lon=0).assign_coords(lat=("time", np.arange(90.0)))
    with pytest.raises(wf.ReadError, match="changes from step to step"):
        open_grid(ship, latitude=(0, 20))


@pytest.mark.parametrize(
    ("axis", "ends", "expected"),
    [
        (LONGITUDE, (340, 10), [-20, -10, 0, 10]),
        (LONGITUDE[::-1], (-20, 10), [-20, -10, 0, 10]),
        (LONGITUDE - 180, (160, -170), [160, 170, 180, 190]),
        (LONGITUDE - 180, (200, 220), [200, 210, 220]),
        (LONGITUDE - 180, (0, 360), LONGITUDE),
        (LONGITUDE, (0, 360), LONGITUDE),
        (LONGITUDE, (-180, 180), LONGITUDE - 170),
        (LONGITUDE, (30, 30), [30]),
        (np.arange(0, 361, 10), (-10, 10), [-10, 0, 10]),
        ([-10, 0, 10], (0, 360), [-10, 0, 10]),
        ([170, 180, 190], (-180, 180), [170, 180, 190]),
        ([350, 0, 10], (0, 360), [350, 360, 370]),
        ([-10], (0, 360), [350]),
    ],
)
def test_longitudes_run_eastward(axis, ends, expected):
    data = world(DAYS[:3], lon=np.array(axis))
    found = speed_in(data, longitude=ends)
    assert found["lon"].values.tolist() == list(expected)
    columns = [np.flatnonzero((np.array(axis) - x) % 360 == 0)[0] for x in expected]
    np.testing.assert_array_equal(found, by_xarray(data)[..., columns])


@pytest.mark.parametrize("step", [1, -1])
def test_ends_count_in_single_precision(step):
    lat, lon = np.float32(50 + 0.1 * np.arange(9)), np.float32(359 + 0.1 * np.arange(9))
    data = world(DAYS[:3], lat[::step], lon)
    for i in range(1, 7):
        ends = {
            "latitude": (50.2 + i / 10, 50 + i / 10),
            "longitude": (i / 10 - 1, i / 10 - 0.8),
        }
        assert stored_in(open_grid(data, **ends)).shape == (3, 3, 3)


@pytest.mark.parametrize(
    ("period", "first", "last"),
    [
        ((2019, 2019), "2019-12-30", "2019-12-31T23"),
        (("2020-1", None), "2020-01-01", "2020-01-02T23"),
        (("2019-12-31 06:00", "2020-01-01T05"), "2019-12-31T06", "2020-01-01T05"),
        (datetime.date(2019, 12, 31), "2019-12-31", "2019-12-31T23"),
        ((None, datetime.datetime(2019, 12, 31)), "2019-12-30", "2019-12-31"),
        (np.datetime64("2019-12"), "2019-12-30", "2019-12-31T23"),
        (
            (np.datetime64("2020-01-02T00:00:01", "ns"), 9999),
            "2020-01-02T01",
            "2020-01-02T23",
        ),
        ((1, pd.Timestamp("2020-01-01", tz="Asia/Tokyo")), "2019-12-30", "2019-12-31T15"),
        (("2020-01-01T00:00-03:00", "2020-01-01T09:00Z"), "2020-01-01T03", "2020-01-01T09"),
    ],
)
def test_both_ends_of_a_period_count(period, first, last):
    data = world(pd.date_range("2019-12-30", periods=96, freq="h"), [50], [0])
    found = speed_in(data, time=period).indexes["time"]
    assert list(found) == list(pd.date_range(first, last, freq="h"))


def test_a_period_in_a_model_calendar_or_in_unsorted_times():
    data = world(xr.date_range("2020", periods=90, calendar="360_day", use_cftime=True))
    for source in (data, write(data)):
        for period in (
            "2020-02",
            ("2020-02-01", "2020-02-30"),
            data["time"].values[[30, 59]],
        ):
            found = speed_in(source, time=period)
            assert_same(found, by_xarray(data)[30:60], atol=0)
    mixed = world().isel(time=np.random.default_rng(0).permutation(90))
    found = speed_in(write(mixed), time=2020).sortby("time")
    assert_same(found, by_xarray(world(), time="2020"))


def test_times_with_a_zone_become_utc():
    data = world(DAYS.tz_localize("Asia/Tokyo"))
    with pytest.warns(wf.WindfastWarning, match="Asia/Tokyo to UTC"):
        assert speed_in(data).indexes["time"][0] == pd.Timestamp("2019-10-31T15")


def projected():
    """A tilted grid across the date line, with an angle for each cell, at two heights."""
    y, x = np.mgrid[:8, :9]
    u, v = np.random.default_rng(1).normal(2, 4, (2, 20, 2, 8, 9))
    dims, angle = ("time", "height", "y", "x"), np.radians(y + 10 * x)
    return xr.Dataset(
        {
            "u": (dims, u, MS),
            "v": (dims, v, MS),
            "SINALPHA": (dims[2:], -np.sin(angle)),
            "COSALPHA": (dims[2:], np.cos(angle)),
        },
        {
            "time": DAYS[:20],
            "height": ("height", [50, 100], {"units": "m"}),
            "lat": (dims[2:], 50 + y + 0.25 * x),
            "lon": (dims[2:], (356 + x - 0.25 * y) % 360 - 180),
        },
    )


def test_a_projected_grid_gives_the_box_around_a_region():
    data = projected()
    grid = open_grid(data, latitude=(53, 55), longitude=(178, -179))
    east = data["lon"] % 360
    inside = (abs(data["lat"] - 54) <= 1) & (abs(east - 179.5) <= 1.5)
    y, x = (slice(i.min(), i.max() + 1) for i in np.nonzero(inside.values))
    box = data.assign_coords(lon=east).isel(y=y, x=x)
    assert_same(grid.speed.compute(), np.hypot(box["u"], box["v"]))
    np.testing.assert_allclose(
        grid._wind.rotation.values, np.add.outer(np.r_[y], 10 * np.r_[x])
    )
    assert grid.height.values.tolist() == [50, 100]


def test_cells_of_a_projected_grid_keep_their_angles():
    data = projected().transpose("y", "time", "height", "x")
    grid = open_grid(data, cells=np.array([[57.5, -179], [50.3, 177.1]]), height=100)
    cells = data.sel(height=100).isel(y=("cell", [6, 0]), x=("cell", [6, 1]))
    assert_same(grid.speed.compute(), np.hypot(cells["u"], cells["v"]))
    assert grid._wind.rotation.labels.dims == ("cell",)
    np.testing.assert_allclose(grid._wind.rotation.values, [66, 10])


def test_stations_and_their_directions():
    speed = np.random.default_rng(2).uniform(1, 9, (4, 20))
    data = xr.Dataset(
        {"ws": (("station", "time"), speed, MS), "wd": (("station", "time"), 30 * speed)},
        {"time": DAYS[:20], "station": list("abcd")},
    ).assign_coords(lat=("station", [52, 40, 53, 51.0]), lon=("station", [3, 2, 359, 20.0]))
    grid = open_grid(data, latitude=(50, 55), longitude=(-5, 5))
    assert grid.speed.compute()["station"].values.tolist() == ["a", "c"]
    np.testing.assert_allclose(grid.direction, 30 * speed[[0, 2]])
    with pytest.warns(wf.WindfastWarning, match="41, 2 is outside the grid.*111 km"):
        grid = open_grid(data, cells=[(51, 20), (41, 2)])
    assert grid.speed.compute()["station"].values.tolist() == ["d", "b"]
    np.testing.assert_allclose(grid.direction, 30 * speed[[3, 1]])


def test_a_lone_point():
    point = world().isel(lat=0, lon=1)
    assert_same(speed_in(point, cells=(55, 10)), by_xarray(world(), cells=[(55, 10)]))
    assert_same(speed_in(point, latitude=(55, 56), longitude=(0, 10)), by_xarray(point))
    with pytest.raises(wf.ReadError, match="no cell lies"):
        open_grid(point, latitude=(0, 5))


def test_a_record_of_one_cell_says_where_it_is():
    write(world(lat=np.float32(LATITUDE)))
    about = wf.read("a.nc", cell=(54.5, 21)).attrs["files"][0]
    assert (about["latitude"], about["longitude"]) == (54.6, 20.0)
    world().isel(lat=0, lon=0, drop=True).to_netcdf("b.nc")
    about = wf.read("b.nc").attrs["files"][0]
    assert about["latitude"] is about["longitude"] is None


def chunks_in(key):
    return product(
        *(
            range(s.start // n, (s.stop - 1) // n + 1)
            for s, n in zip(key, CHUNK, strict=True)
        )
    )


def chunks_of(data, selection):
    """Return the stored chunks that hold a selection."""
    steps = np.ravel_multi_index(np.indices(data["u10"].shape), data["u10"].shape)
    numbered = data.assign(u10=(DIMS, steps), v10=0)
    kept = by_xarray(numbered, **selection).values.astype(int).ravel()
    indexes = np.transpose(np.unravel_index(kept, steps.shape)) // CHUNK
    return set(map(tuple, indexes.tolist()))


@pytest.fixture
def reads(monkeypatch):
    """Count the reads of each stored chunk of u, by file."""
    counts, read = [], netcdf._read

    def counted(file, name, key):
        counts.extend((file.name, *x) for x in chunks_in(key) if name == "/u10")
        return read(file, name, key)

    monkeypatch.setattr(netcdf, "_read", counted)
    return counts


@pytest.mark.parametrize("block", [300, 5000])
@pytest.mark.parametrize("selection", SELECTIONS)
def test_a_pass_reads_each_chunk_that_it_needs_once(selection, block, reads, monkeypatch):
    monkeypatch.setattr(chunks, "BLOCK", block)
    files = [write(world())]
    if "time" in selection:
        files.append(write(world(DAYS.shift(400)), "later.nc"))
    needed = {("a.nc", *x) for x in chunks_of(world(), selection)}
    grid = open_grid(files, **selection)
    assert reads
    assert set(reads) <= needed
    reads.clear()
    stored_in(grid).compute()
    assert Counter(reads) == dict.fromkeys(needed, 1)


def test_the_sample_of_one_cell_does_not_read_its_whole_record(monkeypatch):
    steps = []

    def chunk(block_id):
        steps.append(block_id[0])
        return np.broadcast_to(np.float32(5), (1, 721, 1440))

    lazy = da.map_blocks(
        chunk, chunks=((1,) * 500, 721, 1440), meta=np.empty((0, 0, 0), "f")
    )
    place = {"lat": np.linspace(-90, 90, 721), "lon": np.arange(1440) / 4}
    time = pd.date_range("2020", periods=500)
    open_grid(xr.DataArray(lazy, {"time": time, **place}, DIMS, attrs=MS), cells=(52, 4))
    assert 8 <= len(steps) <= 16
    assert np.ptp(steps) > 400


def test_a_dask_dataset_keeps_its_chunks_and_joins_the_graph():
    data = world().chunk(time=(10, 50, 30), lat=6)
    stored = stored_in(open_grid(data, time=("2019-11-05", None)))
    assert stored.chunks == ((6, 50, 30), (6, 5), (36,))
    computes = []

    def scheduler(graph, keys, **options):
        computes.append(keys)
        return dask.get(graph, keys)

    with dask.config.set(scheduler=scheduler):
        np.testing.assert_array_equal(stored, world()["u10"][4:])
    assert len(computes) == 1


@pytest.mark.parametrize(
    "options",
    [{}, {"mask_and_scale": False}, {"decode_cf": False}, {"decode_coords": "all"}],
)
@pytest.mark.parametrize("lazy", [None, {}])
def test_an_opened_dataset_gives_what_its_file_does(options, lazy):
    speed = by_xarray(world()).assign_attrs(units="knots", grid_mapping="crs")
    speed[0, 0, :3] = [0, np.nan, 12]
    speed.attrs["valid_range"] = np.int16([-2001, 10_000])
    data = xr.Dataset(
        {"ws": speed, "crs": ((), 0, {"grid_mapping_name": "latitude_longitude"})}
    )
    heights = {
        name: ((), z, {"standard_name": "height", "units": "m"})
        for name, z in (("a", 2), ("b", 80))
    }
    data = data.assign(tas=280 + 0 * speed.drop_attrs()).assign_coords(heights)
    data["ws"].encoding = PACKED | {"add_offset": 1.9996, "coordinates": "b"}
    data["tas"].encoding = {"coordinates": "a"}
    data.to_netcdf("a.nc")
    expected = speed_in("a.nc")
    assert expected[0, 0, 0] == 0
    assert expected.max() == pytest.approx(12 * 1852 / 3600, 1e-4)
    with xr.open_dataset("a.nc", chunks=lazy, **options) as opened:
        grid = open_grid(opened)
        assert_same(grid.speed.compute(), expected, 1e-9)
        assert (grid.height, "crs" in grid.speed.coords) == (80, True)
        assert not opened["ws"].variable._in_memory


def test_floats_with_a_scale_that_may_be_stale_are_refused():
    with xr.open_dataset(write(world(), **PACKED), mask_and_scale=False) as raw:
        widened = raw.astype(float)
        with pytest.raises(wf.ReadError, match="already have been applied"):
            open_grid(widened)


@pytest.mark.parametrize(
    ("unit", "size"), [("knot", 1852 / 3600), ("m/s", 1), ("km/h", 1 / 3.6)]
)
def test_a_quantity_keeps_its_unit(unit, size):
    quantity, speed = pytest.importorskip("pint").Quantity, by_xarray(world()).drop_attrs()
    for array in (speed, speed.chunk()):
        given = array.copy(data=quantity(array.data, unit)).rename("ws")
        assert_same(speed_in(given), size * speed)


def test_lazy_versions_are_merged_and_components_join_a_speed():
    data = world()
    early, late = data.isel(time=slice(40)), data.isel(time=slice(40, None))
    halves = [early.where(early["lon"] < 99), early.where(early["lon"] > 99)]
    versions = xr.concat(halves, pd.Index([1, 5], name="expver")).chunk(time=9)
    speed = by_xarray(late).rename("si10").assign_attrs(MS).chunk(time=9)
    assert_same(speed_in([speed, versions], cells=SITES), by_xarray(data, cells=SITES))


def test_an_unpacked_copy_lives_as_long_as_the_arrays(monkeypatch, tmp_path):
    os.mkdir("temporary")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    Path("a.gz").write_bytes(gzip.compress(Path(write(world())).read_bytes()))
    stored = stored_in(open_grid("a.gz", time=2020))
    gc.collect()
    np.testing.assert_array_equal(stored, world()["u10"].sel(time="2020"))
    del stored
    gc.collect()
    assert not os.listdir("temporary")


def test_a_block_opens_its_file_once_and_leaves_it_closed(monkeypatch):
    grid = open_grid(write(world()), cells=SITES)
    opened, original = [], netCDF4.Dataset

    def counted(path):
        opened.append(original(path))
        return opened[-1]

    with monkeypatch.context() as patch:
        patch.setattr(netCDF4, "Dataset", counted)
        stored_in(grid).compute()
        assert len(opened) == 1
        wf.fit(grid).compute()
    assert not any(x.isopen() for x in opened)
    with xr.set_options(keep_attrs=True):
        write(2 * world())
    assert_same(grid.speed.compute(), 2 * by_xarray(world(), cells=SITES))


def test_a_file_with_strings_may_be_open_in_xarray_too():
    """In a process of its own, since HDF5 would crash."""
    write(world().assign_coords(expver=("time", np.array(["0001"] * 90, object))))
    script = (
        "import xarray; from windfast._io.grids.api import open_grid\n"
        "held = xarray.open_dataset('a.nc')\n"
        "for _ in range(4): open_grid('a.nc').speed.compute()"
    )
    environment = os.environ | {"MALLOC_PERTURB_": "165"}  # spoils what is freed
    assert subprocess.run([sys.executable, "-c", script], env=environment).returncode == 0
    assert set(speed_in("a.nc", time=2020)["expver"].values) == {"0001"}


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serve the scratch folder on the loopback address, and note what is asked for."""
    pytest.importorskip("aiohttp")
    monkeypatch.setattr(retries, "CHUNK_WAITS", (0.001,))
    monkeypatch.setattr(retries, "METADATA_WAITS", (0.001,))

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            served.asked.append(self.path)
            if served.broken and served.broken in self.path:
                self.send_error(503)
            else:
                super().do_GET()

        def log_message(self, *_):
            pass

    class Server(http.server.ThreadingHTTPServer):
        request_queue_size = 128

    with Server(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as served:
        served.url = f"http://127.0.0.1:{served.server_port}"
        served.asked, served.broken = [], None
        threading.Thread(target=served.serve_forever, args=[0.01], daemon=True).start()
        yield served
        served.shutdown()


@pytest.mark.parametrize("selection", SELECTIONS[2::2])
@pytest.mark.parametrize("options", [{}, {"zarr_format": 3, "consolidated": False}])
def test_only_the_chunks_that_are_needed_are_fetched(server, selection, options):
    def fetched():
        names = (x.partition("/u10/")[2].removeprefix("c/") for x in server.asked)
        keys = (x.replace("/", ".").split(".") for x in names if x[:1].isdigit())
        return Counter(tuple(map(int, key)) for key in keys)

    url, needed = (
        f"{server.url}/{in_zarr(world(), **options)}",
        chunks_of(world(), selection),
    )
    grid = pickle.loads(pickle.dumps(open_grid(url, **selection)))
    assert fetched().keys() <= needed
    server.asked.clear()
    assert_same(grid.speed.compute(), by_xarray(world(), **selection))
    assert fetched() == dict.fromkeys(needed, 1)


def test_a_server_that_fails_leaves_no_silent_gap(server):
    grid = open_grid(f"{server.url}/{in_zarr(world())}", cells=SITES[0])
    server.broken = "u10/3.0.0"
    with pytest.raises(wf.ReadError, match="a.zarr: .*503"):
        grid.speed.compute()


def test_an_address_that_is_no_store(server):
    for name in ("nothing.zarr", write(world())):
        with pytest.raises(wf.ReadError, match=f"{name}: there is no Zarr store"):
            open_grid(f"{server.url}/{name}")
    server.broken = "a.zarr"
    with pytest.raises(wf.ReadError, match="refused.*Service Unavailable"):
        open_grid(f"{server.url}/a.zarr")


@pytest.mark.parametrize("listens", [False, True])
def test_a_server_that_does_not_answer(listens, monkeypatch):
    pytest.importorskip("aiohttp")
    monkeypatch.setattr(zarr, "_PATIENCE", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        with pytest.raises(wf.ReadError, match="did not answer"):
            open_grid(f"http://127.0.0.1:{silent.getsockname()[1]}/a.zarr")


@pytest.mark.parametrize(
    ("scheme", "package", "cure"),
    [
        ("http", "aiohttp", r"windfast\[zarr\]"),
        ("s3", "s3fs", "s3fs"),
        ("gs", "gcsfs", "gcsfs"),
    ],
)
def test_a_missing_package_names_the_cure(scheme, package, cure, monkeypatch):
    monkeypatch.setitem(sys.modules, package, None)
    monkeypatch.setattr(zarr, "_groups", lambda *_, **__: pytest.fail("it went on to open"))
    with pytest.raises(ImportError, match=cure):
        open_grid(f"{scheme}://127.0.0.1/a.zarr")
