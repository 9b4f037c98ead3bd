"""All the checks of one fit."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from latentr2._analysis.checks.brant import brant
from latentr2._analysis.checks.groups import score_groups
from latentr2._analysis.checks.lack_of_fit import (
    Table,
    hosmer_lemeshow,
    lipsitz,
    pulkstenis_robinson,
)
from latentr2._analysis.checks.parallel import parallel_slopes
from latentr2._analysis.checks.prediction import prediction_errors
from latentr2._analysis.checks.sample import Sample
from latentr2._arrays import Floats, Ints
from latentr2._models.cumulative import CumulativeFit


def run_checks(
    fit: CumulativeFit,
    x: Floats,
    y: Ints,
    *,
    terms: list[str],
    weights: Floats | None = None,
    offset: Floats | None = None,
    categorical: NDArray[np.bool_],
    groups: int = 10,
) -> dict[str, Any]:
    """Check the converged `fit_cumulative(x, y, link, weights, offset)`. The result is strict JSON.

    `terms` names each column of `x`, and `categorical` marks those that code categorical
    predictors only. Each test has a `statistic`, `df` and `p`, which are None where it does not
    apply, and a `note`, which is None where there is nothing to say.
    """
    sample = Sample.of(fit, x, y, weights, offset)
    table = Table.of(sample, score_groups(sample.eta, sample.weights, groups))
    return {
        "brant": brant(sample, terms),
        "parallel_slopes": parallel_slopes(sample),
        "hosmer_lemeshow": hosmer_lemeshow(table, groups),
        "lipsitz": lipsitz(sample, table, groups),
        "pulkstenis_robinson": pulkstenis_robinson(sample, np.asarray(categorical, dtype=bool)),
        **prediction_errors(sample),
    }
