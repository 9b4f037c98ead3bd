"""An interval for McKelvey–Zavoina's R² that needs no resampling.

The measure is v / (1 + v), where v is the variance of the linear predictor over that of the error.
The estimate of v errs for two reasons, which are uncorrelated if the model is right:

1. The slopes are estimated. For given rows, v is a quadratic form in them, so it is close to a
   multiple of a noncentral χ². The delta method gives the multiple.
2. The rows are a sample. For given slopes, v is a sample variance, whose logarithm is close to
   normal.

Each gives limits of its own. On the scale of log v, their distances from the centre add like
standard errors. benchmarks/intervals_latent.py measures the coverage.
"""

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._inference.problem import Problem, SolvedProblem
from latentr2._measures.noncentrality import quadratic_limits
from latentr2._models.basis import find_basis
from latentr2._wording import counted

# The edges of the region in which the coverage is measured.
MIN_OBSERVATIONS = 50
MIN_RARER_PER_SLOPE = 10
MIN_CLUSTERS = 20
MIN_CLUSTERS_PER_SLOPE = 4

# A sample that misses the long tail of a predictor understates both v and its standard error. So
# towards the upper limit, that error grows by this multiple of the estimate's skewness. It is the
# smallest whole number that gave 92% coverage with lognormal predictors.
_SKEWNESS_ALLOWANCE = 3
_NEGLIGIBLE = 1e-14  # a v this small is rounding


def latent_interval(solution: SolvedProblem) -> tuple[float, float]:
    """Return the 95% interval of a converged model with a latent R² and no random intercept."""
    clusters, z = solution.problem.clusters, solution.critical_value
    lower, _, upper = variance_limits(solution, solution.covariance_factor, clusters, z)
    return lower / (1 + lower), upper / (1 + upper)


def variance_limits(
    solution: SolvedProblem, factor: Floats, clusters: Ints | None, z: float
) -> tuple[float, float, float]:
    """Return the lower limit, the centre and the upper limit of v.

    `factor` is the covariance factor of the thresholds and slopes, `clusters` numbers the units in
    which the rows were sampled, and `z` is the critical value.
    """
    problem, fit = solution.problem, solution.fit
    shares, error_sd = problem.weights / problem.weights.sum(), np.sqrt(fit.link.variance)
    eta = problem.x @ fit.coefficients + (0 if problem.offset is None else problem.offset)
    eta = (eta - shares @ eta) / error_sd

    # No slopes can change the part of an offset that the predictors do not explain.
    fixed = _unexplained_offset(problem, shares) / error_sd
    from_slopes = _limits_for_given_rows(solution, factor, eta - fixed, shares, z)
    lower, centre, upper = shares @ fixed**2 + np.array(from_slopes)

    if centre > _NEGLIGIBLE:
        error, skewness = _sampling_error(problem.weights, clusters, eta, shares)
        if lower > 0:
            lower = centre * np.exp(-np.hypot(np.log(centre / lower), z * error))
        error *= 1 + _SKEWNESS_ALLOWANCE * max(skewness, 0)
        upper = centre * np.exp(np.hypot(np.log(upper / centre), z * error))
    return float(lower), float(centre), float(upper)


def _limits_for_given_rows(
    solution: SolvedProblem, factor: Floats, eta: Floats, shares: Floats, z: float
) -> tuple[float, float, float]:
    """Return the limits and centre of the variance of `eta`, allowing for the slopes' errors."""
    problem, fit, inputs = solution.problem, solution.fit, solution.converged_inputs
    slopes, v = fit.coefficients.size, float(shares @ eta**2)
    if not slopes:
        return 0.0, 0.0, 0.0
    factor = factor[fit.thresholds.size :] / np.sqrt(fit.link.variance)
    centred = problem.x - shares @ problem.x
    if v > _NEGLIGIBLE:
        gradient = 2 * (shares * eta) @ centred
        scale = np.sum((gradient @ factor) ** 2) / (4 * v)
    else:  # slopes of exactly zero have no direction, so take the mean over all directions
        scale = shares @ np.sum((centred @ factor) ** 2, axis=1) / slopes
    chi_square = inputs.chi_square if problem.likelihood_ratio_tests_r2 else None
    return quadratic_limits(v, max(scale, _NEGLIGIBLE), slopes, z, chi_square)


def _unexplained_offset(problem: Problem, shares: Floats) -> Floats:
    """Return the residuals of the offset's regression on the predictors."""
    if problem.offset is None:
        return np.zeros(shares.size)
    design, root = find_basis(problem.x).with_intercept(problem.x), np.sqrt(shares)
    coefficients = np.linalg.lstsq(design * root[:, None], problem.offset * root)[0]
    return problem.offset - design @ coefficients


def _sampling_error(
    weights: Floats, clusters: Ints | None, eta: Floats, shares: Floats
) -> tuple[float, float]:
    """Return the standard error and the skewness of log v that come from sampling the rows."""
    influence = (eta**2 / (shares @ eta**2) - 1) / weights.sum()  # of one observation
    frequencies, correction = weights, 1.0
    if clusters is not None:
        influence = np.bincount(clusters, weights * influence)
        frequencies, correction = np.ones(influence.size), influence.size / (influence.size - 1)
    variance = frequencies @ influence**2
    if variance < _NEGLIGIBLE**2:
        return 0.0, 0.0
    return np.sqrt(variance * correction), frequencies @ influence**3 / variance**1.5


def why_rough(solution: SolvedProblem) -> str | None:
    """Say why the data lie outside the region in which the coverage is measured, if they do."""
    problem, slopes = solution.problem, solution.fit.coefficients.size
    n, below = problem.counts.sum(), np.cumsum(problem.counts)
    rarer = np.minimum(below, n - below).max()  # at the threshold that splits the rows most evenly
    if not slopes and problem.offset is None:
        return None  # the R² is then exactly zero
    if 0 < problem.cluster_count < MIN_CLUSTERS:
        return f"there are fewer than {MIN_CLUSTERS} clusters"
    if 0 < problem.cluster_count < MIN_CLUSTERS_PER_SLOPE * slopes:
        return f"there are fewer than {MIN_CLUSTERS_PER_SLOPE} clusters for each slope"
    if problem.clusters is None and not problem.whole_weights:
        return "the weights are not whole counts of observations"
    if n < MIN_OBSERVATIONS:
        return f"there are fewer than {MIN_OBSERVATIONS} observations"
    if rarer < MIN_RARER_PER_SLOPE * slopes:
        side = "the rarer outcome has"
        if below.size > 2:
            side = "however the categories are split in two, one side has at most"
        return (
            f"{side} {counted(rarer.round(), 'observation')}, which is fewer than "
            f"{MIN_RARER_PER_SLOPE} for each slope"
        )
    return None
