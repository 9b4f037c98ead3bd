"""Comparisons, %in%, ifelse() and R's logic, in which a missing value is "unknown"."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from latentr2._formula.factors import as_text
from latentr2._formula.values import (
    ArgumentError,
    FittedTransform,
    Labelled,
    Logical,
    Text,
    Value,
    constants,
    is_missing,
    level_of,
    logical,
    numbers,
    spells_truths,
)
from latentr2._tables.levels import alphabetical
from latentr2._wording import to_builtin


def ifelse(test: Value, yes: Value, no: Value) -> Value:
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
    words, other = (left, right) if isinstance(left, pd.Categorical) else (right, left)
    if not isinstance(words, pd.Categorical) or _by_code(words, other):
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


def _by_code(words: pd.Categorical, other: Value) -> bool:
    """A labelled variable meets a number with its codes, unless only a label spells the number."""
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
    """As in R, a missing value is not among them."""
    if isinstance(table, np.ndarray | pd.Categorical):  # a column, whose gaps do match
        return FittedTransform(partial(_among_words, list(_words(table).unique())))
    table = table if isinstance(table, list) else [table]
    if not isinstance(x, pd.Categorical):
        return logical(np.isin(numbers(x), constants(table)))
    truth = x.isin([level_of(x, item) for item in table if not _by_code(x, item)])
    if codes := [numbers(item) for item in table if _by_code(x, item)]:
        truth = truth | np.isin(numbers(x), codes)
    return logical(truth)


def _among_words(words: list[Any], x: Value) -> Logical:
    return logical(_words(x).isin(words))


def _words(x: Value) -> Text:
    """Return a column as text, with one spelling for TRUE and one for FALSE."""
    return as_text(numbers(x).view(Logical) if spells_truths(x) else x)


def both(x: Value, y: Value) -> Logical:
    x, y = numbers(x), numbers(y)
    possible = (x != 0) & (y != 0)
    return logical(possible, possible & (np.isnan(x) | np.isnan(y)))


def either(x: Value, y: Value) -> Logical:
    return negate(both(negate(x), negate(y)))


def negate(x: Value) -> Logical:
    return logical(numbers(x) == 0, np.isnan(numbers(x)))
