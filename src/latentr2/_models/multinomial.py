"""The multinomial logit model, as far as its measures need it: the maximum of its likelihood."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import log_softmax

from latentr2._arrays import Floats, Ints
from latentr2._models.basis import find_basis, standardize
from latentr2._models.newton import maximize
from latentr2._models.status import Status

_ITERATIONS = 60
_FLAT = 1e-8  # curvature, in units of one row's weight, at which an estimate is running away


@dataclass(frozen=True)
class MultinomialFit:
    status: Status
    columns: tuple[int, ...] = ()  # the columns to blame for collinearity or separation
    loglik: float = np.nan


def fit_multinomial(x: Floats, y: Ints, weights: Floats) -> MultinomialFit:
    rows = np.flatnonzero(weights)
    x, weights, y = x[rows], weights[rows], np.unique(y[rows], return_inverse=True)[1]
    counts = np.bincount(y, weights)
    if counts.size < 2:
        return MultinomialFit(Status.ONE_CATEGORY)
    if (basis := find_basis(x)).dependent:
        return MultinomialFit(Status.COLLINEAR, basis.dependent)
    z = np.column_stack([np.ones(len(x)), (x - basis.centre) @ basis.rotation])
    start = np.zeros((counts.size - 1, z.shape[1]))
    start[:, 0] = np.log(counts[1:] / counts[0])
    ascent = maximize(partial(_evaluate, z, y, weights), start.ravel(), _ITERATIONS)

    curvatures, axes = np.linalg.eigh(ascent.information)
    if (flat := curvatures < _FLAT * weights.min()).any():
        # The part of the estimate that lies along the flat axes is the part that ran away.
        away = (axes[:, flat] @ (axes[:, flat].T @ ascent.theta)).reshape(start.shape)
        sizes = np.abs(away[:, 1:] @ basis.rotation.T).max(axis=0) * standardize(x)[1]
        columns = np.flatnonzero(sizes > 0.01 * sizes.max(initial=0))
        return MultinomialFit(Status.SEPARATION, tuple(columns.tolist()))
    if ascent.status is not Status.CONVERGED:
        return MultinomialFit(ascent.status)
    return MultinomialFit(ascent.status, loglik=ascent.loglik)


def _evaluate(z: Floats, y: Ints, weights: Floats, theta: Floats) -> tuple[float, Floats, Floats]:
    """The log-likelihood, its gradient and the information. The first category is the baseline."""
    log_p = log_softmax(np.pad(z @ theta.reshape(-1, z.shape[1]).T, ((0, 0), (1, 0))), axis=1)
    p, others = np.exp(log_p), range(1, log_p.shape[1])
    gradient = np.concatenate([(weights * ((y == j) - p[:, j])) @ z for j in others])
    information = np.block(
        [[(z.T * (weights * p[:, j] * ((j == k) - p[:, k]))) @ z for k in others] for j in others]
    )
    return float(weights @ log_p[np.arange(y.size), y]), gradient, information
