"""Checks of a fitted model: tests of parallel slopes and of lack of fit, and prediction errors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import xlogy

from latentr2._arrays import Floats, Ints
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
from latentr2._inference.records import TEST_LABELS, Checks, PredictionErrors, no_test
from latentr2._models.model_fit import ModelFit
from latentr2._wording import counted, p_value

__all__ = ["hosmer_lemeshow_of", "prediction_errors", "rejection", "run_checks"]

_SIGNIFICANCE_LEVEL = 0.05
_TIE_TOLERANCE = 1e-9  # probabilities this close differ by rounding alone


def run_checks(
    fit: ModelFit,
    x: Floats,
    *,
    names: list[str],
    categorical: NDArray[np.bool_],
    terms: list[str] | None = None,
    groups: int = GROUPS,
    doubt: str | None = None,
) -> Checks:
    """Check a converged fit to `x`, with the tests that its family allows.

    For each column of `x`, `names` has its name and `terms` the term that it belongs to, and
    `categorical` says whether it codes categorical predictors only. A `doubt` says why no p can
    be trusted for these rows.
    """
    sample, family = Sample.of(fit, x, doubt), fit.model.family
    allowed, reason = family.checks, f"Does not apply to {family.title.lower()} models."
    if fit.model.random_intercept:
        allowed, reason = (), "Assumes independent rows, which a random intercept rules out."
    checks: Checks = {
        "brant": no_brant(no_test(reason)),
        "parallel_slopes": no_test(reason),
        "hosmer_lemeshow": no_test(reason),
        "lipsitz": no_test(reason),
        "pulkstenis_robinson": {**no_test(reason), "deviance": no_test(reason)},
        **_fitted_errors(sample),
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


def rejection(checks: Mapping[str, Any]) -> str | None:
    """Return a warning if a test of the whole model rejects it.

    Tests of single terms do not count, and nor does a test whose note says not to trust it.
    """
    tests = {label: checks[key] for key, label in TEST_LABELS.items() if key in checks}
    p_values = {
        label: test["p"]
        for label, test in tests.items()
        if test["p"] is not None and not test.get("unreliable")
    }
    rejecting = [
        f"{label}, p = {p_value(p)}".replace("= <", "< ")
        for label, p in p_values.items()
        if p < _SIGNIFICANCE_LEVEL
    ]
    if not rejecting:
        return None
    survives_bonferroni = min(p_values.values()) * len(p_values) < _SIGNIFICANCE_LEVEL
    caveat = "" if survives_bonferroni else ", which with so many tests may be chance"
    return (
        f"The checks reject this model at the {_SIGNIFICANCE_LEVEL:.0%} level in {len(rejecting)} "
        f"of {counted(len(p_values), 'test')} ({'; '.join(rejecting)}){caveat}. The measures "
        "assume that the model is right, so they may mislead."
    )


def prediction_errors(y: Ints, probabilities: Floats, weights: Floats) -> PredictionErrors:
    """Return the Brier score, the log loss and the misclassification rate.

    `y` gives each row's column of `probabilities`. The log loss is infinite if an observed response
    has probability 0.
    """
    observed = y[:, None] == np.arange(probabilities.shape[1])
    squares = np.sum((observed - probabilities) ** 2, axis=1)
    if probabilities.shape[1] == 2:  # the usual binary score counts one of the two equal squares
        squares /= 2
    # Categories that tie for the most probable share the guess.
    guess = probabilities >= probabilities.max(axis=1, keepdims=True) - _TIE_TOLERANCE
    misses, n = 1 - guess[observed] / guess.sum(axis=1), weights.sum()
    return {
        "brier": float(weights @ squares / n),
        "log_loss": float(-xlogy(weights, probabilities[observed]).sum() / n),
        "misclassification": float(weights @ misses / n),
    }


def _fitted_errors(sample: Sample) -> PredictionErrors:
    """Return the prediction errors of a fit for its own rows.

    For independent rows the log loss comes from the likelihood, in which no probability underflows.
    With a random intercept, all three use the probabilities averaged over it.
    """
    n = sample.weights.sum()
    errors: PredictionErrors = {"brier": 0.0, "log_loss": 0.0, "misclassification": 0.0}
    for rows, p in sample.probabilities():
        block = prediction_errors(sample.y[rows], p, sample.weights[rows])
        for name in ("brier", "log_loss", "misclassification"):
            errors[name] += float(sample.weights[rows].sum() / n) * block[name]
    if not sample.fit.model.random_intercept:
        errors["log_loss"] = float(-sample.fit.loglik / n)
    return errors
