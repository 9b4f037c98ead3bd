"""From a problem to its result: estimates, measures, tests, intervals, checks and warnings."""

from dataclasses import replace
from numbers import Integral

import numpy as np

from latentr2._analysis import bootstrap, cautions, comparisons
from latentr2._analysis.checks import run_checks
from latentr2._analysis.estimates import estimates
from latentr2._analysis.fitted_model import FittedModel
from latentr2._analysis.problem import Problem, solve
from latentr2._analysis.records import Interval
from latentr2._analysis.result import FitResult
from latentr2._errors import InputError
from latentr2._formula.size_caps import MAX_COLUMNS
from latentr2._measures import registry
from latentr2._measures.measures import MeasureInputs, all_measures
from latentr2._wording import plain

_STEADY = 100  # resamples below which the seed shows in an interval's first digits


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
    _check_bootstrap(problem, resamples, seed)
    _check_model(problem)
    solution = solve(problem)
    if (inputs := solution.inputs) is None:
        raise InputError(cautions.failure(solution))
    if not np.isfinite(inputs.loglik_null):
        raise InputError("The model with the offset alone did not converge. Check the offset.")
    kept, fit, model = solution.problem, solution.fit, solution.fit.model
    omitted = registry.omitted(inputs.r, model.no_latent)
    r2 = {name: float(value) for name, value in all_measures(inputs).items() if name not in omitted}
    thresholds, coefficients = estimates(kept, fit)
    free = [kept.column_terms[j] for j in model.free] if model.family.ordered else []
    result = FitResult(
        formula=problem.formula,
        response=problem.response,
        family=problem.family.name,
        link=model.family.link_label(problem.link),
        nonparallel=list(dict.fromkeys(free)),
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
        lr_test=comparisons.against_null(solution, inputs),
        coefficients=coefficients,
        thresholds=thresholds,
        r2=r2,
        omitted=omitted,
        terms=comparisons.term_tests(problem, solution, list(r2)) if terms else None,
        warnings=[
            *problem.warnings,
            *cautions.dropped_columns(problem, kept),
            *cautions.about_measures(kept, r2["lambda2"], shares),
            *cautions.about_model(solution, checks),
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
        result = _with_intervals(result, kept, inputs, resamples, seed)
    return result._holding(FittedModel.of(problem, solution))


def _check_bootstrap(problem: Problem, resamples: int, seed: int) -> None:
    if not isinstance(resamples, Integral) or (resamples and resamples < bootstrap.FEWEST):
        raise InputError(
            f"The bootstrap needs a whole number of resamples, at least {bootstrap.FEWEST}, not "
            f"{resamples!r}. 500 is a good choice."
        )
    if resamples > bootstrap.MOST:
        raise InputError(
            f"The bootstrap takes at most {bootstrap.MOST:,} resamples, not {resamples:,}. They "
            "serve only to estimate a variance, so 500 is a good choice and 5,000 is ample."
        )
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed must be a whole number from 0 up, not {seed!r}.")
    countable = problem.whole_weights and problem.weights.sum() < 2**53
    if resamples and problem.clusters is None and not countable:
        raise InputError(
            "The bootstrap resamples individuals, so the weights must be whole counts of them. "
            "Survey weights need a design-based method. Leave out the bootstrap or the weights."
        )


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


def _with_intervals(
    result: FitResult, problem: Problem, observed: MeasureInputs, resamples: int, seed: int
) -> FitResult:
    resampled, failures = bootstrap.refit(problem, resamples, seed)
    failed, warnings = failures.total(), []
    intervals: dict[str, Interval] = {}
    enough = resamples - failed >= max(bootstrap.FEWEST, resamples / 2)
    if failed:
        causes = ", ".join(f"{why.replace('_', ' ')} {count}" for why, count in failures.items())
        effect = "The intervals rest on the others" if enough else "Too few remain for intervals"
        if enough and failed > resamples / 20:
            effect += " and may be too narrow"
        warnings.append(f"{failed} of {resamples} resamples had no fit ({causes}). {effect}.")
    if enough:
        slopes = observed.parameters - (observed.r - 1)
        found = bootstrap.intervals(observed, resampled, slopes, problem.cluster_count)
        intervals = {name: {"lower": found[name][0], "upper": found[name][1]} for name in result.r2}
        if resamples < _STEADY:
            warnings.append(f"With {resamples} resamples the intervals are rough. Use 500.")
    return replace(
        result,
        intervals=intervals,
        bootstrap={
            "resamples": int(resamples),
            "failed": failed,
            "seed": int(seed),
            "level": bootstrap.LEVEL,
        },
        warnings=[*result.warnings, *warnings],
    )
