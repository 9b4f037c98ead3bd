"""What a result keeps of its model and data, so that it can predict and be plotted."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._inference.problem import Problem, SolvedProblem
from latentr2._models.basis import find_basis
from latentr2._models.model_fit import ModelFit
from latentr2._wording import counted, listing

_COLLINEARITY_TOLERANCE = 1e-7  # relative to a column's size


@dataclass(frozen=True)
class FitWithData:
    problem: Problem  # without its constant and collinear columns
    fit: ModelFit
    stated: Problem  # with them
    covariance_factor: Floats
    critical_value: float

    @classmethod
    def of(cls, stated: Problem, solution: SolvedProblem) -> "FitWithData":
        # The maximum holds a second copy of the data.
        fit = replace(solution.fit, _maximum=None)
        return cls(
            solution.problem, fit, stated, solution.covariance_factor, solution.critical_value
        )

    def predict(self, data: pd.DataFrame, interval: bool) -> pd.DataFrame:
        x, offset = self._build(data)
        complete = ~np.isnan(x.sum(axis=1) + (0 if offset is None else offset))
        x, offset = x[complete], None if offset is None else offset[complete]
        for message in self._warnings(x):
            warnings.warn(message, stacklevel=3)
        x = x[:, self._kept]
        values = {"probability": self.fit.probabilities(x, offset)}
        if interval:
            values["lower"], values["upper"] = self._limits(x, offset)
        table = np.full((len(data), len(values) * len(self.problem.levels)), np.nan)
        table[complete] = np.hstack(list(values.values()))
        columns = pd.Index(self.problem.levels, name=self.problem.response)
        if interval:
            columns = pd.MultiIndex.from_product([list(values), columns])
        return pd.DataFrame(table, data.index, columns)

    def mean_probabilities(self, data: pd.DataFrame, weights: Floats, interval: bool) -> Floats:
        """For each block of as many complete rows as there are `weights`, the weighted mean
        probability of each level, then its lower and upper limits (NaN without `interval`)."""
        x, offset = self._build(data)
        x = x[:, self._kept]
        p = self.fit.probabilities(x, offset).reshape(-1, weights.size, len(self.problem.levels))
        found = np.full((3, len(p), p.shape[2]), np.nan)
        found[0] = np.average(p, axis=1, weights=weights)
        if interval:
            found[1:] = self._limits(x, offset, weights)
        return found

    def _limits(
        self, x: Floats, offset: Floats | None, weights: Floats | None = None
    ) -> tuple[Floats, Floats]:
        return self.fit.probability_interval(
            x, offset, self.covariance_factor, self.critical_value, weights
        )

    @property
    def _kept(self) -> np.ndarray:
        kept = set(self.problem.column_names)
        return np.array([name in kept for name in self.stated.column_names], dtype=bool)

    def _build(self, data: pd.DataFrame) -> tuple[Floats, Floats | None]:
        if (design := self.problem.design) is None:
            raise InputError(
                "This result has no formula of ours to apply to new rows. Use the statsmodels "
                "result's own predict(), or fit the model with latentr2.fit(formula, data)."
            )
        return design.build(data)

    def _warnings(self, x: Floats) -> Iterator[str]:
        kept = self._kept
        if crossed := int(self.fit.crossed(x[:, kept]).sum()):
            yield (
                f"The nonparallel thresholds cross in {counted(crossed, 'row')}, and were put in "
                "order to keep the probabilities positive."
            )
        if kept.all():
            return
        # In the data, each column that was left out followed from the others. Does it here?
        basis, dropped = find_basis(self.problem.x), self.stated.x[:, ~kept]
        old, new = (
            np.column_stack([np.ones(len(rows)), (rows - basis.centre) @ basis.rotation])
            for rows in (self.problem.x, x[:, kept])
        )
        gaps = np.abs(new @ np.linalg.lstsq(old, dropped)[0] - x[:, ~kept])
        sizes = np.abs(dropped).max(axis=0) + np.abs(x[:, ~kept])
        if (off := gaps > _COLLINEARITY_TOLERANCE * sizes).any():
            names = np.array(self.stated.column_names, dtype=object)[~kept][off.any(axis=0)]
            rows = counted(int(off.any(axis=1).sum()), "row")
            yield (
                f"The data say nothing of the effect of {listing(names)}, which the model left out "
                f"as constant or collinear. It counts as 0 in {rows} where it would matter."
            )
