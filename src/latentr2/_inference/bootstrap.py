"""Confidence intervals for the population value of each measure, from a case bootstrap.

A pseudo-R² is biased upwards, and its resamples are biased upwards once more, so their percentiles
lie too high. But every measure is locally a quadratic form in the p slopes, so T = −log(1 − R²)
is close to c·χ²ₚ(θ/c), with θ its population value. The resamples give the scale c, and the
interval holds each θ under which the observed T lies in neither tail. For Cox–Snell, T is the
likelihood ratio statistic over n, and c tends to 1/n as the signal fades.

With G clusters, or G groups of a random intercept, whole ones are resampled. The variance then
rests on G − 1 degrees of freedom, so it is multiplied by G / (G − 1), and the tails are narrowed
to those of Student's t.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from numbers import Integral
from typing import TypeVar

import numpy as np
from scipy.special import ndtri, stdtrit
from tqdm import tqdm

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._inference.fit_statistics import FitStatistics
from latentr2._inference.problem import Problem, solve
from latentr2._inference.records import ConfidenceInterval
from latentr2._measures.measures import MeasureInputs, all_measures
from latentr2._measures.noncentrality import LEVEL, NEARLY_NORMAL, noncentrality_interval

MIN_RESAMPLES, MAX_RESAMPLES = 10, 100_000
_ROUGH_RESAMPLES = 100  # below this, the seed shows in an interval's first digits

Result = TypeVar("Result", bound=FitStatistics)


def check_options(problem: Problem, resamples: int, seed: int) -> None:
    if not isinstance(resamples, Integral) or (resamples and resamples < MIN_RESAMPLES):
        raise InputError(
            f"The bootstrap needs a whole number of resamples, at least {MIN_RESAMPLES}, not "
            f"{resamples!r}. 500 is a good choice."
        )
    if resamples > MAX_RESAMPLES:
        raise InputError(
            f"The bootstrap takes at most {MAX_RESAMPLES:,} resamples, not {resamples:,}. They "
            "serve only to estimate a variance, so 500 is a good choice and 5,000 is ample."
        )
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed must be a whole number from 0 up, not {seed!r}.")
    countable = problem.whole_weights and problem.weights.sum() < 2**53
    if resamples and problem.clusters is None and problem.groups is None and not countable:
        raise InputError(
            "The bootstrap resamples individuals, so the weights must be whole counts of them. "
            "Survey weights need a design-based method. Leave out the bootstrap or the weights."
        )


def with_intervals(
    result: Result, problem: Problem, observed: MeasureInputs, resamples: int, seed: int
) -> Result:
    if not result.r2:
        note = "No measure applies to this model, so the bootstrap was not run."
        return replace(result, warnings=[*result.warnings, note])
    resampled, failures = refit(problem, resamples, seed)
    failed, warnings = failures.total(), []
    limits: dict[str, ConfidenceInterval] = {}
    enough = resamples - failed >= max(MIN_RESAMPLES, resamples / 2)
    if failed:
        causes = ", ".join(f"{why.replace('_', ' ')} {count}" for why, count in failures.items())
        effect = "The intervals rest on the others" if enough else "Too few remain for intervals"
        if enough and failed > resamples / 20:
            effect += " and may be too narrow"
        warnings.append(f"{failed} of {resamples} resamples had no fit ({causes}). {effect}.")
    if enough:
        slopes = len(result.coefficients)
        found = intervals(observed, resampled, slopes, problem.cluster_count or problem.group_count)
        limits = {name: {"lower": found[name][0], "upper": found[name][1]} for name in result.r2}
        if resamples < _ROUGH_RESAMPLES:
            warnings.append(f"With {resamples} resamples the intervals are rough. Use 500.")
    return replace(
        result,
        intervals=limits,
        bootstrap={
            "resamples": int(resamples),
            "failed": failed,
            "seed": int(seed),
            "level": LEVEL,
        },
        warnings=[*result.warnings, *warnings],
    )


def resamples(
    weights: Floats, count: int, seed: int, clusters: Ints | None = None
) -> Iterator[Floats]:
    """New frequencies for the rows. Each resample draws as many individuals as the weights stand
    for, or as many clusters as there are."""
    generator = np.random.default_rng(seed)
    units = weights if clusters is None else np.ones(clusters.max() + 1)
    for _ in range(count):
        drawn = generator.multinomial(round(units.sum()), units / units.sum()).astype(float)
        yield drawn if clusters is None else weights * drawn[clusters]


def resampled_problems(problem: Problem, count: int, seed: int) -> Iterator[Problem]:
    if problem.groups is None:
        for weights in resamples(problem.weights, count, seed, problem.clusters):
            yield replace(problem, weights=weights)
        return
    # A group that is drawn twice becomes two groups, each with an intercept of its own. One that is
    # not drawn stays with weight 0, so that every resample has counts for the same categories.
    for times in resamples(np.ones(problem.y.size), count, seed, problem.groups):
        rows = np.repeat(np.arange(times.size), np.maximum(times, 1).astype(int))
        copy = np.arange(rows.size) - np.searchsorted(rows, rows)
        yield replace(
            problem,
            x=problem.x[rows],
            y=problem.y[rows],
            weights=(problem.weights * (times > 0))[rows],
            offset=None if problem.offset is None else problem.offset[rows],
            groups=problem.groups[rows] + copy * problem.group_count,
        )


def refit(problem: Problem, count: int, seed: int) -> tuple[MeasureInputs, Counter[str]]:
    """The converged resamples' inputs to the measures, as arrays, and how the others ended."""
    inputs, failures = [], Counter[str]()
    draws = resampled_problems(problem, count, seed)
    for resample in tqdm(draws, "Bootstrap", count, leave=False, mininterval=0.5, unit="fit"):
        solution = solve(resample)
        if solution.inputs is None:
            failures[solution.fit.status.value] += 1
        else:
            inputs.append(vars(solution.inputs))
    fields = {
        name: np.array([one[name] for one in inputs]) for name in MeasureInputs.__dataclass_fields__
    }
    return MeasureInputs(**fields), failures


def intervals(
    observed: MeasureInputs, resampled: MeasureInputs, slopes: int, clusters: int = 0
) -> dict[str, tuple[float, float]]:
    """An interval for each measure that applies."""
    # The penalty stays that of the data, even where a resample misses a rare category. An adjusted
    # measure has the population value of the unadjusted one, and so its interval.
    estimates = all_measures(replace(observed, parameters=0))
    replicates = all_measures(replace(resampled, r=observed.r, parameters=0))
    # Without slopes, the conditional R² is still a quadratic form in the random intercept's SD.
    df = {"mckelvey_zavoina_conditional": max(slopes, 1)}
    return {
        name: interval(float(estimate), replicates[name], df.get(name, slopes), clusters)
        for name, estimate in estimates.items()
        if np.isfinite(estimate)
    }


def interval(
    estimate: float, replicates: Floats, slopes: int, clusters: int = 0
) -> tuple[float, float]:
    t = float(_log_scale(estimate))
    variance = float(np.nanvar(_log_scale(replicates), ddof=1))
    z = ndtri((1 + LEVEL) / 2)
    if clusters:
        variance *= clusters / (clusters - 1)
        z = stdtrit(clusters - 1, (1 + LEVEL) / 2)
    if slopes == 0 or t < 0 or t**2 >= NEARLY_NORMAL * variance:
        # There is no quadratic form, or it is as good as normal.
        ends = t + np.array([-z, z]) * np.sqrt(variance)
    else:
        # Among the resamples θ is t, so their variance is 2pc² + 4tc.
        c = variance / (2 * t + np.sqrt(4 * t**2 + 2 * slopes * variance))
        ends = c * np.array(noncentrality_interval(t / c, slopes, z))
    low, high = -np.expm1(-ends)
    return float(low) + 0.0, float(high) + 0.0


def _log_scale(r2: float | Floats) -> Floats:
    return -np.log1p(-np.minimum(r2, 1 - 1e-16))
