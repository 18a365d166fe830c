"""Power curves as makers send them, and files that are written."""

import io
import os
import stat
import sys

import numpy as np
import pytest

import windfast as wf

pytestmark = pytest.mark.extras

TABLE = wf.FrequencyTable([0, 1, 2, 3], [3, 4, 3], height=10)


def wtg(*densities):
    tables = [
        f'<PerformanceTable AirDensity="{density}">'
        '<StartStopStrategy LowSpeedCutIn="3" HighSpeedCutOut="20"/><DataTable>'
        + "".join(
            f'<DataPoint WindSpeed="{speed}" PowerOutput="{watts * (1 + i)}"/>'
            for speed, watts in ((3, 0), (12, 1e6), (25, 1e6))
        )
        + "</DataTable></PerformanceTable>"
        for i, density in enumerate(densities)
    ]
    return io.StringIO(f"<WindTurbineGenerator>{''.join(tables)}</WindTurbineGenerator>")


def test_the_table_for_the_air_is_chosen():
    speed, power = wf.read_power_curve(wtg(1.0, 1.225, 1.225))
    assert (speed.tolist(), power.tolist()) == ([3, 12, 20], [0, 2000, 2000])
    assert wf.read_power_curve(wtg(1.225, 1.0), air_density=1)[1].max() == 2000


def test_a_curve_for_other_air_is_corrected():
    wind, own = wf.Weibull(2, 7), wf.read_power_curve(wtg(1.1), air_density=1.1)
    right = wf.annual_energy(wind, *own, air_density=1.225, curve_density=1.1)
    text = "Air density: 1.1 kg/m3\n\nSpeed (m/s),Power (kW)\n3,0\n12,1000\n20,1000\n"
    for file in (wtg(1.1), io.StringIO(text)):
        with pytest.warns(wf.WindfastWarning, match="density of 1.1"):
            assert wf.annual_energy(wind, *wf.read_power_curve(file)) == pytest.approx(
                right
            )


def test_a_pow_file_ends_at_its_cut_out():
    values = ["A turbine", 50, 0, 20, 2.5, *[0, 0, *range(10, 190, 10)], *[0] * 10, "Notes"]
    speed, power = wf.read_power_curve(io.StringIO("".join(f'"{x}"\r\n' for x in values)))
    assert (speed[-1], power[-1], np.interp(7, speed, power)) == (20, 180, 50)


@pytest.mark.parametrize(
    "text",
    [wtg(1.2).read()[:-9], wtg().read(), wtg(0).read(), "<!DOCTYPE a>" + wtg(1).read()],
)
def test_unsound_curves(text):
    with pytest.raises(wf.ReadError):
        wf.read_power_curve(io.StringIO(text))


def test_real_curves(real_grids):
    for name, power in (("Vestas_V112_3.0MW.wtg", 912), ("Enercon_E101_3.0MW.pow", 790)):
        assert (
            np.interp(7, *wf.read_power_curve(real_grids / "power_curves" / name)) == power
        )


@pytest.mark.skipif(sys.platform == "win32", reason="has no such modes")
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_output_keeps_the_mode(tmp_path, mode):
    (path := tmp_path / "a.tab").touch()
    path.chmod(mode)
    wf.write_tab(path, TABLE)
    assert stat.S_IMODE(path.stat().st_mode) == mode
    assert os.listdir(tmp_path) == ["a.tab"]


def test_errors_name_the_path_that_was_given(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("folder")
    for path in ("absent/a.tab", "folder"):
        with pytest.raises(OSError, match=f"'{path}'$"):
            wf.write_tab(path, TABLE)


def test_a_tab_from_windows(tmp_path):
    text = "Havøya\r\n55 12 10\r\n1 1.0 0\r\n100\r\n1 300\r\n2 700\r\n"
    (tmp_path / "a.tab").write_bytes(text.encode("cp1252"))
    assert wf.read_tab(tmp_path / "a.tab").description == "Havøya"


def test_a_tab_that_is_too_large_for_others(tmp_path):
    table = wf.FrequencyTable(np.arange(52), np.ones(51), height=10)
    with pytest.warns(wf.WindfastWarning, match="51 bins"):
        wf.write_tab(tmp_path / "a.tab", table)


def test_a_tab_without_a_height_has_ten_metres_and_one_warning(tmp_path):
    table = wf.FrequencyTable(TABLE.edges, TABLE.counts)
    with pytest.warns(wf.WindfastWarning, match="height") as caught:
        wf.write_tab(tmp_path / "unknown.tab", table)
    assert len(caught) == 1
    wf.write_tab(tmp_path / "stated.tab", TABLE)
    assert (tmp_path / "unknown.tab").read_text() == (tmp_path / "stated.tab").read_text()
