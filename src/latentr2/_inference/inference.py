"""Wald inference for the thresholds and coefficients, and likelihood-ratio tests of terms."""

from collections.abc import Iterable
from typing import cast

import numpy as np
from scipy.special import fdtrc, stdtr

from latentr2._errors import InputError
from latentr2._inference.checks.chi_square import chi_square, no_test
from latentr2._inference.problem import Problem, SolvedProblem
from latentr2._inference.records import Estimate, LikelihoodRatioTest
from latentr2._measures.measures import MeasureInputs
from latentr2._models.basis import find_basis
from latentr2._wording import listing

_MAX_LOG = np.log(np.finfo(float).max)
_MIN_EIGENVALUE = 1e-10  # of a correlation matrix that can be inverted
_WORKING_CORRELATION = 0.05


def estimates(solution: SolvedProblem) -> tuple[list[Estimate], dict[str, Estimate]]:
    """The thresholds, and the coefficients by name."""
    rows, cuts = _wald(solution), solution.fit.thresholds.size
    if solution.fit.link.name == "logit":
        for row in rows[cuts:]:
            row["odds_ratio"] = _exp_or_none(row["estimate"])
            row["odds_ratio_lower"] = _exp_or_none(row["lower"])
            row["odds_ratio_upper"] = _exp_or_none(row["upper"])
    return rows[:cuts], dict(zip(_coefficient_names(solution.problem), rows[cuts:], strict=True))


def _coefficient_names(problem: Problem) -> list[str]:
    """A column with a slope for each cut is named with the cut, like `dose (low | mid)`."""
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
    if not np.isfinite(table := np.column_stack(list(columns.values()))).all():
        raise InputError("The standard errors overflow. Rescale the largest or smallest column.")
    return [cast(Estimate, dict(zip(columns, row, strict=True))) for row in table.tolist()]


def _exp_or_none(log_ratio: float) -> float | None:
    return float(np.exp(log_ratio)) if log_ratio < _MAX_LOG else None


def null_test(solution: SolvedProblem, inputs: MeasureInputs) -> LikelihoodRatioTest:
    if not (df := solution.fit.coefficients.size):
        return {**no_test("The model has no predictor."), "statistic": 0.0, "df": 0}
    test: LikelihoodRatioTest = {**chi_square(2 * (inputs.loglik - inputs.loglik_null), df)}
    if solution.problem.clusters is not None:
        test["p_cluster"] = cluster_p(solution, solution.problem.terms)
    return test


def cluster_p(solution: SolvedProblem, terms: Iterable[str]) -> float | None:
    """Return the p value of Wald's test that these terms' q slopes are 0, allowing for G clusters.

    It is referred to F(q, G − q), as Hotelling's T² is. Return None if the clusters are too few.
    """
    fit, count = solution.fit, solution.problem.cluster_count
    cuts, tested = fit.thresholds.size, solution.slope_positions(terms)
    if tested.size >= count:
        return None
    factor = solution.covariance_factor[cuts + tested]
    covariance = factor @ factor.T
    if not np.all((errors := np.sqrt(np.diag(covariance))) > 0):
        return None
    eigenvalues, eigenvectors = np.linalg.eigh(covariance / np.outer(errors, errors))
    if eigenvalues[0] < _MIN_EIGENVALUE:
        return None
    rotated, q = fit.coefficients[tested] / errors @ eigenvectors, tested.size
    wald = np.sum(rotated**2 / eigenvalues)
    return float(fdtrc(q, count - q, wald * (count - q) / (q * (count - 1))))


def effective_clusters(solution: SolvedProblem) -> dict[str, float]:
    """For each term, the least effective number of clusters behind one of its columns.

    This is G* = (Σγ)² / Σγ², where γ is a cluster's share of the variance of the column's slope. It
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
    design = np.ones((clusters.size, len(problem.column_names) + 1))
    design[:, 1:] = (problem.x[found.rows.index] - basis.centre) @ basis.rotation
    design *= root[:, None]
    directions = np.linalg.pinv((design.T * weights) @ design)[:, 1:] @ basis.rotation.T
    counts: dict[str, float] = {}
    for term, direction in zip(problem.column_terms, directions.T, strict=True):
        influence = design @ (direction / np.abs(direction).max())
        independent = np.bincount(clusters, weights * influence**2)
        shared = np.bincount(clusters, weights * influence) ** 2
        shares = (1 - _WORKING_CORRELATION) * independent + _WORKING_CORRELATION * shared
        counts[term] = min(shares.sum() ** 2 / np.sum(shares**2), counts.get(term, np.inf))
    return counts
