"""GRIB as ecCodes writes it, against ecCodes' own values, cfgrib's layout and PROJ."""

import pickle
import struct
from pathlib import Path

import numpy as np
import pytest

import windfast as wf
from windfast._io.grids.formats.files import GridFile
from windfast._io.grids.formats.grib import messages
from windfast._io.grids.formats.grib.arrays import open_grib

xr, pyproj, eccodes = map(pytest.importorskip, ("xarray", "pyproj", "eccodes"))
pytestmark = pytest.mark.extras

UV = np.random.default_rng(0).normal(1, 5, (2, 12, 3, 4))
SPEED = np.hypot(*UV)


def first_cell(latitude, longitude):
    return {
        "latitudeOfFirstGridPointInDegrees": latitude,
        "longitudeOfFirstGridPointInDegrees": longitude,
    }


REGULAR = {
    **{"Ni": 4, "Nj": 3, **first_cell(52, 358)},
    **{"latitudeOfLastGridPointInDegrees": 50, "longitudeOfLastGridPointInDegrees": 1},
    **{"iDirectionIncrementInDegrees": 1, "jDirectionIncrementInDegrees": 1},
}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def encode(values, edition=2, sample=None, **keys):
    if keys.get("bitsPerValue", 0) >= 8 * struct.calcsize("l"):
        pytest.skip("ecCodes cannot write so many bits on this system")
    handle = eccodes.codes_grib_new_from_samples(sample or f"regular_ll_sfc_grib{edition}")
    for key, value in ({"dataDate": 20230101, "bitsPerValue": 16} | keys).items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_values(handle, np.ravel(values))
    found = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return found


def write(path="a.grib", uv=UV, names=("10u", "10v"), start=0, grid=REGULAR, **keys):
    with open(path, "ab") as file:
        for name, part in zip(names, uv, strict=True):
            for hour, values in enumerate(part, start):
                file.write(
                    encode(values, **grid, **keys, shortName=name, dataTime=100 * hour)
                )


def by_eccodes(read, path="a.grib"):
    found = []
    with open(path, "rb") as file:
        while (handle := eccodes.codes_grib_new_from_file(file)) is not None:
            found.append(read(handle))
            eccodes.codes_release(handle)
    return np.array(found)


def opened():
    return [x.variables for x in open_grib(GridFile("a.grib", "a.grib", "GRIB"))]


PACKINGS = [{"bitsPerValue": bits} for bits in (8, 12, 16, 24, 32)]
PACKINGS += [{"decimalScaleFactor": 2}, {"bitmapPresent": 1}]


@pytest.mark.parametrize(
    ("edition", "keys"),
    [(edition, keys) for edition in (1, 2) for keys in PACKINGS]
    + [(2, {"packingType": x}) for x in ("grid_ccsds", "grid_complex", "grid_ieee")],
    ids=str,
)
def test_values_are_those_of_eccodes_to_the_bit(edition, keys):
    u = UV[0] * np.logspace(-3, 6, 12)[:, None, None]
    u[1], u[2], u[3] = 2.5, np.abs(u[2]), -np.abs(u[3])
    if "bitmapPresent" in keys:
        u[4, 1] = 9999
    write(uv=[u], names=["10u"], edition=edition, **keys)
    if "decimalScaleFactor" in keys and struct.calcsize("l") == 4:
        pytest.skip("these values need 31 bits, which ecCodes garbles on this system")
    right = by_eccodes(eccodes.codes_get_values).reshape(u.shape).astype("f4")
    right[u == 9999] = np.nan
    found = opened()[0]["u10"]
    np.testing.assert_array_equal(found.stored(), right)
    np.testing.assert_array_equal(found.at({"latitude": 1}).stored(), right[:, 1])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(found)).stored(), right)


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize(
    "keys",
    [
        {"step": 0},
        {"step": 7},
        {"step": 300},
        {"indicatorOfUnitOfTimeRange": 0, "stepUnits": 0, "endStep": 45},
        {"stepType": "avg", "stepRange": "6-12"},
    ],
    ids=str,
)
def test_valid_times_are_those_of_eccodes(edition, keys):
    dates = (19991231, 20000101, 20000229, 20240630)
    when = ({"dataDate": x, "dataTime": 1830} for x in dates)
    Path("a.grib").write_bytes(
        b"".join(encode(UV[0, 0], edition, **REGULAR, **x, **keys) for x in when)
    )
    names = ("validityDate", "validityTime")
    right = by_eccodes(lambda x: [eccodes.codes_get(x, name) for name in names])
    found = opened()[0]["valid_time"].stored().astype("M8[s]").tolist()
    assert [[int(f"{x:%Y%m%d}"), int(f"{x:%H%M}")] for x in found] == right.tolist()


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("grid", ["regular", "regular_gg_pl", "reduced_gg_pl_32"])
def test_names_and_coordinates_are_those_of_cfgrib(edition, grid):
    pytest.importorskip("cfgrib")
    keys, size = REGULAR | {"typeOfLevel": "isobaricInhPa"}, 12
    keys |= first_cell(52, 0) | {"longitudeOfLastGridPointInDegrees": 3}
    if grid != "regular":
        keys = {"sample": f"{grid}_grib{edition}"}
        handle = eccodes.codes_grib_new_from_samples(keys["sample"])
        size = eccodes.codes_get(handle, "numberOfPoints")
        eccodes.codes_release(handle)
    for level in (500, 850):
        u = np.random.default_rng(level).normal(size=(1, 2, size))
        write(uv=u, names="u", grid=keys, edition=edition, level=level)
    options = {"indexpath": "", "time_dims": ["valid_time"]}
    right, found = (
        xr.load_dataset("a.grib", engine="cfgrib", decode_times=False, **options),
        opened()[0],
    )
    assert found.keys() == right.variables.keys()
    for name, x in found.items():
        assert x.dims == right[name].dims
        np.testing.assert_allclose(x.stored(), right[name].values, 0, 1e-9)
        assert x.attrs["units"] == right[name].attrs["units"]


def test_fields_share_a_message_and_its_bitmap():
    u, v = UV[:, 0].copy()
    u[0, 1] = v[0, 1] = 9999
    one, other = (
        encode(x, **REGULAR, shortName=name, bitmapPresent=1)
        for name, x in (("10u", u), ("10v", v))
    )
    sections, position = {}, 16
    while position < len(other) - 4:
        size = int.from_bytes(other[position : position + 4])
        sections[other[position + 4]] = other[position : position + size]
        position += size
    body = (
        one[16:-4] + sections[4] + sections[5] + b"\0\0\0\6\6\xfe" + sections[7] + b"7777"
    )
    heading = b"HTXA50 KWBC 010000\r\r\n"
    Path("a.grib").write_bytes(
        heading + one[:8] + (16 + len(body)).to_bytes(8) + body + bytes(999)
    )
    right = np.where(u == 9999, np.nan, SPEED[0])
    assert wf.open_grid("a.grib").speed.values[0] == pytest.approx(
        right, abs=1e-3, nan_ok=True
    )


@pytest.mark.parametrize("bits", range(25, 32))
def test_wide_values_are_right_or_refused(bits):
    """The fifth byte that a value may touch is lost where C's `long` has four."""
    packed = np.arange(1, 13) * (2**bits // 13)
    message = bytearray(encode(UV[0, 0], **REGULAR, shortName="10u"))
    stream = int("".join(f"{x:0{bits}b}" for x in packed).ljust(384, "0"), 2).to_bytes(48)
    # Sections 5 to 8 are written here: simple packing with no scale, and no bitmap.
    message[message.rindex(b"\0\0\0\x15\x05") :] = (
        struct.pack(">IBIHfHHBB", 21, 5, 12, 0, 0, 0, 0, bits, 0)
        + struct.pack(">IBBIB", 6, 6, 255, 53, 7)
        + stream
        + b"7777"
    )
    message[8:16] = len(message).to_bytes(8)
    Path("a.grib").write_bytes(message)
    if struct.calcsize("l") == 4 and bits in (27, 29, 30, 31):
        with pytest.raises(wf.ReadError, match=f"have {bits} bits"):
            opened()[0]["u10"].stored()
    else:
        np.testing.assert_array_equal(
            opened()[0]["u10"].stored().ravel(), packed.astype("f4")
        )


def test_a_message_of_edition_1_may_exceed_its_length_field():
    grid = REGULAR | {"Ni": 3000, "Nj": 1500}
    message = encode(np.arange(4_500_000.0), 1, **grid, bitsPerValue=32)
    Path("a.grib").write_bytes(2 * message)
    with open("a.grib", "rb") as file:
        assert [x.start for x in messages.find_messages(file)] == [0, len(message)]


@pytest.mark.parametrize(
    "keys", [{"jPointsAreConsecutive": 1}, {"alternativeRowScanning": 1}]
)
def test_orders_of_scanning(keys):
    uv = UV.copy()
    uv[:, :, 1] = uv[:, :, 1, ::-1]
    write(uv=UV.swapaxes(2, 3) if "jPointsAreConsecutive" in keys else uv, **keys)
    speed = wf.open_grid("a.grib").speed
    assert speed.values == pytest.approx(SPEED, abs=1e-3)
    assert speed.latitude.values.tolist() == [52, 51, 50]
    assert speed.longitude.values.tolist() == [-2, -1, 0, 1]


@pytest.mark.parametrize("edition", [1, 2])
def test_a_file_that_is_cut_or_broken_is_refused(edition):
    write(edition=edition)
    whole = Path("a.grib").read_bytes()
    size = len(whole) // 24
    cuts = [whole[: size + extra] for extra in (2, 6, 20, size - 1)]
    for damaged in [*cuts, whole.replace(b"7777GRIB", b"0000GRIB", 1)]:
        Path("a.grib").write_bytes(damaged)
        with pytest.raises(wf.ReadError, match=r"a\.grib.*truncated or damaged"):
            wf.open_grid("a.grib")


def test_eccodes_parses_a_message_at_most_once(monkeypatch):
    write(packingType="grid_ccsds")
    calls, new = [], eccodes.codes_new_from_message
    monkeypatch.setattr(
        eccodes, "codes_new_from_message", lambda x: calls.append(1) or new(x)
    )
    assert wf.fit(wf.open_grid("a.grib")).compute().n.values.min() == 12
    assert 24 <= len(calls) <= 24 + 5  # two headers, their names, and the grid


def plane(kind, latitude, longitude, **keys):
    letters = "ij" if kind == "mercator" else "xy"
    return {
        **{"gridType": kind, "Nx": 4, "Ny": 3, "jScansPositively": 1},
        **{f"D{letters[0]}InMetres": 90_000, f"D{letters[1]}InMetres": 90_000},
        **first_cell(latitude, longitude),
        **keys,
    }


def lambert(one, other, *place, **keys):
    cone = {"Latin1InDegrees": one, "Latin2InDegrees": other, "LaDInDegrees": one}
    return plane("lambert", *place, LoVInDegrees=10, **cone, **keys)


def polar(true, *place, **keys):
    keys |= {"LaDInDegrees": true, "projectionCentreFlag": 128 * (true < 0)}
    return plane("polar_stereographic", *place, orientationOfTheGridInDegrees=250, **keys)


def rotated(latitude, longitude):
    pole = {
        "latitudeOfSouthernPoleInDegrees": latitude,
        "longitudeOfSouthernPoleInDegrees": longitude,
    }
    return {
        "gridType": "rotated_ll",
        **REGULAR,
        **pole,
        **first_cell(52, 20),
        "longitudeOfLastGridPointInDegrees": 23,
    }


GRIDS = {
    "tangent": lambert(50, 50, 45, 340),
    "secant": lambert(30, 60, 45, 40),
    "southern": lambert(-30, -60, -45, 40, projectionCentreFlag=128),
    "ellipsoid": lambert(30, 60, 45, 40, shapeOfTheEarth=5),
    "north pole": polar(60, 65, 200),
    "south pole": polar(-60, -65, 20),
    "mercator": plane(
        "mercator", -20, 179, LaDInDegrees=20, orientationOfTheGridInDegrees=0
    ),
    "rotated": rotated(-40, 10),
    "rotated south": rotated(30, 200),
    "edition 1": {
        k: x for k, x in lambert(50, 50, 45, 340, edition=1).items() if "LaD" not in k
    },
    "polar, edition 1": plane(
        "polar_stereographic", 65, 200, orientationOfTheGridInDegrees=250, edition=1
    ),
    "southward": lambert(30, 60, 45, 40, jScansPositively=0, iScansNegatively=1),
}


@pytest.mark.parametrize("name", GRIDS)
def test_projections_and_true_north_agree_with_proj(name):
    write(grid=GRIDS[name], resolutionAndComponentFlags=56)
    grid = wf.open_grid("a.grib")
    speed = grid.speed
    crs = pyproj.CRS.from_cf(speed["crs"].attrs)
    base = crs.source_crs if "rotated" in name else crs.geodetic_crs
    to_degrees = pyproj.Transformer.from_crs(crs, base, always_xy=True).transform
    x, y = np.meshgrid(speed.x, speed.y)
    longitude, latitude = to_degrees(x, y)

    def assert_same_angles(found, right, slack):
        assert np.abs((np.asarray(found) - right + 180) % 360 - 180).max() < slack

    assert_same_angles(speed.latitude, latitude, 1e-4)
    assert_same_angles(speed.longitude, longitude, 1e-4)
    if name != "southward":
        for key, right in (("latitudes", latitude), ("longitudes", longitude)):
            found = by_eccodes(lambda x, key=key: eccodes.codes_get_array(x, key))
            assert_same_angles(found[0], right.ravel(), 1e-4)
    geod = pyproj.Geod(a=1, b=1) if "rotated" in name else crs.get_geod()
    ahead = to_degrees(x, y + (1e-4 if "rotated" in name else 10))
    right = 180 + np.degrees(np.arctan2(*UV)) + geod.inv(longitude, latitude, *ahead)[0]
    assert_same_angles(grid.direction, right, 0.1)
    cell = wf.read("a.grib", cell=(latitude[1, 2], longitude[1, 2]))
    assert_same_angles(cell["direction"], right[:, 1, 2], 0.1)


def test_components_that_point_east_and_north_are_not_turned():
    write(grid=GRIDS["secant"], uvRelativeToGrid=0)
    right = 180 + np.degrees(np.arctan2(*UV))
    assert wf.open_grid("a.grib").direction.values == pytest.approx(right, abs=0.1)


def write_member(path, number, start=0, stop=12):
    keys = {"productDefinitionTemplateNumber": 1, "number": number}
    keys["dataType"] = "pf" if number else "cf"
    write(path, (1 + number) * UV[:, start:stop], start=start, **keys)


@pytest.mark.parametrize(
    "files",
    [
        [("a", 0), ("a", 1), ("a", 2)],
        [("c", 0), ("b", 1), ("a", 2)],
        [("a", 0), ("b", 1), ("b", 2)],
        [("a", 0), ("b", 1, 0, 5), ("c", 1, 5), ("d", 2)],
        [(f"{n}-{hour}", n, hour, hour + 1) for n in range(3) for hour in range(12)],
    ],
    ids=["one file", "a file each", "control apart", "uneven", "a file to each step"],
)
def test_members_lie_side_by_side(files):
    for name, *rest in files:
        write_member(f"{name}.grib", *rest)
    speed = wf.open_grid("*.grib").speed.transpose("number", ...)
    assert speed.number.values.tolist() == [0, 1, 2]
    right = np.multiply.outer([1, 2, 3], SPEED)
    assert pickle.loads(pickle.dumps(speed)).values == pytest.approx(right, abs=2e-3)
    with pytest.warns(wf.WindfastWarning, match="3 along 'number'"):
        first = wf.read(sorted(Path().glob("*.grib")), cell=(52, 358))["speed"]
    assert first.to_numpy() == pytest.approx(SPEED[:, 0, 0], abs=1e-3)


def test_members_with_other_times_are_refused():
    write_member("a.grib", 0)
    write_member("b.grib", 1, 3)
    with pytest.raises(wf.ReadError, match="members of the ensemble differ"):
        wf.open_grid("*.grib")


def test_each_wind_can_be_chosen_as_the_error_says():
    write()
    write(uv=2 * UV, names="uv", typeOfLevel="isobaricInhPa", level=850)
    write(uv=3 * UV, names="uv", typeOfLevel="tropopause")
    offer = "'u10', 'u_isobaricInhPa', 'u_tropopause', or height= .* 10, or level= .* 850$"
    with pytest.raises(wf.ReadError, match=offer):
        wf.open_grid("a.grib")
    choices = [{"height": 10}, {"level": 850}, {"column": "u_tropopause"}]
    for times, choice in enumerate(choices, 1):
        found = wf.open_grid("a.grib", **choice).speed
        assert found.values == pytest.approx(times * SPEED, abs=2e-3)


@pytest.mark.parametrize("height", [10, 100])
def test_winds_of_era5_at_the_surface_have_their_height(height):
    write(names=(f"{height}u", f"{height}v"), edition=1, typeOfLevel="surface")
    assert wf.open_grid("a.grib").height == height
