"""The rows behind a fit, in the form that every check needs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.cumulative import CumulativeFit

_BLOCK = 500_000  # array cells at a time, so that memory stays flat


@dataclass(frozen=True)
class Sample:
    """The rows of positive weight, sorted by `y`, which takes each of the values 0 … r − 1."""

    fit: CumulativeFit
    x: Floats
    y: Ints
    weights: Floats
    offset: Floats
    eta: Floats  # x′β + offset

    @classmethod
    def of(
        cls,
        fit: CumulativeFit,
        x: Floats,
        y: Ints,
        weights: Floats | None = None,
        offset: Floats | None = None,
    ) -> "Sample":
        weights = np.ones(len(y)) if weights is None else np.asarray(weights, dtype=float)
        offset = np.zeros(len(y)) if offset is None else np.asarray(offset, dtype=float)
        rows = np.flatnonzero(weights)
        rows = rows[np.argsort(y[rows], kind="stable")]
        x, offset = np.asarray(x[rows], dtype=float), offset[rows]
        # Column by column, since a matrix product can round two equal rows differently.
        eta = offset.copy()
        for column, slope in zip(x.T, fit.coefficients, strict=True):
            eta += column * slope
        codes = np.unique(y[rows], return_inverse=True)[1]
        return cls(fit, x, codes, weights[rows], offset, eta)

    @property
    def cuts(self) -> int:
        """The number of thresholds, r − 1."""
        return self.fit.thresholds.size

    def blocks(self, width: int) -> Iterator[slice]:
        """The rows, in pieces small enough to hold `width` numbers for each."""
        size = max(1, _BLOCK // width)
        return (slice(start, start + size) for start in range(0, self.y.size, size))

    def probabilities(self) -> Iterator[tuple[slice, Floats]]:
        """Pieces of the rows, each with its fitted P(Y = j)."""
        for rows in self.blocks(self.cuts + 1):
            yield rows, self.fit.probabilities(self.eta[rows])
