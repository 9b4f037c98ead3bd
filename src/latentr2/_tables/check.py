"""Telling a factor from a column of numbers that something has spoilt."""

import re
import unicodedata
from collections import Counter
from typing import NoReturn

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._spelling import (
    FEW_LEVELS,
    is_ambiguous,
    is_number,
    marks_of,
    stands_for_number,
    tidy,
)
from latentr2._tables.missing import flag
from latentr2._tables.options import option
from latentr2._wording import quote, to_builtin

_MIN_SHARE = 0.1  # Of the rows, for a word among whole numbers to pass as a level.
_RANGE = re.compile(r"\d+ ?(\+|([-–]|to|bis) ?\d+|(or|and|oder|und) \w+)|[>≥]=? ?\d+")
_GENOTYPE = re.compile(r"(([a-z])\2)+")
_QUANTITY = re.compile(
    r"[-+]?[$€£¥] ?-?[\d.,]+|[-+]?[\d., ]+[%$€£¥-]|\([\d.,]+\)|[-+]?\d+([.,]\d+)? [^\d\s]+"
    r"|[-+]?\d+[.,]\d+[^\d\s]+"
)


def check_column(column: pd.Series) -> None:
    """Refuse a column that a model would misread, naming a row and its value.

    That is one with infinite values, numbers mixed with stray text, numbers held as text, or two
    spellings of one level. An ordered Categorical is a factor by declaration, and an unordered
    one is refused only if it is plainly a spoilt measurement.
    """
    if pd.api.types.is_numeric_dtype(column.dtype):
        if (infinite := column[np.isinf(column.to_numpy(float, na_value=np.nan))]).size:
            _refuse(column, str(infinite.iloc[0]), "which is not finite. Correct or empty it.")
        return
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    if declared and column.cat.ordered:
        return
    counts = count_cells(column)
    numbers = [cell for cell in counts if is_number(tidy(cell))]
    words = [cell for cell in counts if not is_number(tidy(cell))]
    if declared and (len(numbers) <= FEW_LEVELS or not set("".join(counts)) & set(".,<>")):
        return
    if numbers and (stray := _stray_text(numbers, words, counts)):
        share = f"{sum(counts[word] for word in words):,} of {counts.total():,}"
        refuse_stray(column, stray[0], f"but is otherwise numbers (cells with text: {share})")
    if declared:
        return
    quantities = [word for word in words if _QUANTITY.fullmatch(tidy(word))]
    if len(quantities) > max(FEW_LEVELS, len(words) / 2):
        _refuse(column, quantities[0], "a number with a unit or sign. Keep the numbers alone.")
    check_spellings(column, counts)
    if not words:
        _check_numbers_as_text(column, numbers)


def count_cells(column: pd.Series) -> Counter[str]:
    """How many rows have each value, by its spelling."""
    try:
        by_value = dict(column.value_counts(sort=False).items())
    except TypeError:
        raise InputError(
            f"Column {quote(column.name)} holds lists or the like. Give it one value a row."
        ) from None
    counts = Counter[str]()
    for value, rows in by_value.items():
        counts[str(to_builtin(value))] += rows
    return +counts  # Without the levels that no row has.


def show_cell(column: pd.Series, cell: str) -> str:
    """The start of a sentence on a cell, with the first row that has it."""
    row = next(row for row, value in column.items() if str(to_builtin(value)) == cell)
    row = row if isinstance(row, int | np.integer) else quote(row)
    return f"Column {quote(column.name)} has {quote(cell)} in row {row}"


def refuse_stray(column: pd.Series, cell: str, why: str) -> NoReturn:
    _refuse(
        column,
        cell,
        f"{why}. Correct it, or declare it missing with {flag(str(column.name), cell)} "
        "(`missing` in Python or under a study's `read`). If the column is a factor, put C() "
        "around it in the formula.",
    )


def _refuse(column: pd.Series, cell: str, why: str) -> NoReturn:
    raise InputError(f"{show_cell(column, cell)}, {why}")


def _stray_text(numbers: list[str], words: list[str], counts: Counter[str]) -> list[str]:
    """The words that spoil a column of numbers. There are none if it passes for a factor."""
    rows_of_text = sum(counts[word] for word in words)
    is_whole = not set("".join(numbers)) & set(".,")
    stand_ins = [word for word in words if stands_for_number(tidy(word))]
    if len(numbers) <= len(words) and 2 * rows_of_text > counts.total() and stand_ins != words:
        return [] if is_whole else [word for word in words if _QUANTITY.fullmatch(tidy(word))]
    if stand_ins or not is_whole or rows_of_text == 1 or len(counts) > FEW_LEVELS:
        return stand_ins or words
    # Beside a few whole numbers, ranges and common words are levels: 0, 1, 2+ or 1, 2, control.
    has_ranges = any(_RANGE.fullmatch(tidy(word)) for word in words)
    return [
        word
        for word in words
        if not (has_ranges and _RANGE.fullmatch(tidy(word).replace("<", ">").replace("≤", "≥")))
        and (counts[word] < max(2, _MIN_SHARE * counts.total()) or word.startswith(("<", "≤")))
    ]


def _check_numbers_as_text(column: pd.Series, numbers: list[str]) -> None:
    """A few whole numbers pass as levels. Others are refused, with the likely cause."""
    marked = [cell for cell in numbers if set(cell) & set(".,")]
    if not marked and len(numbers) <= FEW_LEVELS:
        return
    if marked and all(is_ambiguous(tidy(cell)) for cell in marked):
        by_mark = ([cell for cell in marked if mark in cell] for mark in ".,")
        _refuse(
            column,
            min(filter(None, by_mark), key=len)[0],
            "which may have decimals or thousands. Name the decimal mark, '.' or ',', with "
            f"{option('decimal')}.",
        )
    point, comma = ([cell for cell in marked if m not in marks_of(tidy(cell))] for m in ",.")
    if point and comma:
        rare, usual = sorted([point, comma], key=len)
        _refuse(column, rare[0], f"but also {quote(usual[0])}. Use one decimal mark throughout.")
    _refuse(
        column,
        max(marked or numbers, key=lambda cell: is_ambiguous(tidy(cell))),
        f"a number held as text. Check {option('decimal')}. In a DataFrame, convert the column "
        "with pandas.to_numeric. For a factor, put C() around it in the formula.",
    )


def check_spellings(column: pd.Series, counts: Counter[str]) -> None:
    """Refuse "Mild" beside "mild". Genotypes such as AA, Aa and aa are different levels."""
    usual: dict[str, str] = {}
    for word, _ in counts.most_common():
        key = " ".join(unicodedata.normalize("NFKC", tidy(word)).casefold().split())
        key = key.rstrip(". ") or key
        first = usual.setdefault(key, word)
        if first != word and (counts[word] == 1 or not _GENOTYPE.fullmatch(key)):
            _refuse(column, word, f"but also {quote(first)}. Spell each level in one way.")
