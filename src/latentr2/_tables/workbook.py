"""Excel and OpenDocument workbooks, through calamine."""

import io
import re
import zipfile
from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta

import pandas as pd
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from latentr2._spelling import marks_of, tidy
from latentr2._tables.cells import is_text
from latentr2._tables.dates import spell_time
from latentr2._tables.extent import (
    EVERY_SHEET,
    Extent,
    column_letters,
    extents,
    uncomputed_formulas,
)
from latentr2._tables.layout import HEAD_ROWS, data_columns, find_header, number_columns
from latentr2._tables.metadata import RawColumn
from latentr2._tables.options import ReadOptions, pick_sheet
from latentr2._wording import listing, quote


def workbook_sheets(data: bytes) -> list[str]:
    return _Book(data).names


def read_workbook(data: bytes, options: ReadOptions, notes: list[str]) -> list[RawColumn]:
    book = _Book(data)
    names = book.names
    likely = names if options.sheet or len(names) == 1 else _likely(book)
    name = pick_sheet(names, likely, options.sheet, "sheet")
    if not options.sheet and len(names) > 1:
        notes.append(f"Of the sheets {listing(names)}, {quote(name)} was read (--sheet).")

    rows = book.sheet(name).to_python(skip_empty_area=False)
    head = rows[: HEAD_ROWS + (options.header_row or 0)]
    header = find_header([[_spell(cell) for cell in row] for row in head], options, notes)
    stored = list(zip(*rows[header.start :], strict=True)) or [()] * len(header.names)
    columns = data_columns(header, [_column(cells, options) for cells in stored], options, notes)
    for column, cells in zip(columns, stored, strict=True):
        if is_text(column.cells):
            _note_stored_types(column, cells, header.start + 1)
    for at, cell in book.uncomputed(name, header.start + 1).items():
        remark = (
            f"formulas without a stored value, first in cell {cell}, and those cells count as "
            "missing. Open the workbook in Excel or LibreOffice and save it, which computes them."
        )
        if at < len(columns) and columns[at].name:
            columns[at].notes.append(f"Column {{}} has {remark}")
        else:
            notes.append(f"The sheet has {remark}")
    return columns


def _note_stored_types(column: RawColumn, cells: Sequence[object], first_row: int) -> None:
    """Record what the workbook stores as dates, times or numbers in a column that is now text."""
    types = set(map(type, cells))
    column.has_dates = bool(types & {date, datetime})
    column.has_times = bool(types & {time, timedelta})
    if types & {float, int}:
        numbers = [cell if type(cell) in (float, int) else None for cell in cells]
        rows = range(first_row, first_row + len(cells))
        column.stored_numbers = pd.Series(numbers, rows, float).reindex(column.cells.index)


class _Book:
    """A workbook whose sheets are measured before they are laid out in memory."""

    def __init__(self, data: bytes) -> None:
        self._extents: list[tuple[str, Extent]] = []
        self._sheets: dict[str, CalamineSheet] = {}
        self._uncomputed: dict[str, list[tuple[int, int]]] = {}
        if data.startswith(b"PK"):  # An .xls sheet has at most 65,536 rows of 256 cells.
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                parts = {path: archive.read(path) for path in archive.namelist()}
            self._extents, data = list(extents(parts)), _with_errors_as_text(parts) or data
            self._uncomputed = uncomputed_formulas(parts)
            del parts  # They are several times the size of the table.
        self._check(EVERY_SHEET)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]

    def sheet(self, name: str) -> CalamineSheet:
        if name not in self._sheets:
            self._check(name)
            sheet = self._sheets[name] = self._book.get_sheet_by_name(name)
            if not self._extents and sheet.end:
                filled = sum(len(row) - row.count("") for row in sheet.iter_rows())
                Extent(sheet.end[0] + 1, sheet.end[1] + 1, filled).check(name)
        return self._sheets[name]

    def uncomputed(self, name: str, first_row: int) -> dict[int, str]:
        """Return the first formula cell without a value, like "C2", by its column's position."""
        first: dict[int, str] = {}
        for row, column in self._uncomputed.get(name, []):
            if row >= first_row and column - 1 not in first:
                first[column - 1] = f"{column_letters(column)}{row}"
        return first

    def _check(self, name: str) -> None:
        for sheet, extent in self._extents:
            if sheet == name:
                extent.check(name)


def _with_errors_as_text(parts: Mapping[str, bytes]) -> bytes | None:
    """A copy with cells like #DIV/0! marked as text, if it has any. calamine would empty them."""
    marked = dict(parts)
    for path, part in parts.items():
        if path.startswith("xl/worksheets/") and path.endswith(".xml"):
            marked[path] = re.sub(rb' t="e"(?=[^<>]*>)', b' t="str"', part)
        elif path == "content.xml":
            marked[path] = part.replace(b' office:string-value="" calcext:value-type="error"', b"")
    if marked == parts:
        return None
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as archive:
        for path, part in marked.items():
            archive.writestr(path, part)
    return copy.getvalue()


def _likely(book: _Book) -> list[str]:
    """The visible sheets that are not empty, less those too small or wordy to be the data."""
    sheets = [book.sheet(name) for name in book.visible]
    sheets = [sheet for sheet in sheets if sheet.height]
    longest = max((sheet.height for sheet in sheets), default=0)
    likely = []
    for sheet in sheets:
        head = [[_spell(cell) for cell in row] for row in sheet.to_python(nrows=HEAD_ROWS)]
        if sheet.height == longest or (sheet.width > 1 and number_columns(head)):
            likely.append(sheet.name)
    return likely


def _column(cells: Sequence[object], options: ReadOptions) -> pd.Series:
    """Floats if the cells are numbers or empty, and text otherwise."""
    types = set(map(type, cells))
    if types <= {str} or types <= {float, int}:
        return pd.Series(cells, dtype="str" if str in types else float)
    words = {cell for cell in cells if isinstance(cell, str)}
    if types <= {float, int, str} and words <= {"", "NA"}:
        return pd.Series([None if cell in words else cell for cell in cells], dtype=float)
    # True numbers are spelt with the decimal mark of those that were typed in as text.
    mark = options.decimal or ("," if any(marks_of(tidy(w)) == {","} for w in words) else ".")
    return pd.Series([_spell(cell, mark) for cell in cells], dtype="str")


def _spell(cell: object, mark: str = ".") -> str:
    """Return a cell as text, with this decimal mark if it is a number."""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    return spell_time(cell) if isinstance(cell, time | timedelta) else tidy(str(cell))
