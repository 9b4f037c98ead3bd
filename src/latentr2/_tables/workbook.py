"""Excel and OpenDocument workbooks, through calamine."""

import io
import re
import zipfile
from collections.abc import Sequence
from datetime import date, datetime

import pandas as pd
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from latentr2._tables.extent import EVERY_SHEET, Extent, extents
from latentr2._tables.layout import HEAD_ROWS, data_columns, find_header, number_columns
from latentr2._tables.metadata import RawColumn
from latentr2._tables.options import ReadOptions, pick_sheet
from latentr2._tables.spelling import marks_of, tidy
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
    stored = [[row[at] for row in rows[header.start :]] for at in range(len(header.names))]
    columns = data_columns(header, [_column(cells, options) for cells in stored], options, notes)
    for column, cells in zip(columns, stored, strict=True):
        column.has_dates = not {date, datetime}.isdisjoint(map(type, cells))
    return columns


class _Book:
    """A workbook whose sheets are measured before they are laid out in memory."""

    def __init__(self, data: bytes) -> None:
        self._extents = extents(data)
        for extent in self._extents.get(EVERY_SHEET, []):
            extent.check(EVERY_SHEET)
        self._book = CalamineWorkbook.from_filelike(_errors_as_text(data))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]

    def sheet(self, name: str) -> CalamineSheet:
        for extent in self._extents.get(name, []):
            extent.check(name)
        sheet = self._book.get_sheet_by_name(name)
        if not self._extents and sheet.end:
            filled = sum(len(row) - row.count("") for row in sheet.iter_rows())
            Extent(sheet.end[0] + 1, sheet.end[1] + 1, filled).check(name)
        return sheet


def _errors_as_text(data: bytes) -> io.BytesIO:
    """Mark cells such as #DIV/0! as text, since calamine would hand them over as empty."""
    if not data.startswith(b"PK"):
        return io.BytesIO(data)
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as book, zipfile.ZipFile(copy, "w") as marked:
        for name in book.namelist():
            part = book.read(name)
            if name.startswith("xl/worksheets/") and name.endswith(".xml"):
                part = re.sub(rb' t="e"(?=[^<>]*>)', b' t="str"', part)
            elif name == "content.xml":
                part = part.replace(b' office:string-value="" calcext:value-type="error"', b"")
            marked.writestr(name, part)
    copy.seek(0)
    return copy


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
    """Spell the true numbers with the decimal mark of those that were typed in as text."""
    commas = (cell and isinstance(cell, str) and marks_of(tidy(cell)) == {","} for cell in cells)
    mark = options.decimal or ("," if any(commas) else ".")
    return pd.Series([_spell(cell, mark) for cell in cells], dtype="str")


def _spell(cell: object, mark: str = ".") -> str:
    if cell == "":
        return ""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):  # A fourth decimal keeps 1.234 from being taken for 1234.
        digits = re.sub(r"(?<=\.\d{3})$", "0", repr(cell).removesuffix(".0"))
        return digits.replace(".", mark)
    return tidy(str(cell))
