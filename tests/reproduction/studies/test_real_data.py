import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.datasets import engel, statecrime
from statsmodels.miscmodels.ordinal_model import OrderedModel

from latentr2 import InputError
from latentr2._reproduction.config.settings import resolve
from latentr2._reproduction.figures.studies import real_data_figure
from latentr2._reproduction.studies.real_data import real_data

SETTINGS = resolve({})["real_data"]


def only(name, formula, **keys):
    return SETTINGS | {"datasets": {name: {"formula": formula, "credit": ""}}, **keys}


@pytest.fixture(scope="module")
def found():
    return real_data(SETTINGS, {"own": "r"})


@pytest.mark.slow
def test_every_cut_has_its_measures_or_a_reason(found):
    summary, outcomes = found.summary, found.outcomes
    assert list(summary) == ["dataset", "n", "cuts", "r", "measure", "value", "ols"]
    assert summary.dataset.nunique() >= 8
    assert summary.n.min() >= 50
    assert np.isfinite(summary.value).all()
    assert len(outcomes) == len(SETTINGS["datasets"]) * (9 + len(SETTINGS["shares"]))
    for measure in ("calibrated", "own"):
        assert (summary.measure == measure).sum() == (outcomes.status == "converged").sum()
    errors = (summary.value - summary.ols).abs()[summary.measure == "lambda2"]
    assert found.overview()["errors"]["lambda2"] == pytest.approx(errors.mean())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "data", "cuts", "shares"),
    [
        ("statecrime", statecrime, "equal_shares", [0.25, 0.5, 0.75]),
        ("engel", engel, "shares_60_30_10", [0.6, 0.9]),
    ],
)
def test_against_statsmodels(name, data, cuts, shares, found):
    linear = smf.ols(SETTINGS["datasets"][name]["formula"], data.load_pandas().data).fit()
    y, x = pd.qcut(linear.model.endog, [0, *shares, 1], labels=False), linear.model.exog[:, 1:]
    fit = OrderedModel(y, (x - x.mean(0)) / x.std(0)).fit(method="bfgs", gtol=1e-7, disp=False)
    rows = found.summary.set_index(["dataset", "cuts", "r", "measure"])
    row = rows.loc[name, cuts, len(shares) + 1, "mcfadden"]
    assert (row.value, row.ols) == pytest.approx((fit.prsquared, linear.rsquared), abs=1e-7)


def test_separation_and_ties_are_counted():
    separated = real_data(only("engel", "foodexp ~ log(foodexp)", r=[2], shares=[]), {})
    assert separated.overview()["statuses"] == {"separation": 1}
    assert real_data_figure(separated.summary).axes
    tied = real_data(only("anes96", "vote ~ age", r=[5], shares=[]), {})
    assert tied.overview()["statuses"] == {"ties": 1}


@pytest.mark.parametrize(("name", "formula"), [("absent", "y ~ x"), ("engel", "y ~ income")])
def test_a_wrong_entry_names_its_key(name, formula):
    with pytest.raises(InputError, match=f"real_data.datasets.{name}"):
        real_data(only(name, formula), {})
