"""The kinds of value that an expression can have, and how R compares them.

A value is an array of floats, a `Logical`, a Categorical, a constant, a list made by c(), or a
matrix with one column for each basis function. Any row of it may be missing.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._tables.column_types import TypedColumn
from latentr2._tables.dates import parse_date, to_days
from latentr2._tables.levels import alphabetical, match_levels
from latentr2._wording import listing, to_builtin

Value = Any

#: R's spellings, and those in which a German or French Excel saves a CSV file.
_TRUTH_WORDS = {
    **dict.fromkeys(["true", "t", "wahr", "vrai"], 1.0),
    **dict.fromkeys(["false", "f", "falsch", "faux"], 0.0),
}


class Logical(np.ndarray):
    """R's logical vector, held as 1, 0 and NaN."""


class Dates(np.ndarray):
    """A column of dates, held as days since 1970."""


class Text(pd.Categorical):
    """Words that nobody has declared a factor. Their levels are in alphabetical order."""


class Labelled(pd.Categorical):
    """Levels that each stand for a number: value labels, or answers like "1 - Very poor"."""

    level_codes: tuple[float, ...] = ()


class ArgumentError(ValueError):
    """An argument does not suit its function. The evaluator adds where in the formula."""


@dataclass(frozen=True)
class PartialResult:
    """A result that failed in some rows. That is an error only if the model keeps one of them."""

    value: Value
    rows: np.ndarray
    why: Callable[[np.ndarray], str]  # given the failed rows that matter


@dataclass(frozen=True)
class FittedTransform:
    """A transform with what it took from the data, such as a mean or knots, fixed for new rows."""

    apply: Callable[[Value], Value]  # must pickle
    remark: str = ""


def value_of(column: TypedColumn) -> PartialResult:
    """Return a table's column as a value, with the rows that could not be read."""
    values: Value = column.values
    if column.kind in ("logical", "date"):
        values = values.view(Logical if column.kind == "logical" else Dates)
    elif column.codes:
        values = Labelled.from_codes(values.codes, dtype=values.dtype)
        values.level_codes = column.codes
    elif column.kind == "text":
        values = Text.from_codes(values.codes, dtype=values.dtype)
    return PartialResult(values, column.unreadable, column.why)


def spells_truths(value: Value) -> bool:
    """Return whether a value is a text column of TRUE and FALSE, which R reads as logical.

    It stays text until it is computed with, so that its levels keep their spelling.
    """
    if not isinstance(value, Text):
        return False
    return all(level.casefold() in _TRUTH_WORDS for level in value.categories)


def numbers(value: Value) -> Floats:
    """Return a value as floats, or refuse it.

    A labelled variable gives its codes, TRUE gives 1, and a date in quotes gives its days since
    1970.
    """
    if spells_truths(value):
        truths = [_TRUTH_WORDS[level.casefold()] for level in value.categories]
        return np.array([*truths, np.nan])[value.codes]
    if isinstance(value, Labelled):
        return np.array([*value.level_codes, np.nan])[value.codes]
    if isinstance(value, pd.Categorical):
        raise ArgumentError(
            f"it needs numbers, and got the categories {listing(value.categories, 4)}"
        )
    if isinstance(value, str) and value[:4].isdigit() and (date := parse_date(value)):
        return to_days(pd.Series([date]))[0]
    if isinstance(value, str):
        raise ArgumentError(f"it needs a number, and got the text {listing([value])}")
    if isinstance(value, list) or np.ndim(value) > 1:
        raise ArgumentError("it needs a number or one column of numbers, and got several")
    return np.asarray(value, dtype=float)


def non_missing(value: Value) -> Floats:
    """Return the numbers that are not missing, and refuse a value that has none."""
    values = np.atleast_1d(numbers(value))
    values = values[~np.isnan(values)]
    if not values.size:
        raise ArgumentError("all of its values are missing")
    return values


def constants(value: Value) -> Floats:
    """Return the numbers of a list like c(1, 2), or one number, as an array."""
    items = [numbers(item) for item in (value if isinstance(value, list) else [value])]
    if any(map(np.ndim, items)):
        raise ArgumentError("it needs constants like c(1, 2) there, and got a column")
    return np.array(items)


def logical(truth: Value, unknown: Value = False) -> Logical:
    """Return truth values as a `Logical` that is missing in the rows that are `unknown`."""
    return np.where(unknown, np.nan, truth).view(Logical)


def is_missing(value: Value) -> np.ndarray:
    """Return a mask of the rows that are missing, in any column if the value is a matrix."""
    missing = np.asarray(pd.isna(value))
    return np.asarray(missing.any(axis=1)) if missing.ndim == 2 else missing


def categorical(x: Value) -> pd.Categorical:
    """Return a `Logical` as a factor with the levels False and True, and any other as it is."""
    if isinstance(x, Logical):
        return pd.Categorical.from_codes(
            np.nan_to_num(numbers(x), nan=-1).astype(int), [False, True]
        )
    return x


def as_text(x: Value) -> Text:
    """Return a column's values as words, with their levels in alphabetical order."""
    x = categorical(x)
    if not isinstance(x, pd.Categorical):
        x = pd.Categorical(np.atleast_1d(numbers(x)))
    words = [str(to_builtin(level)) for level in x.categories]
    return Text.from_codes(x.codes, words).reorder_categories(alphabetical(words))


def spelt_as_in(x: pd.Categorical, constant: Any) -> Any:
    """Return the level of x that a constant names, or else the constant."""
    if isinstance(constant, str) and constant != constant.strip():
        return constant  # Spaces inside the quotes count, as in R.
    (at,) = match_levels([constant], x.categories, x.level_codes if isinstance(x, Labelled) else ())
    return constant if at < 0 else x.categories[at]


def level_of(x: pd.Categorical, constant: Any) -> Any:
    """Return the level of x that a constant names, or refuse the constant."""
    level = None if np.ndim(constant) else spelt_as_in(x, constant)
    if level is None or level not in x.categories:
        raise ArgumentError(
            f"{listing([constant])} is not among the levels {listing(x.categories)}"
        )
    return level


# Comparisons, %in%, ifelse() and R's logic, in which a missing value is "unknown"


def ifelse(test: Value, yes: Value, no: Value) -> Value:
    """Return `yes` in the rows where the test holds, and `no` in the others."""
    test = numbers(test)
    if all(isinstance(branch, str | Text) for branch in (yes, no)):
        texts = [Text([branch]) if isinstance(branch, str) else branch for branch in (yes, no)]
        words = alphabetical({word for text in texts for word in text.categories})
        codes = np.where(test, *(text.set_categories(words).codes for text in texts))
        return Text.from_codes(np.where(np.isnan(test), -1, codes), words)
    try:
        chosen = np.where(test, numbers(yes), numbers(no))
    except ArgumentError:
        raise ArgumentError(
            "its yes and no must both be numbers, or both text. For a factor's text, write "
            "as.character(x)"
        ) from None
    if all(isinstance(branch, bool | Logical) or spells_truths(branch) for branch in (yes, no)):
        return logical(chosen, np.isnan(test))
    return np.where(np.isnan(test), np.nan, chosen)


def compare(relation: Callable[[Any, Any], Any], left: Value, right: Value) -> Logical:
    """Compare two values row by row: as numbers, by their text, or by the order of levels."""
    words, other = (left, right) if isinstance(left, pd.Categorical) else (right, left)
    if not isinstance(words, pd.Categorical) or _compares_as_numbers(words, other):
        left, right = numbers(left), numbers(right)
        return logical(relation(left, right), np.isnan(left) | np.isnan(right))
    unknown = is_missing(left) | is_missing(right)
    if np.ndim(other) == 0:
        level = level_of(words, other)
        left, right = (words, level) if words is left else (level, words)
    elif relation in (operator.eq, operator.ne):  # R compares two columns by their text.
        left, right = as_text(left), as_text(right)
    if relation in (operator.eq, operator.ne):
        left, right = np.asarray(left, dtype=object), np.asarray(right, dtype=object)
    elif not words.ordered:
        raise ArgumentError('these categories have no order. Use x %in% c("a", "b")')
    return logical(relation(left, right), unknown)


def _compares_as_numbers(words: pd.Categorical, other: Value) -> bool:
    """Return whether a factor is compared with the other value by its numbers.

    That holds for TRUE and FALSE in text, and for the codes of a labelled variable, unless the
    other value is a number that only a label spells.
    """
    if spells_truths(words):
        return spells_truths(other) or not isinstance(other, str | pd.Categorical | list)
    if not isinstance(words, Labelled) or isinstance(other, str | pd.Categorical | list):
        return False
    return (
        np.ndim(other) > 0
        or other in words.level_codes
        or str(to_builtin(other)) not in words.categories
    )


def among(x: Value, table: Value) -> Logical | FittedTransform:
    """Return x %in% table. As in R, a missing x gives FALSE."""
    if isinstance(table, np.ndarray | pd.Categorical):  # Here a missing value matches another.
        return FittedTransform(partial(_among_words, list(_words(table).unique())))
    table = table if isinstance(table, list) else [table]
    if not isinstance(x, pd.Categorical):
        return logical(np.isin(numbers(x), constants(table)))
    truth = x.isin([level_of(x, item) for item in table if not _compares_as_numbers(x, item)])
    if codes := [numbers(item) for item in table if _compares_as_numbers(x, item)]:
        truth = truth | np.isin(numbers(x), codes)
    return logical(truth)


def _among_words(words: list[Any], x: Value) -> Logical:
    return logical(_words(x).isin(words))


def _words(x: Value) -> Text:
    """Return a column as text, with one spelling for TRUE and one for FALSE."""
    return as_text(numbers(x).view(Logical) if spells_truths(x) else x)


def both(x: Value, y: Value) -> Logical:
    """Return x & y. One FALSE decides, even if the other is missing."""
    x, y = numbers(x), numbers(y)
    possible = (x != 0) & (y != 0)
    return logical(possible, possible & (np.isnan(x) | np.isnan(y)))


def either(x: Value, y: Value) -> Logical:
    return negate(both(negate(x), negate(y)))


def negate(x: Value) -> Logical:
    return logical(numbers(x) == 0, np.isnan(numbers(x)))
