"""Continuation-ratio models, P(Y = j | Y ≥ j) = F(zⱼ): stages that are passed one by one."""

from collections.abc import Iterator

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.links import Link
from latentr2._models.model import Derivatives, Family


class Continuation(Family):
    name = "continuation"
    title = "Continuation-ratio"
    equation = "P({y} = j | {y} ≥ j) = F({z}), F(z) = {F}"
    no_latent = "A continuation-ratio model has a latent response for each stage, not a single one."

    def log_probabilities(self, link: Link, z: Floats) -> Floats:
        reached = np.pad(np.cumsum(link.log_sf(z), axis=0), ((1, 0), (0, 0)))
        return reached + np.pad(link.log_cdf(z), ((0, 1), (0, 0)))

    def derivatives(self, link: Link, z: Floats, y: Ints, cuts: int) -> Derivatives:
        """A row passes each stage below its category, and stops at its own unless that is last."""
        log_p, score, curvature = np.zeros(y.size), np.zeros(z.shape), np.zeros((cuts, *z.shape))
        edges = np.searchsorted(y, np.arange(cuts + 1))
        for stage in range(min(y[-1] + 1, cuts)):
            reached, stopped = slice(edges[stage], None), edges[stage + 1] - edges[stage]
            own = z[stage, reached]
            log_step = np.concatenate([link.log_cdf(own[:stopped]), link.log_sf(own[stopped:])])
            slope = np.exp(link.log_pdf(own) - log_step)
            slope[stopped:] *= -1
            log_p[reached] += log_step
            score[stage, reached] = slope
            curvature[stage, stage, reached] = slope * (slope - link.pdf_slope(own))
        return Derivatives(log_p, score, curvature)

    def expected_curvature(self, link: Link, z: Floats) -> Iterator[tuple[slice, Floats]]:
        """Each stage's binary information f² / (F (1 − F)), times the chance of reaching it."""
        log_reached = np.zeros(z.shape[1])
        for stage, own in enumerate(z):
            log_pdf, log_sf = link.log_pdf(own), link.log_sf(own)
            log_term = log_reached + (log_pdf - link.log_cdf(own)) + (log_pdf - log_sf)
            yield slice(stage, stage + 1), np.exp(log_term)[None, None]
            log_reached += log_sf

    def null_thresholds(self, link: Link, counts: Floats) -> Floats:
        return link.quantile((counts / np.cumsum(counts[::-1])[::-1])[:-1])

    def separation_constraints(self, cuts: int, category: int) -> Floats:
        return np.diag(np.where(np.arange(cuts) < category, -1.0, 1.0))[: category + 1]
