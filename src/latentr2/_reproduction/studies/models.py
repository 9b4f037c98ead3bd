"""A study's linear, binary and ordinal models, and the rows of its table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import nan

import numpy as np
import pandas as pd
from scipy.special import stdtr

from latentr2._api.fit import analyse, fit
from latentr2._api.result import FitResult
from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._formula.model_data import ModelData, evaluate
from latentr2._inference.problem import Problem
from latentr2._inference.records import Estimate
from latentr2._measures import measures, registry
from latentr2._measures.inputs import measure_inputs
from latentr2._measures.penalties import penalized
from latentr2._models.basis import find_basis
from latentr2._models.fitter import fit_cumulative
from latentr2._reproduction.config.sections import StudySettings
from latentr2._reproduction.studies.records import TableRow

_CURVE_CATEGORIES = range(2, 11)
_CUT_TOLERANCE = 1e-12  # relative
# Programs read table.csv, so it keeps its rows. These later measures are in study.json alone.
_NOT_IN_TABLE = {"mckelvey_zavoina_adjusted"}


@dataclass(frozen=True)
class StudyFits:
    """What a study's models give under one reading."""

    table: list[TableRow]
    results: dict[str, FitResult]  # the binary and the ordinal model
    failures: dict[str, str]  # why a model has no estimates
    n: int
    notes: list[str]  # on the data, where no fit's warnings hold them


def has_cuts(study: StudySettings) -> bool:
    """Return whether the study's response is continuous, and is cut into categories here."""
    return "cuts" in study or "binary_cut" in study


@dataclass
class StudyModels:
    """The models of a study, on its prepared data."""

    study: StudySettings
    data: pd.DataFrame

    @cached_property
    def design(self) -> ModelData:
        return continuous_design(self.study["formula"], self.data)

    def fit(
        self, penalties: Mapping[str, str], closed: Mapping[str, str], checks: bool
    ) -> StudyFits:
        """Fit the linear, the binary and the ordinal model, as far as the study has them.

        `closed` gives, for each model, the side of a category that holds its cut point. Without
        `checks`, the slower diagnostics are left out.
        """
        study = self.study
        if not has_cuts(study):
            return self._fit_as_given(penalties, checks)
        design = self.design
        notes = [*design.reader_notes, *design.notes]
        fits = StudyFits(list(_linear_rows(design, penalties)), {}, {}, len(design.x), notes)
        for model, cuts in cut_points(study).items():
            try:
                fits.results[model] = _fit_categories(study, design, cuts, closed[model], checks)
            except InputError as error:
                fits.failures[model] = str(error)
            else:
                fits.table.extend(_categorical_rows(model, fits.results[model], penalties))
        return fits

    def _fit_as_given(self, penalties: Mapping[str, str], checks: bool) -> StudyFits:
        """Fit the one model of a study whose response is already in categories."""
        study = self.study
        order, link = study.get("order"), study["link"]
        result = fit(study["formula"], self.data, link=link, order=order, checks=checks)
        if result.random:
            raise InputError(
                "A study takes no random intercept, as the paper's measures need independent "
                "rows. Remove it from the formula, or use latentr2 fit."
            )
        model = "binary" if len(result.levels) == 2 else "ordinal"
        table = list(_categorical_rows(model, result, penalties))
        return StudyFits(table, {model: result}, {}, len(self.data) - result.n_dropped, [])

    def curve(self, penalties: Mapping[str, str]) -> list[dict[str, float]]:
        """Return each measure with the response cut into r equally filled categories, for each r.

        An r is left out if ties leave a category empty, or if its fit fails.
        """
        if not has_cuts(self.study):
            return []
        points = []
        for r in _CURVE_CATEGORIES:
            _, values = measures_at_shares(self.design, np.ones(r), self.study["link"], penalties)
            if values:
                points.append({"r": r, **values})
        return points


def continuous_design(formula: str, data: pd.DataFrame) -> ModelData:
    """Evaluate a formula whose response is to be cut. Refuse one that has no linear model."""
    design = evaluate(formula, data)
    if not pd.api.types.is_numeric_dtype(design.response) or design.response.nunique() < 2:
        raise InputError(
            f"The response {design.response.name!r} is not a number that varies, so it cannot be "
            "cut. Remove the study's cuts and binary_cut, and give its order."
        )
    if any(part is not None for part in (design.offset, design.weights, design.group_column)):
        raise InputError(
            "A study with cuts takes no offset, grouped response or random intercept, as its "
            "linear model could not treat that as the others do. Remove it from the formula."
        )
    return design


def cut_points(study: StudySettings) -> dict[str, list[float]]:
    """Return the cut points of the binary and the ordinal model, for those that the study has."""
    points = {}
    if "binary_cut" in study:
        points["binary"] = [study["binary_cut"]]
    if study.get("cuts"):
        points["ordinal"] = study["cuts"]
    return points


def discretize(response: Floats, cuts: Sequence[float], closed: str) -> Ints:
    """Return each response's category, from 0. One that misses a cut by rounding lies on it."""
    slack = _CUT_TOLERANCE * np.abs(cuts)
    if closed == "right":
        return np.searchsorted(np.add(cuts, slack), response, side="left")
    return np.searchsorted(np.subtract(cuts, slack), response, side="right")


def measures_at_shares(
    design: ModelData, shares: Floats, link: str, penalties: Mapping[str, str]
) -> tuple[str, dict[str, float]]:
    """Cut the response to these shares, fit it, and return the fit's status and every measure.

    The status is "ties" if a category stays empty. There are no measures unless it is "converged".
    The error distribution is the one that `link` names for three or more categories, at every r.
    """
    response = design.response.to_numpy(float)
    cuts = np.quantile(response, np.cumsum(shares)[:-1] / sum(shares))
    y = discretize(response, cuts, "right")
    if np.unique(y).size < len(shares):
        return "ties", {}
    x = np.delete(design.x, find_basis(design.x).dependent, axis=1)
    fitted = fit_cumulative(x, y, link)
    if not fitted.converged:
        return fitted.status.value, {}
    inputs = measure_inputs(fitted, x, y)
    found = measures.all_measures(inputs)
    found |= penalized(penalties, found["mcfadden"], inputs.counts)
    omitted = registry.omitted(len(shares), fitted.link.no_variance)
    return "converged", {name: float(found[name]) for name in found if name not in omitted}


def _fit_categories(
    study: StudySettings, design: ModelData, cuts: list[float], closed: str, checks: bool
) -> FitResult:
    """Cut the response at these points, and fit the categories that occur."""
    names = _interval_names(cuts, closed)
    seen, y = np.unique(
        discretize(design.response.to_numpy(float), cuts, closed), return_inverse=True
    )
    if seen.size < 2:
        raise InputError(f"Every response is {names[seen[0]]}. Choose cut points within the data.")
    empty = [name for j, name in enumerate(names) if j not in seen]
    problem = Problem(
        formula=study["formula"],
        response=str(design.response.name),
        levels=[names[j] for j in seen],
        link=study["link"],
        y=y,
        x=design.x,
        column_names=design.column_names,
        categorical=design.categorical,
        weights=np.ones(y.size),
        warnings=[f"No response is {name}, so r counts one category fewer." for name in empty],
    )
    return analyse(problem, resamples=0, seed=0, checks=checks, shares=checks)


def _interval_names(cuts: Sequence[float], closed: str) -> list[str]:
    """Name the categories, as in "< 1", "in [1, 2)" and "≥ 2"."""
    opening, closing, below, above = "[)<≥" if closed == "left" else "(]≤>"
    inner = (f"in {opening}{a:g}, {b:g}{closing}" for a, b in pairwise(cuts))
    return [f"{below} {cuts[0]:g}", *inner, f"{above} {cuts[-1]:g}"]


@dataclass(frozen=True)
class LinearFit:
    """The least-squares fit of a continuous response. The intercept comes first."""

    columns: list[str]  # of the slopes: those that do not follow from the others
    estimates: Floats
    standard_errors: Floats
    residual_df: int
    r2: float


def fit_linear(design: ModelData) -> LinearFit:
    """Fit the linear model. It uses the other models' basis, so that units do not matter."""
    basis, y = find_basis(design.x), design.response.to_numpy(float)
    kept = [j for j in range(len(design.column_names)) if j not in basis.dependent]
    x = np.column_stack([np.ones(y.size), (design.x - basis.centre) @ basis.rotation])
    residual_df = y.size - x.shape[1]
    if residual_df < 1:
        raise InputError(f"{y.size} rows are too few for this formula. Use fewer terms.")
    to_original = np.eye(len(kept) + 1)
    to_original[0, 1:], to_original[1:, 1:] = -basis.centre @ basis.rotation, basis.rotation[kept]
    inverse = np.linalg.pinv(x)
    weights = to_original @ inverse  # of the responses, in each estimate
    residual_ss = np.sum((y - x @ (inverse @ y)) ** 2)
    return LinearFit(
        columns=[design.column_names[j] for j in kept],
        estimates=weights @ y,
        standard_errors=np.sqrt(residual_ss / residual_df) * np.linalg.norm(weights, axis=1),
        residual_df=residual_df,
        r2=float(measures.ols(residual_ss, y.size * y.var())),
    )


def _linear_rows(design: ModelData, penalties: Mapping[str, str]) -> Iterator[TableRow]:
    """Yield the table's rows for the linear model: its estimates with t tests, then its R²."""
    linear = fit_linear(design)
    terms = ["alpha", *(_escape_term(name, penalties) for name in linear.columns)]
    with np.errstate(divide="ignore", invalid="ignore"):  # a perfect fit has no error
        t = linear.estimates / linear.standard_errors
    p = 2 * stdtr(linear.residual_df, -np.abs(t))
    for j, term in enumerate(terms):
        yield _row("linear", term, linear.estimates[j], linear.standard_errors[j], p=p[j])
    yield _row("linear", "ols", estimate=linear.r2)


def _categorical_rows(
    model: str, result: FitResult, penalties: Mapping[str, str]
) -> Iterator[TableRow]:
    """Yield the table's rows for one model: its intercepts, its slopes and its measures."""
    for j, threshold in enumerate(result.thresholds, 1):  # the paper's αⱼ is −τⱼ
        term = "alpha" if model == "binary" else f"alpha{j}"
        yield _row(model, term, -threshold["estimate"], *_errors_and_p(threshold))
    for name, slope in result.coefficients.items():
        yield _row(model, _escape_term(name, penalties), slope["estimate"], *_errors_and_p(slope))
    own = penalized(penalties, result.r2["mcfadden"], result.counts)
    built_in = {name: value for name, value in result.r2.items() if name not in _NOT_IN_TABLE}
    for name, value in (built_in | own).items():
        yield _row(model, name, estimate=value)


def _escape_term(term: str, penalties: Mapping[str, str]) -> str:
    """Put a predictor in backticks if it is named like an intercept or a measure."""
    taken = re.fullmatch(r"alpha\d*", term) or term in registry.MEASURES or term in penalties
    return f"`{term}`" if taken else term


def _errors_and_p(estimate: Estimate) -> tuple[float, float, float]:
    return estimate["se"], estimate["se_observed"], estimate["p"]


def _row(
    model: str, term: str, estimate: float, se: float = nan, observed: float = nan, p: float = nan
) -> TableRow:
    """Make a row of the table. What is not a finite number becomes None, which JSON can hold."""

    def finite(value: float) -> float | None:
        return float(value) if np.isfinite(value) else None

    return TableRow(
        model=model,
        term=term,
        estimate=float(estimate),
        se=finite(se),
        se_observed=finite(observed),
        p=finite(p),
    )
