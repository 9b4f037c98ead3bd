"""The numbers behind our additions, against the summary and against adaptive integration."""

import numpy as np
import pandas as pd
import pytest
from audits import shifted
from scipy import integrate, special, stats

from latentr2._reproduction.audit.additions import additions, ranking

pytestmark = pytest.mark.xdist_group("paper")


@pytest.fixture(scope="module")
def found(paper_details):
    return additions(paper_details)


def information(latent_r2, shares):
    """Return the expected gain in log-likelihood of one observation."""
    cuts = special.ndtri(np.cumsum(shares)[:-1])

    def gain(z):
        below = special.ndtr((cuts - latent_r2**0.5 * z) / (1 - latent_r2) ** 0.5)
        return special.rel_entr(np.diff([0, *below, 1]), shares).sum() * stats.norm.pdf(z)

    return integrate.quad(gain, -8, 8)[0]


def test_the_limits_for_uneven_categories():
    examples = additions(pd.DataFrame())["shares"]
    for example in examples.values():
        shares = np.array(example["shares"])
        gamma = 1 - information(0.3, shares) / stats.entropy(shares)
        assert example["limits"]["lambda2"] == pytest.approx(1 - gamma ** np.sqrt(2 * shares.size))
    samples = np.random.default_rng(1).normal(size=(300, 1000))
    drawn = np.mean([np.histogram(sample, 5)[0] for sample in samples], axis=0) / 1000
    assert examples["equal_widths"]["shares"] == pytest.approx(drawn, abs=0.015)


def test_the_effect_of_noise_is_the_largest_in_the_summary(found, paper_details):
    rows = paper_details.query("measure == 'lambda2' and r == 2")
    bias = rows.pivot(index=["design", "n", "sigma"], columns="noise", values="bias")
    noise, shift = found["noise"], bias[5] - bias[0]
    assert (noise["design"], noise["n"], noise["sigma"]) == shift.idxmax()
    before, after = noise["without_noise"], noise["with_noise"]
    rise = after["lambda2"] - before["lambda2"] - (after["ols"] - before["ols"])
    assert rise == pytest.approx(shift.max())
    assert noise["shift_from_next_n"] == pytest.approx(shift.drop(100, level="n").max())


def test_lambda3_leads_by_little_and_varies_more(found, paper_details):
    rival = found["rival_penalty"]
    assert (rival["name"], rival["wins"], rival["cells"]) == ("lambda3", 10, 24)
    assert rival["smallest_n"] == 500
    assert 0.001 < rival["lead"] < 0.0025
    assert rival["spread"] > 2 * rival["recommended_spread"]
    worse = shifted(paper_details, "measure == 'lambda3' and r > 2", 0.01)
    assert additions(worse)["rival_penalty"] is None


def summary_of(rows):
    summary = pd.DataFrame(rows, columns=["measure", "r", "bias"])
    return summary.assign(design="d", n=1, sigma=1, noise=0, mean=summary.bias).eval(
        "rmse = abs(bias)"
    )


def test_the_ranking_on_numbers_worked_by_hand():
    rows = [("a", 2, 0.1), ("a", 3, -0.1), ("b", 2, 0.3), ("b", 3, 0.25), ("tjur", 2, 0.05)]
    table = ranking(summary_of(rows))
    assert table.measure.tolist() == ["a", "b", "tjur"]
    expected = [[0, 0.1, 0.2, 2], [0.275, 0.275, 0.05, 3], [np.nan] * 3 + [1]]
    found = table[["bias", "abs_bias", "spread", "rmse_binary_rank"]].astype(float)
    np.testing.assert_allclose(found, expected)


def test_our_measures_take_no_rank_but_a_penalty_of_the_same_name_does():
    summary = summary_of([("mckelvey_zavoina_adjusted", 3, 0.1), ("lambda2", 3, 0.2)])
    assert ranking(summary).rmse_rank.tolist() == [pd.NA, 1]
    assert ranking(summary, ["mckelvey_zavoina_adjusted"]).rmse_rank.tolist() == [1, 2]
