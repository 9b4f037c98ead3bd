"""R's functions that make factors, such as factor(), relevel() and cut(), or convert them."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from latentr2._arrays import Floats, Ints
from latentr2._formula.size_caps import MAX_COLUMNS
from latentr2._formula.values import (
    ArgumentError,
    FittedTransform,
    Labelled,
    Logical,
    PartialResult,
    Text,
    Value,
    as_text,
    categorical,
    constants,
    is_missing,
    level_of,
    non_missing,
    numbers,
    spelt_as_in,
)
from latentr2._spelling import code_in
from latentr2._tables.levels import NumericLevels, alphabetical, find_levels, numbered_answers
from latentr2._wording import listing, to_builtin


@dataclass(frozen=True)
class _Recoding:
    """A move from a column's own levels to a factor's, which new rows go through as well."""

    numeric: NumericLevels | None  # the levels of a column of numbers
    positions: Ints  # each old level's place among the new, or -1
    dtype: pd.CategoricalDtype

    def __call__(self, x: Value) -> PartialResult:
        """Return the factor. A row fails if its value has no place among the new levels."""
        old = self.numeric.positions(numbers(x)) if self.numeric else categorical(x).codes
        new = np.append(self.positions, -1)[old]
        shown = numbers(x) if self.numeric else categorical(x)

        def why(rows: np.ndarray) -> str:
            return (
                f"its levels leave out {listing(pd.unique(shown[rows]))}. Its levels are "
                f"{listing(self.dtype.categories)}. To drop such rows, use --missing"
            )

        result = pd.Categorical.from_codes(new, dtype=self.dtype)
        return PartialResult(result, (new < 0) & ~is_missing(x), why)


def factor(
    x: Value, levels: Value = None, labels: Value = None, *, ordered: Value = False
) -> FittedTransform:
    """Make a factor, as R's factor() does.

    Unless they are given, the levels are those in use, in numerical or alphabetical order.
    """
    numeric, old = _existing_levels(x)
    ordered = bool(ordered) or old.ordered or levels is not None or labels is not None
    if levels is None:
        levels = list(old.remove_unused_categories().categories)
    elif isinstance(levels, list):
        levels = [_level_named(numeric, old, level) for level in levels]
    else:
        raise ArgumentError('its levels must be written like c("a", "b")')
    if len(set(levels)) < len(levels):
        raise ArgumentError("it lists a level twice")
    names = _level_names(labels, levels)
    places = {name: at for at, name in enumerate(dict.fromkeys(names))}  # equal labels merge
    moves = {level: places[name] for level, name in zip(levels, names, strict=True)}
    positions = np.array([moves.get(level, -1) for level in old.categories], dtype=int)
    recoding = _Recoding(numeric, positions, pd.CategoricalDtype(list(places), ordered))
    return FittedTransform(recoding, numeric.remark if numeric else "")


def ordered(x: Value, levels: Value = None, labels: Value = None) -> FittedTransform:
    return factor(x, levels, labels, ordered=True)


def as_factor(x: Value, levels: Value = None, *, ordered: Value = False) -> FittedTransform:
    """Make a factor. Unlike factor(), this leaves a factor its unused levels."""
    if isinstance(x, pd.Categorical) and levels is None:
        return _reordered(None, x, list(x.categories), bool(ordered) or x.ordered)
    return factor(x, levels, ordered=ordered)


def as_ordered(x: Value) -> FittedTransform:
    return as_factor(x) if isinstance(x, pd.Categorical) and x.ordered else ordered(x)


def relevel(x: Value, ref: Any) -> FittedTransform:
    """Set the reference level, by position or by value.

    As in R, a number is a position among a factor's levels. If there is no such position, or x is
    not a factor, the number is the level's value.
    """
    numeric, old = _existing_levels(x)
    if np.ndim(ref):
        raise ArgumentError('its ref must be one level, like "low"')
    levels, remark = list(old.categories), numeric.remark if numeric else ""
    first = _level_named(numeric, old, ref)
    is_factor = isinstance(x, pd.Categorical) and not isinstance(x, Labelled)
    is_position = is_factor and isinstance(ref, float) and ref in range(1, len(levels) + 1)
    if is_position:
        named, first = first, levels[int(ref) - 1]
        if named in levels and named != first:
            remark = (
                f"as in R, {to_builtin(ref)} is a position, so {listing([first])} comes first. "
                f'For the level {to_builtin(ref)}, write ref = "{to_builtin(ref)}"'
            )
    levels.insert(0, levels.pop(levels.index(level_of(old, first))))
    return replace(_reordered(numeric, old, levels, False), remark=remark)


def cut(
    x: Value,
    breaks: Value,
    labels: Value = None,
    *,
    right: bool = True,
    include_lowest: bool = False,
    ordered_result: bool = True,
) -> PartialResult | FittedTransform:
    """Divide numbers into intervals, at the listed breaks or into so many of equal width.

    The intervals always count as ordered, which changes no fit.
    """
    divide = partial(_intervals, labels=labels, right=bool(right), closed=bool(include_lowest))
    if isinstance(breaks, list) and len(breaks) > 1:
        edges = np.sort(constants(breaks))
        return divide(x, edges=edges, shown=[str(to_builtin(edge)) for edge in edges])
    count = constants(breaks)
    if count.size != 1 or not 2 <= count[0] <= MAX_COLUMNS:
        raise ArgumentError(
            f"its breaks must be a number of intervals from 2 to {MAX_COLUMNS:,}, or be listed, "
            "like c(-Inf, 2, 5, Inf)"
        )
    edges = _equal_breaks(non_missing(x), int(count[0]))
    return FittedTransform(partial(divide, edges=edges, shown=_rounded_breaks(edges)))


def _equal_breaks(x: Floats, intervals: int) -> Floats:
    """Return equally spaced breaks. As in R, the outer two move out by 0.1% of the range."""
    low, high = x.min(), x.max()
    margin = (high - low or abs(low) or 1) / 1000
    if low == high:
        return np.linspace(low - margin, high + margin, intervals + 1)
    return np.array([low - margin, *np.linspace(low, high, intervals + 1)[1:-1], high + margin])


def _rounded_breaks(edges: Floats) -> list[str]:
    """Spell the breaks as R does: with three digits, or as many as it takes to tell them apart."""
    for digits in range(3, 18):
        shown = [f"{edge + 0:.{digits}g}" for edge in edges]
        if len(set(shown)) == len(shown):
            break
    return shown


def _intervals(
    x: Value, *, edges: Floats, shown: list[str], labels: Value, right: bool, closed: bool
) -> PartialResult:
    """Return each number's interval. If `closed`, both outer breaks belong to an interval."""
    x, last = np.atleast_1d(numbers(x)), edges.size - 2
    codes = np.digitize(x, edges, right=right) - 1
    if closed:
        codes[x == edges[0]], codes[x == edges[-1]] = 0, last
    codes[codes > last] = -1
    names = [f"({a},{b}]" if right else f"[{a},{b})" for a, b in pairwise(shown)]
    if closed and right:
        names[0] = "[" + names[0][1:]
    elif closed:
        names[-1] = names[-1][:-1] + "]"
    value: Value = np.where(codes < 0, np.nan, codes + 1)
    if labels is not False:
        places, merged = pd.factorize(pd.Index(_level_names(labels, names)))  # equal labels merge
        value = pd.Categorical.from_codes(np.append(places, -1)[codes], merged, ordered=True)

    def why(rows: np.ndarray) -> str:
        stray = x[rows][0]
        cure = "Add include.lowest = TRUE" if stray in edges else "Add -Inf and Inf to them"
        return f"{to_builtin(stray)} lies outside its breaks. {cure}"

    return PartialResult(value, (codes < 0) & ~np.isnan(x), why)


def as_numeric(x: Value) -> Floats | FittedTransform:
    """Return a labelled variable's codes, the numbers that text spells, or a factor's positions."""
    if not isinstance(x, pd.Categorical) or isinstance(x, Labelled):
        return numbers(x)
    levels = [str(level) for level in x.categories]
    spelt = [code_in(level) for level in levels]
    if isinstance(x, Text):
        return numbers(x) if None in spelt else _number_of_level(spelt, x)
    places, remark = list(range(1, len(spelt) + 1)), ""
    if None not in spelt and spelt != places:
        remark = (
            f"as in R, the levels {listing(x.categories, 4)} count as 1, 2, …. For the numbers "
            "that they spell, write as.numeric(as.character(…))"
        )
    elif levels == list(numbered_answers(levels)) and levels != alphabetical(levels):
        remark = (
            f"the levels {listing(levels, 4)} count as 1, 2, … in the order of their numbers. R's "
            "factor() would sort them alphabetically"
        )
    return FittedTransform(partial(_number_of_level, places), remark)


def as_character(x: Value) -> Text:
    if not isinstance(x, pd.Categorical):
        raise ArgumentError("it needs a factor. To make one of numbers, write factor(x)")
    return as_text(x)


def _number_of_level(table: list[Any], x: pd.Categorical) -> Floats:
    """Return for each row the entry of `table` at its level's position."""
    return np.array([*table, np.nan], dtype=float)[x.codes]


def _existing_levels(x: Value) -> tuple[NumericLevels | None, pd.Categorical]:
    """Return the levels of x if it is numbers, or else None, and x as a Categorical."""
    if np.ndim(x) != 1 or isinstance(x, list):
        raise ArgumentError("it needs one column")
    if isinstance(x, pd.Categorical | Logical):
        return None, categorical(x)
    numeric = find_levels(non_missing(x))
    return numeric, pd.Categorical(numeric.values)


def _level_named(numeric: NumericLevels | None, x: pd.Categorical, constant: Any) -> Any:
    """Return the level that a constant names, allowing for rounding noise."""
    if numeric and not isinstance(constant, str) and (at := numeric.positions(constant)) >= 0:
        return numeric.values[at]
    return spelt_as_in(x, constant)


def _reordered(
    numeric: NumericLevels | None, old: pd.Categorical, levels: list[Any], ordered: bool
) -> FittedTransform:
    """Return the transform that puts a factor's levels in this order."""
    positions = pd.Index(levels).get_indexer(old.categories)
    recoding = _Recoding(numeric, positions, pd.CategoricalDtype(levels, ordered))
    return FittedTransform(recoding, numeric.remark if numeric else "")


def _level_names(labels: Value, levels: list[Any]) -> list[Any]:
    """Return the name of each level, from the `labels` argument of factor() or cut()."""
    if labels is None:
        return levels
    if isinstance(labels, str):  # R numbers a single label.
        return [labels] if len(levels) == 1 else [f"{labels}{j + 1}" for j in range(len(levels))]
    if not isinstance(labels, list) or len(labels) != len(levels):
        raise ArgumentError(f"it needs one label, in c(), for each of the levels {listing(levels)}")
    return labels
