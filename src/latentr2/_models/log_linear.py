"""What the two logit families share: log P(Y = j) is linear in z, but for a constant."""

from abc import abstractmethod

import numpy as np
from scipy.special import log_softmax

from latentr2._arrays import Floats
from latentr2._models.family import Family
from latentr2._models.family_likelihood import Derivatives
from latentr2._models.links import Link


class LogLinear(Family):
    links = ("logit",)
    canonical = True

    @abstractmethod
    def log_odds(self, cuts: int) -> Floats:
        """The matrix that turns z into log(P(Y = j) / P(Y = first)), a row for each category."""

    def log_probabilities(self, link: Link, z: Floats) -> Floats:
        return log_softmax(self.log_odds(len(z)) @ z, axis=0)

    def derivatives(self, link: Link, z: Floats, category: int) -> Derivatives:
        """The mean and the covariance, over the categories, of their distance from this one."""
        k, log_p = len(z), self.log_probabilities(link, z)
        gaps, p = (self.log_odds(k)[category] - self.log_odds(k)).T, np.exp(log_p)
        score = gaps @ p
        squares = ((gaps[:, None] * gaps).reshape(k * k, -1) @ p).reshape(k, k, -1)
        return Derivatives(log_p[category], slice(0, k), score, squares - score[:, None] * score)

    def null_thresholds(self, link: Link, counts: Floats) -> Floats:
        return np.linalg.solve(self.log_odds(counts.size - 1)[1:], np.log(counts[1:] / counts[0]))

    def favours(self, cuts: int, category: int) -> Floats:
        odds = self.log_odds(cuts)
        return np.delete(odds[category] - odds, category, axis=0)
