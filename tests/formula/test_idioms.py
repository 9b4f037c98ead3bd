"""R's idioms in whole fits, and the warnings for where we differ from R on purpose."""

import numpy as np
import pandas as pd
import pytest

from latentr2 import InputError, fit
from latentr2._formula.model_data import evaluate


def warns(result, text):
    return any(text in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "response",
    [
        "relevel(factor(event), ref = '1')",
        "relevel(factor(event), ref = 2)",
        "relevel(event, 1)",
        "relevel(event == 1, TRUE)",
        "relevel(word, 'yes')",
        "I(factor(relevel(as.factor(word), 'yes')))",
        "cbind(no = 1 - event, event)",
    ],
)
def test_a_response_can_be_turned_round(response, table):
    table["word"] = np.where(table.event, "yes", "no")
    turned, usual = (fit(f"{y} ~ a", table).coefficients["a"] for y in (response, "event"))
    assert turned["estimate"] == pytest.approx(-usual["estimate"])


def test_relevel_names_the_reference_of_a_multinomial_model(table):
    assert fit("relevel(factor(y), '3') ~ a", table, family="multinomial").levels == [3, 1, 2, 4]
    assert warns(fit("relevel(site, 'west') ~ a", table), "'west' < 'east' < 'North'")


def test_a_position_that_is_also_a_level_is_explained(table):
    result = fit("relevel(factor(event), ref = 1) ~ a", table)
    assert result.levels == [0, 1]
    assert warns(result, 'write ref = "1"')


def test_a_count_for_each_category(table, rscript, tmp_path):
    names = {1: "none", 2: "mild", 3: "bad", 4: "worst"}
    counts = pd.crosstab([table.grade, table.site], table.y).rename(columns=names).reset_index()
    counts.to_csv(tmp_path / "d.csv")
    formula = "cbind(none, mild, bad, worst) ~ grade + site"
    printed = rscript(
        """suppressMessages(library(VGAM)); d <- read.csv(args[1]); f <- as.formula(args[2])
        cat(-coef(vglm(f, cumulative(parallel = TRUE), d, epsilon = 1e-12))["grade"],
            logLik(nnet::multinom(f, d, trace = FALSE, reltol = 1e-14)))""",
        tmp_path / "d.csv",
        formula,
    )
    ordinal = fit(formula, counts, link="logit")
    ours = (
        ordinal.coefficients["grade"]["estimate"],
        fit(formula, counts, family="multinomial").loglik,
    )
    assert ours == pytest.approx(list(map(float, printed.split())), rel=1e-5)
    assert (ordinal.levels, ordinal.n) == (list(names.values()), 240)
    assert list(ordinal.predict(counts)) == ordinal.levels
    assert fit(formula, counts, order="worst,bad,mild,none").counts == ordinal.counts[::-1]
    assert warns(fit(formula, counts.assign(bad=0)), "'bad', so r is 3")
    assert warns(fit(formula, counts.assign(bad=0.5)), "not all whole")


@pytest.mark.parametrize(
    "term", ["as.Date(visit, '%d/%m/%Y')", "as.Date(factor(visit), '%d/%m/%Y')"]
)
def test_new_dates_can_be_predicted(term, table):
    days = pd.Timestamp("1970-01-01") + pd.to_timedelta(table.index, "D")
    design = evaluate(f"y ~ {term}", table.assign(visit=days.strftime("%d/%m/%Y"))).design
    for new in ("02/01/1971", pd.Timestamp("1971-01-02")):
        np.testing.assert_array_equal(
            design.build(pd.DataFrame({"visit": [new, None]}))[0].T, [[366, np.nan]]
        )
    with pytest.raises(InputError, match="'soon' is no date"):
        design.build(pd.DataFrame({"visit": ["soon"]}))


def test_only_a_model_that_r_codes_otherwise_gets_that_warning(table):
    result, stated = (fit(f"y ~ {g}a:site + flag:site", table) for g in ("", "site + "))
    assert warns(result, "add site to the formula")
    assert result.loglik == pytest.approx(stated.loglik)
    for right in ("site + a:site + flag:site", "flag:site + a:site", "a:site", "a * site * flag"):
        assert evaluate(f"y ~ {right}", table).notes == []


def test_a_dot_that_r_would_read_otherwise_is_reported(table):
    data = table[["y", "a", "count"]]
    assert "add + count" in evaluate("y ~ .", data, weights="count").notes[0]
    for right in (". - count", ". + count", "a"):
        assert evaluate(f"y ~ {right}", data, weights="count").notes == []


def test_gaps_in_a_removed_column_drop_no_row(table):
    model = evaluate("y ~ . - b", table[["y", "a"]].assign(b=table.b.mask(table.index < 5)))
    assert len(model.x) == 240
    assert "keeps 5 rows with no value in 'b'" in model.notes[0]


@pytest.mark.parametrize("levels", [["low", "high"], ["Worst (1)", "Best (2)"]])
def test_an_order_that_is_not_r_s_is_reported(levels, table):
    table["word"] = np.array(levels)[table.event]
    result = fit("factor(word) ~ a", table)
    assert result.levels == levels
    assert warns(result, "R would go by the alphabet")
    assert not warns(fit("word ~ a", table), "alphabet")


@pytest.mark.parametrize(("odd", "taken"), [(0, "binomial"), (1, "ordinal")])
def test_halves_with_weights_say_how_to_get_the_other_model(odd, taken):
    weights = [2, 4 + odd, 6, 8, 4, 2, 6, 2]
    data = pd.DataFrame({"y": [0, 0.5, 1, 0.5, 0, 1, 0.5, 0], "x": range(8), "w": weights})
    (warning,) = evaluate("y ~ x", data, weights="w").notes
    assert f"the model is {taken}" in warning
    other = warning.partition(" model with ")[2].partition(" as the response")[0]
    result = fit(f"{other} ~ x", data, weights=None if odd else "w")
    assert (len(result.levels), result.n) == (2 if odd else 3, sum(weights))


def test_a_name_without_its_backticks_is_recognised(table):
    with pytest.raises(InputError, match=r"Did you mean `dose \(mg\)`"):
        fit("y ~ dose (mg)", table.rename(columns={"dose": "dose (mg)"}))


def test_nonparallel_terms_outside_the_formula_agree_with_clm(table, rscript, tmp_path):
    table.to_csv(tmp_path / "d.csv")
    nominal = ["site", "log(dose) + flag", "b * flag", "a + a:flag"]
    printed = rscript(
        """d <- read.csv(args[1])
        for (terms in args[-1]) cat(suppressWarnings(logLik(
          ordinal::clm(factor(y) ~ a, nominal = as.formula(paste("~", terms)), data = d))), "")""",
        tmp_path / "d.csv",
        *nominal,
    )
    results = [fit("y ~ a", table, link="logit", nonparallel=terms) for terms in nominal]
    assert [r.loglik for r in results] == pytest.approx(list(map(float, printed.split())))
    assert not any(warns(result, "stays parallel") for result in results)
    assert warns(fit("y ~ a", table, nonparallel="a:flag"), "'a' stays parallel")
