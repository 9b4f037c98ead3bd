"""A fitted model of any family: its estimates, their covariances and its predictions."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.special import expit

from latentr2._arrays import Floats, Ints
from latentr2._models.basis import qr_factor
from latentr2._models.likelihood import Likelihood
from latentr2._models.links import Link
from latentr2._models.model import Model
from latentr2._models.newton import NewtonResult
from latentr2._models.quadrature import averaged_link
from latentr2._models.random_intercept import SDProfile
from latentr2._models.status import Status

_DIFFERENCE_STEP = 1e-4  # in z and in σ, for numerical derivatives
_MIN_PROBABILITY = 1e-300  # keeps log odds finite


@dataclass(frozen=True)
class SortedRows:
    """The rows of positive weight, sorted by `y`, which takes each of the values 0 … r − 1."""

    index: Ints  # the position of each among the rows given
    y: Ints
    weights: Floats
    offset: Floats

    @classmethod
    def of(cls, y: Ints, weights: Floats | None, offset: Floats | None) -> "SortedRows":
        """Sort the rows, drop those of weight 0, and renumber the categories that remain."""
        weights = np.ones(len(y)) if weights is None else weights
        offset = np.zeros(len(y)) if offset is None else offset
        index = np.flatnonzero(weights)
        index = index[np.argsort(y[index], kind="stable")]
        starts_category = np.diff(y[index], prepend=y[index[:1]]) != 0
        return cls(index, np.cumsum(starts_category), weights[index], offset[index])


@dataclass(frozen=True)
class Maximum:
    """A converged fit in the fitter's own coordinates (see basis.py), with its data."""

    rows: SortedRows
    likelihood: Likelihood
    newton: NewtonResult
    to_original: Floats  # the linear map from those coordinates to (τ, β) or (τ, β, σ)
    weight_unit: float  # what the likelihood's weights were divided by
    profile: SDProfile | None = None  # of a random intercept's SD


@dataclass(frozen=True)
class ModelFit:
    """The outcome of a fit. Unless it converged, only `status` and `columns` mean anything."""

    status: Status
    model: Model
    columns: tuple[int, ...] = ()  # the columns to blame for collinearity or separation
    thresholds: Floats = field(default_factory=lambda: np.empty(0))
    coefficients: Floats = field(default_factory=lambda: np.empty(0))  # see `Model.positions`
    random_sd: float = np.nan  # σ, of a random intercept
    loglik: float = np.nan
    quadrature_error: float = 0.0  # in `loglik`, at most
    iterations: int = 0
    _maximum: Maximum | None = field(default=None, repr=False)

    @property
    def converged(self) -> bool:
        return self.status is Status.CONVERGED

    @property
    def link(self) -> Link:
        return self.model.link

    @property
    def maximum(self) -> Maximum:
        assert self._maximum is not None, "only a converged fit has a maximum"
        return self._maximum

    @property
    def parameters(self) -> int:
        """The number of estimates."""
        return self.thresholds.size + self.coefficients.size + int(self.model.random_intercept)

    @property
    def slopes(self) -> Floats:
        """The slopes βⱼ, with a row for each cut and a column for each column of x."""
        cuts = self.thresholds.size
        columns = self.coefficients.size - (cuts - 1) * len(self.model.nonparallel_columns)
        return self.coefficients[self.model.positions(cuts, columns)]

    def predictors(self, x: Floats, offset: Floats | None = None) -> Floats:
        """Return zⱼ = τⱼ − x′βⱼ − offset, with a row for each cut and a column for each row."""
        eta = self.slopes @ x.T if self.model.nonparallel_columns else x @ self.coefficients
        return self.thresholds[:, None] - (eta if offset is None else eta + offset)

    def probabilities(self, x: Floats, offset: Floats | None = None) -> Floats:
        """Return P(Y = j), with a row for each row of `x` and a column for each category.

        With a random intercept it is averaged over the population of groups.
        """
        return self._probabilities(self.predictors(x, offset), self.random_sd).T

    def probability_interval(
        self,
        x: Floats,
        offset: Floats | None,
        covariance_factor: Floats,
        critical_value: float,
        weights: Floats | None = None,
    ) -> tuple[Floats, Floats]:
        """Return the lower and the upper confidence limits of `probabilities`.

        They come from the delta method for each probability's log odds, so they lie between 0 and
        1. With `weights`, `x` holds consecutive blocks of one row for each weight, and the limits
        are those of each block's weighted mean probability.
        """
        shares = np.ones(1) if weights is None else weights / weights.sum()

        def block_means(values: Floats) -> Floats:
            return values.reshape(len(values), -1, shares.size) @ shares

        z = self.predictors(x, offset)
        p, derivatives = self._probabilities(z, self.random_sd), self._differentiate(z)
        lower, upper = [], []
        for category in range(len(p)):
            # 1 − p and its derivatives come from the other categories, which keeps their digits.
            others = np.arange(len(p)) != category
            by_z = np.where(
                p[category] < 0.5, derivatives[:, category], -derivatives[:, others].sum(axis=1)
            )
            means = block_means(np.array([p[category], p[others].sum(axis=0)]))
            inside, outside = np.maximum(means, _MIN_PROBABILITY)
            log_odds = np.log(inside / outside)
            gradient = block_means(self._in_parameters(by_z, x)) / (inside * outside)
            margin = critical_value * np.linalg.norm(covariance_factor.T @ gradient, axis=0)
            lower.append(expit(log_odds - margin))
            upper.append(expit(log_odds + margin))
        return np.transpose(lower), np.transpose(upper)

    def crossed(self, x: Floats) -> np.ndarray:
        """Mark the rows of `x` to which nonparallel slopes give a negative probability."""
        return self.model.family.crossed(self.predictors(x))

    def covariance(self, information: Literal["observed", "expected"]) -> Floats:
        """Return the inverse information for (τ, β), or for (τ, β, σ) with a random intercept.

        The expected information of the latter model is intractable, so it has the observed one.
        """
        found = self.maximum
        if information == "observed" or self.model.random_intercept:
            matrix = found.newton.information
        else:
            matrix = found.likelihood.expected_information(found.newton.theta)
        to_original = found.to_original / np.sqrt(found.weight_unit)
        return to_original @ np.linalg.solve(matrix, to_original.T)

    def covariance_factor(self, clusters: Ints | None = None) -> Floats:
        """Return a matrix L such that L L′ is the observed covariance of the estimates.

        The variance of a combination of the estimates keeps its digits when computed from L, even
        where columns are nearly collinear. With a random intercept, L without its last row and
        column is the factor for (τ, β) at a fixed σ.

        With `clusters`, which numbers G clusters from 0, L L′ is the sandwich covariance times
        G / (G − 1).
        """
        found, information = self.maximum, self.maximum.newton.information
        if clusters is None:
            root = np.linalg.cholesky(information * found.weight_unit)
            return np.linalg.solve(root, found.to_original.T).T
        scores = found.likelihood.cluster_scores(found.newton.theta, clusters[found.rows.index])
        root = qr_factor(scores).T * np.sqrt(len(scores) / (len(scores) - 1))
        return found.to_original @ np.linalg.solve(information, root)

    def _probabilities(self, z: Floats, random_sd: float) -> Floats:
        """Return P(Y = j) with a row for each category. `random_sd` is NaN without groups."""
        link = averaged_link(self.link, abs(random_sd)) if abs(random_sd) > 0 else self.link
        return np.exp(self.model.family.log_probabilities(link, z))

    def _differentiate(self, z: Floats) -> Floats:
        """Return the probabilities' derivatives in each zⱼ, and last in σ if there is one.

        Central differences are safe here, since the scale of z is the same for all data.
        """
        steps = _DIFFERENCE_STEP * np.eye(len(z) + 1)[: len(z) + self.model.random_intercept]
        differences = [
            self._probabilities(z + step[:-1, None], self.random_sd + step[-1])
            - self._probabilities(z - step[:-1, None], self.random_sd - step[-1])
            for step in steps
        ]
        return np.array(differences) / (2 * _DIFFERENCE_STEP)

    def _in_parameters(self, by_z: Floats, x: Floats) -> Floats:
        """Turn derivatives in (z, σ) into derivatives in (τ, β, σ), for each row of `x`."""
        cuts = self.thresholds.size
        by_slope = np.zeros((self.coefficients.size, len(x)))
        for cut, positions in enumerate(self.model.positions(cuts, x.shape[1])):
            by_slope[positions] -= by_z[cut] * x.T
        return np.vstack([by_z[:cuts], by_slope, by_z[cuts:]])
