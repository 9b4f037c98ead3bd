"""The log-likelihood of any family, from its derivatives in the linear predictors.

The first `free` columns u of the model matrix have a slope for each cut, and the others, x, have
one: zⱼ = τⱼ − u′γⱼ − x′β − offset. Parameters are θ = (τ₁, γ₁, τ₂, γ₂, …, β).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.links import Link

if TYPE_CHECKING:
    from latentr2._models.family import Family

_CELLS = 200_000  # array cells at a time, so that memory stays flat and the work stays in cache
_FEWEST_ROWS = 256


class Derivatives(NamedTuple):
    """Of log P(Y = category), with the observations along the last axis."""

    log_p: Floats
    cuts: slice  # the z that it depends on
    score: Floats  # a row for each of those
    curvature: Floats  # the negative second derivatives, for each pair of those


class _Block(NamedTuple):
    """Rows of one category. The matrices are ∂zⱼ/∂(τⱼ, γⱼ) and ∂zⱼ/∂β, a column for each row."""

    rows: slice
    category: int
    own: Floats
    shared: Floats
    z: Floats


@dataclass(frozen=True)
class FamilyLikelihood:
    """Rows must be sorted by `y`, which takes each of the values 0 … r − 1."""

    x: Floats
    y: Ints
    weights: Floats
    offset: Floats
    link: Link
    family: "Family"
    free: int

    @property
    def cuts(self) -> int:
        return int(self.y[-1])

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, its gradient and the observed information (the negative Hessian)."""
        loglik, gradient, information = 0.0, np.zeros(theta.size), np.zeros((theta.size,) * 2)
        for block in self._blocks(theta):
            w = self.weights[block.rows]
            log_p, cuts, score, curvature = self.family.derivatives(
                self.link, block.z, block.category
            )
            loglik += float(w @ log_p)
            own, shared = self._places(cuts)
            gradient[own] += ((w * score) @ block.own.T).ravel()
            gradient[shared] += block.shared @ (w * score.sum(axis=0))
            self._add(information, block, cuts, w * curvature)
        return loglik, gradient, np.triu(information) + np.triu(information, 1).T

    def expected_information(self, theta: Floats) -> Floats:
        """Fisher's information. Where a fit implies negative probabilities it does not exist, and
        the observed information takes its place."""
        if self.family.canonical or any(
            self.family.crossed(block.z).any() for block in self._blocks(theta)
        ):
            return self.evaluate(theta)[2]
        information, k = np.zeros((theta.size,) * 2), self.cuts
        for block in self._blocks(theta):
            curvature = np.zeros((k, *block.z.shape))
            for category in range(k + 1):
                with np.errstate(all="ignore"):
                    log_p, cuts, score, _ = self.family.derivatives(self.link, block.z, category)
                    root = np.where(log_p > -700, score * np.exp(log_p / 2), 0)
                curvature[cuts, cuts] += root[:, None] * root
            self._add(information, block, slice(0, k), self.weights[block.rows] * curvature)
        return np.triu(information) + np.triu(information, 1).T

    def scores(self, theta: Floats) -> Iterator[tuple[slice, Floats]]:
        """Pieces of the rows, each with its rows' parts of the gradient, weights included."""
        for block in self._blocks(theta):
            _, cuts, score, _ = self.family.derivatives(self.link, block.z, block.category)
            score = self.weights[block.rows] * score
            own, shared = self._places(cuts)
            parts = np.zeros((theta.size, score.shape[1]))
            parts[own] = (score[:, None] * block.own).reshape(-1, score.shape[1])
            parts[shared] = block.shared * score.sum(axis=0)
            yield block.rows, parts.T

    def _add(self, information: Floats, block: _Block, cuts: slice, curvature: Floats) -> None:
        """Carry a curvature in z over to θ, and add it to the upper triangle of `information`."""
        width, size = block.own.shape
        for i, j in enumerate(range(cuts.start, cuts.stop)):
            later = (curvature[i, i:, None] * block.own).reshape(-1, size)
            rows = slice(j * width, (j + 1) * width)
            information[rows, rows.start : cuts.stop * width] += block.own @ later.T
        if block.shared.size:
            own, shared = self._places(cuts)
            sums = curvature.sum(axis=1)
            information[own, shared] += (sums[:, None] * block.own).reshape(
                -1, size
            ) @ block.shared.T
            information[shared, shared] += (block.shared * sums.sum(axis=0)) @ block.shared.T

    def _places(self, cuts: slice) -> tuple[slice, slice]:
        """Where in θ the parameters of these cuts lie, and where β does."""
        width = self.free + 1
        return slice(cuts.start * width, cuts.stop * width), slice(self.cuts * width, None)

    def _blocks(self, theta: Floats) -> Iterator[_Block]:
        k, free = self.cuts, self.free
        by_cut, beta = theta[: k * (free + 1)].reshape(k, -1), theta[k * (free + 1) :]
        size = max(_FEWEST_ROWS, _CELLS // (k * k + theta.size))
        edges = np.searchsorted(self.y, np.arange(k + 2))
        for category in range(k + 1):
            for start in range(edges[category], edges[category + 1], size):
                rows = slice(start, min(start + size, edges[category + 1]))
                columns = -self.x[rows].T
                own, shared = (
                    np.vstack([np.ones(rows.stop - start), columns[:free]]),
                    columns[free:],
                )
                z = by_cut @ own + (beta @ shared - self.offset[rows])
                yield _Block(rows, category, own, shared, z)
