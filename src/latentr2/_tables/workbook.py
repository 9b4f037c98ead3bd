"""Excel and OpenDocument workbooks, through calamine."""

import io
import re
import zipfile
from collections.abc import Sequence
from datetime import date, datetime
from itertools import islice

import pyarrow as pa
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from latentr2._tables.cells import Cells
from latentr2._tables.extent import EVERY_SHEET, Extent, extents
from latentr2._tables.layout import HEAD_ROWS, find_layout, number_columns
from latentr2._tables.options import Options, pick_sheet
from latentr2._tables.spelling import marks_of, tidy
from latentr2._wording import listing, quote


def workbook_sheets(data: bytes) -> list[str]:
    return _Book(data).names


def read_workbook(data: bytes, options: Options, notes: list[str]) -> Cells:
    book = _Book(data)
    names = book.names
    likely = names if options.sheet or len(names) == 1 else _likely(book)
    name = pick_sheet(names, likely, options.sheet, "sheet")
    if not options.sheet and len(names) > 1:
        notes.append(f"Of the sheets {listing(names)}, {quote(name)} was read (--sheet).")

    rows = book.sheet(name).to_python(skip_empty_area=False)
    head = rows[: HEAD_ROWS + (options.header_row or 0)]
    layout = find_layout([[_spell(cell) for cell in row] for row in head], options, notes)
    columns, dated = [], set()
    for at in range(len(layout.names)):
        cells = [row[at] for row in islice(rows, layout.start, None)]
        columns.append(_column(cells, options))
        if not {date, datetime}.isdisjoint(map(type, cells)):
            dated.add(at)
    return Cells(layout.names, columns, layout.start, ".", one_locale=False, dated=dated)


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


def _column(cells: Sequence[object], options: Options) -> pa.ChunkedArray:
    """Spell the true numbers with the decimal mark of those that were typed in as text."""
    commas = (cell and isinstance(cell, str) and marks_of(tidy(cell)) == {","} for cell in cells)
    mark = options.decimal or ("," if any(commas) else ".")
    return pa.chunked_array([[_spell(cell, mark) for cell in cells]], pa.string())


def _spell(cell: object, mark: str = ".") -> str:
    if cell == "":
        return ""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):  # A fourth decimal keeps 1.234 from being taken for 1234.
        digits = re.sub(r"(?<=\.\d{3})$", "0", repr(cell).removesuffix(".0"))
        return digits.replace(".", mark)
    return tidy(str(cell))
