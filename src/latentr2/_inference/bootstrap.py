"""Confidence intervals for the population value of each measure, from a case bootstrap.

A pseudo-R² is biased upwards, and its resamples are biased upwards once more, so their percentiles
lie too high. But every measure is locally a quadratic form in the q slopes, so T = −log(1 − R²)
is close to c·χ²(q, θ/c), with θ its population value. The resamples give the scale c, and the
interval holds each θ under which the observed T lies in neither tail. For Cox–Snell, T is the
likelihood ratio statistic over n, and c tends to 1/n as the signal fades.

With G clusters, or G groups of a random intercept, whole ones are resampled. The variance then
rests on G − 1 degrees of freedom, so it is multiplied by G / (G − 1), and the tails are those of
Student's t.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np
from scipy.special import chdtri

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._inference.problem import Problem, SolvedProblem, solve, with_progress
from latentr2._inference.records import Bootstrap, ConfidenceInterval, Gain, Result
from latentr2._measures.measures import MeasureInputs, Number, all_measures
from latentr2._measures.noncentrality import LEVEL, NEARLY_NORMAL, critical_value, quadratic_limits
from latentr2._measures.registry import MEASURES

MIN_RESAMPLES, MAX_RESAMPLES = 10, 100_000
_FEW_RESAMPLES = 100  # below this, the seed shows in an interval's first digits
_TOLERABLE_FAILURES = 0.05  # as a share of the resamples
_OUTLIER_DISTANCE = 4  # in robust standard deviations of √T

Limits = tuple[float, float]


def check_options(problem: Problem, resamples: int, seed: int) -> None:
    """Refuse a number of resamples, a seed or weights that the bootstrap cannot use."""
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
    resamples_individuals = resamples and problem.clusters is None and problem.groups is None
    countable = problem.whole_weights and problem.weights.sum() < 2**53
    if resamples_individuals and not countable:
        raise InputError(
            "The bootstrap resamples individuals, so the weights must be whole counts of them. "
            "Survey weights need a design-based method. Leave out the bootstrap or the weights."
        )


def with_intervals(
    result: Result, whole: SolvedProblem, smaller: SolvedProblem | None, count: int, seed: int
) -> Result:
    """Return the result with an interval for each measure, from `count` resamples.

    If the `smaller` model with the controls alone is given, the gain gets intervals from the same
    resamples.
    """
    if not result.r2:
        note = "No measure applies to this model, so the bootstrap was not run."
        return replace(result, warnings=[*result.warnings, note])
    problem, observed = whole.problem, whole.converged_inputs
    resampled, failures = refit([problem, smaller.problem] if smaller else [problem], count, seed)
    record: Bootstrap = {
        "resamples": int(count),
        "failed": failures.total(),
        "seed": int(seed),
        "level": LEVEL,
    }
    enough = gave_intervals(record)
    warnings = [*result.warnings, *_warnings(count, failures, enough)]
    result = replace(result, bootstrap=record, warnings=warnings)
    if not enough:
        return result

    clusters = problem.cluster_count or problem.group_count
    chi_square = observed.chi_square if problem.likelihood_ratio_tests_r2 else None
    found = intervals(observed, resampled[0], len(result.coefficients), clusters, chi_square)
    result = replace(result, intervals={name: _record(found[name]) for name in result.r2})
    if smaller and result.gain:
        pairs = (observed, resampled[0]), (smaller.converged_inputs, resampled[1])
        limits = _gain_intervals(result.gain, *pairs, clusters)
        result = replace(result, gain={**result.gain, "intervals": limits})
    return result


def gave_intervals(record: Bootstrap) -> bool:
    """Return whether enough resamples had a fit for the intervals to rest on them."""
    return record["resamples"] - record["failed"] >= max(MIN_RESAMPLES, record["resamples"] / 2)


def _warnings(count: int, failures: Counter[str], enough: bool) -> Iterator[str]:
    """Warn about resamples without a fit, and about too few resamples."""
    if failed := failures.total():
        causes = ", ".join(f"{cause} {number}" for cause, number in failures.items())
        if not enough:
            effect = "Too few remain for intervals from the bootstrap"
        elif failed > _TOLERABLE_FAILURES * count:
            effect = "The intervals rest on the others and may be too narrow"
        else:
            effect = "The intervals rest on the others"
        yield f"{failed} of {count} resamples had no fit ({causes}). {effect}."
    if enough and count < _FEW_RESAMPLES:
        yield f"With {count} resamples the intervals depend on the seed. Use 500."


def resamples(
    weights: Floats, count: int, seed: int, clusters: Ints | None = None
) -> Iterator[Floats]:
    """Yield new frequencies for the rows. Each resample draws as many individuals as the weights
    stand for, or as many clusters as there are."""
    generator = np.random.default_rng(seed)
    units = weights if clusters is None else np.ones(clusters.max() + 1)
    for _ in range(count):
        drawn = generator.multinomial(round(units.sum()), units / units.sum()).astype(float)
        yield drawn if clusters is None else weights * drawn[clusters]


def resampled_problems(problem: Problem, count: int, seed: int) -> Iterator[Problem]:
    """Yield the problem for each resample. The draws depend on the rows, not on the terms."""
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


def refit(
    problems: Sequence[Problem], count: int, seed: int
) -> tuple[list[MeasureInputs], Counter[str]]:
    """Fit a model, and any smaller ones for the same rows, to the same resamples.

    Return each model's inputs to the measures, as arrays over the resamples in which all have a
    fit, and count why the other resamples have none.
    """
    found, failures = [], Counter[str]()
    draws = zip(*(resampled_problems(problem, count, seed) for problem in problems), strict=True)
    for first, *others in with_progress(draws, "Bootstrap", count):
        whole = solve(first)
        solutions = [whole, *(solve(other, whole.null) for other in others)]
        if failed := [solution for solution in solutions if not solution.fit.converged]:
            which = "" if failed[0] is whole else " with the controls alone"
            failures[failed[0].fit.status.replace("_", " ") + which] += 1
        else:
            found.append([solution.converged_inputs for solution in solutions])
    return [MeasureInputs.stack(inputs) for inputs in zip(*found, strict=True)], failures


def intervals(
    observed: MeasureInputs,
    resampled: MeasureInputs,
    slopes: int,
    clusters: int = 0,
    chi_square: float | None = None,
) -> dict[str, Limits]:
    """Return an interval for each measure that applies. The arguments are those of `interval`."""
    estimates, replicates = _unadjusted(observed, resampled)
    found = {}
    for name, estimate in estimates.items():
        if np.isfinite(estimate):
            # Without slopes, the conditional R² is still a quadratic form in the intercept's SD.
            df = max(slopes, 1) if MEASURES[name].needs_random_intercept else slopes
            found[name] = interval(float(estimate), replicates[name], df, clusters, chi_square)
    return found


def _gain_intervals(
    gain: Gain,
    whole: tuple[MeasureInputs, MeasureInputs],
    smaller: tuple[MeasureInputs, MeasureInputs],
    clusters: int,
) -> dict[str, ConfidenceInterval]:
    """Return an interval for the gain in each measure, given each model's data and resamples.

    Near zero a gain is a quadratic form in the added slopes, so it is treated as an R² is. It holds
    zero unless the gain's own test rejects at the level of one tail.
    """
    df, p = gain["df"] or 0, gain.get("p_cluster", gain["p"])
    chi_square = gain["statistic"]
    if "p_cluster" in gain:  # take the χ² that has the p of Wald's test
        chi_square = chdtri(df, p) if p else None
    may_be_zero = p is None or p > (1 - LEVEL) / 2
    after, after_resampled = _unadjusted(*whole)
    before, before_resampled = _unadjusted(*smaller)
    found = {}
    for name in gain["r2"]:
        # A term can take over variance from the random intercept, and leave the conditional R²
        # lower than it was. That gain is no quadratic form.
        slopes = 0 if MEASURES[name].needs_random_intercept else df
        replicates = after_resampled[name] - before_resampled[name]
        estimate = float(after[name] - before[name])
        lower, upper = interval(estimate, replicates, slopes, clusters, chi_square)
        found[name] = _record((min(lower, 0.0), max(upper, 0.0)) if may_be_zero else (lower, upper))
    return found


def _unadjusted(
    observed: MeasureInputs, resampled: MeasureInputs
) -> tuple[dict[str, Number], dict[str, Number]]:
    """Return the measures of the data and of the resamples, as if no parameter were estimated.

    An adjusted measure has the population value of the unadjusted one, and so its interval. The
    paper's penalty stays that of the data, even where a resample misses a rare category.
    """
    estimates = all_measures(replace(observed, parameters=0))
    return estimates, all_measures(replace(resampled, r=observed.r, parameters=0))


def interval(
    estimate: float,
    replicates: Floats,
    slopes: int,
    clusters: int = 0,
    chi_square: float | None = None,
) -> Limits:
    """Return the 95% interval of one measure.

    Args:
        estimate: Its value in the data.
        replicates: Its values in the resamples.
        slopes: The number of slopes in which it is a quadratic form, or 0 if it is none.
        clusters: The number of clusters that were resampled, or 0 for individuals.
        chi_square: A statistic that tests whether it is zero (see `quadratic_limits`).
    """
    t, z = float(_log_scale(estimate)), critical_value(clusters)
    variance = _robust_variance(_log_scale(replicates))
    if clusters:
        variance *= clusters / (clusters - 1)
    if slopes == 0 or t < 0 or t**2 >= NEARLY_NORMAL * variance:
        # There is no quadratic form, or it is as good as normal.
        ends = [t - z * np.sqrt(variance), t + z * np.sqrt(variance)]
    else:
        # Among the resamples θ is t, so their variance is 2qc² + 4tc.
        scale = variance / (2 * t + np.sqrt(4 * t**2 + 2 * slopes * variance))
        lower, _, upper = quadratic_limits(t, scale, slopes, z, chi_square)
        ends = [lower, upper]
    lower, upper = -np.expm1(np.negative(ends))
    return float(lower) + 0.0, float(upper) + 0.0


def _robust_variance(t: Floats) -> float:
    """Return the variance of the resamples' T, after winsorizing those that lie far out.

    A nearly separated resample has an R² near 1, and a few of them would set the width. Distances
    are taken for √T, which is close to normal.
    """
    root = np.sign(t) * np.sqrt(np.abs(t))
    low, median, high = np.nanquantile(root, [0.16, 0.5, 0.84])
    if high > low:
        reach = _OUTLIER_DISTANCE * (high - low) / 2
        root = np.clip(root, median - reach, median + reach)
    return float(np.nanvar(root * np.abs(root), ddof=1))


def _log_scale(r2: float | Floats) -> Floats:
    return -np.log1p(-np.minimum(r2, 1 - 1e-16))


def _record(limits: Limits) -> ConfidenceInterval:
    return {"lower": limits[0], "upper": limits[1]}
