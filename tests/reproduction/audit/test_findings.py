"""The audit as a whole: its verdicts on the paper, its files and its numbers in words."""

from dataclasses import replace

import pandas as pd
import pytest
from audits import audit_of

from latentr2._reproduction.audit.finding import Audit, Outcome, significant
from latentr2._reproduction.audit.robustness import variant_kind, variant_verdict
from latentr2._reproduction.config.settings import resolve

pytestmark = pytest.mark.xdist_group("paper")


@pytest.fixture(scope="module")
def found(paper_details):
    return audit_of(paper_details)


def test_only_one_entry_of_table_1_differs(found):
    differing = [finding.id for finding in found.findings if finding.verdict == "differs"]
    assert differing == ["consistency.ordinal.lambda6.estimate"]
    assert {f.subject for f in found.findings if f.outcome in ("remark", "query")} == {
        "claim.no_extension",
        "measure.gap_closes",
        "measure.mcfadden_range",
        "penalties.five",
    }


def test_the_files_hold_the_whole_audit_with_a_quotation_for_each_statement(found, tmp_path):
    found.write(tmp_path / "audit.csv", tmp_path / "findings.json")
    assert Audit.read(tmp_path / "findings.json") == found
    table = pd.read_csv(tmp_path / "audit.csv")
    released = "id published reproduced verdict note what where criterion mcse basis cases"
    assert list(table)[:11] == released.split()
    of_the_paper = table[table.basis != "our results"]
    assert of_the_paper[["section", "quote", "criterion", "note"]].notna().all(axis=None)


@pytest.mark.parametrize(
    ("changes", "kind"),
    [
        (None, "seed"),
        ({"title": "any", "cuts": "population_quantiles"}, "reading"),
        ({"noise_in_linear": False, "sigma_is": "sd"}, "reading"),
        ({"cuts": "equal_widths"}, "extension"),
        ({"sigma_is": "variance"}, "extension"),
        ({"noise_in_linear": False, "link": "logit"}, "extension"),
        ({"errors": "logistic"}, "extension"),
    ],
)
def test_a_variant_is_a_reading_only_if_the_text_permits_it(changes, kind):
    assert variant_kind(changes) == kind


def test_a_stored_config_with_the_variance_gives_an_extension():
    stored = {"sigma_as_variance": {"title": "σ as a variance", "sigma_is": "variance"}}
    readings = resolve({"robustness": {"readings": stored}})["robustness"]["readings"]
    assert variant_kind(readings["sigma_as_variance"]) == "extension"
    assert "sigma_as_variance" not in resolve({})["robustness"]["readings"]


def test_an_extension_makes_no_claim_fail(found):
    claim = next(finding for finding in found.findings if finding.group == "claim")
    failing = replace(claim, outcome=Outcome.FAILS)
    assert variant_verdict("reading", "", "", failing).outcome.contradicts
    assert not variant_verdict("extension", "", "", failing).outcome.contradicts


@pytest.mark.parametrize(
    ("value", "bound", "text"),
    [
        (-0.08192, 0, "−0.082"),
        (9.9664, 10, "9.97"),
        (1.004, 1, "1.004"),
        (1000, None, "1,000"),
        (3.21e-5, 0, "3.2 × 10⁻⁵"),
        (1e-12, None, "10⁻¹²"),
        (-0.0, 1, "0"),
    ],
)
def test_a_number_never_reads_as_the_bound_that_it_misses(value, bound, text):
    assert significant(value, bound) == text
