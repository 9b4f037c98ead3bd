"""How far a workbook's sheets reach. calamine lays out every cell up to the last, empty or not."""

import re
import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath
from xml.etree import ElementTree

from latentr2._errors import InputError
from latentr2._tables.source import check_size
from latentr2._wording import quote

EVERY_SHEET = ""
_MAX_SPARSE = 2_000_000  # The cells that a sheet may span while nearly all are empty.
_SPARSITY = 20  # A sheet is sparse if fewer than one cell in so many is filled.
_CELL_BYTES = 40  # The bytes that calamine and Python need for one.
_XLSX_CELL = rb""" r=["']%b%b["'][^<>]*+(?<!/)>\s*+<[^/]"""  # A filled cell, by column and row.
_NO_VALUE = re.compile(rb"</f>\s*(?:<v\s*/>|<v></v>)?\s*</c>")  # After a formula.
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)(\s[^<>]*)?>")


@dataclass
class Extent:
    rows: int = 0
    columns: int = 0
    filled: int = 0
    text: int = 0  # The bytes of texts that the file stores once and uses many times.

    def add(self, row: int, column: int, count: int = 1) -> None:
        self.rows, self.columns = max(self.rows, row), max(self.columns, column)
        self.filled += count

    def check(self, name: str) -> None:
        area = self.rows * self.columns
        if area > max(_MAX_SPARSE, _SPARSITY * self.filled):
            raise InputError(
                f"{f'The sheet {quote(name)}' if name else 'A sheet'} reaches to cell "
                f"{column_letters(self.columns)}{self.rows}, but only {self.filled:,} of those "
                f"{area:,} cells are filled, and the limit for so empty a sheet is "
                f"{_MAX_SPARSE:,}. Delete the stray cells far from the table, or copy the table "
                "into a new workbook."
            )
        check_size(_CELL_BYTES * area + self.text)


def extents(parts: Mapping[str, bytes]) -> Iterator[tuple[str, Extent]]:
    """Each sheet in a zipped workbook, by name, or as EVERY_SHEET if it is laid out on opening."""
    if "content.xml" in parts:
        yield from ((EVERY_SHEET, extent) for extent in _ods(parts["content.xml"]))
    shared = b"".join(part for path, part in parts.items() if path.endswith("sharedStrings.xml"))
    lengths = [len(text) for text in re.split(rb"<(?:\w+:)?si[\s/>]", shared)[1:]]
    names = _sheet_names(parts)
    for path, part in parts.items():
        if match := re.search(r"worksheets/([^/]+\.(xml|bin))$", path):
            extent = _xlsx(part, lengths) if match[2] == "xml" else _xlsb(part)
            yield names.get(match[1], EVERY_SHEET), extent


def _sheet_names(parts: Mapping[str, bytes]) -> dict[str, str]:
    """Each sheet's name, by the name of its file in the archive."""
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


def _xlsx(sheet: bytes, lengths: list[int]) -> Extent:
    letters = re.findall(_XLSX_CELL % (rb"([A-Z]{1,3})", rb"\d+"), sheet)
    widest = max(set(letters), key=lambda name: (len(name), name), default=b"")
    columns = _column_number(widest)
    last = re.match(
        rb"(?s).*" + _XLSX_CELL % (rb"[A-Z]{1,3}", rb"(\d+)"), sheet
    )  # Rows are sorted.
    extent = Extent(int(last[1]) if last else 0, columns, len(letters))
    if extent.filled * max(lengths, default=0) > 2**28:
        uses = (int(use[1]) for use in re.finditer(rb' t="s"[^<>]*>\s*<[\w:]+>(\d+)<', sheet))
        extent.text = sum(lengths[at] for at in uses if at < len(lengths))
    return extent


def _xlsb(sheet: bytes) -> Extent:
    """A record of this binary format is a type, a size and that many bytes."""
    extent, at, row = Extent(), 0, 0

    def number() -> int:
        nonlocal at
        value, shift = 0, 0
        while sheet[at] & 0x80:
            value, shift, at = value | (sheet[at] & 0x7F) << shift, shift + 7, at + 1
        at += 1
        return value | sheet[at - 1] << shift

    while at < len(sheet):
        kind, size = number(), number()
        if kind == 0:  # It opens a row, and 2 to 11 are the cells with a value.
            row = struct.unpack_from("<I", sheet, at)[0]
        elif 2 <= kind <= 11:
            extent.add(row + 1, struct.unpack_from("<I", sheet, at)[0] + 1)
        at += size
    return extent


def _ods(content: bytes) -> list[Extent]:
    sheets = [Extent()]
    row = column = height = 0
    for tag in _ODS_TAG.finditer(content):
        settings = tag[2] or b""
        repeats = re.search(rb'-repeated="(\d+)"', settings)
        count = int(repeats[1]) if repeats else 1
        if tag[1] == b"table":
            sheets.append(Extent())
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


def column_letters(column: int) -> str:
    return column_letters((column - 1) // 26) + chr(65 + (column - 1) % 26) if column else ""


def _column_number(letters: bytes) -> int:
    """Return the number of a column like b"AB", counted from 1."""
    return sum((letter - 64) * 26**at for at, letter in enumerate(reversed(letters)))


def uncomputed_formulas(parts: Mapping[str, bytes]) -> dict[str, list[tuple[int, int]]]:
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
