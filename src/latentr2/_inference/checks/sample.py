"""The rows behind a fit, in the form that every check needs."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.fitter import fit_model
from latentr2._models.model_fit import ModelFit

_BLOCK_SIZE = 500_000  # array elements at a time, which bounds the memory


@dataclass(frozen=True)
class Sample:
    """The rows of positive weight, in the fitter's order."""

    fit: ModelFit
    x: Floats
    y: Ints
    weights: Floats
    offset: Floats
    doubt: str | None = None  # why no test's p can be trusted for these rows

    @classmethod
    def of(cls, fit: ModelFit, x: Floats, doubt: str | None = None) -> "Sample":
        rows = fit.maximum.rows
        x = np.asarray(x[rows.index], dtype=float)
        return cls(fit, x, rows.y, rows.weights, rows.offset, doubt)

    @property
    def cuts(self) -> int:
        """The number of thresholds, r − 1."""
        return self.fit.thresholds.size

    @property
    def nonparallel(self) -> np.ndarray:
        """A mask of the columns that have a slope for each threshold."""
        return self.fit.model.is_nonparallel(self.x.shape[1])

    @cached_property
    def score(self) -> Floats:
        """The value by which the rows are grouped: the ordinal score, or the linear predictor.

        With parallel slopes the two put the rows in the same order, and the linear predictor keeps
        them apart in the tails.
        """
        if self.fit.model.nonparallel_columns:
            ordered = self.fit.model.family.ordered
            return np.concatenate([ordinal_score(p, ordered) for _, p in self.probabilities()])
        # Column by column, since a matrix product can round two equal rows differently.
        eta = self.offset.astype(float)
        for column, slope in zip(self.x.T, self.fit.coefficients, strict=True):
            eta += column * slope
        return eta

    def refit(self, x: Floats, nonparallel: tuple[int, ...]) -> ModelFit:
        """Fit the same family and link with other columns or other nonparallel slopes."""
        model = replace(self.fit.model, nonparallel_columns=nonparallel)
        return fit_model(model, x, self.y, self.weights, self.offset)

    def blocks(self, width: int) -> Iterator[slice]:
        """Split the rows into blocks that are small enough to hold `width` numbers a row."""
        size = max(1, _BLOCK_SIZE // width)
        return (slice(start, start + size) for start in range(0, self.y.size, size))

    def probabilities(self) -> Iterator[tuple[slice, Floats]]:
        """Yield blocks of the rows, each with its fitted P(Y = j)."""
        for rows in self.blocks(self.cuts + 1):
            yield rows, self.fit.probabilities(self.x[rows], self.offset[rows])


def ordinal_score(probabilities: Floats, ordered: bool = True) -> Floats:
    """Return Σ j·P(Y = j), or 1 − P(Y = first) if unordered (Fagerland et al. 2008)."""
    values = np.arange(probabilities.shape[1])
    return probabilities @ (values if ordered else values > 0)
