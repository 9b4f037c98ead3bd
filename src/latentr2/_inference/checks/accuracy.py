"""How far predicted probabilities lie from the responses."""

import numpy as np
from scipy.special import xlogy

from latentr2._arrays import Floats, Ints
from latentr2._inference.checks.sample import Sample
from latentr2._inference.records import PredictionErrors

_TIE_TOLERANCE = 1e-9  # probabilities this close differ by rounding alone


def prediction_errors(y: Ints, probabilities: Floats, weights: Floats) -> PredictionErrors:
    """`y` gives each row's column of `probabilities`. The log loss is infinite if one is 0."""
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


def fitted_errors(sample: Sample) -> PredictionErrors:
    """For independent rows the log loss comes from the likelihood, in which no probability
    underflows. With a random intercept all three rest on the probabilities averaged over it."""
    n = sample.weights.sum()
    errors: PredictionErrors = {"brier": 0.0, "log_loss": 0.0, "misclassification": 0.0}
    for rows, p in sample.probabilities():
        block = prediction_errors(sample.y[rows], p, sample.weights[rows])
        for name in ("brier", "log_loss", "misclassification"):
            errors[name] += float(sample.weights[rows].sum() / n) * block[name]
    if not sample.fit.model.random_intercept:
        errors["log_loss"] = float(-sample.fit.loglik / n)
    return errors
