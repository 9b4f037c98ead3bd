"""The general fitter: maximum likelihood for the model P(Y ≤ j) = F(τⱼ − x′β − offset)."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._models.basis import damping, find_basis
from latentr2._models.likelihood import Likelihood
from latentr2._models.links import LINKS, Link, link_named, log_probabilities
from latentr2._models.newton import Ascent, maximize
from latentr2._models.separation import separating_columns
from latentr2._models.status import Status

_ORDINARY_ITERATIONS = 15  # a fit that needs more is first checked for separation
_FLAT = 1e-8  # so is one with less curvature than this, in units of one row's weight
_LONG, _STRIDE = 50_000, 16  # a table this long starts from a fit to every 16th row
_ROW_FIELDS = ("x", "y", "weights", "offset")


@dataclass(frozen=True)
class CumulativeFit:
    """A fitted model. Only `status` and `columns` mean anything unless it converged."""

    status: Status
    link: Link
    columns: tuple[int, ...] = ()  # the columns to blame for collinearity or separation
    thresholds: Floats = field(default_factory=lambda: np.empty(0))
    coefficients: Floats = field(default_factory=lambda: np.empty(0))
    loglik: float = np.nan
    iterations: int = 0
    # The problem in the fitter's own coordinates, and the linear map from those to (τ, β).
    _solved: tuple[Likelihood, Ascent, Floats] | None = field(default=None, repr=False)

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED

    def covariance(self, information: Literal["observed", "expected"]) -> Floats:
        """The inverse information for (τ, β)."""
        assert self._solved is not None, "only a converged fit has a covariance"
        likelihood, ascent, to_original = self._solved
        if information == "observed":
            matrix = ascent.information
        else:
            matrix = likelihood.expected_information(ascent.theta)
        return to_original @ np.linalg.solve(matrix, to_original.T)

    def probabilities(self, eta: Floats) -> Floats:
        """P(Y = j) for each linear predictor x′β + offset (rows) and category (columns)."""
        return np.exp(log_probabilities(self.link, self.thresholds, eta))


def fit_cumulative(
    x: Floats,
    y: Ints,
    link: str = "probit",
    weights: Floats | None = None,
    offset: Floats | None = None,
) -> CumulativeFit:
    """Fit the model to `x` (no intercept column) and the ordered codes `y`.

    `link` names the error distribution, whatever the number of categories (see `stated_link`).
    `weights` are frequencies. The categories are the values of `y` that have positive weight.
    """
    weights = np.ones(len(y)) if weights is None else weights
    offset = np.zeros(len(y)) if offset is None else offset
    rows = np.flatnonzero(weights)
    rows = rows[np.argsort(y[rows], kind="stable")]
    # The one copy, stored column by column, as the products with it are quickest that way.
    z = np.asarray(x, dtype=float).T.take(rows, axis=1).T
    weights, offset = weights[rows], offset[rows]
    y = np.cumsum(np.diff(y[rows], prepend=y[rows[:1]]) != 0)
    k = int(y.max(initial=0))
    distribution = link_named(link)
    if k == 0:
        return CumulativeFit(Status.ONE_CATEGORY, distribution)
    if not all(np.isfinite(values).all() for values in (z, weights, offset)):
        return CumulativeFit(Status.NOT_FINITE, distribution)
    basis = find_basis(z)
    if basis.dependent:
        return CumulativeFit(Status.COLLINEAR, distribution, basis.dependent)

    basis.transform(z)
    shift, unit = float(np.median(offset)), float(weights.mean())
    likelihood = Likelihood(z, y, weights / unit, offset - shift, distribution)
    ascent = _climb(likelihood)
    if _doubtful(ascent, likelihood):
        if x.shape[1] and (columns := separating_columns(x[rows], y)):
            return CumulativeFit(Status.SEPARATION, distribution, columns)
        if ascent.status is Status.ITERATION_LIMIT:
            rest = maximize(likelihood.evaluate, ascent.theta)
            ascent = replace(rest, iterations=ascent.iterations + rest.iterations)
    if ascent.status is not Status.CONVERGED:
        return CumulativeFit(ascent.status, distribution, iterations=ascent.iterations)

    to_original = np.eye(ascent.theta.size)
    to_original[:k, k:] = basis.centre @ basis.rotation
    to_original[k:, k:] = basis.rotation
    estimates = to_original @ ascent.theta
    return CumulativeFit(
        ascent.status,
        distribution,
        thresholds=estimates[:k] + shift,
        coefficients=estimates[k:],
        loglik=ascent.loglik * unit,
        iterations=ascent.iterations,
        _solved=(likelihood, ascent, to_original / np.sqrt(unit)),
    )


def _doubtful(ascent: Ascent, likelihood: Likelihood) -> bool:
    if ascent.status is not Status.CONVERGED or ascent.iterations >= _ORDINARY_ITERATIONS:
        return True
    return bool(np.linalg.eigvalsh(ascent.information)[0] < _FLAT * likelihood.weights.min())


def _climb(likelihood: Likelihood) -> Ascent:
    if likelihood.link.name != "cauchit":  # the others have a concave log-likelihood
        if (pilot := _pilot(likelihood)) is not None:
            ascent = maximize(likelihood.evaluate, pilot, _ORDINARY_ITERATIONS)
            if ascent.status is Status.CONVERGED:
                return ascent
        return maximize(likelihood.evaluate, _start(likelihood), _ORDINARY_ITERATIONS)
    # The Cauchy likelihood can have several peaks. Start also from a logit fit that all but
    # ignores outliers, as the highest peak may do, and keep the better end.
    logit = replace(
        likelihood, link=LINKS["logit"], weights=likelihood.weights * damping(likelihood.x) ** 2
    )
    starts = (_start(likelihood), _climb(logit).theta)
    ascents = [maximize(likelihood.evaluate, start) for start in starts]
    return max(ascents, key=lambda ascent: np.nan_to_num(ascent.loglik, nan=-np.inf))


def _pilot(likelihood: Likelihood) -> Floats | None:
    """On a long table, the estimates from a part of it, which spare about half of the steps."""
    if likelihood.y.size < _LONG:
        return None
    rows = {name: getattr(likelihood, name)[::_STRIDE].copy("F") for name in _ROW_FIELDS}
    if not np.bincount(rows["y"], minlength=likelihood.cuts + 1).all():
        return None
    ascent = _climb(replace(likelihood, **rows))
    return ascent.theta if ascent.status is Status.CONVERGED else None


def _start(likelihood: Likelihood) -> Floats:
    """Slopes that cancel as much of the offset as they can, and the null model's thresholds."""
    counts = np.bincount(likelihood.y, likelihood.weights)
    thresholds = likelihood.link.quantile(np.cumsum(counts)[:-1] / counts.sum())
    if not likelihood.offset.any():
        return np.concatenate([thresholds, np.zeros(likelihood.x.shape[1])])
    columns = np.column_stack([np.ones(likelihood.y.size), likelihood.x])
    explained = np.linalg.lstsq(columns, likelihood.offset)[0]
    spread = np.hypot(1, np.std(likelihood.offset - columns @ explained))
    return np.concatenate([thresholds * spread + explained[0], -explained[1:]])
