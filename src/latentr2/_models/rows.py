"""The rows that a fit uses, in the order in which it uses them."""

from dataclasses import dataclass

import numpy as np

from latentr2._arrays import Floats, Ints


@dataclass(frozen=True)
class Rows:
    """The rows of positive weight, sorted by `y`, which takes each of the values 0 … r − 1."""

    index: Ints  # the position of each among the rows given
    y: Ints
    weights: Floats
    offset: Floats

    @classmethod
    def of(cls, y: Ints, weights: Floats | None, offset: Floats | None) -> "Rows":
        weights = np.ones(len(y)) if weights is None else weights
        offset = np.zeros(len(y)) if offset is None else offset
        index = np.flatnonzero(weights)
        index = index[np.argsort(y[index], kind="stable")]
        codes = np.cumsum(np.diff(y[index], prepend=y[index[:1]]) != 0)
        return cls(index, codes, weights[index], offset[index])

    @property
    def cuts(self) -> int:
        """The number of thresholds, r − 1."""
        return int(self.y.max(initial=0))
