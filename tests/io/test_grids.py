"""Gridded files of each kind, through `read` and through the reader of whole grids."""

import gc
import gzip
import json
import os
import pickle
import tempfile
import warnings
import zipfile
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import close

import windfast as wf
from windfast._base.units import metres_per_second
from windfast._base.vocabulary import height_in
from windfast._io.grids import chunks

pytestmark = pytest.mark.extras

DIMS, MS = ("time", "lat", "lon"), {"units": "m s-1"}
HOURS = pd.date_range("2023", periods=48, freq="h")
PLACE = {"time": HOURS, "lat": [55.1, 55.35], "lon": [0.1, 0.35, 0.6]}
CELL = {"cell": (55.35, 0.6)}
U, V = np.random.default_rng(0).normal(2, 4, (2, 48, 2, 3))
SPEED = np.hypot(U, V)
FROM = (180 + np.degrees(np.arctan2(U, V))) % 360
PACKED = {"dtype": "i2", "scale_factor": 1e-3, "add_offset": 2.0, "_FillValue": -32767}


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def dataset(**variables):
    """Each variable is its values, or those and its attributes."""
    given = {k: x if isinstance(x, tuple) else (x, {}) for k, x in variables.items()}
    return xr.Dataset({k: (DIMS, x, MS | attrs) for k, (x, attrs) in given.items()}, PLACE)


def grid_of(*paths, **keywords):
    return wf.open_grid(paths, **keywords)


def values_of(grid):
    """The speeds, with time first."""
    return np.moveaxis(grid.speed.to_numpy(), grid._wind.labels.time_axis, 0)


def assert_speeds(paths, speed=SPEED, atol=1e-12, **keywords):
    """Both readers must find these speeds."""
    grid = grid_of(*paths, **keywords)
    np.testing.assert_allclose(values_of(grid), speed, 0, atol)
    record = wf.read(paths, **CELL, **keywords)
    np.testing.assert_allclose(record["speed"], speed[:, 1, 2], 0, atol)
    return grid, record


def assert_refused(paths, words, **keywords):
    with pytest.raises(wf.ReadError, match=words):
        grid_of(*paths, **keywords)
    with pytest.raises(wf.ReadError, match=words):
        wf.read(paths, **CELL, **keywords)


@pytest.mark.parametrize(
    ("size", "spellings"),
    [
        (1, "m/s|m s-1|m s**-1|m.s^-1|ms-1|M/S|meters per second|metre second-1|m s⁻¹"),
        (1 / 3.6, "km h-1|km/hr|kilometres/hour|kmh-1"),
        (1852 / 3600, "knots|kt|nautical_miles/hour"),
        (0.1, "0.1 m s-1|1e-1 m/s|dm/s"),
        (None, "|m|m s-2|m2 s-2|Pa s-1|1|ms|m s|kg m-2 s-1|0 m/s|m/0"),
    ],
)
def test_units(size, spellings):
    for units in spellings.split("|"):
        assert metres_per_second(units) == pytest.approx(size), units


@pytest.mark.parametrize(
    ("height", "headers"),
    [
        (80, "Spd80mN|Spd80mS [m/s]|ws_80 (m/s)|u80|WS80M|wind at 80 metres|ws_80 (kt)"),
        (None, "ws [km h-1]|ws m s**-1|Anemometer 12|Speed 2 (m/s)|wind 2020|ws (0.1 m/s)"),
    ],
)
def test_heights_in_headers(height, headers):
    for header in headers.split("|"):
        assert height_in(header) == height, header


@pytest.mark.parametrize(
    "text", ["u100,v10\n2.1,2.2\n1.5,3.1\n", "v (m/s)\n" + "-1\n-2\n-3\n" + "4\n" * 30]
)
def test_one_component_of_a_table_is_no_speed(text):
    Path("a.csv").write_text(text)
    with pytest.raises(wf.ReadError, match="both components"):
        wf.read("a.csv")


@pytest.mark.parametrize(
    ("names", "attrs", "height"),
    [
        (("U50M", "V50M"), {"standard_name": "{}ward_wind_at_50_meters"}, 50),
        (("ULML", "VLML"), {"long_name": "surface_{}ward_wind"}, None),
        (("first", "second"), {"standard_name": "{}ward_wind"}, None),
        (("u", "v"), {"GRIB_typeOfLevel": "heightAboveGround", "GRIB_level": "80"}, 80),
        (("100m_u_component_of_wind", "100m_v_component_of_wind"), {}, 100),
    ],
)
def test_components_and_their_height(names, attrs, height):
    parts = {
        name: (x, {key: text.format(way) for key, text in attrs.items()})
        for name, x, way in zip(names, (U, V), ("east", "north"), strict=True)
    }
    gust = {"standard_name": "wind_speed", "cell_methods": "time: maximum"}
    current = {"standard_name": "sea_water_speed"}
    dataset(**parts, wind=(U, gust), speed=(U, current)).to_netcdf("a.nc")
    grid, record = assert_speeds(["a.nc"])
    assert grid.height == record.attrs["files"][0]["height"] == height
    assert record["direction"].to_numpy() == close(FROM[:, 1, 2], 1e-12)


def test_a_unit_alone_marks_the_speed_if_nothing_else_does():
    dataset(M=SPEED).to_netcdf("a.nc")
    assert_speeds(["a.nc"])
    dataset(M=2 * SPEED, u=U, v=V).to_netcdf("a.nc")
    assert_speeds(["a.nc"])


def test_a_scalar_height_belongs_to_the_variable_that_it_fits():
    height = ((), 0.01, {"units": "km", "standard_name": "height"})
    dataset(sfcWind=SPEED).assign_coords(z=height).to_netcdf("a.nc")
    assert grid_of("a.nc").height == 10
    dataset(u10=V, v10=V, u100=U, v100=V).assign_coords(z=height).to_netcdf("b.nc")
    assert_speeds(["b.nc"], height=100)
    assert_refused(["b.nc"], "height= with one of 10, 100")


def test_components_that_do_not_belong_together():
    dataset(u100=U, v10=V).to_netcdf("a.nc")
    assert_refused(["a.nc"], "both components")
    dataset(uas=U).to_netcdf("u.nc")
    dataset(vas=V).isel(time=slice(40)).to_netcdf("short.nc")
    assert_refused(["u.nc", "short.nc"], "same times")
    dataset(vas=V).assign_coords(lat=[55.2, 55.45]).to_netcdf("moved.nc")
    assert_refused(["u.nc", "moved.nc"], "same points")


def test_each_file_has_its_own_packing_unit_and_names():
    whole = dataset(u100=U, v100=V)
    old = whole.isel(time=slice(10)).assign_coords(lat=whole.lat.astype("f4"))
    old.to_netcdf("a.nc", format="NETCDF3_64BIT", encoding=dict.fromkeys(whole, PACKED))
    new = whole.isel(time=slice(10, 30)).astype("f4")
    new.rename(time="valid_time", lat="latitude").to_netcdf("b.nc")
    fast = dataset(ws100=(3.6 * SPEED, {"units": "km h-1"})).isel(time=slice(30, None))
    fast.transpose("lon", "time", "lat").to_netcdf("c.nc")
    assert_speeds(["b.nc", "a.nc"], SPEED[:30], 1e-3)
    assert_speeds(["c.nc", "b.nc", "a.nc"], SPEED, 1e-3)
    assert grid_of("a.nc")._wind.arrays.values.dtype == np.int16


def test_many_files_of_each_component_cut_differently():
    for name, values, step in (("uas", U, 16), ("vas", V, 12), ("tas", 280 + U, 24)):
        data = dataset(**{name: (values, {"units": "K"} if name == "tas" else {})})
        for start in range(0, 48, step):
            data.isel(time=slice(start, start + step)).to_netcdf(f"{name}{start}.nc")
    grid, record = assert_speeds(sorted(os.listdir()))
    assert grid._wind.arrays.values.chunks == grid._wind.arrays.second.chunks
    assert record["temperature"].to_numpy() == pytest.approx(6.85 + U[:, 1, 2])


def test_files_that_do_not_join():
    data = dataset(ws10=SPEED)
    early, late = data.isel(time=slice(20)), data.isel(time=slice(20, None))
    early.to_netcdf("a.nc")
    for what, other in {
        "grid": late.assign_coords(lon=[1, 2, 3]),
        "height": late.rename(ws10="ws50"),
        "calendar": late.convert_calendar("noleap"),
    }.items():
        other.to_netcdf("b.nc")
        with pytest.raises(wf.ReadError, match=f"same {what}"):
            grid_of("a.nc", "b.nc")
    dataset(u10=U, v10=V).to_netcdf("b.nc")
    with pytest.warns(wf.WindfastWarning, match="b.nc has wind .* left out"):
        grid_of("a.nc", "b.nc")
    with pytest.warns(wf.WindfastWarning, match="duplicate times"):
        grid_of("b.nc", "b.nc")


def test_provisional_era5_fills_the_gaps_of_the_final():
    whole, final = dataset(u10=U, v10=V), xr.DataArray(np.arange(48) < 30, dims="time")
    both = xr.concat([whole.where(~final, 9), whole.where(final)], "expver")
    both = both.assign_coords(expver=[5, 1]).transpose("time", ...)
    both.to_netcdf("a.nc", encoding=dict.fromkeys(whole, PACKED))
    assert_speeds(["a.nc"], atol=1e-3)


def write_stored(stored, **attrs):
    dataset().to_netcdf("a.nc")
    with netCDF4.Dataset("a.nc", "a") as file:
        speed = file.createVariable("wind_speed", stored.dtype, DIMS)
        speed[: len(stored)] = stored
        speed.setncatts(MS | attrs)


def test_every_kind_of_gap():
    stored = SPEED.copy()
    stored[:6, 1, 2] = -999, 99.9, 7.7, 8.8, 105, -0.5
    write_stored(stored[:40].astype("f4"), missing_value=np.float32(7.7), valid_max=100.0)
    stored[:6, 1, 2] = stored[40:] = np.nan
    with pytest.warns(wf.WindfastWarning, match="cannot be wind"):
        _, record = assert_speeds(["a.nc"], stored, 1e-5, missing_values=8.8)
    assert record.attrs["files"][0]["missing_codes"] == [-999, 8.8, 99.9]


def test_unsigned_bytes():
    stored = np.rint(SPEED * 10).astype("u1")
    stored[0] = 255
    write_stored(
        stored.view("i1"), _Unsigned="true", scale_factor=0.1, missing_value=np.int8(-1)
    )
    assert stored[1:].max() > 127
    assert_speeds(["a.nc"], np.where(stored == 255, np.nan, stored / 10))


@pytest.mark.parametrize("hair", [-4e-4, -1e-6, 1e-6])
def test_a_packed_calm_is_zero(hair):
    stored = np.rint(SPEED * 1000 - 20_000).astype("i2")
    stored[::4] = -20_000
    write_stored(stored, scale_factor=1e-3, add_offset=20 + hair)
    speed = np.where(stored == -20_000, 0, stored * 1e-3 + 20 + hair)
    grid, record = assert_speeds(["a.nc"], speed, 2e-6)
    assert (values_of(grid)[::4] == 0).all()
    assert (record["speed"][::4] == 0).all()


def test_units_are_checked():
    dataset(wind_speed=100 * SPEED).to_netcdf("a.nc")
    assert_refused(["a.nc"], "implausible")
    assert_speeds(["a.nc"], unit="cm/s")
    dataset(wind_speed=(SPEED, {"units": "furlongs"})).to_netcdf("a.nc")
    assert_refused(["a.nc"], "no known unit")
    dataset(wind_speed=(SPEED, {"units": ""})).to_netcdf("a.nc")
    with pytest.warns(wf.WindfastWarning, match="assumed"):
        assert_speeds(["a.nc"])


def stacked(dim, values, attrs):
    data = xr.concat([dataset(u=2 * U, v=2 * V), dataset(u=U, v=V)], dim)
    return data.assign_coords({dim: (dim, values, attrs)}).transpose("time", ...)


def test_levels_of_height():
    stacked("k", [0.2, 0.1], {"units": "km", "positive": "up"}).to_netcdf("a.nc")
    assert grid_of("a.nc").height.to_numpy().tolist() == [200, 100]
    assert assert_speeds(["a.nc"], height=100)[0].height == 100
    with pytest.raises(wf.ReadError, match="height= with one of 200, 100"):
        wf.read("a.nc")


@pytest.mark.parametrize("attrs", [{"units": "hPa"}, {"long_name": "model_level_number"}])
def test_other_levels_are_not_heights(attrs):
    stacked("level", [50, 100], attrs).to_netcdf("a.nc")
    assert_refused(["a.nc"], "not heights", height=80)
    with pytest.warns(wf.WindfastWarning, match="taken for a level"):
        found = wf.read("a.nc", height=100, **CELL)
    assert found.equals(wf.read("a.nc", level=100, **CELL))
    assert found.attrs["files"][0]["height"] is None
    grid = grid_of("a.nc", level=100)
    assert (grid.height, grid.other_levels) == (None, "level")
    assert values_of(grid) == close(SPEED, 1e-12)


def test_no_dimension_is_cut_in_silence():
    stacked("member", [1, 2], {}).to_netcdf("a.nc")
    assert values_of(grid_of("a.nc")).shape == (48, 2, 2, 3)
    with pytest.warns(wf.WindfastWarning, match="2 along 'member'"):
        wf.read("a.nc", **CELL)


def test_a_site_outside_the_grid():
    dataset(ws=SPEED).to_netcdf("a.nc")
    assert wf.read("a.nc", cell=(55.22, 360.2))["speed"].iloc[0] == SPEED[0, 0, 0]
    with pytest.warns(wf.WindfastWarning, match="outside the grid.* 72 km"):
        wf.read("a.nc", cell=(56, 0.1))
    with pytest.raises(wf.ReadError, match="latitude first"):
        wf.read("a.nc", cell=(0.1, 55.1))


def test_what_gives_the_direction_of_a_speed():
    to = {"standard_name": "wind_to_direction", "units": "radian"}
    other = {"standard_name": "wind_from_direction", "units": "degree"}
    data = dataset(
        ws80=SPEED, wd10=(U, other), wd80=(np.radians((FROM + 180) % 360), to), u80=U, v80=V
    )
    data.to_netcdf("a.nc")
    grid, record = assert_speeds(["a.nc"])
    assert grid.direction.to_numpy() == pytest.approx(FROM)
    assert record["direction"].to_numpy() == pytest.approx(FROM[:, 1, 2])
    data.drop_vars("wd80").to_netcdf("a.nc")
    grid, record = assert_speeds(["a.nc"])
    assert grid.direction.to_numpy() == pytest.approx(FROM)
    assert record["direction"].to_numpy() == pytest.approx(FROM[:, 1, 2])


def projected(latitude, longitude, **mapping):
    """A wind up the second axis of a grid."""
    parts = {
        name: (
            ("time", "y", "x"),
            x + 0 * U,
            MS | {"standard_name": name, "grid_mapping": "crs"},
        )
        for name, x in (("x_wind", 0), ("y_wind", 5 + U**2 / 9))
    }
    place = {"lat": (("y", "x"), latitude), "lon": (("y", "x"), longitude), "time": HOURS}
    return xr.Dataset(parts | {"crs": ((), 0, mapping)}, place)


@pytest.mark.parametrize(
    "mapping",
    [
        {
            "grid_mapping_name": "rotated_latitude_longitude",
            "grid_north_pole_latitude": 39.25,
            "grid_north_pole_longitude": -162.0,
        },
        {
            "grid_mapping_name": "lambert_conformal_conic",
            "standard_parallel": [30.0, 60.0],
            "longitude_of_central_meridian": 15.0,
            "latitude_of_projection_origin": 54.0,
        },
    ],
)
def test_directions_are_turned_to_true_north(mapping):
    pyproj = pytest.importorskip("pyproj")
    crs = pyproj.CRS.from_cf(mapping)
    to_earth = pyproj.Transformer.from_crs(crs, crs.source_crs, always_xy=True).transform
    rlon, rlat, size = [-20.0, 0.0, 15.0], [-5.0, 10.0], 1e5 if crs.is_projected else 1
    x, y = size * np.array(np.meshgrid(rlon, rlat))
    lon, lat = to_earth(x, y)
    bearing = crs.get_geod().inv(lon, lat, *to_earth(x, y + size * 1e-5))[0]
    if not crs.is_projected:  # the pole is turned on a sphere
        bearing = pyproj.Geod(a=1, b=1).inv(lon, lat, *to_earth(x, y + 1e-5))[0]
    data = projected(lat, lon, **mapping)
    data.to_netcdf("a.nc")
    grid = grid_of("a.nc")
    assert grid._wind.follows_grid
    # The cone is worked out for a sphere, which is within 0.01 degrees of the ellipsoid.
    assert grid._wind.rotation.values == pytest.approx(bearing, abs=0.01)
    direction = wf.read("a.nc", cell=(lat[1, 2], lon[1, 2]))["direction"]
    assert direction.to_numpy() == pytest.approx(180 + bearing[1, 2], abs=0.01)
    if not crs.is_projected:
        data.drop_vars(["lat", "lon"]).assign_coords(
            y=("y", rlat, {"standard_name": "grid_latitude"}),
            x=("x", rlon, {"standard_name": "grid_longitude"}),
        ).to_netcdf("a.nc")
        assert grid_of("a.nc")._wind.rotation.values == pytest.approx(bearing, abs=0.01)


def test_a_grid_whose_angle_is_not_given():
    projected(*np.meshgrid(PLACE["lat"], PLACE["lon"], indexing="ij")).to_netcdf("a.nc")
    grid = grid_of("a.nc")
    assert (grid._wind.follows_grid, grid._wind.rotation) == (True, None)
    with pytest.warns(wf.WindfastWarning, match="not from true north"):
        wf.read("a.nc", **CELL)


def test_wrf():
    dims = ("Time", "south_north", "west_east")
    lat, lon = np.meshgrid(PLACE["lat"], PLACE["lon"], indexing="ij")
    values = {"XLAT": lat, "XLONG": lon, "COSALPHA": np.cos(0.1), "SINALPHA": np.sin(0.1)}
    data = xr.Dataset({name: (dims, x + 0 * U) for name, x in values.items()})
    data["Times"] = "Time", HOURS.strftime("%Y-%m-%d_%H:%M:%S").to_numpy("S19")
    data["U10"], data["V10"] = (dims, U, MS), (dims, V, MS)
    data["U"] = (*dims[:2], "west_east_stag"), np.ones((48, 2, 4)), MS
    data["V"] = ("Time", "south_north_stag", "west_east"), np.ones((48, 3, 3)), MS
    data.to_netcdf("a.nc", format="NETCDF3_64BIT", unlimited_dims=["Time"])
    grid, record = assert_speeds(["a.nc"])
    assert (record.index == HOURS).all()
    assert grid.speed["XLAT"].dims == dims[1:]
    assert grid._wind.rotation.values == pytest.approx(-np.degrees(0.1))
    assert_refused(["a.nc"], "staggered", column="U")


@pytest.mark.parametrize(
    ("units", "counts", "first", "second"),
    [
        ("months since 1960-01-01", [0.5, 13], "1960-01-16 12:00", "1961-02-01"),
        ("hours since 1-1-1 00:00:0.0", [17067072, 17067078], "1948", "1948-01-01 06:00"),
        ("days since 2300-01-01T00:00:00Z", [1 / 24, 2], "2300-01-01 01:00", "2300-01-03"),
        ("seconds since 2020-01-01 02:00 +02:00", [0, 60], "2020", "2020-01-01 00:01"),
    ],
)
def test_units_of_time(units, counts, first, second):
    time = ("t", counts, {"units": units})
    xr.Dataset({"ws": ("t", [3.0, 4.0], MS)}, {"t": time}).to_netcdf("a.nc")
    assert list(wf.read("a.nc").index) == [pd.Timestamp(first), pd.Timestamp(second)]


def test_times_that_are_not_written_as_cf_asks():
    dates = {"date": ("row", [20200101, 20200102]), "mast": ("row", ["a", "b"])}
    xr.Dataset({"ws": ("row", [3.0, 4.0], MS)} | dates).to_netcdf("a.nc")
    record = wf.read("a.nc", keep="mast")
    assert (record.index.day.tolist(), record["mast"].tolist()) == ([1, 2], ["a", "b"])


def test_a_360_day_year_keeps_its_order_months_and_hours(rng):
    time = xr.date_range("2050", periods=720, freq="12h", calendar="360_day")
    speed = 7 * rng.weibull(2, 720)
    xr.Dataset({"sfcWind": ("time", speed, MS)}, {"time": time}).to_netcdf("a.nc")
    with pytest.warns(wf.WindfastWarning, match="360_day"):
        record = wf.read("a.nc")
    assert (record["speed"] == speed).all()
    assert (record.index.month == time.month).all()
    assert (record.index.hour == time.hour).all()


def test_a_file_for_each_step_and_none_left_open():
    data = dataset(ws=SPEED)
    for step in range(12):
        data.isel(time=step).to_netcdf(f"{step}.nc")
    before = os.open(os.devnull, os.O_RDONLY)
    os.close(before)
    held = assert_speeds(sorted(os.listdir()), SPEED[:12])
    os.close(after := os.open(os.devnull, os.O_RDONLY))
    assert after <= before, held


def test_archives_and_groups(tmp_path, monkeypatch):
    dataset(u10=U).to_netcdf("u.nc", group="surface")
    dataset(v10=V).to_netcdf("v.nc")
    dataset(tp=(U, {"units": "m"})).to_netcdf("rain.nc")
    with zipfile.ZipFile("a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("README", "Some wind")
        for name in ("rain.nc", "u.nc", "v.nc"):
            archive.write(name)
    Path("v.gz").write_bytes(gzip.compress(Path("v.nc").read_bytes()))
    os.mkdir("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    assert_speeds(["a.zip"])
    assert_speeds(["u.nc", "v.gz"])
    gc.collect()
    assert not os.listdir("scratch")


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA", "NETCDF4"])
@pytest.mark.parametrize("unlimited", [[], ["time"]])
def test_a_few_lost_bytes_are_noticed(form, unlimited):
    data = dataset(ws=SPEED).assign_coords(name=("lon", ["a", "bb", "ccc"]))
    data.to_netcdf("a.nc", engine="netcdf4", format=form, unlimited_dims=unlimited)
    assert_speeds(["a.nc"])
    Path("a.nc").write_bytes(Path("a.nc").read_bytes()[:-4])
    assert_refused(["a.nc"], "a.nc: .*truncated")


@pytest.mark.filterwarnings("ignore:.* not part in the Zarr format 3 specification")
@pytest.mark.parametrize("version", [2, 3])
def test_zarr(version, monkeypatch):
    pytest.importorskip("zarr", "3")
    data = dataset(u10=U.copy(), v10=V).assign_coords(
        name=("lon", np.array(list("abc"), object))
    )
    data["u10"][3] = np.nan
    encoding = {name: PACKED | {"chunks": (1, 2, 3)} for name in data}
    options = {"consolidated": False, "write_empty_chunks": True}
    data.to_zarr("a", zarr_format=version, encoding=encoding, **options)
    monkeypatch.setattr(chunks, "BLOCK", 100)
    grid, _ = assert_speeds(["a"], np.hypot(data["u10"].to_numpy(), V), 1e-3)
    assert grid.speed.chunks == ((16,) * 3, (2,), (3,))
    assert pickle.loads(pickle.dumps(grid.speed)).equals(grid.speed)


def write_grib(steps, edition=2):
    """Write u and v at 10 and 100 m, for each start and step of a forecast in hours."""
    eccodes = pytest.importorskip("eccodes")
    grid = {"Ni": 3, "Nj": 2, "jScansPositively": 1}
    for axis, name in (("lat", "latitude"), ("lon", "longitude")):
        grid[f"{name}OfFirstGridPointInDegrees"] = PLACE[axis][0]
        grid[f"{name}OfLastGridPointInDegrees"] = PLACE[axis][-1]
        grid[f"{'j' if axis == 'lat' else 'i'}DirectionIncrementInDegrees"] = 0.25
    with open("a.grib", "wb") as file:
        for start, step in steps:
            for name, values in {"10u": V, "10v": V, "100u": U, "100v": V}.items():
                message = eccodes.codes_grib_new_from_samples(
                    f"regular_ll_sfc_grib{edition}"
                )
                when = {"dataDate": 20230101, "dataTime": 100 * start, "step": step}
                for key, value in (grid | when | {"shortName": name}).items():
                    eccodes.codes_set(message, key, value)
                eccodes.codes_set_values(message, values[start + step].ravel())
                eccodes.codes_write(message, file)
                eccodes.codes_release(message)


@pytest.mark.parametrize("edition", [1, 2])
def test_grib(edition):
    write_grib([(start, step) for start in (0, 3) for step in range(3)], edition)
    grid, record = assert_speeds(["a.grib"], SPEED[:6], 1e-3, height=100)
    assert (record.index == HOURS[:6]).all()
    assert pickle.loads(pickle.dumps(grid.speed)).equals(grid.speed)
    assert os.listdir() == ["a.grib"]
    Path("a.grib").write_bytes(Path("a.grib").read_bytes()[:-40])
    assert_refused(["a.grib"], "truncated", height=100)


def test_forecasts_that_overlap_keep_their_steps():
    write_grib([(start, step) for start in range(3) for step in range(2)])
    grid = grid_of("a.grib", height=100)
    assert values_of(grid)[:, 1] == pytest.approx(SPEED[1:4], abs=1e-3)


@pytest.mark.parametrize(
    ("shape", "chunk", "block"),
    [
        ((8760, 721, 1440), (1, 721, 1440), [15, 721, 1440]),
        ((8760, 721, 1440), (1, 1, 1), [15, 721, 1440]),
        ((8760, 721, 1440), (8760, 10, 10), [8760, 10, 180]),
        ((8760, 721, 1440), (1752, 145, 288), [1752, 145, 288]),
        ((24, 5, 5), (1024, 5, 5), [24, 5, 5]),
    ],
)
def test_the_shape_of_a_block(shape, chunk, block):
    assert chunks.block_shape(shape, chunk, 16_000_000) == block


def test_blocks_hold_whole_chunks_of_every_file(monkeypatch):
    monkeypatch.setattr(chunks, "BLOCK", 30)
    data = dataset(u10=U, v10=V)
    for name, part, steps in (("a.nc", slice(20), 7), ("b.nc", slice(20, None), 12)):
        encoding = {x: {"chunksizes": (steps, 1, 2), "zlib": True} for x in data}
        data.isel(time=part).to_netcdf(name, encoding=encoding)
    grid, _ = assert_speeds(["a.nc", "b.nc"])
    assert grid.speed.chunks == ((14, 6, 12, 12, 4), (1, 1), (2, 1))


def test_real_files(real_grids):
    answers = json.loads((real_grids / "expected.json").read_text("utf-8"))
    for answer in (x for x in answers if x["file"].endswith(".nc")):
        path = real_grids / answer["file"]
        height = float(answer["options"][1]) if answer["options"] else None
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*only the first was read")
            record = wf.read(path, height=height)
        grid = grid_of(path, height=height)
        first_cell = values_of(grid).reshape(answer["n_rows"], -1)[:, 0]
        for fit in map(wf.fit, (record["speed"], first_cell)):
            found = fit.observed_mean, fit.k, fit.c
            assert found == close([answer[x] for x in ("mean", "k", "c")], 1e-10), path
        ends = [time.isoformat() for time in record.index[[0, -1]]]
        assert ends == [answer["first_time"], answer["last_time"]]
        for name in ("direction", "temperature"):
            assert (name in record) == answer[f"has_{name}"]
    with pytest.raises(wf.ReadError, match="both components"):
        wf.read(*real_grids.glob("era5_cds/*.csv"))


def test_a_direction_and_a_temperature_can_be_named(tmp_path):
    values = {
        "ws": (4.0, "m s-1"),
        "wd": (10.0, "degree"),
        "b": (20.0, "degree"),
        "c": (283.15, "K"),
    }
    fields = {
        name: ("time", x + np.arange(3), {"units": unit})
        for name, (x, unit) in values.items()
    }
    xr.Dataset(fields, {"time": pd.date_range("2020", periods=3)}).to_netcdf(
        tmp_path / "a.nc"
    )
    record = wf.read(tmp_path / "a.nc", direction_column="b", temperature_column="c")
    assert record.iloc[0].tolist() == pytest.approx([4, 20, 10])
    assert list(wf.read(tmp_path / "a.nc", direction_column="none")) == ["speed"]
