"""Cumulative link models, P(Y ≤ j) = F(zⱼ): a latent response, cut at thresholds."""

from collections.abc import Iterator

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.fitter import fit_model
from latentr2._models.links import Link, link_named, log_interval, log_tail
from latentr2._models.model import Derivatives, Family, Model
from latentr2._models.model_fit import ModelFit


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

    def window(self, y: Ints, cuts: int) -> tuple[Ints, int]:
        """The cuts below and above a category. An end category ignores one of its two."""
        size = min(cuts, 2)
        return np.minimum(np.maximum(y - 1, 0), cuts - size), size

    def derivatives(self, link: Link, z: Floats, y: Ints, cuts: int) -> Derivatives:
        """`z` may have further axes between those of the cuts and the observations."""
        first, last = np.searchsorted(y, [1, cuts])  # rows [first, last) have two finite bounds
        log_p, score = np.empty(z.shape[1:]), np.zeros(z.shape)
        log_p[..., :first] = link.log_cdf(z[0, ..., :first])
        log_p[..., last:] = link.log_sf(z[-1, ..., last:])
        if first < last:
            log_p[..., first:last] = log_interval(link, *z[..., first:last])
        # f(z) / p, with a minus sign where z is a lower bound.
        score[0, ..., :last] = np.exp(link.log_pdf(z[0, ..., :last]) - log_p[..., :last])
        score[-1, ..., first:] = np.exp(link.log_pdf(z[-1, ..., first:]) - log_p[..., first:])
        score[0, ..., first:last] *= -1
        score[-1, ..., last:] *= -1
        curvature = score[:, None] * score
        for j, diagonal in enumerate(score * link.pdf_slope(z)):
            curvature[j, j] -= diagonal
        return Derivatives(log_p, score, curvature)

    def expected_curvature(self, link: Link, z: Floats) -> Iterator[tuple[slice, Floats]]:
        """(∂p/∂z)(∂p/∂z)′ / p for each category's probability p."""
        # F(z) is its nearer tail, or 1 minus that. Kept apart, the ones cancel exactly.
        right = z > 0
        tail = np.copysign(np.exp(log_tail(link, -np.abs(z), right)), 0.5 - right)
        p = np.diff(tail, axis=0, prepend=0, append=0)
        p += np.diff(right, axis=0, prepend=False, append=True)
        density, root = np.exp(link.log_pdf(z)), np.sqrt(np.maximum(p, 1e-300))
        for category in range(len(p)):
            cuts = slice(max(category - 1, 0), min(category + 1, len(z)))
            slopes = density[cuts] / root[category]
            slopes[1:] *= -1
            yield cuts, slopes[:, None] * slopes

    def null_thresholds(self, link: Link, counts: Floats) -> Floats:
        return link.quantile(np.cumsum(counts)[:-1] / counts.sum())

    def separation_constraints(self, cuts: int, category: int) -> Floats:
        upper, lower = np.eye(cuts)[category : category + 1], np.eye(cuts)[:category][-1:]
        return np.vstack([upper, -lower])

    def crossed(self, z: Floats) -> np.ndarray:
        return np.asarray((z[1:] < z[:-1]).any(axis=0))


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
