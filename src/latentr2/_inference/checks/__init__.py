"""Does the model fit? Tests of parallel slopes and of lack of fit, and prediction errors."""

import numpy as np
from numpy.typing import NDArray

from latentr2._arrays import Floats
from latentr2._inference.checks.accuracy import fitted_errors, prediction_errors
from latentr2._inference.checks.chi_square import no_test
from latentr2._inference.checks.lack_of_fit import (
    GROUPS,
    ContingencyTable,
    fitted_hosmer_lemeshow,
    hosmer_lemeshow_of,
    lipsitz,
    pulkstenis_robinson,
    score_groups,
)
from latentr2._inference.checks.parallel import brant, no_brant, parallel_slopes
from latentr2._inference.checks.sample import Sample
from latentr2._inference.records import Checks
from latentr2._models.model_fit import ModelFit

__all__ = ["hosmer_lemeshow_of", "prediction_errors", "run_checks"]


def run_checks(
    fit: ModelFit,
    x: Floats,
    *,
    names: list[str],
    categorical: NDArray[np.bool_],
    terms: list[str] | None = None,
    groups: int = GROUPS,
) -> Checks:
    """Check a converged fit to `x`, with the tests that its family allows.

    For each column of `x`, `names` has its name and `terms` the term that it belongs to, and
    `categorical` says whether it codes categorical predictors only.
    """
    sample, family = Sample.of(fit, x), fit.model.family
    allowed, reason = family.checks, f"Does not apply to {family.title.lower()} models."
    if fit.model.random_intercept:
        allowed, reason = (), "Assumes independent rows, which a random intercept rules out."
    checks: Checks = {
        "brant": no_brant(no_test(reason)),
        "parallel_slopes": no_test(reason),
        "hosmer_lemeshow": no_test(reason),
        "lipsitz": no_test(reason),
        "pulkstenis_robinson": {**no_test(reason), "deviance": no_test(reason)},
        **fitted_errors(sample),
    }
    table = ContingencyTable.from_sample(sample, score_groups(sample.score, sample.weights, groups))
    if "brant" in allowed:
        checks["brant"] = brant(sample, names, terms or names)
    if "parallel_slopes" in allowed:
        checks["parallel_slopes"] = parallel_slopes(sample, names)
    if "hosmer_lemeshow" in allowed:
        checks["hosmer_lemeshow"] = fitted_hosmer_lemeshow(sample, table, groups)
    if "lipsitz" in allowed:
        checks["lipsitz"] = lipsitz(sample, table, groups)
    if "pulkstenis_robinson" in allowed:
        checks["pulkstenis_robinson"] = pulkstenis_robinson(sample, np.asarray(categorical, bool))
    return checks
