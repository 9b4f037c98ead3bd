"""`latentr2.r2` on models that statsmodels has fitted."""

import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.miscmodels.ordinal_model import OrderedModel

import latentr2
from latentr2 import InputError

pytestmark = pytest.mark.filterwarnings("ignore:::statsmodels")
links = sm.families.links
GLM_LINKS = {
    "logit": links.Logit,
    "probit": links.Probit,
    "cloglog": links.CLogLog,
    "loglog": links.LogLog,
    "cauchit": links.Cauchy,
}


def assert_same(found, expected):
    assert (found.n, found.counts, found.link) == (expected.n, expected.counts, expected.link)
    assert found.loglik_null == pytest.approx(expected.loglik_null)
    assert found.r2 == pytest.approx(expected.r2)
    assert not any("converge" in warning for warning in found.warnings)


@pytest.mark.parametrize("link", ["logit", "probit"])
def test_logit_and_probit(link, table):
    table.loc[4, "a"] = np.nan
    theirs = getattr(smf, link)("event ~ a + site", table, offset=table["shift"]).fit(disp=False)
    ours = latentr2.r2(theirs, checks=True)
    assert_same(ours, latentr2.fit("event ~ a + site", table, link=link, offset="shift"))
    assert ours.n_dropped == 1
    assert ours.coefficients["a"]["se_observed"] == pytest.approx(theirs.bse["a"])
    assert -ours.thresholds[0]["estimate"] == pytest.approx(theirs.params["Intercept"])
    assert ours.checks["hosmer_lemeshow"]["df"] == 8


@pytest.mark.parametrize("link", GLM_LINKS)
@pytest.mark.parametrize("form", ["rows", "freq_weights", "two columns", "proportions", "both"])
def test_a_binomial_glm_counts_individual_trials(link, form, table):
    table = table.assign(a=table.a.round(), shift=table.grade / 50)
    family, keys = sm.families.Binomial(GLM_LINKS[link]()), ["a", "shift"]
    groups = table.groupby(keys).event.agg(yes="sum", size="size").reset_index()
    if form == "rows":
        data, endog, options = table, table.event, {}
    elif form == "freq_weights":
        data = table.value_counts([*keys, "event"]).reset_index()
        endog, options = data.event, {"freq_weights": data["count"]}
    elif form == "proportions":
        data, endog, options = groups, groups.yes / groups["size"], {"var_weights": groups["size"]}
    else:
        data, endog = groups, np.column_stack([groups.yes, groups["size"] - groups.yes])
        options = {"freq_weights": np.full(len(data), 2)} if form == "both" else {}
    model = sm.GLM(endog, sm.add_constant(data.a), family, offset=data["shift"], **options)
    theirs = model.fit(tol=1e-13)
    trials = pd.concat([table] * (1 + (form == "both")))
    ours = latentr2.r2(theirs)
    assert_same(ours, latentr2.fit("event ~ a", trials, link=link, offset="shift"))
    assert ours.coefficients["a"]["estimate"] == pytest.approx(theirs.params["a"], rel=1e-5)


@pytest.mark.parametrize("response", ["y", "event"])
@pytest.mark.parametrize("distr", ["probit", "logit", stats.gumbel_l, stats.gumbel_r, stats.cauchy])
def test_ordered_model_keeps_its_offset_in_the_null(distr, response, table):
    model = OrderedModel(table[response], table[["a", "b"]], offset=table["shift"], distr=distr)
    theirs = model.fit(method="bfgs", disp=False)
    ours = latentr2.r2(theirs)
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-5)
    assert_same(ours, latentr2.fit(f"{response} ~ a + b", table, link=ours.link, offset="shift"))


def test_an_ordered_model_from_a_formula_keeps_its_labels(table):
    labels = ["low", "mid", "high", "top"]
    table["rating"] = pd.Categorical.from_codes(table.y - 1, labels, ordered=True)
    theirs = OrderedModel.from_formula("rating ~ a + site", table).fit(method="bfgs", disp=False)
    ours = latentr2.r2(theirs)
    assert_same(ours, latentr2.fit("rating ~ a + site", table))
    assert (ours.levels, ours.response) == (labels, "rating")


def test_a_fit_that_stopped_short_is_finished_and_flagged(table):
    theirs = OrderedModel(table.y, table[["a", "b"]]).fit(maxiter=5, disp=False)
    ours = latentr2.r2(theirs)
    assert ours.r2 == pytest.approx(latentr2.fit("y ~ a + b", table).r2)
    assert "did not converge" in ours.warnings[0]


@pytest.mark.parametrize("kind", [OrderedModel, sm.MNLogit])
@pytest.mark.parametrize("complete", [False, True])
def test_separation_is_refused_whatever_statsmodels_reports(kind, complete, table):
    top = table.y + table.dose / 20 if complete else (table.y == 4) & table.flag
    exog = table[["b"]].assign(top=top * 1.0)
    exog = exog if kind is OrderedModel else sm.add_constant(exog)
    with pytest.raises(InputError, match=r"Separation.*'top'" if complete else "by 'top', so"):
        latentr2.r2(kind(table.y, exog).fit(method="bfgs", disp=False))


def test_mnlogit(table):
    theirs = smf.mnlogit("y ~ a + site", table).fit(disp=False)
    ours = latentr2.r2(theirs, bootstrap=20)
    assert ours.loglik == pytest.approx(theirs.llf)
    assert ours.r2["mcfadden"] == pytest.approx(theirs.prsquared)
    assert ours.r2["mcfadden_adjusted"] == pytest.approx(1 - (theirs.llf - 12) / theirs.llnull)
    assert "Unordered" in ours.omitted["mckelvey_zavoina"]
    assert ours.intervals.keys() == ours.r2.keys()
    assert "Multinomial logit" in str(ours) and "no latent R²" in ours.warnings[0]
    assert (ours.link, ours.family) == ("multinomial logit", "multinomial")
    slopes = [row for name, row in ours.coefficients.items() if name.startswith("a (")]
    assert [row["estimate"] for row in slopes] == pytest.approx(list(theirs.params.loc["a"]))
    assert [row["se"] for row in slopes] == pytest.approx(list(theirs.bse.loc["a"]))
    assert (ours.aic, ours.bic) == pytest.approx((theirs.aic, theirs.bic))
    assert latentr2.r2(theirs, checks=True).checks["hosmer_lemeshow"]["df"] == 8 * 3
    two = smf.mnlogit("event ~ a", table).fit(disp=False)
    assert_same(latentr2.r2(two), latentr2.fit("event ~ a", table, link="logit"))


def test_a_full_set_of_dummies_is_an_intercept_and_arrays_need_no_names(table):
    exog = pd.get_dummies(table[["a", "site"]], dtype=float).to_numpy()
    ours = latentr2.r2(sm.Probit(table.event.to_numpy(), exog).fit(disp=False))
    assert_same(ours, latentr2.fit("event ~ a + site", table))


def test_robust_errors_are_not_carried_over_in_silence(table):
    theirs = smf.logit("event ~ a", table).fit(disp=False, cov_type="HC0")
    assert "'HC0'" in latentr2.r2(theirs).warnings[0]


@pytest.mark.parametrize(
    ("labels", "said"),
    [
        (["low", "mid", "high", "top"], "The data fit the order"),
        (["1", "2", "10", "20"], "The data fit the order"),
        (["mild", "moderate", "severe", "terminal"], "that model. If the order is wrong"),
        (["1 - poor", "2 - fair", "3 - good", "4 - best"], None),
        ([1, 2, 10, 20], None),
    ],
)
def test_an_order_that_came_from_the_alphabet_is_reported(labels, said, table):
    rating = pd.Series(np.array(labels)[table.y - 1]).astype("category")
    with warnings.catch_warnings(action="ignore"):
        theirs = OrderedModel(rating, table[["a", "b"]]).fit(method="bfgs", disp=False)
    ours = latentr2.r2(theirs)
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-5)
    found = " ".join(warning for warning in ours.warnings if "alphabetical" in warning)
    assert said in found if said else not found
    if said == "The data fit the order":
        assert str(labels)[1:-1] in found or str(labels[::-1])[1:-1] in found


@pytest.mark.parametrize("kind", [sm.Logit, sm.Probit, sm.MNLogit, OrderedModel, sm.GLM])
@pytest.mark.parametrize("key", ["freq_weights", "var_weights", "weights"])
def test_weights_that_statsmodels_ignores_are_ignored_and_named(kind, key, table):
    exog = table[["a"]] if kind is OrderedModel else sm.add_constant(table[["a"]])
    options = {"family": sm.families.Binomial()} if kind is sm.GLM else {}
    with warnings.catch_warnings(action="ignore"):
        model = kind(table.event, exog, **options, **{key: table["count"].to_numpy()})
        theirs = model.fit(**({"method": "bfgs"} if kind is OrderedModel else {}), disp=False)
    ours, used = latentr2.r2(theirs), kind is sm.GLM and key != "weights"
    assert ours.n == (table["count"].sum() if used else len(table))
    assert any(f"ignores {key}" in warning for warning in ours.warnings) != used
    assert not any("maximum" in warning for warning in ours.warnings)


def test_mnlogit_needs_one_category_for_each_row(table):
    exog, dummies = sm.add_constant(table[["a"]]), pd.get_dummies(table.y, dtype=float)
    ours = latentr2.r2(sm.MNLogit(dummies, exog).fit(disp=False))
    assert_same(ours, latentr2.fit("y ~ a", table, family="multinomial"))
    for endog in (
        0.1 + 0.6 * dummies,
        dummies.mul(table["count"], axis=0),
        dummies.assign(more=1.0),
    ):
        with warnings.catch_warnings(action="ignore"):
            theirs = sm.MNLogit(endog, exog).fit(method="bfgs", maxiter=3, disp=False)
        with pytest.raises(InputError, match="shares or counts"):
            latentr2.r2(theirs)


@pytest.mark.parametrize("key", ["freq_weights", "var_weights"])
def test_survey_weights_are_reported_and_numbers_of_trials_are_not(key, table):
    family, exog = sm.families.Binomial(), sm.add_constant(table.a)
    for weights in (table.dose, (900 * table.dose).round()):
        ours = latentr2.r2(sm.GLM(table.event, exog, family, **{key: weights}).fit())
        assert f"'{key}'" in ours.warnings[0] and "survey weights" in ours.warnings[0]
    trials = np.column_stack([50 * table.event, 70 * (1 - table.event)])
    assert not any("survey" in w for w in latentr2.r2(sm.GLM(trials, exog, family).fit()).warnings)


@pytest.mark.parametrize("scale", ["X2", "dev", 2.0])
def test_a_quasi_binomial_scale_is_reported(scale, table):
    model = binomial("event ~ a", table)
    assert "quasi-binomial" in latentr2.r2(model.fit(scale=scale)).warnings[0]
    assert not any("quasi" in warning for warning in latentr2.r2(model.fit()).warnings)


def test_a_converged_fit_is_not_blamed_for_a_difference(table):
    theirs = smf.logit("event ~ a", table).fit(disp=False)
    assert theirs.llf < 0  # statsmodels keeps it from here on
    theirs.model.exog = theirs.model.exog.round()
    assert "the data have changed" in latentr2.r2(theirs).warnings[0]


def binomial(formula, data, link=None):
    return smf.glm(formula, data, family=sm.families.Binomial(link))


def emptied(result):
    result.remove_data()
    return result


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda d: d, "not DataFrame"),
        (lambda d: smf.ols("y ~ a", d).fit(), "not OLS"),
        (lambda d: smf.gee("event ~ a", "site", d, family=sm.families.Binomial()).fit(), "not GEE"),
        (lambda d: smf.glm("y ~ a", d, family=sm.families.Poisson()).fit(), "not Poisson"),
        (lambda d: smf.logit("event ~ a", d), "not fitted yet"),
        (lambda d: smf.logit("event ~ a - 1", d).fit(disp=False), "no intercept"),
        (lambda d: smf.logit("event ~ a", d).fit_regularized(alpha=3, disp=False), "regularized"),
        (lambda d: binomial("event ~ a", d).fit_regularized(alpha=0.1), "regularized"),
        (lambda d: binomial("event ~ a", d).fit_regularized(alpha=0.1, refit=True), "regularized"),
        (lambda d: binomial("event ~ a + b", d).fit_constrained("a = 1"), "constrained"),
        (lambda d: smf.logit("event ~ a + b", d).fit_constrained("a = 1", disp=0), "constrained"),
        (lambda d: binomial("I(dose / 10) ~ a", d).fit(), "proportions"),
        (lambda d: binomial("event ~ site", d, links.Log()).fit(), "no link for log"),
        (lambda d: OrderedModel(d.y, d[["a"]], distr=stats.laplace).fit(disp=False), "no link"),
        (lambda d: emptied(smf.logit("event ~ a", d).fit(disp=False)), "remove_data"),
    ],
)
def test_other_models_are_refused(make, message, table):
    with pytest.raises(InputError, match=message):
        latentr2.r2(make(table))


def test_a_glm_with_a_response_in_words_names_its_event(table):
    data = table.assign(ill=np.where(table.event, "yes", "no"))
    theirs = smf.glm("ill ~ a", data, family=sm.families.Binomial()).fit()
    ours = latentr2.r2(theirs)
    assert (ours.response, ours.levels) == ("ill", ["yes", "no"])
    assert ours.counts[1] == (data.ill == "no").sum()
    assert ours.coefficients["a"]["estimate"] == pytest.approx(theirs.params["a"])
    assert "event is ill = 'no'" in ours.warnings[0]


def test_statsmodels_private_records_may_go(table):
    theirs = smf.mnlogit("site ~ a", table.assign(site=table.y + 4)).fit(disp=False)
    expected = latentr2.r2(theirs)
    theirs.model.freq_weights = table["count"]
    del theirs.model._ynames_map, theirs.model._init_keys
    found = latentr2.r2(theirs)
    assert (found.r2, found.levels) == (expected.r2, ["0", "1", "2", "3"])
    assert "ignores freq_weights" in found.warnings[0]
