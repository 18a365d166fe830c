"""Arrays, Parquet, archives and .tab files, in their rarer forms."""

import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

import windfast as wf

pytestmark = pytest.mark.extras

SPEED = [3.5, 4.25, 7.0, 1.5, 9.75]
HEADER = "A site\n50 8 10\n2 1 0\n"


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_an_array_with_named_fields():
    np.save("a.npy", np.rec.fromarrays([range(5), SPEED], names="row,speed (m/s)"))
    assert wf.read("a.npy")["speed"].tolist() == SPEED


def test_parquet_with_columns_of_every_kind():
    columns = {
        "station": pa.array(list("aaaaa")).dictionary_encode(),
        "readings": [[1, 2]] * 5,
        "code": [b"x"] * 5,
        "speed (m/s)": SPEED,
    }
    pyarrow.parquet.write_table(pa.table(columns), "a.parquet")
    assert wf.read("a.parquet")["speed"].tolist() == SPEED


def test_what_holds_no_table(tmp_path):
    np.save("cube.npy", np.ones((2, 2, 2)))
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with zipfile.ZipFile("two.zip", "w") as archive:
        archive.writestr("a.csv", "speed\n1\n")
        archive.writestr("b.csv", "speed\n2\n")
    with zipfile.ZipFile("nested.zip", "w") as archive:
        archive.write("two.zip")
    for path, message in [
        ("cube.npy", "not columns of numbers"),
        ("old.xls", "old or encrypted Excel"),
        ("two.zip", "archive of 2 files"),
        ("nested.zip", "archive within an archive"),
    ]:
        with pytest.raises(wf.ReadError, match=f"{path}: .*{message}"):
            wf.read(path)
    with pytest.raises(ValueError, match="empty list"):
        wf.read([])


@pytest.mark.parametrize("body", ["50 50\n1 nan 9\n2 9 9\n", "100\n1 9 9\n2 9 9\n"])
def test_a_damaged_tab_file(tmp_path, body):
    (tmp_path / "a.tab").write_text(HEADER + body)
    with pytest.raises(wf.ReadError, match="not a WAsP .tab file"):
        wf.read_tab("a.tab")


def test_a_tab_file_that_has_lost_rows(tmp_path):
    (tmp_path / "a.tab").write_text(HEADER + "50 50\n1 500 300\n2 500 400\n")
    with pytest.warns(wf.WindfastWarning, match="do not sum to 1,000"):
        wf.read_tab("a.tab")


def test_a_tab_file_starts_at_zero_and_has_an_end():
    wf.write_tab("a.tab", wf.FrequencyTable([1, 2, 3], [1, 3], height=10))
    table = wf.read_tab("a.tab")
    assert table.edges.tolist() == [0, 1, 2, 3]
    assert table.counts.ravel().tolist() == [0, 0.25, 0.75]
    with pytest.raises(ValueError, match="close the last bin"):
        wf.write_tab("a.tab", wf.FrequencyTable([0, 2, np.inf], [1, 3], height=10))
