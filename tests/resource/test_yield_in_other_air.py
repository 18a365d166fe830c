"""The density of the air moves the rise of a power curve, and never its cut-out."""

import numpy as np
import pytest
from oracles import close

import windfast as wf

RISE = [3, 7, 12], [0, 400, 2000]
FALLS = {
    "no zero": ([25], [2000]),
    "zeros": ([25, 25.5, 30], [2000, 0, 0]),
    "a step": ([25, 25, 30], [2000, 0, 0]),
    "a ramp": ([20, 24, 30], [2000, 1500, 300]),
    "no plateau": ([12.5, 20], [1950, 1000]),
    "ends at the top": ([], []),
}
DENSITIES = np.array([0.9, 1.225, 1.4])
WIND = wf.Weibull(2, 14)


@pytest.fixture(params=FALLS)
def fall(request):
    return FALLS[request.param]


@pytest.fixture
def curve(fall):
    return RISE[0] + fall[0], RISE[1] + fall[1]


def power(speed, density, fall):
    """The lesser of what the wind offers and what the controller allows."""
    allowed = np.interp(speed, [0, 12, *fall[0]], [2000, 2000, *fall[1]], right=0)
    return np.minimum(np.interp(speed * np.cbrt(density / 1.225), *RISE), allowed)


def energy(wind, density, fall):
    speed = np.arange(0.0005, 31, 0.001)
    return 8.76 * power(speed, density, fall) @ wind.pdf(speed)


def test_a_record(curve, fall, rng):
    speed = np.r_[WIND.rvs(3000, rng).round(1), 0, 12, 25]
    each = rng.uniform(0.9, 1.4, len(speed))
    for density in *DENSITIES, each:
        found = wf.annual_energy(speed, *curve, 1, air_density=density)
        assert found == close(power(speed, density, fall).mean(), 1e-9)


def test_the_cut_out_is_a_speed_at_the_hub(curve, fall, rng):
    speed, shear = WIND.rvs(500, rng), rng.uniform(0, 0.3, 500)
    for density, exponent in (1.0, 0.2), (1.0, shear), (1 + shear, 0.2), (1 + shear, shear):
        site = {
            "air_density": density,
            "hub_height": 40,
            "from_height": 10,
            "shear": exponent,
        }
        right = power(speed * 4**exponent, density, fall).mean()
        assert wf.annual_energy(speed, *curve, 1, **site) == close(right, 1e-9)


def test_a_speed_without_a_density_is_missing(curve, fall):
    found = wf.annual_energy([10, 13, 40], *curve, 1, air_density=[1, np.nan, np.nan])
    assert found == close(power(10, 1, fall), 1e-9)


def test_distributions(curve, fall):
    right = [energy(WIND, x, fall) for x in DENSITIES]
    assert [wf.annual_energy(WIND, *curve, air_density=x) for x in DENSITIES] == close(
        right, 1e-6
    )
    assert wf.annual_energy(WIND, *curve, air_density=DENSITIES) == close(right, 1e-6)


def test_a_summary_and_an_interval(curve, fall, rng):
    speed, summary = WIND.rvs(4000, rng), wf.Summary()
    summary.update(speed)
    found = wf.annual_energy(summary, *curve, 1, air_density=0.9)
    assert found == close(power(speed, 0.9, fall).mean(), 2e-3)
    fit = wf.fit(speed)
    ends = wf.confidence_interval(fit, speed, power_curve=curve, air_density=0.9)
    middle = np.sqrt(np.prod(ends["annual_energy"]))
    assert middle == close(energy(fit.distribution, 0.9, fall), 1e-6)


@pytest.mark.extras
@pytest.mark.parametrize("fall", [FALLS["a ramp"], FALLS["no plateau"]])
def test_lazy_grids_and_roses_with_a_map_of_density(curve, fall, rng):
    import xarray as xr

    speed = xr.DataArray(WIND.rvs((900, 3), rng), dims=("time", "x"))
    direction = speed.copy(data=rng.uniform(0, 360, speed.shape))
    direction[:50] = np.nan
    lazy, density = speed.chunk(time=300, x=2), xr.DataArray(DENSITIES, dims="x")
    right = 8760 * power(speed.values, DENSITIES, fall).mean(axis=0)
    found = wf.annual_energy(lazy, *curve, air_density=density, dim="time")
    assert found.chunks
    assert found.values == close(right, 1e-9)
    rose = wf.fit_sectors(lazy, direction.chunk(lazy.chunksizes), dim="time", sectors=4)
    for wind in wf.fit(lazy, dim="time"), rose:
        right = [
            wf.annual_energy(wind, *curve, air_density=x).values[i]
            for i, x in enumerate(DENSITIES)
        ]
        for given in density, DENSITIES:
            found = wf.annual_energy(wind, *curve, air_density=given)
            assert found.chunks
            assert found.values == close(right, 1e-9)


@pytest.mark.extras
def test_a_curve_that_is_read_for_other_air(tmp_path):
    path, fall = tmp_path / "curve.csv", FALLS["a ramp"]
    rows = zip(RISE[0] + fall[0], RISE[1] + fall[1], strict=True)
    path.write_text("speed (m/s),power (kW)\n" + "".join(f"{v},{p}\n" for v, p in rows))
    speed = np.arange(0, 35, 0.25)
    for density in DENSITIES:
        found = np.interp(speed, *wf.read_power_curve(path, density), right=0)
        assert found == close(power(speed, density, fall), 1e-9)
