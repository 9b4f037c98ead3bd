"""`(1 | judge)` as users ask for it, held against ordinal::clmm and lme4::glmer."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit, ndtr

import latentr2
from latentr2 import InputError
from latentr2._inference.bootstrap import resampled_problems
from latentr2._inference.problem import solve

FORMULA = "y ~ a + b + (1 | judge)"


@pytest.fixture
def judged(table):
    rng, judge = np.random.default_rng(3), table.index % 24
    latent = 0.8 * table.a - 0.4 * table.b + rng.normal(size=24)[judge] + rng.normal(size=240)
    return table.assign(judge=judge, y=np.digitize(latent, [-1, 0, 1]), event=(latent > 0) * 1)


def summary(result, threshold_sign=1):
    rows = pd.DataFrame([*result.thresholds, *result.coefficients.values()])
    rows.loc[: len(result.thresholds) - 1, "estimate"] *= threshold_sign
    return [result.loglik, result.random["sd"], *rows.estimate, *rows.se]


@pytest.mark.slow
def test_agrees_with_clmm_and_glmer_under_weights_and_an_offset(judged, rscript, tmp_path):
    """Some versions of clmm swap the cloglog and loglog links of clm, so those are left out."""
    (data := judged[judged.judge < 12]).to_csv(tmp_path / "d.csv", index=False)
    printed = rscript(
        """d <- read.csv(args[1]); d$judge <- factor(d$judge)
        long <- d[rep(seq_len(nrow(d)), d$count), ]
        for (link in c("probit", "logit")) {
          m <- ordinal::clmm(factor(y) ~ a + offset(shift) + (1 | judge), data = long, link = link,
                             nAGQ = 15)
          cat(logLik(m), m$ST$judge, coef(m), sqrt(diag(vcov(m)))[1:4], "\\n")
        }
        for (link in c("logit", "cloglog")) {
          m <- lme4::glmer(event ~ a + offset(shift) + (1 | judge), d, binomial(link),
                           weights = count, nAGQ = 80)
          cat(logLik(m), lme4::getME(m, "theta"), lme4::fixef(m),
              sqrt(diag(as.matrix(vcov(m)))), "\\n")
        }""",
        tmp_path / "d.csv",
    )
    models = [
        ("y", "probit", 1),
        ("y", "logit", 1),
        ("event", "logit", -1),
        ("event", "cloglog", -1),
    ]
    for (response, link, sign), line in zip(models, printed.splitlines(), strict=True):
        options = {"link": link, "weights": "count", "offset": "shift"}
        ours = latentr2.fit(f"{response} ~ a + (1 | judge)", data, **options)
        assert summary(ours, sign) == pytest.approx(list(map(float, line.split())), abs=1e-3), link


def test_the_wine_data_give_the_values_of_clmm():
    wine = latentr2.read_table("example:wine")
    result = latentr2.fit("rating ~ temp + contact + (1 | judge)", wine, link="logit")
    slopes = [row["estimate"] for row in result.coefficients.values()]
    assert [result.random["sd"], *slopes] == pytest.approx([1.135, 3.062, 1.833], abs=5e-4)
    explained, between, error = (
        np.sum(np.square(slopes)) / 4,
        result.random["sd"] ** 2,
        np.pi**2 / 3,
    )
    assert result.random["icc"] == pytest.approx(between / (between + error))
    shares = np.array([explained, explained + between]) / (explained + between + error)
    assert list(result.r2.values()) == pytest.approx(shares)
    assert (result.parameters, result.lr_test["df"], result.random["count"]) == (7, 2, 9)
    assert "independent rows" in result.omitted["lambda2"] and "only 9 groups" in result.warnings[0]


@pytest.mark.parametrize("link", ["probit", "cauchit"])
@pytest.mark.parametrize("response", ["y", "event"])
def test_weights_are_repeated_rows_whatever_their_order_and_labels(link, response, judged):
    formula = f"{response} ~ a + (1 | judge)"
    grouped = latentr2.fit(formula, judged, link=link, weights="count")
    rows = judged.loc[judged.index.repeat(judged["count"])].sample(frac=1, random_state=1)
    expanded = latentr2.fit(formula, rows.assign(judge=rows.judge.map("no. {}".format)), link=link)
    assert summary(grouped) == pytest.approx(summary(expanded), rel=1e-5)
    assert grouped.r2 == pytest.approx(expanded.r2, rel=1e-5)
    assert (grouped.random["icc"] is None) == (link == "cauchit")
    assert json.loads(json.dumps(grouped.to_dict(), allow_nan=False)) == grouped.to_dict()


def test_the_null_model_and_the_tests_of_terms_keep_the_random_intercept(judged):
    result = latentr2.fit(FORMULA, judged, terms=True, checks=True)
    smaller, null = (latentr2.fit(f"y ~ {x} + (1 | judge)", judged) for x in ("b", "1"))
    assert result.loglik_null == pytest.approx(null.loglik)
    assert result.terms["a"]["statistic"] == pytest.approx(2 * (result.loglik - smaller.loglik))
    assert result.terms["a"]["r2"] == pytest.approx(
        {m: result.r2[m] - smaller.r2[m] for m in result.r2}
    )
    tests = [test for test in result.checks.values() if isinstance(test, dict)]
    assert tests and all(test["p"] is None and "independent" in test["note"] for test in tests)


def test_an_sd_of_zero_gives_the_pooled_fit_and_a_note(table):
    data = table.assign(judge=table.y.rank(method="first") % 12)  # the judges are all alike
    result, pooled = latentr2.fit(FORMULA, data), latentr2.fit("y ~ a + b", data)
    assert (result.random["sd"], result.random["icc"], result.loglik) == (0, 0, pooled.loglik)
    assert result.coefficients["a"]["se"] == pytest.approx(pooled.coefficients["a"]["se_observed"])
    assert list(result.r2.values()) == pytest.approx([pooled.r2["mckelvey_zavoina"]] * 2)
    assert "estimated as zero" in result.warnings[0]
    assert result.predict(data).to_numpy() == pytest.approx(pooled.predict(data).to_numpy())


def test_predictions_and_their_limits_average_over_the_judges(judged):
    """Under the probit link the average is a probit model with shrunken parameters."""
    result = pickle.loads(pickle.dumps(latentr2.fit("event ~ a + (1 | judge)", judged)))
    solution, a = solve(result._model.problem), np.array([-2.0, 0.3, 4])
    estimates = np.array(
        [*solution.fit.thresholds, *solution.fit.coefficients, result.random["sd"]]
    )

    def log_odds(threshold, slope, sd):
        return logit(ndtr((slope * a - threshold) / np.hypot(1, sd)))

    centre = log_odds(*estimates)
    assert list(result.predict(pd.DataFrame({"a": a}))[1]) == pytest.approx(expit(centre))
    gradient = np.array([log_odds(*estimates + step) - centre for step in 1e-7 * np.eye(3)]) / 1e-7
    errors = np.sqrt(np.diag(gradient.T @ solution.fit.covariance("observed") @ gradient))
    limits = solution.fit.probability_interval(a[:, None], None, solution.covariance_factor, 2)
    assert np.array(limits)[:, :, 1] == pytest.approx(
        expit(centre + [[-2], [2]] * errors), abs=1e-5
    )


def test_a_group_that_is_drawn_twice_is_two_groups(judged):
    problem = latentr2.fit(FORMULA, judged, offset="shift")._model.problem
    (resample,) = resampled_problems(problem, 1, seed=1)
    used = resample.weights > 0
    drawn = pd.Series(resample.offset[used]).groupby(resample.groups[used]).agg(tuple)
    assert len(drawn) == 24 > drawn.nunique()
    assert set(drawn) <= set(judged.groupby("judge")["shift"].agg(tuple))


def test_the_bootstrap_gives_each_measure_an_interval(judged):
    result = latentr2.fit("event ~ a + (1 | judge)", judged, bootstrap=10)
    for name, value in result.r2.items():
        assert 0 <= result.intervals[name]["lower"] < value < result.intervals[name]["upper"] < 1
    assert "was not run" in latentr2.fit(FORMULA, judged, link="cauchit", bootstrap=10).warnings[-1]


def test_the_bootstrap_survives_a_rare_category_and_a_model_without_predictors(judged):
    judged.loc[0, "y"] = 9
    result = latentr2.fit("y ~ (1 | judge)", judged, bootstrap=10)
    ends = result.intervals["mckelvey_zavoina_conditional"]
    assert 0 <= ends["lower"] < result.random["icc"] < ends["upper"] < 1


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        (FORMULA, {"family": "adjacent"}, "needs the cumulative family.*--cluster judge"),
        (FORMULA, {"nonparallel": "a"}, "nonparallel slopes.*--cluster judge"),
        (FORMULA, {"cluster": "site"}, "cannot be combined with --cluster"),
        ("y ~ a + (1 | lab)", {}, "only one value"),
        ("y ~ a + (1 | id)", {}, "more than one observation"),
        ("y ~ a + site + (1 | site)", {}, "'site' already has an intercept"),
        ("early ~ a + (1 | judge)", {}, "SD of the random intercept is infinite"),
        ("y ~ I(y == 3) + (1 | judge)", {}, "Separation"),
    ],
)
def test_refusals_name_the_cause(formula, options, message, judged):
    with pytest.raises(InputError, match=message):
        latentr2.fit(
            formula, judged.assign(lab="one", id=judged.index, early=judged.judge < 9), **options
        )
