"""Reading the stress study: each measure's bias as a share of the latent R²."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from latentr2._measures.measures import mckelvey_zavoina
from latentr2._measures.penalty_bias import TOLERANCE, shares_warning
from latentr2._measures.registry import NOTABLE_OVERFITTING
from latentr2._reproduction.config.design import Cell, Covariate
from latentr2._reproduction.simulation.draw import draw

#: The measures whose yardstick is the population's latent R².
AGAINST_POPULATION = ("ols", "calibrated_adjusted")
_VARIANCES = {"normal": 1, "uniform": 1 / 12, "exponential": 1, "lognormal": np.e * (np.e - 1)}
_ROWS = 1_000_000  # for correlated covariates, whose variance has no closed form


class _WarningCase(NamedTuple):
    relative_bias: float
    off: bool  # by more than the tolerance
    warns: bool


def latent_r2(cell: Cell) -> float:
    """The share of the latent response's variance that the covariates explain in the population."""
    if cell.correlation is None:
        explained = sum(c.coefficient**2 * _variance(c) for c in cell.covariates)
    else:
        x = draw(replace(cell, n=_ROWS, noise=0), seed=0, replications=[0]).x[0]
        explained = np.var([c.coefficient for c in cell.covariates] @ x)
    return float(mckelvey_zavoina(explained, cell.error_sd**2))


def _variance(covariate: Covariate) -> float:
    bernoulli = covariate.probability * (1 - covariate.probability)
    return _VARIANCES.get(covariate.distribution, bernoulli)


def bias_table(cells: Sequence[Cell], details: pd.DataFrame) -> pd.DataFrame:
    """The summary's rows, with the population's `latent_r2` and `relative_bias`.

    As in the paper, a measure's yardstick is the linear R² of the same data sets. That one is
    itself inflated by overfitting, so it is held against the population's, and so is the adjusted
    calibrated measure, whose purpose is to remove that inflation.
    A design with noise predictors is there to show their effect, so only those fits count.
    Where most fits have no estimates, the others are a selected few, and get no relative bias.
    """
    keys = pd.DataFrame(
        [(c.design, c.n, c.sigma, c.noise, latent_r2(c)) for c in cells],
        columns=["design", "n", "sigma", "noise", "latent_r2"],
    )
    table = keys.merge(
        details[[*keys.columns[:4], "r", "measure", "mean", "mcse", "bias", "n_valid", "n_failed"]]
    )
    yardstick = table["mean"] - table.pop("bias")
    yardstick = yardstick.mask(table.measure.isin(AGAINST_POPULATION), table.latent_r2)
    relative = (table["mean"] / yardstick - 1).where(table.n_valid >= table.pop("n_failed"))
    return table.assign(relative_bias=relative)


def adjustment_cases(table: pd.DataFrame) -> pd.DataFrame:
    """Each case's means of the calibrated measure, with and without its adjustment for overfitting.

    The adjustment is `notable` in a scenario if it ever exceeds the gap at which `fit` shows it. It
    `overcorrects` where it ends clearly below the population's latent R², and further from it.
    """
    keys = ["design", "n", "r", "latent_r2"]
    wide = table.pivot(index=keys, columns="measure", values=["mean", "mcse"])
    cases = wide["mean"][["calibrated", "calibrated_adjusted", "mckelvey_zavoina"]]
    cases = cases.assign(mcse=wide["mcse"].calibrated_adjusted).reset_index()
    before, after = cases.calibrated - cases.latent_r2, cases.calibrated_adjusted - cases.latent_r2
    return cases.assign(
        bias_before=before,
        bias_after=after,
        notable=(before - after).groupby(cases.design).transform("max") > NOTABLE_OVERFITTING,
        overcorrects=(after < -2 * cases.mcse) & (after.abs() > before.abs()),
    )


def warning_cases(cells: Sequence[Cell], table: pd.DataFrame) -> pd.DataFrame:
    """Under a correct model with normal predictors: is λ₂ off, and would `fit` warn of it?"""
    rows = _warning_rows(cells, table[table.measure == "lambda2"])
    return pd.DataFrame(rows, columns=_WarningCase._fields)


def _warning_rows(cells: Sequence[Cell], lambda2: pd.DataFrame) -> Iterator[_WarningCase]:
    largest = max(cell.n for cell in cells)
    for cell in cells:
        correct = (cell.errors, cell.link) in (("normal", "probit"), ("logistic", "logit"))
        correct &= all(covariate.distribution == "normal" for covariate in cell.covariates)
        if correct and cell.cuts != "equal_widths" and cell.n == largest and not cell.noise:
            here = (lambda2.design == cell.design) & (lambda2.n == cell.n)
            for row in lambda2[here & (lambda2.sigma == cell.sigma)].dropna().itertuples():
                shares = cell.shares[cell.r.index(row.r)] if cell.shares else np.ones(row.r)
                warns = shares_warning(row.mean, np.array(shares), cell.link) is not None
                off = abs(row.relative_bias) > TOLERANCE
                yield _WarningCase(row.relative_bias, off, warns)
