"""From a problem to its result: estimates, measures, tests, intervals, checks and warnings."""

from dataclasses import replace

import numpy as np

from latentr2._api.result import FitResult
from latentr2._errors import InputError
from latentr2._formula.size_caps import MAX_COLUMNS
from latentr2._inference import bootstrap, fit_warnings, inference
from latentr2._inference.checks import run_checks
from latentr2._inference.fit_with_data import FitWithData
from latentr2._inference.latent_interval import latent_interval
from latentr2._inference.problem import Problem, solve
from latentr2._inference.random_intercept import check_random_intercept, summarize_random_intercept
from latentr2._measures import registry
from latentr2._measures.measures import all_measures
from latentr2._output.display import rejection
from latentr2._wording import to_builtin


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
    check_random_intercept(problem)
    solution = solve(problem)
    if (inputs := solution.inputs) is None:
        raise InputError(fit_warnings.failure(solution))
    if not np.isfinite(inputs.loglik_null):
        part = "offset" if problem.groups is None else "random intercept"
        raise InputError(f"The model with the {part} alone did not converge. Check the {part}.")
    kept, fit, model = solution.problem, solution.fit, solution.fit.model
    omitted = registry.omitted(inputs.r, model.no_latent, model.random_intercept)
    r2 = {name: float(value) for name, value in all_measures(inputs).items() if name not in omitted}
    thresholds, coefficients = inference.estimates(solution)
    nonparallel = (
        [kept.column_terms[j] for j in model.nonparallel_columns] if model.family.ordered else []
    )
    result = FitResult(
        formula=problem.formula,
        response=problem.response,
        family=problem.family.name,
        link=model.family.link_label(problem.link),
        nonparallel=list(dict.fromkeys(nonparallel)),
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
        lr_test=inference.null_test(solution, inputs),
        coefficients=coefficients,
        thresholds=thresholds,
        r2=r2,
        omitted=omitted,
        terms=inference.term_tests(problem, solution, list(r2)) if terms else None,
        warnings=[
            *problem.warnings,
            *fit_warnings.dropped_columns(problem, kept),
            *fit_warnings.about_measures(kept, r2, shares),
            *fit_warnings.about_slopes(solution),
            *fit_warnings.about_clusters(solution, checks),
        ],
    )
    if problem.cluster is not None:
        result = replace(result, cluster={"column": problem.cluster, "count": kept.cluster_count})
    if "mckelvey_zavoina" in r2 and problem.groups is None:
        lower, upper = latent_interval(solution)
        for name in ("mckelvey_zavoina", "mckelvey_zavoina_adjusted"):
            result.intervals[name] = {"lower": lower, "upper": upper}
    if checks:
        found = run_checks(
            fit,
            kept.x,
            names=kept.column_names,
            terms=kept.column_terms,
            categorical=kept.categorical,
        )
        warnings = [*result.warnings, *filter(None, [rejection(found)])]
        result = replace(result, checks=found, warnings=warnings)
    if resamples:
        result = bootstrap.with_intervals(result, kept, inputs, resamples, seed)
    if problem.groups is not None:
        random, intervals, warnings = summarize_random_intercept(solution, result.intervals)
        warnings = [*result.warnings, *warnings]
        result = replace(result, random=random, intervals=intervals, warnings=warnings)
    return result._with_model(FitWithData.of(problem, solution))


def _check_model(problem: Problem) -> None:
    model = problem.model
    if problem.offset is not None and not model.family.ordered:
        raise InputError(
            f"A {model.family.name} model takes no offset: unordered categories have no direction "
            "in which it could shift them. Leave out the offset, or make it a predictor."
        )
    slopes = len(problem.column_names) + (len(problem.levels) - 2) * len(model.nonparallel_columns)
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
