import numpy as np
import pandas as pd
import pytest

import latentr2
from latentr2 import InputError
from latentr2._formula.functions import FUNCTIONS
from latentr2._formula.model_data import columns_used, evaluate

REFUSED = {
    "y": "response before a ~",
    "~ a": "response before a ~",
    "y ~": "ends too soon",
    "y ~ a +": "ends too soon",
    "y ~ log(a": "ends too soon",
    "y ~ a ~ b": "exactly one ~",
    "y ~ a b": "backticks",
    "y ~ 2a": "backticks",
    "y ~ a; b": "';' at character 6",
    "y ~ {a}": "'{'",
    "y ~ a[0]": "'\\['",
    "y ~ table$a": "'\\$'",
    "y ~ A": "Did you mean a",
    "y ~ a - absent": "no column 'absent'",
    "y ~ a^2": r"I\(a\^2\)",
    "y ~ a**2": r"I\(a\*\*2\)",
    "y ~ (a + b)^0.5": "crosses terms",
    "y ~ .^9": "too many terms",
    "y ~ 2 * a": "inside I",
    "y ~ b + a > 0": "inside I",
    "y ~ a - 1": "cannot be removed",
    "y ~ 0 + site": "cannot be removed",
    "y ~ a + y": "also be a predictor",
    "y ~ a * offset(b)": "added on its own",
    "y ~ a - offset(b)": "added on its own",
    "y ~ a + offset(site)": "cannot be the offset",
    "y ~ log(site)": "needs numbers",
    "y ~ log(a, b, dose)": r"log\(x, base\)",
    "y ~ I(a = 1)": "write ==",
    "y ~ I(2)": "is a constant",
    "y ~ I(a:b)": "For a product",
    "y ~ I(site == 'North ')": "not among the levels",
    "y ~ I(site > 'east')": "no order",
    "y ~ I(a == 'high')": "needs a number",
    "y ~ poly(a, b)": "whole number",
    "y ~ poly(grade, 3)": "distinct values",
    "y ~ bs(grade, df = 9)": "knots must differ",
    "y ~ cut(a, c(0, 1, 2))": "outside its breaks",
    "y ~ factor(grade, c(2, 10))": "leave out 33",
    "y ~ s(a)": r"cannot use s\(\)",
    "y ~ poly(a, b, degree = 2)": r"one column.*poly\(a, 2\) \+ poly\(b, 2\) \+ a:b",
    "y ~ poly(a, deg = 2)": "Did you mean degree",
    "y ~ ns(a, 3, penalty = 1)": r"Boundary.knots\). It has no argument penalty",
    "y ~ ns(df = 3)": "argument x is missing",
    "y ~ ns(a, knots = 9)": "give Boundary.knots",
    "y ~ ns(a, 2, Boundary.knots = 1)": "two finite numbers",
    "y ~ max(a, 0)": "pmax",
    "y ~ mgcv::s(a)": "For a smooth curve",
    "y ~ psych::scale(a)": "leave out the psych::",
    "y ~ stats::offset(a)": "R takes that for a predictor",
    "y ~ C(site, contr.sum)": "relevel",
    "y ~ I(0 < a < 1)": "Join two comparisons",
    "y ~ I(a > 0 && b > 0)": "'and' is &",
    "y ~ ifelse(a > 0, NA, a)": "--missing",
    "y ~ ifelse(site = 'west', 1, 0)": "write ==",
    "y ~ site %in% c('east', 'west')": "inside I",
    "y ~ cut(a, quantile(a))": "include.lowest",
    "y ~ (a - a) * b": "leaves no term",
    "y ~ a, b": "Join terms with",
    "y ~ as.Date(grade * 1e6)": "Give its format",
    "cbind(y, count, y) ~ a": "twice",
    "poly(y, 2) ~ a": "single column",
    "cbind(y) ~ a": "two columns",
    "y ~ " + "(" * 2000 + "a" + ")" * 2000: "too deeply",
    "y ~ I(a" + " + a" * 2000 + ")": "too deeply",
}


@pytest.mark.parametrize("formula", REFUSED, ids=lambda formula: formula[:30])
def test_what_r_would_not_do_or_we_cannot_do_is_refused(formula, table):
    with pytest.raises(InputError, match=REFUSED[formula]):
        latentr2.fit(formula, table)


@pytest.mark.parametrize("term", ["{}", "I({})", "C(a, {})", "offset({})", "a:{}"])
@pytest.mark.parametrize("code", ["open('made', 'w')", "np.save('made', a)", "a.to_csv('made')"])
def test_a_formula_runs_no_code(term, code, table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="cannot use"):
        latentr2.fit(f"y ~ {term.format(code)}", table)
    assert not list(tmp_path.iterdir())


def test_names_and_values_stay_text(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"a": "open('made', 'w')", "b": "x`) + {1/0} ~ \\", "dose": "v0", "site": "log"}
    data = table[["y", *names]].replace({"west": "v1[T.0]:{1/0}"}).rename(columns=names)
    result = latentr2.fit("y ~ .", data)
    assert result.loglik == pytest.approx(latentr2.fit("y ~ a + b + dose + site", table).loglik)
    assert list(result.coefficients) == [
        *list(names.values())[:3],
        "log[T.North]",
        "log[T.v1[T.0]:{1/0}]",
    ]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "term", ["log(dose)", "I(1 / dose)", "(log(dose) > 0)", "scale(log(dose))"]
)
def test_an_undefined_transform_names_its_row(term, table):
    table.loc[[17, 40], "dose"] = 0
    with pytest.raises(InputError, match="in 2 rows, first in row 17, where 'dose' is 0"):
        latentr2.fit(f"y ~ {term}", table)


def test_dropped_rows_shape_transforms_but_not_levels(table):
    extra = table.head(3).assign(dose=1e3, site="aaa", a=[np.nan, 1, 1], count=[1, 0, np.nan])
    data = pd.concat([extra, table])
    padded = evaluate("y ~ a + scale(dose) + site", data, weights="count")
    assert (padded.column_names[2:], padded.n_dropped) == (["site[T.North]", "site[T.west]"], 2)
    assert padded.x[:, 1] == pytest.approx((table.dose - data.dose.mean()) / data.dose.std())


def test_a_continuous_response_and_its_rows_can_be_had(table):
    table.loc[5, "b"] = np.nan
    design = evaluate("log(dose) ~ a * b", table)
    kept = table.drop(5)
    assert design.column_names == ["a", "b", "a:b"]
    assert design.response.index.equals(kept.index)
    assert design.response.to_numpy() == pytest.approx(np.log(kept.dose).to_numpy())
    assert design.x == pytest.approx(np.column_stack([kept.a, kept.b, kept.a * kept.b]))


def test_columns_used():
    available = ["id", "y", "a b", "c.d", "e"]
    assert columns_used("I(y > 1) ~ log(`a b`) + offset(e)", available) == ["y", "a b", "e"]
    assert columns_used("y ~ . - id", available) == ["y", "a b", "c.d", "e"]


def test_the_dot_leaves_out_the_weights_and_the_offset(table):
    design = evaluate("y ~ .", table[["y", "a", "count", "shift"]], weights="count", offset="shift")
    assert design.column_names == ["a"]


def test_a_level_is_named_by_its_number_or_its_text(table):
    table["mark"] = pd.Categorical(table.grade.astype(str), ["2", "10", "33"], ordered=True)
    formula = "y ~ I(10 <= mark) + I(mark %in% c(2)) + as.numeric(mark) + relevel(C(grade), '33')"
    grade = table.grade.to_numpy()
    expected = [grade >= 10, grade == 2, np.digitize(grade, [2, 10, 33]), grade == 2, grade == 10]
    assert np.array_equal(evaluate(formula, table).x.T, expected)


def test_offsets_add_up(table):
    design = evaluate("y ~ offset(a) + dose + offset(2 * b)", table, offset="shift")
    assert design.offset == pytest.approx((table.a + 2 * table.b + table["shift"]).to_numpy())


def test_categorical_columns_are_marked(table):
    design = evaluate("y ~ a + event + C(grade) + flag + flag:a + flag:event", table)
    assert design.categorical.tolist() == [False, True, True, True, True, False, True]


def test_a_long_table_is_coded_alike_in_every_block():
    level = np.repeat(np.arange(120), 400)
    x = evaluate("y ~ C(level)", pd.DataFrame({"y": 0, "level": level})).x
    assert np.array_equal(x, level[:, None] == np.arange(1, 120))


def test_a_long_formula_is_no_deep_one():
    names = [f"x{j}" for j in range(999)]
    assert columns_used("y ~ " + " + ".join(names), ["y", *names]) == ["y", *names]


@pytest.mark.slow
def test_any_expression_gives_finite_columns_or_one_clear_refusal(table):
    rng = np.random.default_rng(3)
    leaves = ["a", "dose", "site", "flag", "grade", "2", "0", "'west'", "c(1, 2)", "TRUE", "Inf"]

    def expression(depth):
        if depth == 0 or rng.random() < 0.3:
            return rng.choice(leaves)
        name = rng.choice([name for name in FUNCTIONS if name not in "(!"])
        if not name[0].isalpha():
            return f"({expression(depth - 1)} {name} {expression(depth - 1)})"
        return (
            f"{name}({', '.join(expression(depth - 1) for _ in range(rng.choice([1, 1, 2, 3])))})"
        )

    accepted = 0
    for _ in range(500):
        try:
            x = evaluate(f"y ~ I({expression(2)})", table.head(40)).x
        except InputError:
            continue
        accepted += 1
        assert len(x) == 40 and np.isfinite(x).all()
    assert accepted > 100


def test_splines_with_knots_on_the_boundary_or_tied_fit_as_in_r(table, rscript, tmp_path):
    table["low"], table["tied"] = table.a.clip(lower=0), table.a.mask(table.a.abs() < 0.7, 0)
    terms = ["ns(low, 3)", "ns(low, 5)", "ns(low, knots = c(0, 1))", "ns(tied, 4)", "bs(low, 6)"]
    table.to_csv(tmp_path / "d.csv")
    printed = rscript(
        """library(splines); d <- read.csv(args[1])
        for (term in args[-1]) {
          m <- glm(as.formula(paste("event ~", term)), binomial("probit"), d)
          cat(logLik(m), m$rank - 1, "\\n")
        }""",
        tmp_path / "d.csv",
        *terms,
    )
    for term, line in zip(terms, printed.splitlines(), strict=True):
        result = latentr2.fit(f"event ~ {term}", table)
        assert [result.loglik, len(result.coefficients)] == pytest.approx(
            list(map(float, line.split()))
        ), term
