"""A user's responses and predicted probabilities, checked and matched level by level."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from latentr2._arrays import Floats, Ints
from latentr2._errors import InputError
from latentr2._wording import counted, listing, plain

_SLACK = 0.002  # for each level: probabilities saved with three decimals still add up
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
        keys = _keys(dict(given) if named else self.columns)
        if values.shape != (len(self.levels),) or set(keys) != set(_keys(self.levels)):
            raise InputError(f"null_shares needs one share for each of {listing(self.columns)}.")
        if values.min() <= 0:
            raise InputError("Every one of null_shares must be above 0. Leave out unused levels.")
        return values[[keys.index(key) for key in _keys(self.levels)]] / values.sum()


def predictions(y: Any, probabilities: Any, levels: Any, order: Any, weights: Any) -> Predictions:
    response = _response(y)
    _check_alignment(y, probabilities, "probabilities")
    _check_alignment(y, weights, "weights")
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
    p = _summing_to_one(p)

    codes, found = pd.factorize(response)
    seen = [plain(level) for level in found]
    columns = _columns(response, seen, probabilities, levels, p.shape[1])
    if unknown := [level for level in seen if _key(level) not in _keys(columns)]:
        raise InputError(
            f"y has {listing(unknown)}, but the columns of the probabilities stand for "
            f"{listing(columns)}. {_NAME_THEM}"
        )
    ranked, warnings = _ranked(response, columns, order)
    place = [_keys(columns).index(key) for key in _keys(ranked)]
    codes = np.array([_keys(ranked).index(key) for key in _keys(seen)])[codes]
    return Predictions(ranked, columns, codes[w > 0], p[w > 0][:, place], w[w > 0], warnings)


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


def _check_alignment(y: Any, other: Any, name: str) -> None:
    """Rows are matched by position. Two indexes that both mean something must agree with that."""
    indexes = [each.index for each in (y, other) if isinstance(each, pd.Series | pd.DataFrame)]
    meant = [index for index in indexes if not index.equals(pd.RangeIndex(len(index)))]
    if len(meant) == 2 and len(y) == len(other) and not meant[0].equals(meant[1]):
        raise InputError(
            f"y and the {name} have different indexes, so their rows may not belong together. "
            "Align them with .loc[y.index], or pass arrays if the positions are right."
        )


def _summing_to_one(p: Floats) -> Floats:
    sums = p.sum(axis=1)
    wrong = (p < -1e-12).any(axis=1) | (np.abs(sums - 1) > _SLACK * min(p.shape[1], 5))
    if wrong.any():
        raise InputError(
            f"Row {wrong.argmax()} (counted from 0) has {listing(p[wrong.argmax()].round(4))}, "
            "which are not probabilities that add up to 1. Give P(Y = j) for every level, and not "
            "cumulative probabilities, scores or percentages."
        )
    return p.clip(0) / sums[:, None]


def _columns(
    response: pd.Series, seen: list[Any], probabilities: Any, levels: Any, width: int
) -> list[Any]:
    """The level of each column: as named, or else the only order that anyone would choose."""
    frame = isinstance(probabilities, pd.DataFrame)
    names = [plain(name) for name in probabilities.columns] if frame else None
    if levels is not None:
        columns = _listed(levels, "levels")
        if names and _keys(names) != _keys(columns) and set(_keys(names)) == set(_keys(columns)):
            raise InputError(
                f"levels= says {listing(columns)}, but the columns are named {listing(names)}. "
                "Leave out levels=. To rank the levels, use order=."
            )
    elif names:
        columns = _listed(names, "The columns' names")
    else:
        declared = _declared(response) or seen
        if any(isinstance(level, str) for level in declared) or (
            declared is not seen and declared != sorted(declared)
        ):
            raise InputError(f"Nothing says which column is which of {listing(seen)}. {_NAME_THEM}")
        columns = sorted(declared)
    if len(columns) != width:
        raise InputError(
            f"There are probabilities for {width} levels, and {len(columns)} levels: "
            f"{listing(columns)}. {_NAME_THEM}"
        )
    return columns


def _ranked(response: pd.Series, columns: list[Any], order: Any) -> tuple[list[Any], list[str]]:
    by_key = dict(zip(_keys(columns), columns, strict=True))
    if order is not None:
        if set(_keys(ranked := _listed(order, "order"))) != set(_keys(columns)):
            raise InputError(f"order= must list exactly the levels {listing(columns)}.")
        return [by_key[key] for key in _keys(ranked)], []
    declared = [by_key[key] for key in _keys(_declared(response)) if key in by_key]
    if len(declared) == len(columns):
        return declared, []
    numbers = pd.to_numeric(pd.Series(columns), errors="coerce")
    if not numbers.hasnans:
        return [columns[j] for j in np.argsort(numbers.to_numpy())], []
    warning = (
        f"The levels were ranked as their columns stand: {listing(columns)}. The calibrated "
        "measure and Hosmer–Lemeshow depend on that, so pass order= if they rank otherwise."
    )
    return columns, [warning] * (len(columns) > 2)


def _declared(response: pd.Series) -> list[Any]:
    ordered = isinstance(response.dtype, pd.CategoricalDtype) and response.dtype.ordered
    return [plain(level) for level in response.dtype.categories] if ordered else []


def _listed(levels: Any, name: str) -> list[Any]:
    if isinstance(levels, str | set | Mapping) or not isinstance(levels, Iterable):
        raise InputError(f"{name} must be a list of the levels.")
    listed = [plain(level) for level in levels]
    if len(set(_keys(listed))) < len(listed):
        raise InputError(f"{name} must not repeat a level: {listing(listed)}.")
    return listed


def _key(level: Any) -> str:
    """2, 2.0 and "2" are one level, and so are True and 1."""
    value = plain(level)
    return str(int(value) if isinstance(value, bool) else value)


def _keys(levels: Iterable[Any]) -> list[str]:
    return [_key(level) for level in levels]
