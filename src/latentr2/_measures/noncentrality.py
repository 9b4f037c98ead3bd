"""Confidence limits for a quantity whose estimate is a multiple of a noncentral χ².

An R² is of that kind: near its population value θ it is a quadratic form in the q slopes, so its
estimate is close to c·χ²(q, θ/c) for some scale c. Limits that rest on this distribution allow for
overfitting, and are never negative.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import chdtr, chndtr, chndtrinc, ndtr, stdtrit

LEVEL = 0.95  # of every interval
NEARLY_NORMAL = 1e6  # a χ² this large is normal to every digit that matters
_MIN_CHI_SQUARE = 1e-6  # a smaller statistic is mostly rounding


def critical_value(clusters: int = 0) -> float:
    """Return an interval's half-width in standard errors: 1.96, or Student's t with clusters."""
    return float(stdtrit(clusters - 1 if clusters else np.inf, (1 + LEVEL) / 2))


def noncentrality_interval(statistic: float, df: int, z: float) -> tuple[float, float]:
    """Return the noncentralities at which `statistic` is the Φ(z) and the Φ(−z) quantile.

    A fit worse than chance would give [0, 0], yet no data rule out an effect of z standard errors.
    So the upper end is at least z².
    """
    return _noncentrality(statistic, df, z), max(_noncentrality(statistic, df, -z), z**2)


def _noncentrality(statistic: float, df: int, z: float) -> float:
    """Return the noncentrality at which `statistic` is the Φ(z) quantile, or 0 if there is none."""
    if statistic - df > NEARLY_NORMAL:
        return statistic - df - z * (4 * statistic - 2 * df) ** 0.5
    below = ndtr(z)
    return float(chndtrinc(statistic, df, below)) if chdtr(df, statistic) > below else 0.0


def quadratic_limits(
    estimate: float, scale: float, df: int, z: float, chi_square: float | None = None
) -> tuple[float, float, float]:
    """Return the lower limit, the median-unbiased value and the upper limit of θ.

    Args:
        estimate: The observed value of c·χ²(df, θ/c).
        scale: The value of c where θ equals the estimate.
        df: The number of slopes.
        z: The critical value.
        chi_square: A statistic that tests θ = 0 on `df` degrees of freedom, if there is one. It
            fixes c at θ = 0 as estimate / χ². From there c moves to `scale` in proportion to the
            slopes, which is to √θ. The lower limit then exceeds 0 exactly if the test rejects at
            the level of one tail, however large `scale` is.
    """
    statistic = estimate / scale
    lower, upper = (scale * end for end in noncentrality_interval(statistic, df, z))
    median = scale * _noncentrality(statistic, df, 0)
    if chi_square is None or not _MIN_CHI_SQUARE < chi_square < NEARLY_NORMAL or estimate <= 0:
        return lower, median, upper
    null_scale = estimate / chi_square

    def probability_below_estimate(theta: float) -> float:
        c = null_scale + (scale - null_scale) * np.sqrt(theta / estimate)
        return float(chndtr(estimate / c, df, theta / c))

    def limit(probability: float) -> float:
        return bisect(lambda theta: probability_below_estimate(theta) > probability, 0, estimate)

    lower, median = limit(ndtr(z)), limit(0.5)
    return lower, median, max(upper, median)


def bisect(is_below: Callable[[float], bool], low: float, high: float, steps: int = 40) -> float:
    """Return the largest value between `low` and `high` that `is_below` a root, or else `low`.

    scipy.optimize would do, but takes longer to import than a fit takes.
    """
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (middle, high) if is_below(middle) else (low, middle)
    return float(low)
