"""What a column is to a model: numbers, truth values, days or levels. It is settled here only."""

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
    numbered,
)
from latentr2._tables.metadata import Labels
from latentr2._tables.options import flag, option
from latentr2._wording import listing, printable, quote, to_builtin

#: "text" is words that nobody has declared a factor. Their levels are in alphabetical order.
Kind = Literal["number", "logical", "date", "text", "factor"]
_MAX_ANSWERS = 101  # A scale from 0 to 100.
_COMMON = 5  # Beside levels with at least so many rows, a level with one row may be a typo.
_TRUTHS = {"true": 1.0, "false": 0.0, "1": 1.0, "0": 0.0}


@dataclass(frozen=True)
class TypedColumn:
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
        is_factor = self.kind in ("text", "factor")
        values = self._levels(cells) if is_factor else self._numbers(cells)

        def why(rows: np.ndarray) -> str:
            if is_factor:
                return unseen_level(cells[rows].iloc[0], self.levels)
            wanted = {"number": "a number", "logical": "TRUE or FALSE", "date": "a date"}
            return f"the model needs {wanted[self.kind]} there, not {quote(cells[rows].iloc[0])}"

        unreadable = np.asarray(pd.isna(values)) & cells.notna().to_numpy()
        return TypedColumn(self.kind, values, self.codes, unreadable, why)

    def _numbers(self, cells: pd.Series) -> Floats:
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
        at, seen = pd.factorize(_spelt_dates(cells) if _stored_type(cells) in DATE_TYPES else cells)
        # As text, a cell names a level before it names a code.
        spelt = [str(to_builtin(self.merged.get(level, level))) for level in seen]
        positions = np.array([*match_levels(spelt, self.levels, self.codes), -1])
        if pd.api.types.is_numeric_dtype(cells):  # The number 1.1 may mean "1.1" or "1.10".
            meanings = Counter(map(level_key, self.levels))
            positions[:-1][[meanings[level_key(text)] > 1 for text in spelt]] = -1
        return pd.Categorical.from_codes(positions[at], list(self.levels), self.ordered)


def unseen_level(level: Any, levels: Any) -> str:
    return f"{listing([level])} is not among the levels of the fitted model, {listing(levels)}"


def infer_encoding(
    cells: pd.Series, labels: Labels, as_factor: bool
) -> tuple[ColumnEncoding, list[str]]:
    """The encoding, and warnings. A column that the user asks for `as_factor` is not checked."""
    stored = _stored_type(cells)
    if stored in DATE_TYPES and as_factor:
        return ColumnEncoding("text", tuple(sorted(_spelt_dates(cells).dropna().unique()))), []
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
        return ColumnEncoding("number"), [] if as_factor else _packed_date_warnings(cells)
    if as_factor:  # Any value can be a label.
        return _text_encoding(cells, as_factor)
    raise InputError(
        f"The column {cells.name!r} holds {stored} values, which a model cannot use. "
        "Convert it to numbers, dates or text."
    )


def verbatim_encoding(cells: pd.Series, labels: Labels) -> ColumnEncoding:
    """The encoding by the stored type alone: dates are days, and text has these cells' levels."""
    return infer_encoding(cells, labels, _stored_type(cells) not in DATE_TYPES)[0]


def _stored_type(cells: pd.Series) -> str:
    if isinstance(cells.dtype, pd.CategoricalDtype):
        return "categorical"
    stored = pd.api.types.infer_dtype(cells)
    return pd.api.types.infer_dtype(cells.dropna()) if stored.startswith("mixed") else stored


def _spelt_dates(cells: pd.Series) -> pd.Series:
    moments = dates.to_moments(cells)
    return moments.map({moment: dates.spell_date(moment) for moment in moments.dropna().unique()})


def _packed_date_warnings(cells: pd.Series) -> list[str]:
    if not cells.count() or not 1900_01_01 <= cells.min() <= cells.max() <= 2100_12_31:
        return []
    spelt = cells.dropna().drop_duplicates().map(lambda number: str(to_builtin(number)))
    if pd.to_datetime(spelt, format="%Y%m%d", errors="coerce").hasnans:
        return []
    return [
        f"Column {quote(cells.name)} has numbers like {spelt.iloc[0]}, which look like dates but "
        f'count as numbers. For days, write as.Date(factor({_in_formula(cells)}), "%Y%m%d").'
    ]


def _factor_encoding(
    cells: pd.Series, labels: Labels, as_factor: bool
) -> tuple[ColumnEncoding, list[str]]:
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
            f"is a level of its own. For days, write as.Date({_in_formula(cells)})."
        )
    return ColumnEncoding("factor", levels, ordered), warnings


def _text_encoding(cells: pd.Series, as_factor: bool) -> tuple[ColumnEncoding, list[str]]:
    counts = count_cells(cells)
    words = alphabetical(counts)
    if len(words) <= _MAX_ANSWERS and (codes := numbered(words)):
        if not as_factor and any(map(is_number, words)) and not has_named_ends(list(codes)):
            check_column(cells)  # It may be numbers with a remark, like "6 (approx)".
        return ColumnEncoding("factor", tuple(codes), True, tuple(codes.values())), []
    text = ColumnEncoding("text", tuple(words))
    if as_factor:
        return text, []
    commonest = sorted(words, key=counts.__getitem__, reverse=True)[:200]
    if sum(counts[word] * (1 if dates.is_date(word) else -1) for word in commonest) <= 0:
        check_column(cells)
        return text, []
    if order := dates.sure_order(words):
        return ColumnEncoding("date", date_order=order), [
            f"Column {quote(cells.name)} holds dates as text{dates.example(words, order)}. They "
            f"count as days since 1970. For one level a date, write factor({_in_formula(cells)})."
        ]
    odd = dates.misfits(counts)
    if odd and (not dates.is_date(odd[0]) or sum(map(counts.__getitem__, odd)) < len(cells) / 10):
        refuse_stray(cells, odd[0], "which does not fit its other dates")
    doubt = (
        f"Column {quote(cells.name)} holds dates like {quote((odd or words)[0])}, which can be "
        "read in more than one way. For days, give their format, like "
        f'as.Date({_in_formula(cells)}, "%d/%m/%Y").'
    )
    if mostly_distinct(words, counts.total()):
        raise InputError(doubt)
    return text, [f"{doubt} Here each date is a level of its own."]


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
                f"is a level. If that is meant, write C({_in_formula(cells)})."
            )
    elif not is_declared and len(counts) > 1:
        rarest, next_rarest = rarest_first[:2]
        if counts[rarest] == 1 and counts[next_rarest] >= _COMMON:
            yield f"{show_cell(cells, rarest)} only. Check it, as it counts as a level of its own."


def _in_formula(cells: pd.Series) -> str:
    """The column's name as advice must spell it in a formula."""
    name = str(cells.name)
    return printable(name if re.fullmatch(r"[^\W\d][\w.]*", name) else f"`{name}`")


# --- check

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
