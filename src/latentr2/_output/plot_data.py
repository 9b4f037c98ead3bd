"""What the plots of a fit show: probabilities along each predictor, and observed shares."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._formula.terms import columns_in
from latentr2._inference.checks.lack_of_fit import score_groups
from latentr2._inference.fit_with_data import FitWithData

_MAX_PREDICTORS = 12  # an interaction counts as one
_MAX_CURVES = 24
_MAX_LEVELS = 12  # of a factor, the commonest
_MAX_LEVELS_WITH_INTERVALS = 10  # of the response; more bands would hide each other
_MODERATOR_LEVELS = {1: 6, 2: 3, 3: 2}  # the values shown of each, by the number of moderators
_MODERATOR_QUANTILES = (0.1, 0.5, 0.9)
_GRID_POINTS = 40  # values of a continuous predictor
_MAX_DISCRETE_VALUES = 2  # a number with no more values than this is drawn like a factor
_MAX_MATRIX_SIZE = 2_000_000  # of the model matrix for one curve
_MIN_AVERAGED_ROWS, _MAX_AVERAGED_ROWS = 20, 500
_GROUP_SIZE = 25  # observations to aim at in a group of expected shares
_MIN_GROUPS, _MAX_GROUPS = 3, 10
_MAX_GROUPED_ROWS = 200_000


class Curves(NamedTuple):
    """The mean probability of each level (columns) at each value of a predictor (rows).

    `lower` and `upper` are 95% limits. NaN stands for a combination of levels that the data lack,
    or for limits that are not drawn.
    """

    held: dict[str, Any]  # the value of each moderator
    probabilities: Floats
    lower: Floats
    upper: Floats


class PartialDependence(NamedTuple):
    """The mean predictions when one column is set to each of its values in all rows.

    The columns that it interacts with are its moderators. Each combination of their values has its
    own curves.
    """

    column: str
    values: pd.Series
    continuous: bool
    curves: list[Curves]
    abridged: list[str]  # the factors whose rarer levels are left out
    sample_size: int | None  # of the rows that the means rest on, unless they are all the rows

    @property
    def columns(self) -> list[str]:
        return [self.column, *self.curves[0].held]


def partial_dependences(model: FitWithData) -> list[PartialDependence]:
    """Return the curves of each interaction, then of each predictor that is part of none."""
    interactions = _interactions(model)
    excluded = _left_out_columns(model).union(*interactions)
    alone = [[name] for name in _varying_columns(model) if name not in excluded]
    found: list[PartialDependence] = []
    for columns in [*interactions, *alone][:_MAX_PREDICTORS]:
        if sum(len(dependence.curves) for dependence in found) < _MAX_CURVES:
            # A transform of two columns, such as log(a - b), can be undefined for a combination.
            with suppress(InputError):
                found.append(_partial_dependence(model, columns))
    return found


def not_drawn(model: FitWithData, drawn: list[PartialDependence]) -> list[str]:
    """Return the names of the interactions and predictors that `drawn` lacks."""
    wanted = [*_interactions(model), *([name] for name in _varying_columns(model))]
    return [
        " × ".join(columns)
        for columns in wanted
        if not any(set(columns) <= set(dependence.columns) for dependence in drawn)
    ]


def _varying_columns(model: FitWithData) -> list[str]:
    """Return the table's columns that vary and that a predictor or the offset uses."""
    table = model.problem.predictors
    return [] if table is None else [name for name in table if table[name].nunique() > 1]


def _left_out_columns(model: FitWithData) -> set[str]:
    """Return the table's columns whose terms were all left out as collinear.

    Their curves would be flat, as if they were known to have no effect.
    """
    if model.problem.design is None:
        return set()
    terms, fitted = model.problem.design.terms, set(model.problem.column_terms)
    kept = [term for term in terms.products if terms.label(term) in fitted]
    return set().union(*map(columns_in, terms.products)).difference(*map(columns_in, kept))


def _interactions(model: FitWithData) -> list[list[str]]:
    """Return the columns of each interaction that is not part of a larger one.

    A product that is written as I(a * b) counts as an interaction.
    """
    design = model.problem.design
    if design is None:
        return []
    varying, found = _varying_columns(model), {}
    for term in design.terms.products:
        columns = [name for name in columns_in(term) if name in varying]
        is_product = len(term) > 1 or "*" in term[0].label
        if is_product and len(columns) > 1:
            found[frozenset(columns)] = columns
    return [columns for key, columns in found.items() if not any(key < other for other in found)]


def _partial_dependence(model: FitWithData, columns: list[str]) -> PartialDependence:
    """Compute the curves of one predictor, or of the columns of one interaction.

    Only values that occur are used, so that no transform or factor meets one that it cannot take.
    """
    problem, table = model.problem, model.problem.predictors
    assert table is not None
    # The horizontal axis goes to a continuous column, or else to the factor with the most levels.
    name = max(columns, key=lambda c: np.inf if _is_continuous(table[c]) else table[c].nunique())
    moderators = [other for other in columns if other != name][: max(_MODERATOR_LEVELS)]
    continuous = _is_continuous(table[name])
    values = _grid(table[name]) if continuous else _commonest(table[name], _MAX_LEVELS)
    shown = {name: values} | {
        other: _moderator_values(table[other], _MODERATOR_LEVELS[len(moderators)])
        for other in moderators
    }
    factors = [column for column in shown if not _is_continuous(table[column])]

    size_per_row = _GRID_POINTS * (problem.x.shape[1] + len(problem.levels))
    limit = min(_MAX_AVERAGED_ROWS, max(_MAX_MATRIX_SIZE // size_per_row, _MIN_AVERAGED_ROWS))
    rows, weights = _subsample(problem.weights, limit)
    grid = table.iloc[np.tile(rows, len(values))].reset_index(drop=True)
    grid[name] = values.repeat(rows.size).array
    curves = []
    for combination in product(*(shown[other] for other in moderators)):
        held = dict(zip(moderators, combination, strict=True))
        matching = _matching(table, {c: value for c, value in held.items() if c in factors})
        occurs = matching.any() if continuous else values.isin(table[name][matching]).to_numpy()
        if not np.any(occurs):
            continue
        for other, value in held.items():
            grid[other] = pd.Series(value, grid.index, table[other].dtype)
        found = model.mean_probabilities(
            grid, weights, interval=len(problem.levels) <= _MAX_LEVELS_WITH_INTERVALS
        )
        curves.append(Curves(held, *np.where(np.reshape(occurs, (-1, 1)), found, np.nan)))
    if not curves:
        raise InputError("No row combines the commonest levels of these factors.")
    abridged = [column for column in factors if len(shown[column]) < table[column].nunique()]
    sample_size = rows.size if rows.size < len(table) else None
    return PartialDependence(name, values, continuous, curves, abridged, sample_size)


def _matching(table: pd.DataFrame, values: Mapping[str, Any]) -> np.ndarray:
    """Return a mask of the rows that have all these values."""
    mask = np.ones(len(table), dtype=bool)
    for column, value in values.items():
        mask &= table[column].isin([value]).to_numpy()
    return mask


def _is_continuous(column: pd.Series) -> bool:
    return column.dtype.kind in "iufM" and column.nunique() > _MAX_DISCRETE_VALUES


def _grid(column: pd.Series) -> pd.Series:
    """Pick values of a continuous column at which to predict.

    Half are evenly spaced in rank and half in size, so that both the bulk and the tails get points.
    """
    distinct = column.dropna().drop_duplicates().sort_values()
    size = (distinct - distinct.iloc[0]) / (distinct.iloc[-1] - distinct.iloc[0])
    steps = np.linspace(0, 1, _GRID_POINTS // 2)
    picks = [np.round(steps * (len(size) - 1)), np.searchsorted(size.to_numpy(float), steps)]
    return distinct.iloc[np.unique(picks).astype(int)]


def _commonest(column: pd.Series, limit: int) -> pd.Series:
    """Return the `limit` commonest values, in the order of the levels or of the alphabet."""
    distinct = column.dropna().drop_duplicates()
    shown = distinct[distinct.isin(column.value_counts().index[:limit])]
    as_words = shown.dtype.kind == "O" and not isinstance(shown.dtype, pd.CategoricalDtype)
    return shown.sort_values(key=(lambda s: s.astype(str).str.casefold()) if as_words else None)


def _moderator_values(column: pd.Series, limit: int) -> pd.Series:
    """Return a moderator's commonest values, or a low, a middle and a high number."""
    if not _is_continuous(column) or column.nunique() <= limit:
        return _commonest(column, limit)
    ordered = column.dropna().sort_values()
    picks = ordered.iloc[[round(q * (len(ordered) - 1)) for q in _MODERATOR_QUANTILES]]
    if picks.nunique() == 1:  # one value, such as 0, fills most of the column
        picks = ordered.iloc[[0, -1]]
    return (picks if limit >= len(picks) else picks.iloc[[0, -1]]).drop_duplicates()


def expected_and_observed(model: FitWithData) -> Iterator[tuple[Floats, Floats]]:
    """Yield each level's expected and observed shares, in groups of rising fitted probability."""
    problem = model.problem
    rows, weights = _subsample(problem.weights, _MAX_GROUPED_ROWS)
    offset = None if problem.offset is None else problem.offset[rows]
    count = int(np.clip(problem.weights.sum() // _GROUP_SIZE, _MIN_GROUPS, _MAX_GROUPS))
    for level, p in enumerate(model.fit.probabilities(problem.x[rows], offset).T):
        groups = score_groups(p, weights, count)
        sizes, observed = np.bincount(groups, weights), problem.y[rows] == level
        yield (
            np.bincount(groups, weights * p) / sizes,
            np.bincount(groups, weights * observed) / sizes,
        )


def _subsample(weights: Floats, limit: int) -> tuple[Ints, Floats]:
    """Return all the rows with their weights, or a fixed random sample of `limit` of them."""
    if weights.size <= limit:
        return np.arange(weights.size), weights
    rows = np.random.default_rng(0).choice(weights.size, limit, p=weights / weights.sum())
    return rows, np.ones(limit)
