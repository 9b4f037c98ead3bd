import datetime
import decimal
import gzip
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from latentr2 import InputError, read_table
from latentr2._tables import check_column, sheet_names

ROWS = [["x", "n", "y"], [1.234, 1, "None"], [2.125, 2, "mild"], [7.001, 3, "mild"]]
VALUES = {"x": [1.234, 2.125, 7.001], "n": [1, 2, 3], "y": ["None", "mild", "mild"]}


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return workbook


def test_a_table_anywhere_on_its_sheet(workbook):
    path = workbook(data=[[], ["Title"], [], *([None, *row] for row in ROWS), [], [None, "Note"]])
    frame = read_table(path)
    assert frame.to_dict("list") == VALUES
    assert list(frame.index) == [5, 6, 7]
    assert read_table(path, decimal=",").to_dict("list") == VALUES


def test_sheets(workbook):
    path = workbook(notes=[["name", "meaning"], ["x", "dose"]], data=ROWS, empty=[])
    assert sheet_names(path) == ["notes", "data", "empty"]
    assert "'data' was read" in read_table(path).attrs["notes"][0]
    path = workbook(first=ROWS[:3], second=ROWS)
    with pytest.raises(InputError, match=r"'first', 'second'.*--sheet"):
        read_table(path)
    for sheet in ("second", "SECOND", 2, "2"):
        assert read_table(path, sheet=sheet).to_dict("list") == VALUES
    with pytest.raises(InputError, match="no sheet 'third'"):
        read_table(path, sheet="third")


def test_numbers_typed_as_text_join_the_true_ones(workbook):
    frame = read_table(workbook(data=[["x", "z"], [1.234, 1.234], ["2,5", " 3 "], [3, "NA"]]))
    assert frame.fillna(0).to_dict("list") == {"x": [1.234, 2.5, 3], "z": [1.234, 3, 0]}


@pytest.mark.parametrize(
    ("cell", "shown"), [("#DIV/0!", "#DIV/0!"), (datetime.date(2020, 5, 1), "2020-05-01")]
)
def test_errors_and_accidental_dates_are_not_taken_for_gaps(workbook, cell, shown):
    frame = read_table(workbook(other=[], data=[*ROWS, [cell, "#N/A", "mild"]]))
    assert frame.n.isna().sum() == 1
    with pytest.raises(InputError, match=f"'{shown}' in row 5"):
        check_column(frame.x)


def test_opendocument(tmp_path):
    def cell(value):
        if value == "#DIV/0!":
            content = (
                'office:value-type="string" office:string-value="" calcext:value-type="error">'
                f"<text:p>{value}</text:p>"
            )
        elif "PT" in str(value):
            content = f'office:value-type="time" office:time-value="{value}">'
        elif isinstance(value, str):
            content = f'office:value-type="string"><text:p>{value}</text:p>'
        else:
            content = f'office:value-type="float" office:value="{value}">'
        return f"<table:table-cell {content}</table:table-cell>"

    added = [["q", "wait"], [1, "PT06H00M00S"], ["#DIV/0!", "PT36H00M00S"], [2, "-PT12H00M00S"]]
    table = [[*row, *cells] for row, cells in zip(ROWS, added, strict=True)]
    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in table)
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        book.writestr("content.xml", f'<table:table table:name="a">{rows}</table:table>')
    data = read_table(tmp_path / "a.ods")
    assert (data.pop("wait") / pd.Timedelta(hours=1)).tolist() == [6, 36, -12]
    assert data.to_dict("list") == VALUES | {"q": ["1", "#DIV/0!", "2"]}


def test_parquet(tmp_path):
    levels = pd.Categorical(["high", "low", "high"], ["low", "high"], ordered=True)
    money = [decimal.Decimal("1.250"), None, decimal.Decimal(2)]
    extra = {"grade": levels, "money": money, "flag": [True, None, False], "list": [[1], [], [2]]}
    pd.DataFrame(VALUES | extra, index=[7, 3, 9]).to_parquet(tmp_path / "a.parquet")
    frame = read_table(tmp_path / "a.parquet")
    assert list(frame) == [*VALUES, *extra]
    assert list(frame.index) == [1, 2, 3]
    assert frame[list(VALUES)].to_dict("list") == VALUES
    assert frame.grade.dtype == levels.dtype
    np.testing.assert_array_equal(frame.money, [1.25, np.nan, 2])
    assert frame.flag.dtype == "boolean"


R_NUMBERS = [[1.234, 9, 3], [1, 9, 3], [-1, 0, 1]]
R_TABLE = """d <- data.frame(x = c(1.234, NA, 3), n = c(1L, NA, 3L), t = c("None", NA, "\\u00e9"),
  ok = c(TRUE, NA, FALSE), f = factor(c("b", NA, "a"), c("b", "a")),
  o = ordered(c("hi", "lo", NA), c("lo", "hi")), row.names = c("u", "v", "w"))
d$z <- scale(1:3); d$l <- list(1, 2:3, "a"); d$day <- as.Date("2020-01-01") + 0:2
d$h <- structure(c(2, 1, 9), labels = c(lo = 1, hi = 2), na_values = 9,
  class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double"))
class(d) <- c("tbl_df", "tbl", "data.frame")
"""


def test_r_data(rscript, tmp_path):
    saving = """setwd(args[1]); saveRDS(d, "a.rds"); saveRDS(d, "b.rds", ascii = TRUE)
    save(d, pi, letters, file = "c.RData", compress = "xz")
    save(d, file = "d.rda", version = 2, compress = "bzip2")
    saveRDS(list(study = list(data = d), seed = 1), "list.rds")
    model <- lm(dist ~ speed, cars); f <- function(x) x; m <- as.matrix(cars)
    save(d, cars, model, f, m, file = "e.RData"); saveRDS(1:3, "vector")
    saveRDS(data.frame(a = 1:2, a = 3:4, check.names = FALSE), "twice")"""
    rscript(R_TABLE + saving, tmp_path)
    for path in tmp_path.glob("*.*"):
        frame = read_table(path, sheet="d" if path.stem == "e" else None)
        np.testing.assert_array_equal(frame[["x", "n", "z"]].T.fillna(9), R_NUMBERS)
        assert frame.t.fillna("").tolist() == ["None", "", "é"]
        assert frame.ok.tolist() == [True, pd.NA, False]
        assert (list(frame.f.cat.categories), frame.f.cat.ordered) == (["b", "a"], False)
        for name in "oh":
            assert frame[name].dtype == pd.CategoricalDtype(["lo", "hi"], ordered=True)
            assert frame[name].cat.codes.tolist() == [1, 0, -1]
    assert read_table(tmp_path / "e.RData", sheet="m").dist.sum() == 2149
    assert read_table(tmp_path / "twice").to_numpy().tolist() == [[1, 3], [2, 4]]
    with pytest.raises(InputError, match=r"'cars'.*--sheet"):
        read_table(tmp_path / "e.RData")
    with pytest.raises(InputError, match="no data frame"):
        read_table(tmp_path / "vector")


@pytest.mark.parametrize("format", ["sav", "dta"])
def test_value_labels_and_missing_codes(tmp_path, format):
    path, code = tmp_path / f"a.{format}", 9 if format == "sav" else "a"
    data = pd.DataFrame({"y": [3, 1, 2, code], "age": [0, 31, 45, 50], "t": ["a", "", "b", "b"]})
    labels = {"y": {1: "None", 2: "mild", 3: "extreme", code: "refused"}, "age": {0: "newborn"}}
    missing = {"missing_ranges" if format == "sav" else "missing_user_values": {"y": [code]}}
    getattr(pyreadstat, f"write_{format}")(data, path, variable_value_labels=labels, **missing)
    frame = read_table(path)
    assert frame.y.dtype == pd.CategoricalDtype(["None", "mild", "extreme"], ordered=True)
    assert frame.y.cat.codes.tolist() == [2, 0, 1, -1]
    assert frame.age.tolist() == [0, 31, 45, 50]
    assert frame.t.isna().sum() == 1
    assert list(read_table(path, missing=[3, "None"]).y.cat.categories) == ["mild"]


def test_the_missing_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(InputError, match="`labelled`"):
        read(b"$FL2", "a.sav")


def test_sas_data_and_their_catalog(tmp_path):
    """pyreadstat cannot write these formats. The files come from the ReadStat library inside it."""
    files = Path(__file__).parent / "files"
    frame = read_table(files / "trial.sas7bdat.gz")
    assert frame.y.tolist() == [1, 4, 2]
    np.testing.assert_array_equal(frame.x, [0.5, np.nan, -1.25])
    assert frame.visit.astype(str).tolist() == ["2023-01-01", "2023-02-01", "2023-03-01"]
    assert frame.arm.tolist() == ["ctl", "trt", "ctl"]
    for packed in files.glob("*.sas7b*.gz"):
        (tmp_path / packed.stem).write_bytes(gzip.decompress(packed.read_bytes()))
    assert read_table(tmp_path / "trial.sas7bdat").y.tolist() == ["poor", "fine", "fair"]
    with pytest.raises(InputError, match="SAS catalog"):
        read_table(tmp_path / "formats.sas7bcat")


@pytest.mark.parametrize("version", [5, 8])
def test_the_data_sets_of_a_transport_file_stay_apart(tmp_path, version):
    path, parts = tmp_path / "a.xpt", []
    for name, rows in (("FIRST", 3), ("SECOND", 2)):
        data = pd.DataFrame(VALUES).head(rows)
        pyreadstat.write_xport(data, path, table_name=name, file_format_version=version)
        parts.append(path.read_bytes())
    path.write_bytes(parts[0] + parts[1][240:])
    assert sheet_names(path) == ["FIRST", "SECOND"]
    assert read_table(path, sheet="first").to_dict("list") == VALUES
    assert len(read_table(path, sheet=2)) == 2
    with pytest.raises(InputError, match="more than one data set"):
        read_table(path)


def test_raw_vectors_and_na_levels_anywhere_in_an_r_file(rscript, tmp_path):
    rscript(
        """setwd(args[1]); d <- data.frame(x = c(1.5, 24, 3), g = addNA(factor(c("a", NA, "b"))))
        d$r <- as.raw(c(24, 0, 255)); d$l <- list(raw(2), 1, addNA(factor(NA)))
        d$o <- addNA(ordered(c("u", NA, "v"))); d$inner <- data.frame(a = 1:3, b = 4:6)
        attr(d, "key") <- charToRaw("secret"); attr(d$x, "hash") <- raw(24)
        blob <- serialize(cars, NULL); f <- compiler::cmpfun(function(x) x + 24L)
        saveRDS(d, "a.rds"); saveRDS(d, "b.rds", ascii = TRUE); save(blob, f, d, file = "c.RData")
        save(d, blob, file = "d.RData", ascii = TRUE, version = 2)
        writeBin(serialize(d, NULL, xdr = FALSE), "e.rds")""",
        tmp_path,
    )
    for path in (tmp_path / name for name in ("a.rds", "b.rds", "c.RData", "d.RData", "e.rds")):
        assert read_table(path)[["x", "g", "r", "o"]].to_dict("list") == {
            "x": [1.5, 24, 3],
            "g": ["a", "<NA>", "b"],
            "r": [24, 0, 255],
            "o": ["u", "<NA>", "v"],
        }


@pytest.mark.parametrize(
    ("program", "parts"),
    [
        ("JASP", {"manifest.json": '{"jaspVersion": "0.19"}', "internal.sqlite": "", "r.csv": ""}),
        (
            "JASP",
            {"META-INF/MANIFEST.MF": "Created-By: JASP 0.9", "xdata.json": "", "data.bin": ""},
        ),
        ("jamovi", {"meta": "Created-By: jamovi 2.3", "xdata.json": "", "data.bin": ""}),
    ],
)
def test_jasp_and_jamovi_files_are_named(program, parts, tmp_path):
    with zipfile.ZipFile(tmp_path / "study", "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    with pytest.raises(InputError, match=f"a {program} file.*Export"):
        read_table(tmp_path / "study")
