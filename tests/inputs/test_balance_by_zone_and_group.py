"""Balanced weights keep to the record's own calendar, and to each group."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import close

import windfast as wf

pytestmark = pytest.mark.extras

DAYS = [31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]


def record(rng, start, end, step="h", zone=None):
    """Speeds that jump from each month to the next."""
    time = pd.date_range(start, end, freq=step, tz=zone, inclusive="left", name="time")
    return pd.Series((3 + 8 * (time.month % 2)) * rng.weibull(2, len(time)), time)


def balanced(speed):
    return np.average(speed.groupby(speed.index.month).mean(), axis=0, weights=DAYS)


@pytest.mark.parametrize("is_arrow", [False, True])
def test_months_are_those_of_the_zone(rng, is_arrow):
    speed = record(rng, "2021-01", "2022-04", zone="Pacific/Honolulu")
    right = balanced(speed)
    assert right != close(balanced(speed.tz_convert("UTC")), 1e-4)
    if is_arrow:
        stamp = pytest.importorskip("pyarrow").timestamp("s", "Pacific/Honolulu")
        speed.index = speed.index.astype(pd.ArrowDtype(stamp))
    assert wf.fit(speed, weights="balanced").observed_mean == close(right, 1e-9)


def test_hours_of_december_in_utc_do_not_make_a_december(rng):
    speed = record(rng, "2021-01", "2021-12", zone="Pacific/Honolulu")
    with pytest.raises(wf.FitError, match="no values in December"):
        wf.fit(speed, weights="balanced")


def test_a_month_needs_a_tenth_of_the_usual_cover(rng):
    speed = record(rng, "2021-01", "2021-12-05")
    assert wf.fit(speed, weights="balanced").observed_mean == close(balanced(speed), 1e-9)
    with pytest.raises(wf.FitError, match="hardly any values in December"):
        wf.fit(speed[:"2021-12-02"], weights="balanced")
    assert "weights" not in wf.diagnose(speed[:"2021-12-02"]).keywords


def test_each_station_is_balanced_by_its_own_steps(rng):
    a, b = record(rng, "2021-01", "2022-03"), record(rng, "2021-06", "2022-09", "3h")
    table = pd.concat([a.to_frame("v").assign(site="a"), b.to_frame("v").assign(site="b")])
    table = table.sort_index(kind="stable")
    fit = wf.fit(table["v"], by=table["site"].to_numpy(), weights="balanced")
    assert fit.observed_mean == close([balanced(a), balanced(b)], 1e-9)
    assert fit.n == close([len(a), len(b)], 1e-9)


def test_stations_that_share_their_times_are_diagnosed_apart(rng):
    year = record(rng, "2021", "2022")
    both, site = pd.concat([year, year[:2000] / 2]), np.repeat([0, 1], [8760, 2000])
    assert "duplicates" in [x.kind for x in wf.diagnose(both).findings]
    fit = wf.fit(both, by=site, **wf.diagnose(both, by=site).keywords)
    assert fit.observed_mean == close([year.mean(), year[:2000].mean() / 2], 1e-9)


def test_a_lazy_grid_of_many_cells(rng):
    time = pd.date_range("2021", periods=450, name="time")
    values = (4 + time.month.to_numpy()[:, None]) * rng.weibull(2, (450, 1500))
    values[rng.random(values.shape) < 0.1] = np.nan
    grid = xr.DataArray(values, {"time": time}, ("time", "cell")).chunk(time=120)
    right, vane = balanced(pd.DataFrame(values, time)), grid * 100 % 360
    assert wf.fit(grid, weights="balanced").observed_mean.values == close(right, 1e-9)
    rose = wf.fit_sectors(grid, vane, sectors=2, weights="balanced")
    assert rose.overall.observed_mean.values == close(right, 1e-9)
    energy = wf.annual_energy(grid, [0, 100], [0, 100], hours=1, weights="balanced")
    assert energy.values == close(right, 1e-9)
