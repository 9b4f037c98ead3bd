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
    """A fitted model, with what it needs to give probabilities and their limits for new rows."""

    problem: Problem  # without its constant and collinear columns
    fit: ModelFit
    stated: Problem  # with them
    covariance_factor: Floats
    critical_value: float

    @classmethod
    def of(cls, stated: Problem, solution: SolvedProblem) -> "FitWithData":
        """Keep a solution, without the fitter's own copy of the data."""
        fit = replace(solution.fit, _maximum=None)
        return cls(
            solution.problem, fit, stated, solution.covariance_factor, solution.critical_value
        )

    def predict(self, data: pd.DataFrame, interval: bool) -> pd.DataFrame:
        """Return each level's probability in each row of `data`, and with `interval` its limits.

        A row with a missing predictor gets NaN. Warnings say where a prediction may not mean what
        the caller expects.
        """
        x, offset = self._build(data)
        complete = ~np.isnan(x.sum(axis=1) + (0 if offset is None else offset))
        x, offset = x[complete], None if offset is None else offset[complete]
        for message in [*self._about_groups(data), *self._about_rows(x)]:
            warnings.warn(message, stacklevel=3)
        x = x[:, self._is_kept]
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
        """Return the levels' probabilities, averaged over blocks of rows, and their limits.

        `data` holds complete rows, in blocks of one row for each of the `weights`. The result has
        three axes: the mean, its lower limit and its upper limit (NaN without `interval`); the
        blocks; and the levels.
        """
        x, offset = self._build(data)
        x = x[:, self._is_kept]
        p = self.fit.probabilities(x, offset).reshape(-1, weights.size, len(self.problem.levels))
        means = np.full((3, len(p), p.shape[2]), np.nan)
        means[0] = np.average(p, axis=1, weights=weights)
        if interval:
            means[1:] = self._limits(x, offset, weights)
        return means

    def _limits(
        self, x: Floats, offset: Floats | None, weights: Floats | None = None
    ) -> tuple[Floats, Floats]:
        return self.fit.probability_interval(
            x, offset, self.covariance_factor, self.critical_value, weights
        )

    @property
    def _is_kept(self) -> np.ndarray:
        """For each stated column, whether the model has it."""
        kept = set(self.problem.column_names)
        return np.array([name in kept for name in self.stated.column_names], dtype=bool)

    def _build(self, data: pd.DataFrame) -> tuple[Floats, Floats | None]:
        """Return the stated columns of x, and the offset, for new rows."""
        if self.problem.design is None:
            raise InputError(
                "This result has no formula of ours to apply to new rows. Use the statsmodels "
                "result's own predict(), or fit the model with latentr2.fit(formula, data)."
            )
        return self.problem.design.build(data)

    def _about_groups(self, data: pd.DataFrame) -> Iterator[str]:
        """Warn that the rows' groups are ignored, if `data` names them."""
        design = self.problem.design
        assert design is not None
        given = {str(name).strip() for name in data.columns}
        # A column that is also a predictor has to be given.
        unused = [name for name in design.terms.group_columns if name not in design.columns]
        if ignored := [name for name in unused if name in given]:
            yield (
                f"predict() averages over the groups, so it ignores {listing(ignored)}: the "
                "probabilities are not those of any one group. Leave that out of the new rows to "
                "avoid this warning. For a known group, use R's ordinal::clmm or lme4::glmer."
            )

    def _about_rows(self, x: Floats) -> Iterator[str]:
        """Warn about rows where the thresholds cross, or where a column left out would matter."""
        crossed = int(self.fit.crossed(x[:, self._is_kept]).sum())
        if crossed:
            yield (
                f"The nonparallel thresholds cross in {counted(crossed, 'row')}, and were put in "
                "order to keep the probabilities positive."
            )
        if self._is_kept.all():
            return
        departs = self._departures(x)
        if departs.any():
            left_out = np.array(self.stated.column_names, dtype=object)[~self._is_kept]
            rows = counted(int(departs.any(axis=1).sum()), "row")
            yield (
                f"The data say nothing of the effect of {listing(left_out[departs.any(axis=0)])}, "
                f"which the model left out as constant or collinear. It counts as 0 in {rows} "
                "where it would matter."
            )

    def _departures(self, x: Floats) -> np.ndarray:
        """Mark where a column that was left out does not follow from the others, as it did in the
        data. The result has a row for each row of `x`, and a column for each column left out."""
        basis, is_kept = find_basis(self.problem.x), self._is_kept
        old, new = self.stated.x[:, ~is_kept], x[:, ~is_kept]
        relation = np.linalg.lstsq(basis.with_intercept(self.problem.x), old)[0]
        gaps = np.abs(basis.with_intercept(x[:, is_kept]) @ relation - new)
        return gaps > _COLLINEARITY_TOLERANCE * (np.abs(old).max(axis=0) + np.abs(new))
