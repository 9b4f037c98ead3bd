"""The gain over controls and the terms' importance, against separate fits of each smaller model."""

import sys
from dataclasses import replace
from functools import cache
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.formula import options as formula_options
from statsmodels.miscmodels.ordinal_model import OrderedModel

import latentr2
from latentr2 import InputError
from latentr2._inference import terms as terms_module
from latentr2._models.status import Status

MODELS = {
    "plain": ("y", "", {}),
    "binary": ("event", "", {"link": "cloglog"}),
    "weights and an offset": ("y", "", {"weights": "count", "offset": "shift", "link": "logit"}),
    "adjacent": ("y", "", {"family": "adjacent"}),
    "continuation": ("y", "", {"family": "continuation"}),
    "multinomial": ("y", "", {"family": "multinomial"}),
    "cauchit": ("event", "", {"link": "cauchit"}),
    "random intercept": ("y", " + (1 | judge)", {}),
}


@pytest.fixture
def judged(table):
    """The table, with judges who differ and a `b` that correlates with `a`."""
    judge = table.index % 24
    shifted = table.y + (judge < 8) * (table.y < 4)
    return table.assign(judge=judge, y=shifted, b=table.b + table.a / 2)


@pytest.mark.parametrize("kind", MODELS)
def test_importance_is_the_mean_increment_over_the_allowed_orders(kind, judged):
    response, random, options = MODELS[kind]

    @cache
    def r2(terms):
        formula = f"{response} ~ {' + '.join(sorted(terms)) or 1}{random}"
        return pd.Series(latentr2.fit(formula, judged, **options).r2)

    names = ["a", "b", "site", "a:site"]
    orders = [o for o in permutations(names) if {"a", "site"} <= set(o[: o.index("a:site")])]
    formula = f"{response} ~ a + b + site + a:site{random}"
    found = latentr2.fit(formula, judged, importance=True, **options).importance
    assert list(found) == names
    for term in names:
        before = [frozenset(order[: order.index(term)]) for order in orders]
        expected = sum(r2(terms | {term}) - r2(terms) for terms in before) / len(orders)
        assert found[term] == pytest.approx(dict(expected), abs=1e-6)


@pytest.mark.parametrize("kind", MODELS)
def test_the_gain_is_the_difference_of_two_fits_to_the_same_rows(kind, judged):
    response, random, options = MODELS[kind]
    judged.loc[:9, "b"] = np.nan
    formula = f"{response} ~ a + b + site{random}"
    whole = latentr2.fit(formula, judged, controls="site", importance=True, **options)
    smaller = latentr2.fit(f"{response} ~ site{random}", judged[10:], **options)
    gain, statistic = whole.gain, 2 * (whole.loglik - smaller.loglik)
    assert (gain["controls"], gain["added"]) == (["site"], ["a", "b"])
    assert gain["df"] == whole.parameters - smaller.parameters
    assert gain["p"] == pytest.approx(stats.chi2.sf(statistic, gain["df"]), rel=1e-4)
    assert gain["r2_controls"] == pytest.approx(smaller.r2)
    assert gain["r2"] == pytest.approx({m: whole.r2[m] - smaller.r2[m] for m in whole.r2})
    assert dict(pd.DataFrame(whole.importance).sum(axis=1)) == pytest.approx(gain["r2"], abs=1e-6)


def test_shares_of_nonparallel_and_collinear_terms(table):
    result = latentr2.fit("y ~ a + b", table, nonparallel="b", importance=True)
    only_a = latentr2.fit("y ~ a", table).r2["mcfadden"]
    only_b = latentr2.fit("y ~ b", table, nonparallel="b").r2["mcfadden"]
    expected = (only_a + result.r2["mcfadden"] - only_b) / 2
    assert result.importance["a"]["mcfadden"] == pytest.approx(expected, abs=1e-6)
    twins = latentr2.fit("y ~ a + I(2 * a)", table, importance=True).importance
    assert [share["mcfadden"] for share in twins.values()] == pytest.approx([only_a / 2] * 2)
    assert latentr2.fit("y ~ 1", table, importance=True).importance == {}


def test_a_control_that_the_formula_lacks_joins_the_model(table):
    result = latentr2.fit("y ~ a", table, controls=["b", "site"])
    assert result.gain == latentr2.fit("y ~ a + b + site", table, controls="site + b").gain
    assert "lacks 'b', 'site'" in result.warnings[0]
    assert "y ~ a + b + site" in str(result) and "controls b and site" in result.sentence()


def test_the_formula_of_a_result_with_added_controls_gives_the_same_fit(table):
    data = table.rename(columns={"b": "b (mg)"})
    result = latentr2.fit("y ~ a", data, controls=["`b (mg)` * site", "I(a^2)"])
    assert latentr2.fit(result.formula, data).loglik == pytest.approx(result.loglik)


def test_a_model_without_a_main_measure_says_why_it_shows_no_shares(judged):
    result = latentr2.fit("y ~ a + (1 | judge)", judged, link="cauchit", importance=True)
    assert "No shares are shown" in str(result)


def test_the_sentence_tells_the_two_r2_of_a_small_gain_apart(table):
    result = latentr2.fit("y ~ a + b", table, controls="a")
    gain = result.gain | {"r2_controls": {"mckelvey_zavoina": 0.097}}
    result = replace(result, r2=result.r2 | {"mckelvey_zavoina": 0.102}, gain=gain)
    assert "from 0.097 to 0.102" in result.sentence()


def test_a_control_that_a_factor_already_holds_changes_nothing(judged):
    data = judged.assign(is_west=judged.site == "west")
    result = latentr2.fit("y ~ site", data, controls="is_west", cluster="judge")
    assert result.coefficients == latentr2.fit("y ~ site", data, cluster="judge").coefficients
    assert not any("is_west" in warning for warning in result.warnings)
    recoded = latentr2.fit("y ~ is_west + I(site == 'east')", data, cluster="judge")
    wald = list(recoded.coefficients.values())[1]["p"]
    assert (result.gain["df"], result.gain["p_cluster"]) == (1, pytest.approx(wald))
    nothing = latentr2.fit("y ~ is_west", data, controls="site", bootstrap=10).gain
    assert (nothing["p"], nothing["r2"]["mcfadden"]) == (None, 0)


def test_the_gains_interval_holds_zero_unless_its_test_rejects(table):
    real = latentr2.fit("y ~ a + b", table, controls="a", bootstrap=40).gain
    for name, limits in real["intervals"].items():
        assert 0 < limits["lower"] < real["r2"][name] < limits["upper"] < 0.3
    none = latentr2.fit("y ~ a + dose + flag", table, controls="a", bootstrap=40).gain
    assert none["p"] > 0.05
    assert all(ends["lower"] <= 0 < ends["upper"] < 0.1 for ends in none["intervals"].values())


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ a + b", {"controls": "b + a"}, "nothing is left to add"),
        ("y ~ a * site", {"controls": "a + a:site"}, "also need 'site'"),
        ("y ~ a", {"controls": "aa"}, "no column 'aa'"),
        ("y ~ a", {"importance": "a"}, "True or False"),
        ("y ~ (a + b + dose + site + flag + grade)^2", {"importance": True}, "21 terms.* 15"),
    ],
)
def test_refusals(formula, options, message, table):
    with pytest.raises(InputError, match=message):
        latentr2.fit(formula, table, **options)


def test_a_smaller_model_without_a_fit_is_named(table, monkeypatch):
    solve = terms_module.solve

    def fail_without_a(problem, null):
        solution = solve(problem, null)
        failed = replace(solution, fit=replace(solution.fit, status=Status.STEP_FAILED))
        return solution if "a" in problem.terms else failed

    monkeypatch.setattr(terms_module, "solve", fail_without_a)
    assert "only 'b' has no fit" in latentr2.fit("y ~ a + b", table, terms=True).terms["a"]["note"]
    for options in ({"controls": "b"}, {"importance": True, "link": "cauchit"}):
        with pytest.raises(InputError, match="only 'b' has no fit"):
            latentr2.fit("y ~ a + b", table, **options)


@pytest.mark.parametrize("engine", ["patsy", "formulaic"])
@pytest.mark.parametrize("response", ["event", "y"])
def test_statsmodels_terms_give_the_same(engine, response, table, monkeypatch):
    monkeypatch.setattr(formula_options, "formula_engine", engine)
    formula = f"{response} ~ a * C(site) + b + I(dose + 1)"
    model = smf.probit if response == "event" else OrderedModel.from_formula
    fitted = model(formula, table).fit(disp=False, method="bfgs")
    asked = {"terms": True, "importance": True}
    theirs = latentr2.r2(fitted, controls="C(site)*a", **asked)
    ours = latentr2.fit(formula, table, controls="C(site)*a", **asked)
    assert theirs.gain["r2"] == pytest.approx(ours.gain["r2"])
    assert theirs.importance["b"] == pytest.approx(ours.importance["b"], abs=1e-6)
    assert theirs.terms["C(site)"]["p"] == pytest.approx(ours.terms["C(site)"]["p"])
    assert latentr2.r2(fitted, controls="b, I(dose+1)").gain["controls"] == ["b", "I(dose + 1)"]
    with pytest.raises(InputError, match=r"no term 'site'.*'C\(site\)'"):
        latentr2.r2(fitted, controls=["site"])


def test_without_a_formula_each_column_is_a_term(table):
    exog = sm.add_constant(pd.get_dummies(table[["a", "site"]], drop_first=True, dtype=float))
    result = latentr2.r2(sm.Logit(table.event, exog).fit(disp=False), importance=True)
    assert list(result.importance) == ["a", "site_east", "site_west"]
    assert "each column counts as a term" in result.warnings[-1]


def test_no_progress_bar_goes_to_a_file(table, capsys, monkeypatch):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    latentr2.fit("y ~ a + b", table, importance=True, bootstrap=10)
    assert capsys.readouterr().err == ""
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    latentr2.fit("y ~ a + b", table, importance=True)
    assert "Importance" in capsys.readouterr().err
