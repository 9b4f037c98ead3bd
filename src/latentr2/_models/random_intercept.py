"""Maximum likelihood for P(Y ≤ j | u) = F(τⱼ − x′β − offset − σu), with one u for each group.

θ stands for the thresholds τ and the slopes β. The *profile* log-likelihood at an SD σ is the
highest log-likelihood that any θ gives with that σ. It can have several peaks: a few large groups
may speak for one SD and many small groups for another, or a slope may differ within and between
groups. So the fit has two stages:

1. Scan the profile roughly, on a geometric grid of σ that starts at an SD too small to matter.
2. Climb each peak of the scan by Newton's method in θ and σ together, and keep the highest.

The same profile gives the SD's confidence limits.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.likelihood import Likelihood
from latentr2._models.newton import NewtonResult, maximize
from latentr2._models.quadrature import MarginalLikelihood
from latentr2._models.status import Status

MAX_SD = 40.0  # beyond it an estimate or a limit counts as infinite
_MAX_ITERATIONS = 12  # of a run of Newton's method, after which more nodes help more than steps
_MAX_LAST_ITERATIONS = 60  # when no more nodes can be added
_STEP_TOLERANCE = 1e-6
_NOISE = 1e-4  # too few nodes make the log-likelihood uneven, which must not stall a search
_ROUGH_RISE, _FINE_RISE = 5e-3, 1e-8  # a search ends when a step adds less to the log-likelihood

_SCAN_RATIO = 2.5  # of each SD to the one before
_SCAN_REACH = 4.0  # in SDs of the error; an intraclass correlation of 0.94
_SCAN_RISE, _MAX_SCAN_RISE = 0.003, 0.08  # allowed loss in log-likelihood: per row, per group
_MIN_SCAN_NODES = 3
_SCAN_NODES, _LIMIT_NODES = 5, 12  # times σ, in units of the error's SD
_CAUCHY_FACTOR = 3  # its integrands can have several modes, and need more nodes

_NODE_COUNTS = (8, 12, 18, 28, 44, 70, 120, 200, 340)  # the weights of many more would underflow
_LOGLIK_TOLERANCE = 1e-5  # between one count of nodes and the next
_ZERO_SD = 0.005  # as a share of the scan's first SD; a climb that ends below it has reached σ = 0

_MAX_LIMIT_STEPS = 40
_LIMIT_TOLERANCE = 0.01  # on Newton's last step, relative to the SD; the error is near its square


@dataclass(frozen=True)
class ProfilePoint:
    """The profile at one SD."""

    sd: float
    theta: Floats  # the best θ for this SD
    loglik: float
    slope: float  # the derivative of `loglik` in σ
    tangent: Floats  # that of `theta`


@dataclass(frozen=True)
class Peak:
    """A local maximum in (θ, σ), or the point at which the search for one failed."""

    newton: NewtonResult
    nodes: int = _NODE_COUNTS[0]  # enough for the log-likelihood here
    quadrature_error: float = 0.0  # the change in the log-likelihood when nodes were last added

    @property
    def sd(self) -> float:
        return float(self.newton.theta[-1])

    @property
    def loglik(self) -> float:
        return self.newton.highest

    @property
    def point(self) -> ProfilePoint:
        theta, tangent = self.newton.theta[:-1], _tangent(self.newton.information)
        return ProfilePoint(self.sd, theta, self.loglik, 0.0, tangent)


class SDProfile:
    """The profile log-likelihood of the random intercept's SD. Creating it finds its peaks.

    Attributes:
        highest: The maximum-likelihood fit. An infinite SD has the status of separation.
        pooled_loglik: The log-likelihood at σ = 0, where all groups are pooled.
    """

    def __init__(self, conditional: Likelihood, groups: Ints, pooled: NewtonResult) -> None:
        """`pooled` is the maximum of `conditional`, which is the likelihood given u = 0. `groups`
        numbers the groups of its rows from 0."""
        self._marginal = MarginalLikelihood(conditional, groups)
        self._cuts, self._group_count = conditional.cuts, int(groups.max()) + 1
        self._median_size = float(np.median(np.bincount(groups, conditional.weights)))
        self._error_sd = conditional.model.link.spread
        self._is_log_concave = conditional.model.link.log_concave
        self.pooled_loglik = pooled.loglik

        # Each group's score and information for a shift of its latent responses, at σ = 0.
        rows = conditional.derivatives(conditional.predictors(pooled.theta))
        score = np.bincount(groups, conditional.weights * rows.score.sum(axis=0))
        information = np.bincount(groups, conditional.weights * rows.curvature.sum(axis=(0, 1)))
        # Below the smallest standard error of a group's shift, no group tells much about σ, and
        # the profile has no room for more than one peak.
        self._first_sd = min(information.max() ** -0.5, self._error_sd / 2)
        # The profile is level at σ = 0, so its second derivative says which way it leaves.
        leaving = 1.0 if np.sum(score**2 - information) > 0 else -1.0

        at_zero = _peak_at_zero(pooled)
        scan = self._scan(replace(at_zero.point, slope=leaving))
        climbed = (self._climb(start) for start in _peak_starts(scan))
        self._peaks = [at_zero, *(p for p in climbed if p.sd > _ZERO_SD * self._first_sd)]
        # A climb that failed fails the fit, unless another is known to have got higher.
        self.highest = max(self._peaks, key=lambda p: p.loglik if np.isfinite(p.loglik) else np.inf)

    def limits(self, drop: float) -> tuple[ProfilePoint, ProfilePoint]:
        """Return the lowest and the highest SD at which the profile is within `drop` of its
        maximum. The latter is `MAX_SD` if the profile never falls that far."""
        target = self.highest.loglik - drop
        converged = [peak for peak in self._peaks if peak.newton.status is Status.CONVERGED]
        inside = sorted((p for p in converged if p.loglik > target), key=lambda peak: peak.sd)
        first, last = inside[0], inside[-1]
        lower = first.point if first.sd == 0 else self._descend(first, target, direction=-1)
        return lower, self._descend(last, target, direction=1)

    # Stage 1: the scan.

    def _scan(self, zero: ProfilePoint) -> list[ProfilePoint]:
        """Return rough points of the profile, from σ = 0 until no further peak is likely."""
        points, sd = [zero], self._first_sd
        # θ need only be near enough for the slope's sign, and larger groups make the slope steeper.
        min_rise = 0.1 + self._group_count * min(_SCAN_RISE * self._median_size, _MAX_SCAN_RISE)
        while sd <= MAX_SD and not self._is_past_all_peaks(points):
            nodes = max(_MIN_SCAN_NODES, self._nodes_for(sd, _SCAN_NODES))
            points.append(self._point(sd, points[-1], nodes, min_rise))
            sd = self._next_sd(points[-1])
        return points

    def _next_sd(self, point: ProfilePoint) -> float:
        """Return the scan's next SD.

        The profile's slope in log σ is Σ(E[u²] − 1) over the G groups, so it is level where σ² is
        the groups' mean E[(σu)²]. That mean grows with σ. So there is no peak below its present
        root, and the scan may skip to there.
        """
        mean_square = 1 + max(point.slope * point.sd, 0) / self._group_count
        skip_to = min(point.sd * np.sqrt(mean_square), self._error_sd)
        return float(max(point.sd * _SCAN_RATIO, skip_to))

    def _is_past_all_peaks(self, points: list[ProfilePoint]) -> bool:
        """Say whether the scan can end.

        Once the slope in log σ is below −G/2 and still falling, most groups are known to lie well
        within one SD, and a larger one will not suit them. Small groups never tell so much, so with
        them the scan goes on to its reach.
        """
        last = points[-1]
        if last.sd < self._error_sd or last.slope > 0:
            return False
        before, now = (point.slope * point.sd for point in points[-2:])
        return now < min(before, -self._group_count / 2) or last.sd >= _SCAN_REACH * self._error_sd

    # Stage 2: the climb.

    def _climb(self, parameters: Floats) -> Peak:
        """Return the peak near `parameters`, adding nodes until they no longer change it."""
        fewest = self._nodes_for(parameters[-1], _SCAN_NODES)
        counts = [nodes for nodes in _NODE_COUNTS if nodes >= fewest]
        rough = self._maximize(parameters, counts[0], _ROUGH_RISE)
        for fewer, nodes in pairwise(counts):
            fine = self._maximize(rough.theta, nodes, _FINE_RISE)
            change = abs(fine.highest - rough.highest)
            has_settled = fine.iterations <= 1 and change < _LOGLIK_TOLERANCE
            peak, rough = Peak(fine, fewer, change), fine
            if fine.status is Status.CONVERGED and has_settled:
                break
        return peak

    def _maximize(self, parameters: Floats, nodes: int, min_rise: float) -> NewtonResult:
        """Maximize over θ and σ together. The SD that is returned is never negative."""
        objective = partial(self._evaluate, nodes=nodes)
        max_iter = _MAX_LAST_ITERATIONS if nodes == _NODE_COUNTS[-1] else _MAX_ITERATIONS
        newton = maximize(objective, parameters, max_iter, _STEP_TOLERANCE, _NOISE, min_rise)
        signs = np.append(np.ones(parameters.size - 1), np.copysign(1, newton.theta[-1]))
        information = newton.information * np.outer(signs, signs)
        newton = replace(newton, theta=newton.theta * signs, information=information)
        is_infinite = newton.status is not Status.CONVERGED and newton.theta[-1] > MAX_SD / 2
        return replace(newton, status=Status.SEPARATION) if is_infinite else newton

    # The confidence limits.

    def _descend(self, peak: Peak, target: float, direction: int) -> ProfilePoint:
        """Return the point at which the profile has fallen to `target`, on one side of a peak.

        Newton's method is applied to √(2 × the fall), which is nearly a straight line in σ. It
        bisects where a step would leave the range that is known to hold the answer.
        """
        wanted = np.sqrt(2 * (peak.loglik - target))
        inside, outside = peak.sd, np.inf if direction > 0 else 0.0
        point, sd = peak.point, self._wald_limit(peak, direction * wanted)
        for _ in range(_MAX_LIMIT_STEPS):
            nodes = max(peak.nodes, self._nodes_for(sd, _LIMIT_NODES))
            point = self._point(sd, point, nodes, _ROUGH_RISE)
            reached = np.sqrt(2 * max(peak.loglik - point.loglik, 0))
            inside, outside = (sd, outside) if reached < wanted else (inside, sd)
            if inside >= MAX_SD or abs(outside - inside) < _LIMIT_TOLERANCE**2 * sd:
                break
            is_falling = direction * point.slope < 0 < reached
            step = (reached - wanted) * reached / point.slope if is_falling else np.inf
            if abs(step) < _LIMIT_TOLERANCE * sd and abs(reached - wanted) < wanted / 10:
                theta = point.theta + step * point.tangent
                return replace(point, sd=float(sd + step), theta=theta, loglik=target)
            is_bracketed = min(inside, outside) < sd + step < max(inside, outside)
            sd = min(sd + step if is_bracketed else (inside + outside) / 2, 2 * sd, MAX_SD)
        return point

    def _wald_limit(self, peak: Peak, z: float) -> float:
        """Return the SD that lies `z` standard errors from a peak, as a first guess of a limit.

        The step is taken on the square-root scale, where the profile is more symmetric.
        """
        standard_error = np.sqrt(np.linalg.inv(peak.newton.information)[-1, -1])
        unit = max(peak.sd, self._first_sd / 2)
        relative_step = np.clip(z * standard_error / unit, -1.5, 1.5)
        sd = peak.sd + unit * ((1 + relative_step / 2) ** 2 - 1)
        return float(np.clip(sd, peak.sd / 16, MAX_SD))

    # What all three share.

    def _point(self, sd: float, near: ProfilePoint, nodes: int, min_rise: float) -> ProfilePoint:
        """Return the profile at one SD, maximizing over θ from the tangent at a point nearby."""
        evaluated = []

        def objective(theta: Floats) -> tuple[float, Floats, Floats]:
            loglik, gradient, information = self._evaluate(np.append(theta, sd), nodes)
            evaluated.append((theta, gradient, information))
            return loglik, gradient[:-1], information[:-1, :-1]

        trusted_sd = min(sd, _SCAN_RATIO * near.sd)  # the tangent is no guide beyond it
        start = near.theta + (trusted_sd - near.sd) * near.tangent
        start = start if self._are_ordered(start) else near.theta
        newton = maximize(objective, start, _MAX_ITERATIONS, _STEP_TOLERANCE, _NOISE, min_rise)
        level = np.zeros(start.size)
        if newton.status is Status.NOT_FINITE:
            return ProfilePoint(sd, near.theta, -np.inf, -np.inf, level)
        # Newton's last step was not evaluated, so the slope is carried along it. That step may
        # also have crossed the thresholds of a rare category.
        theta, gradient, information = evaluated[-1]
        slope = gradient[-1] - information[-1, :-1] @ (newton.theta - theta)
        tangent = _tangent(information) if newton.status is Status.CONVERGED else level
        theta = newton.theta if self._are_ordered(newton.theta) else theta
        return ProfilePoint(sd, theta, newton.highest, float(slope), tangent)

    def _evaluate(self, parameters: Floats, nodes: int) -> tuple[float, Floats, Floats]:
        if abs(parameters[-1]) > MAX_SD or not self._are_ordered(parameters):
            return -np.inf, parameters, np.eye(parameters.size)
        return self._marginal.evaluate(parameters, nodes)

    def _are_ordered(self, theta: Floats) -> bool:
        return bool((np.diff(theta[: self._cuts]) > 0).all())

    def _nodes_for(self, sd: float, per_error_sd: int) -> int:
        """Return a number of nodes that grows with the SD, as the integrand gets sharper edges."""
        needed = (
            per_error_sd * sd / self._error_sd * (1 if self._is_log_concave else _CAUCHY_FACTOR)
        )
        return min(round(needed), _NODE_COUNTS[-2])


def _tangent(information: Floats) -> Floats:
    """Return the derivative in σ of the best θ, from the information for (θ, σ)."""
    return -np.asarray(np.linalg.solve(information[:-1, :-1], information[:-1, -1]), dtype=float)


def _peak_starts(scan: list[ProfilePoint]) -> Iterator[Floats]:
    """Yield starting values (θ, σ) for each peak that the scan shows, other than at σ = 0."""
    if scan[0].slope > 0 >= scan[1].slope:
        yield np.append((scan[0].theta + scan[1].theta) / 2, scan[1].sd / np.sqrt(2))
    elif scan[1].slope <= 0 and scan[1].loglik > scan[0].loglik:
        yield np.append(scan[1].theta, scan[1].sd)
    # Further on, the profile is interpolated in log σ from its values and slopes.
    shares = np.linspace(0, 1, 101)
    for left, right in pairwise(scan[1:]):
        width = np.log(right.sd / left.sd)
        left_slope, right_slope = (width * point.sd * point.slope for point in (left, right))
        slopes = _cubic_slopes(right.loglik - left.loglik, left_slope, right_slope, shares)
        for share in shares[1:][(slopes[:-1] > 0) & ~(slopes[1:] > 0)]:
            sd = left.sd * np.exp(share * width)
            yield np.append(left.theta + share * (right.theta - left.theta), sd)
    if scan[-1].slope > 0:
        yield np.append(scan[-1].theta, scan[-1].sd)


def _cubic_slopes(rise: float, first: float, last: float, t: Floats) -> Floats:
    """Return the slopes at `t` of the cubic on [0, 1] that has this rise and these end slopes."""
    if not np.isfinite(rise):  # one end could not be computed
        return np.where(t < 0.5, first, last)
    return first * (1 - t) + last * t + (6 * rise - 3 * (first + last)) * t * (1 - t)


def _peak_at_zero(pooled: NewtonResult) -> Peak:
    """Return the pooled fit as a point in (θ, σ).

    On the boundary σ has no standard error. Its information is set to 1, which affects nothing:
    σ is uncorrelated with θ there, and every quantity's derivative in σ is 0.
    """
    information = np.eye(pooled.theta.size + 1)
    information[:-1, :-1] = pooled.information
    theta = np.append(pooled.theta, 0)
    return Peak(replace(pooled, theta=theta, information=information, last_rise=0.0))
