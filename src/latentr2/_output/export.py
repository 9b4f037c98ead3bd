"""Writing tables to a file. In every format, a user's text stays text."""

import re
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path

import pandas as pd

from latentr2._files import write_csv, write_text
from latentr2._output.blocks import Block, TextTable, html, typeset_rows
from latentr2._output.latex import latex_document
from latentr2._output.render import render
from latentr2._wording import printable

TABLE_SUFFIXES = (".docx", ".tex", ".md", ".html", ".htm", ".csv", ".xlsx")
FIGURE_SUFFIXES = (".pdf", ".png", ".svg")
PAGE_SUFFIXES = (".html", ".htm")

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
        from latentr2._output.office import write_workbook  # slow to import

        write_workbook(path, frame)
    elif suffix == ".docx":
        from latentr2._output.office import write_word

        write_word(path, _numbered(content))
    elif suffix == ".tex":
        write_text(path, latex_document(content))
    elif suffix == ".md":
        write_text(path, "\n\n".join(map(_markdown, _numbered(content))) + "\n")
    else:
        body = html(_numbered(content), for_paper=True)
        write_text(path, render("export.html", title=path.stem, content=body))


export = write_tables  # MOVED


def _numbered(blocks: Iterable[Block]) -> Iterator[Block]:
    """Number the tables' captions, and join each table's notes into one."""
    numbers = count(1)
    for block in blocks:
        if isinstance(block, TextTable):
            caption = block.caption and f"Table {next(numbers)}. {block.caption}"
            notes = [" ".join(["Note:", *block.notes])] if block.notes else []
            block = block._replace(caption=caption, notes=notes)
        yield block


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
