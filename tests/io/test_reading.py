"""The general reader: one record, saved in many ways, and what must not be guessed."""

import bz2
import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import close

import windfast as wf

pytestmark = pytest.mark.extras

TIME = pd.date_range("2021-03-10", periods=90, freq="3h", name="time").as_unit("us")
SPEED = (6 * np.random.default_rng(1).weibull(2, 90)).round(1)
SPEED[[0, 40]], SPEED[7] = np.nan, 0
FRAME = pd.DataFrame(
    {
        "gust (m/s)": (SPEED + 3).round(1),
        "wind speed (m/s)": SPEED,
        "direção": np.arange(90) * 4,
    },
    TIME,
)
PLAIN = FRAME.to_csv(lineterminator="\n")


def read(contents, **keywords):
    return wf.read(
        io.BytesIO(contents.encode() if isinstance(contents, str) else contents), **keywords
    )


def assert_is_the_record(record, timed=True):
    assert record["speed"].to_numpy() == close(SPEED, 1e-12)
    assert not timed or record.index.equals(TIME)


@given(
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"]
    ),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    missing=st.sampled_from(["", "NA", "-999", "9999", "---", "M"]),
    dates=st.sampled_from(
        [
            "%Y-%m-%dT%H:%M:%SZ",
            "%d/%m/%Y %H:%M",
            "%m/%d/%y %I:%M %p",
            "%d.%m.%Y %H:%M:%S",
            "%Y%m%d%H",
            "%d-%b-%Y %H:%M",
            "%b %d, %Y %H:%M",
            "%Y/%m/%d %H%M UTC",
        ]
    ),
    quoting=st.sampled_from([0, 1]),
    titles=st.sampled_from(
        ["", "Wind speed at Río Seco, 2021\n\n", "Station:;A1\nHeight,10\n1,2,3,4\n\n"]
    ),
    legend=st.sampled_from(["", "\nSource: mast 7, checked 2022\n-999: no data\n"]),
    headers=st.sampled_from([str, str.upper, "  {} ".format]),
    newest_first=st.booleans(),
    blank_rows=st.booleans(),
    columns=st.permutations(list(FRAME)),
)
def test_any_way_of_saving_gives_the_same_record(
    separator,
    decimal,
    encoding,
    ending,
    missing,
    dates,
    quoting,
    titles,
    legend,
    headers,
    newest_first,
    blank_rows,
    columns,
):
    frame = FRAME[columns].rename(columns=headers)[:: -1 if newest_first else 1]
    lines = frame.to_csv(
        sep=separator, decimal=decimal, na_rep=missing, date_format=dates, quoting=quoting
    ).splitlines()
    if blank_rows:
        lines[20:20] = ["", separator * 3]
    text = titles + "\n".join(lines) + "\n" + legend
    record = read(text.replace("\n", ending).encode(encoding))
    assert_is_the_record(record)
    assert record["direction"].tolist() == FRAME["direção"].tolist()


@given(st.binary(max_size=200), st.integers(0, len(PLAIN)), st.integers(0, 300))
@pytest.mark.filterwarnings("ignore::windfast.WindfastWarning")
def test_damage_never_crashes(noise, start, length):
    data = PLAIN.encode()
    try:
        record = read(data[:start] + noise + data[start + length :])
    except wf.ReadError as error:
        assert "\n" not in str(error)  # noqa: PT017
    else:
        assert not (record["speed"] < 0).any()


def test_other_formats(tmp_path):
    FRAME.to_parquet(tmp_path / "a.parquet")
    FRAME.astype("float32").tz_localize("Asia/Tokyo").to_parquet(tmp_path / "b.parquet")
    (tmp_path / "c.gz").write_bytes(gzip.compress(PLAIN.encode()))
    (tmp_path / "d.bz2").write_bytes(bz2.compress(PLAIN.encode()))
    with zipfile.ZipFile(tmp_path / "e.zip", "w") as archive:
        archive.writestr("wind.csv", PLAIN)
    with pd.ExcelWriter(tmp_path / "f.xlsx") as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="about")
        FRAME.to_excel(book, sheet_name="data", startrow=3, startcol=1)
    station = FRAME.iloc[:, 1].to_xarray().rename("ws").assign_attrs(units="m s-1")
    station.to_netcdf(tmp_path / "g.nc")
    for path in tmp_path.iterdir():
        assert_is_the_record(wf.read(path))
        assert_is_the_record(read(path.read_bytes()))
        with pytest.raises(wf.ReadError, match="truncated"):
            read(path.read_bytes()[:-60])


def test_bare_columns(tmp_path):
    np.save(tmp_path / "a.npy", SPEED)
    text = "\n".join(map(str, SPEED))
    for contents in (
        (tmp_path / "a.npy").read_bytes(),
        text,
        text.replace(".", ","),
        f"speed\n{text}\n  \n",
    ):
        with pytest.warns(wf.WindfastWarning, match="m/s was assumed"):
            assert_is_the_record(read(contents), timed=False)
    with pytest.raises(wf.ReadError, match="decimal comma.*separator="):
        read("3,5\n4,1\n")
    assert read("3,5\n4,1\n", separator=";", unit="m/s")["speed"].tolist() == [3.5, 4.1]


def test_components_become_speed_and_direction():
    record = read(
        "time,u10 (m/s),v10 (m/s)\n2020-01-01,0,-2\n2020-01-02,-3,0\n2020-01-03,3,4\n"
    )
    assert record["speed"].tolist() == [2, 3, 5]
    assert record["direction"].tolist() == pytest.approx([0, 90, 216.8699])


def test_several_files_are_one_record(tmp_path):
    FRAME[45:].to_csv(tmp_path / "late.csv")
    (FRAME[:45].iloc[:, 1] * 3.6).rename("Wind (km/h)").to_csv(
        tmp_path / "early.csv", sep=";"
    )
    record = wf.read([tmp_path / "late.csv", tmp_path / "early.csv"])
    assert_is_the_record(record)
    assert [about["unit"] for about in record.attrs["files"]] == ["m/s", "km/h"]


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("Wind Spd (km/h)", 1 / 3.6),
        ("wind_speed_kt", 1852 / 3600),
        ("WindSpeed [mph]", 0.44704),
        ("WS_ms_Avg", 1),
        ("Windgeschwindigkeit in 0.1 m/s", 0.1),
        ("10 min mean wind (knots)", 1852 / 3600),
    ],
)
def test_units_and_decoys(header, factor):
    decoys = "Gust (m/s),WS_Max,WSStd,wind speed flag,FX (m/s),Rotor speed,ustar (m/s)"
    record = read(f"{decoys},{header}\n" + "1,2,3,4,5,6,7,10\n" * 3)
    assert record["speed"].tolist() == close([10 * factor] * 3, 1e-15)
    with pytest.raises(wf.ReadError, match="no column is a mean wind speed"):
        read(f"{decoys}\n" + "1,2,3,4,5,6,7\n" * 3)


@pytest.mark.parametrize(
    ("text", "message", "keywords", "first"),
    [
        (
            "ws10 (m/s),ws50 (m/s)\n1,2\n3,4\n",
            "column= .*'ws10.*height=",
            {"height": 50},
            2,
        ),
        (
            "speed (m/s),speed (m/s)\n1,2\n3,4\n",
            "column= with one of 1, 2",
            {"column": 2},
            2,
        ),
        (
            "date,speed (m/s)\n01/02/2020,5\n02/01/2020,6\n",
            "dayfirst=",
            {"dayfirst": True},
            6,
        ),
        ("speed\n36\n25\n18\n", "implausible; pass unit=", {"unit": "km/h"}, 10),
        ("wind (Bft)\n4\n5\n", "Beaufort", {"unit": "m/s"}, 4),
        ("a,b\n4,-77\n5,-77\n", "column=", {"column": "A", "unit": "m/s"}, 4),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(text, message, keywords, first):
    with pytest.raises(wf.ReadError, match=message):
        read(text)
    assert read(text, **keywords)["speed"].iloc[0] == pytest.approx(first)


@pytest.mark.parametrize(
    ("line", "message", "rows"),
    [
        ("2021-03-12 01:00:00,9,oops,4", "not numbers, such as 'oops'", 91),
        ("2021-03-12 01:00:00,9,-0.3,4", "cannot be wind, such as -0.3", 91),
        ("2021-03-12 01:00:00,9,5,5,4", "too many or too few fields, from line 31", 91),
        ("2021-03-12 01:00:00,9", "too many or too few fields", 91),
        ('2021-03-12 01:00:00,9,"oops,4', "not numbers", 91),
        (PLAIN.splitlines()[0], "not observations", 90),
        ("Total,900,500,", "not observations", 90),
    ],
)
def test_no_line_goes_uncounted(line, message, rows):
    lines = PLAIN.splitlines()
    with pytest.warns(wf.WindfastWarning, match=message):
        record = read("\n".join([*lines[:30], line, *lines[30:]]))
    about = record.attrs["files"][0]
    assert (len(record), about["n_rows"] + about["n_other_lines"]) == (rows, 92)
    assert record["speed"].sum() == pytest.approx(np.nansum(SPEED))


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.concat([FRAME, FRAME[:5]]), "4 rows have duplicate times"),
        (FRAME.assign(station=["A", "B"] * 45), "2 stations are pooled"),
        (
            FRAME.where(FRAME.index.to_series() < "2021-03-14", 0, axis=0),
            "stuck at 0 m/s for 58 steps",
        ),
    ],
)
def test_what_would_mislead(frame, message):
    with pytest.warns(wf.WindfastWarning, match=message):
        read(frame.to_csv())


def test_times_stay_in_the_zone_of_the_file():
    time = pd.date_range("2021-10-28", periods=90, freq="h", tz="Europe/Oslo")
    assert read(FRAME.set_index(time).to_csv()).index.equals(
        pd.date_range("2021-10-28", periods=90, freq="h", unit="us")
    )


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        (b"", "empty"),
        (b"Dear colleague,\nhere is the file.\n", "no rows of numbers"),
        (b"date,rain\n2020-01-01,3\n", "no column is a mean wind speed"),
        (np.random.default_rng(0).bytes(5000), "binary"),
        (PLAIN.encode()[:-12], "truncated"),
        (PLAIN.encode() + bytes(500), "damaged|binary"),
        (b"speed\n" + b"1" * 1_100_000, "line of over 1 MB"),
        (gzip.compress(b"1" * 40_000_000, 1), "line of over 1 MB"),
        (b"time,speed\n2020-01-01,3,5\n2020-01-02,4,1\n", "save it again with semicolons"),
    ],
    ids=range(9),
)
def test_refusals(contents, message):
    with pytest.raises(wf.ReadError, match=message):
        read(contents)


def test_the_limit_on_a_workbook(tmp_path, monkeypatch):
    FRAME.to_excel(tmp_path / "a.xlsx")
    monkeypatch.setattr("windfast._io.text.workbook.MAX_UNPACKED", 10_000)
    with pytest.raises(wf.ReadError, match="the limit for a workbook"):
        wf.read(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    "second",
    [
        "time,wind speed (m/s),gust (m/s),dir",
        "time,gust,wind speed (kt),dir",
        "time,a,b,speed,c",
    ],
)
def test_joined_files_that_differ(second):
    row = "2022-01-01 00:00:00" + ",1" * second.count(",")
    with pytest.raises(wf.ReadError, match="two tables"):
        read(f"{PLAIN}{second}\n{row}\n{row}\n")


@pytest.mark.parametrize(
    ("header", "row", "time"),
    [
        ("date", "21-03-{}", "2021-03-14"),
        ("date,Time of max gust", "2021-03-{},13:20", "2021-03-14"),
        ("date,HR,mm", "2021-03-{},80,2", "2021-03-14"),
        ("Date,Hour (PST)", "03/{}/2021,2400", "2021-03-15"),
        ("date,HH", "2021-03-{},0800", "2021-03-14 08:00"),
        ("date,hour", "2021-03-{},0010", "2021-03-14 00:10"),
        ("date,Obs time", "2021-03-{},0800", "2021-03-14 08:00"),
        ("time", "2021:03:{} 01:20:00", "2021-03-14 01:20"),
        ("date,time", "202103{},133000", "2021-03-14 13:30"),
        ("date,time,half", "2021-03-{},1:30,PM", "2021-03-14 13:30"),
        ("date,time", "2021-03-{},13:00-14:00", "2021-03-14 13:00"),
        ("Year,m,d,Time", "2021,3,{},13:00", "2021-03-14 13:00"),
        ("time", "Sat Mar {} 13:00:00 2021", "2021-03-14 13:00"),
        ("time", "442{}.5", "2021-01-18 12:00"),
        ("timestamp", "16000000{}", "2020-09-13 12:26:54"),
    ],
)
def test_spellings_of_time(header, row, time):
    record = read(f"{header},speed (m/s)\n{row.format(13)},4.5\n{row.format(14)},5.5\n")
    assert record.index[-1] == pd.Timestamp(time)


@pytest.mark.parametrize(
    "header",
    [
        "Wind,Hi,Wind\nSpeed (m/s),Speed (m/s),Dir (10s deg)",
        "Speed (m/s),,Dir\nMean,Max,10s deg",
    ],
)
def test_headers_of_two_rows(header):
    assert read(f"{header}\n4,7,27\n5,8,27\n").to_numpy().tolist() == [[4, 270], [5, 270]]


def test_a_small_number_is_a_height_when_it_is_asked_for():
    text = "ws_2 (m/s),ws_5 (m/s),ws_10 (m/s)\n1,2,3\n2,3,4\n"
    speeds = [wf.read(io.StringIO(text), height=h)["speed"][0] for h in (2, 5, 10)]
    assert speeds == [1, 2, 3]


def rows(header, row, count):
    times = pd.date_range("2023", periods=count, freq="h")
    return "\n".join([header, *(f"{time},{row(i)}" for i, time in enumerate(times)), ""])


@pytest.mark.parametrize("separator", ", ")
@pytest.mark.parametrize("is_whole", [lambda i: i < 6000, lambda i: i > 6000])
def test_rows_that_lack_their_last_fields_keep_the_rest(is_whole, separator):
    text = rows(
        "time,speed (m/s),sd,dir", lambda i: f"{3 + i % 7},1" + ",200" * is_whole(i), 9000
    )
    text = text.replace(",", separator)
    assert read(text).count().tolist() == [9000, sum(map(is_whole, range(9000)))]


def test_a_row_that_lost_a_field_is_not_shifted():
    text = rows(
        "time,speed (m/s),dir", lambda i: "95" if i == 50 else f"{3 + i % 7},95", 99
    )
    with pytest.warns(wf.WindfastWarning, match="count as missing"):
        assert read(text)["speed"].max() == 9
    aligned = ["ws(m/s)  gust   dir", *[f"    {i}.0   9.0   200" for i in range(1, 9)] * 4]
    aligned[5:7] = ["          9.0   200", "    2.5   9.0"]
    with pytest.warns(wf.WindfastWarning, match="too few fields"):
        speed = read("\n".join([*aligned, ""]))["speed"]
    np.testing.assert_equal(speed.values[4:6], [np.nan, 2.5])


def test_the_whole_file_decides():
    text = rows("time,speed (m/s),DD", lambda i: f"{i % 9},200" if i >= 5000 else ",", 5100)
    record = read("A line of prose.\n" * 2000 + text)
    assert record.count().tolist() == [100, 100]


def test_a_flag_or_a_voltage_is_no_second_speed():
    text = "wind speed (m/s),V;Avg,풍속 QC플래그,wind vert (m/s)\n4,12,0,1\n5,12,0,1\n"
    assert read(text)["speed"].tolist() == [4, 5]


@pytest.mark.parametrize("pack", [gzip.compress, lambda x: bz2.compress(x, 1)])
def test_the_line_limit_holds_all_through(pack, monkeypatch):
    monkeypatch.setattr("windfast._io.text.decoding.MAX_LINE", 1000)
    monkeypatch.setattr("windfast._io.text.decoding.MAX_UNPACKED", 100_000)
    with pytest.raises(wf.ReadError, match="line of over"):
        read(pack(PLAIN.encode() * 5 + b"x" * 1_000_000))


def test_the_limit_on_columns():
    with pytest.raises(wf.ReadError, match="over 50,000 columns"):
        read("speed" + ",c" * 60_000 + ("\n1" + ",1" * 60_000) * 3)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("speed (m/s),frequency", ["1", "3", "5", "7"]),
        ("speed (m/s),hours", ["0-2", "2-4", "4-6", "6-8"]),
        ("upper speed (km/h),%", ["7.2", "14.4", "21.6", "28.8"]),
        ("speed from (m/s),speed to (m/s),count", ["0,2", "2,4", "4,6", "6,8"]),
        ("dir,speed (m/s),freq", [f"{d},{v}" for d in (0, 180) for v in (1, 3, 5, 7)]),
    ],
)
def test_a_table_of_speed_and_frequency(header, cells):
    text = "\n".join(
        [header, *(f"{x},{n}" for x, n in zip(cells, [2, 5, 4, 1] * 2, strict=False)), ""]
    )
    with pytest.warns(wf.WindfastWarning, match="as weights"):
        record = read(text)
    assert record["speed"].to_numpy() == close([1, 3, 5, 7], 1e-9)
    assert (record["frequency"] * 4 / len(cells)).tolist() == [2, 5, 4, 1]


def test_frequencies_in_per_cent():
    with pytest.warns(wf.WindfastWarning, match="as weights"):
        assert read("speed (m/s),share\n1,20%\n2,50%\n3,30%\n")["frequency"].sum() == 100


def test_a_grid_frequency_makes_no_table():
    record = read("speed (m/s),frequency (Hz)\n1,50\n2,50\n3,50\n")
    assert list(record) == ["speed"]


@pytest.mark.filterwarnings("ignore::windfast.WindfastWarning")
def test_what_fuzzing_found():
    assert "temperature" not in read(PLAIN, temperature_column=1)
    text = "date,ws (m/s)\n1 Jan 2020,3\n2 Jan 2020,4\ninf Jan 2020,5\n"
    assert read(text).index.isna().sum() == 1
    isd = "0000123456999992020010200474+10000-020000FM-15+0010XXXX V0200901N00311"
    with pytest.raises(wf.ReadError, match="not an ISD record"):
        read(isd + "9" * 21 + "é" * 12 + "\n")
    with pytest.raises(wf.ReadError, match="one column of speed and one of power"):
        wf.read_power_curve(io.StringIO("speed p,other\n1,2\n3,4\n"))
