"""The diagnosis, the yield and the intervals, from the command line."""

import json

import numpy as np
import pandas as pd
import pytest
from oracles import close

import windfast as wf
from windfast._cli.main import main

pytestmark = pytest.mark.extras

CURVE = [3, 12, 25], [0, 100, 100]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "curve.csv").write_text("speed (m/s),power (kW)\n3,0\n12,100\n25,100\n")

    def call(line):
        assert main(line.split()) == 0
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in line else out, err

    return call


@pytest.fixture
def record(run, rng):
    """Eighteen months in whole knots, with directions from -180 and a frozen week."""
    time = pd.date_range("2022-10", "2024-04", freq="h", inclusive="left", name="time")
    knots = np.rint((9 + 2 * np.cos(time.month.values / 2)) * rng.weibull(2, len(time)))
    knots[100:270] = 0
    speed = np.where(knots < 3, 0, knots * 1852 / 3600)
    frame = pd.DataFrame(
        {"speed": speed, "direction": rng.uniform(-180, 180, len(time))}, time
    )
    frame.set_axis(["speed (m/s)", "direction"], axis=1).to_csv("a.csv")
    return frame


def test_auto_is_the_diagnosis(run, record):
    (row,), err = run("fit a.csv --auto --json --intervals")
    assert row["k"] == close(
        wf.fit(record.speed, **wf.diagnose(record.speed).keywords).k, 1e-9
    )
    assert row["k_low"] < row["k"] < row["k_high"]
    assert err.count("allowed for:") == 4


def test_without_auto_the_command_warns_and_changes_nothing(run, record):
    (row,), err = run("fit a.csv --json")
    assert row["k"] == close(wf.fit(record.speed).k, 1e-9)
    assert all(words in err for words in ("whole knots", "threshold", "uneven", "--auto"))


def test_a_flag_overrules_the_diagnosis(run, record):
    assert "under the threshold" not in run("fit a.csv --auto --calms separate")[1]
    assert "by mle" in run("fit a.csv --auto --method wasp")[1]


def test_balanced_weights(run, record):
    (row,), _ = run("fit a.csv --weights balanced --json")
    assert row["k"] == close(wf.fit(record.speed, weights="balanced").k, 1e-9)
    run("tab a.csv --auto")
    counts = wf.read_tab("wind.tab").counts
    assert counts.sum(axis=0) / counts.sum() == close(1 / 12, 0.15)


def test_the_yield_of_the_record_beside_the_model(run, record):
    (row,), _ = run(
        "fit a.csv --power-curve curve.csv --hub-height 40 --air-density 1 --json "
        "--intervals"
    )
    speed = record.speed * 4 ** (1 / 7) / 1.225 ** (1 / 3)
    right = 8760 * np.interp(speed, *CURVE, left=0, right=0).mean()
    assert row["observed_annual_energy"] == close(right, 1e-9)
    assert row["annual_energy"] == close(wf.annual_energy(wf.fit(speed), *CURVE), 1e-8)
    ends = row["annual_energy_low"] * row["annual_energy_high"]
    assert ends**0.5 == close(row["annual_energy"], 1e-8)


def test_intervals_by_sector(run, record):
    rows, err = run(
        "fit a.csv --by sector --auto --intervals --power-curve curve.csv --json"
    )
    assert all(row["share_low"] < row["share"] < row["share_high"] for row in rows)
    assert all(row["k_low"] < row["k"] < row["k_high"] for row in rows)
    assert "the record itself gives" in err


def test_the_report_says_what_it_did(run, record, tmp_path):
    run("report a.csv --power-curve curve.csv")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(x in page for x in ("What this study allows for", "P90 is", "are uneven"))
    run("report a.csv --no-auto")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "What this study allows for" not in page
    assert f"k = {wf.fit(record.speed).k:.2f}" in page


def test_auto_leaves_out_spikes_and_the_directions_of_a_stuck_vane(run, rng, tmp_path):
    time = pd.date_range("2022", periods=8760, freq="h", name="time")
    speed, direction = 6 * rng.weibull(2, 8760), rng.uniform(0, 360, 8760)
    speed[[900, 5000]], direction[2000:4000] = 70, 91.5
    pd.DataFrame({"speed (m/s)": speed, "direction": direction}, time).to_csv("a.csv")
    (row,), err = run("fit a.csv --auto --json")
    assert row["k"] == close(wf.fit(speed[speed < 70]).k, 1e-9)
    assert "spikes" in err
    assert "vane" not in err
    rows, _ = run("fit a.csv --auto --by sector --json")
    assert [row["share"] for row in rows] == close([1 / 12] * 12, 0.15)
    assert "vane is stuck" in run("tab a.csv")[1]
    run("report a.csv")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(words in page for words in ("vane is stuck", "isolated spikes"))
