"""No row is skipped on a guess, and what the reader did is told where it matters."""

import csv

import numpy as np
import openpyxl
import pandas as pd
import pytest

from latentr2 import fit, read_table
from latentr2._cli import main
from latentr2._formula.model_data import evaluate
from latentr2._tables import notes_on

X = np.random.default_rng(6).normal(5, 1, 40).round(2)
Y = np.arange(40) % 4 + 1
SUBJECTS = [["name", "y", "x"], *([f"S{at}", int(Y[at]), X[at]] for at in range(40))]
COUNTS = [["extent", "alive", "dead"], ["none", 4, 23], ["partial", 11, 27], ["most", 16, 11]]


def statistic(label, function, digits=2):
    return [label, round(float(function(Y)), digits), round(float(function(X)), digits)]


@pytest.fixture(params=["csv", "german", "xlsx"])
def sheet(request, tmp_path):
    def sheet(rows, **options):
        path = tmp_path / "table"
        if request.param == "xlsx":
            book = openpyxl.Workbook()
            for row in rows:
                book.active.append(row)
            book.save(path)
            return read_table(path, **options)
        german = request.param == "german"
        with path.open("w", newline="") as file:
            csv.writer(file, delimiter=";" if german else ",").writerows(
                [str(c).replace(".", ",") if german and isinstance(c, float) else c for c in row]
                for row in rows
            )
        return read_table(path, **options)

    return sheet


@pytest.mark.parametrize(
    ("table", "last"),
    [
        (COUNTS, ["total", 25, 6]),
        (COUNTS, ["Total", 31, 15]),
        (COUNTS, ["all", 9, 9]),
        (COUNTS, ["average", 10, 20]),
        (COUNTS[:2], ["total", 4, 23]),
        (SUBJECTS, ["Max", 4, 5.1]),
        (SUBJECTS, ["Max", 4, ""]),
        (SUBJECTS, ["Min", 2, X.min()]),
        (SUBJECTS, ["Sum", 2, 4.4]),
        (SUBJECTS, ["Smith", "", ""]),
        ([row[:2] for row in SUBJECTS], ["Max", 4]),
        ([["op", "result"], ["partial", "good"], ["none", "poor"]], ["total", "good"]),
    ],
)
def test_a_last_row_that_only_sounds_like_a_footer_is_data(sheet, table, last):
    frame = sheet([*table, last])
    assert (len(frame), frame.iloc[-1, 0]) == (len(table), last[0])


@pytest.mark.parametrize(
    ("table", "footer"),
    [
        (COUNTS, [["Total", 31, 61]]),
        (COUNTS, [["All (n = 92)", 31, ""], [], ["Source: a trial"]]),
        (SUBJECTS, [["Total", int(Y.sum()), round(X.mean(), 2)]]),
        (SUBJECTS, [statistic("Mean", np.mean, 1)]),
        (SUBJECTS, [statistic("Max", np.max)]),
        (SUBJECTS, [["* measured twice"]]),
        (SUBJECTS, [[], ["Confidential"]]),
        (
            SUBJECTS,
            [
                ["N", 40, 40],
                statistic("Mittelwert:", np.mean),
                statistic("Std. Dev.", lambda x: np.std(x, ddof=1)),
                statistic("Median", np.median),
                statistic("Min", np.min),
            ],
        ),
    ],
)
def test_a_footer_goes_when_its_numbers_bear_it_out(sheet, table, footer):
    frame = sheet([*table, *footer])
    pd.testing.assert_frame_equal(frame, sheet(table))
    assert sum("--keep-rows" in note for note in frame.attrs["notes"]) == sum(map(bool, footer))
    assert len(sheet([*table, *footer], keep_rows=True)) == len(frame) + sum(map(bool, footer))


@pytest.mark.parametrize(
    "footer",
    [[["Total", 31, 60]], [["", 31, 61]], [["Total", 31, 61], *COUNTS[1:], ["Total", 31, 61]]],
)
def test_a_likely_total_that_stays_is_reported(sheet, footer):
    frame = sheet([*COUNTS, *footer])
    assert len(frame) == 3 + len(footer)
    assert "as data" in frame.attrs["notes"][0]


def test_the_switch_turns_all_skipping_off(sheet, tmp_path, capsys):
    rows = [SUBJECTS[0], ["", "(grade)", "mg"], *SUBJECTS[1:]]
    assert (len(sheet(rows)), len(sheet(rows, keep_rows=True))) == (40, 41)
    assert len(sheet([["A title"], *rows], keep_rows=True, header_row=2)) == 41
    sheet([*COUNTS, ["total", 31, 61]])
    main(["fit", str(tmp_path / "table"), "cbind(alive, dead) ~ extent", "--keep-rows", "--json"])
    assert '"n": 184' in capsys.readouterr().out


def test_a_first_row_without_answers_is_no_row_of_labels(sheet):
    assert len(sheet([SUBJECTS[0], ["Ann", "refused", "unknown"], *SUBJECTS[1:]])) == 41


def test_a_table_of_words_with_an_unnamed_column_keeps_its_first_row(sheet):
    frame = sheet([["a", "b", ""], *[["yes", "low", "u"], ["no", "high", "v"]] * 4])
    assert (list(frame), len(frame)) == (["a", "b", "column 3"], 8)


@pytest.mark.parametrize("numbers", [False, True])
@pytest.mark.parametrize("options", [{}, {"header_row": 1}])
def test_two_header_rows_are_joined(sheet, numbers, options):
    questions = ["Respondent ID", "Do you cycle?", "Rate us", "", "Pets", "", "Age"]
    items = ["", "Response", "price", "speed", "Cat", "Dog", "Open-Ended Response"]
    grade = (lambda at: at % 3) if numbers else (lambda at: "abc"[at % 3])
    rows = [
        [100 + at, ["No", "Yes"][at % 2], grade(at), grade(at // 4), "Cat" * (at % 2), "Dog", 20]
        for at in range(24)
    ]
    frame = sheet([questions, items, *rows], **options)
    names = ["Do you cycle?", "Rate us - price", "Rate us - speed", "Pets - Cat", "Pets - Dog"]
    assert (list(frame), len(frame)) == (["Respondent ID", *names, "Age"], 24)
    short, full = (fit(f"`Do you cycle?` ~ {x}", frame) for x in ("speed", "`Rate us - speed`"))
    assert short.coefficients == full.coefficients
    only_items = [[row[0], *row[2:4]] for row in [questions, items, *rows]]
    assert list(sheet(only_items)) == ["Respondent ID", *names[1:3]]


def test_response_may_be_a_name_or_an_answer(sheet):
    rows = [["Response", "u"], ["Stable", "v"], ["Response", "v"], ["Stable", "u"]]
    assert sheet([["outcome", "arm"], *rows]).shape == (4, 2)
    grouped = [["Input", "", "Output"], ["Dose", "Age", "Response"], [1, 30, 0], [2, 41, 1]]
    assert list(sheet(grouped)) == ["Dose", "Age", "Response"]


def test_notes_concern_only_the_columns_in_use(tmp_path):
    rows = (f"{y};{x:.2f};{x:.1f};{'N/A' if y == 1 else 'u'}" for y, x in zip(Y, X, strict=True))
    (tmp_path / "a.csv").write_text("Title\ny;x;z;g\n" + "\n".join(rows).replace(".", ","))
    frame = read_table(tmp_path / "a.csv")
    assert len(frame.attrs["notes"]) == 3
    title, comma = evaluate("y ~ x", frame).reader_notes
    assert "row 2" in title
    assert "'x'" in comma
    assert "'z'" not in comma
    frame[["y", "g"]].to_parquet(tmp_path / "a.parquet")
    assert "'g'" in notes_on(pd.read_parquet(tmp_path / "a.parquet"), ["y", "g"])[1]
