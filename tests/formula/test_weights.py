"""Weights as a proportion's trials, as frequencies, and as survey weights."""

import numpy as np
import pandas as pd
import pytest

from latentr2 import fit


def groups(size, rows=9):
    rng = np.random.default_rng(5)
    n = rng.integers(size, 2 * size, rows)
    dead = rng.binomial(n, np.linspace(0.1, 0.9, rows))
    return pd.DataFrame({"DOSE": np.arange(rows), "N": n, "DEAD": dead, "SHARE": dead / n})


def warns(result, text):
    return any(text in warning for warning in result.warnings)


@pytest.mark.parametrize("response", ["DEAD/N", "I(DEAD / N)", "SHARE", "1 - (N - DEAD)/N"])
def test_a_proportion_with_its_trials_is_binomial(saved, response):
    frame = saved(groups(12))
    result = fit(f"{response} ~ DOSE", frame, weights="N")
    expected = fit("cbind(DEAD, N - DEAD) ~ DOSE", frame)
    assert (result.counts, result.r2) == (expected.counts, pytest.approx(expected.r2))
    assert warns(result, "binomial")


@pytest.mark.parametrize(
    ("size", "rows", "decimals"), [(2, 60, 2), (2, 60, 15), (12, 9, 2), (300, 80, 3), (9, 2, 15)]
)
def test_rounded_shares_give_the_counts_back(size, rows, decimals):
    data = groups(size, rows).assign(SHARE=lambda d: d.SHARE.round(decimals))
    result = fit("SHARE ~ 1", data, weights="N")
    assert result.counts == [(data.N - data.DEAD).sum(), data.DEAD.sum()]


def test_it_agrees_with_glm(rscript, tmp_path):
    data = groups(12).assign(ODD=lambda d: d.SHARE * 0.9137)
    data.loc[9] = [9, 0, 0, np.nan, np.nan]  # A group without trials gives 0/0.
    data.to_csv(tmp_path / "d.csv")
    printed = rscript(
        """d <- read.csv(args[1])
        for (f in c(DEAD/N ~ DOSE, ODD ~ DOSE))
          cat(coef(summary(suppressWarnings(glm(f, binomial("cloglog"), d, N, epsilon = 1e-14))))[
            2, 1:2], "\\n")""",
        tmp_path / "d.csv",
    )
    for response, line in zip(["DEAD/N", "ODD"], printed.splitlines(), strict=True):
        result = fit(f"{response} ~ DOSE", data, weights="N", link="cloglog")
        slope = result.coefficients["DOSE"]
        assert [slope["estimate"], slope["se"]] == pytest.approx(list(map(float, line.split())))
        assert warns(result, "not always a whole number") == (response == "ODD")


@pytest.mark.parametrize("counts", [[10, 20, 30, 30, 20, 10], [7, 3, 5, 2, 9, 11]])
def test_a_table_of_ratings_from_0_to_1_stays_ordinal(counts):
    data = pd.DataFrame({"y": [0, 0.5, 1] * 2, "arm": list("aaabbb"), "n": counts})
    result = fit("y ~ arm", data, weights="n")
    assert result.levels == [0, 0.5, 1]
    assert warns(result, "cbind")


def test_an_order_or_the_want_of_weights_keeps_shares_ordinal():
    data = groups(12)
    assert len(fit("SHARE ~ 1", data, weights="N", order=sorted(set(data.SHARE))).levels) > 2
    assert warns(fit("DEAD/N ~ 1", data), "--weights")
    assert warns(fit("I(100 * SHARE) ~ 1", data, weights="N"), "percentage")


@pytest.mark.parametrize("formula", ["y ~ a", "y ~ site + flag", "event ~ flag"])
@pytest.mark.parametrize(("mean", "decimals"), [(3500, 0), (30, 0), (3500, 2), (1, 3)])
def test_survey_weights_are_reported(table, formula, mean, decimals):
    weights = (mean * table.dose / table.dose.mean()).round(decimals)
    assert warns(fit(formula, table.assign(w=weights), weights="w"), "survey weights")


@pytest.mark.parametrize("formula", ["y ~ site * grade + flag", "y ~ site", "y ~ 1"])
def test_a_table_of_large_counts_is_not(table, formula):
    counts = table.groupby(["site", "grade", "flag", "y"]).size().mul(137).reset_index(name="n")
    assert not warns(fit(formula, counts, weights="n"), "survey")


def test_nor_are_small_frequencies_or_trials(table):
    assert not warns(fit("y ~ a", table, weights="count"), "survey")
    assert not warns(fit("SHARE ~ DOSE", groups(300, 80), weights="N"), "survey")
