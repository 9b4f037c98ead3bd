"""A model to be fitted, however it was asked for, and the way that each kind is solved."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from latentr2._arrays import Floats, Ints
from latentr2._measures.inputs import measure_inputs
from latentr2._measures.measures import MeasureInputs
from latentr2._models.counts import null_loglik
from latentr2._models.cumulative import CumulativeFit, fit_cumulative
from latentr2._models.links import stated_link
from latentr2._models.multinomial import MultinomialFit, fit_multinomial
from latentr2._models.status import Status

MULTINOMIAL = "multinomial logit"


@dataclass(frozen=True)
class Problem:
    formula: str | None
    response: str
    levels: list[Any]
    link: str  # or MULTINOMIAL
    y: Ints  # positions in `levels`
    x: Floats  # without an intercept
    terms: list[str]
    categorical: np.ndarray
    weights: Floats  # positive frequencies
    offset: Floats | None = None
    n_dropped: int = 0
    warnings: list[str] = field(default_factory=list)
    follows_glm: bool = True  # for two categories; False keeps `clm`'s links at every r

    @property
    def distribution(self) -> str:
        """The latent error's distribution. It depends on the levels stated, not on a resample's."""
        return stated_link(self.link, len(self.levels)).name if self.follows_glm else self.link

    def without(self, columns: tuple[int, ...]) -> "Problem":
        kept = np.delete(np.arange(len(self.terms)), columns)
        terms = [self.terms[j] for j in kept]
        return replace(self, x=self.x[:, kept], terms=terms, categorical=self.categorical[kept])


@dataclass(frozen=True)
class SolvedProblem:
    problem: Problem  # without its constant and collinear columns
    fit: CumulativeFit | MultinomialFit
    inputs: MeasureInputs | None  # None unless the fit converged


def solve(problem: Problem) -> SolvedProblem:
    x, y, weights, offset = problem.x, problem.y, problem.weights, problem.offset
    fit: CumulativeFit | MultinomialFit
    if problem.link == MULTINOMIAL:
        fit = fit_multinomial(x, y, weights)
    else:
        fit = fit_cumulative(x, y, problem.distribution, weights, offset)
    if fit.status is Status.COLLINEAR:
        return solve(problem.without(fit.columns))
    if isinstance(fit, MultinomialFit):
        if fit.status is not Status.CONVERGED:
            return SolvedProblem(problem, fit, None)
        counts = np.bincount(y, weights)
        r, null = np.count_nonzero(counts), float(null_loglik(counts))
        size, loglik = (r - 1) * (x.shape[1] + 1), max(fit.loglik, null)
        inputs = MeasureInputs(float(counts.sum()), r, size, loglik, null, counts=counts)
        return SolvedProblem(problem, fit, inputs)
    found = measure_inputs(fit, x, y, weights, offset) if fit.converged else None
    return SolvedProblem(problem, fit, found)
