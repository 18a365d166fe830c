"""A comparison whose rows have names, and may be the user's own distributions."""

import pickle

import numpy as np
import pytest
from oracles import MODELS, WEIBULL_METHODS, close

import windfast as wf

ROUNDED = {"resolution": 0.5, "calm_threshold": 1.25}


def test_methods_are_all_that_take_the_calms(wind):
    assert {row.method for row in wf.compare(wind, "methods")} == set(WEIBULL_METHODS)
    assert len(wf.compare(wind, "methods", calms="include")) == len(WEIBULL_METHODS) - 2
    both = wf.compare(wind, ["all", "methods"])
    assert len(both) == len(MODELS) + len(WEIBULL_METHODS) - 1


@pytest.mark.parametrize("criterion", ["mae", "pearson_chi2"])
def test_the_new_measures_rank(criterion, wind):
    values = [getattr(row, criterion) for row in wf.compare(wind, criterion=criterion)]
    assert values == sorted(values)


@pytest.mark.parametrize(
    "keywords", [{}, ROUNDED | {"calms": "censor"}, ROUNDED | {"calms": "truncate"}]
)
@pytest.mark.parametrize("name", MODELS)
def test_a_fit_that_is_given_scores_as_it_did(name, keywords, rng):
    speed = np.round(2 * np.append(4 * rng.weibull(3, 2000), 9 * rng.weibull(3, 3000))) / 2
    (own,) = wf.compare(speed, name, **keywords)
    rows = {"fit": own.fit, "distribution": own.distribution}
    for row in wf.compare(speed, rows, **keywords):
        assert (row.model, row.method, row.distribution) == (
            name,
            "given",
            own.distribution,
        )
        assert (row.rmse, row.aic, 1 + row.mean_error) == close(
            (own.rmse, own.aic, 1 + own.mean_error), 1e-8
        )


def test_names_reach_the_winner_the_text_and_a_pickle(rng):
    speed = np.array([5, 9]) * rng.weibull(3, (5000, 2))
    rows = {"mine": wf.Weibull(3, 5), "theirs": wf.Rayleigh([5, 9])}
    ranking = pickle.loads(pickle.dumps(wf.compare(speed, rows)))
    assert ranking.winner.tolist() == ["mine", "theirs"]
    one = wf.compare(
        speed[:, 0], {"mine": wf.Weibull(3, 5), "mle": "weibull"}, criterion="aic"
    )
    assert [row.to_dict()["name"] for row in one] == ["mle", "mine"]
    assert "mine" in str(one)
    assert "as it was given" in str(one[1].fit)
    assert one[1].loglik == close(
        wf.loglikelihood(speed[:, 0], wf.Weibull(3, 5)).value, 1e-9
    )


@pytest.mark.extras
@pytest.mark.parametrize("hours", [744, 200])
def test_a_lazy_grid_in_knots_meets_a_map_in_metres_a_second(
    hours, rng, streamed, tmp_path
):
    import xarray as xr

    places = {"time": np.arange(744), "y": np.arange(30), "x": np.arange(40)}
    speed = xr.DataArray(7 * rng.weibull(2, (744, 30, 40)), places, attrs={"units": "m/s"})
    knots = (speed * 3600 / 1852).assign_attrs(units="knots").chunk(time=hours)
    rows = {"my fit / 2": wf.fit(speed, dim="time"), "mle": "weibull"}
    ranking = wf.compare(knots, rows, dim="time")
    assert ranking[0].rmse.values == close(ranking[1].rmse.values, 1e-7)
    assert set(ranking.to_frame()["name"]) == set(rows)
    ranking.to_dataset().to_netcdf(tmp_path / "ranking.nc")
    with pytest.raises(ValueError, match="series of this fit"):
        wf.compare(knots.assign_coords(x=np.arange(40) + 1), rows, dim="time")


def test_a_distribution_needs_a_name(wind):
    for models in wf.Weibull(2, 7), [wf.Weibull(2, 7), "mle"]:
        with pytest.raises(TypeError, match="name the rows in a dict"):
            wf.compare(wind, models)


@pytest.mark.parametrize(
    ("choice", "error", "words"),
    [
        ("methods", ValueError, "{row.method: row.method for row in"),
        ("all", ValueError, "{row.model: row.model for row in"),
        (wf.Weibull(2, 7).to_scipy(), TypeError, "a windfast distribution such as"),
    ],
)
def test_a_row_is_one_model_of_ours(choice, error, words):
    with pytest.raises(error, match=words):
        wf.compare([1, 2, 4], {"mine": choice})


def test_a_given_row_has_no_interval(rng):
    speed = 7 * rng.weibull(2, 500)
    (row,) = wf.compare(speed, {"mine": wf.Weibull(2, 7)})
    with pytest.raises(ValueError, match="not fitted"):
        wf.confidence_interval(row.fit, speed)


@pytest.mark.extras
def test_a_figure_tells_the_rows_apart(rng):
    from matplotlib.figure import Figure

    speed = 7 * rng.weibull(2, 500)
    rows = {"a": wf.Weibull(2, 7), "b": wf.Weibull(3, 7)} | {x: x for x in WEIBULL_METHODS}
    ranking = wf.compare(speed, rows)
    lines = wf.plot.histogram(speed, ranking, ax=Figure().add_subplot()).lines
    assert {line.get_label() for line in lines} == set(rows)
    assert len({(line.get_color(), line.get_linestyle()) for line in lines}) == len(rows)
    (line,) = wf.plot.histogram(speed, ranking[-1], ax=Figure().add_subplot()).lines
    assert line.get_label() == "b"
    assert line.get_ydata() == close(rows["b"].pdf(line.get_xdata()), 1e-12)
