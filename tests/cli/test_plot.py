import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import windfast as wf

pytestmark = pytest.mark.extras


@pytest.fixture(scope="module")
def record(greensboro_path):
    return wf.read(greensboro_path)


def arguments(name, record):
    kelvin = record["temperature"] + 273.15
    if name == "sector_rose":
        return [wf.fit_sectors(record["speed"], record["direction"])]
    if name == "field_map":
        return [wf.fit(record["speed"].to_numpy().reshape(-1, 3, 4)).k]
    if name == "density_surface":
        return [wf.temperature_max_entropy(record["speed"], kelvin, beta="fit")]
    return [
        record["speed"],
        *{"temperature": [kelvin], "wind_rose": [record["direction"]]}.get(name, []),
    ]


@pytest.mark.parametrize("name", wf.plot.__all__)
def test_each_plot_draws_on_the_given_axes(name, record):
    ax = Figure().add_subplot(projection="polar" if name.endswith("rose") else None)
    assert (
        getattr(wf.plot, name)(*arguments(name, record), title=r"$\nonsense$", ax=ax) is ax
    )
    assert ax.has_data() or len(ax.child_axes) == 12
    ax.figure.savefig(io.BytesIO(), format="svg")  # which fails if the title is parsed


def test_the_histogram_and_the_density_have_the_same_area(record):
    fit = wf.fit(record["speed"])
    ax = wf.plot.histogram(record["speed"], fit, bin_width=0.5, ax=Figure().add_subplot())
    heights, edges, _ = ax.patches[0].get_data()
    v, density = ax.lines[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1 - fit.distribution.calm_fraction)
    assert density.sum() * (v[1] - v[0]) == pytest.approx(
        heights @ np.diff(edges), rel=1e-3
    )


def test_every_rose_has_the_shares_of_its_sectors(record):
    pair = record["speed"], record["direction"]
    rose, turn = wf.fit_sectors(*pair), np.radians(pair[1])
    wind = wf.Components(-pair[0] * np.sin(turn), -pair[0] * np.cos(turn))
    for draw, given in [
        (wf.plot.wind_rose, pair),
        (wf.plot.wind_rose, (wind, None)),
        (wf.plot.sector_rose, [rose]),
        (wf.plot.sector_rose, [wf.FrequencyTable.from_record(*pair)]),
    ]:
        ax = draw(*given, ax=Figure().add_subplot(polar=True))
        heights = np.reshape([bar.get_height() for bar in ax.patches], (-1, 12))
        assert heights.sum(axis=0) == pytest.approx(100 * rose.share)


# What was fitted

KNOT = 1852 / 3600
TRUE = stats.weibull_min(2, scale=4)
WIND = TRUE.ppf((np.arange(20_000) + 0.5) / 20_000)
CUT = np.where(WIND > 1.5, WIND, 0)
AIRPORT = np.where(WIND > 2.5 * KNOT, np.rint(WIND / KNOT) * KNOT, 0)
EDGES = np.array([0, 1, 2, 3, 4, 5, 6, 8, 10, np.inf])
COUNTS = np.histogram(WIND, EDGES)[0]


def axes(**keywords):
    return Figure().add_subplot(**keywords)


def summary(speed, **keywords):
    made = wf.Summary(**keywords)
    made.update(speed)
    return made


GOOD_FITS = {
    "exact": (WIND, {}),
    "calms apart": (np.append(WIND, np.zeros(5000)), {}),
    "rounded": (WIND.round(), {"resolution": 1}),
    "censored": (CUT, {"calms": "censor", "calm_threshold": 1.5}),
    "censored at an edge": (WIND, {"calms": "censor", "calm_threshold": 2}),
    "truncated": (
        np.append(CUT, np.zeros(5000)),
        {"calms": "truncate", "calm_threshold": 1.5},
    ),
    "no light wind": (WIND[WIND > 2.5], {"calms": "truncate", "calm_threshold": 2.5}),
    "airport": (
        AIRPORT,
        {"calms": "censor", "calm_threshold": 2.5 * KNOT, "resolution": KNOT},
    ),
    "included": (
        WIND,
        {"calms": "include", "calm_threshold": 1, "method": "moments_exact"},
    ),
    "summary": (
        summary(CUT, calm_threshold=1.5),
        {"calms": "censor", "calm_threshold": 1.5},
    ),
    "table": (wf.FrequencyTable(EDGES, COUNTS), {}),
    "weighted": (np.append(WIND, WIND + 5), {"weights": np.repeat([1, 0], len(WIND))}),
}


@pytest.mark.parametrize("case", GOOD_FITS)
def test_each_bar_of_a_good_fit_has_the_area_under_its_curve(case):
    speed, keywords = GOOD_FITS[case]
    fit = wf.fit(speed, **keywords)
    ax = wf.plot.histogram(speed, fit, ax=axes(), weights=keywords.get("weights"))
    v, density = ax.lines[0].get_data()
    below = np.append(0, np.cumsum(np.diff(v) * (density[1:] + density[:-1]) / 2))
    for bars in ax.patches:
        heights, edges, _ = bars.get_data()
        areas = np.diff(np.interp(edges, v, below))
        assert heights * np.diff(edges) == pytest.approx(areas, abs=0.001)
    assert len(ax.patches) == 1 + (keywords.get("calms") == "censor")


@pytest.mark.parametrize("case", GOOD_FITS)
def test_the_points_and_the_line_of_a_good_fit_are_the_true_wind(case):
    speed, keywords = GOOD_FITS[case]
    for line in wf.plot.probability(speed, ax=axes(), **keywords).lines:
        v, height = line.get_data()
        assert -np.expm1(-np.exp(height)) == pytest.approx(TRUE.cdf(v), abs=0.001)


def test_a_table_by_sector_is_drawn_whole():
    table = wf.FrequencyTable(EDGES, np.outer(COUNTS, [1, 3]))
    heights, edges, _ = wf.plot.histogram(table, ax=axes()).patches[0].get_data()
    assert heights * np.diff(edges) == pytest.approx(COUNTS / COUNTS.sum())


def test_fits_and_relations_in_another_unit_are_converted():
    metres = xr.DataArray(WIND, attrs={"units": "m/s"})
    knots = xr.DataArray(WIND / KNOT, attrs={"units": "knots"})
    ax = wf.plot.histogram(metres, [wf.fit(knots), wf.fit(metres)], ax=axes())
    assert "knots" in ax.get_xlabel()
    assert ax.lines[1].get_ydata() == pytest.approx(ax.lines[0].get_ydata())
    kelvin = 290 - WIND
    relations = [wf.temperature_relation(x, kelvin) for x in (knots, metres)]
    ax = wf.plot.temperature(metres, kelvin, relations, ax=axes())
    assert ax.lines[1].get_ydata() == pytest.approx(ax.lines[0].get_ydata())


@pytest.fixture(scope="module")
def uneven():
    """Eighteen months, of which the six that come twice are windy, and their weights."""
    time = pd.date_range("2021-01-01", "2022-06-30 23:00", freq="h", name="time")
    speed = np.random.default_rng(0).weibull(2, len(time)) * np.where(time.month < 7, 9, 4)
    return pd.Series(speed, time), np.where(time.month < 7, 0.5, 1)


@pytest.mark.parametrize(
    "hold", [pd.Series, xr.DataArray, lambda x: xr.DataArray(x).chunk(5000)]
)
def test_the_bars_of_a_balanced_fit_are_balanced(uneven, hold):
    speed, weights = uneven
    ax = wf.plot.histogram(hold(speed), wf.fit(hold(speed), weights="balanced"), ax=axes())
    heights, edges, _ = ax.patches[0].get_data()
    right = np.histogram(speed, edges, weights=weights, density=True)[0]
    assert heights == pytest.approx(right, abs=1e-3)


def test_a_figure_asks_for_the_weights_that_a_fit_had(uneven):
    speed, weights = uneven
    with pytest.warns(wf.WindfastWarning, match="pass the weights again"):
        wf.plot.probability(speed, wf.fit(speed, weights=weights), ax=axes())


def test_each_monthly_panel_has_its_own_weighted_speeds(uneven):
    speed = uneven[0][uneven[0].index.month != 3]
    weights = 1.0 * (speed.index.year == 2021)
    panels = wf.plot.monthly(speed, weights=weights, ax=axes()).child_axes
    assert panels.pop(2).texts[0].get_text() == "no data"
    first = speed.loc["2021"]
    for panel, (_, own) in zip(panels, first.groupby(first.index.month), strict=True):
        heights, edges, _ = panel.patches[0].get_data()
        assert heights == pytest.approx(np.histogram(own, edges, density=True)[0])


def test_a_rose_takes_the_keywords_of_the_diagnosis(uneven):
    speed = uneven[0].round()
    direction = np.where(speed.index.month < 7, 0, 180)
    keywords = wf.diagnose(speed).keywords
    ax = wf.plot.wind_rose(speed, direction, sectors=2, ax=axes(polar=True), **keywords)
    heights = np.reshape([bar.get_height() for bar in ax.patches], (-1, 2)).sum(axis=0)
    right = np.bincount(direction // 180, uneven[1] * (speed > 0))
    assert heights == pytest.approx(100 * right / right.sum(), abs=0.1)


@pytest.mark.parametrize(
    "field",
    [
        xr.DataArray([["gamma", "weibull"], ["weibull", "weibull"]]),
        xr.DataArray(
            [[2, 5], [5, 5]],
            attrs={"flag_values": [2, 5], "flag_meanings": "gamma weibull"},
        ),
    ],
)
def test_a_map_of_names(field):
    ax = Figure().subplots()
    wf.plot.field_map(field, ax=ax)
    assert ax.collections[0].get_array().ravel().tolist() == [0, 1, 1, 1]
    labels = ax.figure.axes[1].get_yticklabels()
    assert [label.get_text() for label in labels] == ["gamma", "weibull"]


def test_a_density_in_three_dimensions(record):
    ax = Figure().add_subplot(projection="3d")
    wf.plot.density_surface(*arguments("density_surface", record), ax=ax)
    assert (len(ax.collections), ax.get_zlabel()) == (1, "Density, per m/s")


def test_what_cannot_be_drawn(record):
    speed, direction, ax = record["speed"], record["direction"], Figure().subplots()
    with pytest.raises(ValueError, match="one value for each cell"):
        wf.plot.field_map(np.ones((2, 2, 2)), ax=ax)
    with pytest.raises(ValueError, match="projection='polar'"):
        wf.plot.wind_rose(speed, direction, ax=ax)
    with pytest.raises(ValueError, match="some speeds above calm"):
        wf.plot.wind_rose(0 * speed, direction)


def test_a_rose_refuses_negative_speeds_as_a_fit_does(rng):
    speed, direction = 7 * rng.weibull(2, 500), rng.uniform(0, 360, 500)
    speed[::5] = -999
    with pytest.raises(wf.FitError, match="100 negative"):
        wf.plot.wind_rose(speed, direction)
