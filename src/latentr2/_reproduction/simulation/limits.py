"""What quadrature gives exactly for a cell: its cut points, and each measure as n → ∞."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._measures.measures import exact_penalty
from latentr2._measures.penalties import penalized
from latentr2._measures.population import (
    QuadratureRule,
    latent_quantiles,
    node_counts,
    population_measures,
    predictor_rule,
)
from latentr2._models.links import LINKS
from latentr2._reproduction.config.design import Cell

_MAX_NODES = 200_000  # more are needed only where the latent R² is all but 1


def limits(cells: Sequence[Cell], penalties: Mapping[str, str]) -> pd.DataFrame:
    """Return the table of limits.csv. Cells that quadrature cannot reach have no rows."""
    rows = []
    one_for_all_n = {(cell.design, cell.sigma): cell for cell in cells if cell.has_limits}
    for cell in one_for_all_n.values():
        rule = predictor_quadrature(cell)
        if rule is None:
            continue
        for i, r in enumerate(cell.r):
            shares = np.array(cell.shares[i]) if cell.shares else np.full(r, 1 / r)
            values = population_measures(rule, shares)
            values |= penalized(penalties, values["mcfadden"], shares)
            rows += [(cell.design, cell.sigma, r, name, float(v)) for name, v in values.items()]
    return pd.DataFrame(rows, columns=["design", "sigma", "r", "measure", "limit"])


def exact_penalties(limits: pd.DataFrame) -> pd.Series:
    """Return the λ at which the modified measure tends to the latent R², by design, sigma and r."""
    wide = limits.pivot(index=["design", "sigma", "r"], columns="measure", values="limit")
    wide = wide.reindex(columns=["mcfadden", "ols"])  # also where no cell has limits
    return exact_penalty(1 - wide["mcfadden"], wide["ols"])


def exact_quantiles(cell: Cell, r: int) -> Floats | None:
    """Return the points that cut the latent response into r equally likely categories, or None."""
    rule = predictor_quadrature(cell)
    if rule is None:
        return None
    mean = sum(c.coefficient / 2 for c in cell.covariates if c.distribution == "uniform")
    return mean + cell.error_sd * latent_quantiles(rule, np.full(r, 1 / r), LINKS["probit"])


def predictor_quadrature(cell: Cell) -> QuadratureRule | None:
    """Return a rule for the centred linear predictor, in error SDs, or None if there is none."""
    if not cell.integrable:
        return None
    normal_slopes, uniform_widths = (
        [c.coefficient / cell.error_sd for c in cell.covariates if c.distribution == kind]
        for kind in ("normal", "uniform")
    )
    normal_sd = float(np.linalg.norm(normal_slopes))
    if math.prod(node_counts(normal_sd, uniform_widths)) > _MAX_NODES:
        return None
    return predictor_rule(normal_sd, uniform_widths)
