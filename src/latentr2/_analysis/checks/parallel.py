"""The likelihood-ratio test against P(Y ≤ j) = F(τⱼ − x′βⱼ − offset), with slopes for each j."""

from dataclasses import dataclass

import numpy as np

from latentr2._analysis.checks import slopes
from latentr2._analysis.checks.outcome import Outcome, chi_square, no_test
from latentr2._analysis.checks.sample import Sample
from latentr2._arrays import Floats
from latentr2._models.links import log_interval
from latentr2._models.newton import maximize
from latentr2._models.status import Status

_ITERATIONS = 50  # from the parallel fit, a maximum that exists takes about five
_FLAT = 1e-8  # less curvature than this, in units of one row's weight, means no maximum


def parallel_slopes(sample: Sample) -> Outcome:
    if reason := slopes.obstacle(sample):
        return no_test(reason)
    model = FreeSlopes(sample, slopes.coordinates(sample)[0])
    start = np.zeros(sample.cuts * model.design.shape[1])
    ascent = maximize(model.evaluate, start, _ITERATIONS)
    flat = _FLAT * sample.weights.min() / sample.weights.mean()
    if ascent.status is not Status.CONVERGED or np.linalg.eigvalsh(ascent.information)[0] < flat:
        return no_test(
            "The model with slopes for each threshold did not converge, as happens when a "
            "predictor separates two neighbouring categories."
        )
    crossing = None
    if share := model.crossing(ascent.theta):
        crossing = f"The free slopes give a negative probability to {100 * share:.2g}% of the rows."
    return chi_square(
        2 * (ascent.loglik * sample.weights.mean() - sample.fit.loglik),
        start.size - sample.cuts - (model.design.shape[1] - 1),
        slopes.sparseness(sample),
        crossing,
    )


@dataclass(frozen=True)
class FreeSlopes:
    """Threshold j of a row lies at τⱼ − η + design′δⱼ, so δ = 0 is the parallel fit."""

    sample: Sample
    design: Floats

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, its gradient and the observed information, at mean weight 1."""
        sample, link, k = self.sample, self.sample.fit.link, self.sample.cuts
        delta = theta.reshape(k, -1)
        loglik, gradient, information = 0.0, np.zeros_like(delta), np.zeros(delta.shape * 2)
        edges, unit = np.searchsorted(sample.y, np.arange(k + 2)), sample.weights.mean()
        for category in range(k + 1):
            rows = slice(edges[category], edges[category + 1])
            x, w = self.design[rows], sample.weights[rows] / unit
            bounds = {
                j: sample.fit.thresholds[j] - sample.eta[rows] + x @ delta[j]
                for j in (category - 1, category)
                if 0 <= j < k
            }
            if len(bounds) == 2:
                log_p = log_interval(link, bounds[category - 1], bounds[category])
            else:
                log_p = link.log_sf(bounds[k - 1]) if category else link.log_cdf(bounds[0])
            loglik += float(w @ log_p)
            # ∂ log p / ∂ bound: f/p at the upper bound, −f/p at the lower.
            pulls = {
                j: np.exp(link.log_pdf(z) - log_p) * (1 if j == category else -1)
                for j, z in bounds.items()
            }
            for j, pull in pulls.items():
                gradient[j] += (w * pull) @ x
                information[j, :, j] += (x.T * (w * pull * (pull - link.pdf_slope(bounds[j])))) @ x
            if len(bounds) == 2:
                shared = (x.T * (w * pulls[category - 1] * pulls[category])) @ x
                information[category - 1, :, category] = shared
                information[category, :, category - 1] = shared
        return loglik, gradient.ravel(), information.reshape(theta.size, theta.size)

    def crossing(self, theta: Floats) -> float:
        """The share of the rows, by weight, whose thresholds are out of order."""
        sample = self.sample
        gaps, shifts = np.diff(sample.fit.thresholds), np.diff(theta.reshape(sample.cuts, -1).T)
        crossed = sum(
            sample.weights[rows] @ np.any(gaps + self.design[rows] @ shifts < 0, axis=1)
            for rows in sample.blocks(sample.cuts)
        )
        return float(crossed / sample.weights.sum())
