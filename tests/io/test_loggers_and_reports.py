"""Layouts whose headers do not say all: units, codes, flags, hours and heights."""

import io

import numpy as np
import pandas as pd
import pytest
from oracles import close

import windfast as wf

pytestmark = pytest.mark.extras

MPH, KNOT = 0.44704, 1852 / 3600
TIMES = pd.date_range("2021-03-14", periods=120, freq="h", unit="us")
STEPS = 2 + np.arange(120) % 9


def read(header, row, times=TIMES, **keywords):
    rows = "".join(row(i, time) + "\n" for i, time in enumerate(times))
    return wf.read(io.StringIO(f"{header}\n{rows}"), **keywords)


TENS = np.resize([*range(1, 37, 2), 88, 99], 120)
DAYS = pd.date_range("2021", periods=120, unit="us")


def test_the_direction_of_aemet_is_a_gusts_in_tens_of_degrees():
    def row(i, day):
        return f'{day:%F},1X,"15,5",{TENS[i]:02d},"{STEPS[i]},5","14,2"'

    header = "fecha,indicativo,tmed,dir,velmedia,racha"
    record = read(header, row, DAYS)
    assert list(record) == ["speed", "temperature"]
    assert record["speed"].tolist() == (STEPS + 0.5).tolist()
    asked = read(header, row, DAYS, direction_column="dir")["direction"]
    np.testing.assert_equal(asked.values, np.where(TENS > 36, np.nan, 10 * TENS))


def test_codes_do_not_make_tens_of_degrees_pass_for_degrees():
    with pytest.warns(wf.WindfastWarning, match="not in degrees"):
        record = read(
            "date,speed (m/s),dir", lambda i, t: f"{t:%F},{STEPS[i]},{TENS[i]}", DAYS
        )
    assert "direction" not in record


@pytest.mark.parametrize(
    ("other", "value", "size"),
    [
        ("HourlyAltimeterSetting", 29.92, MPH),
        ("HourlyDryBulbTemperature", 70, MPH),
        ("HourlyStationPressure", 985.2, 1),
    ],
)
def test_the_other_columns_of_lcd_tell_its_unit(other, value, size):
    def row(i, time):
        summary = f"\n1,{time:%FT%T},SOD,4.4,4.5,," * (time.hour == 0)
        return f"1,{time:%FT%T},FM-15,,,{value},{STEPS[i]}{summary}"

    header = f"STATION,DATE,REPORT_TYPE,AWND,DailyAverageWindSpeed,{other},HourlyWindSpeed"
    assert read(header, row)["speed"].dropna().values == close(STEPS * size, 1e-15)


def test_lcd_alone_is_in_metres_only_if_it_has_decimals():
    header = "DATE,HourlyWindSpeed"
    assert read(header, lambda i, t: f"{t},{STEPS[i]}.1")["speed"].iloc[0] == 2.1
    with pytest.raises(wf.ReadError, match="m/s or mph; pass unit="):
        read(header, lambda i, t: f"{t},{STEPS[i]}")


DAVIS = [
    ["", "", "Temp", "Hi", "Out", "Wind", "Wind", "Wind", "Hi", "Hi", "", "In", "In"],
    "Date,Time,Out,Temp,Hum,Speed,Dir,Run,Speed,Dir,Bar,Temp,Hum".split(","),  # noqa: SIM905
]


@pytest.mark.parametrize("form", ["{:>10}", "{:<10}", "{:^10}", "{}\t"])
@pytest.mark.parametrize("size", [1, 1 / 3.6, KNOT, MPH])
def test_weatherlink_in_two_lines_and_any_unit(form, size):
    def line(cells):
        return "".join(map(form.format, cells)).rstrip()

    def row(i, time):
        wind = f"{STEPS[i] * MPH / size:.1f}", "WSW", 0.8, 19.3, "N"
        return line(
            [f"{time:%d/%m/%y}", f"{time:%H:%M}", 7.5, 7.9, 80, *wind, 999, 21.5, 40]
        )

    record = read("\n".join([*map(line, DAVIS), "-" * 130]), row)
    assert record["speed"].values == pytest.approx(STEPS * MPH, abs=0.051)
    assert record.index.equals(TIMES)
    assert {*record["direction"], *record["temperature"]} == {247.5, 7.5}


@pytest.mark.parametrize(
    "header",
    [
        "      Date   Time  Wind speed  Wind gust\n"
        "                        knots      knots",
        "                         Wind       Wind\n"
        "      Date   Time       knots       gust",
        "Harbour mast\n      Date   Time  Speed (kt)  Gust (kt)",
    ],
)
def test_words_belong_to_the_column_below_them(header):
    record = read(header, lambda i, t: f"{t:%F  %H:%M}{STEPS[i]:12.1f}{25:11.1f}")
    assert record["speed"].values == close(STEPS * KNOT, 1e-15)


def test_words_that_do_not_line_up_are_not_placed():
    with pytest.raises(wf.ReadError, match="column="):
        read(
            "Date Time Wind Speed Wind Gust",
            lambda i, t: f"{t:%F %H:%M}{STEPS[i]:6}   25.0",
        )


@pytest.mark.parametrize("second", ["from a model", ""])
@pytest.mark.parametrize(
    ("names", "heights"),
    [
        ("Temp,Pres,Speed,Dir", "2,0,80,78"),
        ("temperature,pres,velocity,direction", "2.0,2,80.00,80"),
    ],
)
def test_the_heights_of_sam(second, names, heights):
    header = f"1,a,b,c,2001,40,-100,300\n{second}\n{names}\nC,atm,m/s,degrees\n{heights}"
    record = read(header, lambda i, _: f"15.2,0.97,{STEPS[i]},200.5")
    assert record["speed"].tolist() == STEPS.tolist()
    assert record.attrs["files"][0]["height"] == 80


def test_sam_with_units_of_any_spelling():
    header = "1,a\nb\nTemp,Pres,Speed,Dir,Speed\n"
    header += "deg C,bar,meters/sec,-,meters/sec\n2,0,60,70,80"
    record = read(header, lambda i, _: f"15.2,0.97,1,200.5,{STEPS[i]}", height=80)
    assert record["speed"].tolist() == STEPS.tolist()


def test_a_first_row_of_weather_is_not_one_of_heights():
    header = "a mast\nin a field\nTemperature,Pressure,Speed,Direction\nC,atm,m/s,degrees"
    assert len(read(header, lambda i, _: f"15.2,0.97,{STEPS[i]},200.5")) == 120


@pytest.mark.parametrize("form", ["{}", "{:02d}00", "{}00", "{}.0"])
@pytest.mark.parametrize(
    "name",
    [
        "Hora Medicao",
        "Hour of day",
        "obs_hour",
        "HE",
        "Uhrzeit",
        "Godzina",
        "Time LST",
        "時",
    ],
)
def test_an_hour_under_any_name(name, form):
    def row(i, time):
        return f"{time:%F};{form.format(time.hour)};{STEPS[i]}"

    assert read(f"Date;{name};Speed (m/s)", row).index.equals(TIMES)


@pytest.mark.parametrize("order", [1, -1])
def test_the_hours_of_a_long_record_with_few_rows_a_day(order):
    times = pd.date_range("2010", periods=5000, freq="6h", unit="us")

    def row(i, time):
        return f"{time:%F,%w},{time.hour},{STEPS[i % 120]}"

    assert read("Date,Day of week,Obs hour,WS (m/s)", row, times[::order]).index.equals(
        times
    )


def test_hours_with_fractions():
    times = pd.date_range("2021", periods=120, freq="30min", unit="us")

    def row(i, time):
        return f"2021,{time.day_of_year},{time.hour + time.minute / 60},{STEPS[i]}"

    assert read("Year,DoY,Hour,WS (m/s)", row, times).index.equals(times)


@pytest.mark.parametrize("name", ["Sunshine hours", "Horas de sol", "Hour of max gust"])
def test_hours_of_something_else_are_no_time(name):
    record = read(
        f"Date,{name},Speed (m/s)", lambda i, t: f"{t:%F},{i % 13},{STEPS[i]}", DAYS
    )
    assert record.index.equals(DAYS)


#: A header, a row of 4.5 m/s from 90 degrees at 15 C, and one that is flagged as wrong.
FLAGGED = {
    "GHCN hourly": (
        "DATE|temperature|wind_direction|wind_speed|wind_speed_Measurement_Code|"
        "wind_speed_Quality_Code|wind_gust",
        "{}|15|90|4.5|N-Normal|6|9",
        "{}|15|90|4.5|N-Normal|7|9",
    ),
    "NERRS": (
        "DateTimeStamp,ATemp,F_ATemp,WSpd,F_WSpd,MaxWSpd,F_MaxWSpd,Wdir,F_Wdir",
        "{},15,<0>,4.5,<1> (CSM),9,<-3>,90,<0>",
        "{},15,<0>,4.5,<-3> [SIC],9,<0>,90,<0>",
    ),
    **{
        f"windPRO, {what}": (
            "TimeStamp\tMeanWindSpeedUID_80.0m|Mean wind speed|L0.00|U75.00\t"
            "DirectionUID_80.0m|Wind direction|L0.00|U360.00\tTemperatureUID_2.0m|Air "
            "temperature\tSampleStatus_80.0m\tDataStatus_MeanWindSpeedUID_80.0m\t"
            "DataStatus_DirectionUID_80.0m\tSampleStatus_40.0m\n"
            "\t[m/s]\t[Degrees]\t[Deg C]",
            "{}\t4.5\t90\t15\t0\t0\t0\t1",
            "{}\t4.5\t90\t15\t" + flags,
        )
        for what, flags in (("sample", "1\t0\t0\t0"), ("speed", "0\t4\t0\t0"))
    },
}


@pytest.mark.parametrize("name", FLAGGED)
def test_the_flags_of_a_publisher(name):
    header, sound, wrong = FLAGGED[name]
    with pytest.warns(wf.WindfastWarning, match="2 values .* marked as wrong"):
        record = read(
            header, lambda i, t: (sound if i % 10 else wrong).format(t), TIMES[:12]
        )
    assert record["speed"].isna().tolist() == [i % 10 == 0 for i in range(12)]
    assert record.mean().tolist() == [4.5, 90, 15]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time,station,dd,ddx,ff,ffam,ffx,tl", "5,90,200,4.1,4.5,9,15"),
        ("time,station,dd,ff,ffx,tl", "5,90,4.5,9,15"),
        ("time,station,D6X,FFX,TTX,VVX,WSD,WSX", "5,90,80,15,4.5,200,9"),
        ("fint,idema,vmax,vv,dv,dmax,ta", "1X,9,4.5,90,200,15"),
        ("time,WSpd (m/s),WDir,inTemp,outTemp", "4.5,90,21,15"),
        (
            '"Date Time, GMT-05:00","Wind Speed, m/s (LGR S/N: 20, SEN S/N: 21)",'
            '"Gust Speed, m/s (LGR S/N: 20, SEN S/N: 21)",'
            '"Wind Direction, ø (LGR S/N: 20, SEN S/N: 22)",'
            '"Temp, °C (LGR S/N: 20, SEN S/N: 23)"',
            "4.5,9,90,15",
        ),
    ],
)
def test_short_headers(header, cells):
    record = read(header, lambda i, t: f"{t},{cells}", TIMES[:3])
    assert record.mean().tolist() == [4.5, 90, 15]


def test_read_tells_of_special_reports_and_their_cure():
    rng = np.random.default_rng(4)
    hours = pd.date_range("2021-01-01 00:53", periods=8760, freq="h", unit="us")
    routine = pd.Series(np.repeat(6 * rng.weibull(2, 1460), 6), hours, name="speed (m/s)")
    special = routine[(routine > 8) & (rng.random(8760) < 0.5)].shift(freq="20min")
    with pytest.warns(wf.WindfastWarning, match="reports come between.*diagnose"):
        record = wf.read(io.StringIO(pd.concat([routine, special]).sort_index().to_csv()))
    fit = wf.fit(record, **wf.diagnose(record).keywords)
    assert fit.observed_mean == pytest.approx(routine.mean(), rel=0.002)
    assert (
        len(wf.read(io.StringIO(routine.sample(frac=0.9, random_state=1).to_csv()))) == 7884
    )
