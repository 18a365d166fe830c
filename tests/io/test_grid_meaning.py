"""What is the wind in a grid, and what only looks like it."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import close

import windfast as wf
from windfast._base.vocabulary import speed_units

pytestmark = pytest.mark.extras


@pytest.fixture
def write(rng, tmp_path):
    def call(attrs, step="h", names="uv", change=lambda data: data):
        parts = rng.normal(1, 5, (2, 60))
        data = {
            name: ("time", part, {k: x.format(letter) for k, x in attrs.items()})
            for name, letter, part in zip(names, "uv", parts, strict=True)
        }
        times = pd.date_range("2001", periods=60, freq=step)
        change(xr.Dataset(data, {"time": times})).to_netcdf(path := tmp_path / "a.nc")
        return path, np.hypot(*parts)

    return call


@pytest.mark.parametrize(
    "title",
    [
        "** 10 m above ground {} wind [m/s]",
        "** 10 mb {} wind [m/s]",
        "** 0.1 mb {} wind [m/s]",
        "ocean surface {} wind [m/s]",
        "stress-equivalent {} wind over water [m/s]",
    ],
)
def test_titles_of_wind(write, title):
    path, speed = write({"long_name": title})
    assert wf.read(path)["speed"].to_numpy() == close(speed, 1e-12)


@pytest.mark.parametrize("text", ["WS*10 (m/s)", "speed x 10 m/s", "speed x10 m s-1"])
def test_times_ten_is_still_read(text):
    assert speed_units(text) == ["0.1 m/s"]


@pytest.mark.parametrize(
    "title",
    [
        "{} surface current",
        "{} wind-driven current",
        "{} wind stress",
        "{}-component of Stokes drift",
        "sea ice {} velocity",
        "{}-momentum component",
        "wind wave {} orbital velocity",
    ],
)
def test_other_flows_are_refused(write, title):
    path, _ = write({"long_name": title, "units": "m s-1"})
    for reader in (wf.read, wf.open_grid):
        with pytest.raises(wf.ReadError, match="no variable is a mean wind"):
            reader(path)


def test_bare_components_at_a_depth_are_refused(write):
    path, _ = write({"units": "m s-1"}, change=lambda x: x.expand_dims(depth=[5.0]))
    with pytest.raises(wf.ReadError, match="no variable is a mean wind"):
        wf.open_grid(path)


@pytest.mark.parametrize("reader", [wf.read, wf.open_grid])
@pytest.mark.parametrize(
    ("methods", "step", "caution"),
    [
        ("area: time: mean", "MS", "are means"),
        ("time: mean", "6h", "are means"),
        ("", "D", "may be means"),
        ("area: mean time: point", "D", None),
        ("time: mean", "10min", None),
        ("", "6h", None),
    ],
)
def test_means_of_components(write, reader, methods, step, caution):
    path, _ = write({"units": "m s-1", "cell_methods": methods}, step)
    if caution is None:
        assert reader(path) is not None  # a warning would be an error
    else:
        with pytest.warns(wf.WindfastWarning, match=caution):
            reader(path)


@pytest.mark.parametrize("is_text", [False, True])
def test_time_called_timestep(write, is_text):
    def change(data):
        text = data.indexes["time"].strftime("%Y-%m-%d %H:%M")
        data = data.assign_coords(time=text if is_text else np.arange(60))
        return data.rename(time="timestep").expand_dims(x=2)

    path, speed = write({"units": "m s-1"}, change=change)
    maps = wf.fit(wf.open_grid(path)).to_dataset()
    assert maps["mean"].values == close([speed.mean()] * 2, 1e-9)
    assert maps.attrs.get("time_coverage_end") == ("2001-01-03T11:00:00" * is_text or None)
