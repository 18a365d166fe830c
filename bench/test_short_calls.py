"""One short series to a call, as other tools make them in loops."""

import math

import numpy as np
import pytest
from rivals import numpy_newton

import windfast as wf
from windfast._estimators.models import MODELS

OTHER_METHODS = list(MODELS["weibull"])[1:]


def numpy_likelihood(speed, k, c):
    n, z = speed.size, np.log(speed / c)
    e = np.exp(k * z)
    logs, e0, e1, e2 = z.sum(), e.sum(), e @ z, (e * z) @ z
    mixed = (e0 - n + k * e1) / c
    return (
        n * math.log(k / c) + (k - 1) * logs - e0,
        np.array([n / k + logs - e1, k * (e0 - n) / c]),
        np.array([[-n / k**2 - e2, mixed], [mixed, -k * ((k + 1) * e0 - n) / c**2]]),
    )


@pytest.mark.parametrize(("size", "target"), [(1000, 1.5), (8760, 3)])
def test_a_fit_and_its_k(race, draw, level, size, target):
    speed = draw(size)
    k = race(
        f"{level}: a fit of {size:,}, and its k",
        lambda: wf.fit(speed).k,
        beat={"NumPy Newton": (lambda: numpy_newton(speed), target)},
        repeats=200,
    )
    assert k == pytest.approx(numpy_newton(speed)[0], rel=1e-9)


@pytest.mark.parametrize("size", [1000, 8760])
def test_the_likelihood(race, draw, level, size):
    speed, wind = draw(size), wf.Weibull(2.1, 7.2)
    found = race(
        f"{level}: loglikelihood of {size:,}",
        lambda: wf.loglikelihood(speed, wind),
        beat={"NumPy": (lambda: numpy_likelihood(speed, 2.1, 7.2), 2)},
        repeats=200,
    )
    ours = found.value, found.gradient, found.hessian
    for part, right in zip(ours, numpy_likelihood(speed, 2.1, 7.2), strict=True):
        assert part == pytest.approx(right, rel=1e-10)


@pytest.mark.parametrize(
    ("name", "method"), [*(("weibull", x) for x in OTHER_METHODS), ("max_entropy", "mle")]
)
def test_a_year_by_any_method(race, draw, level, name, method):
    speed = draw(8760)
    fit = race(
        f"{level}: a year, {name} by {method}",
        lambda: wf.fit(speed, name, method=method),
        within={"the likelihood fit": (lambda: wf.fit(speed), 3)},
        rounds=8,
        repeats=200,
    )
    assert fit.distribution.mean() == pytest.approx(speed.mean(), rel=0.02)


def test_a_year_and_its_power_density(race, draw, level):
    speed = draw(8760)
    power = race(
        f"{level}: a year's fit and its power density",
        lambda: wf.fit(speed).distribution.power_density(),
        within={"the fit alone": (lambda: wf.fit(speed), 2)},
        repeats=200,
    )
    assert power == pytest.approx(wf.power_density(speed), rel=0.02)


@pytest.mark.parametrize("method", OTHER_METHODS[-5:])
def test_ten_million_by_a_method_in_print(race, speed, method):
    fit = race(
        f"10 million by {method}",
        lambda: wf.fit(speed, method=method),
        within={"the likelihood fit": (lambda: wf.fit(speed), 1.5)},
        rounds=8,
    )
    assert (fit.k, fit.c) == pytest.approx((2, 7), rel=0.002)
