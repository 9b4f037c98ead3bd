"""The simulation's compiled fitter, for ordered probit and logit models.

It solves the same problem as the general fitter in `_models`, for well-behaved data only. If a
probability is tiny, a matrix is nearly singular or Newton's method does not converge, it reports
NaN, and the general fitter takes over.

The rows are sorted once by the latent response, so that for every r each category is a run of
consecutive rows. `kernel_likelihood` describes the arrays, and `kernel_cache` compiles `fit_block`.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import float64, int64, njit, typeof, types

from latentr2._arrays import Floats, Ints
from latentr2._reproduction.simulation.algebra import (
    cholesky,
    cholesky_solve,
    compiled,
    compiled_sum,
    dot,
)
from latentr2._reproduction.simulation.kernel_likelihood import (
    BOUND,
    ETA,
    LOWER,
    TAIL,
    UPPER,
    WORK_LINES,
    bounds,
    fill_gradient,
    log_likelihood,
    predict,
    slope_information,
    tails,
    threshold_information,
)

VALUES_PER_FIT = 7

_MAX_EVALUATIONS = 12
_GAIN_TOLERANCE = 1e-6  # the Newton step's predicted gain is added, leaving an error below 1e-9
_STEP_TOLERANCE = 3e-3  # in any row's bound. Under separation the gain fades, but the steps do not
_SHORT_STEP = 0.1  # after which the information has hardly changed
_LOGIT_SCALE = 1.75  # about how much larger logit estimates are than probit ones


class Scratch(NamedTuple):
    """The working memory of one call of `fit_block`."""

    x: Floats  # the centred predictors, then the centred latent response
    x_max: Floats  # the largest absolute value in each line of `x`
    work: Floats
    edges: Ints
    ols_slopes: Floats
    theta: Floats
    gradient: Floats
    step: Floats
    information: Floats  # lower triangle


def scratch(n: int, p: int, r: int) -> Scratch:
    """For n rows, p predictors and up to r categories."""
    x_max, ols_slopes, theta, gradient, step = np.zeros((5, r + p))
    x, work, information = _aligned(p + 1, n), _aligned(WORK_LINES, n), np.zeros((r + p, r + p))
    edges = np.zeros(r + 1, dtype=np.uint64)
    return Scratch(x, x_max, work, edges, ols_slopes, theta, gradient, step, information)


def _aligned(lines: int, n: int) -> Floats:
    """Zeros that start on a 64-byte cache line, which makes the vectorized loops faster."""
    memory = np.zeros(lines * n + 8)
    return memory[-memory.ctypes.data % 64 // 8 :][: lines * n].reshape(lines, n)


SIGNATURE = types.void(
    float64[:, :, ::1],
    float64[:, ::1],
    int64[:, ::1],
    int64[:, :, ::1],
    float64[:, :, ::1],
    typeof(scratch(2, 1, 2)),
    types.boolean,
)


def fit_block(
    x: Floats, latent: Floats, order: Ints, counts: Ints, out: Floats, s: Scratch, logit: bool
) -> None:
    """Fit every model (second axis of `counts`) to every replication (first axis).

    `out[i, m]` arrives as NaN and receives the values named in `store.FITTED`.
    """
    centred, x_max, work, edges, ols_slopes, theta, _, _, products = s
    p, n = centred.shape[0] - 1, centred.shape[1]
    for i in range(latent.shape[0]):
        for j in range(p + 1):
            x_max[j] = _sort_and_centre(x[i, j] if j < p else latent[i], order[i], centred[j])
        total_ss, residual_ss = _least_squares(centred, products, ols_slopes)
        if not residual_ss > 0:
            continue
        residual_sd = math.sqrt(residual_ss / n) / (_LOGIT_SCALE if logit else 1.0)
        for m in range(counts.shape[1]):
            k = _fill_edges(counts[i, m], edges)
            if k < 1:
                continue
            _start(k, edges, ols_slopes, p, math.sqrt(total_ss / n), residual_sd, theta)
            found = out[i, m]
            found[0] = _newton(k, s, logit)
            found[1], found[2], found[3] = residual_ss, total_ss, dot(work[ETA], work[ETA]) / n
            if k == 1:
                found[4], found[5], found[6] = _binary_fit(edges, work)


@njit(inline="always")  # as part of `fit_block`, so that LLVM optimizes the loops once less
def _newton(k: int, s: Scratch, logit: bool) -> float:
    """Newton's method with step halving. Returns the maximum log-likelihood, or NaN.

    It leaves η at the estimates in `work`, and for a binary model the tails too.
    """
    x, x_max, work, edges, _, theta, gradient, step, information = s
    size = k + x.shape[0] - 1
    best, step_length, converged = -math.inf, math.inf, False
    for evaluation in range(_MAX_EVALUATIONS + 1):
        predict(theta, k, x, work)
        if k == 1 or not converged:
            for side in range(2):
                bounds(theta, k, edges, work, side)
                tails(k, edges, work, side, logit)
        if converged:
            return best
        loglik = log_likelihood(work)
        if not loglik > best:
            if evaluation == 0:
                break
            _halve_step(size, step, theta)
            continue
        fill_gradient(k, edges, x, work, gradient)
        gain = math.inf
        if step_length < _SHORT_STEP:  # for the last, tiny step the previous information will do
            gain = cholesky_solve(information, gradient, step, size) / 2
        if not gain < _GAIN_TOLERANCE / 100:
            if not threshold_information(k, edges, work, information):
                break
            slope_information(k, edges, x, work, information)
            if not cholesky(information, size):
                break
            gain = cholesky_solve(information, gradient, step, size) / 2
        step_length = _take_step(k, size, step, x_max, theta)
        converged = gain < _GAIN_TOLERANCE and step_length < _STEP_TOLERANCE
        best = loglik + gain if converged else loglik
    return math.nan


@compiled
def _take_step(k: int, size: int, step: Floats, x_max: Floats, theta: Floats) -> float:
    """Returns the most by which the step can have moved any row's bound."""
    length = 0.0
    for j in range(size):
        theta[j] += step[j]
        if j >= k:
            length += abs(step[j]) * x_max[j - k]
        elif abs(step[j]) > length:
            length = abs(step[j])
    return length


@compiled
def _halve_step(size: int, step: Floats, theta: Floats) -> None:
    for j in range(size):
        step[j] /= 2
        theta[j] -= step[j]


@compiled_sum
def _sort_and_centre(values: Floats, order: Ints, out: Floats) -> float:
    """Returns the largest absolute value in `out`."""
    total = largest = 0.0
    for i in range(out.size):
        total += values[i]
    for i in range(out.size):
        out[i] = values[order[i]] - total / out.size
        largest = abs(out[i]) if abs(out[i]) > largest else largest
    return largest


@compiled
def _least_squares(x: Floats, products: Floats, slopes: Floats) -> tuple[float, float]:
    """Regress the last line of `x` on the others. Returns the total and residual sum of squares."""
    p = x.shape[0] - 1
    for j in range(p + 1):
        for c in range(j + 1):
            products[j, c] = dot(x[j], x[c])
    explained = (
        cholesky_solve(products, products[p], slopes, p) if cholesky(products, p) else math.nan
    )
    return products[p, p], products[p, p] - explained


@compiled
def _fill_edges(counts: Ints, edges: Ints) -> int:
    """Returns the number of thresholds. An empty category has none."""
    k, rows = -1, 0
    for j in range(counts.size):
        if counts[j]:
            k += 1
            rows += counts[j]
            edges[k + 1] = rows
    return k


@compiled
def _start(
    k: int, edges: Ints, slopes: Floats, p: int, total_sd: float, residual_sd: float, theta: Floats
) -> None:
    """Start from the linear fit's slopes, and the thresholds of a normal latent response.

    The sample's own cut points are noisier than the estimates, and would cost an extra step.
    """
    for j in range(k):
        share = edges[j + 1] / edges[k + 1]
        quantile = 4.91 * (share**0.14 - (1 - share) ** 0.14)  # Tukey's approximation to Φ⁻¹
        theta[j] = quantile * total_sd / residual_sd
    for j in range(p):
        theta[k + j] = slopes[j] / residual_sd


@compiled_sum
def _binary_fit(edges: Ints, work: Floats) -> tuple[float, float, float]:
    """Mean P(Y = 1) among the events and among the other rows, and the Brier score."""
    events = others = squares = 0.0
    for i in range(edges[0], edges[1]):
        p_event = (0.0 if work[BOUND + UPPER, i] > 0 else 1.0) - work[TAIL + UPPER, i]
        others += p_event
        squares += p_event**2
    for i in range(edges[1], edges[2]):
        p_event = (0.0 if work[BOUND + LOWER, i] > 0 else 1.0) - work[TAIL + LOWER, i]
        events += p_event
        squares += (1 - p_event) ** 2
    return events / (edges[2] - edges[1]), others / edges[1], squares / edges[2]
