"""Telling a factor from a column of numbers that something has spoilt."""

import re
import unicodedata
from typing import NoReturn

import numpy as np
import pandas as pd

from latentr2._errors import InputError
from latentr2._tables.missing import flag
from latentr2._tables.options import option
from latentr2._tables.spelling import (
    FEW_LEVELS,
    is_ambiguous,
    is_number,
    marks_of,
    stands_for_number,
    tidy,
)
from latentr2._wording import quote

_MIN_SHARE = 0.1  # Of the rows, for a word among whole numbers to pass as a level.
_RANGE = re.compile(r"\d+ ?(\+|([-–]|to|bis) ?\d+|(or|and|oder|und) \w+)|[>≥]=? ?\d+")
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
        infinite = np.isinf(column.to_numpy(float, na_value=np.nan))
        if infinite.any():
            refuse_cell(
                column, column[infinite].iloc[0], "which is not finite. Correct or empty it."
            )
        return
    declared = isinstance(column.dtype, pd.CategoricalDtype)
    if declared and column.cat.ordered:
        return
    counts = count_values(column)
    cells = {value: tidy(str(value)) for value in counts}
    numbers = {value: cell for value, cell in cells.items() if is_number(cell)}
    words = {value: cell for value, cell in cells.items() if value not in numbers}
    measured = any(set(cell) & set(".,<>") for cell in cells.values())
    if declared and (len(numbers) <= FEW_LEVELS or not measured):
        return
    if numbers and words:
        _check_stray_text(column, numbers, words, counts)
    if not declared:
        _check_spelt_numbers(column, numbers, words)
        _check_levels(column, words, counts)


def count_values(column: pd.Series) -> dict:
    """How many rows have each value."""
    try:
        return {value: n for value, n in column.value_counts(sort=False).items() if n}
    except TypeError:
        raise InputError(
            f"Column {quote(column.name)} holds lists or the like. Give it one value a row."
        ) from None


def _check_stray_text(column: pd.Series, numbers: dict, words: dict, counts: dict) -> None:
    rows, total = sum(counts.values()), sum(counts[value] for value in words)
    whole = not any(set(cell) & set(".,") for cell in numbers.values())
    mostly = len(numbers) > len(words) or 2 * sum(counts[value] for value in numbers) >= rows
    stray = [value for value, cell in words.items() if stands_for_number(cell)]
    if not mostly and len(stray) < len(words):
        stray = [] if whole else [v for v, cell in words.items() if _QUANTITY.fullmatch(cell)]
    elif not stray:
        stray = list(words)
        if (
            whole and total > 1 and len(counts) <= FEW_LEVELS
        ):  # As in 0, 1, 2, 3+ or in 1, 2, control.
            ranges = any(_RANGE.fullmatch(cell) for cell in words.values())
            stray = [
                value
                for value, cell in words.items()
                if not (ranges and _RANGE.fullmatch(cell.replace("<", ">").replace("≤", "≥")))
                and (counts[value] < max(2, _MIN_SHARE * rows) or cell.startswith(("<", "≤")))
            ]
    if stray:
        refuse_cell(
            column,
            stray[0],
            f"but is otherwise numbers (cells with text: {total:,} of {rows:,}). Replace the text "
            f"with a number, or declare it missing with {flag(str(column.name), stray[0])} "
            "(`missing` in Python or under a study's `read`). If the column is a factor, put C() "
            "around it in the formula.",
        )


def _check_spelt_numbers(column: pd.Series, numbers: dict, words: dict) -> None:
    quantities = [value for value, cell in words.items() if _QUANTITY.fullmatch(cell)]
    if len(quantities) > max(FEW_LEVELS, len(words) / 2):
        refuse_cell(column, quantities[0], "a number with a unit or sign. Keep the numbers alone.")
    marked = {value: cell for value, cell in numbers.items() if set(cell) & set(".,")}
    if words or not (marked or len(numbers) > FEW_LEVELS):
        return
    if not any(isinstance(value, str) for value in numbers):
        raise InputError(
            f"Column {quote(column.name)} holds numbers as Python objects. Convert it with "
            "pandas.to_numeric."
        )
    if marked and all(map(is_ambiguous, marked.values())):
        by_mark = ([value for value, cell in marked.items() if mark in cell] for mark in ".,")
        refuse_cell(
            column,
            min(filter(None, by_mark), key=len)[0],
            "which may have decimals or thousands. Name the decimal mark, '.' or ',', with "
            f"{option('decimal')}.",
        )
    point, comma = ([v for v, c in marked.items() if m not in marks_of(c)] for m in ",.")
    if point and comma:
        rare, usual = sorted([point, comma], key=len)
        refuse_cell(
            column, rare[0], f"but also {quote(usual[0])}. Use one decimal mark throughout."
        )
    refuse_cell(
        column,
        next(iter(marked or numbers)),
        f"a number held as text. Check {option('decimal')}. In a DataFrame, convert the column "
        'with pandas.to_numeric, or with astype("category") for a factor.',
    )


def _check_levels(column: pd.Series, words: dict, counts: dict) -> None:
    """Refuse "Mild" beside "mild". Genotypes such as AA, Aa and aa differ in earnest."""
    usual: dict[str, object] = {}
    for value in sorted(words, key=counts.__getitem__, reverse=True):
        key = unicodedata.normalize("NFKC", words[value]).casefold().rstrip(".")
        first = usual.setdefault(" ".join(key.split()), value)
        if first is not value and (counts[value] == 1 or not _is_genotype(key)):
            refuse_cell(column, value, f"but also {quote(first)}. Spell each level in one way.")


def _is_genotype(key: str) -> bool:
    return re.fullmatch(r"(([a-z])\2)+", key) is not None


def refuse_cell(column: pd.Series, value: object, why: str) -> NoReturn:
    raise InputError(f"{show_cell(column, value)}, {why}")


def show_cell(column: pd.Series, value: object) -> str:
    """The start of a sentence on a value, with the first row that has it."""
    row = column.index[column.isin([value]) | (column.astype(str) == value)][0]
    row = row if isinstance(row, int | np.integer) else quote(row)
    return f"Column {quote(column.name)} has {quote(value)} in row {row}"
