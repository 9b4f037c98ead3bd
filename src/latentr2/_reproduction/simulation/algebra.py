"""The kernel's arithmetic: plain loops that allocate nothing, and the options to compile them."""

import math

from numba import njit

from latentr2._arrays import Floats

# `forceinline` makes the kernel a single function. Otherwise the process that compiles it calls
# each helper as first compiled, while other processes load copies that LLVM has optimized again,
# and their last bits can differ.
_OPTIONS = {
    "forceinline": True,
    "error_model": "numpy",
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}

#: For the functions that the kernel calls. It allows fused multiply-add, and no other shortcut.
compiled = njit(fastmath={"contract"}, **_OPTIONS)

#: For those that sum over the rows, which vectorizes only if the terms may be reordered.
compiled_sum = njit(fastmath={"contract", "reassoc", "nsz"}, **_OPTIONS)

_MIN_PIVOT = 1e-6  # as a share of the diagonal element


@compiled
def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Highest power first. Horner's rule runs on the odd and even powers side by side, which
    halves the chain of operations that wait for each other."""
    odd, even = coefficients[:2]
    for coefficient in coefficients[2:]:
        odd, even = even, odd * (x * x) + coefficient
    return odd * x + even


@compiled_sum
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@compiled
def cholesky(matrix: Floats, size: int) -> bool:
    """Replace the lower triangle by its Cholesky factor. False if the matrix is nearly singular."""
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for c in range(j):
                rest -= matrix[i, c] * matrix[j, c]
            if j < i:
                matrix[i, j] = rest / matrix[j, j]
            elif rest > _MIN_PIVOT * matrix[i, i]:
                matrix[i, i] = math.sqrt(rest)
            else:
                return False
    return True


@compiled
def cholesky_solve(factor: Floats, right: Floats, solution: Floats, size: int) -> float:
    """Solve with the factor that `cholesky` left. Returns right′ solution."""
    quadratic = 0.0
    for i in range(size):
        rest = right[i]
        for j in range(i):
            rest -= factor[i, j] * solution[j]
        solution[i] = rest / factor[i, i]
        quadratic += solution[i] * solution[i]
    for i in range(size - 1, -1, -1):
        solution[i] /= factor[i, i]
        for j in range(i):
            solution[j] -= factor[i, j] * solution[i]
    return quadratic
