"""Tests of terms, intervals for coefficients, predictions and clusters."""

import pickle
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import latentr2
from latentr2 import InputError
from latentr2._inference.bootstrap import resamples
from latentr2._inference.estimates import effective_clusters
from latentr2._inference.problem import solve


@pytest.fixture
def judged(table):
    """24 judges, each with a leniency and a taste for `a` of their own."""
    rng, judge = np.random.default_rng(2), table.index % 24
    table["a"] += rng.normal(size=24)[judge]
    latent = (0.7 + rng.normal(size=24)[judge] / 2) * table.a + rng.normal(size=24)[judge]
    latent += rng.normal(size=len(table))
    return table.assign(judge=judge, y=np.digitize(latent, [-1, 0, 1]), event=(latent > 0) * 1)


def test_criteria_tests_and_intervals_agree_with_statsmodels(table):
    theirs = smf.logit("event ~ a + site", table).fit(disp=False)
    ours = latentr2.fit("event ~ a + site", table, link="logit")
    assert (ours.aic, ours.bic) == pytest.approx((theirs.aic, theirs.bic))
    test = [ours.lr_test[key] for key in ("statistic", "df", "p")]
    assert test == pytest.approx([theirs.llr, theirs.df_model, theirs.llr_pvalue], rel=1e-5)
    a, ends = ours.coefficients["a"], theirs.conf_int().loc["a"]
    assert [a["lower"], a["upper"]] == pytest.approx(list(ends))
    ratios = [a["odds_ratio"], a["odds_ratio_lower"], a["odds_ratio_upper"]]
    assert ratios == pytest.approx(np.exp([theirs.params["a"], *ends]))
    assert "odds_ratio" not in latentr2.fit("event ~ a", table).coefficients["a"]


def test_an_odds_ratio_too_large_for_a_float_is_null(table):
    result = latentr2.fit("event ~ I(a / 1e5)", table, link="logit")
    assert [row["odds_ratio"] for row in result.coefficients.values()] == [None]
    assert "exp(116621." in str(result)


def test_terms_are_tested_on_the_same_rows_and_without_their_interactions(table):
    table.loc[:9, "b"] = np.nan
    options = {"weights": "count", "offset": "shift"}
    result = latentr2.fit("y ~ a * site + poly(b, 2, raw = TRUE)", table, terms=True, **options)
    b = "poly(b, 2, raw = TRUE)"
    for term, larger, smaller, df in [
        ("a", f"a + site + {b}", f"site + {b}", 1),
        ("site", f"a + site + {b}", f"a + {b}", 2),
        (b, f"a * site + {b}", "a * site", 2),
        ("a:site", f"a * site + {b}", f"a + site + {b}", 2),
    ]:
        one, other = (latentr2.fit(f"y ~ {x}", table[10:], **options) for x in (larger, smaller))
        test, statistic = result.terms[term], 2 * (one.loglik - other.loglik)
        assert (test["statistic"], test["df"]) == pytest.approx((statistic, df))
        assert test["p"] == pytest.approx(stats.chi2.sf(statistic, df))
        assert test["r2"] == pytest.approx({m: one.r2[m] - other.r2[m] for m in result.r2})
    assert result.terms["a"]["note"] == "Tested in the model without 'a:site'."


def test_a_term_that_others_repeat_has_no_test(table):
    result = latentr2.fit("y ~ a + b + I(2 * a)", table, terms=True)
    assert [test["df"] for test in result.terms.values()] == [None, 1, None]
    assert "already hold" in str(result)
    empty = latentr2.fit("y ~ 1", table, terms=True)
    assert (empty.terms, empty.lr_test["df"], empty.lr_test["p"]) == ({}, 0, None)


def test_predictions_use_the_levels_knots_and_scales_of_the_fit(table, rscript, tmp_path):
    formula = "y ~ scale(a) + poly(b, 2) + ns(dose, 3) + site + offset(shift)"
    new = table[table.site == "west"].head(4).assign(a=[9, 0, -2, 1], dose=[2, 3, 3.5, 12])
    table.to_csv(tmp_path / "d.csv", index=False)
    new.to_csv(tmp_path / "new.csv", index=False)
    printed = rscript(
        """library(splines); d <- read.csv(args[1]); new <- read.csv(args[2])
        cat(predict(glm(sub("y", "event", args[3]), binomial("cloglog"), d, epsilon = 1e-14,
                        maxit = 99), new, "response"))""",
        *(tmp_path / "d.csv", tmp_path / "new.csv", formula),
    )
    p = latentr2.fit(formula.replace("y", "event", 1), table, link="cloglog").predict(new)
    assert list(p[1]) == pytest.approx([float(word) for word in printed.split()], abs=1e-6)
    assert p.index.equals(new.index) and list(p.columns) == [0, 1]


def test_predictions_give_back_the_likelihood_and_survive_a_pickle(table):
    data = table.assign(twice=2 * table.a)
    result = latentr2.fit("y ~ a + twice + site * b", data, offset="shift")
    p = pickle.loads(pickle.dumps(result)).predict(data.drop(columns="y")).to_numpy()
    assert np.log(p[data.index, data.y - 1]).sum() == pytest.approx(result.loglik)
    assert asdict(result) == result.to_dict()


@pytest.mark.filterwarnings("error")
def test_a_prediction_that_needs_a_column_which_was_left_out_says_so(table):
    result = latentr2.fit("y ~ a + site * flag", table[~((table.site == "west") & table.flag)])
    new = pd.DataFrame({"a": [50, 0, 0], "site": "west", "flag": [False, False, True]})
    result.predict(new[:2])
    with pytest.warns(UserWarning, match=r"site\[T.west\]:flag.* 0 in 1 row "):
        result.predict(new)


def test_rows_that_cannot_be_predicted(table):
    result = latentr2.fit("y ~ a + site", table)
    new = pd.DataFrame({"a": [0, np.nan, 1], "site": ["west", "west", None]})
    assert result.predict(new).isna().all(axis=1).tolist() == [False, True, True]
    assert result.predict(new[:0]).shape == (0, 4)
    assert latentr2.fit("y ~ 1", table).predict(new).to_numpy() == pytest.approx(
        np.tile(np.divide(result.counts, result.n), (3, 1))
    )
    for data, message in [
        (new.assign(site="south"), "south"),
        (new.drop(columns="a"), "no column 'a'"),
        (dict(new), "DataFrame"),
    ]:
        with pytest.raises(InputError, match=message):
            result.predict(data)
    with pytest.raises(InputError, match="own predict"):
        latentr2.r2(smf.logit("event ~ a", table).fit(disp=False)).predict(table)


@pytest.mark.parametrize("kind", ["logit", "probit", "mnlogit"])
def test_cluster_errors_agree_with_statsmodels(kind, judged):
    formula = f"{'y' if kind == 'mnlogit' else 'event'} ~ a + b"
    keywords = {"groups": judged.judge, "use_correction": False}
    theirs = getattr(smf, kind)(formula, judged).fit(disp=0, cov_type="cluster", cov_kwds=keywords)
    options = {"family": "multinomial"} if kind == "mnlogit" else {"link": kind}
    ours = latentr2.fit(formula, judged, cluster="judge", **options)
    rows = pd.DataFrame([*ours.thresholds, *ours.coefficients.values()])
    assert list(rows.se_cluster) == pytest.approx(np.ravel(theirs.bse) * np.sqrt(24 / 23), rel=1e-5)
    assert list(rows.p) == pytest.approx(2 * stats.t.sf(abs(rows.estimate / rows.se_cluster), 23))
    assert list(rows.upper - rows.estimate) == pytest.approx(
        stats.t.isf(0.025, 23) * rows.se_cluster
    )
    assert ours.cluster == {"column": "judge", "count": 24}


@pytest.mark.parametrize("family", ["cumulative", "adjacent", "continuation"])
def test_copies_within_a_cluster_add_no_precision(family, judged):
    options = {"family": family, "nonparallel": "b", "cluster": "judge", "bootstrap": 20}
    once = latentr2.fit("y ~ a + b", judged, terms=True, **options)
    for data, weights in ((pd.concat([judged] * 3), None), (judged.assign(w=2.5), "w")):
        more = latentr2.fit("y ~ a + b", data, weights=weights, terms=True, **options)
        assert more.coefficients["a"]["se"] < 0.7 * once.coefficients["a"]["se"]
        for key in ("se_cluster", "p", "lower"):
            assert more.coefficients["a"][key] == pytest.approx(once.coefficients["a"][key])
        assert more.intervals["lambda2"] == pytest.approx(once.intervals["lambda2"])
        assert more.terms["b"]["p_cluster"] == pytest.approx(once.terms["b"]["p_cluster"])
    assert once.terms["a"]["p_cluster"] == pytest.approx(once.coefficients["a"]["p"])


def test_whole_clusters_are_resampled(judged):
    clusters, weights = np.array([0, 0, 1, 2, 2, 2]), np.arange(1.0, 7)
    times = np.array(list(resamples(weights, 500, 1, clusters))) / weights
    assert (times == times[:, [0, 0, 2, 3, 3, 3]]).all() and (times[:, [0, 2, 3]].sum(1) == 3).all()
    alone, together = (
        np.ptp(
            [*latentr2.fit("y ~ a", judged, bootstrap=60, cluster=c).intervals["lambda2"].values()]
        )
        for c in (None, "judge")
    )
    assert together > 1.5 * alone


def test_awkward_clusters(judged):
    def fit(formula="y ~ a", **columns):
        return latentr2.fit(formula, judged.assign(**columns), cluster="judge")

    named = fit(judge=[f"judge {j}" if j else None for j in judged.judge])
    assert (named.n_dropped, named.cluster["count"]) == (10, 23)
    assert "only 5 clusters" in fit(judge=judged.judge % 5).warnings[-1]
    fixed = fit("y ~ a + C(judge)", judge=judged.judge % 6)
    assert "too few for 9 parameters" in fixed.warnings[-1] and fixed.lr_test["p_cluster"] is None
    assert list(
        latentr2.fit("y ~ .", judged[["y", "a", "judge"]], cluster="judge").coefficients
    ) == ["a"]
    with pytest.raises(InputError, match="only one value"):
        fit(judge=1)
    with pytest.raises(InputError, match="column's name"):
        latentr2.fit("y ~ a", judged, cluster=judged.judge)
    with pytest.raises(InputError, match="name of one column"):
        latentr2.fit("y ~ a", judged, cluster=["judge", "site"])


@pytest.mark.parametrize(
    ("terms", "options", "named"),
    [
        ("I(judge == 0)", {}, ["I(judge == 0)"]),
        ("I(judge > 1)", {"family": "multinomial"}, ["I(judge > 1)"]),
        ("I(dose * (judge < 2))", {"weights": "count"}, ["I(dose * (judge < 2))"]),
        ("I(2^judge)", {"link": "logit"}, ["I(2^judge)"]),
        ("b * pair", {}, ["pair", "b:pair"]),
        ("region", {}, ["region"]),  # its reference level is one judge
        ("site * b + flag + I(judge %% 2)", {"nonparallel": "flag"}, []),
    ],
)
def test_a_term_that_few_clusters_carry_is_named(terms, options, named, judged):
    region = np.where(judged.judge == 0, "A", np.where(judged.judge % 2, "B", "C"))
    data = judged.assign(pair=judged.judge < 2, region=region, y=judged.index // 24 % 3)
    result = latentr2.fit(f"y ~ a + {terms}", data, cluster="judge", **options)
    said = " ".join(text for text in result.warnings if text.startswith("Few of the 24 clusters"))
    assert said.count("(effectively") == len(named)
    assert all(f"'{term}'" in said for term in named)


@pytest.mark.parametrize("treated", [1, 3, 12])
def test_the_effective_number_of_clusters_in_a_comparison_of_two_means(treated):
    """A cluster's share of the variance is 1 over the squared number of clusters in its arm."""
    data = pd.DataFrame({"site": np.repeat(np.arange(24), 4), "y": [0, 1] * 48})
    problem = latentr2.fit(
        "y ~ t", data.assign(t=data.site < treated), cluster="site"
    )._model.problem
    shares = np.repeat([1 / treated**2, 1 / (24 - treated) ** 2], [treated, 24 - treated])
    expected = shares.sum() ** 2 / np.sum(shares**2)
    assert effective_clusters(solve(problem)) == pytest.approx({"t": expected})
