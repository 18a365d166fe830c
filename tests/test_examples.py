"""Every example in the docstrings and the manual runs, and prints what it says."""

import doctest
import importlib
import pkgutil
import re
import shutil
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import windfast as wf

pytestmark = pytest.mark.extras

ROOT = Path(__file__).parents[1]
MODULES = [module.name for module in pkgutil.walk_packages(wf.__path__, "windfast.")]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):  # it warns of many open figures
        pyplot.close("all")


@pytest.mark.parametrize("name", MODULES)
def test_docstrings(name):
    module = importlib.import_module(name)
    runner = doctest.DocTestRunner(optionflags=FLAGS)
    # Public classes claim to live in `windfast`, so doctest would not find them itself.
    source = Path(module.__file__).read_text("utf-8") if "_core" not in name else ""
    for text in re.findall(r'"""(.*?)"""', source, re.DOTALL):
        names = {"wf": wf, "np": np}
        runner.run(doctest.DocTestParser().get_doctest(text, names, name, None, 0))
    assert runner.failures == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_manual(page):
    """The blocks of a page share their names. `pycon` blocks are checked for output."""
    names = {}
    runner = doctest.DocTestRunner(optionflags=FLAGS)
    blocks = re.findall(r"```(python|pycon)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    for kind, text in blocks:
        if kind == "python":
            exec(text, names)
        else:
            test = doctest.DocTestParser().get_doctest(text, names, page.name, None, 0)
            runner.run(test, clear_globs=False)
            names = test.globs
    assert runner.failures == 0


def test_the_changed_line_of_a_windkit_loop(rng):
    import pandas as pd

    page = (ROOT / "docs/migrating.md").read_text("utf-8")
    lines = re.search(r"```diff\n(.*?)```", page, re.DOTALL)[1].splitlines()
    hours, power = pd.date_range("2023", periods=8760, freq="h"), {"-": [], "+": []}
    frames = [
        pd.DataFrame({"v": c * rng.weibull(k, 8760), "d": rng.uniform(0, 360, 8760)}, hours)
        for k, c in [(1.8, 6), (2.4, 9)]
    ]
    with warnings.catch_warnings(action="ignore"):
        windkit = pytest.importorskip("windkit")
        masts = [
            windkit.tswc_from_dataframe(x, 7.75, 55.5, 4326, {80: ("v", "d")})
            for x in frames
        ]
        for sign, found in power.items():
            program = "\n".join(line[1:] for line in lines if line[0] in (" ", sign))
            exec(program, {"wf": wf, "windkit": windkit, "masts": masts, "power": found})
    assert power["+"] == pytest.approx(power["-"], rel=0.01)
    assert power["+"] == pytest.approx([1.225 / 2 * np.mean(x["v"] ** 3) for x in frames])
