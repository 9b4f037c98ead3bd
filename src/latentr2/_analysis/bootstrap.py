"""Confidence intervals for the population value of each measure, from a case bootstrap.

A pseudo-R² is biased upwards, and its resamples are biased upwards once more, so their percentiles
lie too high. But every measure is locally a quadratic form in the p slopes, so T = −log(1 − R²)
is close to c·χ²ₚ(θ/c), with θ its population value. The resamples give the scale c, and the
interval holds each θ under which the observed T lies in neither tail. For Cox–Snell, T is the
likelihood ratio statistic over n, and c tends to 1/n as the signal fades.

With G clusters, whole clusters are resampled. Their variance then rests on G − 1 degrees of
freedom, so it is multiplied by G / (G − 1), and the tails are narrowed to those of Student's t.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import chdtr, chndtrinc, ndtr, ndtri, stdtrit
from tqdm import tqdm

from latentr2._analysis.problem import LEVEL, Problem, solve
from latentr2._arrays import Floats, Ints
from latentr2._measures.measures import MeasureInputs, all_measures

FEWEST = 10  # resamples that can give a variance at all
MOST = 100_000
_NORMAL = 1e6  # a χ² this large is normal to every digit that matters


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


def refit(problem: Problem, count: int, seed: int) -> tuple[MeasureInputs, Counter[str]]:
    """What the resamples that converged yield, as arrays, and how the others ended."""
    yields, failures = [], Counter[str]()
    draws = resamples(problem.weights, count, seed, problem.clusters)
    for weights in tqdm(draws, "Bootstrap", count, leave=False, mininterval=0.5, unit="fit"):
        solution = solve(replace(problem, weights=weights))
        if solution.inputs is None:
            failures[solution.fit.status.value] += 1
        else:
            yields.append(vars(solution.inputs))
    fields = {
        name: np.array([one[name] for one in yields]) for name in MeasureInputs.__dataclass_fields__
    }
    return MeasureInputs(**fields), failures


def intervals(
    observed: MeasureInputs, resampled: MeasureInputs, slopes: int, clusters: int = 0
) -> dict[str, tuple[float, float]]:
    """An interval for each measure that applies."""
    # The penalty stays that of the data, even where a resample misses a rare category. Adjusted
    # McFadden has McFadden's population value, and so its interval.
    estimates = all_measures(replace(observed, parameters=0))
    replicates = all_measures(replace(resampled, r=observed.r, parameters=0))
    return {
        name: interval(float(estimate), replicates[name], slopes, clusters)
        for name, estimate in estimates.items()
        if np.isfinite(estimate)
    }


def interval(
    estimate: float, replicates: Floats, slopes: int, clusters: int = 0
) -> tuple[float, float]:
    t = float(_stretch(estimate))
    variance = float(np.nanvar(_stretch(replicates), ddof=1))
    z = ndtri((1 + LEVEL) / 2)
    if clusters:
        variance *= clusters / (clusters - 1)
        z = stdtrit(clusters - 1, (1 + LEVEL) / 2)
    if slopes == 0 or t < 0 or t**2 >= _NORMAL * variance:  # no quadratic form, or no need of one
        ends = t + np.array([-z, z]) * np.sqrt(variance)
    else:
        # Among the resamples θ is t, so their variance is 2pc² + 4tc.
        c = variance / (2 * t + np.sqrt(4 * t**2 + 2 * slopes * variance))
        lower, upper = (_noncentrality(t / c, slopes, below) for below in ndtr([z, -z]))
        # A fit worse than chance would give [0, 0], yet no data rule out an effect of z SEs.
        ends = c * np.array([lower, max(upper, z**2)])
    low, high = -np.expm1(-ends)
    return float(low) + 0.0, float(high) + 0.0


def _stretch(r2: float | Floats) -> Floats:
    return -np.log1p(-np.minimum(r2, 1 - 1e-16))


def _noncentrality(statistic: float, df: int, below: float) -> float:
    """The noncentrality at which P(χ² ≤ statistic) = `below`, or 0 if even 0 is too large."""
    return float(chndtrinc(statistic, df, below)) if chdtr(df, statistic) > below else 0.0
