"""The values in Ugba (2022), JOSS 7, 4382, and the reasons for the three that differ."""

from pathlib import Path

import numpy as np
import pytest
from checks.examples import check

from latentr2._analysis.checks import brant
from latentr2._analysis.checks.lack_of_fit import Table, hosmer_lemeshow, lipsitz
from latentr2._analysis.checks.sample import Sample
from latentr2._models.cumulative import fit_cumulative

FILE = Path(__file__).parents[3] / "shared" / "public-data" / "retinopathy.csv"
TERMS = ["gSM", "DIAB", "GH", "BP"]

pytestmark = pytest.mark.skipif(not FILE.exists(), reason="needs the retinopathy data")


@pytest.fixture(scope="module")
def data():
    table = np.loadtxt(FILE, delimiter=",", skiprows=1)
    return table[:, 1:], table[:, 0].astype(int)


def shown(test, digits=3):
    return round(test["statistic"], digits), test["df"]


def test_values_that_agree_with_the_publication(data):
    checks = check(*data, terms=TERMS)
    by_predictor = [shown(test, 2) for test in checks["brant"]["by_predictor"].values()]
    assert by_predictor == [(4.99, 1), (2.21, 1), (1.63, 1), (1.37, 1)]
    assert shown(checks["pulkstenis_robinson"]) == (13.094, 4)
    errors = [round(checks[key], 3) for key in ("brier", "log_loss", "misclassification")]
    assert errors == [0.427, 0.737, 0.318]


def test_values_that_differ_are_those_of_r(data):
    checks = check(*data, terms=TERMS)
    assert shown(checks["brant"]) == (10.388, 4)
    assert shown(checks["hosmer_lemeshow"]) == (27.632, 17)
    assert shown(checks["lipsitz"]) == (6.344, 9)


def test_nine_groups_of_61_and_one_of_64_give_the_published_values(data):
    sample = Sample.of(fit_cumulative(*data, "logit"), *data)
    table = Table.of(sample, np.minimum(sample.eta.argsort().argsort() // 61, 9))
    assert shown(hosmer_lemeshow(table, 10)) == (32.148, 17)
    assert shown(lipsitz(sample, table, 10)) == (8.764, 9)


def test_a_covariance_block_left_untransposed_gives_the_published_brant(data):
    x, y = data
    sample = Sample.of(fit_cumulative(x, y, "logit"), x, y)
    fits = [fit_cumulative(x, (y > j).astype(int), "logit") for j in (0, 1)]
    estimates = np.array([[-fit.thresholds[0], *fit.coefficients] for fit in fits])
    v = brant._joint_covariance(sample, np.column_stack([np.ones(len(x)), sample.x]), estimates)
    step, own, cross = (
        fits[0].coefficients - fits[1].coefficients,
        v[1:5, 1:5] + v[6:, 6:],
        v[1:5, 6:],
    )
    assert round(step @ np.linalg.solve(own - cross - cross.T, step), 3) == 10.388
    assert round(step @ np.linalg.solve(own - cross - cross, step), 2) == 10.38
