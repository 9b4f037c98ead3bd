"""The distribution of a cell's linear predictor and latent response, by quadrature."""

import math

import numpy as np

from latentr2._arrays import Floats
from latentr2._measures.population import (
    QuadratureRule,
    latent_quantiles,
    node_counts,
    predictor_rule,
)
from latentr2._models.links import LINKS
from latentr2._reproduction.config.design import Cell

_MAX_NODES = 200_000  # more are needed only where the latent R² is all but 1


def predictor_quadrature(cell: Cell) -> QuadratureRule | None:
    """The centred linear predictor in error SDs, or None if quadrature cannot reach the cell."""
    if not cell.integrable:
        return None
    normal, uniform = (
        [c.coefficient / cell.error_sd for c in cell.covariates if c.distribution == kind]
        for kind in ("normal", "uniform")
    )
    predictor = float(np.linalg.norm(normal)), uniform
    return predictor_rule(*predictor) if math.prod(node_counts(*predictor)) <= _MAX_NODES else None


def exact_quantiles(cell: Cell, r: int) -> Floats | None:
    """The points that cut the latent response into r equally likely categories, or None."""
    if (rule := predictor_quadrature(cell)) is None:
        return None
    mean = sum(c.coefficient / 2 for c in cell.covariates if c.distribution == "uniform")
    return mean + cell.error_sd * latent_quantiles(rule, np.full(r, 1 / r), LINKS["probit"])
