"""Chunks that are read without their library have its values, to the bit."""

import os
import pickle
import shutil
import sys
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windfast as wf
from windfast._io.grids.formats import hdf5, netcdf, zarr, zarr_chunks
from windfast._io.grids.formats.files import find_files

pytestmark = pytest.mark.extras

TYPES = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"]
DIMS = ("time", "lat", "lon")
SPEED = 7 * np.random.default_rng(0).weibull(2, (48, 6, 5)).astype("f4")
PLACE = {
    "time": pd.date_range("2023", periods=48, freq="h"),
    "lat": np.arange(6.0),
    "lon": np.arange(5.0),
}


@pytest.fixture(autouse=True)
def _small_chunks_in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(hdf5, "_SMALLEST", 0)


@pytest.fixture
def by_library(monkeypatch):
    """The keys that were left to the netCDF library."""
    keys, read = [], netcdf._read_by_library
    monkeypatch.setattr(netcdf, "_read_by_library", lambda *x: keys.append(x) or read(*x))
    return keys


def variable_of(path, name="x", opener=netcdf.open_netcdf):
    return opener(find_files(path)[0])[-1].variables[name]


def some_array(rng):
    """Return any bits at all, NaNs among them, and a shape of chunk."""
    shape = rng.integers(1, [12, 40, 70, 4][: rng.integers(2, 5)], endpoint=True)
    dtype = np.dtype(rng.choice(["<", ">"]) + rng.choice(TYPES))
    bits = rng.choice(np.uint8([0, 1, 127, 128, 255]), shape.prod() * dtype.itemsize)
    chunks = tuple(rng.integers(-(-shape // 4), shape, endpoint=True).tolist())
    return bits.view(dtype).reshape(shape), chunks


def some_key(rng, shape):
    return tuple(slice(*sorted(rng.choice(n + 1, 2, False).tolist())) for n in shape)


def assert_same_bits(rng, variable, right):
    right = np.asarray(right).astype(right.dtype.newbyteorder("="))
    for key in (variable.whole, *(some_key(rng, right.shape) for _ in range(3))):
        found = variable.read(key)
        assert (found.dtype, found.shape) == (right.dtype, right[key].shape)
        assert found.tobytes() == right[key].tobytes()


def library_values(path):
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        return file["x"][...]


def write_wind(path="a.nc", speed=SPEED, **encoding):
    data = xr.Dataset({"wind_speed": (DIMS, speed, {"units": "m s-1"})}, PLACE)
    encoding = {"zlib": True, "chunksizes": (24, 3, 5)} | encoding
    data.to_netcdf(path, encoding={"wind_speed": encoding})


@pytest.mark.parametrize("seed", range(60))
def test_what_netcdf_wrote(seed, by_library):
    rng = np.random.default_rng(seed)
    values, chunks = some_array(rng)
    zlib, shuffle, fletcher32, is_unlimited, is_renamed = (rng.random(5) < 0.6).tolist()
    dims = ["a", "x" if is_renamed else "b", "c", "d"][: values.ndim]
    with netCDF4.Dataset("a.nc", "w") as file:
        for dim, size in zip(dims, values.shape, strict=True):
            file.createDimension(dim, None if is_unlimited and dim == "a" else size)
        stored = file.createVariable(
            "x",
            values.dtype,
            dims,
            zlib=zlib,
            shuffle=shuffle,
            fletcher32=fletcher32,
            chunksizes=chunks,
            endian={">": "big", "<": "little"}.get(values.dtype.byteorder, "native"),
        )
        stored.set_auto_maskandscale(False)
        key = some_key(rng, values.shape) if seed % 2 else ...
        stored[key] = values[key]
    right = library_values("a.nc")
    assert_same_bits(rng, variable_of("a.nc"), right)
    assert not by_library


@pytest.mark.parametrize("seed", range(60))
def test_filters_in_any_order_and_skipped_behind_a_user_block(seed, by_library):
    rng = np.random.default_rng(seed)
    values, chunks = some_array(rng)
    options = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    options.set_chunk(chunks)
    for name in rng.permutation(["deflate", "shuffle", "fletcher32"])[: rng.integers(4)]:
        getattr(options, f"set_{name}")()
    block, version = rng.choice([0, 512, 4096]), ["earliest", ("v110", "v110")][seed % 2]
    with h5py.File("a.h5", "w", userblock_size=block, libver=version) as file:
        most = [None if x else n for x, n in zip(rng.random(4) < 0.3, values.shape)]  # noqa: B905
        stored = file.create_dataset(
            "x", data=values, chunks=chunks, maxshape=most, dcpl=options
        )
        if seed % 3 == 0 and most.count(None) != 1:
            raw = values[*map(slice, chunks)].tobytes()
            stored.id.write_direct_chunk((0,) * values.ndim, raw, filter_mask=0b111)
    assert_same_bits(rng, variable_of("a.h5"), values)
    is_only_shuffled = options.get_nfilters() == 1 and options.get_filter(0)[0] == 2
    assert not by_library or most.count(None) == 1 or is_only_shuffled


def test_a_variable_that_is_short_of_records():
    with netCDF4.Dataset("a.nc", "w") as file:
        file.createDimension("time", None), file.createDimension("site", 3)
        file.createVariable("time", "f8", "time")[:] = np.arange(20)
        stored = file.createVariable("x", "f4", ("time", "site"), "zlib", chunksizes=(8, 3))
        stored[:5] = SPEED[:5, 0, :3]
    assert_same_bits(np.random.default_rng(0), variable_of("a.nc"), library_values("a.nc"))


def test_an_unknown_filter_is_left_to_the_library(by_library):
    values = np.arange(600, dtype="i4").reshape(20, 30)
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("x", data=values, chunks=(8, 8), scaleoffset=0)
    np.testing.assert_array_equal(variable_of("a.h5").stored(), values)
    assert by_library


@pytest.mark.parametrize("module", ["h5py", "deflate"])
def test_the_library_reads_where_a_package_is_missing(module, by_library, monkeypatch):
    write_wind()
    monkeypatch.setitem(sys.modules, module, None)
    np.testing.assert_array_equal(wf.open_grid("a.nc").speed, SPEED)
    assert by_library


@pytest.mark.parametrize("encoding", [{}, {"zlib": False, "fletcher32": True}])
def test_a_damaged_chunk_is_an_error_that_names_the_file(encoding):
    write_wind(**encoding)
    with h5py.File("a.nc") as file:
        chunk = file["wind_speed"].id.get_chunk_info(0)
    data = bytearray(Path("a.nc").read_bytes())
    data[chunk.byte_offset + chunk.size // 2] ^= 16
    Path("a.nc").write_bytes(data)
    with pytest.raises(wf.ReadError, match="a.nc: .*damaged in the chunk"):
        wf.read("a.nc", cell=(0, 0))


def test_a_file_that_changes_after_it_was_opened():
    write_wind()
    speed = wf.open_grid("a.nc").speed
    write_wind(complevel=9, chunksizes=(7, 2, 2))
    np.testing.assert_array_equal(speed, SPEED)
    os.truncate("a.nc", os.path.getsize("a.nc") - 100)
    with pytest.raises(wf.ReadError, match="a.nc: .*truncated"):
        speed.compute()
    write_wind(dtype="i2", scale_factor=0.01, _FillValue=-1)
    with pytest.raises(wf.ReadError, match="a.nc: it has changed since it was opened"):
        speed.compute()


def test_a_reader_carries_no_list_of_chunks():
    write_wind(chunksizes=(1, 1, 1))
    variable = variable_of("a.nc", "wind_speed")
    variable.stored()
    pickled = pickle.dumps(variable.read)
    assert len(pickled) < 1000
    np.testing.assert_array_equal(pickle.loads(pickled)(variable.whole), SPEED)


# Zarr


@pytest.mark.filterwarnings("ignore:Consolidated")
@pytest.mark.parametrize("seed", range(16))
def test_what_zarr_wrote(seed):
    rng = np.random.default_rng(seed)
    values, chunks = some_array(rng)
    values[*map(slice, chunks)] = 0  # which is not written
    encoding = {"chunks": chunks} | ({} if seed % 3 else {"compressors": None})
    if seed % 2 and not values.dtype.isnative:  # format 3 leaves the order to a codec
        values = values.astype(values.dtype.newbyteorder())
        encoding["serializer"] = {"name": "bytes", "configuration": {"endian": "big"}}
    data = xr.Dataset({"x": (list("abcd")[: values.ndim], values)})
    data.to_zarr("a.zarr", zarr_format=2 + seed % 2, encoding={"x": encoding})
    variable = variable_of("a.zarr", opener=zarr.open_zarr)
    assert isinstance(variable.read, zarr_chunks._Chunks)
    assert_same_bits(rng, variable, values)


@pytest.mark.parametrize("version", [2, 3])
def test_a_truncated_chunk_of_zarr(version):
    data = xr.Dataset({"wind_speed": (DIMS, SPEED, {"units": "m s-1"})}, PLACE)
    data.to_zarr("a.zarr", zarr_format=version, consolidated=False)
    os.truncate(f"a.zarr/wind_speed/{'0.0.0' if version == 2 else 'c/0/0/0'}", 900)
    with pytest.raises(wf.ReadError, match="a.zarr: .*truncated"):
        wf.read("a.zarr", cell=(0, 0))


@pytest.mark.filterwarnings("ignore:Consolidated")
@pytest.mark.parametrize("consolidated", [False, True])
def test_wind_deep_in_a_store_with_attributes_that_netcdf_lacks(consolidated):
    data = xr.Dataset({"wind_speed": (DIMS, SPEED, {"units": "m s-1"})}, PLACE)
    data["lat"].attrs = {"span": {"low": 0}, "even": True, "none": None, "ends": [0, 5]}
    data.to_zarr("a.zarr", group="surface/hourly", consolidated=consolidated)
    speed = wf.open_grid("a.zarr").speed
    np.testing.assert_array_equal(speed, SPEED)
    assert speed["lat"].attrs == {"span": '{"low": 0}', "even": "true", "ends": [0, 5]}


# Sizes


@pytest.mark.parametrize("has_coordinate", [False, True])
@pytest.mark.parametrize(
    "shape",
    [(24, 10**6, 10**6), (10**11, 2, 2), (10**8, 2, 2), (24, 2, 10**9), (10**5,) * 3],
)
def test_an_absurd_size_is_refused(shape, has_coordinate):
    with netCDF4.Dataset("a.nc", "w") as file:
        for dim, size in zip(DIMS, shape, strict=True):
            file.createDimension(dim, size)
        if has_coordinate:
            file.createVariable("time", "f8", "time", chunksizes=[2])
            file.createVariable("XLAT", "f4", DIMS[1:], chunksizes=[2, 2])
        file.createVariable("wind_speed", "f4", DIMS, chunksizes=(2, 2, 2)).units = "m/s"
    with pytest.raises(wf.ReadError, match="a.nc: .* declares .*00,000"):
        wf.open_grid("a.nc")


@pytest.mark.parametrize("shape", [(24, 10**6, 10**6), (10**8, 2, 2), (10**11, 2, 2)])
def test_an_absurd_size_of_zarr_is_refused(shape):
    root = pytest.importorskip("zarr").open_group("a.zarr")
    root.create_array("time", shape=shape[:1], dtype="f8", dimension_names=["time"])
    root.create_array(
        "wind_speed", shape=shape, chunks=(2, 2, 2), dtype="f4", dimension_names=DIMS
    )
    with pytest.raises(wf.ReadError, match="a.zarr: .* declares .*00,000"):
        wf.open_grid("a.zarr")


# The WIND Toolkit

SITES = np.array([(41, -84), (41.1, -84), (41.2, -85)], "f4")
HUNDREDTHS = np.round(100 * SPEED[:, 0, :3]).astype("u2")


def write_toolkit(path, year=2012, zone="", **datasets):
    with h5py.File(path, "w") as file:
        hours = pd.date_range(str(year), periods=48, freq="h")
        file["time_index"] = np.array([f"{x}{zone}" for x in hours], "S")
        file["meta"] = np.rec.fromarrays(
            [[b"Ohio"] * 3, *SITES.T], names="state,latitude,longitude"
        )
        for name, (values, attrs) in datasets.items():
            chunks = (20, 2) if year % 2 else None
            file.create_dataset(name, data=values, chunks=chunks).attrs.update(attrs)


@pytest.mark.parametrize(
    ("values", "attrs"),
    [
        (HUNDREDTHS, {"scale_factor": 100.0, "units": np.bytes_("m s-1")}),
        (HUNDREDTHS.astype(">i2"), {"scale_factor": np.array([100])}),
        (HUNDREDTHS / np.float32(100), {"scale_factor": 1, "units": "m/s"}),
        (HUNDREDTHS.astype("f4"), {"scale_factor": 100}),
        (HUNDREDTHS + 500, {"scale_factor": 0.01, "add_offset": -5}),
    ],
)
def test_the_years_of_the_toolkit_however_they_are_scaled(values, attrs):
    for year in (2012, 2013):
        write_toolkit(f"{year}.h5", year, windspeed_80m=(values, attrs))
    right = np.tile(HUNDREDTHS / 100, (2, 1))
    with pytest.warns(wf.WindfastWarning, match="only Jan of each year"):
        grid = wf.open_grid("*.h5")
    np.testing.assert_allclose(grid.speed, right, 1e-6)
    np.testing.assert_array_equal(grid.speed["latitude"], SITES[:, 0])
    assert grid.height == 80
    np.testing.assert_allclose(
        wf.read(["2013.h5", "2012.h5"], cell=(41.2, -85))["speed"], right[:, 2], 1e-6
    )


def test_a_site_of_the_toolkit_with_all_that_goes_with_it():
    scaled, speed = {"scale_factor": 100.0, "fill_value": 65535}, HUNDREDTHS.copy()
    speed[3] = 65535
    write_toolkit(
        "a.h5",
        zone="-05:00",
        windspeed_40m=(HUNDREDTHS // 2, scaled),
        windspeed_100m=(speed, scaled),
        winddirection_40m=(HUNDREDTHS, scaled),
        winddirection_100m=(10 * HUNDREDTHS, scaled),
        temperature_100m=(-HUNDREDTHS.astype("i2"), {"scale_factor": 100.0, "units": "C"}),
        pressure_100m=(HUNDREDTHS, {"scale_factor": 0.1, "units": "Pa"}),
    )
    record, right = wf.read("a.h5", height=100, cell=(41.1, -84)), HUNDREDTHS[:, 1] / 100
    np.testing.assert_allclose(record["speed"], np.where(np.arange(48) == 3, np.nan, right))
    np.testing.assert_allclose(record["direction"], 10 * right)
    np.testing.assert_allclose(record["temperature"], -right)
    assert record.index[0].tz_localize(None) == pd.Timestamp("2012-01-01 05:00")
    with pytest.raises(wf.ReadError, match="height="):
        wf.open_grid("a.h5")


def test_a_truncated_file_of_the_toolkit():
    write_toolkit("a.h5", windspeed_80m=(HUNDREDTHS, {"scale_factor": 100}))
    os.truncate(shutil.copy("a.h5", "b.h5"), os.path.getsize("a.h5") - 50)
    with pytest.raises(wf.ReadError, match="b.h5: .*truncated"):
        wf.open_grid("b.h5")
