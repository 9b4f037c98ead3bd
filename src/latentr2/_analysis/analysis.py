"""From a problem to its result: estimates, measures, tests, intervals, checks and warnings."""

from dataclasses import replace

import numpy as np

from latentr2._analysis import bootstrap, fit_warnings, inference
from latentr2._analysis.checks import run_checks
from latentr2._analysis.fitted_model import FittedModel
from latentr2._analysis.problem import Problem, solve
from latentr2._analysis.result import FitResult
from latentr2._errors import InputError
from latentr2._formula.size_caps import MAX_COLUMNS
from latentr2._measures import registry
from latentr2._measures.measures import all_measures
from latentr2._wording import plain


def analyse(
    problem: Problem,
    resamples: int,
    seed: int,
    checks: bool,
    *,
    terms: bool = False,
    shares: bool = True,
) -> FitResult:
    """`terms` adds a test of each term. Without `shares` there is no warning about the categories'
    shares, which takes longer than a small fit."""
    bootstrap.check_options(problem, resamples, seed)
    _check_model(problem)
    solution = solve(problem)
    if (inputs := solution.inputs) is None:
        raise InputError(fit_warnings.failure(solution))
    if not np.isfinite(inputs.loglik_null):
        raise InputError("The model with the offset alone did not converge. Check the offset.")
    kept, fit, model = solution.problem, solution.fit, solution.fit.model
    omitted = registry.omitted(inputs.r, model.no_latent)
    r2 = {name: float(value) for name, value in all_measures(inputs).items() if name not in omitted}
    thresholds, coefficients = inference.estimates(solution)
    nonparallel = [kept.column_terms[j] for j in model.free] if model.family.ordered else []
    result = FitResult(
        formula=problem.formula,
        response=problem.response,
        family=problem.family.name,
        link=model.family.link_label(problem.link),
        nonparallel=list(dict.fromkeys(nonparallel)),
        offset=problem.offset is not None,
        n=plain(inputs.n),
        n_dropped=problem.n_dropped,
        levels=problem.levels,
        counts=[plain(count) for count in inputs.counts],
        loglik=float(inputs.loglik),
        loglik_null=float(inputs.loglik_null),
        parameters=inputs.parameters,
        aic=float(2 * (inputs.parameters - inputs.loglik)),
        bic=float(np.log(inputs.n) * inputs.parameters - 2 * inputs.loglik),
        lr_test=inference.null_test(solution, inputs),
        coefficients=coefficients,
        thresholds=thresholds,
        r2=r2,
        omitted=omitted,
        terms=inference.term_tests(problem, solution, list(r2)) if terms else None,
        warnings=[
            *problem.warnings,
            *fit_warnings.dropped_columns(problem, kept),
            *fit_warnings.about_measures(kept, r2["lambda2"], shares),
            *fit_warnings.about_model(solution, checks),
        ],
    )
    if problem.cluster is not None:
        result = replace(result, cluster={"column": problem.cluster, "count": kept.cluster_count})
    if checks:
        found = run_checks(
            fit, kept.x, names=kept.terms, terms=kept.column_terms, categorical=kept.categorical
        )
        result = replace(result, checks=found)
    if resamples:
        result = bootstrap.with_intervals(result, kept, inputs, resamples, seed)
    return result._holding(FittedModel.of(problem, solution))


def _check_model(problem: Problem) -> None:
    model = problem.model
    if problem.offset is not None and not model.family.ordered:
        raise InputError(
            f"A {model.family.name} model takes no offset: unordered categories have no direction "
            "in which it could shift them. Leave out the offset, or make it a predictor."
        )
    slopes = len(problem.terms) + (len(problem.levels) - 2) * len(model.free)
    if model.free and slopes > MAX_COLUMNS:
        raise InputError(
            f"The model has {slopes:,} slopes, and the limit is {MAX_COLUMNS:,}. Merge categories "
            "of the response, use fewer terms, or keep more of them parallel."
        )
    if problem.cluster_count == 1:
        raise InputError(
            f"The cluster column {problem.cluster!r} has only one value in the rows used. Name the "
            "column that says which judge, patient or site each row comes from."
        )
