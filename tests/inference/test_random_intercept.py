"""`(1 | judge)` as users ask for it, held against ordinal::clmm and lme4::glmer."""

import json
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit, ndtr

import latentr2
from latentr2 import InputError
from latentr2._inference.bootstrap import resampled_problems
from latentr2._inference.problem import solve

FORMULA = "y ~ a + b + (1 | judge)"
MARGINAL, CONDITIONAL = "mckelvey_zavoina", "mckelvey_zavoina_conditional"


@pytest.fixture
def judged(table):
    rng, judge = np.random.default_rng(3), table.index % 24
    latent = 0.8 * table.a - 0.4 * table.b + rng.normal(size=24)[judge] + rng.normal(size=240)
    return table.assign(judge=judge, y=np.digitize(latent, [-1, 0, 1]), event=(latent > 0) * 1)


@pytest.fixture
def alike(table):
    """Judges who differ even less than chance would have them."""
    return table.assign(judge=table.y.rank(method="first") % 12)


def says(result, *words):
    return any(all(word in warning for word in words) for warning in result.warnings)


def limits(result, measure):
    return result.intervals[measure]["lower"], result.intervals[measure]["upper"]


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
    assert [result.r2[MARGINAL], result.r2[CONDITIONAL]] == pytest.approx(shares)
    assert (result.parameters, result.lr_test["df"], result.random["count"]) == (7, 2, 9)
    assert "independent rows" in result.omitted["lambda2"] and says(result, "only 9 groups")
    # From profile(clmm2(nAGQ = 25)), and its likelihood ratio against clm.
    random = result.random
    assert [random["sd_lower"], random["sd_upper"]] == pytest.approx([0.5049, 2.2723], abs=3e-4)
    assert random["statistic"] == pytest.approx(9.918925, abs=1e-5)
    assert random["p"] == pytest.approx(ndtr(-np.sqrt(9.918925)), rel=1e-5)
    for end in ("lower", "upper"):
        assert random[f"icc_{end}"] == pytest.approx(1 / (1 + error / random[f"sd_{end}"] ** 2))


@pytest.mark.slow
def test_the_interval_of_the_sd_is_glmers_profile_interval(judged, rscript, tmp_path):
    (data := judged[judged.judge < 8]).to_csv(tmp_path / "d.csv", index=False)
    printed = rscript(
        """m <- lme4::glmer(event ~ a + offset(shift) + (1 | judge), read.csv(args[1]), binomial,
                         weights = count, nAGQ = 100)
        cat(confint(m, parm = "theta_", quiet = TRUE))""",
        tmp_path / "d.csv",
    )
    options = {"link": "logit", "weights": "count", "offset": "shift"}
    random = latentr2.fit("event ~ a + (1 | judge)", data, **options).random
    theirs = list(map(float, printed.split()))
    assert [random["sd_lower"], random["sd_upper"]] == pytest.approx(theirs, rel=1e-3)


def test_the_highest_peak_is_found_in_the_null_model_and_in_refits():
    """Two large sites speak for an SD of 0, and 16 tiny ones, more strongly, for 1.91."""
    sites = pd.DataFrame({"k": [297, 303, *[0, 4, 1, 3] * 4], "m": [600, 600, *[4] * 16]})
    sites = sites.assign(site=sites.index, x=sites.index % 2)
    alone = latentr2.fit("cbind(k, m - k) ~ (1 | site)", sites, link="logit")
    assert (alone.loglik, alone.random["sd"]) == pytest.approx((-874.512775, 1.91008), abs=1e-4)
    # The lower peak is within 1.92 of the higher, so the interval reaches across the dip to it.
    assert alone.random["sd_lower"] == 0 and alone.random["statistic"] < 3.84
    result = latentr2.fit("cbind(k, m - k) ~ x + (1 | site)", sites, link="logit", terms=True)
    assert result.loglik_null == pytest.approx(alone.loglik)
    assert result.terms["x"]["statistic"] == pytest.approx(2 * (result.loglik - alone.loglik))


@pytest.mark.parametrize("link", ["probit", "cauchit"])
@pytest.mark.parametrize("response", ["y", "event"])
def test_weights_are_repeated_rows_whatever_their_order_and_labels(link, response, judged):
    formula = f"{response} ~ a + (1 | judge)"
    grouped = latentr2.fit(formula, judged, link=link, weights="count")
    rows = judged.loc[judged.index.repeat(judged["count"])].sample(frac=1, random_state=1)
    expanded = latentr2.fit(formula, rows.assign(judge=rows.judge.map("no. {}".format)), link=link)
    assert summary(grouped) == pytest.approx(summary(expanded), rel=1e-5)
    assert grouped.r2 == pytest.approx(expanded.r2, rel=1e-5)
    for key in ("sd_lower", "sd_upper", "statistic"):
        assert grouped.random[key] == pytest.approx(expanded.random[key], rel=1e-3)
    for name in grouped.intervals:
        assert limits(grouped, name) == pytest.approx(limits(expanded, name), rel=1e-3)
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


def test_an_sd_of_zero_gives_the_pooled_fit_and_a_note(alike, table):
    result, pooled = latentr2.fit(FORMULA, alike), latentr2.fit("y ~ a + b", alike)
    assert (result.random["sd"], result.random["icc"], result.loglik) == (0, 0, pooled.loglik)
    assert (result.random["statistic"], result.random["p"], result.random["sd_lower"]) == (0, 1, 0)
    assert result.coefficients["a"]["se"] == pytest.approx(pooled.coefficients["a"]["se_observed"])
    assert result.r2[MARGINAL] == result.r2[CONDITIONAL] == pytest.approx(pooled.r2[MARGINAL])
    assert says(result, "estimated as zero")
    assert result.predict(table).to_numpy() == pytest.approx(pooled.predict(table).to_numpy())


@pytest.mark.parametrize("bootstrap", [0, 10])
@pytest.mark.parametrize("terms", ["1", "dose", "a + b"])
def test_the_conditional_interval_does_not_collapse_at_an_sd_of_zero(terms, bootstrap, alike):
    result = latentr2.fit(f"y ~ {terms} + (1 | judge)", alike, bootstrap=bootstrap)
    marginal, conditional = limits(result, MARGINAL), limits(result, CONDITIONAL)
    assert result.random["sd"] == 0 < result.random["icc_upper"] <= conditional[1] + 1e-12
    assert marginal[0] <= conditional[0] and marginal[1] <= conditional[1]
    assert limits(result, "mckelvey_zavoina_adjusted") == marginal


def test_without_predictors_the_conditional_interval_is_that_of_the_icc(judged):
    result = latentr2.fit("y ~ (1 | judge)", judged)
    icc = result.random["icc_lower"], result.random["icc_upper"]
    assert limits(result, CONDITIONAL) == pytest.approx(icc) and limits(result, MARGINAL) == (0, 0)


def test_in_a_large_sample_the_intervals_are_those_of_the_delta_method():
    """The predictor is constant within groups, so the rows are far from independent."""
    rng, judge = np.random.default_rng(4), np.repeat(np.arange(1500), 4)
    a = rng.choice([-1.0, 0, 1], 1500)[judge]
    event = a + rng.normal(size=1500)[judge] + rng.normal(size=6000) > 0
    data = pd.DataFrame({"event": event, "a": a, "judge": judge})
    result = latentr2.fit("event ~ a + (1 | judge)", data)
    covariance = np.zeros((3, 3))  # of the slope, the SD and the predictor's variance
    covariance[:2, :2] = solve(result._model.problem).fit.covariance("observed")[1:, 1:]
    covariance[2, 2] = np.var((a - a.mean()) ** 2) / 1500
    estimates = np.array([result.coefficients["a"]["estimate"], result.random["sd"], a.var()])

    def measures(slope, sd, variance):
        explained = slope**2 * variance
        return np.array([explained, explained + sd**2]) / (explained + sd**2 + 1)

    centre = measures(*estimates)
    gradient = np.array([measures(*estimates + step) - centre for step in 1e-6 * np.eye(3)]) / 1e-6
    errors = np.sqrt(np.diag(gradient.T @ covariance @ gradient))
    widths = [np.ptp(limits(result, name)) for name in (MARGINAL, CONDITIONAL)]
    assert widths == pytest.approx(2 * 1.96 * errors, rel=0.03)
    assert not result.rough_interval


def test_an_sd_without_an_upper_limit_says_so():
    """All judges but one are unanimous, so even an SD of 40 fits almost as well."""
    data = pd.DataFrame({"judge": np.repeat(range(5), 2), "y": [0, 0, 1, 1] * 2 + [0, 1]})
    result = latentr2.fit("y ~ (1 | judge)", data, link="logit")
    assert (result.random["sd_upper"], result.random["icc_upper"]) == (None, 1)
    assert limits(result, CONDITIONAL)[1] == 1 and says(result, "no upper limit")
    json.dumps(result.to_dict(), allow_nan=False)
    assert str(result)


def test_intervals_outside_the_measured_region_are_called_rough(judged):
    traits = np.random.default_rng(5).normal(size=(24, 3))[judged.judge]
    data = judged.assign(u=traits[:, 0], v=traits[:, 1], w=traits[:, 2], rare=judged.index < 15)
    assert not latentr2.fit("y ~ a + u + v + (1 | judge)", data).rough_interval
    lonely = data.assign(judge=data.judge.where(data.judge < 5, np.arange(len(data)) + 24))
    for formula, rows, reason in [
        (FORMULA, data[data.judge < 9], "only 9 groups"),
        (FORMULA, lonely, "only 5 groups of more than one"),
        ("y ~ u + v + w + (1 | judge)", data, "3 slopes that compare groups"),
        ("rare ~ a + b + (1 | judge)", data, "rarer outcome has 15"),
    ]:
        result = latentr2.fit(formula, rows)
        assert result.rough_interval and says(result, "rough", reason)


def test_weights_that_may_count_groups_get_a_warning(judged):
    data = judged.assign(by_judge=1 + judged.judge % 3, one=1)
    assert says(latentr2.fit(FORMULA, data, weights="by_judge"), "may count groups")
    for weights in ("count", "one"):
        assert not says(latentr2.fit(FORMULA, data, weights=weights), "may count groups")
    trials = data.assign(hits=data["count"], misses=1 + data.judge % 2)
    result = latentr2.fit("cbind(hits, misses) ~ a + (1 | judge)", trials, weights="by_judge")
    assert sum("may count groups" in warning for warning in result.warnings) == 1


@pytest.mark.parametrize(
    ("formula", "given", "ignored"),
    [
        (FORMULA, ["a", "b", "judge"], "'judge'"),
        (FORMULA, ["a", "b"], None),
        ("y ~ a + site + (1 | site:judge)", ["a", "site", "judge"], "'judge'"),
        ("y ~ a + site + (1 | site:judge)", ["a", "site"], None),
    ],
)
def test_predict_says_that_it_ignores_a_group_column(formula, given, ignored, judged):
    result = latentr2.fit(formula, judged)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result.predict(judged[given])
    messages = [str(warning.message) for warning in caught]
    assert len(messages) == bool(ignored)
    assert all("averages over" in text and f"ignores {ignored}:" in text for text in messages)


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
    assert says(latentr2.fit(FORMULA, judged, link="cauchit", bootstrap=10), "was not run")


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
        (FORMULA, {"weights": "dose"}, "weights and counts must be whole.*--cluster judge"),
        ("cbind(dose, count) ~ a + (1 | judge)", {}, "counts must be whole"),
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
