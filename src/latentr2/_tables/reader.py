"""Reading a data file of any known format into one kind of frame."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from latentr2._errors import InputError
from latentr2._files import PathLike
from latentr2._spelling import DATE_TYPES, MISSING, NUMBER_TYPES, TIME_TYPES, tidy
from latentr2._tables.dates import to_dates, to_durations, to_timestamps
from latentr2._tables.delimited import read_delimited
from latentr2._tables.labels import has_long_integers, keep_spellings
from latentr2._tables.metadata import (
    FileMetadata,
    RawColumn,
    distinct_labels,
    name_columns,
    with_labels,
)
from latentr2._tables.missing import (
    remaining_labels,
    remove_missing,
    remove_missing_ids,
    unmatched_notes,
)
from latentr2._tables.numbers import (
    convert_columns,
    is_coded_text,
    is_text,
    tidy_text,
    whole_as_integers,
)
from latentr2._tables.options import (
    Declared,
    Missing,
    ReadOptions,
    option_names,
    parse_options,
    pick_sheet,
)
from latentr2._tables.source import load, locate
from latentr2._tables.workbook import read_workbook, workbook_sheets
from latentr2._wording import listing, quote


def read_table(
    path: PathLike,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header_row: int | None = None,
    missing: Declared = None,
    keep_rows: bool = False,
) -> pd.DataFrame:
    """Read delimited text, a workbook, or a Parquet, R, SPSS, Stata or SAS file.

    Options that are not given are detected. The index holds each row's number in the file, and
    `frame.attrs["notes"]` says what was assumed or skipped. A column that is not plainly numbers
    stays text, and is refused only by a model that uses it.

    Args:
        path: The file, which may be compressed, or "example:wine" for the bundled wine data.
        sheet: A workbook's sheet or an R file's data frame, by name or by position from 1.
        encoding: The encoding of the text, such as "cp1252".
        delimiter: One character, "tab", or "space" for any run of white space.
        decimal: The decimal mark, "." or ",". The other one may then separate thousands.
        header_row: The row of the column names, counted from 1.
        missing: Further values that mean missing: a list like `[-99, "n.d.", "y=9"]`, in which
            "y=9" holds for the column y alone, or a mapping like `{"y": [9, "Don't know"]}`.
        keep_rows: Whether to skip nothing, not even titles, units, totals or footnotes.

    Raises:
        InputError: The file cannot be read as a table.

    Examples:
        >>> import latentr2
        >>> len(latentr2.read_table("example:wine"))
        72
    """
    options = parse_options(sheet, encoding, delimiter, decimal, header_row, missing, keep_rows)
    return _read_frame(path, options)


def read_text_table(path: PathLike, **options: Any) -> pd.DataFrame:
    """Read a file as `read_table` does, but leave text as it is, even if it spells numbers.

    What the file stores as a number stays a number, also in a column that has text as well.
    """
    return _read_frame(path, replace(parse_options(**options), as_text=True))


def sheet_names(path: PathLike) -> list[str]:
    """Return the names that `sheet` can pick. A format that holds one table has none."""
    with _naming_the_file(path):
        data, kind = load(locate(path))
        with _catching_damage(kind):
            if kind == "workbook":
                return workbook_sheets(data)
            if kind == "R":
                from latentr2._tables.r_data import RFile

                return [name for name in RFile(data).names if name]
            if kind == "SAS transport":
                from latentr2._tables.binary_formats import transport_members

                return list(transport_members(data))
    return []


def _read_frame(path: PathLike, options: ReadOptions) -> pd.DataFrame:
    """Read a file's columns, settle their types, and attach what is known about them."""
    metadata = FileMetadata(decimal=options.decimal)
    with _naming_the_file(path):
        stored, metadata.delimiter = _read_format(locate(path), options, metadata.notes)
        if not stored or stored[0].cells.empty:
            causes = [
                note.replace("{}", name_columns([c.name]), 1) for c in stored for note in c.notes
            ]
            cause = causes[0] if causes else "Check that the export worked."
            raise InputError(f"It has no rows of data. {cause}")
        rows, columns = stored[0].cells.index, _with_unique_names(stored)
        missing, notes = options.missing.resolve(columns, [c.cells for c in columns.values()])
    metadata.notes += notes

    # Declared words go first, so that numbers may be left. Declared codes go after that.
    convertible = {name: c for name, c in columns.items() if not _keeps_digits_as_text(c)}
    codes = {name: _remove_declared_text(name, c, missing, options) for name, c in columns.items()}
    if not options.as_text:
        marks = convert_columns(convertible, options.decimal, metadata.delimiter)
        for name, mark in marks.items():
            _settle_converted(name, columns[name], mark, codes[name], metadata)
    finished = {name: _finish_column(name, c, codes[name], metadata) for name, c in columns.items()}
    if options.as_text:
        finished = {name: _with_stored_numbers(finished[name], c) for name, c in columns.items()}
    frame = pd.DataFrame(finished, index=rows, copy=False)
    metadata.attach(frame)
    pa.default_memory_pool().release_unused()
    return frame


def _keeps_digits_as_text(column: RawColumn) -> bool:
    """Return whether the format stores digits as text that name levels, and note it if so."""
    if not column.stored_as_text or column.label_by_code or not is_coded_text(column.cells):
        return False
    column.notes.append(
        "Digits are stored as text in {}, so they are levels, as in R. For numbers, write "
        "as.numeric()."
    )
    return True


def _remove_declared_text(
    name: str, column: RawColumn, missing: Missing, options: ReadOptions
) -> Sequence[str]:
    """Remove the text that is declared missing, and return the values to look for as numbers."""
    labels = distinct_labels(column.cells, column.label_by_code)
    column.notes += unmatched_notes(
        column.cells.rename(name), missing.by_column.get(name, ()), labels
    )
    if not is_text(column.cells):
        return missing.of(name)
    cells = column.cells.mask(column.cells.isin(MISSING)) if options.as_text else column.cells
    values: Sequence[str] = missing.of(name)
    if not labels:
        cells, values = remove_missing_ids(cells, values)
    column.cells = remove_missing(cells, values, labels)
    return values


def _settle_converted(
    name: str, column: RawColumn, mark: str, missing: Sequence[str], metadata: FileMetadata
) -> None:
    """Keep the labels of a column that has become numbers apart, and note a change of type."""
    if column.written is not None:
        column.cells = remove_missing(column.cells, missing, {})
        keep_spellings(name, column, mark, metadata)
    if column.stored_as_text and not is_text(column.cells) and column.cells.count():
        column.notes.append("Text was read as numbers in {}. For a factor, write C().")


def _with_stored_numbers(cells: pd.Series, column: RawColumn) -> pd.Series:
    """Return a text column with floats in the cells that a workbook stores as numbers."""
    if column.stored_numbers is None:
        return cells
    is_number = column.stored_numbers.notna() & cells.notna()
    return cells.astype(object).mask(is_number, column.stored_numbers)


def _read_format(
    path: Path, options: ReadOptions, notes: list[str]
) -> tuple[list[RawColumn], str | None]:
    """Return a file's columns as its format stores them, and a text file's delimiter.

    The libraries for the other formats are slow to import, so each is imported when it is needed.
    """
    data, kind = load(path)
    if options.sheet and kind not in ("workbook", "R", "SAS transport"):
        raise InputError(f"Its format ({kind}) has no sheets. Leave out {option_names('sheet')}.")
    if kind == "text":
        return read_delimited(data, options, notes)
    with _catching_damage(kind):
        if kind == "workbook":
            return read_workbook(data, options, notes), None
        if kind == "Parquet":
            from latentr2._tables.binary_formats import read_parquet

            columns = read_parquet(data)
        elif kind == "R":
            from latentr2._tables.r_data import RFile

            file = RFile(data, options.encoding)
            name = pick_sheet(file.names, file.names, options.sheet, "data frame")
            if name and not options.sheet:
                notes.append(f"The data frame {quote(name)} was read (--sheet).")
            columns = file.columns(name)
        else:
            from latentr2._tables.binary_formats import read_labelled

            columns = read_labelled(data, kind, path, options, notes)
        for column in columns:
            rows = pd.RangeIndex(1, len(column.cells) + 1, name="row")
            column.cells = _standard_type(column.cells).set_axis(rows)
            column.stored_as_text = is_text(column.cells)
    return columns, None


def _standard_type(cells: pd.Series) -> pd.Series:
    """Convert a stored column to numbers, truth values, dates, durations, a factor or text."""
    if isinstance(cells.dtype, pd.CategoricalDtype) or cells.dtype.kind == "m":
        return cells
    stored = pd.api.types.infer_dtype(cells)
    if stored == "boolean":
        return cells.astype("boolean" if cells.hasnans else bool)
    if stored in TIME_TYPES:
        return to_durations(cells)
    if cells.dtype.kind in "iu" and has_long_integers(cells):  # Floats would round them.
        return cells if cells.hasnans else pd.Series(cells.to_numpy())
    if cells.dtype.kind == "i" and not cells.hasnans:
        return cells.astype(np.int64)
    if stored in NUMBER_TYPES:
        return whole_as_integers(pd.Series(cells.to_numpy(float, na_value=np.nan)))
    return to_timestamps(cells) if stored in DATE_TYPES else tidy_text(cells)


@contextmanager
def _naming_the_file(path: PathLike) -> Iterator[None]:
    """Put the file's name before any refusal, and refuse a file that exhausts the memory."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot read {str(path)!r}. {error}") from error.__cause__
    except MemoryError:
        raise InputError(
            f"Cannot read {str(path)!r}. It does not fit into memory. Save only the columns that "
            "the model uses, or count equal rows and use --weights."
        ) from None


@contextmanager
def _catching_damage(kind: str) -> Iterator[None]:
    """Turn a library's error, which may be of any type, into the refusal of a damaged file."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"It starts as {kind} files do, but is damaged, encrypted or of a rare kind "
            f"({quote(error)}). Save it again, or as CSV."
        ) from error


def _with_unique_names(columns: Sequence[RawColumn]) -> dict[str, RawColumn]:
    """Return the columns by name, without exact copies and unnamed empty ones.

    If different columns share a name, each gets its position added, so that a formula cannot pick
    the wrong one.
    """
    kept: list[tuple[int, str, RawColumn]] = []
    seen: dict[str, pd.Series] = {}
    for at, column in enumerate(columns, 1):
        name, cells = " ".join(tidy(column.name).split()), column.cells
        is_copy = bool(name) and name in seen and cells.equals(seen[name])
        is_padding = not name and cells.isna().all()
        if not is_copy and not is_padding:
            kept.append((at, name or f"column {at}", column))
            seen[name] = cells
    uses = Counter(name for _, name, _ in kept)
    named = {}
    for at, name, column in kept:
        if uses[name] > 1:
            name = f"{name} (column {at})"
            column.notes.append("Different columns share a name, so each got its position: {}.")
        named[name] = column
    return named


def _finish_column(
    name: str, column: RawColumn, missing: Sequence[str], metadata: FileMetadata
) -> pd.Series:
    """Apply a column's missing codes and value labels, and move its notes to the metadata."""
    cells = _restore_dates_and_times(name, column, metadata)
    labels = distinct_labels(column.cells, column.label_by_code)
    if cells.dtype.kind == "m":
        column.notes.append("The times in {} count in days, so 12 hours are 0.5.")
    cells, labels = remove_missing(cells, missing, labels), remaining_labels(labels, missing)
    cells = with_labels(cells, labels)
    if labels:
        metadata.labels[name] = labels
        if not isinstance(cells.dtype, pd.CategoricalDtype) and cells.count():
            unlabelled = listing(sorted(set(cells.dropna().unique()) - set(labels.values())), 3)
            column.notes.append(f"In {{}}, {unlabelled} has no label, so the codes were kept.")
    if column.is_r_factor:
        metadata.factors.append(name)
    for note in column.notes:
        metadata.column_notes.setdefault(note, []).append(name)
    return cells


def _restore_dates_and_times(name: str, column: RawColumn, metadata: FileMetadata) -> pd.Series:
    """Convert a workbook's dates or times back from text, unless other text stands among them."""
    cells = column.cells
    if column.has_dates and is_text(cells):
        dates = to_dates(cells.where(cells.str.match(r"\d{4}-")))
        if dates.count() == cells.count():
            return dates
    if column.has_times and is_text(cells):
        durations = to_durations(cells)
        if durations.count() == cells.count():
            return durations
        if 2 * durations.count() >= cells.count():
            metadata.times.append(name)
    return cells
