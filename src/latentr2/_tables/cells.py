"""From columns of text to columns of numbers, and the choice of the decimal mark.

A column whose own cells allow one reading gets it. In a column like 3.303, 5, 4.823 they allow
two. The usual reading then holds unless another column speaks against it, and the other reading
needs both the delimiter and other columns. Otherwise the column stays text, with a note, and a
model that uses it refuses it.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from latentr2._tables.metadata import RawColumn
from latentr2._tables.spelling import FEW_LEVELS, MISSING, MISSING_NUMBER, NUMBER, marks_of, tidy
from latentr2._wording import listing, plain, quote

_CHOICES = r"^(?:1[0-9]|[1-9])(?:,(?:1[0-9]|[1-9]))?$"  # "1,2" may be two ticked boxes.
_USUAL_GAPS = ("NA", "NaN", "nan", "<NA>")  # R's and pandas' need no note among numbers.


@dataclass(frozen=True)
class _Evidence:
    """What a file says about its decimal mark."""

    delimiter: str | None  # None in formats that store their numbers as numbers.
    points: list[str]  # The columns that can only be read with a decimal point,
    commas: list[str]  # those that can only be read with a decimal comma,
    choices: list[str]  # and those that have either a decimal comma or lists of choices.

    def mark_for(self, cell: str) -> tuple[str | None, list[str]]:
        """The decimal mark for a cell like 1.234 or 1,234, or None, and the columns behind that."""
        semicolons = self.delimiter == ";"  # They are chosen to set commas free for decimals.
        against = self.commas or ([] if self.points or self.delimiter == "," else self.choices)
        if not against:
            if "." in cell:
                is_usual = bool(self.points) or not semicolons
            else:
                is_usual = self.delimiter == "," or (bool(self.points) and not semicolons)
            return "." if is_usual else None, self.points
        # A tab leaves the comma free too, but that is too little to take a point for thousands.
        agrees = semicolons or ("," in cell and self.delimiter != ",")
        return "," if agrees and self.commas and not self.points else None, against


def is_text(cells: pd.Series) -> bool:
    return isinstance(cells.dtype, pd.StringDtype)


def tidy_text(cells: pd.Series) -> pd.Series:
    """Each cell as tidy text, and missing if it is empty."""
    text = cells if is_text(cells) else cells.map(str, na_action="ignore").astype("str")
    if text.str.isascii().where(text.notna(), True).all():
        text = text.str.strip()
    else:
        text = text.map({cell: tidy(cell) for cell in text.dropna().unique()}).astype("str")
    return text.mask(text == "")


def convert_columns(
    columns: Mapping[str, RawColumn], decimal: str | None = None, delimiter: str | None = None
) -> None:
    """Make numbers of each column of text that holds nothing else, and add to its notes."""
    texts = {name: column for name, column in columns.items() if is_text(column.cells)}
    marks = {name: _decimal_marks(column.cells) for name, column in texts.items()}
    # A text file's parser has already converted some columns, for their plain decimal points.
    points = [name for name in columns if delimiter and marks.get(name, {"."}) == {"."}]
    commas = [name for name in texts if marks[name] == {","}]
    may_be_choices = all(_present(texts[n].cells).str.contains(_CHOICES).all() for n in commas)
    if may_be_choices and (points or delimiter != ";"):
        evidence = _Evidence(delimiter, points, [], commas)
    else:
        evidence = _Evidence(delimiter, points, commas, [])

    for name, column in texts.items():
        mark = decimal if decimal in marks[name] else None
        if marks[name] and not decimal:
            mark = _choose_mark(name, column, marks[name], evidence)
        gaps = column.cells.isin(MISSING + MISSING_NUMBER if mark else MISSING)
        spellings = sorted(column.cells[gaps].unique())
        if spellings and column.stored_as_text and not mark:
            column.notes.append(
                f"In column {{}}, {listing(spellings)} is stored as text, so it counts as a level. "
                "If it means missing, say so with --missing."
            )
        elif spellings:
            column.cells = column.cells.mask(gaps)
            if not mark or not set(spellings) <= set(_USUAL_GAPS):
                column.notes.append(f"In column {{}}, {listing(spellings)} counts as missing.")
        if mark:
            if column.stored_as_text and column.cells.count():
                column.notes.append("Text was read as numbers in {}. For a factor, write C().")
            column.cells = to_numbers(column.cells, mark)


def is_coded_text(cells: pd.Series) -> bool:
    """Whether stored text is digits that name levels: few of them, or with leading zeros."""
    text = cells.dropna()
    if text.empty or not text.str.contains(r"^[0-9]+$").all():
        return False
    return text.nunique() <= FEW_LEVELS or bool(text.str.contains(r"^0[0-9]").any())


def to_numbers(cells: pd.Series, mark: str) -> pd.Series:
    """Text that spells numbers with this decimal mark, or is missing, as numbers."""
    for old in " '’+.,":
        new = "." if old == mark else ""
        if old != new and _has(cells, old):
            cells = cells.str.replace(old, new)
    text = pa.array(cells)
    values = np.asarray(text.cast(pa.float64()))
    if np.any(abs(values) >= 2**53) and not text.null_count:
        with suppress(pa.ArrowInvalid):  # Long identifiers would run together as floats.
            values = np.asarray(text.cast(pa.int64()))
    return whole_as_integers(pd.Series(values, cells.index, name=cells.name))


def whole_as_integers(numbers: pd.Series) -> pd.Series:
    values = numbers.to_numpy()
    is_whole = np.all(abs(values) < 2**53) and np.all(values == values.round())
    return numbers.astype(np.int64) if is_whole else numbers


def _has(cells: pd.Series, character: str) -> bool:
    return bool(cells.str.contains(character, regex=False).any())


def _present(cells: pd.Series) -> pd.Series:
    return cells[cells.notna() & ~cells.isin(MISSING + MISSING_NUMBER)]


def _decimal_marks(cells: pd.Series) -> set[str]:
    """The decimal marks under which every cell is a number or missing."""
    cells = _present(cells)
    marks = marks_of(cells.iloc[0]) if len(cells) else set(NUMBER)
    return {mark for mark in marks if cells.str.contains(NUMBER[mark]).all()}


def _choose_mark(name: str, column: RawColumn, fits: set[str], evidence: _Evidence) -> str | None:
    """One of the decimal marks that fit the column, or None. Any doubt goes into its notes."""
    cells = _present(column.cells)
    # The cell that the notes show has the least usual sign. A plain decimal point needs no note.
    signs = {".": ", '’", ",": ". '’,", ",.": ",. '’"}["".join(sorted(fits))]
    if not (sign := next((sign for sign in signs if _has(cells, sign)), None)):
        return "."
    marked = cells[cells.str.contains(sign, regex=False)]
    cell = min(marked[marked.isin(column.text_cells)], default=marked.min())
    mark: str | None = max(fits)
    others: list[str] = []
    if name in evidence.choices:
        column.notes.append(
            f"In {{}}, {quote(cell)} may be a number with a decimal comma, or a list of choices. "
            "For a number, set --decimal to ','. For a factor, write C()."
        )
        return None
    if len(fits) == 2 and sign in ".,":
        mark, others = evidence.mark_for(cell)
    if mark is None:
        if others:
            column.notes.append(
                f"The decimal mark of {{}} is in doubt, since {listing(others, 5)} may have "
                f"decimal {'points' if others == evidence.points else 'commas'} (--decimal)."
            )
        return None
    if mark == sign == "." and others and evidence.delimiter != ";":
        return mark  # Decimal points, as in the other columns.
    if fits == {sign} and evidence.delimiter == ";" and len(marked) > 1:
        column.notes.append("A decimal comma was read in {} (--decimal).")
        return mark
    value = plain(to_numbers(pd.Series([cell]), mark).iloc[0])
    why = f", as the decimal mark in {listing(others, 5)} is {mark!r}" if others else ""
    column.notes.append(f"In {{}}, {quote(cell)} was read as {value}{why} (--decimal).")
    return mark
