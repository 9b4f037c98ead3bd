"""Times, truth values and orders that files store, and what a formula makes of them."""

import csv
from datetime import time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

from latentr2 import InputError, read_table
from latentr2._formula.model_data import evaluate
from latentr2._tables import decimal_marks, read_text_table


@pytest.fixture
def sheet(tmp_path):
    """Save cells as the column x of a workbook, and return its path."""

    def sheet(*cells):
        book = openpyxl.Workbook()
        for row in [("y", "x"), *enumerate(cells)]:
            book.active.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return sheet


def predictor(data, **options):
    return evaluate("y ~ x", data, **options).x[:, 0].tolist()


@pytest.mark.parametrize(
    ("cells", "days"),
    [
        ([timedelta(hours=36), None, timedelta(hours=6), timedelta(0)], [1.5, 0.25, 0]),
        ([time(12), time(0, 0, 27), None, time(0)], [0.5, 27 / 86_400, 0]),
    ],
)
def test_durations_and_times_of_day_count_in_days(sheet, tmp_path, cells, days):
    frame = pd.DataFrame({"y": range(4), "x": cells})
    frame.to_parquet(tmp_path / "a.parquet")
    for data in (frame, read_table(tmp_path / "a.parquet"), read_table(sheet(*cells))):
        assert predictor(data) == pytest.approx(days)


def test_text_among_stored_times_is_refused_until_it_is_declared_missing(sheet):
    path = sheet(time(6), "late", timedelta(hours=36), time(18))
    with pytest.raises(InputError, match="'late' in row 3"):
        predictor(read_table(path))
    assert predictor(read_table(path, missing="late")) == [0.25, 1.5, 0.75]
    assert predictor(read_table(path), missing="late") == [0.25, 1.5, 0.75]


@pytest.mark.parametrize("levels", [[5, 4, 3], [0.5, 2.5, 1.5], [True, False]])
def test_an_order_that_parquet_loses_is_reported(tmp_path, levels):
    ordered = pd.Categorical(levels, levels, ordered=True)
    table = pd.DataFrame({"y": ordered, "words": ordered.rename_categories(str)})
    table.to_parquet(tmp_path / "a.parquet")
    data = read_table(tmp_path / "a.parquet")
    assert "--order" in evaluate("y ~ 1", data).reader_notes[0]
    assert evaluate("words ~ 1", data).reader_notes == []


LOGICAL_TERMS = [
    *("I(!a)", "I(a & b)", "I(a | !b)", "ifelse(a, x, 0)", "I(a * x)", "a * x", "I(a + b)"),
    *("I(a == b)", "I(a == (x > 0))", "I(a == TRUE)", "I(a > 0)", "I(a %in% TRUE)", "scale(a)"),
    *("as.numeric(a)", "ifelse(a, 'u', 'v')", "ifelse(x > 0, a, FALSE)", "factor(a)", "I(a > b)"),
]


@pytest.mark.parametrize("words", ["FALSE TRUE", "False True", "false true", "F T", "FALSCH WAHR"])
def test_columns_of_true_and_false_are_logical(tmp_path, words):
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"y": 1, "x": rng.normal(size=30).round(2)})
    for name in "ab":
        table[name] = pd.array(rng.choice([True, False, None], 30), "boolean")
    spelt = table.assign(a=table.a.map(dict(zip([False, True], words.split(), strict=True))))
    spelt.to_csv(tmp_path / "a.csv", index=False)
    data = read_table(tmp_path / "a.csv")
    for term in LOGICAL_TERMS:
        expected = evaluate(f"y ~ {term}", table).x
        np.testing.assert_array_equal(evaluate(f"y ~ {term}", data).x, expected, term)
    assert evaluate("y ~ a", data).column_names == [f"a[T.{words.split()[1]}]"]


def test_true_and_false_in_a_workbook(sheet):
    model = evaluate("y ~ I(!x)", read_table(sheet(True, False, None, True)))
    assert model.x[:, 0].tolist() == [0, 1, 0]


def test_a_number_that_a_workbook_stores_among_text_keeps_its_value(sheet):
    path = sheet(0.375, 1.234, "none", 2)
    assert read_table(path).x.tolist() == ["0.375", "1.234", "none", "2"]
    assert read_text_table(path).x.tolist() == [0.375, 1.234, "none", 2]
    for decimal in (None, ".", ","):
        assert predictor(read_table(path, missing="none", decimal=decimal)) == [0.375, 1.234, 2]
        assert predictor(read_table(path, decimal=decimal), missing="none") == [0.375, 1.234, 2]
    path = sheet(1.234, "2,75", "none", 1234)
    assert predictor(read_table(path), missing="none") == [1.234, 2.75, 1234]


def test_formulas_without_stored_values_are_named_as_the_cause(sheet):
    with pytest.raises(InputError, match=r"No row is complete.*formulas.*cell B2"):
        predictor(read_table(sheet("=A2*2", "=A3*2", "=A4*2")))
    data = read_table(sheet(1.5, 2.5, "=A4*2", 4.5))
    assert "cell B4" in evaluate("y ~ x", data).reader_notes[0]
    assert evaluate("y ~ 1", data).reader_notes == []


@pytest.mark.parametrize("row", [0, 399])
@pytest.mark.parametrize("piece", ["x", "word ", "a, b; c\n", "7", '"(a'])
def test_a_very_long_cell_in_an_unused_column_stops_no_fit(tmp_path, piece, row):
    table = pd.DataFrame({"y": np.arange(400) % 3, "x": np.arange(400) / 4, "remark": "none"})
    table.loc[row, "remark"] = piece * (200_000 // len(piece))
    table.to_csv(tmp_path / "a.csv", index=False)
    limit = csv.field_size_limit()
    assert predictor(read_table(tmp_path / "a.csv")) == table.x.tolist()
    assert csv.field_size_limit() == limit


def test_a_stray_quote_in_a_table_of_words_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text('a,b\nu,v\nu,"v\n' + "u,v\n" * 50)
    with pytest.raises(InputError, match="Row 3 opens a quote"):
        read_table(tmp_path / "a.csv")


def test_a_caller_can_ask_for_the_decimal_marks(tmp_path):
    (tmp_path / "a.csv").write_text("a;b;c\n1.234;0,21;1.5\n987;0,5;1,5\n")
    table = read_text_table(tmp_path / "a.csv")
    marks = decimal_marks(dict(table[["a", "b", "c"]].items()), table.attrs)
    assert [mark for mark, _ in marks.values()] == [",", ",", None]
    assert "was read as 1234" in marks["a"][1][0]


def test_cut_into_equal_intervals_agrees_with_r(rscript, tmp_path):
    rng = np.random.default_rng(2)
    table = pd.DataFrame({"y": 1, "x": rng.normal(size=40).round(2), "k": np.arange(40) % 10})
    table.assign(z=table.x + 2000).to_csv(tmp_path / "a.csv", index=False)
    terms = ["cut(x, 3)", "cut(k, 3)", "cut(k, 3, right = FALSE)", "cut(z, breaks = 4)"]
    terms += ["cut(k, 2, c('lo', 'hi'))", "cut(x, 2.7, include.lowest = TRUE)"]
    printed = rscript(
        """d <- read.csv(args[1])
        for (term in args[-1]) cat(as.character(eval(str2lang(term), d)), "\\n")""",
        tmp_path / "a.csv",
        *terms,
    )
    data = read_table(tmp_path / "a.csv")
    for term, line in zip(terms, printed.splitlines(), strict=True):
        assert evaluate(f"{term} ~ 1", data).response.tolist() == line.split(), term
    model = evaluate("y ~ cut(x, 3)", data)
    np.testing.assert_array_equal(model.design.build(data[:2])[0], model.x[:2])
