"""Writing tables as Markdown, Word, Excel and other files, in which a user's text stays text."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path

import docx
import openpyxl
import pandas as pd
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls
from docx.shared import Pt, RGBColor
from openpyxl.styles import Font

from latentr2._files import atomic, write_csv, write_text
from latentr2._output.blocks import (
    Block,
    TextTable,
    column_widths,
    html,
    label_width,
    split_for_page,
    typeset_rows,
)
from latentr2._output.latex import latex_document
from latentr2._output.render import render
from latentr2._wording import printable, to_builtin

_TABLE_STYLE = "Journal Table"
# Word's sizes, in points:
_TABLE_TYPE, _MIN_TABLE_TYPE, _NOTE_TYPE = 10, 7, 9
_PAGE_MARGIN, _LINE_WIDTH = 72, 468
_DIGIT_WIDTH = 0.7  # of the size of type; it allows for a wide font in place of Times

_MAX_EXCEL_COLUMN_WIDTH = 40  # characters

#: What CommonMark, GitHub, Pandoc or Python-Markdown would take for markup. Harmless punctuation is
#: left alone, so that "y ~ temp[T.warm]" can be read in the file as well.
_MARKDOWN_SYNTAX = re.compile(
    r"""
      [\\`*|$^@{]
    | (?<![^\W_])_ | _(?![^\W_])  # an underscore, except within a word
    | <(?![\d ]) | &(?=[\w#]) | ~(?!\ )  # a tag, an entity, a strikethrough
    | (?<=\])[(\[]  # the target of a link
    """,
    re.VERBOSE,
)
#: The sign that would make a paragraph a heading, a list, a quotation or a link's definition.
_MARKDOWN_LINE_START = re.compile(r"^(?:[-+#>:\[]|\(?\w+[.)](?= ))")
_ENTITIES = {"<": "&lt;", "&": "&amp;"} | {c: f"&#{ord(c)};" for c in "$^@~:"}


def write_tables(path: Path, frame: pd.DataFrame, blocks: Iterable[Block]) -> None:
    """Write the format that the ending of `path` names.

    CSV and Excel files get the unrounded `frame`, and the formats for reading get `blocks`.
    Markdown and LaTeX are fragments for a document, while HTML and Word files are whole.
    """
    suffix, content = path.suffix.lower(), (block for block in blocks if block)
    if suffix == ".csv":
        write_csv(path, frame)
    elif suffix == ".xlsx":
        _write_workbook(path, frame)
    elif suffix == ".docx":
        _write_word(path, _numbered(content))
    elif suffix == ".tex":
        write_text(path, latex_document(content))
    elif suffix == ".md":
        write_text(path, "\n\n".join(map(_markdown, _numbered(content))) + "\n")
    else:
        body = html(_numbered(content), for_paper=True)
        write_text(path, render("export.html", title=path.stem, content=body))


def _numbered(blocks: Iterable[Block]) -> Iterator[Block]:
    """Number the tables' captions, and join each table's notes into one."""
    numbers = count(1)
    for block in blocks:
        if isinstance(block, TextTable):
            caption = block.caption and f"Table {next(numbers)}. {block.caption}"
            notes = [" ".join(["Note:", *block.notes])] if block.notes else []
            block = block._replace(caption=caption, notes=notes)
        yield block


# Markdown


def _markdown(block: Block) -> str:
    """Return a table with its caption and note, or paragraphs, as Markdown."""
    if not isinstance(block, TextTable):
        return "\n\n".join(map(_markdown_paragraph, block))
    header, *rows = ([_markdown_text(cell) for cell in row] for row in typeset_rows(block))
    for row in rows[: block.bold]:
        row[:] = [cell and f"**{cell}**" for cell in row]
    rule = [":--", *("--:" for _ in header[1:])]
    parts = [
        block.caption and f"**{_markdown_text(block.caption)}**",
        "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows]),
        *map(_markdown_paragraph, block.notes),
    ]
    return "\n\n".join(filter(None, parts))


def _markdown_paragraph(text: str) -> str:
    return _MARKDOWN_LINE_START.sub(
        lambda start: start[0][:-1] + _markdown_sign(start[0][-1]), _markdown_text(text)
    )


def _markdown_text(text: str) -> str:
    return _MARKDOWN_SYNTAX.sub(lambda sign: _markdown_sign(sign[0]), printable(text).strip())


def _markdown_sign(sign: str) -> str:
    """Escape one sign. Some become entities, since not every dialect takes a backslash there."""
    return _ENTITIES.get(sign, f"\\{sign}")


# Word


def _write_word(path: Path, blocks: Iterable[Block]) -> None:
    """Write a Word document with real tables, each with its caption and note."""
    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    document.sections[0].left_margin = document.sections[0].right_margin = Pt(_PAGE_MARGIN)
    document.styles["Normal"].font.name = "Times New Roman"
    caption = document.styles["Caption"]
    caption.font.color.rgb, caption.font.size = RGBColor(0, 0, 0), Pt(_TABLE_TYPE)
    caption.paragraph_format.keep_with_next = True
    caption.paragraph_format.space_before, caption.paragraph_format.space_after = Pt(14), Pt(4)
    _define_table_style(document)
    for block in blocks:
        if isinstance(block, TextTable):
            for part in split_for_page(block):
                _add_table(document, part)
        else:
            for line in block:
                document.add_paragraph(printable(line))
    with atomic(path) as partial:
        document.save(str(partial))


def _define_table_style(document: Document) -> None:
    """Add the style in which journals set a table: rules above, below and under the header.

    It is written in Word's XML, since python-docx has no call for rules.
    """
    style = document.styles.add_style(_TABLE_STYLE, WD_STYLE_TYPE.TABLE)
    style.base_style = document.styles["Normal Table"]
    top, bottom = (f'<w:{side} w:val="single" w:sz="6"/>' for side in ("top", "bottom"))
    outer = f"<w:tblPr {nsdecls('w')}><w:tblBorders>{top}{bottom}</w:tblBorders></w:tblPr>"
    header = (
        f'<w:tblStylePr {nsdecls("w")} w:type="firstRow">'
        f"<w:tcPr><w:tcBorders>{bottom}</w:tcBorders></w:tcPr></w:tblStylePr>"
    )
    style.element.extend([parse_xml(outer), parse_xml(header)])


def _add_table(document: Document, table: TextTable) -> None:
    """Add a table with its caption and note, in type small enough for the page."""
    if table.caption:
        document.add_paragraph(printable(table.caption), style="Caption")
    rows = [list(map(printable, row)) for row in typeset_rows(table)]
    widths = column_widths(table)
    widths[0] = label_width(widths, _LINE_WIDTH / (_DIGIT_WIDTH * _NOTE_TYPE))
    size = min(max(_LINE_WIDTH // (_DIGIT_WIDTH * sum(widths)), _MIN_TABLE_TYPE), _TABLE_TYPE)
    grid = document.add_table(0, len(widths), _TABLE_STYLE)
    grid.autofit = False
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Pt(_LINE_WIDTH * width / sum(widths))
    for i, row in enumerate(rows):
        for j, (cell, text) in enumerate(zip(grid.add_row().cells, row, strict=True)):
            paragraph = cell.paragraphs[0]
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if j else WD_ALIGN_PARAGRAPH.LEFT
            layout = paragraph.paragraph_format
            layout.space_before = layout.space_after = Pt(1.5)
            layout.line_spacing = Pt(size + 2)  # or empty cells would make their rows taller
            layout.keep_with_next = True
            run = paragraph.add_run(text)
            run.font.size, run.bold = Pt(size), 0 < i <= table.bold
    note = document.add_paragraph()
    note.paragraph_format.space_before = Pt(4)
    note.add_run(printable(" ".join(table.notes))).font.size = Pt(_NOTE_TYPE)


# Excel


def _write_workbook(path: Path, frame: pd.DataFrame) -> None:
    """Write one sheet, in which numbers are numbers and no text is taken for a formula."""
    workbook = openpyxl.Workbook()
    sheet = workbook.active
    for row in [map(str, frame.columns), *frame.itertuples(index=False)]:
        sheet.append([_cell_value(value) for value in row])
    for column in sheet.columns:
        for cell in column:
            if isinstance(cell.value, str):
                cell.data_type = "s"
        column[0].font = Font(bold=True)
        longest = max(len(cell.value) for cell in column if isinstance(cell.value, str))
        width = min(max(longest, 10) + 2, _MAX_EXCEL_COLUMN_WIDTH)
        sheet.column_dimensions[column[0].column_letter].width = width
    sheet.freeze_panes = "A2"
    with atomic(path) as partial:
        workbook.save(partial)


def _cell_value(value: object) -> object:
    """Return what a cell can hold. Excel has no infinity, and no control characters."""
    if pd.isna(value) is True:
        return None
    value = to_builtin(value)
    is_finite_number = isinstance(value, int | float) and math.isfinite(value)
    return value if is_finite_number else printable(str(value))
