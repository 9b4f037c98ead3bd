"""All the checks of one fit."""

import numpy as np
from numpy.typing import NDArray

from latentr2._analysis.checks.brant import brant, no_brant
from latentr2._analysis.checks.groups import score_groups
from latentr2._analysis.checks.lack_of_fit import (
    Table,
    fitted_hosmer_lemeshow,
    lipsitz,
    pulkstenis_robinson,
)
from latentr2._analysis.checks.outcome import no_test
from latentr2._analysis.checks.parallel import parallel_slopes
from latentr2._analysis.checks.prediction import fitted_errors
from latentr2._analysis.checks.sample import Sample
from latentr2._analysis.records import Checks, Outcome
from latentr2._arrays import Floats
from latentr2._models.model_fit import ModelFit


def run_checks(
    fit: ModelFit,
    x: Floats,
    *,
    names: list[str],
    categorical: NDArray[np.bool_],
    terms: list[str] | None = None,
    groups: int = 10,
) -> Checks:
    """Check a converged fit to `x`, with the tests that its family allows.

    For each column of `x`, `names` has its name and `terms` the term that it belongs to, and
    `categorical` says whether it codes categorical predictors only.
    """
    sample, family = Sample.of(fit, x), fit.model.family
    table = Table.of(sample, score_groups(sample.score, sample.weights, groups))

    def barred(check: str) -> Outcome | None:
        reason = f"Does not apply to {family.title.lower()} models."
        return None if check in family.checks else no_test(reason)

    return {
        "brant": no_brant(why)
        if (why := barred("brant"))
        else brant(sample, names, terms or names),
        "parallel_slopes": barred("parallel_slopes") or parallel_slopes(sample, names),
        "hosmer_lemeshow": barred("hosmer_lemeshow")
        or fitted_hosmer_lemeshow(sample, table, groups),
        "lipsitz": barred("lipsitz") or lipsitz(sample, table, groups),
        "pulkstenis_robinson": (
            {**why, "deviance": why.copy()}
            if (why := barred("pulkstenis_robinson"))
            else pulkstenis_robinson(sample, np.asarray(categorical, dtype=bool))
        ),
        **fitted_errors(sample),
    }
