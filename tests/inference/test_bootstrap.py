import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import latentr2
from latentr2._inference.bootstrap import interval, refit, resamples


def width(result):
    return result.intervals["lambda2"]["upper"] - result.intervals["lambda2"]["lower"]


@pytest.mark.parametrize("response", ["y", "event"])
def test_every_measure_has_a_seeded_interval(response, table):
    first, again, other = (
        latentr2.fit(f"{response} ~ a + b", table, bootstrap=30, seed=seed) for seed in (5, 5, 6)
    )
    assert first == again
    assert first.intervals != other.intervals
    assert first.bootstrap == {"resamples": 30, "failed": 0, "seed": 5, "level": 0.95}
    for name, value in first.r2.items():
        assert 0 < first.intervals[name]["lower"] < value < first.intervals[name]["upper"] < 1
    assert first.intervals["mcfadden_adjusted"] == first.intervals["mcfadden"]
    assert first.intervals["calibrated_adjusted"] == first.intervals["calibrated"]


@pytest.mark.slow
def test_individuals_are_resampled_and_not_rows(table):
    weights = np.array([1.0, 9, 90])
    draws = np.array(list(resamples(weights, 2000, 1)))
    assert (draws.sum(axis=1) == 100).all()
    assert draws.var(axis=0) == pytest.approx(weights * (1 - weights / 100), rel=0.15)
    few, many = (
        latentr2.fit("y ~ a", table.assign(w=w), weights="w", bootstrap=150) for w in (1, 100)
    )
    assert width(few) / width(many) == pytest.approx(10, rel=0.25)


@pytest.mark.parametrize(("statistic", "df"), [(12, 1), (30, 8), (400, 3), (2e5, 20), (9e6, 2)])
def test_a_noncentral_chi_square_gets_its_exact_interval(statistic, df):
    scale = 0.2 / statistic
    spread = np.sqrt(df + 2 * statistic) * np.array([-1, 1])  # the variance of χ²(df, statistic)
    found = interval(-np.expm1(-0.2), -np.expm1(-scale * (statistic + spread)), df)
    exact = [
        optimize.brentq(
            lambda shift, tail: stats.ncx2.cdf(statistic, df, shift) - tail,
            1e-9,
            2 * statistic + 50,
            (tail,),
        )
        for tail in (0.975, 0.025)
    ]
    assert found == pytest.approx(-np.expm1(-scale * np.array(exact)), rel=1e-5)


def test_a_few_nearly_separated_resamples_do_not_set_the_width():
    replicates = np.random.default_rng(1).normal(0.25, 0.05, 200)
    spoilt = np.append(replicates, [0.99, 0.999, 1.0])
    assert interval(0.22, spoilt, 3) == pytest.approx(interval(0.22, replicates, 3), abs=0.02)


def test_a_clear_likelihood_ratio_keeps_the_lower_limit_above_zero():
    wide = np.random.default_rng(1).uniform(0, 0.8, 200)
    assert interval(0.2, wide, 7)[0] == 0
    assert interval(0.2, wide, 7, chi_square=stats.chi2.isf(0.0006, 7))[0] > 0.0005


@pytest.mark.slow
def test_pure_noise_is_not_declared_a_signal():
    """Every percentile interval would lie above zero here."""
    rng = np.random.default_rng(1)
    lowers = []
    for _ in range(10):
        data = pd.DataFrame(rng.normal(size=(200, 8))).assign(y=rng.integers(0, 2, 200))
        ends = latentr2.fit("y ~ .", data, bootstrap=25).intervals["lambda2"]
        assert ends["upper"] > 0.01
        lowers.append(ends["lower"])
    assert lowers.count(0) >= 8


@pytest.mark.slow
def test_resamples_without_a_fit_are_counted(table):
    def rare(events, others):
        rows = [*table.index[table.event == 1][:events], *table.index[table.event == 0][:others]]
        return table.index.isin(rows)

    some = latentr2.fit("event ~ a + rare", table.assign(rare=rare(2, 9)), bootstrap=60)
    assert 0 < some.bootstrap["failed"] < 30 and some.intervals
    assert f"{some.bootstrap['failed']} of 60 resamples had no fit (separation" in str(some)

    data = table.assign(rare=np.where(rare(1, 1), "one", np.where(rare(2, 2), "two", "other")))
    most = latentr2.fit("event ~ a + rare", data, bootstrap=40)
    assert set(most.intervals) == {"mckelvey_zavoina", "mckelvey_zavoina_adjusted"}
    assert "Too few remain" in str(most)


def test_a_resample_that_misses_a_rare_category_keeps_the_penalty(table):
    table.loc[table.a.argsort().iloc[-20], "y"] = 5
    result = latentr2.fit("y ~ a", table, bootstrap=40)
    assert result.bootstrap["failed"] == 0
    for end, value in result.intervals["mcfadden"].items():
        assert result.intervals["lambda2"][end] == pytest.approx(1 - (1 - value) ** np.sqrt(10))


@pytest.mark.parametrize("family", ["cumulative", "continuation"])
@pytest.mark.parametrize(("link", "mirrored"), [("cloglog", "loglog"), ("loglog", "cloglog")])
def test_a_resample_that_is_left_with_two_categories_keeps_the_error_distribution(
    family, link, mirrored, table
):
    """A user who states two categories gets glm's links, so that model has the mirrored name."""
    table.loc[table.a.argsort().iloc[-20], "event"] = 2
    problem = latentr2.fit("event ~ a + b", table, link=link, family=family)._model.problem
    (found,), failures = refit([problem], 12, seed=1)
    assert not failures and set(found.r) == {2, 3}
    for weights, r, loglik in zip(
        resamples(problem.weights, 12, 1), found.r, found.loglik, strict=True
    ):
        options = {"link": mirrored if r == 2 else link, "family": family, "weights": "w"}
        expected = latentr2.fit("event ~ a + b", table.assign(w=weights), **options)
        assert loglik == pytest.approx(expected.loglik)


@pytest.mark.parametrize("rare", [0, 2.5, 5])
def test_the_calibrated_interval_survives_resamples_that_miss_a_category(rare, table):
    data = table.assign(y=table.y.mask(table.index == table.a.abs().idxmin(), rare))
    result = latentr2.fit("y ~ a", data, bootstrap=30)
    ends = result.intervals["calibrated"]
    assert 0.1 < ends["lower"] < result.r2["calibrated"] < ends["upper"] < 0.6


@pytest.mark.slow
def test_the_coverage_benchmark_measures_the_intervals_that_users_get():
    """It compares its own intervals with those of `fit`, and fails if they differ."""
    script = Path(__file__).parents[2] / "benchmarks" / "intervals.py"
    options = ["--replications=2", "--resamples=10", "--sigma=2", "--r", "2", "4"]
    done = subprocess.run([sys.executable, script, *options], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Resamples without a fit: 0 of 80" in done.stdout
