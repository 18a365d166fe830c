"""Sectors on grids, and the forms that other tools take."""

import pickle
import tracemalloc
import warnings

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import EVERY_MODEL, close

import windfast as wf

pytestmark = pytest.mark.extras

CURVE = [3, 7, 12, 25], [0, 900, 3000, 3000]


@pytest.fixture
def uv(rng):
    coords = {
        "time": pd.date_range("2021-01-15", periods=1500, freq="h"),
        "lat": [51.0, 50],
        "lon": np.arange(5.0),
    }
    u, v = rng.normal(1, 5, (2, 1500, 2, 5)).astype("f4")
    u[::25], v[::25], u[7::100] = 0, 0, np.nan
    return [xr.DataArray(x, coords, list(coords), attrs={"units": "m s-1"}) for x in (u, v)]


def polar(u, v):
    u, v = u.astype(float), v.astype(float)
    return np.hypot(u, v), np.degrees(np.arctan2(-u, -v)) % 360


@pytest.fixture(scope="module")
def windkit():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pytest.importorskip("windkit")


@pytest.mark.parametrize(("name", "method"), EVERY_MODEL)
def test_a_sector_of_a_cell_is_the_fit_of_its_speeds(name, method, uv):
    rose = wf.fit_sectors(
        wf.Components(*uv), None, name, method=method, sectors=4, dim="time"
    )
    speed, direction = (x.values[:, 1, 3] for x in polar(*uv))
    alone = wf.fit(
        speed[(direction >= 45) & (direction < 135) & (speed > 0)], name, method=method
    )
    assert rose.fit.loglik[1, 1, 3].item() == close(alone.loglik, 1e-9)
    assert rose.share[1, 1, 3].item() == close(alone.n / np.sum(speed > 0), 1e-14)
    assert rose.overall.n_calm[1, 3] == 60


@pytest.mark.parametrize(
    ("count", "offset"), [(12, 0), (8, 22.5), (7, -100), (1, 0), (36, 5)]
)
def test_edges_and_offsets(level, count, offset, rng):
    u, v = rng.integers(-9, 10, (2, 20_000)).astype("i2")  # so that many lie on an edge
    speed, direction = polar(u, v)
    sector = ((direction - offset) * count / 360 + 0.5 + 1e-11) // 1 % count
    expected = np.bincount(sector[speed > 0].astype(int), minlength=count)
    for wind in ((wf.Components(u, v),), (speed, direction)):
        rose = wf.fit_sectors(*wind, sectors=count, direction_offset=offset)
        assert rose.fit.n.tolist() == expected.tolist()
        assert rose.directions[0] == offset % 360


@pytest.mark.parametrize("method", ["mle", "wasp"])
@pytest.mark.parametrize("chunks", [{"time": 200, "lon": 3}, {"lat": 1}])
@pytest.mark.parametrize("has_vane", [False, True])
def test_every_container_agrees(method, chunks, has_vane, uv):
    def fitted(u, v, **keywords):
        wind = polar(u, v) if has_vane else (wf.Components(u, v),)
        return wf.fit_sectors(*wind, sectors=3, method=method, **keywords)

    expected = fitted(*uv, dim="time", by="month")
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("it computed")):
        lazy = fitted(*(x.chunk(chunks) for x in uv), dim="time", by="month")
        maps, energy = (
            lazy.to_dataset(),
            wf.annual_energy(lazy.at_height(80, from_height=10), *CURVE),
        )
        assert "lazy" in repr(lazy)
    assert maps.k.dims == ("sector", "month", "lat", "lon")
    xr.testing.assert_allclose(maps.compute(), expected.to_dataset(), rtol=1e-9)
    xr.testing.assert_allclose(
        lazy.compute().to_dataset(), expected.to_dataset(), rtol=1e-9
    )
    plain = fitted(
        *(np.moveaxis(x.values, 0, 2).copy() for x in uv),
        axis=2,
        by=uv[0].time.dt.month.values,
    )
    assert plain.fit.k == close(expected.fit.k.values, 1e-12)
    assert wf.annual_energy(plain.at_height(80, from_height=10), *CURVE) == close(
        energy.values, 1e-9
    )
    assert plain.to_frame().shape == expected.to_frame().shape == (90, 16)


def test_bad_cells_harm_no_other(uv):
    speed, direction = (x.values for x in polar(*uv))
    expected = wf.fit_sectors(speed[:, 1, 4], direction[:, 1, 4])
    speed[:, 0, 0], speed[3, 0, 1], direction[:, 0, 2], direction[:, 0, 3] = (
        np.nan,
        -1,
        90,
        990,
    )
    with pytest.warns(wf.WindfastWarning, match="could not be fitted"):
        rose = wf.fit_sectors(speed, direction)
    assert rose.fit.status[0, 0].tolist() == [
        "no_data",
        "invalid_values",
        "no_data",
        "no_data",
        "ok",
    ]
    assert np.array_equal(rose.fit.k[:, 1, 4], expected.fit.k)
    energy = wf.annual_energy(rose, *CURVE)
    assert np.isnan(energy[0, :2]).all()
    assert energy[0, 2:4] == close(wf.annual_energy(rose.overall, *CURVE)[0, 2:4], 1e-9)
    assert energy[1, 4] == close(wf.annual_energy(expected, *CURVE), 1e-12)


def test_no_copy_is_made(rng):
    u, v = rng.standard_normal((2, 60_000, 100), np.float32)
    tracemalloc.start()
    assert wf.fit_sectors(wf.Components(u, v), method="wasp", n_threads=2).fit.ok.all()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < u.nbytes / 4


@pytest.mark.parametrize("chunks", [None, {"time": 400}])
def test_a_rotated_grid_is_turned_to_true_north(chunks, uv):
    angle = xr.DataArray(np.linspace(-40, 40, 5), {"lon": uv[0].lon})
    speed, direction = polar(*uv)
    expected = wf.fit_sectors(speed, (direction + angle) % 360, dim="time")
    u, v = (x.chunk(chunks) if chunks else x for x in uv)
    rose = wf.fit_sectors(wf.Components(u, v, angle), dim="time")
    assert np.array_equal(rose.fit.n, expected.fit.n)
    u, v = (x.rename(lat="y", lon="x") for x in (u, v))
    with pytest.warns(wf.WindfastWarning, match="grid's north"):
        wf.fit_sectors(wf.Components(u.assign_attrs(standard_name="x_wind"), v), dim="time")


def test_each_cell_has_its_own_shear(uv):
    rose = wf.fit_sectors(wf.Components(*uv), dim="time")
    shear = xr.DataArray(np.linspace(0.1, 0.3, 5), {"lon": uv[0].lon})
    hub = pickle.loads(pickle.dumps(rose.at_height(120, 100, shear)))
    alone = wf.fit_sectors(wf.Components(*(x[:, 0, 4] for x in uv))).at_height(
        120, 100, 0.3
    )
    assert wf.capacity_factor(hub, *CURVE)[0, 4].item() == close(
        wf.capacity_factor(alone, *CURVE), 1e-12
    )
    maps = hub.to_dataset()
    assert (maps.height, maps.c.units) == (120, "m s-1")
    assert maps.c[:, 0, 4].values == close(alone.distribution.c, 1e-12)


@pytest.mark.parametrize(
    "form", ["grid", "points", "curved", "station", "plain", "months", "gaps"]
)
def test_windkit_finds_our_power_density(form, uv, windkit):
    place = {
        "points": lambda x: x.isel(lat=("site", [0, 1, 1]), lon=("site", [0, 2, 4])),
        "curved": lambda x: x.rename(lat="y", lon="x").pipe(
            lambda z: z.assign_coords(lat=z.y + z.x / 9, lon=z.x + 0 * z.y)
        ),
        "station": lambda x: x[:, 0, 1],
        "plain": lambda x: x.values,
        "gaps": lambda x: x.where((x.lon > 0) | (x.lat > 50)),
    }.get(form, lambda x: x)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rose = wf.fit_sectors(
            wf.Components(*map(place, uv)),
            method="wasp",
            sectors=4,
            by="month" if form == "months" else None,
        )
        climate = rose.at_height(80, from_height=10).to_windkit()
        windkit.validate_wwc(climate)
        theirs, mean = windkit.mean_power_density(climate), windkit.mean_wind_speed(climate)
        assert windkit.spatial.get_crs(climate).to_epsg() == 4326
        assert windkit.spatial.is_cuboid(climate) == (form in ("grid", "months"))
    ours = np.sort(np.ravel(rose.overall.observed_power_density() * 8 ** (3 / 7)))
    assert np.sort(np.ravel(theirs)) == close(ours[~np.isnan(ours)], 1e-6)
    assert mean.mean().item() == close(
        np.nanmean(rose.overall.observed_mean) * 8 ** (1 / 7), 0.02
    )
    assert (climate.height == 80).all()
    if form == "station":
        assert (climate.south_north.item(), climate.west_east.item()) == (51, 1)


@pytest.mark.parametrize("calm_share", [0, 0.1])
def test_pywake_finds_our_yield(calm_share, rng):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        py_wake = pytest.importorskip("py_wake")
        from py_wake.site import UniformWeibullSite
        from py_wake.wind_turbines import WindTurbine
        from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

        wind = rng.normal(1.5, 4, (2, 8760)) * (rng.random(8760) >= calm_share)
        hub = wf.fit_sectors(wf.Components(*wind)).at_height(100, from_height=10)
        cell = hub.to_windkit().squeeze()
        site = UniformWeibullSite(cell.wdfreq.values, cell.A.values, cell.k.values, ti=0.1)
        turbine = WindTurbine("", 100, 100, PowerCtTabular(*CURVE, "kW", [0.8] * 4))
        farm = py_wake.NOJ(site, turbine)([0], [0], ws=np.arange(3.05, 25, 0.1))
    theirs, exported = 1e6 * farm.aep().sum().item(), wf.Weibull(cell.k, cell.A)
    assert theirs == close(float(wf.annual_energy(exported, *CURVE) @ cell.wdfreq), 1e-3)
    if not calm_share:  # with calms the export keeps two moments, but not the whole shape
        assert theirs == close(wf.annual_energy(hub, *CURVE), 1e-3)
