"""The random intercept, and nonparallel terms that join the formula."""

import numpy as np
import pandas as pd
import pytest

from latentr2 import InputError
from latentr2._formula.model_data import columns_used, evaluate


@pytest.mark.parametrize(
    "right",
    ["a + (1 | site)", "(1|site) + a", "a + b + ((1 | factor(site))) - b", ". - b + (1 | site)"],
)
def test_a_random_intercept_gives_each_row_its_group(right, table):
    table.loc[[3, 9], "site"] = None
    model = evaluate(f"y ~ {right}", table[["y", "a", "b", "site"]])
    assert (model.column_names, model.group_column, model.n_dropped) == (["a"], "site", 2)
    assert np.array_equal(model.groups, pd.factorize(table.site.dropna())[0])
    assert model.design.build(table[["a"]])[0][:, 0].tolist() == table.a.tolist()


def test_a_random_intercept_needs_no_other_term(table):
    assert evaluate("y ~ (1 | site)", table).x.shape == (240, 0)
    assert columns_used("y ~ a + (1 | site)", list(table)) == ["y", "a", "site"]


def test_groups_follow_counts_and_leave_no_gap():
    data = pd.DataFrame({"s": [0, 1, 2], "f": [0, 3, 0], "id": [7, 8, 9]})
    assert evaluate("cbind(s, f) ~ (1 | id)", data).groups.tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    ("right", "says"),
    [
        ("a + (a | site)", "random slope.*clmm"),
        ("a + (1 + a | site)", "random slope.*clmm"),
        ("a + (1 | site) + (0 + a | site)", "random slope.*clmm"),
        ("a + (1 + a || site)", "random slope.*lme4"),
        ("a + (1 || site)", r"write \(1 \| site\)"),
        ("a + (1 | site) + (1 | grade)", "2 groupings.*clmm"),
        ("a + (1 | site / grade)", "nested.*clmm"),
        ("a + (1 | site:log(grade))", "one column.*clmm"),
        ("a + 1 | site", "own brackets"),
        ("a * (1 | site)", "on its own"),
        ("a - (1 | site)", "on its own"),
        ("a + (1 | y)", "both the response"),
        ("a + (1 | Site)", "Did you mean site"),
    ],
)
def test_other_random_effects_are_refused(right, says, table):
    with pytest.raises(InputError, match=says):
        evaluate(f"y ~ {right}", table)


def test_a_bar_between_conditions_is_an_or(table):
    model = evaluate("y ~ (a > 0 | b > 0)", table)
    assert model.group_column is None
    assert np.array_equal(model.x[:, 0], (table.a > 0) | (table.b > 0))


def test_a_nonparallel_term_joins_the_formula(table):
    table.loc[4, "site"] = None
    joined = evaluate("y ~ a + a:b", table, nonparallel="site, b:a")
    stated = evaluate("y ~ a + a:b + site", table)
    assert (joined.column_names, joined.nonparallel) == (stated.column_names, ("site", "a:b"))
    assert np.array_equal(joined.x, stated.x)
    assert "'site'" in joined.notes[-1]
    with pytest.raises(InputError, match="also be a predictor"):
        evaluate("y ~ a", table, nonparallel="y")


def test_controls_that_the_formula_lacks_join_it_after_its_own_terms(table):
    model = evaluate("y ~ a + b", table, controls="dose + b")
    assert model.column_names == ["a", "b", "dose"]
    assert (model.controls, model.added_controls) == (("b", "dose"), ("dose",))
