"""Integrating over a normal random intercept σu, where u is standard normal.

The likelihood of a group is

    ∫ φ(u) ∏ᵢ P(Yᵢ = yᵢ | zᵢ − σu)^wᵢ du,

where i runs over the group's rows and wᵢ is a row's weight. Gauss–Hermite quadrature replaces the
integral by a weighted sum over a few values of u, the *nodes*. It is *adaptive*: each group's nodes
are moved to where its integrand lies.

The usual rule centres the nodes on the integrand's mode and scales them by its curvature there.
That needs thousands of nodes for the skewed integrand of a group whose responses all agree, or for
the heavy tails of the Cauchy link. So here the outermost nodes go where the log integrand has
fallen by a set amount on either side. For a normal integrand and up to 17 nodes the two rules are
the same.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import sparse
from scipy.special import logsumexp, roots_hermitenorm

from latentr2._arrays import Floats, Ints
from latentr2._models.likelihood import Likelihood
from latentr2._models.links import QUICK_LOGIT, Curve, Link

_BLOCK_ROWS = 2_500  # groups are taken about this many rows at a time, so that memory stays flat
_MAX_DROP = 25.0  # the integrand is negligible below e⁻²⁵ of its maximum
_MIN_DROP_TO_SEARCH = 3.0  # up to four nodes lie so near the mode that the usual rule serves
_MAX_SEARCH_STEPS = 60
_MAX_SEARCH_STEP = 2.0
_MODE_TOLERANCE = 0.7  # on the last step to the mode, in SDs of the integrand
_DROP_TOLERANCE = 0.3  # on the log of the ratio of the fall at an outer node to the wanted one
_GRID_SPACING = 0.01  # of `averaged_link`, on the arcsinh scale


class MarginalLikelihood:
    """The likelihood of a cumulative model with parallel slopes, in the parameters (θ, σ).

    It is the same at σ and −σ, so σ needs no constraint and 0 is an ordinary point.
    """

    def __init__(self, conditional: Likelihood, groups: Ints) -> None:
        """`conditional` is the likelihood given u = 0. `groups` numbers its rows' groups from 0."""
        if conditional.model.link.name == QUICK_LOGIT.name:
            conditional = replace(conditional, model=replace(conditional.model, link=QUICK_LOGIT))
        conditional, groups = _merge_equal_rows(conditional, groups)
        block = ((np.cumsum(np.bincount(groups)) - 1) // _BLOCK_ROWS)[groups]
        order = np.argsort(block, kind="stable")  # keeps each block sorted by y
        self._blocks = [
            _GroupBlock(conditional.take(rows), np.unique(groups[rows], return_inverse=True)[1])
            for rows in np.split(order, np.flatnonzero(np.diff(block[order])) + 1)
        ]

    def evaluate(self, parameters: Floats, nodes: int) -> tuple[float, Floats, Floats]:
        """Return the log-likelihood, its gradient and the observed information."""
        size = parameters.size
        loglik, gradient, information = 0.0, np.zeros(size), np.zeros((size, size))
        for block in self._blocks:
            part = block.evaluate(parameters[:-1], parameters[-1], nodes)
            loglik += part[0]
            gradient += part[1]
            information += part[2]
        return loglik, gradient, information


def _merge_equal_rows(likelihood: Likelihood, groups: Ints) -> tuple[Likelihood, Ints]:
    """Replace the rows of a group that are alike by one row with their total weight.

    Without predictors, or with only a few factors, this leaves few rows to integrate over.
    """
    x, y, offset = likelihood.x, likelihood.y, likelihood.offset
    order = np.lexsort((x.sum(axis=1) + offset, groups, y))  # puts equal rows side by side
    table = np.column_stack([y, groups, offset, x])[order]
    is_new = np.append(True, (table[1:] != table[:-1]).any(axis=1))
    weights = np.add.reduceat(likelihood.weights[order], np.flatnonzero(is_new))
    kept = order[is_new]
    return replace(likelihood.take(kept), weights=weights), groups[kept]


class _GroupBlock:
    """The marginal likelihood of some whole groups.

    It remembers the shape of each group's integrand, from which the next evaluation starts its
    search for the nodes. Arrays have a row for each node, and a column for each group or each row
    of the data.
    """

    def __init__(self, likelihood: Likelihood, groups: Ints) -> None:
        """Prepare the sums over each group. `groups` numbers the groups of the rows from 0."""
        self.likelihood, self.groups = likelihood, groups
        count, rows, weights = groups.max() + 1, groups.size, likelihood.weights
        # Near its mode, a group's log-likelihood in b = σu is about score·b − information·b²/2.
        self.mode, self.score, self.information = np.zeros((3, 1, count))
        # How much further from the mode the outer nodes lie than they would for a normal integrand.
        self.log_stretch = np.zeros((2, count))
        # Two matrices of weighted sums: one over the rows of each group, and one from the rows'
        # derivatives in z to each group's derivatives in θ.
        self.row_sums = sparse.csc_array((weights, groups, np.arange(rows + 1)))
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
        """Return the log-likelihood, and its gradient and observed information in (θ, σ).

        The derivatives are means over the posterior distribution of u, which is the integrand
        scaled to sum to 1. The gradient is the mean of the score given u. The information is the
        mean of the information given u, less the variance of that score (Louis's identity).
        """
        z = self.likelihood.predictors(theta)
        standard, log_weights = _gauss_hermite(nodes)
        first, last = self._outer_nodes(z, sd, drop=min(standard[-1] ** 2 / 2, _MAX_DROP))
        scale = (last - first) / (2 * standard[-1])
        u = (first + last) / 2 + scale * standard[:, None]
        row_u = u.take(self.groups, axis=1)
        log_p, score, curvature = self.likelihood.derivatives(z[:, None] - sd * row_u)

        log_terms = self._by_group(log_p) - u**2 / 2 + log_weights[:, None]
        largest = log_terms.max(axis=0)
        terms = np.exp(log_terms - largest)
        total = terms.sum(axis=0)
        loglik, posterior = float(np.sum(largest + np.log(total * scale))), terms / total

        gradient, score_variance = self._score_moments(score, u, posterior)
        information = self._mean_information(curvature, row_u, posterior) - score_variance
        return loglik, gradient, information

    def _score_moments(self, score: Floats, u: Floats, posterior: Floats) -> tuple[Floats, Floats]:
        """Return the posterior mean and covariance of the score in (θ, σ), summed over groups."""
        nodes, count = u.shape
        by_theta = self.score_sums @ score.transpose(0, 2, 1).reshape(-1, nodes)
        by_sd = (-u * self._by_group(score.sum(axis=0))).T
        scores = np.vstack([by_theta, by_sd]).reshape(-1, count, nodes)
        means = np.einsum("pgk,kg->pg", scores, posterior)
        deviations = ((scores - means[..., None]) * np.sqrt(posterior.T)).reshape(len(means), -1)
        return means.sum(axis=1), deviations @ deviations.T

    def _mean_information(self, curvature: Floats, row_u: Floats, posterior: Floats) -> Floats:
        """Return the posterior mean of the information given u, in which σ is the slope of u."""
        likelihood, row_posterior = self.likelihood, posterior.take(self.groups, axis=1)
        theta_theta = likelihood.information(np.einsum("abki,ki->abi", curvature, row_posterior))
        times_u = curvature.sum(axis=1) * (row_posterior * row_u)
        information = np.empty((len(theta_theta) + 1,) * 2)
        information[:-1, :-1] = theta_theta
        information[-1, :-1] = information[:-1, -1] = -likelihood.gradient(times_u.sum(axis=1))
        information[-1, -1] = np.einsum("aki,ki->i", times_u, row_u) @ likelihood.weights
        return information

    def _outer_nodes(self, z: Floats, sd: float, drop: float) -> Floats:
        """Return, for each group, the two u at which the log integrand has fallen by `drop`."""
        mode, height = self._mode(z, sd)
        normal_reach = np.array([[-1.0], [1.0]]) * np.sqrt(2 * drop / self._precision(sd))
        if drop < _MIN_DROP_TO_SEARCH:
            return mode + normal_reach

        def newton_step(log_stretch: Floats) -> tuple[Floats, np.ndarray]:
            """Return the next change in each log stretch, and whether it is already close."""
            # The log of the fall is a straight line in the log of the distance, for a normal curve.
            distance = normal_reach * np.exp(log_stretch)
            value, slope, _ = self._given_shift(z, sd * (u := mode + distance))
            fall = np.maximum(height - (value - u**2 / 2), 1e-9)
            excess, rate = np.log(fall / drop), (u - sd * slope) * distance / fall
            is_usable = (rate > 0) & (rate < 1e3)
            step = np.where(is_usable, -excess / rate, np.where(excess < 0, 1, -1))
            return step, is_usable & (np.abs(excess) < _DROP_TOLERANCE)

        start = self.log_stretch.clip(-_MAX_SEARCH_STEP, _MAX_SEARCH_STEP)
        self.log_stretch = _find_roots(newton_step, start, _MAX_SEARCH_STEP)
        return mode + normal_reach * np.exp(self.log_stretch)

    def _mode(self, z: Floats, sd: float) -> tuple[Floats, Floats]:
        """Return the mode of each group's log integrand, and its height there."""
        height = np.empty(self.score.shape)

        def newton_step(u: Floats) -> tuple[Floats, np.ndarray]:
            value, score, information = self._given_shift(z, sd * u)
            self.information = np.maximum(information, 0)  # as it is for any log-concave link
            self.score = score + self.information * sd * u
            slope, precision = sd * score - u, self._precision(sd)
            height[:] = value - u**2 / 2 + slope**2 / (2 * precision)
            return slope / precision, slope**2 < _MODE_TOLERANCE**2 * precision

        # Start from the mode of the remembered quadratic, but not far beyond the last mode.
        reach = np.abs(self.mode) + _MAX_SEARCH_STEP
        start = np.clip(sd * self.score / self._precision(sd), -reach, reach)
        longest = _MAX_SEARCH_STEP / np.clip(abs(sd), 1e-12, 1)  # in u, or in σu if that is longer
        self.mode = _find_roots(newton_step, np.where(np.isfinite(start), start, 0), longest)
        return self.mode, height

    def _precision(self, sd: float) -> Floats:
        """Return the negative second derivative of each group's log integrand at its mode."""
        return 1 + sd**2 * self.information

    def _given_shift(self, z: Floats, shift: Floats) -> Floats:
        """Return each group's log-likelihood, score and information in its shift b = σu."""
        shifted = z[:, None] - shift.take(self.groups, axis=1)
        log_p, score, curvature = self.likelihood.derivatives(shifted)
        by_row = np.concatenate([log_p, -score.sum(axis=0), curvature.sum(axis=(0, 1))])
        return self._by_group(by_row).reshape(3, *shift.shape)

    def _by_group(self, values: Floats) -> Floats:
        """Return the weighted sum of `values` over each group's rows."""
        return (self.row_sums @ values.T).T


def _find_roots(
    newton_step: Callable[[Floats], tuple[Floats, np.ndarray]], x: Floats, longest: float
) -> Floats:
    """Solve many equations in one unknown at once, by Newton's method with bisection.

    `newton_step` gives the step from each x, and marks the steps that are small enough to be the
    last. No step exceeds `longest`. Newton's method can overshoot, and on the steep side of a
    Gumbel density it only creeps. Such a step is replaced by bisection, or while the root is not
    yet bracketed, by twice the move before.
    """
    lower, upper = np.full(x.shape, -np.inf), np.full(x.shape, np.inf)
    previous_step = move = np.zeros(x.shape)
    for _ in range(_MAX_SEARCH_STEPS):
        step, is_last = newton_step(x)
        is_finite = np.isfinite(step)
        step = np.where(is_finite, step.clip(-longest, longest), 0)
        if (is_last | ~is_finite).all():
            return x + step
        lower, upper = np.where(step > 0, x, lower), np.where(step < 0, x, upper)
        overshoots = np.abs(step) > 0.75 * (upper - lower)
        creeps = (step * previous_step > 0) & (np.abs(step) > 0.75 * np.abs(previous_step))
        doubled = (2 * move).clip(-longest, longest)
        fallback = np.where(np.isfinite(upper - lower), (lower + upper) / 2 - x, doubled)
        move = np.where((overshoots | creeps) & ~is_last, fallback, step)
        x, previous_step = x + move, step
    return x


@cache
def _gauss_hermite(nodes: int) -> tuple[Floats, Floats]:
    """Return nodes x and the logs of weights w, such that Σ w f(x) is near ∫ f(x) dx / √(2π)."""
    x, weights = roots_hermitenorm(nodes)
    return x, np.log(weights) + (x**2 - np.log(2 * np.pi)) / 2


def averaged_link(link: Link, sd: float) -> Link:
    """Return the link that gives probabilities averaged over groups.

    Its F is the distribution function of the error plus the random intercept. Only its `log_cdf`
    and `log_sf` may be used. Each is integrated by the trapezoidal rule on a grid of z, and
    interpolated from there to about 10⁻⁸, so that a row's cost does not grow with the SD.
    """
    from scipy.interpolate import CubicSpline  # slow to import

    half = int(np.ceil(27 * max(sd, 0.5)))  # puts the values of σu at most 0.3 apart
    u = np.linspace(-8, 8, 2 * half + 1)
    log_weights, unit = -(u**2) / 2 - logsumexp(-(u**2) / 2), np.hypot(1, sd)

    def averaged(curve: Curve) -> Curve:
        """Return a curve of logarithms, averaged over u on a grid and interpolated from it."""

        def interpolated(z: Floats) -> Floats:
            t = np.arcsinh(np.clip(z / unit, -1e12, 1e12))  # the grid widens in the tails
            low, high = t.min(initial=0) // _GRID_SPACING, t.max(initial=0) // _GRID_SPACING
            grid = _GRID_SPACING * np.arange(low - 8, high + 9)
            terms = np.exp(curve(unit * np.sinh(grid)[:, None] - sd * u) + log_weights)
            values = np.log(terms.sum(axis=1) + 1e-300)
            return np.minimum(CubicSpline(grid, values)(t), 0)

        return interpolated

    return replace(link, log_cdf=averaged(link.log_cdf), log_sf=averaged(link.log_sf))
