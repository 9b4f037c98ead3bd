"""What a result keeps of its model and data, so that it can predict and be plotted."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from latentr2._analysis.problem import Problem, SolvedProblem
from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._models.model_fit import ModelFit
from latentr2._wording import counted


@dataclass(frozen=True)
class FittedModel:
    problem: Problem  # without its constant and collinear columns
    fit: ModelFit
    kept: list[int]  # the places of the other columns in the formula's model matrix

    @classmethod
    def of(cls, stated: Problem, solution: SolvedProblem) -> "FittedModel":
        kept = [j for j, name in enumerate(stated.terms) if name in solution.problem.terms]
        # The maximum holds a second copy of the data.
        return cls(solution.problem, replace(solution.fit, _maximum=None), kept)

    def predict(self, data: pd.DataFrame) -> pd.DataFrame:
        x, offset = self.matrix(data)
        complete = ~np.isnan(x.sum(axis=1) + (0 if offset is None else offset))
        x, offset = x[complete], None if offset is None else offset[complete]
        if crossed := int(self.fit.crossed(x).sum()):
            warnings.warn(
                f"The nonparallel thresholds cross in {counted(crossed, 'row')}, and were put in "
                "order to keep the probabilities positive.",
                stacklevel=3,
            )
        probabilities = np.full((len(data), len(self.problem.levels)), np.nan)
        probabilities[complete] = self.fit.probabilities(x, offset)
        columns = pd.Index(self.problem.levels, name=self.problem.response)
        return pd.DataFrame(probabilities, data.index, columns)

    def matrix(self, data: pd.DataFrame) -> tuple[Floats, Floats | None]:
        """The model's columns and offset for new rows, which are NaN where a value is missing."""
        if (design := self.problem.design) is None:
            raise InputError(
                "This result has no formula of ours to apply to new rows. Use the statsmodels "
                "result's own predict(), or fit the model with latentr2.fit(formula, data)."
            )
        if not isinstance(data, pd.DataFrame):
            raise InputError(
                f"The rows to predict must be a pandas DataFrame, not a {type(data).__name__}. "
                "For a dict of columns, write pandas.DataFrame(data)."
            )
        x, offset = design.build(data)
        return x[:, self.kept], offset
