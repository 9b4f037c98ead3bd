"""The two Python ways in: a formula with a table, or a model that statsmodels has fitted."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from latentr2._analysis.analysis import analyse
from latentr2._analysis.problem import Problem
from latentr2._analysis.result import FitResult
from latentr2._errors import InputError
from latentr2._formula.model_data import evaluate
from latentr2._formula.response import encode
from latentr2._models.links import link_named


def fit(
    formula: str,
    data: pd.DataFrame,
    *,
    link: str = "probit",
    order: Iterable[Any] | None = None,
    weights: str | None = None,
    offset: str | None = None,
    bootstrap: int = 0,
    seed: int = 1,
    checks: bool = False,
) -> FitResult:
    """Fit a binary or ordinal regression model and compute its R² measures.

    Args:
        formula: As in R, like `"rating ~ temp * contact + log(dose)"`.
        data: The table. Rows that lack a value in a column in use are dropped and counted.
        link: `probit`, `logit`, `cloglog`, `loglog` or `cauchit`.
        order: The response's levels from lowest to highest. Numbers, ordered Categoricals and
            plain pairs such as no/yes do not need it.
        weights: The name of a column of frequencies.
        offset: The name of a column that enters the linear predictor with coefficient 1.
        bootstrap: The number of resamples for 95% intervals, or 0 for none.
        seed: The seed of the resamples.
        checks: Whether to test the model's fit as well.

    Raises:
        InputError: If the formula, the data or an option cannot be used, or no estimates exist.
    """
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"The data must be a pandas DataFrame, not a {type(data).__name__}: "
            "fit(formula, data). latentr2.read_table(path) reads a file into one."
        )
    for role, name in (("weights", weights), ("offset", offset)):
        if not isinstance(name, str | None):
            raise InputError(
                f"Add the {role} to the table as a column, and pass the column's name."
            )
    link_named(str(link))  # refuses an unknown link before any work is done
    design = evaluate(formula, data, weights=weights, offset=offset, levels_given=order is not None)
    frequencies = np.ones(len(design.x)) if design.weights is None else design.weights
    y, levels, warnings = encode(design.response, order, max(frequencies.sum(), frequencies.size))
    problem = Problem(
        formula=formula,
        response=str(design.response.name),
        levels=levels,
        link=link,
        y=y,
        x=design.x,
        terms=design.terms,
        categorical=design.categorical,
        weights=frequencies,
        offset=design.offset,
        n_dropped=design.n_dropped,
        warnings=[*design.reader_notes, *design.notes, *warnings],
    )
    return analyse(problem, bootstrap, seed, checks)


def r2(result: Any, *, bootstrap: int = 0, seed: int = 1, checks: bool = False) -> FitResult:
    """Compute the R² measures of a model that statsmodels has fitted.

    The model is fitted again to the same rows, weights and offset, so the measures are those of
    the likelihood's maximum even where statsmodels stopped short of it.

    Args:
        result: What `.fit()` returned for a Logit, Probit, binomial GLM, OrderedModel or MNLogit.
        bootstrap: The number of resamples for 95% intervals, or 0 for none.
        seed: The seed of the resamples.
        checks: Whether to test the model's fit as well.

    Raises:
        InputError: If the model is of another kind, or no estimates exist.
    """
    from latentr2._analysis.statsmodels_adapter import (  # imports statsmodels
        problem_of,
        with_shortfall,
    )

    problem = problem_of(result)
    return with_shortfall(analyse(problem, bootstrap, seed, checks), result, problem)
