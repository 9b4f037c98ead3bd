"""The kernel's linear algebra: plain loops, which vectorize and allocate nothing."""

import math

from latentr2._arrays import Floats
from latentr2._simulation.tails import compiled


@compiled
def subtract(number: float, values: Floats, out: Floats) -> None:
    for i in range(out.size):
        out[i] = number - values[i]


@compiled
def total(a: Floats) -> float:
    result = 0.0
    for i in range(a.size):
        result += a[i]
    return result


@compiled
def dot(a: Floats, b: Floats) -> float:
    result = 0.0
    for i in range(a.size):
        result += a[i] * b[i]
    return result


@compiled
def weighted_dot(weights: Floats, a: Floats, b: Floats) -> float:
    result = 0.0
    for i in range(a.size):
        result += weights[i] * a[i] * b[i]
    return result


@compiled
def factorize(matrix: Floats, size: int) -> bool:
    """Replace the lower triangle by its Cholesky factor. False if it is nearly singular."""
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for c in range(j):
                rest -= matrix[i, c] * matrix[j, c]
            if j < i:
                matrix[i, j] = rest / matrix[j, j]
            elif rest > 1e-6 * matrix[i, i]:
                matrix[i, i] = math.sqrt(rest)
            else:
                return False
    return True


@compiled
def solve(factor: Floats, right: Floats, solution: Floats, size: int) -> float:
    """Solve with a matrix that `factorize` has seen. Returns right′ solution."""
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
