"""The log-likelihood of any family, from its derivatives in the linear predictors.

The first columns u of the model matrix are the nonparallel ones, with a slope for each cut, and the
others, x, have one slope: zⱼ = τⱼ − u′γⱼ − x′β − offset. Parameters are θ = (τ₁, γ₁, τ₂, γ₂, …, β).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.model import Derivatives, Model

_BLOCK_SIZE = 200_000  # array elements at a time: memory stays flat, and the work stays in cache
_MIN_BLOCK_ROWS = 256


@dataclass(frozen=True)
class Likelihood:
    """Rows must be sorted by `y`, whose values lie in 0 … `cuts`."""

    model: Model
    cuts: int  # the number of thresholds, r − 1
    x: Floats
    y: Ints
    weights: Floats
    offset: Floats

    def take(self, rows: slice | Ints) -> "Likelihood":
        """The likelihood of some of the rows, which must stay in order."""
        x, y, weights, offset = self.x[rows], self.y[rows], self.weights[rows], self.offset[rows]
        return Likelihood(self.model, self.cuts, x, y, weights, offset)

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, its gradient and the observed information (the negative Hessian)."""
        loglik, gradient, information = 0.0, np.zeros(theta.size), np.zeros((theta.size,) * 2)
        for block in self._blocks:
            log_p, score, curvature = block.derivatives(block.predictors(theta))
            loglik += float(block.weights @ log_p)
            gradient += block.gradient(score)
            information += block.information(curvature)
        return loglik, gradient, information

    def expected_information(self, theta: Floats) -> Floats:
        """Fisher's information. Where a fit implies negative probabilities it does not exist, and
        the observed information takes its place."""
        family, information = self.model.family, np.zeros((theta.size,) * 2)
        for block in self._blocks:
            z = block.predictors(theta, all_cuts=True)
            if family.crossed(z).any():
                return self.evaluate(theta)[2]
            terms = family.expected_curvature(self.model.link, z)
            information += block._chain_rule((slice(None), *term) for term in terms)
        return information

    def cluster_scores(self, theta: Floats, clusters: Ints) -> Floats:
        """Each cluster's part of the gradient, a row for each. Clusters are numbered from 0."""
        sums, start = np.zeros((clusters.max() + 1, theta.size)), 0
        for block in self._blocks:
            score = block.weights * block.derivatives(block.predictors(theta)).score
            own = clusters[start : (start := start + block.y.size)]
            for positions, values, by_row in zip(*block.jacobian(), score, strict=True):
                np.add.at(sums, (own, positions), values * by_row)
        return sums

    def row_curvatures(self, theta: Floats) -> Floats:
        """The information that one observation in each row has on a shift of all its z."""
        curvatures = (
            block.derivatives(block.predictors(theta)).curvature for block in self._blocks
        )
        return np.concatenate([curvature.sum(axis=(0, 1)) for curvature in curvatures])

    def predictors(self, theta: Floats, all_cuts: bool = False) -> Floats:
        """The z on which each row's probability depends (`Family.window`), or all of them."""
        by_cut, beta = self._split(theta)
        shift, design = self._parallel @ beta + self.offset, self._by_cut_design()
        if all_cuts:
            return by_cut @ design - shift
        parts = [by_cut[cuts] @ design[:, rows] for rows, cuts in self._windows]
        return np.concatenate(parts, axis=1) - shift

    def derivatives(self, z: Floats) -> Derivatives:
        return self.model.family.derivatives(self.model.link, z, self.y, self.cuts)

    def gradient(self, score: Floats) -> Floats:
        """The weighted sum of the rows' derivatives in z, as a derivative in θ."""
        score, design = self.weights * score, self._by_cut_design()
        by_cut = np.zeros((self.cuts, len(design)))
        for rows, cuts in self._windows:
            by_cut[cuts] += score[:, rows] @ design[:, rows].T
        return np.concatenate([by_cut.ravel(), -(score.sum(axis=0) @ self._parallel)])

    def information(self, curvature: Floats) -> Floats:
        """As `gradient`, for the second derivatives."""
        return self._chain_rule((rows, cuts, curvature[..., rows]) for rows, cuts in self._windows)

    def jacobian(self) -> tuple[Ints, Floats]:
        """The nonzero entries of ∂z/∂θ: their positions in θ and their values. The axes are the
        cuts of a row's window, the entries, and the rows."""
        first, size = self.model.family.window(self.y, self.cuts)
        values = np.vstack([np.ones(self.y.size), -self.x.T])
        width, entries = self._width, np.arange(len(values))[:, None]
        cut = np.where(entries < width, (first + np.arange(size)[:, None])[:, None], self.cuts - 1)
        return cut * width + entries, np.broadcast_to(values, cut.shape)

    def _chain_rule(self, terms: Iterable[tuple[slice, slice, Floats]]) -> Floats:
        """Sum curvatures in z, each for some rows and some cuts, into the information for θ."""
        design, x, width = self._by_cut_design(), self._parallel, self._width
        weighted, split = self.weights * design, self.cuts * width
        information, total = np.zeros((split + x.shape[1],) * 2), np.zeros(self.y.size)
        for rows, cuts, curvature in terms:
            own, part = slice(cuts.start * width, cuts.stop * width), weighted[:, rows]
            if width == 1:  # thresholds alone: the loop below, in one product
                information[own, own] += curvature @ part[0]
            else:
                for j, start in enumerate(range(own.start, own.stop, width)):
                    later = (curvature[j, j:, None] * part).reshape(-1, part.shape[1])
                    information[start : start + width, start : own.stop] += (
                        design[:, rows] @ later.T
                    )
            if x.size:
                sums = curvature.sum(axis=1)
                mixed = (sums[:, None] * part).reshape(-1, part.shape[1])
                information[own, split:] -= mixed @ x[rows]
                total[rows] += sums.sum(axis=0)
        information[split:, split:] = (x.T * (self.weights * total)) @ x
        positions = np.arange(len(information))  # only the upper triangle is complete
        return np.where(positions[:, None] <= positions, information, information.T)

    def _split(self, theta: Floats) -> tuple[Floats, Floats]:
        """A row (τⱼ, γⱼ) for each cut, and β."""
        split = self.cuts * self._width
        return theta[:split].reshape(self.cuts, -1), theta[split:]

    def _by_cut_design(self) -> Floats:
        """∂zⱼ/∂(τⱼ, γⱼ), with a column for each row."""
        design = np.ones((self._width, self.y.size))
        if self.model.nonparallel_columns:
            design[1:] = -self.x[:, : self._width - 1].T
        return design

    @cached_property
    def _width(self) -> int:
        """The number of parameters that each cut has to itself."""
        return len(self.model.nonparallel_columns) + 1

    @cached_property
    def _parallel(self) -> Floats:
        return self.x[:, self._width - 1 :]

    @cached_property
    def _windows(self) -> list[tuple[slice, slice]]:
        """The runs of rows that depend on the same cuts, each with those cuts."""
        first, size = self.model.family.window(self.y, self.cuts)
        edges = np.searchsorted(first, np.arange(self.cuts - size + 2)).tolist()
        runs = enumerate(pairwise(edges))
        return [(slice(a, b), slice(cut, cut + size)) for cut, (a, b) in runs if a < b]

    @cached_property
    def _blocks(self) -> list["Likelihood"]:
        size = self.model.family.window(self.y[:1], self.cuts)[1]
        per_row = size * (size + self._width) + self.cuts + self.x.shape[1]
        step = max(_MIN_BLOCK_ROWS, _BLOCK_SIZE // per_row)
        return [self.take(slice(start, start + step)) for start in range(0, self.y.size, step)]
