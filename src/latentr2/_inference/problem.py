"""A model to be fitted, however it was asked for, and its solution."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from tqdm import tqdm

from latentr2._arrays import Floats, Ints
from latentr2._formula.matrix import ModelSpec
from latentr2._measures.inputs import fit_null_model, measure_inputs
from latentr2._measures.measures import MeasureInputs
from latentr2._measures.noncentrality import critical_value
from latentr2._models.families import CUMULATIVE
from latentr2._models.fitter import fit_model
from latentr2._models.links import stated_link
from latentr2._models.model import Family, Model
from latentr2._models.model_fit import ModelFit
from latentr2._models.status import Status

Item = TypeVar("Item")


@dataclass(frozen=True)
class Problem:
    """The data and the model of one fit, from a formula of ours or from statsmodels."""

    formula: str | None
    response: str
    levels: list[Any]
    link: str
    y: Ints  # positions in `levels`
    x: Floats  # without an intercept
    column_names: list[str]  # of x
    categorical: np.ndarray  # marks the columns of x that code categorical predictors only
    weights: Floats  # positive frequencies
    offset: Floats | None = None
    n_dropped: int = 0
    warnings: list[str] = field(default_factory=list)
    family: Family = CUMULATIVE
    term_of: dict[str, str] = field(default_factory=dict)  # a column not listed is its own term
    term_variables: dict[str, set[str]] = field(default_factory=dict)  # what each term multiplies
    nonparallel: tuple[str, ...] = ()  # the terms with a slope for each threshold
    controls: tuple[str, ...] = ()  # the terms of a smaller model, to compare this one with
    added_controls: tuple[str, ...] = ()  # those of them that the formula lacks
    cluster: str | None = None  # the name of the cluster column
    clusters: Ints | None = None  # each row's cluster, numbered from 0
    group_column: str | None = None  # of a random intercept
    groups: Ints | None = None  # each row's group, numbered from 0
    design: ModelSpec | None = None  # makes x for new rows, if x came from a formula of ours
    predictors: pd.DataFrame | None = None  # the columns that it made x from

    @property
    def model(self) -> Model:
        """The model to fit. It follows the stated levels, even if a resample lacks one."""
        r = len(self.levels)
        link = stated_link(self.link, r)
        if r == 2:  # every family is then the same binary model
            return Model(CUMULATIVE, link)
        nonparallel = (
            self.columns(self.nonparallel) if self.family.ordered else range(len(self.column_names))
        )
        return Model(self.family, link, tuple(nonparallel))

    @property
    def data(self) -> tuple[Floats, Ints, Floats, Floats | None, Ints | None]:
        """The arrays that the fitter takes."""
        return self.x, self.y, self.weights, self.offset, self.groups

    @cached_property
    def column_terms(self) -> list[str]:
        """The formula's term behind each column of x."""
        return [self.term_of.get(name, name) for name in self.column_names]

    @cached_property
    def terms(self) -> list[str]:
        return list(dict.fromkeys(self.column_terms))

    @property
    def beyond_controls(self) -> list[str]:
        """The terms that are not controls."""
        return [term for term in self.terms if term not in self.controls]

    @property
    def counts(self) -> Floats:
        """The number of observations in each category."""
        return np.bincount(self.y, self.weights).astype(float)

    @property
    def cluster_count(self) -> int:
        """The number of clusters, or 0 if the rows are independent."""
        return 0 if self.clusters is None else int(self.clusters.max()) + 1

    @property
    def group_count(self) -> int:
        """The number of groups, or 0 without a random intercept."""
        return 0 if self.groups is None else int(self.groups.max()) + 1

    @property
    def whole_weights(self) -> bool:
        return bool(np.allclose(self.weights, np.maximum(self.weights.round(), 1), 0, 1e-6))

    @property
    def likelihood_ratio_tests_r2(self) -> bool:
        """Whether the likelihood ratio tests that every measure is zero. With dependent rows or an
        offset it is not χ², or some measure is not zero without predictors."""
        return self.clusters is None and self.groups is None and self.offset is None

    def containing(self, term: str) -> list[str]:
        """Return the interactions that hold every variable of this term, and more."""
        own = self.term_variables.get(term, {term})
        return [other for other, variables in self.term_variables.items() if variables > own]

    def columns(self, terms: Iterable[str]) -> list[int]:
        """Return the positions in x of these terms' columns."""
        wanted = set(terms)
        return [j for j, term in enumerate(self.column_terms) if term in wanted]

    def with_terms(self, terms: Iterable[str]) -> "Problem":
        """Return the problem with only these terms, in this order."""
        return self._with_columns([j for term in terms for j in self.columns([term])])

    def without(self, columns: Iterable[int]) -> "Problem":
        """Return the problem without these columns of x."""
        return self._with_columns(sorted(set(range(len(self.column_names))) - set(columns)))

    def _with_columns(self, columns: list[int]) -> "Problem":
        names = [self.column_names[j] for j in columns]
        return replace(
            self, x=self.x[:, columns], column_names=names, categorical=self.categorical[columns]
        )


@dataclass(frozen=True)
class SolvedProblem:
    """A problem with its fit, which may have failed."""

    problem: Problem  # without its constant and collinear columns
    fit: ModelFit
    inputs: MeasureInputs | None  # None unless the fit converged
    null: ModelFit | None = None  # the model without predictors, where it had to be fitted

    @property
    def converged_inputs(self) -> MeasureInputs:
        """The `inputs` of a fit that is known to have converged."""
        assert self.inputs is not None
        return self.inputs

    @cached_property
    def covariance_factor(self) -> Floats:
        """A matrix L such that L L′ is the estimates' covariance, allowing for any clusters."""
        return self.fit.covariance_factor(self.problem.clusters)

    @property
    def df(self) -> float:
        """The degrees of freedom of Student's t, to which a coefficient's test is referred."""
        return np.inf if self.problem.clusters is None else self.problem.cluster_count - 1

    @property
    def critical_value(self) -> float:
        """The half-width of a confidence interval, in standard errors."""
        return critical_value(self.problem.cluster_count)

    def slope_positions(self, terms: Iterable[str]) -> Ints:
        """Return the positions of these terms' slopes among the fit's coefficients."""
        problem, fit = self.problem, self.fit
        positions = fit.model.positions(fit.thresholds.size, len(problem.column_names))
        return np.unique(positions[:, problem.columns(terms)])


def solve(problem: Problem, null: ModelFit | None = None) -> SolvedProblem:
    """Fit the model, leaving out constant and collinear columns.

    Pass the `null` of another solution for the same rows, to spare fitting it again.
    """
    fit = fit_model(problem.model, *problem.data)
    if fit.status is Status.COLLINEAR:
        return solve(problem.without(fit.columns), null)
    if not fit.converged:
        return SolvedProblem(problem, fit, None)
    null = null or fit_null_model(fit.model, *problem.data[1:])
    return SolvedProblem(problem, fit, measure_inputs(fit, *problem.data, null), null)


def with_progress(fits: Iterable[Item], label: str, count: int | None = None) -> Iterable[Item]:
    """Count the fits on a progress bar, if this is a terminal or a notebook."""
    in_notebook = "ipykernel" in sys.modules
    disable = False if in_notebook else None  # for None, tqdm asks whether there is a terminal
    return tqdm(fits, label, count, leave=False, mininterval=0.5, unit="fit", disable=disable)
