"""Likelihood-ratio tests of the model against smaller ones: the null, and one for each term."""

from collections.abc import Iterable

import numpy as np
from scipy.special import fdtrc

from latentr2._analysis.checks.outcome import chi_square, failed_fit, no_test
from latentr2._analysis.problem import Problem, SolvedProblem, solve
from latentr2._analysis.records import Comparison, TermTest
from latentr2._measures.measures import MeasureInputs, all_measures
from latentr2._wording import listing

_SINGULAR = 1e-10  # the least eigenvalue of a correlation matrix that can be inverted


def against_null(solution: SolvedProblem, inputs: MeasureInputs) -> Comparison:
    if not (df := solution.fit.coefficients.size):
        return {**no_test("The model has no predictor."), "statistic": 0.0, "df": 0}
    test: Comparison = {**chi_square(2 * (inputs.loglik - inputs.loglik_null), df)}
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
    assert problem.clusters is not None
    cuts, count = fit.thresholds.size, problem.cluster_count
    tested = np.unique(fit.model.positions(cuts, len(problem.terms))[:, problem.columns(terms)])
    if tested.size >= count or df not in (None, tested.size):
        return None
    covariance = fit.cluster_covariance(problem.clusters)[np.ix_(cuts + tested, cuts + tested)]
    if not np.all((errors := np.sqrt(np.diag(covariance))) > 0):
        return None
    sizes, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
    if sizes[0] < _SINGULAR:
        return None
    wald, q = np.sum((fit.coefficients[tested] / errors @ axes) ** 2 / sizes), tested.size
    return float(fdtrc(q, count - q, wald * (count - q) / (q * (count - 1))))
