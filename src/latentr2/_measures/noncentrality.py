"""A confidence interval for the noncentrality of a χ² statistic."""

import numpy as np
from scipy.special import chdtr, chndtrinc, ndtr, stdtrit

LEVEL = 0.95  # of every interval
NEARLY_NORMAL = 1e6  # a χ² this large is normal to every digit that matters


def noncentrality_interval(statistic: float, df: int, z: float) -> tuple[float, float]:
    """The noncentralities at which `statistic` is the Φ(z) and the Φ(−z) quantile.

    A fit worse than chance would give [0, 0], yet no data rule out an effect of z standard errors.
    So the upper end is at least z².
    """

    def noncentrality(quantile: float) -> float:
        if statistic - df > NEARLY_NORMAL:
            return statistic - df - quantile * (4 * statistic - 2 * df) ** 0.5
        below = ndtr(quantile)
        return float(chndtrinc(statistic, df, below)) if chdtr(df, statistic) > below else 0.0

    return noncentrality(z), max(noncentrality(-z), z**2)


def r2_interval(r2: float, variance: float, slopes: int, clusters: int = 0) -> tuple[float, float]:
    """Return the 95% interval of an R², given the delta method's variance of T = −log(1 − R²).

    T is taken to be c times a noncentral χ² with a degree of freedom for each slope, where
    c = Var(T) / 4T. With G clusters the variance is multiplied by G / (G − 1), and the tails are
    those of Student's t.
    """
    t = -np.log1p(-r2)
    z = stdtrit(clusters - 1 if clusters else np.inf, (1 + LEVEL) / 2)
    if clusters:
        variance *= clusters / (clusters - 1)
    if slopes == 0 or t**2 >= NEARLY_NORMAL * variance:
        ends = np.maximum(t + np.array([-z, z]) * np.sqrt(variance), 0)
    else:
        scale = variance / (4 * t)
        ends = scale * np.array(noncentrality_interval(t / scale, slopes, z))
    lower, upper = -np.expm1(-ends)
    return float(lower) + 0.0, float(upper) + 0.0
