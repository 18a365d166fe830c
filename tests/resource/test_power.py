import numpy as np
import pytest
from oracles import close
from scipy import optimize

import windfast as wf


def test_observed_power_density(wind):
    wind[::7], wind[3::11] = 0, np.nan
    assert wf.power_density(wind) == close(np.nanmean(0.6125 * wind**3), 1e-12)
    assert wf.fit(wind).observed_power_density() == close(wf.power_density(wind), 1e-12)
    limited = np.nanmean(0.5 * wind**3 * (wind <= 12))
    assert wf.power_density(wind, 1, max_speed=12) == close(limited, 1e-12)
    assert wf.power_density([0, 0]) == 0


def test_a_density_for_each_speed(wind, rng):
    density = rng.uniform(1.1, 1.3, wind.size)
    density[::5], wind[::7], wind[3::11] = np.nan, 0, np.nan
    assert wf.power_density(wind, density) == close(
        np.nanmean(density * wind**3) / 2, 1e-12
    )


@pytest.mark.parametrize(
    "wind", [wf.Weibull(2.4, 7, 0.1), wf.Rayleigh(5), wf.InverseWeibull(4, 3)]
)
def test_characteristic_speeds_are_peaks(wind):
    for r, found in ((0, wind.most_probable_speed()), (3, wind.max_energy_speed())):
        best = optimize.minimize_scalar(
            lambda v, r=r: -(v**r) * wind.pdf(v), bounds=(1, 15)
        )
        assert found == close(best.x, 1e-5)
    assert wind.energy_density(720) == close(0.72 * wind.power_density(), 1e-14)


def test_peaks_at_the_ends():
    assert wf.Weibull(0.8, 5).most_probable_speed() == 0
    assert wf.InverseWeibull(1.5, 2).max_energy_speed() == np.inf


def test_air_density_of_the_standard_atmosphere():
    found = wf.air_density([288.15, 275.15, np.nan], [101325, 79495, 9e4])
    assert found == close([1.2250, 1.0065, np.nan], 1e-4)
    assert wf.air_density(59, 1, temperature_unit="F", pressure_unit="atm") == close(
        1.225, 1e-4
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: wf.air_density(15), "pass temperature_unit='C'"),
        (lambda: wf.air_density(288, temperature_unit="C"), "pass temperature_unit='K'"),
        (lambda: wf.air_density(288, 1013), "pass pressure_unit='hPa'"),
        (lambda: wf.air_density([288, -999]), "-999; replace logger codes"),
        (lambda: wf.Weibull(2, 7).power_density(1225), "kg/m"),
        (lambda: wf.power_density([1, -999]), "negative"),
        (lambda: wf.power_density([1, 2], [1.2] * 3), "one for each speed"),
    ],
)
def test_wrong_units_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
