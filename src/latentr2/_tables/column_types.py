"""What a column is to a model: numbers, truth values, days or levels. It is settled here only.

A column of numbers that stray text has spoilt is refused, so that it never passes for a factor.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal, NoReturn

import numpy as np
import pandas as pd

from latentr2._arrays import Floats
from latentr2._errors import InputError
from latentr2._spelling import (
    DATE_TYPES,
    FEW_LEVELS,
    NUMBER_TYPES,
    TEXT_TYPES,
    TIME_TYPES,
    backquote,
    code_in,
    is_ambiguous,
    is_number,
    marks_of,
    stands_for_number,
    tidy,
)
from latentr2._tables import dates
from latentr2._tables.levels import (
    alphabetical,
    find_levels,
    has_named_ends,
    level_key,
    match_levels,
    mostly_distinct,
    numbered_answers,
)
from latentr2._tables.metadata import ValueLabels
from latentr2._tables.options import missing_flags, option_names
from latentr2._wording import listing, printable, quote, to_builtin

#: "text" is words that nobody has declared a factor. Their levels are in alphabetical order.
Kind = Literal["number", "logical", "date", "text", "factor"]
_MAX_ANSWERS = 101  # A scale from 0 to 100.
_COMMON_ROWS = 5  # Beside levels with at least so many rows, a level with one row may be a typo.
_MAX_TRIED_AS_DATES = 200  # The commonest cells, by which a column is judged to hold dates.
_AS_WRITTEN = ". Labels are compared as they are written, so give them as text, spelt as there"
_TRUTHS = {"true": 1.0, "false": 0.0, "1": 1.0, "0": 0.0}


@dataclass(frozen=True)
class TypedColumn:
    """A column's values in the form that a formula computes with."""

    kind: Kind
    #: A Categorical for text or a factor. Otherwise floats: 1 and 0, or days since 1970.
    values: Floats | pd.Categorical
    codes: tuple[float, ...]  # The number behind each level, if the levels have numbers.
    unreadable: np.ndarray  # The cells that do not fit the type. Their values are missing.
    why: Callable[[np.ndarray], str]  # What is wrong with the first cell in a mask of rows.


@dataclass(frozen=True)
class ColumnEncoding:
    """How a column was read when the model was fitted. New rows are read in the same way."""

    kind: Kind
    levels: tuple[Any, ...] = ()
    ordered: bool = False
    codes: tuple[float, ...] = ()
    date_order: dates.Order = "ymd"
    merged: dict[Any, float] = field(default_factory=dict)  # Levels that were rounding noise.

    def read(self, cells: pd.Series) -> TypedColumn:
        """Convert the cells, and mark those that do not fit this encoding."""
        is_factor = self.kind in ("text", "factor")
        values = self._levels(cells) if is_factor else self._numbers(cells)

        def why(rows: np.ndarray) -> str:
            if is_factor:
                cell = cells[rows].iloc[0]
                is_respelt = level_key(cell) in map(level_key, self.levels)
                return unseen_level(cell, self.levels) + (_AS_WRITTEN if is_respelt else "")
            wanted = {"number": "a number", "logical": "TRUE or FALSE", "date": "a date"}
            return f"the model needs {wanted[self.kind]} there, not {quote(cells[rows].iloc[0])}"

        unreadable = np.asarray(pd.isna(values)) & cells.notna().to_numpy()
        return TypedColumn(self.kind, values, self.codes, unreadable, why)

    def _numbers(self, cells: pd.Series) -> Floats:
        """Return the cells as numbers, days, or 1 and 0. Those that do not fit become NaN."""
        stored = _stored_type(cells)
        if self.kind == "date":
            is_date = stored in DATE_TYPES + TIME_TYPES
            return dates.to_days(cells if is_date else dates.to_dates(cells, self.date_order))
        if stored in (*NUMBER_TYPES, "empty", "boolean"):
            values = cells.to_numpy(dtype=float, na_value=np.nan)
        else:
            words = cells.astype(object).map(lambda cell: str(cell).casefold())
            values = words.map(_TRUTHS.get if self.kind == "logical" else code_in).to_numpy(float)
        if self.kind == "logical":
            return np.where((values == 0) | (values == 1), values, np.nan)
        return values

    def _levels(self, cells: pd.Series) -> pd.Categorical:
        """Return the cells as this encoding's levels. Those that name none become missing."""
        at, seen = pd.factorize(
            _dates_as_text(cells) if _stored_type(cells) in DATE_TYPES else cells
        )
        # As text, a cell names a level before it names a code.
        spelt = [str(to_builtin(self.merged.get(level, level))) for level in seen]
        positions = np.array([*match_levels(spelt, self.levels, self.codes), -1])
        if pd.api.types.is_numeric_dtype(cells):  # The number 1.1 may mean "1.1" or "1.10".
            meanings = Counter(map(level_key, self.levels))
            positions[:-1][[meanings[level_key(text)] > 1 for text in spelt]] = -1
        elif self.kind == "text" and _stored_type(cells) == "string":  # "1.10" is not "1.1".
            known = {level.strip() for level in self.levels}
            positions[:-1][[text.strip() not in known for text in spelt]] = -1
        return pd.Categorical.from_codes(positions[at], list(self.levels), self.ordered)


def unseen_level(level: Any, levels: Any) -> str:
    """Return the words that refuse a level which the fit did not see."""
    return f"{listing([level])} is not among the levels of the fitted model, {listing(levels)}"


def infer_encoding(
    cells: pd.Series, labels: ValueLabels, as_factor: bool
) -> tuple[ColumnEncoding, list[str]]:
    """Decide how a model reads a column, and return that encoding with any warnings.

    A column that the user asks for `as_factor` is not checked for stray text.
    """
    stored = _stored_type(cells)
    if stored in DATE_TYPES and as_factor:
        return ColumnEncoding("text", tuple(sorted(_dates_as_text(cells).dropna().unique()))), []
    if stored in DATE_TYPES + TIME_TYPES:
        return ColumnEncoding("date"), []
    if stored in TEXT_TYPES:
        return _text_encoding(cells, as_factor)
    if not as_factor:
        check_column(cells)
    if stored == "categorical":
        return _factor_encoding(cells, labels, as_factor)
    if stored == "boolean":
        return ColumnEncoding("logical"), []
    if stored in (*NUMBER_TYPES, "empty"):
        return ColumnEncoding("number"), [] if as_factor else _warn_of_dates_as_numbers(cells)
    if as_factor:  # Any value can be a label.
        return _text_encoding(cells, as_factor)
    raise InputError(
        f"The column {cells.name!r} holds {stored} values, which a model cannot use. "
        "Convert it to numbers, dates or text."
    )


def verbatim_encoding(cells: pd.Series, labels: ValueLabels) -> ColumnEncoding:
    """Return the encoding by the stored type alone: dates are days, and text is levels."""
    return infer_encoding(cells, labels, _stored_type(cells) not in DATE_TYPES)[0]


def _stored_type(cells: pd.Series) -> str:
    """Return pandas' name for the type of a column's values, ignoring missing ones."""
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return "categorical"
    stored = pd.api.types.infer_dtype(cells)
    return pd.api.types.infer_dtype(cells.dropna()) if stored.startswith("mixed") else stored


def _dates_as_text(cells: pd.Series) -> pd.Series:
    moments = dates.to_timestamps(cells)
    return moments.map({moment: dates.spell_date(moment) for moment in moments.dropna().unique()})


def _warn_of_dates_as_numbers(cells: pd.Series) -> list[str]:
    """Warn if all of a column's numbers are dates like 20230701."""
    if not cells.count() or not 1900_01_01 <= cells.min() <= cells.max() <= 2100_12_31:
        return []
    spelt = cells.dropna().drop_duplicates().map(lambda number: str(to_builtin(number)))
    if pd.to_datetime(spelt, format="%Y%m%d", errors="coerce").hasnans:
        return []
    return [
        f"Column {quote(cells.name)} has numbers like {spelt.iloc[0]}, which look like dates but "
        f'count as numbers. For days, write as.Date(factor({_name_in_formula(cells)}), "%Y%m%d").'
    ]


def _factor_encoding(
    cells: pd.Series, labels: ValueLabels, as_factor: bool
) -> tuple[ColumnEncoding, list[str]]:
    """Encode a Categorical, with the codes of its value labels if it has any.

    Levels that are numbers and differ only by rounding noise are merged.
    """
    levels, ordered = tuple(cells.cat.categories), bool(cells.cat.ordered)
    if labels:
        codes = tuple(code for code in map(labels.get, levels) if isinstance(code, int | float))
        return ColumnEncoding("factor", levels, ordered, codes), []
    spelt = np.array([code_in(str(level)) for level in levels], dtype=float)
    are_distinct_numbers = np.isfinite(spelt).all() and np.unique(spelt).size == spelt.size > 0
    if are_distinct_numbers and (numeric := find_levels(spelt)).remark:
        merged = dict(zip(levels, numeric.values[numeric.positions(spelt)].tolist(), strict=True))
        distinct = tuple(dict.fromkeys(merged.values()))
        return ColumnEncoding("factor", distinct, ordered, merged=merged), [
            f"In column {quote(cells.name)}, {numeric.remark}."
        ]
    warnings = []
    if not as_factor and levels and all(dates.is_date(str(level)) for level in levels):
        warnings.append(
            f"Column {quote(cells.name)} holds dates, but is stored as a factor, so each date "
            f"is a level of its own. For days, write as.Date({_name_in_formula(cells)})."
        )
    return ColumnEncoding("factor", levels, ordered), warnings


def _text_encoding(cells: pd.Series, as_factor: bool) -> tuple[ColumnEncoding, list[str]]:
    """Encode text as numbered answers, dates or plain levels, after checking it."""
    counts = count_cells(cells)
    words = alphabetical(counts)
    if len(words) <= _MAX_ANSWERS and (codes := numbered_answers(words)):
        if not as_factor and any(map(is_number, words)) and not has_named_ends(list(codes)):
            check_column(cells)  # It may be numbers with a remark, like "6 (approx)".
        return ColumnEncoding("factor", tuple(codes), True, tuple(codes.values())), []
    text = ColumnEncoding("text", tuple(words))
    if as_factor:
        return text, []
    commonest = sorted(words, key=counts.__getitem__, reverse=True)[:_MAX_TRIED_AS_DATES]
    rows_of_dates = sum(counts[word] for word in commonest if dates.is_date(word))
    if 2 * rows_of_dates > sum(counts[word] for word in commonest):
        return _date_encoding(cells, words, counts)
    check_column(cells)
    return text, []


def _date_encoding(
    cells: pd.Series, words: list[str], counts: Counter[str]
) -> tuple[ColumnEncoding, list[str]]:
    """Encode text that is mostly dates: as days if they allow one reading, or else as levels."""
    if order := dates.unambiguous_order(words):
        example = dates.example_reading(words, order)
        return ColumnEncoding("date", date_order=order), [
            f"Column {quote(cells.name)} holds dates as text{example}. They count as days since "
            f"1970. For one level a date, write factor({_name_in_formula(cells)})."
        ]
    odd = dates.misfits(counts)
    are_rare = sum(counts[cell] for cell in odd) < len(cells) / 10
    if odd and (are_rare or not dates.is_date(odd[0])):
        refuse_stray(cells, odd[0], "which does not fit its other dates")
    doubt = (
        f"Column {quote(cells.name)} holds dates like {quote((odd or words)[0])}, which can be "
        "read in more than one way. For days, give their format, like "
        f'as.Date({_name_in_formula(cells)}, "%d/%m/%Y").'
    )
    if mostly_distinct(words, counts.total()):
        raise InputError(doubt)
    return ColumnEncoding("text", tuple(words)), [f"{doubt} Here each date is a level of its own."]


def level_warnings(cells: pd.Series, encoding: ColumnEncoding, in_call: bool) -> Iterator[str]:
    """Warn about text in a numeric column, and about likely typos.

    Words among numbers are expected in a column that a function takes (`in_call`).
    """
    if encoding.kind not in ("text", "factor"):
        return
    counts = count_cells(cells)
    rarest_first = sorted(alphabetical(counts), key=counts.__getitem__)
    words = [] if in_call else [level for level in rarest_first if not is_number(level)]
    is_declared = isinstance(cells.dtype, pd.CategoricalDtype)
    if words and 2 * len(words) <= len(counts):
        if not is_declared or sum(counts[word] for word in words) == 1:
            yield (
                f"{show_cell(cells, words[0])} among numbers, so it is a factor, and each number "
                f"is a level. If that is meant, write C({_name_in_formula(cells)})."
            )
    elif not is_declared and len(counts) > 1:
        rarest, next_rarest = rarest_first[:2]
        if counts[rarest] == 1 and counts[next_rarest] >= _COMMON_ROWS:
            yield f"{show_cell(cells, rarest)} only. Check it, as it counts as a level of its own."


def _name_in_formula(cells: pd.Series) -> str:
    return printable(backquote(str(cells.name)))


# Telling a factor from a spoilt column of numbers

_MIN_LEVEL_SHARE = 0.1  # Of the rows, for a word among whole numbers to pass as a level.
_RANGE = re.compile(r"\d+ ?(\+|([-–]|to|bis) ?\d+|(or|and|oder|und) \w+)|[>≥]=? ?\d+")
_GENOTYPE = re.compile(r"(([a-z])\2)+")
#: A number with a unit or a sign, like $5, 5%, (1.5) or 5 mg.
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
    looks_measured = len(numbers) > FEW_LEVELS and bool(set("".join(counts)) & set(".,<>"))
    if declared and not looks_measured:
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
    """Count the rows of each value, by its text. So 1 and "1" count together."""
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
    """Return the start of a sentence that shows a cell and the first row that has it."""
    row = next(row for row, value in column.items() if str(to_builtin(value)) == cell)
    row = row if isinstance(row, int | np.integer) else quote(row)
    return f"Column {quote(column.name)} has {quote(cell)} in row {row}"


def refuse_stray(column: pd.Series, cell: str, why: str) -> NoReturn:
    """Refuse a cell that does not fit its column, and say how to mend that."""
    _refuse(
        column,
        cell,
        f"{why}. Correct it, or declare it missing with {missing_flags(str(column.name), cell)} "
        "(`missing` in Python or under a study's `read`). If the column is a factor, put C() "
        "around it in the formula.",
    )


def _refuse(column: pd.Series, cell: str, why: str) -> NoReturn:
    raise InputError(f"{show_cell(column, cell)}, {why}")


def _stray_text(numbers: list[str], words: list[str], counts: Counter[str]) -> list[str]:
    """Return the words that spoil a column of numbers. There are none if it passes for a factor."""
    rows_of_text = sum(counts[word] for word in words)
    are_whole = not set("".join(numbers)) & set(".,")
    stand_ins = [word for word in words if stands_for_number(tidy(word))]
    is_mostly_text = len(numbers) <= len(words) and 2 * rows_of_text > counts.total()
    if is_mostly_text and stand_ins != words:
        return [] if are_whole else [word for word in words if _QUANTITY.fullmatch(tidy(word))]
    may_be_factor = are_whole and rows_of_text != 1 and len(counts) <= FEW_LEVELS
    if stand_ins or not may_be_factor:
        return stand_ins or words

    # Beside a few whole numbers, ranges and common words are levels: 0, 1, 2+ or 1, 2, control.
    has_ranges = any(_RANGE.fullmatch(tidy(word)) for word in words)

    def is_level(word: str) -> bool:
        if has_ranges and _RANGE.fullmatch(tidy(word).replace("<", ">").replace("≤", "≥")):
            return True
        is_common = counts[word] >= max(2, _MIN_LEVEL_SHARE * counts.total())
        return is_common and not word.startswith(("<", "≤"))  # "<1" is a limit of detection.

    return [word for word in words if not is_level(word)]


def _check_numbers_as_text(column: pd.Series, numbers: list[str]) -> None:
    """Refuse numbers that are held as text, and name the likely cause.

    A few whole numbers pass, as the levels of a factor.
    """
    marked = [cell for cell in numbers if set(cell) & set(".,")]
    if not marked and len(numbers) <= FEW_LEVELS:
        return
    if marked and all(is_ambiguous(tidy(cell)) for cell in marked):
        by_mark = ([cell for cell in marked if mark in cell] for mark in ".,")
        _refuse(
            column,
            min(filter(None, by_mark), key=len)[0],
            "which may have decimals or thousands. Name the decimal mark, '.' or ',', with "
            f"{option_names('decimal')}.",
        )
    point = [cell for cell in marked if "," not in marks_of(tidy(cell))]
    comma = [cell for cell in marked if "." not in marks_of(tidy(cell))]
    if point and comma:
        rare, usual = sorted([point, comma], key=len)
        _refuse(column, rare[0], f"but also {quote(usual[0])}. Use one decimal mark throughout.")
    _refuse(
        column,
        max(marked or numbers, key=lambda cell: is_ambiguous(tidy(cell))),
        f"a number held as text. Check {option_names('decimal')}. In a DataFrame, convert the "
        "column with pandas.to_numeric. For a factor, put C() around it in the formula.",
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
