"""What the plots of a fit show: probabilities along each predictor, and observed shares."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from latentr2._analysis.checks.lack_of_fit import score_groups
from latentr2._analysis.fitted_model import FittedModel
from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError

MAX_PANELS = 12
_MAX_LEVELS = 12  # of a factor, the commonest
_GRID_POINTS = 40  # values of a continuous predictor
_MAX_DISCRETE_VALUES = 2  # a number with no more values than this is drawn like a factor
_MAX_MATRIX_SIZE = 2_000_000  # of the model matrix for one panel
_MAX_AVERAGED_ROWS = 500
_GROUP_SIZE, _MAX_GROUPS = 25, 10  # observations to aim at in a group of expected shares
_MAX_GROUPED_ROWS = 200_000


class PartialDependence(NamedTuple):
    """The mean probability of each level (columns), were every row to have each of the values."""

    column: str
    values: pd.Series
    probabilities: Floats
    continuous: bool
    complete: bool  # False if the rarer levels of a factor are left out


def varying_columns(model: FittedModel) -> list[str]:
    """The table's columns that vary and lie behind a predictor or the offset."""
    table = model.problem.predictors
    return [] if table is None else [name for name in table if table[name].nunique() > 1]


def partial_dependences(model: FittedModel) -> Iterator[PartialDependence]:
    """Only values that occur are used, so that no transform or factor meets one it cannot take."""
    problem, table = model.problem, model.problem.predictors
    if table is None:
        return
    size_per_row = _GRID_POINTS * (problem.x.shape[1] + len(problem.levels))
    limit = min(_MAX_AVERAGED_ROWS, max(_MAX_MATRIX_SIZE // size_per_row, 20))
    rows, weights = _subsample(problem.weights, limit)
    for name in varying_columns(model)[:MAX_PANELS]:
        values, continuous, complete = _grid(table[name])
        grid = table.iloc[np.tile(rows, len(values))].reset_index(drop=True)
        grid[name] = values.repeat(rows.size).array
        try:
            p = model.probabilities(grid)
        except InputError:  # a transform of two columns, such as log(a - b), can be undefined
            continue
        means = np.average(p.reshape(len(values), rows.size, -1), axis=1, weights=weights)
        yield PartialDependence(name, values, means, continuous, complete)


def expected_and_observed(model: FittedModel) -> Iterator[tuple[Floats, Floats]]:
    """For each level, its expected and observed share in groups of rising fitted probability."""
    problem = model.problem
    rows, weights = _subsample(problem.weights, _MAX_GROUPED_ROWS)
    offset = None if problem.offset is None else problem.offset[rows]
    count = int(np.clip(problem.weights.sum() // _GROUP_SIZE, 3, _MAX_GROUPS))
    for level, p in enumerate(model.fit.probabilities(problem.x[rows], offset).T):
        groups = score_groups(p, weights, count)
        sizes, observed = np.bincount(groups, weights), problem.y[rows] == level
        yield (
            np.bincount(groups, weights * p) / sizes,
            np.bincount(groups, weights * observed) / sizes,
        )


def _subsample(weights: Floats, limit: int) -> tuple[Ints, Floats]:
    """All the rows with their weights, or a fixed random sample that stands for them."""
    if weights.size <= limit:
        return np.arange(weights.size), weights
    rows = np.random.default_rng(0).choice(weights.size, limit, p=weights / weights.sum())
    return rows, np.ones(limit)


def _grid(column: pd.Series) -> tuple[pd.Series, bool, bool]:
    """The values to show, whether they lie on a scale, and whether they stand for all."""
    column = column.dropna()
    distinct = column.drop_duplicates()
    if column.dtype.kind in "iufM" and len(distinct) > _MAX_DISCRETE_VALUES:
        distinct = distinct.sort_values()
        # Evenly spaced in rank, and in size, so that both the bulk and the tails get points.
        size = (distinct - distinct.iloc[0]) / (distinct.iloc[-1] - distinct.iloc[0])
        steps = np.linspace(0, 1, _GRID_POINTS // 2)
        picks = [np.round(steps * (len(size) - 1)), np.searchsorted(size.to_numpy(float), steps)]
        return distinct.iloc[np.unique(picks).astype(int)], True, True
    shown = distinct[distinct.isin(column.value_counts().index[:_MAX_LEVELS])]
    as_words = shown.dtype.kind == "O" and not isinstance(shown.dtype, pd.CategoricalDtype)
    shown = shown.sort_values(key=(lambda s: s.astype(str).str.casefold()) if as_words else None)
    return shown, False, len(shown) == len(distinct)
