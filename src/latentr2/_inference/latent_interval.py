"""An interval for McKelvey–Zavoina's R² that needs no resampling."""

import numpy as np

from latentr2._inference.problem import SolvedProblem
from latentr2._measures.noncentrality import r2_interval


def latent_interval(solution: SolvedProblem) -> tuple[float, float]:
    """Return the 95% interval of a converged model with a latent R² and no random intercept."""
    problem, fit = solution.problem, solution.fit
    shares = problem.weights / problem.weights.sum()
    eta = problem.x @ fit.coefficients + (0 if problem.offset is None else problem.offset)
    eta = eta - shares @ eta
    v = shares @ eta**2 / fit.link.variance
    gradient = np.zeros(fit.parameters)
    gradient[fit.thresholds.size :] = 2 * (shares * eta) @ problem.x / fit.link.variance
    from_rows = shares * (eta**2 / fit.link.variance - v)
    if problem.clusters is None:
        variance = np.sum((gradient @ solution.covariance_factor) ** 2)
        variance += np.sum(from_rows**2 / problem.weights)
    else:
        found = fit.maximum
        scores = found.likelihood.cluster_scores(
            found.newton.theta, problem.clusters[found.rows.index]
        )
        from_slopes = scores @ np.linalg.solve(
            found.newton.information, gradient @ found.to_original
        )
        variance = np.sum((from_slopes + np.bincount(problem.clusters, from_rows)) ** 2)
    slopes = fit.coefficients.size
    return r2_interval(v / (1 + v), variance / (1 + v) ** 2, slopes, problem.cluster_count)
