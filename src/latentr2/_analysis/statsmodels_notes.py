"""Where a statsmodels fit may not be the model that its author had in mind."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from latentr2._analysis.problem import Problem, solve
from latentr2._formula.syntax import column
from latentr2._formula.weighting import Rows, interpret
from latentr2._models.basis import find_basis
from latentr2._wording import listing

_SHORTFALL = 1e-3  # of the log-likelihood, beyond which two fits are not the same
_CLEARLY_BETTER = 3.0  # likewise, for another order of the levels


def notes(result: Any, problem: Problem) -> Iterator[str]:
    model = result.model
    kind = type(model).__name__
    if kind == "OrderedModel" and not hasattr(model, "formula"):  # which demands a stated order
        yield from _alphabetical(problem)
    used = {"freq_weights", "var_weights"} if kind == "GLM" else set()
    for key in model._init_keys:
        given = "weight" in key or key == "exposure"
        if given and key not in used and getattr(model, key, None) is not None:
            yield (
                f"statsmodels' {kind} ignores {key}, so its fit and these measures are those of "
                "the model without. For frequency weights, use a binomial GLM with freq_weights, "
                "or latentr2.fit(formula, data, weights=...)."
            )
    if kind == "GLM" and result.scale != 1:
        yield (
            f"The fit has a scale (dispersion) of {result.scale:.3g}, and a quasi-binomial model "
            "has no likelihood. Everything here is for the binomial model with scale 1. It has the "
            "same estimates, but its standard errors, tests and intervals ignore that dispersion."
        )
    if (covariance := getattr(result, "cov_type", "nonrobust")) not in ("nonrobust", "oim", "eim"):
        yield (
            f"The fit has cov_type {covariance!r}, but the standard errors, intervals and checks "
            "here take the observations to be independent and the model to be right. For clusters, "
            "use latentr2.fit(formula, data, cluster=...)."
        )
    grouped = kind == "GLM" and (model.n_trials.max() > 1 or np.any(model.endog % 1))
    if kind == "GLM" and not (grouped and problem.whole_weights):
        name = "freq_weights" if np.any(model.freq_weights != 1) else "var_weights"
        columns = dict(zip(problem.terms, problem.x.T, strict=True))
        rows = Rows(column(problem.response), pd.Series(problem.y), columns, name, problem.weights)
        yield from interpret(rows, levels_given=True)[1]  # do they look like survey weights?


def shortfall(result: Any, theirs: float, ours: float) -> Iterator[str]:
    """A warning if statsmodels' log-likelihood is not the maximum that the measures describe."""
    if abs(ours - theirs) <= _SHORTFALL:
        return
    report = getattr(result, "mle_retvals", None) or {}
    if theirs > ours:
        cause = (
            "its likelihood is not quite ours, as when it clips tiny probabilities or the data "
            "have changed since the fit"
        )
    elif report.get("converged", getattr(result, "converged", False)):
        cause = "its fit stopped short of it, or the data have changed since"
    else:
        cause = "its fit did not converge"
    yield (
        f"statsmodels reports a log-likelihood of {theirs:.3f}, but the maximum is {ours:.3f}: "
        f"{cause}. Everything here describes the maximum."
    )


def _alphabetical(problem: Problem) -> Iterator[str]:
    """OrderedModel keeps no record of whether its categorical response was ordered. The sign of an
    unordered one is that its words run in the order of the alphabet."""
    levels = problem.levels
    if len(levels) < 3 or not all(isinstance(level, str) for level in levels):
        return
    if levels != sorted(levels) or _counting_up(levels):
        return
    better = _better_order(problem)
    yield (
        f"OrderedModel took the levels in alphabetical order ({listing(levels)}), as it does for "
        "an unordered categorical, and the measures describe that model. "
        + (
            f"The data fit the order {listing(better)} or its reverse far better. "
            if better
            else ""
        )
        + "If the order is wrong, fit again with pandas.Categorical(y, [lowest, ..., highest], "
        "ordered=True)."
    )


def _counting_up(levels: list[str]) -> bool:
    """Whether the levels begin with rising numbers, as "1 - poor" and "2 - fair" do."""
    found = [re.match(r"\s*-?\d+(\.\d+)?", level) for level in levels]
    return all(found) and bool(np.all(np.diff([float(match[0]) for match in found if match]) > 0))


def _better_order(problem: Problem) -> list[str] | None:
    """The levels along the direction in which their mean predictors differ most, if the model fits
    clearly better that way."""
    if not (z := problem.x @ find_basis(problem.x).rotation).size:
        return None
    counts = np.bincount(problem.y)
    means = np.array([z[problem.y == j].mean(axis=0) for j in range(counts.size)]) - z.mean(axis=0)
    order = np.argsort(means @ np.linalg.svd(means * np.sqrt(counts)[:, None])[2][0])
    fits = solve(problem).fit, solve(replace(problem, y=np.argsort(order)[problem.y])).fit
    if fits[1].loglik > fits[0].loglik + _CLEARLY_BETTER:
        return [problem.levels[j] for j in order]
    return None
