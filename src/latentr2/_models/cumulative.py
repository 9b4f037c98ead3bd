"""Cumulative link models, P(Y ≤ j) = F(zⱼ): a latent response, cut at thresholds."""

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.family import Family, Model
from latentr2._models.family_likelihood import Derivatives, FamilyLikelihood
from latentr2._models.fitter import fit_model
from latentr2._models.likelihood import Likelihood
from latentr2._models.links import Link, link_named, log_interval
from latentr2._models.model_fit import ModelFit
from latentr2._models.separation import separating_columns


class Cumulative(Family):
    name = "cumulative"
    title = "Cumulative"
    equation = "P({y} ≤ j) = F({z}), F(z) = {F}"
    no_latent = None
    checks = ("brant", *Family.checks)

    def log_probabilities(self, link: Link, z: Floats) -> Floats:
        """Thresholds that cross are put in order, which keeps the result a distribution."""
        if self.crossed(z).any():
            z = np.sort(z, axis=0)
        inner = log_interval(link, z[:-1], z[1:])
        return np.vstack([link.log_cdf(z[0]), inner, link.log_sf(z[-1])])

    def derivatives(self, link: Link, z: Floats, category: int) -> Derivatives:
        cuts = slice(max(category - 1, 0), min(category + 1, len(z)))
        bounds = z[cuts]
        if len(bounds) == 2:
            log_p, signs = log_interval(link, *bounds), [[-1], [1]]
        elif category:
            log_p, signs = link.log_sf(bounds[0]), [[-1]]
        else:
            log_p, signs = link.log_cdf(bounds[0]), [[1]]
        score = np.exp(link.log_pdf(bounds) - log_p) * signs
        curvature, own = score[:, None] * score, np.arange(len(bounds))
        curvature[own, own] -= score * link.pdf_slope(bounds)
        return Derivatives(log_p, cuts, score, curvature)

    def null_thresholds(self, link: Link, counts: Floats) -> Floats:
        return link.quantile(np.cumsum(counts)[:-1] / counts.sum())

    def favours(self, cuts: int, category: int) -> Floats:
        upper, lower = np.eye(cuts)[category : category + 1], np.eye(cuts)[:category][-1:]
        return np.vstack([upper, -lower])

    def crossed(self, z: Floats) -> np.ndarray:
        return np.asarray((z[1:] < z[:-1]).any(axis=0))

    # With parallel slopes there is faster code, on whose very digits stored simulation fits rest.

    def likelihood(
        self, x: Floats, y: Ints, weights: Floats, offset: Floats, link: Link, free: int
    ) -> Likelihood | FamilyLikelihood:
        if free:
            return super().likelihood(x, y, weights, offset, link, free)
        return Likelihood(x, y, weights, offset, link)

    def separating_columns(self, x: Floats, y: Ints, free: np.ndarray) -> tuple[int, ...]:
        return super().separating_columns(x, y, free) if free.any() else separating_columns(x, y)


CUMULATIVE = Cumulative()


def fit_cumulative(
    x: Floats,
    y: Ints,
    link: str = "probit",
    weights: Floats | None = None,
    offset: Floats | None = None,
) -> ModelFit:
    """Fit P(Y ≤ j) = F(τⱼ − x′β − offset), as `fit_model` does.

    `link` names the error distribution, whatever the number of categories (see `stated_link`).
    """
    return fit_model(Model(CUMULATIVE, link_named(link)), x, y, weights, offset)
