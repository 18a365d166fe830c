"""Intervals go by the times of a record, in any container and however it is chunked."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from oracles import close
from scipy import signal, special

import windfast as wf

pytestmark = pytest.mark.extras

CURVE = [3, 12, 25], [0, 2000, 2000]


def record(rng, length=9000, freq="h"):
    z = signal.lfilter([0.6], [1, -0.8], rng.standard_normal(length))
    time = pd.date_range("2001", periods=length, freq=freq, name="time")
    return pd.Series(7 * np.sqrt(-special.log_ndtr(z)), time)


def grid(rng, length=3000, freq="h"):
    cells = [record(rng, length, freq) for _ in range(6)]
    values = np.column_stack(cells).reshape(length, 2, 3)
    return xr.DataArray(values, {"time": cells[0].index}, ("time", "y", "x"))


def ends(speed, time=None, block_length=None, **keywords):
    fit, by = wf.fit(speed, **keywords), keywords.get("by")
    found = wf.confidence_interval(fit, speed, time=time, by=by, block_length=block_length)
    return np.array([found["k"], found["mean"]])


@pytest.mark.parametrize("freq", ["h", "6h"])  # a year, and six
@pytest.mark.parametrize(
    "keywords",
    [{}, {"by": "season"}, {"weights": "balanced"}, {"block_length": 100}],
    ids=str,
)
def test_the_order_of_the_rows_does_not_matter(rng, freq, keywords):
    speed = record(rng, freq=freq)
    speed.iloc[1000:1300] = np.nan
    for rows in speed[::-1], speed.sample(frac=1, random_state=0):
        assert ends(rows, **keywords) == close(ends(speed, **keywords), 1e-6)


def test_every_kind_of_time_orders_the_rows(rng):
    speed = record(rng)
    right, rows = ends(speed), speed.sample(frac=1, random_state=0)
    table = pl.DataFrame({"time": rows.index.to_numpy(), "speed": rows.to_numpy()})
    stacked = pd.concat({"mast": rows}, names=["site"])
    for kind in (
        rows.tz_localize("UTC"),
        rows.to_period("h"),
        stacked,
        xr.DataArray(rows),
        table,
    ):
        assert ends(kind).reshape(2, 2) == close(right, 1e-6)
    assert ends(rows.to_numpy(), time=rows.index) == close(right, 1e-6)


def test_rows_without_a_time_stay_beside_their_neighbours(rng):
    speed = record(rng)
    holed = speed.set_axis(speed.index.where(np.arange(len(speed)) % 50 > 0))
    assert np.diff(ends(holed)) == close(np.diff(ends(speed)), 0.01)


def test_a_record_given_thrice_is_worth_one(rng):
    speed = record(rng)
    thrice = pd.concat([speed] * 3)
    assert ends(thrice) == close(ends(speed), 1e-6)
    found, right = (wf.confidence_interval(wf.fit(x), x) for x in (thrice, speed))
    assert found.block_length == right.block_length


def test_each_station_of_a_long_table_has_its_own_interval(rng):
    stations = {"a": record(rng), "b": record(rng, 4000).shift(30, "min")}
    table = pd.concat(stations, names=["station"]).sample(frac=1, random_state=0)
    found = ends(table, by="station")
    for i, speed in enumerate(stations.values()):
        assert found[..., i] == close(ends(speed), 1e-6)


def test_a_typical_year_is_not_taken_for_many(rng):
    speed = record(rng, 8760)
    time = [x.replace(year=2001 + 2 * x.month) for x in speed.index]
    assert np.diff(ends(speed.set_axis(time))) == close(np.diff(ends(speed)), 0.02)


def test_pooled_copies_are_worth_one_cell(rng):
    speed = record(rng)
    right, copies = ends(speed), np.tile(speed, (5, 1))
    cells = xr.DataArray(copies, {"time": speed.index}, ("x", "time"))
    for found in (
        ends(cells, dim=["x", "time"]),
        ends(cells.drop_vars("time"), speed.index, axis=None),
        ends(cells.chunk(time=2000, x=2), dim=["x", "time"]),
        ends(pd.DataFrame(copies.T, speed.index), axis=None),
        ends(copies, speed.index, axis=None),
        ends(copies, speed.index, axis=None, by=np.indices(copies.shape)[0] < 2)[..., 1],
    ):
        assert found == close(right, 1e-6)


def test_pooled_cells_without_times(rng):
    speed = grid(rng).drop_vars("time").rename(time="step")
    with pytest.warns(wf.WindfastWarning, match="first was taken for time"):
        ends(speed, dim=["step", "x"])
    with pytest.raises(ValueError, match="pass time, or an axis"):
        ends(speed.to_numpy(), axis=None)


def test_the_gaps_of_one_cell_do_not_change_another(rng):
    speed = grid(rng)
    speed[:2400, 0, 0] = np.nan
    found = ends(speed)
    for y, x in (0, 0), (1, 1):
        assert found[..., y, x] == close(ends(speed[:, y, x]), 1e-4)


@pytest.fixture(params=["held", "in strips"])
def room(request, monkeypatch):
    if request.param == "in strips":
        monkeypatch.setattr("windfast._inputs.streaming.plan._HELD_BYTES", 0)
        monkeypatch.setattr("windfast._inputs.streaming.plan._RUN_VALUES", 1)
        monkeypatch.setattr("windfast._inputs.streaming.tasks._STRIP_SERIES_AS_BINS", 2)


@pytest.mark.parametrize(
    "keywords",
    [{}, {"by": "season"}, {"weights": "balanced"}, {"dim": ["x", "time"]}, {"axis": None}],
    ids=str,
)
def test_lazy_data_give_the_intervals_of_data_in_memory(rng, room, keywords):
    speed = grid(rng, freq="18h").isel(time=rng.permutation(3000))
    lazy = speed.chunk(time=1100, y=1)
    assert ends(lazy, **keywords) == close(ends(speed, **keywords), 1e-4)


def test_lazy_sectors(rng, room):
    speed = grid(rng)
    direction = speed.copy(data=rng.uniform(0, 360, speed.shape))

    def of(speed, direction, **keywords):
        rose = wf.fit_sectors(speed, direction, sectors=3, **keywords)
        hub = {"power_curve": CURVE, "hub_height": 80, "from_height": 10}
        found = wf.confidence_interval(rose, speed, direction=direction, **hub)
        return np.concatenate([np.ravel(found[x][0]) for x in ("share", "annual_energy")])

    lazy = speed.chunk(time=1100), direction.chunk(time=1500)
    for keywords in {}, {"axis": None}:
        assert of(*lazy, **keywords) == close(of(speed, direction, **keywords), 1e-4)


def test_each_of_several_heights_has_its_own_yield(rng):
    speed = grid(rng)
    direction = speed.copy(data=rng.uniform(0, 360, speed.shape))
    heights = xr.DataArray([40.0, 160.0], {"height": [40.0, 160.0]})
    rose = wf.fit_sectors(speed, direction, sectors=3)

    def of_rose(height):
        moved = rose.at_height(height, from_height=10)
        return wf.confidence_interval(moved, speed, direction=direction, power_curve=CURVE)

    def of_fit(height):
        return wf.confidence_interval(
            wf.fit(speed), speed, power_curve=CURVE, hub_height=height, from_height=10
        )

    for name, of in ("annual_energy", of_rose), ("c", of_rose), ("annual_energy", of_fit):
        found = of(heights)[name][0].sel(height=160).to_numpy()
        assert found == close(of(160)[name][0].to_numpy(), 1e-6)
