"""Reading a data file of any known format into one kind of frame."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa

from latentr2._errors import InputError
from latentr2._files import PathLike
from latentr2._tables.cells import Cells, Locale, as_dates, convert, convert_text
from latentr2._tables.delimited import read_delimited
from latentr2._tables.labels import distinct_labels, with_labels
from latentr2._tables.missing import Declared, blank, holds_text, labels_left, unmatched
from latentr2._tables.options import Options, option, parse_options
from latentr2._tables.record import Record
from latentr2._tables.source import load, locate
from latentr2._tables.typed import read_typed
from latentr2._tables.workbook import read_workbook, workbook_sheets
from latentr2._wording import quote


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

    Example:
        >>> import latentr2
        >>> len(latentr2.read_table("example:wine"))
        72
    """
    options = parse_options(
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header_row=header_row,
        missing=missing,
        keep_rows=keep_rows,
    )
    record = Record()
    with _reading(path):
        found = _read(locate(path), options, record.notes)
        if isinstance(found, Cells):
            names, (columns, rows, locale) = found.names, convert(found, options, record.notes)
        else:
            names, columns, locale = [column.name for column in found], found, Locale()
            rows = pd.RangeIndex(1, len(columns[0]) + 1 if columns else 1, name="row")
        if rows.empty:
            raise InputError("It has no rows of data. Check that the export worked.")
        finished = _finished(_named(names, columns, record), options, locale, record)
    frame = pd.DataFrame(finished, copy=False).set_axis(rows)
    record.attach(frame)
    pa.default_memory_pool().release_unused()
    return frame


def sheet_names(path: PathLike) -> list[str]:
    """What `sheet` can pick in a file: nothing, in a format that holds one table."""
    with _reading(path):
        data, kind = load(locate(path))
        with _parsing(kind):
            if kind == "workbook":
                return workbook_sheets(data)
            if kind == "R":
                from latentr2._tables.r_data import RFile

                return [name for name in RFile(data).names if name]
            if kind == "SAS transport":
                from latentr2._tables.packages import transport_members

                return list(transport_members(data))
    return []


def _read(path: Path, options: Options, notes: list[str]) -> Cells | list[pd.Series]:
    data, kind = load(path)
    if options.sheet and kind not in ("workbook", "R", "SAS transport"):
        raise InputError(f"Its format ({kind}) has no sheets. Leave out {option('sheet')}.")
    if kind == "text":
        return read_delimited(data, options, notes)
    with _parsing(kind):
        if kind == "workbook":
            return read_workbook(data, options, notes)
        return read_typed(data, kind, path, options, notes)


@contextmanager
def _reading(path: PathLike) -> Iterator[None]:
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
def _parsing(kind: str) -> Iterator[None]:
    """The libraries answer a damaged file with errors of every type."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"It starts as {kind} files do, but is damaged, encrypted or of a rare kind "
            f"({quote(error)}). Save it again, or as CSV."
        ) from error


def _named(
    names: Sequence[str], columns: Sequence[pd.Series], record: Record
) -> dict[str, pd.Series]:
    """Give each column a name of its own. No column keeps a name that two of them claim."""
    kept: list[tuple[int, str, pd.Series]] = []
    seen: dict[str, pd.Series] = {}
    for at, (name, column) in enumerate(zip(names, columns, strict=True), 1):
        name = " ".join(name.split())
        needless = name in seen and column.equals(seen[name]) if name else column.isna().all()
        if not needless:
            kept.append((at, name or f"column {at}", column))
            seen[name] = column
    uses = Counter(name for _, name, _ in kept)
    named = {}
    for at, name, column in kept:
        if uses[name] > 1:
            name = f"{name} (column {at})"
            record.note(name, "Different columns share a name, so each got its position: {}.")
        named[name] = column
    return named


def _finished(
    columns: dict[str, pd.Series], options: Options, locale: Locale, record: Record
) -> dict[str, pd.Series]:
    """Apply the missing values and the labels, and move what is known into the record."""
    declared, notes = options.declared.resolve(columns, partial(holds_text, columns.values()))
    record.notes += notes
    reconvert = partial(convert_text, options=options, locale=locale)
    finished = {}
    for name, column in columns.items():
        known, column = column.attrs, column.rename(name)
        column.attrs = {}
        is_factor = isinstance(column.dtype, pd.CategoricalDtype)
        by_code = known.get("labels", {})
        labels = {label: code for code, label in by_code.items()}
        if labels and not is_factor:
            labels = distinct_labels(column, by_code)
        if values := declared.of(name):
            for note in unmatched(column, declared.by_column.get(name, ()), labels):
                record.note(name, note)
            column, labels = blank(column, values, labels, reconvert), labels_left(labels, values)
        for note in dict.fromkeys([*known.get("notes", []), *column.attrs.pop("notes", [])]):
            record.note(name, note)
        column = as_dates(column) if known.get("dated") else with_labels(column, labels)
        if labels:
            record.labels[name] = labels
            if not isinstance(column.dtype, pd.CategoricalDtype):
                record.note(name, "Not every value has a label, so the codes were kept: {}.")
        if known.get("factor"):
            record.factors.append(name)
        finished[name] = column
    return finished
