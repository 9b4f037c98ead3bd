"""What the plots of a fit show: probabilities along each predictor, and observed shares."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from latentr2._analysis.checks.groups import score_groups
from latentr2._analysis.fitted_model import FittedModel
from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError

MOST_PROFILES = 12
MOST_LEVELS = 12  # of a factor, the commonest
_POINTS = 40  # values of a continuous predictor
_FEW_VALUES = 2  # a number with no more values than this is drawn like a factor
_CELLS = 2_000_000  # of the model matrix for one profile
_ROWS = 500  # that a profile averages over
_GROUP, _MOST_GROUPS = 25, 10  # observations to aim at in a group of expected shares
_LONGEST = 200_000  # rows that the observed shares rest on


class Profile(NamedTuple):
    """The mean probability of each level (columns), were every row to have each of the values."""

    column: str
    values: pd.Series
    probabilities: Floats
    continuous: bool
    complete: bool  # False if the rarer levels of a factor are left out


def profile_columns(model: FittedModel) -> list[str]:
    """The table's columns that vary and lie behind a predictor or the offset."""
    table = model.problem.predictors
    return [] if table is None else [name for name in table if table[name].nunique() > 1]


def profiles(model: FittedModel) -> Iterator[Profile]:
    """Only values that occur are used, so that no transform or factor meets one it cannot take."""
    problem, table = model.problem, model.problem.predictors
    if table is None:
        return
    most = min(_ROWS, max(_CELLS // (_POINTS * (problem.x.shape[1] + len(problem.levels))), 20))
    rows, weights = _some_rows(problem.weights, most)
    for name in profile_columns(model)[:MOST_PROFILES]:
        values, continuous, complete = _values(table[name])
        grid = table.iloc[np.tile(rows, len(values))].reset_index(drop=True)
        grid[name] = values.repeat(rows.size).array
        try:
            p = model.probabilities(grid)
        except InputError:  # a transform of two columns, such as log(a - b), can be undefined
            continue
        means = np.average(p.reshape(len(values), rows.size, -1), axis=1, weights=weights)
        yield Profile(name, values, means, continuous, complete)


def agreement(model: FittedModel) -> Iterator[tuple[Floats, Floats]]:
    """For each level, its expected and observed share in groups of rising fitted probability."""
    problem = model.problem
    rows, weights = _some_rows(problem.weights, _LONGEST)
    offset = None if problem.offset is None else problem.offset[rows]
    count = int(np.clip(problem.weights.sum() // _GROUP, 3, _MOST_GROUPS))
    for level, p in enumerate(model.fit.probabilities(problem.x[rows], offset).T):
        groups = score_groups(p, weights, count)
        sizes, observed = np.bincount(groups, weights), problem.y[rows] == level
        yield (
            np.bincount(groups, weights * p) / sizes,
            np.bincount(groups, weights * observed) / sizes,
        )


def _some_rows(weights: Floats, most: int) -> tuple[Ints, Floats]:
    """All the rows with their weights, or a fixed random sample that stands for them."""
    if weights.size <= most:
        return np.arange(weights.size), weights
    rows = np.random.default_rng(0).choice(weights.size, most, p=weights / weights.sum())
    return rows, np.ones(most)


def _values(column: pd.Series) -> tuple[pd.Series, bool, bool]:
    """The values to show, whether they lie on a scale, and whether they stand for all."""
    column = column.dropna()
    distinct = column.drop_duplicates()
    if column.dtype.kind in "iufM" and len(distinct) > _FEW_VALUES:
        distinct = distinct.sort_values()
        # Evenly spaced in rank, and in size, so that both the bulk and the tails get points.
        size = (distinct - distinct.iloc[0]) / (distinct.iloc[-1] - distinct.iloc[0])
        steps = np.linspace(0, 1, _POINTS // 2)
        picks = [np.round(steps * (len(size) - 1)), np.searchsorted(size.to_numpy(float), steps)]
        return distinct.iloc[np.unique(picks).astype(int)], True, True
    shown = distinct[distinct.isin(column.value_counts().index[:MOST_LEVELS])]
    as_words = shown.dtype.kind == "O" and not isinstance(shown.dtype, pd.CategoricalDtype)
    shown = shown.sort_values(key=(lambda s: s.astype(str).str.casefold()) if as_words else None)
    return shown, False, len(shown) == len(distinct)
