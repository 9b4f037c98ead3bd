"""Each measure's exact value as n → ∞, for the cells that quadrature can reach."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from latentr2._config.design import Cell
from latentr2._measures.measures import exact_penalty
from latentr2._measures.penalties import penalized
from latentr2._measures.population import node_counts, population_measures, predictor_rule

_MAX_NODES = 200_000  # more are needed only where the latent R² is all but 1


def limits(cells: Sequence[Cell], penalties: Mapping[str, str]) -> pd.DataFrame:
    rows = []
    for cell in {(c.design, c.sigma): c for c in cells if c.has_limits}.values():
        slopes = {
            kind: [c.coefficient / cell.error_sd for c in cell.covariates if c.distribution == kind]
            for kind in ("normal", "uniform")
        }
        predictor = float(np.linalg.norm(slopes["normal"])), slopes["uniform"]
        if math.prod(node_counts(*predictor)) > _MAX_NODES:
            continue
        rule = predictor_rule(*predictor)
        for i, r in enumerate(cell.r):
            shares = np.array(cell.shares[i]) if cell.shares else np.full(r, 1 / r)
            values = population_measures(rule, shares)
            values |= penalized(penalties, values["mcfadden"], shares)
            rows += [(cell.design, cell.sigma, r, name, float(v)) for name, v in values.items()]
    return pd.DataFrame(rows, columns=["design", "sigma", "r", "measure", "limit"])


def exact_penalties(limits: pd.DataFrame) -> pd.Series:
    """λ*, at which the modified measure tends to the latent R², by design, sigma and r."""
    wide = limits.pivot(index=["design", "sigma", "r"], columns="measure", values="limit")
    wide = wide.reindex(columns=["mcfadden", "ols"])  # also where no cell has limits
    return exact_penalty(1 - wide["mcfadden"], wide["ols"])
