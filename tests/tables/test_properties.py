"""Seeded tables, changed in ways that must leave a fit as it is, or be reported."""

import os

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from latentr2 import InputError, read_table
from latentr2._formula.model_data import evaluate

SEEDS = range(int(os.environ.get("TABLE_SEEDS", "8")))  # Raise it for a longer search.
N = 40
PREDICTORS = {
    "real": lambda rng: rng.normal(size=N).round(2),
    "dose": lambda rng: rng.uniform(1, 9, N).round(3) // 0.002 * 2 / 1000 + 0.001,
    "count": lambda rng: rng.permutation(np.arange(N) % 5 + 1),
    "income": lambda rng: rng.integers(500, 90_000, N),
    "gaps": lambda rng: np.where(rng.random(N) < 0.2, np.nan, rng.normal(size=N).round(1)),
    "word": lambda rng: rng.permutation(np.resize(["north", "far east", "süd", "a, b"], N)),
    "answer": lambda rng: rng.permutation(np.resize(["1 - Min", "2 - Some", "4 - D"], N)),
    "date": lambda rng: pd.to_datetime(rng.integers(19_000, 19_900, N), unit="D").as_unit("us"),
}
UNUSED = [
    *(["1,2", "3", "2,3"], ["1,2", "1,3"], ["1;2;3;4"], ["1|2", "3"], ["1 2 3"], ["1,2,3", "4"]),
    *(["0,5", "12,25"], ["1.5", "2"], ["1.234", "7"], ["1,234", "7"], ["1.2.3", "1.234.567"]),
    *(["Total", "all", "mean"], ["", "", "", "see note: 1"], [""], ["NA", "-"], ["mg", "%", "$"]),
    *(["13/01/2023"], ['say "no"', "two\nlines"], ["Response", "x", "y"], ["#1", "* 2"]),
]
SPOILT = [
    *(
        "6 (approx)",
        "9 - check",
        "6+",
        "3-4",
        "<1",
        "~3",
        "3?",
        "3 mg",
        "three",
        "n.d.",
        "l0",
        "3O",
    ),
    *("?", "-", ".", "NULL", "n/a", "#N/A", "#DIV/0!", "1,2", "12,75", "1,234", "1 234", "1..2"),
    *("inf", "TRUE", "2023-02-30", "5%", "$5", "(3)", "3*", "1/2", "Total"),
]


def draw(seed):
    rng = np.random.default_rng(seed)
    kinds = list(PREDICTORS)
    x = PREDICTORS[kinds[seed % len(kinds)]](rng)
    table = pd.DataFrame({"y": rng.integers(1, 5, N), "x": x})
    if table.x.dtype.kind == "f":
        table["x"] = table.x.round(3)
    return rng, table[rng.permutation(["y", "x"])]


def as_text(sep, decimal=".", **options):
    return lambda table, path: table.to_csv(path, sep=sep, decimal=decimal, index=False, **options)


TEXT = [
    as_text(","),
    as_text("\t"),
    as_text("|"),
    as_text(";"),
    as_text(";", ",", encoding="cp1252"),
]
SHEETS = [*TEXT, lambda table, path: table.to_excel(path, index=False)]
FORMATS = [*SHEETS, pd.DataFrame.to_parquet, pyreadstat.write_sav, pyreadstat.write_dta]


@pytest.fixture
def outcome(tmp_path):
    """All that a fit depends on, in no order of rows, or None if refused. Also the messages."""

    def outcome(table, write=None):
        try:
            if write:
                write(table, tmp_path / "table.xlsx")  # The content decides the format.
            model = evaluate("y ~ x", read_table(tmp_path / "table.xlsx") if write else table)
        except InputError as refusal:
            return None, str(refusal)
        rows = np.column_stack([model.response, model.x]).round(9).tolist()
        return sorted(rows), " ".join([*model.reader_notes, *model.notes])

    return outcome


@pytest.mark.parametrize("seed", SEEDS)
def test_the_format_changes_no_fit(outcome, seed):
    _, table = draw(seed)
    expected, _ = outcome(table)
    assert expected
    for write in FORMATS:
        rows, said = outcome(table, write)
        is_open = write in TEXT[3:] and list(PREDICTORS)[seed % len(PREDICTORS)] == "dose"
        assert "--decimal" in said and not rows if is_open else rows == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_an_unused_column_changes_a_fit_only_by_name(outcome, seed):
    rng, table = draw(seed)
    for write in SHEETS:
        expected, _ = outcome(table, write)
        wider = table.copy()
        wider.insert(rng.integers(3), "other", rng.choice(UNUSED[rng.integers(len(UNUSED))], N))
        rows, said = outcome(wider, write)
        if rows != expected:
            assert "'other'" in said
            assert "--decimal" in said
            assert rows is None or write in TEXT[3:]  # Only semicolons let another reading pass.


@pytest.mark.parametrize("seed", SEEDS)
def test_the_order_of_the_rows_changes_no_fit(outcome, seed):
    rng, table = draw(seed)
    table.insert(rng.integers(3), "other", rng.choice(UNUSED[rng.integers(len(UNUSED))], N))
    table = table.mask(rng.random(table.shape) < 0.15)
    write = SHEETS[rng.integers(len(SHEETS))]
    emptiest = table.iloc[np.argsort(table.count(axis=1))]
    orders = [table.sort_values("x"), table.sort_values("other"), emptiest, emptiest[::-1]]
    expected, _ = outcome(table, write)
    for reordered in orders:
        assert outcome(reordered, write)[0] == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_one_spoilt_cell_is_shown(outcome, seed):
    rng, table = draw(seed)
    for cell in rng.choice(SPOILT, 6).tolist():
        spoilt = table.astype(object)
        spoilt.loc[rng.choice([0, 17, N - 1]), "x"] = cell
        write = [None, *TEXT[:3], SHEETS[-1]][rng.integers(5)]
        assert cell in outcome(spoilt, write)[1], (cell, write)
