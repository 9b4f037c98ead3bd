"""Each check of the simulation passes on right input and fails on wrong input."""

from dataclasses import replace

import pandas as pd
import pyarrow.parquet as pq
import pytest
from audits import audit_of, paper_limits, shifted
from records import record_and_data
from runs import store

from latentr2._reproduction.audit.additions import ranking_by_setting
from latentr2._reproduction.audit.independent import check_limits, check_refits
from latentr2._reproduction.audit.second_opinion import refit_simulation, refit_study
from latentr2._reproduction.audit.simulation_claims import judge_claim, means_of
from latentr2._reproduction.config.published import load_claims
from latentr2._reproduction.config.settings import resolve, suite_cells
from latentr2._reproduction.report.report_page import answer

pytestmark = pytest.mark.xdist_group("paper")
CLAIMS = load_claims()
BY_ID = {claim.id: claim for claim in CLAIMS.simulation}
CELLS = suite_cells(resolve({}), "simulation")

# For each claim, rows of the summary and a shift in them that must change its verdict.
COUNTEREXAMPLES = {
    "outperforms": ("measure == 'lambda2'", 0.05),
    "mcfadden_falls": ("measure == 'mcfadden' and r == 10", 0.1),
    "mcfadden_underestimates": ("measure == 'mcfadden'", 0.2),
    "cox_snell_rises": ("measure == 'cox_snell' and r == 2", 0.1),
    "others_approach": ("measure == 'nagelkerke' and r == 10", -0.2),
    "most_affected": ("measure == 'nagelkerke' and r == 5", 0.1),
    "ug2_tracks": ("measure == 'lambda2' and r == 2", 0.03),
    "ug2_compares_with_mz": ("measure == 'lambda2' and r == 2", 0.02),
    "ug2_improves": ("measure == 'lambda2' and r == 2", 0.2),
    "ug3_overshoots": ("measure == 'ug3'", -0.1),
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
    "same_shape": ("measure == 'lambda2' and sigma == 2 and r > 5", 0.1),
    "lambda2_like_lambda4": ("measure == 'lambda4'", 0.03),
    "no_extension": ("measure == 'mckelvey_zavoina' and r > 2", 0.05),
}


def judged(claim, details):
    return judge_claim(claim, "single", means_of(details.query("design == 'single'")))


@pytest.mark.parametrize("claim", CLAIMS.simulation, ids=lambda claim: claim.id)
def test_each_claim_can_hold_and_can_fail(claim, paper_details):
    large = paper_details.query("n >= 500 and sigma <= 2")  # here every verdict is clear
    verdicts = {
        judged(claim, rows).verdict for rows in (large, shifted(large, *COUNTEREXAMPLES[claim.id]))
    }
    assert verdicts == {"reproduced", "differs" if claim.kind == "result" else "not checked"}


def test_a_claims_standard_error_and_the_margin_that_it_needs(paper_details):
    one = paper_details.query("n == 500 and sigma == 2 and r == 2")
    row = one.query("design == 'single' and noise == 0 and measure == 'tjur'").iloc[0]
    claim = replace(BY_ID["others_undershoot"], measures=["tjur"])
    assert judged(replace(claim, below=0), one).mcse == pytest.approx(row.bias_mcse, rel=0.35)
    found = [judged(replace(claim, below=row.bias + z * row.bias_mcse), one) for z in (-4, 1, 4)]
    assert [(finding.verdict, finding.outcome) for finding in found] == [
        ("differs", "does not hold"),
        ("not checked", "too close to call"),
        ("reproduced", "holds"),
    ]


def test_the_average_and_the_cases_are_those_of_the_summary(paper_details):
    rows = paper_details.query("design == 'single' and measure == 'lambda2' and r == 2")
    bias = rows.pivot(index=["n", "sigma"], columns="noise", values="bias")
    shift = (bias[5] - bias[0]).abs()
    finding = judged(BY_ID["noise_ug2"], paper_details)
    assert float(finding.reproduced) == pytest.approx(shift.mean(), rel=1e-4)
    assert finding.worst_value == pytest.approx(shift.max())
    assert (
        finding.cases_failing
        <= (shift > 0.02).sum()
        <= finding.cases_failing + finding.cases_too_close
    )
    assert finding.verdict == "reproduced"
    assert (finding.outcome, finding.failing_at) == ("holds with exceptions", "at n = 100")
    assert finding.exceptions == f"at n = 100 ({finding.cases_failing} of 12 cases)"
    assert "0.02" in finding.criterion
    assert f"{shift.mean():.3f}" in finding.amount


def test_a_share_or_a_ratio_comes_with_its_absolute_size(paper_details):
    rows = paper_details.query("design == 'single' and noise == 0 and r == 2")
    bias = rows.assign(size=rows.bias.abs()).groupby("measure")["size"].mean()
    assert f"{bias.lambda2:.4f}, or 4.4%" in judged(BY_ID["ug2_tracks"], paper_details).amount
    compared = judged(BY_ID["ug2_improves"], paper_details).amount
    assert f"{bias.lambda2:.4f} against {bias.mcfadden:.3f}" in compared


def test_one_failing_case_is_an_exception_for_any_claim(paper_details):
    changed = shifted(
        paper_details, "measure == 'mcfadden' and n == 500 and sigma == 2 and r == 7", 0.3
    )
    assert judged(BY_ID["mcfadden_underestimates"], changed).exceptions == (
        "at n = 500, σ = 2 and r = 7 (1 of 108 cases)"
    )


def test_outperforming_most_needs_three_of_five(paper_details):
    finding = judged(BY_ID["outperforms"], paper_details)
    assert finding.verdict == "reproduced"
    assert "Cox–Snell" in finding.result
    better = shifted(paper_details, "measure == 'cox_snell'", -0.008)
    assert judged(BY_ID["outperforms"], better).verdict == "differs"
    table = ranking_by_setting(paper_details).set_index(["design", "measure"])
    assert table.rmse["single", "nagelkerke"] < table.rmse["single", "lambda2"]
    assert table.rmse["mixed", "nagelkerke"] > table.rmse["mixed", "lambda2"]
    assert pd.isna(table.rmse_rank["single", "calibrated"])


def test_no_verdict_turns_on_a_rejected_measure_or_on_ours(paper_details):
    changed = shifted(paper_details, "measure in ('ug3', 'lambda6') and n == 100", 0.1)
    changed = shifted(changed, "measure in ('calibrated', 'mckelvey_zavoina_adjusted')", -0.5)
    before, after = (
        means_of(rows.query("design == 'single'")) for rows in (paper_details, changed)
    )
    for claim in CLAIMS.simulation:
        outcomes = {judge_claim(claim, "single", means).outcome for means in (before, after)}
        assert len(outcomes) == 1


@pytest.mark.parametrize(
    ("config", "unchecked"),
    [
        ({"grid": {"n": [50, 100, 500, 1000], "r": list(range(2, 13))}}, set()),
        ({"grid": {"n": [500, 1000]}}, {"single", "mixed"}),
        ({"designs": {"mixed": {"errors": "logistic"}}}, {"mixed"}),
    ],
)
def test_claims_are_judged_only_on_the_papers_own_grid(config, unchecked, paper_details):
    findings = audit_of(paper_details, config=config).findings
    assert len({finding.id for finding in findings}) == len(findings)
    assert {finding.setting for finding in findings if "covers" in finding.note} == unchecked
    assert not any("Figure" in finding.where for finding in findings if finding.setting == "mixed")
    assert answer(findings, None).main_result == ("not checked" if unchecked else "replicates")


@pytest.mark.parametrize("design", ["single", "mixed"])
def test_the_means_tend_to_the_quadrature(design, paper_details):
    assert check_limits(paper_details, paper_limits(), design).verdict == "reproduced"
    wrong = shifted(paper_details, "measure == 'mcfadden' and r == 4 and sigma == 3", 0.01)
    finding = check_limits(wrong, paper_limits(), design)
    assert (finding.verdict, "McFadden, σ = 3, r = 4" in finding.note) == ("differs", True)
    assert (
        check_limits(paper_details.query("n < 1000"), paper_limits(), design).verdict
        == "not checked"
    )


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


@pytest.mark.slow
@pytest.mark.parametrize("link", ["probit", "logit", "cloglog", "loglog", "cauchit"])
def test_statsmodels_notices_a_wrong_study_fit(link):
    record, data = record_and_data("wine", link=link)
    assert second_opinion(refit_study(record, data), "wine") == "reproduced"
    record["fits"]["ordinal"]["coefficients"]["temp[T.warm]"]["estimate"] += 1e-3
    assert second_opinion(refit_study(record, data), "wine") == "differs"
    assert second_opinion([], "wine") == "not checked"


def test_a_penalty_with_a_measures_name_is_not_checked_as_that_measure(paper_details):
    altered = shifted(paper_details, "measure == 'calibrated'", 0.05)
    for own, verdict in [((), "differs"), (["calibrated"], "reproduced")]:
        findings = audit_of(altered, own_penalties=own).findings
        assert {f.verdict for f in findings if f.id.startswith("independent.limits")} == {verdict}
