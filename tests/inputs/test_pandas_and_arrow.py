"""Columns of pandas and Arrow as speeds."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from oracles import close

import windfast as wf

pytestmark = pytest.mark.extras


@pytest.mark.parametrize(
    "hide",
    [
        lambda v, where: pd.Series(v, dtype="Float64").mask(where),
        lambda v, where: pd.Series(v, dtype="float64[pyarrow]").mask(where),
        lambda v, where: pd.Series(v, dtype="Float64").mask(where).array,
        lambda v, where: pa.array(v, mask=where),
        lambda v, where: pa.chunked_array([pa.array(v, mask=where)]),
    ],
)
def test_nulls_are_missing(hide, wind):
    where = np.arange(wind.size) % 9 == 0
    fit, rest = wf.fit(hide(np.where(where, 9999, wind), where)), wf.fit(wind[~where])
    assert (fit.k, fit.c, fit.n_missing) == close((rest.k, rest.c, where.sum()), 1e-12)


@pytest.mark.parametrize(
    "speed",
    [
        [3, pd.NA, 5, 4],
        pd.Series([3, None, 5, 4], dtype="Int64"),
        pa.array([3, None, 5, 4]),
    ],
)
def test_nulls_among_integers(speed):
    assert (wf.fit(speed).k, wf.fit(speed).n_missing) == (wf.fit([3, 5, 4]).k, 1)


@pytest.mark.parametrize("dtype", ["float32", "Float32", "float32[pyarrow]"])
def test_single_precision_columns_mean_what_was_written(dtype):
    column = pd.Series([0.3, 999.9, 2, 3, 5]).astype(dtype)
    fit = wf.fit(column, calm_threshold=0.3, missing_values=999.9)
    assert (fit.n, fit.n_calm, fit.n_missing) == (3, 1, 1)
    assert wf.fit(column.astype(float), missing_values=999.9).n_missing == 1


def test_text_and_misaligned_weights_are_refused():
    with pytest.raises(TypeError, match="real numbers"):
        wf.fit(pd.Series(["3.1", "4"]))
    with pytest.raises(ValueError, match="different indexes"):
        wf.fit(pd.Series([3.0, 4.0, 6.0]), weights=pd.Series([1, 2, 3], [3, 1, 0]))


def test_a_comparison_as_a_frame(wind):
    ranking = wf.compare(wind)
    assert list(ranking.to_frame()["rmse"]) == [row.rmse for row in ranking]


@pytest.mark.parametrize("form", ["text", "chunks", "categories"])
def test_labels_from_arrow(form, rng):
    names = rng.choice(np.array(["b", "a", "c", None]), 900).tolist()
    speed, labels = 7 * rng.weibull(2, 900), pa.array(names)
    if form == "chunks":
        labels = pa.chunked_array([x.dictionary_encode() for x in (labels[:7], labels[7:])])
    elif form == "categories":  # of which one is not in use
        labels = pa.array(["z", *names]).dictionary_encode()[1:]
    fit, right = wf.fit(speed, by=labels), wf.fit(speed, by=names)
    assert fit.groups.tolist() == ["a", "b", "c", None]
    assert fit.k.tolist() == right.k.tolist()


@pytest.mark.parametrize("size", [900, 9000])
def test_categories_keep_their_order(rng, size):
    labels = pd.Categorical(
        rng.choice(["low", "high", None], size), ["unused", "low", "high"]
    )
    speed = 7 * rng.weibull(2, size)
    fit = wf.fit(speed, by=pd.Series(labels))
    assert fit.groups.tolist() == ["low", "high", None]
    assert fit.k[1] == wf.fit(speed[labels == "high"]).k


@pytest.mark.parametrize("make", [pa.table, pl.DataFrame])
def test_tables_of_arrow_and_polars(make, rng):
    speed, names = 7 * rng.weibull(2, 900), rng.choice(["b", "a"], 900).tolist()
    right, table = wf.fit(speed, by=names).k.tolist(), make({"v": speed, "site": names})
    assert wf.fit(table, by="site").k[:, 0].tolist() == right
    assert wf.fit(table["v"], by=table["site"]).k.tolist() == right
    assert wf.fit(speed, by=make({"site": names})).k.tolist() == right


def test_times_in_a_column_named_t_are_no_temperature(wind):
    frame = pd.DataFrame({"t": pd.date_range("2023", periods=900, freq="h")})
    fit = wf.fit(frame.assign(speed=wind[:900]), by="month")
    assert fit.k[0, 0] == pytest.approx(wf.fit(wind[:744]).k)
