import csv
import io
import json
import re
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from oracles import close

import windfast as wf
from windfast._cli.main import main

pytestmark = pytest.mark.extras

HOSTILE = "=cmd()<script>$\\frac$\x1b[31m"


@pytest.fixture
def run(capsys):
    def call(*arguments, status=0):
        assert main(list(map(str, arguments))) == status
        return capsys.readouterr()

    return call


@pytest.fixture
def hostile(tmp_path, rng):
    frame = pd.DataFrame(
        {f"speed (m/s) {HOSTILE}": 7 * rng.weibull(2, 300), "station": HOSTILE},
        pd.date_range("2020", periods=300, freq="h"),
    )
    frame.to_csv(tmp_path / "in.csv")
    return tmp_path / "in.csv"


def test_json_is_alone_on_standard_output(greensboro_path, greensboro):
    command = [
        sys.executable,
        "-m",
        "windfast",
        "fit",
        "-",
        "--json",
        "--distribution",
        "inverse_weibull",
    ]
    done = subprocess.run(
        command, input=greensboro_path.read_bytes(), capture_output=True, check=True
    )
    (record,) = json.loads(done.stdout)
    assert record["k"] == wf.fit(greensboro, "inverse_weibull").k
    assert (record["n"], record["n_calm"], record["n_missing"]) == (7710, 1050, 0)
    assert (record["mean"], record["status"]) == (close(greensboro.mean(), 1e-12), "ok")
    assert b"'speed (m/s)' in m/s" in done.stderr


def test_what_is_not_finite_is_null(run, tmp_path):
    (tmp_path / "a.csv").write_text("month,speed (m/s)\n1,1\n1,9\n1,3\n2,4\n")
    out, err = run(
        "fit",
        tmp_path / "a.csv",
        "--by",
        "month",
        "--distribution",
        "inverse_weibull",
        "--json",
    )
    first, second = json.loads(out)
    assert (first["group"], first["power_density"], second["k"], second["status"]) == (
        1,
        None,
        None,
        "too_few",
    )
    assert "1 of 2 series" in err


@pytest.mark.parametrize("distribution", ["weibull", "max_entropy"])
def test_tables_and_csv(run, greensboro_path, distribution):
    arguments = (
        "fit",
        greensboro_path,
        "--by",
        "year",
        "--by",
        "season",
        "--distribution",
        distribution,
    )
    assert "2001 JJA" in run(*arguments).out
    rows = list(csv.DictReader(io.StringIO(run(*arguments, "--csv").out)))
    assert sum(int(row["n"]) for row in rows) == 7710


def test_compare(run, greensboro_path, greensboro):
    out, err = run("compare", greensboro_path, "--criterion", "aic")
    assert "ranked by aic" in out
    assert "only because winds under a threshold" in err
    records = json.loads(run("compare", greensboro_path, "--json", "--auto").out)
    ranking = wf.compare(greensboro, **wf.diagnose(greensboro).keywords)
    assert [row["r2"] for row in records] == [row.r2 for row in ranking]
    out = run("compare", greensboro_path, "--auto", "--model", "mle", "--model", "wasp").out
    assert "wasp" in out


def test_dates_need_settling_only_where_they_matter(run, tmp_path):
    (tmp_path / "a.csv").write_text("date,wind (kt)\n01/02/2020,5\n01/03/2020,6\n")
    run("fit", tmp_path / "a.csv")
    assert (
        "--dayfirst or --monthfirst"
        in run("fit", tmp_path / "a.csv", "--by", "month", status=1).err
    )
    (record,) = json.loads(
        run("fit", tmp_path / "a.csv", "--by", "month", "--monthfirst", "--json").out
    )
    assert record["group"] == 1


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (None, "No such file"),
        (b"\x00\x01" * 99 + b"\xff", "binary|truncated"),
        (b"a,b\n1,2\n", "--column with"),
        (b"speed\n50\n60\n", "--unit with"),
    ],
)
def test_a_bad_file_gets_one_line(run, tmp_path, contents, message):
    if contents:
        (tmp_path / "a").write_bytes(contents)
    out, err = run("fit", tmp_path / "a", status=1)
    assert (out, err.count("\n")) == ("", 1)
    assert re.search(message, err)


def test_text_stays_text(run, hostile, tmp_path):
    out, err = run("fit", hostile, "--by", "station")
    assert "\x1b" not in out + err
    assert (
        run("fit", hostile, "--by", "station", "--csv")
        .out.splitlines()[1]
        .startswith("'=cmd")
    )
    assert (
        json.loads(run("fit", hostile, "--by", "station", "--json").out)[0]["group"]
        == HOSTILE
    )
    run("report", hostile, "-o", tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text("utf-8")
    assert "&lt;script&gt;" in page
    assert "<script" not in page


def test_an_input_is_never_written_over(run, hostile, tmp_path):
    before = hostile.read_bytes()
    (tmp_path / "link.html").hardlink_to(hostile)
    for command in ("report", "grid"):
        assert (
            "one of the inputs"
            in run(command, hostile, "-o", tmp_path / "link.html", status=1).err
        )
    assert hostile.read_bytes() == before


def read_report(path):
    text, addresses = [], []
    parser = HTMLParser()
    parser.handle_data = text.append
    parser.handle_starttag = lambda _, pairs: addresses.extend(
        v for k, v in pairs if k in ("src", "href")
    )
    parser.feed(path.read_text("utf-8"))
    assert all(address.startswith("data:") for address in addresses)
    return " ".join(" ".join(text).split()), len(addresses)


def test_the_report_has_the_whole_study(run, greensboro_path, tmp_path):
    run("report", greensboro_path, "-o", tmp_path / "a.html", "--title", "Greensboro")
    text, n_figures = read_report(tmp_path / "a.html")
    assert n_figures >= 6
    for words in (
        "Conclusion The wind averages 3.1 m/s",
        "k = 1.94",
        "What this study allows for The speeds are rounded to whole knots",
        "Maximum entropy",
        "Seasonal parameters",
        "WAsP",
        "Temperature explains",
    ):
        assert words in text


def test_the_campo_grande_report(run, real_data, tmp_path):
    run(
        "report", *real_data.glob("inmet/*GRANDE_01-01-202[34]*"), "-o", tmp_path / "a.html"
    )
    text, _ = read_report(tmp_path / "a.html")
    assert "Weibull k=2.247 c=3.291 0.9893" in text
    assert "Inverse Weibull k=1.479 c=1.916 0.6645" in text


def test_the_report_of_an_uneven_record_is_weighted_throughout(run, tmp_path, monkeypatch):
    time = pd.date_range("2021-01-01", "2022-06-30 23:00", freq="h", name="time")
    speed = np.random.default_rng(0).weibull(2, len(time)) * np.where(time.month < 7, 9, 4)
    direction = (np.where(time.month < 7, 0, 180) + speed * 1000 % 20 - 10) % 360
    record = pd.DataFrame({"speed (m/s)": speed, "direction": direction}, time)
    record.to_csv(tmp_path / "a.csv")
    figures = []
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig", lambda x, *_, **__: figures.append(x)
    )
    run("report", tmp_path / "a.csv", "-o", tmp_path / "a.html")
    text, _ = read_report(tmp_path / "a.html")
    assert "13,104 observations" in text
    assert not re.search(r"\d\.\d{9}", text)  # as a sum of weights would have
    heights, edges, _ = figures[0].axes[0].patches[0].get_data()
    weights = np.where(time.month < 7, 0.5, 1)
    right = np.histogram(speed, edges, weights=weights, density=True)[0]
    assert heights == pytest.approx(right, abs=1e-3)
    north = sum(bar.get_height() for bar in figures[-1].axes[0].patches[::12])
    assert north == pytest.approx(100 * 181 / 365, abs=0.1)


def test_a_report_of_a_few_bare_numbers(run, tmp_path):
    (tmp_path / "a").write_text("1\n2\n2\n1\n0\n")
    run("report", tmp_path / "a", "-o", tmp_path / "a.html")
    assert "m/s was assumed" in read_report(tmp_path / "a.html")[0]


def test_grid(run, tmp_path, rng, monkeypatch):
    u, v = rng.normal(0, 4, (2, 1400, 2, 3))
    dims = "time", "lat", "lon"
    data = xr.Dataset(
        {"u10": (dims, u, {"units": "knots"}), "v10": (dims, v, {"units": "knots"})},
        {
            "time": pd.date_range("2020", periods=1400, freq="h"),
            "lat": [5, 6],
            "lon": [1, 2, 3],
        },
    )
    files = tmp_path / "b.nc", tmp_path / "a.nc"
    data.isel(time=slice(700, None)).to_netcdf(files[0])
    data.isel(time=slice(700)).to_netcdf(files[1], format="NETCDF3_CLASSIC")
    run("grid", *files, "-o", tmp_path / "maps.nc")
    expected = wf.fit(np.hypot(u, v) * 1852 / 3600)
    assert xr.load_dataset(tmp_path / "maps.nc").c.values == close(expected.c, 1e-9)
    assert wf.fit(wf.read(files, cell=(6.1, 2))["speed"]).k == close(expected.k[1, 1], 1e-9)

    def fail(self, path):
        with open(path, "w") as file:
            file.write("half")
        raise OSError("the disk is full")

    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(xr.Dataset, "to_netcdf", fail)
    run("grid", *files, "-o", tmp_path / "maps.nc", status=1)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before

    files[1].write_bytes(before[files[1]][:-5000])
    assert "truncated" in run("grid", *files, "-o", tmp_path / "maps.nc", status=1).err


def test_progress_shows_on_a_terminal(run, greensboro_path, monkeypatch):
    assert "reading" not in run("fit", greensboro_path).err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "reading" in run("fit", greensboro_path).err


def test_rounding_is_noticed_and_the_advice_works(run, tmp_path, rng):
    knots = np.rint(8 * rng.weibull(2, 40_000))
    np.savetxt(tmp_path / "a", np.where(knots < 3, 0, knots), "%d", header="wind (kt)")
    advice = run("fit", tmp_path / "a").err.partition("pass --auto, or ")[2].split()
    out, err = run("fit", tmp_path / "a", "--json", "--intervals", *advice)
    (record,) = json.loads(out)
    assert record["k_low"] < 2 < record["k_high"] < 2.04
    assert "rounded" not in err


def test_sectors_tables_and_yield(run, greensboro_path, tmp_path):
    (tmp_path / "curve.csv").write_text("speed (m/s),power (kW)\n3,0\n11,50\n25,50\n")
    turbine = "--power-curve", tmp_path / "curve.csv", "--hub-height", 30
    rows = json.loads(run("fit", greensboro_path, "--by", "sector", "--json", *turbine).out)
    record = wf.read(greensboro_path)
    rose = wf.fit_sectors(record["speed"], record["direction"]).at_height(30, 10)
    assert [row["share"] for row in rows] == rose.share.tolist()
    energy = wf.annual_energy(rose, [3, 11, 25], [0, 50, 50])
    assert sum(row["annual_energy"] for row in rows) == close(energy, 1e-12)

    run("tab", greensboro_path, "-o", tmp_path / "a.tab")
    rows = json.loads(run("fit", tmp_path / "a.tab", "--by", "sector", "--json").out)
    assert [row["share"] for row in rows] == pytest.approx(rose.share, abs=1e-5)

    censored = "--resolution", 0.514444, "--calms", "censor", "--calm-threshold", 1.286
    run("report", greensboro_path, "-o", tmp_path / "a.html", *turbine, *censored)
    text, _ = read_report(tmp_path / "a.html")
    assert all(
        words in text for words in ("Uncertainty", "Wind rose", "kWh a year", "too light")
    )


def test_the_columns_are_named_and_can_be_overruled(run, tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "ws80m (m/s),dir,vane2,temp\n"
        + "".join(f"{i / 7},{i * 9},5,9\n" for i in range(1, 30))
    )
    said = run("fit", path).err
    assert (
        "height 80 m; direction from 'dir'; temperature from 'temp' in C (assumed)" in said
    )
    said = run("fit", path, "--direction-column", 3, "--temperature-column", "none").err
    assert "direction from 'vane2'\n" in said


def test_a_table_of_speed_and_frequency(run, tmp_path):
    speed = np.arange(0.5, 30)
    share = np.diff(wf.Weibull(2.2, 7).cdf(np.arange(31)))
    path = tmp_path / "a.csv"
    np.savetxt(path, np.c_[speed, share], "%.9g", ",", header="speed (m/s),share")
    (found,) = json.loads(run("fit", path, "--json").out)
    assert (found["k"], found["c"]) == close((2.2, 7), 1e-6)
    assert "weibull" in run("compare", path).out
    assert "holds no record" in run("report", path, "-o", tmp_path / "a.html", status=1).err


def test_a_label_for_each_row_is_refused(run, tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("id,speed (m/s)\n" + "".join(f"{i},{i % 9}\n" for i in range(100_001)))
    assert "100,001 groups" in run("fit", path, "--by", "id", status=1).err
