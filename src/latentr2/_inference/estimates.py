"""Standard errors, intervals and tests for the thresholds and slopes, also with clusters."""

from collections.abc import Iterable
from typing import cast

import numpy as np
from scipy.special import fdtrc, stdtr

from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._inference.problem import Problem, SolvedProblem
from latentr2._inference.records import Estimate, LikelihoodRatioTest, chi_square, no_test
from latentr2._models.basis import find_basis
from latentr2._wording import listing

_MAX_LOG = np.log(np.finfo(float).max)  # a larger log odds ratio overflows
_MIN_EIGENVALUE = 1e-10  # of a correlation matrix that can be inverted
_WORKING_CORRELATION = 0.05  # within clusters, for counting the effective ones


def estimates(solution: SolvedProblem) -> tuple[list[Estimate], dict[str, Estimate]]:
    """Return the thresholds, and the coefficients by name, each with Wald's inference."""
    rows, cuts = _wald(solution), solution.fit.thresholds.size
    if solution.fit.link.name == "logit":
        for row in rows[cuts:]:
            row["odds_ratio"] = _exp_or_none(row["estimate"])
            row["odds_ratio_lower"] = _exp_or_none(row["lower"])
            row["odds_ratio_upper"] = _exp_or_none(row["upper"])
    return rows[:cuts], dict(zip(_coefficient_names(solution.problem), rows[cuts:], strict=True))


def _coefficient_names(problem: Problem) -> list[str]:
    """Name the coefficients. A nonparallel one also names its cut, like `dose (low | mid)`."""
    model = problem.model
    cuts = [f" ({cut})" for cut in model.family.cut_names(problem.levels)]
    names = [
        name + cut
        for j, name in enumerate(problem.column_names)
        for cut in (cuts if j in model.nonparallel_columns else [""])
    ]
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(f"Two coefficients are named {listing(twice)}. Rename a column or level.")
    return names


@np.errstate(all="ignore")
def _wald(solution: SolvedProblem) -> list[Estimate]:
    """Return the standard errors, p value and interval of each threshold and then each slope."""
    fit = solution.fit
    values = np.concatenate([fit.thresholds, fit.coefficients])
    errors = {
        "se": np.sqrt(np.diag(fit.covariance("expected")))[: values.size],
        "se_observed": np.sqrt(np.diag(fit.covariance("observed")))[: values.size],
    }
    se = errors["se"]
    if solution.problem.clusters is not None:
        se = errors["se_cluster"] = np.linalg.norm(solution.covariance_factor, axis=1)
    p = 2 * stdtr(solution.df, -np.abs(np.where(values == 0, 0, values / se)))
    margin = solution.critical_value * se
    columns = {
        "estimate": values,
        **errors,
        "p": p,
        "lower": values - margin,
        "upper": values + margin,
    }
    table = np.column_stack(list(columns.values()))
    if not np.isfinite(table).all():
        raise InputError("The standard errors overflow. Rescale the largest or smallest column.")
    return [cast(Estimate, dict(zip(columns, row, strict=True))) for row in table.tolist()]


def _exp_or_none(log_ratio: float) -> float | None:
    return float(np.exp(log_ratio)) if log_ratio < _MAX_LOG else None


def null_test(solution: SolvedProblem) -> LikelihoodRatioTest:
    """Test the model against the one without predictors."""
    df = solution.fit.coefficients.size
    if not df:
        return {**no_test("The model has no predictor."), "statistic": 0.0, "df": 0}
    test: LikelihoodRatioTest = {**chi_square(solution.converged_inputs.chi_square, df)}
    if solution.problem.clusters is not None:
        test["p_cluster"] = cluster_p(solution, solution.problem.terms)
    return test


def wald_statistic(estimates: Floats, covariance: Floats) -> float | None:
    """Return Wald's χ² for the hypothesis that all are 0, or None if the covariance is singular."""
    variances = np.diag(covariance)
    if not (np.isfinite(covariance).all() and np.all(variances > 0)):
        return None
    errors = np.sqrt(variances)
    eigenvalues, eigenvectors = np.linalg.eigh(covariance / np.outer(errors, errors))
    if eigenvalues[0] < _MIN_EIGENVALUE:
        return None
    return float(np.sum((estimates / errors @ eigenvectors) ** 2 / eigenvalues))


def cluster_p(solution: SolvedProblem, terms: Iterable[str]) -> float | None:
    """Return the p value of Wald's test that these terms' q slopes are 0, allowing for G clusters.

    It is referred to F(q, G − q), as Hotelling's T² is. Return None if the clusters are too few.
    """
    fit, count = solution.fit, solution.problem.cluster_count
    cuts, tested = fit.thresholds.size, solution.slope_positions(terms)
    if tested.size >= count:
        return None
    factor = solution.covariance_factor[cuts + tested]
    wald, q = wald_statistic(fit.coefficients[tested], factor @ factor.T), tested.size
    if wald is None:
        return None
    return float(fdtrc(q, count - q, wald * (count - q) / (q * (count - 1))))


def effective_clusters(solution: SolvedProblem) -> dict[str, float]:
    """Return the effective number of clusters behind each term: the least among its columns.

    This is G* = (Σw)² / Σw², where w is a cluster's share of the variance of the column's slope. It
    is the number of clusters if all have the same share, and 1 if one has it all. R's effClust has
    it for linear models. Here rows are weighted by their information, and have a small working
    correlation within clusters, under which a large cluster has more than its rows' share.
    """
    problem, found = solution.problem, solution.fit.maximum
    assert problem.clusters is not None
    clusters, weights = problem.clusters[found.rows.index], found.rows.weights
    root = np.sqrt(np.maximum(found.likelihood.row_curvatures(found.newton.theta), 0))
    # Each row's influence on each slope: its column, less what the other columns explain of it.
    basis = find_basis(problem.x)
    design = basis.with_intercept(problem.x[found.rows.index]) * root[:, None]
    directions = np.linalg.pinv((design.T * weights) @ design)[:, 1:] @ basis.rotation.T
    counts: dict[str, float] = {}
    for term, direction in zip(problem.column_terms, directions.T, strict=True):
        influence = design @ (direction / np.abs(direction).max())
        independent = np.bincount(clusters, weights * influence**2)
        shared = np.bincount(clusters, weights * influence) ** 2
        shares = (1 - _WORKING_CORRELATION) * independent + _WORKING_CORRELATION * shared
        counts[term] = min(shares.sum() ** 2 / np.sum(shares**2), counts.get(term, np.inf))
    return counts
