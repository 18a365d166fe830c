"""Sectors, against the plain fit and against windkit."""

import warnings

import numpy as np
import pytest
import xarray as xr
from grids import components

import windfast as wf

pytestmark = pytest.mark.filterwarnings("ignore::windfast.WindfastWarning")


def with_windkit(u, v):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import windkit

        cells = np.arange(u.shape[1]) / 100
        record = windkit.spatial.create_dataset(
            cells, cells, 100 + 0 * cells, 4326, struct="point"
        )
        record = record.drop_vars("output", errors="ignore").assign(
            wind_speed=(("time", "point"), np.hypot(u, v)),
            wind_direction=(("time", "point"), np.degrees(np.arctan2(-u, -v)) % 360),
        )
        record["time"] = xr.date_range("2023", periods=len(u), freq="h")
        return windkit.weibull_fit(windkit.bwc_from_tswc(record, n_wsbins=40))


@pytest.mark.parametrize("method", ["mle", "wasp"])
def test_a_grid(race, method):
    u, v = components((8760, 2000))
    wind, few = wf.Components(u, v), (u[:, :50], v[:, :50])
    with_windkit(*few)  # its first call imports for seconds
    rose = race(
        f"12 sectors of 2,000 cells, float32 Components, {method}",
        lambda: wf.fit_sectors(wind, method=method),
        within={"the plain fit": (lambda: wf.fit(wind), 6)},
        beat={"windkit, from 50": (lambda: with_windkit(*few), 100, 40)},
        rounds=6,
    )
    found = rose.fit.c[:, :50].T
    assert found == pytest.approx(
        with_windkit(*few).A.transpose("point", ...).values, rel=0.1
    )


@pytest.mark.parametrize("form", ["Components", "speed and direction"])
def test_one_series(race, form):
    u, v = (x.ravel() for x in components((10_000_000, 1)))
    speed, direction = (
        np.hypot(u, v, dtype=float),
        np.degrees(np.arctan2(-u, -v), dtype=float) % 360,
    )
    wind = (wf.Components(u, v),) if form == "Components" else (speed, direction)
    rose = race(
        f"12 sectors of 10M, {form}",
        lambda: wf.fit_sectors(*wind),
        within={"the plain fit": (lambda: wf.fit(wind[0]), 8)},
    )
    assert rose.share == pytest.approx(1 / 12, rel=0.01)


@pytest.mark.parametrize(
    ("work", "shape", "by"),
    [
        ("a month of 15,000 cells", (744, 15_000), None),
        ("each month of 2,000 cells", (8760, 2000), np.arange(8760) // 730),
    ],
)
def test_thin_series(race, level, work, shape, by):
    wind = wf.Components(*components(shape))
    rose = race(
        f"{level}: 12 sectors of {work}",
        lambda: wf.fit_sectors(wind, by=by),
        within={"the plain fit": (lambda: wf.fit(wind), 8)},
        rounds=6,
    )
    assert rose.overall.k == pytest.approx(wf.fit(wind, by=by).k, rel=1e-10)
