"""Sorting rows into groups by a score of their fitted probabilities."""

import numpy as np

from latentr2._arrays import Floats, Ints

_TIE = 1e-10  # scores this close differ by rounding alone
_ROUNDING = 1e-9  # in a running share of the weights


def ordinal_score(probabilities: Floats, ordered: bool = True) -> Floats:
    """Σ j·P(Y = j), or for unordered categories 1 − P(Y = first) (Fagerland et al. 2008)."""
    values = np.arange(probabilities.shape[1])
    return probabilities @ (values if ordered else values > 0)


def score_groups(score: Floats, weights: Floats, count: int, strata: Ints | None = None) -> Ints:
    """Cut each stratum at its k/`count` quantiles, and number the groups that are not empty.

    A score equal to a quantile goes to the group below, so tied rows always stay together.
    """
    strata = np.zeros(score.size, dtype=int) if strata is None else strata
    order = np.lexsort((score, strata))
    score, weights, strata = score[order], weights[order], strata[order]
    new_stratum = np.diff(strata, prepend=-1) != 0
    new_score = new_stratum | (np.diff(score, prepend=-np.inf) > _TIE)
    # As shares of their stratum, the weights of a light stratum survive the running sum.
    shares = weights / np.bincount(strata, weights)[strata]
    before = np.cumsum(shares) - shares
    below = before[_run_starts(new_score)] - before[_run_starts(new_stratum)]
    part = np.minimum(np.floor(count * (below + _ROUNDING)), count - 1)
    groups = np.empty(score.size, dtype=int)
    groups[order] = np.cumsum(new_stratum | (np.diff(part, prepend=0) != 0)) - 1
    return groups


def patterns(x: Floats) -> Ints:
    """A number for each distinct row of `x`."""
    codes = np.zeros(len(x), dtype=int)
    for column in x.T:
        values = np.unique(column)
        codes = codes * values.size + np.searchsorted(values, column)
        if codes.max() >= len(x):  # renumber before the next product can overflow
            codes = np.unique(codes, return_inverse=True)[1]
    return np.unique(codes, return_inverse=True)[1]


def _run_starts(is_start: np.ndarray) -> Ints:
    """For each position, the position at which its run began."""
    return np.flatnonzero(is_start)[np.cumsum(is_start) - 1]
