"""The adjacent-category and multinomial logit models, whose log odds are linear in z."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import log_softmax

from latentr2._arrays import Floats, Ints
from latentr2._models.links import Link
from latentr2._models.model import Derivatives, Family


class LogLinear(Family):
    links = ("logit",)

    @abstractmethod
    def log_odds(self, cuts: int) -> Floats:
        """The matrix that turns z into log(P(Y = j) / P(Y = first)), a row for each category."""

    def log_probabilities(self, link: Link, z: Floats) -> Floats:
        return log_softmax(self.log_odds(len(z)) @ z, axis=0)

    def derivatives(self, link: Link, z: Floats, y: Ints, cuts: int) -> Derivatives:
        """The mean and the covariance, over the categories, of the observed category's row of
        `log_odds` minus theirs. These differences keep their digits where P(Y = y) is near 1."""
        log_p, odds = self.log_probabilities(link, z), self.log_odds(cuts)
        p, score, squares = np.exp(log_p), np.empty(z.shape), np.empty((cuts * cuts, y.size))
        edges = np.searchsorted(y, np.arange(cuts + 2))
        for category in range(y[0], y[-1] + 1):
            rows, gaps = slice(*edges[category : category + 2]), (odds[category] - odds).T
            score[:, rows] = gaps @ p[:, rows]
            squares[:, rows] = (gaps[:, None] * gaps).reshape(cuts * cuts, -1) @ p[:, rows]
        curvature = squares.reshape(cuts, cuts, -1) - score[:, None] * score
        return Derivatives(log_p[y, np.arange(y.size)], score, curvature)

    def expected_curvature(self, link: Link, z: Floats) -> Iterator[tuple[slice, Floats]]:
        """The link is canonical, so the curvature is the same for every response."""
        lowest = np.zeros(z.shape[1], dtype=int)
        yield slice(0, len(z)), self.derivatives(link, z, lowest, len(z)).curvature

    def null_thresholds(self, link: Link, counts: Floats) -> Floats:
        return np.linalg.solve(self.log_odds(counts.size - 1)[1:], np.log(counts[1:] / counts[0]))

    def separation_constraints(self, cuts: int, category: int) -> Floats:
        odds = self.log_odds(cuts)
        return np.delete(odds[category] - odds, category, axis=0)


class Adjacent(LogLinear):
    """log(P(Y = j) / P(Y = j + 1)) = zⱼ."""

    name = "adjacent"
    title = "Adjacent-category"
    equation = "log(P({y} = j) / P({y} = next level)) = {z}"
    no_latent = "An adjacent-category model has no latent response that is cut at thresholds."

    def log_odds(self, cuts: int) -> Floats:
        return -np.tri(cuts + 1, cuts, -1)


class Multinomial(LogLinear):
    """log(P(Y = first) / P(Y = j)) = zⱼ, for unordered categories."""

    name = "multinomial"
    title = "Multinomial"
    equation = "log(P({y} = j) / P({y} = first level)) = −({z})"
    no_latent = "Unordered categories have no single latent response."
    ordered = False
    checks = ("hosmer_lemeshow",)

    def log_odds(self, cuts: int) -> Floats:
        return -np.eye(cuts + 1, cuts, -1)

    def cut_names(self, levels: Sequence[object]) -> list[str]:
        return [f"{level} vs {levels[0]}" for level in levels[1:]]

    def link_label(self, link: str) -> str:
        return f"multinomial {link}"
