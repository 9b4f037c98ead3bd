"""Excel and OpenDocument workbooks, read through calamine.

calamine lays out every cell up to the last one, empty or not, so one stray cell can exhaust the
memory. Each sheet is therefore measured in the file before calamine opens it.
"""

import io
import re
import struct
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from pathlib import PurePosixPath
from typing import Any
from xml.etree import ElementTree

import pandas as pd
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from latentr2._errors import InputError
from latentr2._spelling import marks_of, tidy
from latentr2._tables.dates import spell_time
from latentr2._tables.layout import HEAD_ROWS, data_columns, find_header, number_columns
from latentr2._tables.metadata import RawColumn
from latentr2._tables.numbers import is_text
from latentr2._tables.options import ReadOptions, pick_sheet
from latentr2._tables.source import check_size
from latentr2._wording import listing, quote

_ISO_DURATION = re.compile(r"(-?)PT([0-9]{1,9})H([0-9]{1,2})M([0-9]{1,2}(?:\.[0-9]+)?)S")


def workbook_sheets(data: bytes) -> list[str]:
    return _Book(data).names


def read_workbook(data: bytes, options: ReadOptions, notes: list[str]) -> list[RawColumn]:
    """Return the columns of the sheet that is asked for, or else of the only likely one."""
    book = _Book(data)
    names = book.names
    likely = names if options.sheet or len(names) == 1 else _likely_sheets(book)
    name = pick_sheet(names, likely, options.sheet, "sheet")
    if not options.sheet and len(names) > 1:
        notes.append(f"Of the sheets {listing(names)}, {quote(name)} was read (--sheet).")

    rows = book.sheet(name).to_python(skip_empty_area=False)
    if book.is_open_document:
        rows = [list(map(_restore_duration, row)) for row in rows]
    head = rows[: HEAD_ROWS + (options.header_row or 0)]
    header = find_header([[_cell_as_text(cell) for cell in row] for row in head], options, notes)
    stored = list(zip(*rows[header.start :], strict=True)) or [()] * len(header.names)
    columns = data_columns(header, [_to_series(cells, options) for cells in stored], options, notes)
    for column, cells in zip(columns, stored, strict=True):
        if is_text(column.cells):
            _note_stored_types(column, cells, header.start + 1)
    for at, cell in book.uncomputed(name, header.start + 1).items():
        remark = (
            f"formulas without a stored value, first in cell {cell}, and those cells count as "
            "missing. Open the workbook in Excel or LibreOffice and save it, which computes them."
        )
        if at < len(columns) and columns[at].name:
            columns[at].notes.append(f"In {{}}, there are {remark}")
        else:
            notes.append(f"The sheet has {remark}")
    return columns


def _restore_duration(cell: Any) -> Any:
    """Convert text like PT36H00M00S, which calamine gives for an .ods duration beyond a day."""
    if not isinstance(cell, str) or not (match := _ISO_DURATION.fullmatch(cell)):
        return cell
    hours, minutes, seconds = map(float, match.group(2, 3, 4))
    duration = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return -duration if match[1] else duration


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
        """Measure the sheets in the file's bytes, and open it if that is safe."""
        self._extents: list[tuple[str, _Extent]] = []
        self._sheets: dict[str, CalamineSheet] = {}
        self._uncomputed: dict[str, list[tuple[int, int]]] = {}
        self.is_open_document = False
        if data.startswith(b"PK"):  # An .xls sheet has at most 65,536 rows of 256 cells.
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                parts = {path: archive.read(path) for path in archive.namelist()}
            self._extents, data = list(_sheet_extents(parts)), _with_errors_as_text(parts) or data
            self._uncomputed = _uncomputed_formulas(parts)
            self.is_open_document = "content.xml" in parts
            del parts  # They are several times the size of the table.
        self._check(_EVERY_SHEET)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in self._book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]

    def sheet(self, name: str) -> CalamineSheet:
        """Return a sheet, unless it is too large or nearly empty."""
        if name not in self._sheets:
            self._check(name)
            sheet = self._sheets[name] = self._book.get_sheet_by_name(name)
            if not self._extents and sheet.end:
                filled = sum(len(row) - row.count("") for row in sheet.iter_rows())
                _Extent(sheet.end[0] + 1, sheet.end[1] + 1, filled).check(name)
        return self._sheets[name]

    def uncomputed(self, name: str, first_row: int) -> dict[int, str]:
        """Return the first formula cell without a value, like "C2", by its column's position."""
        first: dict[int, str] = {}
        for row, column in self._uncomputed.get(name, []):
            if row >= first_row and column - 1 not in first:
                first[column - 1] = f"{_column_letters(column)}{row}"
        return first

    def _check(self, name: str) -> None:
        for sheet, extent in self._extents:
            if sheet == name:
                extent.check(name)


def _with_errors_as_text(parts: Mapping[str, bytes]) -> bytes | None:
    """Return a copy of the workbook with cells like #DIV/0! as text, or None if it has none.

    calamine would read them as empty.
    """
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


def _likely_sheets(book: _Book) -> list[str]:
    """Return the visible sheets that may be the data: the longest, and those with numbers."""
    sheets = [book.sheet(name) for name in book.visible]
    sheets = [sheet for sheet in sheets if sheet.height]
    longest = max((sheet.height for sheet in sheets), default=0)
    likely = []
    for sheet in sheets:
        head = [[_cell_as_text(cell) for cell in row] for row in sheet.to_python(nrows=HEAD_ROWS)]
        if sheet.height == longest or (sheet.width > 1 and number_columns(head)):
            likely.append(sheet.name)
    return likely


def _to_series(cells: Sequence[object], options: ReadOptions) -> pd.Series:
    """Return a column as floats if its cells are numbers or empty, and as text otherwise."""
    types = set(map(type, cells))
    if types <= {str} or types <= {float, int}:
        return pd.Series(cells, dtype="str" if str in types else float)
    words = {cell for cell in cells if isinstance(cell, str)}
    if types <= {float, int, str} and words <= {"", "NA"}:
        return pd.Series([None if cell in words else cell for cell in cells], dtype=float)
    # Stored numbers get the decimal mark of those that were typed in as text.
    mark = options.decimal or ("," if any(marks_of(tidy(w)) == {","} for w in words) else ".")
    return pd.Series([_cell_as_text(cell, mark) for cell in cells], dtype="str")


def _cell_as_text(cell: object, mark: str = ".") -> str:
    """Return a cell as text, with this decimal mark if it is a number."""
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", mark)
    return spell_time(cell) if isinstance(cell, time | timedelta) else tidy(str(cell))


# Measuring the sheets, and other facts that calamine does not give

_EVERY_SHEET = ""
_MAX_SPARSE = 2_000_000  # The cells that a sheet may span while nearly all are empty.
_SPARSITY = 20  # A sheet is sparse if fewer than one cell in so many is filled.
_CELL_BYTES = 40  # The bytes that calamine and Python need for one.
_TEXT_WORTH_COUNTING = 2**28  # Bytes. Where shared text cannot reach this, it is ignored.
_XLSB_ROW, _XLSB_FILLED_CELLS = 0, range(2, 12)  # The types of records in an .xlsb file.
_XLSX_CELL = rb""" r=["']%b%b["'][^<>]*+(?<!/)>\s*+<[^/]"""  # A filled cell, by column and row.
_NO_VALUE = re.compile(rb"</f>\s*(?:<v\s*/>|<v></v>)?\s*</c>")  # After a formula.
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^<>]*)?>")


@dataclass
class _Extent:
    """How far a sheet reaches, and how much of it is filled."""

    rows: int = 0
    columns: int = 0
    filled: int = 0
    text: int = 0  # The bytes of texts that the file stores once and uses many times.

    def add(self, row: int, column: int, count: int = 1) -> None:
        self.rows, self.columns = max(self.rows, row), max(self.columns, column)
        self.filled += count

    def check(self, name: str) -> None:
        """Refuse the sheet if it is nearly all empty cells, or too large for the memory."""
        area = self.rows * self.columns
        if area > max(_MAX_SPARSE, _SPARSITY * self.filled):
            raise InputError(
                f"{f'The sheet {quote(name)}' if name else 'A sheet'} reaches to cell "
                f"{_column_letters(self.columns)}{self.rows}, but only {self.filled:,} of those "
                f"{area:,} cells are filled, and the limit for so empty a sheet is "
                f"{_MAX_SPARSE:,}. Delete the stray cells far from the table, or copy the table "
                "into a new workbook."
            )
        check_size(_CELL_BYTES * area + self.text)


def _sheet_extents(parts: Mapping[str, bytes]) -> Iterator[tuple[str, _Extent]]:
    """Yield the name and the extent of each sheet, from the files of a zipped workbook.

    The name is `_EVERY_SHEET` where it is unknown, or where calamine lays out all sheets at once.
    """
    if "content.xml" in parts:
        yield from ((_EVERY_SHEET, extent) for extent in _ods_extents(parts["content.xml"]))
    shared = b"".join(part for path, part in parts.items() if path.endswith("sharedStrings.xml"))
    lengths = [len(text) for text in re.split(rb"<(?:\w+:)?si[\s/>]", shared)[1:]]
    names = _sheet_names(parts)
    for path, part in parts.items():
        if match := re.search(r"worksheets/([^/]+\.(xml|bin))$", path):
            extent = _xlsx_extent(part, lengths) if match[2] == "xml" else _xlsb_extent(part)
            yield names.get(match[1], _EVERY_SHEET), extent


def _sheet_names(parts: Mapping[str, bytes]) -> dict[str, str]:
    """Return each sheet's name, by the name of its file in the archive."""
    try:
        links = ElementTree.fromstring(parts["xl/_rels/workbook.xml.rels"])
        sheets = ElementTree.fromstring(parts["xl/workbook.xml"]).iterfind(".//{*}sheet")
    except (KeyError, ElementTree.ParseError):
        return {}
    files = {link.get("Id"): PurePosixPath(link.get("Target", "")).name for link in links}
    return {
        files.get(link, ""): sheet.get("name", "")
        for sheet in sheets
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def _xlsx_extent(sheet: bytes, lengths: list[int]) -> _Extent:
    """Measure a sheet of an .xlsx file, given the `lengths` of the workbook's shared texts."""
    letters = re.findall(_XLSX_CELL % (rb"([A-Z]{1,3})", rb"\d+"), sheet)
    widest = max(set(letters), key=lambda name: (len(name), name), default=b"")
    columns = _column_number(widest)
    # The rows are stored in order, so the last filled cell is in the lowest.
    last = re.match(rb"(?s).*" + _XLSX_CELL % (rb"[A-Z]{1,3}", rb"(\d+)"), sheet)
    extent = _Extent(int(last[1]) if last else 0, columns, len(letters))
    if extent.filled * max(lengths, default=0) > _TEXT_WORTH_COUNTING:
        uses = (int(use[1]) for use in re.finditer(rb' t="s"[^<>]*>\s*<[\w:]+>(\d+)<', sheet))
        extent.text = sum(lengths[at] for at in uses if at < len(lengths))
    return extent


def _xlsb_extent(sheet: bytes) -> _Extent:
    """Measure a sheet of an .xlsb file, whose records are a type, a size and the content."""
    extent, at, row = _Extent(), 0, 0

    def number() -> int:
        """Read a number of seven bits a byte. The eighth bit says that more follow."""
        nonlocal at
        value, shift = 0, 0
        while sheet[at] & 0x80:
            value, shift, at = value | (sheet[at] & 0x7F) << shift, shift + 7, at + 1
        at += 1
        return value | sheet[at - 1] << shift

    while at < len(sheet):
        kind, size = number(), number()
        if kind == _XLSB_ROW:
            row = struct.unpack_from("<I", sheet, at)[0]
        elif kind in _XLSB_FILLED_CELLS:
            extent.add(row + 1, struct.unpack_from("<I", sheet, at)[0] + 1)
        at += size
    return extent


def _ods_extents(content: bytes) -> list[_Extent]:
    """Measure each sheet of an OpenDocument file, where one tag can stand for many cells."""
    sheets = [_Extent()]
    row = column = height = 0
    for tag in _ODS_TAG.finditer(content):
        settings = tag[2] or b""
        repeats = re.search(rb'-repeated="(\d+)"', settings)
        count = int(repeats[1]) if repeats else 1
        if tag[1] == b"table":
            sheets.append(_Extent())
            row = 0
        elif tag[1] == b"table-row":
            row, height, column = row + count, count, 0
        else:
            column += count
            if b"value" in settings:
                sheets[-1].add(row, column, count * height)
                if count * height > 1 and not settings.endswith(b"/"):
                    length = content.find(b"table-cell>", tag.end()) - tag.end()
                    sheets[-1].text += count * height * length
    return sheets


def _column_letters(column: int) -> str:
    """Return the name of a column, like "AB", from its number."""
    return _column_letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column else ""


def _column_number(letters: bytes) -> int:
    """Return the number of a column like b"AB", counted from 1."""
    return sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters)))


def _uncomputed_formulas(parts: Mapping[str, bytes]) -> dict[str, list[tuple[int, int]]]:
    """Return the row and column of each formula cell that has no stored value, by sheet.

    Programs such as openpyxl write formulas, but leave it to a spreadsheet to compute them.
    """
    found: dict[str, list[tuple[int, int]]] = {}
    for file, name in _sheet_names(parts).items():
        sheet = parts.get(f"xl/worksheets/{file}", b"")
        for ending in _NO_VALUE.finditer(sheet):
            cell = sheet[sheet.rfind(b"<c ", 0, ending.start()) : ending.end()]
            place = re.search(rb' r="([A-Z]{1,3})(\d+)"', cell)
            gave_empty_text = b' t="str"' in cell and b"<v" in ending[0]
            if place and not gave_empty_text:
                found.setdefault(name, []).append((int(place[2]), _column_number(place[1])))
    return found
