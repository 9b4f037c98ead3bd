"""Each check of the simulation passes on right input and fails on wrong input."""

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from records import record_and_data
from runs import ROOT, store

from latentr2._audit.claims import check_claims, means_of
from latentr2._audit.independent import check_limits, check_refits
from latentr2._audit.ranking import ranking
from latentr2._audit.run import audit
from latentr2._audit.second_opinion import refit_simulation, refit_study
from latentr2._config.settings import resolve, suite_cells
from latentr2._config.yaml_files import read_yaml
from latentr2._simulation.limits import limits

pytestmark = pytest.mark.xdist_group("paper")
CLAIMS = read_yaml(ROOT / "config/claims.yaml")
CELLS = suite_cells(resolve({}), "simulation")

# For each claim, rows of the summary and a shift in them that must break it.
BREAKS = {
    "mcfadden_falls": ("measure == 'mcfadden' and r == 7 and n == 500", 0.05),
    "mcfadden_underestimates": ("measure == 'mcfadden' and sigma == 2", 0.1),
    "cox_snell_rises": ("measure == 'cox_snell' and r == 2", 0.05),
    "others_approach": ("measure == 'nagelkerke' and r == 10", -0.1),
    "most_affected": ("measure == 'nagelkerke' and r == 5", 0.1),
    "ug2_tracks": ("measure == 'lambda2' and r == 2", 0.03),
    "ug2_compares_with_mz": ("measure == 'lambda2' and r == 2", 0.02),
    "ug2_improves": ("measure == 'lambda2' and r == 2", 0.2),
    "ug3_overshoots": ("measure == 'ug3' and sigma == 2", -0.1),
    "others_undershoot": ("measure == 'tjur' and sigma == 1", 0.2),
    "noise_ug2": ("measure == 'lambda2' and noise == 5", 0.05),
    "noise_others": ("measure == 'tjur' and noise == 5", 0.05),
    "sample_size_recommended": ("measure == 'lambda4' and n == 500", 0.05),
    "sample_size_others": ("measure == 'mcfadden' and n == 500", 0.05),
    "falls_with_sigma": ("measure == 'lambda1' and sigma == 2", 0.4),
    "best_penalties": ("measure == 'lambda4'", -0.03),
    "nearly_invariant": ("measure == 'lambda4' and r == 6", 0.03),
    "close_for_every_r": ("measure == 'lambda4' and r > 2", -0.03),
    "concave_improve": ("measure == 'lambda5'", 0.2),
}


def shifted(details, rows, shift):
    delta = shift * details.eval(rows)
    return details.assign(
        **{column: details[column] + delta for column in ("mean", "bias", "rmse")},
        jackknife=[values + d for values, d in zip(details.jackknife, delta, strict=True)],
    )


def judged(claim, details):
    return next(check_claims([claim], "single", means_of(details.query("design == 'single'"))))


@pytest.mark.parametrize("claim", CLAIMS["simulation"], ids=lambda claim: claim["id"])
def test_each_claim_can_hold_and_can_fail(claim, paper_details):
    large = paper_details.query("n >= 500 and sigma <= 2")  # here every claim holds clearly
    assert judged(claim, large).verdict == "reproduced"
    assert judged(claim, shifted(large, *BREAKS[claim["id"]])).verdict == "differs"


def test_a_claims_standard_error_and_the_margin_that_it_needs(paper_details):
    one = paper_details.query("n == 500 and sigma == 2 and r == 2")
    row = one.query("design == 'single' and noise == 0 and measure == 'tjur'").iloc[0]
    claim = {"id": "x", "says": "", "where": "", "measures": ["tjur"], "statistic": "bias"}
    assert judged(claim | {"below": 0}, one).mcse == pytest.approx(row.bias_mcse, rel=0.35)
    verdicts = [judged(claim | {"below": row.bias + z * row.bias_mcse}, one) for z in (-4, 1, 4)]
    assert [finding.verdict for finding in verdicts] == ["differs", "not checked", "reproduced"]


@pytest.mark.parametrize(
    ("config", "unchecked"),
    [
        ({}, set()),
        ({"grid": {"n": [50, 100, 500, 1000], "r": list(range(2, 13))}}, set()),
        ({"grid": {"n": [500, 1000]}}, {"single", "mixed"}),
        ({"designs": {"mixed": {"errors": "logistic"}}}, {"mixed"}),
    ],
)
def test_claims_are_judged_only_on_the_papers_own_grid(config, unchecked, paper_details):
    findings = audit(
        published=read_yaml(ROOT / "config/published.yaml"),
        claims=CLAIMS,
        cells=suite_cells(resolve(config), "simulation"),
        details=paper_details,
        limits=limits(CELLS[:1], {}),
        records=[],
        refits=[],
    )
    assert findings.id.is_unique
    assert {
        i.split(".")[-1] for i in findings.id[findings.note.str.contains("covers")]
    } == unchecked


@pytest.mark.parametrize("design", ["single", "mixed"])
def test_the_means_tend_to_the_quadrature(design, paper_details):
    exact = limits(CELLS, {})
    assert check_limits(paper_details, exact, design).verdict == "reproduced"
    wrong = shifted(paper_details, "measure == 'mcfadden' and r == 4 and sigma == 3", 0.01)
    finding = check_limits(wrong, exact, design)
    assert (finding.verdict, "McFadden, σ = 3, r = 4" in finding.note) == ("differs", True)
    assert check_limits(paper_details.query("n < 1000"), exact, design).verdict == "not checked"


def second_opinion(refits, subject):
    return next(check_refits(list(refits), {subject: ""})).verdict


def test_statsmodels_notices_a_wrong_stored_fit(tmp_path):
    files = [store(tmp_path, CELLS[0], *span) for span in ((1, 2), (3, 9))]
    assert second_opinion(refit_simulation(CELLS[:1], files, 1, 9), "simulation") == "reproduced"
    for path in files:
        table = pq.read_table(path)
        wrong = [table["loglik"].to_numpy() + 1e-4]
        pq.write_table(table.set_column(table.column_names.index("loglik"), "loglik", wrong), path)
    assert second_opinion(refit_simulation(CELLS[:1], files, 1, 9), "simulation") == "differs"


@pytest.mark.parametrize("link", ["probit", "logit", "cloglog", "loglog", "cauchit"])
def test_statsmodels_notices_a_wrong_study_fit(link):
    record, data = record_and_data("wine", link=link)
    assert second_opinion(refit_study(record, data), "wine") == "reproduced"
    record["fits"]["ordinal"]["coefficients"]["temp[T.warm]"]["estimate"] += 1e-3
    assert second_opinion(refit_study(record, data), "wine") == "differs"
    assert second_opinion([], "wine") == "not checked"


def test_the_ranking_on_numbers_worked_by_hand():
    rows = [("a", 2, 0.1), ("a", 3, -0.1), ("b", 2, 0.3), ("b", 3, 0.25), ("tjur", 2, 0.05)]
    summary = pd.DataFrame(rows, columns=["measure", "r", "bias"])
    summary = summary.assign(design="d", n=1, sigma=1, noise=0, mean=summary.bias)
    table = ranking(summary.assign(rmse=summary.bias.abs()))
    assert table.measure.tolist() == ["a", "b", "tjur"]
    expected = [[0, 0.1, 0.2, 2], [0.275, 0.275, 0.05, 3], [np.nan] * 3 + [1]]
    found = table[["bias", "abs_bias", "spread", "rmse_binary_rank"]].astype(float)
    np.testing.assert_allclose(found, expected)
