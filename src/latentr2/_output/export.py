"""What `--export` writes: CSV, Markdown, LaTeX or HTML. In each, a user's text stays text."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from latentr2._files import write_csv, write_text
from latentr2._output.blocks import Block, TextTable, html
from latentr2._output.latex import latex, with_needs
from latentr2._output.render import render
from latentr2._wording import printable

_MAX_TABULAR_ROWS = 45  # a longer table needs page breaks, and so the longtable package
_MAX_ROOMY_COLUMNS = 6  # a wider table needs smaller type to fit a page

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


def export(path: Path, table: pd.DataFrame, blocks: Iterable[Block]) -> None:
    """Write the format that the ending of `path` names.

    A CSV file gets the tidy `table`. The formats for reading get `blocks`. Markdown and LaTeX are
    fragments for a document, and HTML is a whole page.
    """
    suffix = path.suffix.lower()
    if suffix == ".csv":
        write_csv(path, table)
        return
    content = [block for block in blocks if block]
    if suffix == ".md":
        write_text(path, "\n\n".join(map(_markdown, content)) + "\n")
    elif suffix == ".tex":
        write_text(path, with_needs("\n\n".join(map(_latex, content)) + "\n"))
    else:
        write_text(path, render("export.html", title=path.stem, content=html(content)))


def _markdown(block: Block) -> str:
    if not isinstance(block, TextTable):
        return "\n\n".join(map(_markdown_paragraph, block))
    header, *rows = ([_markdown_text(cell) for cell in row] for row in block.rows)
    for row in rows[: block.bold]:
        row[:] = [cell and f"**{cell}**" for cell in row]
    rule = [":--", *("--:" for _ in header[1:])]
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, rule, *rows])


def _markdown_paragraph(text: str) -> str:
    return _MARKDOWN_LINE_START.sub(
        lambda start: start[0][:-1] + _markdown_sign(start[0][-1]), _markdown_text(text)
    )


def _markdown_text(text: str) -> str:
    return _MARKDOWN_SYNTAX.sub(lambda sign: _markdown_sign(sign[0]), printable(text).strip())


def _markdown_sign(sign: str) -> str:
    """Not every dialect takes a backslash before every sign, so some become entities."""
    return _ENTITIES.get(sign, f"\\{sign}")


def _latex(block: Block) -> str:
    if not isinstance(block, TextTable):
        return "\n".join(rf"{{\small\raggedright {latex(line.strip())}\par}}" for line in block)
    environment = "longtable" if len(block.rows) > _MAX_TABULAR_ROWS else "tabular"
    alignment = "l" + "r" * (len(block.rows[0]) - 1)
    size = r"\footnotesize"
    if len(alignment) > _MAX_ROOMY_COLUMNS:
        size = r"\scriptsize\setlength{\tabcolsep}{3pt}"
    header, *rows = _latex_rows(block)
    return "\n".join(
        [
            rf"\begin{{center}}{size}",
            rf"\begin{{{environment}}}{{{alignment}}}",
            r"\toprule",
            header,
            r"\midrule\endhead" if environment == "longtable" else r"\midrule",
            *rows,
            r"\bottomrule",
            rf"\end{{{environment}}}",
            r"\end{center}",
        ]
    )


def _latex_rows(table: TextTable) -> Iterator[str]:
    for i, (label, *values) in enumerate(table.rows):
        cells = [latex(label), *(latex(value.replace("-", "−")) for value in values)]
        if 0 < i <= table.bold:
            cells = [rf"\textbf{{{cell}}}" for cell in cells]
        yield " & ".join(cells) + r" \\"
