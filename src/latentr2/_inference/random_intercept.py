"""Inference for a model with a random intercept: its refusals, estimates and warnings."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from latentr2._arrays import Ints
from latentr2._errors import InputError
from latentr2._inference.problem import Problem, SolvedProblem
from latentr2._inference.records import ConfidenceInterval, RandomIntercept
from latentr2._models.basis import find_basis
from latentr2._models.cumulative import CUMULATIVE
from latentr2._wording import listing

_MIN_GROUPS = 10  # below this, maximum likelihood understates a variance by a tenth or more
_MIN_GROUPS_TO_RESAMPLE = 20
_PRINTED_PRECISION = 1e-4


class RandomInterceptSummary(NamedTuple):
    """What a random intercept adds to a result."""

    random: RandomIntercept
    intervals: dict[str, ConfidenceInterval]
    warnings: list[str]


def check_random_intercept(problem: Problem) -> None:
    """Refuse a random intercept that the model or the data cannot support, if there is one."""
    if problem.groups is not None:
        _check(problem, problem.groups)


def summarize_random_intercept(
    solution: SolvedProblem, resampled: dict[str, ConfidenceInterval]
) -> RandomInterceptSummary:
    """Return the random intercept's estimates, all the result's intervals, and warnings.

    `resampled` holds the bootstrap's intervals, and is empty without a bootstrap.
    """
    problem, fit = solution.problem, solution.fit
    icc = fit.random_sd**2 / (fit.random_sd**2 + fit.link.variance)
    random: RandomIntercept = {
        "column": str(problem.group_column),
        "count": problem.group_count,
        "sd": fit.random_sd,
        "icc": None if np.isnan(icc) else icc,
    }
    return RandomInterceptSummary(random, resampled, list(_warnings(solution, bool(resampled))))


def infinite_sd_message(problem: Problem) -> str:
    """Explain a fit that has the status of separation, but no column to blame."""
    name = problem.group_column
    return (
        f"The SD of the random intercept is infinite: within each value of {name!r} the "
        "responses all agree, or the predictors order them almost perfectly. Use one row for "
        f"each group, or replace (1 | {name}) with --cluster {name}."
    )


def _check(problem: Problem, groups: Ints) -> None:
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


def _warnings(solution: SolvedProblem, bootstrap: bool) -> Iterator[str]:
    problem, fit = solution.problem, solution.fit
    if not (count := problem.group_count):
        return
    if fit.random_sd == 0:
        yield (
            f"The SD of the random intercept is estimated as zero: the groups of "
            f"{problem.group_column!r} differ no more than chance and the predictors explain. The "
            "estimates are those of the model without it."
        )
    if count < (_MIN_GROUPS_TO_RESAMPLE if bootstrap else _MIN_GROUPS):
        yield (
            f"With only {count} groups, the SD of the random intercept is rough and tends to be "
            "too small, and intervals that depend on it tend to be too narrow."
        )
    if fit.quadrature_error > _PRINTED_PRECISION:
        yield (
            f"The random intercept's SD is so large that the integration over it did not settle. "
            f"The log-likelihood may be off by {fit.quadrature_error:.1g}, and the last digits of "
            "the estimates with it."
        )
