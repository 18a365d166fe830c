"""Axes, DataFrames and groups."""

import json
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from oracles import EVERY_MODEL, close

import windfast as wf

pytestmark = pytest.mark.extras


@pytest.fixture
def grid(rng):
    values = rng.uniform(4, 9, (3, 19)) * rng.weibull(
        rng.uniform(1.5, 3, (3, 19)), (700, 3, 19)
    )
    values[rng.random(values.shape) < 0.03] = 0
    values[rng.random(values.shape) < 0.03] = np.nan
    return values.astype(np.float32)


@pytest.fixture
def hourly(rng):
    time = pd.date_range("2019-11-01", "2021-02-28 23:00", freq="h", tz="America/Sao_Paulo")
    return pd.Series(7 * rng.weibull(2, len(time)), time)


@pytest.mark.parametrize(("name", "method"), EVERY_MODEL)
def test_each_cell_is_fitted_as_if_alone(name, method, grid):
    fit = wf.fit(grid, name, method=method)
    goodness, power = (
        wf.goodness_of_fit(fit, grid),
        fit.distribution.power_density(max_speed=20),
    )
    for cell in [(0, 0), (1, 16), (2, 18)]:
        series = grid[:, *cell]
        alone = wf.fit(series, name, method=method)
        for field in (
            "k",
            "c",
            "aic",
            "stderr_c",
            "n",
            "n_calm",
            "n_missing",
            "observed_std",
        ):
            assert getattr(fit, field)[cell] == close(getattr(alone, field), 1e-11)
        assert power[cell] == close(alone.distribution.power_density(max_speed=20), 1e-10)
        for field, value in wf.goodness_of_fit(alone, series).to_dict().items():
            assert getattr(goodness, field)[cell] == pytest.approx(
                value, rel=1e-9, abs=1e-11
            )


@pytest.mark.parametrize("axes", [(0, 2, 1), (1, 0, 2), (2, 1, 0), (1, 2, 0)])
@pytest.mark.parametrize("arrange", [np.asarray, np.ascontiguousarray, np.asfortranarray])
@pytest.mark.parametrize("by", [None, np.arange(700) % 2])
def test_any_axis_and_memory_order(axes, arrange, by, grid):
    moved, swapped = arrange(grid.transpose(axes)), axes.index(2) < axes.index(1)
    fit, expected = wf.fit(moved, axis=axes.index(0), by=by), wf.fit(grid, by=by)
    r2 = (
        wf.goodness_of_fit(fit, moved, by=by).r2,
        wf.goodness_of_fit(expected, grid, by=by).r2,
    )
    for found, wanted in ((fit.k, expected.k), r2):
        assert np.array_equal(found.swapaxes(-1, -2) if swapped else found, wanted)


def test_a_grid_is_never_copied(rng):
    grid = rng.random((4000, 30, 40), np.float32)
    tracemalloc.start()
    assert wf.fit(grid[:, ::2]).ok.all()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < grid.nbytes / 10


@pytest.mark.parametrize(("name", "method"), EVERY_MODEL)
def test_a_bad_series_spoils_only_itself(name, method, wind):
    columns = np.tile(wind[:70_000, None], 7)
    columns[:, 0], columns[20:, 1], columns[:, 2], columns[5, 3] = np.nan, np.nan, 4, -1
    columns[:, 5], columns[::2, 6] = 0, np.nan
    with pytest.warns(wf.WindfastWarning, match="5 of 7 series") as caught:
        fit = wf.fit(columns, name, method=method, min_count=50)
    assert len(caught) == 1
    assert list(fit.status) == [
        "no_data",
        "too_few",
        "constant",
        "invalid_values",
        "ok",
        "no_data",
        "ok",
    ]
    assert (fit.n + fit.n_calm + fit.n_missing == len(columns)).all()
    means = fit.distribution.mean()
    assert np.array_equal(np.isnan(means), ~fit.ok)
    assert np.array_equal(np.isnan(fit.distribution.cdf(99)), ~fit.ok)
    assert means[4] == close(
        wf.fit(columns[:, 4], name, method=method).distribution.mean(), 1e-10
    )
    with pytest.warns(wf.WindfastWarning):
        assert np.array_equal(np.isnan(wf.goodness_of_fit(fit, columns).r2), ~fit.ok)


def test_a_frame_has_a_fit_for_each_column(hourly):
    frame = pd.DataFrame({"low": hourly, "high": (1.2 * hourly).astype("Float64")})
    frame.iloc[:9, 1] = pd.NA
    table = wf.fit(frame).to_frame()
    assert table["n_missing"].to_dict() == {"low": 0, "high": 9}
    by_year = wf.fit(frame, by="year").to_frame()
    assert by_year.loc[(2020, "high"), "c"] == close(1.2 * wf.fit(hourly["2020"]).c, 1e-10)
    frame["mast"] = np.where(hourly.index.hour < 6, "a", "b")
    assert wf.fit(frame, by="mast").k.shape == (2, 2)


@pytest.mark.parametrize(
    ("size", "count"),
    [(3000, 7), (1_200_000, 5), (600_000, 300), (1_200_000, 1), (30_000, 5000)],
)
@pytest.mark.parametrize("weighted", [False, True])
def test_unsorted_groups(size, count, weighted, rng):
    labels = rng.permutation(size) % count * 3 - 4
    labels[: size // 2] = (
        labels[: size // 2].clip(max=2) if count == 300 else labels[: size // 2]
    )
    speed = (labels + 9) * rng.weibull(2, size)
    speed[: size // 100] = 0
    weights = rng.integers(1, 4, size) if weighted else None
    fit = wf.fit(speed, by=labels, weights=weights, n_threads=2)
    assert np.array_equal(fit.groups, np.unique(labels))
    assert np.array_equal(fit.k, wf.fit(speed, by=labels, weights=weights, n_threads=1).k)
    for i in {0, min(2, count - 1), count - 1}:
        mine = labels == fit.groups[i]
        alone = wf.fit(speed[mine], weights=weights[mine] if weighted else None)
        assert (fit.k[i], fit.c[i], fit.n_calm[i]) == close(
            (alone.k, alone.c, alone.n_calm), 1e-10
        )


@pytest.mark.parametrize(
    ("labels", "groups"),
    [
        (["b", "a"], ["a", "b"]),
        (np.array(["b", "a"]), ["a", "b"]),
        (np.array([True, False]), [False, True]),
        (np.array([200, 3], np.uint8), [3, 200]),
        (np.array([259, 3]), [3, 259]),
        (np.array([255, -2], np.int16), [-2, 255]),
        (np.array([2**62, -(2**62)]), [-(2**62), 2**62]),
        (np.array([None, "a"]), ["a", None]),
        (np.ma.array([5, 1], mask=[1, 0]), [1, None]),
        (np.array(["x", 1], object), [1, "x"]),
        (pd.Categorical(["a", "z"], ["z", "unused", "a"]), ["z", "a"]),
        (pd.array([None, 4], "Int64"), [4, None]),
        (pd.array(["b", "a"], "string"), ["a", "b"]),
        ([("b", 1), ("a", 2)], [("a", 2), ("b", 1)]),
    ],
)
def test_labels_of_any_kind(labels, groups, rng):
    speed = rng.weibull(2, 40)
    fit = wf.fit(speed, by=labels * 20 if isinstance(labels, list) else labels[[0, 1] * 20])
    assert fit.groups.tolist() == groups
    assert fit.k == close([wf.fit(speed[1::2]).k, wf.fit(speed[::2]).k], 1e-12)


def test_a_missing_label_is_a_last_group(rng):
    fit = wf.fit(rng.weibull(2, 9), by=np.array([np.nan, 2.5, 1] * 3))
    assert (fit.groups.tolist(), fit.n.tolist()) == (close([1, 2.5, np.nan], 0), [3, 3, 3])


@pytest.mark.parametrize("by", ["month", "season", "year", "year-month", "hour"])
def test_calendar_tables(by, hourly):
    time = hourly.index
    names = pd.Categorical.from_codes(time.month % 12 // 3, ["DJF", "MAM", "JJA", "SON"])
    key = {"season": names, "year-month": time.strftime("%Y-%m")}.get(
        by, getattr(time, by, None)
    )
    expected, fit = hourly.groupby(key, observed=True), wf.fit(hourly, by=by)
    table = fit.to_frame()
    assert (table.index.name, list(table.index)) == (by, list(expected.mean().index))
    assert table["mean"].to_numpy() == close(expected.mean().to_numpy(), 1e-12)
    assert table["std"].to_numpy() == close(expected.std(ddof=0).to_numpy(), 1e-12)
    assert table["k"].to_numpy() == close(
        expected.apply(lambda v: wf.fit(v).k).to_numpy(), 1e-12
    )
    assert wf.goodness_of_fit(pickle.loads(pickle.dumps(fit)), hourly).r2.min() > 0.8
    assert json.loads(json.dumps(fit.to_dict()))["groups"] == list(table.index)
    assert str(table.index[-1]) in repr(fit)


def test_several_keys(hourly):
    night = pd.Series(hourly.index.hour < 6, hourly.index, name="night")
    table = wf.fit(hourly, by=["year", night]).to_frame()
    assert table.index.names == ["year", "night"]
    assert table.loc[(2020, True), "k"] == wf.fit(hourly[night]["2020"]).k


def test_bad_groups(hourly):
    for keywords, message in [
        ({"speed": hourly.to_numpy(), "by": "month"}, "time index"),
        ({"speed": hourly, "by": "week"}, "unknown by='week'"),
        ({"speed": hourly, "by": np.arange(5)}, "a label for each"),
        ({"speed": hourly, "by": hourly.shift(9, "D") > 3}, "different indexes"),
        ({"speed": hourly, "dim": "time"}, "dim is for"),
    ]:
        with pytest.raises(ValueError, match=message):
            wf.fit(**keywords)
    fit = wf.fit(hourly, by=hourly.index.hour % 2)
    for by in (None, hourly.index.hour % 2 + 1):
        with pytest.raises(ValueError, match="the same by="):
            wf.goodness_of_fit(fit, hourly, by=by)


@pytest.mark.parametrize(("name", "method"), EVERY_MODEL)
def test_empty_batches(name, method):
    assert wf.fit(np.empty((5, 0)), name, method=method).k.shape == (0,)
    assert wf.fit([], name, method=method, by=np.array([], int)).to_frame().empty
