"""Reading a data file of any known format into one kind of frame."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pyarrow as pa

from latentr2._errors import InputError
from latentr2._files import PathLike
from latentr2._tables.cells import Cells, convert
from latentr2._tables.delimited import read_delimited
from latentr2._tables.options import Options, option, parse_options
from latentr2._tables.source import load, locate
from latentr2._tables.typed import read_typed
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
    missing: Iterable[str | float] | str | float | None = None,
) -> pd.DataFrame:
    """Read delimited text, a workbook, or a Parquet, R, SPSS or Stata file.

    Options that are not given are detected. The index holds each row's number in the file, and
    `frame.attrs["notes"]` says what was assumed or skipped. A column that is not plainly numbers
    stays text, and is refused only by a model that uses it.

    Args:
        path: The file, which may be compressed.
        sheet: A workbook's sheet or an R file's data frame, by name or by position from 1.
        encoding: The encoding of the text, such as "cp1252".
        delimiter: One character, "tab", or "space" for any run of white space.
        decimal: The decimal mark, "." or ",". The other one may then separate thousands.
        header_row: The row of the column names, counted from 1.
        missing: Further cell values that mean missing, such as -99 or "n.d.".

    Raises:
        InputError: The file cannot be read as a table.
    """
    options = parse_options(
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header_row=header_row,
        missing=missing,
    )
    notes: list[str] = []
    with _reading(path):
        found = _read(locate(path), options, notes)
        if isinstance(found, Cells):
            names, (columns, rows) = found.names, convert(found, options, notes)
        else:
            names, columns = [column.name for column in found], found
            rows = pd.RangeIndex(1, len(columns[0]) + 1 if columns else 1, name="row")
        if rows.empty:
            raise InputError("It has no rows of data. Check that the export worked.")
    frame = pd.DataFrame(_named(names, columns, notes), copy=False).set_axis(rows)
    frame.attrs["notes"] = notes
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
    return []


def _read(path: Path, options: Options, notes: list[str]) -> Cells | list[pd.Series]:
    data, kind = load(path)
    if options.sheet and kind not in ("workbook", "R"):
        raise InputError(f"Its format ({kind}) has no sheets. Leave out {option('sheet')}.")
    if kind == "text":
        return read_delimited(data, options, notes)
    with _parsing(kind):
        if kind == "workbook":
            return read_workbook(data, options, notes)
        return read_typed(data, kind, options, notes)


@contextmanager
def _reading(path: PathLike) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot read {str(path)!r}. {error}") from error.__cause__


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
    names: Sequence[str], columns: Sequence[pd.Series], notes: list[str]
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
    if shared := [name for name, count in uses.items() if count > 1]:
        notes.append(
            f"Different columns share a name, so each got its position added: {listing(shared, 5)}."
        )
    return {name if uses[name] == 1 else f"{name} (column {at})": c for at, name, c in kept}
