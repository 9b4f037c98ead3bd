import bz2
import csv
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest

from latentr2 import InputError, read_table
from latentr2._tables import check_column, delimited, read_text_table, source

CLEAN = "dose,größe,y\n2.29,1005,None\n-1.2,7,mild\n0.5,12,None\n3,40,strong\n7.25,8,mild\n"
VALUES = {
    "dose": [2.29, -1.2, 0.5, 3, 7.25],
    "größe": [1005, 7, 12, 40, 8],
    "y": ["None", "mild", "None", "strong", "mild"],
}
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
HEADER, BODY = CLEAN.split("\n", 1)
ROW_NAMES = "".join(f'"{at}",{row}\n' for at, row in enumerate(BODY.splitlines(), 1))
SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "utf-16-be")},
    "cp1252": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("ß".encode(), b"\xdf"),
    "decomposed": CLEAN.replace("ö", "o\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n  \n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": CLEAN.replace(",", "  \t ").replace("\n", " \n  "),
    "spaces": CLEAN.replace(",", " , "),
    "no-break spaces": CLEAN.replace(",", "\xa0,"),
    "space before quote": CLEAN.replace(",mild", ', "mild"'),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter in data": f"{HEADER}\n" + BODY.replace("\n", ",\n"),
    "leading column": "," + CLEAN.replace("\n", "\n,"),
    "german": GERMAN,
    "german with spaces": GERMAN.replace(";", " "),
    "german with titles": f"Teil 1, März\nHof A, Hof B\n{GERMAN}",
    "thousands points": GERMAN.replace("1005", "1.005"),
    "thousands commas": CLEAN.replace("1005", '"1,005"'),
    "thousands spaces": GERMAN.replace("1005", "1\u202f005"),
    "typeset numbers": CLEAN.replace("-", "−").replace("40", "４０").replace("3,", "+3e0,"),
    "sep line": f"sep=;\n{GERMAN}",
    "title": f"A study,,\n,,\n{CLEAN}",
    "title over spaces": "A long title of many words\n" + CLEAN.replace(",", " "),
    "details": f"Exported,today\nRows,5\n\n{CLEAN}",
    "details without gap": f"Exported,today\n{CLEAN}",
    "comments": f"# made by a, b, c\n{CLEAN}",
    "numpy": "# " + CLEAN.replace(",", " "),
    "groups": f"Input,,Output\n{CLEAN}",
    "repeated groups": f"Input,Input,Output\n{CLEAN}",
    "units": f"{HEADER}\nmg,cm,\n{BODY}",
    "no units": f"{HEADER}\n-,-,\n{BODY}",
    "fence": f"```csv\n{CLEAN}```\n",
    "footer": f"{CLEAN}Total,1072,\n\nSource: a survey\n",
    **{m.__name__: m.compress(CLEAN.encode()) for m in (gzip, bz2, lzma)},
}


@pytest.mark.parametrize("form", SAME)
def test_every_way_of_saving_gives_the_clean_table(read, form):
    frame = read(SAME[form])
    assert frame.to_dict("list") == VALUES
    assert list(frame.dtypes) == ["float64", "int64", "str"]


def test_rows_are_numbered_as_in_the_file_and_assumptions_are_noted(read):
    assert read(CLEAN).attrs["notes"] == []
    frame = read(f"Titel\n\n{GERMAN}\n1;2;mild\nSumme;1074;\n".encode("cp1252"))
    assert (frame.index.name, list(frame.index)) == ("row", [4, 5, 6, 7, 8, 10])
    for note, says in zip(
        frame.attrs["notes"], ["cp1252", "row 3", "Row 11", "comma"], strict=True
    ):
        assert says in note


@pytest.mark.parametrize("delimiter", ", \t;")
def test_row_names_as_r_writes_them(read, delimiter):
    frame = read(f"{HEADER}\n{ROW_NAMES}".replace(",", delimiter))
    assert frame.to_dict("list") == {"column 1": [1, 2, 3, 4, 5], **VALUES}


@pytest.mark.parametrize(
    ("encoding", "word"),
    [
        ("cp1251", "очень хорошо"),
        ("gbk", "非常满意"),
        ("cp932", "とても良い"),
        ("cp949", "매우 좋음"),
    ],
)
def test_other_code_pages(read, encoding, word):
    content = CLEAN.replace("größe", "size").replace("mild", word).encode(encoding)
    assert read(content, encoding=encoding).y[3] == word
    guessed = read(content)
    assert guessed.y.nunique() == 3
    assert "--encoding" in guessed.attrs["notes"][0]


def test_missing_values(read):
    frame = read("x,g\n1.5,None\nNA,NA\n.,.\n-99.0,null\nn.d.,-99\n2,\n", missing=[-99, "n.d."])
    assert frame.x.fillna(0).tolist() == [1.5, 0, 0, 0, 0, 2]
    assert frame.g.fillna("").tolist() == ["None", "", ".", "null", "", ""]


@pytest.mark.parametrize("cell", ["<0.01", "n.d.", "#DIV/0!", "about 3", "None", "(1.2)"])
@pytest.mark.parametrize("row", [2, 4, 500])
def test_stray_text_spoils_only_its_own_column(read, cell, row):
    lines = ["x,y", *(f"{at}.5,{at % 3}" for at in range(499))]
    lines[row - 1] = f"{cell},1"
    frame = read("\n".join(lines))
    assert len(frame) == 499
    assert frame.y.dtype == "int64"
    with pytest.raises(InputError) as refusal:
        check_column(frame.x)
    assert f"{cell!r} in row {row}," in str(refusal.value)


@pytest.mark.parametrize("mark", ".,")
def test_ambiguous_numbers_wait_for_the_decimal_mark(read, mark):
    content = f"x;y\n1{mark}234;0\n987;1\n"
    with pytest.raises(InputError, match=r"row 2.*--decimal"):
        check_column(read(content).x)
    assert read(content, decimal=mark).x.tolist() == [1.234, 987]
    assert read(content, decimal=",."[".,".index(mark)]).x.tolist() == [1234, 987]


def test_a_decimal_mark_that_does_not_fit_is_refused(read):
    with pytest.raises(InputError, match="--decimal"):
        check_column(read(CLEAN, decimal=",").dose)
    with pytest.raises(InputError, match=r"'0,5' in row 4.*one decimal mark"):
        check_column(read(CLEAN.replace("0.5", '"0,5"')).dose)


def test_no_column_keeps_a_contested_name(read):
    frame = read("x,x,y,y,,\n1,2,3,3,a,\n4,5,6,6,b,\n")
    assert list(frame) == ["x (column 1)", "x (column 2)", "y", "column 5"]


def test_odd_but_sound_tables(read):
    assert list(read("id,1,2,3\n1,5,5,4\n2,3,1,0\n")) == ["id", "1", "2", "3"]
    assert list(read("2019,2020\n1,2\n", header_row="1")) == ["2019", "2020"]
    assert read("a,b\nx,u\n\ny,v\nz,w\n").shape == (3, 2)
    assert read("y\nvery good\nbad\n").y.tolist() == ["very good", "bad"]
    assert read("who,room\nA B,No 1\nC D,No 2\n").room.tolist() == ["No 1", "No 2"]
    assert read("y,n\npoor,3\ngood,4\naverage,5\n").n.tolist() == [3, 4, 5]
    assert read(f"id,y\n{2**60},1\n{2**60 + 1},0\n").id.nunique() == 2
    assert read('x,t\n1,"a, b\nc"\n2,d\n').t.to_dict() == {2: "a, b\nc", 3: "d"}
    assert read("x,z\n<0.01,n.d.\n1.5,2\n2.5,3\n").shape == (3, 2)
    assert read("x\tt\n1\n2\tgood one\n3\n4\n5\n6\n").x.tolist() == [1, 2, 3, 4, 5, 6]
    short = read(CLEAN.replace("40,strong", "40"))
    assert short.y.isna().sum() == 1
    assert "row 5" in short.attrs["notes"][0]


@pytest.mark.parametrize(
    ("content", "options", "says"),
    [
        ("", {}, "empty"),
        ("x,y\n", {}, "no rows"),
        (BODY, {}, "No row of column names.*--header-row"),
        (CLEAN.replace("0.5", "0,5"), {}, "Row 4 has 4 cells"),
        (CLEAN.replace(",12", "").replace(",", " "), {}, "Row 4 has 2 cells.*NA"),
        (CLEAN.replace("mild", '"mild', 1), {}, "Row 3 opens a quote"),
        (CLEAN.replace("mild", '"mild'), {}, "Row 3 opens a quote"),
        (CLEAN.encode("cp1252"), {"encoding": "utf-8"}, "Line 1.*--encoding"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], {}, "cut off"),
        (b"PK\x03\x04 cut", {}, "cut off"),
        (b"PAR1\x15 cut", {}, "Parquet.*damaged"),
        (b"\xd0\xcf\x11\xe0 cut", {}, "damaged"),
        (b"RDX3\nX\n cut", {}, "damaged"),
        (b"$FL2 cut", {}, "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\1\2", {}, "not text"),
        ("<!DOCTYPE html><p>Forbidden", {}, "web page"),
        ('[{"x": 1}]', {}, "JSON"),
        (CLEAN, {"header_row": 99}, "Row 99 is empty"),
        (CLEAN, {"header_row": 0}, "--header-row"),
        (CLEAN, {"encoding": "rot13"}, "--encoding"),
        (CLEAN, {"delimiter": "ab"}, "--delimiter"),
        (CLEAN, {"decimal": ";"}, "--decimal"),
        (CLEAN, {"sheet": "a"}, "--sheet"),
    ],
)
def test_refusals_name_the_cause(read, content, options, says):
    with pytest.raises(InputError, match=says):
        read(content, **options)


def test_paths_and_sizes(read, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("folder/a.csv", CLEAN)
    assert read_table(tmp_path / "a.zip").to_dict("list") == VALUES
    for path in (tmp_path, tmp_path / "absent.csv"):
        with pytest.raises(InputError, match="path of a data file"):
            read_table(path)
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    for content in (CLEAN * 20, gzip.compress(CLEAN.encode() * 20)):
        with pytest.raises(InputError, match="limit"):
            read(content)


@pytest.mark.parametrize("seed", range(30))
def test_random_tables_survive_both_parsers(read, monkeypatch, seed):
    random = np.random.default_rng(seed)
    n = random.choice([4, 30, 400])
    words = ["None", "a b", "a,b", "c;d", 'say "x"', "é", "=1+1", "two\nlines", "Room 12"]
    columns = {
        "real": random.normal(size=n) * 10.0 ** random.integers(-8, 8),
        "count": random.integers(-5, 2000, n),
        "gaps": np.where(np.arange(n) % 4 == 1, np.nan, random.uniform(size=n).round(2)),
        "word": random.choice(random.choice(words, 3), n),
    }
    frame = pd.DataFrame(columns)[random.permutation(list(columns))]
    written = io.StringIO("A title\n\n" * (seed % 2))
    written.seek(0, io.SEEK_END)
    frame.to_csv(
        written,
        index=False,
        sep=str(random.choice(list(",;\t| "))),
        decimal=str(random.choice(list(".,"))),
        na_rep="NA",
        quoting=int(random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    )
    quick = read(written.getvalue())
    assert list(quick) == list(frame)
    pd.testing.assert_frame_equal(quick.reset_index(drop=True), frame, check_exact=True)
    monkeypatch.setattr(delimited, "_split_quickly", lambda *args: None)
    pd.testing.assert_frame_equal(read(written.getvalue()), quick, check_exact=True)


def test_cells_can_be_kept_as_they_are_spelt(tmp_path):
    (tmp_path / "a.csv").write_text('counts,r2\n"310,90",0.120\nNA,0.5\n')
    frame = read_text_table(tmp_path / "a.csv").fillna("")
    assert frame.to_dict("list") == {"counts": ["310,90", ""], "r2": ["0.120", "0.5"]}
