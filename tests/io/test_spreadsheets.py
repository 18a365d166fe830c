"""Records, curves and tables as spreadsheets save them."""

import io

import numpy as np
import pandas as pd
import pytest

import windfast as wf

pytestmark = [pytest.mark.extras, pytest.mark.filterwarnings("ignore:.*as weights")]

COUNTS = [310, 1200, 12450, 4031, 950, 120, 14]
CENTRES = ["0.5", "1.5", "2.5", "3.5", "4.5", "5.5", "6.5"]
RANGES = [f"{i}-{i + 1}" for i in range(7)]


def table(labels, counts=COUNTS, header="Speed (m/s);Hours"):
    rows = (f"{x};{n}\n" for x, n in zip(labels, counts, strict=True))
    return io.StringIO(f"{header}\n{''.join(rows)}")


def wrap(line):
    return '"' + line.replace('"', '""') + '"'


@pytest.mark.parametrize("every", [1, 2, 40])
@pytest.mark.parametrize(("separator", "padding"), [(",", ""), (";", ",,"), (",", ",,")])
def test_rows_wrapped_in_quotes(every, separator, padding):
    times, speeds = pd.date_range("2023", periods=90, freq="h"), 1.5 + np.arange(90) % 7
    lines = ["time,speed (m/s),note"]
    lines += [f'{t},{v},"wet, cold"' for t, v in zip(times, speeds, strict=True)]
    lines = [line.replace(",", separator) for line in lines]
    lines[every - 1 :: every] = [wrap(x) + padding for x in lines[every - 1 :: every]]
    record = wf.read(io.StringIO("\n".join([*lines, ""])))
    assert record["speed"].tolist() == speeds.tolist()
    assert list(record.index) == list(times)


def test_quotes_around_one_number_are_no_wrapping():
    for header in ("", "speed\n"):
        record = wf.read(io.StringIO(header + '"3,5"\n"4,25"\n"6,0"\n'), unit="m/s")
        assert record["speed"].tolist() == [3.5, 4.25, 6]


@pytest.mark.parametrize("mark", [",", ".", " ", "\u202f", "'", "\u2019"])
def test_thousands_marks(mark):
    cells = [f"{n:,}".replace(",", mark) for n in COUNTS]
    assert wf.read(table(range(1, 8), cells))["frequency"].tolist() == COUNTS
    curve = wf.read_power_curve(table(range(1, 8), cells, "Speed (m/s);Power (kW)"))
    assert curve[1].tolist() == COUNTS
    text = f"Speed (m/s)\tPower (kW)\n3\t20\n9\t1{mark}500\n12\t2{mark}000\n"
    assert wf.read_power_curve(io.StringIO(text))[1].tolist() == [20, 1500, 2000]


@pytest.mark.parametrize(
    ("unit", "cells", "kilowatts"),
    [
        ("kW", ["0,000", "1,250", "2,500"], [0, 1.25, 2.5]),
        ("kW", ["20,5", "1.250", "2.500,5"], [20.5, 1250, 2500.5]),
        ("kW", ["0", "1.255", "3"], [0, 1.255, 3]),
        ("MW", ["0", "1.250", "2.500"], [0, 1250, 2500]),
        ("W", ["0", "1,250", "2,500,000"], [0, 1.25, 2500]),
    ],
)
def test_the_column_settles_what_a_mark_means(unit, cells, kilowatts):
    file = table([3, 8, 12], cells, f"Speed (m/s);Power ({unit})")
    assert wf.read_power_curve(file)[1] == pytest.approx(kilowatts)


@pytest.mark.parametrize(
    ("speeds", "cells", "message"),
    [
        ([3, 8, 12], ["0", "1.250", "2.500"], "'1.250' may mark thousands"),
        ([3, 8, 12], ["0", "#REF!", "900"], "'8' for .* '#REF!' for"),
        ([3, 8, 12], ["0", "1;500", "900"], "line 3 has too many"),
        (["about 3", 8, 12], ["0", "400", "900"], "'about 3' for"),
    ],
)
def test_a_refused_curve_names_the_cell(speeds, cells, message):
    with pytest.raises(wf.ReadError, match=message):
        wf.read_power_curve(table(speeds, cells, "Speed (m/s);Power (kW)"))


def test_a_record_and_a_tab_read_numbers_alike():
    text = "speed (m/s);temperature (C)\n4.5;0.9-\n9,999;2\n5.5;1\n"
    np.testing.assert_equal(
        wf.read(io.StringIO(text)).to_numpy().T, [[4.5, np.nan, 5.5], [-0.9, 2, 1]]
    )
    text = "Site\n55,5 12 10\n1 1,0 0\n100\n1 300,5\n2 699,5\n"
    assert wf.read_tab(io.StringIO(text)).counts.ravel() == pytest.approx([0.3005, 0.6995])
    with pytest.raises(wf.ReadError, match="line 5, '#REF!'"):
        wf.read_tab(io.StringIO(text.replace("300,5", "#REF!")))


@pytest.mark.parametrize("inner", [CENTRES[1:-1], RANGES[1:-1]])
@pytest.mark.parametrize(
    ("first", "last"),
    [("Calm", ">6"), ("<1", "6+"), ("under 1", "6 or more"), ("Calms (<1)", "≥ 6 m/s")],
)
def test_calms_and_open_bins_keep_their_hours(first, inner, last):
    record = wf.read(table([first, *inner, last]))
    assert record["frequency"].tolist() == COUNTS
    assert record["speed"].tolist() == list(map(float, CENTRES))


def test_calms_join_a_bin_that_starts_at_zero():
    record = wf.read(table([*RANGES, "Calm"], [*COUNTS, 90]))
    assert record["frequency"].tolist() == [400, *COUNTS[1:]]


@pytest.mark.parametrize("place", [0, 3, 7])
@pytest.mark.parametrize("label", ["n/a", "", "#DIV/0!", "no reading", "-999"])
def test_a_row_without_a_speed_is_left_out_aloud(label, place):
    labels, counts = [*CENTRES], [*COUNTS]
    labels.insert(place, label)
    counts.insert(place, 40)
    with pytest.warns(wf.WindfastWarning, match="their 40 of 'Hours' were left out"):
        assert wf.read(table(labels, counts))["frequency"].tolist() == COUNTS


@pytest.mark.parametrize("label", ["35", "2.5", "3-4"])
def test_a_mistyped_bin_makes_no_record(label):
    with pytest.raises(wf.ReadError, match=f"table of frequencies.*'{label}'"):
        wf.read(table([*CENTRES[:3], label, *CENTRES[4:]]))


def test_a_refused_count_is_named():
    with pytest.raises(wf.ReadError, match="not 'many'"):
        wf.read(table(CENTRES, [1, 2, "many", 4, 3, 2, 1]))


@pytest.mark.parametrize("calm", ["Calm", "Calms (<1)"])
@pytest.mark.parametrize("place", [0, 2])
@pytest.mark.parametrize(
    "bins", [("1-5", "5-9"), ("1-5", ">5"), ("1 to 5", "5 or more"), ("3", "7")]
)
def test_two_bins_and_the_calms(calm, place, bins):
    labels, counts = [*bins], [500, 200]
    labels.insert(place, calm)
    counts.insert(place, 40)
    record = wf.read(table(labels, counts))
    assert record.to_dict("list") == {"speed": [0.5, 3, 7], "frequency": [40, 500, 200]}


@pytest.mark.parametrize("bins", [("0-4", "4-8"), ("<4", ">4"), ("<4", "<8")])
def test_two_bins_from_zero_take_in_the_calms(bins):
    record = wf.read(table(["Calm", *bins], [40, 500, 200]))
    assert record.to_dict("list") == {"speed": [2, 6], "frequency": [540, 200]}


def test_two_ranges_are_bins_but_two_numbers_are_a_record():
    assert wf.read(table(["0-4", "4-8"], [5, 2]))["frequency"].tolist() == [5, 2]
    assert wf.read(table([3, 7], [5, 2])).to_dict("list") == {"speed": [3, 7]}


@pytest.mark.parametrize(
    "form",
    ["{:%d-%b}", "{:%b-%d}", "{:%d. %b}", "{:%d/%m/%Y}", "{:%Y-%m-%d %H:%M:%S}", "{1}"],
)
@pytest.mark.parametrize("n_bins", [7, 30])
def test_ranges_that_became_dates(form, n_bins):
    labels = [f"{i}-{i + 1}" for i in range(n_bins)]
    for i in range(1, min(n_bins, 12)):
        day = pd.Timestamp(2024, i + 1, i)
        labels[i] = form.format(day, (day - pd.Timestamp(1899, 12, 30)).days)
    with pytest.raises(wf.ReadError, match=f"'{labels[1]}', .*spreadsheet.* as text"):
        wf.read(table(labels, range(1, n_bins + 1)))


@pytest.mark.parametrize("label", ["02. Mär", "02-févr", "2-Okt", "2-Sept"])
def test_one_range_that_became_a_date_in_another_language(label):
    with pytest.raises(wf.ReadError, match="spreadsheet"):
        wf.read(table([*RANGES[:2], label, *RANGES[3:]]))


def test_the_cure_for_ranges_that_became_dates():
    record = wf.read(table([label.replace("-", " to ") for label in RANGES]))
    assert record["speed"].tolist() == list(map(float, CENTRES))
