"""Integrating over a normal random intercept σu, where u is standard normal.

The likelihood of a group is ∫ φ(u) ∏ᵢ P(Yᵢ = yᵢ | zᵢ − σu)^wᵢ du, and is found by adaptive
Gauss–Hermite quadrature. The usual rule centres the nodes on the integrand's mode and scales them
by its curvature there. That needs thousands of nodes for the skewed integrand of a group whose
responses all agree, or for the heavy tails of the Cauchy link. So the outermost nodes go where the
log integrand has fallen by a set amount on either side. For a normal integrand and up to 17 nodes
the two rules are the same.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import sparse
from scipy.special import logsumexp, roots_hermitenorm

from latentr2._arrays import Floats, Ints
from latentr2._models.likelihood import Likelihood
from latentr2._models.links import Curve, Link

_BLOCK_ROWS = 1_024
_MAX_DROP = 25.0  # the integrand is negligible below e⁻²⁵ of its maximum
_MAX_SEARCH_STEPS = 60


class MarginalLikelihood:
    """The likelihood of a cumulative model with parallel slopes, in the parameters (θ, σ).

    It is even in σ, so σ needs no constraint and 0 is an ordinary point.
    """

    def __init__(self, conditional: Likelihood, groups: Ints) -> None:
        """`groups` numbers the group of each of the conditional likelihood's rows from 0."""
        block = (np.cumsum(np.bincount(groups)) // _BLOCK_ROWS)[groups]
        order = np.argsort(block, kind="stable")  # keeps each block sorted by y
        self._blocks = [
            _GroupBlock(conditional.take(rows), np.unique(groups[rows], return_inverse=True)[1])
            for rows in np.split(order, np.flatnonzero(np.diff(block[order])) + 1)
        ]

    def evaluate(self, parameters: Floats, nodes: int) -> tuple[float, Floats, Floats]:
        """The log-likelihood, its gradient and the observed information."""
        size = parameters.size
        loglik, gradient, information = 0.0, np.zeros(size), np.zeros((size, size))
        for block in self._blocks:
            part = block.evaluate(parameters[:-1], parameters[-1], nodes)
            loglik, gradient, information = (
                loglik + part[0],
                gradient + part[1],
                information + part[2],
            )
        return loglik, gradient, information


class _GroupBlock:
    """Some whole groups. Each evaluation starts its search for the nodes where the last one ended,
    and leaves alone the nodes that still fit, so that near the maximum they are constant and the
    derivatives are exactly those of the quadrature sum."""

    def __init__(self, likelihood: Likelihood, groups: Ints) -> None:
        self.likelihood, self.groups = likelihood, groups
        count, rows, weights = groups.max() + 1, groups.size, likelihood.weights
        self.mode = np.zeros((1, count))
        self.log_widths = np.zeros((2, count))  # from the mode to the first and the last node
        self.row_sums = sparse.csc_array((weights, groups, np.arange(rows + 1)))
        # From the rows' derivatives in z to each group's derivatives in θ.
        positions, values = (np.moveaxis(part, 1, 2) for part in likelihood.jacobian())
        size = likelihood.cuts + likelihood.x.shape[1]
        self.score_sums = sparse.csc_array(
            (
                (values * weights[:, None]).ravel(),
                (positions * count + groups[:, None]).ravel(),
                np.arange(0, values.size + 1, values.shape[2]),
            ),
            shape=(size * count, len(values) * rows),
        )

    def evaluate(self, theta: Floats, sd: float, nodes: int) -> tuple[float, Floats, Floats]:
        """The gradient is the posterior mean of the conditional score. The information is the mean
        conditional information less the variance of that score (Louis's identity)."""
        likelihood, z = self.likelihood, self.likelihood.predictors(theta)
        standard, log_weights = _gauss_hermite(nodes)
        first, last = self._outer_nodes(z, sd, min(standard[-1] ** 2 / 2, _MAX_DROP))
        scale = (last - first) / (2 * standard[-1])
        u = (first + last) / 2 + scale * standard[:, None]  # a row for each node
        row_u = u[:, self.groups]
        log_p, score, curvature = likelihood.derivatives(z[:, None] - sd * row_u)

        log_terms = self._by_group(log_p) - u**2 / 2 + log_weights[:, None]
        largest = log_terms.max(axis=0)
        posterior = np.exp(log_terms - largest)
        total = posterior.sum(axis=0)
        posterior /= total
        loglik = float(np.sum(largest + np.log(total * scale)))

        by_theta = self.score_sums @ score.transpose(0, 2, 1).reshape(-1, nodes)
        by_sd = (-u * self._by_group(score.sum(axis=0))).T
        scores = np.vstack([by_theta, by_sd]).reshape(theta.size + 1, -1, nodes)
        means = np.einsum("pgq,qg->pg", scores, posterior)
        deviations = ((scores - means[..., None]) * np.sqrt(posterior.T)).reshape(len(means), -1)

        information, row_posterior = -deviations @ deviations.T, posterior[:, self.groups]
        mean_curvature = np.einsum("abqn,qn->abn", curvature, row_posterior)
        information[:-1, :-1] += likelihood.information(mean_curvature)
        mixed = curvature.sum(axis=1) * (row_posterior * row_u)
        information[-1, :-1] = information[:-1, -1] = information[-1, :-1] - likelihood.gradient(
            mixed.sum(axis=1)
        )
        information[-1, -1] += np.einsum("aqn,qn->n", mixed, row_u) @ likelihood.weights
        return loglik, means.sum(axis=1), information

    def _outer_nodes(self, z: Floats, sd: float, drop: float) -> Floats:
        """For each group, the two u at which the log integrand is `drop` below its maximum."""
        sides, peak = np.array([[-1.0], [1.0]]), np.empty(self.mode.shape)

        def towards_mode(u: Floats) -> tuple[Floats, np.ndarray]:
            peak[:], slope, curvature = self._log_integrand(z, sd, u)
            curvature = np.maximum(curvature, 1)  # as it is for any log-concave link
            return slope / curvature, slope**2 < 0.1 * curvature

        def towards_drop(log_widths: Floats) -> tuple[Floats, np.ndarray]:
            """On these log scales a normal integrand falls along a straight line."""
            distance = sides * np.exp(log_widths)
            value, slope, _ = self._log_integrand(z, sd, self.mode + distance)
            fallen = np.maximum(peak - value, 1e-9)
            excess, rate = np.log(fallen / drop), -slope * distance / fallen
            step = np.where((rate > 0) & (rate < 1e3), -excess / rate, -np.sign(excess))
            return np.nan_to_num(step, nan=-1), np.abs(excess) < 0.1

        self.mode = _bracketed_newton(towards_mode, self.mode)
        self.log_widths = _bracketed_newton(towards_drop, self.log_widths)
        return self.mode + sides * np.exp(self.log_widths)

    def _log_integrand(self, z: Floats, sd: float, u: Floats) -> tuple[Floats, Floats, Floats]:
        """With its first derivative and its negative second derivative in u."""
        log_p, score, curvature = self.likelihood.derivatives(z[:, None] - sd * u[:, self.groups])
        parts = np.concatenate([log_p, score.sum(axis=0), curvature.sum(axis=(0, 1))])
        value, slope, bend = self._by_group(parts).reshape(3, *u.shape)
        return value - u**2 / 2, -sd * slope - u, sd**2 * bend + 1

    def _by_group(self, values: Floats) -> Floats:
        """Weighted sums over the rows, which are along the last axis."""
        return (self.row_sums @ values.T).T


def _bracketed_newton(step_at: Callable[[Floats], tuple[Floats, np.ndarray]], x: Floats) -> Floats:
    """Many scalar roots at once. `step_at` gives each Newton step and marks the x that are near
    enough. A step of more than 2 is cut short, and one that leaves the bracket bisects it."""
    lower, upper = np.full(x.shape, -np.inf), np.full(x.shape, np.inf)
    for _ in range(_MAX_SEARCH_STEPS):
        step, done = step_at(x)
        if (done := done | ~np.isfinite(step)).all():
            break
        lower, upper = np.where(step > 0, x, lower), np.where(step < 0, x, upper)
        moved, middle = x + np.clip(step, -2, 2), (lower + upper) / 2
        overshoots = np.abs(moved - x) > 0.75 * (upper - lower)
        x = np.where(done, x, np.where(overshoots, middle, moved))
    return x


@cache
def _gauss_hermite(nodes: int) -> tuple[Floats, Floats]:
    """The nodes x and the logs of weights w, such that Σ w f(x) approximates ∫ f(x) dx / √(2π)."""
    x, weights = roots_hermitenorm(nodes)
    return x, np.log(weights) + (x**2 - np.log(2 * np.pi)) / 2


def averaged_link(link: Link, sd: float) -> Link:
    """The link whose F is that of the error plus the random intercept, and so gives probabilities
    that are averaged over groups. Only its `log_cdf` and `log_sf` may be used.

    Each is integrated by the trapezoidal rule on a grid of z and interpolated from there, to about
    10⁻⁸, so that the cost for each row does not grow with the number of nodes.
    """
    from scipy.interpolate import CubicSpline  # slow to import

    u = np.linspace(-8, 8, 2 * int(np.ceil(27 * max(sd, 0.5))) + 1)
    log_weights, unit, spacing = -(u**2) / 2 - logsumexp(-(u**2) / 2), np.hypot(1, sd), 0.01

    def averaged(curve: Curve) -> Curve:
        def interpolated(z: Floats) -> Floats:
            t = np.arcsinh(np.clip(z / unit, -1e12, 1e12))  # the grid widens in the tails
            low, high = t.min(initial=0) // spacing, t.max(initial=0) // spacing
            grid = spacing * np.arange(low - 8, high + 9)
            terms = np.exp(curve(unit * np.sinh(grid)[:, None] - sd * u) + log_weights)
            values = np.log(terms.sum(axis=1) + 1e-300)
            return np.minimum(CubicSpline(grid, values)(t), 0)

        return interpolated

    return replace(link, log_cdf=averaged(link.log_cdf), log_sf=averaged(link.log_sf))
