"""Each check of Table 1 passes on right input and fails on wrong input."""

import copy

import pytest
from records import record
from runs import ROOT

from latentr2._audit.statements import check_penalty_shapes, check_study_statements
from latentr2._audit.table_cells import check_cells, published_cells
from latentr2._audit.table_itself import check_consistency
from latentr2._config.yaml_files import read_yaml
from latentr2._measures import measures

PAPER = read_yaml(ROOT / "config/published.yaml")["table1"]
CLAIMS = read_yaml(ROOT / "config/claims.yaml")
ABSENT = {"problem": "No network.", "table": []}


@pytest.fixture(scope="module")
def synthetic():
    return record("boar_taint")


def as_printed(rows, se="se"):
    """The paper's table with our numbers in its cells."""
    table = copy.deepcopy(PAPER)
    for row in rows:
        model = table["models"][row["model"]]
        if row["term"] in model["coefficients"]:
            p = "0.00 ***" if row["p"] < 0.001 else f"{row['p']:.2f}"
            error = row[se] or row["se"]
            model["coefficients"][row["term"]] = [f"{row['estimate']:.3f}", f"{error:.3f}", p]
        elif row["term"] in model["measures"]:
            model["measures"][row["term"]] = f"{row['estimate']:.3f}"
    return table


def differing(findings):
    return {f.id.partition(".")[2]: f.note for f in findings if f.verdict == "differs"}


def test_without_data_every_cell_is_not_checked():
    findings = list(check_cells(PAPER, ABSENT))
    assert len(findings) == 66
    assert {(f.verdict, f.reproduced, f.note) for f in findings} == {
        ("not checked", "", "No network.")
    }


def test_a_table_printed_from_the_data_is_reproduced_and_consistent(synthetic):
    table = as_printed(synthetic["table"])
    findings = list(check_cells(table, synthetic))
    assert {f.verdict for f in findings} == {"reproduced"}
    assert all("boar_taint_synthetic.csv, which was not verified" in f.note for f in findings)
    assert not differing(check_consistency(table))


def test_one_unit_in_the_last_place_differs(synthetic):
    table = as_printed(synthetic["table"])
    table["models"]["linear"]["measures"]["ols"] = "0.336"  # it is 0.336668
    found = differing(check_cells(table, synthetic))
    assert list(found) == ["linear.ols.estimate"]
    assert "No other reading" in found["linear.ols.estimate"]


def test_synthetic_data_do_not_pass_for_the_papers(synthetic):
    assert len(differing(check_cells(PAPER, synthetic))) > 45


@pytest.mark.parametrize(
    ("reading", "se", "words"),
    [
        (2, "se", "closed on the right, standardizing after"),
        (1, "se", "closed on the left, standardizing before"),
        (0, "se_observed", "observed information"),
    ],
)
def test_the_reading_behind_a_table_is_found(reading, se, words, synthetic):
    found = differing(
        check_cells(as_printed(synthetic["readings"][reading]["table"], se), synthetic)
    )
    assert found
    assert all(words in note for cell, note in found.items() if not cell.startswith("linear"))


def test_the_papers_table_fails_against_itself_at_lambda6_alone():
    [finding] = (f for f in check_consistency(PAPER) if f.verdict == "differs")
    assert (finding.id, finding.reproduced) == (
        "consistency.ordinal.lambda6.estimate",
        "0.658 to 0.661",
    )
    assert "λ = 11 = 2 + (r − 2)²" in finding.note


@pytest.mark.parametrize(
    ("group", "term", "wrong", "cell"),
    [
        ("measures", "nagelkerke", "0.261", "binary.nagelkerke.estimate"),
        ("measures", "lambda3", "0.296", "binary.lambda3.estimate"),
        ("coefficients", "AN:SK", ["0.015", "0.047", "0.72"], "binary.AN:SK.p"),
        ("coefficients", "AN", ["0.150", "0.048", "0.00 ***"], "binary.AN.p"),
    ],
)
def test_a_misprint_is_found_without_data(group, term, wrong, cell):
    table = copy.deepcopy(PAPER)
    table["models"]["binary"][group][term] = wrong
    assert set(differing(check_consistency(table))) == {cell, "ordinal.lambda6.estimate"}


def test_the_printed_table_refutes_a_statement_but_confirms_none():
    findings = list(check_study_statements(CLAIMS["study"], ABSENT, published_cells(PAPER)))
    assert list(differing(findings)) == ["binary_drop"]  # McFadden: 0.159 against 0.139
    assert "reproduced" not in {f.verdict for f in findings}


@pytest.mark.parametrize(
    ("claim", "cell", "quantity", "right", "wrong"),
    [
        ("main_effects", ("binary", "AN"), "p", 1e-4, 0.002),
        ("interaction", ("linear", "AN:SK"), "p", 0.01, 0.06),
        ("interaction_binary", ("binary", "AN:SK"), "p", 0.5, 0.01),
        ("recommended_close", ("linear", "ols"), "estimate", 0.39, 0.3),
        ("lambda6_poor", ("ordinal", "lambda6"), "estimate", 0.8, 0.34),
        ("binary_best", ("binary", "tjur"), "estimate", 0.1, 0.3366),
        ("binary_drop", ("binary", "mcfadden"), "estimate", 0.1, 0.2),
    ],
)
def test_each_statement_follows_our_table(claim, cell, quantity, right, wrong, synthetic):
    claims = [each for each in CLAIMS["study"] if each["id"] == claim]
    for value, verdict in ((right, "reproduced"), (wrong, "differs")):
        changed = copy.deepcopy(synthetic)
        next(r for r in changed["table"] if (r["model"], r["term"]) == cell)[quantity] = value
        assert next(check_study_statements(claims, changed, {})).verdict == verdict


def test_the_shapes_of_the_penalties(monkeypatch):
    assert not differing(check_penalty_shapes(CLAIMS["penalties"]))
    monkeypatch.setitem(measures.PENALTIES, "lambda2", lambda r: 1 / r)
    monkeypatch.setitem(measures.PENALTIES, "lambda6", measures.PENALTIES["lambda4"])
    assert len(differing(check_penalty_shapes(CLAIMS["penalties"]))) == 4
