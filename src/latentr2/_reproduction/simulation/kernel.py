"""The kernel: the simulation's fitter for ordered probit and logit models, compiled by Numba.

It solves the same problem as the general fitter in `_models`, for well-behaved data only. If a
probability is tiny, a matrix is nearly singular or Newton's method does not converge, it returns
NaN, and the general fitter takes over. tests/reproduction/simulation/test_kernel.py holds it to
that. It is all in one file, because Numba's cache notices edits to no other.

The parameters θ are k thresholds and then q slopes. A row's probability is F(upper) − F(lower),
where its two bounds are the thresholds around its category, minus its linear predictor η.

The rows are sorted once by the latent response. For any number of categories, category j is then
the rows `edges[j] : edges[j + 1]`. The array `x` has a line for each centred predictor, and `work`
has one for each quantity that is named below.

The loops are written so that the compiler vectorizes them. They index arrays and take no slices,
and `edges` is unsigned, which spares the test for a negative index.
"""

import fcntl
import math
import threading
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numba import boolean, float64, int64, njit, typeof, void

from latentr2._arrays import Floats, Ints

VALUES_PER_FIT = 7  # those of `store.FITTED`

# The lines of `work`. The first four quantities have two lines each: add LOWER or UPPER.
BOUND, TAIL, DENSITY, WEIGHT, ETA, PROBABILITY, SCORE, WEIGHTED_X = 0, 2, 4, 6, 8, 9, 10, 11
LOWER, UPPER = 0, 1
WORK_LINES = 12

_MAX_EVALUATIONS = 12
_GAIN_TOLERANCE = 1e-6  # the Newton step's predicted gain is added, leaving an error below 1e-9
_STEP_TOLERANCE = 3e-3  # in any row's bound. Under separation the gain fades, but the steps do not
_SHORT_STEP = 0.1  # after which the information has hardly changed
_TINY_GAIN = _GAIN_TOLERANCE / 100  # for which the information need not be up to date
_LOGIT_SCALE = 1.75  # about how much larger logit estimates are than probit ones
_MIN_PROBABILITY = 1e-9  # above this, ending the tail at 1e-19 changes log p by less than 1e-9
_MIN_INFORMATION = 1e-6  # on a threshold. With less, no row lies near it, as under separation
_MIN_PIVOT = 1e-6  # of a Cholesky factorization, as a share of the diagonal element
_MIN_PRODUCT = 1e-300  # of probabilities. A smaller one may have lost digits by underflow
_ROWS_PER_LOG = 128
_CACHE_LINE = 8  # doubles

# `forceinline` makes the kernel a single function. Otherwise the process that compiles it would
# run other machine code than the processes that load it, and their last bits could differ.
_HELPER_OPTIONS = {
    "forceinline": True,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_KERNEL_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
#: Compiles a helper. It allows fused multiply-add, and no other shortcut in the arithmetic.
_compiled = njit(fastmath={"contract"}, **_HELPER_OPTIONS)
#: Compiles a helper that sums over the rows, which vectorizes only if terms may be reordered.
_compiled_sum = njit(fastmath={"contract", "reassoc", "nsz"}, **_HELPER_OPTIONS)
#: Pastes a helper into its caller, which saves compiling it on its own first.
_pasted = njit(inline="always")

_LOADING = threading.Lock()


# Calling the kernel


class Workspace(NamedTuple):
    """The working memory of one call of the kernel, which allocates none itself."""

    x: Floats  # the centred predictors, then the centred latent response
    x_max: Floats  # the largest absolute value in each line of `x`
    work: Floats
    edges: Ints
    quantiles: Floats  # about Φ⁻¹(i / n), for i = 0 … n
    products: Floats  # the sums of products of the lines of `x` (lower triangle)
    linear_slopes: Floats
    information: Floats  # lower triangle
    factor: Floats  # Cholesky's, of the information when it was last complete
    theta: Floats
    gradient: Floats
    step: Floats

    @classmethod
    def allocate(cls, n: int, q: int, r: int) -> "Workspace":
        """Return the memory for n rows, up to q slopes and up to r categories."""
        powers = (np.arange(n + 1) / n) ** 0.14
        return cls(
            x=_aligned_zeros(q + 1, n),
            x_max=np.zeros(q + 1),
            work=_aligned_zeros(WORK_LINES, n),
            edges=np.zeros(r + 1, dtype=np.uint64),
            quantiles=4.91 * (powers - powers[::-1]),  # Tukey's approximation
            products=np.zeros((q + 1, q + 1)),
            linear_slopes=np.zeros(q),
            information=np.zeros((r + q, r + q)),
            factor=np.zeros((r + q, r + q)),
            theta=np.zeros(r + q),
            gradient=np.zeros(r + q),
            step=np.zeros(r + q),
        )


def _aligned_zeros(lines: int, n: int) -> Floats:
    """Return lines of at least n zeros that fill whole cache lines, where loops run fastest."""
    width = math.ceil(n / _CACHE_LINE) * _CACHE_LINE
    memory = np.zeros(lines * width + _CACHE_LINE)
    start = -(memory.ctypes.data // memory.itemsize) % _CACHE_LINE
    return memory[start : start + lines * width].reshape(lines, width)


def run_kernel(
    x: Floats,
    q: int | Ints,
    latent: Floats,
    order: Ints,
    counts: Ints,
    out: Floats,
    link: str = "probit",
) -> None:
    """Fit every model to every data set, without holding the interpreter lock.

    Args:
        x: The predictors, by data set, predictor and row.
        q: How many of the first predictors each model has: one number, or one for each model.
        latent: The latent response, by data set and row.
        order: Each data set's rows, by rising latent response.
        counts: The rows in each category, by data set, model and category.
        out: Receives the values of `store.FITTED`, by data set and model. It must arrive as NaN,
            and its log-likelihood stays NaN where the kernel is unsure.
        link: "probit" or "logit".
    """
    (data_sets, predictors, n), (models, r) = x.shape, counts.shape[1:]
    slopes = np.full(models, q, dtype=np.int64)
    # The machine code checks no bounds.
    assert slopes.max() <= predictors and latent.shape == order.shape == (data_sets, n)
    assert out.shape == (data_sets, models, VALUES_PER_FIT) and len(counts) == data_sets
    assert link in ("probit", "logit")
    x, latent = (np.require(array, float, ["C", "W"]) for array in (x, latent))
    order, counts = (np.require(array, np.int64, ["C", "W"]) for array in (order, counts))
    memory = Workspace.allocate(n, slopes.max(), r)
    load_kernel()(x, latent, order, slopes, counts, out, link == "logit", memory)


def load_kernel() -> Callable[..., None]:
    """Return `_fit_all` as machine code: from Numba's cache, or else compiled and stored there."""
    with _LOADING:
        return _load_or_compile()


@cache
def _load_or_compile() -> Callable[..., None]:
    """Return the kernel through Numba's cache, or without it where nothing can be written."""
    try:
        return _load_through_cache()
    except (OSError, RuntimeError) as error:
        warnings.warn(
            f"Numba cannot store the compiled kernel ({error}), so each process compiles it again. "
            "Set NUMBA_CACHE_DIR to a folder that you can write to.",
            stacklevel=1,
        )
    return njit(_SIGNATURE, **_KERNEL_OPTIONS)(_fit_all)


def _load_through_cache() -> Callable[..., None]:
    """Load or compile the kernel, while no other process does. A damaged cache is replaced.

    Numba keeps a file for each kind of CPU, but numbers these files without a lock. Two kinds that
    share a disk and finish compiling at the same moment could otherwise get each other's code.
    """
    kernel = njit(cache=True, **_KERNEL_OPTIONS)(_fit_all)
    njit(lambda: None)()  # starts Numba, which is slow, before others have to wait for us
    with ExitStack() as stack:
        with suppress(OSError):  # the disk may have no locks, or the file may be another user's
            lock = stack.enter_context(Path(kernel.stats.cache_path, "kernel.lock").open("a"))
            fcntl.flock(lock, fcntl.LOCK_EX)
        try:
            kernel.compile(_SIGNATURE)
        except Exception:  # a damaged file is a pickle, which can raise any error
            kernel.recompile()  # empties the cache's index
            kernel.compile(_SIGNATURE)
    kernel.disable_compile()
    return kernel


_SIGNATURE = void(
    float64[:, :, ::1],
    float64[:, ::1],
    int64[:, ::1],
    int64[::1],
    int64[:, :, ::1],
    float64[:, :, ::1],
    boolean,
    typeof(Workspace.allocate(2, 1, 2)),
)


# Newton's method


def _fit_all(
    predictors: Floats,
    latent: Floats,
    order: Ints,
    slopes: Ints,
    counts: Ints,
    out: Floats,
    logit: bool,
    memory: Workspace,
) -> None:
    """Fit the linear model and each ordinal one to each data set. See `run_kernel`."""
    x, x_max, work, edges, quantiles, products, linear_slopes, _, _, theta, _, _ = memory
    last, n = x.shape[0] - 1, latent.shape[1]  # the last line of `x` is the latent response
    for i in range(latent.shape[0]):
        for j in range(last + 1):
            column = predictors[i, j] if j < last else latent[i]
            x_max[j] = _sort_and_centre(column, order[i], x[j])
            for c in range(j + 1):
                products[j, c] = _dot(x, j, x, c)
        independent_columns = _cholesky(products, products, last)
        total_ss = products[last, last]
        for m in range(slopes.size):
            q, k = slopes[m], _fill_edges(counts[i, m], edges)
            if k < 1 or q > independent_columns:
                continue
            residual_ss = total_ss - _cholesky_solve(products, products[last], linear_slopes, q)
            if not residual_ss > 0:
                continue
            # Start from the linear fit's slopes, and the thresholds of a normal latent response.
            # The sample's own cut points are noisier than these, and would cost an extra step.
            error_sd = math.sqrt(residual_ss / n) / (_LOGIT_SCALE if logit else 1.0)
            latent_sd = math.sqrt(total_ss / n)
            for j in range(k + q):
                start = quantiles[edges[j + 1]] * latent_sd if j < k else linear_slopes[j - k]
                theta[j] = start / error_sd
            found = out[i, m]
            found[0] = _newton(k, q, logit, memory)
            found[1], found[2], found[3] = residual_ss, total_ss, _dot(work, ETA, work, ETA) / n
            if k == 1:
                found[4], found[5], found[6] = _binary_summaries(edges, work)


@_pasted
def _newton(k: int, q: int, logit: bool, memory: Workspace) -> float:
    """Return the maximum log-likelihood by Newton's method with step halving, or NaN.

    It leaves η at the estimates in `work`, and for a binary model the tails too.
    """
    x, x_max, work, edges, _, _, _, information, factor, theta, gradient, step = memory
    size = k + q
    best, step_length, converged = -math.inf, math.inf, False
    for evaluation in range(_MAX_EVALUATIONS + 1):
        _predict(theta, k, q, x, work)
        if k == 1 or not converged:
            _fill_tails(theta, k, edges, work, logit)
        if converged:
            return best
        loglik = _log_likelihood(k, edges, work, gradient, information)
        if not loglik > best:  # also if it is NaN
            if evaluation == 0:
                break
            _halve_step(size, step, theta)
            continue
        for j in range(q):
            gradient[k + j] = _dot(work, SCORE, x, j)
        gain = math.inf
        if step_length < _SHORT_STEP:  # for the last, tiny step the previous information will do
            gain = _cholesky_solve(factor, gradient, step, size) / 2
        if not gain < _TINY_GAIN:
            _slope_information(k, q, edges, x, work, information)
            if _cholesky(information, factor, size) < size:
                break
            gain = _cholesky_solve(factor, gradient, step, size) / 2
        step_length = _take_step(k, size, step, x_max, theta)
        converged = gain < _GAIN_TOLERANCE and step_length < _STEP_TOLERANCE
        best = loglik + gain if converged else loglik
    return math.nan


@_compiled
def _take_step(k: int, size: int, step: Floats, x_max: Floats, theta: Floats) -> float:
    """Add the step to θ, and return the most by which it can have moved any row's bound."""
    length = 0.0
    for j in range(size):
        theta[j] += step[j]
        if j >= k:
            length += abs(step[j]) * x_max[j - k]
        elif abs(step[j]) > length:
            length = abs(step[j])
    return length


@_compiled
def _halve_step(size: int, step: Floats, theta: Floats) -> None:
    """Take back half of the last step."""
    for j in range(size):
        step[j] /= 2
        theta[j] -= step[j]


@_compiled_sum
def _sort_and_centre(values: Floats, order: Ints, out: Floats) -> float:
    """Put the centred values into `out` in this order, and return the largest absolute one."""
    n, total, largest = values.size, 0.0, 0.0
    for i in range(n):
        total += values[i]
    for i in range(n):
        centred = values[np.uint64(order[i])] - total / n
        out[i] = centred
        largest = abs(centred) if abs(centred) > largest else largest
    return largest


@_compiled
def _fill_edges(counts: Ints, edges: Ints) -> int:
    """Mark where each category ends, and return the number of thresholds. Empty ones have none."""
    k, rows = -1, 0
    for j in range(counts.size):
        if counts[j]:
            k += 1
            rows += counts[j]
            edges[k + 1] = rows
    return k


@_compiled_sum
def _binary_summaries(edges: Ints, work: Floats) -> tuple[float, float, float]:
    """Return the mean P(Y = 1) among the events and among the other rows, and the Brier score."""
    events = others = squares = 0.0
    for y in range(2):
        side, total = LOWER if y else UPPER, 0.0  # the category's finite bound
        for i in range(edges[y], edges[y + 1]):
            p_event = (0.0 if work[BOUND + side, i] > 0 else 1.0) - work[TAIL + side, i]
            total += p_event
            squares += (y - p_event) * (y - p_event)
        if y:
            events = total / (edges[2] - edges[1])
        else:
            others = total / edges[1]
    return events, others, squares / edges[2]


# The log-likelihood and its derivatives


@_compiled
def _predict(theta: Floats, k: int, q: int, x: Floats, work: Floats) -> None:
    """Compute the linear predictor η."""
    for j in range(q):
        slope = theta[k + j]
        for i in range(x.shape[1]):
            work[ETA, i] = slope * x[j, i] + (work[ETA, i] if j else 0.0)


@_compiled
def _fill_tails(theta: Floats, k: int, edges: Ints, work: Floats, logit: bool) -> None:
    """Compute the tail and the density at each row's two bounds, from η.

    Each bound z is then replaced by −f′(z) / f(z), which has the sign of z.
    """
    for side in range(2):
        z, tail, density = BOUND + side, TAIL + side, DENSITY + side
        for j in range(k):
            threshold = theta[j]
            for i in range(edges[j + 1 - side], edges[j + 2 - side]):
                work[z, i] = threshold - work[ETA, i]
        # The first category has no lower bound, and the last no upper one. Only the sign is needed.
        for i in range(edges[k * side], edges[k * side + 1]):
            work[z, i] = 1.0 if side == UPPER else -1.0
            work[tail, i] = work[density, i] = 0.0
        start, stop = edges[1 - side], edges[k + 1 - side]
        if logit:
            for i in range(start, stop):
                work[tail, i], work[density, i], work[z, i] = _logistic_tail(work[z, i])
        else:
            for i in range(start, stop):
                work[tail, i], work[density, i] = _normal_tail(work[z, i])


@_compiled_sum
def _log_likelihood(
    k: int, edges: Ints, work: Floats, gradient: Floats, information: Floats
) -> float:
    """Return the log-likelihood, and fill the thresholds' part of the gradient and information.

    It also leaves what the slopes' part needs: a row's SCORE is the derivative of its
    log-likelihood by η, and a bound's WEIGHT is the second derivative by that bound and η.

    The result is NaN if a probability is tiny, or negative because thresholds have crossed, or if
    there is next to no information on a threshold.
    """
    too_small = 0
    for j in range(k + 1):
        upper_score = lower_score = upper_weight = lower_weight = mixed = 0.0
        for i in range(edges[j], edges[j + 1]):
            lower, upper = work[BOUND + LOWER, i], work[BOUND + UPPER, i]
            ones = (1.0 if upper > 0 else 0.0) - (1.0 if lower > 0 else 0.0)  # left out of tails
            probability = work[TAIL + UPPER, i] - work[TAIL + LOWER, i] + ones
            too_small += probability < _MIN_PROBABILITY
            inverse = 1 / probability
            a, b = work[DENSITY + UPPER, i] * inverse, work[DENSITY + LOWER, i] * inverse
            by_upper, by_lower = a * (upper - (b - a)), b * ((b - a) - lower)
            work[PROBABILITY, i], work[SCORE, i] = probability, b - a
            work[WEIGHT + UPPER, i], work[WEIGHT + LOWER, i] = by_upper, by_lower
            upper_score += a
            lower_score += b
            upper_weight += by_upper
            lower_weight += by_lower
            mixed -= a * b
        # Threshold j lies above category j, and threshold j − 1 below it.
        gradient[j], information[j, j] = upper_score, upper_weight - mixed
        for c in range(j):
            information[j, c] = mixed if c == j - 1 else 0.0
        if j:
            gradient[j - 1] -= lower_score
            information[j - 1, j - 1] += lower_weight - mixed
            too_small += information[j - 1, j - 1] < _MIN_INFORMATION
    return math.nan if too_small else _sum_of_logs(work, edges[k + 1])


@_pasted
def _sum_of_logs(work: Floats, n: np.uint64) -> float:
    """Return the sum of the probabilities' logarithms.

    It takes the logarithm of the product over many rows, and over fewer if that underflows.
    """
    total, start, rows = 0.0, np.uint64(0), np.uint64(_ROWS_PER_LOG)
    while start < n:
        product, stop = 1.0, start + rows if start + rows < n else n
        for i in range(start, stop):
            product *= work[PROBABILITY, i]
        if product < _MIN_PRODUCT:
            rows //= np.uint64(2)
        else:
            total += math.log(product)
            start = stop
    return total


@_compiled_sum
def _slope_information(
    k: int, q: int, edges: Ints, x: Floats, work: Floats, information: Floats
) -> None:
    """Fill the slopes' rows of the observed information, after `_log_likelihood`."""
    for c in range(q):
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
            information[k + c, k + j] = _dot(work, WEIGHTED_X, x, j)


# The links. Calls to `erf` or `exp` would not vectorize, so polynomials take their place. Their
# relative error is below 1e-12 until the tail falls to about 1e-19, where it is held constant.
# The tail is F(z) for z ≤ 0, and F(z) − 1 for z > 0, which keeps upper tails accurate.

_NORMAL_LIMIT, _LOGISTIC_LIMIT = 9.0, 43.0  # the |z| at which the tail is about 1e-19

# Coefficients have the highest power first.
# exp(−z / 128) as a polynomial in z: Taylor's series.
_EXP_ROOT = tuple((-1 / 128) ** i / math.factorial(i) for i in reversed(range(13)))

# φ(z)^(1/64) as a polynomial in z², on [0, 81]. This and the next are from `mpmath.chebyfit`.
_DENSITY_ROOT = (
    1.6803267111529353e-28, -2.832247550554835e-25, 3.3809020353837163e-22,
    -3.4734794625715976e-19, 3.1129142460627525e-16, -2.3907433395688185e-13,
    1.5300763233589396e-10, -7.833990857187469e-08, 3.008252489781445e-05,
    -0.007701126373862087, 0.9857441758543691,
)  # fmt: skip

# Mills' ratio Φ(−z) / φ(z) as a polynomial in t = 5 / (5 + z), on [5/14, 1].
_MILLS = (
    -0.012369410028800711, 0.07236375531776156, -0.09167259636151047, -0.312634261747803,
    1.2646674395985615, -2.1355088168673966, 2.4772954491678174, -1.7879848349835967,
    1.1955492113506678, -0.29621980517693697, 0.3139757082741563, 0.1617515857053533,
    0.20448832404065614, 0.19959568365015057, 1.670537636797159e-05,
)  # fmt: skip


@_compiled
def _normal_tail(z: float) -> tuple[float, float]:
    """Return the normal distribution's tail and density."""
    size = _NORMAL_LIMIT if abs(z) > _NORMAL_LIMIT else abs(z)
    density = _polynomial(_DENSITY_ROOT, size * size)
    for _ in range(6):  # to the power of 64
        density *= density
    smaller = density * _polynomial(_MILLS, 5 / (5 + size))
    return -smaller if z > 0 else smaller, density


@_compiled
def _logistic_tail(z: float) -> tuple[float, float, float]:
    """Return the logistic distribution's tail, its density f, and −f′(z) / f(z)."""
    size = _LOGISTIC_LIMIT if abs(z) > _LOGISTIC_LIMIT else abs(z)
    odds = _polynomial(_EXP_ROOT, size)
    for _ in range(7):  # to the power of 128
        odds *= odds
    smaller = odds / (1 + odds)
    slope = 1 - 2 * smaller if smaller < 0.5 else 1e-300  # rounding must not lose the sign
    return -smaller if z > 0 else smaller, smaller * (1 - smaller), slope if z > 0 else -slope


@_pasted
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Evaluate a polynomial by Horner's rule, on its odd and even powers side by side.

    That halves the chain of operations that wait for each other.
    """
    odd, even = coefficients[:2]
    for coefficient in coefficients[2:]:
        odd, even = even, odd * (x * x) + coefficient
    return odd * x + even


# Linear algebra


@_compiled_sum
def _dot(a: Floats, line_of_a: int, b: Floats, line_of_b: int) -> float:
    """Return the sum of products of two lines."""
    total = 0.0
    for i in range(a.shape[1]):
        total += a[line_of_a, i] * b[line_of_b, i]
    return total


@_compiled
def _cholesky(matrix: Floats, factor: Floats, size: int) -> int:
    """Factorize the matrix, and return how many of its first rows are clearly independent.

    The factor's diagonal is stored as reciprocals, since multiplying is quicker than dividing.
    """
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for c in range(j):
                rest -= factor[i, c] * factor[j, c]
            if j < i:
                factor[i, j] = rest * factor[j, j]
            elif rest > _MIN_PIVOT * matrix[i, i]:
                factor[i, i] = 1 / math.sqrt(rest)
            else:
                return i
    return size


@_compiled
def _cholesky_solve(factor: Floats, right: Floats, solution: Floats, size: int) -> float:
    """Solve the first `size` equations with the factor, and return right′ solution."""
    quadratic = 0.0
    for i in range(size):
        rest = right[i]
        for j in range(i):
            rest -= factor[i, j] * solution[j]
        solution[i] = rest * factor[i, i]
        quadratic += solution[i] * solution[i]
    for i in range(size - 1, -1, -1):
        solution[i] *= factor[i, i]
        for j in range(i):
            solution[j] -= factor[i, j] * solution[i]
    return quadratic
