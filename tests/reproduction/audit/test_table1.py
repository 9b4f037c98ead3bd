"""Each check of Table 1 passes on right input and fails on wrong input."""

import copy
import re
from collections import defaultdict

import pytest
from records import record
from runs import ROOT

from latentr2 import InputError
from latentr2._measures import measures
from latentr2._reproduction.audit import formulas
from latentr2._reproduction.audit.table1 import check_consistency, check_entries, check_statements
from latentr2._reproduction.config.published import load_claims, load_published

PAPER = load_published()["table1"]
CLAIMS = load_claims()
ABSENT = record("boar_taint", config={"boar_taint_file": None})


@pytest.fixture(scope="module")
def synthetic():
    """The synthetic study, as if its own table had been printed."""
    return record("boar_taint", printed=as_printed(record("boar_taint")["table"]))


def as_printed(rows):
    """The paper's table with our numbers in its cells."""
    table = copy.deepcopy(PAPER)
    for row in rows:
        model = table["models"][row["model"]]
        if row["term"] in model["coefficients"]:
            p = "0.00 ***" if row["p"] < 0.001 else f"{row['p']:.2f}"
            model["coefficients"][row["term"]] = [f"{row['estimate']:.3f}", f"{row['se']:.3f}", p]
        elif row["term"] in model["measures"]:
            model["measures"][row["term"]] = f"{row['estimate']:.3f}"
    return table


def differing(findings):
    return {f.id.partition(".")[2]: f.note for f in findings if f.verdict == "differs"}


def test_without_data_every_cell_is_not_checked():
    findings = list(check_entries(PAPER, ABSENT))
    assert len(findings) == 66
    assert {(f.verdict, f.reproduced, f.note) for f in findings} == {
        ("not checked", "", ABSENT["problem"])
    }


def test_a_table_printed_from_the_data_is_reproduced_and_consistent(synthetic):
    table = as_printed(synthetic["table"])
    findings = list(check_entries(table, synthetic))
    assert {f.verdict for f in findings} == {"reproduced"}
    assert all("boar_taint_synthetic.csv, which was not verified" in f.note for f in findings)
    assert not differing(check_consistency(table))


def test_one_unit_in_the_last_place_differs(synthetic):
    table = as_printed(synthetic["table"])
    table["models"]["linear"]["measures"]["ols"] = "0.336"  # it is 0.336668
    found = differing(check_entries(table, synthetic))
    assert list(found) == ["linear.ols.estimate"]


def test_the_papers_table_fails_against_itself_at_lambda6_alone():
    [finding] = (f for f in check_consistency(PAPER) if f.verdict == "differs")
    assert (finding.id, finding.reproduced) == (
        "consistency.ordinal.lambda6.estimate",
        "0.658 to 0.661",
    )
    assert "λ = 2 + (r − 2)² = 11" in finding.note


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


def test_the_printed_table_can_refute_a_sentence_or_bear_it_out_but_not_reproduce_it():
    findings = {f.id: f for f in check_statements(CLAIMS.study, PAPER, ABSENT)}
    assert {f.verdict for f in findings.values()} == {"not checked"}
    for name in ("study.sample_size", "study.moderately_good_fit"):
        assert findings.pop(name).outcome == "not checked"
    assert {(f.basis, f.outcome) for f in findings.values()} == {("printed table", "consistent")}
    assert "0.293, against 0.379" in findings["study.binary_drop"].note
    table = copy.deepcopy(PAPER)
    table["models"]["binary"]["coefficients"]["AN:SK"][2] = "0.01 *"
    assert list(differing(check_statements(CLAIMS.study, table, ABSENT))) == ["interaction_binary"]


@pytest.mark.parametrize(
    ("claim", "cell", "quantity", "right", "wrong"),
    [
        ("comparable_patterns", ("binary", "AN:SK"), "estimate", 0.01, -0.01),
        ("comparable_patterns", ("ordinal", "SK"), "estimate", 0.9, 0.001),
        ("main_effects", ("binary", "AN"), "p", 1e-4, 0.002),
        ("interaction", ("linear", "AN:SK"), "p", 0.01, 0.06),
        ("interaction_binary", ("binary", "AN:SK"), "p", 0.5, 0.01),
        ("recommended_close", ("linear", "ols"), "estimate", 0.39, 0.3),
        ("lambda6_poor", ("ordinal", "lambda6"), "estimate", 0.8, 0.34),
        ("binary_best", ("binary", "tjur"), "estimate", 0.1, 0.3366),
        ("binary_drop", ("linear", "ols"), "estimate", 0.5, 0.25),
    ],
)
def test_each_statement_follows_our_table(claim, cell, quantity, right, wrong, synthetic):
    claims = [each for each in CLAIMS.study if each.id == claim]
    for value, verdict in ((right, "reproduced"), (wrong, "differs")):
        changed = copy.deepcopy(synthetic)
        next(r for r in changed["table"] if (r["model"], r["term"]) == cell)[quantity] = value
        assert next(check_statements(claims, PAPER, changed)).verdict == verdict


def test_the_statements_about_the_penalties(monkeypatch):
    findings = formulas.check_formulas(CLAIMS.penalties, "penalties")
    assert [(f.id, f.verdict, f.outcome) for f in findings if f.outcome != "holds"] == [
        ("penalties.five", "not checked", "query")
    ]
    monkeypatch.setitem(measures.PENALTIES, "lambda2", lambda r: 1 / r)
    monkeypatch.setitem(measures.PENALTIES, "lambda6", measures.PENALTIES["lambda4"])
    found = set(differing(formulas.check_formulas(CLAIMS.penalties, "penalties")))
    assert found == {claim.id for claim in CLAIMS.penalties} - {"five"}


def test_the_statements_about_the_measure(monkeypatch):
    findings = {f.id: f for f in formulas.check_formulas(CLAIMS.measure, "measure")}
    assert not differing(findings.values())
    assert re.findall(r"0\.\d+", findings["measure.very_good_fit"].result) == [
        "0.68",
        "0.71",
        "0.89",
        "0.93",
    ]
    assert findings["measure.mcfadden_range"].outcome == "remark"
    usual = formulas.fit_cumulative
    monkeypatch.setattr(formulas, "fit_cumulative", lambda x, y: usual(x.round(4), y))
    monkeypatch.setattr(formulas, "normal_limits", lambda *_: defaultdict(lambda: 0.1))
    monkeypatch.setattr(formulas, "modified_mcfadden", lambda gamma, power: 1.5 - gamma + 0 * power)
    found = differing(formulas.check_formulas(CLAIMS.measure, "measure"))
    assert list(found) == ["gamma_tends_to_one", "bounds", "units", "very_good_fit"]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("binary: true", "binry: true", "binry: there is no such key. Did you mean binary"),
        ("most: true", "most: 'no way'", "most: 'no way' will not do"),
        ("statistic: rmse", "statistic: rsme", "statistic: 'rsme' will not do"),
        ("below: 1.1", "below: 1.1\n    above: 0", "exactly one of"),
        ("measures: [ug3]", "measures: [ug4]", "ug4 is no measure"),
        ("measures: [ug3]", "measures: [calibrated]", "calibrated is no measure of the paper"),
        ("    section: Abstract\n", "", "section"),
        ("id: convex", "id: concave", "concave is taken"),
    ],
)
def test_a_slip_in_the_claims_is_refused(old, new, words, tmp_path):
    (tmp_path / "c.yaml").write_text((ROOT / "config/claims.yaml").read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        load_claims(tmp_path / "c.yaml")


def overlay(tmp_path, ordinal):
    (tmp_path / "erratum.yaml").write_text(f"table1: {{models: {{ordinal: {ordinal}}}}}", "utf-8")
    return load_published(str(tmp_path / "erratum.yaml"))["table1"]


def test_an_erratum_changes_only_its_cells(tmp_path):
    changes = (
        '{lambda6: "0.659", cox_snell: null}, coefficients: {alpha2: ["−0.403", ".044", "<0.001"]}'
    )
    table = overlay(tmp_path, f"{{measures: {changes}}}")
    assert not differing(check_consistency(table))
    assert len(list(check_entries(table, ABSENT))) == 65


@pytest.mark.parametrize(
    ("ordinal", "words"),
    [
        (
            "{measures: {lambda6: 0.660}}",
            "erratum.yaml, key table1.models.ordinal.measures.lambda6",
        ),
        ('{measures: {lamda6: "0.660"}}', "lamda6: there is no such measure"),
        ('{measure: {lambda6: "0.660"}}', "Did you mean measures"),
        ('{coefficients: {AN: ["0.2", "0.1"]}}', "the estimate, SE and p"),
        ('{coefficients: {AN: ["0,2", "0.1", "0.5"]}}', "'0,2' will not do"),
        ('{coefficients: {AN: ["0.2", "0.000", "0.5"]}}', "above 0"),
        ('{coefficients: {An: ["0.2", "0.1", "0.5"]}}', "'An' will not do"),
    ],
)
def test_a_slip_in_printed_values_is_refused(ordinal, words, tmp_path):
    with pytest.raises(InputError, match=words):
        overlay(tmp_path, ordinal)
