"""A fitted model of any family: its estimates, their covariances and its predictions."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.special import expit, logsumexp

from latentr2._arrays import Floats, Ints
from latentr2._models.family import Model
from latentr2._models.likelihood import Likelihood
from latentr2._models.links import Link
from latentr2._models.newton import NewtonResult
from latentr2._models.status import Status

_STEP = 1e-5
_LOG_TINY = -700.0  # a probability of 0 has no log odds


@dataclass(frozen=True)
class SortedRows:
    """The rows of positive weight, sorted by `y`, which takes each of the values 0 … r − 1."""

    index: Ints  # the position of each among the rows given
    y: Ints
    weights: Floats
    offset: Floats

    @classmethod
    def of(cls, y: Ints, weights: Floats | None, offset: Floats | None) -> "SortedRows":
        weights = np.ones(len(y)) if weights is None else weights
        offset = np.zeros(len(y)) if offset is None else offset
        index = np.flatnonzero(weights)
        index = index[np.argsort(y[index], kind="stable")]
        codes = np.cumsum(np.diff(y[index], prepend=y[index[:1]]) != 0)
        return cls(index, codes, weights[index], offset[index])


@dataclass(frozen=True)
class Maximum:
    """A converged fit in the fitter's own coordinates, where the mean weight is 1."""

    rows: SortedRows
    likelihood: Likelihood
    newton: NewtonResult
    to_original: Floats  # the linear map from those coordinates to (τ, β)


@dataclass(frozen=True)
class ModelFit:
    """Only `status` and `columns` mean anything unless the fit converged."""

    status: Status
    model: Model
    columns: tuple[int, ...] = ()  # the columns to blame for collinearity or separation
    thresholds: Floats = field(default_factory=lambda: np.empty(0))
    coefficients: Floats = field(default_factory=lambda: np.empty(0))  # see `Model.positions`
    loglik: float = np.nan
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
    def slopes(self) -> Floats:
        """βⱼ, with a row for each cut and a column for each column of x."""
        cuts = self.thresholds.size
        columns = self.coefficients.size - (cuts - 1) * len(self.model.free)
        return self.coefficients[self.model.positions(cuts, columns)]

    def predictors(self, x: Floats, offset: Floats | None = None) -> Floats:
        """zⱼ = τⱼ − x′βⱼ − offset, with a row for each cut and a column for each row of `x`."""
        eta = self.slopes @ x.T if self.model.free else x @ self.coefficients
        return self.thresholds[:, None] - (eta if offset is None else eta + offset)

    def probabilities(self, x: Floats, offset: Floats | None = None) -> Floats:
        """P(Y = j), with a row for each row of `x` and a column for each category."""
        return np.exp(self.model.family.log_probabilities(self.link, self.predictors(x, offset))).T

    def probability_interval(
        self, x: Floats, offset: Floats | None, covariance: Floats, critical_value: float
    ) -> tuple[Floats, Floats]:
        """The lower and upper confidence limits of `probabilities`, by the delta method for their
        log odds, which keeps them between 0 and 1."""

        def log_odds(z: Floats) -> Floats:
            log_p = np.maximum(self.model.family.log_probabilities(self.link, z), _LOG_TINY)
            others = [logsumexp(np.delete(log_p, j, axis=0), axis=0) for j in range(len(log_p))]
            return log_p - np.array(others)

        z, cuts = self.predictors(x, offset), self.thresholds.size
        # Central differences in the linear predictors, whose scale is the same for all data.
        steps = _STEP * np.eye(cuts)[:, :, None]
        by_cut = np.array([log_odds(z + h) - log_odds(z - h) for h in steps]) / (2 * _STEP)
        positions = cuts + self.model.positions(cuts, x.shape[1])
        variances = np.empty(by_cut.shape[1:])
        for category in range(cuts + 1):
            gradient = np.zeros((len(covariance), len(x)))
            gradient[:cuts] = by_cut[:, category]
            for cut in range(cuts):
                gradient[positions[cut]] -= by_cut[cut, category] * x.T
            variances[category] = np.sum(gradient * (covariance @ gradient), axis=0)
        centre, margin = log_odds(z), critical_value * np.sqrt(np.maximum(variances, 0))
        return expit(centre - margin).T, expit(centre + margin).T

    def crossed(self, x: Floats) -> np.ndarray:
        """The rows of `x` to which nonparallel slopes give a negative probability."""
        return self.model.family.crossed(self.predictors(x))

    def covariance(self, information: Literal["observed", "expected"]) -> Floats:
        """The inverse information for (τ, β)."""
        found = self.maximum
        if information == "observed":
            matrix = found.newton.information
        else:
            matrix = found.likelihood.expected_information(found.newton.theta)
        to_original = found.to_original / np.sqrt(found.rows.weights.mean())
        return to_original @ np.linalg.solve(matrix, to_original.T)

    def cluster_covariance(self, clusters: Ints) -> Floats:
        """The sandwich for (τ, β), times G / (G − 1). `clusters` numbers the G clusters from 0."""
        found, count = self.maximum, int(clusters.max()) + 1
        sums = found.likelihood.cluster_scores(found.newton.theta, clusters[found.rows.index])
        influence = found.to_original @ np.linalg.solve(found.newton.information, sums.T)
        return influence @ influence.T * count / (count - 1)
