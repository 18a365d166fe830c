"""Pickles that were stored by a release must open in every later one.

Never write these files again. A new format gets a new file beside them.
"""

import io
import pickle
import subprocess
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import stored_samples
from oracles import close

import windfast as wf

SPEED = np.array([0, 0.4, 1.5, 2, 2, 3.25, 4, 5.5, 7, 9, np.nan, -999])
KEYWORDS = {"calm_threshold": 0.5, "missing_values": -999}
LABELS = ["a", "b"] * 6


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(Path(__file__).with_name("format_1.pickle").read_bytes())


def test_a_summary(stored):
    summary = stored["summary"]
    summary.update([6, -999])
    fit, expected = wf.fit(summary), wf.fit(np.append(SPEED, [6, -999]), **KEYWORDS)
    for field in ("k", "c", "n", "n_calm", "n_missing", "observed_std"):
        assert getattr(fit, field) == close(getattr(expected, field), 1e-10)


def test_results_and_distributions(stored):
    grouped, entropy = (
        wf.fit(SPEED, by=LABELS, **KEYWORDS),
        wf.fit(SPEED, "max_entropy", **KEYWORDS),
    )
    assert stored["grouped"].groups.tolist() == ["a", "b"]
    assert stored["grouped"].stderr_k == close(grouped.stderr_k, 1e-10)
    assert wf.goodness_of_fit(stored["entropy"], SPEED).r2 == close(
        wf.goodness_of_fit(entropy, SPEED).r2, 1e-9
    )
    for found, expected in zip(stored["distributions"], (grouped, entropy), strict=True):
        assert found.cdf(3) == close(expected.distribution.cdf(3), 1e-9)


@pytest.mark.parametrize("value", [wf.Summary(), wf.fit([1, 2])], ids=["summary", "result"])
def test_a_later_format_is_refused(value):
    with pytest.raises(ValueError, match="upgrade"):
        value.__setstate__(value.__getstate__() | {"format": 99})


def has_pandas_3():
    return bool(find_spec("pandas")) and int(version("pandas").split(".")[0]) >= 3


LABELLED = (
    pytest.mark.extras,
    pytest.mark.skipif(not has_pandas_3(), reason="pandas 3 stored their labels"),
)


def samples(file, *marks):
    stored = pickle.loads(Path(__file__).with_name(file).read_bytes())
    return [pytest.param(*stored[name], id=name, marks=marks) for name in stored]


@pytest.mark.parametrize(
    ("contents", "readings"),
    samples("format_1_plain.pickle")
    + samples("format_1_later.pickle")
    + samples("format_1_labelled.pickle", *LABELLED)
    + samples("format_1_described.pickle", *LABELLED)
    + samples("format_1_in_chunks.pickle", *LABELLED),
)
def test_every_public_class_opens_whole(contents, readings):
    opened = pickle.loads(contents)
    for value in (opened, pickle.loads(pickle.dumps(opened))):
        for found, expected in zip(stored_samples.readings(value), readings, strict=True):
            is_number = expected and isinstance(expected[0], float)
            assert found == (close(expected, 1e-9) if is_number else expected)
        assert repr(value)


@pytest.mark.parametrize(
    "make",
    [
        stored_samples.plain,
        stored_samples.later,
        pytest.param(stored_samples.labelled, marks=pytest.mark.extras),
        pytest.param(stored_samples.described, marks=pytest.mark.extras),
        pytest.param(stored_samples.in_chunks, marks=pytest.mark.extras),
    ],
)
def test_what_is_stored_now_names_nothing_that_may_move(make):
    class Strict(pickle.Unpickler):
        def find_class(self, module, name):
            assert not module.startswith("windfast.") or module == "windfast._labelled"
            return super().find_class(module, name)

    for name, value in make().items():
        if not name.startswith("lazy"):
            Strict(io.BytesIO(pickle.dumps(value))).load()


@pytest.mark.extras
def test_a_moved_name_opens_before_windfast_is_imported():
    code = "import pickle, sys; print(pickle.loads(sys.stdin.buffer.read()).mean().dims)"
    stored = pickle.loads(Path(__file__).with_name("format_1_labelled.pickle").read_bytes())
    shown = subprocess.check_output(
        [sys.executable, "-c", code], input=stored["xarray_moved"][0]
    )
    assert shown.strip() == b"('month', 'lat', 'lon')"
