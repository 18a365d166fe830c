"""The limits of each format, which count only what a file really holds."""

import gzip
import io

import numpy as np
import pytest

import windfast as wf

pytestmark = pytest.mark.extras
openpyxl, pq = map(pytest.importorskip, ("openpyxl", "pyarrow.parquet"))
pa = pytest.importorskip("pyarrow")

SPEEDS = (1.5 + np.arange(3000) % 7).tolist()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("row", ["Río,{},x", "Río  {} x", '"Río,{},x"'])
def test_a_large_text_is_read_in_blocks_from_a_temporary_file(row, encoding, monkeypatch):
    monkeypatch.setattr("windfast._io.text.decoding._IN_MEMORY", 1000)
    monkeypatch.setattr("windfast._io.text.decoding.MAX_LINE", 101)
    lines = [row.replace("Río", "station").format("ws(m/s)"), *map(row.format, SPEEDS), ""]
    data = "\r\n".join(lines).encode(encoding)
    for contents in (data, gzip.compress(data)):
        record = wf.read(io.BytesIO(contents))
        about = record.attrs["files"][0]
        assert record["speed"].tolist() == SPEEDS
        assert (about["site"], about["n_other_lines"]) == ("Río", 1)


@pytest.mark.parametrize("read", [wf.read, wf.read_power_curve, wf.read_tab])
def test_an_endless_stream(read, monkeypatch):
    class Endless:
        def read(self, size):
            return b"1\n" * (size // 2)

    monkeypatch.setattr("windfast._io.text.decoding.MAX_UNPACKED", 100_000)
    with pytest.raises(wf.ReadError, match="limit"):
        read(Endless())


@pytest.mark.parametrize("read", [wf.read_power_curve, wf.read_tab])
def test_a_small_format_is_never_cut_short(read):
    text = b"Site\n55 12 10\n1 1 0\n100\n1 300\n" + (b" " * 999 + b"\n") * 17_000
    with pytest.raises(wf.ReadError, match="over 16 MB"):
        read(io.BytesIO(gzip.compress(text + b"2 700\n", 1)))


def test_an_array_that_lies_on_its_side(tmp_path):
    np.save(tmp_path / "a.npy", np.ones((2, 60_000), "f4"))
    with pytest.raises(wf.ReadError, match="over 50,000 columns"):
        wf.read(tmp_path / "a.npy")


def test_the_nulls_of_parquet_do_not_count(tmp_path, monkeypatch):
    monkeypatch.setattr("windfast._io.formats._MOST_CELLS", 10_000)
    spare = dict.fromkeys("abcdefg", pa.nulls(3000, pa.float64()))
    late = [None] * 2990 + [200] * 10
    data = pa.table({**spare, "ws (m/s)": SPEEDS, "direction": late, "z": [[1]] * 3000})
    pq.write_table(data, tmp_path / "a.parquet", row_group_size=700)
    assert wf.read(tmp_path / "a.parquet").count().tolist() == [3000, 10]
    monkeypatch.setattr("windfast._io.formats._MOST_CELLS", 2000)
    with pytest.raises(wf.ReadError, match="limit"):
        wf.read(tmp_path / "a.parquet")


@pytest.mark.parametrize("value", [None, "checked"])
@pytest.mark.parametrize("is_split", [True, False])
def test_a_far_cell_adds_no_cells(tmp_path, value, is_split):
    book = openpyxl.Workbook()
    for row in [("ws (m/s)", "direction"), *((x, 200) for x in SPEEDS[:1500])]:
        book.active.append(row if is_split else ["{},{}".format(*row)])
    book.active["XFD1600"] = value if is_split else None
    book.active["XFD1600"].number_format = "0.0"
    book.save(tmp_path / "a.xlsx")
    assert wf.read(tmp_path / "a.xlsx")["speed"].tolist() == SPEEDS[:1500]
