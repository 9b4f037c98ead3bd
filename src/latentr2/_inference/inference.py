"""Wald inference for the thresholds and coefficients, and likelihood-ratio tests of terms."""

from collections.abc import Iterable
from typing import cast

import numpy as np
from scipy.special import fdtrc, stdtr

from latentr2._errors import InputError
from latentr2._inference.checks.chi_square import chi_square, failed_fit, no_test
from latentr2._inference.problem import Problem, SolvedProblem, solve
from latentr2._inference.records import Estimate, LikelihoodRatioTest, TermTest
from latentr2._measures.measures import MeasureInputs, all_measures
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
        test["p_cluster"] = _cluster_p(solution, solution.problem.column_terms)
    return test


def term_tests(problem: Problem, whole: SolvedProblem, measures: list[str]) -> dict[str, TermTest]:
    """Each term is tested in the model without the interactions that contain it (a type II test),
    as a test beside them would depend on how its factors are coded."""

    def without(terms: list[str]) -> SolvedProblem:
        return solve(problem.without(problem.columns(terms))) if terms else whole

    tests: dict[str, TermTest] = {}
    for term in dict.fromkeys(problem.column_terms):
        above = problem.containing(term)
        larger, smaller = without(above), without([term, *above])
        if larger.inputs is None or smaller.inputs is None:
            status = (larger if larger.inputs is None else smaller).fit.status
            tests[term] = {**failed_fit("A model with fewer terms", status), "r2": {}}
        elif (df := larger.inputs.parameters - smaller.inputs.parameters) < 1:
            tests[term] = {
                **no_test("The other terms already hold all that it could add."),
                "r2": {},
            }
        else:
            note = f"Tested in the model without {listing(above)}." if above else None
            test = chi_square(2 * (larger.inputs.loglik - smaller.inputs.loglik), df, note)
            after, before = all_measures(larger.inputs), all_measures(smaller.inputs)
            tests[term] = {**test, "r2": {m: float(after[m] - before[m]) for m in measures}}
            if problem.clusters is not None:
                tests[term]["p_cluster"] = _cluster_p(larger, [term], df)
    return tests


def _cluster_p(
    solution: SolvedProblem, terms: Iterable[str], df: int | None = None
) -> float | None:
    """Wald's test that these terms' q slopes are 0, referred to F(q, G − q) as in Hotelling's T².
    None if there are too few clusters for it, or collinearity hides some of the `df` slopes."""
    problem, fit = solution.problem, solution.fit
    cuts, count = fit.thresholds.size, problem.cluster_count
    tested = np.unique(
        fit.model.positions(cuts, len(problem.column_names))[:, problem.columns(terms)]
    )
    if tested.size >= count or df not in (None, tested.size):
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
