import os
import pickle
import threading
import time
import weakref

import numpy as np
import pandas as pd
import pytest
from oracles import EVERY_MODEL, careful_fit, close

import windfast as wf

pytestmark = pytest.mark.extras

xr = pytest.importorskip("xarray")
da = pytest.importorskip("dask.array")
dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")


@pytest.fixture
def grid(rng):
    values = 7 * rng.weibull(rng.uniform(1.2, 4, (3, 1, 4)), (3, 2400, 4))
    values[rng.random(values.shape) < 0.05] = 0
    values[1, :900, 2] = np.nan
    coords = {
        "lat": ("lat", [50.0, 51, 52], {"units": "degrees_north"}),
        "time": pd.date_range("2020-01-01", periods=2400, freq="h"),
        "lon": [1.0, 2, 3, 4],
        "height": 10,
    }
    return xr.DataArray(
        values.astype(np.float32),
        coords,
        ["lat", "time", "lon"],
        attrs={"units": "m s**-1"},
    )


@pytest.fixture(scope="module")
def cluster():
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=60,
        ) as workers,
        distributed.Client(workers, set_as_default=False) as client,
    ):
        yield client


def never(*args, **keywords):
    raise AssertionError("something was computed")


def assert_same(found, expected, rtol=1e-9):
    xr.testing.assert_allclose(found, expected, rtol=rtol, atol=1e-11)


def test_coordinates_are_kept(grid):
    fit, plain = wf.fit(grid, dim="time"), wf.fit(grid.values, axis=1)
    for found, expected in [
        (fit.k, plain.k),
        (fit.status, plain.status),
        (
            fit.distribution.power_density(max_speed=25),
            plain.distribution.power_density(max_speed=25),
        ),
        (wf.goodness_of_fit(fit, grid).r2, wf.goodness_of_fit(plain, grid.values).r2),
        (wf.power_density(grid, dim="time"), wf.power_density(grid.values, axis=1)),
    ]:
        assert found.dims == ("lat", "lon")
        assert (found.lat.attrs, found.height) == (grid.lat.attrs, 10)
        assert np.array_equal(found, expected)
    curves = fit.distribution.pdf(xr.DataArray([2.0, 5], dims="speed"))
    assert np.array_equal(curves.isel(speed=1), plain.distribution.pdf(5))
    assert fit.to_frame().loc[(51, 3), "n_missing"] == 900
    assert "3 x 4 series" in repr(fit)
    assert wf.fit(grid, dim=["time", "lon"]).k[0] == close(
        wf.fit(grid.values[0].ravel()).k, 1e-10
    )


@pytest.mark.parametrize("name", ["weibull", "max_entropy"])
def test_a_dataset_survives_netcdf(name, grid, tmp_path):
    grid[0, :, 0] = np.nan
    with pytest.warns(wf.WindfastWarning):
        maps = wf.fit(grid, name, dim="time", by="season").to_dataset()
    maps.to_netcdf(tmp_path / "maps.nc")
    maps = xr.load_dataset(tmp_path / "maps.nc")
    assert (maps.c.units, maps.power_density.units) == ("m s**-1", "W m-2")
    assert list(maps.season) == ["DJF", "MAM"]
    meanings = np.array(maps.status.flag_meanings.split())
    assert meanings[maps.status[0, 0, :2]].tolist() == ["no_data", "ok"]


def test_power_is_in_watts_whatever_the_unit_of_speed(grid):
    knots = (grid * 3600 / 1852).assign_attrs(units="knots")
    maps, right = (wf.fit(x, dim="time").to_dataset() for x in (knots, grid))
    assert (maps.power_density.units, maps.c.units) == ("W m-2", "knots")
    assert maps.power_density.values == close(right.power_density.values, 1e-6)
    found, wanted = (wf.power_density(x, dim="time").values for x in (knots, grid))
    assert found == close(wanted, 1e-6)
    assert wf.fit(grid.values, axis=1).to_dataset().k.shape == (3, 4)


def test_the_dimension_must_be_clear(grid):
    for keywords, message in [
        ({}, "pass dim='time'"),
        ({"dim": "t"}, "unknown dim"),
        ({"dim": "time", "axis": 1}, "only one"),
    ]:
        with pytest.raises(ValueError, match=message):
            wf.fit(grid, **keywords)
    with pytest.raises(ValueError, match="series of this fit"):
        wf.goodness_of_fit(wf.fit(grid[1:], dim="time"), grid)


@pytest.mark.parametrize("steps", [-1, 250])
@pytest.mark.parametrize(("name", "method"), EVERY_MODEL)
def test_dask_is_lazy_and_agrees(name, method, steps, grid):
    lazy = grid.chunk(time=steps, lat=2)
    with dask.config.set(scheduler=never):
        fit = wf.fit(lazy, name, method=method, dim="time")
        maps = fit.to_dataset().assign(r2=wf.goodness_of_fit(fit, lazy).r2)
        assert "lazy" in repr(fit)
    eager = wf.fit(grid, name, method=method, dim="time")
    assert_same(
        maps.compute(), eager.to_dataset().assign(r2=wf.goodness_of_fit(eager, grid).r2)
    )


def test_dask_with_groups_weights_and_bad_cells(grid, rng):
    grid[0, :, 0], grid[2, 7, 1] = 0, -5
    keywords = {
        "dim": "time",
        "by": "month",
        "weights": xr.DataArray(rng.random(2400), dims="time"),
    }
    with pytest.warns(wf.WindfastWarning):
        expected = wf.fit(grid, **keywords)
    fit = wf.fit(grid.chunk(time=500, lon=3), **keywords)
    assert_same(fit.to_dataset().compute(), expected.to_dataset())
    assert_same(fit.covariance.compute(), expected.covariance)
    assert fit.to_frame()["status"].equals(expected.to_frame()["status"])


@pytest.mark.parametrize("k", [0.3, 8, 50])
def test_a_bare_dask_array_is_exact_for_any_shape(streamed, k, rng):
    speed = rng.weibull(k, 50_000)
    lazy = da.from_array(speed, 700).persist()
    fit = pickle.loads(pickle.dumps(wf.fit(lazy))).compute()
    assert (fit.k, fit.c) == close(careful_fit(speed), 1e-10)
    value = wf.loglikelihood(lazy, fit.distribution).value.compute()
    assert value == close(fit.loglik, 1e-10)
    assert wf.compare(lazy, bin_width=0.05).best.rmse == close(
        wf.compare(speed, bin_width=0.05).best.rmse, 1e-6
    )


def test_chunks_along_time_are_not_held(streamed):
    alive, most, loading = [], [0], threading.BoundedSemaphore(2)

    def load(block_id=None):
        assert loading.acquire(blocking=False), "more threads read than Dask was given"
        chunk = np.random.default_rng(block_id).weibull(2, (300, 50, 100))
        alive.append(weakref.ref(chunk))
        most[0] = max(most[0], sum(ref() is not None for ref in alive))
        loading.release()
        return chunk

    lazy = da.map_blocks(
        load, chunks=((300,) * 24, (50,), (100,)), meta=np.empty((0, 0, 0))
    )
    assert wf.fit(lazy).k.mean().compute(num_workers=2) == close(2, 1e-3)
    assert most[0] <= 8


def test_a_worker_is_lost_in_mid_run(cluster, grid, tmp_path):
    def unreliable(chunk, block_id=None):
        time.sleep(0.02)
        if block_id[1] == 7 and not (tmp_path / "lost").exists():
            (tmp_path / "lost").touch()
            os._exit(1)
        return chunk

    lazy = grid.chunk(time=200)
    lazy = lazy.copy(data=lazy.data.map_blocks(unreliable, meta=lazy.data._meta))
    maps = cluster.compute(wf.fit(lazy, dim="time").to_dataset()).result(timeout=120)
    assert (tmp_path / "lost").exists()
    assert_same(maps, wf.fit(grid, dim="time").to_dataset())
    cluster.wait_for_workers(2, timeout=60)


def test_era5_in_memory_and_on_the_cluster(cluster, real_data, expected):
    answer = expected["era5/ERA5_example_data.nc"]
    with xr.open_dataset(real_data / answer["file"], chunks={"time": 744}) as data:
        speed = np.hypot(data.u10, data.v10)
        remote = cluster.compute(wf.fit(speed, dim="time").to_dataset()).result(timeout=120)
        maps = wf.fit(speed.compute(), dim="time").to_dataset()
    assert_same(remote, maps)
    first = maps.isel(latitude=0, longitude=0)
    assert [first[x].item() for x in ("k", "c", "mean")] == close(
        [answer[x] for x in ("k", "c", "mean")], 1e-9
    )
    power = wf.Weibull(answer["k"], answer["c"]).power_density()
    assert first.power_density.item() == close(power, 1e-9)


def test_passes_are_planned_for_any_unit(rng):
    speed, true = 1e-4 * rng.weibull(2, 5000), wf.Weibull(2, 1e-4)
    lazy = wf.goodness_of_fit(true, da.from_array(speed, 1000), 1e-5)
    assert lazy.r2.compute() == close(wf.goodness_of_fit(true, speed, 1e-5).r2, 1e-12)


def test_a_persisted_array_is_read_again_on_the_cluster(cluster, rng, streamed):
    speed = rng.weibull([2, 30], (2000, 2))
    lazy = cluster.persist(da.from_array(speed, (500, -1)) + 0)
    k = cluster.compute(wf.fit(lazy).k).result(timeout=120)
    assert k == close(wf.fit(speed).k, 1e-10)
