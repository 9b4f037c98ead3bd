"""The steps from a problem to its result: estimates, measures, intervals, tests and warnings."""

from dataclasses import replace

import numpy as np

from latentr2._api.result import FitResult
from latentr2._errors import InputError
from latentr2._formula.size_caps import MAX_COLUMNS
from latentr2._inference import bootstrap, fit_warnings
from latentr2._inference.checks import rejection, run_checks
from latentr2._inference.estimates import estimates, null_test
from latentr2._inference.fit_with_data import FitWithData
from latentr2._inference.latent_interval import MIN_CLUSTERS, latent_interval, why_rough
from latentr2._inference.problem import Problem, SolvedProblem, solve
from latentr2._inference.random_intercept import check_random_intercept, summarize_random_intercept
from latentr2._inference.records import ConfidenceInterval
from latentr2._inference.terms import (
    Submodels,
    check_terms,
    gain_over_controls,
    term_importance,
    term_tests,
)
from latentr2._measures import registry
from latentr2._measures.measures import all_measures
from latentr2._wording import to_builtin


def analyse(
    problem: Problem,
    resamples: int,
    seed: int,
    checks: bool,
    *,
    terms: bool = False,
    importance: bool = False,
    shares: bool = True,
) -> FitResult:
    """Fit the model and return all that was asked for. The options are those of `latentr2.fit`.

    Without `shares` there is no warning about the measures' bias, which takes longer than a small
    fit.
    """
    bootstrap.check_options(problem, resamples, seed)
    _check_model(problem)
    check_random_intercept(problem)
    check_terms(problem, importance)
    solution = solve(problem)
    if not solution.fit.converged:
        raise InputError(fit_warnings.failure(solution))
    if not np.isfinite(solution.converged_inputs.loglik_null):
        part = "offset" if problem.groups is None else "random intercept"
        raise InputError(f"The model with the {part} alone did not converge. Check the {part}.")

    result = _summarize(problem, solution)
    if "mckelvey_zavoina" in result.r2 and problem.groups is None:
        result = _with_latent_interval(result, solution, shares)
    result.warnings.extend(fit_warnings.about_slopes(solution))
    result.warnings.extend(fit_warnings.about_clusters(solution, checks))

    models, measures = Submodels(problem, solution), list(result.r2)
    smaller = models.solve(problem.controls) if problem.controls else None
    result = replace(
        result,
        terms=term_tests(models, measures) if terms else None,
        gain=gain_over_controls(models, smaller, measures) if smaller else None,
        importance=term_importance(models, measures) if importance else None,
    )
    if checks:
        result = _with_checks(result, solution)
    if resamples:
        result = bootstrap.with_intervals(result, solution, smaller, resamples, seed)
    if problem.groups is not None:
        found = summarize_random_intercept(solution, result.intervals)
        result = replace(
            result,
            random=found.random,
            intervals=found.intervals,
            rough_interval=found.is_rough,
            warnings=[*result.warnings, *found.warnings],
        )
    return result._with_model(FitWithData.of(problem, solution))


def _summarize(problem: Problem, solution: SolvedProblem) -> FitResult:
    """Return the estimates and the measures, which every result has."""
    fitted, model, inputs = solution.problem, solution.fit.model, solution.converged_inputs
    omitted = registry.omitted(inputs.r, model.no_latent, model.random_intercept)
    r2 = {name: float(value) for name, value in all_measures(inputs).items() if name not in omitted}
    thresholds, coefficients = estimates(solution)
    nonparallel = dict.fromkeys(fitted.column_terms[j] for j in model.nonparallel_columns)
    cluster = problem.cluster
    return FitResult(
        formula=problem.formula,
        response=problem.response,
        family=problem.family.name,
        link=model.family.link_label(problem.link),
        nonparallel=list(nonparallel) if model.family.ordered else [],
        offset=problem.offset is not None,
        n=to_builtin(inputs.n),
        n_dropped=problem.n_dropped,
        levels=problem.levels,
        counts=[to_builtin(count) for count in inputs.counts],
        loglik=float(inputs.loglik),
        loglik_null=float(inputs.loglik_null),
        parameters=inputs.parameters,
        aic=float(2 * (inputs.parameters - inputs.loglik)),
        bic=float(np.log(inputs.n) * inputs.parameters - 2 * inputs.loglik),
        lr_test=null_test(solution),
        coefficients=coefficients,
        thresholds=thresholds,
        r2=r2,
        omitted=omitted,
        cluster=None if cluster is None else {"column": cluster, "count": problem.cluster_count},
        warnings=[
            *problem.warnings,
            *fit_warnings.about_columns(problem, fitted),
            *fit_warnings.about_measures(fitted, r2),
        ],
    )


def _with_latent_interval(result: FitResult, solution: SolvedProblem, shares: bool) -> FitResult:
    """Add McKelvey–Zavoina's interval, and the warnings that depend on it."""
    lower, upper = latent_interval(solution)
    intervals: dict[str, ConfidenceInterval] = {
        name: {"lower": lower, "upper": upper}
        for name in ("mckelvey_zavoina", "mckelvey_zavoina_adjusted")
    }
    warnings, reason = list(result.warnings), why_rough(solution)
    if shares:
        interval = intervals["mckelvey_zavoina"]
        warnings += fit_warnings.about_bias(solution.problem, result.r2, interval)
    has_few_clusters = 0 < solution.problem.cluster_count < MIN_CLUSTERS  # which has its warning
    if reason and not has_few_clusters:
        warnings.append(fit_warnings.rough_interval(reason))
    return replace(result, intervals=intervals, rough_interval=bool(reason), warnings=warnings)


def _with_checks(result: FitResult, solution: SolvedProblem) -> FitResult:
    """Add the checks of the model, and a warning if they reject it."""
    problem, doubt = solution.problem, None
    if problem.clusters is not None:
        doubt = "Do not trust p: it takes the rows to be independent, and ignores the clusters."
    elif not problem.whole_weights:
        doubt = "Do not trust p: it takes the weights to be counts, and they are not whole."
    checks = run_checks(
        solution.fit,
        problem.x,
        names=problem.column_names,
        terms=problem.column_terms,
        categorical=problem.categorical,
        doubt=doubt,
    )
    warnings = [*result.warnings, *filter(None, [rejection(checks)])]
    return replace(result, checks=checks, warnings=warnings)


def _check_model(problem: Problem) -> None:
    """Refuse an offset, a number of slopes or clusters that the model cannot have."""
    model = problem.model
    if problem.offset is not None and not model.family.ordered:
        raise InputError(
            f"A {model.family.name} model takes no offset: unordered categories have no direction "
            "in which it could shift them. Leave out the offset, or make it a predictor."
        )
    extra_slopes = (len(problem.levels) - 2) * len(model.nonparallel_columns)
    slopes = len(problem.column_names) + extra_slopes
    if model.nonparallel_columns and slopes > MAX_COLUMNS:
        raise InputError(
            f"The model has {slopes:,} slopes, and the limit is {MAX_COLUMNS:,}. Merge categories "
            "of the response, use fewer terms, or keep more of them parallel."
        )
    if problem.cluster_count == 1:
        raise InputError(
            f"The cluster column {problem.cluster!r} has only one value in the rows used. Name the "
            "column that says which judge, patient or site each row comes from."
        )
