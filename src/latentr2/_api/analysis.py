"""From a problem to its result: estimates, measures, tests, intervals, checks and warnings."""

from dataclasses import replace

import numpy as np

from latentr2._api.result import FitResult
from latentr2._arrays import Ints
from latentr2._errors import InputError
from latentr2._formula.size_caps import MAX_COLUMNS
from latentr2._inference import bootstrap, fit_warnings, inference
from latentr2._inference.checks import run_checks
from latentr2._inference.fit_with_data import FitWithData
from latentr2._inference.problem import Problem, solve
from latentr2._inference.records import RandomIntercept
from latentr2._measures import registry
from latentr2._measures.measures import all_measures
from latentr2._models.basis import find_basis
from latentr2._models.cumulative import CUMULATIVE
from latentr2._output.display import rejection
from latentr2._wording import listing, to_builtin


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
    if problem.groups is not None:
        _check_random_intercept(problem, problem.groups)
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
            *fit_warnings.about_groups(solution, bool(resamples)),
        ],
    )
    if problem.cluster is not None:
        result = replace(result, cluster={"column": problem.cluster, "count": kept.cluster_count})
    if problem.group_column is not None:
        icc = fit.random_sd**2 / (fit.random_sd**2 + fit.link.variance)
        random: RandomIntercept = {
            "column": problem.group_column,
            "count": problem.group_count,
            "sd": fit.random_sd,
            "icc": None if np.isnan(icc) else icc,
        }
        result = replace(result, random=random)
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


def _check_random_intercept(problem: Problem, groups: Ints) -> None:
    name, model = problem.group_column, problem.model
    term = f"(1 | {name})"
    instead = f"To allow for the groups in such a model, replace {term} with --cluster {name}."
    if model.family is not CUMULATIVE:
        raise InputError(
            f"A random intercept needs the cumulative family, not {model.family.name}. {instead}"
        )
    if model.nonparallel_columns:
        raise InputError(
            f"A random intercept cannot be combined with nonparallel slopes. {instead}"
        )
    if problem.cluster is not None:
        raise InputError(
            f"A random intercept cannot be combined with --cluster. Keep either {term}, which "
            f"models the groups, or --cluster {problem.cluster}, which only widens the standard "
            "errors."
        )
    if problem.group_count == 1:
        raise InputError(
            f"The grouping column {name!r} has only one value in the rows used. Leave out {term}, "
            "or name the column that says which judge, patient or site each row comes from."
        )
    if np.bincount(groups, problem.weights).max() <= 1:
        raise InputError(
            f"No value of {name!r} has more than one observation, so a random intercept cannot be "
            f"told from the error. Leave out {term}, or name a column whose values repeat."
        )
    first = np.unique(groups, return_index=True)[1]
    between = [j for j, column in enumerate(problem.x.T) if (column == column[first][groups]).all()]
    if len(between) >= first.size - 1:
        rank = len(between) - len(find_basis(problem.x[first][:, between]).dependent)
        if rank == first.size - 1:
            terms = dict.fromkeys(problem.column_terms[j] for j in between)
            raise InputError(
                f"Through {listing(terms)}, each value of {name!r} already has an intercept of its "
                f"own, so nothing is left for {term}. Leave out one or the other."
            )
