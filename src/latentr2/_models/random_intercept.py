"""Maximum likelihood for P(Y ≤ j | u) = F(τⱼ − x′β − offset − σu), with one u for each group."""

from dataclasses import replace
from functools import partial

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.likelihood import Likelihood
from latentr2._models.model_fit import ModelFit
from latentr2._models.newton import NewtonResult, maximize
from latentr2._models.quadrature import MarginalLikelihood
from latentr2._models.status import Status

_MAX_SD = 40.0  # beyond it the estimate counts as infinite
_ZERO_SD = 1e-4
_NODE_COUNTS = (10, 16, 26, 42, 70, 120, 200, 340)  # the weights of many more would underflow
_MAX_ITERATIONS = 12  # for each count of nodes
_STEP_TOLERANCE = 1e-6
_NOISE = 1e-4  # too few nodes make the log-likelihood uneven, which must not stall the search
_LOGLIK_TOLERANCE = 1e-5


def add_random_intercept(pooled: ModelFit, groups: Ints) -> ModelFit:
    """Refit a converged cumulative model with parallel slopes. `groups` numbers the group of each
    row that it was given. Its weights count observations within a group.

    An infinite SD has the status of separation, with no column to blame.
    """
    model, found = replace(pooled.model, random_intercept=True), pooled.maximum
    conditional = replace(found.likelihood, weights=found.rows.weights)
    groups = np.unique(groups[found.rows.index], return_inverse=True)[1]
    if np.unique(groups * (conditional.cuts + 1) + conditional.y).size == groups.max() + 1:
        return ModelFit(Status.SEPARATION, model)  # no group has two different responses
    marginal = MarginalLikelihood(conditional, groups)
    start = _start(conditional, groups, found.newton.theta)
    newton, error = _maximize_with_enough_nodes(marginal, start, conditional.cuts)
    if newton.status is not Status.CONVERGED:
        diverged = abs(newton.theta[-1]) > _MAX_SD / 2
        return ModelFit(Status.SEPARATION if diverged else newton.status, model)

    to_original = np.pad(found.to_original, (0, 1))
    if abs(newton.theta[-1]) < _ZERO_SD or newton.loglik < pooled.loglik:
        # On the boundary the fit is the pooled one, and the SD has no standard error.
        information = np.eye(len(to_original))
        information[:-1, :-1] = found.newton.information * found.weight_unit
        theta = np.append(found.newton.theta, 0)
        newton = replace(newton, theta=theta, loglik=pooled.loglik, information=information)
    else:
        to_original[-1, -1] = np.sign(newton.theta[-1])
    change = found.to_original @ (newton.theta[:-1] - found.newton.theta)
    return replace(
        pooled,
        model=model,
        thresholds=pooled.thresholds + change[: conditional.cuts],
        coefficients=pooled.coefficients + change[conditional.cuts :],
        random_sd=float(abs(newton.theta[-1])),
        loglik=newton.loglik,
        quadrature_error=error,
        iterations=newton.iterations,
        _maximum=replace(found, newton=newton, to_original=to_original, weight_unit=1.0),
    )


def _maximize_with_enough_nodes(
    marginal: MarginalLikelihood, parameters: Floats, cuts: int
) -> tuple[NewtonResult, float]:
    """Add nodes until that moves neither the estimates nor the log-likelihood. Also gives the last
    change in the log-likelihood, which bounds the quadrature's error."""

    def objective(trial: Floats, nodes: int) -> tuple[float, Floats, Floats]:
        if abs(trial[-1]) > _MAX_SD or np.any(np.diff(trial[:cuts]) <= 0):
            return -np.inf, trial, np.eye(trial.size)
        return marginal.evaluate(trial, nodes)

    loglik = np.inf
    for nodes in _NODE_COUNTS:
        newton = maximize(
            partial(objective, nodes=nodes), parameters, _MAX_ITERATIONS, _STEP_TOLERANCE, _NOISE
        )
        parameters, loglik, change = newton.theta, newton.loglik, abs(newton.loglik - loglik)
        at_rest = newton.status is Status.CONVERGED and newton.iterations == 0
        if at_rest and change < _LOGLIK_TOLERANCE:
            break
    return newton, change


def _start(conditional: Likelihood, groups: Ints, pooled: Floats) -> Floats:
    """A moment estimate of the intraclass correlation, from the products of scores within groups.
    The pooled estimates are attenuated by about √(1 − ICC), which is undone."""
    score = conditional.derivatives(conditional.predictors(pooled)).score.sum(axis=0)

    def pair_sum(values: Floats) -> float:
        weighted = conditional.weights * values
        return float(np.sum(np.bincount(groups, weighted) ** 2) - weighted @ values)

    variance = np.nan_to_num(conditional.model.link.variance, nan=4.0)  # Cauchy: about the logit's
    icc = np.clip(pair_sum(score) / max(pair_sum(score**2), 1e-300) / variance, 0.02, 0.9)
    return np.append(pooled, np.sqrt(icc * variance)) / np.sqrt(1 - icc)
