"""The log-likelihood of any family, with its gradient and information, by the chain rule.

A family gives each row's derivatives in the linear predictors z. These are linear in the
parameters. With the nonparallel columns v first in the model matrix, and the parallel ones x after
them,

    zⱼ = τⱼ − v′γⱼ − x′β − offset = d′αⱼ − x′β − offset,

where d = (1, −v) is the row's *cut design*, and αⱼ = (τⱼ, γⱼ) holds the parameters that cut j has
to itself. Without nonparallel columns, d is 1 and αⱼ is the threshold. The parameters are listed
as θ = (α₁, α₂, …, β). If a row has weight w, scores sⱼ and curvatures cⱼₖ, it adds

    to the gradient      w sⱼ d          for αⱼ,
                         −w Σⱼ sⱼ x      for β;
    to the information   w cⱼₖ d d′      for αⱼ and αₖ,
                         −w Σₖ cⱼₖ d x′  for αⱼ and β,
                         w Σⱼₖ cⱼₖ x x′  for β.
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
    """A model with its data. The rows must be sorted by `y`, whose values lie in 0 … `cuts`."""

    model: Model
    cuts: int  # the number of thresholds, r − 1
    x: Floats  # the nonparallel columns, then the parallel ones
    y: Ints
    weights: Floats
    offset: Floats

    def take(self, rows: slice | Ints) -> "Likelihood":
        """Return the likelihood of some of the rows, which must stay sorted by `y`."""
        x, y, weights, offset = self.x[rows], self.y[rows], self.weights[rows], self.offset[rows]
        return Likelihood(self.model, self.cuts, x, y, weights, offset)

    # What a fit and its standard errors need.

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """Return the log-likelihood, its gradient and the observed information (minus Hessian)."""
        loglik, gradient, information = 0.0, np.zeros(theta.size), np.zeros((theta.size,) * 2)
        for block in self._blocks:
            log_p, score, curvature = block.derivatives(block.predictors(theta))
            loglik += float(block.weights @ log_p)
            gradient += block.gradient(score)
            information += block.information(curvature)
        return loglik, gradient, information

    def expected_information(self, theta: Floats) -> Floats:
        """Return Fisher's information.

        It does not exist where crossed thresholds imply a negative probability. The observed
        information then takes its place.
        """
        family, information = self.model.family, np.zeros((theta.size,) * 2)
        for block in self._blocks:
            z = block.predictors(theta, all_cuts=True)
            if family.crossed(z).any():
                return self.evaluate(theta)[2]
            terms = family.expected_curvature(self.model.link, z)
            information += block._chain_rule((slice(None), cuts, term) for cuts, term in terms)
        return information

    def cluster_scores(self, theta: Floats, clusters: Ints) -> Floats:
        """Return each cluster's part of the gradient as a row. Clusters are numbered from 0."""
        sums, start = np.zeros((clusters.max() + 1, theta.size)), 0
        for block in self._blocks:
            score = block.weights * block.derivatives(block.predictors(theta)).score
            block_clusters = clusters[start : start + block.y.size]
            for positions, values, cut_score in zip(*block.jacobian(), score, strict=True):
                np.add.at(sums, (block_clusters, positions), values * cut_score)
            start += block.y.size
        return sums

    def row_curvatures(self, theta: Floats) -> Floats:
        """Return the information that one observation in each row has on a shift of all its z."""
        curvatures = (
            block.derivatives(block.predictors(theta)).curvature for block in self._blocks
        )
        return np.concatenate([curvature.sum(axis=(0, 1)) for curvature in curvatures])

    # The steps of the chain rule, which quadrature also takes one by one.

    def predictors(self, theta: Floats, all_cuts: bool = False) -> Floats:
        """Return the z of each row's window (see `Family.window`), or those of all the cuts."""
        alpha = theta[: self._beta_start].reshape(self.cuts, -1)
        shift = self._parallel_x @ theta[self._beta_start :] + self.offset
        design = self._cut_design()
        if all_cuts:
            return alpha @ design - shift
        parts = [alpha[cuts] @ design[:, rows] for rows, cuts in self._windows]
        return np.concatenate(parts, axis=1) - shift

    def derivatives(self, z: Floats) -> Derivatives:
        """Return each row's log-probability and its derivatives in z."""
        return self.model.family.derivatives(self.model.link, z, self.y, self.cuts)

    def gradient(self, score: Floats) -> Floats:
        """Return the gradient in θ, given each row's score in z."""
        score, design = self.weights * score, self._cut_design()
        for_alpha = np.zeros((self.cuts, len(design)))
        for rows, cuts in self._windows:
            for_alpha[cuts] += score[:, rows] @ design[:, rows].T
        return np.concatenate([for_alpha.ravel(), -(score.sum(axis=0) @ self._parallel_x)])

    def information(self, curvature: Floats) -> Floats:
        """Return the information for θ, given each row's curvature in z."""
        return self._chain_rule((rows, cuts, curvature[..., rows]) for rows, cuts in self._windows)

    def jacobian(self) -> tuple[Ints, Floats]:
        """Return the nonzero entries of ∂z/∂θ: their positions in θ, and their values.

        For every cut the values are (d, −x), at the positions of that cut's α and of β. Both arrays
        have three axes: the cuts of a row's window, these entries, and the rows.
        """
        first_cut, size = self.model.family.window(self.y, self.cuts)
        values = np.vstack([np.ones(self.y.size), -self.x.T])
        entry = np.arange(len(values))[:, None]
        cut = (first_cut + np.arange(size)[:, None])[:, None]
        in_alpha = cut * self._alpha_size + entry
        in_beta = self._beta_start + entry - self._alpha_size
        positions = np.where(entry < self._alpha_size, in_alpha, in_beta)
        return positions, np.broadcast_to(values, positions.shape)

    def _chain_rule(self, terms: Iterable[tuple[slice, slice, Floats]]) -> Floats:
        """Return the information for θ, by the formulas at the top of this module.

        Each term is a slice of the rows, a slice of the cuts, and the curvatures cⱼₖ of those rows
        in those cuts. Only the upper triangle is summed, and it is mirrored at the end.
        """
        design, x, alpha_size = self._cut_design(), self._parallel_x, self._alpha_size
        weighted_design, beta = self.weights * design, slice(self._beta_start, None)
        information = np.zeros((self._beta_start + x.shape[1],) * 2)
        total_curvature = np.zeros(self.y.size)  # Σⱼₖ cⱼₖ
        for rows, cuts, curvature in terms:
            alphas = slice(cuts.start * alpha_size, cuts.stop * alpha_size)
            weighted = weighted_design[:, rows]
            _add_alpha_block(information[alphas, alphas], curvature, design[:, rows], weighted)
            if x.size:
                by_cut = curvature.sum(axis=1)  # Σₖ cⱼₖ
                times_design = (by_cut[:, None] * weighted).reshape(-1, weighted.shape[1])
                information[alphas, beta] -= times_design @ x[rows]
                total_curvature[rows] += by_cut.sum(axis=0)
        information[beta, beta] = (x.T * (self.weights * total_curvature)) @ x
        index = np.arange(len(information))
        return np.where(index[:, None] <= index, information, information.T)

    # The layout of the parameters and the rows.

    def _cut_design(self) -> Floats:
        """Return d = ∂zⱼ/∂αⱼ, with a column for each row."""
        design = np.ones((self._alpha_size, self.y.size))
        if self.model.nonparallel_columns:
            design[1:] = -self.x[:, : self._alpha_size - 1].T
        return design

    @cached_property
    def _alpha_size(self) -> int:
        return len(self.model.nonparallel_columns) + 1

    @cached_property
    def _beta_start(self) -> int:
        return self.cuts * self._alpha_size

    @cached_property
    def _parallel_x(self) -> Floats:
        return self.x[:, self._alpha_size - 1 :]

    @cached_property
    def _windows(self) -> list[tuple[slice, slice]]:
        """Each run of rows that have the same window, with the cuts of that window."""
        first_cut, size = self.model.family.window(self.y, self.cuts)
        edges = np.searchsorted(first_cut, np.arange(self.cuts - size + 2)).tolist()
        return [
            (slice(start, stop), slice(cut, cut + size))
            for cut, (start, stop) in enumerate(pairwise(edges))
            if start < stop
        ]

    @cached_property
    def _blocks(self) -> list["Likelihood"]:
        """The rows in blocks, whose working arrays have about `_BLOCK_SIZE` elements."""
        window_size = self.model.family.window(self.y[:1], self.cuts)[1]
        per_row = window_size * (window_size + self._alpha_size) + self.cuts + self.x.shape[1]
        rows = max(_MIN_BLOCK_ROWS, _BLOCK_SIZE // per_row)
        return [self.take(slice(start, start + rows)) for start in range(0, self.y.size, rows)]


def _add_alpha_block(block: Floats, curvature: Floats, design: Floats, weighted: Floats) -> None:
    """Add Σ w cⱼₖ d d′ to the `block` of the information, for each pair of cuts j ≤ k.

    `design` holds d for each row, and `weighted` holds w d.
    """
    size, rows = design.shape
    if size == 1:  # d is 1, so one product serves all pairs
        block += curvature @ weighted[0]
        return
    for j in range(len(curvature)):
        with_later_cuts = (curvature[j, j:, None] * weighted).reshape(-1, rows)
        block[j * size : (j + 1) * size, j * size :] += design @ with_later_cuts.T
