"""Continuation-ratio models, P(Y = j | Y ≥ j) = F(zⱼ): stages that are passed one by one."""

import numpy as np

from latentr2._arrays import Floats
from latentr2._models.family import Family
from latentr2._models.family_likelihood import Derivatives
from latentr2._models.links import Link


class Continuation(Family):
    name = "continuation"
    title = "Continuation-ratio"
    equation = "P({y} = j | {y} ≥ j) = F({z}), F(z) = {F}"
    no_latent = "A continuation-ratio model has a latent response for each stage, not a single one."

    def log_probabilities(self, link: Link, z: Floats) -> Floats:
        reached = np.pad(np.cumsum(link.log_sf(z), axis=0), ((1, 0), (0, 0)))
        return reached + np.pad(link.log_cdf(z), ((0, 1), (0, 0)))

    def derivatives(self, link: Link, z: Floats, category: int) -> Derivatives:
        """A row passes each stage below its category, and stops at its own unless that is last."""
        z = z[: category + 1]
        steps = np.vstack([link.log_sf(z[:category]), link.log_cdf(z[category:])])
        score = np.exp(link.log_pdf(z) - steps)
        score[:category] *= -1
        curvature, own = np.zeros((len(z), *z.shape)), np.arange(len(z))
        curvature[own, own] = score * (score - link.pdf_slope(z))
        return Derivatives(steps.sum(axis=0), slice(0, len(z)), score, curvature)

    def null_thresholds(self, link: Link, counts: Floats) -> Floats:
        return link.quantile((counts / np.cumsum(counts[::-1])[::-1])[:-1])

    def favours(self, cuts: int, category: int) -> Floats:
        return np.diag(np.where(np.arange(cuts) < category, -1.0, 1.0))[: category + 1]
