import json
import os
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from windfast import _core

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--no-extras", action="store_true", help="run only what needs no extra"
    )


def pytest_configure(config):
    if config.getoption("no_extras"):
        config.option.markexpr = "not extras"


def pytest_ignore_collect(collection_path, config):
    """A file that is marked as a whole may import an extra, so it is not even loaded."""
    if config.getoption("no_extras") and collection_path.match("test_*.py"):
        source = collection_path.read_text("utf-8")
        return bool(re.search(r"pytestmark = \W*pytest.mark.extras", source)) or None
    return None


@pytest.fixture(params=_core.LEVELS)
def level(request):
    """Run a test on each vector level that this CPU has."""
    before = _core.current_level()
    _core.use_level(request.param)
    yield request.param
    _core.use_level(before)


@pytest.fixture
def streamed(monkeypatch):
    """Treat any array that is chunked along time as too large to hold."""
    monkeypatch.setattr("windfast._inputs.streaming.plan._HELD_BYTES", 0)


@pytest.fixture
def rng():
    return np.random.default_rng(20260101)


@pytest.fixture(params=[2_000, 1_100_000], ids=["short", "long"])
def wind(request, rng):
    """Good speeds, on each of the two routes through the core."""
    return 7 * rng.weibull(2, request.param)


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("WINDFAST_TEST_DATA")
    if not folder:
        pytest.skip("WINDFAST_TEST_DATA does not name a folder of real station files")
    return Path(folder)


@pytest.fixture(scope="session")
def real_grids():
    folder = os.environ.get("WINDFAST_TEST_GRIDS")
    if not folder:
        pytest.skip("WINDFAST_TEST_GRIDS does not name a folder of real gridded files")
    return Path(folder)


@pytest.fixture(scope="session")
def expected(real_data):
    entries = json.loads((real_data / "expected.json").read_text(encoding="utf-8"))
    return {entry["file"]: entry for entry in entries}


@pytest.fixture(scope="session")
def campo_grande(real_data):
    """The hourly speeds of 2023 and 2024, read without windfast."""
    speeds = []
    for path in sorted(real_data.glob("inmet/*CAMPO GRANDE_01-01-202[34]*")):
        for line in path.read_text(encoding="latin-1").splitlines()[9:]:
            speeds.append(float(line.split(";")[18].replace(",", ".") or "nan"))
    return np.array(speeds)


@pytest.fixture(scope="session")
def greensboro_path():
    return Path(__file__).parents[1] / "examples" / "greensboro.csv"


@pytest.fixture(scope="session")
def greensboro(greensboro_path):
    return np.loadtxt(greensboro_path, delimiter=",", skiprows=1, usecols=1)


@pytest.fixture(scope="session")
def karachi(real_data):
    """Hourly speeds, and temperatures in Celsius, read without windfast."""
    text = (real_data / "nasa_power" / "karachi_hourly.csv").read_text()
    table = np.genfromtxt(text.split("-END HEADER-")[1].split(), delimiter=",", names=True)
    return table["WS50M"], table["T2M"]
