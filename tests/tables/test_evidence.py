"""Where cells allow two readings, the reader decides on evidence or not at all."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from latentr2 import InputError, read_table
from latentr2._cli import main
from latentr2._tables import notes_on
from latentr2._tables.levels import numbered_answers
from latentr2._tables.typed_table import TypedTable

OTHERS = {
    "none": ["1", "2", "3"],
    "points": ["0.5", "2.25", "3"],
    "commas": ["0,5", "2,25", "3"],
    "choices": ["1,2", "2,3", "3"],
}


def typed(frame, name="x"):
    """The column as a model gets it, and all that is said about it."""
    table = TypedTable.for_fit(frame, [name])
    column = table.column(name)
    roles = {"in_response": False, "is_response": False, "in_call": False}
    later = table.value_warnings(name, np.arange(len(frame)), **roles)
    return column, " ".join([*notes_on(frame, [name]), *table.warnings, *later])


@pytest.mark.parametrize(
    ("cell", "other", "by_delimiter"),  # The value with a comma, a tab and a semicolon between.
    [
        ("3.303", "none", [3.303, 3.303, None]),
        ("3.303", "points", [3.303, 3.303, 3.303]),
        ("3.303", "commas", [None, None, 3303]),
        ("3.303", "choices", [3.303, None, None]),
        ("3,303", "none", [3303, None, None]),
        ("3,303", "points", [3303, 3303, None]),
        ("3,303", "commas", [None, 3.303, 3.303]),
        ("3,303", "choices", [3303, None, 3.303]),
    ],
)
def test_the_decimal_mark_of_an_ambiguous_column(read, cell, other, by_delimiter):
    table = pd.DataFrame({"x": [cell, "5", "7"], "other": OTHERS[other]})
    for delimiter, value in zip(",\t;", by_delimiter, strict=True):
        frame = read(table.to_csv(sep=delimiter, index=False))
        if value is None:
            with pytest.raises(InputError, match=f"'{cell}' in row 2.*--decimal") as refusal:
                typed(frame)
            assert ("'other'" in str(refusal.value)) == (other != "none")
            continue
        column, said = typed(frame)
        assert column.values.tolist() == [value, 5, 7]
        if delimiter == ";" or "," in cell:
            assert f"'{cell}' was read as {value}" in said
            assert ("'other'" in said) == (other != "none" and delimiter + other != ",choices")


def test_ticked_boxes_are_no_decimals(read):
    content = 'y,x\n1,"1,2"\n2,3\n3,"2,3"\n'
    with pytest.raises(InputError, match=r"'1,2'.*list of choices"):
        typed(read(content))
    assert read(content, decimal=",").x.tolist() == [1.2, 3, 2.3]
    assert read("y;x\n1;1,2\n2;3\n3;2,3\n").x.tolist() == [1.2, 3, 2.3]


@pytest.mark.parametrize(("delimiter", "inner"), [",;", ",|", ";,", "\t,", "\t;", "|,"])
def test_lists_in_a_column_are_no_delimiter(read, delimiter, inner):
    rows = [["y", "g", "ticks"], *([f"{at % 3}", "u", inner.join("12345")] for at in range(20))]
    assert list(read("\n".join(map(delimiter.join, rows)))) == ["y", "g", "ticks"]


def test_a_remark_in_an_unnamed_last_column_shifts_no_names(read):
    with pytest.raises(InputError, match=r"'check'.*first or the last column"):
        read("x,y\n0.5,1,\n1.5,2,check\n2.5,1,\n3.5,2,\n")


@pytest.mark.parametrize(
    "units", ["-,$", ",€", "-,years", ",points", "–,US$", "-,-", "score,mg/dL", "-,10^9/L", "#,%"]
)
def test_a_row_of_units_is_skipped(read, units):
    frame = read(f"y,x\n{units}\n1,0.5\n2,-\n3,2.5\n1,3.5\n2,4.5\n")
    assert frame.y.tolist() == [1, 2, 3, 1, 2]
    assert "Row 2" in frame.attrs["notes"][0]


@pytest.mark.parametrize("at", range(4))
def test_a_total_is_skipped_wherever_it_stands(read, at):
    rows = ["none,4,23", "some,11,27", "most,16,11"]
    rows.insert(at, "Total,31,61")
    frame = read("\n".join(["extent,alive,dead", *rows]))
    assert frame.alive.tolist() == [4, 11, 16]
    assert "'Total' in column 'extent'" in frame.attrs["notes"][0]


def test_a_column_that_keeps_a_total_in_the_data_is_named(read):
    frame = read("extent,alive,wave\nnone,4,1\nsome,11,1\nmost,16,2\nTotal,31,9\n")
    assert len(frame) == 4
    assert "numbers in 'wave' do not prove" in frame.attrs["notes"][0]


@pytest.mark.parametrize(
    "scale",
    [
        ["1 - A", "2 - B", "4 - D", "8 - H"],
        ["1-A", "4-D", "8-H"],
        ["1 - Min", "2", "3"],
        ["1 Min", "2 Low", "3 Max"],
        ["1 = Day", "2 = Week", "3 = Month"],
        ["1 (never)", "2", "3", "10 (always)"],
        ["0 none", "4", "10 worst"],
        ["never (1)", "2", "always (7)"],
        ["1 (never)", "5 (sometimes)", "10 (always)"],
    ],
)
def test_numbered_answers(scale):
    assert list(numbered_answers(scale[::-1])) == scale


@pytest.mark.parametrize(
    "amounts",
    [
        ["1 Jahr", "2 Wochen", "3 Tage"],
        ["1 kg", "2 g", "3 mg"],
        ["0 never", "1 week", "2 days"],
        ["1 - year", "6 - month"],
        ["1 - 2 weeks", "2 - 3 days"],
        ["1 (kg)", "500 (g)"],
        ["1", "2", "3 days"],
    ],
)
def test_amounts_are_no_numbered_answers(amounts):
    assert numbered_answers(amounts) == {}


@pytest.mark.parametrize("cell", ["6 (approx)", "0 - none", "6+", "3-4", "about 6 (6)", "7: ask"])
def test_text_makes_no_factor_of_numbers_in_silence(cell):
    for copies in (1, 2, 30):
        try:
            said = typed(pd.DataFrame({"x": [*"12345" * 20, *[cell] * copies]}))[1]
            assert copies > 1
        except InputError as refusal:
            said = str(refusal)
        assert repr(cell) in said


def test_one_date_in_another_order_is_refused():
    with pytest.raises(InputError, match="'01/15/2023' in row 30"):
        typed(pd.DataFrame({"x": ["13/01/2023", "14/02/2023"] * 15 + ["01/15/2023"]}))
    column, said = typed(pd.DataFrame({"x": ["01/02/2023", "03/04/2023", "13/04/2023"]}))
    assert column.kind == "date"
    assert "'13/04/2023' is 2023-04-13" in said


def test_text_that_a_format_stores_stays_text(tmp_path):
    stored = {"site": list("1213"), "region": ["EU", "NA"] * 2, "x": ["0.5", "NA", "1", "2"]}
    pd.DataFrame(stored).to_parquet(tmp_path / "a")
    frame = read_table(tmp_path / "a")
    assert (frame.site.tolist(), frame.region.tolist()) == (stored["site"], stored["region"])
    assert frame.x.dropna().tolist() == [0.5, 1, 2]
    assert all(notes_on(frame, [name]) for name in stored)
    assert TypedTable.for_fit(frame, ["site"], "site=3").column("site").kind == "text"


def test_a_value_without_a_label_is_shown(tmp_path):
    labels = {"x": {1: "low", 2: "high"}}
    pyreadstat.write_sav(
        pd.DataFrame({"x": [1, 2, 7]}), tmp_path / "a", variable_value_labels=labels
    )
    assert "7 has no label" in read_table(tmp_path / "a").attrs["notes"][0]


@pytest.mark.parametrize("display", ["tc", "td", "tw", "tm", "tq", "th"])
@pytest.mark.parametrize("details", ["", "CCYY"])
def test_dates_in_stata_files(tmp_path, display, details):
    """pandas has a reader of its own for Stata's dates."""
    data, path = pd.DataFrame({"x": [-53, -1, 0, 51, 52, 130, np.nan]}), tmp_path / "a.dta"
    pyreadstat.write_dta(data, path, variable_format={"x": f"%{display}"})
    expected = pd.read_stata(path).x.astype("M8[us]")
    pyreadstat.write_dta(data, path, variable_format={"x": f"%{display}{details}"})
    assert read_table(path).x.tolist() == expected.tolist()


@pytest.mark.parametrize(
    ("write", "display", "number", "value"),
    [
        (pyreadstat.write_sav, "MOYR8", 13_891_910_400, pd.Timestamp("2023-01-01")),
        (pyreadstat.write_sav, "QYR8", 13_891_910_400, pd.Timestamp("2023-01-01")),
        (pyreadstat.write_sav, "DTIME11", 129_600, pd.Timedelta(hours=36)),
        (pyreadstat.write_xport, "MONYY7.", 23_011, pd.Timestamp("2023-01-01")),
        (pyreadstat.write_xport, "DTDATE9.", 23_011 * 86_400, pd.Timestamp("2023-01-01")),
        (pyreadstat.write_xport, "TIME8.", 3_600, pd.Timedelta(hours=1)),
        (pyreadstat.write_dta, "%ty", 2023, 2023),
    ],
)
def test_other_stored_times(tmp_path, write, display, number, value):
    write(pd.DataFrame({"x": [float(number)]}), tmp_path / "a", variable_format={"x": display})
    assert read_table(tmp_path / "a").x.tolist() == [value]


@pytest.mark.parametrize(
    "flags",
    [
        ("--sheet", "a", "b"),
        ("--encoding", "utf-8", "cp1252"),
        ("--delimiter", ",", ";"),
        ("--decimal", ".", ","),
        ("--header-row", "1", "2"),
    ],
)
def test_a_second_value_for_a_reading_flag_is_refused(flags, capsys):
    flag, first, second = flags
    assert main(["fit", "example:wine", "rating ~ temp", flag, first, flag, second]) == 2
    assert f"{flag} was given twice" in capsys.readouterr().err
