"""The stress study's grid of scenarios: each measure's bias in each case.

A *case* is a scenario at one sample size, number of categories r and latent R².
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from latentr2._measures.measures import mckelvey_zavoina
from latentr2._measures.population import TOLERANCE, shares_warning
from latentr2._measures.registry import NOTABLE_OVERFITTING
from latentr2._reproduction.config.design import Cell, Covariate
from latentr2._reproduction.simulation.draw import draw

#: Each estimate of the latent R² that allows for overfitting, and the measure that it adjusts.
ADJUSTED_ESTIMATES = {
    "mckelvey_zavoina_adjusted": "mckelvey_zavoina",
    "calibrated_adjusted": "calibrated",
}
#: The measures that are compared with the population's latent R², and not with the linear R².
AGAINST_POPULATION = ("ols", *ADJUSTED_ESTIMATES)
_CASE = ["design", "n", "r", "latent_r2"]
_CORRECT_MODELS = (("normal", "probit"), ("logistic", "logit"))  # the errors and the link
_VARIANCES = {"normal": 1, "uniform": 1 / 12, "exponential": 1, "lognormal": np.e * (np.e - 1)}
_ROWS = 1_000_000  # for correlated covariates, whose variance has no closed form


def latent_r2(cell: Cell) -> float:
    """Return the share of the latent variance that the covariates explain in the population."""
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
    """Return the summary's rows with the population's `latent_r2`, and each measure's bias.

    The `bias` is the mean minus the `reference`, and `relative_bias` its share of that. As in the
    paper, the reference is the linear R² of the same data sets. Overfitting inflates that too, so
    for the measures AGAINST_POPULATION the reference is the population's latent R².

    A scenario with noise predictors is there to show their effect, so only those fits count.
    Where most fits have no estimates, the others are a selected few, and get no bias.
    """
    keys = ["design", "n", "sigma", "noise"]
    population = pd.DataFrame(
        [(cell.design, cell.n, cell.sigma, cell.noise, latent_r2(cell)) for cell in cells],
        columns=[*keys, "latent_r2"],
    )
    table = population.merge(
        details[[*keys, "r", "measure", "mean", "mcse", "bias", "n_valid", "n_failed"]]
    )
    linear_r2 = table["mean"] - table.pop("bias")
    reference = linear_r2.mask(table.measure.isin(AGAINST_POPULATION), table.latent_r2)
    bias = (table["mean"] - reference).where(table.n_valid >= table.pop("n_failed"))
    return table.assign(relative_bias=bias / reference, reference=reference, bias=bias)


def adjustment_table(table: pd.DataFrame) -> pd.DataFrame:
    """Return what each adjustment for overfitting does in the scenarios where it matters.

    It matters in a scenario if it ever reaches the size at which `fit` shows it. `before` and
    `after` are the mean absolute bias against the population, and `lowest` and `highest` the range
    of the bias that is left. It has `overcorrected` a case that ends clearly too low, and further
    off than without it.
    """
    means, errors = (
        table.pivot(index=_CASE, columns="measure", values=each) for each in ("mean", "mcse")
    )
    bias = means.sub(means.index.get_level_values("latent_r2"), axis=0)
    rows = []
    for design, cases in bias.groupby("design"):
        for adjusted, plain in ADJUSTED_ESTIMATES.items():
            before, after = cases[plain], cases[adjusted]
            if (before - after).max() < NOTABLE_OVERFITTING:
                continue
            is_too_low = after < -2 * errors.loc[cases.index, adjusted]
            rows.append(
                {
                    "design": design,
                    "measure": plain,
                    "before": before.abs().mean(),
                    "after": after.abs().mean(),
                    "lowest": after.min(),
                    "highest": after.max(),
                    "overcorrected": int((is_too_low & (after.abs() > before.abs())).sum()),
                    "cases": len(cases),
                }
            )
    return pd.DataFrame(rows)


def warning_cases(cells: Sequence[Cell], table: pd.DataFrame) -> pd.DataFrame:
    """Return λ₂'s rows for the cases that the warning about category shares is meant for.

    These have a correct model, normal predictors, fixed shares and the largest n. `is_off` says
    whether λ₂ misses by more than the warning's tolerance, and `warns` whether `convert` says so.
    """
    lambda2 = table[table.measure == "lambda2"]
    largest_n = max(cell.n for cell in cells)
    warns = {}
    for cell in cells:
        is_correct = (cell.errors, cell.link) in _CORRECT_MODELS and not cell.noise
        is_normal = all(covariate.distribution == "normal" for covariate in cell.covariates)
        if not (is_correct and is_normal) or cell.cuts == "equal_widths" or cell.n < largest_n:
            continue
        in_cell = lambda2.design.eq(cell.design) & lambda2.n.eq(cell.n)
        in_cell &= lambda2.sigma.eq(cell.sigma)
        for row in lambda2[in_cell].itertuples():
            shares = cell.shares[cell.r.index(row.r)] if cell.shares else np.ones(row.r)
            warns[row.Index] = shares_warning(row.mean, np.array(shares), cell.link) is not None
    cases = lambda2.loc[list(warns)]
    return cases.assign(
        is_off=cases.relative_bias.abs() > TOLERANCE, warns=pd.Series(warns, dtype=bool)
    )
