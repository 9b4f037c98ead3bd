"""From columns of text to columns of numbers, and the choice of the decimal mark."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from latentr2._tables.metadata import RawColumn
from latentr2._tables.spelling import MISSING, MISSING_NUMBER, NUMBER, marks_of, tidy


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
    columns: Mapping[str, RawColumn], decimal: str | None, delimiter: str | None
) -> None:
    """Make numbers of each column of text that holds nothing else, and add to its notes.

    A column that is left as text is judged by `check_column` when a model uses it. In a file with
    a `delimiter`, one program wrote all numbers, so the other columns show the decimal mark.
    """
    marks = {name: _decimal_marks(column.cells) for name, column in columns.items()}
    shown = {mark for fits in marks.values() if len(fits) == 1 and delimiter for mark in fits}
    for name, column in columns.items():
        if not is_text(cells := column.cells):
            continue
        fits = marks[name] & {decimal} if decimal else marks[name]
        mark = min(fits, default=None) if len(fits) < 2 else _choose_mark(column, shown, delimiter)
        if mark:
            column.cells = to_numbers(_without_gaps(cells), mark)
            if mark == "," and not decimal and _has(cells, ","):
                column.notes.append("A decimal comma was read in {} (--decimal).")
        elif (absent := cells.isin(MISSING)).any():
            column.cells = cells.mask(absent)
            column.notes.append(
                f"In column {{}}, NA or the like counts as missing ({absent.sum():,})."
            )


def convert_text(cells: pd.Series) -> pd.Series:
    """A DataFrame's column of text, converted as it would be in a workbook."""
    column = RawColumn("", tidy_text(cells))
    convert_columns({"": column}, None, None)
    return column.cells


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


def _without_gaps(cells: pd.Series) -> pd.Series:
    return cells.mask(cells.isin(MISSING + MISSING_NUMBER))


def _decimal_marks(cells: pd.Series) -> set[str]:
    """The decimal marks under which every cell is a number or missing."""
    if not is_text(cells):
        return {"."}
    cells = _without_gaps(cells).dropna()
    marks = marks_of(cells.iloc[0]) if len(cells) else set(NUMBER)
    return {mark for mark in marks if cells.str.contains(NUMBER[mark]).all()}


def _choose_mark(column: RawColumn, shown: set[str], delimiter: str | None) -> str | None:
    """The decimal mark of a column that fits both, or None if nothing settles it."""
    cells = _without_gaps(column.cells)
    if not _has(cells, ".") and not _has(cells, ","):
        return "."
    # Every mark in the column has three digits after it, as in 1,234.
    mark = None
    if len(shown) == 1:
        (mark,) = shown
    elif not shown and not _has(cells, ",") and delimiter != ";":
        mark = "."
    if mark and _has(cells, "," if mark == "." else "."):
        column.notes.append(
            "Thousands separators were read in {}, since other columns have the decimal mark "
            f"{mark!r} (--decimal)."
        )
    elif mark and not shown:
        column.notes.append("In {}, 1.234 was read as a decimal (--decimal).")
    return mark
