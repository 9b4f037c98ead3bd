"""Newton's method with step halving, for any log-likelihood with analytic derivatives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from latentr2._arrays import Floats
from latentr2._models.status import Status

#: From parameters to the log-likelihood, its gradient and the information (the negative Hessian).
Objective = Callable[[Floats], tuple[float, Floats, Floats]]

_MAX_HALVINGS = 40
_MIN_PIVOT = 1e-8  # relative; below it the step comes from eigenvalues, not a Cholesky factor


@dataclass(frozen=True)
class NewtonResult:
    """Where a search ended. On convergence `theta` includes one last, small step, and `loglik`
    and `information` are those before that step."""

    status: Status
    theta: Floats
    loglik: float
    information: Floats
    iterations: int
    last_rise: float = 0.0  # what the last step adds to `loglik`, by the quadratic approximation

    @property
    def highest(self) -> float:
        """The log-likelihood after the last step."""
        return self.loglik + self.last_rise


@np.errstate(all="ignore")  # a trial step may leave the parameter space
def maximize(
    objective: Objective,
    theta: Floats,
    max_iter: int = 200,
    tol: float = 1e-8,
    noise: float = 1e-13,
    min_rise: float = 0.0,
) -> NewtonResult:
    """Maximize a log-likelihood, starting from `theta`.

    Convergence needs a small gradient *and* a small step, since on separated data the gradient
    fades while the steps stay large.

    Args:
        objective: Gives the log-likelihood, its gradient and the information.
        theta: The starting values.
        max_iter: The most steps to take.
        tol: The bound on the last step, relative to the parameters.
        noise: The objective's relative error. A step that loses less is not halved.
        min_rise: The search also ends once a step would raise the log-likelihood by less than
            this. Use it only where a maximum is known to exist.
    """
    loglik, gradient, information = objective(theta)
    if not (np.isfinite(loglik) and np.isfinite(information).all()):
        return NewtonResult(Status.NOT_FINITE, theta, loglik, information, 0)
    for iteration in range(max_iter):
        step, is_concave = _newton_step(gradient, information)
        rise, scale = float(gradient @ step) / 2, 1 + abs(loglik)
        is_flat = rise < 50 * tol**2 * scale
        is_short = np.all(np.abs(step) <= tol * (1 + np.abs(theta).max()))
        if (is_flat and is_short) or (is_concave and 0 <= rise < min_rise):
            status = Status.CONVERGED if is_concave else Status.SINGULAR
            return NewtonResult(status, theta + step, loglik, information, iteration, rise)
        for _ in range(_MAX_HALVINGS):
            new_loglik, new_gradient, new_information = objective(theta + step)
            if new_loglik >= loglik - noise * scale and np.isfinite(new_information).all():
                break
            step = step / 2
        else:
            return NewtonResult(Status.STEP_FAILED, theta, loglik, information, iteration)
        theta = theta + step
        loglik, gradient, information = new_loglik, new_gradient, new_information
    return NewtonResult(Status.ITERATION_LIMIT, theta, loglik, information, max_iter)


def _newton_step(gradient: Floats, information: Floats) -> tuple[Floats, bool]:
    """Return the Newton step, and whether the log-likelihood is concave here.

    Where it is not, the information's eigenvalues are replaced by their absolute values, which
    turns the step uphill.
    """
    cholesky, step, failed = dposv(information, gradient)
    if not failed and (cholesky.diagonal() ** 2 > _MIN_PIVOT * information.diagonal()).all():
        return step, True
    unit = 1 / np.sqrt(np.maximum(np.abs(np.diag(information)), 1e-150))
    curvatures, axes = np.linalg.eigh(information * np.outer(unit, unit))
    floor = 1e-15 * max(np.abs(curvatures).max(), 1)
    step = unit * (axes @ (axes.T @ (unit * gradient) / np.maximum(np.abs(curvatures), floor)))
    return step, bool(curvatures[0] > floor)
