"""A confidence interval for the noncentrality of a χ² statistic."""

from scipy.special import chdtr, chndtrinc, ndtr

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
