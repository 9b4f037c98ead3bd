"""The log-likelihood of a cumulative link model, with its analytic derivatives.

Parameters are θ = (τ₁ … τᵣ₋₁, β). A row in category j contributes log(F(u) − F(l)), with upper
bound u = τⱼ − η, lower bound l = τⱼ₋₁ − η and η = x′β + offset.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.links import Link, log_interval, log_tail

_BLOCK = 8_192  # rows at a time, so that memory stays flat and the work stays in cache


@dataclass(frozen=True)
class Likelihood:
    """Rows must be sorted by `y`, which takes each of the values 0 … r − 1."""

    x: Floats
    y: Ints
    weights: Floats
    offset: Floats
    link: Link

    @property
    def cuts(self) -> int:
        """The number of thresholds, r − 1."""
        return int(self.y[-1])

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """The log-likelihood, its gradient and the observed information (the negative Hessian)."""
        k, link = self.cuts, self.link
        loglik, gradient, information = 0.0, np.zeros(theta.size), np.zeros((theta.size,) * 2)
        if np.any(np.diff(theta[:k]) <= 0):
            return -np.inf, gradient, information
        bounds = np.concatenate([[0.0], theta[:k], [0.0]])  # the open ends are never used
        for rows in self._blocks():
            x, y, w = self.x[rows], self.y[rows], self.weights[rows]
            eta = x @ theta[k:] + self.offset[rows]
            lower, upper = bounds[y] - eta, bounds[y + 1] - eta
            first, last = np.searchsorted(y, [1, k])  # rows [first, last) have both bounds
            log_p = np.concatenate(
                [
                    link.log_cdf(upper[:first]),
                    log_interval(link, lower[first:last], upper[first:last]),
                    link.log_sf(lower[last:]),
                ]
            )
            a, b = np.zeros_like(eta), np.zeros_like(eta)  # f(u) / p and f(l) / p
            a[:last] = np.exp(link.log_pdf(upper[:last]) - log_p[:last])
            b[first:] = np.exp(link.log_pdf(lower[first:]) - log_p[first:])
            # Negative second derivatives of log p in (u, u), (l, l) and (u, l).
            uu = w * a * (a - link.pdf_slope(upper))
            ll = w * b * (b + link.pdf_slope(lower))
            ul = -w * a * b

            loglik += float(w @ log_p)
            gradient[k:] -= (w * (a - b)) @ x
            information[k:, k:] += (x.T * (uu + ll + 2 * ul)) @ x
            edges = np.searchsorted(y, np.arange(k + 2))
            for j in range(y[0], y[-1] + 1):
                part = slice(edges[j], edges[j + 1])
                if j < k:
                    gradient[j] += w[part] @ a[part]
                    information[j, j] += uu[part].sum()
                    information[j, k:] -= (uu[part] + ul[part]) @ x[part]
                if j > 0:
                    gradient[j - 1] -= w[part] @ b[part]
                    information[j - 1, j - 1] += ll[part].sum()
                    information[j - 1, k:] -= (ll[part] + ul[part]) @ x[part]
                if 0 < j < k:
                    information[j - 1, j] += ul[part].sum()
        return loglik, gradient, _mirror_upper(information)

    def expected_information(self, theta: Floats) -> Floats:
        """Fisher's information: the sum over rows and categories of (∂p/∂θ)(∂p/∂θ)′ / p."""
        k = self.cuts
        information = np.zeros((theta.size,) * 2)
        cut = np.arange(k)
        for rows in self._blocks():
            x, w = self.x[rows], self.weights[rows]
            z = theta[:k, None] - (x @ theta[k:] + self.offset[rows])  # a row for each threshold
            # F(z) is its nearer tail, or 1 minus that. Kept apart, the ones cancel exactly.
            right = z > 0
            tail = np.copysign(np.exp(log_tail(self.link, -np.abs(z), right)), 0.5 - right)
            p = np.diff(tail, axis=0, prepend=0, append=0)
            p += np.diff(right, axis=0, prepend=False, append=True)
            density, root = np.exp(self.link.log_pdf(z)), np.sqrt(np.maximum(p, 1e-300))
            # f(τⱼ − η) / √p, for the category below each threshold and the one above it.
            below, above = density / root[:-1], density / root[1:]
            slope = -np.diff(density, axis=0, prepend=0, append=0) / root
            information[cut, cut] += (below**2 + above**2) @ w
            information[cut[:-1], cut[1:]] -= (above[:-1] * below[1:]) @ w
            information[:k, k:] += ((below * slope[:-1] - above * slope[1:]) * w) @ x
            information[k:, k:] += (x.T * (w * (slope**2).sum(axis=0))) @ x
        return _mirror_upper(information)

    def _blocks(self) -> Iterator[slice]:
        return (slice(start, start + _BLOCK) for start in range(0, self.y.size, _BLOCK))


def _mirror_upper(matrix: Floats) -> Floats:
    return np.triu(matrix) + np.triu(matrix, 1).T
