"""Deciding whether the predictors separate the categories, by linear programming.

The likelihood has no maximum exactly when some direction (Δτ, Δβ) lowers no row's upper bound,
raises no row's lower bound, and moves at least one bound outwards (Albert & Anderson 1984).
"""

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.basis import damping, standardize

_ROWS_PER_ROUND = 500
_SLACK = 1e-9


def separating_columns(x: Floats, y: Ints) -> tuple[int, ...]:
    """Columns of `x` that separate the categories `y` (0 … r − 1); none if none do."""
    return _each_alone(x, y) or _together(x, y)


def _each_alone(x: Floats, y: Ints) -> tuple[int, ...]:
    """The commonest case, such as sparse levels of a factor, where every culprit can be named."""
    ranges = [(part.min(axis=0), part.max(axis=0)) for part in (x[y == j] for j in np.unique(y))]
    low, high = np.moveaxis(np.array(ranges), 1, 0)
    apart = (high[:-1] <= low[1:]).all(axis=0) | (low[:-1] >= high[1:]).all(axis=0)
    return tuple(np.flatnonzero(apart & (low.min(axis=0) < high.max(axis=0))).tolist())


def _together(x: Floats, y: Ints) -> tuple[int, ...]:
    """The program seeks the direction of least Σ|Δβ|, which leaves out columns that play no part.

    Rows join it only once they are violated, so a million rows cost little more than a thousand.
    """
    from scipy.optimize import linprog  # slow to import, and seldom needed

    centre, spread = standardize(x)
    z = (x - centre) / spread
    k, p = int(y.max()), x.shape[1]
    # One constraint, sign · (Δτ[cut] − z[row]′Δβ) ≥ 0, for each finite bound of each row.
    upper, lower = np.flatnonzero(y < k), np.flatnonzero(y > 0)
    row = np.concatenate([upper, lower])
    cut = np.concatenate([y[upper], y[lower] - 1])
    sign = np.repeat([1.0, -1.0], [upper.size, lower.size]) * damping(z)[row]
    total = np.concatenate([np.bincount(cut, sign), -np.bincount(row, sign) @ z])

    active = np.arange(0, row.size, max(1, row.size // _ROWS_PER_ROUND))
    while True:
        margins = np.column_stack([np.eye(k)[cut[active]], -z[row[active]]]) * sign[active, None]
        constraints = np.vstack([margins, total])
        solution = linprog(  # Δβ is split into its positive and negative parts
            np.repeat([0.0, 1.0], [k, 2 * p]),
            A_ub=-np.column_stack([constraints, -constraints[:, k:]]),
            b_ub=np.append(np.zeros(active.size), -float(row.size)),
            bounds=[(None, None)] * k + [(0, None)] * (2 * p),
        )
        if not solution.success:
            return ()
        beta = solution.x[k : k + p] - solution.x[k + p :]
        margin = sign * (solution.x[cut] - (z @ beta)[row])
        margin[active] = 0
        violated = np.flatnonzero(margin < -_SLACK * np.abs(beta).max())
        if not violated.size:
            return tuple(np.flatnonzero(np.abs(beta) > 1e-7 * np.abs(beta).max()).tolist())
        active = np.append(active, violated[np.argsort(margin[violated])[:_ROWS_PER_ROUND]])
