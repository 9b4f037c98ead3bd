"""Excel and OpenDocument workbooks, through calamine."""

import io
import re
import zipfile
from collections.abc import Sequence
from itertools import islice

import pyarrow as pa
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from latentr2._tables.cells import Cells
from latentr2._tables.layout import HEAD_ROWS, find_layout, number_columns
from latentr2._tables.options import Options, pick_sheet
from latentr2._tables.spelling import marks_of, tidy
from latentr2._wording import listing, quote


def workbook_sheets(data: bytes) -> list[str]:
    return _sheets(CalamineWorkbook.from_filelike(io.BytesIO(data)))


def read_workbook(data: bytes, options: Options, notes: list[str]) -> Cells:
    book = CalamineWorkbook.from_filelike(_errors_as_text(data))
    names = _sheets(book)
    likely = names if options.sheet or len(names) == 1 else _likely(book, names)
    name = pick_sheet(names, likely, options.sheet, "sheet")
    if not options.sheet and len(names) > 1:
        notes.append(f"Of the sheets {listing(names)}, {quote(name)} was read (--sheet).")

    rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    head = rows[: HEAD_ROWS + (options.header_row or 0)]
    layout = find_layout([[_spell(cell) for cell in row] for row in head], options, notes)
    columns = [
        _column([row[at] for row in islice(rows, layout.start, None)], options)
        for at in range(len(layout.names))
    ]
    return Cells(layout.names, columns, layout.start, usual_mark=".", one_locale=False)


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


def _sheets(book: CalamineWorkbook) -> list[str]:
    return [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]


def _likely(book: CalamineWorkbook, names: list[str]) -> list[str]:
    """The visible sheets that are not empty, less those too small or wordy to be the data."""
    visible = {s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible}
    sheets = [book.get_sheet_by_name(name) for name in names if name in visible]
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
    commas = (isinstance(cell, str) and marks_of(tidy(cell)) == {","} for cell in cells)
    mark = options.decimal or ("," if any(commas) else ".")
    return pa.chunked_array([[_spell(cell, mark) for cell in cells]], pa.string())


def _spell(cell: object, mark: str = ".") -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):  # A fourth decimal keeps 1.234 from being taken for 1234.
        digits = re.sub(r"(?<=\.\d{3})$", "0", repr(cell).removesuffix(".0"))
        return digits.replace(".", mark)
    return tidy(str(cell))
