"""Well-conditioned coordinates for a model matrix, so that its units do not matter."""

from dataclasses import dataclass

import numpy as np

from latentr2._arrays import Floats

_SAMPLE_ROWS = 20_000  # rows that suffice for a typical value and spread
_BLOCK_ROWS = 4_096
_OUTLIER_DISTANCE = 10.0  # in median absolute deviations
_RANK_TOLERANCE = 1e-9  # relative to a column's norm


@dataclass(frozen=True)
class Basis:
    """`(x − centre) @ rotation` has uncorrelated columns of unit size, far outliers aside."""

    centre: Floats
    rotation: Floats  # one column for each column of x that is not dependent
    dependent: tuple[int, ...]  # columns that are constant or follow from earlier ones

    def transform(self, x: Floats) -> None:
        """Overwrite `x`, which has no dependent column, with its new coordinates."""
        for start in range(0, len(x), _BLOCK_ROWS):
            block = x[start : start + _BLOCK_ROWS]
            block[:] = (block - self.centre) @ self.rotation


def standardize(x: Floats) -> tuple[Floats, Floats]:
    """Each column's median, and its median distance from it among the rows that differ."""
    sample = x[:: max(1, len(x) // _SAMPLE_ROWS)]
    centre = np.sort(sample, axis=0)[len(sample) // 2]
    spread = np.ones(x.shape[1])
    for j, column in enumerate(np.abs(sample - centre).T):
        if not column.any():
            column = np.abs(x[:, j] - centre[j])
        if (distances := np.sort(column[column > 0])).size:
            spread[j] = distances[(distances.size - 1) // 2]
    return centre, spread


def damping(standardized: Floats) -> Floats:
    """A factor for each row: 1 for ordinary rows, and less the farther out a row lies."""
    return _OUTLIER_DISTANCE / np.maximum(
        np.abs(standardized).max(axis=1, initial=0), _OUTLIER_DISTANCE
    )


def find_basis(x: Floats) -> Basis:
    centre, spread = standardize(x)
    # A QR factor, built block by block, has the geometry of [1, x] in p + 1 rows.
    factor = np.zeros((0, x.shape[1] + 1))
    for start in range(0, len(x), _BLOCK_ROWS):
        block = (x[start : start + _BLOCK_ROWS] - centre) / spread
        block = np.column_stack([np.ones(len(block)), block]) * damping(block)[:, None]
        factor = qr_factor(np.vstack([factor, block]))
    factor = factor / np.sqrt(len(x))

    # What rounding alone leaves of a column depends on its size before centring.
    noise = (
        _RANK_TOLERANCE * np.linalg.norm(factor[:, 1:], axis=0) + 1e-15 * np.abs(centre) / spread
    )
    kept = list(range(x.shape[1]))
    while True:
        triangle = qr_factor(factor[:, [0, *(j + 1 for j in kept)]])[1:, 1:]
        left = np.append(np.abs(np.diag(triangle)), np.zeros(len(kept) - len(triangle)))
        if not (weak := np.flatnonzero(left <= noise[kept])).size:
            break
        del kept[weak[0]]
    rotation = np.zeros((x.shape[1], len(kept)))
    rotation[kept] = np.linalg.inv(triangle) / spread[kept, None]
    return Basis(centre, rotation, tuple(j for j in range(x.shape[1]) if j not in kept))


def qr_factor(matrix: Floats) -> Floats:
    """The R of a QR decomposition."""
    return np.asarray(np.linalg.qr(matrix, mode="r"))
