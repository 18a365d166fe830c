"""The direction, temperature, height and unit that belong to a speed."""

import io

import numpy as np
import pandas as pd
import pytest

import windfast as wf

pytestmark = pytest.mark.extras

HOURS = pd.date_range("2023", periods=240, freq="h")
STEP = np.arange(240)
SPEED, DEGREES, CELSIUS = 2.0 + STEP % 7, STEP * 37 % 360, STEP % 20


def read(columns, above="", **keywords):
    text = above + pd.DataFrame(columns, HOURS.rename("time")).to_csv()
    return wf.read(io.StringIO(text), **keywords)


def about(names, **keywords):
    columns = {
        name: DEGREES if "ir" in name and "air" not in name.lower() else SPEED
        for name in names.split("|")
    }
    return read(columns, **{"unit": "m/s"} | keywords).attrs["files"][0]


@pytest.mark.parametrize(
    ("names", "column", "direction", "temperature"),
    [
        (
            "Temp9am|Temp3pm|Dir9am|Dir3pm|Speed9am|Speed3pm",
            "Speed3pm",
            "Dir3pm",
            "Temp3pm",
        ),
        ("ws_1|ws_2|dir_1|dir_2", "ws_2", "dir_2", None),
        ("Spd80mS|Spd40mS|Dir38mS|Dir78mN|T2m", "Spd80mS", "Dir78mN", "T2m"),
        ("gust dir|wave dir|wind dir|speed", None, "wind dir", None),
        ("tempmax|tempmin|temp|speed", None, None, "temp"),
        ("PTemp_C|Batt temp|Temp CHP1|AirTC_Avg|speed", None, None, "AirTC_Avg"),
        ("Bodentemperatur|Lufttemperatur|speed", None, None, "Lufttemperatur"),
        ("CPU temperature|soil_wd|speed", None, None, None),
    ],
)
def test_the_choice(names, column, direction, temperature):
    found = about(names, column=column)
    assert (found["direction_column"], found["temperature_column"]) == (
        direction,
        temperature,
    )


@pytest.mark.parametrize(
    ("names", "doubted"),
    [
        ("speed|attempts", "temperature"),
        ("speed|sonic temp", "temperature"),
        ("speed|camera dir", "direction"),
        ("speed|wind dir morning|wind dir evening", "direction"),
        ("evening speed|morning speed|morning wind dir", "direction"),
    ],
)
def test_doubt_is_said_and_can_be_overruled(names, doubted):
    speed, *_, last = names.split("|")
    with pytest.warns(wf.WindfastWarning, match=f"left out.*{doubted}_column="):
        assert about(names, column=speed)[f"{doubted}_column"] is None
    asked = about(names, column=speed, **{f"{doubted}_column": last})
    assert asked[f"{doubted}_column"] == last


def test_repeated_headers_pair_in_order():
    text = "dir,speed (m/s),dir,speed (m/s)\n10,1,20,2\n10,3,20,4\n"
    assert wf.read(io.StringIO(text), column=4)["direction"].tolist() == [20, 20]


def test_a_legend_overrules_a_name():
    record = read(
        {"speed (m/s)": SPEED, "wd": DEGREES}, "wd: - Soil water deficit (mm)\n\n"
    )
    assert list(record) == ["speed"]


def test_none_leaves_out():
    columns = {"speed (m/s)": SPEED, "dir": DEGREES, "temp": CELSIUS}
    assert list(read(columns, direction_column="none")) == ["speed", "temperature"]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("direction", DEGREES // 10),
        ("direction", DEGREES * 10),
        ("direction", ["left", "N", "S"] * 80),
        ("temperature (C)", CELSIUS + 50),
        ("temperature", CELSIUS * 15),
    ],
)
def test_what_is_implausible_is_left_out(name, values):
    with pytest.warns(wf.WindfastWarning, match="was left out"):
        assert list(read({"speed (m/s)": SPEED, name: values})) == ["speed"]


@pytest.mark.parametrize(
    "points",
    ["N NE E S SW W", "N NO O Z ZW W", "N NE L S SO O", "North north-east East S SW west"],
)
def test_compass_points(points):
    record = read({"speed (m/s)": SPEED, "dir": [*points.split(), "VRB", "calm"] * 30})
    np.testing.assert_equal(
        record["direction"].values[:8], [0, 45, 90, 180, 225, 270, np.nan, np.nan]
    )


def test_a_direction_of_zero_may_be_calm():
    record = read(
        {"speed (m/s)": SPEED, "DD": DEGREES}, "DD = direction (360=north, 0=calm)\n\n"
    )
    assert record["direction"].isna().tolist() == (DEGREES == 0).tolist()


@pytest.mark.parametrize(
    ("title", "height"),
    [
        ("Lat=1 Hub-Height=164 ASL-Height=87", 164),
        ("Anemometer height (m):,12.5", 12.5),
        ("Wind speed at 33 ft", 10.06),
        ("Height above ground: 80 m", 80),
        ("Station height: 71 m", None),
        ("Temperature sensor height: 2 m", None),
    ],
)
def test_a_height_in_the_title(title, height):
    assert (
        read({"speed (m/s)": SPEED}, f"{title}\n\n").attrs["files"][0]["height"] == height
    )


@pytest.mark.parametrize(
    "head",
    [
        "time,speed,speed,dir\n,m/s,m/s,deg\nheight,40,80,80",
        "time,speed,speed,dir\n,m/s,m/s,deg\n,40,80.0,80",
        "time,speed,speed,dir\nHeight (m),40,80,80\nUnit,m/s,m/s,deg",
    ],
)
def test_lines_of_heights_and_units(head):
    text = head + "".join(f"\n{time},3,{4 + time.hour},90" for time in HOURS[:6])
    record = wf.read(io.StringIO(text + "\n"), height=80)
    assert record["speed"].tolist() == [4, 5, 6, 7, 8, 9]


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        ("Site ID,7,Source,mast,Speed unit,mph", "mph"),
        ("long_name,wind_speed,Mean wind speed,km/h", "km/h"),
        ("Mean speeds in knots; gusts in mph", "knots"),
    ],
)
def test_a_unit_in_the_title_beats_the_agency(title, unit):
    columns = {"src_id": 1, "met_domain_name": "SYNOP", "wind_speed": SPEED}
    assert read(columns, f"{title}\n\n").attrs["files"][0]["unit"] == unit


def test_a_unit_in_each_row():
    record = read(
        {
            "speed": np.r_[SPEED[:200], 3.6 * SPEED[200:]],
            "unit": ["m/s"] * 200 + ["km/h"] * 40,
        }
    )
    assert record["speed"].to_numpy() == pytest.approx(SPEED)
    coded = {"src_id": 1, "met_domain_name": "A", "wind_speed_unit_id": [1, 4] * 120}
    record = read(coded | {"wind_speed": SPEED})
    assert record["speed"].to_numpy() == pytest.approx(SPEED * ([1, 1852 / 3600] * 120))


@pytest.mark.parametrize(
    "witness",
    [{"TMAX": CELSIUS + 45}, {"Temp (F)": CELSIUS}, {"pressure": 29.9}, {"rain (in)": 0}],
)
def test_imperial_neighbours_forbid_assuming_metres(witness):
    with pytest.raises(wf.ReadError, match="does not look metric.*unit="):
        read({"speed": SPEED, **witness})


@pytest.mark.parametrize(
    ("title", "flag", "marks"),
    [
        ("", "quality", ["ok", "Bad"]),
        ("speed_qc: 0=good, 9=invalid\n\n", "speed_qc", [0, 9]),
    ],
)
def test_values_that_the_file_condemns(title, flag, marks):
    columns = {"speed (m/s)": SPEED, flag: marks * 120, "dir": DEGREES, "gust flag": "bad"}
    with pytest.warns(wf.WindfastWarning, match="120 values .* marked as wrong"):
        record = read(columns, title)
    assert record.count().tolist() == [120, 240]


@pytest.mark.parametrize(
    ("written", "others", "scale"),
    [
        (CELSIUS, {}, "Celsius"),
        (CELSIUS + 10, {"rain (mm)": 0}, "Celsius"),
        (CELSIUS + 25, {}, "Fahrenheit"),
        (CELSIUS, {"rain (in)": 0}, "Fahrenheit"),
    ],
)
def test_a_cool_temperature_beside_mph_is_guessed_aloud(written, others, scale):
    with pytest.warns(wf.WindfastWarning, match=f"taken for {scale}; .* to its header"):
        record = read({"speed (mph)": SPEED, "temperature": written, **others})
    celsius = written if scale == "Celsius" else (written - 32) / 1.8
    np.testing.assert_allclose(record["temperature"], celsius, atol=1e-9)


@pytest.mark.parametrize(
    ("header", "written"),
    [
        ("temperature", 32 + 1.8 * CELSIUS),
        ("temperature (F)", 32 + 1.8 * CELSIUS),
        ("temperature (C)", CELSIUS),
    ],
)
def test_a_sure_temperature_beside_mph_needs_no_warning(header, written):
    record = read({"speed (mph)": SPEED, header: written})
    np.testing.assert_allclose(record["temperature"], CELSIUS, atol=1e-9)
