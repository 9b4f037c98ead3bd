"""Terms, clusters, and the coding of new rows."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

from latentr2 import InputError, read_table
from latentr2._formula.model_data import evaluate
from latentr2._formula.response import encode_response

TERMS = [
    "scale(dose) * site + center(a) + offset(b - mean(b))",
    "poly(dose, 3):flag + poly(a, 2, raw = TRUE)",
    "bs(dose, df = 5) + ns(a, 3) + ns(b, knots = c(median(b), 1))",
    "I((a - mean(a)) / sd(a)) + I(b > median(b)) + cut(dose, c(0, median(dose), Inf))",
    "C(grade) + relevel(site, 'west') + as.numeric(factor(count)) + ifelse(a > 0, 'up', 'down')",
    "factor(grade, labels = c('s', 'm', 'l')) + site:flag",
    "day + scale(spelt) + factor(month)",
    "1",
]


@pytest.fixture
def dated(table):
    day = pd.Timestamp("2023-01-01") + pd.to_timedelta(table.index, "D")
    month = day.to_period("M").to_timestamp()
    return table.assign(day=day, spelt=day.strftime("%m/%d/%Y"), month=month)


@pytest.mark.parametrize("terms", TERMS)
def test_a_row_is_coded_alone_as_it_was_among_the_others(terms, dated):
    model = evaluate(f"y ~ {terms}", dated, offset="shift")
    design = pickle.loads(pickle.dumps(copy.deepcopy(model.design)))
    for rows in ([3], [200, 7, 7]):
        for source in (dated.drop(columns="y"), model.predictors):
            x, offset = design.build(source.iloc[rows])
            np.testing.assert_allclose(x, model.x[rows], atol=1e-12)
            np.testing.assert_allclose(offset, model.offset[rows])


def test_splines_go_on_beyond_the_data_as_in_r(table, rscript, tmp_path):
    table.to_csv(tmp_path / "d.csv")
    printed = rscript(
        """m <- lm(y ~ splines::ns(dose, 3) + splines::bs(a, 4) + poly(b, 2), read.csv(args[1]))
        cat(suppressWarnings(predict(m, data.frame(dose = c(-3, 20), a = c(-5, 5), b = 9))))""",
        tmp_path / "d.csv",
    )
    model = evaluate("y ~ ns(dose, 3) + bs(a, 4) + poly(b, 2)", table)
    beta = np.linalg.lstsq(np.column_stack([np.ones(240), model.x]), table.y)[0]
    x, _ = model.design.build(pd.DataFrame({"dose": [-3, 20], "a": [-5, 5], "b": 9}))
    assert beta[0] + x @ beta[1:] == pytest.approx(list(map(float, printed.split())))


def test_incomplete_new_rows_are_nan(table):
    design = evaluate("y ~ a + site", table, missing="a=-99").design
    x, _ = design.build(pd.DataFrame({"a": [1, -99, 2], "site": ["west", "east", None]}))
    np.testing.assert_array_equal(x, [[1, 0, 1], [np.nan] * 3, [np.nan] * 3])
    assert np.isnan(design.build(pd.DataFrame({"a": [None], "site": [None]}))[0]).all()
    assert design.build(table.head(0))[0].shape == (0, 3)


@pytest.mark.parametrize(
    ("change", "says"),
    [
        ({"site": "south"}, "'south' is not among the levels"),
        ({"site": "only dropped"}, "'only dropped' is not among the levels"),
        ({"grade": 7}, "levels leave out 7"),
        ({"dose": 0}, "infinite or undefined"),
        ({"dose": "much"}, "needs a number there, not 'much'"),
        ({"flag": 2}, "TRUE or FALSE"),
    ],
)
def test_new_rows_that_the_model_cannot_code(change, says, table):
    table.loc[0, ["site", "y"]] = "only dropped", np.nan
    design = evaluate("y ~ site + C(grade) + log(dose) + flag", table).design
    with pytest.raises(InputError, match=says):
        design.build(table.tail(2).assign(**change))
    with pytest.raises(InputError, match="no column 'site'"):
        design.build(table.drop(columns="site"))


def test_each_column_knows_its_term(table):
    model = evaluate("y ~ site:flag + poly(a, 2) + b", table)
    assert model.term_of == ["poly(a, 2)"] * 2 + ["b"] + ["site:flag"] * 5


def test_terms_are_named_as_in_a_formula(table):
    data = table.rename(columns={"dose": "dose, mg"})

    def select(wanted):
        formula = "y ~ a * b + poly(count, 2) + `dose, mg`"
        return list(evaluate(formula, data, nonparallel=wanted).nonparallel)

    assert select("b + a") == select("a,b") == select(["b", "a"]) == ["a", "b"]
    assert select("b:a") == ["a:b"]
    assert select("~ a*b") == ["a", "b", "a:b"]
    assert select("poly(count,2), `dose, mg`") == ["poly(count, 2)", "dose, mg"]
    assert select("dose, mg") == ["dose, mg"]
    assert len(select(".")) == 5
    for wrong in ("a +", "", "1", "a ~ b"):
        with pytest.raises(InputError, match="The model's terms are 'a', 'b'"):
            select(wrong)


def test_clusters_follow_the_rows():
    data = pd.DataFrame({"s": [1, 0, 2, 1], "f": [1, 3, 0, 1], "x": [1, 2, 3, 4]})
    model = evaluate("cbind(s, f) ~ .", data.assign(id=["u", "v", "u", None]), cluster="id")
    assert (model.column_names, model.n_dropped) == (["x"], 1)
    assert model.x[:, 0].tolist() == model.predictors.x.tolist() == [1, 3, 1, 2]
    assert model.clusters.tolist() == [0, 0, 0, 1]


def test_an_unordered_response_needs_no_order(table):
    response = evaluate("site ~ a", table).response
    assert encode_response(response, None, 240, ordered=False)[1:] == (
        ["east", "North", "west"],
        [],
    )


def test_the_wine_example():
    assert read_table("example:wine").shape[0] == 72
    with pytest.raises(InputError, match="Choose from 'example:wine'"):
        read_table("example:../beer")
