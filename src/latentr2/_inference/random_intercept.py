"""Inference for a model with a random intercept: its refusals, intervals, test and warnings.

With V the variance of the linear predictor, σ the random intercept's SD and σₑ² the link's error
variance,

    ICC            = σ² / (σ² + σₑ²),
    marginal R²    = V / (V + σ² + σₑ²),
    conditional R² = (V + σ²) / (V + σ² + σₑ²).

The interval of σ holds each value that a likelihood-ratio test would not reject, and gives the
ICC's. Each R² depends on both V and σ, so its interval joins that one with an interval for V.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, chdtri

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._inference.latent_interval import variance_limits, why_rough
from latentr2._inference.problem import Problem, SolvedProblem
from latentr2._inference.records import ConfidenceInterval, RandomIntercept, Result
from latentr2._measures.inputs import weighted_variance
from latentr2._measures.measures import mckelvey_zavoina
from latentr2._measures.noncentrality import LEVEL, critical_value
from latentr2._models.basis import find_basis
from latentr2._models.families import CUMULATIVE
from latentr2._models.random_intercept import MAX_SD, ProfilePoint
from latentr2._wording import counted, listing

_MARGINAL, _ADJUSTED = "mckelvey_zavoina", "mckelvey_zavoina_adjusted"
_CONDITIONAL = "mckelvey_zavoina_conditional"

_DROP = chdtri(1, 1 - LEVEL) / 2  # of the log-likelihood at a confidence limit: 1.92
_PRINTED_PRECISION = 1e-4

# The intervals keep their coverage from here on; see benchmarks/random_intercept.py.
_MIN_GROUPS = 10  # in all, and for each slope that compares groups
_MIN_GROUPS_TO_RESAMPLE = 20


# Refusals.


def check_random_intercept(problem: Problem) -> None:
    """Refuse a random intercept that the model or the data cannot support, if there is one."""
    if problem.groups is not None:
        _check_options(problem)
        _check_groups(problem, problem.groups)


def _check_options(problem: Problem) -> None:
    """Refuse the families, slopes, clusters and weights that do not go with a random intercept."""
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
    if not problem.whole_weights:
        distances = np.abs(problem.weights - np.maximum(problem.weights.round(), 1))
        example = problem.weights[distances.argmax()]
        raise InputError(
            "With a random intercept, weights and counts must be whole numbers, since they count "
            f"the observations within a group. Here one is {example:.8g}. If these are survey "
            f"weights, leave them out, or replace {term} with --cluster {name}."
        )


def _check_groups(problem: Problem, groups: Ints) -> None:
    """Refuse groups whose intercepts cannot be told from the thresholds, the error or a term."""
    name, count = problem.group_column, problem.group_count
    term = f"(1 | {name})"
    if count == 1:
        raise InputError(
            f"The grouping column {name!r} has only one value in the rows used. Leave out {term}, "
            "or name the column that says which judge, patient or site each row comes from."
        )
    if not _repeated_groups(problem, groups):
        raise InputError(
            f"No value of {name!r} has more than one observation, so a random intercept cannot be "
            f"told from the error. Leave out {term}, or name a column whose values repeat."
        )
    between = [j for j, column in enumerate(problem.x.T) if _is_constant_within(column, groups)]
    if len(between) >= count - 1:
        one_row_each = problem.x[np.unique(groups, return_index=True)[1]][:, between]
        if len(between) - len(find_basis(one_row_each).dependent) == count - 1:
            terms = dict.fromkeys(problem.column_terms[j] for j in between)
            raise InputError(
                f"Through {listing(terms)}, each value of {name!r} already has an intercept of its "
                f"own, so nothing is left for {term}. Leave out one or the other."
            )


def infinite_sd_message(problem: Problem) -> str:
    """Explain a fit that has the status of separation, but no column to blame."""
    name = problem.group_column
    return (
        f"The SD of the random intercept is infinite: within each value of {name!r} the "
        "responses all agree, or the predictors order them almost perfectly. Use one row for "
        f"each group, or replace (1 | {name}) with --cluster {name}."
    )


# Intervals and the test.


def with_random_intercept(result: Result, solution: SolvedProblem) -> Result:
    """Return the result with the random intercept's estimates, test, intervals and warnings.

    Call it after any bootstrap, whose intervals it builds on. Only this function follows the
    profile to its limits, so refits never pay for that.
    """
    problem, fit, profile = solution.problem, solution.fit, solution.fit.maximum.profile
    assert problem.groups is not None and profile is not None
    lower, upper = profile.limits(_DROP)
    is_bounded, has_variance = upper.sd < MAX_SD, not fit.link.no_variance

    def icc(sd: float) -> float | None:
        return float(mckelvey_zavoina(sd**2, fit.link.variance)) if has_variance else None

    # Under σ = 0 the statistic is 0 half of the time, and otherwise χ² with 1 degree of freedom.
    statistic = 2 * (fit.loglik - profile.pooled_loglik)
    random: RandomIntercept = {
        "column": str(problem.group_column),
        "count": problem.group_count,
        "sd": fit.random_sd,
        "sd_lower": lower.sd,
        "sd_upper": upper.sd if is_bounded else None,
        "icc": icc(fit.random_sd),
        "icc_lower": icc(lower.sd),
        "icc_upper": 1.0 if has_variance and not is_bounded else icc(upper.sd),
        "statistic": statistic,
        "p": float(chdtrc(1, statistic) / 2) if statistic > 0 else 1.0,
    }
    intervals = resampled = result.intervals
    if has_variance:
        estimate = profile.highest.point
        marginal, conditional = _r2_intervals(solution, problem.groups, estimate, [lower, upper])
        intervals = _with_resampled(marginal, conditional, resampled)
    doubts = list(_about_sample_size(solution, problem.groups, bool(resampled)))
    return replace(
        result,
        random=random,
        intervals=intervals,
        rough_interval=bool(doubts),
        warnings=[*result.warnings, *_about_estimate(solution, is_bounded), *doubts],
    )


def _r2_intervals(
    solution: SolvedProblem, groups: Ints, estimate: ProfilePoint, sd_limits: list[ProfilePoint]
) -> tuple[Floats, Floats]:
    """Return the limits of the marginal R², and those of the conditional R².

    Two things can move a measure: σ along its profile, which carries the slopes with it, and V at
    a fixed σ. These are nearly independent, and share one allowance in log-likelihood. If σ goes
    a share s of the way to a limit that uses all of it, V may still go √(1 − s²) of the way to its
    own. The interval runs to the furthest that the two moves reach together, on the scale
    T = −log(1 − R²). A lower limit of σ = 0 uses less than the whole allowance, and leaves V more.
    """
    problem, fit = solution.problem, solution.fit

    def log_scale(v: float, sd: float) -> Floats:
        """Return T for the marginal and for the conditional R², where v = V / σₑ²."""
        between = sd**2 / fit.link.variance
        return np.log1p([v / (1 + between), v + between])

    def on_profile(point: ProfilePoint) -> Floats:
        likelihood = fit.maximum.likelihood  # whose coordinates θ is in
        eta = likelihood.x @ point.theta[likelihood.cuts :] + likelihood.offset
        return log_scale(weighted_variance(eta, likelihood.weights) / fit.link.variance, point.sd)

    # V has the limits that it would have without groups, but whole groups are the sampled units.
    # A slope that compares groups rests on their number, and so calls for Student's t.
    z = critical_value(problem.group_count if _between_group_slopes(problem, groups) else 0)
    at_fixed_sd = solution.covariance_factor[:-1, :-1]
    lower, centre, upper = (
        log_scale(v, fit.random_sd) for v in variance_limits(solution, at_fixed_sd, groups, z)
    )

    reached, share = [], np.linspace(0, 1, 201)[:, None]
    for limit in sd_limits:
        sd_move = on_profile(limit) - on_profile(estimate)
        used = np.clip((estimate.loglik - limit.loglik) / _DROP, 0, 1)
        left = np.sqrt(1 - used * share**2)
        reached += [centre + share * sd_move + left * (end - centre) for end in (lower, upper)]
    ends = np.array([np.min(reached, axis=(0, 1)), np.max(reached, axis=(0, 1))])
    marginal, conditional = -np.expm1(-np.maximum(ends, 0)).T
    if sd_limits[1].sd >= MAX_SD:
        conditional[1] = 1.0
    return marginal, conditional


def _with_resampled(
    marginal: Floats, conditional: Floats, resampled: dict[str, ConfidenceInterval]
) -> dict[str, ConfidenceInterval]:
    """Return all the intervals of a result, given those of the two R² and the bootstrap's.

    The bootstrap's replace the others, except for the conditional R². Where σ is estimated as 0 it
    is 0 in most resamples too, which then show none of its uncertainty. So that interval takes the
    wider limit at each end. Neither of its limits lies below the marginal R²'s.
    """
    if resampled:
        marginal = np.array([resampled[_MARGINAL]["lower"], resampled[_MARGINAL]["upper"]])
        lower, upper = resampled[_CONDITIONAL]["lower"], resampled[_CONDITIONAL]["upper"]
        conditional = np.array([min(lower, conditional[0]), max(upper, conditional[1])])
    limits = {
        _MARGINAL: marginal,
        _ADJUSTED: marginal,
        _CONDITIONAL: np.maximum(conditional, marginal),
    }
    return resampled | {
        name: {"lower": float(lower) + 0.0, "upper": float(upper) + 0.0}  # never −0.0
        for name, (lower, upper) in limits.items()
    }


# Warnings.


def _about_estimate(solution: SolvedProblem, is_bounded: bool) -> Iterator[str]:
    """Warn about an SD that is zero, has no upper limit, or is too large to integrate over."""
    problem, fit = solution.problem, solution.fit
    if fit.random_sd == 0:
        yield (
            f"The SD of the random intercept is estimated as zero: the groups of "
            f"{problem.group_column!r} differ no more than chance and the predictors explain. The "
            "estimates are those of the model without it. Its interval shows how large the SD "
            "may still be."
        )
    if not is_bounded:
        yield (
            "The data set no upper limit to the SD of the random intercept: too few values of "
            f"{problem.group_column!r} have responses that differ."
        )
    if fit.quadrature_error > _PRINTED_PRECISION:
        yield (
            f"The random intercept's SD is so large that the integration over it did not settle. "
            f"The log-likelihood may be off by {fit.quadrature_error:.1g}, and the last digits of "
            "the estimates with it."
        )


def _about_sample_size(solution: SolvedProblem, groups: Ints, is_resampled: bool) -> Iterator[str]:
    """Warn where the data are fewer than those for which the intervals keep their coverage."""
    problem = solution.problem
    count, between = _repeated_groups(problem, groups), _between_group_slopes(problem, groups)
    too_few = f"only {counted(count, 'group')}"
    if count < problem.group_count:
        too_few += " of more than one observation"
    fewest = _MIN_GROUPS_TO_RESAMPLE if is_resampled else _MIN_GROUPS
    if count < max(fewest, _MIN_GROUPS * between):
        if count >= fewest:
            too_few += f" for {between} slopes that compare groups"
        yield (
            f"With {too_few}, the intervals of the SD and of the R² are rough. The SD of the "
            "random intercept tends to be too small, and so does its upper limit."
        )
    elif reason := why_rough(solution):
        yield f"The intervals of the SD and of the R² are rough, because {reason}."


# What the groups are like.


def _repeated_groups(problem: Problem, groups: Ints) -> int:
    """Count the groups that have more than one observation."""
    return int(np.sum(np.bincount(groups, problem.weights) > 1))


def _is_constant_within(values: Floats, groups: Ints) -> bool:
    one_of_each = np.empty(groups.max() + 1)
    one_of_each[groups] = values
    return bool((values == one_of_each[groups]).all())


def _between_group_slopes(problem: Problem, groups: Ints) -> int:
    """Count the columns of x that vary more between groups than within them.

    The variance within groups is estimated as in a one-way analysis of variance, so that a column
    does not count merely because the groups are small.
    """
    weights, sizes = problem.weights, np.bincount(groups, problem.weights)
    count, n = 0, weights.sum()
    for column in problem.x.T:
        group_means = np.bincount(groups, weights * column) / sizes
        within = weights @ (column - group_means[groups]) ** 2 / (n - sizes.size)
        total = weights @ (column - np.average(column, weights=weights)) ** 2 / (n - 1)
        count += bool(within < total / 2)
    return count
