"""Newton's method with step halving, for any log-likelihood with analytic derivatives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from latentr2._arrays import Floats
from latentr2._models.status import Status

Objective = Callable[[Floats], tuple[float, Floats, Floats]]

_MAX_HALVINGS = 40
_MIN_PIVOT = 1e-8  # relative; below it the step comes from eigenvalues, not a Cholesky factor


@dataclass(frozen=True)
class NewtonResult:
    status: Status
    theta: Floats
    loglik: float
    information: Floats
    iterations: int


def maximize(
    objective: Objective,
    theta: Floats,
    max_iter: int = 200,
    tol: float = 1e-8,
    noise: float = 1e-13,
) -> NewtonResult:
    """Maximize from `theta`. `objective` gives the value, the gradient and the negative Hessian.

    Convergence needs a small gradient *and* a small step, since on separated data the gradient
    fades while the steps stay large. `tol` bounds the last step, relative to the parameters.
    `noise` is the objective's relative error: a step that loses less is not halved.
    """
    with np.errstate(all="ignore"):  # a trial step may leave the parameter space
        loglik, gradient, information = objective(theta)
        if not (np.isfinite(loglik) and np.isfinite(information).all()):
            return NewtonResult(Status.NOT_FINITE, theta, loglik, information, 0)
        for iteration in range(max_iter):
            step, concave = _newton_step(gradient, information)
            scale = 1 + abs(loglik)
            if gradient @ step < 100 * tol**2 * scale and np.all(
                np.abs(step) <= tol * (1 + np.abs(theta).max())
            ):
                status = Status.CONVERGED if concave else Status.SINGULAR
                return NewtonResult(status, theta + step, loglik, information, iteration)
            for _ in range(_MAX_HALVINGS):
                trial = objective(theta + step)
                if trial[0] >= loglik - noise * scale and np.isfinite(trial[2]).all():
                    break
                step = step / 2
            else:
                return NewtonResult(Status.STEP_FAILED, theta, loglik, information, iteration)
            theta = theta + step
            loglik, gradient, information = trial
    return NewtonResult(Status.ITERATION_LIMIT, theta, loglik, information, max_iter)


def _newton_step(gradient: Floats, information: Floats) -> tuple[Floats, bool]:
    """The Newton step, turned uphill where the function is not concave; and whether it is."""
    cholesky, step, failed = dposv(information, gradient)
    if not failed and (cholesky.diagonal() ** 2 > _MIN_PIVOT * information.diagonal()).all():
        return step, True
    unit = 1 / np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-150))
    curvatures, axes = np.linalg.eigh(information * np.outer(unit, unit))
    floor = 1e-15 * max(np.abs(curvatures).max(), 1)
    step = unit * (axes @ (axes.T @ (unit * gradient) / np.maximum(np.abs(curvatures), floor)))
    return step, bool(curvatures[0] > floor)
