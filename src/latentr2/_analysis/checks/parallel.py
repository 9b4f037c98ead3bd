"""The likelihood-ratio test against the model of the same family with slopes for each threshold."""

import numpy as np

from latentr2._analysis.checks import slopes
from latentr2._analysis.checks.outcome import chi_square, failed_fit, no_test
from latentr2._analysis.checks.sample import Sample
from latentr2._analysis.records import Outcome
from latentr2._models.status import Status
from latentr2._wording import listing


def parallel_slopes(sample: Sample, names: list[str]) -> Outcome:
    """A column whose free slopes would be infinite keeps one slope, and the others are tested."""
    if reason := slopes.obstacle(sample):
        return no_test(reason)
    parallel = set(np.flatnonzero(~sample.free).tolist())
    tested, sparse = set(parallel), None
    while True:
        wider = sample.refit(sample.x, tuple(sorted({*sample.fit.model.free, *tested})))
        if wider.status is not Status.SEPARATION or tested.isdisjoint(wider.columns):
            break
        tested -= set(wider.columns)
        sparse = (
            f"Leaves out {listing(names[j] for j in sorted(parallel - tested))}, whose slopes for "
            "each threshold would be infinite, as when a level lacks a category."
        )
        if not tested:
            return no_test(f"{sparse} No other predictor is left to test.")
    if not wider.converged:
        return failed_fit("The model with slopes for each threshold", wider.status)
    crossing = None
    crossed = (
        sample.weights[rows] @ wider.crossed(sample.x[rows]) for rows in sample.blocks(sample.cuts)
    )
    if share := sum(crossed) / sample.weights.sum():
        crossing = f"The free slopes give a negative probability to {100 * share:.2g}% of the rows."
    return chi_square(
        2 * (wider.loglik - sample.fit.loglik),
        len(tested) * (sample.cuts - 1),
        sparse,
        slopes.sparseness(sample),
        crossing,
    )
