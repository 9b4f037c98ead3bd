"""Thresholds and coefficients, each with its standard errors, test and interval."""

from typing import cast

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from latentr2._analysis.bootstrap import LEVEL
from latentr2._analysis.problem import Problem
from latentr2._analysis.records import Estimate
from latentr2._errors import InputError
from latentr2._models.model_fit import ModelFit
from latentr2._wording import listing

_LARGEST_LOG = np.log(np.finfo(float).max)


def estimates(problem: Problem, fit: ModelFit) -> tuple[list[Estimate], dict[str, Estimate]]:
    """The thresholds, and the coefficients by name."""
    rows, cuts = _wald(problem, fit), fit.thresholds.size
    if fit.link.name == "logit":
        for row in rows[cuts:]:
            row["odds_ratio"] = _ratio(row["estimate"])
            row["odds_ratio_lower"] = _ratio(row["lower"])
            row["odds_ratio_upper"] = _ratio(row["upper"])
    return rows[:cuts], dict(zip(_names(problem), rows[cuts:], strict=True))


def _names(problem: Problem) -> list[str]:
    """A column with a slope for each cut is named with the cut, like `dose (low | mid)`."""
    model = problem.model
    cuts = [f" ({cut})" for cut in model.family.cut_names(problem.levels)]
    names = [
        name + cut
        for j, name in enumerate(problem.terms)
        for cut in (cuts if j in model.free else [""])
    ]
    if twice := {name for name in names if names.count(name) > 1}:
        raise InputError(f"Two coefficients are named {listing(twice)}. Rename a column or level.")
    return names


@np.errstate(all="ignore")
def _wald(problem: Problem, fit: ModelFit) -> list[Estimate]:
    values = np.concatenate([fit.thresholds, fit.coefficients])
    errors = {
        "se": np.sqrt(np.diag(fit.covariance("expected"))),
        "se_observed": np.sqrt(np.diag(fit.covariance("observed"))),
    }
    if problem.clusters is None:
        se, reach = errors["se"], ndtri((1 + LEVEL) / 2)
        p = 2 * ndtr(-np.abs(values / se))
    else:
        se = errors["se_cluster"] = np.sqrt(np.diag(fit.cluster_covariance(problem.clusters)))
        df = problem.cluster_count - 1
        reach = stdtrit(df, (1 + LEVEL) / 2)
        p = 2 * stdtr(df, -np.abs(np.where(values == 0, 0, values / se)))
    columns = {"estimate": values, **errors, "p": p}
    columns |= {"lower": values - reach * se, "upper": values + reach * se}
    if not np.isfinite(table := np.column_stack(list(columns.values()))).all():
        raise InputError("The standard errors overflow. Rescale the largest or smallest column.")
    return [cast(Estimate, dict(zip(columns, row, strict=True))) for row in table.tolist()]


def _ratio(log_ratio: float) -> float | None:
    return float(np.exp(log_ratio)) if log_ratio < _LARGEST_LOG else None
