"""Lost chunks, busy servers and months that are left out, and the cost of a long record."""

import http.server
import pickle
import shutil
import threading
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
import xarray as xr

import windfast as wf
from windfast._io.grids import chunks
from windfast._io.grids.formats import hdf5, retries
from windfast._io.grids.gaps import report_gaps

pytestmark = [pytest.mark.extras, pytest.mark.filterwarnings("ignore:Consolidated")]

SPEED = (1 + 7 * np.random.default_rng(0).weibull(2, (40, 2, 2))).round(2)
PACKED = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 2.0}
SHARDED = {"shards": (20, 2, 2)}


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def make_dataset(speed=SPEED, start="2023"):
    times = xr.date_range(start, periods=len(speed), freq="h")
    wind = (("time", "lat", "lon"), speed, {"units": "m s-1"})
    return xr.Dataset({"wind_speed": wind}, {"time": times, "lat": [0, 1], "lon": [0, 1]})


def write_store(version, speed=SPEED, **encoding):
    encoding = {"wind_speed": {"chunks": (10, 1, 2)} | encoding}
    make_dataset(speed).to_zarr("a.zarr", zarr_format=version, encoding=encoding)


def assert_second_quarter_is_lost(source):
    with pytest.warns(wf.WindfastWarning, match="a.*chunks of 'wind_speed'") as said:
        fit = wf.fit(wf.open_grid(source)).compute()
    assert len(said) == 1
    np.testing.assert_array_equal(fit.n_missing, 10)
    right = np.delete(SPEED, np.s_[10:20], 0).mean(0)
    np.testing.assert_allclose(fit.observed_mean, right, 1e-6)


@pytest.mark.filterwarnings("ignore:saving variable")
@pytest.mark.parametrize("is_served", [False, True])
@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize(
    "encoding", [{}, {"_FillValue": None}, PACKED, PACKED | {"_FillValue": -32767}]
)
def test_a_lost_chunk_is_missing_and_told_of_once(encoding, version, is_served, server):
    write_store(version, **encoding)
    for row in range(2):
        name = f"1.{row}.0" if version == 2 else f"c/1/{row}/0"
        Path("a.zarr/wind_speed", name).unlink()
    assert_second_quarter_is_lost(server.url if is_served else "a.zarr")


def test_an_absent_chunk_within_a_shard():
    speed = SPEED.copy()
    speed[10:20] = 2  # which is stored as zero, and so is left out
    write_store(3, speed, **PACKED, **SHARDED, _FillValue=-32767)
    assert_second_quarter_is_lost("a.zarr")


@pytest.mark.parametrize(("version", "encoding"), [(2, {}), (3, {}), (3, SHARDED)])
def test_a_mask_is_no_loss(version, encoding):
    speed = SPEED.copy()
    speed[:, 0] = np.nan
    write_store(version, speed, **encoding)
    np.testing.assert_array_equal(wf.open_grid("a.zarr").speed, speed)


@pytest.mark.parametrize("smallest", [0, 8192])
def test_a_chunk_of_hdf5_that_was_never_written(smallest, monkeypatch):
    monkeypatch.setattr(hdf5, "_SMALLEST", smallest)
    with h5py.File("a.h5", "w") as file:
        file["time_index"] = make_dataset()["time"].to_numpy().astype("M8[s]").astype("S")
        file["coordinates"] = [[0.0, 0.0], [0.0, 1.0]]
        stored = file.create_dataset("windspeed_80m", (40, 2), "u2", chunks=(10, 2))
        stored.attrs["scale_factor"] = 100
        stored[:30] = np.rint(100 * SPEED[:30, 0])
    with pytest.warns(wf.WindfastWarning, match="a.h5: .*chunks .* never written"):
        speed = wf.open_grid("a.h5").speed.to_numpy()
    np.testing.assert_allclose(speed[:30], SPEED[:30, 0])
    assert np.isnan(speed[30:]).all()


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serve the scratch folder. Each path meets the `faults` in turn, and is then sent."""
    monkeypatch.setattr(retries, "CHUNK_WAITS", (0.001,) * 3)
    monkeypatch.setattr(retries, "METADATA_WAITS", (0.001,) * 3)

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_GET(self):
            served.asked.append(self.path)
            number = served.asked.count(self.path)
            fault = dict(enumerate(served.faults, 1)).get(number)
            if fault is None:
                super().do_GET()
            elif fault == "cut":
                self.send_response(200)
                self.send_header("Content-Length", "100")
                self.end_headers()
            elif fault != "drop":
                self.send_error(fault)

        def log_message(self, *_):
            pass

    class Server(http.server.ThreadingHTTPServer):
        request_queue_size = 128

    with Server(("127.0.0.1", 0), partial(Handler, directory=tmp_path)) as served:
        served.url = f"http://127.0.0.1:{served.server_port}/a.zarr"
        served.asked, served.faults = [], []
        threading.Thread(target=served.serve_forever, args=[0.01], daemon=True).start()
        yield served
        served.shutdown()


@pytest.mark.parametrize("faults", [[408, 429, 500], [502, 503, 504], ["drop", "cut"]])
@pytest.mark.parametrize(("version", "encoding"), [(2, {}), (3, SHARDED)])
def test_passing_errors_are_ridden_out(version, encoding, faults, server):
    write_store(version, **encoding)
    server.faults = faults
    np.testing.assert_array_equal(wf.open_grid(server.url).speed, SPEED)
    server.asked.clear()
    np.testing.assert_allclose(wf.read(server.url, cell=(0, 0))["speed"], SPEED[:, 0, 0])


@pytest.mark.parametrize(
    ("status", "tries", "cure"), [(503, 4, "run again"), (403, 1, "your access")]
)
def test_an_error_that_lasts_names_the_chunk(status, tries, cure, server):
    write_store(2, chunks=(40, 2, 2))
    speed = wf.open_grid(server.url).speed
    server.asked, server.faults = [], [status] * 9
    with pytest.raises(wf.ReadError, match=f"chunk 'wind_speed/0.0.0'.*{status}.*{cure}"):
        speed.compute()
    assert len(server.asked) == tries


@pytest.mark.parametrize(
    ("asked", "wait"), [("20", 20), ("9999", 180), ("Fri, 01 Jan 2100 00:00:00 GMT", 180)]
)
def test_a_server_may_ask_for_a_wait_within_reason(asked, wait):
    error = SimpleNamespace(headers={"Retry-After": asked})
    assert retries.choose_wait(error, retries.CHUNK_WAITS, 0) == wait


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize("step", ["6h", "D", "MS"])
def test_months_that_are_left_out(step, calendar):
    times = xr.date_range("2020", "2022-12-30", freq=step, calendar=calendar)
    report_gaps([times.to_numpy()])
    is_lost = (times.year == 2021) & (times.month == 3)
    with pytest.warns(wf.WindfastWarning, match=r"out 2\.\d+% .* 1 gap .*2021-04-01"):
        report_gaps([times[~is_lost].to_numpy()])
    with pytest.warns(wf.WindfastWarning, match="only Jan, Feb, Dec of each year"):
        report_gaps([times[np.isin(times.month, [12, 1, 2])].to_numpy()])


@pytest.mark.parametrize(
    "keep",
    [
        lambda t: t.year == 2010 + t.month % 3,
        lambda t: t.day == 1,
        lambda t: t.dayofyear != 40,
        lambda t: (t.year > 2010) | ((t.day == 1) & (t.hour == 0)),
    ],
    ids=["typical year", "means by the hour", "lost days", "months and then hours"],
)
def test_what_is_no_gap(keep, recwarn):
    times = xr.date_range("2010", "2012-12-31T23", freq="h")
    report_gaps([times[keep(times)].to_numpy()])
    assert not [x.message for x in recwarn if x.category is wf.WindfastWarning]


def test_the_tasks_are_one_small_layer(monkeypatch):
    make_dataset(np.tile(SPEED, (50, 1, 1))).to_netcdf("a.nc")
    monkeypatch.setattr(chunks, "BLOCK", 4)
    array = wf.open_grid("a.nc").speed.data
    (layer,) = (x for name, x in array.dask.layers.items() if name.startswith("read-"))
    assert len(layer) == 2000
    assert len(pickle.dumps(layer)) < 5 * len(layer)
    (read,) = pickle.loads(pickle.dumps(layer))[list(layer)[43]]
    np.testing.assert_array_equal(read(), SPEED[3:4])


def test_the_chunks_of_many_files_are_listed_once(monkeypatch):
    listed, make = [], hdf5._LISTINGS.make_listing
    monkeypatch.setattr(
        hdf5._LISTINGS, "make_listing", lambda *x: listed.append(x) or make(*x)
    )
    for day in np.datetime64("2023-01-01") + np.arange(70):
        make_dataset(SPEED[:24], str(day)).to_netcdf(f"{day}.nc")
    pickled = pickle.dumps(wf.open_grid("*.nc").speed)
    for _ in range(2):
        pickle.loads(pickled).compute()
    assert len(listed) == 70


def test_a_store_that_has_gone_is_an_error():
    write_store(2)
    speed = wf.open_grid("a.zarr").speed
    shutil.rmtree("a.zarr")
    with pytest.raises(wf.ReadError, match="a.zarr: it has gone"):
        speed.compute()
