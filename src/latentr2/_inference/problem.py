"""A model to be fitted, however it was asked for, and its solution."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from latentr2._arrays import Floats, Ints
from latentr2._formula.model_spec import ModelSpec
from latentr2._measures.inputs import measure_inputs
from latentr2._measures.measures import MeasureInputs
from latentr2._measures.noncentrality import LEVEL
from latentr2._models.cumulative import CUMULATIVE
from latentr2._models.fitter import fit_model
from latentr2._models.links import stated_link
from latentr2._models.model import Family, Model
from latentr2._models.model_fit import ModelFit
from latentr2._models.status import Status


@dataclass(frozen=True)
class Problem:
    formula: str | None
    response: str
    levels: list[Any]
    link: str
    y: Ints  # positions in `levels`
    x: Floats  # without an intercept
    column_names: list[str]  # of x
    categorical: np.ndarray
    weights: Floats  # positive frequencies
    offset: Floats | None = None
    n_dropped: int = 0
    warnings: list[str] = field(default_factory=list)
    family: Family = CUMULATIVE
    term_of: dict[str, str] = field(default_factory=dict)  # a column not listed is its own term
    nonparallel: tuple[str, ...] = ()  # terms
    cluster: str | None = None
    clusters: Ints | None = None  # each row's cluster, numbered from 0
    group_column: str | None = None  # of a random intercept
    groups: Ints | None = None  # each row's group, numbered from 0
    design: ModelSpec | None = None  # makes x for new rows, if x came from a formula of ours
    predictors: pd.DataFrame | None = None  # the columns that it made x from

    @property
    def model(self) -> Model:
        """It depends on the levels stated, not on those that a resample happens to hold."""
        r = len(self.levels)
        link = stated_link(self.link, r)
        if r == 2:  # every family is then the same binary model
            return Model(CUMULATIVE, link)
        nonparallel = (
            self.columns(self.nonparallel) if self.family.ordered else range(len(self.column_names))
        )
        return Model(self.family, link, tuple(nonparallel))

    @property
    def column_terms(self) -> list[str]:
        """The formula's term behind each column of x."""
        return [self.term_of.get(name, name) for name in self.column_names]

    @property
    def counts(self) -> Floats:
        return np.bincount(self.y, self.weights).astype(float)

    @property
    def cluster_count(self) -> int:
        """0 where the rows are independent."""
        return 0 if self.clusters is None else int(self.clusters.max()) + 1

    @property
    def group_count(self) -> int:
        """0 without a random intercept."""
        return 0 if self.groups is None else int(self.groups.max()) + 1

    @property
    def whole_weights(self) -> bool:
        return bool(np.allclose(self.weights, np.maximum(self.weights.round(), 1), 0, 1e-6))

    def containing(self, term: str) -> list[str]:
        """The interactions that hold every variable of this term, and more."""
        if self.design is None:
            return []
        stated = self.design.terms
        variables = {stated.label(product): set(product) for product in stated.products}
        return [other for other in variables if variables[other] > variables[term]]

    def columns(self, terms: Iterable[str]) -> list[int]:
        wanted = set(terms)
        return [j for j, term in enumerate(self.column_terms) if term in wanted]

    def without(self, columns: Iterable[int]) -> "Problem":
        kept = np.delete(np.arange(len(self.column_names)), list(columns))
        terms = [self.column_names[j] for j in kept]
        return replace(
            self, x=self.x[:, kept], column_names=terms, categorical=self.categorical[kept]
        )


@dataclass(frozen=True)
class SolvedProblem:
    problem: Problem  # without its constant and collinear columns
    fit: ModelFit
    inputs: MeasureInputs | None  # None unless the fit converged

    @cached_property
    def covariance_factor(self) -> Floats:
        """See `ModelFit.covariance_factor`. It allows for the clusters, if there are any."""
        return self.fit.covariance_factor(self.problem.clusters)

    @property
    def df(self) -> float:
        """The degrees of freedom of Student's t, to which a coefficient's test is referred."""
        return np.inf if self.problem.clusters is None else self.problem.cluster_count - 1

    @property
    def critical_value(self) -> float:
        """The half-width of a confidence interval, in standard errors."""
        return float(stdtrit(self.df, (1 + LEVEL) / 2))


def solve(problem: Problem) -> SolvedProblem:
    data = (problem.x, problem.y, problem.weights, problem.offset, problem.groups)
    fit = fit_model(problem.model, *data)
    if fit.status is Status.COLLINEAR:
        return solve(problem.without(fit.columns))
    return SolvedProblem(problem, fit, measure_inputs(fit, *data) if fit.converged else None)
