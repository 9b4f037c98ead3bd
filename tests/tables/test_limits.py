"""Small files that would unpack to more than a machine holds."""

import gzip
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from latentr2 import InputError, read_table
from latentr2._tables import source, workbook


@pytest.fixture
def small_limit(monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 2**20)


def book_with(cell, path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("clean")):
        for row in [["x", "y"], [1, 2], [3, 4]]:
            sheet.append(row)
    book.active[cell] = "stray"
    book["clean"]["XFD1048576"].number_format = "0.0"  # A format alone takes no room.
    book.save(path)
    return path


@pytest.mark.parametrize("cell", ["Z1048576", "XFD1048576", "XFD400"])
def test_a_stray_cell_is_named(cell, tmp_path):
    path = book_with(cell, tmp_path / "a.xlsx")
    with pytest.raises(InputError, match=f"'Sheet' reaches to cell {cell}.*Delete the stray"):
        read_table(path)
    assert read_table(path, sheet="clean").shape == (2, 2)


@pytest.mark.parametrize(
    ("gap", "last", "says"),
    [(1048570, 1, "reaches to cell Z1048571"), (1, 1048570, "limit of")],
)
def test_repeated_cells_in_opendocument(gap, last, says, tmp_path, small_limit):
    row = '<table:table-row table:number-rows-repeated="{}">{}</table:table-row>'
    cell = '<table:table-cell table:number-columns-repeated="26" {}/>'
    filled = cell.format('office:value-type="float" office:value="1"')
    rows = row.format(gap, cell.format("")) + row.format(last, filled)
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as book:
        book.writestr("content.xml", f'<table:table table:name="a">{rows}</table:table>')
    with pytest.raises(InputError, match=says):
        read_table(tmp_path / "a.ods")


def test_a_stray_cell_in_a_binary_workbook(tmp_path):
    records = b"\x91\x01\x00\x00\x04" + struct.pack("<I", 1048575) + b"\x05\x10"
    with zipfile.ZipFile(tmp_path / "a.xlsb", "w") as book:
        book.writestr("[Content_Types].xml", "")
        book.writestr("xl/worksheets/sheet1.bin", records + struct.pack("<IId", 25, 0, 1.5))
    with pytest.raises(InputError, match="reaches to cell Z1048576"):
        read_table(tmp_path / "a.xlsb")


def test_a_long_text_that_a_workbook_shares_counts_each_time():
    cells = b"".join(b'<c r="A%d" t="s"><v>0</v></c>' % row for row in range(1, 10_001))
    assert workbook._xlsx_extent(cells, [32_000]).text == 320_000_000


@pytest.mark.parametrize(
    ("column", "options"),
    [
        (np.zeros(200_000), {}),
        (pa.nulls(200_000, pa.float64()), {}),
        (["x" * 5000] * 300, {}),
        ([["x" * 5000]] * 300, {}),
        ([{"a": "x" * 5000}] * 300, {}),
        ([[0] * 1000] * 300, {}),
        (["x" * 5000] * 300, {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}),
    ],
)
def test_parquet_is_measured_before_it_is_unpacked(column, options, tmp_path, monkeypatch):
    pq.write_table(pa.table({"x": column}), tmp_path / "a", compression="zstd", **options)
    assert (tmp_path / "a").stat().st_size < 20_000
    assert len(read_table(tmp_path / "a")) == len(column)
    monkeypatch.setattr(source, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of"):
        read_table(tmp_path / "a")


def test_a_sequence_in_an_r_file(rscript, tmp_path):
    rscript("saveRDS(list(x = 1:2e9), args[1])", tmp_path / "a.rds")
    with pytest.raises(InputError, match="limit of"):
        read_table(tmp_path / "a.rds")


def test_a_compressed_spss_file(tmp_path, small_limit):
    pyreadstat.write_sav(pd.DataFrame({"x": np.zeros(140_000)}), tmp_path / "a", compress=True)
    with pytest.raises(InputError, match="limit of"):
        read_table(tmp_path / "a")


def test_text_that_is_mostly_empty_cells(read, small_limit):
    for content in ("x,y\n1,2\n" + "\n" * 100_000, "x,y\n1,2\n3,4" + "," * 200_000):
        with pytest.raises(InputError, match="limit"):
            read(gzip.compress(content.encode()))


def test_the_limit_follows_the_memory(read, monkeypatch):
    monkeypatch.setattr(source, "usable_memory", lambda: 400)
    with pytest.raises(InputError, match="a quarter of the memory"):
        read("x,y\n" + "1,2\n" * 30)
