"""The log-likelihood of the cumulative link model and its derivatives, for the kernel.

θ holds k thresholds and then the slopes. A row's probability is F(upper) − F(lower), where its
bounds are the thresholds around its category, minus its linear predictor η.

The rows are sorted by category: category j is the rows `edges[j] : edges[j + 1]`. `x` has one line
for each predictor, and `work` one for each of the quantities named below. The loops index these
arrays directly, because slices take Numba far longer to compile. `edges` is unsigned, which spares
the test for a negative index that would keep a loop from vectorizing.
"""

import math

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._reproduction.simulation.algebra import compiled, compiled_sum, dot
from latentr2._reproduction.simulation.tails import logistic_tail, normal_tail

# The lines of `work`. Adding LOWER or UPPER to one of the first four selects a bound.
BOUND, TAIL, DENSITY, WEIGHT, ETA, PROBABILITY, SCORE, WEIGHTED_X = 0, 2, 4, 6, 8, 9, 10, 11
LOWER, UPPER = 0, 1
WORK_LINES = 12

_MIN_PROBABILITY = 1e-9  # above this, ending the tail at 1e-19 changes log p by less than 1e-9
_MIN_INFORMATION = 1e-6  # on a threshold. With less, no row lies near it, as under separation


@compiled
def predict(theta: Floats, k: int, x: Floats, work: Floats) -> None:
    """The linear predictor. The last line of `x` is the latent response, and has no slope."""
    for j in range(x.shape[0] - 1):
        slope = theta[k + j]
        for i in range(x.shape[1]):
            work[ETA, i] = slope * x[j, i] + (work[ETA, i] if j else 0.0)


@compiled
def bounds(theta: Floats, k: int, edges: Ints, work: Floats, side: int) -> None:
    """Each row's bound on one side, after `predict`."""
    for j in range(k):
        threshold = theta[j]
        for i in range(edges[j + 1 - side], edges[j + 2 - side]):
            work[BOUND + side, i] = threshold - work[ETA, i]
    # The first category has no lower bound, and the last no upper one. Only the sign is needed.
    for i in range(edges[k * side], edges[k * side + 1]):
        work[BOUND + side, i] = 1.0 if side == UPPER else -1.0
        work[TAIL + side, i] = work[DENSITY + side, i] = 0.0


@compiled
def tails(k: int, edges: Ints, work: Floats, side: int, logit: bool) -> None:
    """F and f at the finite bounds of one side. Each bound z is replaced by −f′(z) / f(z)."""
    z, tail, density = BOUND + side, TAIL + side, DENSITY + side
    start, stop = edges[1 - side], edges[k + 1 - side]
    if logit:
        for i in range(start, stop):
            work[tail, i], work[density, i], work[z, i] = logistic_tail(work[z, i])
    else:
        for i in range(start, stop):
            work[tail, i], work[density, i] = normal_tail(work[z, i])


@compiled_sum
def log_likelihood(work: Floats) -> float:
    """After `tails`. NaN if a probability is tiny, or negative since thresholds have crossed."""
    n, too_small = work.shape[1], 0
    for i in range(n):
        # The tails leave out a 1 for each positive bound.
        lower, upper = work[BOUND + LOWER, i], work[BOUND + UPPER, i]
        ones = (1.0 if upper > 0 else 0.0) - (1.0 if lower > 0 else 0.0)
        work[PROBABILITY, i] = work[TAIL + UPPER, i] - work[TAIL + LOWER, i] + ones
        too_small += work[PROBABILITY, i] < _MIN_PROBABILITY
    if too_small:
        return math.nan
    total = 0.0
    for start in range(0, n, 32):  # one logarithm for 32 rows, whose product cannot underflow
        product = 1.0
        for i in range(np.uint64(start), np.uint64(start + 32 if start + 32 < n else n)):
            product *= work[PROBABILITY, i]
        total += math.log(product)
    return total


@compiled_sum
def fill_gradient(k: int, edges: Ints, x: Floats, work: Floats, gradient: Floats) -> None:
    """After `log_likelihood`. Each density is replaced by its ratio to the row's probability."""
    for j in range(k + 1):
        upper = lower = 0.0
        for i in range(edges[j], edges[j + 1]):
            inverse = 1 / work[PROBABILITY, i]
            a, b = work[DENSITY + UPPER, i] * inverse, work[DENSITY + LOWER, i] * inverse
            work[DENSITY + UPPER, i], work[DENSITY + LOWER, i], work[SCORE, i] = a, b, b - a
            upper += a
            lower += b
        gradient[j] = upper  # threshold j lies above category j, and j − 1 below it
        if j:
            gradient[j - 1] -= lower
    for j in range(x.shape[0] - 1):
        gradient[k + j] = dot(work[SCORE], x[j])


@compiled_sum
def threshold_information(k: int, edges: Ints, work: Floats, information: Floats) -> bool:
    """The thresholds' block of the observed information (lower triangle), after `fill_gradient`.

    A bound's WEIGHT is minus the second derivative by that bound and a shift of both bounds.
    Returns False if there is next to no information on a threshold.
    """
    for j in range(k + 1):
        upper = lower = mixed = 0.0
        for i in range(edges[j], edges[j + 1]):
            a, b = work[DENSITY + UPPER, i], work[DENSITY + LOWER, i]
            by_upper = a * (work[BOUND + UPPER, i] - (b - a))
            by_lower = b * ((b - a) - work[BOUND + LOWER, i])
            work[WEIGHT + UPPER, i], work[WEIGHT + LOWER, i] = by_upper, by_lower
            upper += by_upper
            lower += by_lower
            mixed -= a * b
        for c in range(j):
            information[j, c] = mixed if c == j - 1 else 0.0
        information[j, j] = upper - mixed
        if j:
            information[j - 1, j - 1] += lower - mixed
            if information[j - 1, j - 1] < _MIN_INFORMATION:
                return False
    return True


@compiled_sum
def slope_information(k: int, edges: Ints, x: Floats, work: Floats, information: Floats) -> None:
    """The slopes' rows of the observed information, after `threshold_information`."""
    for c in range(x.shape[0] - 1):
        for j in range(k + 1):
            upper = lower = 0.0
            for i in range(edges[j], edges[j + 1]):
                a, b = work[WEIGHT + UPPER, i] * x[c, i], work[WEIGHT + LOWER, i] * x[c, i]
                work[WEIGHTED_X, i] = a + b
                upper += a
                lower += b
            information[k + c, j] = -upper
            if j:
                information[k + c, j - 1] -= lower
        for j in range(c + 1):
            information[k + c, k + j] = dot(work[WEIGHTED_X], x[j])
