import io
import warnings

import numpy as np
import pytest
import xarray as xr
from oracles import close
from scipy import integrate

import windfast as wf

pytestmark = pytest.mark.extras

CURVE = np.array([0, 2, 3, 7.5, 12, 25]), np.array([-1, -1, 0, 300, 1000, 900])


@pytest.fixture
def record(rng):
    direction = rng.vonmises(1, 0.7, 30_000) % (2 * np.pi) * 180 / np.pi
    return (6 + direction / 100) * rng.weibull(2, 30_000), direction


def test_sectors(record):
    speed, direction = record
    speed[:100], speed[100:110] = 0, np.nan
    direction[110:117] = [990, np.nan, -999, 360, 345, 15, 14.99]
    rose = wf.fit_sectors(speed, direction)
    north = (speed > 0) & (
        ((direction >= 345) & (direction <= 360)) | ((direction >= 0) & (direction < 15))
    )
    assert (rose.fit.n[0], rose.fit.k[0]) == (
        north.sum(),
        close(wf.fit(speed[north]).k, 1e-12),
    )
    assert (rose.n_no_direction, rose.overall.n_calm, rose.overall.n) == (3, 100, 29_890)
    assert rose.overall.k == wf.fit(speed).k
    assert rose.share == close(rose.fit.n / 29_887, 1e-14)
    assert list(rose.to_frame().index) == list(range(0, 360, 30))
    assert "3 without a direction" in repr(rose)


def test_an_empty_sector_keeps_its_place(record):
    with pytest.warns(wf.WindfastWarning, match="3 of 4 series"):
        rose = wf.fit_sectors(record[0], np.full(30_000, 90), sectors=4)
    assert rose.share.tolist() == [0, 1, 0, 0]
    assert wf.annual_energy(rose, *CURVE) == close(
        wf.annual_energy(rose.overall, *CURVE), 1e-12
    )
    with pytest.raises(wf.FitError, match="check the vane"):
        wf.fit_sectors(record[0], np.full(30_000, 990))


def assert_windkit_agrees(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        windkit = pytest.importorskip("windkit")
        theirs = windkit.weibull_fit(windkit.read_bwc(str(path))).squeeze()
    ours = wf.fit_sectors(wf.read_tab(path), method="wasp")
    assert ours.fit.k == close(theirs.k.values, 1e-6)
    assert ours.fit.c == close(theirs.A.values, 1e-6)
    assert ours.share == close(theirs.wdfreq.values, 1e-6)


def test_windkit_opens_our_table(record, tmp_path):
    record[0][:500] = 0
    table = wf.FrequencyTable.from_record(
        *record, latitude=55, height=80, description="a\nb"
    )
    assert table.counts.sum() == close(30_000, 1e-12)
    wf.write_tab(tmp_path / "a.tab", table)
    again = wf.read_tab(tmp_path / "a.tab")
    assert again.counts == pytest.approx(table.counts / 30_000, abs=1e-6)
    assert (again.latitude, again.height) == (55, 80)
    assert_windkit_agrees(tmp_path / "a.tab")


def test_a_real_table(real_data):
    assert_windkit_agrees(real_data / "wasp_tab" / "winds100.tab")


@pytest.mark.parametrize(
    ("factor", "done", "top"), [(0.5, "ignored", 1), (1.1, "applied", 1.1)]
)
def test_a_speed_factor_is_a_warning(factor, done, top, tmp_path):
    (tmp_path / "a").write_text(f"x\n1 2 3\n2 {factor} 0\n25 75\n0.5 1 30\n1.0 3 10\n")
    with pytest.warns(wf.WindfastWarning, match=done):
        table = wf.read_tab(tmp_path / "a")
    assert (table.edges[-1], (16 * table.counts).tolist()) == (top, [[1, 9], [3, 3]])


@pytest.mark.parametrize(
    "text", ["", "x\n1 2 3\n2 1 0\n50 50\n1 500 500\n2 500", "a,b\n1,2\n"]
)
def test_a_bad_table(text, tmp_path):
    (tmp_path / "a").write_text(text)
    with pytest.raises(wf.ReadError, match="not a WAsP"):
        wf.read_tab(tmp_path / "a")


@pytest.mark.parametrize(
    "wind",
    [
        wf.Weibull(2.2, 9, 0.1),
        wf.Weibull(0.9, 20),
        wf.InverseWeibull(0.8, 4),
        wf.Rayleigh(6),
        wf.MaxEntropy.from_moments([7, 62], 20),
    ],
    ids=lambda wind: type(wind).__name__,
)
def test_energy_is_the_exact_integral(wind):
    def power(v):
        return np.interp(v, *CURVE) * wind.pdf(v)

    mean = (
        integrate.quad(power, 0, 25, points=[2, 3, 7.5, 12, 20], epsrel=1e-12)[0]
        - wind.calm_fraction
    )
    assert wf.annual_energy(wind, *CURVE, hours=100) == close(100 * mean, 1e-10)
    assert wf.capacity_factor(wind, *CURVE) == close(mean / 1000, 1e-10)
    high = wind.at_height(80, from_height=10, shear=1 / 3)
    assert high.cdf([4, 18]) == close(wind.cdf([2, 9]), 1e-12)
    assert wf.annual_energy(high, 2 * CURVE[0], CURVE[1], 100) == close(100 * mean, 1e-10)


@pytest.mark.parametrize("name", ["weibull", "max_entropy"])
def test_grids_and_sectors(name, record):
    grid = xr.DataArray(record[0].reshape(-1, 3), dims=["time", "cell"])
    lazy = wf.fit(grid.chunk(time=4000), name, dim="time").distribution.at_height(
        90, from_height=10
    )
    expected = [
        wf.annual_energy(wf.fit(v, name).distribution.at_height(90, from_height=10), *CURVE)
        for v in grid.values.T
    ]
    assert wf.annual_energy(lazy, *CURVE).values == close(expected, 1e-8)
    record[0][::10] = 0
    direct = np.interp(record[0] * 2, *CURVE, right=0).mean() * 8760
    rose = wf.fit_sectors(*record, name).at_height(40, from_height=10, shear=0.5)
    assert wf.annual_energy(rose, *CURVE) == close(direct, 0.015)


@pytest.mark.parametrize(
    ("speed", "power", "message"),
    [
        ([3, 12, 5], [0, 1, 1], "sort the curve"),
        ([3, 5], [0], "one length"),
        ([3, 5], [0, np.nan], "finite"),
    ],
)
def test_bad_curves(speed, power, message):
    with pytest.raises(ValueError, match=message):
        wf.annual_energy(wf.Weibull(2, 7), speed, power)


def test_reading_curves():
    text = (
        "A turbine\nWind Speed [km/h];Power coefficient;Power [MW]\n18;0,3;-0,1\n36;0,4;2\n"
    )
    speed, power = wf.read_power_curve(io.StringIO(text))
    assert (speed, power) == (close([5, 10], 1e-15), close([-100, 2000], 1e-15))


def test_real_curves(real_data):
    for path in real_data.glob("power_curves/*"):
        expected = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 1), unpack=True)
        assert np.array_equal(wf.read_power_curve(path), expected)


def test_speeds_without_a_direction_keep_their_own_yield(record):
    speed, direction = record
    speed[:15_000] /= 3
    direction[:15_000] = 990
    rose = wf.fit_sectors(xr.DataArray(speed), direction)
    direct = np.interp(speed, *CURVE, right=0).mean() * 8760
    assert wf.annual_energy(rose, *CURVE) == close(direct, 0.015)


@pytest.mark.parametrize("calms", ["censor", "truncate"])
def test_sectors_are_truncated(calms, rng):
    is_east = rng.random(300_000) < 0.5
    speed = np.where(is_east, 2.5, 6) * rng.weibull(2, len(is_east))
    rose = wf.fit_sectors(
        speed * (speed > 1.5),
        np.where(is_east, 91, 271),
        sectors=2,
        direction_offset=90,
        calms=calms,
        calm_threshold=1.5,
    )
    assert (*rose.fit.k, *rose.fit.c, *rose.share) == close((2, 2, 2.5, 6, 0.5, 0.5), 0.02)


@pytest.mark.parametrize(("step", "sectors"), [(10, 8), (22.5, 12), (30, 16), (45, 36)])
@pytest.mark.parametrize("lowest", [0, -180])
def test_rounded_directions_are_shared(step, sectors, lowest, rng):
    direction = np.rint(rng.uniform(lowest, lowest + 360, 100_000) / step) * step
    speed = 7 * rng.weibull(2, 100_000)
    rose = wf.fit_sectors(speed, direction, sectors=sectors)
    assert (rose.share, rose.n_no_direction) == (close(1 / sectors, 0.05), 0)
    counts = wf.FrequencyTable.from_record(speed, direction, sectors=sectors).counts
    assert counts.sum(axis=0) / counts.sum() == close(rose.share, 1e-6)


def test_a_thin_sector_is_pointed_out(rng):
    direction = np.r_[rng.uniform(20, 340, 2000), 1, 2, 3, 4]
    with pytest.warns(wf.WindfastWarning, match="sector"):
        wf.fit_sectors(7 * rng.weibull(2, 2004), direction)


def test_the_yield_of_a_record_in_thin_air(wind):
    curve = [3, 7, 12, 25], [0, 400, 2000, 2000]
    factor = (1.05 / 1.225) ** (1 / 3)
    moved = wind * factor
    right = 8760 * (np.interp(moved, *curve) * (wind <= 25)).mean()
    assert wf.annual_energy(wind, *curve, air_density=1.05) == close(right, 1e-9)
    each = np.full(len(wind), 1.05)
    assert wf.annual_energy(wind, *curve, air_density=each) == close(right, 1e-9)
    fitted = wf.annual_energy(wf.fit(wind), *curve, air_density=1.05)
    felt = [3, 7, 12, 25 * factor], curve[1]
    assert fitted == close(wf.annual_energy(wf.fit(moved), *felt), 1e-8)


def test_a_table_knows_its_height(rng):
    speed, direction = 7 * rng.weibull(2, 5000), rng.uniform(0, 360, 5000)
    rose = wf.fit_sectors(wf.FrequencyTable.from_record(speed, direction, height=60))
    assert rose.at_height(120).distribution.c == close(rose.fit.c * 2 ** (1 / 7), 1e-12)


@pytest.mark.parametrize("step", [1, 1852 / 3600])
def test_a_table_of_rounded_speeds_keeps_their_mean(step, record):
    speed = np.rint(record[0] / step) * step
    table = wf.FrequencyTable.from_record(speed, record[1], resolution=step)
    assert wf.fit_sectors(table).overall.observed_mean == close(record[0].mean(), 1e-3)


@pytest.mark.parametrize("wind", [[3.0, 8.0], wf.Weibull(2, 7)])
def test_a_keyword_that_the_yield_lacks_is_named(wind):
    with pytest.raises(TypeError, match="has no keyword 'hours'"):
        wf.capacity_factor(wind, [3, 12, 25], [0, 1, 1], hours=10)


@pytest.mark.parametrize(("step", "sectors"), [(10, 16), (10, 8), (22.5, 12), (45, 12)])
def test_a_batch_with_a_rounded_vane_equals_its_series_alone(step, sectors, rng):
    """Its sectors come with weights and its whole series without, into one buffer."""
    speed = 7 * rng.weibull(2, (3000, 5)) * (rng.random((3000, 5)) > 0.1)
    vane = step * rng.integers(0, round(360 / step), speed.shape)
    batch = wf.fit_sectors(speed, vane, sectors=sectors)
    for i in range(speed.shape[1]):
        alone = wf.fit_sectors(speed[:, i], vane[:, i], sectors=sectors)
        assert batch.overall.n[i] == np.count_nonzero(speed[:, i])
        assert batch.overall.k[i] == close(alone.overall.k, 1e-9)
        assert batch.share[:, i] == close(alone.share, 1e-9)
        assert batch.fit.c[:, i] == close(alone.fit.c, 1e-9)
