"""`fit` and `r2`, and the steps from a problem to its result that the two share."""

from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from latentr2._api.result import FitResult
from latentr2._api.statsmodels_adapter import loglik_warnings, statsmodels_problem
from latentr2._errors import InputError
from latentr2._formula.model_data import evaluate
from latentr2._formula.response import encode_response
from latentr2._formula.size_caps import MAX_COLUMNS
from latentr2._inference import bootstrap, fit_warnings
from latentr2._inference.checks import rejection, run_checks
from latentr2._inference.estimates import estimates, null_test
from latentr2._inference.fit_with_data import FitWithData
from latentr2._inference.latent_interval import MIN_CLUSTERS, latent_interval, why_rough
from latentr2._inference.problem import Problem, SolvedProblem, solve
from latentr2._inference.random_intercept import check_random_intercept, with_random_intercept
from latentr2._inference.records import ConfidenceInterval
from latentr2._inference.terms import (
    Submodels,
    check_terms,
    gain_over_controls,
    term_importance,
    term_tests,
)
from latentr2._measures import registry
from latentr2._measures.measures import all_measures
from latentr2._models.families import family_named
from latentr2._wording import quote, to_builtin


def fit(
    formula: str,
    data: pd.DataFrame,
    *,
    link: str | None = None,
    order: Iterable[Any] | None = None,
    weights: str | None = None,
    offset: str | None = None,
    bootstrap: int = 0,
    seed: int = 1,
    checks: bool = False,
    family: str = "cumulative",
    nonparallel: str | Iterable[str] | None = None,
    cluster: str | None = None,
    terms: bool = False,
    missing: Any = None,
    controls: str | Iterable[str] | None = None,
    importance: bool = False,
) -> FitResult:
    """Fit a binary, ordinal or multinomial regression model and compute its R² measures.

    Args:
        formula: As in R, like `"rating ~ temp * contact + log(dose)"`. The term `(1 | judge)`
            adds a random intercept for each judge.
        data: The table. Rows that lack a value in a column in use are dropped and counted.
        link: `probit`, `logit`, `cloglog`, `loglog` or `cauchit`. The default is `probit`, but
            the adjacent and multinomial families have `logit` alone.
        order: The response's levels from lowest to highest. Numbers, ordered Categoricals and
            plain pairs such as no/yes do not need it. In a multinomial model the first is the
            reference.
        weights: The name of a column of frequencies.
        offset: The name of a column that enters the linear predictor with coefficient 1.
        bootstrap: The number of resamples that give every measure a 95% interval, or 0 for none.
            McKelvey–Zavoina has an interval without them.
        seed: The seed of the resamples.
        checks: Whether to test the model's fit as well.
        family: `cumulative`, `adjacent`, `continuation` or `multinomial`.
        nonparallel: The terms that get a slope for each threshold, like `"temp + dose"` or a list.
            `"."` stands for all. A term that the formula lacks is added to it.
        cluster: The name of a column whose equal values mark rows that belong together, such as
            one judge's ratings. Standard errors and the bootstrap then allow for that.
        terms: Whether to test each term, and give what it adds to each measure.
        missing: Values that stand for "missing", as `read_table` takes them.
        controls: The terms of a smaller model, like `"age + sex"` or a list. The result's `gain`
            then says what the other terms add to it. A term that the formula lacks is added to it.
        importance: Whether to divide each measure among the terms, of which there may be 15
            besides the controls.

    Returns:
        A `FitResult`.

    Raises:
        InputError: If the formula, the data or an option cannot be used, or no estimates exist.

    Examples:
        >>> import latentr2
        >>> wine = latentr2.read_table("example:wine")
        >>> result = latentr2.fit("rating ~ temp + contact", wine, link="logit", cluster="judge")
        >>> round(result.r2["lambda2"], 3)
        0.437
        >>> round(result.coefficients["temp[T.warm]"]["odds_ratio"], 1)
        12.2
    """
    _check_columns(data, weights=weights, offset=offset, cluster=cluster)
    _check_switches(terms=terms, importance=importance)
    chosen = family_named(family)
    link = chosen.checked_link(link)
    if nonparallel is not None and not chosen.ordered:
        raise InputError(
            f"In a {chosen.name} model every term already has a slope for each level. Leave out "
            "nonparallel."
        )
    found = evaluate(
        formula,
        data,
        weights=weights,
        offset=offset,
        cluster=cluster,
        nonparallel=nonparallel,
        controls=controls,
        missing=missing,
        levels_given=order is not None,
    )
    frequencies = np.ones(len(found.x)) if found.weights is None else found.weights
    n = max(frequencies.sum(), frequencies.size)
    y, levels, warnings = encode_response(found.response, order, n, ordered=chosen.ordered)
    added_controls = (
        ":".join(node.text for node in term) for term in found.design.terms.added_controls
    )
    problem = Problem(
        formula=" + ".join([formula, *added_controls]),
        response=str(found.response.name),
        levels=levels,
        link=link,
        y=y,
        x=found.x,
        column_names=found.column_names,
        categorical=found.categorical,
        weights=frequencies,
        offset=found.offset,
        n_dropped=found.n_dropped,
        warnings=[*found.reader_notes, *found.notes, *warnings],
        family=chosen,
        term_of=dict(zip(found.column_names, found.term_of, strict=True)),
        term_variables={
            found.design.terms.label(product): {variable.label for variable in product}
            for product in found.design.terms.products
        },
        nonparallel=found.nonparallel,
        controls=found.controls,
        added_controls=found.added_controls,
        cluster=cluster,
        clusters=found.clusters,
        group_column=found.group_column,
        groups=found.groups,
        design=found.design,
        predictors=found.predictors,
    )
    return analyse(problem, bootstrap, seed, checks, terms=terms, importance=importance)


def r2(
    result: Any,
    *,
    bootstrap: int = 0,
    seed: int = 1,
    checks: bool = False,
    terms: bool = False,
    controls: str | Iterable[str] | None = None,
    importance: bool = False,
) -> FitResult:
    """Compute the R² measures of a model that statsmodels has fitted.

    The model is fitted again to the same rows, weights and offset, so the measures are those of
    the likelihood's maximum even where statsmodels stopped short of it.

    Args:
        result: What `.fit()` returned for a Logit, Probit, binomial GLM, OrderedModel or MNLogit.
        bootstrap: The number of resamples that give every measure a 95% interval, or 0 for none.
        seed: The seed of the resamples.
        checks: Whether to test the model's fit as well.
        terms: Whether to test each term, and give what it adds to each measure. In a model without
            a formula, each column is a term.
        controls: Those of the model's terms that make up a smaller model, like `"age + C(sex)"` or
            a list. The result's `gain` then says what the other terms add to it.
        importance: Whether to divide each measure among the terms.

    Returns:
        A `FitResult`. Its warnings say where the model may not be the one that was meant.

    Raises:
        InputError: If the model is of another kind, or no estimates exist.

    Examples:
        >>> import latentr2
        >>> import statsmodels.formula.api as smf
        >>> wine = latentr2.read_table("example:wine")
        >>> wine["bitter"] = 1 * (wine["rating"] >= 3)
        >>> fitted = smf.logit("bitter ~ temp + contact", wine).fit(disp=False)
        >>> round(latentr2.r2(fitted).r2["tjur"], 3)
        0.254
    """
    _check_switches(terms=terms, importance=importance)
    problem = statsmodels_problem(result, controls)
    found = analyse(problem, bootstrap, seed, checks, terms=terms, importance=importance)
    found.warnings[:0] = loglik_warnings(result, problem, found.loglik)
    if (terms or importance) and not problem.term_of and problem.categorical.sum() > 1:
        found.warnings.append(
            "The model has no formula, so each column counts as a term, even where several code "
            "one factor. To treat a factor as one term, fit the model with a formula."
        )
    return found


def _check_columns(data: Any, **names: Any) -> None:
    """Refuse data that are no table, and a column's values where its name is needed."""
    if not isinstance(data, pd.DataFrame):
        raise InputError(
            f"The data must be a pandas DataFrame, not a {type(data).__name__}: "
            "fit(formula, data). latentr2.read_table(path) reads a file into one."
        )
    cluster = names["cluster"]
    is_list = isinstance(cluster, list | tuple | set | pd.Index)
    if is_list and all(isinstance(name, str) and name in data for name in cluster):
        raise InputError(
            "cluster takes the name of one column: clustering in several ways at once is not "
            "supported. If the clusters are nested, such as classes in schools, name the largest."
        )
    for role, name in names.items():
        if not isinstance(name, str | None):
            raise InputError(
                f"Add the {role} to the table as a column, and pass the column's name."
            )


def _check_switches(**switches: Any) -> None:
    """Refuse a list of terms, or other text, where an option is only on or off."""
    for name, value in switches.items():
        if not isinstance(value, Integral | np.bool_):
            raise InputError(f"{name} is True or False, not {quote(value)}. True takes every term.")


def analyse(
    problem: Problem,
    resamples: int,
    seed: int,
    checks: bool,
    *,
    terms: bool = False,
    importance: bool = False,
    shares: bool = True,
) -> FitResult:
    """Fit the model and return all that was asked for. The options are those of `latentr2.fit`.

    `shares=False` skips the warnings that the category shares or the predictors bias λ₂ and the
    calibrated R². Working those out takes longer than a small fit.
    """
    bootstrap.check_options(problem, resamples, seed)
    _check_model(problem)
    check_random_intercept(problem)
    check_terms(problem, importance)
    solution = solve(problem)
    if not solution.fit.converged:
        raise InputError(fit_warnings.failure(solution))
    if not np.isfinite(solution.converged_inputs.loglik_null):
        part = "offset" if problem.groups is None else "random intercept"
        raise InputError(f"The model with the {part} alone did not converge. Check the {part}.")

    result = _summarize(problem, solution)
    if "mckelvey_zavoina" in result.r2 and problem.groups is None:
        result = _with_latent_interval(result, solution, shares)
    result.warnings.extend(fit_warnings.about_slopes(solution))
    result.warnings.extend(fit_warnings.about_clusters(solution, checks))

    models, measures = Submodels(problem, solution), list(result.r2)
    smaller = models.solve(problem.controls) if problem.controls else None
    result = replace(
        result,
        terms=term_tests(models, measures) if terms else None,
        gain=gain_over_controls(models, smaller, measures) if smaller else None,
        importance=term_importance(models, measures) if importance else None,
    )
    if importance and not {"mckelvey_zavoina", "mcfadden"} & result.r2.keys():
        result.warnings.append(
            "No shares are shown, because this model has neither a latent R² nor McFadden's. For "
            "shares, choose a link that has a variance, such as probit or logit."
        )
    if checks:
        result = _with_checks(result, solution)
    if resamples:
        result = bootstrap.with_intervals(result, solution, smaller, resamples, seed)
    if problem.groups is not None:
        result = with_random_intercept(result, solution)
    return result._with_model(FitWithData.of(problem, solution))


def _summarize(problem: Problem, solution: SolvedProblem) -> FitResult:
    """Return the estimates and the measures, which every result has."""
    fitted, model, inputs = solution.problem, solution.fit.model, solution.converged_inputs
    omitted = registry.omitted(inputs.r, model.no_latent, model.random_intercept)
    r2 = {name: float(value) for name, value in all_measures(inputs).items() if name not in omitted}
    thresholds, coefficients = estimates(solution)
    nonparallel = dict.fromkeys(fitted.column_terms[j] for j in model.nonparallel_columns)
    cluster = problem.cluster
    return FitResult(
        formula=problem.formula,
        response=problem.response,
        family=problem.family.name,
        link=model.family.link_label(problem.link),
        nonparallel=list(nonparallel) if model.family.ordered else [],
        offset=problem.offset is not None,
        n=to_builtin(inputs.n),
        n_dropped=problem.n_dropped,
        levels=problem.levels,
        counts=[to_builtin(count) for count in inputs.counts],
        loglik=float(inputs.loglik),
        loglik_null=float(inputs.loglik_null),
        parameters=inputs.parameters,
        aic=float(2 * (inputs.parameters - inputs.loglik)),
        bic=float(np.log(inputs.n) * inputs.parameters - 2 * inputs.loglik),
        lr_test=null_test(solution),
        coefficients=coefficients,
        thresholds=thresholds,
        r2=r2,
        omitted=omitted,
        cluster=None if cluster is None else {"column": cluster, "count": problem.cluster_count},
        warnings=[
            *problem.warnings,
            *fit_warnings.about_columns(problem, fitted),
            *fit_warnings.about_measures(fitted, r2),
        ],
    )


def _with_latent_interval(result: FitResult, solution: SolvedProblem, shares: bool) -> FitResult:
    """Add McKelvey–Zavoina's interval, and the warnings that depend on it."""
    lower, upper = latent_interval(solution)
    interval: ConfidenceInterval = {"lower": lower, "upper": upper}
    intervals = {"mckelvey_zavoina": interval, "mckelvey_zavoina_adjusted": interval.copy()}
    warnings, reason = list(result.warnings), why_rough(solution)
    if shares:
        warnings += fit_warnings.about_bias(solution.problem, result.r2, interval)
    has_few_clusters = 0 < solution.problem.cluster_count < MIN_CLUSTERS  # which has its warning
    if reason and not has_few_clusters:
        warnings.append(f"The interval of McKelvey–Zavoina is rough, because {reason}.")
    return replace(result, intervals=intervals, rough_interval=bool(reason), warnings=warnings)


def _with_checks(result: FitResult, solution: SolvedProblem) -> FitResult:
    """Add the checks of the model, and a warning if they reject it."""
    problem, doubt = solution.problem, None
    if problem.clusters is not None:
        doubt = "Do not trust p: it takes the rows to be independent, and ignores the clusters."
    elif not problem.whole_weights:
        doubt = "Do not trust p: it takes the weights to be counts, and they are not whole."
    checks = run_checks(
        solution.fit,
        problem.x,
        names=problem.column_names,
        terms=problem.column_terms,
        categorical=problem.categorical,
        doubt=doubt,
    )
    warnings = [*result.warnings, *filter(None, [rejection(checks)])]
    return replace(result, checks=checks, warnings=warnings)


def _check_model(problem: Problem) -> None:
    """Refuse an offset, a number of slopes or clusters that the model cannot have."""
    model = problem.model
    if problem.offset is not None and not model.family.ordered:
        raise InputError(
            f"A {model.family.name} model takes no offset: unordered categories have no direction "
            "in which it could shift them. Leave out the offset, or make it a predictor."
        )
    extra_slopes = (len(problem.levels) - 2) * len(model.nonparallel_columns)
    slopes = len(problem.column_names) + extra_slopes
    if model.nonparallel_columns and slopes > MAX_COLUMNS:
        raise InputError(
            f"The model has {slopes:,} slopes, and the limit is {MAX_COLUMNS:,}. Merge categories "
            "of the response, use fewer terms, or keep more of them parallel."
        )
    if problem.cluster_count == 1:
        raise InputError(
            f"The cluster column {problem.cluster!r} has only one value in the rows used. Name the "
            "column that says which judge, patient or site each row comes from."
        )
