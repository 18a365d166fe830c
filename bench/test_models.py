"""The other estimators, maximum entropy, and the comparison of models."""

import pytest
import rivals

import windfast as wf


def test_a_moment_method(race, speed):
    fit = race(
        "10M empirical method, 2 threads",
        lambda: wf.fit(speed, method="empirical", n_threads=2),
        beat={"NumPy": (lambda: rivals.numpy_empirical(speed), None)},
        within={"np.sum": (speed.sum, 2)},
    )
    assert (fit.k, fit.c) == pytest.approx(rivals.numpy_empirical(speed), rel=1e-9)


def test_max_entropy(race, speed):
    fit = race(
        "10M maximum entropy, 2 threads",
        lambda: wf.fit(speed, "max_entropy", n_threads=2),
        beat={"NumPy": (lambda: rivals.numpy_max_entropy(speed), None)},
        within={"np.sum": (speed.sum, 3)},
    )
    assert fit.distribution.moment(4) == pytest.approx((speed**4).mean(), rel=1e-9)


def test_compare(race, speed):
    ranking = race(
        "10M compare, 2 threads",
        lambda: wf.compare(speed, n_threads=2),
        beat={"NumPy": (lambda: rivals.numpy_compare(speed), None)},
        within={"np.sum": (speed.sum, 10)},
        rounds=8,
    )
    assert ranking[-1].rmse == pytest.approx(rivals.numpy_compare(speed)[1], rel=1e-6)


def test_multipliers_from_moments(race, speed):
    moments, top = rivals.numpy_moments(speed, 4), float(speed.max())
    wind = race(
        "4 multipliers from moments",
        lambda: wf.MaxEntropy.from_moments(moments, top),
        beat={"NumPy Newton": (lambda: rivals.numpy_multipliers(moments, top), 10)},
        repeats=100,
    )
    mass, _ = rivals.numpy_multipliers(moments, top)
    theirs = mass @ (top * (rivals.NODES + 1) / 2) ** 5
    assert wind.moment(5) == pytest.approx(theirs, rel=1e-8)
