"""Real files where they are to hand, and two made-up rows in each of their layouts."""

import io
import json
import warnings

import numpy as np
import pandas as pd
import pytest
from oracles import close

import windfast as wf

pytestmark = pytest.mark.extras

KNOT = 1852 / 3600
HEIGHTS = {
    "mast": {"column": "Spd80mN"},
    "nrel_srw": {"height": 100},
    "era5": {"height": 10},
}
WARNED = {
    "2021.CSV": "5,305 of 8,691",
    "2007.gz": "reports come between",
    "jfk_asos.txt": "reports come between",
    ".nc": "grid of 6 cells",
}


def test_every_real_file(real_data, expected):
    for name, answer in expected.items():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", wf.WindfastWarning)
            record = wf.read(real_data / name, **HEIGHTS.get(name.partition("/")[0], {}))
        wanted = [text for end, text in WARNED.items() if name.endswith(end)]
        assert all(
            text in str(w.message) for text, w in zip(wanted, caught, strict=True)
        ), name
        fit = wf.fit(record["speed"])
        found = (
            len(record),
            fit.n_missing,
            fit.n_calm,
            fit.n,
            fit.observed_mean,
            fit.k,
            fit.c,
        )
        fields = "n_rows", "n_missing", "n_zero", "n_positive", "mean", "k", "c"
        assert found == close([answer[field] for field in fields], 1e-10), name
        assert record.attrs["files"][0]["unit"] == answer["unit"], name
        if answer["first_time"]:
            ends = [time.isoformat() for time in record.index[[0, -1]]]
            assert ends == [answer["first_time"], answer["last_time"]], name


def isd(time, speed):
    return f"0000123456999992020{time}4+10000-020000FM-15+0010XXXX V0200901N{speed}1{'9' * 17}+01501{'9' * 12}\n"


def epw(hour, speed):
    return f"2020,1,2,{hour},60,?,15,{'0,' * 13}90,{speed}{',9' * 13}\n"


#: The text, its two speeds, and its last time. The direction is 90 and the temperature 15.
LAYOUTS = {
    "BMKG": (
        "Tanggal;Tavg;ff_x;ddd_x;ff_avg;ddd_car\n01/01/2020;15;7;10;2;E "
        "\n02/01/2020;;;;8888;\n",
        [2, None],
        "2020-01-02",
    ),
    "DWD": (
        "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor\n  7;2020010200; 1;  2.5; 90;eor\n  "
        "7;2020010201; 1;-999;-999;eor\n",
        [2.5, None],
        "2020-01-02 01:00",
    ),
    "KNMI": (
        "FF = speed (in 0.1 m/s)\n\n# STN,YYYYMMDD,   HH,   DD,   FH,   FF,   FX,    "
        "T\n\n  1,20200101,   23,   90,   30,   40,   50,  150\n  1,20200101,   24,  "
        "990,     ,   40,   50,  150\n",
        [3, None],
        "2020-01-02",
    ),
    "INMET": (
        "UF:;XX\nLATITUDE:;-1,5\nData;Hora UTC;TEMPERATURA DO PONTO DE ORVALHO "
        "(°C);TEMPERATURA DO AR (°C);VENTO, DIREÇÃO (gr);VENTO, RAJADA MAXIMA "
        "(m/s);VENTO, VELOCIDADE HORARIA (m/s);\n2020/01/02;0000 "
        "UTC;9;15;90;3,4;,8;\n2020/01/02;0100 UTC;;;;;-9999;\n",
        [0.8, None],
        "2020-01-02 01:00",
    ),
    "INMET portal": (
        '"Data";"Hora (UTC)";"Vel. Vento (m/s)";"Dir. Vento (m/s)";"Raj. Vento (m/s)"\n"02/01/2020";"0000";"1,5";"90,0";"4"\n"02/01/2020";"0100";"";"";""\n',
        [1.5, None],
        "2020-01-02 01:00",
    ),
    "IEM": (
        "station,valid,tmpf,drct,sknt,gust,peak_wind_time\nX,2020-01-02 "
        "00:51,59,90,10,20,2020-01-01 23:00\nX,2020-01-02 01:51,M,M,M,M,M\n",
        [10 * KNOT, None],
        "2020-01-02 01:51",
    ),
    "IEM by the minute": (
        "station,valid(UTC),tmpf,sknt,drct\nX,2020-01-02 00:01,59,10,90\nX,2020-01-02 00:02,M,M,M\n",
        [10 * KNOT, None],
        "2020-01-02 00:02",
    ),
    "NASA POWER": (
        "-BEGIN HEADER-\nWS10M  Wind Speed at 10 Meters (m/s)\nWSC  Corrected Wind Speed "
        "(m/s)\n-END "
        "HEADER-\nYEAR,MO,DY,T2M_MAX,T2M,WS10M,WS10M_MAX,WSC\n2020,1,1,20,15,2,5,3\n2020,1,2,20,15,-999,5,3\n",
        [2, None],
        "2020-01-02",
    ),
    "NDBC": (
        "#YY  MM DD hh mm WDIR WSPD GST  ATMP  WTMP\n#yr  mo dy hr mn degT m/s  m/s  "
        "degC  degC\n2020 01 02 00 00  90  1.5 99.0  15.0  11.0\n2020 01 02 00 10 999 "
        "99.0 99.0 999.0  11.0\n",
        [1.5, None],
        "2020-01-02 00:10",
    ),
    "TOA5": (
        '"TOA5","a","CR1000","1","b"\n"TIMESTAMP","RECORD","WS","WS_2","Dir"\n"TS","RN","meters/second","meters/second","Deg"\n"","","Avg","Max","WVc"\n"2020-01-02 00:00:00",0,4,6,90\n"2020-01-02 00:10:00",1,"NAN","NAN",90\n',
        [4, None],
        "2020-01-02 00:10",
    ),
    "Open-Meteo": (
        "latitude,longitude,elevation\n1.5,2.5,3\n\ntime,apparent_temperature "
        "(°C),temperature_2m (°C),wind_speed_10m "
        "(km/h)\n2020-01-02T00:00,1,15,36\n2020-01-02T01:00,1,15,18\n",
        [10, 5],
        "2020-01-02 01:00",
    ),
    "TMY3": (
        '1,"A, B",NC,-5.0\nDate (MM/DD/YYYY),Time (HH:MM),Dry-bulb (C),Wspd (m/s),Wspd source,Wspd uncert (code)\n01/02/2020,23:00,15,3,A,7\n01/02/2020,24:00,15,-9900,A,7\n',
        [3, None],
        "2020-01-03",
    ),
    "ISD": (
        isd("01020047", "0031") + isd("01020147", "9999"),
        [3.1, None],
        "2020-01-02 01:47",
    ),
    "EPW": (
        "LOCATION,a\n"
        + "COMMENTS,b\n" * 6
        + "DATA PERIODS,1\n"
        + epw(23, 4.5)
        + epw(24, 999),
        [4.5, None],
        "2020-01-03",
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name):
    text, speeds, last = LAYOUTS[name]
    record = wf.read(io.StringIO(text))
    assert record["speed"].to_numpy() == close(np.array(speeds, float), 1e-15)
    assert record.index[-1] == pd.Timestamp(last)
    for column, value in (("direction", 90), ("temperature", 15)):
        assert column not in record or record[column].mean() == pytest.approx(value)


def test_a_row_of_heights_is_not_data():
    text = "1,a,b\nfrom c\nSpeed,Direction,Speed,Direction\nm/s,Degrees,m/s,Degrees\n80,80,100,100\n5,10,6,20\n"
    assert wf.read(io.StringIO(text), height=100).to_numpy().tolist() == [[6, 20]]


def test_isd_leaves_out_what_is_erroneous():
    text = isd("01020047", "0500").replace("N05001", "N05003") + isd("01020147", "0031")
    np.testing.assert_equal(wf.read(io.StringIO(text))["speed"].values, [np.nan, 3.1])


def test_epw_with_two_records_an_hour():
    rows = [epw(hour, 4).replace(",60,", f",{end},") for hour in (1, 2) for end in (30, 60)]
    text = "LOCATION,a\n" + "COMMENTS,b\n" * 6 + "DATA PERIODS,1,2\n" + "".join(rows)
    right = pd.date_range("2020-01-02 00:30", periods=4, freq="30min")
    assert wf.read(io.StringIO(text)).index.tolist() == right.tolist()


def test_more_real_files(real_grids):
    for answer in json.loads((real_grids / "expected.json").read_text("utf-8")):
        path = real_grids / answer["file"]
        if path.suffix == ".nc":
            continue
        if answer["mean"] is None:
            with pytest.raises(wf.ReadError, match="both components"):
                wf.read(path)
            continue
        if answer["options"]:
            with pytest.raises(wf.ReadError, match="unit="):
                wf.read(path)
        record = wf.read(path, unit=answer["options"][1] if answer["options"] else None)
        fit = wf.fit(record["speed"])
        fields = "n_rows", "n_missing", "mean", "k", "c"
        found = len(record), fit.n_missing, fit.observed_mean, fit.k, fit.c
        assert found == close([answer[field] for field in fields], 1e-10), path.name
        for name in ("direction", "temperature"):
            assert (name in record) == answer[f"has_{name}"], path.name
        assert record.index[-1].isoformat() == answer["last_time"], path.name
