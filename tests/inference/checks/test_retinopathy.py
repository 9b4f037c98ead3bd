"""The values in Ugba (2022), JOSS 7, 4382, and the reasons for the three that differ.

Hosmer–Lemeshow and Lipsitz differ in the groups alone: 613 rows leave three over, which our deciles
spread out. Putting all three in the top group gives the published values, but makes groups uneven
(59 rows would give nine of 5 and one of 14) and has no meaning for fractional weights.

The data are not ours to ship. We ran these tests on a copy. This export from R's gofcat should give
the same file, but we have not run it:

    data(retinopathy, package = "gofcat")
    write.csv(retinopathy, "retinopathy.csv", row.names = FALSE, quote = FALSE)
"""

import os
from pathlib import Path

import numpy as np
import pytest
from inference.checks.examples import check

from latentr2._inference.checks import parallel
from latentr2._inference.checks.lack_of_fit import ContingencyTable, fitted_hosmer_lemeshow, lipsitz
from latentr2._inference.checks.sample import Sample
from latentr2._models.fitter import fit_cumulative

BESIDE_THE_CLONE = Path(__file__).parents[4] / "shared" / "public-data" / "retinopathy.csv"
FILE = Path(os.environ.get("LATENTR2_RETINOPATHY", BESIDE_THE_CLONE))
TERMS = ["gSM", "DIAB", "GH", "BP"]

pytestmark = pytest.mark.skipif(
    "LATENTR2_RETINOPATHY" not in os.environ and not FILE.exists(),
    reason="set LATENTR2_RETINOPATHY to a CSV file of gofcat's data",
)


@pytest.fixture(scope="module")
def data():
    table = np.loadtxt(FILE, delimiter=",", skiprows=1)
    return table[:, 1:], np.unique(table[:, 0], return_inverse=True)[1]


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
    sample = Sample.of(fit_cumulative(*data, "logit"), data[0])
    table = ContingencyTable.from_sample(
        sample, np.minimum(sample.score.argsort().argsort() // 61, 9)
    )
    assert shown(fitted_hosmer_lemeshow(sample, table, 10)) == (32.148, 17)
    assert shown(lipsitz(sample, table, 10)) == (8.764, 9)


def test_a_covariance_block_left_untransposed_gives_the_published_brant(data):
    x, y = data
    sample = Sample.of(fit_cumulative(x, y, "logit"), x)
    design = np.column_stack([np.ones(len(x)), sample.x])
    splits = [parallel._binary_fit(sample, design, j) for j in (0, 1)]
    v = parallel._joint_covariance(sample, design, splits)
    step = (splits[0].estimates - splits[1].estimates)[1:]
    own, cross = v[1:5, 1:5] + v[6:, 6:], v[1:5, 6:]
    assert round(step @ np.linalg.solve(own - cross - cross.T, step), 3) == 10.388
    assert round(step @ np.linalg.solve(own - cross - cross, step), 2) == 10.38
