"""From columns of cells to columns of numbers or text."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from latentr2._tables.layout import is_footer
from latentr2._tables.options import DETECT, Options
from latentr2._tables.spelling import MISSING, MISSING_NUMBER, NUMBER, is_number, marks_of, tidy
from latentr2._wording import listing, quote

_MOST_FOOTERS = 10


@dataclass
class Cells:
    """The rows below the column names. A column is text, unless it was plainly numbers."""

    names: list[str]
    columns: list[pa.ChunkedArray]
    start: int  # The number of rows above.
    usual_mark: str | None  # How to read 1.234 when nothing in the file decides it.
    one_locale: bool = True  # Whether one column's decimal mark says anything about another's.


def convert(cells: Cells, options: Options, notes: list[str]) -> tuple[list[pd.Series], pd.Index]:
    """The columns without empty rows and footers, and the rows' numbers in the file."""
    columns = [_tidied(column) if _is_text(column) else column for column in cells.columns]
    cells.columns = []  # A large file is held once at a time.
    rows = _data_rows(columns, cells.start, notes)
    if len(rows) < len(columns[0]):
        columns = [column.take(rows) for column in columns]

    marks = [_marks(column, options) for column in columns]
    shown = {mark for fits in marks if len(fits) == 1 for mark in fits if cells.one_locale}
    converted, commas = [], []
    for name, fits in zip(cells.names, marks, strict=True):
        column = columns.pop(0)
        mark = _decide(name, column, fits, shown, cells.usual_mark, options, notes)
        if mark == "," and not options.decimal and _has(column, ","):
            commas.append(name)
        converted.append(_numbers(column, mark, options) if mark else _text(column, options))
        if not mark and (absent := _among(column, MISSING[1:]).sum()):
            notes.append(f"In column {quote(name)}, NA or the like counts as missing ({absent:,}).")
    if commas:
        notes.append(f"A decimal comma was read in {listing(commas, 5)} (--decimal).")
    return converted, pd.Index(rows + cells.start + 1, name="row")


def convert_text(column: pd.Series, options: Options = DETECT) -> pd.Series:
    """Treat a text column of a typed file as it would be treated in a sheet."""
    cells = _tidied(pa.chunked_array([pa.array(column.fillna("").tolist(), pa.string())]))
    mark = _decide("", cells, _marks(cells, options), set(), ".", options, [])
    return _numbers(cells, mark, options) if mark else _text(cells, options)


def finish_numbers(values: np.ndarray, options: Options) -> pd.Series:
    """Blank the user's missing codes. Whole numbers with no gap become integers."""
    codes = [float(code.replace(",", ".")) for code in options.missing if _is_code(code)]
    if codes:
        values = np.where(np.isin(values, codes), np.nan, values)
    if (
        values.dtype.kind == "f"
        and np.all(abs(values) < 2**53)
        and np.all(values == values.round())
    ):
        values = values.astype(np.int64)
    return pd.Series(values, copy=False)


def _is_code(cell: str) -> bool:
    return is_number(cell) and sum(map(cell.count, ".,")) < 2 and not set(cell) & set(" '’")


def _is_text(column: pa.ChunkedArray) -> bool:
    return pa.types.is_string(column.type)


def _has(column: pa.ChunkedArray, characters: str) -> bool:
    return _is_text(column) and any(
        pc.any(pc.match_substring(column, character)).as_py() for character in characters
    )


def _among(column: pa.ChunkedArray, values: Sequence[str]) -> np.ndarray:
    return pc.is_in(column, pa.array(values, pa.string())).to_numpy()


def _tidied(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pc.all(pc.string_is_ascii(column), min_count=0).as_py():
        return pc.ascii_trim_whitespace(column)
    distinct = column.unique()
    tidied = pa.array([tidy(cell) for cell in distinct.to_pylist()], pa.string())
    return tidied.take(pc.index_in(column, distinct))


def _data_rows(columns: Sequence[pa.ChunkedArray], start: int, notes: list[str]) -> np.ndarray:
    filled = [
        (pc.not_equal(column, "") if _is_text(column) else column.is_valid()).to_numpy()
        for column in columns
    ]
    rows = np.flatnonzero(np.any(filled, axis=0))
    used = [column for column, where in zip(columns, filled, strict=True) if where.any()]
    skipped: list[str] = []
    while len(rows) > 1 and len(skipped) < _MOST_FOOTERS:
        values = [column[rows[-1]].as_py() for column in used]
        row = ["" if value is None else str(value) for value in values]
        label, column = next(pair for pair in zip(row, used, strict=True) if pair[0])
        if not is_footer(row, len(rows)) or _among(column, [label]).sum() > 1:
            break
        skipped.append(f"Row {rows[-1] + start + 1} was skipped as a footer: {quote(label)}.")
        rows = rows[:-1]
    notes.extend(reversed(skipped))
    return rows


def _blanked(column: pa.ChunkedArray, missing: Sequence[str]) -> pa.ChunkedArray:
    return pc.if_else(_among(column, missing), pa.scalar(None, pa.string()), column)


def _marks(column: pa.ChunkedArray, options: Options) -> set[str]:
    """The decimal marks under which every cell is a number or missing."""
    if not _is_text(column):
        return {"."}
    cells = _blanked(column, MISSING + MISSING_NUMBER + options.missing).drop_null()
    marks = marks_of(cells[0].as_py()) if len(cells) else set(NUMBER)
    return {
        mark
        for mark in marks
        if pc.all(pc.match_substring_regex(cells, NUMBER[mark]), min_count=0).as_py()
    }


def _decide(
    name: str,
    column: pa.ChunkedArray,
    fits: set[str],
    shown: set[str],
    usual: str | None,
    options: Options,
    notes: list[str],
) -> str | None:
    """The column's decimal mark. None leaves it as text, which `check_column` then judges."""
    if options.decimal:
        return options.decimal if options.decimal in fits else None
    if len(fits) < 2:
        return next(iter(fits), None)
    cells = _blanked(column, MISSING + MISSING_NUMBER + options.missing)
    if not _has(cells, ".,"):
        return "."
    # Every mark in the column has three digits after it, as in 1,234.
    mark = None
    if len(shown) == 1:
        (mark,) = shown
    elif not shown and not _has(cells, ","):
        mark = usual
    if mark and _has(cells, "," if mark == "." else "."):
        notes.append(
            f"Column {quote(name)} was read with thousands separators, since other columns have "
            f"the decimal mark {mark!r} (--decimal)."
        )
    elif mark and not shown:
        notes.append(f"In column {quote(name)}, 1.234 was read as a decimal (--decimal).")
    return mark


def _numbers(column: pa.ChunkedArray, mark: str, options: Options) -> pd.Series:
    if not _is_text(column):
        return finish_numbers(column.to_numpy(), options)
    column = _blanked(column, MISSING + MISSING_NUMBER + options.missing)
    for old in " '’+.,":
        new = "." if old == mark else ""
        if old != new and _has(column, old):
            column = pc.replace_substring(column, old, new)
    values = column.cast(pa.float64()).to_numpy()
    if np.any(abs(values) >= 2**53) and not column.null_count:
        with suppress(pa.ArrowInvalid):  # Long identifiers would run together as floats.
            values = column.cast(pa.int64()).to_numpy()
    return finish_numbers(values, options)


def _text(column: pa.ChunkedArray, options: Options) -> pd.Series:
    return pd.Series(_blanked(column, MISSING + options.missing).to_pandas(), dtype="str")
