"""Under any keywords, a lazy grid gives what the same data give in memory."""

import warnings

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from crossings.held_winds import (
    CURVE,
    DIMS,
    DIRECTION,
    SPEED,
    flat,
    in_xarray,
    is_cut,
    packed,
    u_and_v,
)

import windfast as wf
from windfast._estimators.models import MODELS

pytestmark = pytest.mark.extras

CODE = 30 + 1 / 128
EVERY_MODEL = [(name, method) for name in MODELS for method in MODELS[name]]


def drawn(seed):
    """Return a call, the arrays that it takes, and its keywords."""
    rng = np.random.default_rng(seed)

    def any_of(*choices):
        return choices[rng.integers(len(choices))]

    keywords = {
        "by": any_of(None, None, "season", "hour", ["year", "hour"], np.arange(900) // 450),
        "weights": any_of(None, "balanced", rng.integers(0, 4, 900), in_xarray(DIRECTION)),
        "missing_values": any_of(None, CODE),
        "nan_policy": any_of("omit", "omit", "omit", "propagate"),
    }
    name, method = EVERY_MODEL[seed % len(EVERY_MODEL)]
    takes = MODELS[name][method].takes
    calms = any_of(
        "separate", *(x for x in ("censor", "truncate", "include") if x in takes)
    )
    step = any_of(None, 0.5) if "resolution" in takes and calms != "include" else None
    model = {"calms": calms, "resolution": step, "distribution": name, "method": method}
    model["calm_threshold"] = any_of(1.25, 1.25 * (calms in ("censor", "truncate")))

    speed = np.round(SPEED / step) * step if step else SPEED.copy()
    speed[:, :2] = np.nan_to_num(speed[:, :2], nan=5)  # so that some survive "propagate"
    if keywords["missing_values"]:
        speed[::37, 1:] = CODE
    arrays = any_of(in_xarray, packed)(speed), in_xarray(DIRECTION)
    sectors = {"sectors": any_of(2, 3), "direction_offset": any_of(0, 20)}

    def judged(x, _, **given):
        weights = given["weights"]
        return wf.goodness_of_fit(wf.fit(x, **given), x, weights=weights, by=given["by"])

    def of_components(u, v, **given):
        return wf.fit_sectors(wf.Components(u, v), **given)

    def shear(x, vane, nan_policy, **given):
        return wf.shear_exponent({80: x, 40: vane / 60}, min_speed=1, **given)

    def energy(x, vane, **given):
        return wf.annual_energy(x, *CURVE, air_density=1 + vane / 1000, **given)

    calls = [
        (lambda x, _, **given: wf.fit(x, **given), arrays, model),
        (wf.fit_sectors, arrays, model | sectors),
        (of_components, [*map(in_xarray, u_and_v(speed, DIRECTION))], model | sectors),
        (judged, arrays, model),
        (
            lambda x, vane, **given: wf.power_density(x, 1 + vane / 1000, **given),
            arrays,
            {},
        ),
        (energy, arrays, {}),
        (shear, arrays, {}),
    ]
    call, arrays, own = any_of(*calls[:4], *calls)
    return call, arrays, keywords | own


@pytest.mark.parametrize("seed", range(4 * len(EVERY_MODEL)))
@pytest.mark.parametrize("room", [0, 1 << 30], ids=["streamed", "held"])
def test_keywords_mean_the_same_on_a_lazy_grid(small_plans, monkeypatch, room, seed):
    monkeypatch.setattr("windfast._inputs.streaming.plan._HELD_BYTES", room)
    call, (first, second), keywords = drawn(seed)
    chunks = {"time": [(300,) * 3, (1, 450, 449), 250][seed % 3], "latitude": -1}
    with warnings.catch_warnings():  # of thin or failed series, which lazy results lack
        warnings.simplefilter("ignore", wf.WindfastWarning)
        right = flat(call(first, second, **keywords))
        second = [second.chunk(chunks), second.chunk(time=400), second][seed // 3 % 3]
        found = flat(call(first.chunk(chunks), second, **keywords))
    assert np.isfinite(right).any()
    assert {is_cut(plan) for plan in small_plans} == {True}
    np.testing.assert_allclose(found, right, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("room", [0, 1 << 30], ids=["streamed", "held"])
def test_a_grid_is_cut_at_its_real_size_too(plans, monkeypatch, room, rng):
    monkeypatch.setattr("windfast._inputs.streaming.plan._HELD_BYTES", room)
    speed = 7 * rng.weibull(2, (540, 130, 130)).astype("float32")
    direction = rng.integers(0, 360 * 32, speed.shape, "int16") / np.float32(32)
    wind = [
        xr.DataArray(x, {"time": pd.date_range("2023", periods=540)}, DIMS)
        for x in (speed, direction)
    ]
    keywords = {"sectors": 2, "weights": "balanced", "calm_threshold": 0.5}
    found = wf.fit_sectors(*(x.chunk(time=100) for x in wind), **keywords)
    assert is_cut(plans[-1])
    np.testing.assert_allclose(flat(found), flat(wf.fit_sectors(*wind, **keywords)), 1e-9)


def test_each_pass_reads_joined_arrays_afresh(streamed):
    """Or else every chunk would be held in memory from one pass to the next."""
    reads = []
    parts = [
        da.from_delayed(dask.delayed(lambda x: reads.append(1) or x)(x), x.shape, float)
        for x in np.split(SPEED, 3)
    ]
    fit = wf.fit(da.concatenate(parts), method="wasp").compute()
    assert len(reads) == 2 * len(parts)
    np.testing.assert_allclose(flat(fit), flat(wf.fit(SPEED, method="wasp")), 1e-9)
