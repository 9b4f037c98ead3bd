"""The compiled ordered probit and logit fitter of the simulation.

It solves the same problem as `_models.cumulative`, for ordinary data only. Whenever it is unsure (a
probability too small for its F, a singular matrix, steps that do not shrink) it reports NaN, and
the general fitter takes over.

Rows are sorted once by the latent response, so that each category is a slice for every r. All
loops run over contiguous rows of scratch arrays that the caller allocates.
"""

import math
from typing import NamedTuple

from latentr2._arrays import Floats, Ints
from latentr2._simulation.algebra import dot, factorize, solve, subtract, total, weighted_dot
from latentr2._simulation.tails import Tails, compiled, inlined

_SMALLEST_P = 1e-9  # above this, cutting the tail off at 1e-19 costs log p less than 1e-9
_FLAT = 1e-6  # less information on a threshold: no row lies near it, as under separation
_MAX_EVALUATIONS = 12
_GAIN_TOLERANCE = 1e-6  # the Newton step's predicted gain is added, leaving an error below 1e-9
_MOVE_TOLERANCE = 3e-3  # in any row's bound. Under separation the gain fades, but not the moves
_SHORT_MOVE = 0.1  # after this the information has hardly changed


class Scratch(NamedTuple):
    """Working memory for n rows, p columns and up to r categories."""

    x: Floats  # (p + 1, n): the centred columns, then the centred latent response
    bounds: Floats  # (3, 2n): z, tail and density; the lower bounds, then the upper ones
    rows: Floats  # (5, n): η, the probabilities, and the derivatives' weights
    vectors: Floats  # (5, r + p): θ, the gradient, the step, the linear slopes, each max |x|
    matrix: Floats  # (r + p, r + p): the information, lower triangle
    edges: Ints  # (r + 1,): category j is the slice edges[j] : edges[j + 1]


@inlined
def fit_block(
    x: Floats,
    latent: Floats,
    order: Ints,
    counts: Ints,
    out: Floats,
    s: Scratch,
    tails: Tails,
    scale: float,
) -> None:
    """Fit every model (second axis of `counts`) to every replication (first axis).

    `out[i, m]` arrives as NaN and receives the values named in `store.FITTED`. `tails` and
    `scale` are those of the link (`tails.LINKS`).
    """
    p, n = s.x.shape[0] - 1, s.x.shape[1]
    for i in range(latent.shape[0]):
        for j in range(p):
            s.vectors[4, j] = _gather_centred(x[i, j], order[i], s.x[j])
        _gather_centred(latent[i], order[i], s.x[p])
        total_ss = dot(s.x[p], s.x[p])
        residual_ss = total_ss - _fit_linear(s)
        if not residual_ss > 0:
            continue
        for m in range(counts.shape[1]):
            k = -1  # the number of thresholds; empty categories have none
            for j in range(counts.shape[2]):
                if counts[i, m, j]:
                    k += 1
                    s.edges[k + 1] = s.edges[k] + counts[i, m, j]
            if k < 1:
                continue
            _start(k, math.sqrt(residual_ss / n) / scale, math.sqrt(total_ss / n), s)
            out[i, m, 0] = _climb(k, s, tails)
            out[i, m, 1], out[i, m, 2] = residual_ss, total_ss
            _describe(k, s, tails, out[i, m, 3:])


@compiled
def _fit_linear(s: Scratch) -> float:
    """Least squares. Keeps the slopes, and returns the explained sum of squares."""
    p = s.x.shape[0] - 1
    products = s.vectors[1]
    for j in range(p):
        products[j] = dot(s.x[j], s.x[p])
        for c in range(j + 1):
            s.matrix[j, c] = dot(s.x[j], s.x[c])
    return solve(s.matrix, products, s.vectors[3], p) if factorize(s.matrix, p) else math.nan


@compiled
def _start(k: int, residual_sd: float, total_sd: float, s: Scratch) -> None:
    """The linear fit's slopes, and the cut points that a normal latent response would have.

    The sample's own cut points are noisier than the estimates, and cost an extra step.
    """
    p, n = s.x.shape[0] - 1, s.x.shape[1]
    theta = s.vectors[0]
    for j in range(k):
        share = s.edges[j + 1] / n
        quantile = 4.91 * (share**0.14 - (1 - share) ** 0.14)  # Tukey's approximation to Φ⁻¹
        theta[j] = quantile * total_sd / residual_sd
    for j in range(p):
        theta[k + j] = s.vectors[3, j] / residual_sd


@inlined
def _climb(k: int, s: Scratch, tails: Tails) -> float:
    """Newton's method with step halving. Returns the maximum log-likelihood, or NaN if unsure."""
    size = k + s.x.shape[0] - 1
    theta, gradient, step = s.vectors[0], s.vectors[1], s.vectors[2]
    best, move = -math.inf, math.inf
    for evaluation in range(_MAX_EVALUATIONS):
        loglik = _evaluate(k, s, tails)
        if not loglik > best:
            if evaluation == 0:
                break
            for j in range(size):
                step[j] /= 2
                theta[j] -= step[j]
            continue
        best = loglik
        _gradient(k, s)
        # For the last, tiny step the previous information is good enough.
        gain = solve(s.matrix, gradient, step, size) / 2 if move < _SHORT_MOVE else math.inf
        if not gain < _GAIN_TOLERANCE / 100:
            if not (_information(k, s) and factorize(s.matrix, size)):
                break
            gain = solve(s.matrix, gradient, step, size) / 2
        move = 0.0
        for j in range(size):
            theta[j] += step[j]
            move = max(move, abs(step[j])) if j < k else move + abs(step[j]) * s.vectors[4, j - k]
        if gain < _GAIN_TOLERANCE and move < _MOVE_TOLERANCE:
            return loglik + gain
    return math.nan


@compiled
def _evaluate(k: int, s: Scratch, tails: Tails) -> float:
    """The log-likelihood at θ. Leaves each row's probability and densities for the derivatives."""
    n = s.x.shape[1]
    theta, eta, prob = s.vectors[0], s.rows[0], s.rows[1]
    z, tail, density = s.bounds[0], s.bounds[1], s.bounds[2]
    _predict(k, s)
    for j in range(k):
        start, middle, stop = s.edges[j], s.edges[j + 1], s.edges[j + 2]
        subtract(theta[j], eta[start:middle], z[n + start : n + middle])
        subtract(theta[j], eta[middle:stop], z[middle:stop])
    # The first category has no lower bound and the last no upper one: F is needed only between.
    first, last = s.edges[1], n + s.edges[k]
    tails(z[first:last], tail[first:last], density[first:last])
    _open_end(-1.0, z[:first], tail[:first], density[:first])
    _open_end(1.0, z[last:], tail[last:], density[last:])

    upper, upper_tail = z[n:], tail[n:]
    doubts = 0
    for i in range(n):
        ones = (1.0 if upper[i] > 0 else 0.0) - (1.0 if z[i] > 0 else 0.0)  # left out of the tails
        prob[i] = upper_tail[i] - tail[i] + ones  # negative if thresholds are out of order
        doubts += prob[i] < _SMALLEST_P
    if doubts:
        return math.nan
    loglik = 0.0
    for start in range(0, n, 32):  # one logarithm for 32 rows: their product cannot underflow
        block, product = prob[start : start + 32], 1.0
        for i in range(block.size):
            product *= block[i]
        loglik += math.log(product)
    return loglik


@compiled
def _gradient(k: int, s: Scratch) -> None:
    """After `_evaluate`. The notation is that of `_models.likelihood`."""
    n, gradient = s.x.shape[1], s.vectors[1]
    prob, score, b, a = s.rows[1], s.rows[2], s.bounds[2, :n], s.bounds[2, n:]
    for i in range(n):  # the densities become f(l) / p and f(u) / p
        inverse = 1 / prob[i]
        a[i] *= inverse
        b[i] *= inverse
        score[i] = b[i] - a[i]
    for j in range(k):  # threshold j is the upper bound of one slice and the lower of the next
        start, middle, stop = s.edges[j], s.edges[j + 1], s.edges[j + 2]
        gradient[j] = total(a[start:middle]) - total(b[middle:stop])
    for j in range(s.x.shape[0] - 1):
        gradient[k + j] = dot(score, s.x[j])


@compiled
def _information(k: int, s: Scratch) -> bool:
    """The observed information, after `_gradient`. False if a threshold has next to none."""
    p, n, information = s.x.shape[0] - 1, s.x.shape[1], s.matrix
    both, score, by_upper, by_lower = s.rows[1], s.rows[2], s.rows[3], s.rows[4]
    lower, upper, b, a = s.bounds[0, :n], s.bounds[0, n:], s.bounds[2, :n], s.bounds[2, n:]
    for i in range(n):
        by_upper[i] = a[i] * (upper[i] - score[i])  # uu + ul
        by_lower[i] = b[i] * (score[i] - lower[i])  # ll + ul
        both[i] = by_upper[i] + by_lower[i]

    ul_below = 0.0
    for j in range(k):
        start, middle, stop = s.edges[j], s.edges[j + 1], s.edges[j + 2]
        below, above = by_upper[start:middle], by_lower[middle:stop]
        ul_above = -dot(a[middle:stop], b[middle:stop])
        for c in range(j):
            information[j, c] = ul_below if c == j - 1 else 0.0
        information[j, j] = total(below) + total(above) - ul_below - ul_above
        if information[j, j] < _FLAT:
            return False
        for c in range(p):
            information[k + c, j] = -(
                dot(below, s.x[c, start:middle]) + dot(above, s.x[c, middle:stop])
            )
        ul_below = ul_above
    for j in range(p):
        for c in range(j + 1):
            information[k + j, k + c] = weighted_dot(both, s.x[j], s.x[c])
    return True


@compiled
def _describe(k: int, s: Scratch, tails: Tails, out: Floats) -> None:
    """The variance of the linear predictor and, for two categories, what Tjur and Efron need."""
    n, eta = s.x.shape[1], s.rows[0]
    _predict(k, s)
    out[0] = dot(eta, eta) / n
    if k == 1:
        z, miss, others = s.bounds[0, :n], s.bounds[1, :n], s.edges[1]
        subtract(s.vectors[0, 0], eta, z)
        tails(z, miss, s.bounds[2, :n])
        for i in range(n):  # y − P(Y = 1)
            miss[i] += (1.0 if z[i] > 0 else 0.0) - (1.0 if i < others else 0.0)
        out[1] = 1 - total(miss[others:]) / (n - others)
        out[2] = -total(miss[:others]) / others
        out[3] = dot(miss, miss) / n


@compiled
def _predict(k: int, s: Scratch) -> None:
    eta = s.rows[0]
    for j in range(s.x.shape[0] - 1):
        slope, column = s.vectors[0, k + j], s.x[j]
        for i in range(eta.size):
            eta[i] = slope * column[i] + (eta[i] if j else 0.0)


@compiled
def _gather_centred(values: Floats, order: Ints, out: Floats) -> float:
    """Returns the largest size among the centred values."""
    mean, largest = total(values) / values.size, 0.0
    for i in range(out.size):
        out[i] = values[order[i]] - mean
        largest = max(largest, abs(out[i]))
    return largest


@compiled
def _open_end(side: float, z: Floats, tail: Floats, density: Floats) -> None:
    for i in range(z.size):
        z[i], tail[i], density[i] = side, 0.0, 0.0
