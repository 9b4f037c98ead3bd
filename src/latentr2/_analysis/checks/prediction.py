"""How far the fitted probabilities lie from the responses that they were fitted to."""

import numpy as np

from latentr2._analysis.checks.sample import Sample

_TIE = 1e-9  # probabilities this close differ by rounding alone


def prediction_errors(sample: Sample) -> dict[str, float]:
    squares = misses = 0.0
    for rows, probabilities in sample.probabilities():
        weights = sample.weights[rows]
        observed = sample.y[rows, None] == np.arange(sample.cuts + 1)
        squares += weights @ np.sum((observed - probabilities) ** 2, axis=1)
        # Categories that tie for the most probable share the guess.
        guess = probabilities >= probabilities.max(axis=1, keepdims=True) - _TIE
        misses += weights @ (1 - guess[observed] / guess.sum(axis=1))
    if sample.cuts == 1:  # the usual binary score counts one of the two equal squares
        squares /= 2
    n = sample.weights.sum()
    return {
        "brier": float(squares / n),
        "log_loss": float(-sample.fit.loglik / n),
        "misclassification": float(misses / n),
    }
