"""Well-conditioned coordinates for a model matrix, so that its units do not matter.

Raw columns can differ in size by many powers of ten, or be nearly collinear like the powers of a
year. Newton's method would then lose its digits. So the fitter centres the columns and rotates them
to be uncorrelated, by a QR decomposition, which also shows which of them are redundant. Medians
take the place of means, and far rows are shrunk, so that one wild value cannot set the scale.
"""

from dataclasses import dataclass

import numpy as np

from latentr2._arrays import Floats

_SAMPLE_ROWS = 20_000  # rows that suffice for a typical value and spread
_BLOCK_ROWS = 4_096
_OUTLIER_DISTANCE = 10.0  # in median absolute deviations
_RANK_TOLERANCE = 1e-9  # relative to a column's norm
_ROUNDING = 1e-15  # relative to a column's values


@dataclass(frozen=True)
class Basis:
    """New coordinates, `(x − centre) @ rotation`, whose columns are uncorrelated and of unit size.

    Far outliers count for less in both.
    """

    centre: Floats
    rotation: Floats  # one column for each column of x that is not dependent
    dependent: tuple[int, ...]  # columns that are constant or follow from earlier ones

    def with_intercept(self, x: Floats) -> Floats:
        """Return a column of ones, and then the new coordinates of `x`."""
        return np.column_stack([np.ones(len(x)), (x - self.centre) @ self.rotation])

    def transform(self, x: Floats) -> None:
        """Overwrite `x`, which has no dependent column, with its new coordinates."""
        for start in range(0, len(x), _BLOCK_ROWS):
            block = x[start : start + _BLOCK_ROWS]
            block[:] = (block - self.centre) @ self.rotation


def find_basis(x: Floats) -> Basis:
    """Return well-conditioned coordinates for `x`, and its constant and collinear columns.

    Of columns that are collinear with each other, the last counts as the dependent one, as in R.
    """
    centre, spread = centre_and_spread(x)
    factor = _factor_with_intercept(x, centre, spread)

    # A column is dependent if no more of it is left, after the earlier columns, than rounding
    # explains. That depends on its size before centring too.
    norms = np.linalg.norm(factor[:, 1:], axis=0)
    negligible = _RANK_TOLERANCE * norms + _ROUNDING * np.abs(centre) / spread
    kept = list(range(x.shape[1]))
    while True:
        triangle = qr_factor(factor[:, [0, *(j + 1 for j in kept)]])[1:, 1:]
        beyond_the_rows = np.zeros(len(kept) - len(triangle))  # if columns outnumber the rows
        left_over = np.append(np.abs(np.diag(triangle)), beyond_the_rows)
        dependent = np.flatnonzero(left_over <= negligible[kept])
        if not dependent.size:
            break
        del kept[dependent[0]]

    rotation = np.zeros((x.shape[1], len(kept)))
    rotation[kept] = np.linalg.inv(triangle) / spread[kept, None]
    return Basis(centre, rotation, tuple(j for j in range(x.shape[1]) if j not in kept))


def _factor_with_intercept(x: Floats, centre: Floats, spread: Floats) -> Floats:
    """Return the R of a QR decomposition of [1, standardized x] / √n, built block by block.

    Its columns have the same lengths and angles as those of that matrix, in far fewer rows.
    """
    factor = np.zeros((0, x.shape[1] + 1))
    for start in range(0, len(x), _BLOCK_ROWS):
        block = (x[start : start + _BLOCK_ROWS] - centre) / spread
        block = np.column_stack([np.ones(len(block)), block]) * damping(block)[:, None]
        factor = qr_factor(np.vstack([factor, block]))
    return factor / np.sqrt(len(x))


def centre_and_spread(x: Floats) -> tuple[Floats, Floats]:
    """Return each column's median, and its median distance from that among the rows that differ.

    Leaving out the rows at the median gives a rare dummy a spread of 1, not 0.
    """
    sample = x[:: max(1, len(x) // _SAMPLE_ROWS)]
    centre = np.sort(sample, axis=0)[len(sample) // 2]
    spread = np.ones(x.shape[1])
    for j, distances in enumerate(np.abs(sample - centre).T):
        if not distances.any():  # the sample may have missed the few rows that differ
            distances = np.abs(x[:, j] - centre[j])
        positive = np.sort(distances[distances > 0])
        if positive.size:
            spread[j] = positive[(positive.size - 1) // 2]
    return centre, spread


def damping(standardized: Floats) -> Floats:
    """Return a factor for each row: 1 if it is ordinary, and less the farther out it lies."""
    distance = np.abs(standardized).max(axis=1, initial=0)
    return _OUTLIER_DISTANCE / np.maximum(distance, _OUTLIER_DISTANCE)


def qr_factor(matrix: Floats) -> Floats:
    """Return the R of a QR decomposition."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))
