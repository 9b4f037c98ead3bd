"""From columns of text to columns of numbers, and the choice of their decimal mark.

A column whose own cells allow one decimal mark gets it. In a column like 3.303, 5, 4.823
they allow two. The usual reading then holds unless another column speaks against it, and the
other reading needs both the delimiter and other columns. Otherwise the column stays text, with a
note, and a model that uses it refuses it.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from latentr2._spelling import (
    FEW_LEVELS,
    MISSING,
    MISSING_NUMBER,
    NUMBER,
    marks_of,
    tidy,
)
from latentr2._tables.labels import LONG_INTEGER, merges_labels
from latentr2._tables.metadata import FileMetadata, RawColumn, name_columns
from latentr2._wording import quote, series, to_builtin

_CHOICES = r"^(?:1[0-9]|[1-9])(?:,(?:1[0-9]|[1-9]))?$"  # One or two answers from 1 to 19.
#: By the decimal marks that fit a column, the signs in a number that call for a note on how it was
#: read. The note shows a cell with the first that occurs. A plain decimal point needs none.
_SIGNS_TO_REPORT = {".": ", '’", ",": ". '’,", ",.": ",. '’"}
_USUAL_MISSING = ("NA", "NaN", "nan", "<NA>")  # R's and pandas' need no note among numbers.


@dataclass(frozen=True)
class _DecimalEvidence:
    """What a file says about its decimal mark."""

    delimiter: str | None  # None in formats that store their numbers as numbers.
    points: list[str]  # The columns that can only be read with a decimal point.
    commas: list[str]  # Those that can only be read with a decimal comma.
    choices: list[str]  # Those in which "1,2" may be a number, or the answers 1 and 2.
    weak: bool = False  # Whether all of `commas` could also be such answers, in rising order.

    def mark_for(self, cell: str) -> tuple[str | None, list[str]]:
        """Return the decimal mark for a cell like 1.234 or 1,234, and the columns that bear on it.

        The mark is None if the evidence is too weak. docs/data-files.md has this as a table.
        """
        semicolons = self.delimiter == ";"  # They are chosen to set commas free for decimals.
        choices_may_be_decimals = not self.points and self.delimiter != ","
        for_comma = self.commas or (self.choices if choices_may_be_decimals else [])
        if not for_comma:
            if "." in cell:
                point_is_safe = bool(self.points) or not semicolons
            else:
                point_is_safe = self.delimiter == "," or (bool(self.points) and not semicolons)
            return "." if point_is_safe else None, self.points
        # A tab leaves the comma free too, but that is too little to take a point for thousands.
        delimiter_agrees = self.delimiter != "," if "," in cell else semicolons and not self.weak
        columns_agree = bool(self.commas) and not self.points
        return "," if delimiter_agrees and columns_agree else None, for_comma


def is_text(cells: pd.Series) -> bool:
    return isinstance(cells.dtype, pd.StringDtype)


def tidy_text(cells: pd.Series) -> pd.Series:
    """Return each cell as tidy text, or as missing if it is empty."""
    text = cells if is_text(cells) else cells.map(str, na_action="ignore").astype("str")
    if text.str.isascii().where(text.notna(), True).all():
        text = text.str.strip()
    else:
        text = text.map({cell: tidy(cell) for cell in text.dropna().unique()}).astype("str")
    return text.mask(text == "")


def convert_columns(
    columns: Mapping[str, RawColumn], decimal: str | None = None, delimiter: str | None = None
) -> dict[str, str]:
    """Turn each text column that holds only numbers into numbers, and add to its notes.

    Return the decimal mark of each column that was converted.
    """
    converted = {}
    for name, mark in _choose_marks(columns, decimal, delimiter).items():
        column = columns[name]
        _remove_missing_words(column, is_numbers=bool(mark))
        if not mark:
            continue
        text, numbers = column.cells, to_numbers(column.typed_text(), mark)
        if column.stored_numbers is not None:
            stored = column.stored_numbers.where(text.notna())
            numbers = whole_as_integers(stored.fillna(numbers))
        column.cells, converted[name] = numbers, mark
        if merges_labels(text, numbers):
            column.written = text
    return converted


def decimal_marks(
    columns: Mapping[str, pd.Series], attrs: Mapping[Any, Any]
) -> dict[str, tuple[str | None, list[str]]]:
    """Return the decimal mark of each column of text, and the notes on how it was chosen.

    This is the decision that `read_table` makes, for a caller that converts the cells itself.
    `attrs` are those of the frame that `read_text_table` returned. The mark is None if it is in
    doubt, or if neither mark makes a number of every cell.
    """
    metadata = FileMetadata.from_attrs(attrs)
    raw = {name: RawColumn(name, tidy_text(cells)) for name, cells in columns.items()}
    marks = _choose_marks(raw, metadata.decimal, metadata.delimiter)
    return {
        name: (mark, [note.replace("{}", name_columns([name]), 1) for note in raw[name].notes])
        for name, mark in marks.items()
    }


def _choose_marks(
    columns: Mapping[str, RawColumn], decimal: str | None, delimiter: str | None
) -> dict[str, str | None]:
    """Return the decimal mark of each text column, or None if the column must stay text."""
    possible = {
        name: _possible_marks(column.typed_text())
        for name, column in columns.items()
        if is_text(column.cells)
    }
    if decimal:
        return {name: decimal if decimal in fits else None for name, fits in possible.items()}
    chosen: dict[str, str | None] = dict.fromkeys(possible)
    if not any(possible.values()):
        return chosen
    evidence = _gather_evidence(columns, possible, delimiter)
    for name, fits in possible.items():
        if name in evidence.choices:
            columns[name].notes.append(
                "The commas in {} may be decimal marks, or may stand in a list of choices"
                f"{_since_clause(evidence.points, '.')}. For numbers, set --decimal to ','."
            )
        elif fits:
            chosen[name] = _choose_mark(columns[name], fits, evidence)
    return chosen


def is_coded_text(cells: pd.Series) -> bool:
    """Return whether text is digits that name levels: few of them, or with leading zeros."""
    text = cells.dropna()
    if text.empty or not text.str.contains(r"^[0-9]+$").all():
        return False
    return text.nunique() <= FEW_LEVELS or bool(text.str.contains(r"^0[0-9]").any())


def to_numbers(cells: pd.Series, mark: str) -> pd.Series:
    """Convert text that spells numbers with this decimal mark, or is missing, to numbers."""
    for old in " '’+.,":
        new = "." if old == mark else ""
        if old != new and _has(cells, old):
            cells = cells.str.replace(old, new)
    text = pa.array(cells)
    values = np.asarray(text.cast(pa.float64()))
    if np.any(abs(values) >= LONG_INTEGER) and not text.null_count:
        with suppress(pa.ArrowInvalid):  # Long identifiers would run together as floats.
            values = np.asarray(text.cast(pa.int64()))
    return whole_as_integers(pd.Series(values, cells.index, name=cells.name))


def whole_as_integers(numbers: pd.Series) -> pd.Series:
    """Return the numbers as integers if all are whole and none is missing."""
    values = numbers.to_numpy()
    is_whole = np.all(abs(values) < LONG_INTEGER) and np.all(values == values.round())
    return numbers.astype(np.int64) if is_whole else numbers


def _has(cells: pd.Series, character: str) -> bool:
    return bool(cells.str.contains(character, regex=False).any())


def _without_missing_words(cells: pd.Series) -> pd.Series:
    return cells[cells.notna() & ~cells.isin(MISSING + MISSING_NUMBER)]


def _possible_marks(cells: pd.Series) -> set[str]:
    """Return the decimal marks under which every cell is a number or missing."""
    cells = _without_missing_words(cells)
    marks = marks_of(cells.iloc[0]) if len(cells) else set(NUMBER)
    return {mark for mark in marks if cells.str.contains(NUMBER[mark]).all()}


def _gather_evidence(
    columns: Mapping[str, RawColumn], marks: Mapping[str, set[str]], delimiter: str | None
) -> _DecimalEvidence:
    """Sort the columns by what they say about the decimal mark.

    `marks` holds the marks that fit each text column. The other columns are numbers already.
    """

    def has_point(name: str) -> bool:
        if name in marks:
            return marks[name] == {"."}
        numbers = columns[name].cells.to_numpy()  # The parser has converted it.
        return bool((np.floor(numbers) < numbers).any())

    points = list(filter(has_point, columns)) if delimiter else []
    commas = [name for name, fits in marks.items() if fits == {","}]
    may_be_choices = all(_may_list_choices(columns[name]) for name in commas)
    if may_be_choices and (points or delimiter != ";"):
        return _DecimalEvidence(delimiter, points, commas=[], choices=commas)
    weak = may_be_choices and all(_is_rising(columns[name].typed_text()) for name in commas)
    return _DecimalEvidence(delimiter, points, commas, choices=[], weak=weak)


def _may_list_choices(column: RawColumn) -> bool:
    """Return whether cells like "1,2" could list the boxes ticked in a questionnaire."""
    stored = column.stored_numbers
    if stored is not None and (stored % 1 > 0).any():
        return False
    return bool(_without_missing_words(column.typed_text()).str.contains(_CHOICES).all())


def _is_rising(cells: pd.Series) -> bool:
    """Return whether the first number is the smaller in every cell like "1,2"."""
    pairs = (cell.split(",") for cell in _without_missing_words(cells).unique() if "," in cell)
    return all(int(first) < int(second) for first, second in pairs)


def _choose_mark(column: RawColumn, fits: set[str], evidence: _DecimalEvidence) -> str | None:
    """Return one of the decimal marks that fit the column, or None, and note how it was read."""
    cells = _without_missing_words(column.typed_text())
    signs = _SIGNS_TO_REPORT["".join(sorted(fits))]
    sign = next((sign for sign in signs if _has(cells, sign)), None)
    if not sign:
        return "."
    marked = cells[cells.str.contains(sign, regex=False)]
    cell = marked.min()
    is_ambiguous = len(fits) == 2 and sign in ".,"
    mark, others = evidence.mark_for(cell) if is_ambiguous else (max(fits), [])
    since = _since_clause(others, "." if others == evidence.points else ",")
    if mark is None:
        if since:
            column.notes.append(f"The decimal mark of {{}} is in doubt{since}.")
        return None

    semicolons = evidence.delimiter == ";"
    is_plain_decimal_comma = fits == {sign} and semicolons and len(marked) > 1
    is_confirmed_point = mark == sign == "." and bool(others) and not semicolons
    if is_plain_decimal_comma:
        column.notes.append("A decimal comma was read in {} (--decimal).")
    elif not is_confirmed_point:
        value = to_builtin(to_numbers(pd.Series([cell]), mark).iloc[0])
        rival = f", not {cell.replace('.', '')}" if mark == sign == "." else ""
        column.notes.append(
            f"In {{}}, {quote(cell)} was read as {value}{rival}{since} (--decimal)."
        )
    return mark


def _since_clause(names: list[str], mark: str) -> str:
    """Return the end of a sentence that names the columns which speak for a decimal mark."""
    return (
        f", since {mark!r} seems to be the decimal mark in {name_columns(names)}" if names else ""
    )


def _remove_missing_words(column: RawColumn, is_numbers: bool) -> None:
    """Make cells like "NA" and "#N/A" missing, with a note unless that is usual.

    A format with types has its own way to store a missing value, so its text keeps such words.
    """
    is_missing = column.cells.isin(MISSING + MISSING_NUMBER if is_numbers else MISSING)
    spellings = sorted(column.cells[is_missing].unique())
    if not spellings:
        return
    shown = series(map(quote, spellings))
    if column.stored_as_text and not is_numbers:
        column.notes.append(
            f"The file stores {shown} as text in {{}}, so such cells count as a level. If they "
            "are missing, say so with --missing."
        )
        return
    column.cells = column.cells.mask(is_missing)
    if not is_numbers or not set(spellings) <= set(_USUAL_MISSING):
        column.notes.append(
            f"{shown} {'counts' if len(spellings) == 1 else 'count'} as missing in {{}}."
        )
