"""The model and data behind a statsmodels result, as a problem for our fitter.

It warns where that model may not be the one that its author had in mind.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import xlogy

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._formula import size_caps
from latentr2._formula.matrix import is_two_valued
from latentr2._formula.syntax import column
from latentr2._formula.weighting import WeightedRows, interpret_weights
from latentr2._inference.problem import Problem, solve
from latentr2._models.basis import find_basis
from latentr2._models.families import FAMILIES
from latentr2._models.links import stated_link
from latentr2._wording import listing, quote, to_builtin

_MODELS = ("Logit", "Probit", "GLM", "OrderedModel", "MNLogit")
_GLM_LINKS = {name: name for name in ("logit", "probit", "cloglog", "loglog")} | {
    "cauchy": "cauchit"
}
_DISTRIBUTIONS = {
    "norm": "probit",
    "logistic": "logit",
    "gumbel_l": "cloglog",
    "gumbel_r": "loglog",
    "cauchy": "cauchit",
}
_LOGLIK_TOLERANCE = 1e-3  # two fits that differ by more are not the same
_PROPORTION_ROUNDING = 0.005  # of a proportion that was saved with two decimals
_MAX_COUNT_ROUNDING = 0.25  # beyond it, the nearest whole count is in doubt
_MIN_LOGLIK_GAIN = 3.0  # for suggesting another order of the levels


def statsmodels_problem(result: Any, controls: str | Iterable[str] | None = None) -> Problem:
    """Return the same model for our fitter. A binomial row becomes a row of failures and a row of
    successes, each weighted by its count."""
    problem = _with_terms(_read_model(result), result.model)
    problem = replace(problem, warnings=[*_warnings(result, problem), *problem.warnings])
    if controls is not None:
        problem = replace(problem, controls=_find_controls(controls, problem))
    return _with_response_in_words(problem, result.model)


def _with_terms(problem: Problem, model: Any) -> Problem:
    """Add the terms of the model's formula, if it has one, from patsy's or formulaic's record."""
    spec: Any = getattr(model.data, "model_spec", None)
    term_of, term_variables = {}, {}
    for term, columns in getattr(spec, "term_slices", {}).items():
        variables = [
            factor.name() if hasattr(factor, "name") else factor.expr for factor in term.factors
        ]
        for name in set(spec.column_names[columns]) & set(problem.column_names):
            term_of[name] = ":".join(variables)
            term_variables[term_of[name]] = set(variables)
    return replace(problem, term_of=term_of, term_variables=term_variables)


def _find_controls(controls: str | Iterable[str], problem: Problem) -> tuple[str, ...]:
    """Return the model's terms that a list, or a text like "a * b + C(c)", names."""

    def key(term: str) -> frozenset[str]:
        return frozenset(_split("".join(term.split()), ":"))

    known = {key(term) for term in problem.terms}
    wanted: list[str] = []
    is_list = isinstance(controls, Iterable) and not isinstance(controls, str)
    for text in map(str, controls if is_list else [controls]):
        for part in [text] if text in problem.terms else _split(text.lstrip(" ~"), "+,"):
            crossed = _split(part, "*")
            for size in range(1, min(len(crossed), len(known) + 1) + 1):
                wanted += map(":".join, combinations(crossed, size))
    unknown = [term for term in wanted if key(term) not in known]
    if unknown or not wanted:
        fault = f"The model has no term {quote(unknown[0])}" if unknown else "No control is named"
        raise InputError(
            f"{fault}. Choose the controls among its terms: {listing(problem.terms, 30) or 'none'}."
        )
    return tuple(term for term in problem.terms if key(term) in map(key, wanted))


def _split(text: str, separators: str) -> list[str]:
    """Split a text at those of the separators that stand outside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character in separators and not depth:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts]


def _with_response_in_words(problem: Problem, model: Any) -> Problem:
    """Name the levels of a GLM's response in words, and say which of them is the event.

    A formula turns such a response into columns like "y[no]" and "y[yes]", which a GLM reads as
    successes and failures. So the event is the first level, where R takes the second.
    """
    if type(model).__name__ != "GLM" or isinstance(model.endog_names, str):
        return problem
    match = re.fullmatch(r"(.+?)\[(.*)\] \| \1\[(.*)\]", problem.response)
    if match is None or np.any(model.n_trials != 1):
        return problem
    name, event, other = match.groups()
    warning = (
        f"The event is {name} = {quote(event)}, because statsmodels' GLM takes the first level of "
        f"such a response. To model {quote(other)}, as R would, code the response as 0 and 1. The "
        "coefficients then change sign, and under a symmetric link the measures stay the same."
    )
    return replace(
        problem, response=name, levels=[other, event], warnings=[warning, *problem.warnings]
    )


def _read_model(result: Any) -> Problem:
    """Return the problem with the result's rows, weights, offset and link."""
    kind, model = _kind(result), result.model
    if model.endog is None:
        raise InputError("The result's data were removed. Fit it again, without remove_data().")
    if kind in ("OrderedModel", "MNLogit"):
        y = np.asarray(model.endog, dtype=int)
        rows: Ints = np.arange(y.size)
        weights, levels = np.ones(y.size), _levels(model, kind)
    else:
        rows, y, weights = _trials(model)
        levels = [0, 1]
    present, y = np.unique(y, return_inverse=True)
    unused = [level for j, level in enumerate(levels) if j not in present]
    levels, name = [levels[j] for j in present], model.endog_names
    name = name if isinstance(name, str) else " | ".join(map(str, name))
    if len(levels) < 2:
        raise InputError(f"The response {name!r} has only one category. A model needs two.")
    size_caps.check_response(name, levels, max(weights.sum(), weights.size))

    x = np.empty((rows.size, 0)) if model.exog is None else np.asarray(model.exog, float)[rows]
    offset = getattr(model, "offset", None)
    if offset is not None:
        offset = np.broadcast_to(np.asarray(offset, float).ravel(), len(model.endog))[rows]
    warnings = [f"No row has {name} = {listing(unused)}, so r is {len(levels)}."] if unused else []
    problem = Problem(
        formula=getattr(model, "formula", None) and str(model.formula),
        response=name,
        levels=levels,
        link=_link(model, kind, len(levels)),
        y=y,
        x=x,
        column_names=_names(model, x.shape[1]),
        categorical=np.array([is_two_valued(values) for values in x.T], dtype=bool),
        weights=weights,
        offset=offset,
        n_dropped=len(getattr(model.data, "missing_row_idx", ())),
        warnings=warnings,
        family=FAMILIES["multinomial" if kind == "MNLogit" else "cumulative"],
    )
    if kind == "MNLogit" and offset is not None:
        raise InputError("MNLogit ignores an offset. Fit the model without it.")
    return problem if kind == "OrderedModel" else problem.without((_intercept(x),))


def _their_loglik(result: Any, problem: Problem) -> float:
    """Return the log-likelihood of the single trials at statsmodels' estimates."""
    with np.errstate(all="ignore"):
        if type(result.model).__name__ != "GLM":
            return float(result.llf)
        p = np.asarray(result.mu)[_trials(result.model)[0]]  # its llf is that of the groups
        return float(xlogy(problem.weights, np.where(problem.y, p, 1 - p)).sum())


def _kind(result: Any) -> str:
    """Return the name of the model's class, and refuse a result that we cannot refit.

    A subclass, such as GEE, has another likelihood or none.
    """
    model = getattr(result, "model", result)
    kind = type(model).__name__
    if kind not in _MODELS or not type(model).__module__.startswith("statsmodels."):
        raise InputError(
            "r2() takes a fitted statsmodels Logit, Probit, binomial GLM, OrderedModel or "
            f"MNLogit, not {kind}. For a table, use latentr2.fit(formula, data)."
        )
    if model is result:
        raise InputError(f"This {kind} is not fitted yet. Pass what its .fit() returns.")
    has_penalized_class = type(result).__name__.startswith(("L1", "Regularized"))
    if has_penalized_class or hasattr(result, "regularized") or hasattr(result, "constraints"):
        raise InputError(
            "The measures are defined at the maximum of the likelihood, which a regularized or "
            "constrained fit does not reach. Use .fit(), with an offset for a fixed coefficient."
        )
    if kind == "GLM" and (family := type(model.family).__name__) != "Binomial":
        raise InputError(f"r2() takes a GLM of the Binomial family, not {family}.")
    return kind


def _link(model: Any, kind: str, categories: int) -> str:
    """Return our name for the model's link."""
    if kind == "MNLogit":
        return "logit"
    if kind == "GLM":
        name, known = type(model.family.link).__name__.lower(), _GLM_LINKS
    elif kind == "OrderedModel":
        name, known = getattr(model.distr, "name", "that distribution"), _DISTRIBUTIONS
    else:
        return kind.lower()
    if name not in known:
        raise InputError(f"r2() has no link for {name}. Use one of: {', '.join(known)}.")
    # With two categories our names are glm's, which mirror those of a cumulative model.
    return known[name] if kind == "GLM" else stated_link(known[name], categories).name


def _levels(model: Any, kind: str) -> list[Any]:
    """Return the response's levels in an OrderedModel or an MNLogit."""
    if kind == "OrderedModel":
        return [to_builtin(label) for label in model.labels]
    table = np.asarray(model.wendog)  # `endog` holds only each row's largest column
    if not (np.isin(table, (0, 1)).all() and np.all(table.sum(axis=1) == 1)):
        raise InputError(
            "This MNLogit was fitted to shares or counts, not to one category for each row, so its "
            "likelihood is not that of a known number of observations. Give each category's count "
            'a row of its own, and use latentr2.fit(..., family="multinomial", weights="count").'
        )
    # statsmodels has no public record of the levels. Should this one go, they are numbered.
    labels = getattr(model, "_ynames_map", None) or dict(enumerate(range(table.shape[1])))
    return [str(label) for label in labels.values()]


def _trials(model: Any) -> tuple[Ints, Ints, Floats]:
    """Split each row into failures and successes. Return their source rows, outcomes and counts."""
    share = np.asarray(model.endog, dtype=float)
    size, frequencies = np.ones(share.size), 1
    if type(model).__name__ == "GLM":  # Logit and Probit accept weights, and ignore them
        size, frequencies = size * model.n_trials * model.var_weights, model.freq_weights
    counts = np.where(size > 0, [(1 - share) * size, share * size], 0)
    proportion = (share > 0) & (share < 1)
    # Proportions are often rounded before they are saved.
    miss = np.abs(counts - counts.round())[:, proportion]
    allowed = np.minimum(_MAX_COUNT_ROUNDING, _PROPORTION_ROUNDING * size[proportion])
    if (miss > allowed).any() or (counts < 0).any():
        raise InputError(
            "The response holds proportions that are not whole successes out of known trials. "
            "Fit a binomial GLM to two columns (successes, failures), or give the numbers of "
            "trials as var_weights."
        )
    counts = np.where(proportion, counts.round(), counts) * frequencies
    if (counts < 0).any():
        raise InputError("The freq_weights cannot be negative.")
    outcome, rows = np.nonzero(counts)
    return rows, outcome, counts[outcome, rows]


def _names(model: Any, columns: int) -> list[str]:
    """Return the columns' names, with a number on each repeated one."""
    names = pd.Series([str(name) for name in (model.exog_names or [])[:columns]], dtype=object)
    repeat = names.groupby(names).cumcount()
    return [f"{name} ({k + 1})" if k else name for name, k in zip(names, repeat, strict=True)]


def _intercept(x: Floats) -> int:
    """Return the column that our threshold replaces: a constant, or one of a set of dummies."""
    constant = np.flatnonzero((np.ptp(x, axis=0) == 0) & (x[0] != 0))
    if constant.size:
        return int(constant[0])
    scaled = x / np.maximum(np.abs(x).max(axis=0), 1e-300)
    for j in find_basis(x).dependent:
        first = scaled[:, : j + 1]
        if np.allclose(first @ np.linalg.lstsq(first, np.ones(len(x)))[0], 1, rtol=0, atol=1e-9):
            return j
    raise InputError(
        "The model has no intercept, so it does not contain the null model that the measures "
        "compare it with. Fit it again with sm.add_constant(exog)."
    )


def _warnings(result: Any, problem: Problem) -> Iterator[str]:
    """Warn about the options of statsmodels' fit that it, or our refit, does not follow."""
    model = result.model
    kind = type(model).__name__
    if kind == "OrderedModel" and not hasattr(model, "formula"):  # which demands a stated order
        yield from _alphabetical_order_warnings(problem)
    used = {"freq_weights", "var_weights"} if kind == "GLM" else set()
    # statsmodels has no public record of a model's keywords. Should this one go, its attributes
    # stand in, except in a GLM, which keeps weights of its own there.
    for key in getattr(model, "_init_keys", () if kind == "GLM" else vars(model)):
        is_weighting = "weight" in key or key == "exposure"
        if is_weighting and key not in used and getattr(model, key, None) is not None:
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
    covariance = getattr(result, "cov_type", "nonrobust")
    if covariance not in ("nonrobust", "oim", "eim"):
        yield (
            f"The fit has cov_type {covariance!r}, but the standard errors, intervals and checks "
            "here take the observations to be independent and the model to be right. For clusters, "
            "use latentr2.fit(formula, data, cluster=...)."
        )
    if kind == "GLM":
        yield from _weight_warnings(model, problem)


def _weight_warnings(model: Any, problem: Problem) -> list[str]:
    """Warn if a GLM's weights look like survey weights. Whole numbers of trials never do."""
    has_trials = model.n_trials.max() > 1 or np.any(model.endog % 1)
    if has_trials and problem.whole_weights:
        return []
    name = "freq_weights" if np.any(model.freq_weights != 1) else "var_weights"
    columns = dict(zip(problem.column_names, problem.x.T, strict=True))
    rows = WeightedRows(
        column(problem.response), pd.Series(problem.y), columns, name, problem.weights
    )
    return interpret_weights(rows, levels_given=True)[1]


def loglik_warnings(result: Any, problem: Problem, ours: float) -> Iterator[str]:
    """Warn if statsmodels' log-likelihood is not the maximum that the measures describe."""
    theirs = _their_loglik(result, problem)
    if abs(ours - theirs) <= _LOGLIK_TOLERANCE:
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


def _alphabetical_order_warnings(problem: Problem) -> Iterator[str]:
    """Warn if an OrderedModel's levels are words in alphabetical order.

    That is the only sign that its categorical response was not ordered, of which it keeps no
    record.
    """
    levels = problem.levels
    if len(levels) < 3 or not all(isinstance(level, str) for level in levels):
        return
    if levels != sorted(levels) or _numbered_in_order(levels):
        return
    better = _better_order(problem)
    hint = f"The data fit the order {listing(better)} or its reverse far better. " if better else ""
    yield (
        f"OrderedModel took the levels in alphabetical order ({listing(levels)}), as it does for "
        f"an unordered categorical, and the measures describe that model. {hint}If the order is "
        "wrong, fit again with pandas.Categorical(y, [lowest, ..., highest], ordered=True)."
    )


def _numbered_in_order(levels: list[str]) -> bool:
    """Return whether the levels begin with rising numbers, as "1 - poor" and "2 - fair" do."""
    found = [re.match(r"\s*-?\d+(\.\d+)?", level) for level in levels]
    return all(found) and bool(np.all(np.diff([float(match[0]) for match in found if match]) > 0))


def _better_order(problem: Problem) -> list[str] | None:
    """Return another order of the levels, if the model fits clearly better in it.

    The order tried is that along the direction in which the levels' mean predictors differ most.
    """
    z = problem.x @ find_basis(problem.x).rotation
    if not z.size:
        return None
    counts = np.bincount(problem.y)
    means = np.array([z[problem.y == j].mean(axis=0) for j in range(counts.size)]) - z.mean(axis=0)
    order = np.argsort(means @ np.linalg.svd(means * np.sqrt(counts)[:, None])[2][0])
    reordered = replace(problem, y=np.argsort(order)[problem.y])
    if solve(reordered).fit.loglik > solve(problem).fit.loglik + _MIN_LOGLIK_GAIN:
        return [problem.levels[j] for j in order]
    return None
