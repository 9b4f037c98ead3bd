"""Each measure's exact value as n → ∞, for the cells that quadrature can reach."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from latentr2._measures.measures import exact_penalty
from latentr2._measures.penalties import penalized
from latentr2._measures.population import population_measures
from latentr2._reproduction.config.design import Cell
from latentr2._reproduction.simulation.cell_quadrature import predictor_quadrature


def limits(cells: Sequence[Cell], penalties: Mapping[str, str]) -> pd.DataFrame:
    rows = []
    for cell in {(c.design, c.sigma): c for c in cells if c.has_limits}.values():
        if (rule := predictor_quadrature(cell)) is None:
            continue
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
