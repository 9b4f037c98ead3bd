"""A user's responses and predicted probabilities, checked and matched level by level."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._tables.levels import given_order, match_levels, natural_order, parse_levels
from latentr2._wording import counted, listing, to_builtin

_SUM_TOLERANCE = 0.002  # for each of up to five levels, whatever their decimals
_NAME_THEM = "Pass levels= with the level of each column, such as a classifier's classes_."


@dataclass(frozen=True)
class Predictions:
    levels: list[Any]  # lowest first
    columns: list[Any]  # the same, in the order in which the user's columns came
    y: Ints  # positions in `levels`
    probabilities: Floats  # a column for each of `levels`
    weights: Floats
    warnings: list[str]

    def shares(self, given: Any) -> Floats:
        """The user's shares or counts, by level or in the order of the columns."""
        named = isinstance(given, Mapping | pd.Series)
        values = _numbers(list(dict(given).values()) if named else given, "null_shares")
        positions = match_levels(self.levels, dict(given) if named else self.columns)
        if values.shape != (len(self.levels),) or -1 in positions:
            raise InputError(f"null_shares needs one share for each of {listing(self.columns)}.")
        if values.min() <= 0:
            raise InputError("Every one of null_shares must be above 0. Leave out unused levels.")
        return values[positions] / values.sum()


def predictions(y: Any, probabilities: Any, levels: Any, order: Any, weights: Any) -> Predictions:
    response = _response(y)
    _check_alignment(y=y, probabilities=probabilities, weights=weights)
    p, w = _numbers(probabilities, "probabilities"), np.ones(len(response))
    if weights is not None:
        w = _numbers(weights, "weights")
    if p.ndim not in (1, 2) or len(p) != len(response) or w.shape != (len(response),):
        raise InputError(
            f"y has {len(response):,} values, the probabilities have the shape {p.shape} and the "
            f"weights {w.shape}. Give one row of probabilities, and one weight, for each value."
        )
    if w.min() < 0 or not w.any():
        raise InputError("The weights are frequencies: none may be negative, nor all 0.")
    if p.ndim == 1 or p.shape[1] == 1:
        p, probabilities = np.column_stack([1 - p, p]), None
    _check_sums(p, rounding := _rounding_error(p))

    codes, found = pd.factorize(response)
    seen = [to_builtin(level) for level in found]
    columns = _column_levels(seen, response.dtype, probabilities, levels, order)
    if len(columns) != p.shape[1]:
        raise InputError(
            f"There are probabilities for {p.shape[1]} levels, and {len(columns)} levels: "
            f"{listing(columns)}. {_NAME_THEM}"
        )
    positions, warnings = _ranked(columns, response.dtype, order)
    ranked = [columns[at] for at in positions]
    ranks = match_levels(seen, ranked)
    if unknown := [level for level, rank in zip(seen, ranks, strict=True) if rank < 0]:
        raise InputError(
            f"y has {listing(unknown)}, but the columns of the probabilities stand for "
            f"{listing(columns)}. {_NAME_THEM}"
        )
    codes, p, w = np.array(ranks)[codes][w > 0], p[w > 0][:, positions].clip(0), w[w > 0]
    if rounding and (rows := np.flatnonzero(p[np.arange(w.size), codes] == 0)).size:
        p[rows, codes[rows]] = rounding / 2
        warnings.append(
            f"The observed level's probability was rounded to 0 in {counted(rows.size, 'row')}, "
            f"and counts as {rounding / 2:g}, the middle of what it may have been. The measures "
            "are approximate: give more decimals if you have them."
        )
    return Predictions(ranked, columns, codes, p / p.sum(axis=1, keepdims=True), w, warnings)


def _response(y: Any) -> pd.Series:
    if np.ndim(y) != 1 or not len(y):
        raise InputError("y must hold the observed level of each row, as one list or Series.")
    if (response := pd.Series(y)).hasnans:
        raise InputError(
            f"y is missing in {counted(response.isna().sum(), 'row')}. Leave those rows out of y "
            "and of the probabilities."
        )
    return response


def _numbers(values: Any, name: str) -> Floats:
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The {name} must be numbers, and nothing else.") from None
    if not np.isfinite(numbers).all():
        raise InputError(f"Some {name} are missing or infinite. Leave those rows out, of y too.")
    return numbers


def _check_alignment(**arguments: Any) -> None:
    """Rows are paired by position, so any two indexes must agree with that.

    The default index 0 … n − 1 says nothing beside other labels. Beside a shuffle of itself it may
    be the rows' own or a new one, and nothing tells which.
    """
    indexes = {
        name: each.index
        for name, each in arguments.items()
        if isinstance(each, pd.Series | pd.DataFrame)
    }
    for (first, a), (second, b) in combinations(indexes.items(), 2):
        if len(a) != len(b) or a.equals(b):
            continue
        default = pd.RangeIndex(len(a))
        if not (a.equals(default) or b.equals(default)) or set(a) == set(b):
            raise InputError(
                f"{first} and {second} have different indexes, so their rows may not belong "
                f"together. If the labels are right, pass {second}.loc[{first}.index]. If the "
                f"positions are right, pass {first}.to_numpy() and {second}.to_numpy()."
            )


def _rounding_error(p: Floats) -> float:
    """The most by which each may be off, if the rows' sums show that they were rounded."""
    if np.allclose(p.sum(axis=1), 1, rtol=0, atol=1e-6):
        return 0
    decimals = (d for d in range(2, 7) if np.allclose(p, p.round(d), rtol=0, atol=1e-7))
    return 10.0 ** -next(decimals, np.inf) / 2


def _check_sums(p: Floats, rounding: float) -> None:
    r = p.shape[1]
    tolerance = max(_SUM_TOLERANCE * min(r, 5), rounding * r + 1e-6)
    if (wrong := (p < -1e-12).any(axis=1) | (np.abs(p.sum(axis=1) - 1) > tolerance)).any():
        raise InputError(
            f"Row {wrong.argmax()} (counted from 0) has {listing(p[wrong.argmax()].round(4))}, "
            "which are not probabilities that add up to 1. Give P(Y = j) for every level, and not "
            "cumulative probabilities, scores or percentages."
        )


def _column_levels(
    seen: list[Any], dtype: Any, probabilities: Any, levels: Any, order: Any
) -> list[Any]:
    """The level of each column: as named, or else the only order that anyone would choose."""
    is_frame = isinstance(probabilities, pd.DataFrame)
    names = [to_builtin(name) for name in probabilities.columns] if is_frame else []
    if levels is not None:
        columns = _distinct(parse_levels(levels, "levels"), "levels")
        positions = match_levels(names, columns)
        if names and positions != sorted(positions) == list(range(len(columns))):
            raise InputError(
                f"levels= says {listing(columns)}, but the columns are named {listing(names)}. "
                "Leave out levels=. To rank the levels, use order=."
            )
        return columns
    if names:
        return _distinct(names, "The columns' names")
    # A classifier sorts its columns, and an ordinal model ranks them. Both must come to the same.
    ranked, _ = natural_order(seen, dtype if getattr(dtype, "ordered", False) else None)
    if order is not None and any(isinstance(level, str) for level in seen):
        ranked = given_order(order, seen)
    if not ranked or ranked != sorted(ranked, key=lambda level: (isinstance(level, str), level)):
        raise InputError(f"Nothing says which column is which of {listing(seen)}. {_NAME_THEM}")
    return ranked


def _ranked(columns: list[Any], dtype: Any, order: Any) -> tuple[list[int], list[str]]:
    """The columns' positions from the lowest level to the highest, and any warning."""
    if order is not None:
        positions = match_levels(given_order(order, columns), columns)
        if sorted(positions) != list(range(len(columns))):
            raise InputError(f"order= must list exactly the levels {listing(columns)}.")
        return positions, []
    for declared in (dtype, None):
        positions = [
            at for at in match_levels(natural_order(columns, declared)[0], columns) if at >= 0
        ]
        if len(positions) == len(columns):
            return positions, []
    warning = (
        f"The levels were ranked as their columns stand: {listing(columns)}. The calibrated "
        "measure and Hosmer–Lemeshow depend on that, so pass order= if they rank otherwise."
    )
    return list(range(len(columns))), [warning] if len(columns) > 2 else []


def _distinct(levels: list[Any], name: str) -> list[Any]:
    if len({str(level) for level in levels}) < len(levels):
        raise InputError(f"{name} must not repeat a level: {listing(levels)}.")
    return levels
