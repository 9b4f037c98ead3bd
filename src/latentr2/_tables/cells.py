"""From columns of cells to columns of numbers or text."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from latentr2._errors import InputError
from latentr2._tables.dates import to_dates
from latentr2._tables.footers import without_footers
from latentr2._tables.options import DETECT, Options
from latentr2._tables.spelling import MISSING, MISSING_NUMBER, NUMBER, marks_of, tidy


@dataclass
class Cells:
    """The rows below the column names. A column is text, unless it was plainly numbers."""

    names: list[str]
    columns: list[pa.ChunkedArray]
    start: int  # The number of rows above.
    usual_mark: str | None  # How to read 1.234 when nothing in the file decides it.
    one_locale: bool = True  # Whether one column's decimal mark says anything about another's.
    dated: Collection[int] = ()  # The columns in which a workbook has dates.
    #: The rows with too few cells, by number, each with its refusal if it is no footer.
    short: Mapping[int, InputError | None] = field(default_factory=dict)


@dataclass(frozen=True)
class Locale:
    """What a file says of the decimal mark in a column that could have either."""

    shown: Collection[str] = ()  # By other columns.
    usual: str | None = "."


def convert(
    cells: Cells, options: Options, notes: list[str]
) -> tuple[list[pd.Series], pd.Index, Locale]:
    """The columns without empty rows and footers, and the rows' numbers in the file.

    A column's `attrs["notes"]` say what was assumed, with {} for its name.
    """
    columns = [_tidied(column) if _is_text(column) else column for column in cells.columns]
    cells.columns = []  # A large file is held once at a time.
    rows, used = _data_rows(columns, cells.start, options, notes)
    numbers = pd.Index(rows + cells.start + 1, name="row")
    _check_short_rows(cells.short, numbers, notes)
    if len(rows) < len(columns[0]):
        columns = [c.take(rows) if at in used else c for at, c in enumerate(columns)]

    marks = {at: _marks(columns[at], options) for at in sorted(used)}
    shown = {mark for fits in marks.values() if len(fits) == 1 for mark in fits}
    locale = Locale(shown if cells.one_locale else (), cells.usual_mark)
    converted = [pd.Series(np.full(len(rows), np.nan))] * len(columns)
    for at, fits in marks.items():
        column, columns[at] = columns[at], None
        converted[at] = _converted(column, fits, locale, options)
        if at in cells.dated:
            converted[at].attrs["dated"] = True
    return converted, numbers, locale


def convert_text(
    column: pd.Series, options: Options = DETECT, locale: Locale | None = None
) -> pd.Series:
    """Treat a column of text as it would be treated in a sheet."""
    cells = _tidied(pa.chunked_array([pa.array(column.fillna("").tolist(), pa.string())]))
    return _converted(cells, _marks(cells, options), locale or Locale(), options)


def as_dates(column: pd.Series) -> pd.Series:
    """A workbook's column of dates, unless something else stands among them."""
    if column.dtype.kind != "O":
        return column
    dates = to_dates(column)
    iso = column.dropna().str.match(r"\d{4}-").all()
    return dates if iso and dates.count() == column.count() else column


def finish_numbers(values: np.ndarray) -> pd.Series:
    """Whole numbers with no gap become integers."""
    if (
        values.dtype.kind == "f"
        and np.all(abs(values) < 2**53)
        and np.all(values == values.round())
    ):
        values = values.astype(np.int64)
    return pd.Series(values, copy=False)


def _converted(
    column: pa.ChunkedArray, fits: set[str], locale: Locale, options: Options
) -> pd.Series:
    notes: list[str] = []
    mark = _decide(column, fits, locale, options, notes)
    if mark == "," and not options.decimal and _has(column, ","):
        notes.append("A decimal comma was read in {} (--decimal).")
    if not mark and (absent := _among(column, MISSING[1:]).sum()):
        notes.append(f"In column {{}}, NA or the like counts as missing ({absent:,}).")
    converted = _numbers(column, mark, options) if mark else _text(column, options)
    converted.attrs = {"notes": notes} if notes else {}
    return converted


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


def _data_rows(
    columns: Sequence[pa.ChunkedArray], start: int, options: Options, notes: list[str]
) -> tuple[np.ndarray, set[int]]:
    """The positions of the rows of data, and of the columns that are not empty."""
    anything, used = np.zeros(len(columns[0]), dtype=bool), []
    for at, column in enumerate(columns):
        filled = (pc.not_equal(column, "") if _is_text(column) else column.is_valid()).to_numpy()
        anything |= filled
        if filled.any():
            used.append(at)
    rows: np.ndarray = np.flatnonzero(anything)
    if not options.keep_rows:
        rows = without_footers([columns[at] for at in used], rows, start + 1, notes)
    return rows, set(used)


def _check_short_rows(
    short: Mapping[int, InputError | None], kept: pd.Index, notes: list[str]
) -> None:
    numbers = kept[kept.isin(list(short))] if short else []
    if refusal := next(filter(None, map(short.get, numbers)), None):
        raise refusal
    if len(numbers):
        notes.append(
            f"Rows with fewer cells than there are names: {len(numbers):,}, the first being row "
            f"{numbers[0]}. Their last cells count as missing."
        )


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
    column: pa.ChunkedArray, fits: set[str], locale: Locale, options: Options, notes: list[str]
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
    if len(locale.shown) == 1:
        (mark,) = locale.shown
    elif not locale.shown and not _has(cells, ","):
        mark = locale.usual
    if mark and _has(cells, "," if mark == "." else "."):
        notes.append(
            "Thousands separators were read in {}, since other columns have the decimal mark "
            f"{mark!r} (--decimal)."
        )
    elif mark and not locale.shown:
        notes.append("In {}, 1.234 was read as a decimal (--decimal).")
    return mark


def _numbers(column: pa.ChunkedArray, mark: str, options: Options) -> pd.Series:
    if not _is_text(column):
        return finish_numbers(column.to_numpy())
    column = _blanked(column, MISSING + MISSING_NUMBER + options.missing)
    for old in " '’+.,":
        new = "." if old == mark else ""
        if old != new and _has(column, old):
            column = pc.replace_substring(column, old, new)
    values = column.cast(pa.float64()).to_numpy()
    if np.any(abs(values) >= 2**53) and not column.null_count:
        with suppress(pa.ArrowInvalid):  # Long identifiers would run together as floats.
            values = column.cast(pa.int64()).to_numpy()
    return finish_numbers(values)


def _text(column: pa.ChunkedArray, options: Options) -> pd.Series:
    return pd.Series(_blanked(column, MISSING + options.missing).to_pandas(), dtype="str")
