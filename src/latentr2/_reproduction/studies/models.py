"""A study's linear, binary and ordinal models, and the rows of its table."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import nan

import numpy as np
import pandas as pd

from latentr2._api.analysis import analyse
from latentr2._api.fit import fit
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
from latentr2._models.cumulative import fit_cumulative
from latentr2._reproduction.config.sections import StudySettings
from latentr2._reproduction.studies.records import TableRow

_CURVE_CATEGORIES = range(2, 11)


@dataclass(frozen=True)
class StudyFits:
    table: list[TableRow]
    results: dict[str, FitResult]  # the binary and the ordinal model
    failures: dict[str, str]  # why a model has no estimates
    n: int
    notes: list[str]  # on the data, where no fit's warnings hold them


def has_cuts(study: StudySettings) -> bool:
    """Whether the study's response is continuous, and is cut into categories here."""
    return "cuts" in study or "binary_cut" in study


@dataclass
class StudyModels:
    study: StudySettings
    data: pd.DataFrame

    @cached_property
    def design(self) -> ModelData:
        return continuous_design(self.study["formula"], self.data)

    def fit(
        self, penalties: Mapping[str, str], closed: Mapping[str, str], checks: bool
    ) -> StudyFits:
        """`closed` gives, for each model, the side of a category that holds its cut point. Without
        `checks`, the slower diagnostics are left out."""
        study = self.study
        if not has_cuts(study):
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

    def curve(self, penalties: Mapping[str, str]) -> list[dict[str, float]]:
        """Each measure with the response cut into r equally filled categories, as in the
        simulation. An r is left out if ties leave a category empty, or its fit fails."""
        points = []
        for r in _CURVE_CATEGORIES if has_cuts(self.study) else ():
            _, values = measures_at_shares(self.design, np.ones(r), self.study["link"], penalties)
            if values:
                points.append({"r": r, **values})
        return points


def continuous_design(formula: str, data: pd.DataFrame) -> ModelData:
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
    binary = [study["binary_cut"]] if "binary_cut" in study else None
    return {
        name: cuts for name, cuts in (("binary", binary), ("ordinal", study.get("cuts"))) if cuts
    }


def discretize(response: Floats, cuts: Sequence[float], closed: str) -> Ints:
    """Category numbers from 0. A mean that misses a cut point only by rounding lies on it."""
    slack = 1e-12 * np.abs(cuts) * (1 if closed == "right" else -1)
    return np.searchsorted(slack + cuts, response, side="left" if closed == "right" else "right")


def measures_at_shares(
    design: ModelData, shares: Floats, link: str, penalties: Mapping[str, str]
) -> tuple[str, dict[str, float]]:
    """The fit's status and every measure, with the response cut at its sample quantiles. The status
    is "ties" if these leave a category empty. There are no measures unless it is "converged".

    The error distribution is the one that `link` names for three or more categories, at every r.
    """
    response = design.response.to_numpy(float)
    y = discretize(response, np.quantile(response, np.cumsum(shares)[:-1] / sum(shares)), "right")
    if np.unique(y).size < len(shares):
        return "ties", {}
    x = np.delete(design.x, find_basis(design.x).dependent, axis=1)
    if not (fitted := fit_cumulative(x, y, link)).converged:
        return fitted.status.value, {}
    inputs = measure_inputs(fitted, x, y)
    found = measures.all_measures(inputs)
    found |= penalized(penalties, found["mcfadden"], inputs.counts)
    omitted = registry.omitted(len(shares), fitted.link.no_variance)
    return "converged", {name: float(found[name]) for name in found if name not in omitted}


def _fit_categories(
    study: StudySettings, design: ModelData, cuts: list[float], closed: str, checks: bool
) -> FitResult:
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
    opening, closing, below, above = "[)<≥" if closed == "left" else "(]≤>"
    inner = (f"in {opening}{a:g}, {b:g}{closing}" for a, b in pairwise(cuts))
    return [f"{below} {cuts[0]:g}", *inner, f"{above} {cuts[-1]:g}"]


def _linear_rows(design: ModelData, penalties: Mapping[str, str]) -> Iterator[TableRow]:
    from statsmodels.regression.linear_model import OLS

    # Fitted in the coordinates of the other models, so that units do not matter here either.
    basis = find_basis(design.x)
    kept = [j for j in range(len(design.column_names)) if j not in basis.dependent]
    columns = np.column_stack([np.ones(len(design.x)), (design.x - basis.centre) @ basis.rotation])
    if len(columns) <= columns.shape[1]:
        raise InputError(f"{len(columns)} rows are too few for this formula. Use fewer terms.")
    fitted = OLS(design.response.to_numpy(float), columns).fit()
    to_original = np.eye(len(kept) + 1)
    to_original[0, 1:], to_original[1:, 1:] = -basis.centre @ basis.rotation, basis.rotation[kept]
    test = fitted.t_test(to_original)
    terms = ["alpha", *(_escape_term(design.column_names[j], penalties) for j in kept)]
    for term, estimate, se, p in zip(
        terms, *map(np.ravel, (test.effect, test.sd, test.pvalue)), strict=True
    ):
        yield _row("linear", term, estimate, se, p=p)
    yield _row("linear", "ols", estimate=measures.ols(fitted.ssr, fitted.centered_tss))


def _categorical_rows(
    model: str, result: FitResult, penalties: Mapping[str, str]
) -> Iterator[TableRow]:
    for j, threshold in enumerate(result.thresholds, 1):  # the paper's αⱼ is −τⱼ
        term = "alpha" if model == "binary" else f"alpha{j}"
        yield _row(model, term, -threshold["estimate"], *_inference(threshold))
    for name, slope in result.coefficients.items():
        yield _row(model, _escape_term(name, penalties), slope["estimate"], *_inference(slope))
    own = penalized(penalties, result.r2["mcfadden"], result.counts)
    for name, value in (result.r2 | own).items():
        yield _row(model, name, estimate=value)


def _escape_term(term: str, penalties: Mapping[str, str]) -> str:
    """A predictor that is named like an intercept or a measure goes in backticks."""
    taken = re.fullmatch(r"alpha\d*", term) or term in registry.MEASURES or term in penalties
    return f"`{term}`" if taken else term


def _inference(estimate: Estimate) -> tuple[float, float, float]:
    return estimate["se"], estimate["se_observed"], estimate["p"]


def _row(
    model: str, term: str, estimate: float, se: float = nan, observed: float = nan, p: float = nan
) -> TableRow:
    values = [float(value) if np.isfinite(value) else None for value in (se, observed, p)]
    return TableRow(
        model=model,
        term=term,
        estimate=float(estimate),
        se=values[0],
        se_observed=values[1],
        p=values[2],
    )
