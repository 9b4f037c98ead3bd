"""The points that lead the report say what the numbers say, and stop when the numbers change."""

import numpy as np
import pandas as pd
import pytest
from audits import audit_of, shifted
from scipy import integrate, special, stats

from latentr2._reproduction.audit.finding import Audit
from latentr2._reproduction.audit.sentences import significant

pytestmark = pytest.mark.xdist_group("paper")


@pytest.fixture(scope="module")
def found(paper_details):
    return audit_of(paper_details)


def point(found, subject):
    [point] = (point for point in found.points if point.subject == subject)
    return " ".join([point.title, point.evidence, *point.explanation])


def test_results_come_before_remarks_and_the_misprint_last_of_them(found):
    assert [(point.kind, point.subject) for point in found.points] == [
        ("ours", "skewed"),
        ("result", "claim.best_penalties"),
        ("result", "measure.very_good_fit"),
        ("result", "claim.outperforms"),
        ("result", "consistency.ordinal.lambda6.estimate"),
        ("remark", "claim.no_extension"),
        ("remark", "measure.gamma_tends_to_one"),
        ("query", "penalties.five"),
    ]
    differing = [finding.id for finding in found.findings if finding.verdict == "differs"]
    assert differing == ["consistency.ordinal.lambda6.estimate", "measure.very_good_fit"]


def test_the_closest_penalty_is_that_of_the_summary(found, paper_details):
    rows = paper_details.query("noise == 0 and r > 2 and measure.str.startswith('lambda')")
    distance = rows.assign(size=rows.bias.abs()).pivot_table(
        "size", ["design", "n", "sigma"], "measure"
    )
    ours = {(cell.design, cell.n, cell.sigma): cell.closest for cell in found.closest if cell.n}
    assert ours == distance.idxmin(axis=1).to_dict()
    text = point(found, "claim.best_penalties")
    assert text.startswith(
        "λ₃, which the paper does not recommend, is the closest penalty in large"
    )
    assert "λ₄ is the closest in 13 of the 24 cells, λ₃ in 10 and λ₂ in 1." in text
    assert "n ≥ 500" in text
    assert not {cell.n for cell in found.closest if not cell.clear} & {1000, None}


def test_nagelkerke_is_level_and_mckelvey_zavoina_is_closer_except_at_two(found):
    text = point(found, "claim.outperforms")
    assert text.startswith(
        "McKelvey–Zavoina comes closer still over all r, but is no better for two"
    )
    assert "Nagelkerke is level with λ₄ in (a), with 0.0130 against 0.0133, and behind" in text
    assert "compares the two, it is level with λ₄ in (a)" in text
    assert "By absolute bias, it is behind λ₄ in (a)" in text


def information(latent_r2, shares):
    """The expected gain in log-likelihood of one observation, by adaptive integration."""
    cuts = special.ndtri(np.cumsum(shares)[:-1])

    def gain(z):
        below = special.ndtr((cuts - latent_r2**0.5 * z) / (1 - latent_r2) ** 0.5)
        return special.rel_entr(np.diff([0, *below, 1]), shares).sum() * stats.norm.pdf(z)

    return integrate.quad(gain, -8, 8)[0]


def test_the_sentence_on_skewed_categories_against_adaptive_integration(found):
    for shares in (np.array([70, 20, 5, 3, 2]) / 100, np.array([81, *[1] * 9]) / 90):
        gamma = 1 - information(0.3, shares) / stats.entropy(shares)
        assert f"to {1 - gamma ** np.sqrt(2 * shares.size):.2f} w" in point(found, "skewed")


def test_the_gap_of_the_log_likelihoods_is_that_of_the_simulation(found, paper_details):
    rows = paper_details.query("design == 'single' and n == 1000 and sigma == 1 and noise == 0")
    mcfadden = rows[rows.measure == "mcfadden"].set_index("r")["mean"]
    assert [mcfadden[r] * 1000 * np.log(r) for r in (2, 10)] == pytest.approx([109, 168], abs=2)
    assert "109 for r = 2 and 168 for r = 10" in point(found, "measure.gamma_tends_to_one")


@pytest.mark.slow
def test_other_results_give_other_points(paper_details):
    changed = shifted(paper_details, "measure == 'lambda3' and r > 2", 0.01)
    changed = shifted(changed, "measure == 'mckelvey_zavoina' and r > 2", 0.1)
    changed = shifted(changed, "measure == 'ug3' and design == 'mixed'", -0.2)
    found = audit_of(changed)
    subjects = {point.subject for point in found.points}
    assert not subjects & {"claim.best_penalties", "claim.outperforms", "claim.no_extension"}
    first = found.points[0]
    assert first.title == "Our results contradict the claim “ug3 overestimates the linear R²”."
    assert first.evidence == "On average, the bias of ug3 is −0.10 in setting (b)."


def test_the_files_hold_the_whole_audit(found, tmp_path):
    found.write(tmp_path / "audit.csv", tmp_path / "findings.json")
    again = Audit.read(tmp_path / "findings.json")
    assert (again.findings, again.closest) == (found.findings, found.closest)
    assert again.points == found.points
    notes = pd.read_csv(tmp_path / "audit.csv", index_col="id").note
    assert "λ₃, which the paper does not recommend" in notes["claim.best_penalties.mixed"]
    for finding in found.findings:
        for sentence in (finding.criterion, finding.result):
            assert sentence.endswith("."), finding.id
            assert "e-0" not in sentence


@pytest.mark.parametrize(
    ("value", "bound", "text"),
    [
        (-0.08192, 0, "−0.082"),
        (9.9664, 10, "9.97"),
        (1.004, 1, "1.004"),
        (1.1, None, "1.1"),
        (1000, None, "1,000"),
        (3.21e-5, 0, "3.2 × 10⁻⁵"),
        (1e-12, None, "10⁻¹²"),
        (-0.0, 1, "0"),
    ],
)
def test_a_number_never_reads_as_the_bound_that_it_misses(value, bound, text):
    assert significant(value, bound) == text
