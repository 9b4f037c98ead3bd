"""From a problem to its result: estimates, measures, intervals, checks and warnings."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from scipy.special import ndtr

from latentr2._analysis import bootstrap
from latentr2._analysis.problem import MULTINOMIAL, Problem, SolvedProblem, solve
from latentr2._analysis.result import FitResult
from latentr2._errors import InputError
from latentr2._measures import registry
from latentr2._measures.caution import shares_warning
from latentr2._measures.measures import MeasureInputs, all_measures
from latentr2._models.cumulative import CumulativeFit
from latentr2._models.status import Status
from latentr2._wording import listing, plain

_STUDIED = 10  # the most categories in the paper's simulation
_STEADY = 100  # resamples below which the seed shows in an interval's first digits


def analyse(problem: Problem, resamples: int, seed: int, checks: bool) -> FitResult:
    _check_options(problem, resamples, seed, checks)
    solution = solve(problem)
    if (inputs := solution.inputs) is None:
        raise InputError(_failure(solution))
    if not np.isfinite(inputs.loglik_null):
        raise InputError("The model with the offset alone did not converge. Check the offset.")
    kept, fit = solution.problem, solution.fit
    r2, omitted = _measures(inputs, problem)
    counts = np.bincount(problem.y, problem.weights)
    warnings = [*problem.warnings, *_dropped_columns(problem, kept), *_cautions(kept, r2, counts)]
    estimates = _estimates(fit) if isinstance(fit, CumulativeFit) else []
    cuts = len(problem.levels) - 1
    result = FitResult(
        formula=problem.formula,
        response=problem.response,
        link=problem.link,
        offset=problem.offset is not None,
        n=plain(inputs.n),
        n_dropped=problem.n_dropped,
        levels=problem.levels,
        counts=[plain(count) for count in counts],
        loglik=float(inputs.loglik),
        loglik_null=float(inputs.loglik_null),
        coefficients=dict(zip(kept.terms, estimates[cuts:], strict=False)),
        thresholds=estimates[:cuts],
        r2=r2,
        omitted=omitted,
        warnings=warnings,
    )
    if checks and isinstance(fit, CumulativeFit):
        result = replace(result, checks=_checks(fit, kept))
    return _with_intervals(result, kept, inputs, resamples, seed) if resamples else result


def _check_options(problem: Problem, resamples: int, seed: int, checks: bool) -> None:
    if not isinstance(resamples, Integral) or (resamples and resamples < bootstrap.FEWEST):
        raise InputError(
            f"The bootstrap needs a whole number of resamples, at least {bootstrap.FEWEST}, not "
            f"{resamples!r}. 500 is a good choice."
        )
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed must be a whole number from 0 up, not {seed!r}.")
    if resamples and (not _whole(problem) or problem.weights.sum() >= 2**53):
        raise InputError(
            "The bootstrap resamples individuals, so the weights must be whole counts of them. "
            "Survey weights need a design-based method. Leave out the bootstrap or the weights."
        )
    if checks and problem.link == MULTINOMIAL:
        raise InputError("The checks are for binary and ordinal models. Leave out checks=True.")


def _whole(problem: Problem) -> bool:
    return bool(np.allclose(problem.weights, np.maximum(problem.weights.round(), 1), 0, 1e-6))


def _failure(solution: SolvedProblem) -> str:
    problem, fit = solution.problem, solution.fit
    if fit.status is Status.SEPARATION:
        return (
            f"Separation: some categories of {problem.response!r} are predicted perfectly by "
            f"{listing(problem.terms[j] for j in fit.columns)}, so the estimates are infinite. "
            "Leave out that predictor, or merge its sparse levels or those of the response."
        )
    return (
        f"The model could not be fitted ({fit.status.replace('_', ' ')}). Look for extreme values "
        "in the predictors and the offset, or try fewer terms or another link."
    )


def _measures(inputs: MeasureInputs, problem: Problem) -> tuple[dict[str, float], dict[str, str]]:
    """The measures that apply, and why each of the others does not."""
    values = all_measures(inputs)
    no_latent = {
        MULTINOMIAL: "Unordered categories have no single latent response.",
        "cauchit": "The Cauchy distribution has no variance.",
    }
    omitted = registry.omitted(inputs.r, no_latent.get(problem.link))
    return {name: float(value) for name, value in values.items() if name not in omitted}, omitted


@np.errstate(all="ignore")
def _estimates(fit: CumulativeFit) -> list[dict[str, float]]:
    """The thresholds, then the coefficients, each with its Wald test."""
    values = np.concatenate([fit.thresholds, fit.coefficients])
    expected = np.sqrt(np.diag(fit.covariance("expected")))
    observed = np.sqrt(np.diag(fit.covariance("observed")))
    table = np.column_stack([values, expected, observed, 2 * ndtr(-np.abs(values / expected))])
    if not np.isfinite(table).all():
        raise InputError("The standard errors overflow. Rescale the largest or smallest column.")
    keys = ("estimate", "se", "se_observed", "p")
    return [dict(zip(keys, row, strict=True)) for row in table.tolist()]


def _dropped_columns(problem: Problem, kept: Problem) -> list[str]:
    dropped = {term: j for j, term in enumerate(problem.terms) if term not in kept.terms}
    constant = [term for term, j in dropped.items() if np.ptp(problem.x[:, j]) == 0]
    collinear = [term for term in dropped if term not in constant]
    kinds = {"constant in the rows used": constant, "collinear with earlier terms": collinear}
    return [f"Left out as {why}: {listing(terms, 20)}." for why, terms in kinds.items() if terms]


def _cautions(problem: Problem, r2: dict[str, float], counts: np.ndarray) -> list[str]:
    warnings = []
    if not _whole(problem):
        warnings.append(
            "Some weights are not whole numbers. They still count as frequencies, so n, the "
            "standard errors and adjusted McFadden depend on their scale."
        )
    if counts.size > _STUDIED:
        warnings.append(
            f"The response has {counts.size} categories, and the paper studied its penalties for "
            f"at most {_STUDIED}."
        )
    if problem.link == MULTINOMIAL:
        warnings.append(
            "The paper chose its penalties for ordered categories. With unordered ones, the "
            "modified McFadden measures estimate no latent R²."
        )
    elif problem.offset is None and (warning := shares_warning(r2["lambda2"], counts)):
        warnings.append(warning)
    return warnings


def _checks(fit: CumulativeFit, problem: Problem) -> dict[str, Any]:
    from latentr2._analysis.checks import run_checks

    return run_checks(
        fit,
        problem.x,
        problem.y,
        terms=problem.terms,
        weights=problem.weights,
        offset=problem.offset,
        categorical=problem.categorical,
    )


def _with_intervals(
    result: FitResult, problem: Problem, observed: MeasureInputs, resamples: int, seed: int
) -> FitResult:
    resampled, failures = bootstrap.refit(problem, resamples, seed)
    failed, warnings, intervals = failures.total(), [], {}
    enough = resamples - failed >= max(bootstrap.FEWEST, resamples / 2)
    if failed:
        causes = ", ".join(f"{why.replace('_', ' ')} {count}" for why, count in failures.items())
        effect = "The intervals rest on the others" if enough else "Too few remain for intervals"
        if enough and failed > resamples / 20:
            effect += " and may be too narrow"
        warnings.append(f"{failed} of {resamples} resamples had no fit ({causes}). {effect}.")
    if enough:
        found = bootstrap.intervals(observed, resampled, observed.parameters - (observed.r - 1))
        intervals = {name: {"lower": found[name][0], "upper": found[name][1]} for name in result.r2}
        if resamples < _STEADY:
            warnings.append(f"With {resamples} resamples the intervals are rough. Use 500.")
    settings = {"resamples": int(resamples), "failed": failed, "seed": int(seed)}
    return replace(
        result,
        intervals=intervals,
        bootstrap={**settings, "level": bootstrap.LEVEL},
        warnings=[*result.warnings, *warnings],
    )
